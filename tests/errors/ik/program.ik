==== no target
@main {}
==== unknown target
target atmega382p
==== unsupported family
target atmega4809
==== two targets
target atmega328p
target attiny85
==== late target
? target == attiny85 {}
target atmega328p
==== missing imports
target atmega328p
import std/uarts
import drivers/lcd
==== no main
target atmega328p
==== main with a parameter
target atmega328p
@main($x: u8) {}
==== defined twice
target atmega328p
@f {}
@f {}
@main {

}
==== vectors
target atmega328p
isr TIMER0_COMP {}
isr RESET {}
isr INT0 {}
isr INT0 {}
@main {

}
==== vector of another chip
target attiny85
isr USART_RX {}
@main {}
==== constants
target atmega328p
const BIG: u8 = 256
const %FAR: u8 = 0x10000
const NONE: void = 0
boot 0x8000
@main {

}
==== a register that the chip lacks
target attiny85
import std/uart
const %LEDS: u8 = chip(PORTD)
@main {
    @uart_println()
    1 -> %LEDS
}
==== no clock
target atmega328p
import std/delay
@main {
    @delay_ms(1)
}
==== too much static data
target atmega328p
@main {
    ram mut $a: u8[2017] = 0
    eeprom mut $b: u16[513] = 0
    flash imut $c: u16[20000] = 0
    ram mut $d: u16[40000] = 0
}
==== register inside static data
target atmega328p
const %STATE: u8 = 0x110
@main {
    ram mut $a: u8[32] = 0
}
