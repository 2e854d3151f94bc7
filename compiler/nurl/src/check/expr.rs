//! Expressions: the dispatch, literals and names.

use riftvm_front::{Diagnostic, Reported, Span};

use super::items::PRIVATE_PREFIX;
use super::types::Ty;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Name};
use crate::typed::{Constant, Kind};

/// What an expression's context will do with its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Nothing,
    /// Use it, perhaps as this type. The hint settles what is open; it is not checked.
    Value(Option<Ty>),
}

impl Want {
    pub fn of(ty: Ty) -> Want {
        match ty {
            Ty::VOID => Want::Nothing,
            Ty::ERROR | Ty::NEVER => Want::Value(None),
            _ => Want::Value(Some(ty)),
        }
    }

    pub fn hint(self) -> Option<Ty> {
        if let Want::Value(hint) = self { hint } else { None }
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn expr(&mut self, id: ExprId, want: Want) -> Checked {
        let _level = self.session.descend(self.ast.exprs[id].span)?;
        // The else of a `?` is often laid out like a statement, and anything may stand there.
        let may_swallow = !matches!(self.ast.exprs[id].kind, ExprKind::If { .. });
        let Some(swallow) = self.swallowed_by(id).filter(|_| may_swallow) else { return self.dispatch(id, want) };
        let outer = self.swallow.replace(swallow);
        let checked = self.dispatch(id, want);
        self.swallow = outer;
        checked
    }

    fn dispatch(&mut self, id: ExprId, want: Want) -> Checked {
        let expr = &self.ast.exprs[id];
        let (span, hint) = (expr.span, want.hint());
        match expr.kind {
            ExprKind::Int(bits) => self.bits(bits, hint.filter(|ty| ty.is_integer()).unwrap_or(Ty::INT), span),
            ExprKind::Float(value) => self.bits(value.to_bits(), Ty::FLOAT, span),
            ExprKind::Bool(value) => self.bits(value.into(), Ty::BOOL, span),
            ExprKind::Text(ref text) => self.add(Kind::Constant(Constant::Text(text.clone())), Ty::TEXT, span),
            ExprKind::Name(name) => self.name(name, hint),
            ExprKind::SizeOf(ty) => {
                let ty = self.value_type(ty);
                self.bits(self.program.types.shape(self.sound(ty)?).layout.size.into(), Ty::INT, span)
            }
            ExprKind::Binary(op, left, right) => self.binary(op, left, right, hint, span),
            ExprKind::Not(operand) => {
                let operand = self.condition(operand)?;
                self.add(Kind::Complement(operand), Ty::BOOL, span)
            }
            ExprKind::Complement(operand) => self.complement(operand, hint, span),
            ExprKind::Return(value) => self.return_expr(value, span),
            ExprKind::Try(operand) => self.try_expr(operand, span),
            ExprKind::Cast(ty, operand) => self.cast(ty, operand, span),
            ExprKind::Member(object, member) => self.member(object, member, hint, span),
            ExprKind::Closure { ref params, result, body } => self.closure(params, result, body, span),
            ExprKind::Aggregate(ty, ref fields) => self.aggregate(ty, fields, span),
            ExprKind::Slice(ty, ref elements) => self.slice(ty, elements, span),
            ExprKind::Call { callee, ref generics, ref args } => self.call(callee, generics, args, span),
            ExprKind::If { condition, then, otherwise } => self.if_expr(condition, [then, otherwise], want, span),
            ExprKind::Match(value, ref arms) => self.match_expr(value, arms, want, span),
            ExprKind::Block(ref statements) => self.block(statements, want, span),
            ExprKind::Let { binder, ty, value } => self.binding(binder, ty, value, span),
            ExprKind::Set(name, value) => {
                let place = self.assigned(name);
                self.assign(place, value, span)
            }
            ExprKind::SetMember { object, member, value } => {
                let place = self.assigned_member(object, member, span);
                self.assign(place, value, span)
            }
            ExprKind::Defer(block) => self.defer(block, span),
            ExprKind::While { condition, body } => self.while_loop(condition, body, span),
            ExprKind::Each { element, slice, body } => self.each(element, slice, body, span),
        }
    }

    /// An expression that must have a value, of any type.
    pub(super) fn value(&mut self, id: ExprId, hint: Option<Ty>) -> Checked {
        let value = self.expr(id, Want::Value(hint))?;
        if self.ty(value) == Ty::VOID {
            return Err(
                self.error(Diagnostic::error(self.node(value).span, "a value is needed here, but this has none"))
            );
        }
        Ok(value)
    }

    /// An expression that must have this type, or convert to it implicitly.
    pub(super) fn expect(&mut self, id: ExprId, ty: Ty) -> Checked {
        let value = self.expr(id, Want::of(ty))?;
        self.coerce(value, ty)
    }

    pub(super) fn bits(&mut self, bits: u64, ty: Ty, span: Span) -> Checked {
        self.add(Kind::Constant(Constant::Bits(bits)), ty, span)
    }

    fn name(&mut self, name: Name<'a>, hint: Option<Ty>) -> Checked {
        if let Some(&variable) = self.variables.get(name.text) {
            let local = self.reach(variable);
            return self.read(local, name.span);
        }
        if let Some((global, _)) = self.global_named(name) {
            return self.add(Kind::Global(global), self.program.globals[global].ty, name.span);
        }
        let (of, tag) = self.variant_named(name, hint)?;
        let node = self.add(Kind::Tag { of, tag }, Ty::INT, name.span)?;
        if hint == Some(of) { self.coerce(node, of) } else { Ok(node) }
    }

    /// A variant's enum and tag. Where several enums have one of this name, the expected type picks.
    pub(super) fn variant_named(&mut self, name: Name<'a>, hint: Option<Ty>) -> Checked<(Ty, usize)> {
        let in_enum = |ty: Ty| Some((ty, *self.program.types.as_enum(ty)?.tags.get(name.text)?));
        if let Some(variant) = hint.and_then(in_enum) {
            return Ok(variant);
        }
        let enums = self.namespaces(name).find_map(|space| space.variants.get(name.text));
        match enums.into_iter().flatten().take(2).filter_map(|&ty| in_enum(ty)).collect::<Vec<_>>()[..] {
            [] => Err(self.unknown_name(name)),
            [only] => Ok(only),
            [(first, _), (second, _), ..] => {
                let message =
                    format!("`{}` is a variant of both {} and {}", name.text, self.quote(first), self.quote(second));
                let help = format!("say which, as in `@ {} {{ {} }}`", self.program.types.show(first), name.text);
                Err(self.error(Diagnostic::error(name.span, message).help(help)))
            }
        }
    }

    pub(super) fn is_known(&self, name: Name<'a>) -> bool {
        self.variables.get(name.text).is_some()
            || self
                .namespaces(name)
                .any(|space| space.globals.contains_key(name.text) || space.variants.contains_key(name.text))
    }

    pub(super) fn unknown_name(&mut self, name: Name<'a>) -> Reported {
        let Name { text, span } = name;
        let error = if self.function_named(name).is_some() || self.items.methods.contains_key(text) {
            Diagnostic::error(span, format!("`{text}` is a function, not a value"))
                .help(format!("call it as `( {text} … )`, or wrap that call in a closure"))
        } else if self.is_known(name) {
            Diagnostic::error(span, format!("`{text}` is a variant, not a variable"))
        } else {
            let error = Diagnostic::error(span, format!("unknown name `{text}`"));
            let items = self.namespaces(name).flat_map(|space| space.globals.keys().chain(space.variants.keys()));
            match text {
                "true" => error.fix("NURL writes it `T`", span, "T"),
                "false" => error.fix("NURL writes it `F`", span, "F"),
                _ if !self.session.shows_more_errors() => error,
                _ => error.suggest(
                    text,
                    self.variables.names().chain(items).filter(|known| !known.starts_with(PRIVATE_PREFIX)),
                ),
            }
        };
        self.error(error)
    }
}
