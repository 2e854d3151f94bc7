//! Arithmetic: from three addresses to two.

use super::{Emitter, Source};
use crate::isa::{Alu, Byte, Inst, MAX_DISPLACEMENT, R, Set, Unary};
use crate::mir;
use crate::regalloc::Place;

impl Emitter<'_> {
    pub(super) fn alu(&mut self, op: Alu, inst: &mir::Inst) {
        let (mut a, mut b) = (self.source(inst.uses[0]), self.source(inst.uses[1]));
        let Some(result) = inst.defs.first().map(|&var| self.place(var)) else {
            let temp = self.temp_for(op, b);
            let first = self.fetch(a, temp);
            return self.operate(op, first, b);
        };
        // Loading a constant into the result's register needs no other.
        let takes_constant = matches!(b, Source::Imm(_))
            && b.reg().is_none()
            && !op.has_immediate_form()
            && a != Source::At(result)
            && result.reg().is_some_and(R::is_upper);
        if op.is_commutative() && (b == Source::At(result) || takes_constant) {
            (a, b) = (b, a);
        }
        let work = result.reg().unwrap_or_else(|| self.temp_for(op, b));
        if a == b {
            b = Source::At(Place::Reg(work));
        } else if b.reg() == Some(work) {
            self.put(Inst::mov(R::TEMP2, work));
            b = Source::At(Place::Reg(R::TEMP2));
        }
        self.load(work, a);
        self.operate(op, work, b);
        self.store(result, work);
    }

    /// A register in which to work on a spilled value: an upper one if that helps and one is free.
    fn temp_for(&mut self, op: Alu, second: Source) -> R {
        let helps = op.has_immediate_form() && matches!(second, Source::Imm(_)) && second.reg().is_none();
        let temp = self.free(self.changed & Set::UPPER).filter(|_| helps).unwrap_or(R::TEMP);
        self.pinned |= temp.set();
        temp
    }

    fn operate(&mut self, op: Alu, first: R, second: Source) {
        match second {
            Source::Imm(byte) if op.has_immediate_form() && first.is_upper() => {
                self.put(Inst::Immediate(op, first, byte));
            }
            _ => self.with_operand(second, R::TEMP2, |emitter, second| emitter.put(Inst::Alu(op, first, second))),
        }
    }

    pub(super) fn unary(&mut self, op: Unary, inst: &mir::Inst) {
        let result = self.place(inst.defs[0]);
        let work = result.reg().unwrap_or(R::TEMP);
        self.load(work, self.source(inst.uses[0]));
        self.put(Inst::Unary(op, work));
        self.store(result, work);
    }

    pub(super) fn borrow(&mut self, inst: &mir::Inst) {
        let result = self.place(inst.defs[0]);
        let work = result.reg().unwrap_or(R::TEMP);
        self.put(Inst::Alu(Alu::Sbc, work, work));
        self.store(result, work);
    }

    pub(super) fn multiply(&mut self, is_signed: bool, inst: &mir::Inst) {
        let (a, b) = (self.source(inst.uses[0]), self.source(inst.uses[1]));
        if is_signed {
            self.with_upper(a, |emitter, a| emitter.with_upper(b, |emitter, b| emitter.put(Inst::Muls(a, b))));
        } else {
            self.with_operand(a, R::TEMP, |emitter, a| {
                emitter.with_operand(b, R::TEMP2, |emitter, b| emitter.put(Inst::Mul(a, b)));
            });
        }
        self.store(self.place(inst.defs[0]), R::TEMP);
        self.store(self.place(inst.defs[1]), R::TEMP2);
    }

    fn with_upper(&mut self, source: Source, work: impl FnOnce(&mut Self, R)) {
        match source.reg().filter(|register| register.is_upper()) {
            Some(register) => work(self, register),
            None => self.with_scratch(|emitter, scratch| {
                emitter.load(scratch, source);
                work(emitter, scratch);
            }),
        }
    }

    /// Adds a constant to a pair of upper registers. It changes the flags.
    pub(super) fn step(&mut self, pair: R, amount: i32) {
        match amount as i16 {
            0 => {}
            near if near.unsigned_abs() <= MAX_DISPLACEMENT.into() && pair.0 >= 24 => {
                self.put(Inst::Adiw(pair, near as i8));
            }
            far => {
                let [low, high] = far.wrapping_neg().to_le_bytes();
                self.put(Inst::Immediate(Alu::Sub, pair, Byte::Const(low)));
                self.put(Inst::Immediate(Alu::Sbc, pair.next(), Byte::Const(high)));
            }
        }
    }
}
