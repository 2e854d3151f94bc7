// args: one two
// stderr: at once -7 8
// exit: 1

import "std.zig";

pub fn main(args: [][]u8) -> %void {
    for (arg, args[1...]) {
        %%stdout.print_i64(-(%return stdout.print_str(arg)));
    }
    var buffer: [4]u8 = undefined;
    while (true) {
        const count = %return stdin.read(buffer);
        if (count == 0) break;
        %%stdout.print_str(buffer[0...count]);
    }
    %%stdout.print_u64(u64(%%stdout.printf("100%d\n")));
    %%stdout.print_str("\n");
    %return stdout.flush();
    %%stderr.print_str("at once ");
    %%stderr.print_i64(-7);
    %%stderr.printf(" ");
    %%stderr.print_u64(8);
    %%stdout.print_str("lost");
    error.Unexpected
}
