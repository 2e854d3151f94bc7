//! Static data: its order, and whether the chip has room for it.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::Space;
use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker};
use crate::ast::Setting;
use crate::typed::{Local, TextId};

/// The bytes of SRAM that static data must leave to the stack.
const LEAST_STACK: u64 = 32;
/// How much of flash a 16-bit pointer reaches.
const FLASH_IN_REACH: u32 = 1 << 16;

impl Checker<'_, '_> {
    /// The storage of a string or a table. Equal ones share it.
    pub(super) fn text(&mut self, space: Space, bytes: Vec<u8>, span: Span) -> Checked<TextId> {
        let text = (space, bytes);
        if let Some(&known) = self.texts.get(&text) {
            return Ok(known);
        }
        if space == Space::Flash {
            let room = self.unit.chip.flash_size.min(FLASH_IN_REACH) as usize;
            if self.flash_bytes + text.1.len() > room {
                let message = format!("with this, the tables in flash pass the {room} bytes that they may take");
                return Err(self.error(span, message));
            }
            self.flash_bytes += text.1.len();
        }
        let id = self.program.texts.push(text.clone());
        self.texts.insert(text, id);
        Ok(id)
    }

    /// Orders the statics as their functions stand in the source. In EEPROM, a program may count on
    /// the addresses that this gives, so those that it cannot ask for come last.
    pub(super) fn lay_out(&mut self) {
        let mut positions = SecondaryMap::new();
        for (id, &function) in &self.reached {
            positions[id] = self.unit.items.functions.element_offset(function);
        }
        let locals = &self.program.locals;
        let mut statics: Vec<_> = locals.keys().filter(|&id| locals[id].is_static()).collect();
        statics.sort_by_key(|&id| (!locals[id].is_address_taken, positions[locals[id].function]));
        self.program.statics = statics;

        let chip = self.unit.chip;
        let strings = self.program.texts.values().filter(|(space, _)| *space == Space::Data);
        let in_sram = self.static_bytes(Space::Data) + strings.map(|(_, bytes)| bytes.len() as u64).sum::<u64>();
        let in_eeprom = self.static_bytes(Space::Eeprom);
        if in_eeprom > chip.eeprom_size.into() {
            let message =
                format!("{in_eeprom} bytes of EEPROM are declared, but the {} has {}", chip.name, chip.eeprom_size);
            self.session.error(self.at_largest(Space::Eeprom, message));
        }
        if in_sram + LEAST_STACK > chip.sram_size.into() {
            let message = format!(
                "static data takes {in_sram} of the {}'s {} bytes of SRAM, and the stack needs at least {LEAST_STACK}",
                chip.name, chip.sram_size
            );
            self.session
                .error(self.at_largest(Space::Data, message).help("`flash str` keeps constant data out of SRAM"));
        } else if in_sram > 0 {
            self.check_fixed_addresses(chip.sram_start.into(), i64::from(chip.sram_start) + in_sram as i64);
        }
    }

    fn statics_in(&self, space: Space) -> impl Iterator<Item = &Local> {
        self.program.statics.iter().map(|&id| &self.program.locals[id]).filter(move |local| local.space == space)
    }

    fn static_bytes(&self, space: Space) -> u64 {
        self.statics_in(space).map(|local| u64::from(local.size)).sum()
    }

    fn at_largest(&self, space: Space, message: String) -> Diagnostic {
        match self.statics_in(space).max_by_key(|local| local.size) {
            Some(local) => Diagnostic::error(local.span, message).label(format!("the largest takes {}", local.size)),
            None => Diagnostic::error(Span::start_of(self.unit.entry), message),
        }
    }

    /// Refuses a `%` constant that would overwrite the static data, which lies from `start` to `end`.
    fn check_fixed_addresses(&mut self, start: i64, end: i64) {
        for declaration in &self.unit.items.consts {
            let name = self.text_of(declaration.name);
            let is_in_force = std::ptr::eq(self.consts[&declaration.name.symbol].declaration, declaration);
            if let Setting::Integer(address) = declaration.value
                && name.starts_with('%')
                && is_in_force
                && (start..end).contains(&address.value)
            {
                let message = format!("`{name}` lies inside the static data, {start:#06X} to {:#06X}", end - 1);
                let help = format!("choose an address from {end:#06X} up, and leave the top of SRAM to the stack");
                self.session.error(Diagnostic::error(address.span, message).help(help));
            }
        }
    }
}
