//! Loop unrolling: whole, for a few known passes, and by four, for a loop that is mostly overhead.

use riftvm_bytecode::{Block, BlockData, Cond, Detail, Inst, Op, Operand};
use riftvm_ir::Ssa;

use crate::Context;
use crate::counted::Counted;
use crate::duplicate::copy_for_edge;
use crate::hoist::loops_with_preheaders;

const MOST_PASSES: usize = 16;
/// Instructions that a loop may become.
const UNROLLED_WHOLE: usize = 128;
const LONGEST_BODY: usize = 10;
const FACTOR: u64 = 4;

/// Peels every pass, after which folding finds the loop itself unreached.
pub fn unroll_whole(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let (cfg, loops) = loops_with_preheaders(ssa);
    let mut chosen = Vec::new();
    for (id, found) in &loops.all {
        let insts = || found.own_blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts);
        if insts().count() <= UNROLLED_WHOLE && !insts().any(|inst| inst.op.is_call()) {
            let limit = MOST_PASSES.min(UNROLLED_WHOLE / insts().count());
            chosen.extend(
                Counted::find(ssa, &cfg, &loops, id)
                    .and_then(|counted| Some((counted.passes(limit)?, counted, &found.own_blocks))),
            );
        }
    }
    for (passes, counted, blocks) in &chosen {
        let latch = blocks.iter().position(|&block| block == counted.latch).expect("the latch is in the loop");
        (0..*passes).fold(counted.preheader, |from, _| copy_for_edge(ssa, from, blocks)[latch]);
    }
    if !chosen.is_empty() {
        ssa.repair(context.module);
    }
    !chosen.is_empty()
}

/// Puts a loop of four passes at a time before the original, which then does what is left.
pub fn unroll_small(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let (cfg, loops) = loops_with_preheaders(ssa);
    let is_small = |block: &BlockData| {
        let work = block.insts.iter().filter(|inst| !matches!(inst.op, Op::Zext | Op::Trunc | Op::Shl));
        work.count() <= LONGEST_BODY
            && block.insts.iter().all(|inst| {
                inst.op.is_pure() || inst.op == Op::Br || inst.access().is_some_and(|access| !access.volatile)
            })
    };
    let small =
        loops.all.iter().filter(|(_, found)| found.own_blocks.len() == 1 && is_small(&ssa.code.blocks[found.header]));
    let chosen: Vec<Counted> = small
        .filter_map(|(id, _)| Counted::find(ssa, &cfg, &loops, id))
        .filter(|counted| counted.is_simple() && !crate::bulk::is_bulk(ssa, counted))
        .collect();
    chosen.iter().for_each(|counted| unroll(ssa, counted));
    if !chosen.is_empty() {
        ssa.repair(context.module);
    }
    !chosen.is_empty()
}

fn unroll(ssa: &mut Ssa, &Counted { preheader, header, exit, counter, ty, start, step, cond, bound, .. }: &Counted) {
    let original = ssa.code.blocks[header].clone();
    let (body, branch) = (&original.insts[..original.insts.len() - 1], original.terminator());
    let carried: Vec<_> = ssa.phis[header].iter().map(|phi| (phi.result, phi.input(header))).collect();
    let next = carried.iter().find(|(reg, _)| *reg == counter).expect("the counter is a phi").1;

    // Below `limit` four passes are sure to be made. Where the subtraction would wrap, none are.
    let (ahead, least) = ((FACTOR - 1) * step, if cond == Cond::LtS { ty.sign_bit() } else { 0 });
    let [lowered, limit] = [(); 2].map(|()| ssa.code.regs.push(ty));
    let fast = ssa.code.blocks.push(BlockData::default());
    let rest = ssa.code.blocks.push(BlockData { insts: vec![branch.clone()], targets: original.targets.clone() });
    let entry = [
        Inst::binary(Op::Sub, ty, lowered, bound, Operand::Imm(ahead)),
        Inst::new(
            Op::Select,
            ty,
            Detail::Cond(cond),
            &[limit],
            &[lowered.into(), bound, lowered.into(), Operand::Imm(least)],
        ),
        Inst::branch(cond, ty, start, limit.into()),
    ];
    let before = &mut ssa.code.blocks[preheader];
    before.insts.pop();
    before.insts.extend(entry.map(|inst| inst.at(branch.loc)));
    before.targets = [fast, header][..].into();

    let mut insts = body.to_vec();
    for _ in 1..FACTOR {
        let saved: Vec<_> =
            carried.iter().map(|&(reg, value)| (reg, ssa.code.regs.push(ssa.code.regs[reg]), value)).collect();
        insts.extend(saved.iter().map(|&(reg, copy, value)| Inst::copy(ssa.code.regs[reg], copy, value)));
        insts.extend(saved.iter().map(|&(reg, copy, _)| Inst::copy(ssa.code.regs[reg], reg, copy.into())));
        insts.extend_from_slice(body);
    }
    insts.push(Inst::branch(cond, ty, next, limit.into()).at(branch.loc));
    ssa.code.blocks[fast] = BlockData { insts, targets: [fast, rest][..].into() };
    ssa.phis[fast] = ssa.phis[header].clone();
    ssa.rename_predecessor(fast, header, fast);
    let arrive_from_rest = |ssa: &mut Ssa, block: Block| {
        ssa.phis[block].iter_mut().for_each(|phi| phi.inputs.push((rest, phi.input(header))))
    };
    arrive_from_rest(ssa, header);
    arrive_from_rest(ssa, exit);
}
