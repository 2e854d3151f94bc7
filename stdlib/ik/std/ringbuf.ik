# A queue of bytes. The caller owns the buffer and three bytes of state: the index of the next byte
# to write, that of the next to read, and the count.

@ringbuf_init($buffer: ptr ram u8, $head: ptr ram u8, $tail: ptr ram u8, $count: ptr ram u8) {
    @ringbuf_clear($head, $tail, $count)
}

@ringbuf_clear($head: ptr ram u8, $tail: ptr ram u8, $count: ptr ram u8) {
    0 -> *$head
    0 -> *$tail
    0 -> *$count
}

# 1, or 0 if the queue is full.
@ringbuf_push($buffer: ptr ram u8, $head: ptr ram u8, $count: ptr ram u8, $size: u8, $value: u8) -> u8 {
    ? @ringbuf_full($count, $size) { return 0 }
    $value -> $buffer[*$head]
    @_ringbuf_advance($head, $size)
    1 ->+ *$count
    return 1
}

# The oldest byte, or 0 if the queue is empty.
@ringbuf_pop($buffer: ptr ram u8, $tail: ptr ram u8, $count: ptr ram u8, $size: u8) -> u8 {
    ? @ringbuf_empty($count) { return 0 }
    ram imut $value: u8 = $buffer[*$tail]
    @_ringbuf_advance($tail, $size)
    1 ->- *$count
    return $value
}

@ringbuf_peek($buffer: ptr ram u8, $tail: ptr ram u8, $count: ptr ram u8) -> u8 {
    ? @ringbuf_empty($count) { return 0 }
    return $buffer[*$tail]
}

@ringbuf_full($count: ptr ram u8, $size: u8) -> u8 {
    return *$count >= $size
}

@ringbuf_empty($count: ptr ram u8) -> u8 {
    return *$count == 0
}

@ringbuf_count($count: ptr ram u8) -> u8 {
    return *$count
}

@_ringbuf_advance($index: ptr ram u8, $size: u8) {
    ram mut $next: u8 = *$index + 1
    ? $next >= $size { 0 -> $next }
    $next -> *$index
}
