//! Copies blocks for one edge. The copies write the same registers as the originals, so the caller
//! ends with [`Ssa::repair`].

use riftvm_bytecode::Block;
use riftvm_ir::{Phi, Ssa};
use smallvec::SmallVec;

/// Sends the edge from `from` to `blocks[0]` into a copy of `blocks`, of which only the first may
/// be entered from outside. Edges back to that first block still lead to the original.
pub fn copy_for_edge(ssa: &mut Ssa, from: Block, blocks: &[Block]) -> Vec<Block> {
    let copies: Vec<Block> = blocks.iter().map(|&block| ssa.code.blocks.push(ssa.code.blocks[block].clone())).collect();
    let copy_of = |block: Block| blocks.iter().position(|&other| other == block).map(|index| copies[index]);
    let head = blocks[0];
    ssa.phis[copies[0]] = ssa.phis[head]
        .iter()
        .map(|phi| Phi { result: phi.result, inputs: [(from, phi.input(from))][..].into() })
        .collect();
    for (&block, &copy) in blocks.iter().zip(&copies).skip(1) {
        ssa.phis[copy] = ssa.phis[block].clone();
        ssa.phis[copy]
            .iter_mut()
            .flat_map(|phi| &mut phi.inputs)
            .for_each(|(source, _)| *source = copy_of(*source).unwrap_or(*source));
    }
    for (&block, &copy) in blocks.iter().zip(&copies) {
        let mut outside: SmallVec<[Block; 2]> = SmallVec::new();
        for target in &mut ssa.code.blocks[copy].targets {
            match copy_of(*target).filter(|_| *target != head) {
                Some(inner) => *target = inner,
                None => outside.push(*target),
            }
        }
        outside.sort_unstable();
        outside.dedup();
        for target in outside {
            ssa.phis[target].iter_mut().for_each(|phi| phi.inputs.push((copy, phi.input(block))));
        }
    }
    ssa.phis[head].iter_mut().for_each(|phi| phi.inputs.retain(|(source, _)| *source != from));
    ssa.retarget(from, head, copies[0]);
    copies
}

/// Gives the loop at `header` one way in, a block that only jumps there, and gives that block.
pub fn preheader(ssa: &mut Ssa, header: Block, entrances: &[Block]) -> Block {
    if let &[only] = entrances {
        return if ssa.code.blocks[only].targets.len() == 1 { only } else { ssa.split_edge(only, header) };
    }
    let block = ssa.split_edge(entrances[0], header);
    entrances.iter().for_each(|&from| ssa.retarget(from, header, block));
    let mut merged = Vec::new();
    for phi in &mut ssa.phis[header] {
        let result = ssa.code.regs.push(ssa.code.regs[phi.result]);
        let inputs = entrances
            .iter()
            .enumerate()
            .map(|(index, &from)| (from, phi.input(if index == 0 { block } else { from })))
            .collect();
        phi.inputs.retain(|(from, _)| *from != block && !entrances.contains(from));
        phi.inputs.push((block, result.into()));
        merged.push(Phi { result, inputs });
    }
    ssa.phis[block] = merged;
    block
}
