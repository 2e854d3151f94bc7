# std/bits, std/crc, std/ringbuf and std/font.
target atmega328p
import support/show
import std/bits
import std/crc
import std/font
import std/ringbuf

@column($bits: u8) { @u($bits) }
@add($sum: u8, $bits: u8) -> u8 { return $sum + $bits }

@main {
    @show_init()
    @u(@rotl8(0x81, 9)) @u(@rotr8(0x81, 1)) @u(@rotl16(0x8001, 12)) @u(@rotr16(0x8001, 17)) @u(@rotr8(5, 0)) @nl()
    @u(@popcount8(0xF1)) @u(@popcount16(0xFF01)) @u(@parity8(7)) @u(@parity8(0x81)) @nl()
    @u(@reverse8(0xC4)) @u(@reverse16(0x0103)) @u(@crc8("123456789", 9)) @u(@crc16("123456789", 9)) @nl()
    ram mut $ring: u8[2] = 0
    ram mut $state: u8[3] = 9
    ram ptr u8 $head = &$state[0]
    ram ptr u8 $tail = &$state[1]
    ram ptr u8 $count = &$state[2]
    @ringbuf_init($ring, $head, $tail, $count)
    loop 5..8 -> $v { @u(@ringbuf_push($ring, $head, $count, 2, $v)) } @u(@ringbuf_full($count, 2)) @nl()
    @u(@ringbuf_pop($ring, $tail, $count, 2)) @u(@ringbuf_push($ring, $head, $count, 2, 8)) @nl()
    @u(@ringbuf_peek($ring, $tail, $count)) @u(@ringbuf_count($count)) @nl()
    loop 0..3 -> $v { @u(@ringbuf_pop($ring, $tail, $count, 2)) } @u(@ringbuf_empty($count)) @nl()
    @ringbuf_clear($head, $tail, $count) @u(*$head) @u(@ringbuf_peek($ring, $tail, $count)) @nl()
    @u(@font_width()) @u(@font_height()) @u(@font_advance()) @u(@font_render_capacity()) @nl()
    @u(@font_get_col(10, 1)) @u(@font_get_col(127, 0)) @u(@font_get_col('_', 4)) @u(@font_text_cols("abc")) @nl()
    @font_stream("A", &@column) @u(@font_fold("A", 1, &@add)) @nl()
    ram mut $columns: u8[8] = 0
    ram mut $written: u16 = 0
    @font_get_glyph('A', $columns) @u($columns[4]) @u(@font_render(" A", $columns, 8)) @u($columns[7]) @nl()
    @u(*@font_render_buf("AA", &$written)) @u($written) @nl()
}
