// Checks for the tests beside this folder. One that fails traps, and the backtrace gives its line.

import "std.zig";

pub fn holds(condition: bool) {
    if (!condition) unreachable{};
}

pub fn same(found: i64, wanted: i64) {
    if (found == wanted) return;
    %%stderr.print_str("found ");
    %%stderr.print_i64(found);
    %%stderr.print_str("\n");
    unreachable{}
}

pub fn same_text(found: []const u8, wanted: []const u8) {
    same(found.len, wanted.len);
    for (byte, found, i) same(i64(byte), i64(wanted[i]));
}

pub fn passed() {
    %%stdout.printf("passed\n");
}
