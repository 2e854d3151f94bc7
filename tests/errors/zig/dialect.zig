==== @import
const std = @import("std");

pub fn main() !void {
    try std.io.getStdOut().writer().print("{d}\n", .{1_000});
}
==== @cImport
const c = @cImport({});
==== !void
pub fn main() !void {}
==== a result without an arrow
fn add(a: i32, b: i32) i32 { return a + b; }
==== try
fn f() -> %void { try f(); }
==== defer
fn f() { defer f(); }
==== comptime
fn f(comptime T: type) {}
==== catch
fn f() { g() catch {}; }
==== orelse
const a = b orelse 0;
==== and
const a = b and c;
==== or
const a = b or c;
==== test
test "adds" {}
==== a struct as a value
const Point = struct { x: i32 };
==== an anonymous literal
const a: Point = .{ .x = 1 };
==== two dots
const a = b[0..2];
==== a dereference
const a = b.*;
==== an unwrap
const a = b.?;
==== a capture in if
fn f() { if (a) |b| {} }
==== a capture in for
fn f() { for (items) |item| {} }
==== a line string
const a = \\text
;
==== a built-in of today
const a = @sizeOf(i32);
