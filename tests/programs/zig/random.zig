// The expected numbers come from a separate model of the generator.

import "rand.zig";
import "std.zig";

fn say(x: u64) {
    %%stdout.print_u64(x);
    %%stdout.printf("\n");
}

pub fn main(args: [][]u8) -> %void {
    var r = rand_new(7);
    say(r.get_u32());
    var bytes: [7]u8 = undefined;
    r.get_bytes(bytes);
    for (byte, bytes) say(byte);
    say(r.range_u64(5, 15));
    say(r.range_u64(0, (1 << 63) + 1));
    var skipped: [8000]u8 = undefined;
    r.get_bytes(skipped);
    say(r.get_u32());
}
