//! Types, interned, and the structs and enums that a program declares.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_front::indices;
use rustc_hash::FxHashMap;

use super::shape::Shape;

indices! {
    Ty;
    StructId;
    EnumId;
}

impl Ty {
    /// Stands for a type in which an error has been reported.
    pub const ERROR: Ty = Ty(0);
    /// Of an expression that control never leaves by its end.
    pub const NEVER: Ty = Ty(1);
    pub const VOID: Ty = Ty(2);
    pub const INT: Ty = Ty(3);
    pub const UNSIGNED: Ty = Ty(4);
    pub const FLOAT: Ty = Ty(5);
    pub const BOOL: Ty = Ty(6);
    pub const TEXT: Ty = Ty(7);
    /// An element of an `s`. Programs see it as an `i`.
    pub const BYTE: Ty = Ty(8);

    const BASE_NAMES: [&str; 9] = ["{error}", "{never}", "v", "i", "u", "f", "b", "s", "{byte}"];

    pub fn base(name: &str) -> Option<Ty> {
        Ty::BASE_NAMES.iter().position(|base| *base == name).map(|index| Ty(index as u32))
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Ty::INT | Ty::UNSIGNED)
    }

    pub fn has_value(self) -> bool {
        !matches!(self, Ty::VOID | Ty::NEVER)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum TyKind {
    /// One of the constants of [`Ty`].
    Base,
    Pointer(Ty),
    Option(Ty),
    Slice(Ty),
    Result {
        ok: Ty,
        error: Ty,
    },
    Closure {
        result: Ty,
        params: Vec<Ty>,
    },
    Struct(StructId, Vec<Ty>),
    Enum(EnumId),
    /// A generic struct's parameter, within the types of its declared fields.
    Parameter(usize),
}

#[derive(Default)]
pub struct Struct {
    pub name: String,
    pub arity: usize,
    pub fields: Vec<Ty>,
    pub positions: FxHashMap<String, usize>,
}

#[derive(Default)]
pub struct Enum {
    pub name: String,
    /// In tag order.
    pub variants: Vec<Variant>,
    pub tags: FxHashMap<String, usize>,
}

pub struct Variant {
    pub name: String,
    pub payloads: Vec<Ty>,
}

pub struct Types {
    kinds: PrimaryMap<Ty, TyKind>,
    interned: FxHashMap<TyKind, Ty>,
    pub structs: PrimaryMap<StructId, Struct>,
    pub enums: PrimaryMap<EnumId, Enum>,
    pub(super) shapes: SecondaryMap<Ty, Option<Shape>>,
}

impl Default for Types {
    fn default() -> Types {
        Types {
            kinds: Ty::BASE_NAMES.iter().map(|_| TyKind::Base).collect(),
            interned: FxHashMap::default(),
            structs: PrimaryMap::new(),
            enums: PrimaryMap::new(),
            shapes: SecondaryMap::new(),
        }
    }
}

impl Types {
    pub fn kind(&self, ty: Ty) -> &TyKind {
        &self.kinds[ty]
    }

    /// A type with an erroneous part is erroneous as a whole.
    pub fn intern(&mut self, mut kind: TyKind) -> Ty {
        if kind == TyKind::Pointer(Ty::VOID) {
            return Ty::TEXT;
        }
        if components(&mut kind).into_iter().any(|part| *part == Ty::ERROR) {
            return Ty::ERROR;
        }
        *self.interned.entry(kind).or_insert_with_key(|kind| self.kinds.push(kind.clone()))
    }

    /// What a pointer or an `s` points to.
    pub fn pointee(&self, ty: Ty) -> Option<Ty> {
        match *self.kind(ty) {
            TyKind::Pointer(pointee) => Some(pointee),
            _ => (ty == Ty::TEXT).then_some(Ty::BYTE),
        }
    }

    pub fn is_address(&self, ty: Ty) -> bool {
        self.pointee(ty).is_some()
    }

    /// Whether this is an option or a result.
    pub fn is_fallible(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), TyKind::Option(_) | TyKind::Result { .. })
    }

    pub fn as_enum(&self, ty: Ty) -> Option<&Enum> {
        if let TyKind::Enum(id) = *self.kind(ty) { Some(&self.enums[id]) } else { None }
    }

    pub fn as_struct(&self, ty: Ty) -> Option<&Struct> {
        if let TyKind::Struct(id, _) = *self.kind(ty) { Some(&self.structs[id]) } else { None }
    }

    /// The fields of a struct, or of the record that an option, a slice or a closure is.
    pub fn fields(&mut self, ty: Ty) -> Vec<Ty> {
        match self.kind(ty).clone() {
            TyKind::Struct(id, args) => {
                self.structs[id].fields.clone().into_iter().map(|field| self.substitute(field, &args)).collect()
            }
            TyKind::Option(payload) => vec![Ty::BOOL, payload],
            TyKind::Slice(element) => vec![self.intern(TyKind::Pointer(element)), Ty::INT],
            TyKind::Closure { .. } => vec![Ty::INT, Ty::TEXT],
            _ => Vec::new(),
        }
    }

    /// The payloads that go with each tag of an enum or a result.
    pub fn variants(&self, ty: Ty) -> Vec<Vec<Ty>> {
        match *self.kind(ty) {
            TyKind::Enum(id) => self.enums[id].variants.iter().map(|variant| variant.payloads.clone()).collect(),
            TyKind::Result { ok, error } => vec![vec![error], vec![ok]],
            _ => Vec::new(),
        }
    }

    fn substitute(&mut self, ty: Ty, args: &[Ty]) -> Ty {
        match self.kind(ty).clone() {
            TyKind::Base => ty,
            TyKind::Parameter(index) => args[index],
            mut kind => {
                components(&mut kind).into_iter().for_each(|part| *part = self.substitute(*part, args));
                self.intern(kind)
            }
        }
    }

    /// As a program would write it.
    pub fn show(&self, ty: Ty) -> String {
        let mut text = String::new();
        self.write(ty, &mut text);
        text
    }

    fn write(&self, ty: Ty, text: &mut String) {
        // Generics can double a type's length at each step.
        const LONGEST: usize = 200;
        if text.len() > LONGEST {
            return text.push('…');
        }
        let mut kind = self.kind(ty).clone();
        let (opening, closing) = match &kind {
            TyKind::Base => (Ty::BASE_NAMES[ty.0 as usize].to_owned(), ""),
            TyKind::Pointer(_) => ("*".to_owned(), ""),
            TyKind::Option(_) => ("?".to_owned(), ""),
            TyKind::Slice(_) => ("[".to_owned(), ""),
            TyKind::Result { .. } => ("!".to_owned(), ""),
            TyKind::Closure { .. } => ("(@".to_owned(), ")"),
            TyKind::Struct(id, args) if args.is_empty() => (self.structs[*id].name.clone(), ""),
            TyKind::Struct(id, _) => (format!("( {}", self.structs[*id].name), " )"),
            TyKind::Enum(id) => (self.enums[*id].name.clone(), ""),
            TyKind::Parameter(_) => ("_".to_owned(), ""),
        };
        text.push_str(&opening);
        for part in components(&mut kind) {
            text.push(' ');
            self.write(*part, text);
        }
        text.push_str(closing);
    }
}

/// The types that are written within a type, in order.
fn components(kind: &mut TyKind) -> Vec<&mut Ty> {
    match kind {
        TyKind::Base | TyKind::Enum(_) | TyKind::Parameter(_) => Vec::new(),
        TyKind::Pointer(part) | TyKind::Option(part) | TyKind::Slice(part) => vec![part],
        TyKind::Result { ok, error } => vec![ok, error],
        TyKind::Closure { result, params } => std::iter::once(result).chain(params).collect(),
        TyKind::Struct(_, args) => args.iter_mut().collect(),
    }
}
