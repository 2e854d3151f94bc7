//! Collects the declarations of all files, so that their order does not matter.

use riftvm_front::{Diagnostic, FileId};
use rustc_hash::FxHashMap;

use super::Checker;
use super::items::{Callable, Definition, Nominal, PRIVATE_PREFIX, Prototype, Target};
use super::types::{Enum, Struct, StructId, Ty, TyKind, Variant};
use crate::ast::{self, Binder, Decl, ExprId, ExprKind, Item, Name, TypeId, TypeKind};
use crate::load::Unit;
use crate::typed::{Constant, Foreign, ForeignId, Global, Signature};

impl<'a> Checker<'a, '_> {
    pub(super) fn declare(&mut self, units: &[Unit]) {
        let decls = &self.ast.decls;
        self.declare_types();
        let units: FxHashMap<FileId, &Unit> = units.iter().map(|unit| (unit.file, unit)).collect();
        for decl in decls {
            match *decl {
                Decl::Function(ref function) => self.declare_function(function, units[&function.name.span.file]),
                Decl::Global { binder, ty, value } => self.declare_global(binder, ty, value),
                _ => {}
            }
        }
        let mut symbols = FxHashMap::default();
        for decl in decls {
            if let Decl::Foreign { name, params, result } = decl {
                self.declare_foreign(*name, params, *result, &mut symbols);
            }
        }
        self.declare_impls();
    }

    fn declare_types(&mut self) {
        let decls = &self.ast.decls;
        let nominals: Vec<Option<Nominal>> = decls.iter().map(|decl| self.name_type(decl)).collect();
        for (decl, &nominal) in decls.iter().zip(&nominals) {
            match (decl, nominal) {
                (Decl::Struct { generics, fields, .. }, Some(Nominal::Struct(id))) => {
                    self.define_struct(id, generics, fields)
                }
                (Decl::Enum { variants, .. }, Some(Nominal::Enum(ty))) => self.define_enum(ty, variants),
                _ => {}
            }
        }
        // A struct that contains itself is reported where it is declared, rather than where it is used.
        for (decl, nominal) in decls.iter().zip(nominals) {
            if let (Decl::Struct { name, generics, .. }, Some(Nominal::Struct(id))) = (decl, nominal)
                && generics.is_empty()
            {
                let ty = self.program.types.intern(TyKind::Struct(id, Vec::new()));
                self.measure(ty, name.span).ok();
            }
        }
    }

    fn name_type(&mut self, decl: &Decl<'a>) -> Option<Nominal> {
        let types = &mut self.program.types;
        let (name, nominal) = match decl {
            Decl::Struct { name, generics, .. } => {
                let declared = Struct { name: name.text.to_owned(), arity: generics.len(), ..Struct::default() };
                (name, Nominal::Struct(types.structs.push(declared)))
            }
            Decl::Enum { name, .. } => {
                let id = types.enums.push(Enum { name: name.text.to_owned(), ..Enum::default() });
                (name, Nominal::Enum(types.intern(TyKind::Enum(id))))
            }
            _ => return None,
        };
        let (_, first) = *self.items.types.entry(name.text).or_insert((nominal, name.span));
        if first != name.span {
            self.duplicate(name.text, name.span, first);
        }
        Some(nominal)
    }

    fn define_struct(&mut self, id: StructId, generics: &[TypeId], items: &[Item<'a>]) {
        let names = self.type_parameters(generics);
        let types = &mut self.program.types;
        self.bindings =
            names.into_iter().enumerate().map(|(index, name)| (name, types.intern(TyKind::Parameter(index)))).collect();
        let fields = self.pair_items(items);
        self.bindings.clear();
        let mut positions = FxHashMap::default();
        for (position, &(_, name)) in fields.iter().enumerate() {
            let Some(name) = name else { continue };
            let first = *positions.entry(name.text.to_owned()).or_insert(position);
            if let Some(first) = fields[first].1.filter(|first| first.span != name.span) {
                self.duplicate(name.text, name.span, first.span);
            }
        }
        let declared = &mut self.program.types.structs[id];
        (declared.fields, declared.positions) = (fields.into_iter().map(|(ty, _)| ty).collect(), positions);
    }

    /// Reads a list as `type name?`. A keyword after a type that has no name yet is its name.
    fn pair_items(&mut self, items: &[Item<'a>]) -> Vec<(Ty, Option<Name<'a>>)> {
        let mut pairs: Vec<(Ty, Option<Name<'a>>)> = Vec::new();
        for &item in items {
            let as_name = match item {
                Item::Name(name) => Some(name),
                Item::Type(id) => match self.ast.types[id].kind {
                    TypeKind::Named(name, _) if Ty::base(name.text).is_some() => Some(name),
                    _ => None,
                },
            };
            match (pairs.last_mut(), item) {
                (Some((_, name @ None)), _) if as_name.is_some() => *name = as_name,
                (_, Item::Type(id)) => pairs.push((self.resolve(id), None)),
                (_, Item::Name(name)) => {
                    self.unknown_type(name);
                    pairs.push((Ty::ERROR, None));
                }
            }
        }
        pairs
    }

    fn define_enum(&mut self, ty: Ty, variants: &[(Name<'a>, Vec<TypeId>)]) {
        let TyKind::Enum(id) = *self.program.types.kind(ty) else { return };
        for (tag, (name, payloads)) in variants.iter().enumerate() {
            let variant = Variant { name: name.text.to_owned(), payloads: self.resolve_all(payloads) };
            let declared = &mut self.program.types.enums[id];
            declared.variants.push(variant);
            match *declared.tags.entry(name.text.to_owned()).or_insert(tag) {
                first if first == tag => self.namespace_at(name.span).variants.entry(name.text).or_default().push(ty),
                first => self.duplicate(name.text, name.span, variants[first].0.span),
            }
        }
    }

    fn declare_function(&mut self, syntax: &'a ast::Function<'a>, unit: &Unit) {
        let Name { text, span } = syntax.name;
        let id = self.items.definitions.push(Definition { syntax, receiver: None, bindings: Vec::new() });
        let entry = (Callable::Defined(id), span);
        let (_, first) = *self.items.own.entry((span.file, text)).or_insert(entry);
        if first != span {
            return self.duplicate(text, span, first);
        }
        if let Some(alias) = unit.aliases.first() {
            self.items.aliased.insert(text, format!("{alias}::{text}"));
        }
        let plain = unit.is_plain.then(|| text.to_owned());
        for name in unit.aliases.iter().map(|alias| format!("{alias}__{text}")).chain(plain) {
            let (_, first) = *self.namespace_at(span).functions.entry(name.clone()).or_insert(entry);
            if first != span {
                self.duplicate(&name, span, first);
            }
        }
    }

    fn declare_global(&mut self, binder: Binder<'a>, ty: TypeId, literal: ExprId) {
        let ty = self.value_type(ty);
        let literal = &self.ast.exprs[literal];
        let (given, value) = match literal.kind {
            ExprKind::Int(bits) if ty == Ty::UNSIGNED || (bits == 0 && self.program.types.is_address(ty)) => {
                (ty, Constant::Bits(bits))
            }
            ExprKind::Int(bits) => (Ty::INT, Constant::Bits(bits)),
            ExprKind::Float(value) => (Ty::FLOAT, Constant::Bits(value.to_bits())),
            ExprKind::Bool(value) => (if ty == Ty::INT { ty } else { Ty::BOOL }, Constant::Bits(value.into())),
            ExprKind::Text(ref text) => (Ty::TEXT, Constant::Text(text.clone())),
            _ => unreachable!("the grammar allows only a literal here"),
        };
        if given != ty && ty != Ty::ERROR {
            let message = format!("expected {}, found {}", self.quote(ty), self.quote(given));
            self.error(Diagnostic::error(literal.span, message));
        }
        let Name { text, span } = binder.name;
        let global = self.program.globals.push(Global { name: text.to_owned(), ty, value, is_assigned: false });
        let (_, first) = *self.namespace_at(span).globals.entry(text).or_insert((global, binder));
        if first.name.span != span {
            self.duplicate(text, span, first.name.span);
        }
    }

    /// A function may be declared any number of times, and a definition of it takes precedence.
    fn declare_foreign(
        &mut self,
        name: Name<'a>,
        items: &[Item<'a>],
        result: TypeId,
        symbols: &mut FxHashMap<&'a str, ForeignId>,
    ) {
        let unnamed: Option<Vec<TypeId>> =
            items.iter().map(|item| if let Item::Type(id) = item { Some(*id) } else { None }).collect();
        let params = match unnamed {
            Some(types) => self.resolve_all(&types),
            None => self.pair_items(items).into_iter().map(|(ty, _)| ty).collect(),
        };
        let params = params.into_iter().map(|ty| self.measure(ty, name.span).unwrap_or(Ty::ERROR)).collect();
        let signature = Signature { params, result: self.value_type(result) };
        let target = match self.items.library.functions.get(name.text) {
            Some(&(Callable::Defined(id), _)) if self.items.definitions[id].syntax.generics.is_empty() => {
                Target::Builtin(id)
            }
            _ => {
                // The library declares `strlen` as `__strlen`, which keeps it from programs.
                let private = name.text.strip_prefix(PRIVATE_PREFIX).filter(|_| self.is_library(name.span));
                let symbol = private.unwrap_or(name.text);
                let foreign = || Foreign { symbol: symbol.to_owned(), span: name.span, signature: signature.clone() };
                Target::Foreign(*symbols.entry(symbol).or_insert_with(|| self.program.foreigns.push(foreign())))
            }
        };
        let entry = (Callable::Declared(self.items.prototypes.push(Prototype { signature, target })), name.span);
        let (known, _) = *self.namespace_at(name.span).functions.entry(name.text.to_owned()).or_insert(entry);
        if matches!(known, Callable::Declared(_)) {
            self.items.own.entry((name.span.file, name.text)).or_insert(entry);
        }
    }
}
