//! Blocks, choices and loops.

use riftvm_bytecode::{Block, Cond, Op, Type};
use riftvm_front::Value;

use super::expr::{Operation, operation};
use super::release::Release;
use super::{Held, Lowerer, NULL, Storage, padded};
use crate::ast::BinaryOp;
use crate::check::types::Ty;
use crate::typed::{Arm, Kind, LocalId, NodeId, Slot};

/// Where the arms of a choice meet, and leave its value.
struct Join {
    ty: Ty,
    block: Block,
    storage: Storage,
    may_own: bool,
}

impl Lowerer<'_> {
    pub(super) fn block(&mut self, statements: &[NodeId], ty: Ty) -> Held {
        let (effects, last) = statements.split_at(statements.len() - usize::from(ty.has_value()));
        self.scoped(|lowerer| {
            for &statement in effects {
                lowerer.discard(statement);
                if let Some(owner) = lowerer.declared_owner(statement) {
                    lowerer.exits.push(Release::Local(owner));
                }
            }
            last.first().map_or_else(Held::nothing, |&last| lowerer.value(last))
        })
    }

    pub(super) fn return_expr(&mut self, value: NodeId) {
        let result = if self.function.signature.result.has_value() {
            self.value(value)
        } else {
            self.discard(value);
            Held::nothing()
        };
        self.leave(result);
    }

    pub(super) fn defer(&mut self, body: NodeId) {
        let was_reached = self.vars_for(&[Value::bool(true)])[0];
        self.defers.push((body, was_reached));
    }

    /// Goes to `yes` or to `no`, as a `b` says.
    fn branch(&mut self, id: NodeId, yes: Block, no: Block) {
        match self.body.nodes[id].kind {
            Kind::Complement(operand) => self.branch(operand, no, yes),
            Kind::ShortCircuit(op, left, right) => {
                let undecided = self.code.block();
                if op == BinaryOp::And {
                    self.branch(left, undecided, no)
                } else {
                    self.branch(left, yes, undecided)
                }
                self.code.start(undecided);
                self.branch(right, yes, no);
            }
            Kind::Binary(op, left, right) if let Operation::Compare(cond) = operation(op, self.ty(left)) => {
                let (left, right) = self.scoped(|lowerer| (lowerer.scalar(left), lowerer.scalar(right)));
                self.code.branch(cond, left, right, yes, no);
            }
            _ => {
                let test = self.scoped(|lowerer| lowerer.scalar(id));
                self.code.branch_if(test, yes, no);
            }
        }
    }

    pub(super) fn truth(&mut self, id: NodeId) -> Held {
        let (truth, yes, end) = (self.vars_for(&[Value::bool(false)]), self.code.block(), self.code.block());
        self.branch(id, yes, end);
        self.code.start(yes);
        self.set(&truth, [Value::bool(true)]);
        self.code.start(end);
        Held::borrowed(self.get(&truth))
    }

    fn join(&mut self, ty: Ty) -> Join {
        let shape = self.shape(ty);
        let storage = Storage {
            parts: shape.parts.iter().map(|&part| self.code.var(part)).collect(),
            blocks: (0..shape.blocks).map(|_| self.code.var(Type::I64)).collect(),
            must_drop: self.program.drops.contains_key(&ty).then(|| self.code.var(Type::I8)),
        };
        Join { ty, block: self.code.block(), storage, may_own: false }
    }

    fn arm(&mut self, join: &mut Join, body: NodeId) {
        if join.ty.has_value() {
            let value = self.scoped(|lowerer| lowerer.value(body));
            self.arrive(join, value);
        } else {
            self.discard(body);
            self.code.jump(join.block);
        }
    }

    fn arrive(&mut self, join: &mut Join, value: Held) {
        if self.code.is_terminated() {
            return;
        }
        join.may_own |= !value.blocks.is_empty();
        self.set(&join.storage.parts, value.parts);
        self.set(&join.storage.blocks, padded(value.blocks, join.storage.blocks.len()));
        self.set(join.storage.must_drop.as_slice(), [value.is_original]);
        self.code.jump(join.block);
    }

    fn meet(&mut self, join: Join) -> Held {
        self.code.start(join.block);
        let Storage { parts, blocks, must_drop } = join.storage;
        Held {
            parts: self.get(&parts),
            blocks: self.get(if join.may_own { &blocks } else { &[] }),
            is_original: must_drop.map_or(Value::bool(false), |must_drop| self.code.get(must_drop)),
        }
    }

    pub(super) fn if_expr(&mut self, condition: NodeId, arms: [NodeId; 2], ty: Ty) -> Held {
        let (mut join, starts) = (self.join(ty), [self.code.block(), self.code.block()]);
        self.branch(condition, starts[0], starts[1]);
        for (start, body) in starts.into_iter().zip(arms) {
            self.code.start(start);
            self.arm(&mut join, body);
        }
        self.meet(join)
    }

    pub(super) fn match_expr(&mut self, value: NodeId, arms: &[Arm], ty: Ty) -> Held {
        let (matched, parts) = (self.ty(value), self.operand(value));
        let mut join = self.join(ty);
        for arm in arms {
            let next = self.code.block();
            if let Some(tag) = arm.test {
                self.require(parts[0], tag as u64, next);
            }
            for (index, &slot) in arm.slots.iter().enumerate() {
                match slot {
                    Slot::Ignore => {}
                    Slot::Bind(local) => {
                        let payload = self.payload(matched, &parts, arm.tag, index);
                        self.bind_borrow(local, &payload);
                    }
                    Slot::Equal(bits) => {
                        let payload = self.payload(matched, &parts, arm.tag, index)[0];
                        let word = self.widen(payload);
                        self.require(word, bits, next);
                    }
                }
            }
            self.arm(&mut join, arm.body);
            self.code.start(next);
        }
        self.arrive(&mut join, Held::borrowed(self.zero(ty)));
        self.meet(join)
    }

    /// Goes on if `value` is `bits`, and otherwise to `failure`.
    fn require(&mut self, value: Value, bits: u64, failure: Block) {
        let rest = self.code.block();
        if value.ty == Type::I8 && bits == 1 {
            self.code.branch_if(value, rest, failure);
        } else {
            self.code.branch(Cond::Eq, value, Value::bits(value.ty, bits), rest, failure);
        }
        self.code.start(rest);
    }

    pub(super) fn while_loop(&mut self, condition: NodeId, body: NodeId) {
        let (test, pass, end) = (self.code.block(), self.code.block(), self.code.block());
        self.code.start(test);
        self.branch(condition, pass, end);
        self.code.start(pass);
        self.discard(body);
        self.code.jump(test);
        self.code.start(end);
    }

    pub(super) fn each(&mut self, element: LocalId, slice: NodeId, body: NodeId) {
        let (slice, counter) = (self.operand(slice), self.vars_for(&[NULL])[0]);
        let (test, pass, end) = (self.code.block(), self.code.block(), self.code.block());
        self.code.start(test);
        let index = self.code.get(counter);
        self.code.branch(Cond::LtS, index, slice[1], pass, end);
        self.code.start(pass);
        let ty = self.body.locals[element].ty;
        let address = self.element(slice[0], index, self.shape(ty).layout.size);
        let parts = self.load(ty, address, 0);
        self.bind_borrow(element, &parts);
        self.discard(body);
        let next = self.code.binary_imm(Op::Add, index, 1);
        self.code.set(counter, next);
        self.code.jump(test);
        self.code.start(end);
    }
}
