//! Where things lie in a guest's 32-bit address space.
//!
//! ```text
//!   0         unmapped; for a chip module, the chip's data space
//!   0x10000   the control words: stack pointer, heap counters, free lists
//!   0x20000   flash   } only if the module has a use for them
//!   0x40000   EEPROM  }
//!             static data
//!             the stack of slots, which grows down towards the data
//!             the heap, which grows up
//!             unmapped
//! ```
//!
//! A guest can overwrite the control words, and harms only itself: every address that comes from
//! them is checked like any other.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{DataFlags, DataId, Function, Module, Operand, Space};

use crate::TrapKind;
use crate::memory::Memory;

pub const PAGE: u32 = 4096;
pub const CONTROL: u32 = 0x1_0000;
pub const STACK_POINTER: u32 = CONTROL;
pub const LIVE_BYTES: u32 = CONTROL + 8;
pub const PEAK_BYTES: u32 = CONTROL + 16;
/// The first free block of each size class, 4 bytes each.
pub const FREE_LISTS: u32 = CONTROL + 64;
pub const FLASH: u32 = 0x2_0000;
pub const EEPROM: u32 = 0x4_0000;
const CHIP_SPACE: u32 = 0x1_0000;

pub struct Layout {
    addresses: SecondaryMap<DataId, u32>,
    /// The lowest address that may be touched.
    pub start: u32,
    /// The end of the static data, and so the lowest address of the stack.
    pub data_end: u32,
    /// Addresses below this are a chip's registers. 0 for a host's program.
    pub io_end: u32,
    has_chip_spaces: bool,
}

/// Where address 0 of a space lies in guest memory.
pub fn space_base(space: Space) -> u32 {
    match space {
        Space::Data => 0,
        Space::Flash => FLASH,
        Space::Eeprom => EEPROM,
    }
}

impl Layout {
    pub fn new(module: &Module, chip: Option<&Chip>) -> Layout {
        let in_code = module.functions.values().flat_map(Function::insts).filter_map(|inst| Some(inst.access()?.space));
        let mut spaces = module.data.values().map(|data| data.space).chain(in_code);
        let has_chip_spaces = chip.is_some() || spaces.any(|space| space != Space::Data);
        let io_end = chip.map_or(0, |chip| chip.sram_start.into());

        // Flash starts past 0, so that no object there has the null address.
        let (mut sram, mut flash, mut eeprom) = (io_end, 2, 0);
        let mut host = if has_chip_spaces { EEPROM + 2 * CHIP_SPACE } else { CONTROL + PAGE };
        let mut addresses = SecondaryMap::with_capacity(module.data.len());
        for (id, data) in &module.data {
            let next = match data.space {
                Space::Flash => &mut flash,
                Space::Eeprom => &mut eeprom,
                Space::Data if chip.is_some() && sram + data.align + data.size < CHIP_SPACE => &mut sram,
                Space::Data => &mut host,
            };
            addresses[id] = u32::next_multiple_of(*next, data.align);
            *next = addresses[id] + data.size.max(1);
        }
        let start = if chip.is_some() { 0 } else { CONTROL };
        // Programs read a little past the end of their data, and get away with it elsewhere.
        Layout { addresses, start, data_end: (host + PAGE).next_multiple_of(PAGE), io_end, has_chip_spaces }
    }

    /// The number that a constant, a data address or a function value stands for.
    pub fn constant(&self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Imm(bits) => Some(bits),
            Operand::Data(data, offset) => Some(u64::from(self.addresses[data]).wrapping_add_signed(offset.into())),
            Operand::Func(function) => Some(function.index() as u64 + 1),
            Operand::Reg(_) | Operand::Slot(..) => None,
        }
    }

    /// Puts the static data in fresh memory.
    pub fn initialise(&self, module: &Module, memory: &mut Memory) -> Result<(), TrapKind> {
        const ERASED: u8 = 0xFF;
        if self.has_chip_spaces {
            memory.bytes_mut(EEPROM, CHIP_SPACE.into())?.fill(ERASED);
        }
        for (id, data) in module.data.iter().filter(|(_, data)| !data.flags.contains(DataFlags::UNINITIALISED)) {
            let object = memory.bytes_mut(space_base(data.space) + self.addresses[id], data.size.into())?;
            if data.space == Space::Eeprom {
                object.fill(0);
            }
            object[..data.bytes.len()].copy_from_slice(&data.bytes);
            for reloc in &data.relocs {
                let (value, size) = (self.constant(reloc.target).unwrap_or(0), reloc.ty.bytes() as usize);
                object[reloc.offset as usize..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
            }
        }
        Ok(())
    }
}
