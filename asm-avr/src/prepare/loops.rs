//! Gives counted loops the shape that the chip likes: pointers that step through arrays, and, where
//! the counter then has no other use, a test of a pointer's low byte or a count down to 0.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::{LoopId, Loops};
use riftvm_bytecode::{Access, Block, Cond, Detail, Inst, Op, Operand, Reg, Space, Type};
use riftvm_ir::{Phi, Ssa};
use rustc_hash::FxHashMap;

use super::rewrite::Rewriter;
use crate::facts::{Fact, FunctionFacts};

/// There are three pointer registers, and the code around a loop needs some too.
const MOST_POINTERS: usize = 2;

/// A loop with one way in and one way round.
struct Shape<'a> {
    facts: &'a FunctionFacts<'a>,
    loops: &'a Loops,
    id: LoopId,
    header: Block,
    entrance: Block,
    latch: Block,
    /// In reverse postorder, with those of inner loops.
    blocks: Vec<Block>,
    /// The block of each register that the facts know.
    homes: &'a SecondaryMap<Reg, Option<Block>>,
}

/// A phi that changes by a constant on each pass.
#[derive(Clone, Copy)]
struct Counter {
    value: Reg,
    next: Reg,
    ty: Type,
    first: Operand,
    step: i64,
}

/// The branch that ends the loop when the counter, or its next value, reaches a bound.
struct Test {
    block: Block,
    bound: Operand,
    /// 1 if it looks at the counter before the step, and so runs once more than there are values up to the bound.
    extra: u64,
    /// The most times that it runs.
    most: i128,
    /// Whether the branch's first target stays in the loop.
    stays: bool,
}

/// Accesses whose addresses differ only by constants.
struct Stream {
    address: [Operand; 2],
    stride: i64,
    /// Each one's block and index, and its offset from the address.
    accesses: Vec<(Block, usize, i32)>,
}

/// The values that are a multiple of the counter plus something invariant, with their definitions and their strides.
type Affine = FxHashMap<Reg, (Option<Inst>, i64)>;

pub fn reshape(ssa: &mut Ssa, facts: &FunctionFacts<'_>) -> bool {
    let (loops, cfg) = (Loops::new(&facts.cfg), &facts.cfg);
    let mut homes = SecondaryMap::new();
    ssa.definitions()
        .iter()
        .filter(|&(reg, _)| facts.knows(reg))
        .for_each(|(reg, &(block, _))| homes[reg] = Some(block));
    let mut changed = false;
    for (id, found) in &loops.all {
        let (latches, entrances): (Vec<Block>, Vec<Block>) =
            cfg.predecessors[found.header].iter().partition(|&&from| loops.contains(id, from));
        let ([latch], [entrance]) = (&latches[..], &entrances[..]) else { continue };
        if loops.innermost(*latch) != Some(id) {
            continue;
        }
        let blocks = cfg.order.iter().copied().filter(|&block| loops.contains(id, block)).collect();
        let shape = Shape {
            facts,
            loops: &loops,
            id,
            header: found.header,
            entrance: *entrance,
            latch: *latch,
            blocks,
            homes: &homes,
        };
        for index in 0..ssa.phis[found.header].len() {
            if let Some(counter) = shape.counter(ssa, &ssa.phis[found.header][index]) {
                changed |= shape.replace(ssa, counter);
            }
        }
    }
    changed
}

impl Shape<'_> {
    fn is_invariant(&self, operand: Operand) -> bool {
        operand.reg().is_none_or(|reg| self.homes[reg].is_some_and(|home| !self.loops.contains(self.id, home)))
    }

    fn runs_once_a_pass(&self, block: Block) -> bool {
        self.loops.innermost(block) == Some(self.id) && self.facts.cfg.dominates(block, self.latch)
    }

    fn counter(&self, ssa: &Ssa, phi: &Phi) -> Option<Counter> {
        let (value, next, first) = (phi.result, phi.input(self.latch).reg()?, phi.input(self.entrance));
        let inst = ssa.code.blocks[self.homes[next]?].insts.iter().find(|inst| inst.results[..] == [next])?;
        let (ty, step) = (inst.ty, inst.args.get(1)?.imm()?);
        (inst.op == Op::Add && inst.args[0] == value.into() && self.is_invariant(first)).then_some(Counter {
            value,
            next,
            ty,
            first,
            step: ty.signed(step),
        })
    }

    fn test(&self, ssa: &Ssa, counter: Counter) -> Option<Test> {
        self.blocks.iter().copied().filter(|&block| counter.step == 1 && self.runs_once_a_pass(block)).find_map(
            |block| {
                let (branch, targets) = (ssa.code.blocks[block].terminator(), &ssa.code.blocks[block].targets);
                let (cond, stays) = (branch.cond()?, self.loops.contains(self.id, targets[0]));
                let cond = if stays { cond } else { cond.inverted()? };
                let (cond, tested, bound) = if self.is_invariant(branch.args[0]) {
                    (cond.swapped(), branch.args[1], branch.args[0])
                } else {
                    (cond, branch.args[0], branch.args[1])
                };
                let extra = [counter.next, counter.value].into_iter().position(|reg| tested == reg.into())? as u64;
                if stays == self.loops.contains(self.id, targets[1]) || !self.is_invariant(bound) {
                    return None;
                }
                let bounds = |operand| {
                    self.facts.along(ssa, operand, counter.ty, self.entrance, self.header).bounds(cond.is_signed())
                };
                let (cond, bound) = match (cond.unsigned(), bound.imm()) {
                    (Cond::LeU, Some(last)) if bounds(bound).1 < Fact::any(counter.ty).bounds(cond.is_signed()).1 => {
                        (Cond::LtU, Operand::Imm(last.wrapping_add(1) & counter.ty.mask()))
                    }
                    (cond, _) => (cond, bound),
                };
                let ((earliest, latest), (least, greatest)) = (bounds(counter.first), bounds(bound));
                // It must start no further than the bound, and so meet it exactly.
                let meets = matches!(cond, Cond::LtU | Cond::Ne) && latest < least + i128::from(extra);
                meets.then_some(Test { block, bound, extra, most: greatest - earliest + i128::from(extra), stays })
            },
        )
    }

    fn affine(&self, ssa: &Ssa, counter: Counter) -> Affine {
        let mut affine = Affine::from_iter([(counter.value, (None, counter.step))]);
        // A byte that is widened must not wrap around, as it cannot if it never gets near its ends.
        let never_wraps = |reg: Reg| {
            let (low, high) = self.facts.of(counter.value).unsigned();
            reg == counter.value && counter.step.abs() == 1 && high - low < 0xFF
        };
        for inst in self.blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts).filter(|inst| inst.op.is_pure())
        {
            let stride = |index: usize| inst.args[index].reg().and_then(|reg| Some(affine.get(&reg)?.1));
            let constant = inst.args.get(1).and_then(|second| second.imm());
            let found = match (inst.op, constant) {
                _ if inst.result() == counter.next => Some(counter.step),
                _ if inst.ty == Type::I8 => None,
                (Op::Zext, _) if inst.input_type() == Type::I8 => stride(0).filter(|_| inst.uses().all(never_wraps)),
                (Op::Zext | Op::Sext | Op::Trunc, _) if inst.input_type() != Type::I8 => stride(0),
                (Op::Add | Op::Sub, _) if self.is_invariant(inst.args[1]) => stride(0),
                (Op::Add, _) if self.is_invariant(inst.args[0]) => stride(1),
                (Op::Mul, Some(factor)) => stride(0).map(|stride| stride.wrapping_mul(factor as i64)),
                (Op::Shl, Some(count @ 0..16)) => stride(0).map(|stride| stride << count),
                _ => None,
            };
            affine.extend(found.map(|stride| (inst.result(), (Some(inst.clone()), stride))));
        }
        affine
    }

    fn streams(&self, ssa: &Ssa, affine: &Affine) -> Vec<Stream> {
        let mut streams: Vec<Stream> = Vec::new();
        for &block in &self.blocks {
            for (index, inst) in ssa.code.blocks[block].insts.iter().enumerate() {
                let Some(Access { offset, space, .. }) = inst.access() else { continue };
                let (moving, fixed) = if self.is_invariant(inst.args[0]) {
                    (inst.args[1], inst.args[0])
                } else {
                    (inst.args[0], inst.args[1])
                };
                let Some((definition, stride)) = moving.reg().and_then(|reg| affine.get(&reg)) else { continue };
                let is_byte = moving.reg().is_some_and(|reg| ssa.code.regs[reg] == Type::I8);
                let is_pointer_already = definition.is_none() && fixed == Operand::ZERO && (0..64).contains(&offset);
                if is_pointer_already || !self.is_invariant(fixed) || (is_byte && !self.is_steady_byte(moving, affine))
                {
                    continue;
                }
                let (fixed, offset) = match fixed {
                    Operand::Data(data, within) if space == Space::Data => {
                        (Operand::Data(data, 0), offset.wrapping_add(within))
                    }
                    Operand::Slot(slot, within) => (Operand::Slot(slot, 0), offset.wrapping_add(within)),
                    other => (other, offset),
                };
                let is_near =
                    |stream: &Stream| stream.address == [moving, fixed] && stream.accesses[0].2.abs_diff(offset) < 32;
                match streams.iter_mut().find(|stream| is_near(stream)) {
                    Some(stream) => stream.accesses.push((block, index, offset)),
                    None => streams.push(Stream {
                        address: [moving, fixed],
                        stride: *stride,
                        accesses: vec![(block, index, offset)],
                    }),
                }
            }
        }
        streams
    }

    /// Whether a byte that is used as an address is the counter, and does not wrap around.
    fn is_steady_byte(&self, byte: Operand, affine: &Affine) -> bool {
        byte.reg().is_some_and(|reg| {
            let (low, high) = self.facts.of(reg).unsigned();
            matches!(affine[&reg], (None, 1 | -1)) && high - low < 0xFF
        })
    }

    fn replace(&self, ssa: &mut Ssa, counter: Counter) -> bool {
        let (affine, test) = (self.affine(ssa, counter), self.test(ssa, counter));
        let mut streams = self.streams(ssa, &affine);
        let is_affine = |operand: Operand| operand.reg().is_some_and(|reg| affine.contains_key(&reg));
        let by_definitions: usize = affine
            .values()
            .flat_map(|(inst, _)| inst)
            .map(|inst| inst.args.iter().filter(|&&arg| is_affine(arg)).count())
            .sum();
        let by_accesses: usize = streams.iter().map(|stream| stream.accesses.len()).sum();
        // The phi and the test use it once each.
        let has_other_uses =
            ssa.operands().filter(|&operand| is_affine(operand)).count() > by_definitions + by_accesses + 2;
        let test = test.filter(|test| !has_other_uses && streams.len() <= MOST_POINTERS && test.most <= 1 << 32);
        if test.is_none() {
            let is_busy = |stream: &Stream| stream.accesses.iter().any(|&(block, ..)| self.runs_once_a_pass(block));
            let is_worth_it =
                self.loops.all[self.id].is_innermost && streams.len() <= MOST_POINTERS && !self.has_calls(ssa);
            streams.retain(|stream| is_worth_it && is_busy(stream));
        }
        // Steps are inserted only after every access has been found by its index.
        let pointers: Vec<(Reg, Operand)> =
            streams.iter().map(|stream| self.start_pointer(ssa, stream, &affine, counter)).collect();
        let mut by_pointer = None;
        for (stream, (pointer, first)) in streams.iter().zip(pointers) {
            let next = self.step_pointer(ssa, stream, pointer, first);
            let is_static = !matches!(stream.address[1], Operand::Reg(_) | Operand::Slot(..))
                && is_constant(stream.address[0], &affine);
            by_pointer = by_pointer.or(is_static.then_some((next, first, stream.stride)));
        }
        if let Some(test) = &test {
            let is_fixed = test.block == self.latch && test.bound.imm().is_some() && counter.first.imm().is_some();
            match by_pointer
                .filter(|&(.., stride)| is_fixed && (1..=0x100).contains(&(test.most * i128::from(stride).abs())))
            {
                Some((next, first, stride)) => self.test_pointer(ssa, test, next, first, stride),
                None => self.count_down(ssa, test, counter),
            }
        }
        test.is_some() || !streams.is_empty()
    }

    fn has_calls(&self, ssa: &Ssa) -> bool {
        self.blocks.iter().flat_map(|&block| &ssa.code.blocks[block].insts).any(|inst| inst.op.is_call())
    }

    fn start_pointer(&self, ssa: &mut Ssa, stream: &Stream, affine: &Affine, counter: Counter) -> (Reg, Operand) {
        let lowest = stream.accesses.iter().map(|&(.., offset)| offset).min().unwrap_or(0);
        let first = before_end(ssa, self.entrance, |code| {
            let moving = first_value(code, stream.address[0], affine, counter);
            let [moving, fixed] = [moving, stream.address[1]].map(|part| code.fit(part, Type::I16));
            let sum = code.binary(Op::Add, Type::I16, fixed, moving);
            code.with_constant(Op::Add, Type::I16, sum, lowest as u64)
        });
        let pointer = ssa.code.regs.push(Type::I16);
        for &(block, index, offset) in &stream.accesses {
            let inst = &mut ssa.code.blocks[block].insts[index];
            (inst.args[0], inst.args[1]) = (pointer.into(), Operand::ZERO);
            if let Detail::Access(access) = &mut inst.detail {
                access.offset = offset - lowest;
            }
        }
        (pointer, first)
    }

    /// The step goes right after the last access if it can, where the two may become one instruction.
    fn step_pointer(&self, ssa: &mut Ssa, stream: &Stream, pointer: Reg, first: Operand) -> Operand {
        let last = stream.accesses[stream.accesses.len() - 1].0;
        let is_together = self.runs_once_a_pass(last) && stream.accesses.iter().all(|&(block, ..)| block == last);
        let (next, insts) =
            (ssa.code.regs.push(Type::I16), &mut ssa.code.blocks[if is_together { last } else { self.latch }].insts);
        let at =
            insts.iter().rposition(|inst| inst.uses().any(|reg| reg == pointer)).map_or(insts.len() - 1, |at| at + 1);
        let stride = Operand::Imm(stream.stride as u64 & Type::I16.mask());
        insts.insert(at, Inst::binary(Op::Add, Type::I16, next, pointer.into(), stride).at(insts[at].loc));
        self.add_phi(ssa, pointer, first, next.into());
        next.into()
    }

    fn add_phi(&self, ssa: &mut Ssa, result: Reg, first: Operand, next: Operand) {
        ssa.phis[self.header].push(Phi { result, inputs: [(self.entrance, first), (self.latch, next)].into() });
    }

    fn test_pointer(&self, ssa: &mut Ssa, test: &Test, next: Operand, first: Operand, stride: i64) {
        let end = before_end(ssa, self.entrance, |code| {
            let end = code.with_constant(Op::Add, Type::I16, first, (test.most as i64 * stride) as u64);
            code.fit(end, Type::I8)
        });
        let low = before_end(ssa, test.block, |code| code.fit(next, Type::I8));
        stay_while_different(ssa, test, Type::I8, low, end);
    }

    fn count_down(&self, ssa: &mut Ssa, test: &Test, counter: Counter) {
        // Counting down from 0 makes as many passes as the type has values.
        let ty = [Type::I8, Type::I16].into_iter().find(|ty| test.most <= 1 << ty.bits()).unwrap_or(Type::I32);
        let passes = before_end(ssa, self.entrance, |code| {
            let distance = code.binary(Op::Sub, counter.ty, test.bound, counter.first);
            let distance = code.fit(distance, ty);
            code.with_constant(Op::Add, ty, distance, test.extra)
        });
        let left = ssa.code.regs.push(ty);
        let fewer = before_end(ssa, test.block, |code| code.with_constant(Op::Add, ty, left.into(), u64::MAX));
        self.add_phi(ssa, left, passes, fewer);
        stay_while_different(ssa, test, ty, fewer, Operand::ZERO);
    }
}

fn stay_while_different(ssa: &mut Ssa, test: &Test, ty: Type, a: Operand, b: Operand) {
    if let Some(branch) = ssa.code.blocks[test.block].insts.last_mut() {
        *branch = Inst::branch(if test.stays { Cond::Ne } else { Cond::Eq }, ty, a, b).at(branch.loc);
    }
}

/// Puts new instructions before a block's terminator.
fn before_end(ssa: &mut Ssa, block: Block, make: impl FnOnce(&mut Rewriter<'_>) -> Operand) -> Operand {
    let insts = &mut ssa.code.blocks[block].insts;
    let last = insts.len() - 1;
    let mut code = Rewriter::new(&mut ssa.code.regs, insts[last].loc);
    let value = make(&mut code);
    insts.splice(last..last, code.out);
    value
}

/// Computes what an affine value is on the first pass.
fn first_value(code: &mut Rewriter<'_>, value: Operand, affine: &Affine, counter: Counter) -> Operand {
    match value.reg().and_then(|reg| affine.get(&reg)) {
        None => value,
        Some((None, _)) => counter.first,
        Some((Some(inst), _)) => {
            let args = inst.args.iter().map(|&arg| first_value(code, arg, affine, counter)).collect();
            code.value(inst.ty, |result| Inst { results: [result][..].into(), args, ..inst.clone() })
        }
    }
}

/// Whether an affine value depends on nothing but the counter and constants.
fn is_constant(value: Operand, affine: &Affine) -> bool {
    match value {
        Operand::Reg(reg) => affine
            .get(&reg)
            .is_some_and(|(inst, _)| inst.iter().flat_map(|inst| &inst.args).all(|&arg| is_constant(arg, affine))),
        other => !matches!(other, Operand::Slot(..)),
    }
}
