//! Removes instructions and phis whose results nothing needs, and slots that nothing names.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Inst, Op, Operand, Reg, SlotId};
use riftvm_ir::{Phi, Ssa};

/// Whether running the instruction when it was not asked for could never be noticed.
pub fn is_harmless(inst: &Inst) -> bool {
    inst.op.is_pure() && !(inst.op.is_division() && inst.args[1].imm().is_none_or(|divisor| divisor == 0))
}

/// Whether it is a load from an object or a slot, which in a valid program cannot trap.
pub fn is_safe_load(inst: &Inst) -> bool {
    let is_near = matches!(inst.args.first(), Some(Operand::Data(_, -4096..4096) | Operand::Slot(_, -4096..4096)));
    is_plain_load(inst) && is_near
}

pub fn is_plain_load(inst: &Inst) -> bool {
    inst.op == Op::Load && inst.access().is_some_and(|access| !access.volatile && access.offset.unsigned_abs() < 4096)
}

/// A load from a wild address must trap, even if its value is not used.
fn is_needed(inst: &Inst) -> bool {
    !is_harmless(inst) && !is_safe_load(inst)
}

/// What must be kept if a register is.
#[derive(Clone, Copy)]
enum Source<'a> {
    Inst(&'a Inst),
    Phi(&'a Phi),
    Settled,
}

pub fn remove(ssa: &mut Ssa) {
    let mut is_live = vec![false; ssa.code.regs.len()];
    let mut sources: Vec<Source<'_>> = vec![Source::Settled; is_live.len()];
    let mut pending: Vec<Reg> = Vec::new();
    ssa.phis.values().flatten().for_each(|phi| sources[phi.result.index()] = Source::Phi(phi));
    for inst in ssa.code.insts() {
        if is_needed(inst) {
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
        let is_used = |inst: &Inst| inst.results.iter().any(|reg| is_live[reg.index()]);
        // One access through a pointer is enough to show that it is wild.
        let mut tried: Vec<Operand> = Vec::new();
        block.insts.retain(|inst| {
            let is_repeat = is_plain_load(inst) && tried.iter().rev().take(4).any(|&base| base == inst.args[0]);
            if inst.access().is_some_and(|access| access.offset.unsigned_abs() < 4096)
                && inst.args[0].reg().is_some()
                && !is_repeat
            {
                tried.push(inst.args[0]);
            }
            is_used(inst) || (is_needed(inst) && !is_repeat)
        });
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
