# Blocks of memory, as in C. The copying functions give no result, and a failed search gives 0.

@memset($to: ptr ram u8, $value: u8, $length: u16) {
    loop 0..$length -> $i {
        $value -> $to[$i]
    }
}

@memcpy($to: ptr ram u8, $from: ptr ram u8, $length: u16) {
    loop 0..$length -> $i {
        $from[$i] -> $to[$i]
    }
}

@memcpy_P($to: ptr ram u8, $from: ptr flash u8, $length: u16) {
    loop 0..$length -> $i {
        $from[$i] -> $to[$i]
    }
}

@memmove($to: ptr ram u8, $from: ptr ram u8, $length: u16) {
    ? $to <= $from {
        @memcpy($to, $from, $length)
        return
    }
    loop * {
        ? $length == 0 { return }
        1 ->- $length
        $from[$length] -> $to[$length]
    }
}

# Copies up to and including `$stop`, and gives the address after its copy.
@memccpy($to: ptr ram u8, $from: ptr ram u8, $stop: u8, $length: u16) -> ptr ram u8 {
    loop 0..$length -> $i {
        ram imut $byte: u8 = $from[$i]
        $byte -> $to[$i]
        ? $byte == $stop { return $to + $i + 1 }
    }
    return 0
}

# The difference of the first bytes that differ.
@memcmp($left: ptr ram u8, $right: ptr ram u8, $length: u16) -> i16 {
    loop 0..$length -> $i {
        ram imut $difference: i16 = $left[$i] - $right[$i]
        ? $difference != 0 { return $difference }
    }
    return 0
}

@memchr($block: ptr ram u8, $value: u8, $length: u16) -> ptr ram u8 {
    loop 0..$length -> $i {
        ? $block[$i] == $value { return $block + $i }
    }
    return 0
}

@memrchr($block: ptr ram u8, $value: u8, $length: u16) -> ptr ram u8 {
    loop * {
        ? $length == 0 { return 0 }
        1 ->- $length
        ? $block[$length] == $value { return $block + $length }
    }
}
