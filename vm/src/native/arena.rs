//! Where compiled code lives. A page is written once, then made executable, and never written again.

use super::mapping::{Mapping, PROT_EXEC, PROT_READ, PROT_WRITE};
use crate::layout::PAGE;

/// Small enough that any call within it is a direct one.
pub const ARENA_BYTES: usize = 1 << 30;

pub struct Arena {
    mapping: Mapping,
    used: usize,
}

impl Arena {
    pub fn new() -> Option<Arena> {
        Some(Arena { mapping: Mapping::reserve(ARENA_BYTES)?, used: 0 })
    }

    /// Where the next code will be.
    pub fn next_address(&self) -> usize {
        self.mapping.start() + self.used
    }

    /// False if the arena is full, or the system forbids executable memory.
    pub fn add(&mut self, code: &[u8]) -> bool {
        let length = code.len().next_multiple_of(PAGE as usize);
        // SAFETY: nothing refers to the pages past `used`, and they are writable during the copy.
        let is_added = length <= ARENA_BYTES - self.used
            && unsafe {
                self.mapping.protect(self.used, length, PROT_READ | PROT_WRITE) && {
                    std::ptr::copy_nonoverlapping(
                        code.as_ptr(),
                        std::ptr::with_exposed_provenance_mut(self.next_address()),
                        code.len(),
                    );
                    self.mapping.protect(self.used, length, PROT_READ | PROT_EXEC)
                }
            };
        self.used += if is_added { length } else { 0 };
        is_added
    }
}
