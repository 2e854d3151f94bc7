// exit: 7

fn write(fd: i32, text: []const u8) -> isize {
    asm volatile ("syscall"
        : [result] "={rax}" (-> isize)
        : [buffer] "{rsi}" (text.ptr), [count] "{rdx}" (text.len), [fd] "{rdi}" (fd), [number] "{rax}" (1)
        : "rcx", "r11")
}

pub fn main(args: [][]u8) -> %void {
    asm("nop");
    asm volatile ("" : : :);
    asm volatile ("" :);
    var first: isize = 0;
    var second: isize = 0;
    asm ("" : [a] "={rax}" (first), [b] "={rbx}" (second) : [c] "{rbx}" (first + 2), [d] "{rax}" (first + 1));
    if (first != 1 || second != 2) unreachable{};
    var status: i8 = 0;
    const written = write(1, "raw\n");
    asm ("" : [copy] "={rbx}" (status) : [errno] "{rbx}" (-write(99, "x") + written - 6));
    asm volatile ("syscall" : : [number] "{rax}" (isize(60)), [status] "{rdi}" (status));
}
