//! Runs the parser, a few declarations at a time, and explains its errors.

use std::iter;

use lalrpop_util::ParseError;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Sources, Span, syntax};

use crate::ast::{Ast, Binder, Expr, ExprId, ExprKind, Name, Type, TypeId, TypeKind};
use crate::grammar::DeclsParser;
use crate::lexer::{self, Lexeme, Token, TypeNames};
use crate::load::Unit;

type Failure = ParseError<usize, Token, Diagnostic>;

pub fn parse<'s>(session: &mut Session<'_>, units: &'s [Unit]) -> Result<Ast<'s>, Reported> {
    // The library does not see a program's types, which might be named like its variables.
    let (mut all_types, mut library_types) = (TypeNames::default(), TypeNames::default());
    for unit in units {
        for name in lexer::declared_types(&unit.lexemes, &unit.text) {
            all_types.insert(name);
            if session.sources[unit.file].is_library {
                library_types.insert(name);
            }
        }
    }
    let mut ast = Ast::default();
    for unit in units {
        let types = if session.sources[unit.file].is_library { &library_types } else { &all_types };
        let lexemes = lexer::classify(&unit.lexemes, &unit.text, types);
        let mut builder = Builder { ast, text: &unit.text, file: unit.file };
        for piece in pieces(&lexemes) {
            match DeclsParser::new().parse(&mut builder, piece.iter().copied()) {
                Ok(decls) => builder.ast.decls.extend(decls),
                Err(failure) => {
                    session.error(builder.explain(&session.sources, piece, failure, types));
                }
            }
        }
        ast = builder.ast;
    }
    session.status().map(|()| ast)
}

/// Cuts a file after each outermost `}`, so that an error in one declaration hides none in the next.
fn pieces(lexemes: &[Lexeme]) -> Vec<&[Lexeme]> {
    let mut depth = 0isize;
    let ends_piece = |&(_, token, _): &Lexeme| {
        depth += isize::from(token == Token::OpenBrace) - isize::from(token == Token::CloseBrace);
        token == Token::CloseBrace && depth == 0
    };
    let pieces = lexemes.split_inclusive(ends_piece).collect();
    if depth == 0 { pieces } else { vec![lexemes] }
}

/// What the grammar's actions build with.
pub struct Builder<'s> {
    ast: Ast<'s>,
    text: &'s str,
    file: FileId,
}

impl<'s> Builder<'s> {
    pub fn name(&self, start: usize, end: usize) -> Name<'s> {
        Name { text: &self.text[start..end], span: Span::new(self.file, start, end) }
    }

    pub fn binder(&self, colon: usize, is_mutable: bool, name: Name<'s>) -> Binder<'s> {
        Binder { colon: Span::new(self.file, colon, colon + 1), is_mutable, name }
    }

    pub fn expr(&mut self, start: usize, kind: ExprKind<'s>, end: usize) -> ExprId {
        self.ast.exprs.push(Expr { kind, span: Span::new(self.file, start, end) })
    }

    pub fn ty(&mut self, start: usize, kind: TypeKind<'s>, end: usize) -> TypeId {
        self.ast.types.push(Type { kind, span: Span::new(self.file, start, end) })
    }

    fn explain(&self, sources: &Sources, piece: &[Lexeme], failure: Failure, types: &TypeNames<'_>) -> Diagnostic {
        let (found, expected) = match &failure {
            ParseError::UnrecognizedToken { token, expected } => (Some(*token), expected.as_slice()),
            ParseError::UnrecognizedEof { expected, .. } => (None, expected.as_slice()),
            _ => (None, [].as_slice()),
        };
        let expects = |terminal: &str| expected.iter().any(|choice| choice.trim_matches('"') == terminal);
        let read = &piece[..piece.partition_point(|lexeme| found.is_none_or(|found| lexeme.0 < found.0))];
        let (wants_expression, wants_type) = (expects("^"), expects("TYPE_NAME") && expects("*"));

        if let Some((start, token, end)) = found {
            let Name { text, span } = self.name(start, end);
            if token == Token::Word && expects("TYPE_NAME") {
                return unknown_type(text, span, types);
            }
            if token == Token::TypeName && expects("WORD") {
                let error = Diagnostic::error(span, format!("`{text}` is a type, so it cannot stand here"));
                return error
                    .help(format!("a value of it is written `@ {text} {{ … }}`, and nothing else can have its name"));
            }
            if let [.., (_, Token::Colon | Token::Tilde | Token::Each, _), (start, Token::Keyword, end)] = *read
                && !wants_expression
                && !expects("{")
            {
                let Name { text: keyword, span: place } = self.name(start, end);
                return Diagnostic::error(span, "expected the name of a variable")
                    .related(place, "this is read as its type")
                    .help(format!("to call a variable `{keyword}`, write its type first"));
            }
            if wants_expression && let Some(error) = self.missing_operand(sources, read, span) {
                return error;
            }
        }
        let is_at_top = expects("$");
        let describe = |terminal: &str| {
            Some(match terminal {
                ":" | "=" | ";" if wants_expression => "a statement".to_owned(),
                "}" | ")" | "]" => format!("`{terminal}`"),
                _ if wants_expression && expects(";") => "a statement".to_owned(),
                _ if wants_expression => "an expression".to_owned(),
                _ if is_at_top => "a declaration".to_owned(),
                "KEYWORD" | "TYPE_NAME" | "BOOL" | "Z" | "*" | "?" | "[" | "!" | "(" if wants_type => {
                    "a type".to_owned()
                }
                "INT" | "FLOAT" | "BOOL" | "TEXT" if expects("FLOAT") => "a literal".to_owned(),
                "WORD" | "KEYWORD" | "TYPE_NAME" | "BOOL" => "a name".to_owned(),
                "INT" => "an integer".to_owned(),
                "TEXT" => "a string".to_owned(),
                "ARROW" => "`→`".to_owned(),
                "GENERICS" | "EACH" => return None,
                _ => format!("`{terminal}`"),
            })
        };
        let error = syntax::parse_error(sources, self.file, failure.clone(), describe);
        match unclosed(read) {
            Some((start, _, end)) if found.is_none_or(|found| is_closer(found.1)) => {
                error.related(Span::new(self.file, start, end), "this is still open")
            }
            _ => error,
        }
    }

    /// Parses again what was `read`, with placeholders after it. The first expression that they
    /// complete is the operator that was left open.
    fn missing_operand(&self, sources: &Sources, read: &[Lexeme], stop: Span) -> Option<Diagnostic> {
        const MOST_OPERANDS: usize = 3;
        let placeholder = (stop.start as usize, Token::Int, stop.start as usize);
        let lexemes = read.iter().copied().chain(iter::repeat_n(placeholder, MOST_OPERANDS + 1));
        let mut trial = Builder { ast: Ast::default(), ..*self };
        DeclsParser::new().parse(&mut trial, lexemes).err()?;

        let exprs = &trial.ast.exprs;
        let is_written = |expr: &Expr<'_>| !expr.span.range().is_empty();
        let open = exprs.values().skip_while(|expr| is_written(expr)).find(|expr| is_written(expr))?;
        let operands = open.kind.operands();
        let given = operands.iter().filter(|&&operand| is_written(&exprs[operand])).count();
        let error = operand_error(sources, open, given).related(stop, "this cannot start an operand");
        (given < operands.len()).then_some(error)
    }
}

/// The error for an operator that has only `given` operands.
pub fn operand_error(sources: &Sources, open: &Expr<'_>, given: usize) -> Diagnostic {
    let length = if let ExprKind::Binary(op, ..) = open.kind { op.spelling().len() as u32 } else { 1 };
    let span = Span { end: open.span.start + length, ..open.span };
    let needed = syntax::plural(open.kind.operands().len(), "operand");
    let error = Diagnostic::error(span, format!("this `{}` is missing an operand", sources.text(span)));
    let error = error.label(format!("takes {needed}, and has {given}"));
    match open.kind {
        ExprKind::If { .. } if given == 2 => error.help("`?` always has an else; write `{}` for an empty one"),
        ExprKind::Return(_) => error.help("to leave a function that returns `v`, write `^ {}`"),
        _ => error,
    }
}

pub fn unknown_type(name: &str, span: Span, known: impl IntoIterator<Item: AsRef<str>>) -> Diagnostic {
    let error = Diagnostic::error(span, format!("unknown type `{name}`"));
    let module = match name {
        "String" => "string",
        "Vec" => "vec",
        "Pair" => "pair",
        "ParseErr" | "IoErr" | "BoundsErr" => "errors",
        _ => return error.suggest(name, known),
    };
    error.help(format!("import it with $ `stdlib/core/{module}`"))
}

fn is_closer(token: Token) -> bool {
    matches!(token, Token::CloseBrace | Token::CloseParen)
}

/// The innermost brace or parenthesis that is open after `lexemes`.
fn unclosed(lexemes: &[Lexeme]) -> Option<Lexeme> {
    let mut closed = 0isize;
    lexemes.iter().rev().copied().find(|&(_, token, _)| {
        closed += isize::from(is_closer(token)) - isize::from(matches!(token, Token::OpenBrace | Token::OpenParen));
        closed < 0
    })
}
