# Conditions, loops, switches, scopes and the ways to end a line.
target atmega328p
import support/show

? target == atmega328p {
    const CHIP: u8 = 1
    @on_this_chip -> u8 { return CHIP }
}
? target == attiny85 {
    import not/there
    const CHIP: u8 = 2
}

@never_reached() { @missing(%NOTHING, $nobody) }

@loud($value: u8) -> u8 {
    @u($value)
    return $value
}

@sum($a: u8 $b: u8, $c: u16,) -> u16 { return $a + $b + $c }

@no_value($early: bool) -> u16 {
    ? $early { return }
}

@discards
() -> void {
    return @loud(9)
}

@factorial($n: u16) -> u16 {
    ? $n < 2 { return 1 }
    return $n * @factorial($n - 1)
}

# A program's own function hides an intrinsic.
@swap($a: u8, $b: u8) -> u16 { return $b * 256 + $a }

@main {
    @show_init()
    @u(@on_this_chip()) @u(@sum(1 2, 300,)) @u(@no_value(true)) @u(@no_value(false)) @discards() @nl()
    @u(@factorial(7)) @u(@swap(1, 2)) @nl()
    @u(@loud(0) && @loud(1)) @u(@loud(2) || @loud(3)) @u(@loud(5) - @loud(4)) @nl()
    ram mut $end: u8 = 5
    loop 2..$end -> $i { 0 -> $end @u($i) } @u($i) @nl()
    loop 0..10 -> $i { @u($i) 3 ->+ $i } loop 9..3 -> $i { @u($i) } @nl()
    loop 0..4 -> $i {
        switch $i {
            0 -> { @s("zero") }
            * -> { @s("other") }
            $end + 1 -> { @s("one") }
            1 -> { @s("again") }
            3 -> { @s("three") }
        }
    }
    ? $end { @s("then") }
    : { @s("else") } @nl()
    ram mut $x: u8 = 1
    ? $end { ram mut $x: u8 = 2 }
    @u($x)
    ? !$end { ram mut $x: i16 = -300 }
    ? target == atmega328p { ram imut $kept: u8 = 7 }
    ? target == atmega32 { @missing() }
    @i($x) @u($kept) @nl()
    ram ptr u8 $p = &$end
    8 +
        1
        -> $end
    *$p + 1 -> *$p
    -1 ->+ $end
    (1) ->+ $end
    @nop() @wdr() @sei() @cli() @burn(100000) @burn($end) @burn($i) @u($end) @nl()
    loop * {}
    @s("after the halt")
}
