//! Reduces arithmetic to what a 64-bit processor does in one step.
//!
//! Afterwards integer instructions are `i32` or `i64`, and `mul_high` only `i64`; a signed division
//! never sees `MIN / -1`; `zext` and `trunc` are copies of the narrower type; `sext` and `load_s`
//! give `i32` or `i64`; and conversions to and from floats are signed and `i64`.

use riftvm_bytecode::{Cond, Detail, Inst, Op, Operand, Reg, Type, eval};

use super::Preparer;

impl Preparer<'_> {
    pub(super) fn arithmetic(&mut self, mut inst: Inst) {
        let (op, ty, from) = (inst.op, inst.ty, inst.input_type());
        match op {
            Op::Switch => (inst.args[0], inst.ty) = (self.extend(inst.args[0], ty, false), Type::I64),
            Op::Br | Op::Cmp | Op::Select if ty.bits() < 32 => {
                let is_signed = inst.cond().is_some_and(Cond::is_signed);
                (0..2).for_each(|index| inst.args[index] = self.extend(inst.args[index], ty, is_signed));
                inst.ty = Type::I64;
            }
            Op::Br | Op::Cmp | Op::Select | Op::Bitcast | Op::FConvert => {}
            Op::Copy | Op::Zext | Op::Trunc => {
                return self.assign(inst.result(), if ty.holds(from) { from } else { ty }, inst.args[0]);
            }
            Op::Sext if ty == Type::I16 => {
                let wide = self.extend(inst.args[0], from, true);
                return self.assign(inst.result(), ty, wide);
            }
            Op::Sext => {}
            Op::FloatFromU | Op::FloatFromS => return self.float_from_int(&inst),
            Op::FloatToU | Op::FloatToS => return self.float_to_int(&inst),
            _ if op.is_division() => return self.division(&inst),
            _ if ty.is_float() || ty == Type::I64 => {}
            Op::MulHighU | Op::MulHighS => {
                let [a, b] = [0, 1].map(|index| self.extend(inst.args[index], ty, op == Op::MulHighS));
                let product = self.binary(Op::Mul, Type::I64, a, b);
                let high = self.binary_imm(Op::ShrU, product, ty.bits().into());
                return self.assign(inst.result(), ty, high);
            }
            _ if ty == Type::I32 => {}
            _ => return self.narrow(&inst),
        }
        self.emit(inst);
    }

    fn narrow(&mut self, inst: &Inst) {
        let (op, ty, mut a, mut b) = (inst.op, inst.ty, inst.args[0], inst.args[1]);
        let stays_narrow = match op {
            Op::And => self.fits(a, ty) || self.fits(b, ty),
            Op::Or | Op::Xor => self.fits(a, ty) && self.fits(b, ty),
            _ => op == Op::ShrU,
        };
        if matches!(op, Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl) {
            b = self.binary_imm(Op::And, b, u64::from(ty.bits()) - 1);
            a = if op == Op::Shl { a } else { self.extend(a, ty, op == Op::ShrS) };
        }
        if op == Op::Rotl {
            // Repeated to fill 32 bits, it rotates as it would alone.
            a = self.binary_imm(Op::Mul, a, Type::I32.mask() / ty.mask());
        }
        let [a, b] = [a, b].map(|operand| self.resolve(operand, Type::I32));
        if stays_narrow {
            return self.emit(Inst::binary(op, Type::I32, inst.result(), a, b));
        }
        let wide = self.binary(op, Type::I32, a, b);
        self.assign(inst.result(), ty, wide);
    }

    fn float_from_int(&mut self, inst: &Inst) {
        let (ty, from, result) = (inst.ty, inst.input_type(), inst.result());
        let value = self.extend(inst.args[0], from, inst.op == Op::FloatFromS);
        if inst.op == Op::FloatFromS || from != Type::I64 {
            return self.emit(Inst::convert(Op::FloatFromS, ty, Type::I64, result, value));
        }
        // Halving a number with its top bit set, and keeping the lost bit sticky, leaves its rounding alone.
        let (half, odd) = (self.binary_imm(Op::ShrU, value, 1), self.binary_imm(Op::And, value, 1));
        let halved = self.binary(Op::Or, Type::I64, half, odd);
        let [small, half] = [value, halved].map(|value| self.convert(Op::FloatFromS, ty, Type::I64, value));
        let large = self.binary(Op::FAdd, ty, half, half);
        let chosen = self.select(Cond::LtS, Type::I64, [value, Operand::ZERO, large, small], ty);
        self.assign(result, ty, chosen);
    }

    fn float_to_int(&mut self, inst: &Inst) {
        let (ty, from, value) = (inst.ty, inst.input_type(), inst.args[0]);
        if (inst.op, ty) == (Op::FloatToS, Type::I64) {
            return self.emit(inst.clone());
        }
        let signed = self.convert(Op::FloatToS, Type::I64, from, value);
        let (least, most) =
            if inst.op == Op::FloatToU { (0, ty.mask()) } else { (ty.sign_bit().wrapping_neg(), ty.mask() >> 1) };
        let [least, most] = [least, most].map(Operand::Imm);
        let raised = self.select(Cond::LtS, Type::I64, [signed, least, least, signed], Type::I64);
        let clamped = if ty == Type::I64 {
            let top_bit = Operand::Imm(eval::unary(Op::FloatFromU, from, ty, ty.sign_bit()));
            let excess = self.binary(Op::FSub, from, value, top_bit);
            let low = self.convert(Op::FloatToS, ty, from, excess);
            let large = self.binary_imm(Op::Or, low, ty.sign_bit());
            self.select(Cond::FGe, from, [value, top_bit, large, raised], ty)
        } else {
            self.select(Cond::GtS, Type::I64, [raised, most, most, raised], Type::I64)
        };
        self.assign(inst.result(), ty, clamped);
    }

    /// Whether an integer operand has no bits beyond those of `ty`.
    fn fits(&self, operand: Operand, ty: Type) -> bool {
        operand.reg().map_or(operand.imm() <= Some(ty.mask()), |reg| ty.holds(self.function.regs[reg]))
    }

    /// The operand as read in type `ty`, extended to 64 bits.
    pub(super) fn extend(&mut self, operand: Operand, ty: Type, is_signed: bool) -> Operand {
        match operand.imm() {
            Some(bits) => Operand::Imm(if is_signed { ty.signed(bits) as u64 } else { bits & ty.mask() }),
            None if ty == Type::I64 || (!is_signed && self.fits(operand, ty)) => operand,
            None if is_signed => self.convert(Op::Sext, Type::I64, ty, operand),
            None => {
                let low = self.function.regs.push(ty);
                self.assign(low, ty, operand);
                low.into()
            }
        }
    }

    /// A copy, which is `i64` wherever it has no bits to clear.
    pub(super) fn assign(&mut self, result: Reg, ty: Type, value: Operand) {
        let value = self.resolve(value, ty);
        self.emit(Inst::copy(if ty.is_int() && self.fits(value, ty) { Type::I64 } else { ty }, result, value));
    }

    /// A 64-bit operation with a constant.
    pub(super) fn binary_imm(&mut self, op: Op, a: Operand, constant: u64) -> Operand {
        let folded = a.imm().and_then(|a| eval::binary(op, Type::I64, a, constant));
        folded.map_or_else(|| self.binary(op, Type::I64, a, Operand::Imm(constant)), Operand::Imm)
    }

    fn convert(&mut self, op: Op, to: Type, from: Type, value: Operand) -> Operand {
        let result = self.function.regs.push(to);
        self.emit(Inst::convert(op, to, from, result, value));
        result.into()
    }

    pub(super) fn select(&mut self, cond: Cond, ty: Type, args: [Operand; 4], result: Type) -> Operand {
        let result = self.function.regs.push(result);
        self.emit(Inst::new(Op::Select, ty, Detail::Cond(cond), &[result], &args));
        result.into()
    }
}
