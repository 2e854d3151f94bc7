//! A guest's memory, as the host sees it: one range of addresses that grows at its top.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::NonNull;

use crate::TrapKind;
use crate::layout::PAGE;

/// No guest address lies above this, so that "address plus a little" never wraps.
pub const MOST_BYTES: u32 = 0xFFFF_0000;

pub struct Memory {
    /// Where guest address 0 would be.
    base: NonNull<u8>,
    /// The guest may touch `start..end`, and `end` may grow to `limit`.
    start: u32,
    end: u32,
    limit: u32,
    backing: Backing,
}

enum Backing {
    /// A zeroed allocation. Only checked accesses may use it.
    Plain(Layout),
    /// All 4 GiB are reserved, and what the guest may not touch faults.
    #[cfg(native)]
    Guarded(crate::native::Space),
}

// SAFETY: the memory is owned by this value alone, and is reached only through it.
unsafe impl Send for Memory {}

impl Memory {
    /// Memory for the portable interpreter: as much as can be had, from `least` up to `limit` bytes.
    pub fn plain(start: u32, least: u32, mut limit: u32) -> Option<Memory> {
        loop {
            let layout = Layout::from_size_align(limit as usize, 1).ok();
            // SAFETY: the size is not zero, since it is at least the static data's end. The system's
            // allocator is asked because it maps a large block lazily, whatever the global one does.
            let block = layout.and_then(|layout| NonNull::new(unsafe { System.alloc_zeroed(layout) }));
            match (block, layout) {
                (Some(base), Some(layout)) => {
                    return Some(Memory { base, start, end: start, limit, backing: Backing::Plain(layout) });
                }
                _ if limit <= least => return None,
                _ => limit = (limit / 2).max(least),
            }
        }
    }

    /// Memory for generated code, with a native stack of `stack_bytes` beside it.
    #[cfg(native)]
    pub fn guarded(start: u32, limit: u32, stack_bytes: u32) -> Option<Memory> {
        let space = crate::native::Space::reserve(stack_bytes as usize)?;
        Some(Memory { base: space.guest_base(), start, end: start, limit, backing: Backing::Guarded(space) })
    }

    #[cfg(native)]
    pub fn space(&self) -> Option<&crate::native::Space> {
        if let Backing::Guarded(space) = &self.backing { Some(space) } else { None }
    }

    pub fn end(&self) -> u32 {
        self.end
    }

    pub fn limit(&self) -> u32 {
        self.limit
    }

    /// Lets the guest touch everything below `end`, a multiple of the page size. New bytes are zero.
    pub fn grow_to(&mut self, end: u32) -> bool {
        if end > self.limit {
            return false;
        }
        #[cfg(native)]
        if let Backing::Guarded(space) = &mut self.backing
            && end > self.end
            && !space.open(self.end, end - self.end)
        {
            return false;
        }
        self.end = self.end.max(end);
        true
    }

    /// Zeroes whole pages without making more of them resident.
    pub fn discard(&mut self, address: u32, length: u32) {
        // A short run is likely to be used again soon, and clearing it is cheaper than faulting it back in.
        #[cfg(native)]
        if let Backing::Guarded(space) = &mut self.backing
            && length > 256 << 10
            && space.discard(address, length)
        {
            return;
        }
        let Ok(bytes) = self.bytes_mut(address, length.into()) else { return };
        bytes.chunks_mut(PAGE as usize).filter(|page| **page != [0; PAGE as usize]).for_each(|page| page.fill(0));
    }

    #[inline]
    fn checked(&self, address: u32, length: u64) -> Result<*mut u8, TrapKind> {
        if length == 0 {
            return Ok(self.base.as_ptr());
        }
        if address < self.start || length > self.end.saturating_sub(address).into() {
            return Err(TrapKind::BadAddress(if address < self.start { address } else { address.max(self.end) }));
        }
        Ok(self.base.as_ptr().wrapping_add(address as usize))
    }

    #[inline]
    pub fn bytes(&self, address: u32, length: u64) -> Result<&[u8], TrapKind> {
        // SAFETY: the range is accessible and initialised, and no guest code runs while `self` is borrowed.
        Ok(unsafe { std::slice::from_raw_parts(self.checked(address, length)?, length as usize) })
    }

    #[inline]
    pub fn bytes_mut(&mut self, address: u32, length: u64) -> Result<&mut [u8], TrapKind> {
        // SAFETY: as for `bytes`, and the borrow is exclusive.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.checked(address, length)?, length as usize) })
    }

    /// Reads an integer of up to 8 bytes.
    #[inline]
    pub fn load(&self, address: u32, size: u32) -> Result<u64, TrapKind> {
        Ok(match *self.bytes(address, size.into())? {
            [a] => a.into(),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            ref bytes => bytes.try_into().map_or(0, u64::from_le_bytes),
        })
    }

    #[inline]
    pub fn store(&mut self, address: u32, size: u32, value: u64) -> Result<(), TrapKind> {
        self.write(address, &value.to_le_bytes()[..size as usize])
    }

    #[inline]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), TrapKind> {
        self.bytes_mut(address, bytes.len() as u64)?.copy_from_slice(bytes);
        Ok(())
    }

    /// The ranges may overlap.
    pub fn copy(&mut self, to: u32, from: u32, length: u64) -> Result<(), TrapKind> {
        let (source, destination) = (self.checked(from, length)?, self.checked(to, length)?);
        // SAFETY: both ranges are accessible, and `copy` allows them to overlap.
        unsafe { std::ptr::copy(source, destination, length as usize) };
        Ok(())
    }

    /// The bytes from `address` up to a NUL.
    pub fn c_string(&self, address: u32) -> Result<&[u8], TrapKind> {
        let rest = self.bytes(address, self.end.saturating_sub(address).max(1).into())?;
        rest.iter().position(|&byte| byte == 0).map(|length| &rest[..length]).ok_or(TrapKind::BadAddress(self.end))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        match self.backing {
            // SAFETY: `plain` got this block from the same allocator, with this layout.
            Backing::Plain(layout) => unsafe { System.dealloc(self.base.as_ptr(), layout) },
            #[cfg(native)]
            Backing::Guarded(_) => {}
        }
    }
}
