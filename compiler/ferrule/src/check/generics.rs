//! Generic arguments: writing them, inferring them, and their bounds.
//!
//! To infer, a declaration is resolved with a [`Type::Hole`] for each parameter, and the outcome is
//! matched against the types that are known.

use std::rc::Rc;

use riftvm_front::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::context::Binding;
use super::{Checked, Checker};
use crate::ast::{Constraint, Generic, GenericKind, ItemId, ItemKind, Name, TypeExprId, TypeExprKind};
use crate::types::{Field, FunctionType, Piece, Shape, Type, TypeId};

/// What each hole has been found to be.
pub type Solution = FxHashMap<usize, TypeId>;

/// A bound that is not a type. All but `Copy` are the library's own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Copy,
    /// Holds no reference counts.
    Plain,
    Number,
    Integer,
    Signed,
    Float,
    Printable,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn generics_of(&self, item: ItemId) -> &'a [Generic] {
        match &self.ast.items[item].kind {
            ItemKind::Type { generics, .. } => generics,
            ItemKind::Function(function) => &function.generics,
            _ => &[],
        }
    }

    pub(super) fn holes(&mut self, count: usize) -> Vec<TypeId> {
        (0..count).map(|index| self.program.types.intern(Type::Hole(index))).collect()
    }

    pub(super) fn bind_generics(&mut self, item: ItemId, args: &[TypeId]) -> Checked<Vec<Binding<'a>>> {
        let mut bindings = Vec::new();
        for (generic, &argument) in self.generics_of(item).iter().zip(args) {
            let value_type = self.const_parameter_type(generic)?;
            bindings.push(Binding { name: self.text(generic.name), argument, value_type });
        }
        Ok(bindings)
    }

    fn const_parameter_type(&mut self, generic: &Generic) -> Checked<Option<TypeId>> {
        let GenericKind::Constant(written) = generic.kind else { return Ok(None) };
        let ty = self.elsewhere(Vec::new(), |this| this.resolve(written))?;
        if self.program.types.ordinal(ty).is_none() {
            return self.fail(self.ast.types[written].span, "a `const` parameter is an integer, a `Bool` or a `Char`");
        }
        Ok(Some(ty))
    }

    /// The arguments that are written for `name`, which may be too few. A pack takes all that are left.
    pub(super) fn generic_arguments(
        &mut self,
        generics: &[Generic],
        written: &[TypeExprId],
        name: Name,
    ) -> Checked<Vec<TypeId>> {
        let mut args = Vec::new();
        for (index, (generic, &argument)) in generics.iter().zip(written).enumerate() {
            if let GenericKind::Pack = generic.kind {
                let types = self.each(&written[index..], |this, &ty| this.parameter_types(ty))?.concat();
                args.push(self.program.types.intern(Type::Pack(types.into())));
                return Ok(args);
            }
            args.push(match self.const_parameter_type(generic)? {
                Some(wanted) => self.quantity(argument, wanted)?,
                None => self.resolve(argument)?,
            });
        }
        self.count_type_arguments(name, generics.len(), written.len().max(generics.len())).map(|()| args)
    }

    /// Whether `actual` is `pattern` with its holes filled. It fills as many as it can, even if not.
    pub(super) fn unify(&self, pattern: TypeId, actual: TypeId, solution: &mut Solution) -> bool {
        let types = &self.program.types;
        let is_alike = match (&types[pattern], &types[actual]) {
            _ if !types.has_holes(pattern) => return pattern == actual,
            (Type::Hole(hole), _) => {
                return !types.has_holes(actual) && *solution.entry(*hole).or_insert(actual) == actual;
            }
            (Type::Array(..), Type::Array(..)) | (Type::Vector(..), Type::Vector(..)) => true,
            (Type::Maybe(_), Type::Maybe(_)) | (Type::Result(..), Type::Result(..)) => true,
            (Type::Intersection(_), Type::Intersection(_)) | (Type::Pack(_), Type::Pack(_)) => true,
            (Type::View { is_mutable: a, .. }, Type::View { is_mutable: b, .. }) => a == b,
            (Type::Nominal(a, _), Type::Nominal(b, _)) if a == b => true,
            (Type::Record(a), Type::Record(b)) if a.iter().all(|a| b.iter().any(|b| a.name == b.name)) => true,
            (Type::Function(a), Type::Function(b)) => return self.unify_functions(a, b, solution),
            (Type::Template(a), Type::Template(b)) => {
                a.iter().zip(b.iter()).all(|pair| matches!(pair, (Piece::Hole(_), Piece::Hole(_))) || pair.0 == pair.1)
            }
            _ => return false,
        };
        self.unify_all(&types[pattern].parts(), &types[actual].parts(), solution) && is_alike
    }

    fn unify_all(&self, patterns: &[TypeId], actuals: &[TypeId], solution: &mut Solution) -> bool {
        let mismatches = patterns.iter().zip(actuals).filter(|&(&a, &b)| !self.unify(a, b, solution)).count();
        mismatches == 0 && patterns.len() == actuals.len()
    }

    fn unify_functions(&self, pattern: &FunctionType, actual: &FunctionType, solution: &mut Solution) -> bool {
        let params = |function: &FunctionType| function.params.iter().map(|&(_, ty)| ty).collect::<Vec<_>>();
        // The counts may differ because of a pack, which the call's other arguments settle.
        let are_params_alike =
            pattern.params.len() == actual.params.len() && self.unify_all(&params(pattern), &params(actual), solution);
        self.unify(pattern.result, actual.result, solution) && are_params_alike && pattern.effects == actual.effects
    }

    /// Fills holes from a value of type `actual` that is to be converted to `pattern`.
    pub(super) fn learn(
        &mut self,
        pattern: TypeId,
        actual: TypeId,
        solution: &mut Solution,
        span: Span,
    ) -> Checked<()> {
        if actual == TypeId::NEVER || !self.program.types.has_holes(pattern) || self.unify(pattern, actual, solution) {
            return Ok(());
        }
        let wider = match (self.shape(actual, span)?, &self.program.types[actual]) {
            (Shape::Restricted(base), _) => vec![base],
            (_, Type::Intersection(parts)) => parts.to_vec(),
            _ => return Ok(()),
        };
        let patterns =
            if let Type::Intersection(parts) = &self.program.types[pattern] { parts.to_vec() } else { vec![pattern] };
        patterns
            .into_iter()
            .try_for_each(|pattern| wider.iter().try_for_each(|&ty| self.learn(pattern, ty, solution, span)))
    }

    /// The type with the holes that are solved filled in.
    pub(super) fn fill(&mut self, ty: TypeId, solution: &Solution) -> TypeId {
        if !self.program.types.has_holes(ty) || solution.is_empty() {
            return ty;
        }
        let kind = self.program.types[ty].clone();
        let mut fill = |part: &TypeId| self.fill(*part, solution);
        let kind = match &kind {
            Type::Hole(hole) => return solution.get(hole).copied().unwrap_or(ty),
            Type::Array(element, length) => Type::Array(fill(element), fill(length)),
            Type::Vector(element, length) => Type::Vector(fill(element), fill(length)),
            Type::View { element, is_mutable } => Type::View { element: fill(element), is_mutable: *is_mutable },
            Type::Maybe(value) => Type::Maybe(fill(value)),
            Type::Result(value, error) => Type::Result(fill(value), fill(error)),
            Type::Record(fields) => {
                Type::Record(fields.iter().map(|it| Field { ty: fill(&it.ty), ..it.clone() }).collect())
            }
            Type::Intersection(parts) => Type::Intersection(parts.iter().map(fill).collect()),
            Type::Nominal(origin, args) => Type::Nominal(*origin, args.iter().map(fill).collect()),
            Type::Function(function) => {
                let params = function.params.iter().map(|(mode, ty)| (*mode, fill(ty))).collect();
                Type::Function(Rc::new(FunctionType {
                    params,
                    result: fill(&function.result),
                    effects: function.effects.clone(),
                }))
            }
            _ => return ty,
        };
        self.program.types.intern(kind)
    }

    /// Completes a type whose arguments have been inferred, and checks them.
    pub(super) fn settle(&mut self, open: TypeId, solution: &Solution, span: Span) -> Checked<TypeId> {
        let ty = self.fill(open, solution);
        self.complete(ty, span)?;
        if let Type::Nominal(origin, args) = self.program.types[ty].clone()
            && let Some(&item) = self.nominal_items.get(&origin).filter(|_| ty != open)
        {
            self.meet_bounds(item, &args, span)?;
        }
        Ok(ty)
    }

    /// Each bound of an item, with the name of the parameter that it is on.
    pub(super) fn bounds(&self, item: ItemId) -> Vec<(Name, TypeExprId)> {
        let inline = self.generics_of(item).iter().filter_map(|generic| match generic.kind {
            GenericKind::Type { bound, .. } => Some((generic.name, bound?)),
            _ => None,
        });
        let constraints =
            if let ItemKind::Function(function) = &self.ast.items[item].kind { &function.constraints[..] } else { &[] };
        let trailing = constraints
            .iter()
            .filter_map(|it| if let Constraint::Is(name, bound) = *it { Some((name, bound)) } else { None });
        inline.chain(trailing).collect()
    }

    pub(super) fn class(&self, bound: TypeExprId) -> Option<Class> {
        let TypeExprKind::Named(path, _) = &self.ast.types[bound].kind else { return None };
        let class = match self.text(self.ast.types[bound].span) {
            _ if self.namespaces.global(path[0]).is_some() => return None,
            "Copy" => return Some(Class::Copy),
            "Plain" => Class::Plain,
            "Number" => Class::Number,
            "Integer" => Class::Integer,
            "Signed" => Class::Signed,
            "Float" => Class::Float,
            "Printable" => Class::Printable,
            _ => return None,
        };
        self.is_in_library(path[0]).then_some(class)
    }

    /// What the type would have to be, if it is not of the class.
    pub(super) fn lacks(&mut self, ty: TypeId, class: Class, span: Span) -> Checked<Option<&'static str>> {
        self.complete(ty, span)?;
        let types = &self.program.types;
        let is_text = matches!(ty, TypeId::STRING | TypeId::BOOL | TypeId::CHAR);
        let (holds, wanted) = match class {
            Class::Copy => (!types.facts(ty).is_move, "a type that is copied, not moved"),
            Class::Plain => (!types.facts(ty).is_counted, "a type that holds no strings or bytes"),
            Class::Number => (types.is_number(ty), "a number"),
            Class::Integer => (types.int(ty).is_some(), "an integer"),
            Class::Signed => (types.int(ty).is_some_and(|int| int.is_signed), "a signed integer"),
            Class::Float => (types.is_float(ty), "a float"),
            Class::Printable => (is_text || types.is_number(ty), "a `String`, a number, a `Bool` or a `Char`"),
        };
        Ok((!holds).then_some(wanted))
    }

    /// Checks the arguments that the code at `span` gives to a generic item.
    pub(super) fn meet_bounds(&mut self, item: ItemId, args: &[TypeId], span: Span) -> Checked<()> {
        if args.is_empty() || args.iter().any(|&arg| self.program.types.has_holes(arg)) {
            return Ok(());
        }
        let generics = self.bind_generics(item, args)?;
        for binding in &generics {
            if let (Some(wanted), &Type::Value(value)) = (binding.value_type, &self.program.types[binding.argument]) {
                self.const_argument(value, wanted, wanted, span)?;
            }
        }
        for (name, bound) in self.bounds(item) {
            let Some(binding) = generics.iter().find(|binding| binding.name == self.text(name)) else { continue };
            let argument = binding.argument;
            let types =
                if let Type::Pack(types) = &self.program.types[argument] { types.to_vec() } else { vec![argument] };
            for ty in types {
                let wanted = match self.class(bound) {
                    Some(class) => self.lacks(ty, class, span)?.map(str::to_owned),
                    None => {
                        let bound = self.elsewhere(generics.clone(), |this| this.resolve(bound))?;
                        (!self.converts(ty, bound, span)?)
                            .then(|| format!("`{}`, or a type that converts to it", self.show(bound)))
                    }
                };
                let Some(wanted) = wanted else { continue };
                let owner = self.text(self.ast.items[item].name);
                let error =
                    Diagnostic::error(span, format!("`{owner}` needs {wanted}, and `{}` is not one", self.show(ty)));
                let bound = self.ast.types[bound].span;
                return self.report(if self.is_in_library(bound) {
                    error
                } else {
                    error.related(bound, "the bound is here")
                });
            }
        }
        Ok(())
    }
}
