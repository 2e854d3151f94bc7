# A greeting from the cafe.
target atmega328p
import std/uart

@main {
    @uart_init(103)
    @uart_print_str("hello\n")
}
