//! Types, each kept once, and how their values are laid out.

use std::ops::{Index, RangeInclusive};
use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::Type;
use riftvm_front::{Layout, Packing, indices};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

indices! {
    TypeId;
    /// A struct or an enum.
    ContainerId;
    SignatureId;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum TypeKind {
    Void,
    Unreachable,
    Type,
    IntLiteral,
    FloatLiteral,
    Bool,
    Error,
    Int {
        width: Type,
        is_signed: bool,
    },
    Float(Type),
    Pointer {
        target: TypeId,
        is_const: bool,
    },
    /// A pointer, then a length.
    Slice {
        element: TypeId,
        is_const: bool,
    },
    Array {
        element: TypeId,
        length: u64,
    },
    /// The value, then a `bool` that says whether it is there. A maybe pointer is just the pointer.
    Maybe(TypeId),
    /// An error, which is 0 for success, then the value.
    Fallible(TypeId),
    Struct(ContainerId),
    /// The member's number, then its payload.
    Enum(ContainerId),
    Function(SignatureId),
}

#[derive(PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub params: Vec<TypeId>,
    pub is_variadic: bool,
    pub result: TypeId,
}

const fn signed(width: Type) -> TypeKind {
    TypeKind::Int { width, is_signed: true }
}

const fn unsigned(width: Type) -> TypeKind {
    TypeKind::Int { width, is_signed: false }
}

/// The types that are always there. Two with the same kind are still distinct.
const PRIMITIVES: [(&str, TypeKind); 27] = [
    ("void", TypeKind::Void),
    ("unreachable", TypeKind::Unreachable),
    ("type", TypeKind::Type),
    ("an integer literal", TypeKind::IntLiteral),
    ("a float literal", TypeKind::FloatLiteral),
    ("bool", TypeKind::Bool),
    ("error", TypeKind::Error),
    ("isize", signed(Type::I64)),
    ("usize", unsigned(Type::I64)),
    ("f64", TypeKind::Float(Type::F64)),
    ("f32", TypeKind::Float(Type::F32)),
    ("u8", unsigned(Type::I8)),
    ("u16", unsigned(Type::I16)),
    ("u32", unsigned(Type::I32)),
    ("u64", unsigned(Type::I64)),
    ("i8", signed(Type::I8)),
    ("i16", signed(Type::I16)),
    ("i32", signed(Type::I32)),
    ("i64", signed(Type::I64)),
    ("c_short", signed(Type::I16)),
    ("c_int", signed(Type::I32)),
    ("c_long", signed(Type::I64)),
    ("c_longlong", signed(Type::I64)),
    ("c_ushort", unsigned(Type::I16)),
    ("c_uint", unsigned(Type::I32)),
    ("c_ulong", unsigned(Type::I64)),
    ("c_ulonglong", unsigned(Type::I64)),
];

impl TypeId {
    pub const VOID: TypeId = TypeId(0);
    pub const UNREACHABLE: TypeId = TypeId(1);
    pub const TYPE: TypeId = TypeId(2);
    pub const INT_LITERAL: TypeId = TypeId(3);
    pub const FLOAT_LITERAL: TypeId = TypeId(4);
    pub const BOOL: TypeId = TypeId(5);
    pub const ERROR: TypeId = TypeId(6);
    pub const ISIZE: TypeId = TypeId(7);
    pub const USIZE: TypeId = TypeId(8);
    pub const F64: TypeId = TypeId(9);
    pub const F32: TypeId = TypeId(10);
    pub const U8: TypeId = TypeId(11);
    pub const U16: TypeId = TypeId(12);
    pub const U32: TypeId = TypeId(13);
    pub const U64: TypeId = TypeId(14);

    pub fn primitive(name: &str) -> Option<TypeId> {
        PRIMITIVES.iter().position(|(known, _)| *known == name).map(|index| TypeId(index as u32))
    }

    pub fn primitive_names<'a>() -> impl Iterator<Item = &'a str> {
        PRIMITIVES.iter().map(|&(name, _)| name)
    }

    /// The unsigned type that numbers `count` things.
    pub fn counting(count: usize) -> TypeId {
        match count {
            ..=0xFF => TypeId::U8,
            0x100..=0xFFFF => TypeId::U16,
            _ => TypeId::U32,
        }
    }

    /// The type that a literal has at run time if nothing gives it another.
    pub fn settled(self) -> TypeId {
        match self {
            TypeId::INT_LITERAL => TypeId::ISIZE,
            TypeId::FLOAT_LITERAL => TypeId::F64,
            other => other,
        }
    }

    pub fn is_literal(self) -> bool {
        self == TypeId::INT_LITERAL || self == TypeId::FLOAT_LITERAL
    }
}

/// Pointers, lengths and function values take 8 bytes on every target.
pub const ADDRESS: Type = Type::I64;

/// Where a slice keeps its length.
pub const SLICE_LENGTH_OFFSET: u32 = ADDRESS.bytes();

/// The most scalars of a value that travels in registers: enough for `%[]u8`, or a small vector.
const MOST_SCALARS: usize = 4;

/// How a value is held. There is never any padding.
#[derive(Clone)]
pub struct Shape {
    pub size: u32,
    /// The scalars that it consists of, in order, or `None` if it always lives in memory.
    pub scalars: Option<SmallVec<[Type; MOST_SCALARS]>>,
}

impl Shape {
    fn of(scalars: &[Type]) -> Shape {
        Shape { size: scalars.iter().map(|scalar| scalar.bytes()).sum(), scalars: Some(scalars.into()) }
    }

    /// `None` here and below means that the value would be too large.
    pub fn array(&self, length: u64) -> Option<Shape> {
        Some(Shape { size: self.layout().array(length)?.size, scalars: None })
    }

    /// The whole, and each field's offset.
    pub fn record(fields: &[Shape]) -> Option<(Shape, Vec<u32>)> {
        let (layout, offsets) = Layout::record(fields.iter().map(Shape::layout), Packing::Packed)?;
        let scalars = fields.iter().try_fold(smallvec![], |mut all: SmallVec<_>, field| {
            all.extend_from_slice(field.scalars.as_ref()?);
            (all.len() <= MOST_SCALARS).then_some(all)
        });
        Some((Shape { size: layout.size, scalars }, offsets))
    }

    /// The whole, and the offset of every payload.
    pub fn tagged(&self, payloads: &[Shape]) -> Option<(Shape, u32)> {
        let (layout, offset) = Layout::tagged(self.layout(), payloads.iter().map(Shape::layout), Packing::Packed)?;
        let is_plain = payloads.iter().all(|payload| payload.scalars.as_ref().is_some_and(SmallVec::is_empty));
        Some((Shape { size: layout.size, scalars: self.scalars.clone().filter(|_| is_plain) }, offset))
    }

    /// For a value that stands alone. Nothing needs the alignment, but it makes access faster.
    pub fn layout(&self) -> Layout {
        Layout { size: self.size, align: 1 << (self.size | 8).trailing_zeros() }
    }
}

pub struct Types {
    types: PrimaryMap<TypeId, (TypeKind, Option<Shape>)>,
    known: FxHashMap<TypeKind, TypeId>,
    signatures: PrimaryMap<SignatureId, Rc<FunctionType>>,
    known_signatures: FxHashMap<Rc<FunctionType>, SignatureId>,
    pub container_names: PrimaryMap<ContainerId, String>,
}

impl Default for Types {
    fn default() -> Types {
        let mut types = Types {
            types: PrimaryMap::new(),
            known: FxHashMap::default(),
            signatures: PrimaryMap::new(),
            known_signatures: FxHashMap::default(),
            container_names: PrimaryMap::new(),
        };
        for (_, kind) in PRIMITIVES {
            types.types.push((kind, types.evident_shape(kind)));
        }
        types
    }
}

impl Index<TypeId> for Types {
    type Output = TypeKind;

    fn index(&self, ty: TypeId) -> &TypeKind {
        &self.types[ty].0
    }
}

impl Types {
    pub fn intern(&mut self, kind: TypeKind) -> TypeId {
        let shape = self.evident_shape(kind);
        *self.known.entry(kind).or_insert_with(|| self.types.push((kind, shape)))
    }

    pub fn pointer(&mut self, target: TypeId, is_const: bool) -> TypeId {
        self.intern(TypeKind::Pointer { target, is_const })
    }

    pub fn slice(&mut self, element: TypeId, is_const: bool) -> TypeId {
        self.intern(TypeKind::Slice { element, is_const })
    }

    pub fn function(&mut self, function: FunctionType) -> TypeId {
        let entry = self.known_signatures.entry(Rc::new(function));
        let id = *entry.or_insert_with_key(|function| self.signatures.push(Rc::clone(function)));
        self.intern(TypeKind::Function(id))
    }

    pub fn signature(&self, ty: TypeId) -> Option<Rc<FunctionType>> {
        if let TypeKind::Function(id) = self[ty] { Some(Rc::clone(&self.signatures[id])) } else { None }
    }

    // Shapes

    /// The shape of a type that contains no other. The checker works out the rest when they are needed.
    fn evident_shape(&self, kind: TypeKind) -> Option<Shape> {
        use TypeKind::{Array, Bool, Enum, Error, Fallible, Float, Function, Int, Maybe, Pointer, Slice, Struct};
        Some(match kind {
            Bool => Shape::of(&[Type::I8]),
            Int { width, .. } | Float(width) => Shape::of(&[width]),
            Pointer { .. } | Function(_) => Shape::of(&[ADDRESS]),
            Maybe(value) if self.is_pointer(value) => Shape::of(&[ADDRESS]),
            Slice { .. } => Shape::of(&[ADDRESS, ADDRESS]),
            Error | Array { .. } | Maybe(_) | Fallible(_) | Struct(_) | Enum(_) => return None,
            _ => Shape::of(&[]),
        })
    }

    pub fn known_shape(&self, ty: TypeId) -> Option<&Shape> {
        self.types[ty].1.as_ref()
    }

    pub fn set_shape(&mut self, ty: TypeId, shape: Shape) {
        self.types[ty].1 = Some(shape);
    }

    pub fn shape(&self, ty: TypeId) -> &Shape {
        self.known_shape(ty).expect("the type of every value is laid out")
    }

    /// The bytecode type of a number, `bool`, error, pointer, function or enum without payloads.
    pub fn scalar(&self, ty: TypeId) -> Option<Type> {
        let is_aggregate = match self[ty] {
            TypeKind::Maybe(value) => !self.is_pointer(value),
            kind => matches!(kind, TypeKind::Slice { .. } | TypeKind::Fallible(_) | TypeKind::Struct(_)),
        };
        self.shape(ty).scalars.as_ref()?.first().copied().filter(|_| !is_aggregate)
    }

    // Classes of type

    pub fn is_pointer(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Pointer { .. })
    }

    /// Whether this is a pointer or a maybe pointer.
    pub fn is_address(&self, ty: TypeId) -> bool {
        self.is_pointer(if let TypeKind::Maybe(value) = self[ty] { value } else { ty })
    }

    pub fn is_array(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Array { .. })
    }

    pub fn is_integer(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Int { .. } | TypeKind::IntLiteral)
    }

    pub fn is_float(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Float(_) | TypeKind::FloatLiteral)
    }

    pub fn is_number(&self, ty: TypeId) -> bool {
        self.is_integer(ty) || self.is_float(ty)
    }

    pub fn is_signed(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Int { is_signed: true, .. })
    }

    /// Whether this is an enum without payloads.
    pub fn is_plain_enum(&self, ty: TypeId) -> bool {
        matches!(self[ty], TypeKind::Enum(_)) && self.known_shape(ty).is_some_and(|shape| shape.scalars.is_some())
    }

    /// The integers that a scalar of this type can hold. A literal has a sign and 64 bits.
    pub fn range(&self, ty: TypeId) -> RangeInclusive<i128> {
        match self.scalar(ty) {
            _ if ty == TypeId::BOOL => 0..=1,
            Some(width) if self.is_signed(ty) => -i128::from(width.sign_bit())..=i128::from(width.sign_bit() - 1),
            Some(width) => 0..=width.mask().into(),
            None => -i128::from(u64::MAX)..=u64::MAX.into(),
        }
    }

    // Names

    /// For messages: "`[]u8`", or "an integer literal".
    pub fn describe(&self, ty: TypeId) -> String {
        if ty.is_literal() { self.name(ty) } else { format!("`{}`", self.name(ty)) }
    }

    pub fn name(&self, ty: TypeId) -> String {
        let mut name = String::new();
        self.write_name(ty, &mut name);
        name
    }

    fn write_name(&self, ty: TypeId, name: &mut String) {
        /// Aliases can build a type whose name is exponentially longer than the program.
        const LONGEST: usize = 200;
        let constness = |is_const| if is_const { "const " } else { "" };
        let (prefix, inner) = match self[ty] {
            _ if name.len() > LONGEST => return name.push('…'),
            TypeKind::Pointer { target, is_const } => (format!("&{}", constness(is_const)), target),
            TypeKind::Slice { element, is_const } => (format!("[]{}", constness(is_const)), element),
            TypeKind::Array { element, length } => (format!("[{length}]"), element),
            TypeKind::Maybe(value) => ("?".to_owned(), value),
            TypeKind::Fallible(value) => ("%".to_owned(), value),
            TypeKind::Struct(id) | TypeKind::Enum(id) => return name.push_str(&self.container_names[id]),
            TypeKind::Function(id) => {
                let function = &self.signatures[id];
                name.push_str("fn(");
                for (index, &param) in function.params.iter().enumerate() {
                    name.push_str(if index > 0 { ", " } else { "" });
                    self.write_name(param, name);
                }
                ((if function.is_variadic { ", ...) -> " } else { ") -> " }).to_owned(), function.result)
            }
            _ => return name.push_str(PRIMITIVES[ty.0 as usize].0),
        };
        name.push_str(&prefix);
        self.write_name(inner, name);
    }
}
