//! Jump threading: where a block branches on a phi, a predecessor that brings a constant gets its
//! own copy of the block, in which the branch then folds. This is what removes the flags that `&&`,
//! inlined predicates and optional results leave behind.

use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Block, Op, Operand};
use riftvm_ir::Ssa;

use crate::Context;
use crate::duplicate::copy_for_edge;

pub fn thread(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let longest = if context.tuning.for_speed() { 4 } else { 1 };
    let deciding = |ssa: &Ssa, block: Block| -> Vec<Block> {
        let data = &ssa.code.blocks[block];
        let last = data.terminator();
        let is_candidate = matches!(last.op, Op::Br | Op::Switch)
            && data.insts.len() <= longest
            && last.args.get(1).is_none_or(|b| b.imm().is_some());
        let tested = ssa.phis[block].iter().find(|phi| is_candidate && last.args[0] == phi.result.into());
        tested
            .into_iter()
            .flat_map(|phi| &phi.inputs)
            .filter(|(_, input)| matches!(input, Operand::Imm(_)))
            .map(|&(from, _)| from)
            .collect()
    };
    let blocks: Vec<Block> = ssa.code.blocks.keys().filter(|&block| !deciding(ssa, block).is_empty()).collect();
    if blocks.is_empty() {
        return false;
    }
    let cfg = Cfg::new(&ssa.code);
    let mut any = false;
    // Threading through a loop's header would give the loop a second entrance.
    for block in blocks.into_iter().filter(|&block| !cfg.starts_cycle(block)) {
        for from in deciding(ssa, block) {
            copy_for_edge(ssa, from, &[block]);
            any = true;
        }
    }
    if any {
        ssa.repair(context.module);
    }
    any
}
