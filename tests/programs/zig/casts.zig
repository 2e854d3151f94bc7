// Casts, at run time and on constants, and peer types.

import "support/expect.zig";

enum Colour { Red, Green, Blue, }
error First;

fn fails(yes: bool) -> %void { if (yes) error.First else {} }

pub fn main(args: [][]u8) -> %void {
    var n: i32 = -2;
    var byte: u8 = 254;
    holds(u8(n) == 254 && i8(byte) == -2 && i64(byte) == 254 && u64(n) == @max_value(u64) - 1);
    const long: c_long = n;
    same(long, -2);

    var x: f64 = -2.75;
    holds(i32(x) == -2 && u8(x) == 0 && f64(n) == -2 && f32(byte) == 254 && f64(f32(x)) == x);
    holds(i32(f64(-2.75)) == -2 && i8(f64(1e9)) == 127 && f32(i32(3)) == 3);
    holds(bool(n) && i32(n < 0) == 1 && !bool(u8(0)) && u8(true) == 1);
    var colour = Colour(n + 4);
    holds(colour == Colour.Blue && u8(colour) == 2 && Colour.Red < colour);
    holds(i32(error.First) != 0 && i32(fails(true)) == i32(error.First) && i32(fails(false)) == 0);

    var word: u32 = 0x04030201;
    const bytes = (&u8)(&word);
    holds(bytes[2] == 3 && usize(&bytes[3]) - usize(bytes) == 3 && *(&u8)(isize(bytes) + 1) == 2);
    same(([]const u8)("abc").len + ((?i32)(n) ?? 0), 1);

    const wider = if (n < 0) byte else word;
    const chosen = if (n < 0) 1 else 2;
    const result = if (n < 0) n else (%i32)(error.First);
    same(@sizeof(@typeof(wider)) + chosen + %%result, 3);
    holds(byte + (switch (n) { -2 => 1, else => 2, }) == 255);
    passed();
}
