// Branches, loops, labels, and which statements need a semicolon.

import "support/expect.zig";

fn sign(x: i32) -> i32 { if (x < 0) -1 else if (x == 0) 0 else 1 }

fn first_multiple(of: i32, above: i32) -> i32 {
    var n = above;
    while (true) {
        n += 1;
        if (n % of == 0) return n;
    }
}

fn collatz(start: i64) -> i32 {
    var n = start;
    var steps: i32 = 0;
again:
    if (n == 1) goto done;
    n = if (n % 2 == 0) n / 2 else 3 * n + 1;
    steps += 1;
    goto again;
done:
    steps
}

fn dangling(a: bool, b: bool) -> i32 {
    var x: i32 = 0;
    if (a) if (b) x = 1 else x = 2;
    if (!a) while (x < 3) if (b) x += 3 else x += 4;
    if (a) {} else if (b) { x += 10; }
    x
}

fn open_ends(a: bool, b: bool) -> %void {
    var nothing = {};
    nothing = if (a) holds(a);
    if (a) return if (b) holds(b);
    fails(b) %% return if (b) holds(!a);
}

error Failure;
fn fails(yes: bool) -> %void { if (yes) return error.Failure; }

fn skipped(x: i32) -> i32 { sign(if (x > 0) return 5 else x) + (return 6) }

pub fn main(args: [][]u8) -> %void {
    same(sign(-5) + sign(0) * 10 + sign(5) * 100, 99);
    same(first_multiple(7, 14), 21);
    same(collatz(27), 111);
    same(dangling(true, true) + dangling(true, false) * 10 + dangling(false, false) * 100 + dangling(false, true) * 1000, 13421);
    %return open_ends(true, true);
    %return open_ends(false, true);
    same(skipped(1) * 10 + skipped(-1), 56);

    var digits: i64 = 0;
    var items = []i64{1, 2, 3, 4, 5};
    while (true) {
        for (item, items, i) {
            if (i == 0) items[3] = 9;
            if (item == 2) continue;
            if (item == 5) break;
            digits = digits * 10 + item;
        }
        if (digits < 1000) continue;
        break;
    }
    same(digits, 139139);

    const pointer = &digits;
    if (digits > 0) { digits = 1; }
    *pointer += 1;
    { const hidden = digits; digits += hidden }
    ;;
    const hidden = { var sign = sign(-3); sign -= 1; sign };
    same(digits + hidden, 2);
    passed();
}
