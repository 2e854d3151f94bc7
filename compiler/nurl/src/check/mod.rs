//! Resolves names, checks types and instantiates generics. Every diagnostic after parsing comes from here.
//!
//! All of a program's own functions are checked. A generic one, or one of the library, is checked
//! when a call first asks for it.

mod aggregate;
mod call;
mod choice;
mod convert;
mod declare;
mod expr;
mod function;
mod items;
mod member;
mod operator;
mod report;
mod resolve;
pub mod shape;
mod stmt;
mod traits;
pub mod types;

use riftvm_front::{Diagnostic, FileId, Goal, Instances, Reported, Scopes, Session, Span};
use rustc_hash::FxHashSet;

use self::function::{Frame, Variable};
use self::items::{Callable, DefinitionId, Items};
use self::report::Swallow;
use self::types::{Ty, TyKind};
use crate::ast::{self, Ast};
use crate::load::Unit;
use crate::typed::{FunctionId, Linkage, NodeId, Program};

type Checked<T = NodeId> = Result<T, Reported>;

/// Type parameters with what they stand for.
type Bindings<'a> = Vec<(&'a str, Ty)>;

struct Checker<'a, 'l> {
    session: &'a mut Session<'l>,
    ast: &'a Ast<'a>,
    program: Program,
    items: Items<'a>,
    /// Each function, and for a generic's instance the call that first asked for it.
    instances: Instances<(DefinitionId, Vec<Ty>), (FunctionId, Option<Span>)>,
    reported: FxHashSet<(Option<Span>, String)>,
    /// The declarations that have been told to add a `~`.
    lacking_tilde: FxHashSet<Span>,

    // The function being checked.
    bindings: Bindings<'a>,
    origin: Option<(FunctionId, Span)>,
    /// The function itself, then the closures that are open within it.
    frames: Vec<Frame>,
    variables: Scopes<&'a str, Variable>,
    swallow: Option<Swallow>,
}

pub fn check<'a>(session: &'a mut Session<'_>, ast: &'a Ast<'a>, units: &[Unit], entry: FileId) -> Checked<Program> {
    let mut checker = Checker {
        session,
        ast,
        program: Program::default(),
        items: Items::default(),
        instances: Instances::default(),
        reported: FxHashSet::default(),
        lacking_tilde: FxHashSet::default(),
        bindings: Vec::new(),
        origin: None,
        frames: Vec::new(),
        variables: Scopes::default(),
        swallow: None,
    };
    checker.declare(units);
    checker.queue_own_functions(entry);
    checker.find_main(entry);
    while let Some(((definition, args), (function, origin))) = checker.instances.next_pending() {
        checker.origin = origin.map(|call| (function, call));
        checker.function_body(function, definition, &args);
    }
    checker.session.status().map(|()| checker.program)
}

impl Checker<'_, '_> {
    fn queue_own_functions(&mut self, entry: FileId) {
        for id in self.items.definitions.keys() {
            let definition = &self.items.definitions[id];
            let (ast::Function { name, generics, .. }, is_method) = (definition.syntax, definition.receiver.is_some());
            if self.is_library(name.span) || !generics.is_empty() {
                continue;
            }
            let Ok(function) = self.instantiate(id, Vec::new(), name.span) else { continue };
            let is_offered = self.session.options.goal == Goal::Part && name.span.file == entry;
            if is_offered && !is_method && name.text != "main" && self.is_c_like(function) {
                self.program.functions[function].linkage = Linkage::Public;
            }
        }
    }

    /// Whether a function takes and gives only what every language has.
    fn is_c_like(&self, function: FunctionId) -> bool {
        let signature = &self.program.functions[function].signature;
        let is_scalar = |&ty: &Ty| matches!(self.program.types.kind(ty), TyKind::Base | TyKind::Pointer(_));
        signature.params.iter().chain([&signature.result]).all(is_scalar)
    }

    fn find_main(&mut self, entry: FileId) {
        let Some(&(Callable::Defined(main), span)) = self.items.program.functions.get("main") else {
            if self.session.options.goal != Goal::Part {
                let error = Diagnostic::error(Span::start_of(entry), "this program has no `main`");
                self.error(error.help("a program starts at `@ main → i { … }` or `@ main → v { … }`"));
            }
            return;
        };
        self.program.main = self.instances.get(&(main, Vec::new())).map(|&(function, _)| function);
        let fits = self.program.main.map(|main| &self.program.functions[main].signature).is_some_and(|signature| {
            signature.params.is_empty() && matches!(signature.result, Ty::INT | Ty::VOID | Ty::ERROR)
        });
        if !fits {
            let error = Diagnostic::error(span, "`main` must take nothing, and return `i` or `v`");
            self.error(error.help("`nurl_argc` and `nurl_argv` give the command line"));
        }
    }

    fn is_library(&self, span: Span) -> bool {
        self.session.sources[span.file].is_library
    }
}
