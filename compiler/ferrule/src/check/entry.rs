//! Where a program starts: a function that calls `main`, or one that runs the tests.

use riftvm_bytecode::FunctionFlags;
use riftvm_front::{Diagnostic, FileId, Goal, Span};

use super::context::{Frame, FrameKind};
use super::{Checked, Checker};
use crate::ast::{BinaryOp, ItemId, ItemKind, Mode};
use crate::typed::{Callee, FunctionId, Intrinsic, LocalKind, NodeId, NodeKind};
use crate::types::variant::{ERR, OK};
use crate::types::{Effects, FunctionType, TypeId};

impl Checker<'_, '_> {
    pub(super) fn entry_point(&mut self, file: FileId) -> Checked<Option<FunctionId>> {
        let (goal, items) = (self.session.options.goal, &self.modules.files[&file].items);
        self.each(items, |this, &item| this.publish(item, goal))?;
        let is_of_kind = |item: ItemId, kind: fn(&ItemKind) -> bool| kind(&self.ast.items[item].kind);
        let main = self
            .namespaces
            .item(file, "main")
            .filter(|&item| is_of_kind(item, |kind| matches!(kind, ItemKind::Function(_))));
        let tests: Vec<ItemId> = items
            .iter()
            .copied()
            .filter(|&item| is_of_kind(item, |kind| matches!(kind, ItemKind::Test { .. })))
            .collect();
        let span = main.map_or(Span::start_of(file), |main| self.ast.items[main].name);
        let frame = Frame { allowed: None, ..self.new_frame(FrameKind::Function, span, TypeId::U8) };
        let (status, _) = match (goal, main) {
            (Goal::Program | Goal::Part, Some(main)) => self.framed(frame, |this| this.run_main(main, span))?,
            (Goal::Part, None) => return Ok(None),
            (Goal::Program, None) if tests.is_empty() => {
                let error = Diagnostic::error(span, "this file has no `main` function, and no tests");
                return self.report(error.help("a program starts with `function main() -> i32 with cap io: Io { … }`"));
            }
            _ => self.framed(frame, |this| this.run_tests(&tests, span))?,
        };
        let ty = FunctionType { params: Vec::new(), result: TypeId::U8, effects: Effects::new() };
        let function = self.new_function("start".to_owned(), span, ty.into())?;
        let root = self.node(NodeKind::Return(status), TypeId::NEVER, span)?;
        self.define(function, (Vec::new(), root), None).map(|()| Some(function))
    }

    /// Lets other languages call a function of the entry file.
    fn publish(&mut self, item: ItemId, goal: Goal) -> Checked<()> {
        let ItemKind::Function(function) = &self.ast.items[item].kind else { return Ok(()) };
        let flags = match function.modifiers {
            _ if !function.generics.is_empty() => return Ok(()),
            modifiers if modifiers.is_exported => FunctionFlags::PUBLIC | FunctionFlags::EXPORT,
            modifiers if modifiers.is_public && goal == Goal::Part && !self.is_main(item) => FunctionFlags::PUBLIC,
            _ => return Ok(()),
        };
        let function = self.instance(item, &[], self.ast.items[item].name)?;
        self.program.functions[function].flags = flags;
        Ok(())
    }

    /// The exit status.
    fn run_main(&mut self, main: ItemId, span: Span) -> Checked<NodeId> {
        let ItemKind::Function(written) = &self.ast.items[main].kind else { unreachable!("it is a function") };
        if !written.generics.is_empty() {
            return self.fail(span, "`main` cannot be generic");
        }
        let function = self.instance(main, &[], span)?;
        let ty = self.program.functions[function].ty.clone();
        let arguments = self.program.types.view(TypeId::STRING, false);
        let args =
            self.each(ty.params.iter().zip(&written.header.params), |this, (&(mode, ty), param)| match mode {
                Mode::Capability | Mode::MovedCapability => this.node(NodeKind::Block(Vec::new(), None), ty, span),
                Mode::Value if ty == arguments && this.is_unused(function, param.name)? => {
                    let nothing = this.integer(0, TypeId::USIZE, span)?;
                    this.node(NodeKind::Intrinsic(Intrinsic::Compose, vec![nothing; 3]), ty, span)
                }
                Mode::Value if ty == arguments => {
                    this.call_library("internal/start", "arguments", &[], Vec::new(), span)
                }
                _ => this.fail(param.name, "`main` can take only capabilities and `args: Args`"),
            })?;
        let outcome = self.node(NodeKind::Call(Callee::Direct(function), args), ty.result, span)?;
        if self.sides(ty.result).is_none() {
            return self.exit_status(outcome, span);
        }
        let success = self.payload_arm(outcome, OK, |this, value| this.exit_status(value, span))?;
        let failure = self.payload_arm(outcome, ERR, |this, error| {
            let name = this.by_error_name(error, TypeId::STRING, |this, name| this.string(name, span))?;
            this.call_library("internal/start", "report_error", &[], vec![name], span)
        })?;
        self.node(NodeKind::Match(outcome, vec![success, failure]), TypeId::U8, span)
    }

    /// A program that does not ask for its arguments can run on a chip.
    fn is_unused(&mut self, function: FunctionId, param: Span) -> Checked<bool> {
        self.body(function)?;
        let program = &self.program;
        let nodes = program.functions[function].body.iter().flat_map(|body| program.descendants(body.root));
        Ok(nodes.filter_map(|node| program.local(node)).all(|local| program.locals[local].name != param))
    }

    fn exit_status(&mut self, value: NodeId, span: Span) -> Checked<NodeId> {
        let value = self.unrefined(value)?;
        match self.ty(value) {
            TypeId::UNIT | TypeId::NEVER => {
                let zero = self.integer(0, TypeId::U8, span)?;
                self.node(NodeKind::Block(vec![value], Some(zero)), TypeId::U8, span)
            }
            ty if self.program.types.int(ty).is_some() => self.cast_value(value, TypeId::U8, span),
            ty => self.fail(span, format!("`main` must return an integer or `Unit`, not `{}`", self.show(ty))),
        }
    }

    fn run_tests(&mut self, tests: &[ItemId], span: Span) -> Checked<NodeId> {
        let counter = self.new_local(span, TypeId::I32, LocalKind::Var)?;
        let (failures, zero) = (self.use_local(counter, span)?, self.integer(0, TypeId::I32, span)?);
        let mut statements = vec![self.node(NodeKind::Bind(counter, zero), TypeId::UNIT, span)?];
        for &test in tests {
            let (span, ItemKind::Test { title, .. }) = (self.ast.items[test].name, &self.ast.items[test].kind) else {
                continue;
            };
            let function = self.instance(test, &[], span)?;
            let outcome = self.node(
                NodeKind::Call(Callee::Direct(function), Vec::new()),
                self.program.functions[function].ty.result,
                span,
            )?;
            let args = vec![self.string(title, span)?, self.node(NodeKind::Tag(outcome), TypeId::I8, span)?];
            let failed = self.call_library("internal/start", "report_test", &[], args, span)?;
            let sum = self.operate(BinaryOp::Add, failures, failed, span)?;
            statements.push(self.node(NodeKind::Assign(failures, sum), TypeId::UNIT, span)?);
        }
        let args = vec![self.integer(tests.len() as u128, TypeId::I32, span)?, failures];
        let status = self.call_library("internal/start", "report_totals", &[], args, span)?;
        self.node(NodeKind::Block(statements, Some(status)), TypeId::U8, span)
    }
}
