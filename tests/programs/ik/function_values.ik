# Function values, whose signatures are not compared.
target atmega328p
import support/show

const %HOOK: u16 = 0x0600

@double($x: u16) -> u16 { return $x * 2 }
@negate($x: u16) -> u16 { return -$x }
@chatty($x: u8) -> u8 { @u($x) return 1 }

@pick($which: u8) -> fn(u16) -> u16 {
    ? $which { return &@negate }
    return &@double
}

@each($visit: fn(u8)) {
    loop 1..3 -> $i { @$visit($i) }
}

@main {
    @show_init()
    ram mut $f: fn(u16) -> u16 = @pick(0)
    @u(@$f(300)) @pick(1) -> $f @i(@$f(300)) @u($f == &@negate) @nl()
    ram mut $table: fn(u16) -> u16[2] = &@double
    &@negate -> %HOOK
    %HOOK -> $table[1]
    loop 0..2 -> $i { $table[$i] -> $f @i(@$f(4)) } @nl()
    @each(&@chatty) @each(&@u) @nl()
    ram imut $number: u16 = &@chatty
    @u(@$number(7)) @nl()
}
