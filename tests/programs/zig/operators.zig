// Precedence, wrapping, signedness, and the types that operands take.

import "support/expect.zig";

var trace: i64 = 0;

fn id(x: i64) -> i64 { x }

fn noted(digit: i64, value: bool) -> bool {
    trace = trace * 10 + digit;
    value
}

fn precedence() {
    same(id(20) - 5 - 3, 12);
    same(id(2) + 3 * 4 % 5, 4);
    same(id(1) << 1 + 2, 8);
    same(id(12) & 10 ^ 3 | 16, 27);
    holds(id(6) & 3 == 2);
    holds(id(1) == 1 || id(1) == 2 && false);
    same(1 + if (id(1) > 0) 2 else id(3) + 4, 3);
    same(10 * { const x = id(2); x + 1 } + 5, 35);
}

fn wrapping() {
    var a: u8 = 200;
    var b: u8 = 100;
    const narrow = a + b;
    const wide: u32 = a + b;
    const maybe: ?u16 = a * b;
    holds(narrow == 44 && wide == 300 && (maybe ?? 0) == 20000);
    holds(~a == 55 && a & ~7 == 200 && ~u8(0) + 1 == 0);
    holds(a >> 1 == 100 && a / 3 == 66 && a % 7 == 4 && a > b);

    var n: i8 = -128;
    holds(-n == -128 && n - 1 == 127 && n >> 2 == -32 && n < 0);
    const negated: i16 = -n;
    same(negated, 128);
    same(id(-7) / 2, -3);
    same(id(-7) % 2, -1);
}

fn updates() {
    var x: i32 = 7;
    x += 3; x -= 1; x *= 8; x /= 3; x %= 13;
    same(x, 11);
    x <<= 3; x >>= 1; x &= 0x3c; x |= 1; x ^= 0xf;
    same(x, 34);

    var flag = true;
    flag &&= noted(1, false);
    flag &&= noted(2, true);
    flag ||= noted(3, true);
    flag ||= noted(4, false);
    const both = noted(5, false) && noted(6, true);
    const either = noted(7, true) || noted(8, true);
    holds(flag && !both && either && (flag ^ both) && !(flag & both) && (flag | both));
    same(trace, 1357);
}

fn floats() {
    var x: f64 = 7.5;
    holds(x % 2 == 1.5 && -x % 2 == -1.5 && x * 2 - 5 == 10 && x / 3 == 2.5);
    holds(x > 7 && x >= 7.5 && x < 8 && x <= 7.5 && x != 7);
    var small: f32 = 16777216;
    holds(small + 1 == small && small % 7 == 1);
    var zero: f64 = 0;
    const nan = zero / zero;
    holds(!(nan < x) && !(nan >= x) && nan != nan);
}

pub fn main(args: [][]u8) -> %void {
    precedence();
    wrapping();
    updates();
    floats();
    passed();
}
