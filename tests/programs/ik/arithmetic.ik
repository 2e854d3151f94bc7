# Widths, signs and the flow of expected types.
target atmega328p
import support/show

const LOW: i8 = -1
const WIDE: u16 = 0x100

@main {
    @show_init()
    ram imut $a: u8 = 200
    ram imut $b: u8 = 100
    ram imut $narrow: u8 = ($a + $b) / 2
    @u($narrow) @u(($a + $b) / 2) @u($a + $b > 250) @u($a + $b > 256) @u($a + $b > WIDE) @nl()
    ram imut $five: u8 = 5
    @u(-$five) @u(0 - $five) @i(-5) @u(~$five) @u(~5) @u(!$five) @u(!!$five) @nl()
    ram imut $big: u16 = 65530
    ram imut $same: i16 = $big
    @u($big / 2) @i($big / 2) @u($same < 0) @u(LOW) @nl()
    ram imut $minus: i8 = -7
    @i($minus / 2) @i($minus % 2) @i(7 / $minus) @i(9 % $minus) @i($minus) @nl()
    ram imut $zero: u8 = 0
    @u($a / $zero) @u($a % $zero) @i($a / $zero) @i($minus / $zero) @i($minus % 0) @nl()
    @u(1 + 2 * 3) @u(6 & 3 == 3) @u(1 | 2 ^ 3 & 4) @u(1 < 2 == 2 >= 2) @u(3 <= 2 || 1 != 2 && 4 > 3) @nl()
    ram imut $flag: bool = 5
    @u($flag) @u(true + true) @u(false) @u('A') @u('\n') @u('\'') @u(007) @i(-0x10) @i($five -1) @nl()
    ram mut $bits: u8 = 0x0F
    1 ->+ $bits 2 ->- $bits 0x30 ->| $bits 0x3C ->& $bits 0xFF ->^ $bits
    @u($bits) @nl()
}
