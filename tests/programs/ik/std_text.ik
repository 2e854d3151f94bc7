# std/conv, std/string and std/mem.
target atmega328p
import support/show
import std/mem
import std/string

@main {
    @show_init()
    ram mut $b: u8[12] = '#'
    @i(@atoi("-32768x")) @i(@atoi("+7")) @u(@atou("65535")) @u(@atou(" 1")) @u(@atou("-1")) @nl()
    @u(@atou_hex("0XfF")) @u(@atou_hex("1aG")) @utoa_hex(0xBE0F, $b) @s($b) @utoa_hex(0, $b) @s($b) @nl()
    @strcpy($b, "ab") @strcat($b, "cd") @strncat($b, "efg", 2) @s($b) @u(@strlen($b)) @nl()
    @strncpy($b, "XYZ", 2) @s($b) @strncpy($b, "q", 3) @u($b[2]) @u($b[3]) @nl()
    @i(@strcmp("ab", "ad")) @i(@strcmp("ab", "ab")) @i(@strcmp("\xFF", "")) @nl()
    @i(@strncmp("ab", "ac", 1)) @i(@strncmp("ab", "ac", 9)) @nl()
    @s(@strchr("banana", 'n')) @s(@strrchr("banana", 'n')) @u(@strchr("banana", 'x')) @nl()
    @s(@strstr("banana", "ana")) @u(@strstr("ba", "ban")) @s(@strpbrk("banana", "xn")) @u(@strpbrk("ba", "x")) @nl()
    @u(@strspn("banana", "ab")) @u(@strspn("ba", "ab")) @u(@strcspn("banana", "n")) @u(@strcspn("ba", "x")) @nl()
    @u(@tolower('A')) @u(@tolower('[')) @u(@toupper('z')) @u(@toupper('{')) @nl()
    ram mut $n: u16[7] = 0
    loop 0..256 -> $c {
        @isspace($c) ->+ $n[0] @isdigit($c) ->+ $n[1] @isalpha($c) ->+ $n[2] @isalnum($c) ->+ $n[3]
        @isxdigit($c) ->+ $n[4] @islower($c) ->+ $n[5] @isupper($c) ->+ $n[6]
    }
    loop 0..7 -> $i { @u($n[$i]) } @nl()
    @memset($b, 0, 12) @memcpy($b, "abc", 3) @memcpy_P($b + 3, "de", 2) @s($b) @nl()
    @memmove($b + 1, $b, 3) @s($b) @memmove($b, $b + 2, 3) @s($b) @nl()
    @s(@memchr($b, 'c', 5)) @s(@memrchr($b, 'c', 5)) @u(@memchr($b, 'e', 2)) @u(@memrchr($b, 'e', 2)) @nl()
    @i(@memcmp("a\0b", "a\0d", 3)) @u(@memccpy($b, "xyz", 'y', 3) - $b) @s($b) @u(@memccpy($b, "xyz", 'q', 3)) @nl()
}
