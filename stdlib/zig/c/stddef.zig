// C's <stddef.h>.

pub const c_void = u8;
pub const size_t = c_ulong;
pub const ptrdiff_t = c_long;
