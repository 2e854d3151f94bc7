//! Blocks, bindings, assignment, loops, defer and return.

use riftvm_front::{Diagnostic, Span, check_all};

use super::expr::Want;
use super::function::Binding;
use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{Binder, ExprId, ExprKind, Name, TypeId};
use crate::typed::{Kind, NodeId};

impl<'a> Checker<'a, '_> {
    pub(super) fn block(&mut self, written: &[ExprId], want: Want, span: Span) -> Checked {
        let (statements, ty) = self.statements(written, want)?;
        self.add(Kind::Block(statements), ty, span)
    }

    /// A scope's statements, and the type of its value.
    pub(super) fn statements(&mut self, written: &[ExprId], want: Want) -> Checked<(Vec<NodeId>, Ty)> {
        let swallow = self.swallow.take();
        self.variables.enter();
        let want_of = |index: usize| if index + 1 == written.len() { want } else { Want::Nothing };
        let statements =
            check_all(written.iter().enumerate().map(|(index, &statement)| self.expr(statement, want_of(index))));
        self.variables.leave();
        self.swallow = swallow;
        let statements = statements?;
        let ty = match statements.last() {
            _ if statements.iter().any(|&statement| self.ty(statement) == Ty::NEVER) => Ty::NEVER,
            Some(&last) if want != Want::Nothing => self.ty(last),
            _ => Ty::VOID,
        };
        Ok((statements, ty))
    }

    pub(super) fn binding(&mut self, binder: Binder<'a>, ty: Option<TypeId>, value: ExprId, span: Span) -> Checked {
        let declared = ty.map(|ty| self.value_type(ty));
        let value = match (declared, &self.ast.exprs[value].kind) {
            (Some(ty), _) => self.stored(value, ty),
            // `: Missing x 1` reads as a binding named `Missing`, and then a statement `1`.
            (None, &ExprKind::Name(name))
                if binder.name.text.starts_with(char::is_uppercase) && !self.is_known(name) =>
            {
                let reported = self.unknown_type(binder.name);
                self.bind(name, Ty::ERROR, Binding::Mutable);
                Err(reported)
            }
            (None, _) => self.value(value, None),
        };
        let ty = declared.or(value.ok().map(|value| self.ty(value))).unwrap_or(Ty::ERROR);
        let local =
            self.bind(binder.name, ty, if binder.is_mutable { Binding::Mutable } else { Binding::Fixed(binder.colon) });
        if !self.is_library(span) {
            self.frame().body.locals[local].drop = self.program.drops.get(&ty).copied();
        }
        self.add(Kind::Let(local, value?), Ty::VOID, span)
    }

    /// The value of a typed `:` or of a `=`, where a `b` also serves as an `i`.
    fn stored(&mut self, value: ExprId, ty: Ty) -> Checked {
        let target = if ty == Ty::BYTE { Ty::INT } else { ty };
        let mut value = self.expr(value, Want::of(target))?;
        if target == Ty::INT && self.ty(value) == Ty::BOOL {
            value = self.convert(value, Ty::INT)?;
        }
        let value = self.coerce(value, target)?;
        self.convert(value, ty)
    }

    pub(super) fn assign(&mut self, place: Checked, value: ExprId, span: Span) -> Checked {
        let ty = place.map_or(Ty::ERROR, |place| self.ty(place));
        let value = self.stored(value, ty);
        self.add(Kind::Assign { place: place?, value: value? }, Ty::VOID, span)
    }

    /// The variable on the left of a `=`.
    pub(super) fn assigned(&mut self, name: Name<'a>) -> Checked {
        let Some(&variable) = self.variables.get(name.text) else {
            let Some((global, binder)) = self.global_named(name) else { return Err(self.unknown_name(name)) };
            if !binder.is_mutable {
                self.lacks_tilde(name, binder.colon, binder.name.span, true);
            }
            self.program.globals[global].is_assigned = true;
            return self.add(Kind::Global(global), self.program.globals[global].ty, name.span);
        };
        let is_captured = variable.frame + 1 < self.frames.len();
        let refusal = |what: &str| {
            Diagnostic::error(name.span, format!("cannot assign to `{}`, which is {what}", name.text))
                .related(variable.span, "declared here")
                .help(format!("make a copy that can change, with `: ~ copy {}`", name.text))
        };
        match variable.binding {
            Binding::Mutable => {}
            Binding::Fixed(colon) => self.lacks_tilde(name, colon, variable.span, !is_captured),
            Binding::Pattern if !is_captured => self.deviation(refusal("bound by a match or a loop")),
            Binding::Pattern => return Err(self.error(refusal("bound by a match or a loop"))),
            Binding::Parameter => return Err(self.error(refusal("a parameter"))),
        }
        let local = self.reach(variable);
        self.frame().body.locals[local].is_assigned = true;
        self.read(local, name.span)
    }

    /// One `~` mends every assignment to a variable, so only the first is reported.
    fn lacks_tilde(&mut self, name: Name<'_>, colon: Span, declared: Span, upstream_accepts: bool) {
        let is_first = self.lacking_tilde.insert(colon);
        let error = Diagnostic::error(name.span, format!("`{}` is assigned to, but declared without `~`", name.text))
            .related(declared, "declared here")
            .fix("add `~` after the `:` of its declaration", colon, ": ~");
        if upstream_accepts && is_first {
            self.deviation(error);
        } else if !upstream_accepts && (is_first || self.session.options.lenient) {
            self.error(error);
        }
    }

    pub(super) fn defer(&mut self, block: ExprId, span: Span) -> Checked {
        let was_in_defer = std::mem::replace(&mut self.frame().is_in_defer, true);
        let body = self.expr(block, Want::Nothing);
        let frame = self.frame();
        (frame.is_in_defer, frame.body.has_defer) = (was_in_defer, true);
        self.add(Kind::Defer(body?), Ty::VOID, span)
    }

    pub(super) fn while_loop(&mut self, condition: ExprId, body: ExprId, span: Span) -> Checked {
        let is_endless = matches!(self.ast.exprs[condition].kind, ExprKind::Bool(true) | ExprKind::Int(1..));
        let (condition, body) = (self.condition(condition), self.expr(body, Want::Nothing));
        self.add(
            Kind::While { condition: condition?, body: body? },
            if is_endless { Ty::NEVER } else { Ty::VOID },
            span,
        )
    }

    pub(super) fn each(&mut self, name: Name<'a>, slice: ExprId, body: ExprId, span: Span) -> Checked {
        let slice = self.value(slice, None);
        let element = slice.and_then(|slice| match *self.program.types.kind(self.ty(slice)) {
            TyKind::Slice(element) => Ok(element),
            _ => {
                let (ty, at) = (self.ty(slice), self.node(slice).span);
                let error = Diagnostic::error(at, format!("a foreach needs a slice, but this is {}", self.quote(ty)));
                let is_vector = self.program.types.as_struct(ty).is_some_and(|declared| declared.name == "Vec");
                Err(self.error(if is_vector { error.help("use `vec_each`, or count up to `vec_len`") } else { error }))
            }
        });
        self.variables.enter();
        let local = self.bind(name, element.unwrap_or(Ty::ERROR), Binding::Pattern);
        let body = self.expr(body, Want::Nothing);
        self.variables.leave();
        element?;
        self.add(Kind::Each { element: local, slice: slice?, body: body? }, Ty::VOID, span)
    }

    pub(super) fn return_expr(&mut self, value: ExprId, span: Span) -> Checked {
        let result = self.frame().result;
        let mut value = self.expr(value, Want::of(result))?;
        self.may_leave("^", span)?;
        if result != Ty::VOID {
            value = self.returned(value)?;
        }
        self.add(Kind::Return(value), Ty::NEVER, span)
    }

    pub(super) fn returned(&mut self, value: NodeId) -> Checked {
        let (result, declared) = (self.frame().result, self.frame().result_span);
        self.coerce_because(value, result, Some((declared, "the function returns this")))
    }

    pub(super) fn may_leave(&mut self, operator: &str, span: Span) -> Checked<()> {
        if !self.frame().is_in_defer {
            return Ok(());
        }
        let error =
            Diagnostic::error(Span { end: span.start + 1, ..span }, format!("`{operator}` cannot leave a defer"));
        Err(self.error(error.help("a defer runs when the function is already returning")))
    }
}
