//! Names, types and every diagnostic after syntax. Only the functions that are reached are checked.

mod call;
mod constant;
mod expr;
mod intrinsic;
mod place;
mod stmt;
mod storage;
mod types;
mod variable;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_bytecode::Space;
use riftvm_front::{Diagnostic, Goal, Reported, Session, Span};
use rustc_hash::FxHashMap;

use self::constant::Constant;
use self::types::{Prototype, Ty};
use self::variable::Variables;
use crate::ast::{self, Ast, ExprId, Name, Symbol};
use crate::load::Unit;
use crate::typed::{Function, FunctionId, NodeId, Program, TextId};

type Checked<T> = Result<T, Reported>;

/// A checked expression.
#[derive(Clone, Copy)]
struct Value {
    node: NodeId,
    ty: Ty,
}

struct Checker<'a, 'l> {
    session: &'a mut Session<'l>,
    unit: &'a Unit,
    ast: &'a Ast,
    program: Program,
    consts: FxHashMap<Symbol, Constant<'a>>,
    /// Every function, and its number once it is reached.
    functions: FxHashMap<Symbol, (&'a ast::Function, Option<FunctionId>)>,
    reached: PrimaryMap<FunctionId, &'a ast::Function>,
    /// For a function of the library, the place in the user's code from which it was first reached.
    uses_by_user: FxHashMap<FunctionId, Span>,
    texts: FxHashMap<(Space, Vec<u8>), TextId>,
    flash_bytes: usize,
    own_types: SecondaryMap<ExprId, Option<Ty>>,
    /// The function that is being checked.
    current: FunctionId,
    variables: Variables,
}

pub fn check(session: &mut Session<'_>, unit: &Unit) -> Checked<Program> {
    let mut checker = Checker {
        session,
        unit,
        ast: &unit.ast,
        program: Program { chip: unit.chip.name, ..Program::default() },
        consts: FxHashMap::default(),
        functions: FxHashMap::default(),
        reached: PrimaryMap::new(),
        uses_by_user: FxHashMap::default(),
        texts: FxHashMap::default(),
        flash_bytes: 0,
        own_types: SecondaryMap::new(),
        current: FunctionId::from_u32(0),
        variables: Variables::default(),
    };
    checker.declare_consts();
    checker.declare_functions();
    checker.reach_entry();
    while checker.reached.is_valid(checker.current) {
        checker.function_body();
        checker.current = FunctionId::from_u32(checker.current.as_u32() + 1);
    }
    checker.lay_out();
    checker.session.status().map(|()| checker.program)
}

impl<'a> Checker<'a, '_> {
    fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.session.error(Diagnostic::error(span, message))
    }

    fn is_in_library(&self, span: Span) -> bool {
        self.session.sources[span.file].is_library
    }

    fn text_of(&self, name: Name) -> &'a str {
        &self.ast[name.symbol]
    }

    /// The error for a name that means nothing, which offers the nearest of `known`.
    fn undefined(&self, what: &str, name: Name, known: impl Iterator<Item: AsRef<str>>) -> Diagnostic {
        let text = self.text_of(name);
        let error = Diagnostic::error(name.span, format!("undefined {what} `{text}`"));
        if text[1..].contains(['/', '.', '%']) || (text.starts_with('%') && text[1..].parse::<u32>().is_ok()) {
            return error.help("`/`, `%` and `.` can be part of a name, so put spaces around an operator");
        }
        error.suggest(text, known.take_while(|_| self.session.shows_more_errors()))
    }

    fn declare_functions(&mut self) {
        let mut handlers = FxHashMap::default();
        for function in &self.unit.items.functions {
            let name = self.text_of(function.name);
            let first = if function.is_handler {
                let Ok((vector, number)) = self.vector(function.name) else { continue };
                let id = self.add_function(function, format!("isr_{vector}"));
                self.program.functions[id].vector = Some(vector);
                *handlers.entry(number).or_insert(function)
            } else {
                self.functions.entry(function.name.symbol).or_insert((function, None)).0
            };
            if !std::ptr::eq(first, function) {
                let problem = if function.is_handler { "has two handlers" } else { "is defined twice" };
                let error = Diagnostic::error(function.name.span, format!("`{name}` {problem}"));
                self.session.error(error.related(first.name.span, "the first is here"));
            }
        }
    }

    /// The chip's own name for the vector that a handler binds, and its number.
    fn vector(&mut self, name: Name) -> Checked<(&'static str, u16)> {
        let (chip, text) = (self.unit.chip, self.text_of(name));
        match chip.vectors().find(|(known, _)| known.eq_ignore_ascii_case(text)) {
            Some((_, 0)) => Err(self.error(name.span, "the reset vector cannot have a handler: it runs `@main`")),
            Some(vector) => Ok(vector),
            None => {
                let names: Vec<_> = chip.vectors().filter(|&(_, number)| number > 0).map(|(name, _)| name).collect();
                let error = Diagnostic::error(name.span, format!("the {} has no vector `{text}`", chip.name));
                let error = error.suggest(text, &names);
                let listed = format!("its vectors are {}", names.join(", "));
                Err(self.session.error(if error.help.is_empty() { error.help(listed) } else { error }))
            }
        }
    }

    /// Starts from `@main`. A part that has none is a library, all of whose functions count.
    fn reach_entry(&mut self) {
        self.program.main = self.ast.symbol("@main").and_then(|main| self.reach(main));
        if let Some(main) = self.program.main {
            if let Some((param, _)) = self.reached[main].params.first() {
                self.error(param.span, "`@main` cannot have parameters");
            }
        } else if self.session.options.goal == Goal::Part {
            let functions = self.unit.items.functions.iter();
            for function in functions.filter(|function| function.name.span.file == self.unit.entry) {
                self.reach(function.name.symbol);
            }
        } else {
            let error = Diagnostic::error(Span::start_of(self.unit.entry), "the program has no `@main`");
            self.session.error(error.help("execution starts at `@main { ... }`"));
        }
    }

    /// The function of this name, which will now be checked.
    fn reach(&mut self, name: Symbol) -> Option<FunctionId> {
        let (function, known) = *self.functions.get(&name)?;
        let id = known.unwrap_or_else(|| self.add_function(function, self.ast[name][1..].to_owned()));
        self.functions.insert(name, (function, Some(id)));
        Some(id)
    }

    fn add_function(&mut self, function: &'a ast::Function, name: String) -> FunctionId {
        let span = function.name.span;
        let is_shared = self.session.options.goal == Goal::Part && span.file == self.unit.entry;
        self.reached.push(function);
        self.program.functions.push(Function {
            is_public: is_shared && !function.is_handler && name != "main",
            name,
            span,
            signature: self.prototype(function).signature(),
            vector: None,
            params: Vec::new(),
            body: Vec::new(),
        })
    }

    fn prototype(&self, function: &ast::Function) -> Prototype {
        Prototype::new(self.ast, function.params.iter().map(|&(_, ty)| ty), function.result)
    }

    fn function_body(&mut self) {
        let function = self.reached[self.current];
        self.survey_variables(function);
        let params = function.params.iter().map(|&(name, ty)| self.declare_param(name, ty)).collect();
        self.program.functions[self.current].params = params;
        self.program.functions[self.current].body = self.block(function.body);
    }
}
