//! Recognises a counted loop: one whose only way out compares a variable, stepped by a constant, with a bound.

use riftvm_bytecode::flow::{Cfg, LoopId, Loops};
use riftvm_bytecode::{Block, Cond, Op, Operand, Reg, Type, eval};
use riftvm_ir::Ssa;

/// `do { ...; counter += step } while counter cond bound`
pub struct Counted {
    pub preheader: Block,
    pub header: Block,
    pub latch: Block,
    pub exit: Block,
    pub counter: Reg,
    pub ty: Type,
    pub start: Operand,
    pub step: u64,
    pub cond: Cond,
    pub bound: Operand,
}

impl Counted {
    /// The loop must be innermost, and have a preheader.
    pub fn find(ssa: &Ssa, cfg: &Cfg, loops: &Loops, id: LoopId) -> Option<Counted> {
        let found = Some(&loops.all[id]).filter(|found| found.is_innermost)?;
        let &[preheader, latch] = &cfg.predecessors[found.header][..] else { return None };
        let (data, header) = (&ssa.code.blocks[latch], found.header);
        let (branch, repeats_first) = (data.terminator(), data.targets[0] == header);
        let cond = if repeats_first { branch.cond() } else { branch.cond()?.inverted() }?;
        let exit = Some(data.targets[usize::from(repeats_first)]).filter(|&exit| !loops.contains(id, exit))?;

        let inside = || found.own_blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts);
        let is_inside = |reg: Reg| {
            let mut phis = found.own_blocks.iter().flat_map(|&block| &ssa.phis[block]);
            inside().any(|inst| inst.results.contains(&reg)) || phis.any(|phi| phi.result == reg)
        };
        [(cond, 0), (cond.swapped(), 1)].into_iter().find_map(|(cond, side)| {
            let (next, bound) = (branch.args[side], branch.args[1 - side]);
            let phi = ssa.phis[header].iter().find(|phi| phi.input(latch) == next)?;
            let add = inside()
                .find(|inst| inst.op == Op::Add && next == inst.result().into() && inst.args[0] == phi.result.into())?;
            let (counter, start, step) = (phi.result, phi.input(preheader), add.args[1].imm()?);
            (!bound.reg().is_some_and(is_inside)).then_some(Counted {
                preheader,
                header,
                latch,
                exit,
                counter,
                ty: add.ty,
                start,
                step,
                cond,
                bound,
            })
        })
    }

    /// The most passes that the loop can make, if that is known and is at most `limit`.
    pub fn passes(&self, limit: usize) -> Option<usize> {
        let (start, bound) = (self.start.imm()?, self.bound.imm()?);
        (1..=limit).find(|&passes| {
            !eval::compare(self.cond, self.ty, start.wrapping_add(self.step.wrapping_mul(passes as u64)), bound)
        })
    }

    /// Whether it is a single block that counts up to a bound.
    pub fn is_simple(&self) -> bool {
        self.header == self.latch
            && matches!(self.cond, Cond::LtU | Cond::LtS)
            && (1..=1024).contains(&self.step)
            && self.ty.bits() >= 32
    }
}
