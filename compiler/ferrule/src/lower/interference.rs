//! Decides when a value can be borrowed rather than copied.
//!
//! Ferrule has no mutable globals, so code can change only the locals that it names and what it is
//! handed. A borrowed value is safe from code that does neither to the place that it came from.

use std::ops::BitOr;

use super::frame::Emitter;
use crate::ast::Mode;
use crate::typed::{Callee, LocalId, LocalKind, NodeId, NodeKind};

/// What some code may change.
#[derive(Clone, Copy, Default)]
pub struct Writes {
    /// The variables that it names. Several share each bit.
    locals: u64,
    /// Whether one of those may have a view.
    exposed: bool,
    /// Whether it writes through a view or an `inout` parameter.
    shared: bool,
}

impl Writes {
    pub const ANYTHING: Writes = Writes { locals: u64::MAX, exposed: true, shared: true };
    const SHARED: Writes = Writes { locals: 0, exposed: false, shared: true };

    pub fn reach_views(self) -> bool {
        self.exposed || self.shared
    }
}

impl BitOr for Writes {
    type Output = Writes;

    fn bitor(self, other: Writes) -> Writes {
        Writes {
            locals: self.locals | other.locals,
            exposed: self.exposed | other.exposed,
            shared: self.shared | other.shared,
        }
    }
}

fn bit(local: LocalId) -> u64 {
    1 << (local.as_u32() % 64)
}

impl Emitter<'_, '_> {
    /// What evaluating a node may change.
    pub fn writes(&mut self, node: NodeId) -> Writes {
        if let Some(known) = self.lowerer.writes[node] {
            return known;
        }
        let own = match &self.program.nodes[node].kind {
            NodeKind::Assign(place, _) => self.writing(*place),
            NodeKind::Call(callee, args) => self.callee_writes(*callee, args),
            _ => Writes::default(),
        };
        let writes = self.program.children(node).into_iter().fold(own, |writes, child| writes | self.writes(child));
        self.lowerer.writes[node] = Some(writes);
        writes
    }

    fn writing(&self, place: NodeId) -> Writes {
        let root = self.program.root(place);
        match self.program.local(root.node).filter(|_| !root.is_through_view).map(|id| (id, &self.program.locals[id])) {
            Some((id, local)) if local.kind == LocalKind::Var => {
                Writes { locals: bit(id), exposed: local.is_exposed, shared: false }
            }
            _ => Writes::SHARED,
        }
    }

    /// What the callee itself may change.
    pub fn callee_writes(&self, callee: Callee, args: &[NodeId]) -> Writes {
        let program = self.program;
        let through = |(&arg, &(mode, _)): (&NodeId, &(Mode, _))| match program.nodes[arg].kind {
            _ if mode == Mode::Inout && !program.facts(arg).can_write => self.writing(arg),
            _ if mode == Mode::Inout => self.writing(arg) | Writes::SHARED,
            _ if !program.facts(arg).can_write => Writes::default(),
            NodeKind::Function(_, None) => Writes::default(),
            NodeKind::Slice { base, .. } if !program.facts(base).can_write && !program.is_view(program.ty(base)) => {
                self.writing(base)
            }
            _ => Writes::SHARED,
        };
        let by_captures = if let Callee::Value(_) = callee { Writes::SHARED } else { Writes::default() };
        args.iter().zip(&program.callee_type(callee).params).map(through).fold(by_captures, BitOr::bitor)
    }

    /// Whether a value borrowed from `node` could be changed, or freed, by `writes`.
    pub fn is_disturbed(&self, mut node: NodeId, writes: Writes) -> bool {
        let program = self.program;
        if !self.is_in_memory(program.ty(node)) && !program.facts(node).is_counted {
            return false;
        }
        loop {
            let root = program.root(node);
            if root.is_through_view && writes.reach_views() {
                return true;
            }
            return match program.nodes[root.node].kind {
                NodeKind::Slice { base, .. } if program.facts(base).is_counted && program.is_view(program.ty(base)) => {
                    node = base;
                    continue;
                }
                NodeKind::Local(id) => match &program.locals[id] {
                    local if local.kind == LocalKind::Var => {
                        writes.locals & bit(id) != 0 || (writes.shared && local.is_exposed)
                    }
                    local => local.kind == LocalKind::Param(Mode::Inout) && writes.shared,
                },
                _ => false,
            };
        }
    }
}
