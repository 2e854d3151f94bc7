// Maybes and error unions.

import "support/expect.zig";

error Odd;
error Negative;

struct Big { cells: [6]i64, }

fn half(x: i32) -> %i32 {
    if (x < 0) return error.Negative;
    if (x % 2 != 0) error.Odd else x / 2
}

fn quarter(x: i32) -> %i64 { %return half(%return half(x)) }

fn big(x: i32) -> %Big {
    var result: Big = undefined;
    result.cells[5] = %return half(x);
    result
}

fn positive(x: i32) -> ?i32 { if (x > 0) x else null }

fn maybe_big(x: i32) -> ?Big { big(?return positive(x)) %% null_big() }

fn null_big() -> Big { undefined }

fn both(x: i32) -> %?i32 {
    const halved = %return half(x);
    (?return positive(halved)) + 1
}

fn name(x: i32) -> %[]const u8 {
    half(x) %% |e| return e;
    "even"
}

fn code(e: error) -> i32 { if (e == error.Odd) -1 else -2 }

fn find(items: []i32, wanted: i32) -> ?&i32 {
    for (item, items, i) if (item == wanted) return &items[i];
    null
}

fn or_zero(x: i32) -> i32 { 2 * (positive(x) ?? return 0) }

pub fn main(args: [][]u8) -> %void {
    same(%%quarter(20), 5);
    same(quarter(10) %% |e| code(e), -1);
    same(quarter(-4) %% |e| code(e), -2);
    same(half(1) %% half(3) %% 40 + 2, 42);
    same((%%big(8)).cells[5], 4);
    same((big(7) %% null_big()).cells[5], 0);
    same_text(%%name(2), "even");
    same_text(name(1) %% "odd", "odd");

    if (const found ?= maybe_big(6)) same(found.cells[5], 3) else unreachable{};
    if (const found ?= maybe_big(-6)) unreachable{};
    same((%%both(4) ?? 0) * 10 + (%%both(0) ?? 7), 37);
    same(or_zero(4) + or_zero(-4), 8);

    var items = []i32{3, 5};
    if (const item ?= find(items, 5)) *item = 6;
    same(*(find(items, 5) ?? &items[1]), 6);

    var maybe: ?i32 = 4;
    if (var copy: i64 ?= maybe) {
        copy += 1;
        same(copy + (maybe ?? 0), 9);
    }
    const nested = ?maybe;
    maybe = null;
    same(((nested ?? null) ?? 0) + (maybe ?? 10), 14);
    const fine: %u8 = %3;
    holds(%%fine == 3 && (%items[0] %% 0) == 3);
    passed();
}
