//! The pure instructions, at the widths that the facts allow.

use riftvm_bytecode::{Block, Cond, Inst, Op, Operand, Type};

use super::Selector;
use super::builder::{constant, resized, significant};
use super::compare::Outcome;
use super::routines::Routine;
use super::shift::{Fill, Step};
use crate::isa::Alu;
use crate::mir::{Bytes, Src};

/// A division that has been made, whose other result a later instruction may want.
pub struct Division {
    key: (bool, Type, Operand, Operand),
    block: Block,
    quotient: Bytes,
    remainder: Bytes,
}

impl Selector<'_> {
    pub(super) fn arithmetic(&mut self, inst: &Inst) {
        let (result, ty) = (inst.result(), inst.input_type());
        let wanted = self.wanted(result);
        if inst.op.is_division() {
            self.check_divisor(inst);
        }
        if wanted.is_empty() {
            return;
        }
        let size = wanted.end;
        let bytes = match inst.op {
            Op::Zext | Op::Trunc => self.read(inst.args[0], ty, size),
            Op::Sext => {
                let value = self.read(inst.args[0], ty, size.min(ty.bytes() as usize));
                self.sign_extended(&value, size)
            }
            Op::Add | Op::Sub => {
                let (a, b) = (self.read(inst.args[0], ty, size), self.read(inst.args[1], ty, size));
                if inst.op == Op::Add { self.code.add(&a, &b) } else { self.code.subtract(&a, &b) }
            }
            Op::And => self.bitwise(Alu::And, inst, size),
            Op::Or => self.bitwise(Alu::Or, inst, size),
            Op::Xor => self.bitwise(Alu::Eor, inst, size),
            Op::Mul => self.multiply(inst, size),
            Op::DivU | Op::DivS | Op::RemU | Op::RemS => self.divide(inst, size),
            Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl => self.shift(inst, wanted),
            Op::Cmp => {
                let outcome = self.compare(inst);
                self.code.choose(outcome, &constant(1, 1), &constant(0, 1))
            }
            Op::Select => {
                let [if_so, otherwise] = [2, 3].map(|at| self.read(inst.args[at], self.ssa.code.regs[result], size));
                let outcome = self.compare(inst);
                self.code.choose(outcome, &if_so, &otherwise)
            }
            op => unreachable!("`{op}` is replaced before selection"),
        };
        self.define(result, &bytes);
    }

    fn sign_extended(&mut self, value: &[Src], size: usize) -> Bytes {
        let mut bytes = Bytes::from_slice(value);
        bytes.resize(size, if size > value.len() { self.code.sign_of(value[value.len() - 1]) } else { Src::ZERO });
        bytes
    }

    pub(super) fn compare(&mut self, inst: &Inst) -> Outcome {
        let mut cond = inst.cond().expect("the form has a condition");
        let (a, b) = (self.fact(inst.args[0], inst.ty), self.fact(inst.args[1], inst.ty));
        if let Some(holds) = a.decides(cond, b) {
            return Outcome::Known(holds);
        }
        // Extending a sign keeps the unsigned order as well.
        let mut size = a.signed_bytes().max(b.signed_bytes());
        if a.is_natural() && b.is_natural() {
            (cond, size) = (cond.unsigned(), a.unsigned_bytes().max(b.unsigned_bytes()));
        }
        if matches!(cond, Cond::Eq | Cond::Ne) {
            size = (1..size).find(|&fewer| a.differs_within(b, fewer)).unwrap_or(size);
        }
        let (a, b) = (self.read(inst.args[0], inst.ty, size), self.read(inst.args[1], inst.ty, size));
        self.code.compare(cond, &a, &b)
    }

    fn bitwise(&mut self, op: Alu, inst: &Inst, size: usize) -> Bytes {
        let [a, b] = [0, 1].map(|at| (self.read(inst.args[at], inst.ty, size), self.fact(inst.args[at], inst.ty)));
        (0..size)
            .map(|at| self.code.bitwise(op, (a.0[at], a.1.ones_of_byte(at)), (b.0[at], b.1.ones_of_byte(at))))
            .collect()
    }

    fn shift(&mut self, inst: &Inst, wanted: std::ops::Range<usize>) -> Bytes {
        let (ty, fact) = (inst.ty, self.fact(inst.args[0], inst.ty));
        let (step, fill, size) = match inst.op {
            Op::Shl => (Step::Left, Fill::Zero, wanted.end),
            Op::Rotl => (Step::Rotate, Fill::Around, ty.bytes() as usize),
            Op::ShrS if !fact.is_natural() => (Step::RightWithSign, Fill::Sign, fact.signed_bytes()),
            _ => (Step::Right, Fill::Zero, fact.unsigned_bytes()),
        };
        let value = self.read(inst.args[0], ty, size);
        if let Some(count) = inst.args[1].imm() {
            let count = (count % u64::from(ty.bits())) as i32;
            return self.code.shift(
                &value,
                if matches!(inst.op, Op::Shl | Op::Rotl) { -count } else { count },
                fill,
                wanted,
            );
        }
        let count = (self.read(inst.args[1], ty, 1)[0], self.fact(inst.args[1], ty).ones_of_byte(0));
        let count = self.code.bitwise(Alu::And, count, (Src::constant(ty.bits() as u8 - 1), 0xFF));
        let shifted = self.code.shift_by(step, &value, count);
        if fill == Fill::Sign { self.sign_extended(&shifted, wanted.end) } else { shifted }
    }

    fn multiply(&mut self, inst: &Inst, size: usize) -> Bytes {
        let facts = [0, 1].map(|at| self.fact(inst.args[at], inst.ty));
        let width = facts[0].signed_bytes().max(facts[1].signed_bytes());
        if width <= 2 && size > width && facts.iter().any(|fact| !fact.is_natural()) && self.whole.target.has_mul {
            let [a, b] = [0, 1].map(|at| self.read(inst.args[at], inst.ty, width));
            let product = self.code.signed_multiply(&a, &b, size.min(2 * width));
            return self.sign_extended(&product, size);
        }
        let [a, b] = [0, 1].map(|at| self.read(inst.args[at], inst.ty, size));
        self.code.multiply(&a, &b).unwrap_or_else(|| {
            let (product, widest) = (size.next_power_of_two() as u8, significant(&a).len().max(significant(&b).len()));
            let factors = if product == 8 && widest <= 4 { 4 } else { product };
            self.routines.call(&mut self.code, Routine::Multiply { factors, product }, &[&a, &b])
        })
    }

    fn check_divisor(&mut self, inst: &Inst) {
        let divisor = self.fact(inst.args[1], inst.ty);
        let is_checked = |division: &Division| {
            division.key.3 == inst.args[1] && self.facts.cfg.dominates(division.block, self.block)
        };
        if divisor.unsigned().0 > 0 || self.divisions.iter().any(is_checked) {
            return;
        }
        let size = divisor.unsigned_bytes().min(divisor.signed_bytes());
        let bytes = self.read(inst.args[1], inst.ty, size);
        let is_zero = self.code.compare(Cond::Eq, &bytes, &constant(0, size));
        let (trap, fine) = (self.code.block_at(0), self.code.block());
        self.code.branch(is_zero, trap, fine);
        self.code.current = trap;
        self.trap();
        self.code.current = fine;
    }

    fn divide(&mut self, inst: &Inst, size: usize) -> Bytes {
        let (a, b) = (self.fact(inst.args[0], inst.ty), self.fact(inst.args[1], inst.ty));
        let is_signed = matches!(inst.op, Op::DivS | Op::RemS) && !(a.is_natural() && b.is_natural());
        let key = (is_signed, inst.ty, inst.args[0], inst.args[1]);
        let is_at_hand =
            |division: &Division| division.key == key && self.facts.cfg.dominates(division.block, self.block);
        let index = self.divisions.iter().rposition(is_at_hand).unwrap_or(self.divisions.len());
        if index == self.divisions.len() {
            let (routine, width) = if is_signed {
                // The lowest number over -1 needs a bit more than either.
                let overflows =
                    a.signed().0 == -(1 << (8 * a.signed_bytes() - 1)) && (b.signed().0..=b.signed().1).contains(&-1);
                let width = (a.signed_bytes() + usize::from(overflows)).max(b.signed_bytes()).next_power_of_two();
                let width = width.min(inst.ty.bytes() as usize);
                (Routine::DivideSigned(width as u8), width)
            } else {
                let width = a.unsigned_bytes().max(b.unsigned_bytes()).next_power_of_two();
                let divisor = if width > 2 && b.unsigned().1 < 0x80 { 1 } else { width as u8 };
                (Routine::Divide { dividend: width as u8, divisor }, width)
            };
            let [dividend, divisor] = [0, 1].map(|at| self.read(inst.args[at], inst.ty, width));
            let both = self.routines.call(&mut self.code, routine, &[&dividend, &divisor]);
            self.divisions.push(Division {
                key,
                block: self.block,
                quotient: both[..width].into(),
                remainder: both[width..].into(),
            });
        }
        let Division { quotient, remainder, .. } = &self.divisions[index];
        let result = if matches!(inst.op, Op::DivU | Op::DivS) { quotient.clone() } else { remainder.clone() };
        if is_signed { self.sign_extended(&result, size) } else { resized(&result, size) }
    }
}
