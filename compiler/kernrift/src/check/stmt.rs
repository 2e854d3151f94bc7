//! Blocks and control flow. Each statement says whether it always leaves its block.

use std::mem;

use riftvm_front::{Diagnostic, Span};

use super::expr::{integer_cond, upper_bound};
use super::function::{Checker, PendingDefer, Shape};
use super::types::Ty;
use crate::ast::{self, Comparison, ExprKind, Name, StmtKind};
use crate::typed::{Arm, Block, Defer, Stmt};

impl<'a> Checker<'a, '_> {
    /// Checks a block in a scope of its own, and says whether control never reaches its end.
    pub fn scoped_block(&mut self, statements: &[ast::StmtId]) -> (Block, bool) {
        let outer = mem::replace(&mut self.block, Block::with_capacity(statements.len()));
        let outer_defers = self.pending_defers.len();
        self.scopes.enter();
        let (mut always_leaves, mut jump) = (false, None);
        for &id in statements {
            let stmt = &self.ast.stmts[id];
            if matches!(stmt.kind, StmtKind::Empty) {
                continue;
            }
            if let Some(jump) = jump.take() {
                let warning = Diagnostic::warning(Span { end: stmt.span.start, ..stmt.span }, "this is never reached");
                self.session.warn(warning.related(jump, "control leaves here"));
            }
            let leaves = self.stmt(stmt);
            if leaves
                && !always_leaves
                && matches!(stmt.kind, StmtKind::Return(_) | StmtKind::Break | StmtKind::Continue)
            {
                jump = Some(stmt.span);
            }
            always_leaves |= leaves;
        }
        for defer in self.pending_defers.split_off(outer_defers) {
            self.deferred_block(defer);
        }
        self.scopes.leave();
        (mem::replace(&mut self.block, outer), always_leaves)
    }

    fn stmt(&mut self, stmt: &'a ast::Stmt) -> bool {
        let span = stmt.span;
        let Ok(_descent) = self.session.descend(span) else { return true };
        match stmt.kind {
            StmtKind::Expr(id) => return self.expression_statement(span, id),
            StmtKind::Return(ref values) => return self.return_statement(span, values),
            StmtKind::If(ref arms, ref otherwise) => return self.if_statement(span, arms, otherwise),
            StmtKind::While(condition, ref body) => return self.while_statement(span, condition, body),
            StmtKind::Match(subject, ref arms) => return self.match_statement(span, subject, arms),
            StmtKind::Break => return self.loop_exit(span, true),
            StmtKind::Continue => return self.loop_exit(span, false),
            StmtKind::Empty => {}
            StmtKind::For(name, range, ref body) => self.for_statement(span, name, range, body),
            StmtKind::Variable(declarator, value) => self.variable_declaration(span, declarator, value),
            StmtKind::Array(declarator, length) => self.array_declaration(span, declarator, length),
            StmtKind::Let(name, value) => self.let_declaration(span, name, value),
            StmtKind::Destructure(ref targets, call) => self.destructure(span, targets, call),
            StmtKind::Assign { target, op, value } => self.assignment(span, target, op, value),
            StmtKind::Asm(ref lines, ref clauses) => self.asm(span, lines, clauses),
            StmtKind::Load(pointer, name) => {
                let place = self.pointee(pointer);
                let value = self.read(place, span);
                self.assign_name(name, value);
            }
            StmtKind::Store(pointer, value) => {
                let (place, value) = (self.pointee(pointer), self.value(value));
                self.write(place, span, value);
            }
            StmtKind::Defer(ref block) => {
                let id = self.body.defers.push(Defer { block: Block::new(), next: self.latest_defer });
                self.latest_defer = Some(id);
                self.pending_defers.push(PendingDefer { id, block });
            }
        }
        false
    }

    /// The block runs outside every loop, and an exit from it goes on with the `defer`s above it.
    fn deferred_block(&mut self, PendingDefer { id, block }: PendingDefer<'a>) {
        let start = block.first().map_or(self.signature.syntax.name.span, |&first| self.ast.stmts[first].span);
        let Ok(_descent) = self.session.descend(start) else { return };
        let loops = mem::take(&mut self.loops);
        let latest = mem::replace(&mut self.latest_defer, self.body.defers[id].next);
        let locals = self.defer_locals.replace(self.body.locals.next_key());
        let (block, _) = self.scoped_block(block);
        self.body.defers[id] = Defer { block, next: self.latest_defer };
        (self.loops, self.latest_defer, self.defer_locals) = (loops, latest, locals);
    }

    fn expression_statement(&mut self, span: Span, id: ast::ExprId) -> bool {
        let value = self.expr(id);
        self.emit(span, Stmt::Expr(value.id));
        let ExprKind::Call(name, _) = self.ast.exprs[id].kind else { return false };
        matches!(self.ast.spelling(name), "exit" | "__sys_exit" | "__sys_panic")
    }

    fn return_statement(&mut self, span: Span, syntax: &[ast::ExprId]) -> bool {
        let (name, result) = (self.signature.syntax.name, self.signature.result);
        let spelling = self.ast.spelling(name);
        if result == Ty::Void && !syntax.is_empty() {
            let mut error = Diagnostic::error(span, format!("`{spelling}` returns nothing, but this returns a value"));
            if self.session.sources.text(span)["return".len()..].trim_start_matches([' ', '\t']).starts_with('\n') {
                error = error.help("`return` takes what follows it, on the next line too; write `return;`");
            }
            self.error(error.related(name.span, "declared without `-> type`"));
            return true;
        }
        if result != Ty::Void && syntax.is_empty() {
            self.error(Diagnostic::error(span, format!("`{spelling}` must return {}", self.describe(result))));
        }
        let mut values = Vec::with_capacity(syntax.len());
        for &id in syntax {
            let value = self.value(id);
            let has_other_width = result.is_float() && value.ty.is_float() && value.ty != result;
            if values.is_empty() && has_other_width && value.apparent != result {
                let message =
                    format!("`{spelling}` must return {}, not {}", self.describe(result), self.describe(value.ty));
                let help = format!("convert it with `{}_to_{}(..)`", value.ty.machine(), result.machine());
                self.error(Diagnostic::error(self.span_of(value), message).help(help));
            }
            let is_typed = values.is_empty() && (syntax.len() == 1 || result.is_float());
            values.push(if is_typed { self.fit(value, result) } else { self.bits_of(value) });
        }
        self.emit(span, Stmt::Return(values, self.latest_defer));
        true
    }

    fn if_statement(&mut self, span: Span, arms: &[(ast::ExprId, ast::Block)], otherwise: &[ast::StmtId]) -> bool {
        let mut all_leave = true;
        let check = |(condition, body): &(ast::ExprId, ast::Block)| {
            let condition = self.condition(*condition);
            let (body, leaves) = self.scoped_block(body);
            all_leave &= leaves;
            (condition, body)
        };
        let arms = arms.iter().map(check).collect();
        let (otherwise, leaves) = self.scoped_block(otherwise);
        self.emit(span, Stmt::If(arms, otherwise));
        all_leave && leaves
    }

    fn match_statement(&mut self, span: Span, subject: ast::ExprId, arms: &[ast::Arm<ast::Block>]) -> bool {
        let subject = self.subject(subject);
        let (mut all_leave, mut has_wildcard) = (true, false);
        let check = |arm: &ast::Arm<ast::Block>| {
            let patterns = self.patterns(subject, &arm.patterns);
            let (body, leaves) = self.scoped_block(&arm.body);
            has_wildcard |= patterns.iter().any(|pattern| pattern.is_empty());
            all_leave &= leaves;
            Arm { patterns, body }
        };
        let arms = arms.iter().map(check).collect();
        self.emit(span, Stmt::Match(subject.id, arms));
        all_leave && has_wildcard
    }

    fn while_statement(&mut self, span: Span, condition: Option<ast::ExprId>, body: &[ast::StmtId]) -> bool {
        self.loops.push(false);
        let test = match condition {
            Some(condition) => self.condition(condition),
            None => self.word(span, 1),
        };
        let (body, _) = self.scoped_block(body);
        let has_break = self.loops.pop() == Some(true);
        self.emit(span, Stmt::While(test, body));
        !has_break && condition.is_none_or(|condition| self.is_one_equals_one(condition))
    }

    /// `loop` is short for `while 1 == 1`, so that counts as endless too, though `while true` does not.
    fn is_one_equals_one(&self, condition: ast::ExprId) -> bool {
        let ExprKind::Compare(Comparison::Eq, left, right) = self.ast.exprs[condition].kind else { return false };
        matches!([left, right].map(|id| &self.ast.exprs[id].kind), [ExprKind::Literal(a), ExprKind::Literal(b)] if a == b)
    }

    /// The counter belongs to the enclosing block, and takes its sign from its first value.
    fn for_statement(&mut self, span: Span, name: Name, range: ast::Range, body: &[ast::StmtId]) {
        let (start, end) = (self.integer(range.start, "a bound of `for`"), self.integer(range.end, "a bound of `for`"));
        let counter = self.bind(name, start.ty.scalar().numeric(), Shape::Single).local;
        self.body.locals[counter].is_fixed = false;
        self.loops.push(false);
        let (body, _) = self.scoped_block(body);
        self.loops.pop();
        let cond = integer_cond(upper_bound(range), start, end);
        self.emit(span, Stmt::For { counter, start: start.id, end: end.id, cond, body });
    }

    fn loop_exit(&mut self, span: Span, is_break: bool) -> bool {
        let Some(has_break) = self.loops.last_mut() else {
            let keyword = if is_break { "break" } else { "continue" };
            self.session.warn(Diagnostic::warning(span, format!("`{keyword}` outside a loop does nothing")));
            return false;
        };
        *has_break |= is_break;
        self.emit(span, if is_break { Stmt::Break } else { Stmt::Continue });
        true
    }
}
