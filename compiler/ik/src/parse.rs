//! Runs the parser, and explains what it refuses.

use lalrpop_util::ParseError;
use riftvm_front::syntax::parse_error;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};

use crate::ast::{Ast, Expr, ExprId, ExprKind, Item, Name, Type, TypeId, TypeKind};
use crate::grammar;
use crate::lexer::{Token, tokenize};

/// What the grammar's actions build with.
pub struct Builder<'a> {
    pub ast: &'a mut Ast,
    file: FileId,
}

impl Builder<'_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start, end)
    }

    pub fn name(&mut self, start: usize, text: &str, end: usize) -> Name {
        Name { symbol: self.ast.intern(text), span: self.span(start, end) }
    }

    pub fn expr(&mut self, start: usize, kind: ExprKind, end: usize) -> ExprId {
        let span = self.span(start, end);
        self.ast.exprs.push(Expr { kind, span })
    }

    pub fn ty(&mut self, start: usize, kind: TypeKind, end: usize) -> TypeId {
        let span = self.span(start, end);
        self.ast.types.push(Type { kind, span })
    }
}

pub fn parse(session: &mut Session<'_>, ast: &mut Ast, file: FileId) -> Result<Vec<Item>, Reported> {
    let text = session.sources[file].text.clone();
    let tokens = tokenize(session, file, &text)?;
    grammar::FileParser::new().parse(&mut Builder { ast, file }, tokens).map_err(|error| {
        let known = match &error {
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                common_slip(token, Span::new(file, *start, *end), &text[..*start], expected)
            }
            _ => None,
        };
        let wants_expression = match &error {
            ParseError::UnrecognizedToken { expected, .. } | ParseError::UnrecognizedEof { expected, .. } => {
                lists(expected, "fraction")
            }
            _ => false,
        };
        let describe = |terminal: &str| Some(describe(terminal, wants_expression));
        let diagnostic = known.unwrap_or_else(|| parse_error(&session.sources, file, error, describe));
        session.error(diagnostic)
    })
}

/// The error for a habit from another language. `before` is the text that precedes the token.
fn common_slip(token: &Token<'_>, span: Span, before: &str, expected: &[String]) -> Option<Diagnostic> {
    let expects = |terminal: &str| lists(expected, terminal);
    let error = |message: &str| Diagnostic::error(span, message);
    let here = Span { end: span.start, ..span };
    Some(match token {
        Token::Ram | Token::Flash | Token::Eeprom | Token::Mut | Token::Imut if expects("import") => {
            error("a variable cannot be declared outside a function")
                .help("share state at a fixed address, such as `const %COUNT: u8 = 0x0600`")
        }
        Token::Mut | Token::Imut | Token::Ptr | Token::Str if expects("loop") => {
            error("this declaration has no storage space").fix("start it with `ram`, `flash` or `eeprom`", here, "ram ")
        }
        Token::Assign if expects("->") && expects("loop") => {
            error("`=` only gives a declaration its first value").help("an assignment is written `VALUE -> TARGET`")
        }
        Token::Less | Token::Greater if before.ends_with(['<', '>']) => {
            error("there are no shift operators").help("multiply or divide by a power of two, which is as fast")
        }
        _ => return None,
    })
}

fn lists(expected: &[String], terminal: &str) -> bool {
    expected.iter().any(|choice| choice.trim_matches('"') == terminal)
}

fn describe(terminal: &str, wants_expression: bool) -> String {
    let description = match terminal {
        "name" | "variable" | "register" | "function" | "integer" | "prefix -" | "(" if wants_expression => {
            "an expression"
        }
        "fraction" | "text" | "indirect" | "!" | "~" | "prefix *" | "prefix &" => "an expression",
        "name" => "a name",
        "variable" => "a `$variable`",
        "register" => "a `%register`",
        "function" => "a `@function`",
        "integer" | "prefix -" => "a number",
        "primitive" | "fn" => "a type",
        "call (" => "`(`",
        "compound ->" => "`->`",
        other => return format!("`{other}`"),
    };
    description.to_owned()
}
