//! Traits and their impls. A method is a function that is chosen by the type of its first argument.

use riftvm_front::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::items::{Definition, DefinitionId};
use super::types::Ty;
use crate::ast::{self, Decl, Methods, TypeId};

const DROP: &str = "Drop";

impl<'a> Checker<'a, '_> {
    pub(super) fn declare_impls(&mut self) {
        let decls = &self.ast.decls;
        let mut traits = FxHashMap::default();
        for decl in decls {
            if let Decl::Trait(declared) = decl {
                let first: &Methods<'a> = traits.entry(declared.name.text).or_insert(declared);
                if first.name.span != declared.name.span && declared.name.text != DROP {
                    self.duplicate(declared.name.text, declared.name.span, first.name.span);
                }
            }
        }
        for decl in decls {
            if let Decl::Impl(receiver, given) = decl {
                let declared = traits.get(given.name.text).copied();
                if declared.is_none() && given.name.text != DROP {
                    let warning =
                        Diagnostic::warning(given.name.span, format!("no trait `{}` is declared", given.name.text));
                    self.session.warn(warning.suggest(given.name.text, traits.keys().chain([&DROP])));
                }
                self.declare_impl(*receiver, given, declared);
            }
        }
    }

    fn declare_impl(&mut self, written: TypeId, given: &'a Methods<'a>, declared: Option<&'a Methods<'a>>) {
        let receiver = self.resolve(written);
        for method in &given.methods {
            self.declare_method(method, receiver, given, false);
        }
        let given_names: FxHashSet<&str> = given.methods.iter().map(|method| method.name.text).collect();
        let Some(declared) = declared else { return };
        for method in declared.methods.iter().filter(|method| !given_names.contains(method.name.text)) {
            if method.body.is_some() {
                self.declare_method(method, receiver, declared, true);
            } else if receiver != Ty::ERROR {
                let (name, ty) = (given.name, self.quote(receiver));
                let message = format!("the `{}` for {ty} lacks the method `{}`", name.text, method.name.text);
                let error = Diagnostic::error(name.span.to(self.ast.types[written].span), message);
                self.error(error.related(method.name.span, "required here, with no default"));
            }
        }
    }

    /// `owner` is the impl or the trait in which the method is written.
    fn declare_method(&mut self, syntax: &'a ast::Function<'a>, receiver: Ty, owner: &Methods<'a>, is_default: bool) {
        self.bindings = self.type_parameters(&owner.generics).into_iter().map(|name| (name, receiver)).collect();
        let chosen_by = match syntax.params.first() {
            Some(first) if syntax.generics.is_empty() => self.resolve(first.ty),
            Some(_) => receiver,
            None => Ty::VOID,
        };
        let name = syntax.name;
        let definition = Definition { syntax, receiver: Some(receiver), bindings: std::mem::take(&mut self.bindings) };
        let implementations = self.items.methods.entry(name.text).or_default();
        match implementations.get(&chosen_by).map(|&first| self.items.definitions[first].syntax.name.span) {
            None => {
                let id = self.items.definitions.push(definition);
                implementations.insert(chosen_by, id);
                if owner.name.text == DROP && name.text == "drop" {
                    self.declare_drop(id, receiver);
                }
            }
            // A default that does not mention the trait's parameter is the same in every impl.
            Some(first) if chosen_by == Ty::ERROR || (is_default && first == name.span) => {}
            Some(first) => {
                let message = format!("{} has two methods named `{}`", self.quote(chosen_by), name.text);
                self.error(Diagnostic::error(name.span, message).related(first, "the other is here"));
            }
        }
    }

    fn declare_drop(&mut self, definition: DefinitionId, receiver: Ty) {
        let syntax = self.items.definitions[definition].syntax;
        let span = syntax.name.span;
        let function =
            syntax.generics.is_empty().then(|| self.instantiate(definition, Vec::new(), span).ok()).flatten();
        match function.map(|function| (function, self.program.functions[function].signature.params.as_slice())) {
            Some((function, &[only])) if only == receiver || only == Ty::ERROR || receiver == Ty::ERROR => {
                self.program.drops.insert(receiver, function);
            }
            _ => {
                let ty = self.program.types.show(receiver);
                let error = Diagnostic::error(span, format!("`drop` must take one `{ty}`, and nothing else"));
                self.error(error.help(format!("write `@ drop {ty} self → v`")));
            }
        }
    }
}
