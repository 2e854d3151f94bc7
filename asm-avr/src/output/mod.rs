//! A compiled program, and the forms in which it can be written.

mod elf;
mod hex;
mod listing;
mod report;

use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{LineTable, Loc};

use crate::isa::Inst;
use crate::{Memory, Stack};

#[derive(Clone, Debug)]
pub struct Firmware {
    pub chip: Chip,
    /// The address of the first byte of `flash`.
    pub origin: u32,
    pub flash: Vec<u8>,
    /// From address 0. It is empty if the program gives EEPROM no contents.
    pub eeprom: Vec<u8>,
    /// By memory, and then by address.
    pub symbols: Vec<Symbol>,
    pub stack: Stack,
    pub(crate) boot_loader_size: u32,
    pub(crate) code: Vec<Placed>,
    pub(crate) lines: LineTable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// In bytes, within its own memory.
    pub address: u32,
    pub size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    /// The vectors and the start-up code.
    Support,
    Function,
    /// Data in flash.
    Constant,
    /// Data in SRAM.
    Variable,
    Eeprom,
}

impl SymbolKind {
    pub fn memory(self) -> Memory {
        match self {
            SymbolKind::Support | SymbolKind::Function | SymbolKind::Constant => Memory::Flash,
            SymbolKind::Variable => Memory::Sram,
            SymbolKind::Eeprom => Memory::Eeprom,
        }
    }
}

/// An instruction at its byte address.
#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub address: u32,
    pub inst: Inst,
    pub loc: Loc,
    /// The byte address that it jumps to.
    pub destination: Option<u32>,
}

impl Firmware {
    fn symbols_in(&self, memory: Memory) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter().filter(move |symbol| symbol.kind.memory() == memory)
    }

    /// The bytes of a memory that code and static data take.
    pub fn size(&self, memory: Memory) -> u64 {
        let start = match memory {
            Memory::Flash => self.origin,
            Memory::Sram => self.chip.sram_start.into(),
            Memory::Eeprom => 0,
        };
        let ends = self.symbols_in(memory).map(|symbol| u64::from(symbol.address) + u64::from(symbol.size));
        ends.max().map_or(0, |end| end - u64::from(start))
    }
}
