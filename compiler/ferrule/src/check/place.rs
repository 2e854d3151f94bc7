//! Indexes and slices, and what may be done to a place: assigning it, lending it and moving it.

use riftvm_front::{Diagnostic, Span};

use super::path::Entity;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Leeway, Mode};
use crate::typed::{LocalKind, NodeId, NodeKind};
use crate::types::{Type, TypeId};

impl Checker<'_, '_> {
    pub(super) fn subscript(&mut self, base: ExprId, index: ExprId, span: Span) -> Checked<NodeId> {
        let base_span = self.ast.exprs[base].span;
        let base = match self.entity(base, None)? {
            Entity::Pack(locals) => {
                let index = self.constant_index(index)?;
                return match locals.get(index) {
                    Some(&local) => self.use_local(local, span),
                    None => self.fail(span, format!("the index is {index}, and the pack's length is {}", locals.len())),
                };
            }
            other => self.value_of(other, None, base_span).and_then(|value| self.unrefined(value))?,
        };
        let Some(element) = self.program.types.element(self.ty(base)) else {
            let error = Diagnostic::error(base_span, format!("cannot index `{}`", self.show(self.ty(base))));
            return self.report(if self.ty(base) == TypeId::STRING {
                error.help("index its `.bytes()`")
            } else {
                error
            });
        };
        let ExprKind::Range { start, end, is_inclusive } = self.ast.exprs[index].kind else {
            let index = self.index(index)?;
            return self.node(NodeKind::Index(base, index), element, span);
        };
        let (start, end) =
            (start.map(|start| self.index(start)).transpose(), end.map(|end| self.index(end)).transpose());
        self.complete(element, span)?;
        let (base, is_mutable) = self.viewed(base)?;
        let ty = self.program.types.view(element, is_mutable);
        self.node(NodeKind::Slice { base, start: start?, end: end?, is_inclusive }, ty, span)
    }

    /// An integer of any type.
    pub(super) fn index(&mut self, expr: ExprId) -> Checked<NodeId> {
        let hint = (self.ast.exprs[expr].leeway == Leeway::Literal).then_some(TypeId::I64);
        let index = self.operand(expr, hint)?;
        if self.program.types.int(self.ty(index)).is_none() {
            return self.fail(self.span(index), format!("expected an integer, found `{}`", self.show(self.ty(index))));
        }
        Ok(index)
    }

    /// Prepares an array or a view for having a view taken, and says whether that view can write.
    fn viewed(&mut self, base: NodeId) -> Checked<(NodeId, bool)> {
        if let Type::View { is_mutable, .. } = self.program.types[self.ty(base)] {
            return Ok((base, is_mutable));
        }
        let (root, is_mutable) = (self.program.root(base), self.obstacle(base).is_none());
        match self.program.nodes[root.node].kind {
            _ if root.is_through_view => {}
            NodeKind::Local(local) => {
                self.program.locals[local].is_sliced = true;
                self.program.locals[local].is_exposed |= is_mutable;
            }
            NodeKind::Constant(_) | NodeKind::Image(_) => {}
            _ => return Ok((self.node(NodeKind::Keep(base), self.ty(base), self.span(base))?, false)),
        }
        Ok((base, is_mutable))
    }

    /// Why a place cannot be assigned, with the declaration that is to blame.
    fn obstacle(&self, mut place: NodeId) -> Option<(&'static str, Option<(Span, &'static str)>)> {
        loop {
            place = match self.program.nodes[place].kind {
                NodeKind::Field { base, .. } if matches!(self.program.types[self.ty(base)], Type::Result(..)) => {
                    return Some(("the fields of a `Result` can only be read", None));
                }
                NodeKind::Field { base, .. } => base,
                NodeKind::Index(base, _) => match self.program.types[self.ty(base)] {
                    Type::View { is_mutable: true, .. } => return None,
                    Type::View { .. } => {
                        let declared = self.program.local(base).map(|local| self.program.locals[local].name);
                        return Some((
                            "its view only reads",
                            declared.map(|name| (name, "this would have to be a `View<mut T>`")),
                        ));
                    }
                    _ => base,
                },
                NodeKind::Local(id) => {
                    let local = &self.program.locals[id];
                    let (reason, advice) = match local.kind {
                        _ if id < self.frame().first_local => {
                            ("it is captured", "an anonymous function has its own copy of this")
                        }
                        LocalKind::Var | LocalKind::Param(Mode::Inout) => return None,
                        LocalKind::Const(_) => ("it is constant", "declared here; write `var` to allow it"),
                        LocalKind::Bound => ("it is constant", "bound here; copy it to a `var`"),
                        LocalKind::Param(_) => {
                            ("it is a parameter", "declared here; write `inout` to change the caller's value")
                        }
                    };
                    return Some((reason, Some((local.name, advice))));
                }
                NodeKind::Constant(item) => {
                    return Some(("it is constant", Some((self.ast.items[item].name, "declared here"))));
                }
                NodeKind::Retype(_) => return Some(("that could break its refinement", None)),
                _ => return Some(("it is not a variable, a field or an element", None)),
            };
        }
    }

    pub(super) fn assignable(&mut self, place: NodeId, action: &str) -> Checked<NodeId> {
        let Some((reason, declaration)) = self.obstacle(place) else { return Ok(place) };
        let span = self.span(place);
        let error = Diagnostic::error(span, format!("cannot {action} `{}`: {reason}", self.text(span)));
        self.report(match declaration {
            Some((declared, advice)) => error.related(declared, advice),
            None => error,
        })
    }

    pub(super) fn assignment(&mut self, place: ExprId, value: ExprId, span: Span) -> Checked<NodeId> {
        let place = self.expr(place, None).and_then(|place| self.assignable(place, "assign to"))?;
        let value = self.expr(value, Some(self.ty(place))).and_then(|value| self.consume(value))?;
        let value = self.coerce(value, self.ty(place))?;
        self.node(NodeKind::Assign(place, value), TypeId::UNIT, span)
    }

    pub(super) fn inout_argument(&mut self, place: ExprId) -> Checked<NodeId> {
        let place = self.expr(place, None).and_then(|place| self.assignable(place, "let a call change"))?;
        let root = self.program.root(place);
        if let Some(local) = self.program.local(root.node).filter(|_| !root.is_through_view) {
            self.program.locals[local].is_exposed = true;
        }
        Ok(place)
    }

    /// Marks a value that is given away. `moves.rs` then finds any later use of it.
    pub(super) fn consume(&mut self, node: NodeId) -> Checked<NodeId> {
        let root = self.program.root(node);
        let Some(local) =
            self.program.local(root.node).filter(|_| self.program.facts(node).is_move && !root.is_through_view)
        else {
            return Ok(node);
        };
        let span = self.span(node);
        if root.node == node {
            self.program.nodes[node].is_moved = true;
        } else if !self.frame().is_returning && !self.is_in_library(span) && self.program.facts(root.node).is_move {
            let (text, whole) = (self.text(span), self.program.locals[local].name);
            let error = Diagnostic::error(span, format!("cannot move `{text}` out of `{}`", self.text(whole)));
            let error = error.related(whole, "this would be left incomplete");
            return self.report(error.fix(
                "copy it with `.clone()`, or take the whole apart with a pattern",
                span,
                format!("{text}.clone()"),
            ));
        }
        Ok(node)
    }
}
