// C's <fcntl.h>.

pub extern fn open(path: ?&const u8, flags: c_int, mode: c_uint) -> c_int;
