//! Resolves names and types, reports what is wrong, and builds the typed program.

mod call;
mod convert;
mod declare;
mod expr;
mod function;
mod globals;
mod place;
mod print;
mod stmt;
mod types;

use cranelift_entity::{EntitySet, SecondaryMap};
use riftvm_bytecode::FunctionFlags;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};

use self::function::{Checker, Undefined};
use self::globals::Globals;
use crate::ast::Ast;
use crate::typed::{FunctionId, Program};

/// The functions that must be compiled, with all that they reach.
#[derive(Clone, Copy)]
pub enum Roots<'a> {
    Main,
    /// Those of the entry file, which become public.
    EntryFile,
    Named(&'a [&'a str]),
}

pub fn check(session: &mut Session<'_>, ast: &Ast, entry: FileId, roots: Roots<'_>) -> Result<Program, Reported> {
    let mut program = Program::default();
    let globals = Globals::collect(session, ast, &mut program);
    let defined = |name: &str| globals.function_named(name).filter(|&id| globals.signatures[id].syntax.body.is_some());
    program.main = defined("main");

    let is_library = session.sources[entry].is_library;
    for (id, function) in &mut program.functions {
        let is_offered = matches!(roots, Roots::EntryFile) && function.span.file == entry && !function.is_extern;
        if globals.signatures[id].syntax.is_exported {
            function.flags = FunctionFlags::PUBLIC | FunctionFlags::EXPORT;
        } else if is_offered && !(is_library && function.name.starts_with('_')) {
            function.flags = FunctionFlags::PUBLIC;
        }
    }
    let public: Vec<FunctionId> =
        program.functions.keys().filter(|&id| !program.functions[id].flags.is_empty()).collect();
    let required = match (roots, program.main) {
        (Roots::Named(names), _) => names.iter().map(|name| defined(name).expect("the helper exists")).collect(),
        (_, Some(main)) => vec![main],
        (Roots::EntryFile, None) => public.clone(),
        (Roots::Main, None) => {
            let error = Diagnostic::error(Span::start_of(entry), "the program has no `main` function");
            session.error(error.help("execution starts at `fn main() { ... }`"));
            Vec::new()
        }
    };

    // Undefined names are errors only where the program can get. The rest of the user's own code is
    // still checked for everything else.
    let mut bodies = Bodies { session, globals: &globals, program, checked: EntitySet::new(), incomplete: Vec::new() };
    bodies.check_from(required.clone(), Undefined::Report);
    let is_own = |id: &FunctionId| !bodies.session.sources[bodies.program.functions[*id].span.file].is_library;
    let others = bodies.program.functions.keys().filter(is_own).chain(public.iter().copied()).collect();
    bodies.check_from(others, Undefined::Tolerate);
    let Bodies { session, mut program, incomplete, .. } = bodies;
    session.status()?;

    let unusable = with_callers(&program, incomplete);
    let usable = public.into_iter().filter(|&id| !unusable.contains(id));
    program.reached = callees_first(&program, required.into_iter().chain(usable));
    Ok(program)
}

struct Bodies<'a, 's> {
    session: &'a mut Session<'s>,
    globals: &'a Globals<'a>,
    program: Program,
    checked: EntitySet<FunctionId>,
    /// The functions that name something undefined.
    incomplete: Vec<FunctionId>,
}

impl Bodies<'_, '_> {
    fn check_from(&mut self, mut pending: Vec<FunctionId>, undefined: Undefined) {
        while let Some(id) = pending.pop() {
            if self.checked.contains(id) {
                continue;
            }
            self.checked.insert(id);
            let checker = Checker::new(self.session, self.globals, &mut self.program.statics, id, undefined);
            let (body, is_complete) = checker.run();
            if !is_complete {
                self.incomplete.push(id);
            }
            pending.extend(&body.callees);
            self.program.functions[id].body = body;
        }
    }
}

/// These functions, and all that reach one of them.
fn with_callers(program: &Program, mut pending: Vec<FunctionId>) -> EntitySet<FunctionId> {
    let callers = if pending.is_empty() { SecondaryMap::new() } else { program.callers() };
    let mut found = EntitySet::new();
    while let Some(id) = pending.pop() {
        if !found.contains(id) {
            found.insert(id);
            pending.extend(&callers[id]);
        }
    }
    found
}

/// All that the roots reach, in the post-order of a depth-first search.
fn callees_first(program: &Program, roots: impl Iterator<Item = FunctionId>) -> Vec<FunctionId> {
    enum Step {
        Enter(FunctionId),
        Leave(FunctionId),
    }
    let mut steps: Vec<Step> = roots.map(Step::Enter).collect();
    let (mut seen, mut order) = (EntitySet::new(), Vec::new());
    while let Some(step) = steps.pop() {
        match step {
            Step::Leave(id) => order.push(id),
            Step::Enter(id) if seen.contains(id) => {}
            Step::Enter(id) => {
                seen.insert(id);
                steps.push(Step::Leave(id));
                steps.extend(program.functions[id].body.callees.iter().copied().map(Step::Enter));
            }
        }
    }
    order
}
