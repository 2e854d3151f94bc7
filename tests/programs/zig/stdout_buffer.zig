// A number flushes a buffer that is nearly full, a full one flushes itself, and the rest is lost at exit.

import "std.zig";

fn repeat(byte: u8, count: isize) {
    var text: [count]u8 = undefined;
    @memset(text.ptr, byte, count);
    %%stdout.print_str(text);
}

pub fn main(args: [][]u8) -> %void {
    repeat('x', 4080);
    %%stdout.print_u64(12345);
    repeat('y', 4100);
}
