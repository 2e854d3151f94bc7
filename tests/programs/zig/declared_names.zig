// The types of the C headers, the errors of the streams, and Linux's error numbers.

import "support/expect.zig";
import "errno.zig";
import "rand.zig";
import "std.zig";

c_import {
    @c_include("stddef.h");
    @c_include("stdint.h");
    @c_include("time.h");
    @c_include("unistd.h");
}

fn c_types() {
    holds(@sizeof(c_void) == 1 && @sizeof(c_ulong) == 8 && @sizeof(c_longlong) == 8);
    holds(@min_value(int16_t) == -0x8000 && @min_value(int32_t) == -0x80000000);
    holds(@max_value(int64_t) == 0x7fffffffffffffff && @max_value(intptr_t) == 0x7fffffffffffffff);
    holds(@max_value(uint8_t) == 0xff && @max_value(uint32_t) == 0xffffffff);
    holds(@max_value(uint64_t) == 0xffffffffffffffff && @max_value(uintptr_t) == 0xffffffffffffffff);
    holds(@max_value(size_t) == 0xffffffffffffffff && @max_value(ssize_t) == 0x7fffffffffffffff);
    holds(@max_value(ptrdiff_t) == @max_value(c_long) && @max_value(off_t) == @max_value(time_t));
}

fn stream_errors() {
    const all = []error{
        error.DiskQuota, error.FileTooBig, error.SigInterrupt, error.Io,
        error.NoSpaceLeft, error.BadPerm, error.PipeFail, error.Unexpected,
    };
    for (a, all, i) for (b, all, j) holds((a == b) == (i == j));
}

fn error_numbers() {
    holds(ENOENT == 2 && EINTR == 4 && EIO == 5 && EAGAIN == 11 && ENOMEM == 12 && EACCES == 13 && EINVAL == 22);
    holds(EFBIG == 27 && ENOSPC == 28 && EPIPE == 32 && ERANGE == 34 && ENOSYS == 38 && EDQUOT == 122);
}

pub fn main(args: [][]u8) -> %void {
    c_types();
    stream_errors();
    error_numbers();
    var generator: Rand = rand_new(1);
    holds(generator.range_u64(7, 8) == 7);
    passed();
}
