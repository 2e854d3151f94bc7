//! What can be read, assigned, or have its address taken.

use riftvm_bytecode::{Op, Space};
use riftvm_front::{Diagnostic, Span};

use super::types::Ty;
use super::variable::{Storage, Variable};
use super::{Checked, Checker, Value};
use crate::ast::{BinaryOp, Expr, ExprId, ExprKind, Name};
use crate::typed::{ADDRESS, NodeId, NodeKind, Place};

impl Checker<'_, '_> {
    pub(super) fn assignable(&mut self, target: ExprId) -> Checked<(Place, Ty)> {
        let Expr { kind, span } = &self.ast.exprs[target];
        let (place, ty) = self.place(target)?;
        if let ExprKind::Variable(name) | ExprKind::Index(name, _) = *kind {
            self.require_mutable(name, *span)?;
        }
        if let Place::Memory(Space::Flash, _) = place {
            let error = Diagnostic::error(*span, "cannot assign to flash, which is read-only");
            return Err(self.session.error(error.help("keep what changes in `ram` or `eeprom`")));
        }
        Ok((place, ty))
    }

    pub(super) fn place(&mut self, expr: ExprId) -> Checked<(Place, Ty)> {
        let Expr { kind, span } = &self.ast.exprs[expr];
        match *kind {
            ExprKind::Variable(name) => match self.variable(name)? {
                Variable { ty, storage: Storage::Scalar(local) | Storage::FlashScalar(local, _), .. } => {
                    Ok((Place::Local(local), ty))
                }
                _ => {
                    let name = self.text_of(name);
                    let error = Diagnostic::error(*span, format!("cannot assign to the whole array `{name}`"));
                    Err(self.session.error(error.help(format!("assign to its elements, such as `{name}[0]`"))))
                }
            },
            ExprKind::Register(name) => {
                let (ty, address) = self.constant(name)?;
                Ok((Place::Memory(Space::Data, self.program.constant(ADDRESS, address)), ty))
            }
            ExprKind::Index(name, index) => {
                let (space, ty, address) = self.index(name, index)?;
                Ok((Place::Memory(space, address), ty))
            }
            ExprKind::Deref(address) => {
                let (space, ty) = self.pointed_at(address);
                Ok((Place::Memory(space, self.converted(address, Ty::Pointer(space, None))?), ty))
            }
            ExprKind::Constant(name) => {
                self.constant(name)?;
                Err(self.error(*span, format!("cannot assign to the constant `{}`", self.text_of(name))))
            }
            _ => {
                let error = Diagnostic::error(*span, "cannot assign to this");
                Err(self.session.error(error.help("the target comes last: `VALUE -> $variable`")))
            }
        }
    }

    pub(super) fn read(&mut self, place: Place, ty: Ty) -> Value {
        let stored = match place {
            Place::Local(local) => self.program.locals[local].ty,
            Place::Memory(..) => ty.machine(),
        };
        let node = self.program.node(stored, NodeKind::Read(place));
        Value { node: self.program.resize(node, ty.machine(), false), ty }
    }

    /// The value of a scalar, or the address of an array.
    pub(super) fn read_variable(&mut self, variable: Variable) -> Value {
        let address = match variable.storage {
            Storage::Scalar(local) | Storage::FlashScalar(local, _) => {
                return self.read(Place::Local(local), variable.ty);
            }
            Storage::Array(local) => NodeKind::Address(local),
            Storage::FlashArray(text) => NodeKind::Text(text),
        };
        Value { node: self.program.node(ADDRESS, address), ty: variable.ty }
    }

    /// What `*address` reads, which the leftmost variable of a chain of `+` and `-` decides.
    pub(super) fn pointed_at(&self, mut address: ExprId) -> (Space, Ty) {
        while let ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, _) = self.ast.exprs[address].kind {
            address = left;
        }
        let ExprKind::Variable(name) = self.ast.exprs[address].kind else { return (Space::Data, Ty::U8) };
        match self.variables.get(name).map(|variable| (variable.ty, variable.storage)) {
            Some((Ty::Pointer(space, _), Storage::Array(_) | Storage::FlashArray(_))) => (space, Ty::U8),
            Some((Ty::Pointer(space, pointee), _)) => (space, Ty::pointee(self.ast, pointee)),
            _ => (Space::Data, Ty::U8),
        }
    }

    /// What indexing a variable of type `ty` reads. A number serves as the address of more like it.
    pub(super) fn element(&self, ty: Ty) -> (Space, Ty) {
        match ty {
            Ty::Pointer(space, pointee) => (space, Ty::pointee(self.ast, pointee)),
            number => (Space::Data, number),
        }
    }

    /// The space, type and address of `name[index]`.
    fn index(&mut self, name: Name, index: ExprId) -> Checked<(Space, Ty, NodeId)> {
        let (base, index) = (self.indexable(name), self.converted(index, Ty::U16));
        let (space, ty) = self.element(base?.ty);
        let offset = match ty.machine().bytes() {
            1 => index?,
            size => self.program.binary_with(Op::Mul, index?, size.into()),
        };
        Ok((space, ty, self.program.binary(Op::Add, base?.node, offset)))
    }

    fn indexable(&mut self, name: Name) -> Checked<Value> {
        let text = self.text_of(name);
        if text.starts_with('%') {
            let error = Diagnostic::error(name.span, format!("the register `{text}` cannot be indexed"));
            return Err(self.session.error(error.help("index a pointer, such as `ram ptr u8 $p = 0x0600`")));
        }
        let variable = self.variable(name)?;
        if variable.ty.machine() != ADDRESS {
            let message = format!("`{text}` is a {}, not an array or a pointer, and cannot be indexed", variable.ty);
            return Err(self.error(name.span, message));
        }
        Ok(self.read_variable(variable))
    }

    pub(super) fn address_of(&mut self, operand: ExprId, expected: Option<Ty>) -> Checked<Value> {
        let Expr { kind, span } = &self.ast.exprs[operand];
        let (space, node) = match *kind {
            ExprKind::Function(name) => (Space::Flash, self.function_value(name, expected)?),
            ExprKind::Variable(name) => self.address_of_variable(name, *span)?,
            ExprKind::Index(name, index) => self.index(name, index).map(|(space, _, address)| (space, address))?,
            ExprKind::Register(name) => {
                let error = Diagnostic::error(*span, format!("cannot take the address of `{}`", self.text_of(name)));
                return Err(self.session.error(error.help("a `u16` constant without `%` can hold the address")));
            }
            _ => return Err(self.error(*span, "only a variable, an element or a function has an address")),
        };
        Ok(Value { node, ty: Ty::Pointer(space, None) })
    }

    fn address_of_variable(&mut self, name: Name, span: Span) -> Checked<(Space, NodeId)> {
        let variable = self.variable(name)?;
        let (space, address) = match variable.storage {
            Storage::Scalar(local) | Storage::Array(local) => {
                self.program.locals[local].is_address_taken = true;
                (self.program.locals[local].space, NodeKind::Address(local))
            }
            Storage::FlashArray(text) => (Space::Flash, NodeKind::Text(text)),
            Storage::FlashScalar(_, Some(bits)) => {
                let bytes = bits.to_le_bytes()[..variable.ty.machine().bytes() as usize].to_vec();
                (Space::Flash, NodeKind::Text(self.text(Space::Flash, bytes, span)?))
            }
            Storage::FlashScalar(_, None) => {
                let message =
                    format!("`{}` has no address in flash, as its value is not a constant", self.text_of(name));
                return Err(self.error(span, message));
            }
        };
        Ok((space, self.program.node(ADDRESS, address)))
    }
}
