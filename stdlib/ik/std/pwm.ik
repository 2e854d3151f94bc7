# Fast PWM on timers 0 and 1. Prescalers are those of `std/timer`. Make the pin an output yourself.

const %PWM0_CTRLA: u8 = chip(TCCR0A, TCCR0)
const %PWM0_CTRLB: u8 = chip(TCCR0B, TCCR0A, TCCR0)
const %PWM0_OCRA: u8 = chip(OCR0A, OCR0)
const %PWM0_OCRB: u8 = chip(OCR0B)

const %PWM1_CTRLA: u8 = chip(TCCR1A, TCCR1)
const %PWM1_CTRLB: u8 = chip(TCCR1B, TCCR1)
const %PWM1_OCRAL: u8 = chip(OCR1AL, OCR1A)
const %PWM1_OCRAH: u8 = chip(OCR1AH, 0)
const %PWM1_OCRBL: u8 = chip(OCR1BL, OCR1B)
const %PWM1_OCRBH: u8 = chip(OCR1BH, 0)

# On older chips, such as the ATmega32, timer 0 has one control register and one channel.
const _PWM0_HAS_CTRLB: u16 = chip(TCCR0B, 0)

# The ATtiny85's timer 1 has 8 bits, counts up to OCR1C, and controls channel B in GTCCR.
const _PWM1_IS_WIDE: u16 = chip(TCNT1H, 0)
const %_PWM1_TOP: u8 = chip(OCR1C, 0)
const %_PWM1_CHANNEL_B: u8 = chip(GTCCR, 0)

@pwm0_init_fast($prescaler: u8) {
    ? _PWM0_HAS_CTRLB {
        0x03 -> %PWM0_CTRLA
        $prescaler -> %PWM0_CTRLB
    } : {
        0x48 | $prescaler -> %PWM0_CTRLA
    }
}

@pwm0_enable_output_a() {
    ? _PWM0_HAS_CTRLB {
        0x80 ->| %PWM0_CTRLA
    } : {
        0x20 ->| %PWM0_CTRLA
    }
}

@pwm0_enable_output_b() { 0x20 ->| %PWM0_CTRLA }
@pwm0_set_duty_a($duty: u8) { $duty -> %PWM0_OCRA }
@pwm0_set_duty_b($duty: u8) { $duty -> %PWM0_OCRB }
@pwm0_stop() { 0 -> %PWM0_CTRLB }

# A 16-bit timer counts up to ICR1, which the program sets.
@pwm1_init_fast($prescaler: u8) {
    ? _PWM1_IS_WIDE {
        0x02 -> %PWM1_CTRLA
        0x18 | $prescaler -> %PWM1_CTRLB
    } : {
        0xFF -> %_PWM1_TOP
        0x40 | $prescaler -> %PWM1_CTRLA
    }
}

@pwm1_enable_output_a() {
    ? _PWM1_IS_WIDE {
        0x80 ->| %PWM1_CTRLA
    } : {
        0x20 ->| %PWM1_CTRLA
    }
}

@pwm1_enable_output_b() {
    ? _PWM1_IS_WIDE {
        0x20 ->| %PWM1_CTRLA
    } : {
        0x60 ->| %_PWM1_CHANNEL_B
    }
}

@pwm1_set_duty_a($duty: u16) {
    ? _PWM1_IS_WIDE { $duty / 256 -> %PWM1_OCRAH }
    $duty & 0xFF -> %PWM1_OCRAL
}

@pwm1_set_duty_b($duty: u16) {
    ? _PWM1_IS_WIDE { $duty / 256 -> %PWM1_OCRBH }
    $duty & 0xFF -> %PWM1_OCRBL
}

@pwm1_stop() { 0 -> %PWM1_CTRLB }
