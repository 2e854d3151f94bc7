//! The few registers of a chip that a host models.

use riftvm_bytecode::Module;
use riftvm_bytecode::chip::Chip;

use super::streams::Streams;
use crate::Stop;
use crate::memory::Memory;

/// Sees every byte that is loaded from or stored to an address below the chip's SRAM.
pub struct ChipModel;

impl ChipModel {
    pub fn new(_chip: &Chip) -> ChipModel {
        ChipModel
    }

    pub fn load(&mut self, address: u32, memory: &mut Memory, _streams: &mut Streams) -> Result<u8, Stop> {
        Ok(memory.load(address, 1)? as u8)
    }

    pub fn store(&mut self, address: u32, value: u8, memory: &mut Memory, _streams: &mut Streams) -> Result<(), Stop> {
        Ok(memory.store(address, 1, value.into())?)
    }
}

/// The first timer register or interrupt vector that a module uses, in words for a warning.
pub fn first_unmodelled_use(_module: &Module) -> Option<String> {
    None
}
