//! The intrinsics, which become the bytecode's chip services.

use riftvm_bytecode::{Service, Type};

use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Name};
use crate::typed::{ADDRESS, NodeId, StmtKind};

#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// A service whose arguments are any values of these types.
    Plain(Service, &'static [Ty]),
    Burn,
    Goto,
    Spm,
    Swap,
    Movw,
    Mul,
}

pub const INTRINSICS: [(&str, Intrinsic); 13] = [
    ("@nop", Intrinsic::Plain(Service::Nop, &[])),
    ("@sei", Intrinsic::Plain(Service::EnableInterrupts, &[])),
    ("@cli", Intrinsic::Plain(Service::DisableInterrupts, &[])),
    ("@wdr", Intrinsic::Plain(Service::ResetWatchdog, &[])),
    ("@sleep", Intrinsic::Plain(Service::Sleep, &[])),
    ("@break", Intrinsic::Plain(Service::Break, &[])),
    ("@swtch", Intrinsic::Plain(Service::SwitchStack, &[Ty::U16, Ty::U16])),
    ("@burn", Intrinsic::Burn),
    ("@goto", Intrinsic::Goto),
    ("@spm", Intrinsic::Spm),
    ("@swap", Intrinsic::Swap),
    ("@movw", Intrinsic::Movw),
    ("@mul", Intrinsic::Mul),
];

impl Intrinsic {
    fn argument_count(self) -> usize {
        match self {
            Intrinsic::Plain(_, params) => params.len(),
            Intrinsic::Burn | Intrinsic::Goto | Intrinsic::Swap => 1,
            Intrinsic::Movw | Intrinsic::Mul => 2,
            Intrinsic::Spm => 4,
        }
    }
}

impl Checker<'_, '_> {
    /// The intrinsic that a name means. A program's own `@swap` or `@sleep` hides it, except from the library.
    pub(super) fn intrinsic(&self, name: Name) -> Option<Intrinsic> {
        let is_hidden = self.functions.contains_key(&name.symbol) && !self.is_in_library(name.span);
        let text = self.text_of(name);
        INTRINSICS.iter().find(|(known, _)| !is_hidden && *known == text).map(|&(_, intrinsic)| intrinsic)
    }

    pub(super) fn call_intrinsic(&mut self, intrinsic: Intrinsic, name: Name, args: &[ExprId]) -> Checked<StmtKind> {
        self.require_count(name, args, intrinsic.argument_count(), None)?;
        let chip = self.unit.chip;
        let word = match intrinsic {
            Intrinsic::Plain(service, params) => return Ok(StmtKind::Service(service, self.arguments(args, params)?)),
            Intrinsic::Burn => return self.burn(args[0]),
            Intrinsic::Goto => {
                let address = self.immediate(args[0], "a word address in flash", chip.flash_size / 2 - 1)?;
                return Ok(StmtKind::Service(Service::Goto, vec![self.program.constant(Type::I32, address)]));
            }
            Intrinsic::Spm => {
                let (control, rest) =
                    (self.spm_register(args[0]), self.arguments(&args[1..], &[Ty::U8, Ty::U16, Ty::U16]));
                return Ok(StmtKind::Service(Service::Spm, [vec![control?], rest?].concat()));
            }
            Intrinsic::Swap => 0x9402 | self.cpu_register(args[0])? << 4,
            Intrinsic::Movw if chip.has_movw() => 0x0100 | self.cpu_pair(args[0])? << 4 | self.cpu_pair(args[1])?,
            Intrinsic::Mul if chip.has_mul() => {
                let (left, right) = (self.cpu_register(args[0])?, self.cpu_register(args[1])?);
                0x9C00 | left << 4 | (right & 0x10) << 5 | right & 0x0F
            }
            Intrinsic::Movw | Intrinsic::Mul => {
                let message = format!("the {} has no `{}` instruction", chip.name, &self.text_of(name)[1..]);
                return Err(self.error(name.span, message));
            }
        };
        Ok(StmtKind::Service(Service::RawWord, vec![self.program.constant(Type::I16, word)]))
    }

    /// A constant counts cycles, and any other value passes of a loop.
    fn burn(&mut self, count: ExprId) -> Checked<StmtKind> {
        let cycles = if let ExprKind::Integer(_) = self.ast.exprs[count].kind {
            self.immediate(count, "a count of cycles", u32::MAX)?
        } else {
            let passes = self.value(count, None)?;
            match self.program.constant_value(passes.node) {
                Some(cycles) => cycles as i64,
                None if passes.ty.machine() == Type::I8 => {
                    return Ok(StmtKind::Service(Service::DelayLoop8, vec![passes.node]));
                }
                None => return Ok(StmtKind::Service(Service::DelayLoop16, vec![passes.node])),
            }
        };
        Ok(StmtKind::Service(Service::DelayCycles, vec![self.program.constant(Type::I32, cycles)]))
    }

    /// Here alone, `%NAME` stands for the register's address.
    fn spm_register(&mut self, register: ExprId) -> Checked<NodeId> {
        let address = match self.ast.exprs[register].kind {
            ExprKind::Register(name) => self.constant(name)?.1,
            _ => self.immediate(register, "a `%register` or its address", u16::MAX.into())?,
        };
        Ok(self.program.constant(ADDRESS, address))
    }

    fn cpu_register(&mut self, number: ExprId) -> Checked<i64> {
        self.immediate(number, "a register's number", 31)
    }

    fn cpu_pair(&mut self, low: ExprId) -> Checked<i64> {
        match self.cpu_register(low)? {
            number if number % 2 == 0 => Ok(number / 2),
            _ => Err(self.error(self.ast.exprs[low].span, "a pair of registers starts at an even number")),
        }
    }

    /// An argument that is part of the instruction. A literal may be wider than any type.
    fn immediate(&mut self, arg: ExprId, what: &str, most: u32) -> Checked<i64> {
        let value = match self.ast.exprs[arg].kind {
            ExprKind::Integer(value) => Some(value),
            _ => {
                let node = self.converted(arg, Ty::U16)?;
                self.program.constant_value(node).map(|bits| bits as i64)
            }
        };
        value.filter(|&value| value <= most.into()).ok_or_else(|| {
            self.error(self.ast.exprs[arg].span, format!("expected {what}: a constant from 0 to {most}"))
        })
    }
}
