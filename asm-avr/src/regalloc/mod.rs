//! Register allocation, as a search for the cheapest places.
//!
//! 1. Variables that are copied to each other, and never live at once, are joined into webs, dearest copy first.
//! 2. Webs that are the halves of something are married, and then move as one.
//! 3. In order of what they have to lose, they take the cheapest free registers, or are spilled.
//! 4. Webs, and then single variables, move to cheaper places now that their neighbours' are known.
//!
//! A register that a callee changes is merely dear to a variable that lives across the call, which
//! is then pushed and popped. The caller tries several [`Strategy`]s and keeps the best code.

mod assign;
mod costs;
mod live;

use std::cmp::Reverse;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;

use self::costs::{Cost, Costs, Wishes};
use crate::compile::Context;
use crate::isa::{R, Set};
use crate::mir::{Function, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Reg(R),
    /// A byte of the frame, counted from its bottom.
    Spill(u16),
}

impl Place {
    pub fn reg(self) -> Option<R> {
        if let Place::Reg(register) = self { Some(register) } else { None }
    }
}

pub struct Allocation {
    pub places: SecondaryMap<Var, Place>,
    /// The registers that hold a variable at each point.
    pub occupied: Vec<Set>,
    pub spill_bytes: u16,
}

#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// Whether Y is the frame pointer. Without a frame nothing can be spilled.
    pub has_frame: bool,
    /// Whether Z is left to the emitter, as a pointer and for immediates.
    pub spares_z: bool,
    /// Varies the order and the ties; 0 leaves them alone.
    pub seed: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct WebId(u32);
entity_impl!(WebId, "web");

struct Web {
    members: Vec<Var>,
    wishes: Wishes,
}

/// A web, or two that should get a pair of registers.
#[derive(Clone, Copy)]
struct Unit {
    low: WebId,
    /// With the cost of parting them.
    high: Option<(WebId, Cost)>,
}

/// All that does not depend on the strategy.
pub struct Allocator {
    costs: Costs,
    webs: PrimaryMap<WebId, Web>,
    units: Vec<Unit>,
    /// The registers that the function changes anyway.
    clobbered: Set,
    /// What changing another one costs: little, unless it has to be saved.
    first_use: [Cost; 32],
}

impl Allocator {
    pub fn new(function: &Function, context: &Context<'_>) -> Allocator {
        let costs = Costs::new(function, context);
        let webs = coalesce(&costs);
        let units = marry(&costs, &webs);
        let clobbered = function.callees().fold(Set::NONE, |all, callee| all | context.convention(callee).writes);
        let saved = context.saved(function);
        let first_use = std::array::from_fn(|index| if saved.has(R(index as u8)) { 24 } else { 1 });
        Allocator { costs, webs, units, clobbered, first_use }
    }

    /// `None` if something would have to be spilled, and the strategy has no frame.
    pub fn allocate(&self, strategy: Strategy) -> Option<Allocation> {
        assign::assign(self, strategy)
    }
}

fn coalesce(costs: &Costs) -> PrimaryMap<WebId, Web> {
    let mut copies: Vec<(Cost, Var, Var)> = Vec::new();
    let mut webs = Vec::new();
    let mut web_of = SecondaryMap::<Var, usize>::new();
    for (var, wishes) in costs.vars.iter().filter(|(_, wishes)| !wishes.spans.is_empty()) {
        copies.extend(wishes.copies.iter().filter(|&&(other, _)| other < var).map(|&(other, cost)| (cost, other, var)));
        web_of[var] = webs.len();
        webs.push(Some(Web { members: vec![var], wishes: wishes.clone() }));
    }
    // Working back from where a value ends up lets each commutative operation pick the operand that suits.
    copies.sort_by_key(|&(cost, _, later)| Reverse((cost, later)));
    for (cost, a, b) in copies {
        let (a, b) = (web_of[a], web_of[b]);
        let (Some(first), Some(second)) = (&webs[a], &webs[b]) else { continue };
        if a == b || live::overlap(&first.wishes.spans, &second.wishes.spans) || conflict(first, second) > cost {
            continue;
        }
        let (kept, merged) = if first.members.len() < second.members.len() { (b, a) } else { (a, b) };
        if let (Some(merged), Some(web)) = (webs[merged].take(), &mut webs[kept]) {
            merged.members.iter().for_each(|&var| web_of[var] = kept);
            web.members.extend(merged.members);
            web.wishes.absorb(&merged.wishes);
        }
    }
    webs.into_iter().flatten().collect()
}

/// How much dearer the best place for both webs is than the best for each.
fn conflict(first: &Web, second: &Web) -> Cost {
    let (a, b) = (&first.wishes, &second.wishes);
    let (mut best_a, mut best_b, mut best_both) = (a.spill, b.spill, a.spill + b.spill);
    for register in (Set::ALLOCATABLE - R::Y.pair()).registers() {
        let (cost_a, cost_b) = (a.registers[register.index()], b.registers[register.index()]);
        (best_a, best_b, best_both) = (best_a.min(cost_a), best_b.min(cost_b), best_both.min(cost_a + cost_b));
    }
    best_both - best_a - best_b
}

fn marry(costs: &Costs, webs: &PrimaryMap<WebId, Web>) -> Vec<Unit> {
    let mut web_of = SecondaryMap::<Var, WebId>::with_default(WebId(0));
    webs.iter().for_each(|(id, web)| web.members.iter().for_each(|&var| web_of[var] = id));
    let mut suits = FxHashMap::<(WebId, WebId), Cost>::default();
    costs.pairs.iter().for_each(|&(low, high, cost)| *suits.entry((web_of[low], web_of[high])).or_default() += cost);
    let mut suits: Vec<_> = suits.into_iter().collect();
    suits.sort_by_key(|&(couple, cost)| (Reverse(cost), couple));

    let mut is_taken = SecondaryMap::<WebId, bool>::new();
    let mut units = Vec::new();
    for ((low, high), cost) in suits {
        if low != high && !is_taken[low] && !is_taken[high] {
            (is_taken[low], is_taken[high]) = (true, true);
            units.push(Unit { low, high: Some((high, cost)) });
        }
    }
    units.extend(webs.keys().filter(|&id| !is_taken[id]).map(|low| Unit { low, high: None }));
    units
}
