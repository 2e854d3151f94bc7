//! The statements that declare or assign variables.

use riftvm_bytecode::Type;
use riftvm_front::{Diagnostic, Span};

use super::function::{Checker, Shape};
use super::place::Place;
use super::types::{Declared, StructId, Ty, Typed};
use crate::ast::{self, AsmClause, BinaryOp, Declarator, ExprKind, Literal, Name, TextId, TypeName};
use crate::typed::{Asm, Expr, ExprId, LocalId, MAX_FRAME_OBJECT, SiteKind, Stmt};

impl Checker<'_, '_> {
    pub fn variable_declaration(&mut self, span: Span, declarator: Declarator, syntax: Option<ast::ExprId>) {
        let declared = self.local_type(declarator.ty);
        let value = syntax.map(|syntax| {
            self.check_literal_type(declarator.name, syntax, declared);
            self.value(syntax)
        });
        let initial = match (declared.ty, value) {
            (Ty::Struct(id), _) => self.new_struct(span, id, value),
            (ty, Some(value)) => self.fit(value, ty),
            (ty, None) => self.node(span, Expr::Constant(ty.machine(), 0)),
        };
        self.declare(span, declarator.name, declared.ty, Shape::Single, initial);
    }

    fn new_struct(&mut self, span: Span, id: StructId, value: Option<Typed>) -> ExprId {
        let source = value.map(|value| self.fit(value, Ty::Struct(id)));
        if let Some(literal) = source.filter(|&source| matches!(self.body.exprs[source].0, Expr::New(..))) {
            return literal;
        }
        let site = self.site(SiteKind::Fresh, self.globals.structs[id].size);
        self.node(span, source.map_or(Expr::New(site, Vec::new()), |source| Expr::Copy(site, source)))
    }

    /// A bare `true`, `false` or character initialises only a variable of its own type.
    fn check_literal_type(&mut self, name: Name, value: ast::ExprId, declared: Declared) {
        let ast::Expr { ref kind, span } = self.ast.exprs[value];
        let (ty, keyword, number) = match *kind {
            ExprKind::Literal(Literal::Bool(truth)) => (Ty::Bool, "bool", u8::from(truth)),
            ExprKind::Literal(Literal::Char(byte)) => (Ty::Char, "char", byte),
            _ => return self.warn_if_too_large(value, declared),
        };
        if declared.ty != ty && declared.ty != Ty::Error {
            let name = self.ast.spelling(name);
            let error = Diagnostic::error(
                span,
                format!("a `{keyword}` literal cannot initialise `{name}`, which is not a `{keyword}`"),
            );
            self.error(error.fix(format!("declare it `{keyword}`, or write `{number}`"), span, number.to_string()));
        }
    }

    pub fn array_declaration(&mut self, span: Span, Declarator { ty, name }: Declarator, length: u64) {
        let element = self.local_type(ty);
        let size = self.globals.array_size(self.session, name, element, length);
        let is_in_frame = size <= MAX_FRAME_OBJECT && !matches!(element.ty, Ty::Struct(_));
        let site = self.site(if is_in_frame { SiteKind::Frame } else { SiteKind::Fresh }, size);
        let initial = self.node(span, Expr::New(site, Vec::new()));
        self.declare(span, name, Ty::Unsigned, Shape::Array(element), initial);
    }

    pub fn let_declaration(&mut self, span: Span, name: Name, value: Option<ast::ExprId>) {
        let spelling = self.ast.spelling(name);
        let value = match value {
            Some(value) => self.value(value),
            None => {
                let error = Diagnostic::error(span, "`let` needs a value to take its type from");
                self.fail(span, error.help(format!("write `let {spelling} = 0`, or give it a type: `u64 {spelling}`")))
            }
        };
        if let Ty::Struct(id) = value.apparent {
            let (ty, keyword) =
                (self.ast.spelling(self.globals.structs[id].name), Span { end: span.start + 3, ..span });
            let error = Diagnostic::error(keyword, "`let` cannot declare a struct");
            self.error(error.fix(format!("write `{ty} {spelling}`"), keyword, ty));
        }
        let ty = if value.ty.is_float() == value.apparent.is_float() { value.apparent } else { value.ty };
        let initial = self.fit(value, ty);
        self.declare(span, name, ty, Shape::Single, initial);
    }

    /// Unlike a parameter, a local needs a type that is known.
    fn local_type(&mut self, ty: TypeName) -> Declared {
        let TypeName::Named(name) = ty else { return self.globals.resolve(ty) };
        if self.globals.types.contains_key(&name.symbol) {
            return self.globals.resolve(ty);
        }
        self.undefined(|checker| {
            let message = format!("`{}` is not a type", checker.ast.spelling(name));
            let error = checker.unknown(name, message, checker.globals.types.keys());
            let help = "a local needs a built-in type, a struct or an alias; `u64` holds an enum or a generic value";
            if error.fix.is_some() { error } else { error.fix(help, name.span, "u64") }
        });
        Declared { ty: Ty::Error, ..Declared::WORD }
    }

    fn declare(&mut self, span: Span, name: Name, ty: Ty, shape: Shape, initial: ExprId) {
        self.forbid_redeclaration(name);
        let local = self.bind(name, ty, shape).local;
        if let Some(binding) = self.scopes.get_mut(&name.symbol) {
            binding.declaration = Some(name.span);
        }
        self.declared.push((name, local));
        self.emit(span, Stmt::Assign(local, initial));
    }

    /// `(T a, T b) = call`. The variables are unsigned, whatever their integer types.
    pub fn destructure(&mut self, span: Span, targets: &[Declarator], call: ast::ExprId) {
        let call = self.value(call);
        let words: Vec<LocalId> = targets.iter().map(|_| self.new_local(Type::I64)).collect();
        self.emit(span, Stmt::Destructure(words.clone(), call.id));
        for (target, word) in targets.iter().zip(words) {
            let ty = self.globals.resolve(target.ty).ty.unsigned();
            let bits = self.typed(target.name.span, Ty::Unsigned, Expr::Local(word));
            let value = self.reinterpret(bits, ty);
            let local = self.bind(target.name, ty, Shape::Single).local;
            self.emit(span, Stmt::Assign(local, value));
        }
    }

    pub fn assignment(&mut self, span: Span, target: ast::ExprId, op: Option<BinaryOp>, syntax: ast::ExprId) {
        let ast::Expr { ref kind, span: target_span } = self.ast.exprs[target];
        if let (&ExprKind::Name(name), None) = (kind, op) {
            let value = self.value(syntax);
            return self.assign_name(name, value);
        }
        let place = self.place(target);
        let mut value = self.value(syntax);
        if let Some(op) = op {
            let mut old = self.read(place, target_span);
            if let Place::Memory(memory) = place
                && !matches!(old.ty, Ty::Struct(_))
            {
                old.id = self.node(target_span, Expr::Overwritten(memory.cell()));
            }
            value = self.binary(span, op, old, value);
        } else if let Place::Memory(memory) = place {
            self.warn_if_too_large(syntax, memory.declared);
        }
        self.write(place, target_span, value);
    }

    /// Assigning to a name that means nothing declares it.
    pub fn assign_name(&mut self, name: Name, value: Typed) {
        if self.is_variable(name) {
            let place = self.variable(name);
            return self.write(place, name.span, value);
        }
        let local = self.bind(name, value.ty.scalar(), Shape::Single).local;
        self.emit(name.span, Stmt::Assign(local, value.id));
    }

    pub fn asm(&mut self, span: Span, lines: &[(TextId, Span)], clauses: &[AsmClause]) {
        let text = |&(text, span): &(TextId, Span)| (String::from_utf8_lossy(&self.ast.texts[text]).into_owned(), span);
        let mut asm = Asm { lines: lines.iter().map(text).collect(), ..Asm::default() };
        let mut outputs = Vec::new();
        for clause in clauses {
            match clause {
                AsmClause::In(bindings) => {
                    for &(variable, register) in bindings {
                        let place = self.variable(variable);
                        let value = self.read(place, variable.span);
                        asm.inputs.push((self.ast.spelling(register).to_owned(), self.bits_of(value)));
                    }
                }
                AsmClause::Out(bindings) => {
                    for &(register, variable) in bindings {
                        let word = self.new_local(Type::I64);
                        asm.outputs.push((self.ast.spelling(register).to_owned(), word));
                        outputs.push((variable, word));
                    }
                }
                AsmClause::Clobbers => {}
            }
        }
        self.emit(span, Stmt::Asm(Box::new(asm)));
        for (variable, word) in outputs {
            let value = self.typed(variable.span, Ty::Unsigned, Expr::Local(word));
            self.assign_name(variable, value);
        }
    }
}
