//! The parts of the library that are not ordinary functions: `format`, assertions and task scopes.

use riftvm_front::{Diagnostic, Span, syntax::plural};

use super::call::Call;
use super::context::{Frame, FrameKind, Meaning};
use super::generics::Class;
use super::names::Builtin;
use super::{Checked, Checker};
use crate::ast::{BinaryOp, ExprKind, Literal};
use crate::typed::{Callee, LocalId, LocalKind, NodeId, NodeKind};
use crate::types::variant::{ERR, NONE, OK, SOME};
use crate::types::{Type, TypeId};

pub enum BuiltinMethod {
    Clone(NodeId),
    Bytes(NodeId),
    ToString(TypeId),
    /// With the local that keeps the scope's first error.
    Spawn(LocalId),
    AwaitAll(LocalId),
}

impl Checker<'_, '_> {
    pub(super) fn call_builtin(&mut self, builtin: Builtin, call: Call<'_>) -> Checked<NodeId> {
        match builtin {
            Builtin::Format => self.format(call),
            Builtin::Assert => {
                let [test] = self.arguments(call)?;
                let test = self.expect(test, TypeId::BOOL)?;
                self.assertion(test, call.span)
            }
            Builtin::AssertEqual => {
                let [left, right] = self.arguments(call).and_then(|operands| self.pair(operands, None))?;
                let test = self.operate(BinaryOp::Equal, left, right, call.span)?;
                self.assertion(test, call.span)
            }
            Builtin::TaskScope => self.task_scope(call),
        }
    }

    pub(super) fn call_builtin_method(&mut self, method: BuiltinMethod, call: Call<'_>) -> Checked<NodeId> {
        let span = call.span;
        match method {
            // Only the checker tells moves from copies, so a clone is just a value that is not a place.
            BuiltinMethod::Clone(value) => {
                let [] = self.arguments(call)?;
                self.node(NodeKind::Block(Vec::new(), Some(value)), self.ty(value), span)
            }
            BuiltinMethod::Bytes(text) => {
                let [] = self.arguments(call)?;
                self.node(NodeKind::Retype(text), TypeId::BYTES, span)
            }
            BuiltinMethod::ToString(ty) => {
                let [number] = self.arguments(call)?;
                let args = vec![self.string("", span)?, self.expect(number, ty)?];
                self.call_library("internal/show", "append", &[ty], args, span)
            }
            BuiltinMethod::Spawn(first_error) => self.spawn(first_error, call),
            BuiltinMethod::AwaitAll(first_error) => {
                let [] = self.arguments(call)?;
                self.await_all(first_error, span)
            }
        }
    }

    /// Appends each piece to those before it. The run time does that in place.
    fn format(&mut self, call: Call<'_>) -> Checked<NodeId> {
        let first = call.args.first().map(|&first| &self.ast.exprs[first]);
        let Some(ExprKind::Literal(Literal::String(template))) = first.map(|first| &first.kind) else {
            return self.fail(
                first.map_or(call.span, |first| first.span),
                "the first argument of `format` must be a string literal",
            );
        };
        let template = String::from_utf8_lossy(template);
        let (pieces, args): (Vec<&str>, _) = (template.split("{}").collect(), &call.args[1..]);
        let values = self.each(args, |this, &arg| {
            let value = this.operand(arg, None)?;
            match this.lacks(this.ty(value), Class::Printable, call.span)? {
                Some(wanted) => this.fail(
                    this.span(value),
                    format!("`format` needs {wanted}, and this is `{}`", this.show(this.ty(value))),
                ),
                None => Ok(value),
            }
        })?;
        if pieces.len() != args.len() + 1 {
            let (holes, given) = (plural(pieces.len() - 1, "hole"), plural(args.len(), "value"));
            return self.fail(call.span, format!("the format has {holes} `{{}}`, for {given}"));
        }
        let mut appended = Vec::new();
        for (value, piece) in values.into_iter().zip(&pieces[1..]) {
            appended.push(value);
            if !piece.is_empty() {
                appended.push(self.string(piece, call.span)?);
            }
        }
        // Each call is an operand of the next.
        let _nesting = self.each(&appended, |this, _| this.session.descend(call.span))?;
        let start = self.string(pieces[0], call.span)?;
        appended.into_iter().try_fold(start, |text, value| {
            self.call_library("internal/show", "append", &[self.ty(value)], vec![text, value], call.span)
        })
    }

    /// A failure ends the test in which it is written, and otherwise the program.
    fn assertion(&mut self, test: NodeId, span: Span) -> Checked<NodeId> {
        let written = self.text(span).lines().next().unwrap_or_default();
        if self.frame().kind != FrameKind::Test || self.frame().defers > 0 {
            let trap = self.node(NodeKind::Trap(format!("assertion failed: {written}")), TypeId::NEVER, span)?;
            return self.unless(test, trap, span);
        }
        let source = &self.session.sources[span.file];
        let (line, column) = source.line_and_column(span.start);
        let message = format!("{}:{line}:{column}: assertion failed: {written}", source.portable_name);
        let message = self.string(&message, span)?;
        let error = self.call_library("internal/start", "fail_assertion", &[], vec![message], span)?;
        let jump = self.return_error(error, span)?;
        self.unless(test, jump, span)
    }

    /// An anonymous function that is called at once.
    fn task_scope(&mut self, call: Call<'_>) -> Checked<NodeId> {
        let ([argument], span) = (self.arguments(call)?, call.span);
        let ExprKind::Binder(name, body) = self.ast.exprs[argument].kind else {
            return self
                .report(Diagnostic::error(span, "`task.scope` takes a block").help("write `task.scope(s => { … })`"));
        };
        let errors = self.clause().map_or_else(|| self.all_errors(), |(_, errors)| Ok(errors))?;
        let maybe_error = self.program.types.intern(Type::Maybe(errors));
        let outer = self.frame();
        let frame = Frame {
            has_error_clause: outer.has_error_clause,
            allowed: None,
            ..self.new_frame(FrameKind::Function, outer.span, outer.result)
        };
        let (root, frame) = self.framed(frame, |this| {
            let first_error = this.new_local(name, maybe_error, LocalKind::Var)?;
            this.declare(name, Meaning::TaskScope(first_error));
            let none = this.node(NodeKind::Build(NONE, Vec::new()), maybe_error, name)?;
            let start = this.node(NodeKind::Bind(first_error, none), TypeId::UNIT, name)?;
            let body = match this.ast.exprs[body].kind {
                ExprKind::Block(..) => this.function_body(body)?,
                _ => this.return_statement(Some(body), span)?,
            };
            this.node(NodeKind::Block(vec![start, body], None), TypeId::NEVER, span)
        })?;
        let function = self.closure(Vec::new(), (Vec::new(), root), Frame { span: call.callee, ..frame }, span)?;
        self.call_without_arguments(function, span)
    }

    fn call_without_arguments(&mut self, function: NodeId, span: Span) -> Checked<NodeId> {
        match self.program.types.function(self.ty(function)) {
            Some(ty) if ty.params.is_empty() => self.finish_call(Callee::Value(function), &ty, Vec::new(), false, span),
            Some(_) => self.fail(span, "a function that is spawned can have no parameters"),
            None => Ok(function),
        }
    }

    /// `match first_error { Some { .. } -> {}; _ -> match job { err e -> first_error = Some { e }; _ -> {} } }`
    fn spawn(&mut self, first_error: LocalId, call: Call<'_>) -> Checked<NodeId> {
        let ([job], span) = (self.arguments(call)?, call.span);
        let job = self.operand(job, None)?;
        let job = self.call_without_arguments(job, self.span(job))?;
        let (kept, nothing) = (self.use_local(first_error, self.program.locals[first_error].name)?, self.unit(span)?);
        let mut arms = Vec::new();
        if self.sides(self.ty(job)).is_some() {
            arms.push(self.payload_arm(job, ERR, |this, error| {
                let error = this.declared_error(error, this.program.facts(kept).variants[SOME][0].ty)?;
                let (kept, error) = (this.assignable(kept, "spawn through")?, this.wrap(SOME, error, this.ty(kept))?);
                this.node(NodeKind::Assign(kept, error), TypeId::UNIT, span)
            })?);
        }
        arms.push(self.last_arm(job, nothing));
        let run = self.node(NodeKind::Match(job, arms), TypeId::UNIT, span)?;
        let arms = vec![self.payload_arm(kept, SOME, |_, _| Ok(nothing))?, self.last_arm(kept, run)];
        self.node(NodeKind::Match(kept, arms), TypeId::UNIT, span)
    }

    fn await_all(&mut self, first_error: LocalId, span: Span) -> Checked<NodeId> {
        let (kept, nothing) = (self.use_local(first_error, span)?, self.unit(span)?);
        let result = Type::Result(TypeId::UNIT, self.program.facts(kept).variants[SOME][0].ty);
        let result = self.program.types.intern(result);
        let success = self.wrap(OK, nothing, result)?;
        let arms = vec![
            self.payload_arm(kept, SOME, |this, error| this.wrap(ERR, error, result))?,
            self.last_arm(kept, success),
        ];
        self.node(NodeKind::Match(kept, arms), result, span)
    }
}
