//! Parses one file: what the grammar's actions call.

mod errors;
mod literal;

use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};

use crate::ast::*;
use crate::{grammar, lexer};

pub fn parse(session: &mut Session<'_>, ast: &mut Ast, file: FileId) -> Result<SourceFile, Reported> {
    ast.texts[file] = session.sources[file].text.clone();
    let tokens = lexer::tokenize(&session.sources, file).map_err(|error| session.error(*error))?;
    let mut builder = Builder { session, ast, file, parsed: SourceFile::default(), error_words: Vec::new() };
    let outcome = grammar::FileParser::new().parse(&mut builder, tokens.iter().copied().map(Ok));
    let parsed = builder.parsed;
    outcome.map(|()| parsed).map_err(|error| {
        let diagnostic = errors::explain(&session.sources, file, &tokens, error);
        session.error(diagnostic)
    })
}

pub struct Builder<'a, 's> {
    session: &'a mut Session<'s>,
    ast: &'a mut Ast,
    file: FileId,
    parsed: SourceFile,
    /// Where `ok`, `err`, `check`, `ensure` and `map_error` stand, outside anonymous functions.
    error_words: Vec<u32>,
}

pub enum Statement {
    Empty,
    Plain(ExprId),
    /// If it comes last, it gives its block's value.
    BlockLike(ExprId),
}

impl Builder<'_, '_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start, end)
    }

    /// For words that have a meaning in one place only, and so are not tokens.
    pub fn expect_word(&mut self, word: Name, choices: &[&str]) {
        let found = self.ast.text(word);
        if !choices.contains(&found) {
            self.session
                .error(Diagnostic::error(word, format!("expected `{}`, found `{found}`", choices.join("` or `"))));
        }
    }

    pub fn import(&mut self, is_public: bool, source: ImportSource, span: Span, binds: Option<Imported>) {
        let last_name = if let ImportSource::Dotted(path) = &source { path.last().copied() } else { None };
        let binds = binds.unwrap_or(Imported::Module(last_name));
        self.parsed.imports.push(Import { is_public, source, span, binds });
    }

    pub fn default_error(&mut self, set: TypeExprId) {
        if let Some(earlier) = self.parsed.default_error.replace(set) {
            let error = Diagnostic::error(self.ast.types[set].span, "a module can have only one `use error`");
            self.session.error(error.related(self.ast.types[earlier].span, "the first is here"));
        }
    }

    pub fn item(&mut self, item: Item) -> ItemId {
        self.ast.items.push(item)
    }

    pub fn declare(&mut self, item: Item) {
        let id = self.item(item);
        self.parsed.items.push(id);
    }

    pub fn modifiers(&self, written: Vec<Modifier>) -> Modifiers {
        let mut modifiers = Modifiers::default();
        for modifier in written {
            match modifier {
                Modifier::Public => modifiers.is_public = true,
                Modifier::Export => (modifiers.is_public, modifiers.is_exported) = (true, true),
                Modifier::Unsafe => modifiers.is_unsafe = true,
                Modifier::Comptime => modifiers.is_comptime = true,
            }
        }
        modifiers
    }

    /// Whether the function that has just ended uses one of the words of error handling.
    pub fn handles_errors(&self, function: Name) -> bool {
        self.error_words.last().is_some_and(|&at| at > function.start)
    }

    pub fn ty(&mut self, start: usize, kind: TypeExprKind, end: usize) -> TypeExprId {
        self.ast.types.push(TypeExpr { kind, span: Span::new(self.file, start, end) })
    }

    pub fn named_type(&mut self, path: Vec<Name>, args: Vec<TypeExprId>, span: Span) -> TypeExprId {
        self.ast.types.push(TypeExpr { kind: TypeExprKind::Named(path, args), span })
    }

    pub fn template(&mut self, head: Span, holes: Vec<(TypeExprId, Span)>) -> TypeExprId {
        let span = head.to(holes.last().map_or(head, |&(_, tail)| tail));
        let holes = holes.into_iter().map(|(hole, text)| (hole, self.template_text(text))).collect();
        let kind = TypeExprKind::Template(self.template_text(head), holes);
        self.ast.types.push(TypeExpr { kind, span })
    }

    pub fn pattern(&mut self, start: usize, kind: PatternKind, end: usize) -> PatternId {
        self.ast.patterns.push(Pattern { kind, span: Span::new(self.file, start, end) })
    }

    pub fn fields_pattern(
        &mut self,
        start: usize,
        path: Vec<Name>,
        list: (Vec<FieldPattern>, bool),
        end: usize,
    ) -> PatternId {
        let (fields, ignores_rest) = list;
        self.pattern(start, PatternKind::Fields { path, fields, ignores_rest }, end)
    }

    pub fn alternatives(&mut self, patterns: Vec<PatternId>) -> PatternId {
        let [first, .., last] = patterns[..] else { return patterns[0] };
        let span = self.ast.patterns[first].span.to(self.ast.patterns[last].span);
        self.ast.patterns.push(Pattern { kind: PatternKind::Either(patterns), span })
    }

    pub fn expr(&mut self, start: usize, kind: ExprKind, end: usize) -> ExprId {
        let span = self.span(start, end);
        match kind {
            ExprKind::Ok(_)
            | ExprKind::Err(_)
            | ExprKind::Check(..)
            | ExprKind::Ensure(..)
            | ExprKind::MapError(..) => {
                self.error_words.push(span.start);
            }
            ExprKind::Function(..) => while self.error_words.pop_if(|at| *at > span.start).is_some() {},
            _ => {}
        }
        let leeway = self.leeway(&kind);
        self.ast.exprs.push(Expr { kind, span, leeway })
    }

    fn leeway(&self, kind: &ExprKind) -> Leeway {
        let of = |expr: &ExprId| self.ast.exprs[*expr].leeway;
        match kind {
            ExprKind::Literal(Literal::Null) | ExprKind::Return(_) | ExprKind::Break | ExprKind::Continue => {
                Leeway::Total
            }
            ExprKind::Literal(Literal::Int { .. } | Literal::Float { .. }) => Leeway::Literal,
            ExprKind::Name(name) if self.ast.text(*name) == "None" => Leeway::Total,
            // It may be a variant, or a generic function.
            ExprKind::Name(name) if self.ast.text(*name).starts_with(char::is_uppercase) => Leeway::Partial,
            ExprKind::Literal(Literal::String(_)) | ExprKind::Ok(_) | ExprKind::Err(_) => Leeway::Partial,
            ExprKind::Array(elements) => elements.iter().map(of).min().unwrap_or(Leeway::Total).max(Leeway::Partial),
            ExprKind::Repeat(element, _) => of(element).max(Leeway::Partial),
            ExprKind::Record(None, _) => Leeway::Literal,
            ExprKind::Record(_, fields) => fields.iter().map(|(_, value)| of(value)).fold(Leeway::Partial, Ord::max),
            ExprKind::Call { args, .. } if args.iter().all(|arg| of(arg) > Leeway::Fixed) => Leeway::Partial,
            ExprKind::Binary(op, left, right) if !op.gives_bool() => of(left).min(of(right)),
            ExprKind::Unary(_, inner) | ExprKind::Comptime(inner) | ExprKind::Unsafe(inner) => of(inner),
            ExprKind::Block(_, tail) => tail.as_ref().map_or(Leeway::Total, of),
            ExprKind::Match(_, arms) => arms.iter().map(|arm| of(&arm.body)).min().unwrap_or(Leeway::Total),
            _ => Leeway::Fixed,
        }
    }

    pub fn parenthesised(&mut self, start: usize, inner: ExprId, end: usize) -> ExprId {
        self.ast.exprs[inner].span = self.span(start, end);
        inner
    }

    /// A minus is part of the number that follows it.
    pub fn unary(&mut self, start: usize, op: UnaryOp, operand: ExprId, end: usize) -> ExprId {
        let kind = match (op, &self.ast.exprs[operand].kind) {
            (UnaryOp::Negate, &ExprKind::Literal(Literal::Int { magnitude, is_negative: false })) => {
                ExprKind::Literal(Literal::Int { magnitude, is_negative: true })
            }
            (UnaryOp::Negate, &ExprKind::Literal(Literal::Float { digits, is_negative: false })) => {
                ExprKind::Literal(Literal::Float { digits, is_negative: true })
            }
            _ => ExprKind::Unary(op, operand),
        };
        self.expr(start, kind, end)
    }

    /// Groups `first op operand op operand …` by precedence, and equals to the left.
    pub fn operation(&mut self, first: ExprId, rest: Vec<(BinaryOp, ExprId)>) -> ExprId {
        let mut waiting = Vec::new();
        let mut current = first;
        for (op, operand) in rest {
            current = self.reduce(&mut waiting, current, op.precedence());
            waiting.push((current, op));
            current = operand;
        }
        self.reduce(&mut waiting, current, 0)
    }

    fn reduce(&mut self, waiting: &mut Vec<(ExprId, BinaryOp)>, mut right: ExprId, precedence: u8) -> ExprId {
        while let Some((left, op)) = waiting.pop_if(|(_, op)| op.precedence() >= precedence) {
            let range = self.ast.exprs[left].span.to(self.ast.exprs[right].span).range();
            right = self.expr(range.start, ExprKind::Binary(op, left, right), range.end);
        }
        right
    }

    pub fn block(&mut self, start: usize, mut statements: Vec<Statement>, tail: Option<ExprId>, end: usize) -> ExprId {
        let expression = |statement| match statement {
            Statement::Empty => None,
            Statement::Plain(expr) | Statement::BlockLike(expr) => Some(expr),
        };
        let tail =
            tail.or_else(|| statements.pop_if(|last| matches!(last, Statement::BlockLike(_))).and_then(expression));
        self.expr(start, ExprKind::Block(statements.into_iter().filter_map(expression).collect(), tail), end)
    }
}
