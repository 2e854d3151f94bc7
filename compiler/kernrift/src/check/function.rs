//! The state of checking one function: its variables, and the typed body that is being built.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use riftvm_bytecode::Type;
use riftvm_front::{Diagnostic, Scopes, Session, Span};

use super::globals::{Globals, Signature};
use super::types::{Declared, Ty, Typed};
use crate::ast::{self, Ast, Name, Symbol};
use crate::typed::{
    Block, Body, DeferId, Expr, ExprId, FunctionId, Local, LocalId, Site, SiteId, SiteKind, Static, StaticId, Stmt,
};

/// What to do about a name that means nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Undefined {
    Report,
    Tolerate,
}

/// What the name of a variable means. Declaring it again may give the same local another type.
#[derive(Clone, Copy)]
pub struct Binding {
    pub local: LocalId,
    pub ty: Ty,
    pub apparent: Ty,
    pub shape: Shape,
    /// The declaration that forbids another in the same block.
    pub declaration: Option<Span>,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Single,
    Array(Declared),
    Slice { element: Ty, length: LocalId },
}

/// A `defer` whose block is checked when the enclosing one ends, since it sees later variables too.
pub struct PendingDefer<'a> {
    pub id: DeferId,
    pub block: &'a ast::Block,
}

pub struct Checker<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub ast: &'a Ast,
    pub globals: &'a Globals<'a>,
    pub statics: &'a mut PrimaryMap<StaticId, Static>,
    pub signature: &'a Signature<'a>,
    pub body: Body,
    /// The block that statements are added to.
    pub block: Block,
    pub scopes: Scopes<Symbol, Binding>,
    /// For each enclosing loop, whether a `break` leaves it.
    pub loops: Vec<bool>,
    pub latest_defer: Option<DeferId>,
    pub pending_defers: Vec<PendingDefer<'a>>,
    /// Inside a `defer`, the first local that belongs to it.
    pub defer_locals: Option<LocalId>,
    /// Declared variables, to warn of those that are not in `read`.
    pub declared: Vec<(Name, LocalId)>,
    read: EntitySet<LocalId>,
    undefined: Undefined,
    is_complete: bool,
}

impl<'a, 's> Checker<'a, 's> {
    pub fn new(
        session: &'a mut Session<'s>,
        globals: &'a Globals<'a>,
        statics: &'a mut PrimaryMap<StaticId, Static>,
        function: FunctionId,
        undefined: Undefined,
    ) -> Self {
        Checker {
            session,
            ast: globals.ast,
            globals,
            statics,
            signature: &globals.signatures[function],
            body: Body::default(),
            block: Block::new(),
            scopes: Scopes::default(),
            loops: Vec::new(),
            latest_defer: None,
            pending_defers: Vec::new(),
            defer_locals: None,
            declared: Vec::new(),
            read: EntitySet::new(),
            undefined,
            is_complete: true,
        }
    }

    /// The typed body, and whether all that it names is defined.
    pub fn run(mut self) -> (Body, bool) {
        let syntax = self.signature.syntax;
        let Some(statements) = &syntax.body else { return (self.body, true) };
        syntax.params.iter().for_each(|param| self.parameter(param));
        let (block, always_leaves) = self.scoped_block(statements);
        if !always_leaves && self.signature.result != Ty::Void {
            let message = format!("`{}` can reach its end without returning a value", self.ast.spelling(syntax.name));
            let help = "end every path with `return`, `exit(..)` or a `loop` without `break`";
            self.error(Diagnostic::error(syntax.name.span, message).help(help));
        }
        self.block = block;
        self.emit(syntax.name.span, Stmt::Return(Vec::new(), self.latest_defer));
        // What is wrong may not have been read to its end.
        if self.session.status().is_ok() {
            self.warn_of_unused_variables();
        }
        self.body.callees.sort_unstable();
        self.body.callees.dedup();
        (Body { block: self.block, ..self.body }, self.is_complete)
    }

    fn parameter(&mut self, param: &ast::Param) {
        let name = param.declarator.name;
        let declared = self.globals.resolve(param.declarator.ty).ty;
        let apparent = if param.is_slice { Ty::Unsigned } else { declared };
        let local = self.new_local(apparent.machine());
        let shape = match param.is_slice {
            true => Shape::Slice { element: declared, length: self.new_local(Type::I64) },
            false => Shape::Single,
        };
        self.forbid_redeclaration(name);
        let binding = Binding { local, ty: apparent.numeric(), apparent, shape, declaration: Some(name.span) };
        self.scopes.declare(name.symbol, binding);
    }

    fn warn_of_unused_variables(&mut self) {
        for &(name, local) in &self.declared {
            let spelling = self.ast.spelling(name);
            if !self.read.contains(local) && !spelling.starts_with('_') {
                let warning = Diagnostic::warning(name.span, format!("the variable `{spelling}` is never read"));
                self.session.warn(warning.help(format!("name it `_{spelling}` if that is intended")));
            }
        }
    }

    // Variables

    pub fn new_local(&mut self, ty: Type) -> LocalId {
        self.body.locals.push(Local { ty, loop_depth: self.loops.len() as u32, is_fixed: true })
    }

    /// Declares a variable that is about to be assigned. Locals do not hide each other: a name that
    /// is in scope keeps its local, unless that cannot hold the new type.
    pub fn bind(&mut self, name: Name, ty: Ty, shape: Shape) -> Binding {
        let visible = self.scopes.get(&name.symbol).map(|binding| binding.local);
        let local = match visible.filter(|&local| self.body.locals[local].ty == ty.machine()) {
            Some(local) => {
                self.body.locals[local].is_fixed = false;
                local
            }
            None => self.new_local(ty.machine()),
        };
        let declaration = self.scopes.get_innermost(&name.symbol).and_then(|binding| binding.declaration);
        let binding = Binding { local, ty, apparent: ty, shape, declaration };
        self.scopes.declare(name.symbol, binding);
        binding
    }

    pub fn forbid_redeclaration(&mut self, name: Name) {
        if let Some(first) = self.scopes.get_innermost(&name.symbol).and_then(|binding| binding.declaration) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", self.ast.spelling(name)));
            self.error(error.related(first, "first declared here"));
        }
    }

    pub fn read_local(&mut self, local: LocalId, span: Span) -> ExprId {
        self.read.insert(local);
        // A `defer` may run when the variable's block is over, or before its declaration.
        if self.defer_locals.is_some_and(|first| local.index() < first.index()) {
            self.body.locals[local] = Local { loop_depth: 0, is_fixed: false, ..self.body.locals[local] };
        }
        self.node(span, Expr::Local(local))
    }

    // Building the body

    pub fn emit(&mut self, span: Span, stmt: Stmt) {
        self.block.push(self.body.stmts.push((stmt, span)));
    }

    pub fn node(&mut self, span: Span, expr: Expr) -> ExprId {
        self.body.exprs.push((expr, span))
    }

    pub fn typed(&mut self, span: Span, ty: Ty, expr: Expr) -> Typed {
        Typed { id: self.node(span, expr), ty, apparent: ty }
    }

    pub fn word(&mut self, span: Span, value: u64) -> ExprId {
        self.node(span, Expr::Constant(Type::I64, value))
    }

    pub fn site(&mut self, kind: SiteKind, size: u32) -> SiteId {
        self.body.sites.push(Site { kind, size, loop_depth: self.loops.len() as u32 })
    }

    pub fn span_of(&self, value: Typed) -> Span {
        self.body.exprs[value.id].1
    }

    // Errors

    pub fn error(&mut self, diagnostic: Diagnostic) {
        self.session.error(diagnostic);
    }

    /// Stands for an expression that is wrong.
    pub fn poison(&mut self, span: Span) -> Typed {
        self.typed(span, Ty::Error, Expr::Constant(Type::I64, 0))
    }

    pub fn fail(&mut self, span: Span, diagnostic: Diagnostic) -> Typed {
        self.error(diagnostic);
        self.poison(span)
    }

    /// Notes that something is undefined, which is an error only if the program can get here.
    pub fn undefined(&mut self, diagnostic: impl FnOnce(&Self) -> Diagnostic) {
        self.is_complete = false;
        if self.undefined == Undefined::Report && self.globals.may_report_unknown() {
            self.error(diagnostic(self));
        }
    }

    /// An error about `name` that suggests the nearest of the `known` names.
    pub fn unknown<'k>(&self, name: Name, message: String, known: impl Iterator<Item = &'k Symbol>) -> Diagnostic {
        let known = known.map(|&symbol| self.ast.symbols.spelling(symbol));
        Diagnostic::error(name.span, message).suggest(self.ast.spelling(name), known)
    }

    /// A type in the user's terms.
    pub fn describe(&self, ty: Ty) -> String {
        match ty {
            Ty::F32 => "an `f32`".to_owned(),
            Ty::F64 => "an `f64`".to_owned(),
            Ty::Struct(id) => format!("the struct `{}`", self.ast.spelling(self.globals.structs[id].name)),
            _ => "an integer".to_owned(),
        }
    }
}
