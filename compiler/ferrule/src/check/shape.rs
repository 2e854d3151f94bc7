//! What types are made of, and whether they have a layout.

use std::rc::Rc;

use riftvm_front::{Diagnostic, Layout, Span, limits};

use super::context::Binding;
use super::{Checked, Checker};
use crate::ast::{self, Ownership, TypeExprId, TypeExprKind};
use crate::types::{Facts, Field, Shape, Type, TypeId, Variant};

fn variant(name: &str, field: Option<(&str, TypeId)>) -> Variant {
    Variant { name: name.into(), fields: field.map(|(name, ty)| Field { name: name.into(), ty }).into_iter().collect() }
}

impl<'a> Checker<'a, '_> {
    /// Bounds the instances of generic types, which can ask for ever more.
    pub(super) fn expanding<T>(
        &mut self,
        args: &[TypeId],
        span: Span,
        expand: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if args.is_empty() {
            return expand(self);
        }
        self.exhausted.map_or(Ok(()), Err)?;
        let (depth, count) = self.expansion;
        if depth >= limits::INSTANCE_DEPTH || count >= limits::INSTANCES {
            let help = format!("a chain of instances may be {} long", limits::INSTANCE_DEPTH);
            let outcome =
                self.report(Diagnostic::error(span, "this generic type is instantiated without end").help(help));
            return outcome.inspect_err(|&reported| self.exhausted = Some(reported));
        }
        self.expansion = (depth + 1, count + 1);
        let outcome = expand(self);
        self.expansion.0 = depth;
        outcome
    }

    /// The generic arguments in scope inside a nominal type.
    pub(super) fn nominal_generics(&self, origin: TypeExprId, args: &[TypeId]) -> Vec<Binding<'a>> {
        self.nominal_scopes[&origin]
            .iter()
            .zip(args)
            .map(|(&binding, &argument)| Binding { argument, ..binding })
            .collect()
    }

    fn contains_itself(&self, ty: TypeId, span: Span) -> Diagnostic {
        let span =
            if let Type::Nominal(origin, _) = self.program.types[ty] { self.ast.types[origin].span } else { span };
        let error = Diagnostic::error(span, format!("the type `{}` contains itself", self.show(ty)));
        error.help("keep the values in an array, and refer to them by index or through a view")
    }

    /// `span` is the use that is blamed if the type is malformed.
    pub(super) fn shape(&mut self, ty: TypeId, span: Span) -> Checked<Shape> {
        match &self.program.types[ty] {
            Type::Record(fields) => Ok(Shape::Record(fields.clone(), None)),
            Type::Template(_) => Ok(Shape::Restricted(TypeId::STRING)),
            Type::Maybe(_) | Type::Result(..) | Type::Errors(_) | Type::Intersection(_) | Type::Nominal(..) => self
                .once(
                    |memos| &mut memos.shapes,
                    ty,
                    |this| this.contains_itself(ty, span),
                    |this| this.expand(ty, span),
                ),
            _ => Ok(Shape::Other),
        }
    }

    fn expand(&mut self, ty: TypeId, span: Span) -> Checked<Shape> {
        Ok(match self.program.types[ty].clone() {
            Type::Maybe(value) => Shape::Union([variant("None", None), variant("Some", Some(("value", value)))].into()),
            Type::Result(value, error) => {
                Shape::Union([variant("ok", Some(("value", value))), variant("err", Some(("error", error)))].into())
            }
            Type::Errors(members) => {
                Shape::Union(members.iter().map(|&id| self.program.types.errors[id].clone()).collect())
            }
            Type::Intersection(parts) => self.merge(&parts, span)?,
            Type::Nominal(origin, args) => {
                let generics = self.nominal_generics(origin, &args);
                self.expanding(&args, span, |this| this.elsewhere(generics, |this| this.written_shape(origin)))?
            }
            _ => Shape::Other,
        })
    }

    fn written_shape(&mut self, origin: TypeExprId) -> Checked<Shape> {
        Ok(match &self.ast.types[origin].kind {
            TypeExprKind::Record(ownership, fields) => Shape::Record(self.fields(fields)?, *ownership),
            TypeExprKind::Union(variants) => {
                self.distinct(variants.iter().map(|variant| variant.name), "variant")?;
                let variant = |this: &mut Self, written: &ast::Variant| {
                    Ok(Variant { name: this.text(written.name).into(), fields: this.fields(&written.fields)? })
                };
                Shape::Union(self.each(variants, variant)?.into())
            }
            TypeExprKind::Refinement(base, _) => Shape::Restricted(self.resolve(*base)?),
            _ => unreachable!("no other type is nominal"),
        })
    }

    fn merge(&mut self, parts: &[TypeId], span: Span) -> Checked<Shape> {
        let mut merged: Vec<Field> = Vec::new();
        let mut ownership = None;
        for &part in parts {
            if let Shape::Record(_, Some(Ownership::Move)) = self.shape(part, span)? {
                ownership = Some(Ownership::Move);
            }
            for field in self.record_fields(part, span)?.iter() {
                let types = &self.program.types;
                match merged.iter().find(|other| other.name == field.name) {
                    None => merged.push(field.clone()),
                    Some(other) if other.ty == field.ty || types.has_holes(other.ty) || types.has_holes(field.ty) => {}
                    Some(other) => {
                        let (name, first, second) = (&field.name, self.show(other.ty), self.show(field.ty));
                        return self.fail(
                            span,
                            format!("the field `{name}` is `{first}` on one side of `&`, and `{second}` on the other"),
                        );
                    }
                }
            }
        }
        Ok(Shape::Record(merged.into(), ownership))
    }

    pub(super) fn record_fields(&mut self, ty: TypeId, span: Span) -> Checked<Rc<[Field]>> {
        match self.shape(ty, span)? {
            Shape::Record(fields, _) => Ok(fields),
            _ => self.fail(span, format!("`{}` is not a record", self.show(ty))),
        }
    }

    /// The fields of a record, or of one variant of a union.
    pub(super) fn variant_fields(&mut self, ty: TypeId, variant: usize, span: Span) -> Checked<Rc<[Field]>> {
        match self.shape(ty, span)? {
            Shape::Union(variants) => Ok(variants[variant].fields.clone()),
            _ => self.record_fields(ty, span),
        }
    }

    /// None, for a type that is not a union.
    pub(super) fn variants(&mut self, ty: TypeId, span: Span) -> Checked<Rc<[Variant]>> {
        Ok(if let Shape::Union(variants) = self.shape(ty, span)? { variants } else { Rc::default() })
    }

    pub(super) fn find_variant(&mut self, ty: TypeId, name: &str, span: Span) -> Checked<Option<usize>> {
        Ok(self.variants(ty, span)?.iter().position(|variant| *variant.name == *name))
    }

    /// The type without its refinements.
    pub(super) fn plain(&mut self, ty: TypeId, span: Span) -> Checked<TypeId> {
        let _descent = self.session.descend(span)?;
        if let Shape::Restricted(base) = self.shape(ty, span)? { self.plain(base, span) } else { Ok(ty) }
    }

    /// Works out a type's [`Facts`].
    pub(super) fn complete(&mut self, ty: TypeId, span: Span) -> Checked<()> {
        if self.program.types.facts[ty].is_some() {
            return Ok(());
        }
        if self.program.types.has_holes(ty) {
            let error = Diagnostic::error(span, format!("cannot tell all of the type `{}` here", self.show(ty)));
            return self.report(error.help("write the type, as in `const name: Type = …`"));
        }
        let _descent = self.session.descend(span)?;
        let args = if let Type::Nominal(_, args) = &self.program.types[ty] { args.clone() } else { Rc::default() };
        self.once(
            |memos| &mut memos.facts,
            ty,
            |this| this.contains_itself(ty, span),
            |this| {
                this.program.types.facts[ty] = Some(this.expanding(&args, span, |this| this.facts(ty, span))?);
                Ok(())
            },
        )
    }

    fn facts(&mut self, ty: TypeId, span: Span) -> Checked<Rc<Facts>> {
        let types_of = |fields: &[Field]| fields.iter().map(|field| field.ty).collect::<Vec<_>>();
        let (variants, is_union, ownership) = match self.shape(ty, span)? {
            Shape::Restricted(base) => {
                self.complete(base, span)?;
                return Ok(self.program.types.facts[base].clone().expect("it was just completed"));
            }
            Shape::Record(fields, ownership) => (Some(vec![types_of(&fields)]), false, ownership),
            Shape::Union(variants) => {
                (Some(variants.iter().map(|variant| types_of(&variant.fields)).collect()), true, None)
            }
            Shape::Other => (None, false, None),
        };
        let element = self.program.types.length(ty).and_then(|_| self.program.types.element(ty));
        for part in variants.iter().flatten().flatten().copied().chain(element) {
            self.complete(part, span)?;
        }
        let facts = match &variants {
            Some(variants) => self.program.types.composite_facts(ty, variants, is_union),
            None => self.program.types.simple_facts(ty),
        };
        let Some(facts) = facts else {
            return self
                .fail(span, format!("the type `{}` is larger than {} MiB", self.show(ty), Layout::MAX_SIZE >> 20));
        };
        Ok(Rc::new(Facts { is_move: ownership.map_or(facts.is_move, |marked| marked == Ownership::Move), ..facts }))
    }
}
