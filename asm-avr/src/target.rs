//! What code generation needs to know about the chip, and about the program as a whole.

use riftvm_bytecode::chip::Chip;

#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub chip: Chip,
    pub has_mul: bool,
    pub has_movw: bool,
    /// The flash byte address at which the image starts.
    pub origin: u32,
    /// Whether that is beyond the reach of `lpm`, as a large chip's boot loader is.
    pub has_far_data: bool,
    /// Whether the program may ever enable interrupts.
    pub has_interrupts: bool,
    /// How many entries the vector table needs: none but the first, or all.
    pub vectors: u32,
}

impl Target {
    pub fn new(chip: Chip, origin: u32, has_interrupts: bool) -> Target {
        let all = chip.vectors().map(|(_, number)| u32::from(number) + 1).max();
        Target {
            chip,
            has_mul: chip.has_mul(),
            has_movw: chip.has_movw(),
            origin,
            has_far_data: origin > 0xFFFF,
            has_interrupts,
            vectors: all.filter(|_| has_interrupts).unwrap_or(0),
        }
    }

    /// Whether function values need EIND to complete them.
    pub fn has_far_code(&self) -> bool {
        self.origin > 0x1_FFFF
    }
}
