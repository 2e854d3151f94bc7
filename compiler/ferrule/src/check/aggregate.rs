//! Literals of records, variants and arrays.

use riftvm_front::{Diagnostic, Span};

use super::generics::Solution;
use super::path::Entity;
use super::{Checked, Checker};
use crate::ast::{ExprId, Leeway, Name};
use crate::typed::{NodeId, NodeKind};
use crate::types::{Field, Shape, Type, TypeId};

impl Checker<'_, '_> {
    pub(super) fn record(
        &mut self,
        path: Option<ExprId>,
        fields: &[(Name, ExprId)],
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        self.distinct(fields.iter().map(|&(name, _)| name), "field")?;
        let Some(path) = path else {
            return match self.literal_hint(hint, span)? {
                Some(ty) if matches!(self.shape(ty, span)?, Shape::Record(..)) => {
                    self.construct(ty, 0, fields, None, span)
                }
                _ => self.anonymous_record(fields, span),
            };
        };
        let path_span = self.ast.exprs[path].span;
        let (ty, variant) = match self.entity(path, hint)? {
            Entity::Variant(ty, variant) => (ty, variant),
            Entity::Type(ty) if self.program.types.members(ty).is_some_and(|members| members.len() == 1) => (ty, 0),
            Entity::Type(ty) => {
                let plain = self.plain(ty, path_span)?;
                self.record_fields(plain, path_span)?;
                let record = self.construct(plain, 0, fields, hint, span)?;
                return if plain == ty { Ok(record) } else { self.coerce(record, ty) };
            }
            _ => return self.fail(path_span, "this is not the name of a record or of a variant"),
        };
        self.construct(ty, variant, fields, hint, span)
    }

    fn anonymous_record(&mut self, fields: &[(Name, ExprId)], span: Span) -> Checked<NodeId> {
        let values =
            self.each(fields, |this, &(_, value)| this.expr(value, None).and_then(|value| this.consume(value)))?;
        let written: Vec<Field> = fields
            .iter()
            .zip(&values)
            .map(|(&(name, _), &value)| Field { name: self.text(name).into(), ty: self.ty(value) })
            .collect();
        let ty = self.program.types.intern(Type::Record(written[..].into()));
        let laid_out = self.record_fields(ty, span)?;
        let index =
            |field: &Field| laid_out.iter().position(|other| other == field).expect("the type has these fields");
        self.node(NodeKind::Build(0, written.iter().map(index).zip(values).collect()), ty, span)
    }

    /// A record or a variant. The holes of `open` are filled from the hint, and then from the fields.
    pub(super) fn construct(
        &mut self,
        open: TypeId,
        variant: usize,
        fields: &[(Name, ExprId)],
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        let mut solution = Solution::default();
        for hint in [hint, self.literal_hint(hint, span)?].into_iter().flatten() {
            self.unify(open, hint, &mut solution);
        }
        let indexes = self.field_indexes(open, variant, fields.iter().map(|&(name, _)| name), Some(span))?;
        let mut order: Vec<(Leeway, usize)> =
            fields.iter().map(|&(_, value)| self.ast.exprs[value].leeway).zip(0..).collect();
        order.sort();
        let mut values = self.each(order, |this, (_, written)| {
            let ty = this.fill(open, &solution);
            let pattern = this.field_type(ty, variant, fields[written].0)?;
            let value = this.expr(fields[written].1, Some(pattern))?;
            this.learn(pattern, this.ty(value), &mut solution, span)?;
            Ok((written, value))
        })?;
        values.sort();
        let ty = self.settle(open, &solution, span)?;
        let indexes = if ty == open {
            indexes
        } else {
            self.field_indexes(ty, variant, fields.iter().map(|&(name, _)| name), None)?
        };
        let values = self.each(values.into_iter().zip(indexes), |this, ((_, value), index)| {
            let value = this.consume(value)?;
            Ok((index, this.coerce(value, this.program.types.facts(ty).variants[variant][index].ty)?))
        })?;
        self.node(NodeKind::Build(variant, values), ty, span)
    }

    fn field_type(&mut self, ty: TypeId, variant: usize, name: Name) -> Checked<TypeId> {
        let fields = self.variant_fields(ty, variant, name)?;
        Ok(fields.iter().find(|field| *field.name == *self.text(name)).expect("the names were checked").ty)
    }

    /// The numbers of the named fields. If `whole` is given, a field that is not named is an error there.
    pub(super) fn field_indexes(
        &mut self,
        ty: TypeId,
        variant: usize,
        names: impl Iterator<Item = Name>,
        whole: Option<Span>,
    ) -> Checked<Vec<usize>> {
        let names: Vec<Name> = names.collect();
        let Some(span) = whole.or(names.first().copied()) else { return Ok(Vec::new()) };
        let fields = self.variant_fields(ty, variant, span)?;
        let variants = self.variants(ty, span)?;
        let owner =
            |this: &Self| variants.get(variant).map_or_else(|| this.show(ty), |variant| variant.name.to_string());
        let indexes = self.each(names, |this, name| {
            let text = this.text(name);
            fields.iter().position(|field| *field.name == *text).map(Ok).unwrap_or_else(|| {
                let error = Diagnostic::error(name, format!("`{}` has no field `{text}`", owner(this)));
                this.report(error.suggest(text, fields.iter().map(|field| &field.name)))
            })
        })?;
        if whole.is_none() || indexes.len() == fields.len() {
            return Ok(indexes);
        }
        let missing: Vec<&str> =
            (0..fields.len()).filter(|index| !indexes.contains(index)).map(|index| &*fields[index].name).collect();
        let noun = if missing.len() == 1 { "field" } else { "fields" };
        self.fail(span, format!("this leaves out the {noun} `{}` of `{}`", missing.join("`, `"), owner(self)))
    }

    /// The hinted type of an array literal's elements, and whether it is to be a vector.
    fn array_hint(&mut self, hint: Option<TypeId>, span: Span) -> Checked<(Option<TypeId>, bool)> {
        let hint = self.literal_hint(hint, span)?;
        let types = &self.program.types;
        Ok((
            hint.and_then(|hint| types.element(hint)),
            hint.is_some_and(|hint| matches!(types[hint], Type::Vector(..))),
        ))
    }

    fn array_type(&mut self, element: TypeId, length: usize, is_vector: bool) -> TypeId {
        let array = self.program.types.array(element, length);
        match self.program.types[array] {
            Type::Array(_, length) if is_vector && self.program.types.is_number(element) => {
                self.program.types.intern(Type::Vector(element, length))
            }
            _ => array,
        }
    }

    pub(super) fn array(&mut self, elements: &[ExprId], hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let (hint, is_vector) = self.array_hint(hint, span)?;
        let values = self.branches(elements, hint, |this, index, hint| {
            let value = this.expr(elements[index], hint)?;
            Ok((this.consume(value)?, ()))
        })?;
        let values: Vec<NodeId> = values.into_iter().map(|(value, ())| value).collect();
        let element = match self.join(&values, hint)? {
            TypeId::NEVER => hint.unwrap_or(TypeId::UNKNOWN),
            element => element,
        };
        let ty = self.array_type(element, values.len(), is_vector);
        let values = self.each(values, |this, value| this.coerce(value, element))?;
        self.node(NodeKind::Array(values), ty, span)
    }

    /// `[element; count]`
    pub(super) fn repeat(
        &mut self,
        element: ExprId,
        count: ExprId,
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<NodeId> {
        let (hint, is_vector) = self.array_hint(hint, span)?;
        let value = self.expr(element, hint).and_then(|value| self.consume(value))?;
        let element = self.join(&[value], hint)?;
        let value = self.coerce(value, element)?;
        let length = self.constant_index(count)?;
        let ty = self.array_type(element, length, is_vector);
        self.node(NodeKind::Repeat(value), ty, span)
    }
}
