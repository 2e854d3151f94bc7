// Imports are found from the entry file's folder, may form cycles, and bring only `pub` and `export` names.

import "std.zig";
import "lib/stack.zig";
import "lib/stack.zig";

pub const capacity = 2;

error Private;
const helper = 100;

export fn twice(x: i32) -> i32 { x * 2 }

pub fn main(args: [][]u8) -> %void {
    var stack: Stack = undefined;
    %return stack.push(3);
    %return stack.push(4);
    stack.push(5) %% |e| if (e == error.Full && e != private_error()) { %%stdout.print_str("full "); };
    pushes += helper;
    %%stdout.print_i64(stack.items[1] + pushes);
    %%stdout.printf(if (private_error() == error.Private) " shared\n" else " apart\n");
}
