//! Which bits of a value can be 1.

use cranelift_entity::EntityRef;
use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Block, Cond, Inst, Op, Operand, Type};
use riftvm_ir::{Phi, Ssa};

/// Every bit up to the highest one of `value`.
pub fn smear(value: u64) -> u64 {
    u64::MAX.checked_shr(value.leading_zeros()).unwrap_or(0)
}

pub fn of_operand(ones: &[u64], operand: Operand) -> u64 {
    match operand {
        Operand::Reg(reg) => ones[reg.index()],
        Operand::Imm(bits) => bits,
        _ => u64::MAX,
    }
}

/// The bits that the result of an instruction can have, given those of its operands.
pub fn of_result(op: Op, ty: Type, from: Type, args: &[Operand], ones: &[u64]) -> u64 {
    let arg = |index: usize| of_operand(ones, args[index]) & from.mask();
    let count = || args[1].imm().map(|count| count as u32 & (ty.bits() - 1));
    let above = |zeros: u32| u64::MAX.checked_shl(zeros).unwrap_or(0);
    let bound = |largest: Option<u64>| largest.map_or(u64::MAX, smear);
    let result = match op {
        Op::Cmp => return 1,
        Op::Select => return of_operand(ones, args[2]) | of_operand(ones, args[3]),
        Op::And => arg(0) & arg(1),
        Op::Or | Op::Xor => arg(0) | arg(1),
        Op::Add if arg(0) & arg(1) == 0 => arg(0) | arg(1),
        Op::Add => bound(arg(0).checked_add(arg(1))) & above((arg(0) | arg(1)).trailing_zeros()),
        Op::Mul => bound(arg(0).checked_mul(arg(1))) & above(arg(0).trailing_zeros() + arg(1).trailing_zeros()),
        Op::DivU => smear(arg(0) / args[1].imm().unwrap_or(1).max(1)),
        Op::RemU => smear(arg(0).min(arg(1).saturating_sub(1))),
        Op::Shl => count().map_or(u64::MAX, |count| arg(0) << count),
        Op::ShrU => count().map_or(smear(arg(0)), |count| arg(0) >> count),
        Op::Zext | Op::Trunc => arg(0),
        Op::Load => u64::MAX,
        _ => return if op.is_pure() { ty.mask() } else { u64::MAX },
    };
    result & ty.mask()
}

/// For a phi that steps by 1 only while it is below a bound: where it starts, and the most that it can step to.
fn counter_limit(ssa: &Ssa, cfg: &Cfg, header: Block, phi: &Phi, ones: &[u64]) -> Option<(Operand, u64)> {
    let (data, counter) = (&ssa.code.blocks[header], Operand::Reg(phi.result));
    let (test, &[entrance, latch]) = (data.terminator(), &cfg.predecessors[header][..]) else { return None };
    let side = usize::from(matches!(test.cond()?, Cond::GeU | Cond::GeS));
    let (below, bound) = (data.targets[side], of_operand(ones, test.args[1]));
    let is_step = |inst: &Inst| {
        inst.op == Op::Add && inst.args[..] == [counter, Operand::Imm(1)] && phi.input(latch) == inst.result().into()
    };
    let is_guarded = test.args[0] == counter
        && data.targets[1 - side] != below
        && cfg.predecessors[below].len() == 1
        && cfg.dominates(below, latch);
    let most = match test.cond()? {
        Cond::LtU | Cond::GeU => bound,
        Cond::LtS | Cond::GeS => bound & (test.ty.sign_bit() - 1),
        _ => return None,
    };
    (is_guarded && ssa.code.blocks[latch].insts.iter().any(is_step)).then(|| (phi.input(entrance), most))
}

/// The bits that each register can have. Around loops it starts from none and grows, and a phi
/// that keeps growing is given all.
pub fn analyse(ssa: &Ssa, cfg: &Cfg) -> Vec<u64> {
    const PATIENT_ROUNDS: u32 = 2;
    const MOST_ROUNDS: u32 = 8;
    let regs = &ssa.code.regs;
    let unknown = || regs.values().map(|ty| ty.mask()).collect();
    if !cfg.order.iter().any(|&block| cfg.starts_cycle(block) && !ssa.phis[block].is_empty()) {
        return unknown();
    }
    let mut ones = vec![0; regs.len()];
    ssa.code.params().for_each(|param| ones[param.index()] = regs[param].mask());
    for round in 0..MOST_ROUNDS {
        let mut grew = false;
        for &block in &cfg.order {
            for phi in &ssa.phis[block] {
                let (old, mut mask) = (ones[phi.result.index()], regs[phi.result].mask());
                if let Some((start, cap)) = counter_limit(ssa, cfg, block, phi, &ones) {
                    mask &= smear(cap | of_operand(&ones, start));
                }
                let new = phi.inputs.iter().fold(old, |all, &(_, input)| all | of_operand(&ones, input)) & mask;
                let is_growing = new != old && cfg.starts_cycle(block);
                ones[phi.result.index()] = if is_growing && round >= PATIENT_ROUNDS { mask } else { new };
                grew |= is_growing;
            }
            for inst in &ssa.code.blocks[block].insts {
                for &reg in &inst.results {
                    ones[reg.index()] |=
                        of_result(inst.op, inst.ty, inst.input_type(), &inst.args, &ones) & regs[reg].mask();
                }
            }
        }
        if !grew && round > 0 {
            return ones;
        }
    }
    unknown()
}
