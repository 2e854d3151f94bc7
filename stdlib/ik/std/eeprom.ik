# EEPROM, byte by byte through its registers. Both functions first wait for a write that is under way.

const %EEPROM_CTRL_REG: u8 = chip(EECR)
const %EEPROM_DATA_REG: u8 = chip(EEDR)
const %EEPROM_ADDRL_REG: u8 = chip(EEARL, EEAR)
const %EEPROM_ADDRH_REG: u8 = chip(EEARH, 0)
const %_EEPROM_SREG: u8 = chip(SREG)

const _EEPROM_HAS_ADDRH: u16 = chip(EEARH, 0)
const _EEPROM_READ: u8 = 0x01
const _EEPROM_WRITE: u8 = 0x02
const _EEPROM_ALLOW_WRITE: u8 = 0x04

@eeprom_read($address: u16) -> u8 {
    @_eeprom_select($address)
    _EEPROM_READ ->| %EEPROM_CTRL_REG
    return %EEPROM_DATA_REG
}

@eeprom_write($address: u16, $value: u8) {
    @_eeprom_select($address)
    $value -> %EEPROM_DATA_REG
    # The second store must come within 4 cycles of the first.
    ram imut $saved: u8 = %_EEPROM_SREG
    @cli()
    _EEPROM_ALLOW_WRITE -> %EEPROM_CTRL_REG
    _EEPROM_ALLOW_WRITE | _EEPROM_WRITE -> %EEPROM_CTRL_REG
    $saved -> %_EEPROM_SREG
}

@_eeprom_wait() {
    loop * {
        ? !(%EEPROM_CTRL_REG & _EEPROM_WRITE) { return }
    }
}

@_eeprom_select($address: u16) {
    @_eeprom_wait()
    ? _EEPROM_HAS_ADDRH { $address / 256 -> %EEPROM_ADDRH_REG }
    $address & 0xFF -> %EEPROM_ADDRL_REG
}
