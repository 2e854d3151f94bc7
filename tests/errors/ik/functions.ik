==== undefined names
target atmega328p
@main {
    ram mut $count: u8 = 0
    $cuont + LIMIT + %PORTB + %ELSEWHERE -> $count
    @nopp($count/2)
    $late -> $count
    ram mut $late: u8 = count
    loop * { break }
}
==== assignments
target atmega328p
const K: u8 = 0
@main {
    ram imut $a: u8 = 0
    ram imut $b: u8[2] = 0
    ram mut $c: u8[2] = 0
    flash imut $d: u8 = 0
    flash str $t = "x"
    1 -> $a
    1 -> $b[0]
    1 -> $c
    1 -> $d
    1 -> *$t
    1 -> K
    $a -> 1
}
==== imut holds for the whole function
target atmega328p
@main {
    ram mut $a: u8 = 0
    1 -> $a
    ram imut $a: u8 = 2
}
==== declarations
target atmega328p
@main {
    flash mut $a: u8 = 0
    eeprom str $b = "x"
    ram mut $c: void = 0
    ram mut $d: u8 = 256
    ram mut $e: r8 = 16.0
    ram mut $f: u16 = 65536
    flash imut $g: u8[2] = *0x600
}
==== addresses
target atmega328p
const %R: u8 = 0x3E
@main {
    flash imut $a: u8 = %R
    &$a
    &%R
    &1
    &@nop
    %R[0] $a[0]
}
==== calls
target atmega328p
@f($x: u8) {}
@main {
    ram imut $a: u8 = 0
    @f(1, 2)
    @f(@f(1))
    @f(@nop())
    @f(@f)
    @$a()
}
==== intrinsics
target atmega328p
@main {
    @swap(32)
    @movw(1, 2)
    @goto(*0x600)
    @burn()
}
==== instruction that the chip lacks
target attiny85
@main { @mul(16, 17) }
==== two defaults
target atmega328p
@main {
    switch 1 {
        * -> {}
        * -> {}
    }
}
==== narrowing
target atmega328p
@main {
    ram mut $wide: u16 = 300
    ram mut $byte: u8 = $wide
    $wide & 0xFF -> $byte
    $wide / 256 -> $byte
    $wide % 10 + 48 -> $byte
    $wide + 1 -> $byte
}
