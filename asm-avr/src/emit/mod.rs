//! Turns the MIR and its variables' places into machine instructions.
//!
//! `r0` and `r1` carry spilled operands. Any other scratch register is one that happens to be free,
//! or else one that is pushed and popped around its use.

mod arithmetic;
mod calls;
mod frame;
mod memory;

use riftvm_bytecode::Loc;

use crate::compile::Context;
use crate::isa::{Alu, Byte, Inst, Plain, R, Set, Test};
use crate::machine::{Block, Code, Convention, Exit, Line};
use crate::mir::{self, Condition, Op, Role, Src, Var};
use crate::regalloc::{Allocation, Place};

/// Where an operand is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    At(Place),
    Imm(Byte),
}

impl Source {
    fn reg(self) -> Option<R> {
        match self {
            Source::At(place) => place.reg(),
            Source::Imm(Byte::Const(0)) => Some(R::ZERO),
            Source::Imm(_) => None,
        }
    }
}

struct Emitter<'a> {
    context: &'a Context<'a>,
    function: &'a mir::Function,
    allocation: &'a Allocation,
    convention: Convention,
    lines: Vec<Line>,
    loc: Loc,
    /// The registers that the function changes in any case, and so can use as scratch for nothing.
    changed: Set,
    /// The registers whose values outlive the present instruction, and are not its results.
    through: Set,
    /// Those of its operands and results, and scratch registers in use.
    pinned: Set,
    are_flags_live: bool,
    is_in_loop: bool,
    /// Upper registers that nothing else uses, and the constant that each has been set aside for.
    spare: Vec<(R, Option<Byte>)>,
}

/// The code, without the saving of registers, and where it takes and gives values.
pub fn emit(function: &mir::Function, allocation: &Allocation, context: &Context<'_>) -> (Code, Convention) {
    let held = allocation.occupied.iter().fold(Set::NONE, |all, &set| all | set);
    let changed = function.callees().fold(held, |all, callee| all | context.convention(callee).writes);
    // Nothing calls the entry point, so it can use more registers for nothing.
    let spare = (Set::UPPER - changed - R::Y.pair() - R::Z.pair()).registers().filter(|_| function.role == Role::Entry);
    let mut emitter = Emitter {
        context,
        function,
        allocation,
        convention: context.fixed.clone().unwrap_or_default(),
        lines: Vec::new(),
        loc: Loc::NONE,
        changed,
        through: Set::NONE,
        pinned: Set::NONE,
        are_flags_live: false,
        is_in_loop: false,
        spare: spare.map(|register| (register, None)).collect(),
    };
    let mut after = allocation.occupied.iter().skip(1).step_by(2).copied();
    let blocks = function.blocks.values().map(|block| emitter.block(block, &mut after)).collect();
    (Code { blocks }, emitter.convention)
}

impl Emitter<'_> {
    fn block(&mut self, block: &mir::Block, after: &mut impl Iterator<Item = Set>) -> Block {
        let mut are_flags_live = vec![false; block.insts.len() + 1];
        for (index, inst) in block.insts.iter().enumerate().rev() {
            are_flags_live[index] = inst.reads_flags() || (matches!(inst.op, Op::Move) && are_flags_live[index + 1]);
        }
        let mut exit = None;
        self.is_in_loop = block.depth > 0;
        for ((inst, flags), after) in block.insts.iter().zip(are_flags_live.windows(2)).zip(after) {
            let results = self.registers(inst.defs.iter().copied());
            (self.through, self.pinned) = (after - results, results | self.registers(inst.used_vars()));
            (self.loc, self.are_flags_live) = (inst.loc, flags[0] || flags[1]);
            exit = self.inst(inst, block);
        }
        let exit = exit.unwrap_or(Exit::Unreachable);
        Block { lines: std::mem::take(&mut self.lines), exit, loc: self.loc, depth: block.depth }
    }

    /// Gives the block's exit, if this is its last instruction.
    fn inst(&mut self, inst: &mir::Inst, block: &mir::Block) -> Option<Exit> {
        match &inst.op {
            Op::Enter => self.enter(&inst.defs),
            Op::Move => {
                let moves = inst.defs.iter().zip(&inst.uses).map(|(&to, &from)| (self.place(to), self.source(from)));
                self.parallel_move(moves.collect());
            }
            &Op::Alu(op) => self.alu(op, inst),
            &Op::Unary(op) => self.unary(op, inst),
            Op::Borrow => self.borrow(inst),
            &Op::Mul { is_signed } => self.multiply(is_signed, inst),
            &Op::FrameAddress(offset) => self.frame_address(offset, &inst.defs),
            &Op::Load { address, .. } => self.load_memory(address, inst),
            &Op::Store { address, is_volatile } => self.store_memory(address, is_volatile, inst),
            &Op::SetPortBit(port, bit, value) => self.put(Inst::SetPortBit(port, bit, value)),
            Op::Call(callee) => self.call(callee, inst),
            Op::Jump => return Some(Exit::Jump(block.targets[0])),
            &Op::Branch(condition) => {
                let test = match condition {
                    Condition::Flag(flag, value) => Test::Flag(flag, value),
                    Condition::Port(port, bit, value) => Test::Port(port, bit, value),
                    Condition::Bit(bit, value) => Test::Bit(self.fetch(self.source(inst.uses[0]), R::TEMP), bit, value),
                };
                return Some(Exit::Branch(test, block.targets[0], block.targets[1]));
            }
            Op::Return => return Some(self.leave(&inst.uses)),
            Op::Stop => {
                self.load(R::STATUS, self.source(inst.uses[0]));
                self.put(Inst::Plain(Plain::Cli));
                return Some(Exit::Stop);
            }
            &Op::Goto(target) => return Some(Exit::Goto(target)),
            Op::Unreachable => {}
        }
        None
    }

    fn put(&mut self, inst: Inst) {
        self.lines.push(Line { inst, loc: self.loc });
    }

    fn place(&self, var: Var) -> Place {
        self.allocation.places[var]
    }

    fn source(&self, source: Src) -> Source {
        match source {
            Src::Var(var) => Source::At(self.place(var)),
            Src::Imm(byte) => Source::Imm(byte),
        }
    }

    fn registers(&self, vars: impl Iterator<Item = Var>) -> Set {
        vars.filter_map(|var| self.place(var).reg()).collect()
    }

    /// One of `allowed` that holds nothing.
    fn free(&self, allowed: Set) -> Option<R> {
        let free = allowed - self.through - self.pinned - R::Y.pair();
        let pointers = R::X.pair() | R::Z.pair();
        [(free & self.changed) - pointers, free & self.changed, free].into_iter().find_map(|set| set.registers().last())
    }

    /// Lends `work` an upper register.
    fn with_scratch(&mut self, work: impl FnOnce(&mut Self, R)) {
        let (free, pinned) = (self.free(Set::UPPER), self.pinned);
        // Where every upper register is an operand, the work is on one byte that is in none of them.
        let victim = || (Set::UPPER - pinned - R::Y.pair()).registers().next().unwrap_or(R(16));
        let scratch = free.unwrap_or_else(victim);
        self.changed |= scratch.set();
        self.pinned |= scratch.set();
        self.lines.extend(free.is_none().then_some(Line { inst: Inst::Push(scratch), loc: self.loc }));
        work(self, scratch);
        self.lines.extend(free.is_none().then_some(Line { inst: Inst::Pop(scratch), loc: self.loc }));
        self.pinned = pinned;
    }

    /// Lends `work` a register with the operand in it: `temp`, if it has to be fetched from the frame.
    fn with_operand(&mut self, source: Source, temp: R, work: impl FnOnce(&mut Self, R)) {
        match source {
            Source::Imm(byte)
                if source.reg().is_none()
                    && let Some(own) = self.set_aside(byte) =>
            {
                let pinned = self.pinned;
                self.pinned |= own.set();
                self.load(own, source);
                work(self, own);
                self.pinned = pinned;
            }
            Source::Imm(byte) if source.reg().is_none() => self.with_scratch(|emitter, scratch| {
                emitter.load(scratch, Source::Imm(byte));
                work(emitter, scratch);
            }),
            _ => {
                let register = self.fetch(source, temp);
                work(self, register);
            }
        }
    }

    /// A register that holds only this constant, so that loading it can be moved out of the loop.
    fn set_aside(&mut self, byte: Byte) -> Option<R> {
        let mut free = self.spare.iter_mut().filter(|(register, _)| self.is_in_loop && !self.changed.has(*register));
        let (register, kept) = free.find(|(_, kept)| kept.is_none_or(|kept| kept == byte))?;
        *kept = Some(byte);
        Some(*register)
    }

    /// The operand's own register, or else `temp` with a copy.
    fn fetch(&mut self, source: Source, temp: R) -> R {
        source.reg().unwrap_or_else(|| {
            self.load(temp, source);
            temp
        })
    }

    fn load(&mut self, to: R, from: Source) {
        match from {
            Source::At(Place::Reg(from)) if from == to => {}
            Source::At(Place::Spill(slot)) => self.reload(to, slot),
            Source::Imm(byte) if to.is_upper() => self.put(Inst::Immediate(Alu::Mov, to, byte)),
            _ => self.with_operand(from, to, |emitter, from| emitter.put(Inst::mov(to, from))),
        }
    }

    fn store(&mut self, to: Place, from: R) {
        match to {
            Place::Reg(to) => self.load(to, Source::At(Place::Reg(from))),
            Place::Spill(slot) => self.spill(slot, from),
        }
    }

    fn copy(&mut self, to: Place, from: Source) {
        match to {
            Place::Reg(to) => self.load(to, from),
            Place::Spill(_) => self.with_operand(from, R::TEMP2, |emitter, from| emitter.store(to, from)),
        }
    }

    /// Makes all the copies as if at once, and leaves only `through` as it was.
    fn parallel_move(&mut self, moves: Vec<(Place, Source)>) {
        let between_places = moves.iter().filter_map(|&(to, from)| match from {
            Source::At(from) => Some((to, from)),
            Source::Imm(_) => None,
        });
        let between_places: Vec<(Place, Place)> = between_places.collect();
        self.pinned = between_places.iter().flat_map(|&(to, from)| [to, from]).filter_map(Place::reg).collect();
        let filled = between_places.iter().filter_map(|(to, _)| to.reg()).collect();
        for (to, from) in riftvm_bytecode::moves::sequence(between_places, |_| Place::Reg(R::TEMP)) {
            self.copy(to, Source::At(from));
        }
        // Upper registers get their constants last, so that they can carry those of the others.
        self.pinned = filled;
        let mut constants: Vec<_> = moves.into_iter().filter(|(_, from)| matches!(from, Source::Imm(_))).collect();
        constants.sort_by_key(|(to, _)| to.reg().is_some_and(R::is_upper));
        for (to, from) in constants {
            self.copy(to, from);
            self.pinned |= to.reg().map_or(Set::NONE, R::set);
        }
    }
}
