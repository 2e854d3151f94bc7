//! Puts syntax errors in the user's terms, and knows what people bring from other dialects.

use lalrpop_util::ParseError;
use riftvm_front::{Diagnostic, FileId, Sources, Span, syntax};

use crate::lexer::{Spanned, Token};

type Error = ParseError<usize, Token, Diagnostic>;

pub fn explain(sources: &Sources, file: FileId, tokens: &[Spanned], error: Error) -> Diagnostic {
    let (index, expected) = match &error {
        ParseError::UnrecognizedToken { token, expected } => {
            (tokens.partition_point(|it| it.0 < token.0), &expected[..])
        }
        ParseError::UnrecognizedEof { expected, .. } => (tokens.len(), &expected[..]),
        _ => (tokens.len(), &[][..]),
    };
    let expects = |terminal: &str| expected.iter().any(|known| known.trim_matches('"') == terminal);
    let wanted = match () {
        () if expects("return") => Wanted::Statement,
        () if expects("transmute") => Wanted::Expression,
        () if expects("TEMPLATE") => Wanted::Type,
        () if expects("null") => Wanted::Pattern,
        () if expects("domain") && expects("function") => Wanted::Declaration,
        () if expects(";") => Wanted::Semicolon,
        () => Wanted::Token,
    };
    let place = Place { sources, file, tokens, index };
    if let Some(error) = place.outside_the_dialect(wanted).or_else(|| place.known_slip(wanted, expects("->"))) {
        return error;
    }
    let (is_after_operand, is_after_type) = (expects("&&"), expects("?"));
    syntax::parse_error(sources, file, error, |terminal| {
        let closes = matches!(terminal, ";" | "," | ")" | "]" | "}" | "->" | "else" | "using" | "then" | "is");
        Some(match (wanted, terminal) {
            (Wanted::Statement, _) => "a statement".to_owned(),
            (Wanted::Expression, _) => "an expression".to_owned(),
            (Wanted::Type, _) => "a type".to_owned(),
            (Wanted::Pattern, _) => "a pattern".to_owned(),
            (Wanted::Declaration, _) => "a declaration".to_owned(),
            _ if is_after_operand && !closes && terminal != "{" => "an operator".to_owned(),
            _ if is_after_type && !closes && !matches!(terminal, "{" | "=" | ">") => return None,
            (_, "IDENTIFIER") => "a name".to_owned(),
            (_, "STRING") => "a string".to_owned(),
            (_, "INT") => "an integer".to_owned(),
            (_, "WITH_BRACE") => "`with`".to_owned(),
            _ if terminal.starts_with(char::is_uppercase) => return None,
            _ => format!("`{terminal}`"),
        })
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Statement,
    Expression,
    Type,
    Pattern,
    Declaration,
    Semicolon,
    Token,
}

/// The token at which the parser stopped.
struct Place<'a> {
    sources: &'a Sources,
    file: FileId,
    tokens: &'a [Spanned],
    index: usize,
}

impl Place<'_> {
    /// The token that many places before this one.
    fn span(&self, back: usize) -> Option<Span> {
        self.tokens.get(self.index.checked_sub(back)?).map(|&(start, _, end)| Span::new(self.file, start, end))
    }

    fn text(&self, back: usize) -> &str {
        self.span(back).map_or("", |span| self.sources.text(span))
    }

    fn outside_the_dialect(&self, wanted: Wanted) -> Option<Diagnostic> {
        let foreign_word = |back: usize| match self.text(back) {
            "async" | "await" => Some(("`async` and `await` are", "`task.scope` groups work, and runs it in order")),
            "extern" => Some(("`extern` is", "Ferrule code can be called from other languages, with `export`")),
            "static" => Some(("`static` is", "a module can have constants; pass what changes as `inout`")),
            "packed" => Some(("`packed` is", "records are laid out as in C")),
            "derive" => Some(("`derive` is", "`==` and `.clone()` work on every type; write an `impl` for the rest")),
            _ => None,
        };
        let (back, (feature, advice)) = match (self.text(2), self.text(1), self.text(0)) {
            (_, _, "*" | "&") if matches!(wanted, Wanted::Type | Wanted::Expression | Wanted::Statement) => {
                (0, ("raw pointers are", "use a `View<T>`, or an `inout` parameter"))
            }
            (_, _, "?") => (0, ("postfix `?` is", "write `check` before the expression")),
            (_, _, "is") if wanted != Wanted::Expression => {
                (0, ("the `is` expression is", "use `match` or `if match`"))
            }
            ("(" | ",", _, ":") if wanted == Wanted::Token => (1, ("named arguments are", "pass them in order")),
            _ => (0..2).find_map(|back| Some((back, foreign_word(back)?)))?,
        };
        Some(Diagnostic::error(self.span(back)?, format!("{feature} not part of this dialect of Ferrule")).help(advice))
    }

    fn known_slip(&self, wanted: Wanted, expects_arrow: bool) -> Option<Diagnostic> {
        let before = self.span(1)?;
        let is_on_new_line = self.span(0).is_none_or(|here| self.sources.text(before.to(here)).contains('\n'));
        Some(match (self.text(1), self.text(0)) {
            (_, "=>") if expects_arrow => {
                let error = Diagnostic::error(self.span(0), "`=>` match arms are not part of this dialect of Ferrule");
                error.fix("write `->`", self.span(0)?, "->")
            }
            (op @ ("+" | "-" | "*" | "/" | "%" | "|" | "&" | "^" | "<<" | "++"), "=") => {
                let error = Diagnostic::error(before.to(self.span(0)?), format!("Ferrule has no `{op}=`"));
                error.help(format!("write `x = x {op} …`"))
            }
            (_, "if") if wanted == Wanted::Expression => {
                Diagnostic::error(self.span(0), "`if` is a statement, and has no value")
                    .help("write `match condition { true -> …; false -> …; }`")
            }
            ("let", _) => {
                Diagnostic::error(before, "Ferrule has no `let`").fix("write `const` or `var`", before, "const")
            }
            (_, next) if wanted == Wanted::Semicolon && (is_on_new_line || next == "}") => {
                let end = Span { start: before.end, ..before };
                Diagnostic::error(end, "expected `;`").fix("add it here", end, ";")
            }
            _ => return None,
        })
    }
}
