//! The machine IR: AVR operations in three-address form, on any number of one-byte variables.
//!
//! A wide operation is a chain of instructions that pass the carry on. Any operand may be a
//! constant and any variable may get any register, or none: the emitter makes up the difference
//! without disturbing the flags. So allocation cannot fail, and only has to be cheap.

mod tidy;

use cranelift_entity::{PrimaryMap, entity_impl};
use riftvm_bytecode::{FuncId, Loc, SigId};
use smallvec::SmallVec;

use crate::isa::{self, Alu, Byte, Flag, Unary};
use crate::machine::{Convention, Label, Shape};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Src {
    Var(Var),
    Imm(Byte),
}

impl Src {
    pub const ZERO: Src = Src::constant(0);

    pub const fn constant(value: u8) -> Src {
        Src::Imm(Byte::Const(value))
    }

    pub fn var(self) -> Option<Var> {
        if let Src::Var(var) = self { Some(var) } else { None }
    }

    pub fn value(self) -> Option<u8> {
        if let Src::Imm(Byte::Const(value)) = self { Some(value) } else { None }
    }
}

/// A value of several bytes, the lowest first.
pub type Bytes = SmallVec<[Src; 8]>;
pub type Vars = SmallVec<[Var; 8]>;

pub fn sources(vars: &[Var]) -> Bytes {
    vars.iter().copied().map(Src::Var).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    Absolute(u16),
    /// An offset into the function's slots.
    Frame(i32),
    /// An offset from the first two operands.
    Pointer(u8),
    /// The first two operands.
    Flash,
}

impl Address {
    /// How many operands it takes.
    pub fn operands(self) -> usize {
        if matches!(self, Address::Pointer(_) | Address::Flash) { 2 } else { 0 }
    }
}

#[derive(Clone, Debug)]
pub enum Callee {
    Direct(FuncId),
    /// The function value is the last two operands.
    Indirect(SigId, Shape),
    /// Instructions that are placed in line, and want their operands in certain registers.
    Inline(Vec<isa::Inst>, Convention),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Flag(Flag, bool),
    /// A bit of the operand.
    Bit(u8, bool),
    Port(u16, u8, bool),
}

#[derive(Clone, Debug)]
pub enum Op {
    /// Defines the parameters.
    Enter,
    /// Copies all its operands at once.
    Move,
    Alu(Alu),
    Unary(Unary),
    /// 0xFF if the carry is set, else 0. The operand only suggests a register.
    Borrow,
    /// The low and the high byte of a product.
    Mul {
        is_signed: bool,
    },
    /// The address of an offset into the function's slots.
    FrameAddress(i32),
    Load {
        address: Address,
        is_volatile: bool,
    },
    /// A volatile store writes its highest byte first, as 16-bit I/O registers require.
    Store {
        address: Address,
        is_volatile: bool,
    },
    SetPortBit(u16, u8, bool),
    Call(Box<Callee>),

    Jump,
    /// To the first target if the condition holds.
    Branch(Condition),
    Return,
    /// Ends the program with the operand as its status.
    Stop,
    Goto(u32),
    Unreachable,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub defs: SmallVec<[Var; 4]>,
    pub uses: SmallVec<[Src; 2]>,
    pub loc: Loc,
}

impl Inst {
    pub fn used_vars(&self) -> impl Iterator<Item = Var> {
        self.uses.iter().filter_map(|source| source.var())
    }

    /// Whether it needs the flags that the nearest arithmetic before it left.
    pub fn reads_flags(&self) -> bool {
        match self.op {
            Op::Alu(op) => !op.flags_read().is_empty(),
            Op::Unary(Unary::Ror) | Op::Borrow | Op::Branch(Condition::Flag(..)) => true,
            _ => false,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// The last one ends the block.
    pub insts: Vec<Inst>,
    pub targets: SmallVec<[Label; 2]>,
    /// How many loops it is in.
    pub depth: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Plain,
    /// Runs once, on an empty stack, and never returns.
    Entry,
    Handler,
}

/// It has at most one `Return`.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub role: Role,
    pub shape: Shape,
    pub blocks: PrimaryMap<Label, Block>,
    pub vars: PrimaryMap<Var, ()>,
    /// Variables that are the low and the high half of something, and may be moved as one.
    pub pairs: Vec<(Var, Var)>,
    pub slot_bytes: u32,
}

impl Function {
    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn callees(&self) -> impl Iterator<Item = &Callee> {
        self.insts().filter_map(|inst| if let Op::Call(callee) = &inst.op { Some(&**callee) } else { None })
    }

    pub fn returns(&self) -> bool {
        self.insts().any(|inst| matches!(inst.op, Op::Return))
    }
}
