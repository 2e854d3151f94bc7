# Prints for the tests: values, each followed by a space, and a `|` to end the line.

import std/conv
import std/uart

@show_init() {
    0x08 -> %UART0_CTRLB_REG
}

@s($text: str ram) {
    @uart_print_str($text)
    @uart_send(' ')
}

@u($value: u16) {
    ram mut $text: u8[6] = 0
    @utoa($value, $text)
    @s($text)
}

@i($value: i16) {
    ram mut $text: u8[7] = 0
    @itoa($value, $text)
    @s($text)
}

@nl() {
    @uart_print_str("|\n")
}
