// The standard streams, numbers as text, and random bytes.
//
// Imported names are not qualified, so nothing here may be `pub` that a program does not expect.

import "errno.zig";
import "syscall.zig";

pub const stdin_fileno = 0;
pub const stdout_fileno = 1;
pub const stderr_fileno = 2;

pub var stdin = InStream{.fd = stdin_fileno};
pub var stdout = OutStream{.fd = stdout_fileno};
pub var stderr = OutStream{.fd = stderr_fileno};

pub error Unexpected;
pub error DiskQuota;
pub error FileTooBig;
pub error SigInterrupt;
pub error Io;
pub error NoSpaceLeft;
pub error BadPerm;
pub error PipeFail;
pub error Invalid;
pub error BadFd;
pub error InvalidChar;
pub error Overflow;

/// The size of the buffer that the run time keeps for `stdout`.
const buffer_size = 4096;
/// The most bytes in a 64-bit number.
const longest_number = 20;

extern fn rt_format_u64(out: &u8, x: u64) -> isize;
extern fn rt_format_i64(out: &u8, x: i64) -> isize;

/// Standard output is buffered, and is not flushed at exit. Any other stream is written at once.
pub struct OutStream {
    fd: i32,

    /// Gives the length of `s`.
    pub fn print_str(os: &OutStream, s: []const u8) -> %isize {
        if (os.fd == stdout_fileno) {
            @sys_hold(s.ptr, s.len);
        } else {
            %return write_all(os.fd, s);
        }
        s.len
    }

    /// `print_str`, then `flush`. There is no formatting.
    pub fn printf(os: &OutStream, s: []const u8) -> %isize {
        %return os.print_str(s);
        %return os.flush();
        s.len
    }

    /// Gives the length of the text.
    pub fn print_u64(os: &OutStream, x: u64) -> %isize {
        var digits: [longest_number]u8 = undefined;
        os.print_number(digits[0...buf_print_u64(digits, x)])
    }

    /// Gives the length of the text.
    pub fn print_i64(os: &OutStream, x: i64) -> %isize {
        var digits: [longest_number]u8 = undefined;
        os.print_number(digits[0...buf_print_i64(digits, x)])
    }

    pub fn flush(os: &OutStream) -> %void {
        if (os.fd == stdout_fileno) @sys_release();
    }

    /// A number is never split between two writes.
    fn print_number(os: &OutStream, text: []const u8) -> %isize {
        if (buffer_size - @sys_held() <= longest_number) %return os.flush();
        os.print_str(text)
    }
}

pub struct InStream {
    fd: i32,

    /// One read. Gives how many bytes it got, which is 0 at the end.
    pub fn read(is: &InStream, buf: []u8) -> %isize {
        const count = read(is.fd, buf.ptr, buf.len);
        if (count >= 0) return count;
        switch (-count) {
            EBADF => error.BadFd,
            EINTR => error.SigInterrupt,
            EIO => error.Io,
            else => error.Unexpected,
        }
    }
}

fn write_all(fd: isize, bytes: []const u8) -> %void {
    var rest = bytes;
    while (rest.len > 0) {
        const count = write(fd, rest.ptr, rest.len);
        if (count <= 0) return write_error(-count);
        rest = rest[count...]const;
    }
}

fn write_error(number: isize) -> error {
    switch (number) {
        EDQUOT => error.DiskQuota,
        EFBIG => error.FileTooBig,
        EINTR => error.SigInterrupt,
        EIO => error.Io,
        ENOSPC => error.NoSpaceLeft,
        EPERM => error.BadPerm,
        EPIPE => error.PipeFail,
        else => error.Unexpected,
    }
}

/// Fills `buf` from the system.
pub fn os_get_random_bytes(buf: []u8) -> %void {
    var rest = buf;
    while (rest.len > 0) {
        const count = getrandom(rest.ptr, rest.len, 0);
        if (count == -EINTR) return error.SigInterrupt;
        if (count <= 0) return error.Unexpected;
        rest = rest[count...];
    }
}

/// The digits are `0` to `9`, then letters of either case. Empty text gives 0.
pub fn parse_u64(buf: []u8, radix: u8) -> %u64 {
    var value: u64 = 0;
    for (c, buf) {
        const digit = digit_value(c) ?? return error.InvalidChar;
        if (digit >= radix) return error.InvalidChar;
        if (@mul_with_overflow(u64, value, radix, &value)) return error.Overflow;
        if (@add_with_overflow(u64, value, digit, &value)) return error.Overflow;
    }
    value
}

fn digit_value(c: u8) -> ?u8 {
    switch (c) {
        '0'...'9' => c - '0',
        'A'...'Z' => c - 'A' + 10,
        'a'...'z' => c - 'a' + 10,
        else => null,
    }
}

/// Writes `x` in decimal at the start of `out`, and gives the length.
pub fn buf_print_u64(out: []u8, x: u64) -> isize {
    rt_format_u64(out.ptr, x)
}

/// Writes `x` in decimal at the start of `out`, and gives the length.
pub fn buf_print_i64(out: []u8, x: i64) -> isize {
    rt_format_i64(out.ptr, x)
}
