//! From types as they are written to types.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use riftvm_front::{Diagnostic, Span, syntax::plural};

use super::names::Global;
use super::{Checked, Checker};
use crate::ast::{self, Domain, ItemId, ItemKind, Mode, Name, Outcome, TypeExprId, TypeExprKind};
use crate::types::{Capability, Field, FunctionType, Type, TypeId};

/// The built-in types that take arguments, and how many.
const CONSTRUCTORS: [(&str, usize); 7] =
    [("Array", 2), ("Vector", 2), ("View", 1), ("Maybe", 1), ("Result", 2), ("Pick", 2), ("Omit", 2)];

/// The built-in types that take none, in the order of their ids.
const PRIMITIVES: [&str; 19] = [
    "i8", "i16", "i32", "i64", "i128", "u8", "u16", "u32", "u64", "u128", "usize", "f32", "f64", "Bool", "Char",
    "Unit", "Never", "String", "Bytes",
];

pub fn primitive(name: &str) -> Option<TypeId> {
    PRIMITIVES.iter().position(|&known| known == name).map(TypeId::new)
}

impl Checker<'_, '_> {
    /// The type of a value, which a capability is not.
    pub(super) fn resolve(&mut self, written: TypeExprId) -> Checked<TypeId> {
        let ty = self.resolve_any(written)?;
        self.value_type(ty, written)
    }

    fn value_type(&mut self, ty: TypeId, written: TypeExprId) -> Checked<TypeId> {
        let span = self.ast.types[written].span;
        match self.program.types[ty] {
            Type::Capability(capability) => {
                let error = Diagnostic::error(
                    span,
                    format!("the capability `{}` cannot be stored or returned", capability.name),
                );
                self.report(error.help(format!("pass it as a parameter: `cap name: {}`", capability.name)))
            }
            Type::Value(_) | Type::Key(_) => self.fail(span, format!("`{}` is a value, not a type", self.text(span))),
            Type::Pack(_) => self.fail(span, "a pack of types can only be the type of a last parameter, after `...`"),
            _ => Ok(ty),
        }
    }

    pub(super) fn resolve_any(&mut self, written: TypeExprId) -> Checked<TypeId> {
        let ast::TypeExpr { kind, span } = &self.ast.types[written];
        let span = *span;
        let _descent = self.session.descend(span)?;
        let kind = match kind {
            TypeExprKind::Named(path, args) => return self.named_type(path, args, span),
            TypeExprKind::Record(_, fields) => Type::Record(self.fields(fields)?),
            TypeExprKind::Union(_) | TypeExprKind::Refinement(..) => return Ok(self.nominal(written)),
            TypeExprKind::Errors(sets) => return self.error_union(sets, span),
            TypeExprKind::Function(params, outcome) => Type::Function(self.function_type(params, outcome)?.into()),
            TypeExprKind::Nullable(value) => Type::Maybe(self.resolve(*value)?),
            TypeExprKind::Intersection(left, right) => return self.intersection(*left, *right),
            &TypeExprKind::Conditional { subject, pattern, then, otherwise } => {
                return self.conditional(subject, pattern, [then, otherwise]);
            }
            TypeExprKind::Infer(name) => return self.inferred(*name),
            &TypeExprKind::Mapped { record, key, field } => return self.mapped(record, key, field),
            &TypeExprKind::FieldOf(record, key) => return self.field_of(record, key),
            TypeExprKind::Template(head, holes) => return self.template(head, holes),
            TypeExprKind::Pack(_) => {
                return self.fail(span, "a pack of types can only be the type of a last parameter");
            }
            TypeExprKind::Mutable(_) => return self.fail(span, "only a `View` can be `mut`"),
            TypeExprKind::Literal(_) | TypeExprKind::Arithmetic(..) => {
                return self.fail(span, "expected a type, found a value");
            }
        };
        Ok(self.program.types.intern(kind))
    }

    pub(super) fn fields(&mut self, fields: &[ast::Field]) -> Checked<Rc<[Field]>> {
        self.distinct(fields.iter().map(|field| field.name), "field")?;
        let field = |this: &mut Self, field: &ast::Field| {
            Ok(Field { name: this.text(field.name).into(), ty: this.resolve(field.ty)? })
        };
        self.each(fields, field).map(Rc::from)
    }

    /// What a nominal type is made of is left to [`Checker::shape`], so that it can name itself.
    fn nominal(&mut self, written: TypeExprId) -> TypeId {
        let text = self.text(self.ast.types[written].span);
        let spelling = || text.split_whitespace().collect::<Vec<_>>().join(" ").into();
        self.program.types.nominal_names.entry(written).or_insert_with(spelling);
        self.nominal_scopes.insert(written, self.context.generics.clone());
        let args = self.context.generics.iter().map(|binding| binding.argument).collect();
        self.program.types.intern(Type::Nominal(written, args))
    }

    fn function_type(&mut self, params: &[TypeExprId], outcome: &Outcome) -> Checked<FunctionType> {
        let mut resolved = Vec::new();
        for &param in params {
            let types = self.parameter_types(param)?;
            let is_capability = |ty: TypeId| matches!(self.program.types[ty], Type::Capability(_));
            resolved.extend(
                types.into_iter().map(|ty| (if is_capability(ty) { Mode::Capability } else { Mode::Value }, ty)),
            );
        }
        let result = self.result_type(outcome.result, outcome.error)?;
        let effects = self.effects(outcome.effects.as_ref().map_or(&[], |clause| &clause.items))?;
        Ok(FunctionType { params: resolved, result, effects })
    }

    /// One type, or those of a pack.
    pub(super) fn parameter_types(&mut self, written: TypeExprId) -> Checked<Vec<TypeId>> {
        let TypeExprKind::Pack(name) = self.ast.types[written].kind else {
            let ty = self.resolve_any(written)?;
            let is_capability = matches!(self.program.types[ty], Type::Capability(_));
            return if is_capability { Ok(vec![ty]) } else { self.value_type(ty, written).map(|ty| vec![ty]) };
        };
        match self.generic(self.text(name)).map(|binding| &self.program.types[binding.argument]) {
            Some(Type::Pack(types)) => Ok(types.to_vec()),
            Some(Type::Hole(_)) => Ok(vec![TypeId::UNKNOWN]),
            _ => self.fail(name, format!("`{0}` is not a pack; declare it as `<...{0}>`", self.text(name))),
        }
    }

    pub(super) fn result_type(&mut self, value: Option<TypeExprId>, error: Option<TypeExprId>) -> Checked<TypeId> {
        let value = value.map_or(Ok(TypeId::UNIT), |value| self.resolve(value));
        let Some(error) = error else { return value };
        let error = self.error_set(error)?;
        Ok(self.program.types.intern(Type::Result(value?, error)))
    }

    pub(super) fn named_type(&mut self, path: &[Name], args: &[TypeExprId], span: Span) -> Checked<TypeId> {
        let name = path[path.len() - 1];
        let text = self.text(name);
        if let Some(binding) = self.generic(text).filter(|_| path.len() == 1) {
            self.count_type_arguments(name, 0, args.len())?;
            return Ok(binding.argument);
        }
        let item = match self.global_path(path)? {
            // A function or a constant does not hide a built-in type.
            Some(Global::Item(item)) if path.len() == 1 && primitive(text).is_some() && self.is_value(item) => {
                return self.builtin_type(name, args, span);
            }
            Some(Global::Item(item)) => item,
            Some(_) => return self.fail(name, format!("`{text}` is not a type")),
            None => return self.builtin_type(name, args, span),
        };
        let generics: &[ast::Generic] = match &self.ast.items[item].kind {
            ItemKind::Type { generics, .. } => generics,
            ItemKind::Error(_) | ItemKind::Domain(_) => &[],
            _ => return self.fail(name, format!("`{text}` is not a type")),
        };
        let args = self.generic_arguments(generics, args, name)?;
        self.count_type_arguments(name, generics.len(), args.len())?;
        self.meet_bounds(item, &args, span)?;
        self.declared_type(item, &args, span)
    }

    fn is_value(&self, item: ItemId) -> bool {
        matches!(self.ast.items[item].kind, ItemKind::Function(_) | ItemKind::Constant(_))
    }

    pub(super) fn count_type_arguments(&mut self, name: Name, wanted: usize, given: usize) -> Checked<()> {
        if wanted == given {
            return Ok(());
        }
        self.fail(name, format!("`{}` takes {}, not {given}", self.text(name), plural(wanted, "generic argument")))
    }

    fn builtin_type(&mut self, name: Name, args: &[TypeExprId], span: Span) -> Checked<TypeId> {
        let text = self.text(name);
        let arity = CONSTRUCTORS.iter().find(|(known, _)| *known == text).map(|&(_, arity)| arity);
        let Some(arity) = arity else {
            let capability = Capability::ALL.into_iter().find(|capability| capability.name == text);
            let ty = match primitive(text).or_else(|| Some(self.program.types.intern(Type::Capability(capability?)))) {
                Some(ty) => ty,
                None => self.error_of_a_domain(name)?,
            };
            return self.count_type_arguments(name, 0, args.len()).map(|()| ty);
        };
        self.count_type_arguments(name, arity, args.len())?;
        let kind = match (text, &self.ast.types[args[0]].kind) {
            ("Pick" | "Omit", _) => return self.error_subset(args[0], args[1], text == "Pick"),
            ("Array", _) => Type::Array(self.resolve(args[0])?, self.length(args[1])?),
            ("Vector", _) => {
                let element = self.resolve(args[0])?;
                if !self.program.types.is_number(element) && !self.program.types.has_holes(element) {
                    return self.fail(span, format!("a `Vector` holds numbers, not `{}`", self.show(element)));
                }
                Type::Vector(element, self.length(args[1])?)
            }
            ("View", &TypeExprKind::Mutable(element)) => {
                Type::View { element: self.resolve(element)?, is_mutable: true }
            }
            ("View", _) => Type::View { element: self.resolve(args[0])?, is_mutable: false },
            ("Maybe", _) => Type::Maybe(self.resolve(args[0])?),
            _ => Type::Result(self.resolve(args[0])?, self.error_set(args[1])?),
        };
        Ok(self.program.types.intern(kind))
    }

    /// An error that a domain declares in place is a type too.
    fn error_of_a_domain(&mut self, name: Name) -> Checked<TypeId> {
        let is_error = |&item: &ItemId| matches!(self.ast.items[item].kind, ItemKind::Error(_));
        let errors: Vec<ItemId> = self.namespaces.variants_in_scope(name).iter().copied().filter(is_error).collect();
        if !errors.is_empty() {
            return self.only_owner(name, &errors);
        }
        let text = self.text(name);
        if matches!(text, "unknown" | "Vec" | "HashMap" | "Region") {
            return self.fail(name, format!("`{text}` is not part of this dialect of Ferrule"));
        }
        let builtin =
            PRIMITIVES.into_iter().chain(CONSTRUCTORS.map(|(name, _)| name)).chain(Capability::ALL.map(|it| it.name));
        let known = builtin
            .chain(self.namespaces.all_in_scope(name.file))
            .chain(self.context.generics.iter().map(|it| it.name))
            .take_while(|_| self.session.shows_more_errors());
        self.report(Diagnostic::error(name, format!("there is no type `{text}`")).suggest(text, known))
    }

    /// A declared type with holes for its generic parameters.
    pub(super) fn open_type(&mut self, item: ItemId) -> Checked<TypeId> {
        let holes = self.holes(self.generics_of(item).len());
        self.declared_type(item, &holes, self.ast.items[item].name)
    }

    pub(super) fn declared_type(&mut self, item: ItemId, args: &[TypeId], span: Span) -> Checked<TypeId> {
        let name = self.ast.items[item].name;
        let cycle =
            |this: &Self| Diagnostic::error(span, format!("the type `{}` is defined as itself", this.text(name)));
        self.once(
            |memos| &mut memos.declared_types,
            (item, args.into()),
            cycle,
            |this| {
                let generics = this.bind_generics(item, args)?;
                let ty =
                    this.expanding(args, span, |this| this.elsewhere(generics, |this| this.declaration_body(item)))?;
                if args.is_empty() && matches!(this.program.types[ty], Type::Template(_) | Type::Intersection(_)) {
                    let alias = this.text(name).into();
                    this.program.types.aliases.entry(ty).or_insert(alias);
                }
                Ok(ty)
            },
        )
    }

    fn declaration_body(&mut self, item: ItemId) -> Checked<TypeId> {
        let ast::Item { name, kind } = &self.ast.items[item];
        match kind {
            &ItemKind::Type { body, .. } => match self.ast.types[body].kind {
                TypeExprKind::Record(..) | TypeExprKind::Union(_) | TypeExprKind::Refinement(..) => {
                    self.program.types.nominal_names.insert(body, self.ast.text(*name).into());
                    self.nominal_items.insert(body, item);
                    Ok(self.nominal(body))
                }
                _ => self.resolve_any(body),
            },
            ItemKind::Domain(Domain::Union(set)) => self.error_set(*set),
            ItemKind::Domain(Domain::Inline(errors)) => {
                self.distinct(errors.iter().map(|&error| self.ast.items[error].name).collect::<Vec<_>>(), "error")?;
                let members = self.each(errors, |this, &error| this.error(error))?;
                Ok(self.program.types.error_set(members))
            }
            _ => {
                let error = self.error(item)?;
                Ok(self.program.types.error_set(vec![error]))
            }
        }
    }
}
