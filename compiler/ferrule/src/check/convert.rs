//! The implicit conversions, and casts.

use riftvm_front::{Diagnostic, Span};

use super::generics::Solution;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Literal};
use crate::typed::{Arm, Callee, NodeId, NodeKind};
use crate::types::{Shape, Type, TypeId, variant};

enum Conversion {
    Same,
    Retype,
    /// To the base of a refinement, and on from there.
    Base(TypeId),
    WidenError,
    WidenResult,
    /// From an intersection to some of its parts.
    Project,
}

impl Checker<'_, '_> {
    fn conversion(&mut self, from: TypeId, to: TypeId, span: Span) -> Checked<Option<Conversion>> {
        if from == to {
            return Ok(Some(Conversion::Same));
        }
        if let Shape::Restricted(base) = self.shape(from, span)? {
            return Ok(self.conversion(base, to, span)?.map(|_| Conversion::Base(base)));
        }
        let types = &self.program.types;
        let is_subset = |a: TypeId, b: TypeId| {
            types.members(a).zip(types.members(b)).is_some_and(|(a, b)| a.iter().all(|id| b.binary_search(id).is_ok()))
        };
        Ok(match (&types[from], &types[to]) {
            (Type::Never, _) => Some(Conversion::Retype),
            (Type::View { element: a, .. }, Type::View { element: b, is_mutable: false }) if a == b => {
                Some(Conversion::Retype)
            }
            (Type::Function(a), Type::Function(b)) => {
                (a.params == b.params && a.result == b.result && a.effects.is_subset(&b.effects))
                    .then_some(Conversion::Retype)
            }
            (Type::Errors(_), _) => is_subset(from, to).then_some(Conversion::WidenError),
            (&Type::Result(a, from), &Type::Result(b, to)) => {
                (a == b && is_subset(from, to)).then_some(Conversion::WidenResult)
            }
            (Type::Intersection(all), Type::Intersection(some)) => {
                some.iter().all(|part| all.contains(part)).then_some(Conversion::Project)
            }
            (Type::Intersection(all), _) => all.contains(&to).then_some(Conversion::Project),
            _ => None,
        })
    }

    pub(super) fn converts(&mut self, from: TypeId, to: TypeId, span: Span) -> Checked<bool> {
        Ok(self.conversion(from, to, span)?.is_some())
    }

    /// Whether [`Checker::coerce`] has a way, though a literal may yet prove to be outside its refinement.
    pub(super) fn fits(&mut self, node: NodeId, to: TypeId) -> Checked<bool> {
        let (from, span) = (self.ty(node), self.span(node));
        Ok(self.converts(from, to, span)? || (self.plain(to, span)? == from && self.is_literal(node)))
    }

    fn is_literal(&self, node: NodeId) -> bool {
        use NodeKind::*;
        let kinds = self.program.descendants(node).map(|node| &self.program.nodes[node].kind);
        kinds
            .into_iter()
            .all(|kind| matches!(kind, Int(_) | Float(_) | Text(_) | Build(..) | Array(_) | Repeat(_) | Retype(_)))
    }

    pub(super) fn coerce(&mut self, node: NodeId, to: TypeId) -> Checked<NodeId> {
        let (from, span) = (self.ty(node), self.span(node));
        match self.conversion(from, to, span)? {
            Some(Conversion::Same) => Ok(node),
            Some(Conversion::Retype) => self.node(NodeKind::Retype(node), to, span),
            Some(Conversion::Base(base)) => {
                let node = self.node(NodeKind::Retype(node), base, span)?;
                self.coerce(node, to)
            }
            Some(Conversion::WidenError) => self.node(NodeKind::Widen(node), to, span),
            Some(Conversion::WidenResult) => {
                self.complete(to, span)?;
                let arms = self.each([variant::OK, variant::ERR], |this, side| {
                    this.payload_arm(node, side, |this, payload| {
                        let payload = this.coerce(payload, this.program.types.facts(to).variants[side][0].ty)?;
                        this.wrap(side, payload, to)
                    })
                })?;
                self.node(NodeKind::Match(node, arms), to, span)
            }
            Some(Conversion::Project) => self.with_value(node, |this, whole| this.project(whole, to)),
            None => match self.shape(to, span)? {
                Shape::Restricted(base) if self.fits(node, to)? => {
                    let node = self.coerce(node, base)?;
                    self.check_restricted_literal(node, to)
                }
                _ => self.mismatch(node, to),
            },
        }
    }

    /// Evaluates `value` once, for a body that uses it several times.
    pub(super) fn with_value(
        &mut self,
        value: NodeId,
        body: impl FnOnce(&mut Self, NodeId) -> Checked<NodeId>,
    ) -> Checked<NodeId> {
        let (pattern, bound) = self.hidden_binding(self.ty(value), self.span(value))?;
        let body = body(self, bound)?;
        self.node(NodeKind::Match(value, vec![Arm { pattern, guard: None, body }]), self.ty(body), self.span(value))
    }

    fn project(&mut self, whole: NodeId, to: TypeId) -> Checked<NodeId> {
        let span = self.span(whole);
        let all = self.record_fields(self.ty(whole), span)?;
        let mut fields = Vec::new();
        for (place, field) in self.record_fields(to, span)?.iter().enumerate() {
            let index =
                all.iter().position(|other| other.name == field.name).expect("an intersection has its parts' fields");
            fields.push((place, self.node(NodeKind::Field { base: whole, variant: 0, index }, field.ty, span)?));
        }
        self.node(NodeKind::Build(0, fields), to, span)
    }

    /// The value without its refinements, as operators see it.
    pub(super) fn unrefined(&mut self, node: NodeId) -> Checked<NodeId> {
        self.coerce(node, self.program.facts(node).plain)
    }

    pub(super) fn mismatch<T>(&mut self, node: NodeId, to: TypeId) -> Checked<T> {
        let (from, span) = (self.ty(node), self.span(node));
        let (found, wanted, text) = (self.show(from), self.show(to), self.text(span));
        let is_refinable = self.plain(to, span)? == from;
        let error = Diagnostic::error(span, format!("expected `{wanted}`, found `{found}`"));
        let types = &self.program.types;
        let error_set = |ty: TypeId| types.members(if let Type::Result(_, errors) = types[ty] { errors } else { ty });
        let outside =
            error_set(from).zip(error_set(to)).and_then(|(a, b)| a.iter().copied().find(|id| !b.contains(id)));
        let is_int_literal = matches!(self.program.nodes[node].kind, NodeKind::Int(_)) && text.parse::<i128>().is_ok();
        self.report(match (&types[from], &types[to], outside) {
            (.., Some(id)) => {
                let error =
                    Diagnostic::error(span, format!("the error `{}` is not in `{wanted}`", types.errors[id].name));
                error.help("add it to the set, or turn it into one of the set's errors with `map_error`")
            }
            _ if is_int_literal && types.is_float(to) => {
                error.fix("an integer never becomes a float", span, format!("{text}.0"))
            }
            _ if is_refinable && wanted.contains([' ', '`']) => {
                error.help("give this type a name with `type`, and convert with `Name(…)`")
            }
            _ if is_refinable || (types.is_number(from) && types.is_number(to)) => {
                error.fix(format!("convert it with `{wanted}(…)`"), span, format!("{wanted}({text})"))
            }
            (Type::Int(_), Type::Bool, _) => error.fix("compare it with `!= 0`", span, format!("{text} != 0")),
            (Type::Array(..), Type::View { .. }, _) => {
                error.fix("take a view with `[..]`", span, format!("{text}[..]"))
            }
            (Type::View { element: a, .. }, Type::View { element: b, .. }, _) if a == b => {
                error.help("a view can write only if it is of a `var`, an `inout` parameter or a `View<mut T>`")
            }
            (_, &Type::Maybe(value), _) if value == from => {
                error.fix("wrap it in `Some { value: … }`", span, format!("Some {{ value: {text} }}"))
            }
            (&Type::Maybe(value), ..) if value == to => error.help("take the value out with `match` or `.unwrap()`"),
            (&Type::Result(value, _), ..) if value == to => {
                error.help("take the value out with `check`, `match` or `.unwrap()`")
            }
            _ if found == wanted => error.help("these are two types of the same name"),
            _ => error,
        })
    }

    /// `to(argument)`
    pub(super) fn cast(&mut self, to: TypeId, argument: ExprId, span: Span) -> Checked<NodeId> {
        if let Shape::Restricted(base) = self.shape(to, span)? {
            let hint = self.plain(base, span)?;
            let value = self.expr(argument, Some(hint))?;
            let mut solution = Solution::default();
            self.learn(hint, self.ty(value), &mut solution, span)?;
            let to = self.settle(to, &solution, span)?;
            return self.restrict(value, to, span);
        }
        let types = &self.program.types;
        let hint = match self.ast.exprs[argument].kind {
            ExprKind::Literal(Literal::Int { .. }) => types.int(to).map(|_| to),
            ExprKind::Literal(Literal::Float { .. }) => Some(to),
            _ => None,
        };
        let value = self.expr(argument, hint)?;
        let value = self.unrefined(value)?;
        self.cast_value(value, to, span)
    }

    pub(super) fn cast_value(&mut self, value: NodeId, to: TypeId, span: Span) -> Checked<NodeId> {
        let (from, types) = (self.ty(value), &self.program.types);
        let is_wide = |ty: TypeId| matches!(ty, TypeId::I128 | TypeId::U128);
        match () {
            () if from == to || from == TypeId::NEVER => {
                let value = self.coerce(value, to)?;
                self.node(NodeKind::Block(Vec::new(), Some(value)), to, span)
            }
            () if is_wide(from) && types.is_float(to) => {
                self.call_library("internal/numbers", "wide_to_float", &[from, to], vec![value], span)
            }
            () if types.is_float(from) && is_wide(to) => {
                self.call_library("internal/numbers", "float_to_wide", &[from, to], vec![value], span)
            }
            () if to == TypeId::CHAR && types.int(from).is_some() && !self.is_in_library(span) => {
                self.call_library("internal/numbers", "to_char", &[from], vec![value], span)
            }
            () if (types.is_number(from) && (types.is_number(to) || (to == TypeId::CHAR && !types.is_float(from))))
                || (types.ordinal(from).is_some() && types.int(to).is_some()) =>
            {
                self.node(NodeKind::Cast(value), to, span)
            }
            () => self.fail(span, format!("cannot cast `{}` to `{}`", self.show(from), self.show(to))),
        }
    }

    /// Converts to a refinement or a template, and traps if the value is outside it.
    fn restrict(&mut self, value: NodeId, to: TypeId, span: Span) -> Checked<NodeId> {
        let base = match self.shape(to, span)? {
            Shape::Restricted(base) if !self.converts(self.ty(value), to, span)? => base,
            _ => return self.coerce(value, to),
        };
        let value = self.restrict(value, base, span)?;
        self.with_value(value, |this, value| {
            let belongs = this.membership(value, to, span)?;
            let trap = this.node(
                NodeKind::Trap(format!("the value is outside the type `{}`", this.show(to))),
                TypeId::NEVER,
                span,
            )?;
            let test = this.unless(belongs, trap, span)?;
            let value = this.node(NodeKind::Retype(value), to, span)?;
            this.node(NodeKind::Block(vec![test], Some(value)), to, span)
        })
    }

    /// Whether a value of the base of a refinement or a template belongs to it.
    fn membership(&mut self, value: NodeId, ty: TypeId, span: Span) -> Checked<NodeId> {
        let Type::Template(pieces) = self.program.types[ty].clone() else {
            let predicate = self.predicate(ty)?;
            return self.node(NodeKind::Call(Callee::Direct(predicate), vec![value]), TypeId::BOOL, span);
        };
        let description = self.describe_template(&pieces, span)?;
        let description = self.node(NodeKind::Text(description.into()), TypeId::BYTES, span)?;
        self.call_library("internal/template", "matches", &[], vec![value, description], span)
    }

    fn check_restricted_literal(&mut self, literal: NodeId, ty: TypeId) -> Checked<NodeId> {
        let span = self.span(literal);
        if self.constant_ordinal(span, |this| this.membership(literal, ty, span))?.0 != 0 {
            return self.node(NodeKind::Retype(literal), ty, span);
        }
        let error = Diagnostic::error(span, format!("this literal is outside the type `{}`", self.show(ty)));
        self.report(match &self.program.types[ty] {
            Type::Nominal(origin, _) => error.related(self.ast.types[*origin].span, "it does not meet this condition"),
            _ => error.help(format!("it must have the shape `{}`", self.program.types.show_expanded(ty))),
        })
    }
}
