//! Who owns a value.
//!
//! A node either makes a value, which its consumer then owns, or borrows one from a place. Owning
//! what was borrowed retains its strings, and copies it if it is in memory. Whatever is owned and
//! not handed on is released when its scope ends. The language's moves play no part in this.

use riftvm_bytecode::Op;
use riftvm_front::Value;

use super::exits::CHAINED_VALUE;
use super::frame::{Emitter, Home};
use super::interference::Writes;
use super::place::{Place, word};
use crate::typed::{LocalId, LocalKind, NodeId, NodeKind, Support};
use crate::types::TypeId;

impl Emitter<'_, '_> {
    pub fn makes_its_value(&self, node: NodeId) -> bool {
        use NodeKind::*;
        match self.program.nodes[node].kind {
            Int(_) | Float(_) | Text(_) | Constant(_) | Image(_) | Local(_) | Function(..) | Keep(_) => false,
            Field { .. }
            | Tag(_)
            | Index(..)
            | Slice { .. }
            | Length(_)
            | Retype(_)
            | Unary(..)
            | Binary(..)
            | Cast(_) => false,
            _ => !self.is_table(node),
        }
    }

    /// A value that the caller must release or hand on. If it is in memory, that is the fresh
    /// memory at `destination`, or a new slot.
    pub fn owned(&mut self, node: NodeId, destination: Option<Value>) -> Place {
        let ty = self.program.ty(node);
        self.scoped(|this| {
            if !this.makes_its_value(node) {
                let value = this.value(node);
                return this.duplicate(value, ty, destination);
            }
            let value = this.make(node, destination);
            if ty == TypeId::NEVER && !this.code.is_terminated() {
                this.code.trap("reached unreachable code");
            }
            value
        })
    }

    pub fn duplicate(&mut self, value: Place, ty: TypeId, destination: Option<Value>) -> Place {
        self.count(Support::Retain, value.clone(), ty);
        if !self.is_in_memory(ty) {
            return value;
        }
        let copy = self.room(ty, destination);
        self.write(&copy, &value, ty);
        copy
    }

    /// Evaluates a node into a place that holds nothing yet.
    pub fn initialise(&mut self, place: &Place, node: NodeId) {
        let ty = self.program.ty(node);
        if self.is_in_memory(ty) {
            self.owned(node, Some(place.address()));
        } else {
            let value = self.owned(node, None);
            self.write(place, &value, ty);
        }
    }

    /// A value that the present scope owns.
    pub fn temporary(&mut self, node: NodeId) -> Place {
        let value = self.owned(node, None);
        self.release_later(&value, self.program.ty(node));
        value
    }

    /// A value that `writes` do not change. It is borrowed unless they could.
    pub fn steady(&mut self, node: NodeId, writes: Writes) -> Place {
        if self.is_disturbed(node, writes) { self.temporary(node) } else { self.value(node) }
    }

    /// The address of a value that lasts until the function returns.
    pub fn keep(&mut self, node: NodeId) -> Value {
        let ty = self.program.ty(node);
        match self.homes.get(&node).copied() {
            None => {
                let address = self.slot(ty);
                self.initialise(&Place::Memory(address), node);
                address
            }
            Some(Home::Slot(address)) => {
                self.replace(Place::Memory(address), node);
                address
            }
            Some(Home::Chain(head)) => {
                let block = self.code.allocate(word(CHAINED_VALUE + self.types.facts(ty).layout.size));
                let (next, address) = (self.code.get(head), self.code.binary_imm(Op::Add, block, CHAINED_VALUE.into()));
                self.code.store(block, 0, next);
                self.code.set(head, block);
                self.initialise(&Place::Memory(address), node);
                address
            }
        }
    }

    /// Assigns a node's value to a place that has one.
    pub fn replace(&mut self, place: Place, node: NodeId) {
        let ty = self.program.ty(node);
        if let NodeKind::Repeat(_) = self.program.nodes[node].kind
            && !self.types.facts(ty).is_counted
        {
            // Its one operand is evaluated before anything is written.
            return self.initialise(&place, node);
        }
        self.scoped(|this| {
            let value = if this.makes_its_value(node) { this.owned(node, None) } else { this.value(node) };
            if !this.makes_its_value(node) {
                this.count(Support::Retain, value.clone(), ty);
            }
            this.count(Support::Release, place.clone(), ty);
            this.write(&place, &value, ty);
        });
    }

    pub fn bind(&mut self, id: LocalId, value: NodeId) {
        let local = &self.program.locals[id];
        let place = match local.kind {
            _ if self.homes.contains_key(&value) && local.is_sliced => Place::Memory(self.keep(value)),
            LocalKind::Var => {
                let address = self.result_address.filter(|_| self.result_local == Some(id));
                let place = match address {
                    None if local.is_exposed => Place::Memory(self.slot(local.ty)),
                    _ => self.room(local.ty, address),
                };
                self.initialise(&place, value);
                self.release_later(&place, local.ty);
                place
            }
            _ => self.steady(value, Writes::ANYTHING),
        };
        self.locals.insert(id, place);
    }
}
