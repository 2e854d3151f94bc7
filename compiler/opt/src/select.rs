//! If-conversion: a branch that only chooses between cheap values becomes selects.

use riftvm_bytecode::flow::predecessors;
use riftvm_bytecode::{Block, BlockData, Inst, Op};
use riftvm_ir::Ssa;

use crate::Context;
use crate::dead_code::is_harmless;

/// Instructions of both arms, and selects, that one branch is worth.
const MOST_WORK: usize = 5;

pub fn convert(ssa: &mut Ssa, _: &Context<'_>) -> bool {
    let before = predecessors(&ssa.code);
    let mut any = false;
    for block in ssa.code.blocks.keys() {
        let data = &ssa.code.blocks[block];
        let (&[then, otherwise], Some(branch)) =
            (&data.targets[..], data.insts.last().filter(|last| last.op == Op::Br))
        else {
            continue;
        };
        let is_cheap =
            |inst: &Inst| is_harmless(inst) && inst.ty.is_int() && !inst.op.is_division() && inst.input_type().is_int();
        // Where an arm leads, and the block through which it gets there.
        let through = |arm: Block| {
            let data = &ssa.code.blocks[arm];
            let is_arm = before[arm].len() == 1 && ssa.phis[arm].is_empty() && data.terminator().op == Op::Jump;
            if is_arm && data.insts.iter().rev().skip(1).all(is_cheap) { (data.targets[0], arm) } else { (arm, block) }
        };
        let ((join, left), (other_join, right)) = (through(then), through(otherwise));
        if join != other_join || left == right {
            continue;
        }
        let arms = || [left, right].into_iter().filter(|&arm| arm != block);
        let differing = || ssa.phis[join].iter().filter(|phi| phi.input(left) != phi.input(right));
        let is_free = |inst: &&Inst| matches!(inst.op, Op::Jump | Op::Zext | Op::Trunc);
        let work = arms().flat_map(|arm| &ssa.code.blocks[arm].insts).filter(|inst| !is_free(inst)).count()
            + differing().count();
        if work > MOST_WORK || differing().any(|phi| ssa.code.regs[phi.result].is_float()) {
            continue;
        }

        let branch = branch.clone();
        let mut insts = std::mem::take(&mut ssa.code.blocks[block].insts);
        insts.pop();
        for arm in arms() {
            let body = &mut ssa.code.blocks[arm].insts;
            insts.extend(body.drain(..body.len() - 1));
        }
        for phi in &mut ssa.phis[join] {
            let result = ssa.code.regs.push(ssa.code.regs[phi.result]);
            let args = [branch.args[0], branch.args[1], phi.input(left), phi.input(right)];
            insts.push(Inst::new(Op::Select, branch.ty, branch.detail, &[result], &args).at(branch.loc));
            phi.inputs.retain(|(from, _)| *from != left && *from != right);
            phi.inputs.push((block, result.into()));
        }
        insts.push(Inst::jump().at(branch.loc));
        ssa.code.blocks[block] = BlockData { insts, targets: [join][..].into() };
        any = true;
    }
    if any {
        ssa.drop_unreached();
    }
    any
}
