# This chip has no UART, so the verdict is whether it halts or traps.
target attiny85
import std/eeprom
import std/pwm
import std/sleep
import std/timer
import std/uart

@expect($found: u8, $wanted: u8) {
    ? $found != $wanted { @goto(0) }
}

@main {
    @eeprom_write(511, 7)
    @expect(@eeprom_read(511), 7)
    @sleep_powerdown()
    @expect(*0x55, 0x30)
    @timer0_enable_compa_int() @timer1_enable_compa_int()
    @expect(*0x59, 0x50)
    @timer1_ctc_mode() @timer1_set_prescaler(9) @timer1_set_compare_a(200)
    @expect(*0x50, 0x89) @expect(*0x4D, 200) @expect(*0x4E, 200)
    @pwm1_init_fast(1) @pwm1_enable_output_a()
    @expect(*0x50, 0x61)
}
