# Blinks the LED of an Arduino Uno, which is on pin 5 of port B.
target atmega328p
import std/delay
import std/gpio

const LED: u8 = 5

@cpu_mhz() -> u16 { return 16 }

@main {
    @pin_mode_b(LED, 1)
    loop * {
        @toggle_b(LED)
        @delay_ms(500)
    }
}
