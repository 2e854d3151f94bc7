// Every form of literal and comment.

import "support/expect.zig";
import "math.zig";

/* A comment /* within a comment */ goes on. */
pub fn main(args: [][]u8) -> %void {
    same(017 + 0x1F + 0o17 + 0b101, 17 + 31 + 15 + 5);
    same(0x1e+2, 32);
    holds(18446744073709551615 == @max_value(u64));
    same(-9223372036854775808, @min_value(i64));
    same(--5, 5);

    holds(50e-2 == 0.5 && 0e0 == 0.0 && 1.E2 == 100.0);
    holds(0x103.7 == 259.4375 && 0x1.8p-5 == 0.046875 && 0b101.01e2 == 21.0 && 0o7.4 == 7.5);
    holds(f64_to_bits(0.1) == 0x3fb999999999999a);
    holds(f32(0.1) != f64(0.1));

    var letter = 'a';
    same(@sizeof(@typeof(letter)), 1);
    same_text("\n\r\t\\\'\"\0\x7e", []u8{10, 13, 9, 92, 39, 34, 0, 126});
    same_text([]u8{'\n', '\'', '"', '\xff'}, []u8{10, 39, 34, 255});
    same_text("\u{41}\u{e9}\u{1F600}", "Aé😀");
    same_text("two
lines // and no comment", "two\nlines /" ++ "/ and no comment");
    same_text(c"hi"[0...3], "hi\0");
    same("".len, 0);
    passed();
}
