//! Loop rotation: a loop that tests at its top is entered through a copy of the test, so that each
//! pass ends in one conditional branch.

use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::{Block, Op, Operand};
use riftvm_ir::Ssa;

use crate::Context;
use crate::duplicate::{copy_for_edge, preheader};

const LONGEST_TEST: usize = 16;

pub fn rotate(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let cfg = Cfg::new(&ssa.code);
    let loops = Loops::new(&cfg);
    let mut chosen = Vec::new();
    for (id, found) in &loops.all {
        let header = &ssa.code.blocks[found.header];
        let leaves = |block: Block| ssa.code.blocks[block].targets.iter().any(|&target| !loops.contains(id, target));
        // A way out that only traps is a check in the loop's body, not its test.
        let is_test = |block: Block| {
            leaves(block)
                && ssa.code.blocks[block]
                    .targets
                    .iter()
                    .all(|&target| !crate::order::only_traps(&ssa.code.blocks[target]))
        };
        let (latches, entrances): (Vec<Block>, Vec<Block>) =
            cfg.predecessors[found.header].iter().partition(|&&from| loops.contains(id, from));
        let is_top_tested =
            header.terminator().op == Op::Br && is_test(found.header) && !latches.iter().any(|&latch| is_test(latch));

        // For size, the copy must fold away.
        let starts_constant = |operand: Operand| {
            let phi = ssa.phis[found.header].iter().find(|phi| operand == phi.result.into());
            entrances.iter().all(|&from| phi.map_or(operand, |phi| phi.input(from)).imm().is_some())
        };
        let is_free = entrances.len() == 1
            && header.insts.len() == 1
            && header.terminator().args.iter().all(|&arg| starts_constant(arg));
        if is_top_tested && (is_free || (context.tuning.for_speed() && header.insts.len() <= LONGEST_TEST)) {
            chosen.push((found.header, entrances));
        }
    }
    // Every loop gets its way in before any is copied, since a copy may be a new way into the next.
    let edges: Vec<(Block, Block)> =
        chosen.into_iter().map(|(header, entrances)| (preheader(ssa, header, &entrances), header)).collect();
    for &(from, header) in &edges {
        copy_for_edge(ssa, from, &[header]);
    }
    if !edges.is_empty() {
        ssa.repair(context.module);
    }
    !edges.is_empty()
}
