//! Types that are computed: intersections, conditional, mapped and template types, and lengths.

use std::rc::Rc;

use riftvm_front::{Diagnostic, Layout, Span};

use super::context::Binding;
use super::generics::Solution;
use super::{Checked, Checker};
use crate::ast::{BinaryOp, Name, TypeExprId, TypeExprKind};
use crate::typed::NodeKind;
use crate::types::{Field, Piece, Shape, Type, TypeId};

/// What the names after `infer` are called while their pattern is being resolved.
const INFERRING: &str = "infer";

/// Bytes that UTF-8 never has, for the description of a template that `internal/template.fe` reads.
const END_OF_WORD: u8 = 0xFF;
const END_OF_PART: u8 = 0xFE;
const LONGEST_TEMPLATE: usize = 10_000;

impl<'a> Checker<'a, '_> {
    fn is_unknown(&self, ty: TypeId) -> bool {
        matches!(self.program.types[ty], Type::Hole(_) | Type::Unknown)
    }

    pub(super) fn intersection(&mut self, left: TypeExprId, right: TypeExprId) -> Checked<TypeId> {
        let mut parts = Vec::new();
        for side in [left, right] {
            let ty = self.resolve(side)?;
            match &self.program.types[ty] {
                Type::Hole(_) | Type::Unknown => return Ok(TypeId::UNKNOWN),
                Type::Intersection(inner) => {
                    parts.extend(inner.iter().filter(|part| !parts.contains(*part)).collect::<Vec<_>>())
                }
                _ if parts.contains(&ty) => {}
                _ => parts.push(ty),
            }
        }
        Ok(if let [only] = parts[..] { only } else { self.program.types.intern(Type::Intersection(parts.into())) })
    }

    pub(super) fn conditional(
        &mut self,
        subject: TypeExprId,
        pattern: TypeExprId,
        arms: [TypeExprId; 2],
    ) -> Checked<TypeId> {
        let subject = self.resolve(subject)?;
        if self.context.generics.iter().any(|binding| self.program.types.has_holes(binding.argument)) {
            return Ok(TypeId::UNKNOWN);
        }
        let outer = self.context.generics.len();
        self.context.generics.push(Binding { name: INFERRING, argument: TypeId::UNIT, value_type: None });
        let pattern = self.resolve(pattern);
        let mut inferred = self.context.generics.split_off(outer).split_off(1);
        let mut solution = Solution::default();
        if !self.unify(pattern?, subject, &mut solution) {
            return self.resolve(arms[1]);
        }
        for binding in &mut inferred {
            binding.argument = self.fill(binding.argument, &solution);
            binding.value_type =
                matches!(self.program.types[binding.argument], Type::Value(_)).then_some(TypeId::USIZE);
        }
        self.with_generics(inferred, arms[0])
    }

    /// `infer name`
    pub(super) fn inferred(&mut self, name: Name) -> Checked<TypeId> {
        let Some(start) = self.context.generics.iter().rposition(|binding| binding.name == INFERRING) else {
            return self.fail(name, "`infer` can only stand between the `is` and the `then` of a conditional type");
        };
        let name = self.text(name);
        if let Some(earlier) = self.context.generics[start..].iter().find(|binding| binding.name == name) {
            return Ok(earlier.argument);
        }
        let argument = self.program.types.intern(Type::Hole(self.context.generics.len()));
        self.context.generics.push(Binding { name, argument, value_type: None });
        Ok(argument)
    }

    fn with_generics(&mut self, bindings: Vec<Binding<'a>>, written: TypeExprId) -> Checked<TypeId> {
        let outer = self.context.generics.len();
        self.context.generics.extend(bindings);
        let ty = self.resolve(written);
        self.context.generics.truncate(outer);
        ty
    }

    /// `None` while the record is not known.
    fn record_operand(&mut self, written: TypeExprId) -> Checked<Option<Rc<[Field]>>> {
        let (ty, span) = (self.resolve(written)?, self.ast.types[written].span);
        if self.is_unknown(ty) { Ok(None) } else { self.record_fields(ty, span).map(Some) }
    }

    pub(super) fn mapped(&mut self, record: TypeExprId, key: Name, field: TypeExprId) -> Checked<TypeId> {
        let Some(fields) = self.record_operand(record)? else { return Ok(TypeId::UNKNOWN) };
        let mut mapped = Vec::new();
        for Field { name, .. } in fields.iter() {
            let argument = self.program.types.intern(Type::Key(name.clone()));
            let ty = self.with_generics(vec![Binding { name: self.text(key), argument, value_type: None }], field)?;
            mapped.push(Field { name: name.clone(), ty });
        }
        Ok(self.program.types.intern(Type::Record(mapped.into())))
    }

    /// `T[K]`, where `K` is the key of a mapped type, or else a field's own name.
    pub(super) fn field_of(&mut self, record: TypeExprId, key: Name) -> Checked<TypeId> {
        let Some(fields) = self.record_operand(record)? else { return Ok(TypeId::UNKNOWN) };
        let name = match self.generic(self.text(key)).map(|binding| &self.program.types[binding.argument]) {
            Some(Type::Key(name)) => name.clone(),
            _ => self.text(key).into(),
        };
        match fields.iter().find(|field| field.name == name) {
            Some(field) => Ok(field.ty),
            None => self.fail(key, format!("`{}` has no field `{name}`", self.text(self.ast.types[record].span))),
        }
    }

    pub(super) fn template(&mut self, head: &Rc<[u8]>, holes: &[(TypeExprId, Rc<[u8]>)]) -> Checked<TypeId> {
        let mut pieces = vec![Piece::Text(head.clone())];
        for (written, text) in holes {
            let (ty, span) = (self.resolve(*written)?, self.ast.types[*written].span);
            match &self.program.types[ty] {
                Type::Template(inner) if pieces.len() + inner.len() > LONGEST_TEMPLATE => {
                    return self.fail(span, format!("a template may have at most {LONGEST_TEMPLATE} parts"));
                }
                Type::Template(inner) => pieces.extend(inner.iter().cloned()),
                _ if self.program.types.has_holes(ty) => pieces.push(Piece::Hole(ty)),
                _ => pieces.push(self.describe_hole(ty, span).map(|_| Piece::Hole(ty))?),
            }
            pieces.push(Piece::Text(text.clone()));
        }
        pieces.dedup_by(|next, last| {
            let (Piece::Text(next), Piece::Text(last)) = (next, last) else { return false };
            *last = [&last[..], &next[..]].concat().into();
            true
        });
        Ok(self.program.types.intern(Type::Template(pieces.into())))
    }

    /// Each part is a letter for its kind, then words.
    pub(super) fn describe_template(&mut self, pieces: &[Piece], span: Span) -> Checked<Vec<u8>> {
        let mut description = Vec::new();
        for piece in pieces {
            let (kind, words) = match piece {
                Piece::Text(text) => (b'w', vec![text.to_vec()]),
                Piece::Hole(ty) => self.describe_hole(*ty, span)?,
            };
            description.push(kind);
            description.extend(words.into_iter().flat_map(|word| word.into_iter().chain([END_OF_WORD])));
            description.push(END_OF_PART);
        }
        Ok(description)
    }

    fn describe_hole(&mut self, ty: TypeId, span: Span) -> Checked<(u8, Vec<Vec<u8>>)> {
        Ok(match (self.shape(ty, span)?, &self.program.types[ty]) {
            (_, Type::String) => (b's', Vec::new()),
            (_, Type::Bool) => (b'w', vec![b"true".to_vec(), b"false".to_vec()]),
            (_, Type::Int(int)) => {
                let limits = [int.max()].into_iter().chain(int.is_signed.then(|| int.negative_max()));
                (b'i', limits.map(|limit| limit.to_string().into_bytes()).collect())
            }
            (Shape::Union(variants), _) if variants.iter().all(|variant| variant.fields.is_empty()) => {
                (b'w', variants.iter().map(|variant| variant.name.as_bytes().to_vec()).collect())
            }
            _ => {
                let error = Diagnostic::error(span, format!("`{}` cannot fill a hole of a template", self.show(ty)));
                return self.report(
                    error.help("a hole takes `String`, an integer type, `Bool`, a union without fields or a template"),
                );
            }
        })
    }

    pub(super) fn length(&mut self, written: TypeExprId) -> Checked<TypeId> {
        let length = self.quantity(written, TypeId::I128)?;
        if let Type::Value(value) = self.program.types[length] {
            self.valid_length(value, self.ast.types[written].span)?;
        }
        Ok(length)
    }

    pub(super) fn valid_length(&mut self, length: i128, span: Span) -> Checked<usize> {
        if (0..=Layout::MAX_SIZE.into()).contains(&length) {
            return Ok(length as usize);
        }
        self.fail(span, format!("a length must be between 0 and {}, and this is {length}", Layout::MAX_SIZE))
    }

    /// The argument for a `const` parameter of type `wanted`. Integers of all types mix here.
    pub(super) fn quantity(&mut self, written: TypeExprId, wanted: TypeId) -> Checked<TypeId> {
        let span = self.ast.types[written].span;
        let _descent = self.session.descend(span)?;
        let (value, found) = match &self.ast.types[written].kind {
            TypeExprKind::Infer(name) => return self.inferred(*name),
            &TypeExprKind::Arithmetic(op, left, right) => {
                let (left, right) = (self.quantity(left, TypeId::I128)?, self.quantity(right, TypeId::I128)?);
                let (&Type::Value(left), &Type::Value(right)) = (&self.program.types[left], &self.program.types[right])
                else {
                    return Ok(TypeId::UNKNOWN);
                };
                let value = match op {
                    BinaryOp::Add => left.checked_add(right),
                    BinaryOp::Subtract => left.checked_sub(right),
                    BinaryOp::Multiply => left.checked_mul(right),
                    _ if right == 0 => return self.fail(span, "this divides by zero"),
                    _ => left.checked_div(right),
                };
                (value.map_or_else(|| self.fail(span, "this number is too large"), Ok)?, TypeId::I128)
            }
            TypeExprKind::Literal(literal) => {
                let node = self.literal(literal, Some(TypeId::I128), span)?;
                let NodeKind::Int(value) = self.program.nodes[node].kind else {
                    unreachable!("the grammar has no other")
                };
                (value as i128, self.ty(node))
            }
            TypeExprKind::Named(path, args) if args.is_empty() => {
                if let Some(binding) = self.generic(self.text(span)).filter(|binding| self.is_unknown(binding.argument))
                {
                    return Ok(binding.argument);
                }
                self.constant_ordinal(span, |this| this.path_value(path))?
            }
            _ => return self.fail(span, "expected a constant, found a type"),
        };
        self.const_argument(value, found, wanted, span)
    }

    pub(super) fn const_argument(&mut self, value: i128, found: TypeId, wanted: TypeId, span: Span) -> Checked<TypeId> {
        match (self.program.types.int(wanted), self.program.types.int(found)) {
            (Some(int), Some(_)) if int.encode(value.unsigned_abs(), value < 0).is_none() => {
                self.fail(span, format!("{value} does not fit in `{}`", int.name))
            }
            (Some(_), None) => self.fail(span, format!("expected an integer, found `{}`", self.show(found))),
            (None, _) if wanted != found => {
                self.fail(span, format!("expected a constant of type `{}`", self.show(wanted)))
            }
            _ => Ok(self.program.types.intern(Type::Value(value))),
        }
    }
}
