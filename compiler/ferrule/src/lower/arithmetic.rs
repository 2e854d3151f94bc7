//! Operators and casts. A 128-bit integer is a pair of `i64`, low then high.

use riftvm_bytecode::{Block, Cond, Op, Type};
use riftvm_front::Value;
use smallvec::smallvec;

use super::frame::Emitter;
use super::place::{Place, Scalars, word};
use crate::ast::{BinaryOp, UnaryOp};
use crate::typed::{NodeId, NodeKind};
use crate::types::TypeId;

impl Emitter<'_, '_> {
    pub fn is_signed(&self, ty: TypeId) -> bool {
        self.types.int(self.types.facts(ty).plain).is_some_and(|int| int.is_signed)
    }

    pub fn unary(&mut self, op: UnaryOp, operand: NodeId) -> Place {
        let (value, ty) = (self.value(operand).flatten(), self.program.ty(operand));
        Place::Scalars(match op {
            UnaryOp::Not => smallvec![self.code.binary_imm(Op::Xor, value[0], 1)],
            UnaryOp::Complement => value.into_iter().map(|half| self.code.binary_imm(Op::Xor, half, -1)).collect(),
            UnaryOp::Negate if value[0].ty.is_float() => smallvec![self.code.unary(Op::FNeg, value[0])],
            UnaryOp::Negate => self.arithmetic(BinaryOp::Subtract, &self.zeros(ty), &value, ty),
        })
    }

    pub fn binary(&mut self, op: BinaryOp, left: NodeId, right: NodeId, node: NodeId) -> Place {
        let ty = self.program.ty(left);
        if matches!(op, BinaryOp::And | BinaryOp::Or) || self.types.ordinal(ty).is_none() && !self.types.is_float(ty) {
            return Place::scalar(self.truth(|this, otherwise| this.assume(node, otherwise)));
        }
        let (left, right) = (self.value(left).flatten(), self.value(right).flatten());
        self.at(node);
        if !op.gives_bool() {
            return Place::Scalars(self.arithmetic(op, &left, &right, ty));
        }
        let (cond, a, b) = self.comparison(op, &left, &right, ty);
        Place::scalar(self.code.compare(cond, a, b))
    }

    /// The `Bool` for whether `test` goes on, rather than to the block that it is given.
    pub fn truth(&mut self, test: impl FnOnce(&mut Self, Block)) -> Value {
        let (result, otherwise, end) = (self.code.var(Type::I8), self.code.block(), self.code.block());
        test(self, otherwise);
        self.code.set(result, Value::bool(true));
        self.code.jump(end);
        self.code.start(otherwise);
        self.code.set(result, Value::bool(false));
        self.code.start(end);
        self.code.get(result)
    }

    /// Goes on if the node is true, and else to `otherwise`.
    pub fn assume(&mut self, node: NodeId, otherwise: Block) {
        let then = self.code.block();
        self.condition(node, then, otherwise);
        self.code.start(then);
    }

    fn condition(&mut self, node: NodeId, then: Block, otherwise: Block) {
        match self.program.nodes[node].kind {
            NodeKind::Unary(UnaryOp::Not, operand) => self.condition(operand, otherwise, then),
            NodeKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let rest = self.code.block();
                let (if_true, if_false) = if op == BinaryOp::And { (rest, otherwise) } else { (then, rest) };
                self.condition(left, if_true, if_false);
                self.code.start(rest);
                self.condition(right, then, otherwise);
            }
            NodeKind::Binary(op, left, right) => {
                let ty = self.program.ty(left);
                let (cond, a, b) = self.scoped(|this| {
                    let writes = this.writes(right);
                    let (left, right) = (this.steady(left, writes), this.value(right));
                    if this.types.ordinal(ty).is_some() || this.types.is_float(ty) {
                        return this.comparison(op, &left.flatten(), &right.flatten(), ty);
                    }
                    let is_equal = this.truth(|this, otherwise| this.equal(&left, &right, ty, otherwise));
                    (if op == BinaryOp::Equal { Cond::Ne } else { Cond::Eq }, is_equal, Value::bool(false))
                });
                self.code.branch(cond, a, b, then, otherwise);
            }
            _ => {
                let holds = self.scoped(|this| this.scalar(node));
                self.code.branch_if(holds, then, otherwise);
            }
        }
    }

    /// One comparison of scalars that decides `left op right`.
    pub fn comparison(&mut self, op: BinaryOp, left: &[Value], right: &[Value], ty: TypeId) -> (Cond, Value, Value) {
        let [signed, float] = match op {
            BinaryOp::Equal => [Cond::Eq, Cond::FEq],
            BinaryOp::NotEqual => [Cond::Ne, Cond::FNe],
            BinaryOp::Less => [Cond::LtS, Cond::FLt],
            BinaryOp::LessOrEqual => [Cond::LeS, Cond::FLe],
            BinaryOp::Greater => [Cond::GtS, Cond::FGt],
            _ => [Cond::GeS, Cond::FGe],
        };
        let cond = if self.is_signed(ty) { signed } else { signed.unsigned() };
        let (&[a_low, a_high], &[b_low, b_high]) = (left, right) else {
            return (if left[0].ty.is_float() { float } else { cond }, left[0], right[0]);
        };
        let (by_high, by_low) =
            (self.code.compare(cond, a_high, b_high), self.code.compare(cond.unsigned(), a_low, b_low));
        let highs_differ = self.code.compare(Cond::Ne, a_high, b_high);
        (Cond::Ne, self.code.select(highs_differ, by_high, by_low), Value::bool(false))
    }

    pub fn arithmetic(&mut self, op: BinaryOp, left: &[Value], right: &[Value], ty: TypeId) -> Scalars {
        let [unsigned, signed, float] = match op {
            BinaryOp::Add => [Op::Add, Op::Add, Op::FAdd],
            BinaryOp::Subtract => [Op::Sub, Op::Sub, Op::FSub],
            BinaryOp::Multiply => [Op::Mul, Op::Mul, Op::FMul],
            BinaryOp::Divide => [Op::DivU, Op::DivS, Op::FDiv],
            BinaryOp::Remainder => [Op::RemU, Op::RemS, Op::RemS],
            BinaryOp::ShiftRight => [Op::ShrU, Op::ShrS, Op::ShrS],
            BinaryOp::ShiftLeft => [Op::Shl; 3],
            BinaryOp::BitAnd => [Op::And; 3],
            BinaryOp::BitOr => [Op::Or; 3],
            _ => [Op::Xor; 3],
        };
        let op = if self.is_signed(ty) { signed } else { unsigned };
        match (left, right) {
            (&[a_low, a_high], &[b_low, b_high]) => self.wide(op, [a_low, a_high], [b_low, b_high])[..].into(),
            _ => smallvec![self.code.binary(if left[0].ty.is_float() { float } else { op }, left[0], right[0])],
        }
    }

    /// Division is the library's.
    fn wide(&mut self, op: Op, [a_low, a_high]: [Value; 2], [b_low, b_high]: [Value; 2]) -> [Value; 2] {
        if matches!(op, Op::Shl | Op::ShrU | Op::ShrS) {
            return self.wide_shift(op, [a_low, a_high], b_low);
        }
        let code = &mut self.code;
        let low = code.binary(op, a_low, b_low);
        let high = match op {
            Op::Add | Op::Sub => {
                let carry = if op == Op::Add {
                    code.compare(Cond::LtU, low, a_low)
                } else {
                    code.compare(Cond::LtU, a_low, b_low)
                };
                let (high, carry) = (code.binary(op, a_high, b_high), code.resize(carry, Type::I64, false));
                code.binary(op, high, carry)
            }
            Op::Mul => {
                let crossed = [code.binary(op, a_low, b_high), code.binary(op, a_high, b_low)];
                let carried = code.binary(Op::MulHighU, a_low, b_low);
                crossed.into_iter().fold(carried, |sum, product| code.binary(Op::Add, sum, product))
            }
            _ => code.binary(op, a_high, b_high),
        };
        [low, high]
    }

    fn wide_shift(&mut self, op: Op, [low, high]: [Value; 2], count: Value) -> [Value; 2] {
        let code = &mut self.code;
        // Bits leave one half, `from`, for the other, `to`.
        let (from, to, along, back) =
            if op == Op::Shl { (low, high, Op::Shl, Op::ShrU) } else { (high, low, Op::ShrU, Op::Shl) };
        // In two steps, since a shift by 64 would be one by 0.
        let (once, rest) = (code.binary_imm(back, from, 1), code.binary_imm(Op::Xor, count, 63));
        let (crossing, staying) = (code.binary(back, once, rest), code.binary(along, to, count));
        let (from_shifted, to_shifted) = (code.binary(op, from, count), code.binary(Op::Or, staying, crossing));
        let filler = if op == Op::ShrS { code.binary_imm(op, from, 63) } else { word(0u8) };
        let is_far = code.binary_imm(Op::And, count, 64);
        let (from, to) = (code.select(is_far, filler, from_shifted), code.select(is_far, from_shifted, to_shifted));
        if op == Op::Shl { [from, to] } else { [to, from] }
    }

    pub fn cast(&mut self, node: NodeId, to: TypeId) -> Place {
        let (value, is_signed) = (self.value(node).flatten(), self.is_signed(self.program.ty(node)));
        let (source, target) = (value[0], self.leaves(to)[0].ty);
        let low = match (source.ty.is_float(), target.is_float()) {
            (true, true) => self.code.convert(Op::FConvert, source, target),
            (true, false) => {
                self.code.convert(if self.is_signed(to) { Op::FloatToS } else { Op::FloatToU }, source, target)
            }
            (false, true) => self.code.convert(if is_signed { Op::FloatFromS } else { Op::FloatFromU }, source, target),
            (false, false) => self.code.resize(source, target, is_signed),
        };
        Place::Scalars(match (self.leaves(to).len(), value.get(1)) {
            (1, _) => smallvec![low],
            (_, Some(&high)) => smallvec![low, high],
            _ if is_signed => smallvec![low, self.code.binary_imm(Op::ShrS, low, 63)],
            _ => smallvec![low, word(0u8)],
        })
    }
}
