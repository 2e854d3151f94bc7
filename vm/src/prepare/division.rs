//! Division. A constant divisor becomes a multiplication by its reciprocal (Granlund and
//! Montgomery, "Division by Invariant Integers using Multiplication", 1994).

use riftvm_bytecode::{Cond, Inst, Op, Operand, Type};

use super::Preparer;

impl Preparer<'_> {
    pub(super) fn division(&mut self, inst: &Inst) {
        let (op, ty) = (inst.op, inst.ty);
        let (is_signed, is_quotient) = (matches!(op, Op::DivS | Op::RemS), matches!(op, Op::DivU | Op::DivS));
        let [a, b] = [0, 1].map(|index| self.extend(inst.args[index], ty, is_signed));
        let value = match b.imm() {
            Some(divisor @ 1..) => {
                let quotient = if is_signed {
                    self.signed_quotient(a, divisor as i64)
                } else {
                    self.unsigned_quotient(a, divisor, ty)
                };
                if is_quotient {
                    quotient
                } else {
                    let product = self.binary_imm(Op::Mul, quotient, divisor);
                    self.binary(Op::Sub, Type::I64, a, product)
                }
            }
            // A processor traps on `MIN / -1`, which only 64-bit operands can be.
            _ if is_signed && ty == Type::I64 => {
                let minus_one = Operand::Imm(u64::MAX);
                let divisor = self.select(Cond::Eq, ty, [b, minus_one, Operand::Imm(1), b], ty);
                let value = self.binary(op, ty, a, divisor);
                if is_quotient {
                    let negated = self.binary(Op::Sub, ty, Operand::ZERO, a);
                    self.select(Cond::Eq, ty, [b, minus_one, negated, value], ty)
                } else {
                    value
                }
            }
            _ if is_signed => self.binary(op, Type::I64, a, b),
            _ => return self.emit(Inst::binary(op, if ty == Type::I64 { ty } else { Type::I32 }, inst.result(), a, b)),
        };
        self.assign(inst.result(), ty, value);
    }

    fn unsigned_quotient(&mut self, a: Operand, divisor: u64, ty: Type) -> Operand {
        let log = divisor.ilog2();
        if divisor.is_power_of_two() {
            return self.binary_imm(Op::ShrU, a, log.into());
        }
        if ty != Type::I64 {
            return self.binary_imm(Op::MulHighU, a, u64::MAX / divisor + 1);
        }
        let (power, divisor) = (1u128 << (64 + log), u128::from(divisor));
        if divisor - power % divisor < 1 << log {
            let high = self.binary_imm(Op::MulHighU, a, (power / divisor + 1) as u64);
            return self.binary_imm(Op::ShrU, high, log.into());
        }
        // The reciprocal needs 65 bits; its top one is added back in without overflow.
        let reciprocal = 2 * (power / divisor) + 2 * (power % divisor) / divisor + 1;
        let high = self.binary_imm(Op::MulHighU, a, reciprocal as u64);
        let rest = self.binary(Op::Sub, Type::I64, a, high);
        let half = self.binary_imm(Op::ShrU, rest, 1);
        let sum = self.binary(Op::Add, Type::I64, half, high);
        self.binary_imm(Op::ShrU, sum, log.into())
    }

    fn signed_quotient(&mut self, a: Operand, divisor: i64) -> Operand {
        let magnitude = divisor.unsigned_abs();
        let log = magnitude.ilog2();
        let quotient = if magnitude == 1 {
            a
        } else if magnitude.is_power_of_two() {
            let sign = if log == 1 { a } else { self.binary_imm(Op::ShrS, a, 63) };
            let bias = self.binary_imm(Op::ShrU, sign, (64 - log).into());
            let biased = self.binary(Op::Add, Type::I64, a, bias);
            self.binary_imm(Op::ShrS, biased, log.into())
        } else {
            let high = self.binary_imm(Op::MulHighS, a, ((1u128 << (64 + log)) / u128::from(magnitude) + 1) as u64);
            let sum = self.binary(Op::Add, Type::I64, high, a);
            let (floor, is_negative) = (self.binary_imm(Op::ShrS, sum, log.into()), self.binary_imm(Op::ShrU, a, 63));
            self.binary(Op::Add, Type::I64, floor, is_negative)
        };
        if divisor < 0 { self.binary(Op::Sub, Type::I64, Operand::ZERO, quotient) } else { quotient }
    }
}
