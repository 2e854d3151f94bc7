//! Tidies control flow: drops phis that choose nothing, bypasses empty blocks, and joins a block
//! to its only predecessor.

use cranelift_entity::EntityRef;
use riftvm_bytecode::flow::predecessors;
use riftvm_bytecode::{Block, Inst, Op, Operand};
use riftvm_ir::{Phi, Ssa};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Gives whether a value or a branch became simpler, so that folding may find more.
pub fn tidy(ssa: &mut Ssa) -> bool {
    if ssa.code.blocks.len() == 1 {
        return false;
    }
    let mut changed = remove_trivial_phis(ssa) | merge_counters(ssa);
    if bypass_empty_blocks(ssa, &mut changed) {
        ssa.drop_unreached();
    }
    if merge_blocks(ssa) {
        ssa.drop_unreached();
    }
    changed
}

fn remove_trivial_phis(ssa: &mut Ssa) -> bool {
    let mut values: Vec<Operand> = ssa.code.regs.keys().map(Operand::Reg).collect();
    let resolve = |values: &[Operand], mut operand: Operand| {
        while let Some(next) = operand.reg().map(|reg| values[reg.index()]).filter(|&next| next != operand) {
            operand = next;
        }
        operand
    };
    let (mut any, mut found) = (false, true);
    while std::mem::take(&mut found) {
        for phis in ssa.phis.values_mut() {
            phis.retain(|phi| {
                let mut others = phi
                    .inputs
                    .iter()
                    .map(|&(_, input)| resolve(&values, input))
                    .filter(|&input| input != phi.result.into());
                let only = others.next().filter(|&first| others.all(|input| input == first));
                only.inspect(|&value| (values[phi.result.index()], found, any) = (value, true, true)).is_none()
            });
        }
    }
    if any {
        ssa.operands_mut().for_each(|operand| *operand = resolve(&values, *operand));
    }
    any
}

/// Two phis of a loop that start alike and step alike are one. Value numbering cannot see that,
/// since each depends on itself.
fn merge_counters(ssa: &mut Ssa) -> bool {
    const MOST_PHIS: usize = 16;
    let mut twins = FxHashMap::default();
    for (_, phis) in
        ssa.phis.iter().filter(|(_, phis)| (2..=MOST_PHIS).contains(&phis.len()) && phis[0].inputs.len() == 2)
    {
        let (first, second) = (phis[0].inputs[0].0, phis[0].inputs[1].0);
        let (entrance, latch) = (first.min(second), first.max(second));
        let shape = |phi: &Phi| {
            let is_step = |inst: &&Inst| {
                inst.op == Op::Add && phi.input(latch) == inst.result().into() && inst.args[0] == phi.result.into()
            };
            ssa.code.blocks[latch]
                .insts
                .iter()
                .rev()
                .take(MOST_PHIS)
                .find(is_step)
                .and_then(|step| Some((step.ty, phi.input(entrance), step.args[1].imm()?)))
        };
        let shapes: SmallVec<[_; 4]> = phis.iter().filter_map(|phi| Some((phi.result, shape(phi)?))).collect();
        for (index, (reg, shape)) in shapes.iter().enumerate() {
            twins.extend(
                shapes[..index]
                    .iter()
                    .find(|(_, other)| other == shape)
                    .map(|&(twin, _)| (Operand::Reg(*reg), Operand::Reg(twin))),
            );
        }
    }
    if twins.is_empty() {
        return false;
    }
    ssa.operands_mut().for_each(|operand| *operand = twins.get(operand).copied().unwrap_or(*operand));
    ssa.phis.values_mut().for_each(|phis| phis.retain(|phi| !twins.contains_key(&phi.result.into())));
    true
}

fn bypass_empty_blocks(ssa: &mut Ssa, made_jump: &mut bool) -> bool {
    let mut any = false;
    // From the last, so that a chain of empty blocks is gone in one sweep.
    for from in ssa.code.blocks.keys().rev() {
        for index in 0..ssa.code.blocks[from].targets.len() {
            let Some(&empty) = ssa.code.blocks[from].targets.get(index) else { break };
            let data = &ssa.code.blocks[empty];
            if data.insts[0].op != Op::Jump || !ssa.phis[empty].is_empty() || data.targets[0] == empty {
                continue;
            }
            let to = data.targets[0];
            if !ssa.code.blocks[from].targets.contains(&to) {
                ssa.phis[to].iter_mut().for_each(|phi| phi.inputs.push((from, phi.input(empty))));
            } else if ssa.phis[to].iter().any(|phi| phi.input(from) != phi.input(empty)) {
                continue;
            }
            ssa.retarget(from, empty, to);
            any = true;
            let data = &mut ssa.code.blocks[from];
            if data.targets.len() > 1 && data.targets.iter().all(|&target| target == to) {
                let last = data.insts.len() - 1;
                data.insts[last] = Inst::jump().at(data.insts[last].loc);
                data.targets.truncate(1);
                *made_jump = true;
            }
        }
    }
    any
}

fn merge_blocks(ssa: &mut Ssa) -> bool {
    let before = predecessors(&ssa.code);
    let mut any = false;
    for block in ssa.code.blocks.keys() {
        let is_absorbed =
            |ssa: &Ssa, next: Block| next != block && before[next].len() == 1 && ssa.phis[next].is_empty();
        while let [next] = ssa.code.blocks[block].targets[..]
            && ssa.code.blocks[block].terminator().op == Op::Jump
            && is_absorbed(ssa, next)
        {
            let absorbed = std::mem::take(&mut ssa.code.blocks[next]);
            absorbed.targets.iter().for_each(|&target| ssa.rename_predecessor(target, next, block));
            let data = &mut ssa.code.blocks[block];
            data.insts.pop();
            data.insts.extend(absorbed.insts);
            data.targets = absorbed.targets;
            any = true;
        }
    }
    any
}
