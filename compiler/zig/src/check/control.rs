//! `if`, loops and the ways out of them.

use riftvm_front::{Diagnostic, Span, check_all};

use super::{Checked, Checker, Expected};
use crate::ast::{self, Arithmetic, Comparison, Condition, ExprId, LoopHead, Name, Update, Wrapper};
use crate::typed::{Constant, NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

impl Checker<'_, '_> {
    pub fn conditional(
        &mut self,
        condition: Condition,
        then: ExprId,
        otherwise: Option<ExprId>,
        expected: Expected,
        span: Span,
    ) -> Checked<NodeId> {
        let (condition, then) = match condition {
            Condition::Bool(condition) => (self.expect(condition, TypeId::BOOL), self.branch(then, expected)),
            Condition::Unwrap(variable) => self.if_present(variable, then, expected),
        };
        let otherwise = match otherwise {
            Some(otherwise) => self.branch(otherwise, expected),
            None => self.missing_else(then, expected, span),
        };
        let (ty, branches) = self.join(vec![then, otherwise], span)?;
        Ok(self.node(NodeKind::If(condition?, branches[0], branches[1]), ty, span))
    }

    /// The condition and the first branch of `if (const x ?= maybe)`.
    fn if_present(
        &mut self,
        variable: ast::Variable,
        then: ExprId,
        expected: Expected,
    ) -> (Checked<NodeId>, Checked<NodeId>) {
        let declared = variable.ty.map_or(Expected::Nothing, |ty| self.storable_type(ty, "a variable").into());
        let opened = self.open(Wrapper::Maybe, variable.value, "?=").map(|opened| (opened.value, self.test(opened)));
        let value = opened.and_then(|(value, _)| self.conform(value, declared));
        let then = self.scoped(|checker| {
            let capture = checker.capture(variable.name, value, variable.is_const);
            let then = checker.branch(then, expected)?;
            checker.after([capture], then)
        });
        (opened.map(|(_, test)| test), then)
    }

    fn missing_else(&mut self, then: Checked<NodeId>, expected: Expected, span: Span) -> Checked<NodeId> {
        let keyword = Span { end: self.opening(span).start + "if".len() as u32, ..self.opening(span) };
        match (expected, then.map(|then| (self.ty(then), self.span(then)))) {
            (Expected::Type(ty), _) if !self.converts(TypeId::VOID, ty) => {
                self.fail(Diagnostic::error(keyword, format!("this `if` needs an `else` to give {}", self.show(ty))))
            }
            (Expected::Nothing, Ok((ty, branch))) if self.peer(ty, TypeId::VOID).is_none() => {
                let error = Diagnostic::error(keyword, "this `if` has no `else`, so its branch must be `void`");
                let help = "add an `else`, or drop the value: put it in braces, with a `;`";
                self.fail(error.related(branch, format!("this is {}", self.show(ty))).help(help))
            }
            _ => {
                let void = self.void(span);
                self.conform(void, expected)
            }
        }
    }

    /// An expression at the expected type, unless it never finishes, which its context may want to know.
    pub fn branch(&mut self, id: ExprId, expected: Expected) -> Checked<NodeId> {
        let value = self.expr(id, expected)?;
        if self.ty(value) == TypeId::UNREACHABLE { Ok(value) } else { self.conform(value, expected) }
    }

    /// Brings branches to their peer type, which is `unreachable` if none of them finishes.
    pub fn join(&mut self, branches: Vec<Checked<NodeId>>, span: Span) -> Checked<(TypeId, Vec<NodeId>)> {
        let branches = check_all(branches)?;
        let mut typed = (TypeId::UNREACHABLE, span);
        for &branch in &branches {
            let (so_far, next) = (typed.0, self.ty(branch));
            match self.peer(so_far, next) {
                Some(peer) if peer == so_far => {}
                Some(peer) => typed = (peer, self.span(branch)),
                None => {
                    let [first, second] = [so_far, next].map(|ty| self.show(ty));
                    let error =
                        Diagnostic::error(span, format!("the branches give different types, {first} and {second}"));
                    let error = error.related(typed.1, format!("this is {first}"));
                    let error = error.related(self.span(branch), format!("this is {second}"));
                    return self
                        .fail(error.help("declare the type that the whole should have, or drop the values with `;`"));
                }
            }
        }
        Ok((typed.0, check_all(branches.into_iter().map(|branch| self.coerce(branch, typed.0)))?))
    }

    // Loops

    pub fn looping(&mut self, head: LoopHead, body: ExprId, span: Span) -> Checked<NodeId> {
        match head {
            LoopHead::While(condition) => {
                let condition = self.expect(condition, TypeId::BOOL);
                let (body, has_break) = self.loop_body(body);
                let (condition, body) = (condition?, body?);
                let is_endless = !has_break && matches!(self.program.constant(condition), Some(Constant::Int(1)));
                let ty = if is_endless { TypeId::UNREACHABLE } else { TypeId::VOID };
                Ok(self.node(NodeKind::Loop { condition, body, step: None }, ty, span))
            }
            LoopHead::For { item, sequence, index } => self.for_each(item, sequence, index, body, span),
        }
    }

    /// The body, and whether a `break` leaves it.
    fn loop_body(&mut self, body: ExprId) -> (Checked<NodeId>, bool) {
        self.body.loops.push(false);
        let body = self.expect(body, TypeId::VOID);
        (body, self.body.loops.pop() == Some(true))
    }

    fn for_each(
        &mut self,
        item: Name,
        sequence: ExprId,
        index: Option<Name>,
        body: ExprId,
        span: Span,
    ) -> Checked<NodeId> {
        let mut steps = Vec::new();
        let slice = self.value(sequence).and_then(|sequence| self.iterable(sequence));
        let slice = slice.map(|(slice, element)| (self.temporary(slice, &mut steps), element));
        let (counter, zero) = (self.variable(span, TypeId::ISIZE, false), self.integer(0, TypeId::ISIZE, span));
        steps.push(self.initialise(counter, zero));
        let counter = self.read(counter, span);
        let current = slice.map(|(slice, element)| {
            let pointer = self.slice_pointer(slice, span);
            self.node(NodeKind::Element(pointer, counter), element, item)
        });
        let body = self.scoped(|checker| {
            let mut captures = vec![checker.capture(item, current, true)];
            captures.extend(index.map(|index| checker.capture(index, Ok(counter), true)));
            let body = checker.loop_body(body).0?;
            checker.after(captures, body)
        })?;
        let (length, one) = (self.slice_length(slice?.0, span), self.integer(1, TypeId::ISIZE, span));
        let condition = self.compare(Comparison::Less, counter, length, span);
        let step = self.node(NodeKind::Update(Update::Arithmetic(Arithmetic::Add), counter, one), TypeId::VOID, span);
        let repeat = self.node(NodeKind::Loop { condition, body, step: Some(step) }, TypeId::VOID, span);
        Ok(self.sequence(steps, repeat, span))
    }

    /// What `for` goes through, as a slice, and the type of its elements.
    fn iterable(&mut self, sequence: NodeId) -> Checked<(NodeId, TypeId)> {
        let (TypeKind::Array { element, .. } | TypeKind::Slice { element, .. }) = self.kind(self.ty(sequence)) else {
            return self.fail(self.found(sequence, "`for` needs an array or a slice"));
        };
        self.shape(element, self.span(sequence))?;
        let slice = self.program.types.slice(element, true);
        Ok((self.coerce(sequence, slice)?, element))
    }

    pub fn leave_loop(&mut self, is_break: bool, span: Span) -> Checked<NodeId> {
        let (kind, keyword) = if is_break { (NodeKind::Break, "break") } else { (NodeKind::Continue, "continue") };
        let Some(has_break) = self.body.loops.last_mut() else {
            return self.fail(Diagnostic::error(span, format!("`{keyword}` is not inside a loop")));
        };
        *has_break |= is_break;
        Ok(self.node(kind, TypeId::UNREACHABLE, span))
    }

    // Returning

    pub fn result_type(&mut self, span: Span) -> Checked<TypeId> {
        self.body.result.unwrap_or_else(|| self.fail(Diagnostic::error(span, "`return` is not inside a function")))
    }

    pub fn returning(&mut self, value: Option<ExprId>, span: Span) -> Checked<NodeId> {
        let result = self.result_type(span);
        let value = match value {
            Some(value) => self.expect(value, result)?,
            None if self.converts(TypeId::VOID, result?) => {
                let void = self.void(span);
                self.coerce(void, result?)?
            }
            None if result == Ok(TypeId::UNREACHABLE) => {
                return self.fail(Diagnostic::error(span, "a function whose result is `unreachable` cannot return"));
            }
            None => {
                return self.fail(Diagnostic::error(
                    span,
                    format!("this `return` needs a value of type {}", self.show(result?)),
                ));
            }
        };
        Ok(self.node(NodeKind::Return(value), TypeId::UNREACHABLE, span))
    }
}
