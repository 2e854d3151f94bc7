//! The allocator behind `alloc` and `free`.
//!
//! A block has an 8-byte header before its address, which holds the size that was asked for. Blocks
//! up to 32 KiB come from a free list for each size class; a free one's header has the next one's
//! address in its low half and all ones in its high half. The lists start in the control words, so
//! that prepared code can take and return small blocks by itself. Larger blocks are runs of pages,
//! which go back to the system when freed, and so cost nothing until they are touched.

use std::collections::{BTreeMap, BTreeSet};

use crate::TrapKind;
use crate::layout::{FREE_LISTS, LIVE_BYTES, PAGE, PEAK_BYTES};
use crate::memory::Memory;

pub const HEADER: u32 = 8;
/// Up to this size the classes are 16 bytes apart, and prepared code handles the block.
pub const SMALL: u64 = 248;
const MEDIUM: u64 = 32 * 1024 - HEADER as u64;
const FREE_MARK: u64 = (u32::MAX as u64) << 32;

/// Bytes that the program had asked for and not yet freed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HeapStats {
    pub peak: u64,
    pub live: u64,
}

/// The class of a request of at most [`MEDIUM`] bytes, and the size of its blocks with their headers.
pub fn size_class(size: u64) -> (u32, u32) {
    let total = size as u32 + HEADER;
    if size <= SMALL {
        return (total.div_ceil(16), total.next_multiple_of(16));
    }
    // Four classes to each doubling, from 256 bytes on.
    let doubling = (total - 1).ilog2();
    let step = 1 << (doubling - 2);
    (12 + 4 * (doubling - 8) + total.div_ceil(step), total.next_multiple_of(step))
}

pub fn free_list(class: u32) -> u32 {
    FREE_LISTS + 4 * class
}

pub struct Heap {
    /// Pages from here on have never been handed out.
    top: u32,
    /// Free runs of pages, all zero: the length of each by its start, and the same as (length, start).
    runs: BTreeMap<u32, u32>,
    runs_by_length: BTreeSet<(u32, u32)>,
    /// The length of each run in use as one block, by its start.
    large: BTreeMap<u32, u32>,
}

impl Heap {
    pub fn new(start: u32) -> Heap {
        Heap { top: start, runs: BTreeMap::new(), runs_by_length: BTreeSet::new(), large: BTreeMap::new() }
    }

    /// A zeroed block, or 0.
    pub fn alloc(&mut self, memory: &mut Memory, size: u64) -> Result<u32, TrapKind> {
        let block = if size <= MEDIUM {
            self.take_from_list(memory, size)?
        } else {
            self.map(memory, size.saturating_add(HEADER.into())).map(|start| start + HEADER)
        };
        let Some(block) = block else { return Ok(0) };
        memory.store(block.wrapping_sub(HEADER), 8, size)?;
        count(memory, size)?;
        Ok(block)
    }

    pub fn free(&mut self, memory: &mut Memory, block: u32) -> Result<(), TrapKind> {
        if block == 0 {
            return Ok(());
        }
        let header = block.wrapping_sub(HEADER);
        let size = memory.load(header, 8)?;
        let was_large = header.is_multiple_of(PAGE) && self.unmap(memory, header);
        if !was_large {
            // A large block that was freed before reads as zero, at the start of a free run.
            if size > MEDIUM || self.is_free_page(header) {
                return Err(TrapKind::BadFree(block));
            }
            let list = free_list(size_class(size).0);
            memory.store(header, 8, FREE_MARK | memory.load(list, 4)?)?;
            memory.store(list, 4, block.into())?;
        }
        count(memory, size.wrapping_neg())
    }

    pub fn block_size(memory: &Memory, block: u32) -> Result<u64, TrapKind> {
        memory.load(block.wrapping_sub(HEADER), 8)
    }

    pub fn stats(memory: &Memory) -> HeapStats {
        HeapStats { peak: memory.load(PEAK_BYTES, 8).unwrap_or(0), live: memory.load(LIVE_BYTES, 8).unwrap_or(0) }
    }

    /// Whole zeroed pages.
    pub fn map(&mut self, memory: &mut Memory, size: u64) -> Option<u32> {
        let length = u32::try_from(size).ok()?.checked_next_multiple_of(PAGE)?;
        let start = self.take_pages(memory, length)?;
        self.large.insert(start, length);
        Some(start)
    }

    /// Gives back what `map` gave. False if `start` is no such address.
    pub fn unmap(&mut self, memory: &mut Memory, mut start: u32) -> bool {
        let Some(mut length) = self.large.remove(&start) else { return false };
        memory.discard(start, length);
        if let Some((&before, &gap)) =
            self.runs.range(..start).next_back().filter(|&(before, gap)| before + gap == start)
        {
            self.remove_run(before, gap);
            (start, length) = (before, length + gap);
        }
        if let Some(&gap) = self.runs.get(&(start + length)) {
            self.remove_run(start + length, gap);
            length += gap;
        }
        if start + length == self.top {
            self.top = start
        } else {
            self.add_run(start, length)
        }
        true
    }

    fn is_free_page(&self, address: u32) -> bool {
        address >= self.top
            || self.runs.range(..=address).next_back().is_some_and(|(start, length)| address < start + length)
    }

    fn take_from_list(&mut self, memory: &mut Memory, size: u64) -> Result<Option<u32>, TrapKind> {
        let (class, stride) = size_class(size);
        let list = free_list(class);
        let block = memory.load(list, 4)? as u32;
        if block != 0 {
            memory.store(list, 4, memory.load(block.wrapping_sub(HEADER), 4)?)?;
            memory.bytes_mut(block, (stride - HEADER).into())?.fill(0);
            return Ok(Some(block));
        }
        // Cut fresh pages into blocks: the first is the answer, and the rest make the list.
        let length = (8 * stride).next_multiple_of(2 * PAGE);
        let Some(start) = self.take_pages(memory, length) else { return Ok(None) };
        let mut next = 0;
        for index in (1..length / stride).rev() {
            let header = start + index * stride;
            memory.store(header, 8, FREE_MARK | next)?;
            next = (header + HEADER).into();
        }
        memory.store(list, 4, next)?;
        Ok(Some(start + HEADER))
    }

    /// The best-fitting free run, or else new pages.
    fn take_pages(&mut self, memory: &mut Memory, length: u32) -> Option<u32> {
        if let Some(&(found, start)) = self.runs_by_length.range((length, 0)..).next() {
            self.remove_run(start, found);
            if found > length {
                self.add_run(start + length, found - length);
            }
            return Some(start);
        }
        let end = self.top.checked_add(length).filter(|&end| end <= memory.limit())?;
        // Growing is a system call, so take a little more. It also lets a program read just past a block.
        const AHEAD: u32 = 64 * PAGE;
        if end.saturating_add(PAGE) > memory.end() && !memory.grow_to(end.saturating_add(AHEAD).min(memory.limit())) {
            return None;
        }
        Some(std::mem::replace(&mut self.top, end))
    }

    fn add_run(&mut self, start: u32, length: u32) {
        self.runs.insert(start, length);
        self.runs_by_length.insert((length, start));
    }

    fn remove_run(&mut self, start: u32, length: u32) {
        self.runs.remove(&start);
        self.runs_by_length.remove(&(length, start));
    }
}

fn count(memory: &mut Memory, change: u64) -> Result<(), TrapKind> {
    let live = memory.load(LIVE_BYTES, 8)?.wrapping_add(change);
    memory.store(LIVE_BYTES, 8, live)?;
    memory.store(PEAK_BYTES, 8, memory.load(PEAK_BYTES, 8)?.max(live))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::CONTROL;

    fn fresh() -> (Heap, Memory) {
        let mut memory = Memory::plain(CONTROL, 1 << 24, 1 << 24).unwrap();
        assert!(memory.grow_to(CONTROL + PAGE));
        (Heap::new(CONTROL + PAGE), memory)
    }

    #[test]
    fn classes_grow_with_their_sizes() {
        for size in 1..=MEDIUM {
            let ((before, smaller), (class, stride)) = (size_class(size - 1), size_class(size));
            assert!(u64::from(stride) >= size + 8);
            assert_eq!(class, before + u32::from(stride > smaller));
        }
    }

    #[test]
    fn blocks_are_reused_and_zeroed() {
        let (mut heap, mut memory) = fresh();
        for size in [1, 24, 3000, 100_000] {
            let block = heap.alloc(&mut memory, size).unwrap();
            memory.bytes_mut(block, size).unwrap().fill(7);
            heap.free(&mut memory, block).unwrap();
            assert_eq!(heap.free(&mut memory, block), Err(TrapKind::BadFree(block)));
            assert_eq!(heap.alloc(&mut memory, size), Ok(block));
            assert!(memory.bytes(block, size).unwrap().iter().all(|&byte| byte == 0));
        }
        assert_eq!(Heap::stats(&memory), HeapStats { peak: 103_025, live: 103_025 });
    }

    #[test]
    fn neighbouring_runs_merge() {
        let (mut heap, mut memory) = fresh();
        let blocks = [0; 4].map(|_| heap.alloc(&mut memory, 3 << 20).unwrap());
        assert_eq!(heap.alloc(&mut memory, 8 << 20), Ok(0));
        [0, 2, 1].into_iter().for_each(|index| heap.free(&mut memory, blocks[index]).unwrap());
        assert_eq!(heap.alloc(&mut memory, 8 << 20), Ok(blocks[0]));
    }
}
