//! Names, types and constants: every error but those of syntax.
//!
//! Checking runs top-down, with the type that the context expects. What fails gives [`Reported`]
//! in place of its node, its type or its meaning, and whoever meets that stays silent.

mod aggregate;
mod builtin;
mod call;
mod control;
mod convert;
mod declare;
mod directive;
mod entry;
mod expr;
mod fold;
mod operator;
mod place;
mod resolve;
mod stmt;
mod switch;
mod undeclared;
mod wrapper;

use cranelift_entity::PrimaryMap;
use riftvm_front::{Diagnostic, FileId, Reported, Scopes, Session, Span};
use rustc_hash::FxHashMap;

use self::declare::{ContainerDecl, FunctionDecl, Namespace};
use self::resolve::Subject;
use self::stmt::Labels;
use crate::ast::{self, Ast};
use crate::typed::{Constant, Exposure, FunctionId, Node, NodeId, NodeKind, Program, Variable, VariableId};
use crate::types::{ContainerId, TypeId, TypeKind};

type Checked<T> = Result<T, Reported>;

pub fn check(session: &mut Session<'_>, ast: &Ast, entry: FileId) -> Checked<Program> {
    let mut checker = Checker {
        session,
        ast,
        entry,
        program: Program::default(),
        namespaces: FxHashMap::default(),
        functions: PrimaryMap::new(),
        containers: PrimaryMap::new(),
        globals: FxHashMap::default(),
        error_count: 0,
        resolved: FxHashMap::default(),
        resolving: Vec::new(),
        body: Body::default(),
        image_bytes: 0,
    };
    // Declarations first: once they have their types, the order of the bodies does not matter.
    for subject in checker.declare_all() {
        checker.require(subject).ok();
    }
    for function in checker.functions.keys() {
        checker.function_body(function);
    }
    checker.session.status()?;
    checker.entry_point()?;
    Ok(checker.program)
}

struct Checker<'a, 's> {
    session: &'a mut Session<'s>,
    ast: &'a Ast,
    entry: FileId,
    program: Program,
    namespaces: FxHashMap<FileId, Namespace<'a>>,
    functions: PrimaryMap<FunctionId, FunctionDecl<'a>>,
    containers: PrimaryMap<ContainerId, ContainerDecl<'a>>,
    globals: FxHashMap<VariableId, &'a ast::Variable>,
    error_count: usize,
    /// How each declaration came out, or `None` while it is in `resolving`.
    resolved: FxHashMap<Subject, Option<Checked<()>>>,
    resolving: Vec<Subject>,
    body: Body<'a>,
    /// The size of all constants so far.
    image_bytes: usize,
}

/// What is known within one function or top-level declaration.
#[derive(Default)]
struct Body<'a> {
    /// The function's result type. `None` outside a function.
    result: Option<Checked<TypeId>>,
    locals: Scopes<&'a str, Local>,
    block_depth: usize,
    /// For each enclosing loop, whether a `break` leaves it.
    loops: Vec<bool>,
    labels: Labels<'a>,
    reservations: Vec<NodeId>,
    /// Within a `c_import`, the headers that it has named.
    includes: Option<Vec<(String, Span)>>,
}

#[derive(Clone, Copy)]
struct Local {
    variable: Checked<VariableId>,
    span: Span,
}

/// The type that an expression's context has for it.
#[derive(Clone, Copy)]
enum Expected {
    Nothing,
    Type(TypeId),
    /// There is one, but an error hides it.
    Unknown(Reported),
}

impl From<TypeId> for Expected {
    fn from(ty: TypeId) -> Expected {
        Expected::Type(ty)
    }
}

impl From<Checked<TypeId>> for Expected {
    fn from(ty: Checked<TypeId>) -> Expected {
        ty.map_or_else(Expected::Unknown, Expected::Type)
    }
}

impl<'a> Checker<'a, '_> {
    fn text(&self, span: Span) -> &'a str {
        self.ast.text(span)
    }

    fn syntax(&self, expr: ast::ExprId) -> &'a ast::Expr {
        &self.ast.exprs[expr]
    }

    fn ty(&self, node: NodeId) -> TypeId {
        self.program.ty(node)
    }

    fn span(&self, node: NodeId) -> Span {
        self.program.nodes[node].span
    }

    fn kind(&self, ty: TypeId) -> TypeKind {
        self.program.types[ty]
    }

    // Errors

    /// The first character of an expression, not counting parentheses around it.
    fn opening(&self, span: Span) -> Span {
        let text = self.text(span).trim_start_matches(['(', ' ', '\t', '\n']);
        let start = span.end - text.len() as u32;
        Span { start, end: start + text.ceil_char_boundary(1) as u32, ..span }
    }

    fn show(&self, ty: TypeId) -> String {
        self.program.types.describe(ty)
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Checked<T> {
        Err(self.session.error(error))
    }

    /// "`wanted`, found" the type of `node`.
    fn found(&self, node: NodeId, wanted: &str) -> Diagnostic {
        Diagnostic::error(self.span(node), format!("{wanted}, found {}", self.show(self.ty(node))))
    }

    // Nodes

    fn node(&mut self, kind: NodeKind, ty: TypeId, span: Span) -> NodeId {
        self.program.nodes.push(Node { kind, ty, span })
    }

    fn constant(&mut self, constant: Constant, ty: TypeId, span: Span) -> NodeId {
        self.node(NodeKind::Constant(constant), ty, span)
    }

    fn integer(&mut self, value: impl Into<i128>, ty: TypeId, span: Span) -> NodeId {
        self.constant(Constant::Int(value.into()), ty, span)
    }

    fn void(&mut self, span: Span) -> NodeId {
        self.constant(Constant::Void, TypeId::VOID, span)
    }

    fn type_value(&mut self, ty: TypeId, span: Span) -> NodeId {
        self.constant(Constant::Type(ty), TypeId::TYPE, span)
    }

    fn trap(&mut self, message: &'static str, span: Span) -> NodeId {
        self.node(NodeKind::Trap(message), TypeId::UNREACHABLE, span)
    }

    fn sequence(&mut self, statements: Vec<NodeId>, value: NodeId, span: Span) -> NodeId {
        self.node(NodeKind::Block(statements, value), self.ty(value), span)
    }

    // Variables

    fn variable(&mut self, name: Span, ty: TypeId, is_const: bool) -> VariableId {
        let (value, exposure) = (None, Exposure::None);
        self.program.variables.push(Variable { name, ty, is_const, is_global: false, value, is_used: false, exposure })
    }

    fn read(&mut self, variable: VariableId, span: Span) -> NodeId {
        self.program.variables[variable].is_used = true;
        self.node(NodeKind::Variable(variable), self.program.variables[variable].ty, span)
    }

    fn initialise(&mut self, variable: VariableId, value: NodeId) -> NodeId {
        self.node(NodeKind::Declare(variable, value), TypeId::VOID, self.program.variables[variable].name)
    }

    /// Evaluates `value` once, at the end of `statements`. The node that it gives may be used any number of times.
    fn temporary(&mut self, value: NodeId, statements: &mut Vec<NodeId>) -> NodeId {
        let variable = self.variable(self.span(value), self.ty(value), true);
        statements.push(self.initialise(variable, value));
        self.read(variable, self.span(value))
    }

    /// Runs `check` in a scope of its own.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.body.locals.enter();
        let result = check(self);
        self.body.locals.leave();
        result
    }

    /// Runs `check` in another body, and gives what became of that.
    fn within<T>(&mut self, body: Body<'a>, check: impl FnOnce(&mut Self) -> T) -> (T, Body<'a>) {
        let outer = std::mem::replace(&mut self.body, body);
        let result = check(self);
        (result, std::mem::replace(&mut self.body, outer))
    }
}
