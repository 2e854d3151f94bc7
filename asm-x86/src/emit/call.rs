//! Calls.

use std::mem::offset_of;

use dynasmrt::{DynasmApi, dynasm};
use riftvm_bytecode::{Detail, Inst, Op, SigId};

use super::control::{ABOVE_OR_EQUAL, NOT_EQUAL};
use super::frame::passing;
use super::{Emitter, Work};
use crate::abi::{ARGUMENTS, Descriptor, RAX, RESULTS};
use crate::masm::{Alu, Mem, Place};

/// The opcode that a 32-bit distance follows.
pub const CALL: u8 = 0xE8;

impl Emitter<'_> {
    pub(super) fn call(&mut self, inst: &Inst) {
        let (allocation, position) = (self.allocation, self.position);
        allocation.saved_around(position).for_each(|reg| self.masm.mov(allocation.home(reg), self.place(reg)));

        let args = inst.args[usize::from(inst.op == Op::CallIndirect)..].iter();
        let mut moves: Vec<(Place, Place)> =
            args.enumerate().map(|(index, &arg)| (passing(&ARGUMENTS, index), self.operand(arg))).collect();
        // These may need `rax`, so they come before it holds the descriptor.
        moves.drain(moves.len().min(ARGUMENTS.len())..).for_each(|(to, from)| self.masm.mov(to, from));
        let is_direct = inst.callee().is_some_and(|callee| self.target.is_compiled(callee));
        match inst.detail {
            Detail::Signature(signature) => self.find_descriptor(self.operand(inst.args[0]), signature),
            Detail::Callee(callee) if !is_direct => {
                let descriptor =
                    self.target.descriptors().0 + u64::from(callee.as_u32()) * size_of::<Descriptor>() as u64;
                self.masm.mov(Place::Gpr(RAX), Place::Imm(descriptor));
            }
            _ => {}
        }
        self.move_all(moves);
        match inst.callee().filter(|_| is_direct) {
            Some(callee) => {
                self.masm.code.push(CALL);
                self.calls.push((self.masm.code.position(), callee));
                self.masm.code.push_i32(0);
            }
            None => dynasm!(self.masm.code ; .arch x64 ; call QWORD [rax]),
        }

        allocation.saved_around(position).for_each(|reg| self.masm.mov(self.place(reg), allocation.home(reg)));
        for (index, &result) in inst.results.iter().enumerate() {
            self.masm.mov(self.place(result), passing(&RESULTS, index));
        }
    }

    /// Leaves in `rax` the descriptor that a function value names, or traps.
    fn find_descriptor(&mut self, value: Place, signature: SigId) {
        const DESCRIPTOR_SHIFT: i8 = size_of::<Descriptor>().ilog2() as i8;
        const { assert!(size_of::<Descriptor>().is_power_of_two()) };
        let ((first, count), refuse) = (self.target.descriptors(), self.defer(Work::BadCall));
        self.masm.mov(Place::Gpr(RAX), value);
        dynasm!(self.masm.code ; .arch x64 ; dec rax ; cmp rax, count as i32);
        self.masm.code.jump_if(ABOVE_OR_EQUAL, refuse);
        dynasm!(self.masm.code ; .arch x64 ; shl eax, DESCRIPTOR_SHIFT ; mov rdx, QWORD first as i64 ; add rax, rdx);
        let tag = Place::Mem(Mem::at(RAX, offset_of!(Descriptor, signature) as i32));
        self.masm.alu(Alu::Cmp, false, tag, Place::Imm(self.target.signature_tag(signature).into()));
        self.masm.code.jump_if(NOT_EQUAL, refuse);
    }
}
