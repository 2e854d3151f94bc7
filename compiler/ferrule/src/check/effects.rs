//! Effect clauses, effect variables, and the rule that a callee's effects are among its caller's.

use std::rc::Rc;

use riftvm_front::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::context::FrameKind;
use super::{Checked, Checker};
use crate::ast::{self, Constraint, EffectItem, ItemId, ItemKind, Name, TypeExprKind};
use crate::typed::NodeId;
use crate::types::{Capability, Effect, Effects, FunctionType, Type, TypeId};

/// What each effect variable of a callee stands for at one call.
pub type EffectArguments = FxHashMap<Effect, Effects>;

/// Whether the clause has a bare `...`.
pub fn spreads_parameters(function: &ast::Function) -> bool {
    let mut items = function.header.outcome.effects.iter().flat_map(|clause| &clause.items);
    items.any(|item| matches!(item, EffectItem::OfParameters))
}

fn substitute(effects: &Effects, arguments: &EffectArguments) -> Effects {
    effects
        .iter()
        .flat_map(|effect| arguments.get(effect).cloned().unwrap_or_else(|| [effect.clone()].into()))
        .collect()
}

impl Checker<'_, '_> {
    pub(super) fn effect_variable(&self, name: Name) -> Effect {
        Effect::Variable(name, self.text(name).into())
    }

    /// The names that the types of a function's parameters introduce.
    pub(super) fn named_effect_variables(&self, item: ItemId) -> Vec<Name> {
        let ItemKind::Function(function) = &self.ast.items[item].kind else { return Vec::new() };
        let clauses = function.header.params.iter().filter_map(|param| match &self.ast.types[param.ty].kind {
            TypeExprKind::Function(_, outcome) => outcome.effects.as_ref(),
            _ => None,
        });
        let introduced = |item: &EffectItem| match *item {
            EffectItem::Named(name) => self.text(name).starts_with(char::is_uppercase).then_some(name),
            EffectItem::Spread(name) => Some(name),
            EffectItem::OfParameters => None,
        };
        clauses.flat_map(|clause| &clause.items).filter_map(introduced).collect()
    }

    pub(super) fn effects(&mut self, items: &[EffectItem]) -> Checked<Effects> {
        let names = items.iter().filter_map(|item| match *item {
            EffectItem::Named(name) | EffectItem::Spread(name) => Some(name),
            EffectItem::OfParameters => None,
        });
        Ok(self.each(names, |this, name| this.effect(name, this.context.function))?.into_iter().collect())
    }

    pub(super) fn effect(&mut self, name: Name, function: Option<ItemId>) -> Checked<Effect> {
        let text = self.text(name);
        let variables = function.map(|item| self.named_effect_variables(item)).unwrap_or_default();
        let variable =
            || variables.iter().find(|&&other| self.text(other) == text).map(|&first| self.effect_variable(first));
        match Effect::named(text).or_else(variable) {
            Some(effect) => Ok(effect),
            None if text.starts_with(char::is_uppercase) => {
                let error = Diagnostic::error(name, format!("there is no effect variable `{text}`"));
                self.report(error.help(format!("a parameter introduces one, as in `f: () -> Unit effects {text}`")))
            }
            None => {
                let error =
                    Diagnostic::error(name, format!("there is no effect `{text}`")).suggest(text, Effect::NAMES);
                self.report(error.help(format!("the effects are {}", Effect::NAMES.join(", "))))
            }
        }
    }

    /// A function that lists an effect with a capability must be given that capability.
    pub(super) fn require_capabilities(&mut self, function: &ast::Function, ty: &FunctionType) -> Checked<()> {
        let Some(clause) = &function.header.outcome.effects else { return Ok(()) };
        let is_listed = |capability: &Capability| {
            let is_its = |name: Name| Effect::named(self.text(name)) == Some(capability.effect());
            clause.items.iter().any(|item| matches!(*item, EffectItem::Named(name) if is_its(name)))
        };
        let has = |capability: &Capability| {
            ty.params.iter().any(|&(_, ty)| self.program.types[ty] == Type::Capability(*capability))
        };
        let Some(capability) = Capability::ALL.into_iter().find(|it| is_listed(it) && !has(it)) else {
            return Ok(());
        };
        let (effect, name) = (capability.effect(), capability.name);
        let error = Diagnostic::error(clause.span, format!("the effect `{effect}` needs the capability `{name}`"));
        self.report(error.help(format!("add the parameter `cap {}: {name}`", name.to_lowercase())))
    }

    /// Notes that the code at `span` has these effects.
    pub(super) fn use_effects(&mut self, effects: &Effects, span: Span) -> Checked<()> {
        let frame = self.frame_mut();
        frame.used.extend(effects.iter().cloned());
        let Some(effect) = frame.allowed.as_ref().and_then(|allowed| effects.difference(allowed).next()) else {
            return Ok(());
        };
        let error = Diagnostic::error(span, format!("this has the effect `{effect}`, which is not allowed here"));
        let error = match (frame.kind, frame.effect_clause) {
            (FrameKind::Constant, _) => error.related(frame.span, "this is evaluated while compiling, without effects"),
            (FrameKind::Predicate, _) => error.related(frame.span, "the condition of a refinement has no effects"),
            (_, Some(clause)) => error.related(clause, format!("add `{effect}` to this list")),
            (_, None) => error.related(frame.span, format!("this function needs the clause `effects [{effect}]`")),
        };
        self.report(error)
    }

    /// Works out a callee's effect variables from the functions that are passed to it.
    pub(super) fn effect_arguments(
        &mut self,
        item: ItemId,
        ty: &FunctionType,
        args: &[NodeId],
        span: Span,
    ) -> Checked<EffectArguments> {
        let ItemKind::Function(function) = &self.ast.items[item].kind else {
            unreachable!("only functions are called")
        };
        let by_spread = function.header.params.iter().map(|param| param.name).filter(|_| spreads_parameters(function));
        let own = self.named_effect_variables(item).into_iter().chain(by_spread);
        let mut arguments: EffectArguments = own.map(|name| (self.effect_variable(name), Effects::new())).collect();
        if arguments.is_empty() {
            return Ok(arguments);
        }
        for (&(_, param), &arg) in ty.params.iter().zip(args) {
            let types = &self.program.types;
            let Some((param, arg)) = types.function(param).zip(types.function(self.ty(arg))) else { continue };
            let is_listed = |effect: &&Effect| matches!(effect, Effect::Known(_)) && param.effects.contains(effect);
            for variable in &param.effects {
                if let Some(effects) = arguments.get_mut(variable) {
                    effects.extend(arg.effects.iter().filter(|effect| !is_listed(effect)).cloned());
                }
            }
        }
        for constraint in &function.constraints {
            let Constraint::Includes(name, items) = constraint else { continue };
            let (variable, needed) = (self.effect(*name, Some(item))?, self.included_effects(item, items)?);
            let mut given = arguments.get(&variable).cloned().unwrap_or_default();
            given.extend(self.promised_effects(&given)?);
            if let Some(effect) = substitute(&needed, &arguments).difference(&given).next() {
                let error = Diagnostic::error(
                    span,
                    format!("the function that is passed here must have the effect `{effect}`"),
                );
                return self.report(error.related(*name, "this asks for it"));
            }
        }
        Ok(arguments)
    }

    pub(super) fn included_effects(&mut self, item: ItemId, items: &[EffectItem]) -> Checked<Effects> {
        self.elsewhere(Vec::new(), |this| {
            this.context.function = Some(item);
            this.effects(items)
        })
    }

    /// What the present function's own constraints say that these variables include.
    fn promised_effects(&mut self, variables: &Effects) -> Checked<Effects> {
        let mut promised = Effects::new();
        if let Some(item) = self.context.function
            && let ItemKind::Function(function) = &self.ast.items[item].kind
        {
            for constraint in &function.constraints {
                if let Constraint::Includes(name, items) = constraint
                    && variables.contains(&self.effect(*name, Some(item))?)
                {
                    promised.extend(self.effects(items)?);
                }
            }
        }
        Ok(promised)
    }

    /// A callee's type, as one call sees it.
    pub(super) fn with_effect_arguments(
        &mut self,
        ty: &Rc<FunctionType>,
        arguments: &EffectArguments,
    ) -> Rc<FunctionType> {
        if arguments.is_empty() {
            return ty.clone();
        }
        let mut inner = |ty: TypeId| match self.program.types.function(ty) {
            Some(function) => {
                let function = self.with_effect_arguments(&function, arguments);
                self.program.types.intern(Type::Function(function))
            }
            None => ty,
        };
        let params = ty.params.iter().map(|&(mode, param)| (mode, inner(param))).collect();
        Rc::new(FunctionType { params, result: inner(ty.result), effects: substitute(&ty.effects, arguments) })
    }
}
