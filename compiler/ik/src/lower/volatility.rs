//! Decides which memory accesses are volatile.
//!
//! Any number can serve as a pointer, and may then reach an I/O register. So an access is plain only
//! if its address comes from static data, and from nothing else, by way of variables, arguments and
//! results. The analysis is flow-insensitive: it is reachability in a graph of assignments.

use riftvm_bytecode::{Access, Op, Space};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::typed::{Callee, Holder, NodeId, NodeKind, Place, Program};

/// Where an address comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Origin {
    StaticData,
    /// A constant, or a number that was computed or read from memory.
    Number,
    Null,
    Held(Holder),
}

pub struct Volatility<'a> {
    program: &'a Program,
    /// A handler may change any memory at any time.
    has_handlers: bool,
    /// The origins that yield only addresses within static data.
    plain: FxHashSet<Origin>,
}

impl<'a> Volatility<'a> {
    pub fn analyse(program: &'a Program) -> Self {
        let mut edges = FxHashMap::<Origin, Vec<Origin>>::default();
        let mut flow = |from: Origin, to: Holder| edges.entry(from).or_default().push(Origin::Held(to));
        for &(value, holder) in &program.flows {
            flow(origin(program, value), holder);
        }
        for node in program.nodes.values() {
            if let NodeKind::Call { callee: Callee::Direct(callee), ref args, .. } = node.kind {
                for (&arg, &(param, _)) in args.iter().zip(&program.functions[callee].params) {
                    flow(origin(program, arg), Holder::Local(param));
                }
            }
        }
        let values = program.function_values.iter().map(|&(function, _)| &program.functions[function]);
        let with_unknown_callers = values.chain(program.functions.values().filter(|function| function.is_public));
        for &(param, _) in with_unknown_callers.flat_map(|function| &function.params) {
            flow(Origin::Number, Holder::Local(param));
        }
        let plain = &reachable(&edges, Origin::StaticData) - &reachable(&edges, Origin::Number);
        let has_handlers = program.functions.values().any(|function| function.vector.is_some());
        Volatility { program, has_handlers, plain }
    }

    /// How to reach a place that is in memory.
    pub fn access(&self, place: Place) -> Access {
        let (space, origin) = match place {
            Place::Local(local) => (self.program.locals[local].space, Origin::StaticData),
            Place::Memory(space, address) => (space, origin(self.program, address)),
        };
        let volatile = match space {
            Space::Data => self.has_handlers || !self.plain.contains(&origin),
            // Its registers reach it too.
            Space::Eeprom => true,
            Space::Flash => false,
        };
        Access { space, volatile, ..Access::PLAIN }
    }
}

/// An address plus or minus an offset has the origin of that address.
fn origin(program: &Program, mut node: NodeId) -> Origin {
    let whole = node;
    while let NodeKind::Binary(Op::Add | Op::Sub, left, _) = program.nodes[node].kind {
        node = left;
    }
    match program.nodes[node].kind {
        NodeKind::Address(_) | NodeKind::Text(_) => Origin::StaticData,
        NodeKind::Constant(0) if node == whole => Origin::Null,
        NodeKind::Read(Place::Local(local)) if !program.locals[local].is_static() => Origin::Held(Holder::Local(local)),
        NodeKind::Call { callee: Callee::Direct(callee), .. } => Origin::Held(Holder::Result(callee)),
        _ => Origin::Number,
    }
}

fn reachable(edges: &FxHashMap<Origin, Vec<Origin>>, start: Origin) -> FxHashSet<Origin> {
    let (mut reached, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(origin) = pending.pop() {
        if reached.insert(origin) {
            pending.extend(edges.get(&origin).into_iter().flatten());
        }
    }
    reached
}
