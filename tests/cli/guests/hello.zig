// A greeting from the cafe.
import "std.zig";

pub fn main(args: [][]u8) -> %void {
    %%stdout.printf("hello\n");
}
