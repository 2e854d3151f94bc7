// C's <string.h>.

import "c/stddef.zig";

pub extern fn strlen(text: ?&const u8) -> size_t;
pub extern fn strnlen(text: ?&const u8, limit: size_t) -> size_t;
pub extern fn strcmp(a: ?&const u8, b: ?&const u8) -> c_int;
pub extern fn strncmp(a: ?&const u8, b: ?&const u8, limit: size_t) -> c_int;
pub extern fn strcpy(target: ?&u8, source: ?&const u8) -> ?&u8;
pub extern fn strncpy(target: ?&u8, source: ?&const u8, count: size_t) -> ?&u8;
pub extern fn strcat(target: ?&u8, source: ?&const u8) -> ?&u8;
pub extern fn strncat(target: ?&u8, source: ?&const u8, limit: size_t) -> ?&u8;
pub extern fn strdup(text: ?&const u8) -> ?&u8;
pub extern fn strndup(text: ?&const u8, limit: size_t) -> ?&u8;
pub extern fn strchr(text: ?&const u8, c: c_int) -> ?&u8;
pub extern fn strrchr(text: ?&const u8, c: c_int) -> ?&u8;
pub extern fn strstr(text: ?&const u8, part: ?&const u8) -> ?&u8;
pub extern fn strspn(text: ?&const u8, accepted: ?&const u8) -> size_t;
pub extern fn strcspn(text: ?&const u8, rejected: ?&const u8) -> size_t;

pub extern fn memcpy(target: ?&c_void, source: ?&const c_void, count: size_t) -> ?&c_void;
pub extern fn memmove(target: ?&c_void, source: ?&const c_void, count: size_t) -> ?&c_void;
pub extern fn memset(target: ?&c_void, byte: c_int, count: size_t) -> ?&c_void;
pub extern fn memcmp(a: ?&const c_void, b: ?&const c_void, count: size_t) -> c_int;
pub extern fn memchr(bytes: ?&const c_void, byte: c_int, count: size_t) -> ?&c_void;
