// exit: 134
// stderr: no prong of the `switch` matches

pub fn main(args: [][]u8) -> %void {
    switch (args.len) {}
}
