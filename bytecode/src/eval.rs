//! What each pure instruction computes: the one definition, for folders, interpreters and tests.
//!
//! Values are bits, zero-extended to 64. Floats are IEEE 754, rounded to nearest. A NaN result is
//! the first NaN operand made quiet, or else the quiet NaN with its sign bit set, as on x86-64.

use crate::{Cond, Detail, Form, Inst, Op, Type};

/// The result of a pure instruction, or `None` for a division by zero.
pub fn pure(inst: &Inst, args: &[u64]) -> Option<u64> {
    match (inst.op.form(), inst.detail) {
        (Form::Binary(_), _) => binary(inst.op, inst.ty, args[0], args[1]),
        (Form::Compare, Detail::Cond(cond)) => Some(compare(cond, inst.ty, args[0], args[1]).into()),
        (Form::Select, Detail::Cond(cond)) => Some(args[if compare(cond, inst.ty, args[0], args[1]) { 2 } else { 3 }]),
        _ => Some(unary(inst.op, inst.ty, inst.input_type(), args[0])),
    }
}

/// A two-operand instruction. `None` is a division by zero.
#[inline]
pub fn binary(op: Op, ty: Type, a: u64, b: u64) -> Option<u64> {
    let (a, b) = (a & ty.mask(), b & ty.mask());
    let (signed_a, signed_b) = (ty.signed(a), ty.signed(b));
    let count = b as u32 & (ty.bits() - 1);
    if op.is_division() && b == 0 {
        return None;
    }
    let result = match op {
        Op::Add => a.wrapping_add(b),
        Op::Sub => a.wrapping_sub(b),
        Op::Mul => a.wrapping_mul(b),
        Op::MulHighU => ((u128::from(a) * u128::from(b)) >> ty.bits()) as u64,
        Op::MulHighS => ((i128::from(signed_a) * i128::from(signed_b)) >> ty.bits()) as u64,
        Op::DivU => a / b,
        Op::DivS => signed_a.wrapping_div(signed_b) as u64,
        Op::RemU => a % b,
        Op::RemS => signed_a.wrapping_rem(signed_b) as u64,
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        Op::Shl => a << count,
        Op::ShrU => a >> count,
        Op::ShrS => (signed_a >> count) as u64,
        Op::Rotl => a << count | a >> ((ty.bits() - count) % ty.bits()),
        Op::FAdd => arithmetic(ty, a, b, |x, y| x + y),
        Op::FSub => arithmetic(ty, a, b, |x, y| x - y),
        Op::FMul => arithmetic(ty, a, b, |x, y| x * y),
        Op::FDiv => arithmetic(ty, a, b, |x, y| x / y),
        _ => unreachable!("{op} does not have two operands"),
    };
    Some(result & ty.mask())
}

/// A one-operand instruction or a conversion, which reads a `from` and gives a `to`.
#[inline]
pub fn unary(op: Op, to: Type, from: Type, a: u64) -> u64 {
    let a = a & from.mask();
    let result = match op {
        Op::Copy | Op::Zext | Op::Trunc | Op::Bitcast => a,
        Op::Sext => from.signed(a) as u64,
        Op::FNeg => a ^ to.sign_bit(),
        Op::FAbs => a & !to.sign_bit(),
        Op::FSqrt => arithmetic(to, a, a, |x, _| x.sqrt()),
        Op::FConvert if to_f64(from, a).is_nan() => convert_nan(to, a),
        Op::FConvert => from_f64(to, to_f64(from, a)),
        // An integer must be rounded once, straight to its float type.
        Op::FloatFromU if to == Type::F32 => (a as f32).to_bits().into(),
        Op::FloatFromS if to == Type::F32 => (from.signed(a) as f32).to_bits().into(),
        Op::FloatFromU => (a as f64).to_bits(),
        Op::FloatFromS => (from.signed(a) as f64).to_bits(),
        Op::FloatToU => (to_f64(from, a) as u64).min(to.mask()),
        Op::FloatToS => (to_f64(from, a) as i64).clamp(to.signed(to.sign_bit()), (to.mask() >> 1) as i64) as u64,
        _ => unreachable!("{op} does not have one operand"),
    };
    result & to.mask()
}

#[inline]
pub fn compare(cond: Cond, ty: Type, a: u64, b: u64) -> bool {
    let (a, b) = (a & ty.mask(), b & ty.mask());
    match cond {
        Cond::Eq => a == b,
        Cond::Ne => a != b,
        Cond::LtU => a < b,
        Cond::LeU => a <= b,
        Cond::GtU => a > b,
        Cond::GeU => a >= b,
        Cond::LtS => ty.signed(a) < ty.signed(b),
        Cond::LeS => ty.signed(a) <= ty.signed(b),
        Cond::GtS => ty.signed(a) > ty.signed(b),
        Cond::GeS => ty.signed(a) >= ty.signed(b),
        Cond::FEq => to_f64(ty, a) == to_f64(ty, b),
        Cond::FNe => to_f64(ty, a) != to_f64(ty, b),
        Cond::FLt => to_f64(ty, a) < to_f64(ty, b),
        Cond::FLe => to_f64(ty, a) <= to_f64(ty, b),
        Cond::FGt => to_f64(ty, a) > to_f64(ty, b),
        Cond::FGe => to_f64(ty, a) >= to_f64(ty, b),
    }
}

/// The number that the bits of a float of type `ty` stand for.
pub fn to_f64(ty: Type, bits: u64) -> f64 {
    if ty == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// The bits of the nearest float of type `ty`.
pub fn from_f64(ty: Type, value: f64) -> u64 {
    if ty == Type::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
}

/// Computes `f32` results in `f64`. For these five operations that rounds twice without error,
/// since 53 >= 2 * 24 + 2 (Figueroa, "When is double rounding innocuous?", 1995).
#[inline]
fn arithmetic(ty: Type, a: u64, b: u64, compute: impl Fn(f64, f64) -> f64) -> u64 {
    let (x, y) = (to_f64(ty, a), to_f64(ty, b));
    let result = compute(x, y);
    match () {
        () if !result.is_nan() => from_f64(ty, result),
        () if x.is_nan() => a | quiet_nan(ty),
        () if y.is_nan() => b | quiet_nan(ty),
        () => ty.sign_bit() | quiet_nan(ty),
    }
}

fn quiet_nan(ty: Type) -> u64 {
    if ty == Type::F32 { 0x7FC0_0000 } else { 0x7FF8 << 48 }
}

/// Keeps the sign and the top of the payload.
fn convert_nan(to: Type, nan: u64) -> u64 {
    const PAYLOAD: u64 = (1 << 22) - 1;
    let kept =
        if to == Type::F32 { nan >> 63 << 31 | nan >> 29 & PAYLOAD } else { nan >> 31 << 63 | (nan & PAYLOAD) << 29 };
    kept | quiet_nan(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edge_cases_are_defined() {
        assert_eq!(binary(Op::DivS, Type::I8, 0x80, 0xFF), Some(0x80));
        assert_eq!(binary(Op::RemS, Type::I64, 1 << 63, u64::MAX), Some(0));
        assert_eq!(binary(Op::DivU, Type::I8, 1, 0x100), None);
        assert_eq!(binary(Op::Shl, Type::I16, 1, 17), Some(2));
        assert_eq!(binary(Op::Rotl, Type::I8, 0x81, 1), Some(3));
        assert_eq!(binary(Op::MulHighS, Type::I16, 0xFFFF, 2), Some(0xFFFF));
        assert_eq!(unary(Op::FloatToS, Type::I8, Type::F64, (-1e9f64).to_bits()), 0x80);
        assert_eq!(unary(Op::FloatToU, Type::I64, Type::F64, f64::NAN.to_bits()), 0);
        assert_eq!(binary(Op::FDiv, Type::F32, 0, 0), Some(0xFFC0_0000));
        assert_eq!(unary(Op::FConvert, Type::F64, Type::F32, 0xFF80_0001), 0xFFF8_0000_2000_0000);
    }
}
