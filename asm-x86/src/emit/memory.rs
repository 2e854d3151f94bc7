//! Loads and stores. The processor cuts the address to 32 bits and adds the base of guest memory,
//! so an access is one instruction, and a wild one faults (Narayan et al., "Segue & ColorGuard", 2025).

use riftvm_bytecode::{Inst, Op, Operand, Reg, Type};

use super::Emitter;
use crate::abi::{RAX, RDX};
use crate::masm::{Mem, Place, Prefix, Segment};

/// Whether the template of `inst` reads exactly a `ty` from memory in place of the register `loaded`.
pub fn can_read_memory(inst: &Inst, loaded: Reg, ty: Type) -> bool {
    let is_operand = |index: usize| inst.args[index] == loaded.into();
    inst.ty == ty
        && match inst.op {
            Op::Add | Op::Sub | Op::Mul | Op::And | Op::Or | Op::Xor | Op::FAdd | Op::FSub | Op::FMul | Op::FDiv => {
                true
            }
            Op::Br | Op::Cmp | Op::Select => ty.is_int() && (is_operand(0) || is_operand(1)),
            _ => false,
        }
}

impl Emitter<'_> {
    /// The address of an access, if its parts are all in registers.
    pub(super) fn direct_address(&self, inst: &Inst) -> Option<Place> {
        let part = |operand: Operand| match self.operand(operand) {
            Place::Gpr(register) => Some(Some(register)),
            other => (other == Place::Imm(0)).then_some(None),
        };
        Some(guest(inst, part(inst.args[0])?, part(inst.args[1])?))
    }

    /// The address of an access. It may use `rdx`, and leaves `rax` free.
    fn address(&mut self, inst: &Inst) -> Place {
        let mut part = |operand: Operand, spare: u8| operand.reg().map(|reg| self.masm.in_gpr(self.place(reg), spare));
        let base = part(inst.args[0], RDX);
        let index = part(inst.args[1], if base == Some(RDX) { RAX } else { RDX });
        if index != Some(RAX) {
            return guest(inst, base, index);
        }
        let shift = inst.access().map_or(0, |access| access.shift);
        self.masm.op(false, &[0x8D], RDX, Place::Mem(Mem { index: Some((RAX, shift)), ..Mem::at(RDX, 0) }));
        guest(inst, base, None)
    }

    pub(super) fn load(&mut self, inst: &Inst) {
        let address = self.address(inst);
        let signed_to = (inst.op == Op::LoadS).then(|| self.function.regs[inst.result()]);
        self.produce(inst, |out, to| match inst.ty {
            Type::F32 | Type::F64 => out.masm.sse(Prefix::scalar(inst.ty), false, 0x10, to, address),
            _ => out.masm.extend(to, inst.ty, address, signed_to),
        });
    }

    pub(super) fn store(&mut self, inst: &Inst) {
        let address = self.address(inst);
        self.masm.store(inst.ty, address, self.operand(inst.args[2]));
    }
}

fn guest(inst: &Inst, base: Option<u8>, index: Option<u8>) -> Place {
    let access = inst.access().expect("it is a load or a store");
    Place::Mem(Mem {
        segment: Segment::Guest,
        base,
        index: index.map(|index| (index, access.shift)),
        offset: access.offset,
    })
}
