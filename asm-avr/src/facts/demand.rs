//! Which bytes of each value are needed. Every byte that is needed is computed exactly.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::{FuncId, Inst, Op, Operand, Reg};
use riftvm_ir::Ssa;
use riftvm_opt::Program;
use smallvec::SmallVec;

use super::{Fact, Facts};
use crate::calls::Calls;

/// Where a byte of a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Also stands for a byte that nothing needs.
    Known(u8),
    Own,
    /// A copy of the sign of the byte with this number.
    Sign(usize),
}

pub type Parts = SmallVec<[Part; 8]>;

/// A bit for each byte.
type Mask = u8;
const ALL: Mask = 0xFF;
const ADDRESS: Mask = 0b11;

fn parts(fact: Fact, wanted: Mask) -> Parts {
    let (size, signed) = (fact.ty.bytes() as usize, fact.signed_bytes());
    let part = |index: usize, wanted: Mask| match fact.byte(index) {
        Some(value) => Part::Known(value),
        None if wanted >> index & 1 == 0 => Part::Known(0),
        None if index >= signed => Part::Sign(signed - 1),
        None => Part::Own,
    };
    let needs_sign = (signed..size).any(|index| matches!(part(index, wanted), Part::Sign(_)));
    (0..size).map(|index| part(index, wanted | Mask::from(needs_sign) << (signed - 1))).collect()
}

fn own(fact: Fact, wanted: Mask) -> Mask {
    if wanted == 0 {
        return 0;
    }
    parts(fact, wanted).iter().rev().fold(0, |mask, &part| mask << 1 | Mask::from(part == Part::Own))
}

pub struct Demand<'f> {
    facts: &'f Facts<'f>,
    calls: &'f Calls,
    values: SecondaryMap<FuncId, SecondaryMap<Reg, Mask>>,
    results: SecondaryMap<FuncId, Vec<Mask>>,
    is_stale: SecondaryMap<FuncId, bool>,
}

impl<'f> Demand<'f> {
    pub fn new(program: &Program, calls: &'f Calls, facts: &'f Facts<'f>) -> Demand<'f> {
        let mut demand = Demand {
            facts,
            calls,
            values: SecondaryMap::new(),
            results: SecondaryMap::new(),
            is_stale: SecondaryMap::new(),
        };
        let bodies = || calls.top_down().filter_map(|id| Some((id, program.bodies[id].as_ref()?)));
        for (id, ssa) in bodies() {
            demand.is_stale[id] = true;
            demand.results[id] = vec![if calls.is_value(id) { ALL } else { 0 }; ssa.code.signature.results.len()];
        }
        while bodies().any(|(id, _)| demand.is_stale[id]) {
            for (id, ssa) in bodies() {
                while std::mem::take(&mut demand.is_stale[id]) {
                    demand.pass(id, ssa);
                }
            }
        }
        demand
    }

    pub fn parts(&self, id: FuncId, reg: Reg) -> Parts {
        parts(self.facts.of(id).of(reg), self.values[id][reg])
    }

    /// How each argument is passed. Function values take and give every byte.
    pub fn params(&self, id: FuncId, count: usize) -> Vec<Parts> {
        let wanted = |reg: Reg| if self.calls.is_value(id) { ALL } else { self.values[id][reg] };
        (0..count).map(Reg::new).map(|reg| parts(self.facts.of(id).of(reg), wanted(reg))).collect()
    }

    pub fn results(&self, id: FuncId) -> Vec<Parts> {
        let widen = |fact: Fact| if self.calls.is_value(id) { Fact::any(fact.ty) } else { fact };
        self.facts
            .of(id)
            .results
            .iter()
            .zip(&self.results[id])
            .map(|(&fact, &wanted)| parts(widen(fact), wanted))
            .collect()
    }

    fn own(&self, id: FuncId, reg: Reg) -> Mask {
        own(self.facts.of(id).of(reg), self.values[id][reg])
    }

    fn want(&mut self, id: FuncId, operand: Operand, bytes: Mask) {
        if let Some(reg) = operand.reg().filter(|&reg| bytes & !self.values[id][reg] != 0) {
            self.values[id][reg] |= bytes;
            self.is_stale[id] = true;
        }
    }

    fn pass(&mut self, id: FuncId, ssa: &Ssa) {
        let params = |demand: &Self| ssa.code.params().map(|param| demand.values[id][param]).collect::<Vec<_>>();
        let before = params(self);
        for &block in self.facts.of(id).cfg.order.iter().rev() {
            ssa.code.blocks[block].insts.iter().rev().for_each(|inst| self.inst(id, inst));
            for phi in &ssa.phis[block] {
                let bytes = self.own(id, phi.result);
                phi.inputs.iter().for_each(|&(_, input)| self.want(id, input, bytes));
            }
        }
        if params(self) != before {
            self.calls.callers(id).iter().for_each(|&caller| self.is_stale[caller] = true);
        }
    }

    fn inst(&mut self, id: FuncId, inst: &Inst) {
        if let Some(callee) = inst.callee().filter(|&callee| self.facts.get(callee).is_some()) {
            for (index, &argument) in inst.args.iter().enumerate() {
                self.want(id, argument, self.own(callee, Reg::new(index)));
            }
            for (index, &result) in inst.results.iter().enumerate() {
                let bytes = self.own(id, result);
                self.is_stale[callee] |= bytes & !self.results[callee][index] != 0;
                self.results[callee][index] |= bytes;
            }
            return;
        }
        let needed = inst.results.first().map_or(0, |&result| self.own(id, result));
        for (index, &operand) in inst.args.iter().enumerate() {
            let bytes = match inst.op {
                Op::Ret if self.calls.is_value(id) => ALL,
                Op::Ret => own(self.facts.of(id).results[index], self.results[id][index]),
                _ => of_operand(inst, index, needed),
            };
            self.want(id, operand, bytes);
        }
    }
}

/// The bytes of an operand that these bytes of the result depend on.
fn of_operand(inst: &Inst, index: usize, needed: Mask) -> Mask {
    let and_below = Mask::MAX.checked_shr(needed.leading_zeros()).unwrap_or(0);
    let top = 1 << (inst.input_type().bytes() - 1);
    let count = || inst.args[1].imm().map(|count| count as u32 % inst.ty.bits());
    match inst.op {
        Op::Store | Op::Load if index < 2 => ADDRESS,
        Op::CallIndirect if index == 0 => ADDRESS,
        op if op.is_division() && index == 1 => ALL,
        op if op.is_pure() && needed == 0 => 0,
        Op::Add | Op::Sub | Op::Mul => and_below,
        Op::And | Op::Or | Op::Xor | Op::Zext | Op::Trunc => needed,
        Op::Select if index >= 2 => needed,
        Op::Sext => needed | if needed >= top { top } else { 0 },
        Op::Shl | Op::ShrU | Op::ShrS | Op::Rotl if index == 1 => 1,
        Op::Shl => count().map_or(and_below, |count| needed >> (count / 8) | needed >> count.div_ceil(8).min(7)),
        Op::ShrU | Op::ShrS => count().map_or(ALL, |count| {
            let bytes = u16::from(needed) << (count / 8) | u16::from(needed) << count.div_ceil(8);
            bytes as Mask | if bytes >= top.into() { top } else { 0 }
        }),
        _ => ALL,
    }
}
