//! Constants, registers and `boot`, whose numbers may come from the chip's description.

use riftvm_bytecode::chip::Chip;
use riftvm_front::{Diagnostic, Span};

use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{Const, Integer, Name, Primitive, Setting};

#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub declaration: &'a Const,
    /// The value, or a register's address. `chip(...)` is looked up only when it is first used, so
    /// that a library may name what some chips lack.
    pub number: Option<Checked<i64>>,
}

impl Checker<'_, '_> {
    pub(super) fn declare_consts(&mut self) {
        for declaration in &self.unit.items.consts {
            let name = declaration.name;
            let number = match declaration.value {
                _ if declaration.ty == Primitive::Void => {
                    Some(Err(self.error(name.span, "a constant cannot be `void`")))
                }
                Setting::Integer(integer) => Some(self.fit_const(declaration, integer.value, integer.span)),
                Setting::Chip { .. } => None,
            };
            self.consts.insert(name.symbol, Constant { declaration, number });
        }
        self.program.origin = self.unit.items.boot.as_ref().and_then(|address| self.boot_address(address).ok());
    }

    /// The type of a constant and its value, or the type of a register and its address.
    pub(super) fn constant(&mut self, name: Name) -> Checked<(Ty, i64)> {
        let Some(&Constant { declaration, number }) = self.consts.get(&name.symbol) else {
            return Err(self.session.error(self.undefined_constant(name)));
        };
        let number = number.unwrap_or_else(|| {
            let number = self.setting(&declaration.value, name.span)?;
            self.fit_const(declaration, number, name.span)
        });
        self.consts.insert(name.symbol, Constant { declaration, number: Some(number) });
        Ok((Ty::primitive(declaration.ty), number?))
    }

    fn undefined_constant(&self, name: Name) -> Diagnostic {
        let text = self.text_of(name);
        let known = self.consts.keys().map(|&symbol| &self.ast[symbol]);
        match text.strip_prefix('%') {
            Some(bare) if self.unit.chip.register(bare).is_some() => {
                Diagnostic::error(name.span, format!("undefined register `{text}`"))
                    .help(format!("declare it: `const {text}: u8 = chip({bare})`"))
            }
            Some(_) => self.undefined("register", name, known),
            None if matches!(text, "break" | "continue") => {
                Diagnostic::error(name.span, format!("there is no `{text}`"))
                    .help("put the loop in a function of its own, and leave it with `return`")
            }
            None => self.undefined("constant", name, known.chain(self.variables.names().map(|name| &self.ast[name]))),
        }
    }

    fn fit_const(&mut self, declaration: &Const, number: i64, span: Span) -> Checked<i64> {
        let (name, ty) = (self.text_of(declaration.name), Ty::primitive(declaration.ty));
        match name.starts_with('%') {
            true if u16::try_from(number).is_err() => {
                Err(self.error(span, format!("the address of `{name}` is not between 0 and 0xFFFF")))
            }
            false if !ty.fits(number) => Err(self.error(span, format!("the value of `{name}` does not fit in {ty}"))),
            _ => Ok(number),
        }
    }

    fn boot_address(&mut self, setting: &Setting) -> Checked<u32> {
        let (Setting::Integer(Integer { span, .. }) | Setting::Chip { span, .. }) = *setting;
        let Chip { name, flash_size, .. } = self.unit.chip;
        let address = u32::try_from(self.setting(setting, span)?).ok();
        address.filter(|&address| address < flash_size && address.is_multiple_of(2)).ok_or_else(|| {
            self.error(span, format!("`boot` needs an even address in the {name}'s flash, below {flash_size:#X}"))
        })
    }

    /// The number that a setting has on this chip. `used` is where it is needed.
    fn setting(&mut self, setting: &Setting, used: Span) -> Checked<i64> {
        let (names, otherwise) = match setting {
            Setting::Integer(integer) => return Ok(integer.value),
            Setting::Chip { names, otherwise, .. } => (names.iter().map(|name| &self.ast[name.symbol]), otherwise),
        };
        let chip = self.unit.chip;
        let described =
            names.clone().find_map(|name| chip.register(name).map(u32::from).or_else(|| chip.constant(name)));
        if let Some(number) = described.map(i64::from).or(otherwise.map(|integer| integer.value)) {
            return Ok(number);
        }
        let names = names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" or ");
        let message = format!("the {} has no {names}", chip.name);
        let error = match self.uses_by_user.get(&self.current) {
            Some(&call) => Diagnostic::error(call, message).label("this function needs it"),
            None => Diagnostic::error(used, message),
        };
        Err(self.session.error(error))
    }
}
