//! Types. They are interned, so two are the same exactly if their ids are.

mod display;
mod effects;
mod facts;

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
pub use effects::{Capability, Effect, Effects};
pub use facts::{Facts, Leaf, Part, counted};
use riftvm_front::indices;
use rustc_hash::FxHashMap;

use crate::ast::{Mode, Ownership, TypeExprId};

indices! {
    TypeId;
    /// An error, which its name and fields identify.
    ErrorId;
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Type {
    Int(Int),
    F32,
    F64,
    Bool,
    Char,
    Unit,
    Never,
    String,
    Capability(Capability),
    /// The element, and the length as a [`Type::Value`].
    Array(TypeId, TypeId),
    Vector(TypeId, TypeId),
    View {
        element: TypeId,
        is_mutable: bool,
    },
    Maybe(TypeId),
    Result(TypeId, TypeId),
    /// In ascending order.
    Errors(Rc<[ErrorId]>),
    Record(Rc<[Field]>),
    Intersection(Rc<[TypeId]>),
    /// The record, union or refinement that is written at one place, with the generic arguments in scope there.
    Nominal(TypeExprId, Rc<[TypeId]>),
    Function(Rc<FunctionType>),
    Template(Rc<[Piece]>),

    /// The argument for a `const` parameter.
    Value(i128),
    /// The argument for `...Ts`.
    Pack(Rc<[TypeId]>),
    /// The name that a mapped type's key stands for.
    Key(Rc<str>),
    /// The generic parameter with this number, while it is being inferred.
    Hole(usize),
    /// A type that is computed from a hole.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Int {
    pub name: &'static str,
    pub bits: u32,
    pub is_signed: bool,
}

impl Int {
    pub fn max(self) -> u128 {
        u128::MAX >> (128 - self.bits + u32::from(self.is_signed))
    }

    /// The magnitude of the least value.
    pub fn negative_max(self) -> u128 {
        if self.is_signed { self.max() + 1 } else { 0 }
    }

    /// Maps encoded values to unsigned numbers in the same order, and those back again.
    pub fn rank(self, value: u128) -> u128 {
        value ^ (u128::from(self.is_signed) << 127)
    }

    /// The number in 128 bits of two's complement, if this type has it.
    pub fn encode(self, magnitude: u128, is_negative: bool) -> Option<u128> {
        if is_negative {
            (magnitude <= self.negative_max()).then_some(magnitude.wrapping_neg())
        } else {
            (magnitude <= self.max()).then_some(magnitude)
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Field {
    pub name: Rc<str>,
    pub ty: TypeId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Variant {
    pub name: Rc<str>,
    pub fields: Rc<[Field]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub params: Vec<(Mode, TypeId)>,
    /// A `Result`, if the function has an error clause.
    pub result: TypeId,
    pub effects: Effects,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Piece {
    Text(Rc<[u8]>),
    Hole(TypeId),
}

/// What a type is made of, once names are looked through.
#[derive(Clone)]
pub enum Shape {
    Record(Rc<[Field]>, Option<Ownership>),
    Union(Rc<[Variant]>),
    /// A refinement or a template, with its base.
    Restricted(TypeId),
    Other,
}

/// The variants of `Maybe` and of `Result`.
pub mod variant {
    pub const NONE: usize = 0;
    pub const SOME: usize = 1;
    pub const OK: usize = 0;
    pub const ERR: usize = 1;
}

/// The types that always have the same ids, with names for those that the compiler mentions.
macro_rules! common_types {
    ($($number:literal $($name:ident)? = $kind:expr;)*) => {
        impl TypeId {
            $($(pub const $name: TypeId = TypeId($number);)?)*
        }

        fn common_types() -> Vec<Type> {
            vec![$($kind),*]
        }
    };
}

common_types! {
    0 I8 = int("i8", 8);
    1 = int("i16", 16);
    2 I32 = int("i32", 32);
    3 I64 = int("i64", 64);
    4 I128 = int("i128", 128);
    5 U8 = int("u8", 8);
    6 = int("u16", 16);
    7 U32 = int("u32", 32);
    8 = int("u64", 64);
    9 U128 = int("u128", 128);
    10 USIZE = int("usize", 64);
    11 F32 = Type::F32;
    12 F64 = Type::F64;
    13 BOOL = Type::Bool;
    14 CHAR = Type::Char;
    15 UNIT = Type::Unit;
    16 NEVER = Type::Never;
    17 STRING = Type::String;
    18 BYTES = Type::View { element: TypeId::U8, is_mutable: false };
    19 UNKNOWN = Type::Unknown;
}

fn int(name: &'static str, bits: u32) -> Type {
    Type::Int(Int { name, bits, is_signed: name.starts_with('i') })
}

pub struct Types {
    /// Each type, and whether it has a hole anywhere in it.
    kinds: PrimaryMap<TypeId, (Type, bool)>,
    ids: FxHashMap<Type, TypeId>,
    pub errors: PrimaryMap<ErrorId, Variant>,
    error_ids: FxHashMap<Variant, ErrorId>,
    /// What declarations call a nominal type, or else any type. For messages.
    pub nominal_names: FxHashMap<TypeExprId, Rc<str>>,
    pub aliases: FxHashMap<TypeId, Rc<str>>,
    /// Known for the type of every node, and for all that it is made of.
    pub facts: SecondaryMap<TypeId, Option<Rc<Facts>>>,
}

impl Default for Types {
    fn default() -> Self {
        let kinds: PrimaryMap<_, _> =
            common_types().into_iter().map(|kind| (kind.clone(), kind == Type::Unknown)).collect();
        Types {
            ids: kinds.iter().map(|(id, (kind, _))| (kind.clone(), id)).collect(),
            kinds,
            errors: PrimaryMap::new(),
            error_ids: FxHashMap::default(),
            nominal_names: FxHashMap::default(),
            aliases: FxHashMap::default(),
            facts: SecondaryMap::new(),
        }
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, ty: TypeId) -> &Type {
        &self.kinds[ty].0
    }
}

fn sorted<T: Clone + Ord>(items: &[T]) -> Rc<[T]> {
    let mut items = items.to_vec();
    items.sort();
    items.into()
}

impl Types {
    /// The order of an anonymous record's fields does not tell types apart. The first one seen is laid out.
    pub fn intern(&mut self, kind: Type) -> TypeId {
        let key = match &kind {
            Type::Record(fields) => Type::Record(sorted(fields)),
            Type::Intersection(parts) => Type::Intersection(sorted(parts)),
            other => other.clone(),
        };
        if let Some(&known) = self.ids.get(&key) {
            return known;
        }
        let has_holes = matches!(kind, Type::Hole(_)) || kind.parts().into_iter().any(|part| self.has_holes(part));
        let id = self.kinds.push((kind, has_holes));
        self.ids.insert(key, id);
        id
    }

    pub fn intern_error(&mut self, error: Variant) -> ErrorId {
        let key = Variant { name: error.name.clone(), fields: sorted(&error.fields) };
        *self.error_ids.entry(key).or_insert_with(|| self.errors.push(error))
    }

    pub fn error_set(&mut self, mut members: Vec<ErrorId>) -> TypeId {
        members.sort();
        members.dedup();
        self.intern(Type::Errors(members.into()))
    }

    pub fn array(&mut self, element: TypeId, length: usize) -> TypeId {
        let length = self.intern(Type::Value(length as i128));
        self.intern(Type::Array(element, length))
    }

    pub fn view(&mut self, element: TypeId, is_mutable: bool) -> TypeId {
        self.intern(Type::View { element, is_mutable })
    }

    pub fn has_holes(&self, ty: TypeId) -> bool {
        self.kinds[ty].1
    }

    pub fn int(&self, ty: TypeId) -> Option<Int> {
        if let Type::Int(int) = self[ty] { Some(int) } else { None }
    }

    /// The integer type that holds the values of an integer, a `Bool` or a `Char`.
    pub fn ordinal(&self, ty: TypeId) -> Option<Int> {
        match ty {
            TypeId::BOOL => self.int(TypeId::U8),
            TypeId::CHAR => self.int(TypeId::U32),
            _ => self.int(ty),
        }
    }

    pub fn is_float(&self, ty: TypeId) -> bool {
        matches!(ty, TypeId::F32 | TypeId::F64)
    }

    pub fn is_number(&self, ty: TypeId) -> bool {
        self.is_float(ty) || self.int(ty).is_some()
    }

    /// The element of an array, a vector or a view.
    pub fn element(&self, ty: TypeId) -> Option<TypeId> {
        match self[ty] {
            Type::Array(element, _) | Type::Vector(element, _) | Type::View { element, .. } => Some(element),
            _ => None,
        }
    }

    /// The length of an array or a vector.
    pub fn length(&self, ty: TypeId) -> Option<usize> {
        let (Type::Array(_, length) | Type::Vector(_, length)) = self[ty] else { return None };
        if let Type::Value(length) = self[length] { Some(length as usize) } else { None }
    }

    pub fn members(&self, set: TypeId) -> Option<Rc<[ErrorId]>> {
        if let Type::Errors(members) = &self[set] { Some(members.clone()) } else { None }
    }

    pub fn function(&self, ty: TypeId) -> Option<Rc<FunctionType>> {
        if let Type::Function(function) = &self[ty] { Some(function.clone()) } else { None }
    }
}

impl Type {
    /// The types that this one is written with.
    pub fn parts(&self) -> Vec<TypeId> {
        match self {
            Type::Array(a, b) | Type::Vector(a, b) | Type::Result(a, b) => vec![*a, *b],
            Type::View { element: only, .. } | Type::Maybe(only) => vec![*only],
            Type::Record(fields) => sorted(fields).iter().map(|field| field.ty).collect(),
            Type::Intersection(parts) | Type::Nominal(_, parts) | Type::Pack(parts) => parts.to_vec(),
            Type::Function(function) => function.params.iter().map(|&(_, ty)| ty).chain([function.result]).collect(),
            Type::Template(pieces) => {
                pieces.iter().filter_map(|piece| if let Piece::Hole(ty) = piece { Some(*ty) } else { None }).collect()
            }
            _ => Vec::new(),
        }
    }
}
