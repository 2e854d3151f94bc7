//! The listing: every instruction at its address, under the source line that it came from.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Firmware, Placed, Symbol, SymbolKind};
use crate::Memory;
use crate::isa::Inst;

impl Firmware {
    /// `read_source` gives the text of a file that the line table names, if it can still be found.
    pub fn listing(&self, mut read_source: impl FnMut(&str) -> Option<String>) -> String {
        let mut out = format!("; {}, {} bytes of flash\n", self.chip.name, self.flash.len());
        let mut files = FxHashMap::<_, Vec<String>>::default();
        let mut code = self.code.iter().peekable();
        for symbol in self.symbols_in(Memory::Flash).filter(|symbol| symbol.size > 0) {
            let _ = write!(out, "\n{}:\n", symbol.name.escape_debug());
            if symbol.kind == SymbolKind::Constant {
                self.list_bytes(&mut out, symbol);
            }
            let mut shown = None;
            while let Some(placed) = code.next_if(|placed| placed.address < symbol.address + symbol.size) {
                if let Some(position) = self.lines.get(placed.loc)
                    && shown.replace((position.file, position.line)) != Some((position.file, position.line))
                {
                    let file = &self.lines.names[position.file];
                    let lines = files.entry(position.file).or_insert_with(|| {
                        read_source(file).unwrap_or_default().lines().map(|line| line.trim().to_owned()).collect()
                    });
                    let text = (position.line as usize).checked_sub(1).and_then(|index| lines.get(index));
                    let _ = writeln!(
                        out,
                        "{}",
                        format!("; {}:{}  {}", file.escape_debug(), position.line, text.map_or("", |text| text))
                            .trim_end()
                    );
                }
                let _ = match self.remark(placed) {
                    Some(remark) => {
                        writeln!(out, "  {:05x}  {:<24}; {remark}", placed.address, placed.inst.to_string())
                    }
                    None => writeln!(out, "  {:05x}  {}", placed.address, placed.inst),
                };
            }
        }
        out
    }

    fn list_bytes(&self, out: &mut String, symbol: &Symbol) {
        const ROW: usize = 12;
        let bytes = &self.flash[(symbol.address - self.origin) as usize..][..symbol.size as usize];
        for (address, row) in (symbol.address..).step_by(ROW).zip(bytes.chunks(ROW)) {
            let row: Vec<String> = row.iter().map(|byte| format!("{byte:#04x}")).collect();
            let _ = writeln!(out, "  {address:05x}  .byte {}", row.join(", "));
        }
    }

    /// The name of the place that an instruction jumps to or accesses.
    fn remark(&self, placed: &Placed) -> Option<String> {
        if let Some(address) = placed.destination {
            let function = self.symbols_in(Memory::Flash).find(|symbol| symbol.address == address && symbol.size > 0);
            return Some(
                function.map_or_else(|| format!("{address:05x}"), |symbol| symbol.name.escape_debug().to_string()),
            );
        }
        let address = match placed.inst {
            Inst::LoadAt(_, address) | Inst::StoreAt(_, address) | Inst::SetPortBit(address, ..) => address,
            Inst::Skip(crate::isa::Test::Port(address, ..)) => address,
            _ => return None,
        };
        if address < self.chip.sram_start {
            return self.chip.registers().filter(|&(_, at)| at == address).last().map(|(name, _)| name.to_owned());
        }
        let within =
            |symbol: &Symbol| u32::from(address).checked_sub(symbol.address).filter(|&offset| offset < symbol.size);
        let (symbol, offset) =
            self.symbols_in(Memory::Sram).find_map(|symbol| Some((symbol.name.escape_debug(), within(symbol)?)))?;
        Some(if offset == 0 { symbol.to_string() } else { format!("{symbol}+{offset}") })
    }
}
