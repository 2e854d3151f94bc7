//! Statements, branches and loops.

use riftvm_bytecode::{Block, Cond, Op};
use riftvm_front::Value;

use super::{LoopExits, Lowerer};
use crate::ast::Logic;
use crate::typed::{Case, LabelId, NodeId, NodeKind};

impl Lowerer<'_, '_, '_> {
    pub fn statements(&mut self, statements: &[NodeId]) {
        for &statement in statements {
            self.code.at(self.program.nodes[statement].span);
            self.place(statement);
        }
    }

    /// A node that never has a value.
    pub fn effect(&mut self, node: NodeId) {
        let node = &self.program.nodes[node];
        self.code.at(node.span);
        match node.kind {
            NodeKind::Declare(variable, _) if self.program.stand_in(variable).is_some() => {}
            NodeKind::Declare(variable, value) => {
                let place = self.allocate(variable);
                self.initialise(&place, value);
            }
            NodeKind::Assign(target, value) => self.assign(target, value),
            NodeKind::Update(update, target, value) => self.update(update, target, value),
            NodeKind::Loop { condition, body, step } => self.repeat(condition, body, step),
            NodeKind::Break => self.code.jump(self.loops[self.loops.len() - 1].end),
            NodeKind::Continue => self.code.jump(self.loops[self.loops.len() - 1].next),
            NodeKind::Label(label) => {
                let block = self.label(label);
                self.code.start(block);
            }
            NodeKind::Goto(label) => {
                let block = self.label(label);
                self.code.jump(block);
            }
            NodeKind::Return(value) => self.leave(value),
            NodeKind::Trap(_) if self.code.is_terminated() => {}
            NodeKind::Trap(message) => self.code.trap(message),
            _ => unreachable!("every other node has a value"),
        }
    }

    fn label(&mut self, label: LabelId) -> Block {
        *self.labels.entry(label).or_insert_with(|| self.code.block())
    }

    /// Goes to `then` or to `otherwise`, without making a value of the condition.
    fn branch(&mut self, condition: NodeId, then: Block, otherwise: Block) {
        match self.program.nodes[condition].kind {
            NodeKind::Not(inner) => self.branch(inner, otherwise, then),
            NodeKind::Compare(op, a, b) => {
                let (cond, a, b) = self.comparison(op, a, b);
                self.code.branch(cond, a, b, then, otherwise);
            }
            NodeKind::Logic(op, a, b) => {
                let undecided = self.code.block();
                match op {
                    Logic::And => self.branch(a, undecided, otherwise),
                    Logic::Or => self.branch(a, then, undecided),
                }
                self.code.start(undecided);
                self.branch(b, then, otherwise);
            }
            NodeKind::Block(ref statements, value) => {
                self.statements(statements);
                self.branch(value, then, otherwise);
            }
            _ => {
                let test = self.scalar(condition);
                self.code.branch_if(test, then, otherwise);
            }
        }
    }

    /// An `if` or a `switch`, with `lower` for each of its branches.
    pub fn choose(&mut self, node: NodeId, lower: impl Fn(&mut Self, NodeId)) {
        let (fallback, end) = (self.code.block(), self.code.block());
        let mut branches = Vec::new();
        match self.program.nodes[node].kind {
            NodeKind::If(condition, then, otherwise) => {
                branches.extend([(self.code.block(), then), (fallback, otherwise)]);
                self.branch(condition, branches[0].0, fallback);
            }
            NodeKind::Switch { subject, ref cases, otherwise } => {
                let subject = self.scalar(subject);
                branches.extend(cases.iter().map(|case| (self.test_case(subject, case), case.body)));
                branches.push((fallback, otherwise));
                self.code.jump(fallback);
            }
            _ => unreachable!("nothing else chooses"),
        }
        for (block, branch) in branches {
            self.code.start(block);
            lower(self, branch);
            self.code.jump(end);
        }
        self.code.start(end);
    }

    /// Gives the block that the case's values go to. Any other value goes on.
    fn test_case(&mut self, subject: Value, case: &Case) -> Block {
        let matched = self.code.block();
        let number = |value: i128| Value::bits(subject.ty, value as u64);
        for range in case.values.iter().filter(|range| !range.is_empty()) {
            let (first, last, next) = (*range.start(), *range.end(), self.code.block());
            if first == last {
                self.code.branch(Cond::Eq, subject, number(first), matched, next);
            } else {
                let distance = self.code.binary(Op::Sub, subject, number(first));
                self.code.branch(Cond::LeU, distance, number(last - first), matched, next);
            }
            self.code.start(next);
        }
        matched
    }

    fn repeat(&mut self, condition: NodeId, body: NodeId, step: Option<NodeId>) {
        let [test, start, next, end] = std::array::from_fn(|_| self.code.block());
        self.code.start(test);
        self.branch(condition, start, end);
        self.code.start(start);
        self.loops.push(LoopExits { next, end });
        self.statements(&[body]);
        self.loops.pop();
        self.code.start(next);
        self.statements(step.as_slice());
        self.code.jump(test);
        self.code.start(end);
    }
}
