//! Conversions, implicit and by `#`.

use riftvm_bytecode::Type;
use riftvm_front::{Diagnostic, Span};

use super::expr::Want;
use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, TypeId};
use crate::typed::{Constant, Kind, NodeId};

impl Checker<'_, '_> {
    pub(super) fn convert(&mut self, value: NodeId, to: Ty) -> Checked {
        if self.ty(value) == to { Ok(value) } else { self.add(Kind::Convert(value), to, self.node(value).span) }
    }

    pub(super) fn is_coercible(&self, value: NodeId, to: Ty) -> bool {
        let (node, types) = (self.node(value), &self.program.types);
        let from = node.ty;
        match node.kind {
            _ if from == to || from == Ty::NEVER => true,
            Kind::Constant(_) if from.is_integer() => to.is_integer(),
            Kind::Tag { of, .. } => to == of,
            _ if to == Ty::BOOL => types.is_fallible(from),
            _ => types.is_address(from) && types.is_address(to) && (from == Ty::TEXT || to == Ty::TEXT),
        }
    }

    pub(super) fn coerce(&mut self, value: NodeId, to: Ty) -> Checked {
        self.coerce_because(value, to, None)
    }

    /// `reason` is the declaration that asks for the type.
    pub(super) fn coerce_because(&mut self, value: NodeId, to: Ty, reason: Option<(Span, &str)>) -> Checked {
        if !self.is_coercible(value, self.sound(to)?) {
            let mut error = self.mismatch(value, to);
            if let Some((span, label)) = reason.filter(|&(span, _)| !self.is_library(span)) {
                error = error.related(span, label);
            }
            return Err(self.error(error));
        }
        match self.node(value).kind {
            Kind::Tag { of, tag } if of == to => self.variant(of, value, tag, &[], self.node(value).span),
            _ => self.convert(value, to),
        }
    }

    fn mismatch(&self, value: NodeId, to: Ty) -> Diagnostic {
        let (node, types) = (self.node(value), &self.program.types);
        let found = if node.ty == Ty::VOID { "no value".to_owned() } else { self.quote(node.ty) };
        let error = Diagnostic::error(node.span, format!("expected {}, found {found}", self.quote(to)));
        let cast = format!("# {} ", types.show(to));
        let start = Span { end: node.span.start, ..node.span };
        let is_handle = types.as_struct(node.ty).is_some_and(|declared| declared.name == "String");
        match (node.ty, to) {
            (Ty::INT, Ty::FLOAT)
                if matches!(node.kind, Kind::Constant(Constant::Bits(_))) && self.is_digits(node.span) =>
            {
                error.fix("a float has a point", Span { start: node.span.end, ..node.span }, ".0")
            }
            (Ty::INT, Ty::BOOL) => error.fix("compare it with zero: `!= 0 …`", start, "!= 0 "),
            (Ty::INT, Ty::TEXT) if !matches!(node.kind, Kind::Constant(Constant::Bits(0))) => {
                error.help("`nurl_str_int` gives its digits")
            }
            (Ty::FLOAT, Ty::TEXT) => error.help("`nurl_str_float` gives its digits"),
            (_, Ty::TEXT) if is_handle => error.help("`string_data` gives its bytes"),
            (Ty::TEXT, Ty::INT) => error.help("`nurl_str_to_int` reads a number from a string"),
            (from, _) if self.is_castable(from, to) => error.fix(format!("convert it with `{cast}…`"), start, cast),
            _ => error,
        }
    }

    fn is_digits(&self, span: Span) -> bool {
        self.session.sources.text(span).ends_with(|last: char| last.is_ascii_digit())
    }

    /// The condition of `?` or `~`, or the operand of `!`.
    pub(super) fn condition(&mut self, id: ExprId) -> Checked {
        let value = self.expr(id, Want::Value(None))?;
        let ty = self.ty(value);
        if ty.is_integer() || self.is_coercible(value, Ty::BOOL) {
            return self.convert(value, Ty::BOOL);
        }
        let found = if ty == Ty::VOID { "has no value".to_owned() } else { format!("is {}", self.quote(ty)) };
        let error = Diagnostic::error(
            self.node(value).span,
            format!("a condition must be a `b` or an integer, but this {found}"),
        );
        let is_address = self.program.types.is_address(ty);
        Err(self.error(if is_address { error.help("to test for null, write `!= 0 # i …`") } else { error }))
    }

    pub(super) fn cast(&mut self, written: TypeId, operand: ExprId, span: Span) -> Checked {
        let to = self.value_type(written);
        let hint = match self.ast.exprs[operand].kind {
            ExprKind::Int(0) => return self.add(Kind::Zero, to, span),
            // The target says how to read a result's payload, and which enum a variant is of.
            ExprKind::Member(..) | ExprKind::Name(_) => Want::of(to).hint(),
            _ => None,
        };
        let value = self.expr(operand, Want::Value(hint))?;
        let from = self.ty(value);
        if from != self.sound(to)? && from != Ty::NEVER && !self.is_castable(from, to) {
            let message = format!("cannot cast {} to {}", self.quote(from), self.quote(to));
            return Err(self.error(Diagnostic::error(span, message)));
        }
        if from == to {
            return Ok(value);
        }
        if self.program.types.as_enum(to).is_none() {
            return self.add(Kind::Convert(value), to, span);
        }
        let tag = self.convert(value, Ty::INT)?;
        self.add(Kind::Variant { tag, variant: 0, payloads: Vec::new() }, to, span)
    }

    fn is_castable(&self, from: Ty, to: Ty) -> bool {
        let types = &self.program.types;
        let is_number = |ty: Ty| matches!(ty, Ty::INT | Ty::UNSIGNED | Ty::FLOAT | Ty::BOOL);
        // A struct of one word is a handle, as `String` is.
        let is_handle = |ty: Ty| {
            types.as_struct(ty).is_some() && types.shapes[ty].as_ref().is_some_and(|shape| shape.parts == [Type::I64])
        };
        let is_word = |ty: Ty| ty.is_integer() || types.is_address(ty) || types.as_enum(ty).is_some() || is_handle(ty);
        let has_tag = types.is_fallible(from) && (to.is_integer() || to == Ty::BOOL);
        let is_null_test = types.is_address(from) && to == Ty::BOOL;
        let is_through_integer =
            from.is_integer() || to.is_integer() || (types.is_address(from) && types.is_address(to));
        (is_number(from) && is_number(to))
            || (is_word(from) && is_word(to) && is_through_integer)
            || has_tag
            || is_null_test
    }
}
