//! Writes the facts back into the code: values that can be only one number, comparisons that can go
//! only one way, and signed operations on numbers that are never negative.

use riftvm_bytecode::{Cond, Detail, Op, Operand, Type};
use riftvm_ir::Ssa;

use crate::facts::FunctionFacts;

pub fn refine(ssa: &mut Ssa, facts: &FunctionFacts<'_>) -> bool {
    let mut changed = false;
    for (block, data) in ssa.code.blocks.iter_mut() {
        for inst in data.insts.iter_mut().filter(|inst| inst.ty.is_int() && inst.input_type().is_int()) {
            let fact = |index: usize| facts.at(inst.args[index], inst.input_type(), block);
            let is_natural = |index: usize| fact(index).is_natural() && !fact(index).is_none();
            let unsigned = match inst.op {
                Op::DivS if is_natural(0) && is_natural(1) => Op::DivU,
                Op::RemS if is_natural(0) && is_natural(1) => Op::RemU,
                Op::ShrS if is_natural(0) => Op::ShrU,
                Op::Sext if is_natural(0) => Op::Zext,
                op => op,
            };
            if let Some(holds) = inst.cond().and_then(|cond| fact(0).decides(cond, fact(1))) {
                inst.detail = Detail::Cond(if holds { Cond::Eq } else { Cond::Ne });
                inst.args[..2].fill(Operand::ZERO);
                changed = true;
            }
            changed |= std::mem::replace(&mut inst.op, unsigned) != unsigned;
        }
    }
    let is_int: Vec<bool> = ssa.code.regs.values().copied().map(Type::is_int).collect();
    for operand in ssa.operands_mut() {
        if let Some(value) =
            operand.reg().filter(|reg| is_int[reg.as_u32() as usize]).and_then(|reg| facts.of(reg).value())
        {
            *operand = Operand::Imm(value);
            changed = true;
        }
    }
    changed
}
