//! Inlining, from the leaves of the call graph up, so that a callee is already as small as it gets.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::{
    Block, BlockData, FuncId, FunctionFlags, Inst, LineTable, Loc, Module, Op, Operand, Position, Reg, SlotId,
};
use riftvm_ir::{Phi, Ssa};
use rustc_hash::FxHashMap;

use crate::calls::CallGraph;
use crate::effects::Effects;
use crate::order::only_traps;
use crate::{Context, Program, Tuning};

// Sizes, in instructions.
/// The largest callee for a call that may run once, and for one in a loop or in a recursion.
const ANYWHERE: usize = 24;
const WHEN_HOT: usize = 120;
/// What a constant argument is expected to fold away.
const CONSTANT_BONUS: usize = 4;
const TRIED_WITH_CONSTANTS: usize = 80;
/// The largest callee that is moved into its only caller. One beyond this is better compiled by itself.
const ONLY_CALL: usize = 400;
/// A caller may grow by this much, or by its own size if that is more.
const GROWTH: usize = 500;
const LARGEST_CALLER: usize = 4000;
/// What a function may come to by having itself inlined.
const UNROLLED_RECURSION: usize = 130;
/// Inlined calls that a position remembers. Without a bound, a long chain of them takes quadratic room.
const DEEPEST_POSITION: u32 = 24;
/// Bytes of slots. A callee with more would make every call of its caller pay for them.
const LARGEST_FRAME: u32 = 512;

pub fn inline(program: &mut Program, tuning: &Tuning, effects: &Effects) {
    const ROUNDS: usize = 4;
    let calls = CallGraph::new(program);
    let mut inliner = Inliner::new(program, &calls, tuning);
    let indirect_calls = |program: &Program, id: FuncId| {
        program.bodies[id].iter().flat_map(|body| body.code.insts()).filter(|inst| inst.op == Op::CallIndirect).count()
    };
    // The members of a recursion have no order among them, so each first takes in its plain callees.
    let first = calls.bottom_up.iter().map(|&id| (id, false));
    for (id, takes_recursing) in
        first.chain(calls.bottom_up.iter().filter(|&&id| calls.recursing.contains(id)).map(|&id| (id, true)))
    {
        for _ in 0..ROUNDS {
            if !inliner.inline_callees(program, id, |callee| takes_recursing || !calls.recursing.contains(callee)) {
                break;
            }
            // An indirect call that has become direct is worth another round.
            let before = indirect_calls(program, id);
            program.with_body(id, tuning, effects, crate::simplify);
            if indirect_calls(program, id) == before {
                break;
            }
        }
        if takes_recursing && inliner.inline_recursion(program, id) {
            program.with_body(id, tuning, effects, crate::simplify);
        }
        inliner.costs[id] = program.bodies[id].as_ref().map_or(0, cost);
    }
}

/// Inlines only what is smaller than its call.
pub fn inline_trivial(program: &mut Program, tuning: &Tuning) {
    let calls = CallGraph::new(program);
    let mut inliner = Inliner::new(program, &calls, tuning);
    let mut trivial = EntitySet::new();
    for &id in &calls.bottom_up {
        if inliner.costs[id] <= 1 + program.module.functions[id].signature.params.len() && calls.callees[id].is_empty()
        {
            trivial.insert(id);
        }
    }
    for &id in calls.bottom_up.iter().filter(|&&id| calls.callees[id].iter().any(|&callee| trivial.contains(callee))) {
        inliner.inline_callees(program, id, |callee| trivial.contains(callee));
    }
}

struct Inliner<'a> {
    tuning: &'a Tuning,
    exposed: &'a EntitySet<FuncId>,
    call_sites: SecondaryMap<FuncId, u32>,
    costs: SecondaryMap<FuncId, usize>,
    /// What a function costs once some of its parameters are these constants.
    folded_costs: FxHashMap<(FuncId, Vec<Option<u64>>), usize>,
}

struct Site {
    block: Block,
    index: usize,
    callee: FuncId,
    depth: u32,
}

fn cost(ssa: &Ssa) -> usize {
    let of = |inst: &Inst| match inst.op {
        Op::Jump | Op::Ret | Op::Zext | Op::Trunc => 0,
        op if op.is_call() => 1 + inst.args.len(),
        _ => 1,
    };
    ssa.code.insts().map(of).sum()
}

fn sites(ssa: &Ssa) -> Vec<Site> {
    let loops = Loops::new(&Cfg::new(&ssa.code));
    let in_block = |(block, data): (Block, &BlockData)| {
        let depth = loops.depth(block);
        let calls = data
            .insts
            .iter()
            .enumerate()
            .filter_map(move |(index, inst)| Some(Site { block, index, callee: inst.callee()?, depth }));
        calls.collect::<Vec<_>>()
    };
    ssa.code.blocks.iter().flat_map(in_block).collect()
}

impl<'a> Inliner<'a> {
    fn new(program: &Program, calls: &'a CallGraph, tuning: &'a Tuning) -> Self {
        let mut costs = SecondaryMap::new();
        program.bodies.iter().for_each(|(id, body)| costs[id] = body.as_ref().map_or(0, cost));
        Inliner {
            tuning,
            exposed: &calls.exposed,
            call_sites: calls.call_sites.clone(),
            costs,
            folded_costs: FxHashMap::default(),
        }
    }

    fn inline_callees(&mut self, program: &mut Program, id: FuncId, is_allowed: impl Fn(FuncId) -> bool) -> bool {
        let Some(mut caller) = program.bodies[id].take() else { return false };
        let mut sites = sites(&caller);
        let is_recursive = sites.iter().any(|site| site.callee == id);
        sites.retain(|site| program.bodies[site.callee].is_some() && is_allowed(site.callee));
        sites.sort_by_key(|site| (std::cmp::Reverse(site.depth), self.costs[site.callee]));

        let mut size = cost(&caller);
        let mut budget = size.max(GROWTH);
        sites.retain(|site| {
            let (callee, cost) =
                (program.bodies[site.callee].as_ref().expect("it was just checked"), self.costs[site.callee]);
            let (flags, block) = (program.module.functions[site.callee].flags, &caller.code.blocks[site.block]);
            let args = &block.insts[site.index].args;
            let growth = cost.saturating_sub(
                1 + args.len() + CONSTANT_BONUS * args.iter().filter(|arg| arg.reg().is_none()).count() / 2,
            );
            let frame: u64 = callee.code.slots.values().map(|slot| u64::from(slot.size)).sum();
            let is_only_call = self.call_sites[site.callee] == 1 && !self.exposed.contains(site.callee);
            let limit = match () {
                () if flags.contains(FunctionFlags::INLINE) => ONLY_CALL,
                () if !self.tuning.for_speed()
                    || only_traps(block) && site.depth == 0 && site.block != Block::ENTRY =>
                {
                    0
                }
                () if site.depth > 0 || is_recursive => WHEN_HOT,
                () => ANYWHERE,
            };
            let is_wanted = cost <= 1 + args.len()
                || (size + cost <= LARGEST_CALLER
                    && if is_only_call {
                        cost <= ONLY_CALL || self.tuning.for_chip
                    } else {
                        limit > 0 && growth <= limit.min(budget)
                    });
            let is_wanted = is_wanted
                || (cost <= TRIED_WITH_CONSTANTS
                    && self.cost_with(&program.module, site.callee, callee, args) <= 1 + args.len());
            let is_taken = is_wanted && frame <= LARGEST_FRAME.into() && !flags.contains(FunctionFlags::NO_INLINE);
            if is_taken {
                size += cost;
                budget -= if is_only_call { 0 } else { growth.min(budget) };
            }
            is_taken
        });
        sites.sort_by_key(|site| std::cmp::Reverse((site.block, site.index)));
        for site in &sites {
            let callee = program.bodies[site.callee].as_ref().expect("it was just checked");
            self.splice(&mut caller, site, callee, &mut program.module.lines);
        }
        program.bodies[id] = Some(caller);
        !sites.is_empty()
    }

    /// Inlining a small function into itself removes most of its calls, above all those that return at once.
    fn inline_recursion(&mut self, program: &mut Program, id: FuncId) -> bool {
        let Some(body) = &mut program.bodies[id] else { return false };
        self.costs[id] = cost(body);
        let is_allowed =
            self.tuning.for_speed() && !program.module.functions[id].flags.contains(FunctionFlags::NO_INLINE);
        if !is_allowed || !body.code.slots.is_empty() || 2 * self.costs[id] > UNROLLED_RECURSION {
            return false;
        }
        let original = body.clone();
        let mut any = false;
        loop {
            let mut sites = sites(body);
            sites.retain(|site| site.callee == id);
            if sites.is_empty() || cost(body) + sites.len() * self.costs[id] > UNROLLED_RECURSION || self.costs[id] < 4
            {
                break;
            }
            sites.iter().rev().for_each(|site| self.splice(body, site, &original, &mut program.module.lines));
            any = true;
            if cost(body) <= self.costs[id] {
                break;
            }
        }
        any
    }

    /// Only where size is the aim is a call so dear that this is worth finding out.
    fn cost_with(&mut self, module: &Module, id: FuncId, callee: &Ssa, args: &[Operand]) -> usize {
        let constants: Vec<Option<u64>> = args.iter().map(|arg| arg.imm()).collect();
        if self.tuning.for_speed() || constants.iter().all(Option::is_none) {
            return self.costs[id];
        }
        *self.folded_costs.entry((id, constants)).or_insert_with_key(|(_, constants)| {
            let mut trial = callee.clone();
            for operand in trial.operands_mut() {
                *operand = operand.reg().and_then(|reg| *constants.get(reg.index())?).map_or(*operand, Operand::Imm);
            }
            crate::simplify(&mut trial, &Context { module, tuning: self.tuning, effects: &Effects::unknown() });
            cost(&trial)
        })
    }

    fn splice(&mut self, caller: &mut Ssa, site: &Site, callee: &Ssa, lines: &mut LineTable) {
        self.call_sites[site.callee] = self.call_sites[site.callee].saturating_sub(1);
        callee.code.insts().filter_map(Inst::callee).for_each(|inner| self.call_sites[inner] += 1);
        if self.call_sites[site.callee] == 0 && !self.exposed.contains(site.callee) {
            callee
                .code
                .insts()
                .filter_map(Inst::callee)
                .for_each(|inner| self.call_sites[inner] = self.call_sites[inner].saturating_sub(1));
        }
        splice(caller, site, callee, lines);
    }
}

/// Replaces a call with the callee's blocks. What followed the call moves to a block of its own.
fn splice(caller: &mut Ssa, site: &Site, callee: &Ssa, lines: &mut LineTable) {
    let data = &mut caller.code.blocks[site.block];
    let rest = BlockData { insts: data.insts.split_off(site.index + 1), targets: std::mem::take(&mut data.targets) };
    let call = data.insts.pop().expect("the call is there");
    data.insts.push(Inst::jump().at(call.loc));

    let (regs, slots, blocks) = (caller.code.regs.len(), caller.code.slots.len(), caller.code.blocks.len());
    caller.code.regs.extend(callee.code.regs.values().copied());
    caller.code.slots.extend(callee.code.slots.values().copied());
    let reg = |reg: Reg| Reg::new(regs + reg.index());
    let block = |block: Block| Block::new(blocks + block.index());
    let operand = |operand: Operand| match operand {
        Operand::Reg(old) => call.args.get(old.index()).copied().unwrap_or(reg(old).into()),
        Operand::Slot(slot, offset) => Operand::Slot(SlotId::new(slots + slot.index()), offset),
        _ => operand,
    };
    let after = block(callee.code.blocks.next_key());
    let mut results: Vec<Phi> = call.results.iter().map(|&result| Phi { result, inputs: Default::default() }).collect();
    let mut locs = FxHashMap::default();

    for (old, data) in &callee.code.blocks {
        let mut copy = data.clone();
        copy.targets.iter_mut().for_each(|target| *target = block(*target));
        for inst in &mut copy.insts {
            inst.results.iter_mut().for_each(|result| *result = reg(*result));
            inst.args.iter_mut().for_each(|arg| *arg = operand(*arg));
            inst.loc = relocate(inst.loc, call.loc, DEEPEST_POSITION, lines, &mut locs);
            if inst.op == Op::Ret {
                results.iter_mut().zip(&inst.args).for_each(|(phi, &value)| phi.inputs.push((block(old), value)));
                *inst = Inst::jump().at(call.loc);
                copy.targets.push(after);
            }
        }
        let new = caller.code.blocks.push(copy);
        for phi in &callee.phis[old] {
            let inputs = phi.inputs.iter().map(|&(from, value)| (block(from), operand(value))).collect();
            caller.phis[new].push(Phi { result: reg(phi.result), inputs });
        }
    }
    rest.targets.iter().for_each(|&target| caller.rename_predecessor(target, site.block, after));
    caller.code.blocks.push(rest);
    caller.phis[after] = results;
    caller.code.blocks[site.block].targets.push(block(Block::ENTRY));
}

/// The position `loc`, as seen from a call at `call`.
fn relocate(loc: Loc, call: Loc, depth: u32, lines: &mut LineTable, known: &mut FxHashMap<Loc, Loc>) -> Loc {
    let Some(&position) = lines.get(loc).filter(|_| depth > 0) else { return call };
    if let Some(&found) = known.get(&loc) {
        return found;
    }
    let inlined_at = relocate(position.inlined_at, call, depth - 1, lines, known);
    let new = lines.push(Position { inlined_at, ..position });
    known.insert(loc, new);
    new
}
