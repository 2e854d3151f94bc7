//! Calls of functions: their arguments, and the generic arguments that those imply.

use std::rc::Rc;

use riftvm_front::{Diagnostic, Span, syntax::plural};

use super::context::{FrameKind, Meaning};
use super::generics::{Class, Solution};
use super::path::Entity;
use super::{Checked, Checker};
use crate::ast::{
    self, ExprId, ExprKind, Generic, GenericKind, ItemId, ItemKind, Leeway, Mode, Param, TypeExprId, TypeExprKind,
};
use crate::typed::{Callee, NodeId, NodeKind};
use crate::types::{FunctionType, Type, TypeId};

#[derive(Clone, Copy)]
pub enum Argument {
    Written(ExprId),
    Checked(NodeId),
}

/// A call as it is written.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub callee: Span,
    pub generics: &'a [TypeExprId],
    pub args: &'a [ExprId],
    pub hint: Option<TypeId>,
    pub span: Span,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn call(&mut self, callee: ExprId, call: Call<'a>) -> Checked<NodeId> {
        let entity = self.entity(callee, None)?;
        if !matches!(entity, Entity::Function(_) | Entity::Method(..) | Entity::Intrinsic(_)) {
            self.count_type_arguments(call.callee, 0, call.generics.len())?;
        }
        match entity {
            Entity::Function(item) => self.call_item(item, None, call),
            Entity::Method(receiver, item) => self.call_item(item, Some(receiver), call),
            Entity::Builtin(builtin) => self.call_builtin(builtin, call),
            Entity::BuiltinMethod(method) => self.call_builtin_method(method, call),
            Entity::Intrinsic(name) => self.intrinsic(name, call),
            Entity::Type(ty) => {
                let [argument] = self.arguments(call)?;
                self.cast(ty, argument, call.span)
            }
            Entity::Variant(..) => {
                let name = self.text(call.callee);
                let error = Diagnostic::error(call.span, format!("`{name}` is a variant, not a function"));
                self.report(error.help(format!("write `{name} {{ field: value }}`")))
            }
            other => {
                let callee = self.value_of(other, None, call.callee)?;
                self.call_value(callee, call)
            }
        }
    }

    /// Exactly `N` arguments.
    pub(super) fn arguments<const N: usize>(&mut self, call: Call<'_>) -> Checked<[ExprId; N]> {
        call.args.try_into().or_else(|_| self.report(self.wrong_count(call, N, call.args.len())))
    }

    fn wrong_count(&self, call: Call<'_>, wanted: usize, given: usize) -> Diagnostic {
        Diagnostic::error(
            call.span,
            format!("`{}` takes {}, not {given}", self.text(call.callee), plural(wanted, "argument")),
        )
    }

    /// A pack that is passed on stands for its members.
    fn spread(&mut self, args: &[ExprId]) -> Checked<Vec<Argument>> {
        let mut spread = Vec::new();
        for &arg in args {
            if let ExprKind::Name(name) = self.ast.exprs[arg].kind
                && let Some(Meaning::Pack(locals)) = self.context.scopes.get(self.text(name)).cloned()
            {
                spread.extend(
                    self.each(locals.iter(), |this, &local| this.use_local(local, name).map(Argument::Checked))?,
                );
            } else {
                spread.push(Argument::Written(arg));
            }
        }
        Ok(spread)
    }

    pub(super) fn call_value(&mut self, callee: NodeId, call: Call<'_>) -> Checked<NodeId> {
        let callee = self.unrefined(callee)?;
        let Some(ty) = self.program.types.function(self.ty(callee)) else {
            return self.fail(
                call.callee,
                format!("this is a value of type `{}`, not a function", self.show(self.ty(callee))),
            );
        };
        let args = self.spread(call.args)?;
        if args.len() != ty.params.len() {
            return self.report(self.wrong_count(call, ty.params.len(), args.len()));
        }
        let args =
            self.each(args.into_iter().zip(&ty.params), |this, (arg, &(mode, ty))| this.argument(arg, mode, Some(ty)))?;
        self.finish_call(Callee::Value(callee), &ty, args, true, call.span)
    }

    fn argument(&mut self, argument: Argument, mode: Mode, hint: Option<TypeId>) -> Checked<NodeId> {
        let expr = match argument {
            Argument::Checked(node) => return Ok(node),
            Argument::Written(expr) => expr,
        };
        let span = self.ast.exprs[expr].span;
        match (mode, &self.ast.exprs[expr].kind) {
            (Mode::Inout, &ExprKind::Inout(place)) => self.inout_argument(place),
            (Mode::Inout, _) => {
                let error = Diagnostic::error(span, "this parameter is `inout`, and the call must say so too");
                self.report(error.fix("write `inout` before it", Span { end: span.start, ..span }, "inout "))
            }
            (Mode::Value, _) => self.expr(expr, hint),
            (Mode::Capability | Mode::MovedCapability, _) => match self.entity(expr, None)? {
                Entity::Capability(node) => Ok(node),
                _ => {
                    let wanted = hint.map(|ty| self.show(ty)).unwrap_or_default();
                    let error = Diagnostic::error(span, format!("expected the capability `{wanted}`"));
                    self.report(
                        error.help("a function has those of its `cap` parameters, and `main` those after `with cap`"),
                    )
                }
            },
        }
    }

    /// Converts the arguments to their parameters' types. The library's functions move nothing.
    pub(super) fn finish_call(
        &mut self,
        callee: Callee,
        ty: &FunctionType,
        args: Vec<NodeId>,
        moves: bool,
        span: Span,
    ) -> Checked<NodeId> {
        let args = self.each(args.into_iter().zip(&ty.params), |this, (arg, &(mode, param))| match mode {
            Mode::Value if moves => this.consume(arg).and_then(|arg| this.coerce(arg, param)),
            Mode::Value => this.coerce(arg, param),
            _ if this.ty(arg) != param => this.mismatch(arg, param),
            _ => {
                this.program.nodes[arg].is_moved = mode == Mode::MovedCapability;
                Ok(arg)
            }
        })?;
        self.use_effects(&ty.effects, span)?;
        self.node(NodeKind::Call(callee, args), ty.result, span)
    }

    pub(super) fn call_library(
        &mut self,
        module: &str,
        name: &'static str,
        generics: &[TypeId],
        args: Vec<NodeId>,
        span: Span,
    ) -> Checked<NodeId> {
        let function = self.instance(self.library_item(module, name), generics, span)?;
        let ty = self.program.functions[function].ty.clone();
        self.finish_call(Callee::Direct(function), &ty, args, false, span)
    }

    fn call_item(&mut self, item: ItemId, receiver: Option<NodeId>, call: Call<'a>) -> Checked<NodeId> {
        let ast::Item { name, kind: ItemKind::Function(function) } = &self.ast.items[item] else {
            unreachable!("it is a function")
        };
        self.may_call(item, function, call.callee)?;
        let args: Vec<Argument> = receiver.map(Argument::Checked).into_iter().chain(self.spread(call.args)?).collect();
        let params = &function.header.params[..];
        let fixed = &params[..params.len() - usize::from(params.last().is_some_and(|last| self.is_pack(last)))];
        let omitted = fixed.get(args.len()..).unwrap_or_default();
        if (args.len() > fixed.len() && fixed.len() == params.len())
            || omitted.iter().any(|param| self.interface(param).is_none())
        {
            let hidden = usize::from(receiver.is_some());
            let error = self.wrong_count(call, fixed.len() - hidden, args.len() - hidden);
            return self.report(if self.is_in_library(*name) { error } else { error.related(*name, "declared here") });
        }
        let written = self.generic_arguments(&function.generics, call.generics, call.callee)?;
        let mut solution: Solution = written.into_iter().enumerate().collect();
        let mut args = self.infer_from_arguments(item, params, &args, &mut solution, call)?;
        if let Some(pack) = function.generics.iter().position(|generic| matches!(generic.kind, GenericKind::Pack)) {
            let types = args.iter().skip(fixed.len()).map(|&arg| self.ty(arg)).collect();
            solution.entry(pack).or_insert_with(|| self.program.types.intern(Type::Pack(types)));
        }
        let generics = self.solved_arguments(item, &solution, call.callee)?;
        let instance = self.instance(item, &generics, call.span)?;
        for param in omitted {
            args.push(self.implementation(item, &generics, param, call.span)?);
        }
        let ty = self.program.functions[instance].ty.clone();
        if args.len() != ty.params.len() {
            return self.report(self.wrong_count(call, ty.params.len(), args.len()));
        }
        let effects = self.effect_arguments(item, &ty, &args, call.span)?;
        let ty = self.with_effect_arguments(&ty, &effects);
        self.finish_call(Callee::Direct(instance), &ty, args, !self.is_in_library(*name), call.span)
    }

    fn may_call(&mut self, item: ItemId, function: &ast::Function, span: Span) -> Checked<()> {
        if self.frame().kind == FrameKind::Constant && self.error_clause(item).is_some() {
            return self.fail(
                span,
                format!("`{}` has an error clause, so it cannot be called while compiling", self.text(span)),
            );
        }
        self.require_unsafe(function.modifiers.is_unsafe.then_some("calling an `unsafe function`"), span)
    }

    pub(super) fn require_unsafe(&mut self, action: Option<&str>, span: Span) -> Checked<()> {
        match action.filter(|_| !self.frame().is_unsafe) {
            Some(action) => self.report(
                Diagnostic::error(span, format!("{action} needs an `unsafe` block"))
                    .help("put it in `unsafe { … }`, or in an `unsafe function`"),
            ),
            None => Ok(()),
        }
    }

    /// The signature, with holes for what is not solved yet.
    fn signature_so_far(&mut self, item: ItemId, solution: &Solution) -> Checked<Rc<FunctionType>> {
        let holes = self.holes(self.generics_of(item).len());
        let args: Vec<TypeId> = holes.into_iter().map(|hole| self.fill(hole, solution)).collect();
        self.signature(item, &args)
    }

    /// The type of a parameter, which is not known for the members of a pack that is not solved.
    fn parameter_so_far(&mut self, item: ItemId, index: usize, solution: &Solution) -> Checked<TypeId> {
        Ok(self.signature_so_far(item, solution)?.params.get(index).map_or(TypeId::UNKNOWN, |&(_, ty)| ty))
    }

    /// Checks the arguments that say most about their types first. The expected type guides the rest.
    fn infer_from_arguments(
        &mut self,
        item: ItemId,
        params: &[Param],
        args: &[Argument],
        solution: &mut Solution,
        call: Call<'_>,
    ) -> Checked<Vec<NodeId>> {
        let open = self.signature_so_far(item, solution)?;
        let leeway = |index: usize| match args[index] {
            _ if open.params.get(index).is_some_and(|&(_, ty)| ty == TypeId::UNKNOWN) => Leeway::Total,
            Argument::Written(expr) => self.ast.exprs[expr].leeway,
            Argument::Checked(_) => Leeway::Fixed,
        };
        let mut order: Vec<(Leeway, usize)> = (0..args.len()).map(|index| (leeway(index), index)).collect();
        order.sort();
        let mut failure = Ok(());
        let mut checked = Vec::new();
        for (leeway, index) in order {
            let mut guess = solution.clone();
            if leeway > Leeway::Fixed {
                self.learn_from_result(open.result, call.hint, &mut guess);
            }
            let param = &params[index.min(params.len() - 1)];
            let (pattern, hint) =
                (self.parameter_so_far(item, index, solution)?, self.parameter_so_far(item, index, &guess)?);
            if failure.is_err() && self.program.types.has_holes(hint) {
                continue;
            }
            match self.argument(args[index], param.mode, Some(hint)) {
                Ok(node) => {
                    let is_as_hinted =
                        pattern != hint && !self.program.types.has_holes(hint) && self.fits(node, hint)?;
                    self.learn(pattern, if is_as_hinted { hint } else { self.ty(node) }, solution, call.span)?;
                    checked.push((index, node));
                }
                Err(reported) => failure = Err(reported),
            }
        }
        failure?;
        self.learn_from_result(open.result, call.hint, solution);
        checked.sort();
        let is_open = |(index, generic): (usize, &Generic)| {
            !solution.contains_key(&index) && !matches!(generic.kind, GenericKind::Pack)
        };
        let has_open_generics = self.generics_of(item).iter().enumerate().any(is_open);
        for &(index, node) in checked.iter().filter(|_| has_open_generics) {
            // A mismatch says more than that a generic argument is not known.
            let pattern = self.parameter_so_far(item, index, solution)?;
            if self.program.types.has_holes(pattern)
                && !matches!(self.program.types[pattern], Type::Hole(_) | Type::Unknown | Type::Function(_))
            {
                return self.mismatch(node, pattern);
            }
        }
        Ok(checked.into_iter().map(|(_, node)| node).collect())
    }

    /// `check` and `return` expect the value of a `Result`, rather than all of it.
    fn learn_from_result(&self, result: TypeId, hint: Option<TypeId>, solution: &mut Solution) {
        let Some(hint) = hint else { return };
        match (&self.program.types[result], &self.program.types[hint]) {
            (&Type::Result(value, _), hinted) if !matches!(hinted, Type::Result(..)) => {
                self.unify(value, hint, solution)
            }
            _ => self.unify(result, hint, solution),
        };
    }

    fn solved_arguments(&mut self, item: ItemId, solution: &Solution, span: Span) -> Checked<Vec<TypeId>> {
        self.each(self.generics_of(item).iter().enumerate(), |this, (index, generic)| {
            let name = this.text(generic.name);
            let is_this = |other: Span| this.text(other) == name;
            let class = this
                .bounds(item)
                .into_iter()
                .find(|&(bounded, _)| is_this(bounded))
                .and_then(|(_, bound)| this.class(bound));
            match solution.get(&index) {
                // The library's arithmetic, like an operator, gives the base of a refinement.
                Some(&ty) if class.is_some_and(|class| !matches!(class, Class::Copy | Class::Plain)) => {
                    this.plain(ty, span)
                }
                Some(&ty) => Ok(ty),
                None if this.named_effect_variables(item).into_iter().any(is_this) => Ok(TypeId::UNIT),
                None => {
                    let error = Diagnostic::error(span, format!("cannot tell what `{name}` is here"));
                    this.report(error.help(format!("write it out, as in `{}<…>(…)`", this.text(span))))
                }
            }
        })
    }

    /// For a parameter of type `I<T>`: the name `I`, and `T`.
    fn interface(&self, param: &Param) -> Option<(&'a str, TypeExprId)> {
        let TypeExprKind::Named(path, args) = &self.ast.types[param.ty].kind else { return None };
        let name = self.text(*path.last()?);
        (args.len() == 1 && self.namespaces.associated.contains_key(name)).then(|| (name, args[0]))
    }

    /// The constant `T.I` for a parameter that the call leaves out.
    fn implementation(&mut self, item: ItemId, generics: &[TypeId], param: &Param, span: Span) -> Checked<NodeId> {
        let (name, owner) = self.interface(param).expect("only such parameters may be left out");
        let generics = self.bind_generics(item, generics)?;
        let owner = self.elsewhere(generics, |this| this.resolve(owner))?;
        if let Some(constant) = self.associated_constant(owner, name, span)? {
            return self.constant(constant, span);
        }
        let error = Diagnostic::error(span, format!("there is no `impl {name}<{}>`", self.show(owner)));
        self.report(error.related(param.name, "this parameter needs one, or an argument"))
    }

    /// A named function as a value. Its effect variables stand for no effects.
    pub(super) fn function_value(&mut self, item: ItemId, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let ItemKind::Function(function) = &self.ast.items[item].kind else { unreachable!("it is a function") };
        self.require_unsafe(function.modifiers.is_unsafe.then_some("using an `unsafe function`"), span)?;
        let mut solution = Solution::default();
        if let Some(hint) = hint {
            let open = self.signature_so_far(item, &solution)?;
            let open = self.program.types.intern(Type::Function(open));
            self.unify(open, hint, &mut solution);
        }
        let generics = self.solved_arguments(item, &solution, span)?;
        let instance = self.instance(item, &generics, span)?;
        let ty = self.program.functions[instance].ty.clone();
        let effects = self.effect_arguments(item, &ty, &[], span)?;
        let ty = Type::Function(self.with_effect_arguments(&ty, &effects));
        let ty = self.program.types.intern(ty);
        self.node(NodeKind::Function(instance, None), ty, span)
    }
}
