# The first UART of this chip is USART1.
target atmega32u4
import support/show
import std/gpio

@main {
    @show_init()
    @pin_mode_f(4, 1) @u(%DDRF) @u(*0x30) @u(*0xC9) @nl()
}
