//! Loads, stores, copies and fills.

use riftvm_bytecode::{Access, Cond, Detail, Inst, Op, Operand, Space, Type};

use super::Preparer;
use crate::callee::{Callee, Helper};
use crate::layout::space_base;

/// Longer copies and fills call the host.
const INLINE_COPY_BYTES: u64 = 64;
const INLINE_FILL_BYTES: u64 = 128;

impl Preparer<'_> {
    pub(super) fn load(&mut self, ty: Type, base: Operand, offset: i32) -> Operand {
        let result = self.function.regs.push(ty);
        self.emit_access(Inst::load(ty, result, base, Access::PLAIN), Access::at(offset));
        result.into()
    }

    pub(super) fn store(&mut self, ty: Type, base: Operand, offset: i32, value: Operand) {
        self.emit_access(Inst::store(ty, base, Access::PLAIN, value), Access::at(offset));
    }

    pub(super) fn access(&mut self, mut inst: Inst, access: Access) {
        let (base, index) = (inst.args[0], inst.args[1]);
        let is_plainly_ram = base.is_symbol()
            || base.imm().is_some_and(|base| {
                index == Operand::ZERO && (base as u32).wrapping_add_signed(access.offset) >= self.layout.io_end
            });
        if access.space == Space::Data && (self.layout.io_end == 0 || is_plainly_ram) {
            return self.emit_access(inst, access);
        }
        let (base, index) = (self.resolve(base, Type::I32), self.resolve(index, Type::I32));
        let scaled = self.binary_imm(Op::Shl, index, access.shift.into());
        let sum = scaled
            .imm()
            .map(|bits| self.binary_imm(Op::Add, base, bits))
            .unwrap_or_else(|| self.binary(Op::Add, Type::I64, base, scaled));
        let whole = self.binary_imm(Op::Add, sum, access.offset as u64);
        let address = self.extend(whole, if access.space == Space::Data { Type::I32 } else { Type::I16 }, false);
        (inst.args[0], inst.args[1]) = (address, Operand::ZERO);
        if access.space != Space::Data {
            return self.emit_access(inst, Access::at(space_base(access.space) as i32));
        }

        let (io, done) = (self.block(), self.block());
        self.leave_if(Cond::LtU, Type::I32, address, Operand::Imm(self.layout.io_end.into()), io);
        self.in_cold_block(io, |cold| {
            cold.io_access(&inst);
            cold.jump(done);
        });
        self.emit_access(inst, Access::PLAIN);
        self.jump(done);
        self.start(done);
    }

    fn io_access(&mut self, inst: &Inst) {
        let (address, size) = (inst.args[0], Operand::Imm(inst.ty.bytes().into()));
        if inst.op == Op::Store {
            return self.call(Callee::Helper(Helper::IoStore), &[], &[address, size, inst.args[2]]);
        }
        let held = self.function.regs[inst.result()];
        self.call(Callee::Helper(Helper::IoLoad), &inst.results, &[address, size]);
        if inst.op == Op::LoadS && held != inst.ty {
            self.arithmetic(Inst::convert(Op::Sext, held, inst.ty, inst.result(), inst.result().into()));
        }
    }

    /// Emits an access with every constant in its offset, and a lone unscaled register as its base.
    fn emit_access(&mut self, mut inst: Inst, Access { mut shift, mut offset, .. }: Access) {
        let mut split = |this: &mut Self, operand: Operand, shift: u8| {
            let (variable, constant) = match operand {
                Operand::Slot(slot, offset) => this.slot_address(slot, offset),
                _ => this.layout.constant(operand).map_or((operand, 0), |bits| (Operand::ZERO, bits as i64)),
            };
            offset = offset.wrapping_add((constant as i32) << shift);
            variable
        };
        let (mut base, mut index) = (split(self, inst.args[0], 0), split(self, inst.args[1], shift));
        if index == Operand::ZERO {
            shift = 0;
        } else if base == Operand::ZERO && shift == 0 {
            std::mem::swap(&mut base, &mut index);
        }
        (inst.args[0], inst.args[1]) = (base, index);
        inst.detail = Detail::Access(Access { shift, ..Access::at(offset) });
        match inst.results.first().filter(|_| inst.op == Op::LoadS).map(|&result| (result, self.function.regs[result]))
        {
            Some((_, held)) if held == inst.ty => self.emit(Inst { op: Op::Load, ..inst }),
            Some((result, Type::I16)) => {
                let wide = self.function.regs.push(Type::I32);
                inst.results[0] = wide;
                self.emit(inst);
                self.assign(result, Type::I16, wide.into());
            }
            _ => self.emit(inst),
        }
    }

    pub(super) fn mem_copy(&mut self, inst: &Inst) {
        let [to, from, length] = self.bulk_operands(inst);
        let Some(length) = length.imm().filter(|&length| length <= INLINE_COPY_BYTES) else {
            return self.call(Callee::Helper(Helper::Copy), &[], &[to, from, length]);
        };
        // Everything is read first, since the ranges may overlap.
        let values: Vec<_> = pieces(length).map(|(ty, offset)| (ty, offset, self.load(ty, from, offset))).collect();
        values.into_iter().for_each(|(ty, offset, value)| self.store(ty, to, offset, value));
    }

    pub(super) fn mem_fill(&mut self, inst: &Inst) {
        match self.bulk_operands(inst) {
            [to, Operand::Imm(byte), Operand::Imm(length)] if length <= INLINE_FILL_BYTES => {
                self.fill(to, byte as u8, length)
            }
            args => self.call(Callee::Helper(Helper::Fill), &[], &args),
        }
    }

    pub(super) fn fill(&mut self, to: Operand, byte: u8, length: u64) {
        let pattern = u64::from_le_bytes([byte; 8]);
        pieces(length).for_each(|(ty, offset)| self.store(ty, to, offset, Operand::Imm(pattern & ty.mask())));
    }

    /// The operands, cut to the instruction's type.
    fn bulk_operands(&mut self, inst: &Inst) -> [Operand; 3] {
        [0, 1, 2].map(|index| self.extend(inst.args[index], inst.ty, false))
    }
}

/// The fewest integers that cover `length` bytes, and their offsets.
fn pieces(length: u64) -> impl Iterator<Item = (Type, i32)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let ty = [Type::I64, Type::I32, Type::I16, Type::I8]
            .into_iter()
            .find(|ty| offset + u64::from(ty.bytes()) <= length)?;
        offset += u64::from(ty.bytes());
        Some((ty, (offset - u64::from(ty.bytes())) as i32))
    })
}
