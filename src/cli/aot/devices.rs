//! The list of chips and boards.

use std::fmt::Write;

use riftvm_bytecode::chip::Chip;

use super::boards::BOARDS;
use crate::cli::{Done, output};

/// The chips that simavr can run, each of which the tests run a program on.
const SIMULATED: &str = "at90usb162 atmega128 atmega1280 atmega1281 atmega1284 atmega1284p atmega128rfa1 atmega128rfr2 \
    atmega16 atmega164p atmega164pa atmega168 atmega168p atmega168pa atmega2560 atmega32 atmega324a atmega324p \
    atmega324pa atmega328 atmega328p atmega32u4 atmega48 atmega48p atmega48pa atmega644 atmega644p atmega8 atmega88 \
    atmega88p atmega88pa attiny13 attiny13a attiny2313 attiny2313a attiny24 attiny25 attiny4313 attiny44 attiny45 \
    attiny84 attiny85";

pub fn devices() -> Done {
    let mut out =
        format!("{:<18}{:<7}{:>7}{:>7}{:>8}  {:<6}tested\n", "chip", "core", "flash", "SRAM", "EEPROM", "UART");
    for chip in Chip::names().filter_map(|name| Chip::named(name).ok()) {
        let Chip { name, core, flash_size, sram_size, eeprom_size, .. } = chip;
        let uart = if chip.uart().is_some() { "yes" } else { "no" };
        let tested = if SIMULATED.split(' ').any(|known| known == name) { "on a simulator" } else { "no" };
        let _ = writeln!(out, "{name:<18}{core:<7}{flash_size:>7}{sram_size:>7}{eeprom_size:>8}  {uart:<6}{tested}");
    }
    let _ = write!(out, "\n{:<18}{:<14}description\n", "board", "chip");
    for board in BOARDS {
        let _ = writeln!(out, "{:<18}{:<14}{}", board.name, board.chip, board.description);
    }
    output::print(out)
}

/// The chips whose names are most like this one, as a phrase.
pub fn nearest(name: &str) -> Option<String> {
    const SHOWN: usize = 3;
    let name = name.to_ascii_lowercase();
    if let Some(board) = BOARDS.iter().find(|board| board.name == name) {
        return Some(format!("`{}`", board.chip));
    }
    let distance = |known: &str| {
        if name.len() > 2 && known.ends_with(&name) { 0 } else { strsim::damerau_levenshtein(&name, known) }
    };
    let mut ranked: Vec<(usize, &str)> = Chip::names().map(|known| (distance(known), known)).collect();
    ranked.sort_unstable();
    let close = ranked.iter().take(SHOWN).filter(|&&(distance, _)| distance <= name.len() / 2);
    let names: Vec<String> = close.map(|(_, known)| format!("`{known}`")).collect();
    let (last, others) = names.split_last()?;
    Some(if others.is_empty() { last.clone() } else { format!("{} or {last}", others.join(", ")) })
}
