import "std.zig";

fn twice(n: i64) -> i64 { n * 2 }

pub fn main(args: [][]u8) -> %void {
    const apply = twice;
    %%stdout.print_i64(apply(-21));
    %%stdout.printf(" zig\n");
}
