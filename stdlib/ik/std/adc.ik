# The analogue-to-digital converter, one conversion at a time.

const %ADC_RESL: u8 = chip(ADCL)
const %ADC_RESH: u8 = chip(ADCH)
const %ADC_CTRLREG: u8 = chip(ADCSRA, ADCSR)
const %ADC_CTRLBREG: u8 = chip(ADCSRB)
const %ADC_MUXREG: u8 = chip(ADMUX)
const %_ADC_RESULT: u16 = chip(ADCL)

# Enabled, with the clock divided by 128.
const ADC_INIT_CLASSIC: u8 = 0x87
const ADC_START_CLASSIC: u8 = 0xC7
const ADC_BUSY_MASK: u8 = 0x40

@adc_init() {
    ADC_INIT_CLASSIC -> %ADC_CTRLREG
}

# From 0 to 1023. The choice of reference, in the multiplexer's high bits, is kept.
@adc_read($channel: u8) -> u16 {
    (%ADC_MUXREG & 0xF0) | ($channel & 0x0F) -> %ADC_MUXREG
    ADC_START_CLASSIC -> %ADC_CTRLREG
    loop * {
        ? !(%ADC_CTRLREG & ADC_BUSY_MASK) { return %_ADC_RESULT }
    }
}

@adc_read_8bit($channel: u8) -> u8 {
    return @adc_read($channel) / 4
}
