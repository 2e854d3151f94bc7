//! Why a program cannot be compiled for a chip.

use std::fmt::{self, Write};

use riftvm_bytecode::chip::Chip;

use crate::select::Selection;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    Flash,
    Sram,
    Eeprom,
}

impl fmt::Display for Memory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Memory::Flash => "flash",
            Memory::Sram => "SRAM",
            Memory::Eeprom => "EEPROM",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the module has no `main`, so there is no program to compile")]
    NoEntry,
    #[error("the program is written for the {written_for}, not for the {chip}")]
    OtherChip { written_for: String, chip: &'static str },
    #[error("the {chip} has no interrupt vector `{}`", .vector.escape_debug())]
    NoSuchVector { vector: String, chip: &'static str },
    #[error("the program is to start at {origin:#x}, which is not a word of the {chip}'s flash")]
    Origin { origin: u32, chip: &'static str },
    #[error("a UART with a clock of {clock} Hz cannot run at {baud} baud; the nearest rate is {nearest}")]
    Baud { clock: u32, baud: u32, nearest: u32 },
    /// `chain` has a line for each call, from the outermost to the place that is the reason.
    #[error("the program {reason}{}", indented(.chain))]
    NeedsHost { reason: String, chain: Vec<String> },
    /// `room` says what the limit is.
    #[error(
        "the program is {} too big: it needs {needed} bytes of {memory}, and {room}\n  the largest parts:{}",
        bytes(.needed - .available), table(.parts)
    )]
    TooBig { memory: Memory, needed: u64, available: u64, room: String, parts: Vec<(String, u64)> },
}

impl Error {
    /// Whether the program is valid, and only this chip cannot hold it or run it.
    pub fn is_beyond_chip(&self) -> bool {
        matches!(self, Error::NeedsHost { .. } | Error::TooBig { .. })
    }
}

fn bytes(count: u64) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

fn indented(lines: &[String]) -> String {
    lines.iter().flat_map(|line| ["\n  ", line]).collect()
}

fn table(parts: &[(String, u64)]) -> String {
    const SHOWN: usize = 8;
    let mut parts: Vec<_> = parts.iter().filter(|(_, size)| *size > 0).collect();
    parts.sort_by_key(|(_, size)| std::cmp::Reverse(*size));
    parts.iter().take(SHOWN).fold(String::new(), |mut text, (name, size)| {
        let _ = write!(text, "\n  {size:>8}  {}", name.escape_debug());
        text
    })
}

/// Stops at a frame that is larger than all of SRAM, for which no code could be made.
pub fn check_frames(selection: &Selection, chip: &Chip) -> Result<(), Error> {
    let frames =
        selection.values().flatten().map(|it| (format!("the variables of {}", it.name), it.function.slot_bytes.into()));
    let (parts, available): (Vec<(String, u64)>, u64) = (frames.collect(), chip.sram_size.into());
    match parts.iter().map(|&(_, size)| size).max().filter(|&needed| needed > available) {
        Some(needed) => Err(Error::TooBig {
            memory: Memory::Sram,
            needed,
            available,
            room: format!("the {} has {available}", chip.name),
            parts,
        }),
        None => Ok(()),
    }
}
