// The overflow built-ins against wider arithmetic, for every pair of bytes and at the 64-bit edges.

import "support/expect.zig";

fn signed(a: i8, b: i8) {
    var out: i8 = 0;
    const sum: i32 = a + b;
    const difference: i32 = a - b;
    const product: i32 = a * b;
    holds(@add_with_overflow(i8, a, b, &out) == (sum != i8(sum)) && out == i8(sum));
    holds(@sub_with_overflow(i8, a, b, &out) == (difference != i8(difference)) && out == i8(difference));
    holds(@mul_with_overflow(i8, a, b, &out) == (product != i8(product)) && out == i8(product));
}

fn unsigned(a: u8, b: u8) {
    var out: u8 = 0;
    holds(@add_with_overflow(u8, a, b, &out) == (u32(a) + b > 255) && out == a + b);
    holds(@sub_with_overflow(u8, a, b, &out) == (a < b) && out == a - b);
    holds(@mul_with_overflow(u8, a, b, &out) == (u32(a) * b > 255) && out == a * b);
}

pub fn main(args: [][]u8) -> %void {
    var pair: u32 = 0;
    while (pair <= 0xffff) {
        signed(i8(pair), i8(pair >> 8));
        unsigned(u8(pair), u8(pair >> 8));
        pair += 1;
    }
    var wide: i64 = 0;
    holds(@mul_with_overflow(i64, @min_value(i64), -1, &wide) && wide == @min_value(i64));
    holds(!@mul_with_overflow(i64, -0x100000000, 0x80000000, &wide) && wide == @min_value(i64));
    var large: u64 = 0;
    holds(@mul_with_overflow(u64, 1 << 32, 1 << 32, &large) && large == 0);
    passed();
}
