//! The evaluator's address space: a stack and a heap, each checked at every access.

use rustc_hash::FxHashMap;

use super::Fault;

/// For the stack, the heap and the registers together.
pub const MOST_BYTES: usize = 256 << 20;

const STACK: u64 = 0x1000_0000;
const HEAP: u64 = 0x4000_0000;
const GRAIN: u64 = 16;

#[derive(Default)]
pub struct Memory {
    /// It never shrinks, so a constant can be read from the frame that made it.
    stack: Vec<u8>,
    heap: Vec<u8>,
    /// What the machine's registers and frames take.
    pub overhead: usize,
    block_sizes: FxHashMap<u64, u64>,
    free_by_size: FxHashMap<u64, Vec<u64>>,
}

impl Memory {
    pub fn check_room(&self, more: u64) -> Result<(), Fault> {
        let used = self.stack.len() + self.heap.len() + self.overhead;
        if more.saturating_add(used as u64) <= MOST_BYTES as u64 { Ok(()) } else { Err(Fault::OutOfMemory) }
    }

    /// The address of stack memory that starts `*depth` bytes in. The depth moves past it.
    pub fn push(&mut self, depth: &mut u64, size: u32) -> Result<u64, Fault> {
        let address = STACK + *depth;
        *depth += u64::from(size).next_multiple_of(GRAIN);
        if let Some(more) = depth.checked_sub(self.stack.len() as u64) {
            self.check_room(more)?;
            self.stack.resize(*depth as usize, 0);
        }
        Ok(address)
    }

    /// A zeroed block.
    pub fn allocate(&mut self, size: u64) -> Result<u64, Fault> {
        self.check_room(size.min(MOST_BYTES as u64 + 1).saturating_sub(self.heap.len() as u64))?;
        // Eight sizes for each power of two, so that freed blocks are used again.
        let size = size.max(1).next_multiple_of((size.next_power_of_two() / 8).max(GRAIN));
        if let Some(address) = self.free_by_size.get_mut(&size).and_then(Vec::pop) {
            self.bytes_mut(address, size)?.fill(0);
            return Ok(address);
        }
        self.check_room(size)?;
        let address = HEAP + self.heap.len() as u64;
        self.heap.resize(self.heap.len() + size as usize, 0);
        self.block_sizes.insert(address, size);
        Ok(address)
    }

    pub fn free(&mut self, address: u64) {
        if let Some(&size) = self.block_sizes.get(&address) {
            self.free_by_size.entry(size).or_default().push(address);
        }
    }

    /// Whether it is in the heap, and where in its region.
    fn locate(address: u64, length: u64) -> (bool, std::ops::Range<usize>) {
        let address = u64::from(address as u32);
        let start = if length == 0 { 0 } else { address.wrapping_sub(if address >= HEAP { HEAP } else { STACK }) };
        (address >= HEAP, start as usize..start.saturating_add(length) as usize)
    }

    pub fn bytes(&self, address: u64, length: u64) -> Result<&[u8], Fault> {
        let (is_heap, range) = Memory::locate(address, length);
        if is_heap { &self.heap } else { &self.stack }.get(range).ok_or_else(|| "invalid memory access".into())
    }

    pub fn bytes_mut(&mut self, address: u64, length: u64) -> Result<&mut [u8], Fault> {
        let (is_heap, range) = Memory::locate(address, length);
        if is_heap { &mut self.heap } else { &mut self.stack }
            .get_mut(range)
            .ok_or_else(|| "invalid memory access".into())
    }

    pub fn load(&self, address: u64, length: u32) -> Result<u64, Fault> {
        let mut bytes = [0; 8];
        bytes[..length as usize].copy_from_slice(self.bytes(address, length.into())?);
        Ok(u64::from_le_bytes(bytes))
    }

    pub fn store(&mut self, address: u64, length: u32, value: u64) -> Result<(), Fault> {
        self.bytes_mut(address, length.into())
            .map(|bytes| bytes.copy_from_slice(&value.to_le_bytes()[..length as usize]))
    }
}
