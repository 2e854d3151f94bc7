//! Statements.

use riftvm_bytecode::Type;
use riftvm_front::{Diagnostic, Span};

use super::expr::machine_op;
use super::types::Ty;
use super::{Checked, Checker, Value};
use crate::ast::{self, Arm, BinaryOp, BlockId, ExprId, ExprKind};
use crate::typed::{Holder, Stmt, StmtKind};

impl Checker<'_, '_> {
    /// The statements of a block, less those that have errors.
    pub(super) fn block(&mut self, block: BlockId) -> Vec<Stmt> {
        let start = self.variables.open_block();
        let mut checked = Vec::new();
        self.append_block(block, &mut checked);
        self.variables.close_block(start);
        checked
    }

    fn append_block(&mut self, block: BlockId, checked: &mut Vec<Stmt>) {
        for stmt in &self.ast.blocks[block] {
            let Ok(_level) = self.session.descend(stmt.span) else { return };
            if let Ok(Some(kind)) = self.stmt(stmt, checked) {
                checked.push(Stmt { kind, span: stmt.span });
            }
        }
    }

    /// The parts of a statement are all checked before the first error among them is passed on.
    fn stmt(&mut self, stmt: &ast::Stmt, checked: &mut Vec<Stmt>) -> Checked<Option<StmtKind>> {
        Ok(Some(match stmt.kind {
            ast::StmtKind::Declare(ref declaration) => return self.declare(declaration),
            ast::StmtKind::Assign { value, op, target } => self.assign(value, op, target)?,
            ast::StmtKind::Evaluate(expr) => self.evaluate(expr)?,
            ast::StmtKind::If { condition, then, otherwise } => {
                let condition = self.value(condition, None);
                let (then, otherwise) = (self.block(then), otherwise.map(|block| self.block(block)));
                StmtKind::If(condition?.node, then, otherwise.unwrap_or_default())
            }
            ast::StmtKind::ForTarget(chip, body) => {
                if chip.symbol == self.unit.target {
                    self.append_block(body, checked);
                }
                return Ok(None);
            }
            ast::StmtKind::Loop(body) => StmtKind::Loop(self.block(body)),
            ast::StmtKind::Range { start, end, counter, body } => {
                let (start, end) = (self.converted(start, Ty::U16), self.converted(end, Ty::U16));
                let counter = self.declare_counter(counter);
                let body = self.block(body);
                self.program.flows.push((start?, Holder::Local(counter)));
                StmtKind::Range { counter, start: start?, end: end?, body }
            }
            ast::StmtKind::Switch { subject, ref arms } => self.switch(subject, arms)?,
            ast::StmtKind::Return(None) => StmtKind::Return(None),
            ast::StmtKind::Return(Some(value)) => match self.prototype(self.reached[self.current]).result {
                Some(ty) => {
                    let node = self.converted(value, ty)?;
                    self.program.flows.push((node, Holder::Result(self.current)));
                    StmtKind::Return(Some(node))
                }
                None => {
                    checked.push(Stmt { kind: StmtKind::Evaluate(self.value(value, None)?.node), span: stmt.span });
                    StmtKind::Return(None)
                }
            },
        }))
    }

    fn evaluate(&mut self, expr: ExprId) -> Checked<StmtKind> {
        let ast::Expr { kind, span } = &self.ast.exprs[expr];
        Ok(StmtKind::Evaluate(match *kind {
            ExprKind::Call(name, ref args) => match self.intrinsic(name) {
                Some(intrinsic) => return self.call_intrinsic(intrinsic, name, args),
                None => self.call(name, args, *span)?.0,
            },
            ExprKind::CallIndirect(name, ref args) => self.call_indirect(name, args, *span, false)?.0,
            _ => self.value(expr, None)?.node,
        }))
    }

    fn assign(&mut self, source: ExprId, op: Option<BinaryOp>, target: ExprId) -> Checked<StmtKind> {
        let place = self.assignable(target);
        let value = self.value(source, place.ok().map(|(_, ty)| ty));
        let ((place, ty), value) = (place?, value?);
        self.warn_of_narrowing(value, ty, self.ast.exprs[source].span);
        let mut node = self.convert(value, ty);
        if let Some(op) = op {
            let old = self.read(place, ty);
            node = self.program.binary(machine_op(op, ty), old.node, node);
        }
        Ok(self.store(place, Value { node, ty }))
    }

    fn warn_of_narrowing(&mut self, value: Value, to: Ty, span: Span) {
        let is_integer = |ty: Ty| matches!(ty, Ty::Number(_)) && !ty.is_fixed_point();
        let may_lose_bits = to.machine() == Type::I8 && self.program.nodes[value.node].bits > Type::I8.bits();
        if may_lose_bits && is_integer(value.ty) && is_integer(to) {
            let warning = Diagnostic::warning(span, format!("this {} value is cut to {to}", value.ty));
            self.session.warn(warning.help("mask it with `& 0xFF` if that is meant"));
        }
    }

    fn switch(&mut self, subject: ExprId, arms: &[Arm]) -> Checked<StmtKind> {
        let subject = self.value(subject, None);
        let ty = subject.map_or(Ty::U16, |subject| subject.ty);
        let (mut labelled, mut default) = (Vec::new(), None::<(Span, Vec<Stmt>)>);
        for arm in arms {
            let label = arm.label.map(|label| self.converted(label, ty));
            let body = self.block(arm.body);
            match (label, &default) {
                (Some(label), _) => labelled.extend(label.ok().map(|label| (label, body))),
                (None, None) => default = Some((arm.span, body)),
                (None, Some((first, _))) => {
                    let error = Diagnostic::error(arm.span, "this `switch` has two `*` arms");
                    self.session.error(error.related(*first, "the first is here"));
                }
            }
        }
        let default = default.map(|(_, body)| body).unwrap_or_default();
        Ok(StmtKind::Switch { subject: subject?.node, arms: labelled, default })
    }
}
