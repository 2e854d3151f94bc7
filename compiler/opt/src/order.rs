//! The order of blocks: a loop's are together, each comes soon after what leads to it, and those
//! that end in a trap come last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::{Block, BlockData, Function, Op};
use riftvm_ir::Ssa;

pub fn only_traps(block: &BlockData) -> bool {
    block.terminator().op == Op::Trap
}

pub fn block_order(function: &Function) -> Vec<Block> {
    let cfg = Cfg::new(function);
    let loops = Loops::new(&cfg);
    let is_forward = |from: Block, to: Block| cfg.rank(from) < cfg.rank(to);
    let mut waiting_for = vec![0; function.blocks.len()];
    for &block in &cfg.order {
        waiting_for[block.index()] = cfg.predecessors[block].iter().filter(|&&from| is_forward(from, block)).count();
    }
    // A block is ready once all that lead forward to it are placed. Of the ready ones, the one in
    // the deepest loop goes first, and among those the one that became ready last.
    let depth = |block: Block| loops.depth(block) - u32::from(loops.is_header(block));
    let mut ready = BinaryHeap::from([(true, 0, 0, Block::ENTRY)]);
    let (mut order, mut arrivals) = (Vec::with_capacity(cfg.order.len()), 0);
    while let Some((.., block)) = ready.pop() {
        order.push(block);
        let mut targets = function.blocks[block].targets.clone();
        // The way into a loop is likelier than the way around it.
        let enters_loop = |to: Block| matches!(function.blocks[to].targets[..], [next] if loops.is_header(next) && is_forward(to, next));
        targets.sort_unstable_by_key(|&target| (enters_loop(target), Reverse(cfg.rank(target))));
        targets.dedup();
        for target in targets.into_iter().filter(|&target| is_forward(block, target)) {
            waiting_for[target.index()] -= 1;
            if waiting_for[target.index()] == 0 {
                arrivals += 1;
                ready.push((!only_traps(&function.blocks[target]), depth(target), arrivals, target));
            }
        }
    }
    order
}

/// Leaving SSA form empties some blocks and adds others, so the order is worth making again.
pub fn straighten(code: Function) -> Function {
    let mut flat = Ssa { code, phis: SecondaryMap::new() };
    crate::tidy::tidy(&mut flat);
    flat.reorder(&block_order(&flat.code));
    flat.code
}
