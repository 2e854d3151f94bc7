//! Statements: declarations, branches, loops and jumps.

use riftvm_bytecode::{Block, Cond, Op, Type};
use riftvm_front::{Value, asm};

use super::exits::{Exit, Target};
use super::frame::{Emitter, Loop};
use super::interference::Writes;
use super::place::Place;
use crate::ast::BinaryOp;
use crate::typed::{Asm, LocalId, NodeId, NodeKind};
use crate::types::TypeId;

impl Emitter<'_, '_> {
    /// A declaration adds to the present scope. Any other statement has a scope of its own.
    pub fn statement(&mut self, node: NodeId) {
        self.at(node);
        match self.program.nodes[node].kind {
            NodeKind::Bind(local, value) => self.bind(local, value),
            NodeKind::Destructure { pattern, value, otherwise } => {
                let value = self.steady(value, Writes::ANYTHING);
                let mismatch = otherwise.map(|_| self.code.block());
                self.test(pattern, value, mismatch);
                if let Some((mismatch, otherwise)) = mismatch.zip(otherwise) {
                    let end = self.code.block();
                    self.code.jump(end);
                    self.code.start(mismatch);
                    self.statement(otherwise);
                    self.code.start(end);
                }
                self.detach_bindings(pattern);
            }
            NodeKind::Defer(action) => self.on_exit(Exit::Deferred(action)),
            _ => self.scoped(|this| _ = this.place(node)),
        }
    }

    pub fn control(&mut self, node: NodeId) {
        match &self.program.nodes[node].kind {
            &NodeKind::Assign(place, value) => {
                let place = self.place(place);
                self.replace(place, value);
            }
            &NodeKind::If(test, then, otherwise) => {
                let (alternative, end) = (self.code.block(), self.code.block());
                self.assume(test, alternative);
                self.statement(then);
                self.code.jump(end);
                self.code.start(alternative);
                otherwise.into_iter().for_each(|otherwise| self.statement(otherwise));
                self.code.start(end);
            }
            &NodeKind::While(test, body) => {
                let (start, end) = (self.code.block(), self.code.block());
                self.code.start(start);
                self.assume(test, end);
                self.pass(end, |this| this.statement(body));
                self.code.jump(start);
                self.code.start(end);
            }
            &NodeKind::ForRange { local, start, end, is_inclusive, body } => {
                self.for_range(local, [start, end], is_inclusive, body)
            }
            &NodeKind::ForEach(local, source, body) => self.for_each(local, source, body),
            NodeKind::Unrolled(passes) => {
                let end = self.code.block();
                passes.iter().for_each(|&body| self.pass(end, |this| this.statement(body)));
                self.code.start(end);
            }
            kind @ (NodeKind::Break | NodeKind::Continue) => {
                let innermost = *self.loops.last().expect("the checker allows them only in loops");
                self.jump_out(if let NodeKind::Break = kind { innermost.end } else { innermost.next });
            }
            &NodeKind::Return(value) => self.return_value(value),
            NodeKind::Trap(message) => {
                self.at(node);
                self.code.trap(message);
            }
            NodeKind::Asm(block) => self.assembly(block, node),
            _ => self.statement(node),
        }
    }

    /// One pass of a loop. `continue` comes out at its end.
    fn pass(&mut self, end: Block, body: impl FnOnce(&mut Self)) {
        let next = self.code.block();
        let [next_pass, end] = [next, end].map(|block| Target { block, depth: self.depth() });
        self.loops.push(Loop { next: next_pass, end });
        self.scoped(body);
        self.loops.pop();
        self.code.start(next);
    }

    fn for_range(&mut self, local: LocalId, bounds: [NodeId; 2], is_inclusive: bool, body: NodeId) {
        let ty = self.program.locals[local].ty;
        let [first, last] = bounds.map(|bound| self.value(bound));
        let (counter, last, [start, end]) = (self.room(ty, None), last.flatten(), [(); 2].map(|()| self.code.block()));
        let go_on_if = |this: &mut Self, op: BinaryOp, value: &Place| {
            let (cond, a, b) = this.comparison(op, &value.flatten(), &last, ty);
            this.require(cond, a, b, Some(end));
        };
        self.write(&counter, &first, ty);
        // An inclusive range is tested after each pass, since its end may be the type's greatest value.
        if is_inclusive {
            go_on_if(self, BinaryOp::LessOrEqual, &first);
        }
        self.code.start(start);
        let value = self.read(counter.clone(), ty);
        if !is_inclusive {
            go_on_if(self, BinaryOp::Less, &value);
        }
        self.locals.insert(local, value.clone());
        self.pass(end, |this| this.statement(body));
        if is_inclusive {
            go_on_if(self, BinaryOp::Less, &value);
        }
        let next = Place::Scalars(self.arithmetic(BinaryOp::Add, &value.flatten(), &self.integer(1, ty), ty));
        self.write(&counter, &next, ty);
        self.code.jump(start);
        self.code.start(end);
    }

    fn for_each(&mut self, local: LocalId, source: NodeId, body: NodeId) {
        let (ty, writes, end) = (self.program.ty(source), self.writes(body), self.code.block());
        let place = self.steady(source, writes);
        let elements = self.elements(place, ty);
        self.for_each_index(elements.length, |this, index| {
            this.pass(end, |this| {
                let element = this.element_at(elements, index);
                let element = this.read(element, elements.ty);
                this.locals.insert(local, element);
                if this.program.is_view(ty) && writes.reach_views() {
                    this.detach(local);
                }
                this.statement(body);
            });
        });
        self.code.start(end);
    }

    /// Gives a local that was borrowed through a view a copy of its own.
    pub fn detach(&mut self, local: LocalId) {
        let ty = self.program.locals[local].ty;
        let copy = self.duplicate(self.locals[&local].clone(), ty, None);
        self.release_later(&copy, ty);
        self.locals.insert(local, copy);
    }

    fn assembly(&mut self, block: &Asm, node: NodeId) {
        let mut registers = asm::Block::default();
        for (register, input) in &block.inputs {
            let (value, is_signed) = (self.scalar(*input), self.is_signed(self.program.ty(*input)));
            let bits = self.code.convert(Op::Bitcast, value, value.ty.as_int());
            let bits = self.code.resize(bits, Type::I64, is_signed);
            registers.bind(&mut self.code, register, bits);
        }
        registers.run(&mut self.code, self.session, &block.text, self.program.nodes[node].span);
        for (register, local) in &block.outputs {
            let ty = self.program.locals[*local].ty;
            let (scalar, bits) = (self.leaves(ty)[0].ty, registers.output(&mut self.code, register));
            let bits = match ty {
                TypeId::BOOL => self.code.compare(Cond::Ne, bits, Value::int(Type::I64, 0)),
                _ => self.code.resize(bits, scalar.as_int(), false),
            };
            let value = self.code.convert(Op::Bitcast, bits, scalar);
            self.locals.insert(*local, Place::scalar(value));
        }
    }
}
