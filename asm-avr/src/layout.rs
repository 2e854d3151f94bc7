//! Gives static data its addresses. That comes before any code is made, so addresses are plain numbers,
//! and the high byte of an address in a small array is often a constant.
//!
//! ```text
//!   flash   vectors | flash data | first values of SRAM | start-up | code
//!   SRAM    initialised | zeroed | uninitialised | heap ->         <- stack
//! ```

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{Data, DataFlags, DataId, Space};
use riftvm_ir::{Ssa, symbols};
use riftvm_opt::Program;

use crate::target::Target;

pub struct Layout {
    /// The objects that are used, by space and address.
    pub objects: Vec<DataId>,
    pub addresses: SecondaryMap<DataId, u32>,
    pub flash_data: Range<u32>,
    /// Where in SRAM the copy of the flash that follows `flash_data` goes.
    pub initialised: Range<u32>,
    pub zeroed: Range<u32>,
    pub static_end: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Flash,
    Initialised,
    Zeroed,
    Uninitialised,
    Eeprom,
}

pub fn is_blank(data: &Data) -> bool {
    data.relocs.is_empty() && data.bytes.iter().all(|&byte| byte == 0)
}

fn section(data: &Data) -> Section {
    match data.space {
        Space::Flash => Section::Flash,
        Space::Eeprom => Section::Eeprom,
        Space::Data if data.flags.contains(DataFlags::UNINITIALISED) => Section::Uninitialised,
        Space::Data if is_blank(data) => Section::Zeroed,
        Space::Data => Section::Initialised,
    }
}

impl Layout {
    pub fn new(program: &Program, target: &Target) -> Layout {
        let module = &program.module;
        let (_, used) = symbols::reachable(module, |id| program.bodies[id].iter().flat_map(Ssa::symbols));
        let members = |wanted: Section| used.iter().filter(move |&id| section(&module.data[id]) == wanted);
        let stored: u64 = members(Section::Flash)
            .chain(members(Section::Initialised))
            .map(|id| u64::from(module.data[id].size.max(1)))
            .sum();
        // Without vectors, only a jump over the data comes before it.
        let head = match stored {
            _ if target.vectors > 0 => target.vectors * target.chip.vector_size(),
            0 => 0,
            1..2048 => 2,
            _ => target.chip.vector_size(),
        };

        let (mut objects, mut addresses) = (Vec::new(), SecondaryMap::new());
        let mut place = |wanted: Section, start: u32| {
            let mut end = start;
            for id in members(wanted) {
                // No access needs alignment, so only what a program asked for beyond the natural is kept.
                let Data { size, align, .. } = module.data[id];
                addresses[id] = if align > 16 { end.checked_next_multiple_of(align).unwrap_or(end) } else { end };
                end = addresses[id].saturating_add(size);
                objects.push(id);
            }
            start..end
        };
        let flash_data = place(Section::Flash, target.origin + head);
        let initialised = place(Section::Initialised, target.chip.sram_start.into());
        let zeroed = place(Section::Zeroed, initialised.end);
        let static_end = place(Section::Uninitialised, zeroed.end).end;
        place(Section::Eeprom, 0);
        Layout { objects, addresses, flash_data, initialised, zeroed, static_end }
    }

    /// An address as the program sees it.
    pub fn value(&self, data: DataId, offset: i32) -> u64 {
        (i64::from(self.addresses[data] as u16) + i64::from(offset)) as u64
    }

    /// Where the start-up code begins.
    pub fn code_start(&self) -> u32 {
        (self.flash_data.end + self.initialised.len() as u32).next_multiple_of(2)
    }
}
