# Arrays, pointers and strings in the three address spaces.
target atmega328p
import support/show
import std/eeprom

const %WORD: u16 = 0x0600
const %HIGH: u8 = 0x0601
const %SPARE: u8 = chip(NO_SUCH_REGISTER, GPIOR0)
const SPARE_ADDRESS: u16 = chip(GPIOR0)
const ABSENT: u8 = chip(PORTA, 7)

@remembered($value: u8) -> ptr ram u8 {
    return &$value
}

@second($words: u16[3]) -> u16 { return $words[1] }

@first($table: ptr flash u8) -> u8 { return *$table }

@index() -> u8 {
    @s("index")
    return 0
}

@main {
    @show_init()
    ram mut $words: u16[3] = 0x0102
    500 -> $words[1]
    ram ptr u16 $p = $words
    @u(*$p) @u(*($p + 2)) @u($p[2]) @u(@second($words)) @u(&$words[2] - $words) @u(*(0 + $p)) @nl()
    ram ptr ptr ram u16 $pp = &$p
    2 ->+ *$pp
    1 ->+ $words[@index()]
    @u(*$p) @u($words[0]) @nl()
    ram ptr u8 $shared = @remembered(1)
    @remembered(2)
    @u(*$shared) @nl()
    0x1234 -> %WORD
    ram ptr i8 $fixed = 0x0600
    -2 -> %SPARE
    @u(%HIGH) @u(*$fixed) @u(*SPARE_ADDRESS) @u(ABSENT) @nl()
    ram str $text = "a\x42\t\\\"\
        c"
    'z' -> $text[0]
    @s("aB\t\\\"c") @u("abc" + 1 == "abc" + 1) @s(&$text[5]) @nl()
    flash str $table = "\x01\xFF\0\r"
    flash imut $sevens: u16[2] = 700 + 7
    flash imut $one: u8 = 11
    @u($table[1]) @u(*($table + 3)) @u($sevens[1]) @u(@first(&$one)) @u(@first($table)) @u(@first("A")) @nl()
    eeprom mut $last: u8 = 9
    eeprom mut $log: u8[2] = 5
    eeprom mut $count: u16 = 0x0304
    eeprom ptr u16 $e = &$count
    1 ->+ *$e
    @eeprom_write(1, 77)
    @u($log[0]) @u($log[1]) @u($e) @u($count) @u(@eeprom_read(2)) @u(@eeprom_read(4)) @nl()
}
