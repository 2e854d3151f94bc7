# Timers 0 and 1. A prescaler is the chip's clock-select number: 0 stops the timer, and on most chips
# 1 to 5 divide the clock by 1, 8, 64, 256 and 1024.

const %TMR0_CTRLA: u8 = chip(TCCR0A, TCCR0)
const %TMR0_CTRLB: u8 = chip(TCCR0B, TCCR0A, TCCR0)
const %TMR0_CNT: u8 = chip(TCNT0, TCNT0L)
const %TMR0_OCRA: u8 = chip(OCR0A, OCR0)
const %TMR0_OCRB: u8 = chip(OCR0B)
const %TMR0_IMASK: u8 = chip(TIMSK0, TIMSK)
const %TMR0_IFLAG: u8 = chip(TIFR0, TIFR)

const %TMR1_CTRLA: u8 = chip(TCCR1A, TCCR1)
const %TMR1_CTRLB: u8 = chip(TCCR1B, TCCR1)
const %TMR1_CNTL: u8 = chip(TCNT1L, TCNT1)
const %TMR1_CNTH: u8 = chip(TCNT1H, 0)
const %TMR1_OCRAL: u8 = chip(OCR1AL, OCR1A)
const %TMR1_OCRAH: u8 = chip(OCR1AH, 0)
const %TMR1_OCRBL: u8 = chip(OCR1BL, OCR1B)
const %TMR1_OCRBH: u8 = chip(OCR1BH, 0)
const %TMR1_IMASK: u8 = chip(TIMSK1, TIMSK)
const %TMR1_IFLAG: u8 = chip(TIFR1, TIFR)

# On older chips, such as the ATmega32, timer 0 has its mode and its prescaler in one register.
const _TMR0_HAS_CTRLB: u16 = chip(TCCR0B, 0)
const _TMR0_COMPA_ENABLE: u8 = chip(OCIE0A, OCIE0)

# The ATtiny85's timer 1 has 8 bits and one control register, and in CTC mode it restarts at OCR1C.
const _TMR1_IS_WIDE: u16 = chip(TCNT1H, 0)
const %_TMR1_TOP: u8 = chip(OCR1C, 0)
const _TMR1_COMPA_ENABLE: u8 = chip(OCIE1A)

@timer0_set_prescaler($prescaler: u8) {
    ? !_TMR0_HAS_CTRLB { %TMR0_CTRLB & 0xF8 ->| $prescaler }
    $prescaler -> %TMR0_CTRLB
}

# Counts up to compare value A, and starts again.
@timer0_ctc_mode() {
    ? _TMR0_HAS_CTRLB {
        0x02 -> %TMR0_CTRLA
    } : {
        %TMR0_CTRLA & 0x07 | 0x08 -> %TMR0_CTRLA
    }
}

@timer0_set_compare_a($count: u8) { $count -> %TMR0_OCRA }
@timer0_set_compare_b($count: u8) { $count -> %TMR0_OCRB }
@timer0_read() -> u8 { return %TMR0_CNT }
@timer0_write($count: u8) { $count -> %TMR0_CNT }
@timer0_enable_compa_int() { _TMR0_COMPA_ENABLE ->| %TMR0_IMASK }

# On a 16-bit timer this overwrites the mode too: add 8 to stay in CTC mode.
@timer1_set_prescaler($prescaler: u8) {
    ? !_TMR1_IS_WIDE { %TMR1_CTRLB & 0xF0 ->| $prescaler }
    $prescaler -> %TMR1_CTRLB
}

@timer1_ctc_mode() {
    ? _TMR1_IS_WIDE {
        0x00 -> %TMR1_CTRLA
        0x08 -> %TMR1_CTRLB
    } : {
        0x80 -> %TMR1_CTRLA
    }
}

# A 16-bit register is written high byte first, and read low byte first.

@timer1_set_compare_a($count: u16) {
    ? _TMR1_IS_WIDE {
        $count / 256 -> %TMR1_OCRAH
    } : {
        $count & 0xFF -> %_TMR1_TOP
    }
    $count & 0xFF -> %TMR1_OCRAL
}

@timer1_set_compare_b($count: u16) {
    ? _TMR1_IS_WIDE { $count / 256 -> %TMR1_OCRBH }
    $count & 0xFF -> %TMR1_OCRBL
}

@timer1_write($count: u16) {
    ? _TMR1_IS_WIDE { $count / 256 -> %TMR1_CNTH }
    $count & 0xFF -> %TMR1_CNTL
}

@timer1_read() -> u16 {
    ? _TMR1_IS_WIDE { return %TMR1_CNTL | %TMR1_CNTH * 256 }
    return %TMR1_CNTL
}

@timer1_enable_compa_int() { _TMR1_COMPA_ENABLE ->| %TMR1_IMASK }
