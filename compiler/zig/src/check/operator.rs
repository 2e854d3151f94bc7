//! Prefix and binary operators.

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker, Expected};
use crate::ast::{Arithmetic, BinaryOp, Comparison, ExprId, Logic, Operator, PrefixOp, Update};
use crate::typed::{Constant, NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

impl Checker<'_, '_> {
    pub fn prefix(&mut self, op: PrefixOp, operand: ExprId, expected: Expected, span: Span) -> Checked<NodeId> {
        match op {
            PrefixOp::Not => {
                let operand = self.expect(operand, TypeId::BOOL)?;
                Ok(match self.program.constant(operand) {
                    Some(Constant::Int(value)) => self.integer(value == 0, TypeId::BOOL, span),
                    _ => self.node(NodeKind::Not(operand), TypeId::BOOL, span),
                })
            }
            PrefixOp::Negate => self.negate(operand, self.for_operands(expected), span),
            PrefixOp::Complement => {
                let operand = self.expect(operand, self.for_operands(expected))?;
                self.complement(operand, span)
            }
            PrefixOp::Deref => self.deref(operand, span),
            PrefixOp::AddressOf { is_const } => self.ampersand(operand, is_const, span),
            PrefixOp::Wrap(wrapper) => self.wrap_prefix(wrapper, operand, expected, span),
            PrefixOp::UnwrapError => self.assert_success(operand, span),
        }
    }

    pub fn binary(
        &mut self,
        operator: Operator,
        left: ExprId,
        right: ExprId,
        expected: Expected,
        span: Span,
    ) -> Checked<NodeId> {
        match operator.op {
            BinaryOp::Arithmetic(op) => {
                let (a, b) = self.operands(left, right, self.for_operands(expected), operator.span)?;
                let is_on_bools =
                    self.ty(a) == TypeId::BOOL && matches!(op, Arithmetic::And | Arithmetic::Or | Arithmetic::Xor);
                self.require_operand(is_on_bools || self.takes(op, self.ty(a)), operator.span, self.ty(a))?;
                self.compute(op, a, b, span)
            }
            BinaryOp::Compare(op) => {
                let (a, b) = self.operands(left, right, Expected::Nothing, operator.span)?;
                self.require_operand(self.compares(op, self.ty(a)), operator.span, self.ty(a))?;
                Ok(self.compare(op, a, b, span))
            }
            BinaryOp::Logic(op) => self.logic(op, left, right, span),
            BinaryOp::Concatenate => self.concatenate(left, right, span),
            BinaryOp::OrElse(wrapper, capture) => self.or_else(wrapper, left, capture, right, span),
            BinaryOp::Assign(update) => self.assign(update, operator.span, left, right, span),
        }
    }

    /// What the operands of arithmetic are expected to be: the number within `expected`, if there is one.
    fn for_operands(&self, expected: Expected) -> Expected {
        let Expected::Type(mut ty) = expected else { return expected };
        while let TypeKind::Maybe(value) | TypeKind::Fallible(value) = self.kind(ty) {
            ty = value;
        }
        if self.program.types.is_number(ty) { Expected::Type(ty) } else { Expected::Nothing }
    }

    /// Both operands, at one type. That is a literal's type only if both are constants.
    fn operands(
        &mut self,
        left: ExprId,
        right: ExprId,
        expected: Expected,
        operator: Span,
    ) -> Checked<(NodeId, NodeId)> {
        let (a, b) = (self.expect(left, expected), self.expect(right, expected));
        let (a, b) = (a?, b?);
        let Some(ty) = self.peer(self.ty(a), self.ty(b)) else {
            let [first, second] = [a, b].map(|operand| self.show(self.ty(operand)));
            let error =
                Diagnostic::error(operator, format!("`{}` cannot combine {first} and {second}", self.text(operator)));
            let are_numbers = [a, b].iter().all(|&operand| self.program.types.is_number(self.ty(operand)));
            return self.fail(if are_numbers {
                error.help("cast one of them to the type of the other")
            } else {
                error
            });
        };
        let ty = if self.are_constant(a, b) { ty } else { ty.settled() };
        Ok((self.coerce(a, ty)?, self.coerce(b, ty)?))
    }

    fn are_constant(&self, a: NodeId, b: NodeId) -> bool {
        self.program.constant(a).is_some() && self.program.constant(b).is_some()
    }

    fn takes(&self, op: Arithmetic, ty: TypeId) -> bool {
        use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
        let types = &self.program.types;
        types.is_integer(ty) || (types.is_float(ty) && matches!(op, Add | Subtract | Multiply | Divide | Remainder))
    }

    fn compares(&self, op: Comparison, ty: TypeId) -> bool {
        let types = &self.program.types;
        let has_identity = ty == TypeId::BOOL || ty == TypeId::ERROR || types.is_address(ty);
        types.is_number(ty)
            || types.is_plain_enum(ty)
            || (has_identity && matches!(op, Comparison::Equal | Comparison::NotEqual))
    }

    fn require_operand(&mut self, is_taken: bool, operator: Span, ty: TypeId) -> Checked<()> {
        if is_taken {
            return Ok(());
        }
        let text = self.text(operator);
        let error = Diagnostic::error(operator, format!("`{text}` does not apply to {}", self.show(ty)));
        self.fail(match self.kind(ty) {
            TypeKind::Pointer { .. } if text.starts_with(['+', '-']) => {
                error.help("pointers have no arithmetic; write `&p[n]`")
            }
            TypeKind::Int { is_signed: false, .. } if text == "-" => error.help("cast it to a signed type first"),
            TypeKind::Enum(_) if text == "==" || text == "!=" => {
                error.help("it has payloads; take it apart with `switch`")
            }
            _ => error,
        })
    }

    fn negate(&mut self, operand: ExprId, expected: Expected, span: Span) -> Checked<NodeId> {
        let mut operand = self.expr(operand, expected)?;
        // A literal meets its type after negation, so that -128 fits `i8`.
        if !(self.ty(operand).is_literal() && self.program.constant(operand).is_some()) {
            operand = self.conform(operand, expected).and_then(|operand| self.settle(operand))?;
        }
        let (ty, types) = (self.ty(operand), &self.program.types);
        self.require_operand(ty.is_literal() || types.is_signed(ty) || types.is_float(ty), self.opening(span), ty)?;
        match self.program.constant(operand) {
            Some(Constant::Int(value)) => self.fit(-value, ty, span),
            Some(Constant::Float(value)) => Ok(self.rounded(-value, ty, span)),
            _ => Ok(self.node(NodeKind::Negate(operand), ty, span)),
        }
    }

    /// Within a function `~x` is no constant expression, so arithmetic on it wraps. Outside there is only folding.
    pub fn complement(&mut self, operand: NodeId, span: Span) -> Checked<NodeId> {
        let ty = self.ty(operand);
        self.require_operand(self.program.types.is_integer(ty), self.opening(span), ty)?;
        Ok(match self.program.constant(operand) {
            Some(Constant::Int(value)) if self.body.result.is_none() && !ty.is_literal() => {
                self.wrapped(!value, ty, span)
            }
            _ => self.node(NodeKind::Complement(operand), ty, span),
        })
    }

    fn logic(&mut self, op: Logic, left: ExprId, right: ExprId, span: Span) -> Checked<NodeId> {
        let (a, b) = (self.expect(left, TypeId::BOOL), self.expect(right, TypeId::BOOL));
        let (a, b) = (a?, b?);
        if self.are_constant(a, b) {
            return self.compute(if op == Logic::And { Arithmetic::And } else { Arithmetic::Or }, a, b, span);
        }
        Ok(self.node(NodeKind::Logic(op, a, b), TypeId::BOOL, span))
    }

    fn assign(
        &mut self,
        update: Option<Update>,
        operator: Span,
        target: ExprId,
        value: ExprId,
        span: Span,
    ) -> Checked<NodeId> {
        let target = self.assignable(target);
        let ty = target.and_then(|target| {
            let ty = self.ty(target);
            let is_taken = update.is_none_or(|update| match update {
                Update::Arithmetic(op) => self.takes(op, ty),
                Update::Logic(_) => ty == TypeId::BOOL,
            });
            self.require_operand(is_taken, operator, ty).map(|()| ty)
        });
        let (value, target) = (self.expect(value, ty)?, target?);
        let kind = update.map_or(NodeKind::Assign(target, value), |update| NodeKind::Update(update, target, value));
        Ok(self.node(kind, TypeId::VOID, span))
    }
}
