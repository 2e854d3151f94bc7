//! Removes instructions and phis whose results nothing needs, and slots that nothing names.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Inst, Op, Operand, Reg, SlotId};
use riftvm_ir::{Phi, Ssa};

use crate::Tuning;

/// Whether running the instruction when it was not asked for could never be noticed.
pub fn is_harmless(inst: &Inst) -> bool {
    inst.op.is_pure() && !(inst.op.is_division() && inst.args[1].imm().is_none_or(|divisor| divisor == 0))
}

/// A load from a wild address must trap, even if its value is not used.
fn is_needed(inst: &Inst, tuning: &Tuning) -> bool {
    match inst.access() {
        Some(access) if inst.op == Op::Load && !access.volatile => {
            let is_near =
                matches!(inst.args[0], Operand::Data(_, 0..4096) | Operand::Slot(_, 0..4096)) && access.offset == 0;
            !(is_near && inst.args[1] == Operand::ZERO || tuning.for_chip && inst.args[0].is_symbol())
        }
        _ => !is_harmless(inst),
    }
}

/// What must be kept if a register is.
#[derive(Clone, Copy)]
enum Source<'a> {
    Inst(&'a Inst),
    Phi(&'a Phi),
    Settled,
}

pub fn remove(ssa: &mut Ssa, tuning: &Tuning) {
    let mut is_live = vec![false; ssa.code.regs.len()];
    let mut sources: Vec<Source<'_>> = vec![Source::Settled; is_live.len()];
    let mut pending: Vec<Reg> = Vec::new();
    ssa.phis.values().flatten().for_each(|phi| sources[phi.result.index()] = Source::Phi(phi));
    for inst in ssa.code.insts() {
        if is_needed(inst, tuning) {
            pending.extend(inst.uses());
        } else {
            sources[inst.result().index()] = Source::Inst(inst);
        }
    }
    while let Some(reg) = pending.pop() {
        is_live[reg.index()] = true;
        match std::mem::replace(&mut sources[reg.index()], Source::Settled) {
            Source::Inst(inst) => pending.extend(inst.uses()),
            Source::Phi(phi) => pending.extend(phi.inputs.iter().filter_map(|(_, input)| input.reg())),
            Source::Settled => {}
        }
    }
    ssa.phis.values_mut().for_each(|phis| phis.retain(|phi| is_live[phi.result.index()]));
    for block in ssa.code.blocks.values_mut() {
        block.insts.retain(|inst| inst.results.iter().any(|reg| is_live[reg.index()]) || is_needed(inst, tuning));
    }
    if !ssa.code.slots.is_empty() {
        drop_unused_slots(ssa);
    }
}

fn drop_unused_slots(ssa: &mut Ssa) {
    let old = std::mem::take(&mut ssa.code.slots);
    let mut kept = PrimaryMap::new();
    let mut numbers = SecondaryMap::<SlotId, Option<SlotId>>::new();
    for operand in ssa.operands_mut() {
        if let Operand::Slot(slot, _) = operand {
            *slot = *numbers[*slot].get_or_insert_with(|| kept.push(old[*slot]));
        }
    }
    ssa.code.slots = kept;
}
