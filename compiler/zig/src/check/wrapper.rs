//! Maybes and error unions: putting a value in, and every way of getting it out.

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker, Expected};
use crate::ast::{Comparison, ExprId, Name, Wrapper};
use crate::typed::{NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

/// A maybe or an error union that has been evaluated into a temporary.
pub struct Opened {
    steps: Vec<NodeId>,
    whole: NodeId,
    pub value: NodeId,
}

fn wrapping(wrapper: Wrapper, value: TypeId) -> TypeKind {
    match wrapper {
        Wrapper::Maybe => TypeKind::Maybe(value),
        Wrapper::Fallible => TypeKind::Fallible(value),
    }
}

impl Checker<'_, '_> {
    fn size(&self, ty: TypeId) -> u32 {
        self.program.types.shape(ty).size
    }

    /// `T`, if `ty` is `T` in this wrapper.
    fn wrapped_type(&self, wrapper: Wrapper, ty: TypeId) -> Option<TypeId> {
        match (wrapper, self.kind(ty)) {
            (Wrapper::Maybe, TypeKind::Maybe(value)) | (Wrapper::Fallible, TypeKind::Fallible(value)) => Some(value),
            _ => None,
        }
    }

    // In

    /// Puts a `T` in the `?T` or `%T` that is `ty`.
    pub fn wrap(&mut self, value: NodeId, ty: TypeId, span: Span) -> Checked<NodeId> {
        if self.program.types.is_address(ty) {
            return Ok(self.retype(value, ty, span));
        }
        let parts = if let TypeKind::Maybe(inner) = self.kind(ty) {
            vec![(0, value), (self.size(inner), self.integer(true, TypeId::BOOL, span))]
        } else {
            vec![(0, self.integer(0, TypeId::ERROR, span)), (self.size(TypeId::ERROR), value)]
        };
        self.aggregate(ty, parts, span)
    }

    /// The type of `null` where `ty` is expected.
    fn null_type(&self, mut ty: TypeId) -> Option<TypeId> {
        while let TypeKind::Fallible(value) = self.kind(ty) {
            ty = value;
        }
        self.wrapped_type(Wrapper::Maybe, ty).map(|_| ty)
    }

    pub fn null(&mut self, expected: Expected, span: Span) -> Checked<NodeId> {
        let expected = self.needed_type(expected, span)?;
        match self.null_type(expected) {
            Some(maybe) => self.zero(maybe, span),
            None => {
                let error = Diagnostic::error(span, format!("expected {}, found `null`", self.show(expected)));
                self.fail(
                    error.help(format!("only a maybe, such as `?{}`, can be null", self.program.types.name(expected))),
                )
            }
        }
    }

    /// Prefix `?` and `%` wrap a type or a value.
    pub fn wrap_prefix(
        &mut self,
        wrapper: Wrapper,
        operand: ExprId,
        expected: Expected,
        span: Span,
    ) -> Checked<NodeId> {
        const HOLDER: &str = "the value of a maybe or an error union";
        let mut value = self.value(operand)?;
        if self.ty(value) == TypeId::TYPE {
            let inner = self.as_type(value)?;
            self.storable(inner, span, HOLDER)?;
            let ty = self.program.types.intern(wrapping(wrapper, inner));
            return Ok(self.type_value(ty, span));
        }
        if let Expected::Type(expected) = expected
            && let Some(inner) = self.wrapped_type(wrapper, expected)
        {
            value = self.coerce(value, inner)?;
        }
        let value = self.settle(value)?;
        let inner = self.storable(self.ty(value), span, HOLDER)?;
        let ty = self.program.types.intern(wrapping(wrapper, inner));
        self.wrap(value, ty, span)
    }

    // Out

    /// Checks the operand of `form`, which takes a value out of `wrapper`.
    pub fn open(&mut self, wrapper: Wrapper, operand: ExprId, form: &str) -> Checked<Opened> {
        let whole = self.value(operand)?;
        let (ty, span) = (self.ty(whole), self.span(whole));
        let Some(inner) = self.wrapped_type(wrapper, ty) else {
            let wanted = if wrapper == Wrapper::Maybe { "a maybe" } else { "an error union" };
            return self.fail(self.found(whole, &format!("`{form}` needs {wanted}")));
        };
        let mut steps = Vec::new();
        let whole = self.temporary(whole, &mut steps);
        let offset = if wrapper == Wrapper::Maybe { 0 } else { self.size(TypeId::ERROR) };
        let value = self.node(NodeKind::Part(whole, offset), inner, span);
        Ok(Opened { steps, whole, value })
    }

    pub fn has_value(&mut self, whole: NodeId) -> NodeId {
        let (ty, span) = (self.ty(whole), self.span(whole));
        let (comparison, tested) = match self.kind(ty) {
            TypeKind::Maybe(_) if self.program.types.is_address(ty) => (Comparison::NotEqual, whole),
            TypeKind::Maybe(inner) => return self.node(NodeKind::Part(whole, self.size(inner)), TypeId::BOOL, span),
            _ => (Comparison::Equal, self.error_in(whole)),
        };
        let zero = self.integer(0, self.ty(tested), span);
        self.compare(comparison, tested, zero, span)
    }

    pub fn error_in(&mut self, whole: NodeId) -> NodeId {
        self.node(NodeKind::Part(whole, 0), TypeId::ERROR, self.span(whole))
    }

    /// The condition that evaluates `opened`, and holds if it has a value.
    pub fn test(&mut self, Opened { steps, whole, .. }: Opened) -> NodeId {
        let has_value = self.has_value(whole);
        self.sequence(steps, has_value, self.span(whole))
    }

    fn value_or(&mut self, opened: Opened, otherwise: NodeId, span: Span) -> Checked<NodeId> {
        let (value, ty) = (opened.value, self.ty(opened.value));
        let (test, otherwise) = (self.test(opened), self.coerce(otherwise, ty)?);
        Ok(self.node(NodeKind::If(test, value, otherwise), ty, span))
    }

    /// `m ?? default` and `e %% |capture| default`
    pub fn or_else(
        &mut self,
        wrapper: Wrapper,
        left: ExprId,
        capture: Option<Name>,
        right: ExprId,
        span: Span,
    ) -> Checked<NodeId> {
        let opened = self.open(wrapper, left, if wrapper == Wrapper::Maybe { "??" } else { "%%" });
        let parts = opened.as_ref().map(|opened| (opened.whole, self.ty(opened.value))).map_err(|&reported| reported);
        let otherwise = self.scoped(|checker| {
            let binding = capture.map(|name| {
                let error = parts.map(|(whole, _)| checker.error_in(whole));
                checker.capture(name, error, true)
            });
            let default = checker.expect(right, parts.map(|(_, ty)| ty))?;
            checker.after(binding, default)
        });
        self.value_or(opened?, otherwise?, span)
    }

    /// `%%e`
    pub fn assert_success(&mut self, operand: ExprId, span: Span) -> Checked<NodeId> {
        let opened = self.open(Wrapper::Fallible, operand, "%%")?;
        let trap = self.trap("`%%` met an error", span);
        self.value_or(opened, trap, span)
    }

    /// `%return e` and `?return m`
    pub fn propagate(&mut self, wrapper: Wrapper, operand: Option<ExprId>, span: Span) -> Checked<NodeId> {
        let (form, sign) = if wrapper == Wrapper::Maybe { ("?return", '?') } else { ("%return", '%') };
        let Some(operand) = operand else {
            return self.fail(Diagnostic::error(span, format!("`{form}` needs a value")));
        };
        let opened = self.open(wrapper, operand, form)?;
        let result = self.result_type(span)?;
        let failure = match (wrapper, self.null_type(result)) {
            (Wrapper::Maybe, Some(maybe)) => self.zero(maybe, span)?,
            (Wrapper::Fallible, _) if self.converts(TypeId::ERROR, result) => self.error_in(opened.whole),
            _ => {
                let error = Diagnostic::error(
                    span,
                    format!("`{form}` cannot leave a function that returns {}", self.show(result)),
                );
                return self.fail(error.help(format!("make the result `{sign}{}`", self.program.types.name(result))));
            }
        };
        let failure = self.coerce(failure, result)?;
        let leave = self.node(NodeKind::Return(failure), TypeId::UNREACHABLE, span);
        self.value_or(opened, leave, span)
    }
}
