//! Blocks, declarations, branches and loops. A statement's type is `Never` if it cannot end, else `Unit`.

use riftvm_front::{Diagnostic, Span, asm};

use super::path::Entity;
use super::{Checked, Checker};
use crate::ast::{self, ExprId, ExprKind, Name, PatternId, TypeExprId};
use crate::typed::{Arm, Asm, LocalKind, NodeId, NodeKind};
use crate::types::{Effect, TypeId};

/// A `defer` is compiled once for each way out of its block, so nesting multiplies its code.
const DEEPEST_DEFER: usize = 4;

impl Checker<'_, '_> {
    pub(super) fn statement(&mut self, expr: ExprId) -> Checked<NodeId> {
        let span = self.ast.exprs[expr].span;
        let _descent = self.session.descend(span)?;
        match &self.ast.exprs[expr].kind {
            ExprKind::Block(statements, tail) => self.block(&[&statements[..], tail.as_slice()].concat(), None, span),
            &ExprKind::Unsafe(body) => self.flagged(|frame| &mut frame.is_unsafe, |this| this.statement(body)),
            ExprKind::Context(context, body) => self.debugging_context(context).and(self.statement(*body)),
            ExprKind::Match(subject, arms) => self.match_statement(*subject, arms, span),
            &ExprKind::Const { pattern, ty, value, otherwise } => {
                self.const_statement(pattern, (ty, value), otherwise, span)
            }
            &ExprKind::Var { name, ty, value } => {
                let value = self.initialiser(ty, value);
                let local = self.declare_local(name, value.map(|value| self.ty(value)), LocalKind::Var)?;
                self.node(NodeKind::Bind(local, value?), TypeId::UNIT, span)
            }
            &ExprKind::Assign(place, value) => self.assignment(place, value, span),
            &ExprKind::If(test, then, otherwise) => self.if_statement(test, then, otherwise, span),
            ExprKind::IfMatch(subject, arm, otherwise) => {
                let subject = self.expr(*subject, None)?;
                let arm = self.statement_arm(subject, arm, false);
                let otherwise =
                    if let Some(otherwise) = *otherwise { self.statement(otherwise) } else { self.unit(span) }?;
                let arms = vec![arm?, self.last_arm(subject, otherwise)];
                self.branching_statement(subject, arms, span)
            }
            &ExprKind::While(test, body) => {
                let test = self.expect(test, TypeId::BOOL);
                let (body, has_break) = self.in_loop(|this| this.statement(body))?;
                let is_endless = !has_break && matches!(self.program.nodes[test?].kind, NodeKind::Int(1));
                self.node(NodeKind::While(test?, body), if is_endless { TypeId::NEVER } else { TypeId::UNIT }, span)
            }
            ExprKind::WhileMatch(subject, arm) => self.while_match(*subject, arm, span),
            &ExprKind::For(name, source, body) => self.for_statement(name, source, body, span),
            &ExprKind::Return(value) => self.return_statement(value, span),
            ExprKind::Break => self.jump(NodeKind::Break, span),
            ExprKind::Continue => self.jump(NodeKind::Continue, span),
            &ExprKind::Defer(action) => self.defer(action, span),
            ExprKind::Asm(block) => self.assembly(block, span),
            _ => {
                let value = self.expr(expr, None)?;
                if self.sides(self.ty(value)).is_some() {
                    let error = Diagnostic::error(span, "this `Result` is dropped, and its error with it");
                    return self.report(
                        error.help("pass the error on with `check`, handle it with `match`, or write `const _ = …`"),
                    );
                }
                self.discard(value)
            }
        }
    }

    fn discard(&mut self, value: NodeId) -> Checked<NodeId> {
        match self.ty(value) {
            TypeId::UNIT | TypeId::NEVER => Ok(value),
            _ => self.node(NodeKind::Block(vec![value], None), TypeId::UNIT, self.span(value)),
        }
    }

    fn statement_type(&self, mut paths: impl Iterator<Item = NodeId>) -> TypeId {
        if paths.all(|path| self.ty(path) == TypeId::NEVER) { TypeId::NEVER } else { TypeId::UNIT }
    }

    /// The tail comes with its hint.
    pub(super) fn block(
        &mut self,
        statements: &[ExprId],
        tail: Option<(ExprId, Option<TypeId>)>,
        span: Span,
    ) -> Checked<NodeId> {
        let (statements, tail) = self.scoped(|this| {
            let statements = this.each(statements, |this, &statement| this.statement(statement));
            (statements, tail.map(|(tail, hint)| this.hinted(tail, hint)).transpose())
        });
        let (statements, tail) = (statements?, tail?);
        let diverges = statements.iter().any(|&statement| self.ty(statement) == TypeId::NEVER);
        let ty = tail.map_or(if diverges { TypeId::NEVER } else { TypeId::UNIT }, |tail| self.ty(tail));
        self.node(NodeKind::Block(statements, tail), ty, span)
    }

    /// Converts at once where it can, since a literal is no longer one when it has left its block.
    fn hinted(&mut self, expr: ExprId, hint: Option<TypeId>) -> Checked<NodeId> {
        let node = self.expr(expr, hint)?;
        match hint {
            Some(hint) if self.ty(node) != TypeId::NEVER && self.fits(node, hint)? => self.coerce(node, hint),
            _ => Ok(node),
        }
    }

    fn initialiser(&mut self, ty: Option<TypeExprId>, value: ExprId) -> Checked<NodeId> {
        let ty = ty.map(|ty| self.resolve(ty)).transpose()?;
        let value = self.expr(value, ty).and_then(|value| self.consume(value))?;
        self.coerce(value, ty.unwrap_or(self.ty(value)))
    }

    fn const_statement(
        &mut self,
        pattern: PatternId,
        (ty, value): (Option<TypeExprId>, ExprId),
        otherwise: Option<ExprId>,
        span: Span,
    ) -> Checked<NodeId> {
        let value = self.initialiser(ty, value);
        let otherwise = otherwise.map(|otherwise| self.diverging(otherwise)).transpose();
        if let Some(name) = self.bare_name(pattern).filter(|_| otherwise == Ok(None)) {
            let kind = value.map_or(LocalKind::Bound, LocalKind::Const);
            let local = self.declare_local(name, value.map(|value| self.ty(value)), kind)?;
            return self.node(NodeKind::Bind(local, value?), TypeId::UNIT, span);
        }
        let checked = self.declare_pattern(pattern, value.map(|value| self.ty(value)))?;
        let (value, otherwise) = (value?, otherwise?);
        if otherwise.is_none()
            && let Some(missing) = self.missing_case(&[checked], self.ty(value), span)?
        {
            let error =
                Diagnostic::error(self.ast.patterns[pattern].span, format!("this pattern does not match `{missing}`"));
            return self.report(error.help("say what happens then, with `else { … }`"));
        }
        self.node(NodeKind::Destructure { pattern: checked, value, otherwise }, TypeId::UNIT, span)
    }

    fn diverging(&mut self, block: ExprId) -> Checked<NodeId> {
        let node = self.statement(block)?;
        if self.ty(node) != TypeId::NEVER {
            let error = Diagnostic::error(self.span(node), "the `else` of a `const` must not fall through");
            return self.report(error.help("end it with `return`, `break`, `continue` or `panic`"));
        }
        Ok(node)
    }

    fn if_statement(&mut self, test: ExprId, then: ExprId, otherwise: Option<ExprId>, span: Span) -> Checked<NodeId> {
        let test = self.expect(test, TypeId::BOOL);
        // In the library a constant test chooses between types, so the other branch need not make sense.
        if let Ok(&NodeKind::Int(holds)) = test.map(|test| &self.program.nodes[test].kind)
            && self.is_in_library(span)
        {
            return if let Some(chosen) = if holds != 0 { Some(then) } else { otherwise } {
                self.statement(chosen)
            } else {
                self.unit(span)
            };
        }
        let then = self.statement(then);
        let otherwise = otherwise.map(|otherwise| self.statement(otherwise)).transpose();
        let (test, then, otherwise) = (test?, then?, otherwise?);
        let ty = otherwise.map_or(TypeId::UNIT, |otherwise| self.statement_type([then, otherwise].into_iter()));
        self.node(NodeKind::If(test, then, otherwise), ty, span)
    }

    fn arm(
        &mut self,
        subject: NodeId,
        arm: &ast::Arm,
        is_after_null: bool,
        body: impl FnOnce(&mut Self) -> Checked<NodeId>,
    ) -> Checked<Arm> {
        self.scoped(|this| {
            let pattern = this.declare_arm_pattern(arm.pattern, this.ty(subject), is_after_null);
            let guard = arm.guard.map(|guard| this.expect(guard, TypeId::BOOL)).transpose();
            let body = body(this);
            Ok(Arm { pattern: pattern?, guard: guard?, body: body? })
        })
    }

    fn statement_arm(&mut self, subject: NodeId, arm: &ast::Arm, is_after_null: bool) -> Checked<Arm> {
        self.arm(subject, arm, is_after_null, |this| this.statement(arm.body))
    }

    fn branching_statement(&mut self, subject: NodeId, arms: Vec<Arm>, span: Span) -> Checked<NodeId> {
        let ty = self.statement_type(arms.iter().map(|arm| arm.body));
        self.node(NodeKind::Match(subject, arms), ty, span)
    }

    /// The number of the first `null` arm without a guard.
    fn null_arm(&self, arms: &[ast::Arm]) -> usize {
        let is_null = |arm: &ast::Arm| {
            matches!(self.ast.patterns[arm.pattern].kind, ast::PatternKind::Literal(ast::Literal::Null))
        };
        arms.iter().position(|arm| is_null(arm) && arm.guard.is_none()).unwrap_or(arms.len())
    }

    fn match_statement(&mut self, subject: ExprId, arms: &[ast::Arm], span: Span) -> Checked<NodeId> {
        let (subject, null) = (self.expr(subject, None)?, self.null_arm(arms));
        let arms =
            self.each(arms.iter().enumerate(), |this, (index, arm)| this.statement_arm(subject, arm, index > null))?;
        self.require_coverage(subject, &arms, span)?;
        self.branching_statement(subject, arms, span)
    }

    pub(super) fn match_value(
        &mut self,
        subject: ExprId,
        arms: &[ast::Arm],
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        let (subject, null) = (self.expr(subject, None)?, self.null_arm(arms));
        let bodies: Vec<ExprId> = arms.iter().map(|arm| arm.body).collect();
        let checked = self.branches(&bodies, hint, |this, index, hint| {
            this.arm(subject, &arms[index], index > null, |this| this.expr(bodies[index], hint))
                .map(|arm| (arm.body, arm))
        })?;
        let (bodies, arms): (Vec<NodeId>, Vec<Arm>) = checked.into_iter().unzip();
        let ty = self.join(&bodies, hint)?;
        let arms = self.each(arms, |this, arm| Ok(Arm { body: this.coerce(arm.body, ty)?, ..arm }))?;
        self.require_coverage(subject, &arms, span)?;
        self.node(NodeKind::Match(subject, arms), ty, span)
    }

    fn require_coverage(&mut self, subject: NodeId, arms: &[Arm], span: Span) -> Checked<()> {
        let unguarded: Vec<_> = arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| arm.pattern).collect();
        let head = Span { end: self.span(subject).end, ..span };
        let Some(missing) = self.missing_case(&unguarded, self.ty(subject), head)? else { return Ok(()) };
        let error = Diagnostic::error(head, format!("this `match` has no arm for `{missing}`"));
        let note = if unguarded.len() < arms.len() { "; an arm with `where` does not count" } else { "" };
        self.report(error.help(format!("add the arm `{missing} -> …;`{note}")))
    }

    /// Checks a loop's body, and says whether a `break` leaves it.
    fn in_loop<T>(&mut self, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<(T, bool)> {
        self.frame_mut().loops.push(false);
        let body = self.scoped(check);
        let has_break = self.frame_mut().loops.pop() == Some(true);
        Ok((body?, has_break))
    }

    fn jump(&mut self, kind: NodeKind, span: Span) -> Checked<NodeId> {
        let is_deferred = self.frame().defers > 0;
        match self.frame_mut().loops.last_mut() {
            Some(has_break) => *has_break |= matches!(kind, NodeKind::Break),
            None if is_deferred => return self.fail(span, format!("`{}` cannot leave a `defer`", self.text(span))),
            None => return self.fail(span, format!("`{}` is not in a loop", self.text(span))),
        }
        self.node(kind, TypeId::NEVER, span)
    }

    fn while_match(&mut self, subject: ExprId, arm: &ast::Arm, span: Span) -> Checked<NodeId> {
        let (body, _) = self.in_loop(|this| {
            let subject = this.expr(subject, None)?;
            let (arm, stop) = (this.statement_arm(subject, arm, false)?, this.jump(NodeKind::Break, span)?);
            let arms = vec![arm, this.last_arm(subject, stop)];
            this.branching_statement(subject, arms, span)
        })?;
        let always = self.integer(1, TypeId::BOOL, span)?;
        self.node(NodeKind::While(always, body), TypeId::UNIT, span)
    }

    fn for_statement(&mut self, name: Name, source: ExprId, body: ExprId, span: Span) -> Checked<NodeId> {
        let source_span = self.ast.exprs[source].span;
        let walk = |this: &mut Self, element: Checked<TypeId>| {
            let pass = this.in_loop(|this| {
                let (local, body) = (this.declare_local(name, element, LocalKind::Bound), this.statement(body));
                Ok((local?, body?))
            });
            pass.map(|(pass, _)| pass)
        };
        if let ExprKind::Range { start: Some(start), end: Some(end), is_inclusive } = self.ast.exprs[source].kind {
            let bounds = self.range_bounds([start, end], source_span);
            let (local, body) = walk(self, bounds.map(|[start, _]| self.ty(start)))?;
            let [start, end] = bounds?;
            return self.node(NodeKind::ForRange { local, start, end, is_inclusive, body }, TypeId::UNIT, span);
        }
        let source = match self.entity(source, None)? {
            Entity::Pack(members) => {
                let passes = self.each(members.iter(), |this, &member| {
                    let value = this.use_local(member, source_span)?;
                    let (local, body) = walk(this, Ok(this.ty(value)))?;
                    let binding = this.node(NodeKind::Bind(local, value), TypeId::UNIT, name)?;
                    this.node(NodeKind::Block(vec![binding, body], None), TypeId::UNIT, span)
                })?;
                return self.node(NodeKind::Unrolled(passes), TypeId::UNIT, span);
            }
            other => self.value_of(other, None, source_span).and_then(|source| self.unrefined(source))?,
        };
        let element = self.program.types.element(self.ty(source)).map(Ok).unwrap_or_else(|| {
            let error = Diagnostic::error(source_span, format!("`for` cannot walk `{}`", self.show(self.ty(source))));
            self.report(error.help("it takes a range, an array, a vector or a view, such as a string's `.bytes()`"))
        });
        let (local, body) = walk(self, element)?;
        self.node(NodeKind::ForEach(local, source, body), TypeId::UNIT, span)
    }

    fn range_bounds(&mut self, bounds: [ExprId; 2], span: Span) -> Checked<[NodeId; 2]> {
        let [start, end] = self.pair(bounds, None)?;
        let [start, end] = self.balance(start, end, "this range", span)?;
        if self.program.types.int(self.ty(start)).is_none() {
            return self.fail(span, format!("a range needs integers, and these are `{}`", self.show(self.ty(start))));
        }
        Ok([start, end])
    }

    fn defer(&mut self, action: ExprId, span: Span) -> Checked<NodeId> {
        if self.frame().defers == DEEPEST_DEFER {
            let error = Diagnostic::error(span, format!("at most {DEEPEST_DEFER} `defer`s can be within one another"));
            return self.report(error.help("move this one into a function"));
        }
        let loops = std::mem::take(&mut self.frame_mut().loops);
        self.frame_mut().defers += 1;
        let action = match self.ast.exprs[action].kind {
            // Clean-up has nowhere to send an error, so a call's `Result` may be dropped.
            ExprKind::Call { .. } => self.expr(action, None),
            _ => self.statement(action),
        };
        self.frame_mut().defers -= 1;
        self.frame_mut().loops = loops;
        self.node(NodeKind::Defer(action?), TypeId::UNIT, span)
    }

    fn assembly(&mut self, block: &ast::Asm, span: Span) -> Checked<NodeId> {
        let inputs = self.each(&block.inputs, |this, binding| {
            let (ty, value) = (this.register_type(block, binding)?, this.path_value(&[binding.name])?);
            Ok((this.text(binding.register).to_owned(), this.coerce(value, ty)?))
        });
        let outputs = self.each(&block.outputs, |this, binding| {
            let ty = this.register_type(block, binding);
            Ok((this.text(binding.register).to_owned(), this.declare_local(binding.name, ty, LocalKind::Bound)?))
        });
        self.use_effects(&[Effect::Known("cpu")].into(), Span { end: block.target.end, ..span })?;
        self.node(
            NodeKind::Asm(Box::new(Asm { inputs: inputs?, outputs: outputs?, text: block.text.clone() })),
            TypeId::UNIT,
            block.text_span,
        )
    }

    fn register_type(&mut self, block: &ast::Asm, binding: &ast::AsmBinding) -> Checked<TypeId> {
        let ty = self.resolve(binding.ty)?;
        if !self.program.types.is_number(ty) && self.program.types.ordinal(ty).is_none()
            || matches!(ty, TypeId::I128 | TypeId::U128)
        {
            return self.fail(self.ast.types[binding.ty].span, format!("a register cannot hold `{}`", self.show(ty)));
        }
        let register = self.text(binding.register);
        if self.text(block.target) == "x86_64" && !asm::is_register(register) {
            self.session.warn(Diagnostic::warning(
                binding.register,
                format!("`{register}` is not a general register, and reads as 0"),
            ));
        }
        Ok(ty)
    }
}
