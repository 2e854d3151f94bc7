import parts/letter
import std/uart

@greet() {
    @uart_init(103)
    @uart_print_str(@name())
    @uart_print_char(LETTER)
    @uart_send('\n')
}
