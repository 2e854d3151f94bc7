//! Prefix and infix operators.

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker};
use crate::ast::{BinaryOp, ExprId, Leeway, UnaryOp};
use crate::typed::{NodeId, NodeKind};
use crate::types::{Type, TypeId, variant};

impl Checker<'_, '_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: ExprId, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let value = self.operand(operand, hint)?;
        let (ty, types) = (self.ty(value), &self.program.types);
        let (applies, wanted) = match op {
            UnaryOp::Not => (ty == TypeId::BOOL, "`!` needs a `Bool`"),
            UnaryOp::Negate => (types.is_number(ty), "`-` needs a number"),
            UnaryOp::Complement => (types.int(ty).is_some(), "`~` needs an integer"),
        };
        match () {
            () if ty == TypeId::NEVER => Ok(value),
            () if applies => self.node(NodeKind::Unary(op, value), ty, span),
            () => self.fail(span, format!("{wanted}, and this is `{}`", self.show(ty))),
        }
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        operands: [ExprId; 2],
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            let values = self.each(operands, |this, operand| this.expect(operand, TypeId::BOOL))?;
            return self.node(NodeKind::Binary(op, values[0], values[1]), TypeId::BOOL, span);
        }
        let hint = if op.gives_bool() { None } else { self.literal_hint(hint, span)? };
        let [left, right] = self.pair(operands, hint)?;
        self.operate(op, left, right, span)
    }

    /// Two operands, each of which guides the other's literals.
    pub(super) fn pair(&mut self, operands: [ExprId; 2], hint: Option<TypeId>) -> Checked<[NodeId; 2]> {
        let [left, right] = operands.map(|operand| self.ast.exprs[operand].leeway);
        let first = usize::from(right < left);
        let leader = self.operand(operands[first], hint);
        if leader.is_err() && left.max(right) > Leeway::Fixed {
            return leader.map(|leader| [leader; 2]);
        }
        let guide = leader.ok().map(|leader| self.ty(leader)).filter(|&ty| ty != TypeId::NEVER);
        let follower = self.operand(operands[1 - first], guide.or(hint));
        Ok(if first == 0 { [leader?, follower?] } else { [follower?, leader?] })
    }

    /// Brings two values to one type.
    pub(super) fn balance(&mut self, left: NodeId, right: NodeId, what: &str, span: Span) -> Checked<[NodeId; 2]> {
        let ty = self.join(&[left, right], None)?;
        if self.fits(left, ty)? && self.fits(right, ty)? {
            return Ok([self.coerce(left, ty)?, self.coerce(right, ty)?]);
        }
        let [(a, a_span), (b, b_span)] = [left, right].map(|node| (self.show(self.ty(node)), self.span(node)));
        let error = Diagnostic::error(span, format!("the two sides of {what} have different types"));
        let error = error.related(a_span, format!("`{a}`")).related(b_span, format!("`{b}`"));
        let are_numbers = [left, right].iter().all(|&node| self.program.types.is_number(self.ty(node)));
        self.report(match are_numbers {
            true => error.fix(format!("convert one, as with `{a}(…)`"), b_span, format!("{a}({})", self.text(b_span))),
            false => error,
        })
    }

    pub(super) fn operate(&mut self, op: BinaryOp, left: NodeId, mut right: NodeId, span: Span) -> Checked<NodeId> {
        use BinaryOp::*;
        let is_equality = matches!(op, Equal | NotEqual);
        if let Type::Maybe(value) = self.program.types[self.ty(left)]
            && is_equality
            && self.fits(right, value)?
        {
            right = self.coerce(right, value)?;
            right = self.wrap(variant::SOME, right, self.ty(left))?;
        }
        let [left, right] = self.balance(left, right, &format!("`{}`", op.symbol()), span)?;
        let (ty, types) = (self.ty(left), &self.program.types);
        let (applies, wanted) = match op {
            Equal | NotEqual | And | Or => (true, "values"),
            Less | LessOrEqual | Greater | GreaterOrEqual => {
                (types.is_number(ty) || ty == TypeId::CHAR, "numbers or characters")
            }
            Add | Subtract | Multiply | Divide | Remainder => (types.is_number(ty), "numbers"),
            BitOr | BitXor | BitAnd | ShiftLeft | ShiftRight => (types.int(ty).is_some(), "integers"),
            Concatenate => (ty == TypeId::STRING, "strings"),
        };
        if !applies {
            let error =
                Diagnostic::error(span, format!("`{}` needs {wanted}, and these are `{}`", op.symbol(), self.show(ty)));
            return self.report(match (op, ty) {
                (Add, TypeId::STRING) => error.help("join strings with `++`"),
                (BitAnd | BitOr | BitXor, TypeId::BOOL) => error.help("use `&&`, `||` or `!=`"),
                _ => error,
            });
        }
        let (module, function, generics): (_, _, &[TypeId]) = match (op, ty) {
            (Concatenate, _) => ("internal/strings", "concatenate", &[]),
            (Divide, TypeId::I128 | TypeId::U128) => ("internal/numbers", "wide_quotient", &[ty]),
            (Remainder, TypeId::I128 | TypeId::U128) => ("internal/numbers", "wide_remainder", &[ty]),
            (Remainder, TypeId::F32 | TypeId::F64) => ("internal/numbers", "float_remainder", &[ty]),
            _ => {
                return self.node(
                    NodeKind::Binary(op, left, right),
                    if op.gives_bool() { TypeId::BOOL } else { ty },
                    span,
                );
            }
        };
        self.call_library(module, function, generics, vec![left, right], span)
    }
}
