//! Carries a place in memory around a loop in a register. The stores stay, so memory is right
//! whenever the loop ends or traps; only the loads go, and with them the wait for each store.

use riftvm_bytecode::{Inst, Op};
use riftvm_ir::Ssa;

use crate::Context;
use crate::effects::{Aliases, Place};
use crate::hoist::{is_quiet, loops_with_preheaders};

const LARGEST_LOOP: usize = 400;
/// More would only push other values out of their registers.
const MOST_PLACES: usize = 6;

pub fn carry(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let (cfg, loops) = loops_with_preheaders(ssa);
    if loops.all.is_empty() {
        return false;
    }
    let (aliases, places) = (Aliases::new(ssa, context), ssa.definitions());
    let mut chosen = Vec::new();
    for (id, found) in loops.all.iter().filter(|(_, found)| found.is_innermost) {
        let inside = || found.own_blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts);
        if inside().count() > LARGEST_LOOP || inside().any(|inst| inst.op.is_call()) {
            continue;
        }
        let first = || ssa.code.blocks[found.header].insts.iter().take_while(|inst| is_quiet(inst));
        let mut carried: Vec<Inst> = Vec::new();
        for load in
            inside().filter(|inst| inst.op == Op::Load && inst.uses().all(|reg| !loops.contains(id, places[reg].0)))
        {
            let place = Place::of(load);
            let is_same = |inst: &Inst| inst.ty == load.ty && aliases.is_ordinary(inst) && Place::of(inst) == place;
            let may_load_early = place.is_in_bounds(ssa, context) || first().any(is_same);
            let is_new = carried.len() < MOST_PLACES && !carried.iter().any(is_same);
            if is_new
                && is_same(load)
                && may_load_early
                && inside().all(|inst| is_same(inst) || !aliases.may_write(inst, &place))
            {
                carried.push(load.clone());
            }
        }
        chosen.extend(carried.into_iter().map(|load| (found, load)));
    }
    for (found, load) in &chosen {
        let (variable, place) = (ssa.code.regs.push(load.ty), Place::of(load));
        let before = &mut ssa.code.blocks[cfg.dominator(found.header)].insts;
        before.insert(before.len() - 1, Inst { results: [variable][..].into(), ..load.clone() });
        for &block in &found.own_blocks {
            for inst in std::mem::take(&mut ssa.code.blocks[block].insts) {
                let insts = &mut ssa.code.blocks[block].insts;
                match (inst.op, inst.ty == load.ty && aliases.is_ordinary(&inst) && Place::of(&inst) == place) {
                    (Op::Load, true) => insts.push(Inst::copy(load.ty, inst.result(), variable.into())),
                    (_, true) => insts.extend([Inst::copy(load.ty, variable, inst.args[2]), inst]),
                    _ => insts.push(inst),
                }
            }
        }
    }
    if !chosen.is_empty() {
        ssa.repair(context.module);
    }
    !chosen.is_empty()
}
