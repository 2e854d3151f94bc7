//! Types. Each converts to every other, so all they decide is width, sign, scale and what `*` reads.

use std::fmt;

use riftvm_bytecode::{Signature, Space, Type};

use crate::ast::{Ast, Primitive, TypeId, TypeKind};
use crate::typed::ADDRESS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ty {
    Number(Number),
    Bool,
    /// With no pointee, it points to bytes.
    Pointer(Space, Option<TypeId>),
    /// Holds the `fn(...)` as it was written.
    Function(TypeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub machine: Type,
    pub signed: bool,
    pub fraction_bits: u8,
}

/// What a function takes and gives.
pub struct Prototype {
    pub params: Vec<Ty>,
    pub result: Option<Ty>,
}

impl Ty {
    pub const U8: Ty = Ty::new(Type::I8, false, 0);
    pub const U16: Ty = Ty::new(Type::I16, false, 0);
    pub const R16: Ty = Ty::new(Type::I16, true, 8);

    const fn new(machine: Type, signed: bool, fraction_bits: u8) -> Ty {
        Ty::Number(Number { machine, signed, fraction_bits })
    }

    /// `void` counts as a byte, which is what a pointer to it reads.
    pub fn primitive(primitive: Primitive) -> Ty {
        match primitive {
            Primitive::U8 | Primitive::Void => Ty::U8,
            Primitive::U16 => Ty::U16,
            Primitive::I8 => Ty::new(Type::I8, true, 0),
            Primitive::I16 => Ty::new(Type::I16, true, 0),
            Primitive::R8 => Ty::new(Type::I8, true, 4),
            Primitive::R16 => Ty::R16,
            Primitive::Bool => Ty::Bool,
        }
    }

    /// The type of a value declared as `id`. An array stands for its address.
    pub fn of(ast: &Ast, id: TypeId) -> Ty {
        match ast.types[id].kind {
            TypeKind::Primitive(primitive) => Ty::primitive(primitive),
            TypeKind::Pointer(space, pointee) => Ty::Pointer(space, pointee),
            TypeKind::Function(..) => Ty::Function(id),
            // In `ptr ram u8[4]` the length belongs to what is pointed at.
            TypeKind::Array(inner, _) if matches!(ast.types[inner].kind, TypeKind::Pointer(..)) => Ty::of(ast, inner),
            TypeKind::Array(element, _) => Ty::Pointer(Space::Data, Some(element)),
        }
    }

    /// What a pointer to `pointee` reads: of an array, one element.
    pub fn pointee(ast: &Ast, pointee: Option<TypeId>) -> Ty {
        pointee.map_or(Ty::U8, |id| match ast.types[id].kind {
            TypeKind::Array(element, _) => Ty::of(ast, element),
            _ => Ty::of(ast, id),
        })
    }

    /// The type as arithmetic sees it.
    pub fn number(self) -> Number {
        match self {
            Ty::Number(number) => number,
            Ty::Bool => Ty::U8.number(),
            Ty::Pointer(..) | Ty::Function(_) => Number { machine: ADDRESS, signed: false, fraction_bits: 0 },
        }
    }

    pub fn machine(self) -> Type {
        self.number().machine
    }

    pub fn is_signed(self) -> bool {
        self.number().signed
    }

    pub fn is_fixed_point(self) -> bool {
        self.number().fraction_bits > 0
    }

    pub fn join(self, other: Ty) -> Ty {
        let (a, b) = (self.number(), other.number());
        Ty::new(a.machine.max(b.machine), a.signed || b.signed, a.fraction_bits.max(b.fraction_bits))
    }

    /// Whether the type's width holds `value`, read as either signed or unsigned.
    pub fn fits(self, value: i64) -> bool {
        let machine = self.machine();
        (-(machine.sign_bit() as i64)..=machine.mask() as i64).contains(&value)
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = match self {
            Ty::Bool => return out.write_str("`bool`"),
            Ty::Pointer(..) | Ty::Function(_) => return out.write_str("a 16-bit address"),
            _ if self.is_fixed_point() => 'r',
            _ if self.is_signed() => 'i',
            _ => 'u',
        };
        write!(out, "`{letter}{}`", self.machine().bits())
    }
}

impl Prototype {
    pub fn new(ast: &Ast, params: impl Iterator<Item = TypeId>, result: Option<TypeId>) -> Prototype {
        let result = result.filter(|&id| !is_void(ast, id)).map(|id| Ty::of(ast, id));
        Prototype { params: params.map(|id| Ty::of(ast, id)).collect(), result }
    }

    /// What a value of type `ty` promises, if that is a function type.
    pub fn of_value(ast: &Ast, ty: Ty) -> Option<Prototype> {
        let Ty::Function(id) = ty else { return None };
        let TypeKind::Function(params, result) = &ast.types[id].kind else { return None };
        Some(Prototype::new(ast, params.iter().copied().filter(|&id| !is_void(ast, id)), *result))
    }

    pub fn signature(&self) -> Signature {
        let params = Vec::from_iter(self.params.iter().map(|ty| ty.machine()));
        Signature::new(params, Vec::from_iter(self.result.map(Ty::machine)))
    }
}

pub fn is_void(ast: &Ast, id: TypeId) -> bool {
    matches!(ast.types[id].kind, TypeKind::Primitive(Primitive::Void))
}
