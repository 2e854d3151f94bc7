// exit: 134
// stderr: the length of this array is negative

pub fn main(args: [][]u8) -> %void {
    var cells: [-args.len]u8 = undefined;
}
