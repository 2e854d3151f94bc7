//! Expressions.

use riftvm_bytecode::{Cond, Op};
use riftvm_front::{Diagnostic, Span, syntax};
use smallvec::smallvec;

use super::function::Checker;
use super::types::{Ty, Typed};
use crate::ast::{self, BinaryOp, Comparison, ExprKind, Literal, Logical, Name, TypeName, UnaryOp};
use crate::builtins::{FLOAT_REMAINDER, SAME_BYTES};
use crate::typed::{Arm, Content, Expr, ExprId, Pattern, SiteKind};

impl Checker<'_, '_> {
    /// An expression whose result is used.
    pub fn value(&mut self, id: ast::ExprId) -> Typed {
        let value = self.expr(id);
        if value.ty != Ty::Void {
            return value;
        }
        let span = self.span_of(value);
        let Expr::Call(callee, ..) = self.body.exprs[value.id].0 else {
            return self.fail(span, Diagnostic::error(span, "one of these arms calls a function that returns nothing"));
        };
        let name = self.globals.signatures[callee].syntax.name;
        let error =
            Diagnostic::error(span, format!("`{}` returns nothing, but its result is used", self.ast.spelling(name)));
        self.fail(span, error.related(name.span, "declared without `-> type`"))
    }

    /// An expression that may have no result.
    pub fn expr(&mut self, id: ast::ExprId) -> Typed {
        let ast::Expr { ref kind, span } = self.ast.exprs[id];
        let Ok(_descent) = self.session.descend(span) else { return self.poison(span) };
        match *kind {
            ExprKind::Literal(literal) => self.literal(span, literal),
            ExprKind::Text(text) => {
                let bytes = &self.ast.texts[text][..];
                let site = self.site(SiteKind::Text, bytes.len() as u32 + 1);
                self.typed(span, Ty::Unsigned, Expr::Text(site, bytes.into()))
            }
            ExprKind::Format(ref parts) => self.format(span, parts),
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) => {
                let place = self.place(id);
                self.read(place, span)
            }
            ExprKind::Call(name, ref args) => self.call(span, name, args),
            ExprKind::Struct(name, ref fields) => self.struct_literal(span, name, fields),
            ExprKind::SizeOf(ty) => {
                let size = if self.globals.is_alias(ty) { 8 } else { self.globals.size_of(self.globals.resolve(ty)) };
                self.literal(span, Literal::Int(size.into()))
            }
            ExprKind::Unary(op, operand) => self.unary(span, op, operand),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.binary(span, op, left, right)
            }
            ExprKind::Compare(comparison, left, right) => self.compare(span, comparison, left, right),
            ExprKind::Logical(op, left, right) => self.logical(span, op, left, right),
            ExprKind::Choice(test, then, otherwise) => self.choice(span, test, then, otherwise),
            ExprKind::Match(subject, ref arms) => self.match_expr(span, subject, arms),
        }
    }

    /// The condition of an `if` or a `while`.
    pub fn condition(&mut self, id: ast::ExprId) -> ExprId {
        let value = self.value(id);
        if value.ty.is_float() || matches!(value.apparent, Ty::Struct(_)) {
            let span = self.span_of(value);
            let message = format!(
                "a condition must be an integer, not {}",
                self.describe(if value.ty.is_float() { value.ty } else { value.apparent })
            );
            let comparison = if value.ty.is_float() { "!= 0.0" } else { "!= 0" };
            self.error(
                Diagnostic::error(span, message).help(format!("compare it with something, as in `{comparison}`")),
            );
        }
        value.id
    }

    fn literal(&mut self, span: Span, literal: Literal) -> Typed {
        let (ty, bits) = match literal {
            Literal::Int(value) => (Ty::Unsigned, value),
            Literal::Bool(value) => (Ty::Bool, value.into()),
            Literal::Char(value) => (Ty::Char, value.into()),
            Literal::F32(value) => (Ty::F32, value.to_bits().into()),
            Literal::F64(value) => (Ty::F64, value.to_bits()),
        };
        self.typed(span, ty, Expr::Constant(ty.machine(), bits))
    }

    fn struct_literal(&mut self, span: Span, name: Name, values: &[(Option<Name>, ast::ExprId)]) -> Typed {
        let ty = self.globals.resolve(TypeName::Named(name)).ty;
        let Ty::Struct(id) = ty else {
            return self
                .fail(span, Diagnostic::error(name.span, format!("`{}` is not a struct", self.ast.spelling(name))));
        };
        let layout = &self.globals.structs[id];
        let mut contents = Vec::with_capacity(values.len());
        for (position, &(label, syntax)) in values.iter().enumerate() {
            let value = self.value(syntax);
            let field = label.map_or_else(|| layout.fields.get(position).copied(), |label| self.field(id, label));
            if label.is_none() && position == layout.fields.len() {
                let message = format!("{} has only {}", self.describe(ty), syntax::plural(position, "field"));
                self.error(Diagnostic::error(self.span_of(value), message).related(layout.name.span, "declared here"));
            }
            let Some(field) = field else { continue };
            self.warn_if_too_large(syntax, field.declared);
            match self.content(value, field.declared, false) {
                // 0 for a nested struct leaves it zeroed.
                Content::Bytes(_, from) if matches!(self.body.exprs[from].0, Expr::Constant(_, 0)) => {}
                content => contents.push((field.offset, content)),
            }
        }
        let site = self.site(SiteKind::Fresh, layout.size);
        self.typed(span, ty, Expr::New(site, contents))
    }

    /// The result is unsigned, whatever the operand.
    fn unary(&mut self, span: Span, op: UnaryOp, operand: ast::ExprId) -> Typed {
        let operand = match op {
            UnaryOp::Not => self.integer(operand, "the operand of `!`"),
            UnaryOp::Complement => self.integer(operand, "the operand of `~`"),
            UnaryOp::Negate => self.value(operand),
        };
        let expr = match op {
            UnaryOp::Not => Expr::Not(operand.id),
            UnaryOp::Complement => Expr::Binary(Op::Xor, operand.id, self.word(span, u64::MAX)),
            UnaryOp::Negate => {
                let zero = self.node(span, Expr::Constant(operand.ty.machine(), 0));
                Expr::Binary(if operand.ty.is_float() { Op::FSub } else { Op::Sub }, zero, operand.id)
            }
        };
        self.typed(span, operand.ty.scalar().unsigned(), expr).appearing_as(operand.apparent.scalar())
    }

    pub fn binary(&mut self, span: Span, op: BinaryOp, left: Typed, right: Typed) -> Typed {
        if self.rejects_operands(left, right, "arithmetic") {
            return self.poison(span);
        }
        if let Some(ty) = common_float(left.ty, right.ty) {
            return self.float_binary(span, op, ty, left, right);
        }
        let is_signed = is_signed(left, right);
        let by_sign = |signed, unsigned| if is_signed { signed } else { unsigned };
        let op = match op {
            BinaryOp::Add => Op::Add,
            BinaryOp::Sub => Op::Sub,
            BinaryOp::Mul => Op::Mul,
            BinaryOp::Div => by_sign(Op::DivS, Op::DivU),
            BinaryOp::Rem => by_sign(Op::RemS, Op::RemU),
            BinaryOp::And => Op::And,
            BinaryOp::Or => Op::Or,
            BinaryOp::Xor => Op::Xor,
            BinaryOp::Shl => Op::Shl,
            BinaryOp::Shr => by_sign(Op::ShrS, Op::ShrU),
        };
        let ty = if is_signed { Ty::Signed } else { Ty::Unsigned };
        self.typed(span, ty, Expr::Binary(op, left.id, right.id)).appearing_as(left.apparent)
    }

    fn float_binary(&mut self, span: Span, op: BinaryOp, ty: Ty, left: Typed, right: Typed) -> Typed {
        let op = match op {
            BinaryOp::Add => Op::FAdd,
            BinaryOp::Sub => Op::FSub,
            BinaryOp::Mul => Op::FMul,
            BinaryOp::Div => Op::FDiv,
            BinaryOp::Rem => {
                let args = vec![self.as_float(left, Ty::F64), self.as_float(right, Ty::F64)];
                let remainder = self.typed(span, Ty::F64, Expr::Builtin(FLOAT_REMAINDER, args));
                return Typed { id: self.as_float(remainder, ty), ty, apparent: ty };
            }
            _ => {
                return self.fail(span, Diagnostic::error(span, "bit operations and shifts take integers, not floats"));
            }
        };
        let expr = Expr::Binary(op, self.as_float(left, ty), self.as_float(right, ty));
        self.typed(span, ty, expr).appearing_as(left.apparent)
    }

    /// Whether an operand is wrong already, or is a struct, which has no `operation`.
    fn rejects_operands(&mut self, left: Typed, right: Typed, operation: &str) -> bool {
        let Some(operand) = [left, right].into_iter().find(|side| matches!(side.apparent, Ty::Struct(_))) else {
            return left.ty == Ty::Error || right.ty == Ty::Error;
        };
        let message = format!("{} has no {operation}", self.describe(operand.apparent));
        let help = "use one of its fields, or put its address in a `u64` first";
        self.error(Diagnostic::error(self.span_of(operand), message).help(help));
        true
    }

    fn compare(&mut self, span: Span, comparison: Comparison, left_id: ast::ExprId, right_id: ast::ExprId) -> Typed {
        let (left, right) = (self.value(left_id), self.value(right_id));
        if !matches!(comparison, Comparison::Eq | Comparison::Ne) && self.rejects_operands(left, right, "order") {
            return self.poison(span);
        }
        let is_variable = |id| matches!(self.ast.exprs[id].kind, ExprKind::Name(_));
        let expr = match (left.ty, right.ty, common_float(left.ty, right.ty)) {
            (Ty::Struct(a), Ty::Struct(b), _) if is_variable(left_id) && is_variable(right_id) => {
                let size = self.word(span, self.globals.structs[a].size.min(self.globals.structs[b].size).into());
                let same = Expr::Builtin(SAME_BYTES, vec![left.id, right.id, size]);
                if comparison == Comparison::Eq { same } else { Expr::Not(self.node(span, same)) }
            }
            (_, _, Some(ty)) => {
                Expr::Compare(float_cond(comparison), self.as_float(left, ty), self.as_float(right, ty))
            }
            _ => Expr::Compare(integer_cond(comparison, left, right), left.id, right.id),
        };
        self.typed(span, Ty::Unsigned, expr).appearing_as(Ty::Bool)
    }

    fn logical(&mut self, span: Span, op: Logical, left: ast::ExprId, right: ast::ExprId) -> Typed {
        let (left, right) = (self.integer(left, "a condition"), self.integer(right, "a condition"));
        self.typed(span, Ty::Unsigned, Expr::Logical(op, left.id, right.id)).appearing_as(Ty::Bool)
    }

    fn choice(&mut self, span: Span, test: ast::ExprId, then: ast::ExprId, otherwise: ast::ExprId) -> Typed {
        let test = self.integer(test, "a condition");
        let mut arms = [self.expr(then), self.expr(otherwise)];
        let ty = self.unify(&mut arms, "`?:`");
        let apparent = if ty == arms[0].ty { arms[0].apparent } else { ty };
        self.typed(span, ty, Expr::Choice(test.id, arms[0].id, arms[1].id)).appearing_as(apparent)
    }

    fn match_expr(&mut self, span: Span, subject: ast::ExprId, arms: &[ast::Arm<ast::ExprId>]) -> Typed {
        let subject = self.subject(subject);
        let (patterns, mut values): (Vec<_>, Vec<_>) =
            arms.iter().map(|arm| (self.patterns(subject, &arm.patterns), self.expr(arm.body))).unzip();
        let first = self.unify(&mut values, "a `match`");
        let is_signed = !matches!(first, Ty::Error | Ty::Void) && values.iter().any(|value| value.ty == Ty::Signed);
        let ty = if is_signed { Ty::Signed } else { first };
        let arms =
            patterns.into_iter().zip(&values).map(|(patterns, value)| Arm { patterns, body: value.id }).collect();
        self.typed(span, ty, Expr::Match(ty.machine(), subject.id, arms))
    }

    /// Gives the arms one machine type. Their common type is the first one's, or the widest float.
    fn unify(&mut self, arms: &mut [Typed], construct: &str) -> Ty {
        let Some(&first) = arms.first() else { return Ty::Unsigned };
        let has = |ty| arms.iter().any(|arm| arm.ty == ty);
        if has(Ty::Error) {
            return Ty::Error;
        }
        if let Some(&odd) = arms.iter().find(|arm| arm.ty.is_float() != first.ty.is_float()) {
            let error =
                Diagnostic::error(self.span_of(odd), format!("the arms of {construct} mix floats and integers"));
            let error = error.label(format!("this is {}", self.describe(odd.ty)));
            self.error(error.related(self.span_of(first), format!("this is {}", self.describe(first.ty))));
            return Ty::Error;
        }
        let ty = [Ty::Void, Ty::F64].into_iter().find(|&ty| has(ty)).unwrap_or(first.ty);
        if ty.is_float() {
            arms.iter_mut().for_each(|arm| arm.id = self.as_float(*arm, ty));
        }
        ty
    }

    pub fn subject(&mut self, id: ast::ExprId) -> Typed {
        let value = self.value(id);
        if !value.ty.is_float() {
            return value;
        }
        let span = self.span_of(value);
        self.fail(span, Diagnostic::error(span, "cannot `match` on a float").help("compare it in an `if`"))
    }

    pub fn patterns(&mut self, subject: Typed, patterns: &[ast::Pattern]) -> Vec<Pattern> {
        let test = |checker: &mut Self, comparison, id| {
            let value = checker.value(id);
            let value = if subject.ty == Ty::Error { value } else { checker.require_integer(value, "a pattern") };
            (integer_cond(comparison, subject, value), checker.fit(value, subject.ty))
        };
        let check = |pattern: &ast::Pattern| match *pattern {
            ast::Pattern::Value(id) => match self.ast.exprs[id].kind {
                ExprKind::Name(name) if self.ast.spelling(name) == "_" => Pattern::new(),
                _ => smallvec![test(self, Comparison::Eq, id)],
            },
            ast::Pattern::Range(range) => {
                smallvec![test(self, Comparison::Ge, range.start), test(self, upper_bound(range), range.end)]
            }
        };
        patterns.iter().map(check).collect()
    }
}

fn is_signed(left: Typed, right: Typed) -> bool {
    left.ty == Ty::Signed || right.ty == Ty::Signed
}

fn common_float(left: Ty, right: Ty) -> Option<Ty> {
    [Ty::F64, Ty::F32].into_iter().find(|&ty| left == ty || right == ty)
}

/// How a member of the range compares with its end.
pub fn upper_bound(range: ast::Range) -> Comparison {
    if range.is_inclusive { Comparison::Le } else { Comparison::Lt }
}

pub fn integer_cond(comparison: Comparison, left: Typed, right: Typed) -> Cond {
    let signed = match comparison {
        Comparison::Eq => Cond::Eq,
        Comparison::Ne => Cond::Ne,
        Comparison::Lt => Cond::LtS,
        Comparison::Le => Cond::LeS,
        Comparison::Gt => Cond::GtS,
        Comparison::Ge => Cond::GeS,
    };
    if is_signed(left, right) { signed } else { signed.unsigned() }
}

fn float_cond(comparison: Comparison) -> Cond {
    match comparison {
        Comparison::Eq => Cond::FEq,
        Comparison::Ne => Cond::FNe,
        Comparison::Lt => Cond::FLt,
        Comparison::Le => Cond::FLe,
        Comparison::Gt => Cond::FGt,
        Comparison::Ge => Cond::FGe,
    }
}
