//! Calls, and functions as values.

use riftvm_front::syntax::plural;
use riftvm_front::{Diagnostic, Reported, Span};

use super::intrinsic::INTRINSICS;
use super::types::{Prototype, Ty};
use super::{Checked, Checker, Value};
use crate::ast::{ExprId, Name};
use crate::typed::{ADDRESS, Callee, FunctionId, NodeId, NodeKind};

/// A call, and the type of its result if it has one.
type Call = (NodeId, Option<Ty>);

impl Checker<'_, '_> {
    pub(super) fn call(&mut self, name: Name, args: &[ExprId], span: Span) -> Checked<Call> {
        if self.intrinsic(name).is_some() {
            return Err(self.no_result(name, span));
        }
        let function = self.function(name).inspect_err(|_| self.check_alone(args))?;
        let definition = self.reached[function];
        let prototype = self.prototype(definition);
        self.require_count(name, args, prototype.params.len(), Some(definition.name.span))?;
        self.finish_call(Callee::Direct(function), &prototype, args, span)
    }

    /// A callee with no `fn` type takes its arguments as they are, and gives a `u8` if one is used.
    pub(super) fn call_indirect(&mut self, name: Name, args: &[ExprId], span: Span, is_used: bool) -> Checked<Call> {
        let variable = self.variable(name).inspect_err(|_| self.check_alone(args))?;
        let prototype = match Prototype::of_value(self.ast, variable.ty) {
            Some(prototype) => prototype,
            None if variable.ty.machine() == ADDRESS => {
                let params = args.iter().map(|&arg| self.own_type(arg)).collect::<Checked<_>>()?;
                Prototype { params, result: is_used.then_some(Ty::U8) }
            }
            None => {
                let message =
                    format!("`{}` is a {}, not a function, and cannot be called", self.text_of(name), variable.ty);
                return Err(self.error(name.span, message));
            }
        };
        self.require_count(name, args, prototype.params.len(), None)?;
        let callee = self.read_variable(variable).node;
        self.finish_call(Callee::Indirect(callee, prototype.signature()), &prototype, args, span)
    }

    fn finish_call(&mut self, callee: Callee, prototype: &Prototype, args: &[ExprId], span: Span) -> Checked<Call> {
        let args = self.arguments(args, &prototype.params)?;
        let ty = prototype.result.unwrap_or(Ty::U8).machine();
        Ok((self.program.node(ty, NodeKind::Call { callee, args, span }), prototype.result))
    }

    pub(super) fn arguments(&mut self, args: &[ExprId], params: &[Ty]) -> Checked<Vec<NodeId>> {
        let checked: Vec<_> = args.iter().zip(params).map(|(&arg, &ty)| self.converted(arg, ty)).collect();
        checked.into_iter().collect()
    }

    /// Reports the errors in the arguments of a call that has no callee.
    fn check_alone(&mut self, args: &[ExprId]) {
        for &arg in args {
            self.value(arg, None).ok();
        }
    }

    pub(super) fn require_count(&mut self, name: Name, args: &[ExprId], count: usize, at: Option<Span>) -> Checked<()> {
        if args.len() == count {
            return Ok(());
        }
        let message = format!("`{}` takes {}, not {}", self.text_of(name), plural(count, "argument"), args.len());
        let error = Diagnostic::error(name.span, message);
        Err(self.session.error(match at {
            Some(definition) => error.related(definition, "defined here"),
            None => error,
        }))
    }

    pub(super) fn result_of(&mut self, (node, result): Call, name: Name, span: Span) -> Checked<Value> {
        result.map(|ty| Value { node, ty }).ok_or_else(|| self.no_result(name, span))
    }

    fn no_result(&mut self, name: Name, span: Span) -> Reported {
        self.error(span, format!("`{}` has no result to use as a value", self.text_of(name)))
    }

    /// `&@name`
    pub(super) fn function_value(&mut self, name: Name, expected: Option<Ty>) -> Checked<NodeId> {
        if self.intrinsic(name).is_some() {
            let error = Diagnostic::error(name.span, format!("the intrinsic `{}` has no address", self.text_of(name)));
            return Err(self.session.error(error.help("call it from a function of your own")));
        }
        let function = self.function(name)?;
        let promised = expected.and_then(|ty| Prototype::of_value(self.ast, ty));
        self.program.function_values.push((function, promised.map(|prototype| prototype.signature())));
        Ok(self.program.node(ADDRESS, NodeKind::Function(function)))
    }

    /// The error for `@name` with neither `&` nor arguments.
    pub(super) fn bare_function(&mut self, name: Name) -> Reported {
        if self.intrinsic(name).is_none()
            && let Err(reported) = self.function(name)
        {
            return reported;
        }
        let text = self.text_of(name);
        let error = Diagnostic::error(name.span, format!("the function `{text}` is not a value"));
        self.session.error(error.help(format!("`&{text}` is its address, and `{text}()`, on one line, calls it")))
    }

    fn function(&mut self, name: Name) -> Checked<FunctionId> {
        let by_user = self.uses_by_user.get(&self.current).copied();
        let Some(function) = self.reach(name.symbol) else {
            return Err(self.session.error(self.undefined_function(name, by_user)));
        };
        if self.is_in_library(self.reached[function].name.span) {
            self.uses_by_user.entry(function).or_insert(by_user.unwrap_or(name.span));
        }
        Ok(function)
    }

    /// `by_user` is the call that led into the library, if that is where the name stands.
    fn undefined_function(&self, name: Name, by_user: Option<Span>) -> Diagnostic {
        let text = self.text_of(name);
        if let Some(call) = by_user {
            let error = Diagnostic::error(call, format!("this function needs the program to define `{text}`"));
            return error.related(name.span, "it is called here");
        }
        let known = self.functions.keys().map(|&symbol| &self.ast[symbol]);
        self.undefined("function", name, known.chain(INTRINSICS.iter().map(|&(name, _)| name)))
    }
}
