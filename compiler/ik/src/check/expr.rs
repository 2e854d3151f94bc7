//! Expressions. Each has a type of its own, worked out from its parts; the type that its context
//! expects then flows down and may widen the arithmetic.

use riftvm_bytecode::{Cond, Op, Space, Type};
use riftvm_front::{Diagnostic, Span};

use super::types::{Prototype, Ty};
use super::{Checked, Checker, Value};
use crate::ast::{BinaryOp, Comparison, Expr, ExprId, ExprKind};
use crate::typed::{ADDRESS, NodeId, NodeKind};

impl Checker<'_, '_> {
    /// The type of an expression of which nothing is expected. What is undefined counts as `u16`
    /// here, so that it narrows nothing; [`Checker::value`] reports it.
    pub(super) fn own_type(&mut self, expr: ExprId) -> Checked<Ty> {
        if let Some(ty) = self.own_types[expr] {
            return Ok(ty);
        }
        let Expr { kind, span } = &self.ast.exprs[expr];
        let _level = self.session.descend(*span)?;
        let ty = match *kind {
            ExprKind::Integer(value) => Some(literal_type(value)),
            ExprKind::Fraction(_) => Some(Ty::R16),
            ExprKind::Text(_) | ExprKind::Function(_) | ExprKind::AddressOf(_) => Some(Ty::U16),
            ExprKind::Constant(name) | ExprKind::Register(name) => {
                self.consts.get(&name.symbol).map(|constant| Ty::primitive(constant.declaration.ty))
            }
            ExprKind::Variable(name) => self.variables.get(name).map(|variable| variable.ty),
            ExprKind::Index(name, _) => self.variables.get(name).map(|variable| self.element(variable.ty).1),
            ExprKind::Deref(address) => Some(self.pointed_at(address).1),
            ExprKind::Call(name, _) => {
                self.functions.get(&name.symbol).and_then(|(function, _)| self.prototype(function).result)
            }
            ExprKind::CallIndirect(name, _) => self.variables.get(name).and_then(|variable| {
                Prototype::of_value(self.ast, variable.ty).map_or(Some(Ty::U8), |prototype| prototype.result)
            }),
            ExprKind::Negate(operand) | ExprKind::Complement(operand) => Some(self.own_type(operand)?),
            ExprKind::Binary(_, left, right) => Some(self.own_type(left)?.join(self.own_type(right)?)),
            ExprKind::Not(_) | ExprKind::Compare(..) | ExprKind::Logical(..) => Some(Ty::Bool),
        };
        Ok(*self.own_types[expr].insert(ty.unwrap_or(Ty::U16)))
    }

    /// The expression as a value of type `ty`.
    pub(super) fn converted(&mut self, expr: ExprId, ty: Ty) -> Checked<NodeId> {
        let value = self.value(expr, Some(ty))?;
        Ok(self.convert(value, ty))
    }

    /// A conversion only changes the width.
    pub(super) fn convert(&mut self, value: Value, to: Ty) -> NodeId {
        self.program.resize(value.node, to.machine(), value.ty.is_signed())
    }

    pub(super) fn value(&mut self, expr: ExprId, expected: Option<Ty>) -> Checked<Value> {
        let Expr { kind, span } = &self.ast.exprs[expr];
        let span = *span;
        let _level = self.session.descend(span)?;
        match *kind {
            ExprKind::Integer(value) => self.literal(value, expected.unwrap_or(literal_type(value)), span),
            ExprKind::Fraction(value) => {
                let ty = expected.unwrap_or(Ty::R16);
                self.literal((value * f64::from(1 << ty.number().fraction_bits)).round() as i64, ty, span)
            }
            ExprKind::Text(ref bytes) => {
                let space =
                    if matches!(expected, Some(Ty::Pointer(Space::Flash, _))) { Space::Flash } else { Space::Data };
                let text = self.text(space, [&bytes[..], &[0]].concat(), span)?;
                Ok(Value { node: self.program.node(ADDRESS, NodeKind::Text(text)), ty: Ty::Pointer(space, None) })
            }
            ExprKind::Constant(name) => {
                let (ty, value) = self.constant(name)?;
                Ok(Value { node: self.program.constant(ty.machine(), value), ty })
            }
            ExprKind::Variable(name) => {
                let variable = self.variable(name)?;
                Ok(self.read_variable(variable))
            }
            ExprKind::Register(_) | ExprKind::Index(..) | ExprKind::Deref(_) => {
                let (place, ty) = self.place(expr)?;
                Ok(self.read(place, ty))
            }
            ExprKind::Function(name) => Err(self.bare_function(name)),
            ExprKind::Call(name, ref args) => {
                let call = self.call(name, args, span)?;
                self.result_of(call, name, span)
            }
            ExprKind::CallIndirect(name, ref args) => {
                let call = self.call_indirect(name, args, span, true)?;
                self.result_of(call, name, span)
            }
            ExprKind::AddressOf(operand) => self.address_of(operand, expected),
            ExprKind::Negate(operand) => {
                let Value { node, ty } = self.value(operand, expected)?;
                let zero = self.program.constant(ty.machine(), 0);
                Ok(Value { node: self.program.binary(Op::Sub, zero, node), ty })
            }
            ExprKind::Complement(operand) => {
                let Value { node, ty } = self.value(operand, expected)?;
                Ok(Value { node: self.program.binary_with(Op::Xor, node, -1), ty })
            }
            ExprKind::Binary(op, left, right) => self.arithmetic(op, left, right, expected),
            ExprKind::Not(operand) => {
                let operand = self.value(operand, None)?;
                Ok(self.truth(NodeKind::Not(operand.node)))
            }
            ExprKind::Compare(comparison, left, right) => {
                let ty = self.own_type(left)?.join(self.own_type(right)?);
                let (left, right) = (self.converted(left, ty), self.converted(right, ty));
                Ok(self.truth(NodeKind::Compare(condition(comparison, ty), left?, right?)))
            }
            ExprKind::Logical(op, left, right) => {
                let (left, right) = (self.value(left, None), self.value(right, None));
                Ok(self.truth(NodeKind::Logical(op, left?.node, right?.node)))
            }
        }
    }

    fn truth(&mut self, kind: NodeKind) -> Value {
        Value { node: self.program.node(Ty::Bool.machine(), kind), ty: Ty::Bool }
    }

    fn literal(&mut self, value: i64, ty: Ty, span: Span) -> Checked<Value> {
        if ty.fits(value) {
            return Ok(Value { node: self.program.constant(ty.machine(), value), ty });
        }
        let error = Diagnostic::error(span, format!("this number does not fit in {ty}"));
        Err(self.session.error(error.help(format!("it has {} bits", ty.machine().bits()))))
    }

    fn arithmetic(&mut self, op: BinaryOp, left: ExprId, right: ExprId, expected: Option<Ty>) -> Checked<Value> {
        let (left_type, right_type) = (self.own_type(left)?, self.own_type(right)?);
        let own = left_type.join(right_type);
        let ty = match expected {
            Some(expected @ Ty::Number(_)) if own.is_fixed_point() || !expected.is_fixed_point() => own.join(expected),
            _ => own,
        };
        let (left, right) = (self.converted(left, ty), self.converted(right, ty));
        let is_scaled = matches!(op, BinaryOp::Mul | BinaryOp::Div);
        let node = if is_scaled && left_type.is_fixed_point() && right_type.is_fixed_point() {
            self.fixed_point(op, ty.machine(), left?, right?)
        } else {
            self.program.binary(machine_op(op, ty), left?, right?)
        };
        Ok(Value { node, ty })
    }

    /// A product or quotient of two fixed-point numbers, computed in twice their width.
    fn fixed_point(&mut self, op: BinaryOp, ty: Type, left: NodeId, right: NodeId) -> NodeId {
        let (wide, fraction_bits) = if ty == Type::I8 { (Type::I16, 4) } else { (Type::I32, 8) };
        let program = &mut self.program;
        let (left, right) = (program.resize(left, wide, true), program.resize(right, wide, true));
        let result = if op == BinaryOp::Mul {
            let product = program.binary(Op::Mul, left, right);
            // The language rounds a product of `r8` down, but one of `r16` toward zero.
            match ty {
                Type::I8 => program.binary_with(Op::ShrS, product, fraction_bits),
                _ => program.binary_with(Op::DivS, product, 1 << fraction_bits),
            }
        } else {
            let dividend = program.binary_with(Op::Shl, left, fraction_bits);
            program.binary(Op::DivS, dividend, right)
        };
        program.resize(result, ty, true)
    }
}

fn literal_type(value: i64) -> Ty {
    if Ty::U8.fits(value) { Ty::U8 } else { Ty::U16 }
}

pub fn machine_op(op: BinaryOp, ty: Ty) -> Op {
    match op {
        BinaryOp::Add => Op::Add,
        BinaryOp::Sub => Op::Sub,
        BinaryOp::Mul => Op::Mul,
        BinaryOp::Div if ty.is_signed() => Op::DivS,
        BinaryOp::Div => Op::DivU,
        BinaryOp::Rem if ty.is_signed() => Op::RemS,
        BinaryOp::Rem => Op::RemU,
        BinaryOp::And => Op::And,
        BinaryOp::Or => Op::Or,
        BinaryOp::Xor => Op::Xor,
    }
}

fn condition(comparison: Comparison, ty: Ty) -> Cond {
    let signed = match comparison {
        Comparison::Equal => Cond::Eq,
        Comparison::NotEqual => Cond::Ne,
        Comparison::Less => Cond::LtS,
        Comparison::LessEqual => Cond::LeS,
        Comparison::Greater => Cond::GtS,
        Comparison::GreaterEqual => Cond::GeS,
    };
    if ty.is_signed() { signed } else { signed.unsigned() }
}
