//! Division by constants: by shifting, or for small numbers as multiplication by the reciprocal (Granlund and
//! Montgomery, "Division by Invariant Integers using Multiplication", 1994).

use riftvm_bytecode::flow::Loops;
use riftvm_bytecode::{Inst, Op, Operand, Type};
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

/// Every register keeps its value, so the facts still hold afterwards.
pub fn by_constants(ssa: &mut Ssa, facts: &FunctionFacts<'_>, target: &Target) -> bool {
    let loops = Loops::new(&facts.cfg);
    rewrite(ssa, |code, block, inst| {
        let Some(divisor) = inst.args.get(1).and_then(|it| it.imm()).filter(|_| inst.op.is_division()) else {
            return false;
        };
        let is_signed = matches!(inst.op, Op::DivS | Op::RemS);
        if is_signed && divisor >= inst.ty.sign_bit() {
            return false;
        }
        if is_signed && divisor.is_power_of_two() {
            by_signed_power(code, inst, divisor);
            return true;
        }
        let (low, high) = facts.at(inst.args[0], inst.ty, block).bounds(is_signed);
        let largest = high.max(-low) as u64;
        // For 16 bits the code is longer than a call, which pays only in a loop.
        let limit = if loops.depth(block) > 0 { 0xFFFF } else { 0xFF };
        let is_worth_it = target.has_mul && largest <= limit && (3..=0xFFFF).contains(&divisor);
        let found = is_worth_it.then(|| reciprocal(divisor, largest)).flatten();
        found.map(|reciprocal| by_reciprocal(code, inst, divisor, reciprocal, largest)).is_some()
    })
}

/// A signed division is that of the magnitude, with the dividend's sign put back.
fn by_reciprocal(code: &mut Rewriter<'_>, inst: &Inst, divisor: u64, (factor, shift): (u64, u32), largest: u64) {
    let (ty, is_signed) = (inst.ty, matches!(inst.op, Op::DivS | Op::RemS));
    let holding = |largest: u64| if largest <= 0xFF { Type::I8 } else { Type::I16 };
    let sign = is_signed.then(|| code.with_constant(Op::ShrS, ty, inst.args[0], (ty.bits() - 1).into()));
    let flip = |code: &mut Rewriter<'_>, value: Operand| {
        sign.map_or(value, |sign| {
            let inverted = code.binary(Op::Xor, ty, value, sign);
            code.binary(Op::Sub, ty, inverted, sign)
        })
    };
    let magnitude = flip(code, inst.args[0]);
    let magnitude = code.fit(magnitude, holding(largest));
    let wide = code.fit(magnitude, Type::I64);
    let product = code.with_constant(Op::Mul, Type::I64, wide, factor);
    let mut result = code.with_constant(Op::ShrU, Type::I64, product, shift.into());
    if matches!(inst.op, Op::RemU | Op::RemS) {
        let narrow = holding(divisor - 1);
        let (magnitude, quotient) = (code.fit(magnitude, narrow), code.fit(result, narrow));
        let multiple = code.with_constant(Op::Mul, narrow, quotient, divisor);
        result = code.binary(Op::Sub, narrow, magnitude, multiple);
    }
    let result = code.fit(result, ty);
    let result = flip(code, result);
    code.define(inst.result(), result);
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
