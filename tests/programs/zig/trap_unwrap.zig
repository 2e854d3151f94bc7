// exit: 134
// stderr: `%%` met an error

error Broken;

fn get(n: isize) -> %isize { if (n == 1) error.Broken else n }

pub fn main(args: [][]u8) -> %void {
    %%get(args.len);
}
