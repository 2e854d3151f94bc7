# Sleep modes. Choose one, then call `@sleep_cpu`, which waits for an interrupt.

const %SLEEP_CTRL_REG: u8 = chip(SMCR, MCUCR)

const _SLEEP_HAS_OWN_REGISTER: u16 = chip(SMCR, 0)
const _SLEEP_ENABLE: u8 = chip(SE)
const _SLEEP_MODE: u8 = chip(SM)

@sleep_idle() {
    @_sleep_select(_SLEEP_ENABLE)
}

# Mode 0b010. `x & (x - 1)` drops the lowest bit of a mask, and `x & -x` keeps only that.
@sleep_powerdown() {
    ram imut $upper: u8 = _SLEEP_MODE & (_SLEEP_MODE - 1)
    @_sleep_select(_SLEEP_ENABLE | ($upper & -$upper))
}

# Mode 0b110. A chip with only two mode bits powers down.
@sleep_standby() {
    @_sleep_select(_SLEEP_ENABLE | (_SLEEP_MODE & (_SLEEP_MODE - 1)))
}

@sleep_disable() {
    @_sleep_select(0)
}

@sleep_cpu() {
    @sleep()
}

@_sleep_select($bits: u8) {
    ? !_SLEEP_HAS_OWN_REGISTER { %SLEEP_CTRL_REG & ~(_SLEEP_ENABLE | _SLEEP_MODE) ->| $bits }
    $bits -> %SLEEP_CTRL_REG
}
