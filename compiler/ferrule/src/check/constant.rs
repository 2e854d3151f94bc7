//! Top-level constants and `comptime`: each is lowered as a function, which the evaluator runs.

use std::collections::BTreeMap;

use riftvm_front::{Diagnostic, Span};

use super::context::FrameKind;
use super::{Checked, Checker};
use crate::ast::{ExprId, ItemId, ItemKind};
use crate::comptime::{Fault, Run, Stop};
use crate::typed::{Callee, FunctionId, Image, ImageId, LocalId, LocalKind, NodeId, NodeKind};
use crate::types::{Effects, FunctionType, TypeId};

impl Checker<'_, '_> {
    /// A use of a constant. Its value is not needed yet, so a function within it may name it.
    pub(super) fn constant(&mut self, item: ItemId, span: Span) -> Checked<NodeId> {
        let ty = match self.annotated_type(item)? {
            Some(ty) => ty,
            None => self.constant_initialiser(item).map(|value| self.ty(value))?,
        };
        self.node(NodeKind::Constant(item), ty, span)
    }

    fn annotated_type(&mut self, item: ItemId) -> Checked<Option<TypeId>> {
        let ItemKind::Constant(constant) = &self.ast.items[item].kind else { unreachable!("it is a constant") };
        let Some(written) = constant.ty else { return Ok(None) };
        let resolve = |this: &mut Self| this.elsewhere(Vec::new(), |this| this.resolve(written));
        self.once(|memos| &mut memos.annotations, item, |this| this.constant_cycle(item), resolve).map(Some)
    }

    fn constant_cycle(&self, item: ItemId) -> Diagnostic {
        let name = self.ast.items[item].name;
        Diagnostic::error(name, format!("the constant `{}` depends on itself", self.text(name)))
    }

    fn constant_initialiser(&mut self, item: ItemId) -> Checked<NodeId> {
        let ItemKind::Constant(constant) = &self.ast.items[item].kind else { unreachable!("it is a constant") };
        self.once(
            |memos| &mut memos.initialisers,
            item,
            |this| this.constant_cycle(item),
            |this| {
                let ty = this.annotated_type(item)?;
                this.elsewhere(Vec::new(), |this| {
                    this.constant_expression(this.ast.items[item].name, |this| {
                        let value = this.expr(constant.value, ty)?;
                        this.coerce(value, ty.unwrap_or(this.ty(value)))
                    })
                })
            },
        )
    }

    pub(super) fn evaluate_constant(&mut self, item: ItemId) -> Checked<()> {
        let name = self.ast.items[item].name;
        self.once(
            |memos| &mut memos.values,
            item,
            |this| this.constant_cycle(item),
            |this| {
                this.owner(item)?;
                let value = this.constant_initialiser(item)?;
                let image = this.elsewhere(Vec::new(), |this| this.evaluate(value, name))?;
                this.program.constants.insert(item, image);
                Ok(())
            },
        )
    }

    pub(super) fn comptime(&mut self, operand: ExprId, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let value = self.constant_expression(span, |this| this.expr(operand, hint))?;
        let image = self.evaluate(value, span)?;
        self.node(NodeKind::Image(image), self.ty(value), span)
    }

    /// The value of an integer, a `Bool` or a `Char`, with its type.
    pub(super) fn constant_ordinal(
        &mut self,
        span: Span,
        check: impl FnOnce(&mut Self) -> Checked<NodeId>,
    ) -> Checked<(i128, TypeId)> {
        let value = self.constant_expression(span, check)?;
        let ty = self.program.facts(value).plain;
        let Some(int) = self.program.types.ordinal(ty) else {
            return self.fail(span, format!("expected an integer, found `{}`", self.show(ty)));
        };
        let image = self.evaluate(value, span)?;
        let bits = self.program.images[image].bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | i128::from(byte));
        let unused = if int.is_signed { 128 - int.bits } else { 0 };
        Ok((bits << unused >> unused, ty))
    }

    /// A length, or an index into a pack.
    pub(super) fn constant_index(&mut self, expr: ExprId) -> Checked<usize> {
        let span = self.ast.exprs[expr].span;
        let (value, _) = self.constant_ordinal(span, |this| this.index(expr))?;
        self.valid_length(value, span)
    }

    /// Checks an expression that needs nothing of the running program. The local constants that
    /// it names are declared anew before it.
    fn constant_expression(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Checked<NodeId>) -> Checked<NodeId> {
        let (value, frame) = self.framed(self.new_frame(FrameKind::Constant, span, TypeId::UNIT), check)?;
        let (mut needed, mut pending) = (BTreeMap::new(), frame.captures);
        while let Some(local) = pending.pop() {
            let Some((definition, locals)) = self.constant_definition(local) else {
                let name = self.program.locals[local].name;
                let error = Diagnostic::error(span, format!("`{}` is not known while compiling", self.text(name)));
                return self.report(error.related(name, "it gets its value when the program runs"));
            };
            if needed.insert(local, definition).is_none() {
                pending.extend(locals);
            }
        }
        if needed.is_empty() {
            return Ok(value);
        }
        let bindings = self.each(needed, |this, (local, definition)| {
            this.node(NodeKind::Bind(local, definition), TypeId::UNIT, span)
        })?;
        self.node(NodeKind::Block(bindings, Some(value)), self.ty(value), span)
    }

    /// The initialiser of a local constant, if it has no effects, and the locals that it names.
    fn constant_definition(&self, local: LocalId) -> Option<(NodeId, Vec<LocalId>)> {
        use NodeKind::*;
        let LocalKind::Const(definition) = self.program.locals[local].kind else { return None };
        let mut locals = Vec::new();
        for node in self.program.descendants(definition) {
            match self.program.nodes[node].kind {
                Local(local) => locals.push(local),
                Int(_)
                | Float(_)
                | Text(_)
                | Constant(_)
                | Image(_)
                | Build(..)
                | Array(_)
                | Repeat(_)
                | Field { .. } => {}
                Index(..) | Length(_) | Unary(..) | Binary(..) | Cast(_) | Retype(_) | Function(_, None) => {}
                Block(ref statements, _) if statements.is_empty() => {}
                Call(Callee::Direct(function), _) if self.is_pure(function) => {}
                _ => return None,
            }
        }
        Some((definition, locals))
    }

    fn is_pure(&self, function: FunctionId) -> bool {
        self.program.functions[function].ty.effects.is_empty()
    }

    /// Runs an expression. The functions that it calls are checked and lowered as it reaches them.
    fn evaluate(&mut self, value: NodeId, span: Span) -> Checked<ImageId> {
        let layout = self.program.facts(value).layout;
        if let NodeKind::Int(bits) = self.program.nodes[value].kind {
            let bytes = bits.to_le_bytes()[..layout.size as usize].to_vec();
            return Ok(self.program.images.push(Image { bytes, align: layout.align, links: Vec::new() }));
        }
        self.exhausted.map_or(Ok(()), Err)?;
        let _descent = self.session.descend(span)?;
        let ty = FunctionType { params: Vec::new(), result: self.ty(value), effects: Effects::new() };
        let function = self.new_function("constant".to_owned(), span, ty.into())?;
        self.program.functions[function].is_constant = true;
        let root = self.node(NodeKind::Return(value), TypeId::NEVER, span)?;
        self.define(function, (Vec::new(), root), None)?;
        let mut run = Run::new(function);
        loop {
            match self.evaluator.resume(&mut run, self.session, &mut self.program) {
                Ok(image) => return Ok(image),
                Err(Stop::Needs(function)) => self.prepare(function)?,
                Err(Stop::Reported(reported)) => return Err(reported),
                Err(Stop::Failed { fault, place }) => {
                    let is_limit = !matches!(fault, Fault::Trap(_));
                    let error = Diagnostic::error(span, format!("cannot evaluate this while compiling: {fault}"));
                    let place = place.filter(|place| place.start != span.start || place.file != span.file);
                    let outcome = self
                        .report(place.into_iter().fold(error, |error, place| error.related(place, "it got this far")));
                    return outcome
                        .inspect_err(|&reported| self.exhausted = self.exhausted.or(is_limit.then_some(reported)));
                }
            }
        }
    }

    fn prepare(&mut self, function: FunctionId) -> Checked<()> {
        self.body(function)?;
        let root = self.program.functions[function].body.as_ref().expect("it was just checked").root;
        let named =
            |node: NodeId| if let NodeKind::Constant(item) = self.program.nodes[node].kind { Some(item) } else { None };
        for item in self.program.descendants(root).filter_map(named).collect::<Vec<_>>() {
            self.evaluate_constant(item)?;
        }
        self.evaluator.define(self.session, &self.program, function);
        Ok(())
    }
}
