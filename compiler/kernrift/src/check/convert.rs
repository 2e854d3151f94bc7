//! Fits a value to the type that its place asks for.
//!
//! The language defines little about mixing integers and floats. Here an integer becomes the nearest
//! float, with one exception: programs keep floats in untyped memory and containers, so a float that
//! is put in an integer is its bits, and so is a word that comes back out of memory or a call.

use riftvm_bytecode::{Op, Type};
use riftvm_front::Diagnostic;

use super::function::Checker;
use super::types::{Declared, Ty, Typed};
use crate::ast::{self, ExprKind, Literal};
use crate::builtins::{Action, Builtin};
use crate::typed::{Cell, Content, Expr, ExprId};

impl Checker<'_, '_> {
    /// For initialising, assigning, passing and returning.
    pub fn fit(&mut self, value: Typed, to: Ty) -> ExprId {
        let span = self.span_of(value);
        match (value.ty, to) {
            (Ty::Error, _) | (_, Ty::Error) => value.id,
            (Ty::Struct(given), Ty::Struct(wanted)) if given != wanted => {
                let message = format!("expected {}, found {}", self.describe(to), self.describe(value.ty));
                self.fail(span, Diagnostic::error(span, message)).id
            }
            (from, _) if from.is_float() && !to.is_float() => {
                let warning = Diagnostic::warning(span, "this float is used as an integer, which takes its bits");
                self.session.warn(warning.help(format!("`{}_to_int(..)` gives its whole part", from.machine())));
                self.bits_of(value)
            }
            (from, _) if to.is_float() && !from.is_float() && self.may_be_bits(value.id, to.machine()) => {
                let warning = Diagnostic::warning(span, "the bits of this integer are used as a float");
                self.session.warn(warning.help(format!("`int_to_{}(..)` gives the nearest float", to.machine())));
                self.reinterpret(value, to)
            }
            _ if to.is_float() => self.as_float(value, to),
            _ => value.id,
        }
    }

    fn may_be_bits(&self, id: ExprId, float: Type) -> bool {
        match self.body.exprs[id].0 {
            Expr::Load(cell, _) | Expr::Builtin(Builtin { action: Action::Load(cell), .. }, _) => {
                cell.ty.bytes() >= float.bytes()
            }
            Expr::Call(..) | Expr::CallPointer(_) => true,
            _ => false,
        }
    }

    /// The nearest float of type `to`.
    pub fn as_float(&mut self, value: Typed, to: Ty) -> ExprId {
        if value.ty == to {
            return value.id;
        }
        let op = if value.ty.is_float() { Op::FConvert } else { Op::FloatFromS };
        self.convert(op, to.machine(), value)
    }

    /// An integer as it is, and a float's bits.
    pub fn bits_of(&mut self, value: Typed) -> ExprId {
        if !value.ty.is_float() {
            return value.id;
        }
        let id = self.convert(Op::Bitcast, value.ty.machine().as_int(), value);
        self.convert(Op::Zext, Type::I64, Typed { id, ..value })
    }

    /// Undoes [`Checker::bits_of`] for a value of type `to`.
    pub fn reinterpret(&mut self, bits: Typed, to: Ty) -> ExprId {
        if !to.is_float() {
            return bits.id;
        }
        let id = self.convert(Op::Trunc, to.machine().as_int(), bits);
        self.convert(Op::Bitcast, to.machine(), Typed { id, ..bits })
    }

    fn convert(&mut self, op: Op, to: Type, value: Typed) -> ExprId {
        self.node(self.span_of(value), Expr::Convert(op, to, value.id))
    }

    /// Checks an expression that cannot be a float. `role` names it in the error.
    pub fn integer(&mut self, id: ast::ExprId, role: &str) -> Typed {
        let value = self.value(id);
        self.require_integer(value, role)
    }

    pub fn require_integer(&mut self, value: Typed, role: &str) -> Typed {
        if !value.ty.is_float() {
            return value;
        }
        let span = self.span_of(value);
        self.fail(span, Diagnostic::error(span, format!("{role} must be an integer, not {}", self.describe(value.ty))))
    }

    /// What storing a value in memory of the declared type writes there.
    pub fn content(&mut self, value: Typed, declared: Declared, is_volatile: bool) -> Content {
        let id = self.fit(value, declared.ty);
        match declared.ty {
            Ty::Struct(layout) => Content::Bytes(self.globals.structs[layout].size, id),
            _ => Content::Scalar(Cell { ty: declared.stored, is_volatile }, id),
        }
    }

    pub fn warn_if_too_large(&mut self, value: ast::ExprId, declared: Declared) {
        let ast::Expr { kind: ExprKind::Literal(Literal::Int(number)), span } = self.ast.exprs[value] else { return };
        if declared.stored.is_int() && number > declared.stored.mask() {
            let warning =
                Diagnostic::warning(span, format!("{number} does not fit in {} bits", declared.stored.bits()));
            self.session
                .warn(warning.help("a variable keeps all 64 bits, but a field or an element keeps the low ones"));
        }
    }
}
