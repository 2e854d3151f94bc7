// The heap.

/// A zeroed block, or null if there is no room.
pub fn malloc(bytes: isize) -> ?&u8 {
    const address = @sys_alloc(bytes);
    if (address == 0) null else (&u8)(address)
}

pub fn free(ptr: &u8) {
    @sys_free(ptr);
}
