//! What must run when a scope is left: releases and `defer`s.
//!
//! Jumps to one target share their way out. Each pending action has at most one block for that
//! target, which runs it and goes on to the action before it, so the code grows with the sum of
//! actions and jumps rather than their product.

use riftvm_bytecode::{Block, Op, Service, Type};
use riftvm_front::Var;

use super::frame::Emitter;
use super::place::Place;
use crate::typed::{NodeId, Support};
use crate::types::TypeId;

/// Where the value is in a block of a chain. The address of the next block comes first.
pub const CHAINED_VALUE: u32 = 16;

pub enum Exit {
    Release(Place, TypeId),
    Deferred(NodeId),
    FreeChain(Var, TypeId),
}

/// How many actions were pending when a scope began.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Depth(usize);

/// A block outside some scopes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Target {
    pub block: Block,
    pub depth: Depth,
}

pub struct Pending {
    exit: Exit,
    /// For each target, the block that runs this on the way there. They get their code when its scope ends.
    ways: Vec<(Target, Block)>,
}

impl Emitter<'_, '_> {
    pub fn depth(&self) -> Depth {
        Depth(self.exits.len())
    }

    pub fn on_exit(&mut self, exit: Exit) {
        self.exits.push(Pending { exit, ways: Vec::new() });
    }

    pub fn release_later(&mut self, place: &Place, ty: TypeId) {
        if self.types.facts(ty).is_counted {
            self.on_exit(Exit::Release(place.clone(), ty));
        }
    }

    /// The block that leads to `target`, through all that must run first.
    pub fn way_to(&mut self, target: Target) -> Block {
        let Some(innermost) = self.exits[target.depth.0..].last_mut() else { return target.block };
        let known = innermost.ways.iter().find(|(other, _)| *other == target).map(|&(_, block)| block);
        known.unwrap_or_else(|| {
            let block = self.code.block();
            innermost.ways.push((target, block));
            block
        })
    }

    pub fn jump_out(&mut self, target: Target) {
        let way = self.way_to(target);
        self.code.jump(way);
    }

    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.depth();
        let outcome = lower(self);
        while let Some(exit) = self.pop_exit(depth) {
            if !self.code.is_terminated() {
                self.run_exit(&exit);
            }
        }
        outcome
    }

    /// For values that the scope hands on, unless a jump leaves it.
    pub fn handing_on(&mut self, lower: impl FnOnce(&mut Self)) {
        let depth = self.depth();
        lower(self);
        while self.pop_exit(depth).is_some() {}
    }

    fn pop_exit(&mut self, depth: Depth) -> Option<Exit> {
        let Pending { exit, ways } = if self.depth() == depth { None } else { self.exits.pop() }?;
        let rest = (!ways.is_empty() && !self.code.is_terminated()).then(|| self.code.block());
        rest.into_iter().for_each(|rest| self.code.jump(rest));
        for (target, block) in ways {
            self.code.start(block);
            self.run_exit(&exit);
            self.jump_out(target);
        }
        rest.into_iter().for_each(|rest| self.code.start(rest));
        Some(exit)
    }

    fn run_exit(&mut self, exit: &Exit) {
        match *exit {
            Exit::Release(ref place, ty) => self.count(Support::Release, place.clone(), ty),
            Exit::Deferred(action) => self.statement(action),
            Exit::FreeChain(head, ty) => {
                let [test, body, end] = [(); 3].map(|()| self.code.block());
                self.code.start(test);
                let block = self.code.get(head);
                self.code.branch_if(block, body, end);
                self.code.start(body);
                let next = self.code.load(Type::I64, block, 0);
                self.code.set(head, next);
                let value = self.code.binary_imm(Op::Add, block, CHAINED_VALUE.into());
                self.count(Support::Release, Place::Memory(value), ty);
                self.code.sys(Service::Free, &[block]);
                self.code.jump(test);
                self.code.start(end);
            }
        }
    }
}
