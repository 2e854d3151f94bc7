import "main.zig";
import "lib/foreign.zig";

pub error Full;
error Private;

pub var pushes: i32 = 0;
const helper = 1;

pub struct Stack {
    pub items: [capacity]i32,
    count: isize,

    fn push(stack: &Stack, item: i32) -> %void {
        if (stack.count == capacity) return error.Full;
        stack.items[stack.count] = quadruple(item);
        stack.count += 1;
        pushes += helper;
    }
}

export fn private_error() -> error { error.Private }
