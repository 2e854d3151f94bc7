//! What looks like a call: functions, methods, casts and enum members with a payload.

use riftvm_front::{Diagnostic, Span, check_all, syntax::plural};

use super::{Checked, Checker};
use crate::ast::{ExprId, ExprKind, Name};
use crate::typed::{Constant, NodeId, NodeKind, Symbol};
use crate::types::{ContainerId, TypeId, TypeKind};

/// What the part before the parentheses turns out to be.
enum Callee {
    /// With the receiver, if it is a method.
    Function(NodeId, Option<NodeId>),
    Cast(TypeId),
    Member(ContainerId, Name),
}

impl Checker<'_, '_> {
    pub fn call(&mut self, callee: ExprId, args: &[ExprId], span: Span) -> Checked<NodeId> {
        match (self.callee(callee), args) {
            (Ok(Callee::Function(function, receiver)), _) => self.invoke(function, receiver, args, span),
            (Ok(Callee::Member(container, name)), _) => self.enum_value(container, name, args, span),
            (Ok(Callee::Cast(ty)), &[value]) => {
                let cast = self.value(value).and_then(|value| self.cast(value, ty, span))?;
                self.program.nodes[cast].span = span;
                Ok(cast)
            }
            (Ok(Callee::Cast(ty)), _) => {
                let message = format!("a cast to {} takes 1 value, not {}", self.show(ty), args.len());
                let failure = self.session.error(Diagnostic::error(span, message));
                self.abandon(args, failure)
            }
            (Err(failure), _) => self.abandon(args, failure),
        }
    }

    fn callee(&mut self, callee: ExprId) -> Checked<Callee> {
        let syntax = self.syntax(callee);
        let ExprKind::Field(base, name) = syntax.kind else {
            let value = self.value(callee)?;
            return Ok(match self.ty(value) {
                TypeId::TYPE => Callee::Cast(self.as_type(value)?),
                _ => Callee::Function(value, None),
            });
        };
        let (base, text) = (self.value(base)?, self.text(name));
        if let Some(Constant::Type(ty)) = self.program.constant(base)
            && let TypeKind::Enum(container) = self.kind(ty)
            && !self.containers[container].methods.contains_key(text)
        {
            return Ok(Callee::Member(container, name));
        }
        let receiver = self.follow_pointer(base)?;
        match self.kind(self.ty(receiver)) {
            TypeKind::Struct(container) | TypeKind::Enum(container) => {
                match self.containers[container].methods.get(text).copied() {
                    Some(method) => Ok(Callee::Function(self.function_value(method, syntax.span)?, Some(receiver))),
                    None => self.fail(self.no_function(container, name)),
                }
            }
            _ => Ok(Callee::Function(self.field(base, name, syntax.span)?, None)),
        }
    }

    fn invoke(&mut self, callee: NodeId, receiver: Option<NodeId>, args: &[ExprId], span: Span) -> Checked<NodeId> {
        let Some(function) = self.program.types.signature(self.ty(callee)) else {
            let failure = self.session.error(self.found(callee, "a call needs a function or a type"));
            return self.abandon(args, failure);
        };
        let implicit = usize::from(receiver.is_some());
        let (wanted, given) = (function.params.len(), implicit + args.len());
        if given < wanted || (given > wanted && !function.is_variadic) {
            let error = match wanted.checked_sub(implicit) {
                Some(wanted) => {
                    let at_least = if function.is_variadic { "at least " } else { "" };
                    Diagnostic::error(
                        span,
                        format!("expected {at_least}{}, found {}", plural(wanted, "argument"), args.len()),
                    )
                }
                None => {
                    Diagnostic::error(span, "this function has no parameter for a receiver").help("call it on its type")
                }
            };
            let failure = self.session.error(self.with_declaration(error, callee));
            return self.abandon(args, failure);
        }
        let receiver = receiver.map(|receiver| self.receiver(receiver, function.params[0]));
        let args = args.iter().zip(implicit..).map(|(&arg, index)| match function.params.get(index) {
            Some(&ty) => self.expect(arg, ty),
            None => self.variadic_argument(arg),
        });
        let args = check_all(receiver.into_iter().chain(args))?;
        Ok(self.node(NodeKind::Call(callee, args), function.result, span))
    }

    fn with_declaration(&self, error: Diagnostic, callee: NodeId) -> Diagnostic {
        match self.program.constant(callee) {
            Some(Constant::Symbol(Symbol::Function(id))) => {
                error.related(self.program.functions[id].span, "declared here")
            }
            _ => error.related(self.span(callee), format!("this is {}", self.show(self.ty(callee)))),
        }
    }

    /// The receiver of a method as its first argument: its address if that is a pointer, else a copy.
    fn receiver(&mut self, mut receiver: NodeId, param: TypeId) -> Checked<NodeId> {
        if !self.program.types.is_address(param) {
            return self.coerce(receiver, param);
        }
        let (span, mut steps) = (self.span(receiver), Vec::new());
        // A method may change a literal, and must find it fresh the next time.
        if matches!(self.program.nodes[receiver].kind, NodeKind::Constant(_)) {
            receiver = self.temporary(receiver, &mut steps);
        }
        let is_const = matches!(self.kind(param), TypeKind::Pointer { is_const: true, .. });
        let address = self.address_of(receiver, is_const, span);
        let address = self.sequence(steps, address, span);
        self.coerce(address, param)
    }

    fn variadic_argument(&mut self, arg: ExprId) -> Checked<NodeId> {
        let value = self.value(arg)?;
        let (ty, span) = (self.ty(value), self.span(value));
        if self.program.types.scalar(ty).is_some() {
            return Ok(value);
        }
        let error = Diagnostic::error(span, format!("{} cannot be passed for `...`", self.show(ty)));
        self.fail(match self.kind(ty) {
            TypeKind::IntLiteral | TypeKind::FloatLiteral => {
                let cast = format!("{}({})", if ty == TypeId::INT_LITERAL { "c_int" } else { "f64" }, self.text(span));
                error.fix(format!("give it a type, as in `{cast}`"), span, cast)
            }
            TypeKind::Array { .. } | TypeKind::Slice { .. } => error.help("pass a C string, `c\"...\"`, or the `.ptr`"),
            _ => error.help("C takes numbers and pointers there"),
        })
    }
}
