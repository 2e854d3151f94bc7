//! Turns written types into types.

use riftvm_front::syntax::plural;
use riftvm_front::{Diagnostic, Reported, Span};

use super::items::{Nominal, PRIVATE_PREFIX};
use super::shape::{MOST_PARTS, ShapeError};
use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{Name, TypeId, TypeKind};
use crate::parse::unknown_type;

impl<'a> Checker<'a, '_> {
    /// The type, or `Ty::ERROR` after a report.
    pub(super) fn resolve(&mut self, id: TypeId) -> Ty {
        let written = &self.ast.types[id];
        let Ok(_level) = self.session.descend(written.span) else { return Ty::ERROR };
        let kind = match written.kind {
            TypeKind::Named(name, ref args) => return self.named_type(name, args),
            TypeKind::Pointer(pointee) => TyKind::Pointer(self.resolve(pointee)),
            TypeKind::Option(payload) => TyKind::Option(self.resolve(payload)),
            TypeKind::Slice(element) => TyKind::Slice(self.resolve(element)),
            TypeKind::Result(ok, error) => TyKind::Result { ok: self.resolve(ok), error: self.resolve(error) },
            TypeKind::Closure { result, ref params } => {
                TyKind::Closure { result: self.resolve(result), params: self.resolve_all(params) }
            }
        };
        self.program.types.intern(kind)
    }

    pub(super) fn resolve_all(&mut self, ids: &[TypeId]) -> Vec<Ty> {
        ids.iter().map(|&id| self.resolve(id)).collect()
    }

    /// The type of something that is held by value, and so must have a shape.
    pub(super) fn value_type(&mut self, id: TypeId) -> Ty {
        let ty = self.resolve(id);
        self.measure(ty, self.ast.types[id].span).unwrap_or(Ty::ERROR)
    }

    pub(super) fn measure(&mut self, ty: Ty, span: Span) -> Checked<Ty> {
        let error = match self.program.types.measure(ty) {
            Ok(()) => return self.sound(ty),
            Err(ShapeError::Endless(ty)) => Diagnostic::error(span, format!("{} contains itself", self.quote(ty)))
                .help(format!("hold it through a pointer: `* {}`", self.program.types.show(ty))),
            Err(ShapeError::TooLarge) => Diagnostic::error(span, format!("{} is too large", self.quote(ty)))
                .help(format!("a value may consist of {MOST_PARTS} scalars; hold some of its fields through pointers")),
        };
        Err(self.error(error))
    }

    fn named_type(&mut self, name: Name<'a>, args: &[TypeId]) -> Ty {
        let args = self.resolve_all(args);
        let parameter = self.bindings.iter().rfind(|(parameter, _)| *parameter == name.text).map(|&(_, ty)| ty);
        let (ty, arity) = match (Ty::base(name.text).or(parameter), self.items.types.get(name.text)) {
            (Some(ty), _) | (None, Some(&(Nominal::Enum(ty), _))) => (ty, 0),
            (None, Some(&(Nominal::Struct(id), _))) => {
                (self.program.types.intern(TyKind::Struct(id, args.clone())), self.program.types.structs[id].arity)
            }
            (None, None) => {
                self.unknown_type(name);
                return Ty::ERROR;
            }
        };
        if args.len() == arity {
            return ty;
        }
        let message = format!("`{}` takes {}, not {}", name.text, plural(arity, "type argument"), args.len());
        let example =
            if arity == 0 { name.text.to_owned() } else { format!("( {}{} )", name.text, " i".repeat(arity)) };
        self.error(Diagnostic::error(name.span, message).help(format!("write it like `{example}`")));
        Ty::ERROR
    }

    pub(super) fn unknown_type(&mut self, name: Name<'_>) -> Reported {
        let known = self.items.types.keys().filter(|known| !known.starts_with(PRIVATE_PREFIX));
        let error = unknown_type(name.text, name.span, known);
        self.error(error)
    }

    /// The names in a declaration's `[…]`, which the parser took for types.
    pub(super) fn type_parameters(&mut self, generics: &[TypeId]) -> Vec<&'a str> {
        let mut names = Vec::new();
        for &id in generics {
            let written = &self.ast.types[id];
            names.push(match &written.kind {
                TypeKind::Named(name, args) if args.is_empty() && Ty::base(name.text).is_none() => name.text,
                _ => {
                    self.error(Diagnostic::error(written.span, "a type parameter must be a new name, such as `T`"));
                    ""
                }
            });
        }
        names
    }
}
