//! `switch`, on integers, errors and enums.

use std::ops::RangeInclusive;

use riftvm_front::{Diagnostic, Span, check_all};

use super::{Checked, Checker, Expected};
use crate::ast::{ExprId, ExprKind, Name, Prong};
use crate::typed::{Case, Constant, NodeId, NodeKind};
use crate::types::{TypeId, TypeKind};

type Values = Vec<RangeInclusive<i128>>;

impl Checker<'_, '_> {
    pub fn switch(&mut self, subject: ExprId, prongs: &[Prong], expected: Expected, span: Span) -> Checked<NodeId> {
        let mut steps = Vec::new();
        let subject = self.switch_subject(subject).map(|subject| self.temporary(subject, &mut steps));
        let (values, mut bodies): (Vec<_>, Vec<_>) =
            prongs.iter().map(|prong| self.prong(prong, subject, expected)).unzip();
        let mut defaults = prongs.iter().enumerate().filter(|(_, prong)| prong.items.is_empty());
        let default = defaults.next();
        if let (Some((_, first)), Some((_, second))) = (default, defaults.next()) {
            let error = Diagnostic::error(second.span, "this `switch` has a second `else`");
            return self.fail(error.related(first.span, "the first is here"));
        }
        if default.is_none() {
            bodies.push(Ok(self.trap("no prong of the `switch` matches", span)));
        }
        let (ty, bodies) = self.join(bodies, span)?;
        let otherwise = bodies[default.map_or(prongs.len(), |(index, _)| index)];
        let cases = check_all(values)?.into_iter().zip(bodies).map(|(values, body)| Case { values, body });
        let cases = cases.filter(|case| case.body != otherwise).collect();

        let mut subject = subject?;
        if let TypeKind::Enum(container) = self.kind(self.ty(subject)) {
            subject = self.node(NodeKind::Part(subject, 0), self.tag_type(container), span);
        }
        let switch = self.node(NodeKind::Switch { subject, cases, otherwise }, ty, span);
        Ok(self.sequence(steps, switch, span))
    }

    fn switch_subject(&mut self, subject: ExprId) -> Checked<NodeId> {
        let subject = self.value(subject).and_then(|subject| self.settle(subject))?;
        match self.kind(self.ty(subject)) {
            TypeKind::Int { .. } | TypeKind::Bool | TypeKind::Error | TypeKind::Enum(_) => Ok(subject),
            _ => self.fail(self.found(subject, "`switch` needs an integer, an enum or an error")),
        }
    }

    fn prong(
        &mut self,
        prong: &Prong,
        subject: Checked<NodeId>,
        expected: Expected,
    ) -> (Checked<Values>, Checked<NodeId>) {
        let ty = subject.map(|subject| self.ty(subject));
        let values = check_all(prong.items.iter().map(|&(first, last)| {
            let (start, end) = (self.item_value(first, ty), last.map(|last| self.item_value(last, ty)).transpose());
            let range = start?..=end?.unwrap_or(start?);
            if range.is_empty() {
                let span = self.syntax(first).span.to(self.syntax(last.unwrap_or(first)).span);
                self.session.warn(Diagnostic::warning(span, "this range is empty").help("the lower end comes first"));
            }
            Ok(range)
        }));
        let body = self.scoped(|checker| {
            let capture = prong.capture.map(|name| {
                let values = values.as_deref().map_err(|&reported| reported);
                let value = subject.and_then(|subject| checker.captured(subject, values?, name));
                checker.capture(name, value, true)
            });
            let body = checker.branch(prong.body, expected)?;
            checker.after(capture, body)
        });
        (values, body)
    }

    /// The number that an item stands for. A member of an enum is named without its payload.
    fn item_value(&mut self, item: ExprId, ty: Checked<TypeId>) -> Checked<i128> {
        let syntax = self.syntax(item);
        let value = match syntax.kind {
            ExprKind::Field(base, name) => {
                let base = self.value(base)?;
                if let Some(Constant::Type(named)) = self.program.constant(base)
                    && let TypeKind::Enum(container) = self.kind(named)
                {
                    let (number, _) = self.member(container, name)?;
                    self.integer(number as u64, named, syntax.span)
                } else {
                    self.field(base, name, syntax.span)?
                }
            }
            _ => self.expr(item, ty.into())?,
        };
        let value = self.coerce(value, ty?)?;
        match (self.required_constant(value, "an item of a `switch`")?, self.kind(ty?)) {
            (Constant::Int(number), _) => Ok(number),
            (Constant::Image(image), TypeKind::Enum(container)) => {
                let tag_size = self.program.types.shape(self.tag_type(container)).size;
                Ok(self.program.images[image].bits(0, tag_size).into())
            }
            _ => unreachable!("a subject is a number or an enum"),
        }
    }

    /// What `: (name)` binds: the payload of the prong's members if they have one, else the subject.
    fn captured(&mut self, subject: NodeId, values: &[RangeInclusive<i128>], name: Name) -> Checked<NodeId> {
        let TypeKind::Enum(container) = self.kind(self.ty(subject)) else { return Ok(subject) };
        let fields = &self.containers[container].fields;
        let mut members = values.iter().cloned().flatten().map_while(|number| fields.get(number as usize));
        let Some(&first) = members.next() else { return Ok(subject) };
        match members.find(|member| member.ty != first.ty) {
            Some(other) => {
                let message = format!(
                    "`{}` and `{}` have different payloads, so one name cannot hold both",
                    first.name, other.name
                );
                self.fail(Diagnostic::error(name, message).help("give each a prong of its own"))
            }
            None if first.ty == TypeId::VOID => Ok(subject),
            None => Ok(self.node(NodeKind::Part(subject, first.offset), first.ty, name)),
        }
    }
}
