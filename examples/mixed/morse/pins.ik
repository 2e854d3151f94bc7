# A file without `@main` offers its functions to the other languages, under their names without `@`.
target atmega328p
import std/delay
import std/gpio

# The Uno's LED is on pin 5 of port B.
const LED: u8 = 5

@cpu_mhz() -> u16 { return 16 }

@led_init() { @pin_mode_b(LED, 1) }
@led_set($level: u8) { @digital_write_b(LED, $level) }
@wait_ms($ms: u16) { @delay_ms($ms) }
