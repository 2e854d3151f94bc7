//! What it costs to give each variable each place, in the units of `Code::cost`.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use super::live::{self, Spans};
use crate::compile::Context;
use crate::isa::{Alu, R, Set};
use crate::machine::{Convention, WORD_COST, frequency};
use crate::mir::{Address, Function, Inst, Op, Src, Var};

pub type Cost = i64;

/// The wishes of a variable, or of several that share a place.
#[derive(Clone, Default)]
pub struct Wishes {
    pub spans: Spans,
    /// The cost of each register, beyond that of the best.
    pub registers: [Cost; 32],
    pub spill: Cost,
    /// What keeping a pointer register from the accesses that it lives through may cost.
    pub crowding: Cost,
    /// Variables that it is copied to or from, and the cost if they are elsewhere.
    pub copies: SmallVec<[(Var, Cost); 2]>,
}

impl Wishes {
    pub fn absorb(&mut self, other: &Wishes) {
        live::merge(&mut self.spans, &other.spans);
        self.registers.iter_mut().zip(other.registers).for_each(|(cost, more)| *cost += more);
        self.spill += other.spill;
        self.crowding += other.crowding;
        self.copies.extend_from_slice(&other.copies);
    }

    fn prefer(&mut self, good: Set, cost: Cost) {
        (Set::REGISTERS - good).registers().for_each(|register| self.registers[register.index()] += cost);
    }
}

pub struct Costs {
    pub vars: SecondaryMap<Var, Wishes>,
    /// A low and a high byte, and the cost if they are not a pair of registers.
    pub pairs: Vec<(Var, Var, Cost)>,
    pub points: usize,
    last_product: Vec<Var>,
}

/// The cost of one more instruction of one cycle, and of two.
#[derive(Clone, Copy)]
struct Weight {
    fast: Cost,
    slow: Cost,
}

/// An instruction that is dear to live through.
struct Hazard<'a> {
    point: u32,
    inst: &'a Inst,
    weight: Weight,
    /// For a call; a memory access has none.
    convention: Option<Convention>,
}

impl Costs {
    pub fn new(function: &Function, context: &Context<'_>) -> Costs {
        let mut costs = Costs { vars: SecondaryMap::new(), pairs: Vec::new(), points: 0, last_product: Vec::new() };
        for (var, spans) in live::ranges(function).iter_mut() {
            costs.vars[var].spans = std::mem::take(spans);
        }
        let mut hazards = Vec::new();
        for block in function.blocks.values() {
            let (size, runs) = (WORD_COST as Cost, frequency(block.depth) as Cost);
            let weight = Weight { fast: 2 * (size + runs), slow: 2 * (size + 2 * runs) };
            for inst in &block.insts {
                let convention = if let Op::Call(callee) = &inst.op { Some(context.convention(callee)) } else { None };
                costs.weigh(inst, weight, convention.as_ref().or(context.fixed.as_ref()));
                let is_indirect =
                    matches!(inst.op, Op::Load { address, .. } | Op::Store { address, .. } if address.operands() > 0);
                if is_indirect || convention.is_some() {
                    hazards.push(Hazard { point: costs.points as u32, inst, weight, convention });
                }
                costs.points += 2;
            }
        }
        costs.vars.iter_mut().for_each(|(var, wishes)| weigh_hazards(var, wishes, &hazards));
        for &(low, high) in &function.pairs {
            let copied = |var: Var| costs.vars[var].copies.iter().map(|&(_, cost)| cost).max().unwrap_or(0);
            let cost = copied(low).min(copied(high)).max(2 * WORD_COST as Cost) / 2;
            if !costs.vars[low].spans.is_empty() && !costs.vars[high].spans.is_empty() {
                costs.pairs.push((low, high, cost));
            }
        }
        costs
    }

    fn weigh(&mut self, inst: &Inst, weight: Weight, convention: Option<&Convention>) {
        if !matches!(inst.op, Op::Move) {
            inst.defs.iter().copied().chain(inst.used_vars()).for_each(|var| self.vars[var].spill += weight.slow);
        }
        let defs = || inst.defs.iter().copied().map(Src::Var);
        let needs_ldi = |source: Src| source.var().is_none() && source != Src::ZERO;
        match (&inst.op, convention) {
            (Op::Move, _) => {
                for (&to, &from) in inst.defs.iter().zip(&inst.uses) {
                    // A copy on an edge may cost a jump as well.
                    self.copy(to, from, weight.fast + 1);
                    if needs_ldi(from) {
                        self.vars[to].prefer(Set::UPPER, weight.fast);
                        self.vars[to].spill += weight.slow;
                    }
                }
            }
            (&Op::Alu(op), _) => {
                let worked_on = inst.defs.first().copied().map_or(inst.uses[0], Src::Var);
                if (op.has_immediate_form() && needs_ldi(inst.uses[1])) || needs_ldi(inst.uses[0]) {
                    self.prefer(worked_on, Set::UPPER, weight.fast);
                }
                if let Some(&result) = inst.defs.first() {
                    self.copy(result, inst.uses[0], weight.fast);
                    // A product is best added straight from `r0` and `r1`.
                    let is_product = inst.uses[1].var().is_some_and(|var| self.last_product.contains(&var));
                    if op.is_commutative() && inst.uses[0] != inst.uses[1] && !is_product {
                        self.copy(result, inst.uses[1], weight.fast - 1);
                    }
                    if op == Alu::Sbc && inst.uses[1].var().is_none() {
                        // `adiw` and `sbiw` save a word.
                        self.vars[result].prefer([25, 27, 29, 31].map(R).into_iter().collect(), WORD_COST as Cost);
                    }
                }
            }
            (Op::Unary(_), _) => self.copy(inst.defs[0], inst.uses[0], weight.fast),
            (Op::Borrow, _) => self.copy(inst.defs[0], inst.uses[0], 1),
            (&Op::Mul { is_signed }, _) => {
                self.last_product = inst.defs.to_vec();
                self.pairs.push((inst.defs[0], inst.defs[1], weight.fast / 2));
                inst.uses.iter().filter(|_| is_signed).for_each(|&factor| self.prefer(factor, Set::UPPER, weight.fast));
            }
            (Op::FrameAddress(_), _) => {
                self.pairs.push((inst.defs[0], inst.defs[1], weight.fast));
                defs().for_each(|byte| self.prefer(byte, Set::UPPER, weight.fast));
            }
            (&(Op::Load { address, .. } | Op::Store { address, .. }), _) if address.operands() > 0 => {
                self.weigh_access(inst, address, weight);
            }
            (Op::Call(_), Some(convention)) => {
                self.pin(inst.uses.iter().copied(), &convention.params, weight);
                self.pin(defs(), &convention.results, weight);
            }
            (Op::Enter, Some(convention)) => self.pin(defs(), &convention.params, weight),
            (Op::Return, Some(convention)) => self.pin(inst.uses.iter().copied(), &convention.results, weight),
            // Callers load constants into arguments, and nothing is passed in Y.
            (Op::Enter | Op::Return, None) => {
                for byte in defs().chain(inst.uses.iter().copied()) {
                    self.prefer(byte, Set::UPPER, WORD_COST as Cost);
                    self.prefer(byte, Set::REGISTERS - R::Y.pair(), weight.fast);
                }
            }
            (Op::Stop, _) => self.prefer(inst.uses[0], R::STATUS.set(), weight.fast),
            _ => {}
        }
    }

    fn weigh_access(&mut self, inst: &Inst, address: Address, weight: Weight) {
        let width = inst.defs.len() + inst.uses.len() - 2;
        let mut pointers = R::Z.set();
        if let Address::Pointer(offset) = address {
            pointers |= R::Y.set() | if offset == 0 { R::X.set() } else { Set::NONE };
        }
        for (half, &byte) in inst.uses[..2].iter().enumerate() {
            let good = pointers.registers().map(|pointer| R(pointer.0 + half as u8)).collect();
            self.prefer(byte, good, weight.fast / 2);
            // X has no displacement, so it must be stepped and put back.
            if width > 1 {
                self.prefer(byte, Set::REGISTERS - R::X.pair(), weight.fast / 4);
            }
        }
        if let [Src::Var(low), Src::Var(high)] = inst.uses[..2] {
            self.pairs.push((low, high, weight.fast));
        }
    }

    fn prefer(&mut self, source: Src, good: Set, cost: Cost) {
        source.var().into_iter().for_each(|var| self.vars[var].prefer(good, cost));
    }

    fn pin(&mut self, bytes: impl Iterator<Item = Src>, registers: &[R], weight: Weight) {
        let bytes: SmallVec<[Src; 8]> = bytes.collect();
        for (index, (&byte, &register)) in bytes.iter().zip(registers).enumerate() {
            self.prefer(byte, register.set(), weight.fast * 3 / 4);
            // Wherever a spilled byte goes, it takes one instruction, which is counted already.
            if let (Src::Var(low), Some(&Src::Var(high))) = (byte, bytes.get(index + 1))
                && register.is_even()
                && registers.get(index + 1) == Some(&register.next())
            {
                self.pairs.push((low, high, weight.fast / 2));
            }
        }
    }

    fn copy(&mut self, to: Var, from: Src, cost: Cost) {
        if let Some(from) = from.var().filter(|from| from.index() != to.index()) {
            self.vars[to].copies.push((from, cost));
            self.vars[from].copies.push((to, cost));
        }
    }
}

fn weigh_hazards(var: Var, wishes: &mut Wishes, hazards: &[Hazard<'_>]) {
    for span in &wishes.spans {
        let first = hazards.partition_point(|hazard| hazard.point + 1 < span.start);
        for hazard in hazards[first..].iter().take_while(|hazard| hazard.point < span.end) {
            let is_operand = |operands: &[Src], at: usize| operands.get(at) == Some(&Src::Var(var));
            let lives_through = span.start <= hazard.point && hazard.point + 1 < span.end;
            let uses = &hazard.inst.uses;
            match &hazard.convention {
                Some(convention) if lives_through && !hazard.inst.defs.contains(&var) => {
                    let others = convention.params.iter().enumerate().filter(|&(at, _)| !is_operand(uses, at));
                    let lost = convention.writes | others.map(|(_, &register)| register).collect();
                    lost.registers().for_each(|register| wishes.registers[register.index()] += 2 * hazard.weight.slow);
                }
                None if (lives_through || uses.contains(&Src::Var(var))) && !uses[..2].contains(&Src::Var(var)) => {
                    wishes.crowding += hazard.weight.fast;
                }
                _ => {}
            }
        }
    }
}
