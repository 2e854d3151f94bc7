//! Integer arithmetic.

use dynasmrt::{DynasmApi, dynasm};
use riftvm_bytecode::{Inst, Op, Type};

use super::Emitter;
use crate::abi::{RAX, RCX, RDX};
use crate::masm::{Alu, Mem, Place, Prefix, Segment};

impl Emitter<'_> {
    pub(super) fn copy(&mut self, inst: &Inst) {
        let (to, from) = (self.place(inst.result()), self.operand(inst.args[0]));
        match (inst.op, to) {
            (Op::Sext, _) => self.produce(inst, |out, to| out.masm.extend(to, inst.input_type(), from, Some(inst.ty))),
            (_, Place::Gpr(register)) if from == Place::Imm(0) => {
                self.masm.alu(Alu::Xor, false, to, Place::Gpr(register))
            }
            _ if inst.ty.is_float() || inst.ty == Type::I64 => self.masm.mov(to, from),
            _ => self.produce(inst, |out, to| out.masm.extend(to, inst.ty, from, None)),
        }
    }

    pub(super) fn integer_binary(&mut self, inst: &Inst) {
        let (to, mut a, mut b) = (self.place(inst.result()), self.operand(inst.args[0]), self.operand(inst.args[1]));
        let rank =
            |operand: Place| (operand == to, matches!(operand, Place::Gpr(_)), !matches!(operand, Place::Imm(_)));
        if inst.op.is_commutative() && rank(b) > rank(a) {
            std::mem::swap(&mut a, &mut b);
        }
        match inst.op {
            Op::Add => self.two_address(inst, Alu::Add, a, b),
            Op::Sub => self.two_address(inst, Alu::Sub, a, b),
            Op::And => self.two_address(inst, Alu::And, a, b),
            Op::Or => self.two_address(inst, Alu::Or, a, b),
            Op::Xor => self.two_address(inst, Alu::Xor, a, b),
            Op::Mul => self.produce(inst, |out, to| out.multiply(inst.ty, to, a, b)),
            Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl => self.produce(inst, |out, to| out.shift(inst, to, a, b)),
            _ => self.double_width(inst, a, b),
        }
    }

    fn two_address(&mut self, inst: &Inst, op: Alu, a: Place, b: Place) {
        let (to, is_wide) = (self.place(inst.result()), inst.ty == Type::I64);
        if to == a && is_wide && (matches!(b, Place::Gpr(_)) || b.small(true).is_some()) {
            return self.masm.alu(op, true, to, b);
        }
        let narrower =
            [Type::I8, Type::I16, Type::I32].into_iter().find(|ty| op == Alu::And && b == Place::Imm(ty.mask()));
        self.produce(inst, |out, to| match (op, a, b, b.small(is_wide), narrower) {
            (.., Some(narrow)) if !matches!(a, Place::Mem(Mem { segment: Segment::Guest, .. })) => {
                out.masm.extend(to, narrow, a, None)
            }
            (Alu::Add, Place::Gpr(base), _, Some(offset), _) if base != to => {
                out.lea(is_wide, to, Mem::at(base, offset))
            }
            (Alu::Add, Place::Gpr(base), Place::Gpr(index), ..) if base != to => {
                out.lea(is_wide, to, Mem { index: Some((index, 0)), ..Mem::at(base, 0) })
            }
            _ => out.overwriting(inst.ty, to, a, b, |out, work| out.masm.alu(op, is_wide, Place::Gpr(work), b)),
        });
    }

    /// Copies `a` to a register for `modify` to turn into the result, without losing `b`.
    fn overwriting(&mut self, ty: Type, to: u8, a: Place, b: Place, modify: impl FnOnce(&mut Self, u8)) {
        let work = if a != Place::Gpr(to) && b.depends_on(to) { RAX } else { to };
        if a != Place::Gpr(work) {
            self.masm.extend(work, ty, a, None);
        }
        modify(self, work);
        self.masm.mov(Place::Gpr(to), Place::Gpr(work));
    }

    fn lea(&mut self, is_wide: bool, to: u8, address: Mem) {
        self.masm.op(is_wide, &[0x8D], to, Place::Mem(address));
    }

    fn multiply(&mut self, ty: Type, to: u8, a: Place, b: Place) {
        let is_wide = ty == Type::I64;
        match (a, b.small(is_wide)) {
            (Place::Gpr(source), Some(factor @ (3 | 5 | 9))) => {
                self.lea(is_wide, to, Mem { index: Some((source, (factor - 1).ilog2() as u8)), ..Mem::at(source, 0) });
            }
            // A shift and an addition take two cycles, and a multiplication three.
            (Place::Gpr(_), Some(factor @ 7..0x4000_0000))
                if (factor - 1).count_ones() == 1 || (factor + 1).count_ones() == 1 =>
            {
                let (op, power) =
                    if (factor - 1).count_ones() == 1 { (Alu::Add, factor - 1) } else { (Alu::Sub, factor + 1) };
                self.masm.mov(Place::Gpr(RDX), a);
                self.masm.mov(Place::Gpr(to), a);
                self.shift_by(is_wide, 4, to, power.ilog2() as u8);
                self.masm.alu(op, is_wide, Place::Gpr(to), Place::Gpr(RDX));
            }
            (_, Some(factor)) => {
                let a = self.masm.not_constant(a, RAX);
                self.masm.op_imm(is_wide, 0x69, to, a, factor);
            }
            _ => self.overwriting(ty, to, a, b, |out, work| out.masm.op(is_wide, &[0x0F, 0xAF], work, b)),
        }
    }

    fn shift_by(&mut self, is_wide: bool, kind: u8, register: u8, count: u8) {
        self.masm.op(is_wide, &[0xC1], kind, Place::Gpr(register));
        self.masm.code.push(count);
    }

    fn shift(&mut self, inst: &Inst, to: u8, a: Place, count: Place) {
        let (ty, is_wide, has_bmi2) = (inst.ty, inst.ty == Type::I64, self.masm.features.bmi2);
        let (kind, prefix) = match inst.op {
            Op::Rotl => (0, Prefix::None),
            Op::Shl => (4, Prefix::P66),
            Op::ShrU => (5, Prefix::F2),
            _ => (7, Prefix::F3),
        };
        let constant = count.small(false).map(|count| count as u8 & (ty.bits() as u8 - 1));
        match (inst.op, a, constant) {
            (.., Some(0)) => self.masm.extend(to, ty, a, None),
            (Op::Shl, Place::Gpr(source), Some(1)) => {
                self.lea(is_wide, to, Mem { index: Some((source, 0)), ..Mem::at(source, 0) })
            }
            (Op::Rotl, _, Some(count)) if has_bmi2 => {
                let a = self.masm.not_constant(a, RAX);
                self.masm.vex(Prefix::F2, is_wide, (3, 0xF0), to, 0, a);
                self.masm.code.push(ty.bits() as u8 - count);
            }
            (.., Some(by)) => self.overwriting(ty, to, a, count, |out, work| out.shift_by(is_wide, kind, work, by)),
            (Op::Shl | Op::ShrU | Op::ShrS, ..) if has_bmi2 => {
                let count = self.masm.in_gpr(count, RDX);
                self.masm.vex(prefix, is_wide, (2, 0xF7), to, count, a);
            }
            _ => {
                self.masm.extend(RAX, ty, a, None);
                dynasm!(self.masm.code ; .arch x64 ; mov rdx, rcx);
                self.masm.mov(Place::Gpr(RCX), count);
                self.masm.op(is_wide, &[0xD3], kind, Place::Gpr(RAX));
                dynasm!(self.masm.code ; .arch x64 ; mov rcx, rdx);
                self.masm.mov(Place::Gpr(to), Place::Gpr(RAX));
            }
        }
    }

    /// Division and the high half of a product, which work in `rdx:rax`. A zero divisor faults.
    fn double_width(&mut self, inst: &Inst, a: Place, b: Place) {
        self.masm.mov(Place::Gpr(RAX), a);
        let kind = match inst.op {
            Op::MulHighU => 4,
            Op::MulHighS => 5,
            Op::DivU | Op::RemU => {
                dynasm!(self.masm.code ; .arch x64 ; xor edx, edx);
                6
            }
            _ => {
                dynasm!(self.masm.code ; .arch x64 ; cqo);
                7
            }
        };
        self.masm.op(inst.ty == Type::I64, &[0xF7], kind, b);
        self.masm
            .mov(self.place(inst.result()), Place::Gpr(if matches!(inst.op, Op::DivU | Op::DivS) { RAX } else { RDX }));
    }
}
