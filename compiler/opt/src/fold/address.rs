//! Moves the symbol and the constants of an address into its access. That shows which object is
//! meant, and lets `a[i]` and `a[i + 1]` share their arithmetic.

use riftvm_bytecode::{Detail, Inst, Op, Operand};

use super::Folder;

/// `symbol + variable + constant`, where an absent part is 0.
#[derive(Clone, Copy)]
struct Sum {
    symbol: Operand,
    variable: Operand,
    constant: i32,
}

const DEEPEST: u32 = 4;

impl Folder<'_> {
    pub(super) fn address(&mut self, inst: &mut Inst) {
        let Detail::Access(access) = &mut inst.detail else { return };
        let (base, index) = (inst.args[0], inst.args[1]);
        let (symbol, rest) = if base.is_symbol() { (base, index) } else { (Operand::ZERO, base) };
        let sum = self.split(rest, DEEPEST, symbol == Operand::ZERO);
        let symbol = if symbol == Operand::ZERO { sum.symbol } else { symbol };
        let offset = access.offset.wrapping_add(sum.constant);
        (inst.args[0], inst.args[1], access.offset) = match symbol.displaced(offset.into()) {
            Some(displaced) => (displaced, sum.variable, 0),
            None if symbol.is_symbol() => (symbol, sum.variable, offset),
            None if sum.variable == Operand::ZERO => {
                // Only a device, or memory shared with a handler, has an address that the program knows.
                access.volatile = true;
                (
                    Operand::Imm(u64::from(offset as u32) & ((1 << self.context.tuning.address_bits()) - 1)),
                    Operand::ZERO,
                    0,
                )
            }
            None => (sum.variable, Operand::ZERO, offset),
        };
    }

    fn split(&mut self, operand: Operand, depth: u32, wants_symbol: bool) -> Sum {
        let whole = Sum { symbol: Operand::ZERO, variable: operand, constant: 0 };
        let narrow = |bits: u64| if self.context.tuning.for_chip { i32::from(bits as i16) } else { bits as i32 };
        let expr = match (operand, self.expr(operand)) {
            (Operand::Imm(bits), _) => return Sum { variable: Operand::ZERO, constant: narrow(bits), ..whole },
            (Operand::Data(..) | Operand::Slot(..), _) if wants_symbol => {
                return Sum { symbol: operand, variable: Operand::ZERO, constant: 0 };
            }
            // Narrower arithmetic wraps sooner than the address does.
            (_, Some(expr)) if depth > 0 && expr.ty.bits() >= self.context.tuning.address_bits() => expr,
            _ => return whole,
        };
        let is_unchanged = |sum: &Sum| sum.symbol == Operand::ZERO && sum.constant == 0;
        match (expr.op, expr.b.imm()) {
            (Op::Add, _) => {
                let right = self.split(expr.b, depth - 1, wants_symbol);
                let left = self.split(expr.a, depth - 1, wants_symbol && right.symbol == Operand::ZERO);
                if is_unchanged(&left) && is_unchanged(&right) {
                    return whole;
                }
                let symbol = if left.symbol == Operand::ZERO { right.symbol } else { left.symbol };
                let variable = self.binary(Op::Add, expr.ty, left.variable, right.variable);
                Sum { symbol, variable, constant: left.constant.wrapping_add(right.constant) }
            }
            (Op::Shl | Op::Mul, Some(amount)) => {
                let inner = self.split(expr.a, depth - 1, false);
                if is_unchanged(&inner) {
                    return whole;
                }
                let factor = if expr.op == Op::Shl { 1 << amount } else { amount };
                let variable = self.binary(expr.op, expr.ty, inner.variable, expr.b);
                Sum { symbol: Operand::ZERO, variable, constant: inner.constant.wrapping_mul(factor as i32) }
            }
            _ => whole,
        }
    }
}
