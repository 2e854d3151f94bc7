# Sections that no interrupt splits. They nest.

const %CPU_SREG: u8 = chip(SREG)

# Turns interrupts off, and gives what `@atomic_end` needs.
@atomic_start() -> u8 {
    ram imut $saved: u8 = %CPU_SREG
    @cli()
    return $saved
}

@atomic_end($saved: u8) {
    $saved -> %CPU_SREG
}
