// exit: 134
// stderr: trap_division.zig:7

var quotient: isize = 0;

pub fn main(args: [][]u8) -> %void {
    quotient = 1 / (args.len - 1);
}
