//! What a program takes of each memory, against what the chip has.

use std::fmt::Write;

use super::{Firmware, SymbolKind};
use crate::{Error, Memory};

const MEMORIES: [Memory; 3] = [Memory::Flash, Memory::Sram, Memory::Eeprom];

impl Firmware {
    fn available(&self, memory: Memory) -> u64 {
        match memory {
            Memory::Flash => {
                self.chip.flash_size.saturating_sub(self.boot_loader_size).saturating_sub(self.origin).into()
            }
            Memory::Sram => self.chip.sram_size.into(),
            Memory::Eeprom => self.chip.eeprom_size.into(),
        }
    }

    fn needed(&self, memory: Memory) -> u64 {
        self.size(memory) + if memory == Memory::Sram { self.stack.bytes.into() } else { 0 }
    }

    /// Largest first.
    fn parts(&self, memory: Memory) -> Vec<(String, u64)> {
        let mut parts: Vec<_> =
            self.symbols_in(memory).map(|symbol| (symbol.name.clone(), u64::from(symbol.size))).collect();
        if memory == Memory::Sram {
            parts.push((format!("the stack, in {}", self.stack.deepest.join(" > ")), self.stack.bytes.into()));
        }
        parts.retain(|&(_, size)| size > 0);
        parts.sort_by_key(|&(_, size)| std::cmp::Reverse(size));
        parts
    }

    pub(crate) fn check_sizes(&self) -> Result<(), Error> {
        let chip = self.chip.name;
        // SRAM comes first, since data that overflows it may well overflow flash with its first values.
        for memory in [Memory::Sram, Memory::Flash, Memory::Eeprom] {
            let (needed, available) = (self.needed(memory), self.available(memory));
            if needed > available {
                let room = match memory {
                    Memory::Flash if self.boot_loader_size > 0 => {
                        format!(
                            "the {chip} has {available} beside the {} of the board's boot loader",
                            self.boot_loader_size
                        )
                    }
                    Memory::Flash if self.origin > 0 => {
                        format!("the {chip} has {available} from {:#x} on", self.origin)
                    }
                    _ => format!("the {chip} has {available}"),
                };
                return Err(Error::TooBig { memory, needed, available, room, parts: self.parts(memory) });
            }
        }
        let constants = || self.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Constant);
        let needed = constants().map(|symbol| u64::from(symbol.address + symbol.size - self.origin)).max().unwrap_or(0);
        let available = 0x1_0000 - u64::from(self.origin & 0xFFFF);
        if needed > available {
            let parts = constants().map(|symbol| (symbol.name.clone(), symbol.size.into())).collect();
            let room = format!("that is for data alone, of which 16-bit addresses reach {available}");
            return Err(Error::TooBig { memory: Memory::Flash, needed, available, room, parts });
        }
        Ok(())
    }

    pub fn report(&self) -> String {
        let mut out = format!("{}\n", self.chip.name);
        for memory in MEMORIES {
            let (needed, available) = (self.needed(memory), self.available(memory));
            let share = 100.0 * needed as f64 / available.max(1) as f64;
            let _ = writeln!(out, "{:<6} {needed:>6} of {available} bytes ({share:.1}%)", memory.to_string());
            for (name, size) in self.parts(memory) {
                let _ = writeln!(out, "       {size:>6}  {}", name.escape_debug());
            }
        }
        let _ = match &self.stack.unbounded {
            None => writeln!(out, "stack  {:>6} bytes at most", self.stack.bytes),
            Some(reason) => writeln!(out, "stack  unbounded: {reason}"),
        };
        out
    }
}
