//! Patterns: their types, and the names that they bind.

use riftvm_front::{Diagnostic, Span};

use super::context::Meaning;
use super::generics::Solution;
use super::path::Entity;
use super::{Checked, Checker};
use crate::ast::{self, FieldPattern, Literal, Name};
use crate::typed::{LocalId, LocalKind, NodeKind, PatternId, PatternKind};
use crate::types::{Shape, Type, TypeId, variant};

#[derive(Default)]
struct Bound {
    names: Vec<(Name, LocalId)>,
    /// What the first alternative bound, while another is being checked.
    shared: Vec<(Name, LocalId)>,
}

impl Checker<'_, '_> {
    pub(super) fn bare_name(&self, pattern: ast::PatternId) -> Option<Name> {
        match &self.ast.patterns[pattern].kind {
            ast::PatternKind::Path(path) if path.len() == 1 => Some(path[0]),
            _ => None,
        }
    }

    /// Checks a pattern, and brings its names into scope even if that fails.
    pub(super) fn declare_pattern(&mut self, pattern: ast::PatternId, ty: Checked<TypeId>) -> Checked<PatternId> {
        let mut bound = Bound::default();
        let checked = ty.and_then(|ty| self.pattern(pattern, ty, &mut bound));
        let checked = checked
            .and_then(|checked| self.distinct(bound.names.iter().map(|&(name, _)| name), "name").map(|()| checked));
        match checked {
            Ok(_) => bound.names.into_iter().for_each(|(name, local)| self.declare(name, Meaning::Local(local))),
            Err(reported) => {
                self.written_names(pattern).into_iter().for_each(|name| self.declare(name, Meaning::Broken(reported)))
            }
        }
        checked
    }

    /// After a `null` arm, a bare name gets the value rather than the `Maybe`.
    pub(super) fn declare_arm_pattern(
        &mut self,
        pattern: ast::PatternId,
        ty: TypeId,
        is_after_null: bool,
    ) -> Checked<PatternId> {
        let is_binding = self.bare_name(pattern).is_some_and(|name| !matches!(self.text(name), "Some" | "None"));
        match self.program.types[ty] {
            Type::Maybe(value) if is_after_null && is_binding => {
                let inner = self.declare_pattern(pattern, Ok(value))?;
                Ok(self.new_pattern(PatternKind::Fields(variant::SOME, vec![(0, inner)]), ty))
            }
            _ => self.declare_pattern(pattern, Ok(ty)),
        }
    }

    /// Every name in a pattern that may be a binding.
    fn written_names(&self, pattern: ast::PatternId) -> Vec<Name> {
        use ast::PatternKind::*;
        let (mut names, mut pending) = (Vec::new(), vec![pattern]);
        while let Some(pattern) = pending.pop() {
            match &self.ast.patterns[pattern].kind {
                Path(_) => names.extend(self.bare_name(pattern)),
                Rest(name) => names.extend(name),
                Named(name, inner) => {
                    names.push(*name);
                    pending.push(*inner);
                }
                Fields { fields, .. } => {
                    names.extend(fields.iter().filter(|field| field.pattern.is_none()).map(|field| field.name));
                    pending.extend(fields.iter().filter_map(|field| field.pattern));
                }
                Payload(_, inner) => pending.push(*inner),
                Array(inner) | Either(inner) => pending.extend(inner),
                Wildcard | Literal(_) | Range { .. } => {}
            }
        }
        names
    }

    fn pattern(&mut self, pattern: ast::PatternId, whole: TypeId, bound: &mut Bound) -> Checked<PatternId> {
        let span = self.ast.patterns[pattern].span;
        let _descent = self.session.descend(span)?;
        self.complete(whole, span)?;
        let ty = self.program.types.facts(whole).plain;
        let kind = match &self.ast.patterns[pattern].kind {
            ast::PatternKind::Wildcard => PatternKind::Any,
            ast::PatternKind::Literal(literal) => self.literal_pattern(literal, ty, span)?,
            ast::PatternKind::Range { start, end, is_inclusive } => {
                self.range_pattern([start, end], *is_inclusive, ty, span)?
            }
            ast::PatternKind::Path(path)
                if path.len() == 1 && self.find_variant(ty, self.text(span), span)?.is_none() =>
            {
                self.name_pattern(span, whole, bound)?
            }
            ast::PatternKind::Path(path) => PatternKind::Fields(self.pattern_variant(path, ty, span)?, Vec::new()),
            &ast::PatternKind::Named(name, inner) => {
                let inner = self.pattern(inner, whole, bound)?;
                self.binding(name, whole, Some(inner), bound)?
            }
            ast::PatternKind::Fields { path, fields, ignores_rest } => {
                let variant = self.pattern_variant(path, ty, span)?;
                self.fields_pattern((ty, variant), fields, (!ignores_rest).then_some(span), bound)?
            }
            &ast::PatternKind::Payload(side, inner) => {
                let variant = self.pattern_variant(&[side], ty, span)?;
                let payload = self.variant_fields(ty, variant, span)?[0].ty;
                PatternKind::Fields(variant, vec![(0, self.pattern(inner, payload, bound)?)])
            }
            ast::PatternKind::Array(elements) => self.array_pattern(elements, ty, span, bound)?,
            ast::PatternKind::Rest(None) => PatternKind::Any,
            &ast::PatternKind::Rest(Some(name)) => self.binding(name, ty, None, bound)?,
            ast::PatternKind::Either(alternatives) => self.alternatives(alternatives, whole, bound)?,
        };
        Ok(self.new_pattern(kind, ty))
    }

    fn name_pattern(&mut self, name: Name, ty: TypeId, bound: &mut Bound) -> Checked<PatternKind> {
        let text = self.text(name);
        if text == "Unit" && ty == TypeId::UNIT {
            return Ok(PatternKind::Any);
        }
        let variants = self.variants(ty, name)?;
        if text.starts_with(char::is_uppercase) && (!variants.is_empty() || self.namespaces.global(name).is_some()) {
            let warning = Diagnostic::warning(name, format!("`{text}` is a new name here, and matches anything"));
            self.session.warn(warning.suggest(text, variants.iter().map(|variant| &variant.name)));
        }
        self.binding(name, ty, None, bound)
    }

    fn binding(&mut self, name: Name, ty: TypeId, inner: Option<PatternId>, bound: &mut Bound) -> Checked<PatternKind> {
        let text = self.text(name);
        let local = match bound.shared.iter().find(|&&(other, _)| self.text(other) == text) {
            _ if text == "_" => return Ok(PatternKind::Any),
            Some(&(_, local)) if self.program.locals[local].ty == ty => local,
            Some(&(first, local)) => {
                let error = Diagnostic::error(name, format!("`{text}` is `{}` in this alternative", self.show(ty)));
                return self.report(
                    error.related(first, format!("and `{}` in this one", self.show(self.program.locals[local].ty))),
                );
            }
            None => self.new_local(name, ty, LocalKind::Bound)?,
        };
        bound.names.push((name, local));
        Ok(PatternKind::Bind(local, inner))
    }

    fn alternatives(&mut self, alternatives: &[ast::PatternId], ty: TypeId, bound: &mut Bound) -> Checked<PatternKind> {
        let start = bound.names.len();
        let mut checked = vec![self.pattern(alternatives[0], ty, bound)?];
        let first = &bound.names[start..];
        for &alternative in &alternatives[1..] {
            let mut other = Bound { names: Vec::new(), shared: first.to_vec() };
            checked.push(self.pattern(alternative, ty, &mut other)?);
            let is_in = |names: &[(Name, LocalId)], local: LocalId| names.iter().any(|&(_, other)| other == local);
            let mut all = first.iter().chain(&other.names);
            if let Some(&(name, _)) = all.find(|&&(_, local)| !is_in(first, local) || !is_in(&other.names, local)) {
                return self.fail(name, format!("`{}` is not bound in every alternative", self.text(name)));
            }
        }
        Ok(PatternKind::Either(checked))
    }

    fn cannot_match<T>(&mut self, what: &str, ty: TypeId, span: Span) -> Checked<T> {
        self.fail(span, format!("this pattern is for {what}, and the value is `{}`", self.show(ty)))
    }

    fn literal_pattern(&mut self, literal: &Literal, ty: TypeId, span: Span) -> Checked<PatternKind> {
        match literal {
            Literal::Null if matches!(self.program.types[ty], Type::Maybe(_)) => {
                Ok(PatternKind::Fields(variant::NONE, Vec::new()))
            }
            Literal::Null => self.cannot_match("a `Maybe`", ty, span),
            Literal::Bytes(bytes) if self.program.types.element(ty) == Some(TypeId::U8) => {
                self.complete(TypeId::U8, span)?;
                let mut byte = |&byte: &u8| self.new_pattern(PatternKind::Range(byte.into(), byte.into()), TypeId::U8);
                let prefix = bytes.iter().map(&mut byte).collect();
                self.fitting_length(bytes.len(), false, ty, span)?;
                Ok(PatternKind::Elements { prefix, rest: None, suffix: Vec::new() })
            }
            _ => {
                let node = self.literal(literal, Some(ty), span)?;
                match self.program.nodes[node].kind {
                    _ if self.ty(node) != ty => self.cannot_match(&format!("`{}`", self.show(self.ty(node))), ty, span),
                    NodeKind::Int(value) => Ok(PatternKind::Range(value, value)),
                    _ => Ok(PatternKind::Equal(node)),
                }
            }
        }
    }

    fn range_pattern(
        &mut self,
        [start, end]: [&Literal; 2],
        is_inclusive: bool,
        ty: TypeId,
        span: Span,
    ) -> Checked<PatternKind> {
        // An exclusive bound may be one past the type's greatest value, so the one before it is checked instead.
        let (end, excess) = match *end {
            Literal::Int { magnitude: magnitude @ 1.., is_negative: false } if !is_inclusive => {
                (Literal::Int { magnitude: magnitude - 1, is_negative: false }, 0)
            }
            _ => (end.clone(), u128::from(!is_inclusive)),
        };
        let (PatternKind::Range(low, _), PatternKind::Range(high, _)) =
            (self.literal_pattern(start, ty, span)?, self.literal_pattern(&end, ty, span)?)
        else {
            unreachable!("the bounds are integers or characters")
        };
        let int = self.program.types.ordinal(ty).expect("the bounds have this type");
        let is_empty = int.rank(high).checked_sub(excess).is_none_or(|high| high < int.rank(low));
        Ok(if is_empty { PatternKind::Either(Vec::new()) } else { PatternKind::Range(low, high.wrapping_sub(excess)) })
    }

    /// The variant of `ty` that a path names. For a record it is 0, and the path may be empty.
    fn pattern_variant(&mut self, path: &[Name], ty: TypeId, span: Span) -> Checked<usize> {
        let is_record = matches!(self.shape(ty, span)?, Shape::Record(..));
        let variants = self.variants(ty, span)?;
        let Some(&name) = path.last() else {
            return if is_record || variants.len() == 1 { Ok(0) } else { self.cannot_match("a record", ty, span) };
        };
        let text = self.text(name);
        let found = variants.iter().position(|variant| *variant.name == *text);
        match found {
            Some(variant) if path.len() == 1 => return Ok(variant),
            None if matches!(text, "ok" | "err") => return self.cannot_match("a `Result`", ty, span),
            None if !variants.is_empty() && !self.namespaces.declares(name.file, text) => {
                let error = Diagnostic::error(name, format!("`{}` has no variant `{text}`", self.show(ty)));
                return self.report(error.suggest(text, variants.iter().map(|variant| &variant.name)));
            }
            _ => {}
        }
        let (named, variant) = match self.path_entity(path)? {
            Entity::Type(named) => (self.plain(named, span)?, None),
            Entity::Variant(named, variant) => (named, Some(variant)),
            _ => return self.fail(span, "this is not the name of a record or of a variant"),
        };
        let types = &self.program.types;
        let error = types.members(named).and_then(|members| members.get(variant.unwrap_or_default()).copied());
        let by_error = error.and_then(|error| types.members(ty)?.binary_search(&error).ok());
        let by_type = variant.or(is_record.then_some(0)).filter(|_| self.unify(named, ty, &mut Solution::default()));
        by_error.or(by_type).map_or_else(|| self.cannot_match(&format!("`{}`", self.show(named)), ty, span), Ok)
    }

    fn fields_pattern(
        &mut self,
        (ty, variant): (TypeId, usize),
        fields: &[FieldPattern],
        whole: Option<Span>,
        bound: &mut Bound,
    ) -> Checked<PatternKind> {
        let is_wrapper = matches!(self.program.types[ty], Type::Maybe(_) | Type::Result(..));
        let declared = self.program.types.facts(ty).variants[variant].clone();
        self.distinct(fields.iter().map(|field| field.name), "field")?;
        let indexes = match fields {
            [FieldPattern { pattern: None, .. }] if is_wrapper && declared.len() == 1 => vec![0],
            _ => self.field_indexes(ty, variant, fields.iter().map(|field| field.name), whole)?,
        };
        let fields = self.each(fields.iter().zip(indexes), |this, (field, index)| {
            let ty = declared[index].ty;
            let pattern = match field.pattern {
                Some(pattern) => this.pattern(pattern, ty, bound)?,
                None => this.binding(field.name, ty, None, bound).map(|kind| this.new_pattern(kind, ty))?,
            };
            Ok((index, pattern))
        })?;
        Ok(PatternKind::Fields(variant, fields))
    }

    fn array_pattern(
        &mut self,
        elements: &[ast::PatternId],
        ty: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> Checked<PatternKind> {
        let Some(element) = self.program.types.element(ty) else {
            return self.cannot_match("an array or a view", ty, span);
        };
        self.complete(element, span)?;
        let (mut prefix, mut rest, mut suffix) = (Vec::new(), None, Vec::new());
        for &written in elements {
            match self.ast.patterns[written].kind {
                ast::PatternKind::Rest(_) if rest.is_some() => {
                    return self.fail(self.ast.patterns[written].span, "a pattern can have only one `..`");
                }
                ast::PatternKind::Rest(_) => {
                    let view = if self.program.is_view(ty) { ty } else { self.program.types.view(element, false) };
                    rest = Some(self.pattern(written, view, bound)?);
                }
                _ if rest.is_some() => suffix.push(self.pattern(written, element, bound)?),
                _ => prefix.push(self.pattern(written, element, bound)?),
            }
        }
        self.fitting_length(prefix.len() + suffix.len(), rest.is_some(), ty, span)?;
        Ok(PatternKind::Elements { prefix, rest, suffix })
    }

    fn fitting_length(&mut self, count: usize, has_rest: bool, ty: TypeId, span: Span) -> Checked<()> {
        match self.program.types.length(ty) {
            Some(length) if count > length || (count < length && !has_rest) => {
                self.cannot_match(&format!("a length of {count}{}", if has_rest { " or more" } else { "" }), ty, span)
            }
            _ => Ok(()),
        }
    }
}
