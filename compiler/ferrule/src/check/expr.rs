//! Expressions, and those of them that need no file of their own.
//!
//! A hint is the type that the context expects, and may have holes. It guides literals and
//! inference; whoever gives it still has to convert the outcome.

use riftvm_front::{Diagnostic, Span};

use super::call::Call;
use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Leeway, Literal, TypeExprId};
use crate::typed::{NodeId, NodeKind};
use crate::types::{Shape, Type, TypeId, variant};

impl Checker<'_, '_> {
    /// An expression, converted to the type that it must have.
    pub(super) fn expect(&mut self, expr: ExprId, ty: TypeId) -> Checked<NodeId> {
        let node = self.expr(expr, Some(ty))?;
        self.coerce(node, ty)
    }

    /// An expression without its refinements.
    pub(super) fn operand(&mut self, expr: ExprId, hint: Option<TypeId>) -> Checked<NodeId> {
        let node = self.expr(expr, hint)?;
        self.unrefined(node)
    }

    pub(super) fn expr(&mut self, expr: ExprId, hint: Option<TypeId>) -> Checked<NodeId> {
        let span = self.ast.exprs[expr].span;
        let _descent = self.session.descend(span)?;
        match &self.ast.exprs[expr].kind {
            ExprKind::Literal(literal) => self.literal(literal, hint, span),
            ExprKind::Name(_) | ExprKind::Member(..) => {
                let entity = self.entity(expr, hint)?;
                self.value_of(entity, hint, span)
            }
            ExprKind::Array(elements) => self.array(elements, hint, span),
            &ExprKind::Repeat(element, count) => self.repeat(element, count, hint, span),
            ExprKind::Record(path, fields) => self.record(*path, fields, hint, span),
            &ExprKind::Index(base, index) => self.subscript(base, index, span),
            ExprKind::Call { callee, generics, args } => {
                self.call(*callee, Call { callee: self.ast.exprs[*callee].span, generics, args, hint, span })
            }
            &ExprKind::Unary(op, operand) => self.unary(op, operand, hint, span),
            &ExprKind::Binary(op, left, right) => self.binary(op, [left, right], hint, span),
            ExprKind::Function(header, body) => self.anonymous_function(header, *body, span),
            &ExprKind::Comptime(operand) => self.comptime(operand, hint, span),
            &ExprKind::Transmute(from, to, operand) => self.transmute([from, to], operand, span),
            &ExprKind::Ok(value) => self.ok(value, hint, span),
            &ExprKind::Err(error) => self.err(error, hint, span),
            ExprKind::Check(operand, context) => self.check(*operand, context, hint, span),
            &ExprKind::Ensure(test, error) => self.ensure(test, error, span),
            &ExprKind::MapError(operand, adapter) => self.map_error(operand, adapter, hint, span),
            ExprKind::Block(statements, tail) => self.block(statements, tail.map(|tail| (tail, hint)), span),
            &ExprKind::Unsafe(body) => self.flagged(|frame| &mut frame.is_unsafe, |this| this.expr(body, hint)),
            ExprKind::Match(subject, arms) => self.match_value(*subject, arms, hint, span),
            ExprKind::Range { .. } => self.fail(span, "a range can only be walked by `for`, or take a slice"),
            ExprKind::Inout(_) => self.fail(span, "this parameter is not `inout`"),
            ExprKind::Binder(..) => {
                let error = Diagnostic::error(span, "`name => …` is only for `task.scope` and `map_error`");
                self.report(error.help("write `function(name: Type) -> Type { … }`"))
            }
            _ => self.statement(expr),
        }
    }

    /// The type that a literal aims at: the hint without refinements, or its `T` if it is a `T?`, for `==`.
    pub(super) fn literal_hint(&mut self, hint: Option<TypeId>, span: Span) -> Checked<Option<TypeId>> {
        let Some(hint) = hint else { return Ok(None) };
        self.plain(if let Type::Maybe(value) = self.program.types[hint] { value } else { hint }, span).map(Some)
    }

    pub(super) fn literal(&mut self, literal: &Literal, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let aim = self.literal_hint(hint, span)?;
        match literal {
            &Literal::Int { magnitude, is_negative } => {
                let ty = aim.filter(|&ty| self.program.types.int(ty).is_some()).unwrap_or(TypeId::I32);
                let int = self.program.types.int(ty).expect("it is an integer");
                if let Some(value) = int.encode(magnitude, is_negative) {
                    return self.integer(value, ty, span);
                }
                let (sign, least_sign) = (if is_negative { "-" } else { "" }, if int.is_signed { "-" } else { "" });
                let error = Diagnostic::error(span, format!("{sign}{magnitude} does not fit in `{}`", int.name));
                self.report(error.help(format!(
                    "`{}` goes from {least_sign}{} to {}",
                    int.name,
                    int.negative_max(),
                    int.max()
                )))
            }
            &Literal::Float { digits, is_negative } => {
                let digits = self.text(digits).replace('_', "");
                let (ty, value) = match aim {
                    Some(TypeId::F32) => (TypeId::F32, digits.parse::<f32>().map(f64::from)),
                    _ => (TypeId::F64, digits.parse()),
                };
                match value.ok().filter(|value| value.is_finite()) {
                    Some(value) => self.node(NodeKind::Float(if is_negative { -value } else { value }), ty, span),
                    None => self.fail(span, format!("this number does not fit in `{}`", self.show(ty))),
                }
            }
            &Literal::Bool(value) => self.integer(value.into(), TypeId::BOOL, span),
            &Literal::Char(value) => self.integer(value.into(), TypeId::CHAR, span),
            Literal::String(text) => self.node(NodeKind::Text(text.clone()), TypeId::STRING, span),
            Literal::Bytes(bytes) => self.node(NodeKind::Text(bytes.clone()), TypeId::BYTES, span),
            Literal::Null => {
                let value = self.holes(1)[0];
                let maybe = self.program.types.intern(Type::Maybe(value));
                self.construct(maybe, variant::NONE, &[], hint, span)
            }
        }
    }

    fn transmute(&mut self, written: [TypeExprId; 2], operand: ExprId, span: Span) -> Checked<NodeId> {
        let types = self.each(written, |this, written| {
            let (ty, span) = (this.resolve(written)?, this.ast.types[written].span);
            this.complete(ty, span)?;
            if !this.has_only_numbers(ty, span)? {
                let error = Diagnostic::error(span, format!("cannot transmute `{}`", this.show(ty)));
                return this.report(error.help("only numbers, and arrays and records of them, can be transmuted"));
            }
            Ok(ty)
        })?;
        let value = self.expect(operand, types[0])?;
        self.require_unsafe(Some("`transmute`"), span)?;
        let [from, to] = [types[0], types[1]].map(|ty| (self.show(ty), self.program.types.facts(ty).layout.size));
        if from.1 != to.1 {
            return self.fail(
                span,
                format!("cannot transmute `{}`, of size {}, to `{}`, of size {}", from.0, from.1, to.0, to.1),
            );
        }
        self.node(NodeKind::Transmute(value), types[1], span)
    }

    fn has_only_numbers(&mut self, ty: TypeId, span: Span) -> Checked<bool> {
        let (mut pending, mut seen) = (vec![ty], Vec::new());
        while let Some(ty) = pending.pop() {
            match (self.shape(ty, span)?, &self.program.types[ty]) {
                _ if seen.contains(&ty) || self.program.types.is_number(ty) => {}
                (Shape::Record(fields, _), _) => pending.extend(fields.iter().map(|field| field.ty)),
                (_, Type::Array(element, _) | Type::Vector(element, _)) => pending.push(*element),
                _ => return Ok(false),
            }
            seen.push(ty);
        }
        Ok(true)
    }

    /// The one type of several branches: the hint if they all fit it, or else the first that the rest do.
    pub(super) fn join(&mut self, branches: &[NodeId], hint: Option<TypeId>) -> Checked<TypeId> {
        let mut types: Vec<TypeId> = Vec::new();
        for &branch in branches {
            if self.ty(branch) != TypeId::NEVER && !types.contains(&self.ty(branch)) {
                types.push(self.ty(branch));
            }
        }
        let Some(&first) = types.first() else { return Ok(TypeId::NEVER) };
        let hint = hint.filter(|&hint| !self.program.types.has_holes(hint));
        let errors: Option<Vec<_>> = types.iter().map(|&ty| self.program.types.members(ty)).collect();
        let union = errors.map(|sets| self.program.types.error_set(sets.concat()));
        let plain = self.program.types.facts(first).plain;
        for candidate in hint.into_iter().chain(types).chain(union).chain([plain]) {
            if self.each(branches, |this, &branch| this.fits(branch, candidate))?.into_iter().all(|fits| fits) {
                return Ok(candidate);
            }
        }
        Ok(hint.unwrap_or(first))
    }

    /// Checks branches that must agree, those with the least leeway first, so that the rest follow them.
    pub(super) fn branches<T: Copy>(
        &mut self,
        exprs: &[ExprId],
        hint: Option<TypeId>,
        mut check: impl FnMut(&mut Self, usize, Option<TypeId>) -> Checked<(NodeId, T)>,
    ) -> Checked<Vec<(NodeId, T)>> {
        let mut order: Vec<usize> = (0..exprs.len()).collect();
        order.sort_by_key(|&index| self.ast.exprs[exprs[index]].leeway);
        let mut guide = hint;
        let mut failure = None;
        let mut checked = self.each(order, |this, index| {
            let is_unguided = guide.is_none_or(|guide| this.program.types.has_holes(guide));
            if let Some(reported) =
                failure.filter(|_| is_unguided && this.ast.exprs[exprs[index]].leeway > Leeway::Literal)
            {
                return Err(reported);
            }
            let (node, extra) = check(this, index, guide).inspect_err(|&reported| failure = Some(reported))?;
            if is_unguided && this.ty(node) != TypeId::NEVER {
                guide = Some(this.ty(node));
            }
            Ok((index, (node, extra)))
        })?;
        checked.sort_by_key(|&(index, _)| index);
        Ok(checked.into_iter().map(|(_, branch)| branch).collect())
    }
}
