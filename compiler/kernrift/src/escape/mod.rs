//! Decides where structs, large arrays and f-strings live.
//!
//! The language promises each of them fresh memory that is never freed. A stack slot does as well if
//! nothing can reach the old contents when the function returns or the site runs again. [`flow`] finds
//! out, in the manner of Go's escape analysis: it ignores control flow, takes whatever is stored in
//! memory as lost, compares loop depths, and sums up for callers what happens to each parameter.
//!
//! A struct that outlives its slot only in a known way is moved instead of put on the heap: to the
//! caller's memory when it is returned, and to a second slot when it replaces a loop's running value.

mod flow;

use std::collections::BTreeSet;

use cranelift_entity::{PrimaryMap, SecondaryMap};

use self::flow::{Fate, Fates, Uses};
use crate::typed::{Function, FunctionId, MAX_FRAME_OBJECT, Program, Site, SiteId, SiteKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Slot,
    /// Built in one slot, and moved to another when it is assigned to the only variable that holds it.
    Carried,
    /// Too large for the frame: a heap block that is freed when the site runs again or the function returns.
    Owned,
    Heap,
    /// A string literal, which may be written or not.
    Data {
        is_constant: bool,
    },
    /// The callee has no use for room for its result.
    Nowhere,
}

/// The placements of one function.
#[derive(Clone, Default)]
pub struct Plan {
    pub sites: PrimaryMap<SiteId, Placement>,
    /// The sites in slots whose contents may be the function's result.
    pub returned: Vec<SiteId>,
}

impl Plan {
    /// Whether the function has a hidden last parameter: room for its result. It returns that address
    /// if it used the room.
    pub fn takes_room(&self) -> bool {
        !self.returned.is_empty()
    }
}

pub type Plans = SecondaryMap<FunctionId, Plan>;

pub fn plan(program: &Program) -> Plans {
    let fates = solve(program);
    let mut plans = Plans::new();
    // Room for a callee's result may in turn be returned, so a recursive group takes a few rounds.
    loop {
        let mut is_settled = true;
        for &id in &program.reached {
            let plan = plan_function(&program.functions[id], &fates[id], &plans);
            is_settled &= plan.takes_room() == plans[id].takes_room();
            plans[id] = plan;
        }
        if is_settled {
            return plans;
        }
    }
}

/// Follows addresses through each function, callees first, and again when a callee's summary grows.
fn solve(program: &Program) -> SecondaryMap<FunctionId, Fates> {
    let callers = program.callers();
    let mut position = SecondaryMap::new();
    program.reached.iter().enumerate().for_each(|(index, &id)| position[id] = Some(index));
    let mut fates = SecondaryMap::<FunctionId, Fates>::new();
    let mut pending: BTreeSet<usize> = (0..program.reached.len()).collect();
    while let Some(index) = pending.pop_first() {
        let id = program.reached[index];
        let found = flow::trace(&program.functions[id], &fates);
        if found.params != fates[id].params {
            pending.extend(callers[id].iter().filter_map(|&caller| position[caller]));
        }
        fates[id] = found;
    }
    fates
}

fn plan_function(function: &Function, fates: &Fates, plans: &Plans) -> Plan {
    let mut plan = Plan::default();
    for (id, site) in &function.body.sites {
        let fate = fates.sites[id];
        let placement = match site.kind {
            SiteKind::Text => Placement::Data { is_constant: fate.uses.is_empty() },
            SiteKind::Frame => Placement::Slot,
            SiteKind::Result(callee) if !plans[callee].takes_room() => Placement::Nowhere,
            SiteKind::Fresh | SiteKind::Result(_) => {
                let placement = place_fresh(function, site, fate);
                if placement != Placement::Heap && fate.uses.contains(Uses::RETURNED) {
                    plan.returned.push(id);
                }
                placement
            }
        };
        plan.sites.push(placement);
    }
    plan
}

fn place_fresh(function: &Function, site: &Site, fate: Fate) -> Placement {
    let is_small = site.size <= MAX_FRAME_OBJECT;
    let is_movable_result = is_small && function.result_size == Some(site.size);
    let outlives_call = fate.uses.intersects(Uses::KEPT | Uses::PART_RETURNED)
        || fate.uses.contains(Uses::RETURNED) && !is_movable_result;
    let outlives_pass = fate.holder_depth < site.loop_depth;
    match (outlives_call, outlives_pass) {
        (false, false) if is_small => Placement::Slot,
        (false, false) => Placement::Owned,
        (false, true) if is_small && fate.has_sole_holder => Placement::Carried,
        _ => Placement::Heap,
    }
}
