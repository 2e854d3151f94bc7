//! The AVR instructions that the back end uses: what each reads and writes, and how it is encoded and spelled.

mod encode;
mod registers;

use riftvm_bytecode::{FuncId, SigId};

pub use registers::{Flag, R, Set};

/// The data addresses of the core's own I/O registers, which are the same on every classic chip.
pub mod io {
    use std::ops::Range;

    pub const RAMPZ: u16 = 0x5B;
    pub const EIND: u16 = 0x5C;
    pub const SPL: u16 = 0x5D;
    pub const SPH: u16 = 0x5E;
    pub const SREG: u16 = 0x5F;
    /// What `in` and `out` reach.
    pub const PORTS: Range<u16> = 0x20..0x60;
    /// What `sbi`, `cbi`, `sbic` and `sbis` reach.
    pub const BIT_PORTS: Range<u16> = 0x20..0x40;
}

/// The most that `ldd`, `std`, `adiw` and `sbiw` can add.
pub const MAX_DISPLACEMENT: u8 = 63;

/// A 16-bit number that is known only once all the code has been made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Late {
    /// A function's word address.
    Function(FuncId),
    /// The most that the stack can grow without being checked.
    StackMargin,
    /// The lowest stack pointer at which that margin still clears the static data.
    StackFloor,
    /// The first address that the stack may reach without a recursion.
    HeapLimit,
}

/// An immediate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Byte {
    Const(u8),
    Low(Late),
    High(Late),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alu {
    Add,
    Adc,
    Sub,
    Sbc,
    And,
    Or,
    Eor,
    Cp,
    Cpc,
    Mov,
}

impl Alu {
    pub fn has_immediate_form(self) -> bool {
        matches!(self, Alu::Sub | Alu::Sbc | Alu::And | Alu::Or | Alu::Cp | Alu::Mov)
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Alu::Add | Alu::Adc | Alu::And | Alu::Or | Alu::Eor)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Alu::Cp | Alu::Cpc)
    }

    pub fn flags_read(self) -> Set {
        match self {
            Alu::Adc => Flag::Carry.set(),
            Alu::Sbc | Alu::Cpc => Flag::Carry.set() | Flag::Zero.set(),
            _ => Set::NONE,
        }
    }

    fn effects(self, first: R, second: Set) -> Effects {
        let flags = match self {
            Alu::Mov => Set::NONE,
            Alu::And | Alu::Or | Alu::Eor => Set::FLAGS - Flag::Carry.set(),
            _ => Set::FLAGS,
        };
        Effects {
            reads: self.flags_read() | second | if self == Alu::Mov { Set::NONE } else { first.set() },
            writes: flags | if self.is_comparison() { Set::NONE } else { first.set() },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Com,
    Neg,
    Swap,
    Inc,
    Dec,
    Asr,
    Lsr,
    Ror,
}

/// An instruction without operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Plain {
    Nop,
    Sei,
    Cli,
    Wdr,
    Break,
    Sleep,
    Spm,
    Ret,
    Reti,
    Ijmp,
    Icall,
    Eicall,
}

/// How a load or a store uses its pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Always 0 with X.
    Offset(u8),
    /// An offset from Y to a spilled value, which nothing else can reach.
    Spill(u8),
    PostIncrement,
    PreDecrement,
}

/// How flash is read through Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FlashMode {
    /// Into `r0`, which is all that the oldest cores can do.
    Implied,
    Plain,
    PostIncrement,
}

/// What a branch or a skip depends on. It holds if the bit has the given value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Flag(Flag, bool),
    Bit(R, u8, bool),
    Port(u16, u8, bool),
}

impl Test {
    pub fn inverted(self) -> Test {
        match self {
            Test::Flag(flag, value) => Test::Flag(flag, !value),
            Test::Bit(register, bit, value) => Test::Bit(register, bit, !value),
            Test::Port(address, bit, value) => Test::Port(address, bit, !value),
        }
    }

    pub fn reads(self) -> Set {
        match self {
            Test::Flag(flag, _) => flag.set(),
            Test::Bit(register, ..) => register.set(),
            Test::Port(..) => Set::NONE,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effects {
    pub reads: Set,
    pub writes: Set,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Inst {
    Alu(Alu, R, R),
    /// `subi`, `sbci`, `andi`, `ori`, `cpi` and `ldi`.
    Immediate(Alu, R, Byte),
    Unary(Unary, R),
    Movw(R, R),
    /// `adiw`, or `sbiw` if the amount is negative.
    Adiw(R, i8),
    Mul(R, R),
    Muls(R, R),
    /// The register, then the pointer.
    Load(R, R, Mode),
    Store(R, R, Mode),
    /// `in` or `lds`.
    LoadAt(R, u16),
    /// `out` or `sts`.
    StoreAt(R, u16),
    /// `lpm`, or `elpm` if `is_far`.
    LoadFlash {
        to: R,
        mode: FlashMode,
        is_far: bool,
    },
    /// `sbi` or `cbi`.
    SetPortBit(u16, u8, bool),
    Push(R),
    Pop(R),
    Plain(Plain),
    /// An instruction that the program spelled out, and what it changes.
    Word(u16, Set),

    // The linker turns these into the instructions above and below.
    Call(FuncId, Effects),
    /// A call of the function in Z.
    CallIndirect(SigId, Effects),
    /// Counts down to 0 in this many registers, at two cycles a pass more than that number.
    Delay(R, u8),
    /// Waits for the control register at this address, writes `r24` to it and runs `spm`, with `r25` as scratch.
    SelfProgram(u16),
    /// Saves Y and a resume address, stores SP where Z points, and resumes the task whose SP is in `r24`.
    SwitchStack,
    /// No code: notes that the stack grows by this many bytes.
    Frame(i16),

    // Only block layout and the linker make these. Distances are in words from the next instruction.
    /// Skips the next instruction if a test of a register or a port holds.
    Skip(Test),
    Branch(Flag, bool, i8),
    Rjmp(i16),
    Rcall(i16),
    Jmp(u32),
    FarCall(u32),
}

impl Inst {
    pub fn mov(to: R, from: R) -> Inst {
        Inst::Alu(Alu::Mov, to, from)
    }

    pub fn ldi(to: R, value: u8) -> Inst {
        Inst::Immediate(Alu::Mov, to, Byte::Const(value))
    }

    pub fn effects(self) -> Effects {
        let stepped = |pointer: R, mode: Mode| match mode {
            Mode::Offset(_) | Mode::Spill(_) => Set::NONE,
            Mode::PostIncrement | Mode::PreDecrement => pointer.pair(),
        };
        let flags_at = |address: u16| if address == io::SREG { Set::FLAGS } else { Set::NONE };
        let (reads, writes) = match self {
            // These give a result that does not depend on the register.
            Inst::Alu(op @ (Alu::Sbc | Alu::Eor), a, b) if a == b => (op.flags_read(), op.effects(a, Set::NONE).writes),
            Inst::Alu(op, a, b) => return op.effects(a, b.set()),
            Inst::Immediate(op, a, _) => return op.effects(a, Set::NONE),
            Inst::Unary(Unary::Swap, a) => (a.set(), a.set()),
            Inst::Unary(Unary::Inc | Unary::Dec, a) => (a.set(), a.set() | (Set::FLAGS - Flag::Carry.set())),
            Inst::Unary(Unary::Ror, a) => (a.set() | Flag::Carry.set(), a.set() | Set::FLAGS),
            Inst::Unary(_, a) => (a.set(), a.set() | Set::FLAGS),
            Inst::Movw(to, from) => (from.pair(), to.pair()),
            Inst::Adiw(a, _) => (a.pair(), a.pair() | Set::FLAGS),
            Inst::Mul(a, b) | Inst::Muls(a, b) => (a.set() | b.set(), R::TEMP.pair() | Set::FLAGS),
            Inst::Load(to, pointer, mode) => (pointer.pair(), to.set() | stepped(pointer, mode)),
            Inst::Store(from, pointer, mode) => (from.set() | pointer.pair(), stepped(pointer, mode)),
            Inst::LoadAt(to, address) => (flags_at(address), to.set()),
            Inst::StoreAt(from, address) => (from.set(), flags_at(address)),
            Inst::LoadFlash { to, mode: FlashMode::PostIncrement, .. } => (R::Z.pair(), to.set() | R::Z.pair()),
            Inst::LoadFlash { to, .. } => (R::Z.pair(), to.set()),
            Inst::Push(from) => (from.set(), Set::NONE),
            Inst::Pop(to) => (Set::NONE, to.set()),
            Inst::Word(_, writes) => (Set::NONE, writes),
            Inst::Call(_, effects) | Inst::CallIndirect(_, effects) => return effects,
            Inst::Delay(first, count) => {
                let counter: Set = (first.0..first.0 + count).map(R).collect();
                (counter, counter | Set::FLAGS)
            }
            Inst::SelfProgram(_) => (R::TEMP.pair() | R::Z.pair() | R(24).set(), R(25).set()),
            Inst::SwitchStack => (R::Z.pair() | R(24).pair(), Set::VOLATILE),
            Inst::Skip(test) => (test.reads(), Set::NONE),
            Inst::Branch(flag, ..) => (flag.set(), Set::NONE),
            Inst::SetPortBit(..)
            | Inst::Plain(_)
            | Inst::Frame(_)
            | Inst::Rjmp(_)
            | Inst::Rcall(_)
            | Inst::Jmp(_)
            | Inst::FarCall(_) => (Set::NONE, Set::NONE),
        };
        Effects { reads, writes }
    }

    /// Whether it does nothing but write registers and flags.
    pub fn is_pure(self) -> bool {
        use Inst::*;
        matches!(
            self,
            Alu(..) | Immediate(..) | Unary(..) | Movw(..) | Adiw(..) | Mul(..) | Muls(..) | Load(_, _, Mode::Spill(_))
        )
    }

    /// Its size in words, taking a call to be a near one.
    pub fn words(self) -> u32 {
        match self {
            Inst::LoadAt(_, address) | Inst::StoreAt(_, address) if !io::PORTS.contains(&address) => 2,
            Inst::Jmp(_) | Inst::FarCall(_) => 2,
            Inst::Delay(_, count) => u32::from(count) + 1,
            Inst::SelfProgram(_) => 5,
            Inst::SwitchStack => 15,
            Inst::Frame(_) => 0,
            _ => 1,
        }
    }

    /// Near enough to compare two ways of doing one thing.
    pub fn cycles(self) -> u32 {
        use Inst::*;
        match self {
            Adiw(..) | Mul(..) | Muls(..) | Load(..) | Store(..) | SetPortBit(..) | Push(_) | Pop(_) => 2,
            LoadFlash { .. } | Call(..) | CallIndirect(..) => 3,
            other => other.words(),
        }
    }
}
