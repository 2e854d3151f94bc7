//! A function of machine instructions, in blocks that have no addresses yet.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use riftvm_bytecode::{FuncId, Loc};
use smallvec::{SmallVec, smallvec};

use crate::isa::{Inst, Plain, R, Set, Test};

/// A block of one function, both in the MIR and in machine code.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(u32);
entity_impl!(Label, "L");

impl Label {
    /// No jump leads here.
    pub const ENTRY: Label = Label(0);
}

/// How many times a block in this many loops is taken to run.
pub fn frequency(depth: u8) -> u64 {
    8u64.pow(depth.min(4).into())
}

/// How many cycles a word of flash is worth.
pub const WORD_COST: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub inst: Inst,
    pub loc: Loc,
}

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exit {
    Jump(Label),
    /// To the first label if the test holds.
    Branch(Test, Label, Label),
    /// With results in these registers.
    Return(Set),
    /// By `reti` or `ijmp`.
    Leave(Plain),
    /// A jump to a function, with arguments in these registers.
    Tail(FuncId, Set),
    /// A jump to a word address.
    Goto(u32),
    /// A jump to itself, with the exit status in its register.
    Stop,
    Unreachable,
}

impl Exit {
    pub fn targets(self) -> SmallVec<[Label; 2]> {
        match self {
            Exit::Jump(target) => smallvec![target],
            Exit::Branch(_, taken, other) => smallvec![taken, other],
            _ => smallvec![],
        }
    }

    pub fn retargeted(self, mut new: impl FnMut(Label) -> Label) -> Exit {
        match self {
            Exit::Jump(target) => Exit::Jump(new(target)),
            Exit::Branch(test, taken, other) => Exit::Branch(test, new(taken), new(other)),
            other => other,
        }
    }

    pub fn reads(self) -> Set {
        match self {
            Exit::Branch(test, ..) => test.reads(),
            Exit::Return(reads) | Exit::Tail(_, reads) => reads,
            Exit::Stop => R::STATUS.set(),
            Exit::Jump(_) | Exit::Leave(_) | Exit::Goto(_) | Exit::Unreachable => Set::NONE,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub lines: Vec<Line>,
    pub exit: Exit,
    /// The source of the exit.
    pub loc: Loc,
    /// How many loops it is in.
    pub depth: u8,
}

impl Block {
    pub fn new(insts: impl IntoIterator<Item = Inst>, exit: Exit) -> Block {
        let lines = insts.into_iter().map(|inst| Line { inst, loc: Loc::NONE }).collect();
        Block { lines, exit, loc: Loc::NONE, depth: 0 }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub blocks: PrimaryMap<Label, Block>,
}

impl Code {
    pub fn straight(insts: impl IntoIterator<Item = Inst>, exit: Exit) -> Code {
        Code { blocks: [Block::new(insts, exit)].into_iter().collect() }
    }

    pub fn insts(&self) -> impl Iterator<Item = Inst> {
        self.blocks.values().flat_map(|block| &block.lines).map(|line| line.inst)
    }

    /// A jump to a bare `ret` may as well be that `ret`.
    pub fn shortcut(&self, exit: Exit) -> Exit {
        let Exit::Jump(target) = exit else { return exit };
        let Block { lines, exit: next, .. } = &self.blocks[target];
        if lines.is_empty() && matches!(next, Exit::Return(_) | Exit::Leave(_)) { *next } else { exit }
    }

    /// Size and estimated time as one figure.
    pub fn cost(&self) -> u64 {
        let of_block = |block: &Block| {
            let of_line = |line: &Line| {
                u64::from(line.inst.words()) * WORD_COST + u64::from(line.inst.cycles()) * frequency(block.depth)
            };
            block.lines.iter().map(of_line).sum::<u64>() + WORD_COST + frequency(block.depth)
        };
        self.blocks.values().map(of_block).sum()
    }

    /// The blocks that lead to each block, once for each edge.
    pub fn predecessors(&self) -> SecondaryMap<Label, SmallVec<[Label; 2]>> {
        let mut predecessors = SecondaryMap::<Label, SmallVec<[Label; 2]>>::new();
        for (label, block) in &self.blocks {
            block.exit.targets().into_iter().for_each(|target| predecessors[target].push(label));
        }
        predecessors
    }

    /// What is needed after each block's last instruction, by its exit or later.
    pub fn live_out(&self) -> SecondaryMap<Label, Set> {
        let summarise = |block: &Block| {
            block
                .lines
                .iter()
                .rev()
                .map(|line| line.inst.effects())
                .fold((Set::NONE, Set::NONE), |(reads, writes), effects| {
                    ((reads - effects.writes) | effects.reads, writes | effects.writes)
                })
        };
        let summaries: PrimaryMap<Label, (Set, Set)> = self.blocks.values().map(summarise).collect();
        let mut live_out = SecondaryMap::<Label, Set>::new();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (label, block) in self.blocks.iter().rev() {
                let live_in = |target: Label| (live_out[target] - summaries[target].1) | summaries[target].0;
                let live = block.exit.targets().into_iter().map(live_in).fold(block.exit.reads(), |all, set| all | set);
                changed |= std::mem::replace(&mut live_out[label], live) != live;
            }
        }
        live_out
    }
}

/// What is needed before the first of these lines, then after each.
pub fn live_between(lines: &[Line], live_out: Set) -> Vec<Set> {
    let mut live = vec![live_out; lines.len() + 1];
    for (index, line) in lines.iter().enumerate().rev() {
        let effects = line.inst.effects();
        live[index] = (live[index + 1] - effects.writes) | effects.reads;
    }
    live
}

/// Where a function takes its arguments and leaves its results, a register for each byte, and what it changes.
#[derive(Clone, Debug, Default)]
pub struct Convention {
    pub params: Vec<R>,
    pub results: Vec<R>,
    pub writes: Set,
}

impl Convention {
    /// The most bytes of arguments, or of results, that registers carry.
    pub const CAPACITY: usize = 20;
    /// Y is kept by every function, and Z holds the target of an indirect call.
    const PAIRS: [u8; Convention::CAPACITY / 2] = [24, 22, 20, 18, 16, 26, 14, 12, 10, 8];

    /// For functions that are called before they are allocated: recursive ones and function values.
    pub fn standard(shape: &Shape, writes: Set) -> Convention {
        let assign = |sizes: &[u8]| {
            let (mut pairs, mut spare) = (Convention::PAIRS.into_iter().map(R), None);
            let mut registers = Vec::new();
            for width in sizes.iter().flat_map(|&size| (0..size).step_by(2).map(move |at| (size - at).min(2))) {
                match spare.take_if(|_| width == 1) {
                    Some(half) => registers.push(half),
                    None => {
                        let pair = pairs.next().expect("selection keeps within the capacity");
                        registers.push(pair);
                        if width == 2 { registers.push(pair.next()) } else { spare = Some(pair.next()) }
                    }
                }
            }
            registers
        };
        Convention { params: assign(&shape.params), results: assign(&shape.results), writes }
    }
}

/// How many bytes of each argument and each result travel in registers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub params: Vec<u8>,
    pub results: Vec<u8>,
}
