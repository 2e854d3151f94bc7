//! Instructions and their operands.

use smallvec::{SmallVec, smallvec};

use crate::{Cond, DataId, FuncId, Loc, MessageId, Op, Reg, Service, SigId, SlotId, Space, Type};

/// What an instruction reads. A symbol is an integer whose value each back end chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Reg(Reg),
    /// The bits of a constant, zero-extended from the type that is read.
    Imm(u64),
    /// The address of a data object, plus an offset.
    Data(DataId, i32),
    /// The address of a stack slot of this call, plus an offset.
    Slot(SlotId, i32),
    /// A function value, which is never 0.
    Func(FuncId),
}

impl Operand {
    pub const ZERO: Operand = Operand::Imm(0);

    pub fn reg(self) -> Option<Reg> {
        if let Operand::Reg(reg) = self { Some(reg) } else { None }
    }

    pub fn imm(self) -> Option<u64> {
        if let Operand::Imm(bits) = self { Some(bits) } else { None }
    }

    pub fn is_symbol(self) -> bool {
        !matches!(self, Operand::Reg(_) | Operand::Imm(_))
    }

    /// The address `bytes` further on, if this is the address of data or of a slot.
    pub fn displaced(self, bytes: i64) -> Option<Operand> {
        let sum = |offset: i32| i32::try_from(bytes.checked_add(offset.into())?).ok();
        match self {
            Operand::Data(data, offset) => Some(Operand::Data(data, sum(offset)?)),
            Operand::Slot(slot, offset) => Some(Operand::Slot(slot, sum(offset)?)),
            _ => None,
        }
    }
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Operand::Reg(reg)
    }
}

/// How a load or a store reaches `base + (index << shift) + offset`, a sum that wraps at the
/// target's address width. `base` and `index` are zero-extended from their own types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub space: Space,
    /// Never dropped, merged, split or moved past another access.
    pub volatile: bool,
    /// 0 to 3.
    pub shift: u8,
    pub offset: i32,
}

impl Access {
    pub const PLAIN: Access = Access { space: Space::Data, volatile: false, shift: 0, offset: 0 };
    pub const VOLATILE: Access = Access { volatile: true, ..Access::PLAIN };

    pub const fn at(offset: i32) -> Access {
        Access { offset, ..Access::PLAIN }
    }
}

/// The part of an instruction that is neither a register nor an operand. Its form says which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Detail {
    None,
    /// The type that a conversion reads.
    From(Type),
    Cond(Cond),
    Access(Access),
    Callee(FuncId),
    Signature(SigId),
    Service(Service),
    Message(MessageId),
}

pub type Operands = SmallVec<[Operand; 3]>;
pub type Results = SmallVec<[Reg; 4]>;

/// One instruction. A terminator's targets are kept by its block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inst {
    pub op: Op,
    /// `i8` where the form has no type.
    pub ty: Type,
    pub detail: Detail,
    pub loc: Loc,
    pub results: Results,
    pub args: Operands,
}

impl Inst {
    pub fn new(op: Op, ty: Type, detail: Detail, results: &[Reg], args: &[Operand]) -> Inst {
        Inst { op, ty, detail, loc: Loc::NONE, results: Results::from_slice(results), args: Operands::from_slice(args) }
    }

    /// An instruction whose form has no type: a call, a jump, a return or a trap.
    pub fn untyped(op: Op, detail: Detail, results: &[Reg], args: &[Operand]) -> Inst {
        Inst::new(op, Type::I8, detail, results, args)
    }

    pub fn copy(ty: Type, result: Reg, source: Operand) -> Inst {
        Inst::new(Op::Copy, ty, Detail::None, &[result], &[source])
    }

    pub fn binary(op: Op, ty: Type, result: Reg, a: Operand, b: Operand) -> Inst {
        Inst::new(op, ty, Detail::None, &[result], &[a, b])
    }

    pub fn convert(op: Op, to: Type, from: Type, result: Reg, source: Operand) -> Inst {
        Inst::new(op, to, Detail::From(from), &[result], &[source])
    }

    pub fn load(ty: Type, result: Reg, base: Operand, access: Access) -> Inst {
        Inst::new(Op::Load, ty, Detail::Access(access), &[result], &[base, Operand::ZERO])
    }

    pub fn store(ty: Type, base: Operand, access: Access, value: Operand) -> Inst {
        Inst::new(Op::Store, ty, Detail::Access(access), &[], &[base, Operand::ZERO, value])
    }

    pub fn branch(cond: Cond, ty: Type, a: Operand, b: Operand) -> Inst {
        Inst::new(Op::Br, ty, Detail::Cond(cond), &[], &[a, b])
    }

    pub fn jump() -> Inst {
        Inst {
            op: Op::Jump,
            ty: Type::I8,
            detail: Detail::None,
            loc: Loc::NONE,
            results: smallvec![],
            args: smallvec![],
        }
    }

    pub fn at(mut self, loc: Loc) -> Inst {
        self.loc = loc;
        self
    }

    /// The only result.
    pub fn result(&self) -> Reg {
        self.results[0]
    }

    /// The registers read, with repeats.
    pub fn uses(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().filter_map(|arg| arg.reg())
    }

    pub fn cond(&self) -> Option<Cond> {
        if let Detail::Cond(cond) = self.detail { Some(cond) } else { None }
    }

    pub fn access(&self) -> Option<Access> {
        if let Detail::Access(access) = self.detail { Some(access) } else { None }
    }

    pub fn callee(&self) -> Option<FuncId> {
        if let Detail::Callee(callee) = self.detail { Some(callee) } else { None }
    }

    pub fn service(&self) -> Option<Service> {
        if let Detail::Service(service) = self.detail { Some(service) } else { None }
    }

    /// The type in which the first operand of a pure instruction is read.
    pub fn input_type(&self) -> Type {
        if let Detail::From(from) = self.detail { from } else { self.ty }
    }
}
