//! The literals of structs, enums, options, results and slices.

use riftvm_front::syntax::plural;
use riftvm_front::{Diagnostic, Span, check_all};

use super::expr::Want;
use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, TypeId};
use crate::typed::{Constant, Kind, NodeId};

impl Checker<'_, '_> {
    pub(super) fn slice(&mut self, element: TypeId, written: &[ExprId], span: Span) -> Checked {
        let element = self.value_type(element);
        let elements = check_all(written.iter().map(|&value| self.expect(value, element)))?;
        let ty = self.program.types.intern(TyKind::Slice(element));
        self.add(Kind::Slice(elements), ty, span)
    }

    pub(super) fn aggregate(&mut self, written: TypeId, fields: &[ExprId], span: Span) -> Checked {
        let ty = self.value_type(written);
        match (self.program.types.kind(self.sound(ty)?), fields) {
            (TyKind::Struct(..) | TyKind::Slice(_), _) => {
                let types = self.program.types.fields(ty);
                let fields = self.fill(&types, fields, &self.quote(ty), "field", span)?;
                self.add(Kind::Record(fields), ty, span)
            }
            (&TyKind::Option(payload), &[tag, ref rest @ ..]) if rest.len() <= 1 => {
                let tag = self.condition(tag)?;
                let payload =
                    self.payload(tag, rest.first().copied(), payload, self.known_tag(tag) == Some(0), span)?;
                self.add(Kind::Record(vec![tag, payload]), ty, span)
            }
            (&TyKind::Result { ok, error }, &[tag, ref rest @ ..]) if rest.len() <= 1 => {
                let tag = self.condition(tag)?;
                let variant = self.known_tag(tag).unwrap_or(1);
                let payload =
                    self.payload(tag, rest.first().copied(), if variant == 0 { error } else { ok }, false, span)?;
                self.add(Kind::Variant { tag, variant, payloads: vec![payload] }, ty, span)
            }
            (TyKind::Option(_) | TyKind::Result { .. }, _) => {
                let error = Diagnostic::error(span, format!("{} is made of a tag and a payload", self.quote(ty)));
                Err(self.error(error.help("write `{ T value }`, or `{ F … }`")))
            }
            (TyKind::Enum(_), &[first, ref payloads @ ..]) => self.enum_value(ty, first, payloads, span),
            (TyKind::Enum(_), []) => {
                Err(self.error(Diagnostic::error(span, format!("this {} names no variant", self.quote(ty)))))
            }
            _ => {
                let error =
                    Diagnostic::error(self.ast.types[written].span, format!("`@` cannot build {}", self.quote(ty)));
                Err(self.error(error.help("it builds structs, enums, options, results and slices")))
            }
        }
    }

    /// Checks the `written` values against the `types` of the fields or payloads of `owner`.
    fn fill(&mut self, types: &[Ty], written: &[ExprId], owner: &str, noun: &str, span: Span) -> Checked<Vec<NodeId>> {
        if types.len() != written.len() {
            let (needed, verb) = (plural(types.len(), noun), if written.len() == 1 { "is" } else { "are" });
            return Err(self
                .error(Diagnostic::error(span, format!("{owner} has {needed}, but {} {verb} given", written.len()))));
        }
        check_all(written.iter().zip(types).map(|(&value, &ty)| self.expect(value, ty)))
    }

    fn known_tag(&self, tag: NodeId) -> Option<usize> {
        match self.node(tag).kind {
            Kind::Constant(Constant::Bits(bits)) => Some(usize::from(bits != 0)),
            Kind::Convert(integer) => self.known_tag(integer),
            _ => None,
        }
    }

    /// The payload of an option or a result. A dummy may be anything, or be left out.
    fn payload(&mut self, tag: NodeId, written: Option<ExprId>, ty: Ty, is_dummy: bool, span: Span) -> Checked {
        let is_dummy = is_dummy || ty == Ty::VOID;
        let Some(written) = written else {
            if is_dummy {
                return self.add(Kind::Zero, ty, span);
            }
            return Err(self.error(Diagnostic::error(
                self.node(tag).span,
                format!("a payload of type {} must follow this", self.quote(ty)),
            )));
        };
        let value = self.expr(written, Want::of(ty))?;
        if !is_dummy || self.is_coercible(value, ty) {
            return self.coerce(value, ty);
        }
        let span = self.node(value).span;
        let zero = self.add(Kind::Zero, ty, span)?;
        self.add(Kind::Block(vec![value, zero]), ty, span)
    }

    fn enum_value(&mut self, ty: Ty, first: ExprId, payloads: &[ExprId], span: Span) -> Checked {
        if let ExprKind::Name(name) = self.ast.exprs[first].kind
            && self.variables.get(name.text).is_none()
            && self.global_named(name).is_none()
        {
            let variant = self.tag_in(ty, name)?;
            let tag = self.bits(variant as u64, Ty::INT, name.span)?;
            return self.variant(ty, tag, variant, payloads, span);
        }
        let tag = self.value(first, Some(ty))?;
        if !payloads.is_empty() {
            return Err(
                self.error(Diagnostic::error(self.node(tag).span, "payloads must follow the name of their variant"))
            );
        }
        if self.ty(tag) == ty {
            return Ok(tag);
        }
        let tag = self.coerce(tag, Ty::INT)?;
        self.add(Kind::Variant { tag, variant: 0, payloads: Vec::new() }, ty, span)
    }

    pub(super) fn variant(&mut self, ty: Ty, tag: NodeId, variant: usize, written: &[ExprId], span: Span) -> Checked {
        let declared = &self.program.types.as_enum(ty).expect("only an enum has variants").variants[variant];
        let (owner, types) = (format!("`{}`", declared.name), declared.payloads.clone());
        let payloads = self.fill(&types, written, &owner, "payload", span)?;
        self.add(Kind::Variant { tag, variant, payloads }, ty, span)
    }
}
