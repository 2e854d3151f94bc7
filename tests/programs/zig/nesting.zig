// Control forms inside one another without braces: each `else` belongs to the nearest `if`.

import "support/expect.zig";

var trace: i64 = 0;

fn mark(digit: i64) {
    trace = trace * 10 + digit;
}

fn expect_trace(wanted: i64) {
    same(trace, wanted);
    trace = 0;
}

fn statements(a: bool, b: bool) {
    const digits = []i64{2, 3};
    if (a) if (b) { mark(1); }
    for (digit, digits) if (b) { mark(digit); }
    if (a) mark(4) else if (b) mark(5);
    if (a) if (b) mark(6) else mark(7);
}

fn operands(a: bool, b: bool) {
    const digits = []i64{4, 5};
    const failed: ?void = null;
    failed ?? if (a) if (b) mark(1);
    failed ?? if (a) mark(2) else if (b) mark(3);
    failed ?? for (digit, digits) if (a) mark(digit);
    failed ?? for (digit, digits) mark(digit + 2);
    (if (b) { mark(8); });
}

pub fn main(args: [][]u8) -> %void {
    statements(true, true);
    expect_trace(12346);
    statements(true, false);
    expect_trace(47);
    statements(false, true);
    expect_trace(235);
    operands(true, true);
    expect_trace(1245678);
    operands(true, false);
    expect_trace(24567);
    operands(false, true);
    expect_trace(3678);
    passed();
}
