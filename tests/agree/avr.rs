//! Runs a module on a simulated chip.

#[path = "../avr/chip.rs"]
mod chip;

use std::process::Stdio;

use riftvm_asm_avr::Options;
use riftvm_bytecode::Verified;
use riftvm_bytecode::chip::Chip;

use crate::Outcome;

/// They differ in how they read flash, and in the width of the program counter. Smaller chips cannot hold these programs.
pub const CHIPS: [&str; 3] = ["atmega328p", "atmega1284p", "atmega2560"];
const TRAP_STATUS: u8 = 134;

/// `Ok(false)` if the program is more than the chip can hold.
pub fn agrees(module: Verified, chip: &str, expected: &Outcome) -> Result<bool, String> {
    let options = Options { baud: 2_000_000, ..Options::new(Chip::named(chip).unwrap()) };
    let firmware = match riftvm_asm_avr::compile(module, &options) {
        Ok(firmware) => firmware,
        Err(riftvm_asm_avr::Error::TooBig { .. }) => return Ok(false),
        Err(error) => return Err(error.to_string()),
    };
    let image = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&image, firmware.hex()).unwrap();
    let ended = chip::simulate(chip, image.path(), Stdio::null())?;
    if ended.status == TRAP_STATUS && ended.output.starts_with(b"out of memory") {
        return Ok(false);
    }
    if firmware.stack.unbounded.is_none() && ended.depth > firmware.stack.bytes {
        return Err(format!("it took {} bytes of stack, not at most {}", ended.depth, firmware.stack.bytes));
    }
    // A chip does not say which trap it was.
    if (&ended.output, ended.status) != (&expected.output, expected.status.clone().unwrap_or(TRAP_STATUS)) {
        return Err(format!("{:?} and status {}, expected {expected:?}", ended.output, ended.status));
    }
    Ok(true)
}
