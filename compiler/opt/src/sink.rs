//! Moves an instruction down to where it is wanted: into the one branch that uses it, or, for the
//! step of a loop's variable, past the last use of the old value, so that both can share a register.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::{Block, Inst, Operand, Reg};
use riftvm_ir::Ssa;

use crate::dead_code::{is_harmless, is_plain_load, is_safe_load};

/// How many instructions, or blocks, are looked at around a load.
const NEARBY: usize = 12;

fn only_reads(inst: &Inst) -> bool {
    inst.op.is_pure() || inst.op.is_terminator() || is_plain_load(inst)
}

pub fn sink(ssa: &mut Ssa, cfg: &Cfg, loops: &Loops) {
    // The lowest block that dominates every use seen so far. Going backwards sees all uses first.
    let mut wanted = SecondaryMap::<Reg, Option<Block>>::with_capacity(ssa.code.regs.len());
    let note = |wanted: &mut SecondaryMap<Reg, Option<Block>>, reg: Reg, block: Block| {
        let mut common = wanted[reg].unwrap_or(block);
        while !cfg.dominates(common, block) {
            common = cfg.dominator(common);
        }
        wanted[reg] = Some(common);
    };
    let mut feeds_phi = SecondaryMap::<Reg, bool>::new();
    for phi in ssa.phis.values().flatten() {
        for (from, input) in phi.inputs.iter().filter_map(|&(from, input)| Some((from, input.reg()?))) {
            note(&mut wanted, input, from);
            feeds_phi[input] = true;
        }
    }
    for &block in cfg.order.iter().rev() {
        let mut kept: Vec<Inst> = Vec::with_capacity(ssa.code.blocks[block].insts.len());
        let (old_insts, mut is_quiet_below) = (std::mem::take(&mut ssa.code.blocks[block].insts), true);
        let bases: Vec<Operand> =
            old_insts.iter().map(|inst| if inst.access().is_some() { inst.args[0] } else { Operand::ZERO }).collect();
        for (index, inst) in old_insts.into_iter().enumerate().rev() {
            // With one operand at most, the move lengthens no more live ranges than it shortens.
            let may_move = is_harmless(&inst) && inst.uses().count() <= 1;
            let is_spare_load = is_safe_load(&inst)
                || (is_plain_load(&inst) && bases[index.saturating_sub(NEARBY)..index].contains(&inst.args[0]));
            let is_clear_to = |to: Block| {
                let above = std::iter::successors(Some(to), |&below| {
                    if let [only] = cfg.predecessors[below][..] { Some(only) } else { None }
                });
                let mut between = above
                    .skip(1)
                    .take(NEARBY)
                    .skip_while(|&other| other != block && ssa.code.blocks[other].insts.iter().all(only_reads));
                is_spare_load && is_quiet_below && between.next() == Some(block)
            };
            let is_better =
                |&to: &Block| loops.innermost(to) == loops.innermost(block) && (may_move || is_clear_to(to));
            let to = inst.results.first().and_then(|&reg| wanted[reg]).filter(is_better).unwrap_or(block);
            is_quiet_below &= only_reads(&inst);
            inst.uses().for_each(|reg| note(&mut wanted, reg, to));
            let old = inst.uses().next().filter(|_| may_move && feeds_phi[inst.result()]);
            if to == block {
                kept.insert(old.map_or(kept.len(), |old| step_position(&kept, inst.result(), old)), inst);
            } else {
                let insts = &mut ssa.code.blocks[to].insts;
                let reversed: Vec<Inst> =
                    insts.iter().rev().take(if old.is_some() { usize::MAX } else { 0 }).cloned().collect();
                insts.insert(old.map_or(0, |old| reversed.len() - step_position(&reversed, inst.result(), old)), inst);
            }
        }
        kept.reverse();
        ssa.code.blocks[block].insts = kept;
    }
}

/// Where in a reversed block the step belongs: just before its own first use, if the old value is
/// still used until then, and otherwise at the top.
fn step_position(reversed: &[Inst], new: Reg, old: Reg) -> usize {
    let reads = |inst: &Inst, reg: Reg| inst.uses().any(|used| used == reg);
    let first_use = reversed.iter().rposition(|inst| reads(inst, new)).unwrap_or(0);
    if reversed[first_use + 1..].iter().any(|inst| reads(inst, old)) { first_use + 1 } else { reversed.len() }
}
