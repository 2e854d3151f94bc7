//! What is declared outside functions, and who sees it.
//!
//! The library and the program each have one namespace. The program sees both, its own first, but
//! not the library's names that start with `__`. The library sees only its own.

use cranelift_entity::PrimaryMap;
use riftvm_front::{FileId, Span, indices};
use rustc_hash::FxHashMap;

use super::types::{StructId, Ty};
use super::{Bindings, Checker};
use crate::ast::{self, Binder, Name};
use crate::typed::{ForeignId, GlobalId, Signature};

pub const PRIVATE_PREFIX: &str = "__";

indices! {
    DefinitionId;
    PrototypeId;
}

#[derive(Default)]
pub struct Items<'a> {
    pub types: FxHashMap<&'a str, (Nominal, Span)>,
    pub program: Namespace<'a>,
    pub library: Namespace<'a>,
    /// Each file's own functions by their plain names, which an alias does not hide from it.
    pub own: FxHashMap<(FileId, &'a str), (Callable, Span)>,
    /// The new name of each function that an alias renamed.
    pub aliased: FxHashMap<&'a str, String>,
    /// The implementations of each method, by the type of their first parameter.
    pub methods: FxHashMap<&'a str, FxHashMap<Ty, DefinitionId>>,
    pub definitions: PrimaryMap<DefinitionId, Definition<'a>>,
    pub prototypes: PrimaryMap<PrototypeId, Prototype>,
}

#[derive(Default)]
pub struct Namespace<'a> {
    pub functions: FxHashMap<String, (Callable, Span)>,
    pub globals: FxHashMap<&'a str, (GlobalId, Binder<'a>)>,
    /// The enums that have a variant of each name.
    pub variants: FxHashMap<&'a str, Vec<Ty>>,
}

#[derive(Clone, Copy)]
pub enum Nominal {
    Struct(StructId),
    Enum(Ty),
}

#[derive(Clone, Copy)]
pub enum Callable {
    Defined(DefinitionId),
    Declared(PrototypeId),
}

/// A function or a method with a body.
pub struct Definition<'a> {
    pub syntax: &'a ast::Function<'a>,
    /// For a method, the type that its impl is for.
    pub receiver: Option<Ty>,
    /// The type parameters of a method's trait or impl.
    pub bindings: Bindings<'a>,
}

/// A declaration with `&`.
pub struct Prototype {
    pub signature: Signature,
    pub target: Target,
}

#[derive(Clone, Copy)]
pub enum Target {
    Foreign(ForeignId),
    /// A built-in function that is being redeclared.
    Builtin(DefinitionId),
}

impl<'a> Checker<'a, '_> {
    /// The namespace that a declaration goes to.
    pub(super) fn namespace_at(&mut self, span: Span) -> &mut Namespace<'a> {
        if self.is_library(span) { &mut self.items.library } else { &mut self.items.program }
    }

    /// The namespaces in which a name is looked up, in order.
    pub(super) fn namespaces(&self, name: Name<'_>) -> impl Iterator<Item = &Namespace<'a>> {
        let in_library = self.is_library(name.span);
        let program = (!in_library).then_some(&self.items.program);
        let library = (in_library || !name.text.starts_with(PRIVATE_PREFIX)).then_some(&self.items.library);
        program.into_iter().chain(library)
    }

    pub(super) fn function_named(&self, name: Name<'a>) -> Option<(Callable, Span)> {
        let own = self.items.own.get(&(name.span.file, name.text));
        own.or_else(|| self.namespaces(name).find_map(|space| space.functions.get(name.text))).copied()
    }

    pub(super) fn global_named(&self, name: Name<'a>) -> Option<(GlobalId, Binder<'a>)> {
        self.namespaces(name).find_map(|space| space.globals.get(name.text)).copied()
    }
}
