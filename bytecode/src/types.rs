//! Value types, conditions, address spaces and signatures.

use std::fmt;

use crate::coded_enum;

coded_enum! {
    /// The type of a register. Integers have no sign; the instructions that care come in pairs.
    Type {
        I8 = 0 "i8",
        I16 = 1 "i16",
        I32 = 2 "i32",
        I64 = 3 "i64",
        F32 = 4 "f32",
        F64 = 5 "f64",
    }
}

impl Type {
    /// The integer type of 1, 2, 4 or 8 bytes.
    pub fn int_of_bytes(bytes: u32) -> Option<Type> {
        [Type::I8, Type::I16, Type::I32, Type::I64].into_iter().find(|ty| ty.bytes() == bytes)
    }

    pub const fn bytes(self) -> u32 {
        match self {
            Type::I8 => 1,
            Type::I16 => 2,
            Type::I32 | Type::F32 => 4,
            Type::I64 | Type::F64 => 8,
        }
    }

    pub const fn bits(self) -> u32 {
        self.bytes() * 8
    }

    pub const fn is_float(self) -> bool {
        matches!(self, Type::F32 | Type::F64)
    }

    pub const fn is_int(self) -> bool {
        !self.is_float()
    }

    /// The integer type of the same size.
    pub const fn as_int(self) -> Type {
        match self {
            Type::F32 => Type::I32,
            Type::F64 => Type::I64,
            int => int,
        }
    }

    /// All the bits of a value of this type.
    pub const fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub const fn sign_bit(self) -> u64 {
        1 << (self.bits() - 1)
    }

    /// The low bits of `value`, read as a signed number of this size.
    pub const fn signed(self, value: u64) -> i64 {
        let unused = 64 - self.bits();
        (value << unused) as i64 >> unused
    }

    /// Whether every value of `other` is, unchanged, a value of this type.
    pub const fn holds(self, other: Type) -> bool {
        if self.is_int() { other.is_int() && self.bytes() >= other.bytes() } else { self as u8 == other as u8 }
    }
}

coded_enum! {
    /// A comparison. With a NaN operand every float condition is false, except `fne`.
    Cond {
        Eq = 0 "eq",
        Ne = 1 "ne",
        LtU = 2 "lt_u",
        LeU = 3 "le_u",
        GtU = 4 "gt_u",
        GeU = 5 "ge_u",
        LtS = 6 "lt_s",
        LeS = 7 "le_s",
        GtS = 8 "gt_s",
        GeS = 9 "ge_s",
        FEq = 10 "feq",
        FNe = 11 "fne",
        FLt = 12 "flt",
        FLe = 13 "fle",
        FGt = 14 "fgt",
        FGe = 15 "fge",
    }
}

impl Cond {
    pub fn is_float(self) -> bool {
        self >= Cond::FEq
    }

    /// Whether it asks only if two integers are the same.
    pub fn is_equality(self) -> bool {
        matches!(self, Cond::Eq | Cond::Ne)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Cond::LtS | Cond::LeS | Cond::GtS | Cond::GeS)
    }

    /// The condition that gives the same answer with the operands exchanged.
    pub fn swapped(self) -> Cond {
        use Cond::*;
        match self {
            Eq | Ne | FEq | FNe => self,
            LtU => GtU,
            LeU => GeU,
            GtU => LtU,
            GeU => LeU,
            LtS => GtS,
            LeS => GeS,
            GtS => LtS,
            GeS => LeS,
            FLt => FGt,
            FLe => FGe,
            FGt => FLt,
            FGe => FLe,
        }
    }

    /// The condition that gives the opposite answer. NaN leaves the float orderings without one.
    pub fn inverted(self) -> Option<Cond> {
        use Cond::*;
        Some(match self {
            Eq => Ne,
            Ne => Eq,
            LtU => GeU,
            LeU => GtU,
            GtU => LeU,
            GeU => LtU,
            LtS => GeS,
            LeS => GtS,
            GtS => LeS,
            GeS => LtS,
            FEq => FNe,
            FNe => FEq,
            FLt | FLe | FGt | FGe => return None,
        })
    }

    /// The unsigned twin of a signed ordering; any other condition as it is.
    pub fn unsigned(self) -> Cond {
        match self {
            Cond::LtS => Cond::LtU,
            Cond::LeS => Cond::LeU,
            Cond::GtS => Cond::GtU,
            Cond::GeS => Cond::GeU,
            other => other,
        }
    }
}

coded_enum! {
    /// An address space. Programs for a host use only `data`.
    Space {
        Data = 0 "data",
        Flash = 1 "flash",
        Eeprom = 2 "eeprom",
    }
}

/// What a function takes and gives.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub params: Vec<Type>,
    pub results: Vec<Type>,
}

impl Signature {
    pub fn new(params: impl Into<Vec<Type>>, results: impl Into<Vec<Type>>) -> Self {
        Signature { params: params.into(), results: results.into() }
    }

    /// How many values a call needs room for: its arguments, which its results replace.
    pub fn width(&self) -> usize {
        self.params.len().max(self.results.len())
    }

    /// Clears the bits of each argument that its type does not have.
    pub fn trim_arguments(&self, values: &mut [u64]) {
        values.iter_mut().zip(&self.params).for_each(|(value, ty)| *value &= ty.mask());
    }

    pub fn trim_results(&self, values: &mut [u64]) {
        values.iter_mut().zip(&self.results).for_each(|(value, ty)| *value &= ty.mask());
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Type]| types.iter().map(|ty| ty.name()).collect::<Vec<_>>().join(", ");
        write!(out, "({}) -> ({})", list(&self.params), list(&self.results))
    }
}
