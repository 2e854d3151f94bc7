//! Finds the facts, starting from "no value at all" and growing until nothing changes.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::op::Class;
use riftvm_bytecode::{Block, Form, FuncId, Inst, Op, Operand, Reg, Type};
use riftvm_ir::{Phi, Ssa};
use riftvm_opt::Program;
use rustc_hash::FxHashMap;

use super::{Fact, Facts, FunctionFacts, edge_guards};
use crate::calls::Calls;

/// Something that a cycle may go through.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Meeting {
    Reg(Reg),
    Result(usize),
}

#[derive(Clone, Default)]
struct Progress {
    is_stale: bool,
    /// How many passes over the function have begun.
    pass: u32,
    /// The pass in which each register last changed.
    changed_in: SecondaryMap<Reg, u32>,
    growths: FxHashMap<Meeting, u32>,
}

struct Solver<'f, 'a> {
    facts: &'f mut Facts<'a>,
    calls: &'f Calls,
    progress: SecondaryMap<FuncId, Progress>,
}

pub fn solve(facts: &mut Facts<'_>, program: &Program, calls: &Calls) {
    let mut solver = Solver { facts, calls, progress: SecondaryMap::new() };
    let bodies = || calls.top_down().filter_map(|id| Some((id, program.bodies[id].as_ref()?)));
    for (id, ssa) in bodies() {
        solver.progress[id].is_stale = true;
        for param in ssa.code.params().filter(|_| calls.is_value(id)) {
            solver.facts.of_mut(id).values[param.index()] = Fact::any(ssa.code.regs[param]);
        }
    }
    while bodies().any(|(id, _)| solver.progress[id].is_stale) {
        for (id, ssa) in bodies() {
            while std::mem::take(&mut solver.progress[id].is_stale) {
                solver.pass(id, ssa);
            }
        }
    }
}

impl Solver<'_, '_> {
    fn pass(&mut self, id: FuncId, ssa: &Ssa) {
        self.progress[id].pass += 1;
        for rank in 0..self.facts.of(id).cfg.order.len() {
            let block = self.facts.of(id).cfg.order[rank];
            for phi in &ssa.phis[block] {
                self.phi(id, ssa, block, phi);
            }
            for inst in &ssa.code.blocks[block].insts {
                match inst.op {
                    Op::Call => self.call(id, ssa, block, inst),
                    Op::Ret => self.ret(id, block, inst),
                    _ if !inst.results.is_empty() && self.has_news(id, &inst.args) => {
                        for &result in &inst.results {
                            let fact = evaluate(self.facts.of(id), inst, ssa.code.regs[result], block);
                            self.set(id, result, fact);
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// Whether an operand, or something that it is compared with, changed since the last pass began.
    fn has_news(&self, id: FuncId, operands: &[Operand]) -> bool {
        let (progress, facts) = (&self.progress[id], self.facts.of(id));
        let is_new = |reg: Reg| progress.changed_in[reg] + 1 >= progress.pass;
        let is_guard_new = |reg: Reg| facts.guards[reg].iter().filter_map(|guard| guard.other.reg()).any(is_new);
        progress.pass == 1
            || operands.iter().filter_map(|operand| operand.reg()).any(|reg| is_new(reg) || is_guard_new(reg))
    }

    fn set(&mut self, id: FuncId, reg: Reg, fact: Fact) {
        if std::mem::replace(&mut self.facts.of_mut(id).values[reg.index()], fact) != fact {
            let progress = &mut self.progress[id];
            (progress.changed_in[reg], progress.is_stale) = (progress.pass, true);
        }
    }

    /// Adds to a fact, in ever larger steps.
    fn grow(&mut self, id: FuncId, meeting: Meeting, old: Fact, more: Fact, limits: &[i128]) -> Fact {
        let grown = old.join(more);
        if grown == old {
            return old;
        }
        let growths = self.progress[id].growths.entry(meeting).or_default();
        *growths += 1;
        match *growths {
            ..=4 => grown,
            5..=12 => old.widen(grown, limits),
            13..=32 => old.widen(grown, &[]),
            _ => Fact::any(old.ty),
        }
    }

    fn phi(&mut self, id: FuncId, ssa: &Ssa, block: Block, phi: &Phi) {
        let (facts, ty) = (self.facts.of(id), ssa.code.regs[phi.result]);
        let inputs = phi.inputs.iter().map(|&(from, input)| facts.along(ssa, input, ty, from, block));
        let mut fact = inputs.fold(Fact::none(ty), Fact::join);
        let old = facts.of(phi.result);
        if facts.cfg.starts_cycle(block) {
            let limits = if old.join(fact) == old { Vec::new() } else { limits(facts, ssa, block, phi) };
            fact = self.grow(id, Meeting::Reg(phi.result), old, fact, &limits);
        }
        self.set(id, phi.result, fact);
    }

    fn call(&mut self, id: FuncId, ssa: &Ssa, block: Block, inst: &Inst) {
        let Some(callee) = inst.callee().filter(|&callee| self.facts.get(callee).is_some()) else {
            return inst.results.iter().for_each(|&result| self.set(id, result, Fact::any(ssa.code.regs[result])));
        };
        for (index, &argument) in inst.args.iter().enumerate() {
            let (param, old) = (Reg::new(index), self.facts.of(callee).values[index]);
            let passed = self.facts.of(id).at(argument, old.ty, block);
            let grown = self.grow(callee, Meeting::Reg(param), old, passed, &[]);
            self.set(callee, param, grown);
        }
        for (index, &result) in inst.results.iter().enumerate() {
            self.set(id, result, self.facts.of(callee).results[index]);
        }
    }

    fn ret(&mut self, id: FuncId, block: Block, inst: &Inst) {
        for (index, &value) in inst.args.iter().enumerate() {
            let old = self.facts.of(id).results[index];
            let grown = self.grow(id, Meeting::Result(index), old, self.facts.of(id).at(value, old.ty, block), &[]);
            if grown != old {
                self.facts.of_mut(id).results[index] = grown;
                self.calls.callers(id).iter().for_each(|&caller| self.progress[caller].is_stale = true);
            }
        }
    }
}

/// Where a loop's variable is likely to stop: next to whatever it is compared with.
fn limits(facts: &FunctionFacts<'_>, ssa: &Ssa, block: Block, phi: &Phi) -> Vec<i128> {
    let regs = || phi.inputs.iter().filter_map(|(_, input)| input.reg()).chain([phi.result]);
    let on_edges = phi.inputs.iter().flat_map(|&(from, _)| edge_guards(ssa, from, block));
    let on_edges = on_edges.filter(|&(reg, _)| regs().any(|own| own == reg)).map(|(_, guard)| guard);
    let guards = regs().flat_map(|reg| facts.guards[reg].iter().copied()).chain(on_edges);
    let bounds =
        guards.map(|guard| facts.anywhere(guard.other, ssa.code.regs[phi.result]).bounds(guard.cond.is_signed()));
    bounds.flat_map(|(low, high)| [low, low + 1, high - 1, high]).collect()
}

fn evaluate(facts: &FunctionFacts<'_>, inst: &Inst, ty: Type, block: Block) -> Fact {
    let arg = |index: usize| facts.at(inst.args[index], inst.input_type(), block);
    match (inst.op, inst.op.form()) {
        (_, Form::Binary(Class::Int)) => arg(0).binary(inst.op, arg(1)),
        (Op::Zext | Op::Sext | Op::Trunc, _) => arg(0).convert(inst.op, ty),
        (Op::Cmp, _) => Fact::between(ty, 0, 1),
        (Op::Select, _) => facts.at(inst.args[2], ty, block).join(facts.at(inst.args[3], ty, block)),
        _ => Fact::any(ty),
    }
}
