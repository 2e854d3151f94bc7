//! Calls: of a method that fits the first argument, else of a closure variable, else of a function.

use riftvm_bytecode::Service;
use riftvm_front::syntax::plural;
use riftvm_front::{Diagnostic, Reported, Span, check_all};

use super::expr::Want;
use super::items::{Callable, DefinitionId, PRIVATE_PREFIX, Target};
use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{ExprId, Name, TypeId};
use crate::typed::{Callee, Intrinsic, Kind, NodeId, Signature};

/// What a call's name turned out to mean.
struct Resolved {
    callee: Callee,
    signature: Signature,
    declared: Span,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn call(&mut self, name: Name<'a>, generics: &[TypeId], args: &[ExprId], span: Span) -> Checked {
        let in_library = self.is_library(span);
        if let Some((intrinsic, result)) = intrinsic(name.text).filter(|_| in_library) {
            let args = check_all(args.iter().map(|&arg| self.value(arg, None)))?;
            return self.add(Kind::Call(Callee::Intrinsic(intrinsic), args), result, span);
        }
        let is_method = !in_library && self.items.methods.contains_key(name.text);
        let mut first = args.first().filter(|_| is_method).map(|&first| self.value(first, None)).transpose()?;
        let resolved = self.resolve_callee(name, generics, first, is_method);
        let resolved = resolved.and_then(|resolved| self.check_count(name, resolved, args.len(), span));
        let params = resolved.as_ref().map_or_else(|_| vec![Ty::ERROR; args.len()], |it| it.signature.params.clone());
        let args = check_all(args.iter().zip(params).map(|(&arg, ty)| {
            let value = first.take().map_or_else(|| self.expr(arg, Want::of(ty)), Ok)?;
            self.coerce(value, ty)
        }));
        let (Resolved { callee, signature, declared }, args) = (resolved?, args?);
        let ends_program = match callee {
            Callee::Foreign(_) => matches!(name.text, "exit" | "abort"),
            _ => name.text == "nurl_exit" && self.is_library(declared),
        };
        self.add(Kind::Call(callee, args), if ends_program { Ty::NEVER } else { signature.result }, span)
    }

    /// Calls a function of the library on the program's behalf.
    pub(super) fn library_call(&mut self, name: Name<'a>, args: Vec<NodeId>) -> Checked {
        let (callable, declared) = self.items.library.functions[name.text];
        let Resolved { callee, signature, .. } = self.resolve_function(name, callable, &[], declared)?;
        self.add(Kind::Call(callee, args), signature.result, name.span)
    }

    fn resolve_callee(
        &mut self,
        name: Name<'a>,
        generics: &[TypeId],
        first: Option<NodeId>,
        is_method: bool,
    ) -> Checked<Resolved> {
        if is_method && let Some(method) = self.method_for(name, first) {
            let declared = self.items.definitions[method].syntax.name.span;
            return self.resolve_function(name, Callable::Defined(method), generics, declared);
        }
        if let Some(&variable) = self.variables.get(name.text)
            && let TyKind::Closure { result, params } = self.program.types.kind(self.type_of_variable(variable))
        {
            let signature = Signature { params: params.clone(), result: *result };
            self.type_arguments(name, generics, 0)?;
            let local = self.reach(variable);
            return Ok(Resolved {
                callee: Callee::Closure(self.read(local, name.span)?),
                signature,
                declared: variable.span,
            });
        }
        match self.function_named(name) {
            Some((callable, declared)) => self.resolve_function(name, callable, generics, declared),
            None if is_method => Err(self.no_method(name, first)),
            None => Err(self.unknown_function(name)),
        }
    }

    fn method_for(&self, name: Name<'_>, first: Option<NodeId>) -> Option<DefinitionId> {
        let implementations = &self.items.methods[name.text];
        let Some(first) = first else { return implementations.get(&Ty::VOID).copied() };
        let alternative = match self.node(first).kind {
            Kind::Tag { of, .. } => Some(of),
            Kind::Constant(_) if self.ty(first) == Ty::INT => Some(Ty::UNSIGNED),
            _ => None,
        };
        [self.ty(first)].into_iter().chain(alternative).find_map(|ty| implementations.get(&ty)).copied()
    }

    fn resolve_function(
        &mut self,
        name: Name<'_>,
        callable: Callable,
        generics: &[TypeId],
        declared: Span,
    ) -> Checked<Resolved> {
        let (callee, signature) = match callable {
            Callable::Defined(id) => {
                let args = self.type_arguments(name, generics, self.items.definitions[id].syntax.generics.len())?;
                let function = self.instantiate(id, args, name.span)?;
                (Callee::Function(function), self.program.functions[function].signature.clone())
            }
            Callable::Declared(id) => {
                self.type_arguments(name, generics, 0)?;
                let callee = match self.items.prototypes[id].target {
                    Target::Foreign(foreign) => Callee::Foreign(foreign),
                    Target::Builtin(builtin) => Callee::Function(self.instantiate(builtin, Vec::new(), name.span)?),
                };
                (callee, self.items.prototypes[id].signature.clone())
            }
        };
        Ok(Resolved { callee, signature, declared })
    }

    fn type_arguments(&mut self, name: Name<'_>, written: &[TypeId], needed: usize) -> Checked<Vec<Ty>> {
        if written.len() == needed {
            return self.resolve_all(written).into_iter().map(|ty| self.sound(ty)).collect();
        }
        let message = format!("`{}` takes {}, not {}", name.text, plural(needed, "type argument"), written.len());
        let mut error = Diagnostic::error(name.span, message);
        if written.is_empty() {
            error = error.help(format!(
                "they are never inferred; write it like `( {} [{}] … )`",
                name.text,
                vec!["i"; needed].join(" ")
            ));
        }
        Err(self.error(error))
    }

    fn check_count(&mut self, name: Name<'_>, resolved: Resolved, given: usize, span: Span) -> Checked<Resolved> {
        let params = &resolved.signature.params;
        if params.len() == given {
            return Ok(resolved);
        }
        let verb = if given == 1 { "is" } else { "are" };
        let mut error = Diagnostic::error(
            span,
            format!("`{}` takes {}, but {given} {verb} given", name.text, plural(params.len(), "argument")),
        );
        if !self.is_library(resolved.declared) {
            error = error.related(resolved.declared, "declared here");
        } else if !params.is_empty() {
            error = error
                .help(format!("it takes {}", params.iter().map(|&ty| self.quote(ty)).collect::<Vec<_>>().join(", ")));
        }
        Err(self.error(error))
    }

    fn no_method(&mut self, name: Name<'_>, first: Option<NodeId>) -> Reported {
        const MOST_LISTED: usize = 8;
        let implementations = &self.items.methods[name.text];
        if implementations.contains_key(&Ty::ERROR) {
            return self.earlier_error();
        }
        let mut receivers: Vec<String> = implementations.keys().map(|&ty| self.quote(ty)).collect();
        receivers.sort();
        receivers.truncate(MOST_LISTED);
        let message = match first {
            Some(first) => format!("{} has no method `{}`", self.quote(self.ty(first)), name.text),
            None => format!("the method `{}` needs a first argument to be chosen by", name.text),
        };
        self.error(
            Diagnostic::error(name.span, message).help(format!("it is implemented for {}", receivers.join(", "))),
        )
    }

    fn unknown_function(&mut self, name: Name<'a>) -> Reported {
        let Name { text, span } = name;
        if let Some(&variable) = self.variables.get(text) {
            let ty = self.type_of_variable(variable);
            if ty == Ty::ERROR {
                return self.earlier_error();
            }
            let error = Diagnostic::error(span, format!("cannot call `{text}`, which is {}", self.quote(ty)));
            return self.error(
                error.related(variable.span, "declared here").help("parentheses always call; they never group"),
            );
        }
        let error = Diagnostic::error(span, format!("unknown function `{}`", self.session.sources.text(span)));
        let error = if !self.session.shows_more_errors() {
            error
        } else if let Some(renamed) = self.items.aliased.get(text) {
            error.fix(format!("its file is imported under an alias: write `{renamed}`"), span, renamed)
        } else if let Some(module) = self.unimported_module(text) {
            error.help(format!("import it with $ `stdlib/core/{module}`"))
        } else {
            let functions = self.namespaces(name).flat_map(|space| space.functions.keys().map(String::as_str));
            let known = functions.chain(self.items.methods.keys().copied()).chain(self.variables.names().copied());
            error.suggest(text, known.filter(|known| !known.starts_with(PRIVATE_PREFIX)))
        };
        self.error(error)
    }

    /// The module of `stdlib/core/` that defines a function.
    fn unimported_module(&mut self, function: &str) -> Option<&'static str> {
        const MODULES: [&str; 8] = ["errors", "io", "mem", "option", "pair", "result", "string", "vec"];
        let definition = format!("\n@ {function} ");
        MODULES.into_iter().filter(|_| !function.starts_with(PRIVATE_PREFIX)).find(|module| {
            let file = self.session.library_file(&format!("nurl/core/{module}.nu"));
            file.is_some_and(|file| self.session.sources[file].text.contains(&definition))
        })
    }
}

/// An intrinsic of the library, and its result.
fn intrinsic(name: &str) -> Option<(Intrinsic, Ty)> {
    Some(match name.strip_prefix(PRIVATE_PREFIX)? {
        "owned" => (Intrinsic::Owned, Ty::TEXT),
        "offset" => (Intrinsic::Offset, Ty::TEXT),
        "address" => (Intrinsic::Address, Ty::INT),
        "copy" => (Intrinsic::Copy, Ty::VOID),
        "fill" => (Intrinsic::Fill, Ty::VOID),
        "square_root" => (Intrinsic::SquareRoot, Ty::FLOAT),
        "magnitude" => (Intrinsic::Magnitude, Ty::FLOAT),
        other => {
            let service = Service::from_name(other.strip_prefix("sys_")?)?;
            (Intrinsic::Service(service), if service.results().is_empty() { Ty::VOID } else { Ty::INT })
        }
    })
}
