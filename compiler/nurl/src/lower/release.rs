//! Owners: binding them, and releasing what they own.

use riftvm_bytecode::{Service, Type};
use riftvm_front::Value;

use super::{Held, Lowerer, Parts, Storage, padded};
use crate::typed::{Kind, LocalId, NodeId};

#[derive(Clone, Copy)]
pub enum Release {
    Local(LocalId),
    /// A temporary's block.
    Block(Value),
}

impl Lowerer<'_> {
    pub(super) fn bind(&mut self, local: LocalId, value: Held) {
        let declared = &self.body.locals[local];
        let may_own = (declared.is_assigned || !value.blocks.is_empty()) && !self.plan.pinned.contains(local);
        let blocks = if may_own { padded(value.blocks, self.shape(declared.ty).blocks) } else { Parts::new() };
        let may_drop = declared.drop.is_some() && value.is_original.constant() != Some(0);
        let must_drop = may_drop.then(|| self.vars_for(&[value.is_original])[0]);
        self.locals[local] = Storage { parts: self.vars_for(&value.parts), blocks: self.vars_for(&blocks), must_drop };
    }

    /// Binds a match's payload or a foreach's element, which never owns anything.
    pub(super) fn bind_borrow(&mut self, local: LocalId, parts: &[Value]) {
        self.locals[local] = Storage { parts: self.vars_for(parts), ..Storage::default() };
    }

    pub(super) fn is_owner(&self, local: LocalId) -> bool {
        !self.locals[local].blocks.is_empty() || self.locals[local].must_drop.is_some()
    }

    /// The owner that a statement has just declared.
    pub(super) fn declared_owner(&self, statement: NodeId) -> Option<LocalId> {
        match self.body.nodes[statement].kind {
            Kind::Let(local, _) if self.is_owner(local) => Some(local),
            _ => None,
        }
    }

    /// Emits a scope or a statement, and then releases what it left pending.
    pub(super) fn scoped<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.exits.depth();
        let outcome = emit(self);
        for release in self.exits.leave(depth) {
            if !self.code.is_terminated() {
                self.release(release);
            }
        }
        outcome
    }

    /// The parts of a value that is only borrowed. What it owns is freed with its statement, if that is safe.
    pub(super) fn operand(&mut self, id: NodeId) -> Parts {
        let value = self.value(id);
        if self.plan.temporaries.contains(id) {
            value.blocks.into_iter().for_each(|block| self.exits.push(Release::Block(block)));
        }
        value.parts
    }

    pub(super) fn scalar(&mut self, id: NodeId) -> Value {
        self.operand(id)[0]
    }

    pub(super) fn discard(&mut self, id: NodeId) {
        self.code.at(self.body.nodes[id].span);
        self.scoped(|lowerer| lowerer.operand(id));
    }

    pub(super) fn release(&mut self, release: Release) {
        let local = match release {
            Release::Local(local) => local,
            Release::Block(block) => return self.free(block),
        };
        let Storage { parts, blocks, must_drop } = self.locals[local].clone();
        if let Some((must_drop, drop)) = must_drop.zip(self.body.locals[local].drop) {
            let must_drop = self.code.get(must_drop);
            self.when(must_drop, |lowerer| {
                let value = lowerer.get(&parts);
                lowerer.call_function(drop, &value);
            });
        }
        for block in self.get(&blocks) {
            self.free(block);
        }
    }

    pub(super) fn free(&mut self, block: Value) {
        self.when(block, |lowerer| {
            lowerer.code.sys(Service::Free, &[block]);
        });
    }

    pub(super) fn allocate(&mut self, bytes: u64) -> Value {
        self.code.allocate(Value::bits(Type::I64, bytes))
    }
}
