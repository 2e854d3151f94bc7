//! Decides which heap blocks can be freed, so that none is freed early.
//!
//! At run time a string, a slice or a closure travels with the address of the block that it owns,
//! or 0 if it is a borrow. Whoever holds that address frees it. This analysis finds the places
//! where a borrow may outlive its owner. There the owner hands its block over if it has no more
//! use for it, and otherwise gives up freeing it.
//!
//! It is an escape analysis in the manner of Go's: each function becomes a graph of holders
//! ([`flow`]), and its callers see only a [`Summary`] of what may happen to their arguments.

mod flow;
mod walk;

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::check::types::Ty;
use crate::typed::{Callee, FunctionId, Kind, Linkage, LocalId, NodeId, Program};

/// What lowering must do about ownership in one function.
#[derive(Clone, Default)]
pub struct Plan {
    /// For reads of variables.
    pub transfers: SecondaryMap<NodeId, Transfer>,
    /// Reads of variables after which `drop` is no longer theirs to call.
    pub passes_drop: EntitySet<NodeId>,
    /// Operands whose blocks are freed when their statement ends.
    pub temporaries: EntitySet<NodeId>,
    /// Slice literals and closures whose block can be on the stack.
    pub on_stack: EntitySet<NodeId>,
    /// Variables that must free nothing.
    pub pinned: EntitySet<LocalId>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Transfer {
    #[default]
    Borrow,
    /// The reader becomes the owner.
    Move,
    /// Nobody frees what is read.
    Abandon,
}

/// The furthest that a function lets an address get.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    #[default]
    Forgotten,
    Returned,
    Kept,
}

/// The fate of the addresses in an argument, and of those in the memory behind them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Fates {
    value: Fate,
    behind: Fate,
}

/// The fates of a function's parameters, then of its captures. Those left out are forgotten.
type Summary = Vec<Fates>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Function(FunctionId),
    /// All the closures of one type, since a call may reach any of them.
    Closures(Ty),
}

type Summaries = FxHashMap<Subject, Summary>;

/// Walks each function, and again whenever a summary that it relies on gets worse.
pub fn plan(program: &Program) -> SecondaryMap<FunctionId, Plan> {
    let order = callees_first(program);
    let mut plans = SecondaryMap::new();
    let mut summaries = Summaries::default();
    let mut dependents: FxHashMap<Subject, BTreeSet<usize>> = FxHashMap::default();
    let mut pending: BTreeSet<usize> = (0..order.len()).collect();
    while let Some(rank) = pending.pop_first() {
        let (id, function) = (order[rank], &program.functions[order[rank]]);
        let outcome = walk::walk(program, function, &summaries);
        for subject in outcome.consulted {
            dependents.entry(subject).or_default().insert(rank);
        }
        let mut updates = vec![(Subject::Function(id), &outcome.summary[..])];
        if let Linkage::Closure(ty) = function.linkage {
            updates.push((Subject::Closures(ty), &outcome.summary[..function.body.params.len()]));
        }
        for (subject, found) in updates {
            if worsen(summaries.entry(subject).or_default(), found) {
                pending.extend(dependents.get(&subject).into_iter().flatten());
            }
        }
        plans[id] = outcome.plan;
    }
    plans
}

/// Merges `found` into `known`, and says whether that changed it.
fn worsen(known: &mut Summary, found: &[Fates]) -> bool {
    known.resize(found.len(), Fates::default());
    known.iter_mut().zip(found).fold(false, |changed, (known, found)| {
        let worst = Fates { value: known.value.max(found.value), behind: known.behind.max(found.behind) };
        std::mem::replace(known, worst) != worst || changed
    })
}

/// The functions in postorder of the call graph.
fn callees_first(program: &Program) -> Vec<FunctionId> {
    let mut order = Vec::new();
    let mut seen = EntitySet::new();
    let mut stack: Vec<(FunctionId, bool)> = program.functions.keys().map(|id| (id, false)).collect();
    while let Some((id, is_finished)) = stack.pop() {
        if is_finished {
            order.push(id);
        } else if seen.insert(id) {
            stack.push((id, true));
            stack.extend(program.functions[id].body.nodes.values().filter_map(|node| match node.kind {
                Kind::Call(Callee::Function(callee), _) | Kind::Closure { code: callee, .. } => Some((callee, false)),
                _ => None,
            }));
        }
    }
    order
}
