# Blinks the LED of an Arduino Uno from a timer interrupt, and sleeps in between.
target atmega328p
import std/gpio
import std/sleep
import std/timer

const LED: u8 = 5

# There are no global variables. State that lasts lives at a fixed address in the middle of SRAM.
const %MILLISECONDS: u16 = 0x0600

isr TIMER0_COMPA {
    1 ->+ %MILLISECONDS
    ? %MILLISECONDS == 500 {
        0 -> %MILLISECONDS
        @toggle_b(LED)
    }
}

@main {
    @pin_mode_b(LED, 1)

    # 16 MHz / 64 / 250 is 1000 interrupts a second.
    @timer0_ctc_mode()
    @timer0_set_compare_a(249)
    @timer0_set_prescaler(3)
    @timer0_enable_compa_int()

    @sleep_idle()
    @sei()
    loop * {
        @sleep_cpu()
    }
}
