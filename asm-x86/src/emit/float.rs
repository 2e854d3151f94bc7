//! Float arithmetic and conversions. Operands are never exchanged, since their order picks the NaN.

use dynasmrt::{DynasmApi, dynasm};
use riftvm_bytecode::{Inst, Op, Type};

use super::control::OVERFLOW;
use super::{Emitter, Work};
use crate::abi::{FLOAT_SCRATCH, RAX};
use crate::buffer::Label;
use crate::masm::{Alu, Mem, Place, Prefix, Segment};

impl Emitter<'_> {
    pub(super) fn float_binary(&mut self, inst: &Inst) {
        let opcode = match inst.op {
            Op::FAdd => 0x58,
            Op::FMul => 0x59,
            Op::FSub => 0x5C,
            _ => 0x5E,
        };
        let (mut a, b) = (self.operand(inst.args[0]), self.operand(inst.args[1]));
        self.produce(inst, |out, to| {
            if let Place::Mem(Mem { segment: Segment::Guest, .. }) = a {
                out.masm.sse(Prefix::scalar(inst.ty), false, 0x10, FLOAT_SCRATCH, a);
                a = Place::Xmm(FLOAT_SCRATCH);
            }
            out.masm.sse_binary(Prefix::scalar(inst.ty), false, opcode, to, a, b);
        });
    }

    pub(super) fn float_unary(&mut self, inst: &Inst) {
        let (ty, from, a) = (inst.ty, inst.input_type(), self.operand(inst.args[0]));
        self.produce(inst, |out, to| match inst.op {
            // These write only the low part of a register. Starting from the source avoids waiting for the rest.
            Op::FSqrt | Op::FConvert => {
                let source = Place::Xmm(out.masm.in_xmm(a, to));
                out.masm.sse_binary(
                    Prefix::scalar(from),
                    false,
                    if inst.op == Op::FSqrt { 0x51 } else { 0x5A },
                    to,
                    source,
                    source,
                );
            }
            Op::FloatFromS => {
                out.masm.mov(Place::Xmm(to), Place::Imm(0));
                out.masm.sse_binary(Prefix::scalar(ty), true, 0x2A, to, Place::Xmm(to), a);
            }
            Op::FloatToS => {
                let (source, resume) = (out.masm.in_xmm(a, FLOAT_SCRATCH), out.masm.code.label());
                out.masm.sse(Prefix::scalar(from), true, 0x2C, RAX, Place::Xmm(source));
                // The processor gives the least integer for whatever does not fit, and only that overflows here.
                dynasm!(out.masm.code ; .arch x64 ; cmp rax, BYTE 1);
                let slow = out.defer(Work::Saturate(from, source, resume));
                out.masm.code.jump_if(OVERFLOW, slow);
                out.masm.code.bind(resume);
                out.masm.mov(Place::Gpr(to), Place::Gpr(RAX));
            }
            Op::Bitcast if ty.is_float() => out.masm.mov(Place::Xmm(to), a),
            Op::Bitcast => {
                out.masm.mov(Place::Gpr(to), a);
                out.masm.extend(to, ty, Place::Gpr(to), None);
            }
            _ => {
                const AND: u8 = 0x54;
                const XOR: u8 = 0x57;
                let (opcode, mask) = if inst.op == Op::FNeg { (XOR, ty.sign_bit()) } else { (AND, !ty.sign_bit()) };
                // These read 16 bytes from memory, so both operands go to registers.
                if to == FLOAT_SCRATCH {
                    out.masm.mov(Place::Gpr(RAX), a);
                    let op = if inst.op == Op::FNeg { Alu::Xor } else { Alu::And };
                    out.masm.alu(op, true, Place::Gpr(RAX), Place::Imm(mask));
                    return out.masm.mov(Place::Xmm(to), Place::Gpr(RAX));
                }
                let source = out.masm.in_xmm(a, to);
                out.masm.mov(Place::Xmm(FLOAT_SCRATCH), Place::Imm(mask));
                out.masm.sse_binary(Prefix::None, false, opcode, to, Place::Xmm(source), Place::Xmm(FLOAT_SCRATCH));
            }
        });
    }

    /// Leaves in `rax` 0 for a NaN, and otherwise the end of the range that the sign points to.
    pub(super) fn saturate(&mut self, ty: Type, source: u8, resume: Label) {
        let prefix = if ty == Type::F32 { Prefix::None } else { Prefix::P66 };
        self.masm.sse(prefix, false, 0x2E, source, Place::Imm(0));
        dynasm!(self.masm.code
            ; .arch x64
            ; lea rdx, [rax - 1]
            ; cmova rax, rdx
            ; mov edx, 0
            ; cmovp rax, rdx
        );
        self.masm.code.jump(resume);
    }
}
