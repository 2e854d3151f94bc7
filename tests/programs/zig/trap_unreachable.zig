// exit: 134
// stderr: reached `unreachable{}`

pub fn main(args: [][]u8) -> %void {
    if (args.len == 1) unreachable{};
}
