//! The little that KernRift's types say about a value.

use riftvm_bytecode::Type;
use riftvm_front::indices;

use crate::ast::Primitive;
use crate::typed::ExprId;

indices! {
    StructId;
}

/// The type of a value. Every integer has 64 bits, and a struct is its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ty {
    Unsigned,
    Signed,
    /// Unsigned, and printed as a word.
    Bool,
    /// Unsigned, and printed as a byte.
    Char,
    F32,
    F64,
    Struct(StructId),
    /// A call of a function without a result.
    Void,
    /// Something is wrong with it, and has been dealt with. It fits everywhere.
    Error,
}

impl Ty {
    pub fn machine(self) -> Type {
        match self {
            Ty::F32 => Type::F32,
            Ty::F64 => Type::F64,
            _ => Type::I64,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Ty::F32 | Ty::F64)
    }

    /// Only literals and local variables print as `bool` or `char`.
    pub fn numeric(self) -> Ty {
        if matches!(self, Ty::Bool | Ty::Char) { Ty::Unsigned } else { self }
    }

    /// Statics, array elements and `unsafe` loads lose their sign as well.
    pub fn unsigned(self) -> Ty {
        if self == Ty::Signed { Ty::Unsigned } else { self.numeric() }
    }

    /// A struct as a plain address.
    pub fn scalar(self) -> Ty {
        if matches!(self, Ty::Struct(_)) { Ty::Unsigned } else { self }
    }
}

/// What a type name means.
#[derive(Clone, Copy)]
pub struct Declared {
    pub ty: Ty,
    /// How a scalar of this type is held in memory.
    pub stored: Type,
}

impl Declared {
    pub const WORD: Declared = Declared { ty: Ty::Unsigned, stored: Type::I64 };
    pub const BYTE: Declared = Declared { ty: Ty::Unsigned, stored: Type::I8 };
}

impl From<Primitive> for Declared {
    fn from(primitive: Primitive) -> Declared {
        let (ty, stored) = match primitive {
            Primitive::Unsigned(width) => (Ty::Unsigned, width),
            Primitive::Signed(width) => (Ty::Signed, width),
            Primitive::F16 => (Ty::Unsigned, Type::I16),
            Primitive::F32 => (Ty::F32, Type::F32),
            Primitive::F64 => (Ty::F64, Type::F64),
            Primitive::Bool => (Ty::Bool, Type::I8),
            Primitive::Char => (Ty::Char, Type::I8),
        };
        Declared { ty, stored }
    }
}

/// A checked expression.
#[derive(Clone, Copy)]
pub struct Typed {
    pub id: ExprId,
    pub ty: Ty,
    /// The type that `let` takes from it. That follows declarations and left operands where `ty` does not.
    pub apparent: Ty,
}

impl Typed {
    pub fn appearing_as(self, apparent: Ty) -> Typed {
        Typed { apparent, ..self }
    }
}
