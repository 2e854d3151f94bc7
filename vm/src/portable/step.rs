//! The form in which the portable interpreter runs a function: a flat list of steps of one size.

use riftvm_bytecode::{Cond, FuncId, Loc, Op, SigId, Type};

/// Gives `$then` the instructions that are common enough to have a [`Kind`] each. The rest share
/// kinds that look at the operation when they run.
macro_rules! with_common_kinds {
    ($then:ident) => {
        $then! {
            binary:
                Add32 Add I32, Add64 Add I64, Sub32 Sub I32, Sub64 Sub I64, Mul32 Mul I32, Mul64 Mul I64,
                And32 And I32, And64 And I64, Or32 Or I32, Or64 Or I64, Xor32 Xor I32, Xor64 Xor I64,
                Shl32 Shl I32, Shl64 Shl I64, ShrU32 ShrU I32, ShrU64 ShrU I64, ShrS32 ShrS I32, ShrS64 ShrS I64,
                Rotl32 Rotl I32, Rotl64 Rotl I64, MulHighU64 MulHighU I64, MulHighS64 MulHighS I64,
                DivU64 DivU I64, RemU64 RemU I64,
                FAdd32 FAdd F32, FAdd64 FAdd F64, FSub32 FSub F32, FSub64 FSub F64,
                FMul32 FMul F32, FMul64 FMul F64, FDiv32 FDiv F32, FDiv64 FDiv F64;
            branch:
                Eq32 Eq I32, Eq64 Eq I64, Ne32 Ne I32, Ne64 Ne I64,
                LtU32 LtU I32, LtU64 LtU I64, LeU32 LeU I32, LeU64 LeU I64,
                GtU32 GtU I32, GtU64 GtU I64, GeU32 GeU I32, GeU64 GeU I64,
                LtS32 LtS I32, LtS64 LtS I64, LeS32 LeS I32, LeS64 LeS I64,
                GtS32 GtS I32, GtS64 GtS I64, GeS32 GeS I32, GeS64 GeS I64;
            access:
                Load8 Store8 1, Load16 Store16 2, Load32 Store32 4, Load64 Store64 8;
        }
    };
}
pub(super) use with_common_kinds;

macro_rules! declare_kinds {
    (
        binary: $($binary:ident $op:ident $op_type:ident),*;
        branch: $($branch:ident $cond:ident $cond_type:ident),*;
        access: $($load:ident $store:ident $bytes:literal),*;
    ) => {
        /// What a [`Step`] does with its `result`, `a` and `b`.
        #[derive(Clone, Copy)]
        pub enum Kind {
            $($binary,)*
            $($branch,)*
            $($load { shift: u8 }, $store { shift: u8 },)*
            Binary(Op, Type),
            Unary { op: Op, to: Type, from: Type },
            /// Goes to step number `result` if the condition holds.
            Branch(Cond, Type),
            LoadSigned { shift: u8, ty: Type, to: Type },
            /// `b`
            Copy,
            Compare(Cond, Type),
            /// `a` if the test that the step before left in the flag register held, else `b`.
            Choose,
            Jump,
            /// `result` is the number of its table.
            Switch,
            /// `result` is the number of its [`Call`].
            Call,
            /// Likewise, with the values as the arguments.
            Return,
        }

        impl Kind {
            pub fn binary(op: Op, ty: Type) -> Kind {
                match (op, ty) {
                    $((Op::$op, Type::$op_type) => Kind::$binary,)*
                    _ => Kind::Binary(op, ty),
                }
            }

            pub fn branch(cond: Cond, ty: Type) -> Kind {
                match (cond, ty) {
                    $((Cond::$cond, Type::$cond_type) => Kind::$branch,)*
                    _ => Kind::Branch(cond, ty),
                }
            }

            /// A store takes its value from `result`.
            pub fn access(op: Op, ty: Type, shift: u8) -> Kind {
                match (op, ty.bytes()) {
                    $((Op::Store, $bytes) => Kind::$store { shift }, (_, $bytes) => Kind::$load { shift },)*
                    _ => unreachable!("no type has another size"),
                }
            }
        }
    };
}
with_common_kinds!(declare_kinds);

/// A register plus a constant. One of them is zero, which spares a test of what the operand is.
/// An address is `a + (b.reg << shift) + b.constant`.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Source {
    pub reg: u32,
    pub constant: u64,
}

impl Source {
    #[inline]
    pub fn read(self, regs: &[u64]) -> u64 {
        regs[self.reg as usize].wrapping_add(self.constant)
    }
}

#[derive(Clone, Copy)]
pub struct Step {
    pub kind: Kind,
    pub result: u32,
    pub a: u32,
    pub b: Source,
}

pub struct Call {
    pub target: Target,
    pub args: Box<[Source]>,
    pub results: Box<[u32]>,
}

#[derive(Clone, Copy)]
pub enum Target {
    Direct(FuncId),
    /// The step's `b` is the function's value.
    Indirect(SigId),
    Caller,
}

/// The function's own registers are followed by one that holds zero, a flag, and two for constants.
pub const EXTRA_REGS: usize = 4;

pub struct Code {
    pub id: FuncId,
    pub steps: Vec<Step>,
    /// For each step.
    pub locs: Vec<Loc>,
    pub calls: Vec<Call>,
    pub tables: Vec<Box<[u32]>>,
    /// The register that holds zero.
    pub zero: u32,
}

impl Code {
    pub fn reg_count(&self) -> usize {
        self.zero as usize + EXTRA_REGS
    }

    pub fn flag(&self) -> u32 {
        self.zero + 1
    }
}
