//! Sorts expressions by kind, and checks names and the forms that only types have.

use riftvm_front::{Diagnostic, Span};

use super::declare::{Item, Kind};
use super::resolve::Subject;
use super::{Checked, Checker, Expected};
use crate::ast::{ArrayType, ExprId, ExprKind, Name};
use crate::lexer::literal::Number;
use crate::typed::{Constant, FunctionId, NodeId, Symbol};
use crate::types::{TypeId, TypeKind};

/// What an array type comes to.
pub enum ArrayMeaning {
    Type(TypeId),
    /// Its length is known only at run time, so it is memory for a slice of this type.
    Reservation(TypeId, NodeId),
}

impl Checker<'_, '_> {
    /// Checks an expression for which the context has no type.
    pub fn value(&mut self, id: ExprId) -> Checked<NodeId> {
        self.expr(id, Expected::Nothing)
    }

    /// Checks an expression and converts it to the expected type.
    pub fn expect(&mut self, id: ExprId, expected: impl Into<Expected>) -> Checked<NodeId> {
        let expected = expected.into();
        let value = self.expr(id, expected)?;
        self.conform(value, expected)
    }

    /// Checks an expression, whose parts may use the expected type. The whole is not yet converted.
    pub fn expr(&mut self, id: ExprId, expected: Expected) -> Checked<NodeId> {
        let syntax = self.syntax(id);
        let span = syntax.span;
        let _depth = self.session.descend(span)?;
        let node = match syntax.kind {
            ExprKind::Number(Number::Integer(value)) => Ok(self.integer(value, TypeId::INT_LITERAL, span)),
            ExprKind::Number(Number::Float(value)) => {
                Ok(self.constant(Constant::Float(value), TypeId::FLOAT_LITERAL, span))
            }
            ExprKind::Character(byte) => Ok(self.integer(byte, TypeId::INT_LITERAL, span)),
            ExprKind::String(ref bytes) => self.string(bytes, span),
            ExprKind::CString(ref bytes) => self.c_string(bytes, span),
            ExprKind::Bool(value) => Ok(self.integer(value, TypeId::BOOL, span)),
            ExprKind::Null => self.null(expected, span),
            ExprKind::Undefined => self.needed_type(expected, span).and_then(|ty| self.zero(ty, span)),
            ExprKind::ErrorType => Ok(self.type_value(TypeId::ERROR, span)),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Prefix(op, operand) => self.prefix(op, operand, expected, span),
            ExprKind::ArrayType(array) => self.fixed_array_type(array, span),
            ExprKind::Binary(operator, left, right) => self.binary(operator, left, right, expected, span),
            ExprKind::Call(callee, ref args) => self.call(callee, args, span),
            ExprKind::Builtin(name, ref args) => self.builtin(name, args, span),
            ExprKind::Field(base, name) => self.value(base).and_then(|base| self.field(base, name, span)),
            ExprKind::Index(base, index) => self.index(base, index, span),
            ExprKind::Slice(slice) => self.slice(slice, span),
            ExprKind::Init(ty, ref entries, braces) => self.init(ty, entries, braces, span),
            ExprKind::Block(ref block) => self.block(block, expected, span),
            ExprKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise, expected, span),
            ExprKind::Loop(head, body) => self.looping(head, body, span),
            ExprKind::Switch(subject, ref prongs) => self.switch(subject, prongs, expected, span),
            ExprKind::Return(value) => self.returning(value, span),
            ExprKind::Propagate(wrapper, value) => self.propagate(wrapper, value, span),
            ExprKind::Break => self.leave_loop(true, span),
            ExprKind::Continue => self.leave_loop(false, span),
            ExprKind::Goto(label) => Ok(self.goto(label, span)),
            ExprKind::Asm(ref asm) => self.asm(asm, span),
        }?;
        self.shape(self.ty(node), span)?;
        Ok(node)
    }

    /// The expected type, for `null` and `undefined`, which have none of their own.
    pub fn needed_type(&mut self, expected: Expected, span: Span) -> Checked<TypeId> {
        match expected {
            Expected::Type(TypeId::TYPE | TypeId::UNREACHABLE) | Expected::Nothing => {
                let error = Diagnostic::error(span, format!("nothing here says what type `{}` has", self.text(span)));
                self.fail(
                    error.help("declare the type, as in `var x: ?i32 = null`; test a maybe with `if (const y ?= x)`"),
                )
            }
            Expected::Type(ty) => Ok(ty),
            Expected::Unknown(reported) => Err(reported),
        }
    }

    // Names

    fn name(&mut self, name: Name) -> Checked<NodeId> {
        let text = self.text(name);
        if let Some(local) = self.body.locals.get(text) {
            let variable = local.variable?;
            return Ok(self.read(variable, name));
        }
        let global = |kind| self.binding(kind, name).map(|binding| binding.item);
        let primitive = || TypeId::primitive(text).map(|ty| Ok(Item::Type(ty)));
        match global(Kind::Variable)
            .or_else(primitive)
            .or_else(|| global(Kind::Type))
            .or_else(|| global(Kind::Function))
        {
            Some(item) => self.item(item?, name),
            None => self.undeclared(name, &Kind::VALUES, format!("`{text}` is not declared")),
        }
    }

    pub fn error_value(&mut self, name: Name, span: Span) -> Checked<NodeId> {
        match self.binding(Kind::Error, name) {
            Some(binding) => self.item(binding.item?, span),
            None => self.undeclared(name, &[Kind::Error], format!("there is no `error {};`", self.text(name))),
        }
    }

    fn item(&mut self, item: Item, span: Span) -> Checked<NodeId> {
        match item {
            Item::Variable(variable) => self.require(Subject::Global(variable)).map(|()| self.read(variable, span)),
            Item::Type(ty) => Ok(self.type_value(ty, span)),
            Item::Function(function) => self.function_value(function, span),
            Item::Error(number) => Ok(self.integer(number, TypeId::ERROR, span)),
        }
    }

    pub fn function_value(&mut self, function: FunctionId, span: Span) -> Checked<NodeId> {
        self.require(Subject::Signature(function))?;
        Ok(self.constant(Constant::Symbol(Symbol::Function(function)), self.program.functions[function].ty, span))
    }

    // Types

    pub fn type_expr(&mut self, id: ExprId) -> Checked<TypeId> {
        let node = self.value(id)?;
        self.as_type(node)
    }

    pub fn as_type(&mut self, node: NodeId) -> Checked<TypeId> {
        match self.program.constant(node) {
            Some(Constant::Type(ty)) => Ok(ty),
            _ if self.ty(node) == TypeId::TYPE => {
                self.fail(Diagnostic::error(self.span(node), "a type cannot be chosen at run time"))
            }
            _ => self.fail(self.found(node, "expected a type")),
        }
    }

    pub fn storable_type(&mut self, id: ExprId, holder: &str) -> Checked<TypeId> {
        let ty = self.type_expr(id)?;
        self.storable(ty, self.syntax(id).span, holder)
    }

    /// Refuses the types that have no values at run time.
    pub fn storable(&mut self, ty: TypeId, span: Span, holder: &str) -> Checked<TypeId> {
        let help = match ty {
            TypeId::UNREACHABLE => "it has no values; only a function's result can have this type",
            TypeId::TYPE => "there are no generics; only a `const` can hold a type",
            _ => return Ok(ty),
        };
        self.fail(Diagnostic::error(span, format!("{holder} cannot have the type {}", self.show(ty))).help(help))
    }

    fn fixed_array_type(&mut self, array: ArrayType, span: Span) -> Checked<NodeId> {
        match self.array_type(array)? {
            ArrayMeaning::Type(ty) => Ok(self.type_value(ty, span)),
            ArrayMeaning::Reservation(_, length) => {
                let error = Diagnostic::error(self.span(length), "the length of this array must be a constant");
                self.fail(error.help("only a local, as in `var a: [n]u8 = undefined`, can get its length at run time"))
            }
        }
    }

    pub fn array_type(&mut self, array: ArrayType) -> Checked<ArrayMeaning> {
        let length = array.length.map(|length| self.expect(length, TypeId::ISIZE)).transpose();
        let (element, length) = (self.storable_type(array.element, "an element")?, length?);
        let slice = self.program.types.slice(element, array.is_const);
        let Some(length) = length else { return Ok(ArrayMeaning::Type(slice)) };
        let Some(Constant::Int(value)) = self.program.constant(length) else {
            return Ok(ArrayMeaning::Reservation(slice, length));
        };
        match u64::try_from(value) {
            Ok(length) => Ok(ArrayMeaning::Type(self.program.types.intern(TypeKind::Array { element, length }))),
            Err(_) => self.fail(Diagnostic::error(self.span(length), format!("an array cannot have {value} elements"))),
        }
    }
}
