//! The steps of the threaded interpreter. The build script reads this file too.
//!
//! The interpreter is an accumulator machine: `rax` holds an integer and `xmm0` a float, registers
//! live in slots of the frame at `rsp`, and `r11` points at the current instruction. An instruction
//! is a handler's address and then the operands of its steps, in order. Every step has a handler
//! of its own, and so do some thousands of common sequences: these are the superinstructions.

/// Where an operand is. In the instruction a slot is a 4-byte offset, and a constant has 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Slot,
    Constant,
    Accumulator,
}

/// A part of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Absent,
    Slot,
    Accumulator,
}

/// `offset + base + index * size`. The operands are the 4-byte offset, then those parts that are slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub base: Part,
    pub index: Part,
}

/// The logarithm of a number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Byte,
    Half,
    Word,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntOp {
    Add,
    Sub,
    /// The operand minus the accumulator.
    SubFrom,
    Mul,
    And,
    Or,
    Xor,
    Shl,
    ShrU,
    ShrS,
    Rotl,
    MulHighU,
    MulHighS,
    DivU,
    DivS,
    RemU,
    RemS,
}

/// The last four have the accumulator as their second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    AddTo,
    SubFrom,
    MulInto,
    DivInto,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatUnary {
    Sqrt,
    /// To the other size.
    Convert,
    FromInt,
    ToInt,
}

/// An x86 condition code. Flipping its low bit gives the opposite.
pub type Condition = u8;

/// Integer steps of size `Word` clear the upper half of the accumulator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Get(Source),
    /// To a slot.
    Put,
    Int(IntOp, Size, Source),
    ZeroExtend(Size),
    SignExtend(Size),
    Load(Size, Mode),
    /// The value's operand comes last.
    Store(Size, Mode, Source),
    /// Compares the accumulator with the operand. Then `Flag` or `BranchIf` follows.
    Compare(Size, Source),
    /// 0 or 1.
    Flag(Condition),
    /// The first operand if the condition holds, else the second.
    Pick(Condition, Source, Source),

    FloatGet(Source),
    FloatPut,
    Float(FloatOp, Size, Source),
    FloatUnary(FloatUnary, Size),
    FloatLoad(Size, Mode),
    FloatStore(Size, Mode),
    /// Likewise, with the operands exchanged if it says so.
    FloatCompare(Size, Source, bool),
    /// After `FloatCompare`: makes "not equal" mean that the floats were equal and ordered.
    FloatEquality,

    /// The operand of these is the address of an instruction.
    Jump,
    BranchIf(Condition),
    /// A 4-byte count, that many targets, and the default.
    Switch,
    /// Counts a pass of a loop. A descriptor's address, and the block's number.
    Tick,

    Argument(u8, Source),
    /// A descriptor's address.
    Call,
    /// Calls the function value in the accumulator. The tag of a signature.
    CallIndirect,
    /// The size of the frame.
    Return,
    GetSecondResult,
    PutSecondResult,
    /// An offset from guest memory, into the transfer area.
    GetTransfer,
    PutTransfer,
}

impl Step {
    /// A different number for each step.
    pub fn code(self) -> u16 {
        let mode = |mode: Mode| mode.base as u8 * 3 + mode.index as u8;
        let (kind, a, b, c): (u8, u8, u8, u8) = match self {
            Step::Get(source) => (0, 0, 0, source as u8),
            Step::Int(op, size, source) => (1, op as u8, size as u8, source as u8),
            Step::ZeroExtend(size) => (2, 0, size as u8, 0),
            Step::SignExtend(size) => (3, 0, size as u8, 0),
            Step::Load(size, at) => (4, mode(at), size as u8, 0),
            Step::Store(size, at, source) => (5, mode(at), size as u8, source as u8),
            Step::Compare(size, source) => (6, 0, size as u8, source as u8),
            Step::Flag(condition) => (7, condition, 0, 0),
            Step::Pick(condition, then, otherwise) => (8, condition, then as u8, otherwise as u8),
            Step::FloatGet(source) => (9, 0, 0, source as u8),
            Step::Float(op, size, source) => (10, op as u8, size as u8, source as u8),
            Step::FloatUnary(op, size) => (11, op as u8, size as u8, 0),
            Step::FloatLoad(size, at) => (12, mode(at), size as u8, 0),
            Step::FloatStore(size, at) => (13, mode(at), size as u8, 0),
            Step::FloatCompare(size, source, is_exchanged) => (14, is_exchanged.into(), size as u8, source as u8),
            Step::BranchIf(condition) => (15, condition, 0, 0),
            Step::Argument(index, source) => (16, index, 0, source as u8),
            Step::Put => (17, 0, 0, 0),
            Step::FloatPut => (18, 0, 0, 0),
            Step::FloatEquality => (19, 0, 0, 0),
            Step::Jump => (20, 0, 0, 0),
            Step::Switch => (21, 0, 0, 0),
            Step::Tick => (22, 0, 0, 0),
            Step::Call => (23, 0, 0, 0),
            Step::CallIndirect => (24, 0, 0, 0),
            Step::Return => (25, 0, 0, 0),
            Step::GetSecondResult => (26, 0, 0, 0),
            Step::PutSecondResult => (27, 0, 0, 0),
            Step::GetTransfer => (28, 0, 0, 0),
            Step::PutTransfer => (29, 0, 0, 0),
        };
        u16::from(kind + 1) << 9 | u16::from(a) << 4 | u16::from(b) << 2 | u16::from(c)
    }
}

/// The handlers are found through a trie of steps, stored as a hash table of its edges. An entry is
/// two 32-bit words: a key (0 if the entry is empty), and a handler's offset (0 for a mere prefix).
pub const TRIE_ENTRIES: usize = 1 << 15;
/// A node is the number of the entry that leads to it, and this is the root.
pub const TRIE_ROOT: usize = TRIE_ENTRIES;

/// The key of an edge, and the entries in which to look for it.
pub fn trie_probe(node: usize, step: Step) -> (u32, impl Iterator<Item = usize>) {
    let key = (node as u32) << 16 | u32::from(step.code());
    let first = (key.wrapping_mul(0x9E37_79B1) >> (32 - TRIE_ENTRIES.ilog2())) as usize;
    (key, (first..).map(|entry| entry % TRIE_ENTRIES))
}
