//! Binary operators and `~`.

use riftvm_front::{Diagnostic, Span};

use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{BinaryOp, ExprId, Name};
use crate::typed::{Kind, NodeId};

impl Checker<'_, '_> {
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        hint: Option<Ty>,
        span: Span,
    ) -> Checked {
        let hint = hint.filter(|ty| ty.is_integer() && !op.is_comparison());
        let left = self.operand(left, hint);
        let right = self.operand(right, left.ok().map(|left| self.ty(left)));
        let symbol = Span { end: span.start + op.spelling().len() as u32, ..span };
        let (mut left, mut right) = (left?, right?);
        if matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) && self.compares_tags(left, right) {
            (left, right) = (self.convert(left, Ty::INT)?, self.convert(right, Ty::INT)?);
        }
        let ty = self.common_type(op, left, right, symbol)?;
        let (left, right) = (self.coerce(left, ty)?, self.coerce(right, ty)?);
        if !self.applies(op, ty) {
            let error = self.inapplicable(op, ty, symbol);
            return Err(self.error(error));
        }
        match (op, ty) {
            (BinaryOp::And | BinaryOp::Or, Ty::BOOL) => self.add(Kind::ShortCircuit(op, left, right), ty, span),
            (BinaryOp::Remainder, Ty::FLOAT) => self.library_call(Name { text: "__fmod", span }, vec![left, right]),
            _ => self.add(Kind::Binary(op, left, right), if op.is_comparison() { Ty::BOOL } else { ty }, span),
        }
    }

    /// As an operand, an option or a result is its tag.
    fn operand(&mut self, id: ExprId, hint: Option<Ty>) -> Checked {
        let value = self.value(id, hint)?;
        if self.program.types.is_fallible(self.ty(value)) { self.convert(value, Ty::BOOL) } else { Ok(value) }
    }

    /// Whether both are of one enum, and one of them can have no payload.
    fn compares_tags(&self, left: NodeId, right: NodeId) -> bool {
        let enum_of = |id: NodeId| if let Kind::Tag { of, .. } = self.node(id).kind { of } else { self.ty(id) };
        let is_bare = |id: NodeId| match &self.node(id).kind {
            Kind::Tag { .. } => true,
            Kind::Variant { payloads, .. } => payloads.is_empty(),
            _ => self.program.types.shape(self.ty(id)).parts.len() == 1,
        };
        let ty = enum_of(left);
        ty == enum_of(right) && self.program.types.as_enum(ty).is_some() && (is_bare(left) || is_bare(right))
    }

    fn common_type(&mut self, op: BinaryOp, left: NodeId, right: NodeId, symbol: Span) -> Checked<Ty> {
        let (left_ty, right_ty) = (self.ty(left), self.ty(right));
        if left_ty == Ty::NEVER && right_ty == Ty::NEVER {
            return Ok(Ty::INT);
        }
        if self.is_coercible(right, left_ty) {
            return Ok(left_ty);
        }
        if self.is_coercible(left, right_ty) {
            return Ok(right_ty);
        }
        let error = Diagnostic::error(symbol, format!("the operands of `{}` have different types", op.spelling()))
            .related(self.node(left).span, format!("this is {}", self.quote(left_ty)))
            .related(self.node(right).span, format!("this is {}", self.quote(right_ty)));
        let is_address = |ty: Ty| self.program.types.is_address(ty);
        let help = match (left_ty, right_ty) {
            (Ty::BOOL, Ty::INT) | (Ty::INT, Ty::BOOL) => {
                "`!= 0 …` makes a `b` of an integer, and `# i …` an integer of a `b`"
            }
            (Ty::INT | Ty::UNSIGNED | Ty::FLOAT, Ty::INT | Ty::UNSIGNED | Ty::FLOAT) => "convert one of them with `#`",
            (pointer, Ty::INT) | (Ty::INT, pointer) if is_address(pointer) => "`# i …` makes an integer of an address",
            _ => return Err(self.error(error)),
        };
        Err(self.error(error.help(help)))
    }

    fn applies(&self, op: BinaryOp, ty: Ty) -> bool {
        use BinaryOp::*;
        match op {
            _ if ty.is_integer() => true,
            Add | Subtract | Multiply | Divide | Remainder => ty == Ty::FLOAT,
            And | Or => ty == Ty::BOOL,
            ShiftLeft | ShiftRight => false,
            _ => matches!(ty, Ty::FLOAT | Ty::BOOL) || self.program.types.is_address(ty),
        }
    }

    fn inapplicable(&self, op: BinaryOp, ty: Ty, symbol: Span) -> Diagnostic {
        let error = Diagnostic::error(symbol, format!("`{}` does not work on {}", op.spelling(), self.quote(ty)));
        match op {
            BinaryOp::Add if ty == Ty::TEXT => error.help("`nurl_str_cat` joins strings"),
            BinaryOp::And | BinaryOp::Or => error.help("it takes two integers, or two `b`"),
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => error.help("it takes two integers"),
            _ if self.program.types.as_enum(ty).is_some() => {
                error.help("take it apart with `??`, or get its tag with `# i`")
            }
            _ => error,
        }
    }

    pub(super) fn complement(&mut self, operand: ExprId, hint: Option<Ty>, span: Span) -> Checked {
        let operand = self.operand(operand, hint.filter(|ty| ty.is_integer()))?;
        match self.ty(operand) {
            Ty::NEVER => Ok(operand),
            ty @ (Ty::INT | Ty::UNSIGNED | Ty::FLOAT | Ty::BOOL) => self.add(Kind::Complement(operand), ty, span),
            ty => Err(self.error(Diagnostic::error(span, format!("`~` does not work on {}", self.quote(ty))))),
        }
    }
}
