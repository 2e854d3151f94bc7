//! Loads and stores, and their addresses.

use riftvm_bytecode::{Inst, Operand, Space, Type};

use super::Selector;
use super::builder::{constant, value_of};
use crate::facts::Fact;
use crate::isa::MAX_DISPLACEMENT;
use crate::mir::{Address, Bytes, Op, Src, sources};

/// An address that this block has computed: a register plus a constant.
pub struct Sum {
    variable: Operand,
    constant: u16,
    bytes: Bytes,
}

impl Selector<'_> {
    pub(super) fn load(&mut self, inst: &Inst) {
        let is_volatile = is_volatile(inst);
        let wanted = if is_volatile { 0..inst.ty.bytes() as usize } else { self.wanted(inst.result()) };
        if wanted.is_empty() {
            return;
        }
        let (address, pointer) = self.address(inst, wanted.start as i32, wanted.len());
        let mut vars = self.code.fresh(wanted.end);
        self.code.put(Op::Load { address, is_volatile }, &vars[wanted.start..], &pointer);
        let unread = vars.drain(..wanted.start).map(|_| Src::ZERO).collect::<Bytes>();
        self.define(inst.result(), &[unread, sources(&vars)].concat());
    }

    pub(super) fn store(&mut self, inst: &Inst) {
        let size = inst.ty.bytes() as usize;
        let value = self.read(inst.args[2], inst.ty, size);
        let (address, pointer) = self.address(inst, 0, size);
        self.code.put(Op::Store { address, is_volatile: is_volatile(inst) }, &[], &[pointer, value].concat());
    }

    /// The address of `size` bytes, `skip` bytes into what the instruction names, and its operands.
    fn address(&mut self, inst: &Inst, skip: i32, size: usize) -> (Address, Bytes) {
        let access = inst.access().expect("the form has an access");
        let (mut offset, mut variable) = (access.offset.wrapping_add(skip), Vec::new());
        for &part in &inst.args[..2] {
            match self.fact(part, Type::I64).value() {
                Some(value) => offset = offset.wrapping_add(value as i32),
                None => variable.push(part),
            }
        }
        let is_flash = access.space == Space::Flash;
        if let ([Operand::Slot(_, within)], false) = (&variable[..], is_flash) {
            return (Address::Frame(within.wrapping_add(offset)), Bytes::new());
        }
        let (offset, reach) = (offset as u16, if is_flash { 0 } else { u16::from(MAX_DISPLACEMENT) + 1 - size as u16 });
        let (pointer, displacement) = match variable[..] {
            [] => (constant(offset.into(), 2), 0),
            [base] if offset <= reach => (self.read(base, Type::I64, 2), offset),
            [base] => self.sum(base, offset, reach),
            _ => {
                let [a, b] = [0, 1].map(|at| self.read(variable[at], Type::I64, 2));
                let base = self.code.add(&a, &b);
                if offset <= reach { (base, offset) } else { (self.code.add(&base, &constant(offset.into(), 2)), 0) }
            }
        };
        if let Some(address) = value_of(&pointer).filter(|_| !is_flash) {
            return (Address::Absolute((address as u16).wrapping_add(displacement)), Bytes::new());
        }
        // A constant half gets a variable, so that the allocator keeps a whole pair for the pointer.
        let mut in_variable = |half: Src| half.var().unwrap_or_else(|| self.code.variable(&[half])[0]);
        let pointer = sources(&[in_variable(pointer[0]), in_variable(pointer[1])]);
        (if is_flash { Address::Flash } else { Address::Pointer(displacement as u8) }, pointer)
    }

    /// A pointer to within `reach` bytes below `variable + offset`, and how far below.
    fn sum(&mut self, variable: Operand, offset: u16, reach: u16) -> (Bytes, u16) {
        const REMEMBERED: usize = 4;
        let mut recent = self.addresses.iter().rev().take(REMEMBERED);
        if let Some(sum) = recent.find(|sum| sum.variable == variable && offset.wrapping_sub(sum.constant) <= reach) {
            return (sum.bytes.clone(), offset.wrapping_sub(sum.constant));
        }
        let fact = self.fact(variable, Type::I64);
        let fact = fact.convert(
            if fact.ty == Type::I8 { riftvm_bytecode::Op::Zext } else { riftvm_bytecode::Op::Trunc },
            Type::I16,
        );
        let page = fact.binary(riftvm_bytecode::Op::Add, Fact::exactly(Type::I16, offset.into())).byte(1);
        let size = if page.is_some() { 1 } else { 2 };
        let base = self.read(variable, Type::I64, size);
        let mut bytes = self.code.add(&base, &constant(offset.into(), size));
        bytes.extend(page.map(Src::constant));
        self.addresses.push(Sum { variable, constant: offset, bytes: bytes.clone() });
        (bytes, 0)
    }
}

/// An access through a constant address is volatile in every language.
fn is_volatile(inst: &Inst) -> bool {
    inst.access().is_some_and(|access| access.volatile) || inst.args[..2].iter().all(|part| part.imm().is_some())
}
