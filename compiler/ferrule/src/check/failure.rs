//! `return`, and the words of error handling. Each becomes a `match` or an `if` around a `return`.

use riftvm_front::{Diagnostic, Span};

use super::context::FrameKind;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Name, UnaryOp};
use crate::typed::{Arm, Callee, LocalKind, NodeId, NodeKind, PatternKind};
use crate::types::variant::{ERR, OK};
use crate::types::{Type, TypeId};

impl Checker<'_, '_> {
    /// The value and the errors of a `Result`.
    pub(super) fn sides(&self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        if let Type::Result(value, errors) = self.program.types[ty] { Some((value, errors)) } else { None }
    }

    /// The two sides of the present function's error clause.
    pub(super) fn clause(&self) -> Option<(TypeId, TypeId)> {
        self.sides(self.frame().result).filter(|_| self.frame().has_error_clause)
    }

    /// The type after the present function's arrow.
    pub(super) fn returned_type(&self) -> TypeId {
        self.clause().map_or(self.frame().result, |(value, _)| value)
    }

    fn require_clause(&mut self, word: &str, span: Span) -> Checked<(TypeId, TypeId)> {
        self.clause().map(Ok).unwrap_or_else(|| {
            let error = Diagnostic::error(span, format!("`{word}` needs a function with an error clause"));
            self.report(match self.frame().kind {
                FrameKind::Function => error.related(self.frame().span, "give this function one, as in `-> T error E`"),
                _ => error,
            })
        })
    }

    pub(super) fn return_statement(&mut self, value: Option<ExprId>, span: Span) -> Checked<NodeId> {
        let hint = Some(self.returned_type());
        let value = self.flagged(
            |frame| &mut frame.is_returning,
            |this| match value {
                Some(value) => this.expr(value, hint).and_then(|value| this.consume(value)),
                None => this.unit(span),
            },
        )?;
        self.return_value(value, span)
    }

    /// With an error clause, a plain value is returned as `ok`.
    pub(super) fn return_value(&mut self, mut value: NodeId, span: Span) -> Checked<NodeId> {
        if self.frame().defers > 0 {
            return self.fail(span, "a `defer` cannot leave its function");
        }
        if matches!(self.frame().kind, FrameKind::Constant | FrameKind::Predicate) {
            return self.fail(span, "there is no function to return from here");
        }
        let result = self.frame().result;
        if let Some((plain, _)) = self.clause()
            && (self.sides(self.ty(value)).is_none() || self.fits(value, plain)?)
        {
            value = self.coerce(value, plain)?;
            value = self.wrap(OK, value, result)?;
        }
        let value = self.coerce(value, result)?;
        self.node(NodeKind::Return(value), TypeId::NEVER, span)
    }

    /// The type of `ok` or `err`: the expected `Result`, or else the function's.
    fn result_for(&mut self, word: &str, hint: Option<TypeId>, span: Span) -> Checked<(TypeId, TypeId)> {
        let own = self.require_clause(word, span)?;
        let hinted = hint.filter(|&hint| hint != own.0).and_then(|hint| self.sides(hint)).unwrap_or(own);
        let known = |hinted: TypeId, own: TypeId| if self.program.types.has_holes(hinted) { own } else { hinted };
        Ok((known(hinted.0, own.0), known(hinted.1, own.1)))
    }

    pub(super) fn ok(&mut self, value: ExprId, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let (expected, errors) = self.result_for("ok", hint, span)?;
        let mut value = self.expr(value, Some(expected)).and_then(|value| self.consume(value))?;
        if self.frame().is_returning || self.fits(value, expected)? {
            value = self.coerce(value, expected)?;
        }
        let ty = self.program.types.intern(Type::Result(self.ty(value), errors));
        self.node(NodeKind::Build(OK, vec![(0, value)]), ty, span)
    }

    pub(super) fn err(&mut self, error: ExprId, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let (value, errors) = self.result_for("err", hint, span)?;
        let error = self.expr(error, Some(errors)).and_then(|error| self.consume(error))?;
        let error = self.declared_error(error, errors)?;
        let ty = self.program.types.intern(Type::Result(value, errors));
        self.node(NodeKind::Build(ERR, vec![(0, error)]), ty, span)
    }

    /// Converts to `errors`, and points at the function if that is its set.
    pub(super) fn declared_error(&mut self, error: NodeId, errors: TypeId) -> Checked<NodeId> {
        let types = &self.program.types;
        let sets = types.members(self.ty(error)).zip(types.members(errors));
        let outside =
            sets.and_then(|(found, allowed)| found.iter().copied().find(|id| allowed.binary_search(id).is_err()));
        let Some(outside) = outside.filter(|_| self.clause().is_some_and(|(_, own)| own == errors)) else {
            return self.coerce(error, errors);
        };
        let message = format!("the error `{}` is not one that this function can return", types.errors[outside].name);
        let diagnostic = Diagnostic::error(self.span(error), message);
        let diagnostic = diagnostic.related(self.frame().span, format!("its errors are `{}`", self.show(errors)));
        self.report(diagnostic.help("add it to the error clause, or turn it into one of those with `map_error`"))
    }

    pub(super) fn return_error(&mut self, error: NodeId, span: Span) -> Checked<NodeId> {
        let (_, errors) = self.require_clause("err", span)?;
        let error = self.declared_error(error, errors)?;
        let result = self.wrap(ERR, error, self.frame().result)?;
        self.return_value(result, span)
    }

    /// Debugging data is checked, and then dropped.
    pub(super) fn debugging_context(&mut self, context: &[(Name, ExprId)]) -> Checked<()> {
        self.distinct(context.iter().map(|&(name, _)| name), "field")?;
        self.each(context, |this, &(_, value)| this.expr(value, None)).map(drop)
    }

    /// Gives the value of a `Result`, or returns what `adapt` makes of its error.
    fn unwrap_or_return(
        &mut self,
        word: &str,
        (operand, hint): (ExprId, Option<TypeId>),
        span: Span,
        adapt: impl FnOnce(&mut Self, NodeId) -> Checked<NodeId>,
    ) -> Checked<NodeId> {
        self.require_clause(word, span)?;
        let result = self.operand(operand, hint)?;
        let Some((value, _)) = self.sides(self.ty(result)) else {
            return self.fail(
                self.span(result),
                format!("`{word}` needs a `Result`, and this is `{}`", self.show(self.ty(result))),
            );
        };
        let success = self.payload_arm(result, OK, |_, value| Ok(value))?;
        let failure = self.payload_arm(result, ERR, |this, error| {
            let error = adapt(this, error)?;
            let jump = this.return_error(error, span)?;
            this.coerce(jump, value)
        })?;
        self.node(NodeKind::Match(result, vec![failure, success]), value, span)
    }

    pub(super) fn check(
        &mut self,
        operand: ExprId,
        context: &[(Name, ExprId)],
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        let value = self.unwrap_or_return("check", (operand, hint), span, |_, error| Ok(error));
        self.debugging_context(context).and(value)
    }

    pub(super) fn map_error(
        &mut self,
        operand: ExprId,
        adapter: ExprId,
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        self.unwrap_or_return("map_error", (operand, hint), span, |this, error| {
            let errors = this.clause().map(|(_, errors)| errors);
            let ExprKind::Binder(name, body) = this.ast.exprs[adapter].kind else {
                return this.adapt_by_call(adapter, error);
            };
            this.scoped(|this| {
                let local = this.declare_local(name, Ok(this.ty(error)), LocalKind::Bound)?;
                let binding = this.node(NodeKind::Bind(local, error), TypeId::UNIT, name)?;
                let adapted = this.flagged(|frame| &mut frame.is_returning, |this| this.expr(body, errors))?;
                this.node(NodeKind::Block(vec![binding], Some(adapted)), this.ty(adapted), this.span(adapted))
            })
        })
    }

    fn adapt_by_call(&mut self, adapter: ExprId, error: NodeId) -> Checked<NodeId> {
        let function = self.operand(adapter, None)?;
        let span = self.span(function);
        let Some(ty) = self.program.types.function(self.ty(function)).filter(|ty| ty.params.len() == 1) else {
            return self.fail(span, "expected `name => error`, or a function of the error");
        };
        self.finish_call(Callee::Value(function), &ty, vec![error], false, span)
    }

    pub(super) fn ensure(&mut self, test: ExprId, error: ExprId, span: Span) -> Checked<NodeId> {
        let (_, errors) = self.require_clause("ensure", span)?;
        let test = self.expect(test, TypeId::BOOL);
        let error = self.flagged(|frame| &mut frame.is_returning, |this| this.expr(error, Some(errors)))?;
        let jump = self.return_error(error, span)?;
        self.unless(test?, jump, span)
    }

    pub(super) fn unless(&mut self, test: NodeId, then: NodeId, span: Span) -> Checked<NodeId> {
        let fails = self.node(NodeKind::Unary(UnaryOp::Not, test), TypeId::BOOL, span)?;
        self.node(NodeKind::If(fails, then, None), TypeId::UNIT, span)
    }

    /// A `match` that gives something for each error of a set, by its name.
    pub(super) fn by_error_name(
        &mut self,
        error: NodeId,
        ty: TypeId,
        mut value: impl FnMut(&mut Self, &str) -> Checked<NodeId>,
    ) -> Checked<NodeId> {
        let (set, span) = (self.ty(error), self.span(error));
        let variants = self.variants(set, span)?;
        let arms = self.each(variants.iter().enumerate(), |this, (index, variant)| {
            let pattern = this.new_pattern(PatternKind::Fields(index, Vec::new()), set);
            Ok(Arm { pattern, guard: None, body: value(this, &variant.name)? })
        })?;
        self.node(NodeKind::Match(error, arms), ty, span)
    }

    /// `result.error_code`
    pub(super) fn error_code(&mut self, result: NodeId, span: Span) -> Checked<NodeId> {
        let hash = |name: &str| name.bytes().fold(0i64, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        let failure = self.payload_arm(result, ERR, |this, error| {
            this.by_error_name(error, TypeId::I64, |this, name| this.integer(hash(name) as u128, TypeId::I64, span))
        })?;
        let zero = self.integer(0, TypeId::I64, span)?;
        let success = self.last_arm(result, zero);
        self.node(NodeKind::Match(result, vec![failure, success]), TypeId::I64, span)
    }
}
