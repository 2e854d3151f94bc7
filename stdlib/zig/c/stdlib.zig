// C's <stdlib.h>.

import "c/stddef.zig";

pub extern fn malloc(size: size_t) -> ?&c_void;
pub extern fn calloc(count: size_t, size: size_t) -> ?&c_void;
pub extern fn realloc(block: ?&c_void, size: size_t) -> ?&c_void;
pub extern fn free(block: ?&c_void);

pub extern fn exit(status: c_int) -> unreachable;
pub extern fn abort() -> unreachable;
pub extern fn getenv(name: ?&const u8) -> ?&u8;

pub extern fn abs(x: c_int) -> c_int;
pub extern fn labs(x: c_long) -> c_long;
pub extern fn llabs(x: c_longlong) -> c_longlong;
pub extern fn rand() -> c_int;
pub extern fn srand(seed: c_uint);

pub extern fn atoi(text: ?&const u8) -> c_int;
pub extern fn atol(text: ?&const u8) -> c_long;
pub extern fn atoll(text: ?&const u8) -> c_longlong;
pub extern fn atof(text: ?&const u8) -> f64;
pub extern fn strtol(text: ?&const u8, end: ?&?&u8, base: c_int) -> c_long;
pub extern fn strtoll(text: ?&const u8, end: ?&?&u8, base: c_int) -> c_longlong;
pub extern fn strtoul(text: ?&const u8, end: ?&?&u8, base: c_int) -> c_ulong;
pub extern fn strtoull(text: ?&const u8, end: ?&?&u8, base: c_int) -> c_ulonglong;
pub extern fn strtod(text: ?&const u8, end: ?&?&u8) -> f64;
