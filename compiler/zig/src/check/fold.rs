//! Operations on scalars, which are done at once, and exactly, when the operands are constants.

use std::cmp::Ordering;

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker};
use crate::ast::{Arithmetic, Comparison};
use crate::typed::{Constant, NodeId, NodeKind};
use crate::types::TypeId;

impl Checker<'_, '_> {
    pub fn required_constant(&mut self, value: NodeId, role: &str) -> Checked<Constant> {
        let error = || Diagnostic::error(self.span(value), format!("{role} must be a constant"));
        match self.program.constant(value) {
            Some(constant) => Ok(constant),
            None => self.fail(error().help("calls, addresses, fields, elements and `var`s are known only at run time")),
        }
    }

    /// An integer constant, if its type can hold it.
    pub fn fit(&mut self, value: i128, ty: TypeId, span: Span) -> Checked<NodeId> {
        let range = self.program.types.range(ty);
        if range.contains(&value) {
            return Ok(self.integer(value, ty, span));
        }
        let error = Diagnostic::error(span, format!("{value} does not fit in {}", self.show(ty)));
        self.fail(error.help(format!("the range is {} to {}", range.start(), range.end())))
    }

    /// An integer constant with the low bits of `value`.
    pub fn wrapped(&mut self, value: i128, ty: TypeId, span: Span) -> NodeId {
        let (least, most) = self.program.types.range(ty).into_inner();
        self.integer(least + (value - least).rem_euclid(most - least + 1), ty, span)
    }

    pub fn rounded(&mut self, value: f64, ty: TypeId, span: Span) -> NodeId {
        self.constant(Constant::Float(if ty == TypeId::F32 { f64::from(value as f32) } else { value }), ty, span)
    }

    /// From one scalar type to another.
    pub fn convert(&mut self, value: NodeId, to: TypeId, span: Span) -> NodeId {
        match self.program.constant(value) {
            Some(Constant::Int(number)) => match to {
                TypeId::BOOL => self.integer(number != 0, to, span),
                TypeId::F32 => self.rounded((number as f32).into(), to, span),
                TypeId::F64 => self.rounded(number as f64, to, span),
                _ => self.wrapped(number, to, span),
            },
            Some(Constant::Float(number)) if self.program.types.is_float(to) => self.rounded(number, to, span),
            Some(Constant::Float(number)) => {
                let (least, most) = self.program.types.range(to).into_inner();
                self.integer((number as i128).clamp(least, most), to, span)
            }
            _ => self.node(NodeKind::Convert(value), to, span),
        }
    }

    /// For two operands of one type, which the operator takes.
    pub fn compute(&mut self, op: Arithmetic, a: NodeId, b: NodeId, span: Span) -> Checked<NodeId> {
        let ty = self.ty(a);
        let outcome = match (self.program.constant(a), self.program.constant(b)) {
            (Some(Constant::Int(a)), Some(Constant::Int(b))) => {
                integers(op, a, b).map(|value| self.fit(value, ty, span))
            }
            (Some(Constant::Float(a)), Some(Constant::Float(b))) => {
                floats(op, a, b).map(|value| Ok(self.rounded(value, ty, span)))
            }
            _ => Ok(Ok(self.node(NodeKind::Arithmetic(op, a, b), ty, span))),
        };
        outcome.unwrap_or_else(|fault| self.fail(Diagnostic::error(span, fault)))
    }

    pub fn compare(&mut self, op: Comparison, a: NodeId, b: NodeId, span: Span) -> NodeId {
        let order = match (self.program.constant(a), self.program.constant(b)) {
            (Some(Constant::Int(x)), Some(Constant::Int(y))) if !self.program.types.is_address(self.ty(a)) => {
                Some(x.cmp(&y))
            }
            (Some(Constant::Float(x)), Some(Constant::Float(y))) => x.partial_cmp(&y),
            _ => return self.node(NodeKind::Compare(op, a, b), TypeId::BOOL, span),
        };
        let holds = match op {
            Comparison::Equal => order.is_some_and(Ordering::is_eq),
            Comparison::NotEqual => !order.is_some_and(Ordering::is_eq),
            Comparison::Less => order.is_some_and(Ordering::is_lt),
            Comparison::LessEqual => order.is_some_and(Ordering::is_le),
            Comparison::Greater => order.is_some_and(Ordering::is_gt),
            Comparison::GreaterEqual => order.is_some_and(Ordering::is_ge),
        };
        self.integer(holds, TypeId::BOOL, span)
    }
}

const DIVISION_BY_ZERO: &str = "this divides by zero";

fn integers(op: Arithmetic, a: i128, b: i128) -> Result<i128, &'static str> {
    const BITS: i128 = 64;
    const TOO_LARGE: &str = "the result is too large for any integer type";
    match op {
        Arithmetic::Divide | Arithmetic::Remainder if b == 0 => Err(DIVISION_BY_ZERO),
        Arithmetic::ShiftLeft | Arithmetic::ShiftRight if b < 0 => Err("the count of a shift cannot be negative"),
        Arithmetic::Add => Ok(a + b),
        Arithmetic::Subtract => Ok(a - b),
        Arithmetic::Multiply => a.checked_mul(b).ok_or(TOO_LARGE),
        Arithmetic::Divide => Ok(a / b),
        Arithmetic::Remainder => Ok(a % b),
        Arithmetic::ShiftLeft if a != 0 && b >= BITS => Err(TOO_LARGE),
        Arithmetic::ShiftLeft => Ok(a << b.min(BITS)),
        Arithmetic::ShiftRight => Ok(a >> b.min(BITS)),
        Arithmetic::And => Ok(a & b),
        Arithmetic::Or => Ok(a | b),
        Arithmetic::Xor => Ok(a ^ b),
    }
}

/// Rounding the result to `f32` afterwards gives what `f32` arithmetic would.
fn floats(op: Arithmetic, a: f64, b: f64) -> Result<f64, &'static str> {
    match op {
        Arithmetic::Divide | Arithmetic::Remainder if b == 0.0 => Err(DIVISION_BY_ZERO),
        Arithmetic::Add => Ok(a + b),
        Arithmetic::Subtract => Ok(a - b),
        Arithmetic::Multiply => Ok(a * b),
        Arithmetic::Divide => Ok(a / b),
        Arithmetic::Remainder => Ok(a % b),
        _ => unreachable!("floats have no bitwise operators"),
    }
}
