//! Loop-invariant code motion.

use riftvm_bytecode::flow::{Cfg, LoopId, Loops};
use riftvm_bytecode::{Block, Inst, Op};
use riftvm_ir::Ssa;

use crate::Context;
use crate::dead_code::is_harmless;
use crate::duplicate::preheader;
use crate::effects::{Aliases, Place};

/// A loop with more stores and calls than this keeps its loads.
const MOST_WRITERS: usize = 128;

/// Gives every loop a preheader.
pub fn loops_with_preheaders(ssa: &mut Ssa) -> (Cfg, Loops) {
    let cfg = Cfg::new(&ssa.code);
    let loops = Loops::new(&cfg);
    let count = ssa.code.blocks.len();
    for (id, found) in &loops.all {
        let entrances: Vec<Block> =
            cfg.predecessors[found.header].iter().copied().filter(|&from| !loops.contains(id, from)).collect();
        preheader(ssa, found.header, &entrances);
    }
    if ssa.code.blocks.len() == count {
        return (cfg, loops);
    }
    let cfg = Cfg::new(&ssa.code);
    let loops = Loops::new(&cfg);
    (cfg, loops)
}

/// Gives whether there is any loop.
pub fn hoist(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let (cfg, loops) = loops_with_preheaders(ssa);
    if loops.all.is_empty() {
        return false;
    }
    let aliases = Aliases::new(ssa, context);
    let mut places = ssa.definitions();
    // Each loop's stores and calls, with those of the loops in it; `None` if there are too many.
    let mut writers: Vec<Option<Vec<Inst>>> = vec![Some(Vec::new()); loops.all.len()];
    let index = |id: LoopId| id.as_u32() as usize;

    for (id, found) in &loops.all {
        let own = found.own_blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts);
        let is_writer = |inst: &&Inst| {
            !inst.op.is_pure()
                && !inst.op.is_terminator()
                && (inst.op != Op::Load || inst.access().is_some_and(|access| access.volatile))
        };
        let mut inside = writers[index(id)].take();
        inside
            .iter_mut()
            .for_each(|inside| inside.extend(own.clone().filter(is_writer).take(MOST_WRITERS + 1).cloned()));
        let inside = inside.filter(|inside| inside.len() <= MOST_WRITERS);

        let before = cfg.dominator(found.header);
        let latch = *cfg.predecessors[found.header].last().expect("a loop has a back edge");
        let mut hoisted = Vec::new();
        for &block in &found.own_blocks {
            // Work that only some passes do may cost more in a register than it saves.
            let is_regular = cfg.dominates(block, latch);
            // Whether all that comes before in the loop is sure to finish unseen.
            let mut is_first = block == found.header;
            for inst in std::mem::take(&mut ssa.code.blocks[block].insts) {
                let is_invariant = inst.uses().all(|reg| !loops.contains(id, places[reg].0));
                let is_movable = is_invariant
                    && match &inside {
                        _ if inst.op.is_pure() => is_harmless(&inst) && (is_regular || is_costly(&inst)),
                        Some(inside) if inst.op == Op::Load && is_regular && aliases.is_ordinary(&inst) => {
                            let place = Place::of(&inst);
                            (is_first || place.is_in_bounds(ssa, context))
                                && !inside.iter().any(|writer| aliases.may_write(writer, &place))
                        }
                        _ => false,
                    };
                if is_movable {
                    places[inst.result()].0 = before;
                    hoisted.push(inst);
                } else {
                    is_first &= is_quiet(&inst);
                    ssa.code.blocks[block].insts.push(inst);
                }
            }
        }
        let insts = &mut ssa.code.blocks[before].insts;
        insts.splice(insts.len() - 1..insts.len() - 1, hoisted);

        if let Some(parent) = found.parent {
            let outer = &mut writers[index(parent)];
            *outer = outer.take().zip(inside).map(|(outer, inside)| [outer, inside].concat());
        }
    }
    true
}

/// Whether nobody could tell if a later fault came before the instruction instead.
pub fn is_quiet(inst: &Inst) -> bool {
    is_harmless(inst) || inst.access().is_some_and(|access| !access.volatile)
}

fn is_costly(inst: &Inst) -> bool {
    inst.ty.is_float() || inst.op.is_division() || inst.op == Op::Mul
}
