// C's <stdint.h>.

pub const int8_t = i8;
pub const int16_t = i16;
pub const int32_t = i32;
pub const int64_t = i64;
pub const uint8_t = u8;
pub const uint16_t = u16;
pub const uint32_t = u32;
pub const uint64_t = u64;
pub const intptr_t = isize;
pub const uintptr_t = usize;
