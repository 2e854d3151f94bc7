# What the peripheral modules write to the registers.
# stderr: uses the timer register
target atmega328p
import support/show
import std/delay
import std/eeprom
import std/gpio
import std/pwm
import std/sleep
import std/timer
import std/wdt

@cpu_mhz() -> u16 { return 16 }

@main {
    @show_init()
    @pin_mode_b(5, 1) @pin_mode_b(8, 1) @digital_write_b(1, 1) @toggle_b(7) @digital_write_b(1, 2)
    @eeprom_write(300, 42) @delay_ms(1) @delay_us(2000)
    @u(%DDRB) @u(%PORTB) @u(@eeprom_read(300)) @u(@eeprom_read(44)) @nl()
    @wdt_enable(6) @wdt_reset() @u(%WDT_CTRL_REG) @wdt_disable() @u(%WDT_CTRL_REG) @nl()
    @timer1_set_compare_a(0x0102) @timer1_set_compare_b(0x0304) @timer1_write(1000) @timer0_write(9)
    @u(%TMR1_OCRAH) @u(%TMR1_OCRBL) @u(@timer1_read()) @u(@timer0_read()) @nl()
    @timer1_ctc_mode() @u(%TMR1_CTRLB) @timer1_set_prescaler(0) @u(%TMR1_CTRLB) @nl()
    @pwm1_init_fast(0) @pwm1_enable_output_a() @pwm1_enable_output_b() @pwm1_set_duty_a(5) @pwm1_set_duty_b(6)
    @u(%PWM1_CTRLA) @u(%PWM1_CTRLB) @u(%PWM1_OCRAL) @u(%PWM1_OCRBL) @pwm1_stop() @u(%PWM1_CTRLB) @nl()
    @sleep_idle() @u(%SLEEP_CTRL_REG) @sleep_powerdown() @u(%SLEEP_CTRL_REG)
    @sleep_standby() @u(%SLEEP_CTRL_REG) @sleep_disable() @u(%SLEEP_CTRL_REG) @nl()
    @timer0_ctc_mode() @timer0_set_prescaler(6) @timer0_set_compare_a(7) @timer0_enable_compa_int()
    @timer1_enable_compa_int() @u(%TMR0_CTRLA) @u(%TMR0_CTRLB) @u(%TMR0_OCRA) @u(%TMR0_IMASK) @nl()
    @pwm0_init_fast(6) @pwm0_enable_output_a() @pwm0_set_duty_a(8) @u(%PWM0_CTRLA) @u(%PWM0_OCRA) @pwm0_stop() @nl()
    @timer0_set_compare_b(3) @u(%TMR0_OCRB) @pwm0_set_duty_b(4) @pwm0_enable_output_b() @u(%PWM0_CTRLA) @nl()
}
