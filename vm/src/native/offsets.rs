//! Where generated code finds things. The build script reads this file too, and `context.rs`
//! checks it against the types.

// From the start of guest memory.
pub const HOST_STACK: i32 = -4096;
pub const GUEST_STACK: i32 = -4088;
pub const STACK_LIMIT: i32 = -4080;
pub const CALL_HOST: i32 = -4072;
pub const PROMOTE: i32 = -4064;
pub const DESCRIPTORS: i32 = -4056;
pub const FUNCTION_COUNT: i32 = -4048;
pub const SELF: i32 = -4040;
pub const TRANSFER: i32 = -2048;

// Within a descriptor.
pub const THREADED_CODE: i32 = 8;
pub const FRAME_BYTES: i32 = 16;
pub const COUNTDOWN: i32 = 20;
pub const SIGNATURE: i32 = 24;
pub const ID: i32 = 28;
pub const DESCRIPTOR_SHIFT: i8 = 5;

pub const ARGUMENTS: [u8; 6] = [7, 6, 1, 8, 9, 10];
/// In place of a block's number: the function is being called, not looping.
pub const ON_ENTRY: u32 = u32::MAX;
