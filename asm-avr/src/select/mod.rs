//! Instruction selection: from SSA form to the MIR, one byte at a time.
//!
//! Each value is a list of bytes, of which only the [`Part::Own`] ones are computed. Changes of
//! width and shifts by whole bytes only rearrange the list.

mod arithmetic;
mod builder;
mod calls;
mod compare;
mod memory;
mod multiply;
mod routines;
mod services;
mod shift;

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_bytecode::flow::Loops;
use riftvm_bytecode::{Block, FuncId, Inst, Op, Operand, Reg, Type};
use riftvm_ir::Ssa;
use riftvm_opt::Program;

use self::builder::{Builder, constant, resized};
use self::routines::{Routine, Routines};
use crate::calls::Calls;
use crate::facts::{Demand, Fact, Facts, FunctionFacts, Part};
use crate::isa::{Byte, Late};
use crate::layout::Layout;
use crate::machine::Label;
use crate::mir::{self, Bytes, Role, Src, Var, sources};
use crate::target::Target;

/// A function that is reached, or a routine.
pub struct Selected {
    pub name: String,
    pub function: mir::Function,
}

pub type Selection = PrimaryMap<FuncId, Option<Selected>>;

/// What is known of the whole program.
struct Whole<'a> {
    program: &'a Program,
    target: &'a Target,
    layout: &'a Layout,
    facts: &'a Facts<'a>,
    demand: &'a Demand<'a>,
    /// The functions that have a way to return.
    returning: BTreeSet<FuncId>,
}

pub fn select(program: &Program, calls: &Calls, layout: &Layout, target: &Target) -> Selection {
    let facts = Facts::new(program, calls, Some(layout));
    let demand = Demand::new(program, calls, &facts);
    let bodies = || calls.top_down().filter_map(|id| Some((id, program.bodies[id].as_ref()?)));
    let returning =
        bodies().filter(|(_, ssa)| ssa.code.insts().any(|inst| inst.op == Op::Ret)).map(|(id, _)| id).collect();
    let whole = Whole { program, target, layout, facts: &facts, demand: &demand, returning };

    let mut selected: Selection = program.bodies.keys().map(|_| None).collect();
    let mut routines = Routines::after(selected.len());
    for (id, ssa) in bodies() {
        let function = Selector::new(&whole, &mut routines, id, ssa).run();
        selected[id] = Some(Selected { name: program.module.functions[id].name.clone(), function });
    }
    while let Some(&routine) = routines.wanted.get(selected.len() - program.bodies.len()) {
        selected.push(Some(Selected { name: routine.name(), function: routines.build(routine, target) }));
    }
    selected
}

struct Selector<'a> {
    whole: &'a Whole<'a>,
    routines: &'a mut Routines,
    id: FuncId,
    ssa: &'a Ssa,
    facts: &'a FunctionFacts<'a>,
    loops: Loops,
    code: Builder<'a>,
    block: Block,
    labels: SecondaryMap<Block, Label>,
    /// Each register's bytes; only its own mean anything.
    values: SecondaryMap<Reg, Bytes>,
    exit: Option<calls::Exit>,
    /// The address of the arguments and results that did not fit in registers.
    overflow: Bytes,
    addresses: Vec<memory::Sum>,
    divisions: Vec<arithmetic::Division>,
}

impl<'a> Selector<'a> {
    fn new(whole: &'a Whole<'a>, routines: &'a mut Routines, id: FuncId, ssa: &'a Ssa) -> Selector<'a> {
        Selector {
            whole,
            routines,
            id,
            ssa,
            facts: whole.facts.of(id),
            loops: Loops::new(&whole.facts.of(id).cfg),
            code: Builder::new(whole.target),
            block: Block::ENTRY,
            labels: SecondaryMap::with_default(Label::ENTRY),
            values: SecondaryMap::new(),
            exit: None,
            overflow: Bytes::new(),
            addresses: Vec::new(),
            divisions: Vec::new(),
        }
    }

    fn run(mut self) -> mir::Function {
        let (module, cfg) = (&self.whole.program.module, &self.facts.cfg);
        self.code.function.role = match module.functions[self.id].interrupt {
            Some(_) => Role::Handler,
            None if module.entry == Some(self.id) => Role::Entry,
            None => Role::Plain,
        };
        // There is one slot at most, and calls add their overflow areas after it.
        self.reserve(self.ssa.code.slots.values().map(|slot| slot.size).sum());
        for &block in &cfg.order[1..] {
            self.labels[block] = self.code.block_at(as_depth(self.loops.depth(block)));
            for phi in &self.ssa.phis[block] {
                self.values[phi.result] = sources(&self.code.fresh(self.ssa.code.regs[phi.result].bytes() as usize));
            }
        }
        self.code.loc = module.functions[self.id].loc;
        self.enter();
        for &block in &cfg.order {
            (self.block, self.code.current) = (block, self.labels[block]);
            self.addresses.clear();
            for inst in &self.ssa.code.blocks[block].insts {
                self.code.loc = inst.loc;
                self.inst(inst);
            }
        }
        self.leave();
        self.code.finish()
    }

    fn inst(&mut self, inst: &Inst) {
        let targets = &self.ssa.code.blocks[self.block].targets;
        match inst.op {
            Op::Load => self.load(inst),
            Op::Store => self.store(inst),
            Op::Call | Op::CallIndirect => self.call(inst),
            Op::Sys => self.service(inst),
            Op::Ret => self.ret(inst),
            Op::Trap => self.trap(),
            Op::Jump => self.cross_edge(targets[0]),
            Op::Br => {
                let outcome = self.compare(inst);
                self.fork(targets, |code, labels| code.branch(outcome, labels[0], labels[1]));
            }
            Op::Switch => {
                let size = self.fact(inst.args[0], inst.ty).unsigned_bytes();
                let value = self.read(inst.args[0], inst.ty, size);
                self.fork(targets, |code, labels| {
                    let possible = (0..=u64::MAX >> (64 - 8 * size)).zip(labels.iter().copied());
                    let mut cases: Vec<(u64, Label)> = possible.collect();
                    cases.dedup_by_key(|(_, label)| *label);
                    code.search(&value, &cases);
                });
            }
            _ => self.arithmetic(inst),
        }
    }

    /// Ends the block with `branch`, which gets a label for each target: a block that sets the target's phis.
    fn fork(&mut self, targets: &[Block], branch: impl FnOnce(&mut Builder<'a>, &[Label])) {
        let mut distinct = targets.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let loops = &self.loops;
        let depth = |target: Block| {
            let mut around = std::iter::successors(loops.innermost(self.block), |&id| loops.all[id].parent);
            around.find(|&id| loops.contains(id, target)).map_or(0, |id| as_depth(loops.all[id].depth))
        };
        let edges: Vec<Label> = distinct.iter().map(|&target| self.code.block_at(depth(target))).collect();
        let labels: Vec<Label> =
            targets.iter().map(|target| edges[distinct.partition_point(|other| other < target)]).collect();
        branch(&mut self.code, &labels);
        for (target, edge) in distinct.into_iter().zip(edges) {
            self.code.current = edge;
            self.cross_edge(target);
        }
    }

    fn cross_edge(&mut self, target: Block) {
        let (mut vars, mut bytes): (Vec<Var>, Bytes) = Default::default();
        for phi in &self.ssa.phis[target] {
            let parts = self.whole.demand.parts(self.id, phi.result);
            let input = self.read(phi.input(self.block), self.ssa.code.regs[phi.result], own_span(&parts).end);
            vars.extend(own_bytes(&parts, &self.values[phi.result]).filter_map(Src::var));
            bytes.extend(own_bytes(&parts, &input));
        }
        self.code.assign(&vars, &bytes);
        self.code.jump(self.labels[target]);
    }

    fn trap(&mut self) {
        self.routines.call(&mut self.code, Routine::Trap, &[]);
        self.give_up();
    }

    /// Ends the block where control cannot come, and sends what follows to a block that nothing reaches.
    fn give_up(&mut self) {
        self.code.end(mir::Op::Unreachable, &[], &[]);
        self.code.current = self.code.block();
    }

    fn fact(&self, operand: Operand, ty: Type) -> Fact {
        self.facts.at(operand, ty, self.block)
    }

    /// The low bytes of an operand, with zeros beyond its type. It may change the flags.
    fn read(&mut self, operand: Operand, ty: Type, size: usize) -> Bytes {
        let bytes = match operand {
            Operand::Reg(reg) => self.read_register(reg, size),
            Operand::Imm(bits) => constant(bits, 8),
            Operand::Data(data, offset) => constant(self.whole.layout.value(data, offset) & ty.mask(), 8),
            Operand::Func(function) => resized(&late(Late::Function(function)), ty.bytes() as usize),
            Operand::Slot(_, offset) => resized(&self.frame_address(offset), ty.bytes() as usize),
        };
        resized(&bytes, size)
    }

    fn read_register(&mut self, reg: Reg, size: usize) -> Bytes {
        let fact = self.fact(reg.into(), Type::I64);
        let (mut bytes, mut sign) = (Bytes::new(), None);
        for (index, part) in self.whole.demand.parts(self.id, reg).into_iter().enumerate().take(size) {
            let byte = match (part, fact.byte(index)) {
                (_, Some(value)) | (Part::Known(value), _) => Src::constant(value),
                (Part::Own, _) => self.values[reg][index],
                (Part::Sign(of), _) => *sign.get_or_insert_with(|| self.code.sign_of(bytes[of])),
            };
            bytes.push(byte);
        }
        bytes
    }

    fn define(&mut self, reg: Reg, bytes: &[Src]) {
        self.code.pair_up(bytes);
        self.values[reg] = resized(bytes, self.ssa.code.regs[reg].bytes() as usize);
    }

    /// From the lowest to the highest byte of a register that has to be computed.
    fn wanted(&self, reg: Reg) -> Range<usize> {
        own_span(&self.whole.demand.parts(self.id, reg))
    }

    fn reserve(&mut self, bytes: u32) -> i32 {
        let offset = self.code.function.slot_bytes;
        self.code.function.slot_bytes += bytes;
        offset as i32
    }

    fn frame_address(&mut self, offset: i32) -> Bytes {
        let halves = self.code.fresh(2);
        self.code.put(mir::Op::FrameAddress(offset), &halves, &[]);
        sources(&halves)
    }
}

/// Leaves room for the loops that selection adds.
fn as_depth(loops: u32) -> u8 {
    loops.min(100) as u8
}

fn late(value: Late) -> [Src; 2] {
    [Src::Imm(Byte::Low(value)), Src::Imm(Byte::High(value))]
}

fn own_span(parts: &[Part]) -> Range<usize> {
    let is_own = |&part: &Part| part == Part::Own;
    parts.iter().position(is_own).unwrap_or(0)..parts.iter().rposition(is_own).map_or(0, |last| last + 1)
}

fn own_bytes<'b>(parts: &'b [Part], bytes: &'b [Src]) -> impl Iterator<Item = Src> + 'b {
    parts.iter().zip(bytes).filter(|&(&part, _)| part == Part::Own).map(|(_, &byte)| byte)
}
