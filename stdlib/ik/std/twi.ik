# I2C as the master. The bit rate for `init` is (clock / SCL - 16) / 2: 72 for 100 kHz at 16 MHz.
# All but `stop` wait until the bus has done what they ask.

const %TWI0_BAUD_REG: u8 = chip(TWBR, TWBR0)
const %TWI0_STATUS_REG: u8 = chip(TWSR, TWSR0)
const %TWI0_DATA_REG: u8 = chip(TWDR, TWDR0)
const %TWI0_CTRL_REG: u8 = chip(TWCR, TWCR0)

const TWI0_INT_MASK: u8 = 0x80
const TWI0_EN_VAL: u8 = 0x84
const TWI0_START_VAL: u8 = 0xA4
const TWI0_STOP_VAL: u8 = 0x94
const TWI0_ACK_VAL: u8 = 0xC4

@twi_init($bit_rate: u8) {
    0 -> %TWI0_STATUS_REG
    $bit_rate -> %TWI0_BAUD_REG
}

@_twi_wait() {
    loop * {
        ? %TWI0_CTRL_REG & TWI0_INT_MASK { return }
    }
}

@twi_start() {
    TWI0_START_VAL -> %TWI0_CTRL_REG
    @_twi_wait()
}

@twi_stop() {
    TWI0_STOP_VAL -> %TWI0_CTRL_REG
}

@twi_write($byte: u8) {
    $byte -> %TWI0_DATA_REG
    TWI0_EN_VAL -> %TWI0_CTRL_REG
    @_twi_wait()
}

# Reads a byte and asks for another.
@twi_read_ack() -> u8 {
    TWI0_ACK_VAL -> %TWI0_CTRL_REG
    @_twi_wait()
    return %TWI0_DATA_REG
}

# Reads the last byte.
@twi_read_nack() -> u8 {
    TWI0_EN_VAL -> %TWI0_CTRL_REG
    @_twi_wait()
    return %TWI0_DATA_REG
}

const %TWI1_BAUD_REG: u8 = chip(TWBR1)
const %TWI1_STATUS_REG: u8 = chip(TWSR1)
const %TWI1_DATA_REG: u8 = chip(TWDR1)
const %TWI1_CTRL_REG: u8 = chip(TWCR1)

const TWI1_INT_MASK: u8 = 0x80
const TWI1_EN_VAL: u8 = 0x84
const TWI1_START_VAL: u8 = 0xA4
const TWI1_STOP_VAL: u8 = 0x94
const TWI1_ACK_VAL: u8 = 0xC4

@twi1_init($bit_rate: u8) {
    0 -> %TWI1_STATUS_REG
    $bit_rate -> %TWI1_BAUD_REG
}

@_twi1_wait() {
    loop * {
        ? %TWI1_CTRL_REG & TWI1_INT_MASK { return }
    }
}

@twi1_start() {
    TWI1_START_VAL -> %TWI1_CTRL_REG
    @_twi1_wait()
}

@twi1_stop() {
    TWI1_STOP_VAL -> %TWI1_CTRL_REG
}

@twi1_write($byte: u8) {
    $byte -> %TWI1_DATA_REG
    TWI1_EN_VAL -> %TWI1_CTRL_REG
    @_twi1_wait()
}

# Reads a byte and asks for another.
@twi1_read_ack() -> u8 {
    TWI1_ACK_VAL -> %TWI1_CTRL_REG
    @_twi1_wait()
    return %TWI1_DATA_REG
}

# Reads the last byte.
@twi1_read_nack() -> u8 {
    TWI1_EN_VAL -> %TWI1_CTRL_REG
    @_twi1_wait()
    return %TWI1_DATA_REG
}
