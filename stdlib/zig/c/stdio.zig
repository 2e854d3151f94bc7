// C's <stdio.h>.

import "c/stddef.zig";

pub extern fn printf(format: ?&const u8, ...) -> c_int;
pub extern fn dprintf(fd: c_int, format: ?&const u8, ...) -> c_int;
pub extern fn sprintf(buffer: ?&u8, format: ?&const u8, ...) -> c_int;
pub extern fn snprintf(buffer: ?&u8, size: size_t, format: ?&const u8, ...) -> c_int;
pub extern fn puts(text: ?&const u8) -> c_int;
pub extern fn putchar(c: c_int) -> c_int;
pub extern fn getchar() -> c_int;
