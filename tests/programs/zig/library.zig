// Numbers as text, the heap, float bits, system calls and error numbers.

import "support/expect.zig";
import "errno.zig";
import "math.zig";
import "mem.zig";
import "std.zig";
import "syscall.zig";

fn parse_error(text: []u8, radix: u8) -> error {
    parse_u64(text, radix) %% |e| return e;
    error.Invalid
}

fn numbers() {
    var out: [20]u8 = undefined;
    same_text(out[0...buf_print_u64(out, 0)], "0");
    same_text(out[0...buf_print_u64(out, @max_value(u64))], "18446744073709551615");
    same_text(out[0...buf_print_i64(out, @min_value(i64))], "-9223372036854775808");
    holds(%%parse_u64("", 10) == 0 && %%parse_u64("fF", 16) == 255 && %%parse_u64("z", 36) == 35);
    holds(%%parse_u64("18446744073709551615", 10) == @max_value(u64));
    holds(parse_error("18446744073709551616", 10) == error.Overflow && parse_error("10000000000000000", 16) == error.Overflow);
    holds(parse_error("-1", 10) == error.InvalidChar && parse_error("2", 2) == error.InvalidChar);
}

fn floats() {
    holds(f64_to_bits(1.0) == 0x3ff0000000000000 && f64_from_bits(0xc000000000000000) == -2);
    const infinity = f64_get_pos_inf();
    holds(infinity > 1e308 && f64_get_neg_inf() == -infinity && f64_is_inf(-infinity) && !f64_is_inf(1e308));
    holds(f64_is_nan(infinity - infinity) && !f64_is_nan(infinity));
}

fn memory() {
    const block = malloc(100000) ?? unreachable{};
    holds(block[99999] == 0);
    free(block);
    if (const impossible ?= malloc(-1)) unreachable{};

    const address = mmap(0, 8192, MMAP_PROT_READ | MMAP_PROT_WRITE, MMAP_MAP_PRIVATE | MMAP_MAP_ANON, -1, 0);
    const page = (&u8)(address)[0...8192];
    %%os_get_random_bytes(page[0...32]);
    same(getrandom(&page[32], 32, 0), 32);
    const words = (&u64)(page.ptr);
    holds(words[0] != words[1] && words[4] != words[7] && words[8] == 0);
    same(munmap(address, 8192), 0);
    same(MMAP_PROT_NONE + MMAP_PROT_EXEC + MMAP_MAP_FILE + MMAP_MAP_SHARED + MMAP_MAP_FIXED, 21);
}

fn descriptors() {
    var byte: u8 = 0;
    same(read(stdin_fileno, &byte, 1), 0);
    same(read(99, &byte, 1), -EBADF);
    same(write(99, &byte, 1), -EBADF);
    same(write(stdout_fileno, &byte, 0) + write(stderr_fileno, &byte, 0), 0);
    same(EPERM + EWOULDBLOCK + EMEDIUMTYPE, 136);

    var closed = InStream{.fd = 99};
    holds((closed.read((&byte)[0...1]) %% |e| if (e == error.BadFd) -1 else -2) == -1);
    var nowhere = OutStream{.fd = 99};
    holds((nowhere.printf("x") %% |e| if (e == error.Unexpected) -1 else -2) == -1);
}

pub fn main(args: [][]u8) -> %void {
    numbers();
    floats();
    memory();
    descriptors();
    passed();
    exit(0)
}
