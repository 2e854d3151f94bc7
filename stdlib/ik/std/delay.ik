# Busy waits. `@delay_ms` and `@delay_us` call `@cpu_mhz() -> u16`, which the program defines.
#
# Given a variable, `@burn` makes that many passes of 4 cycles.

@delay_ms($ms: u16) {
    @_delay_ms($ms, @cpu_mhz())
}

@delay_us($us: u16) {
    @_delay_us($us, @cpu_mhz())
}

@_delay_ms($ms: u16, $mhz: u16) {
    # The loop itself takes about as long as one pass.
    ram imut $passes: u16 = $mhz * 250 - 1
    loop 0..$ms -> $elapsed {
        @burn($passes)
    }
}

# Waits 1024 microseconds at a time, so that no product overflows below 64 MHz.
@_delay_us($us: u16, $mhz: u16) {
    loop 0..($us / 1024) -> $elapsed {
        @burn($mhz * 256 - 1)
    }
    @burn($us % 1024 * $mhz / 4)
}
