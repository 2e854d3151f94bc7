// C's <unistd.h>.

import "c/stddef.zig";

pub const ssize_t = c_long;
pub const off_t = c_long;

pub extern fn read(fd: c_int, buffer: ?&c_void, count: size_t) -> ssize_t;
pub extern fn write(fd: c_int, bytes: ?&const c_void, count: size_t) -> ssize_t;
pub extern fn lseek(fd: c_int, offset: off_t, whence: c_int) -> off_t;
pub extern fn close(fd: c_int) -> c_int;
pub extern fn unlink(path: ?&const u8) -> c_int;
pub extern fn getpid() -> c_int;
pub extern fn usleep(microseconds: c_uint) -> c_int;
