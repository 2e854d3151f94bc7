//! Division by constants: by shifting, or for small numbers as multiplication by the reciprocal (Granlund and
//! Montgomery, "Division by Invariant Integers using Multiplication", 1994).

use riftvm_bytecode::flow::Loops;
use riftvm_bytecode::{Inst, Op, Type};
use riftvm_ir::Ssa;

use super::rewrite::{Rewriter, rewrite};
use crate::facts::FunctionFacts;
use crate::target::Target;

/// The factor and the shift that divide every number up to `largest`, with the fewest bytes and then bits to handle.
fn reciprocal(divisor: u64, largest: u64) -> Option<(u64, u32)> {
    let exact = (8..=33).map(|shift| ((1u64 << shift).div_ceil(divisor), shift));
    let exact = exact.filter(|&(factor, shift)| (factor * divisor - (1 << shift)) * largest < 1 << shift);
    exact.min_by_key(|&(factor, shift)| (factor.ilog2() / 8, shift % 8))
}

/// The new code uses none of the facts' registers in a new way, so they still hold afterwards.
pub fn by_constants(ssa: &mut Ssa, facts: &FunctionFacts<'_>, target: &Target) -> bool {
    let loops = Loops::new(&facts.cfg);
    rewrite(ssa, |code, block, inst| {
        if let (Op::DivS | Op::RemS, Some(divisor)) = (inst.op, inst.args.get(1).and_then(|it| it.imm()))
            && divisor.is_power_of_two()
            && divisor != inst.ty.sign_bit()
        {
            by_signed_power(code, inst, divisor);
            return true;
        }
        let (Op::DivU | Op::RemU, Some(divisor @ 3..0x1_0000)) = (inst.op, inst.args.get(1).and_then(|it| it.imm()))
        else {
            return false;
        };
        let largest = facts.at(inst.args[0], inst.ty, block).unsigned().1 as u64;
        // For 16 bits the code is longer than a call, which pays only in a loop.
        let limit = if loops.depth(block) > 0 { 0xFFFF } else { 0xFF };
        let Some((factor, shift)) =
            (target.has_mul && largest <= limit).then(|| reciprocal(divisor, largest)).flatten()
        else {
            return false;
        };
        let dividend = code.fit(inst.args[0], Type::I64);
        let product = code.with_constant(Op::Mul, Type::I64, dividend, factor);
        let mut result = code.with_constant(Op::ShrU, Type::I64, product, shift.into());
        if inst.op == Op::RemU {
            let ty = if divisor <= 0x100 { Type::I8 } else { Type::I16 };
            let (dividend, quotient) = (code.fit(dividend, ty), code.fit(result, ty));
            let multiple = code.with_constant(Op::Mul, ty, quotient, divisor);
            result = code.binary(Op::Sub, ty, dividend, multiple);
        }
        code.define(inst.result(), result);
        true
    })
}

/// A shift rounds down, so a negative dividend is first raised by all but one of the divisor.
fn by_signed_power(code: &mut Rewriter<'_>, inst: &Inst, divisor: u64) {
    let (ty, dividend) = (inst.ty, inst.args[0]);
    let sign = code.with_constant(Op::ShrS, ty, dividend, (ty.bits() - 1).into());
    let bias = code.with_constant(Op::And, ty, sign, divisor - 1);
    let raised = code.binary(Op::Add, ty, dividend, bias);
    let result = if inst.op == Op::DivS {
        code.with_constant(Op::ShrS, ty, raised, divisor.ilog2().into())
    } else {
        let multiple = code.with_constant(Op::And, ty, raised, divisor.wrapping_neg());
        code.binary(Op::Sub, ty, dividend, multiple)
    };
    code.define(inst.result(), result);
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_are_exact() {
        for (divisor, largest) in [(3, 0xFF), (7, 0xFF), (10, 0xFFFF), (7, 0xFFFF), (1000, 9999), (0xFFFF, 0xFFFF)] {
            let (factor, shift) = super::reciprocal(divisor, largest).unwrap();
            assert!((0..=largest).all(|number| (number * factor) >> shift == number / divisor), "{divisor}");
        }
    }
}
