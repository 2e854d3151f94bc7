//! Address space from the kernel.

use std::ffi::c_void;

pub use libc::{PROT_EXEC, PROT_READ, PROT_WRITE};

/// Pages that cannot be touched until they are given rights, and cost nothing until then.
pub struct Mapping {
    start: usize,
    length: usize,
}

impl Mapping {
    pub fn reserve(length: usize) -> Option<Mapping> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the kernel picks the address, so nothing that exists is replaced.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, libc::PROT_NONE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Mapping { start: start.expose_provenance(), length })
    }

    pub fn start(&self) -> usize {
        self.start
    }

    fn range(&self, offset: usize, length: usize) -> *mut c_void {
        assert!(offset <= self.length && length <= self.length - offset, "the range is outside the mapping");
        std::ptr::with_exposed_provenance_mut(self.start + offset)
    }

    /// Sets the rights of whole pages.
    ///
    /// # Safety
    /// Nothing may still use the range in a way that the new rights forbid.
    pub unsafe fn protect(&self, offset: usize, length: usize, rights: i32) -> bool {
        // SAFETY: the range is ours, and the caller vouches for its users.
        unsafe { libc::mprotect(self.range(offset, length), length, rights) == 0 }
    }

    /// Lets whole pages be read and written.
    pub fn open(&mut self, offset: usize, length: usize) -> bool {
        // SAFETY: this is never called for code, so it only adds rights.
        unsafe { self.protect(offset, length, PROT_READ | PROT_WRITE) }
    }

    /// Gives whole pages back to the kernel. They read as zero afterwards.
    pub fn discard(&mut self, offset: usize, length: usize) -> bool {
        // SAFETY: the range is ours, and the exclusive borrow means that no slice of it is alive.
        unsafe { libc::madvise(self.range(offset, length), length, libc::MADV_DONTNEED) == 0 }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and whatever pointed into it is owned with it.
        unsafe { libc::munmap(self.range(0, self.length), self.length) };
    }
}
