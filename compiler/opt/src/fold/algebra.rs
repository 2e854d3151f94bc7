//! Algebraic identities. A constant operand is always moved to the right.

use riftvm_bytecode::{Detail, Form, Op, Operand, Type, eval};

use super::{Expr, Folder};

impl Folder<'_> {
    /// An operand that replaces `expr`; or `None`, with `expr` in its canonical form.
    pub(super) fn simplify(&mut self, expr: &mut Expr) -> Option<Operand> {
        let rank = |operand: Operand| {
            operand.reg().map_or(if operand.is_symbol() { u32::MAX - 1 } else { u32::MAX }, |reg| reg.as_u32())
        };
        if expr.op.is_commutative() && rank(expr.a) > rank(expr.b) {
            std::mem::swap(&mut expr.a, &mut expr.b);
        }
        let Expr { op, ty, a, b, .. } = *expr;
        match (op.form(), expr.detail) {
            (_, Detail::Cond(cond)) => match self.condition(cond, ty, a, b) {
                Ok(holds) => Some(Operand::Imm(holds.into())),
                Err(test) => {
                    (expr.detail, expr.ty, expr.a, expr.b) = (Detail::Cond(test.cond), test.ty, test.a, test.b);
                    None
                }
            },
            (_, Detail::From(from)) => self.conversion(op, ty, from, a),
            (Form::Binary(_), _) if ty.is_float() => self.float(op, ty, a, b),
            (Form::Binary(_), _) => b
                .imm()
                .and_then(|constant| self.by_constant(op, ty, a, constant))
                .or_else(|| self.integer(op, ty, a, b)),
            _ if op == Op::FNeg => self.parts(a, Op::FNeg).map(|(inner, _)| inner),
            _ => None,
        }
    }

    fn by_constant(&mut self, op: Op, ty: Type, a: Operand, constant: u64) -> Option<Operand> {
        let is_shift = matches!(op, Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl);
        let (ones, width) = (self.ones(a, ty), u64::from(ty.bits()));
        let log = u64::from(constant.trailing_zeros());
        Some(match (op, constant) {
            (Op::Add | Op::Sub | Op::Or | Op::Xor, 0) | (Op::Mul | Op::DivU | Op::DivS, 1) => a,
            (Op::Mul | Op::MulHighU | Op::MulHighS, 0) | (Op::RemU | Op::RemS, 1) => Operand::ZERO,
            (_, 0) if is_shift => a,
            _ if is_shift && constant >= width => self.binary_imm(op, ty, a, constant % width),
            (Op::Sub, _) => self.binary_imm(Op::Add, ty, a, constant.wrapping_neg()),
            (Op::Add, _) if a.is_symbol() => a.displaced(ty.signed(constant))?,
            (Op::Mul, _) if constant == ty.mask() => self.binary(Op::Sub, ty, Operand::ZERO, a),
            (Op::Mul, _) if constant.is_power_of_two() => self.binary_imm(Op::Shl, ty, a, log),
            (Op::DivU, _) if constant.is_power_of_two() => self.binary_imm(Op::ShrU, ty, a, log),
            (Op::RemU, _) if constant.is_power_of_two() => self.binary_imm(Op::And, ty, a, constant - 1),
            (Op::RemU, _) if ones < constant => a,
            (Op::And, _) if ones & !constant == 0 => a,
            (Op::Or, _) if ones & !constant == 0 => Operand::Imm(constant),
            (Op::Xor, 1) if ones == 1 && self.comparison(a).is_some() => {
                let test = self.comparison(a)?;
                let opposite = self.compare(test.cond.inverted()?, test.ty, test.a, test.b);
                self.convert(Op::Zext, ty, Type::I8, opposite)
            }
            _ => {
                return self.merge_constants(op, ty, a, constant).or_else(|| self.narrow_rotation(op, ty, a, constant));
            }
        })
    }

    /// `(x op c) op d`
    fn merge_constants(&mut self, op: Op, ty: Type, a: Operand, outer: u64) -> Option<Operand> {
        let (x, inner) = self.with_constant(a, op)?;
        let width = u64::from(ty.bits());
        let merged = match op {
            Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor => eval::binary(op, ty, inner, outer)?,
            Op::Shl | Op::ShrU if inner + outer >= width => return Some(Operand::ZERO),
            Op::Shl | Op::ShrU | Op::Rotl => inner + outer,
            Op::ShrS => (inner + outer).min(width - 1),
            _ => return None,
        };
        Some(self.binary_imm(op, ty, x, merged))
    }

    /// `(x << c | x >> (32 - c)) & 0xFFFFFFFF`: how a language with only wide integers rotates a narrow one.
    fn narrow_rotation(&mut self, op: Op, ty: Type, a: Operand, mask: u64) -> Option<Operand> {
        let narrow =
            [Type::I8, Type::I16, Type::I32].into_iter().find(|narrow| op == Op::And && narrow.mask() == mask)?;
        let (left, right) = self.parts(a, Op::Or).or_else(|| self.parts(a, Op::Xor))?;
        let (x, count) = self
            .rotation(narrow, left, right)
            .filter(|&(x, count)| self.ones(x, ty) <= mask && count.imm().is_some())?;
        let low = self.convert(Op::Trunc, narrow, ty, x);
        let rotated = self.binary(Op::Rotl, narrow, low, count);
        Some(self.convert(Op::Zext, ty, narrow, rotated))
    }

    /// `x` and `n`, if the operands are `x << n` and `x >> (width - n)` in either order.
    fn rotation(&self, ty: Type, a: Operand, b: Operand) -> Option<(Operand, Operand)> {
        let shifts = |left: Operand, right: Operand| self.parts(left, Op::Shl).zip(self.parts(right, Op::ShrU));
        let ((x, up), (y, down)) = shifts(a, b).or_else(|| shifts(b, a))?;
        let width = u64::from(ty.bits());
        let is_rest_of =
            |count: Operand, other: Operand| self.parts(count, Op::Sub) == Some((Operand::Imm(width), other));
        let is_whole = up.imm().zip(down.imm()).is_some_and(|(up, down)| up + down == width);
        (x == y && (is_whole || is_rest_of(up, down) || is_rest_of(down, up))).then_some((x, up))
    }

    fn integer(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Option<Operand> {
        let negated =
            |operand: Operand| self.parts(operand, Op::Sub).filter(|&(zero, _)| zero == Operand::ZERO).map(|(_, x)| x);
        match op {
            Op::And | Op::Or if a == b => Some(a),
            Op::Sub | Op::Xor if a == b => Some(Operand::ZERO),
            Op::Or => self.rotation(ty, a, b).map(|(x, count)| self.binary(Op::Rotl, ty, x, count)),
            Op::Add => match (negated(a), negated(b), self.parts(a, Op::Sub), self.parts(b, Op::Sub)) {
                (Some(x), ..) => Some(self.binary(Op::Sub, ty, b, x)),
                (_, Some(x), ..) => Some(self.binary(Op::Sub, ty, a, x)),
                (.., Some((x, y)), _) if y == b => Some(x),
                (.., Some((x, y))) if y == a => Some(x),
                _ => None,
            },
            Op::Sub => match (a, b, self.parts(a, Op::Add)) {
                (Operand::Data(x, from), Operand::Data(y, to), _) if x == y => {
                    Some(Operand::Imm((i64::from(from) - i64::from(to)) as u64 & ty.mask()))
                }
                (.., Some((x, y))) if x == b || y == b => Some(if x == b { y } else { x }),
                _ => None,
            },
            Op::ShrS if self.is_non_negative(a, ty) => Some(self.binary(Op::ShrU, ty, a, b)),
            Op::DivS | Op::RemS if self.is_non_negative(a, ty) && self.is_non_negative(b, ty) => {
                Some(self.binary(if op == Op::DivS { Op::DivU } else { Op::RemU }, ty, a, b))
            }
            // Narrow division is quicker, in hardware and by a reciprocal.
            Op::DivU | Op::RemU if ty == Type::I64 && self.ones(a, ty) | self.ones(b, ty) <= Type::I32.mask() => {
                let [a, b] = [a, b].map(|operand| self.convert(Op::Trunc, Type::I32, ty, operand));
                let narrow = self.binary(op, Type::I32, a, b);
                Some(self.convert(Op::Zext, ty, Type::I32, narrow))
            }
            // The instruction masks its count anyway.
            Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl => {
                let needed = u64::from(ty.bits()) - 1;
                let (count, _) = self
                    .with_constant(b, Op::And)
                    .filter(|(_, mask)| mask & needed == needed && !self.context.tuning.for_chip)?;
                Some(self.binary(op, ty, a, count))
            }
            _ => None,
        }
    }

    /// Only rewrites that give the same bits for every input.
    fn float(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Option<Operand> {
        let number = |operand: Operand| operand.imm().map(|bits| eval::to_f64(ty, bits));
        let is_power_of_two = |value: f64| value.to_bits() << 12 == 0 && (1e-30..1e30).contains(&value.abs());
        match (op, number(a), number(b)) {
            (Op::FMul, Some(2.0), _) => Some(self.binary(Op::FAdd, ty, b, b)),
            (Op::FMul, _, Some(2.0)) => Some(self.binary(Op::FAdd, ty, a, a)),
            (Op::FDiv, _, Some(divisor)) if is_power_of_two(divisor) => {
                Some(self.binary_imm(Op::FMul, ty, a, eval::from_f64(ty, 1.0 / divisor)))
            }
            // With one operand a number, the order cannot decide which NaN comes out.
            (Op::FAdd | Op::FMul, Some(constant), None) if !constant.is_nan() => Some(self.binary(op, ty, b, a)),
            _ => None,
        }
    }

    fn conversion(&mut self, op: Op, to: Type, from: Type, a: Operand) -> Option<Operand> {
        // A symbol has whatever type reads it. Only a program for a chip keeps an address in 16 bits.
        let holds_address = from.bits() >= 32
            || (from == Type::I16 && (self.context.tuning.for_chip || self.context.module.chip.is_some()));
        if a.is_symbol() && ((op == Op::Trunc && to.bits() >= 32) || (op == Op::Zext && holds_address)) {
            return Some(a);
        }
        if a.is_symbol() && op == Op::Trunc && to == Type::I16 && self.context.tuning.for_chip {
            return Some(a);
        }
        if op == Op::Sext && self.is_non_negative(a, from) {
            return Some(self.convert(Op::Zext, to, from, a));
        }
        if op == Op::FloatFromU && self.is_non_negative(a, from) {
            return Some(self.convert(Op::FloatFromS, to, from, a));
        }
        let inner = self.expr(a)?;
        let (x, source) = (inner.a, inner.input_type());
        Some(match (op, inner.op) {
            (Op::Zext, Op::Zext) | (Op::Sext, Op::Sext) | (Op::Trunc, Op::Trunc) | (Op::Bitcast, Op::Bitcast) => {
                self.convert(op, to, source, x)
            }
            (Op::Trunc, Op::Zext | Op::Sext) => {
                self.convert(if to.holds(source) { inner.op } else { Op::Trunc }, to, source, x)
            }
            (Op::Zext, Op::Trunc) if self.ones(x, source) <= from.mask() => {
                self.convert(if to.holds(source) { Op::Zext } else { Op::Trunc }, to, source, x)
            }
            (Op::Trunc, Op::And) if inner.b.imm()? & to.mask() == to.mask() => self.convert(Op::Trunc, to, from, x),
            _ => return None,
        })
    }
}
