# The watchdog, which resets the chip unless `@wdt_reset` is called in time.

import std/atomic

const %WDT_CTRL_REG: u8 = chip(WDTCSR, WDTCR)
const %WDT_STATUS_REG: u8 = chip(MCUSR, MCUCSR)

const _WDT_ENABLE: u8 = 0x08
const _WDT_ALLOW_CHANGE: u8 = 0x18
const _WDT_CAUSED_RESET: u8 = 0x08

# The time is about 16 ms, doubled `$prescaler` times, from 0 to 7.
@wdt_enable($prescaler: u8) {
    @_wdt_set($prescaler | _WDT_ENABLE)
}

@wdt_disable() {
    # The watchdog cannot be stopped while the flag of its last reset is set.
    ~_WDT_CAUSED_RESET ->& %WDT_STATUS_REG
    @_wdt_set(0)
}

@wdt_reset() {
    @wdr()
}

# The second store must come within 4 cycles of the first.
@_wdt_set($control: u8) {
    ram imut $saved: u8 = @atomic_start()
    @wdr()
    _WDT_ALLOW_CHANGE -> %WDT_CTRL_REG
    $control -> %WDT_CTRL_REG
    @atomic_end($saved)
}
