//! Puts the parser's errors in the user's terms.

use lalrpop_util::ParseError;
use riftvm_front::{Diagnostic, FileId, Sources, Span, syntax};

use crate::lexer::{Spanned, Token};

/// The terminals that end an expression, rather than start or continue one.
const CLOSERS: [&str; 7] = [";", ",", ")", "]", "}", "=>", "..."];

/// The place where the parser gave up.
pub struct Failure<'a> {
    file: FileId,
    text: &'a str,
    tokens: &'a [Spanned],
    /// Of the token that it could not take. At the end of the file there is none.
    pub index: usize,
    error: ParseError<usize, Token, Diagnostic>,
}

impl<'a> Failure<'a> {
    pub fn new(
        file: FileId,
        text: &'a str,
        tokens: &'a [Spanned],
        error: ParseError<usize, Token, Diagnostic>,
    ) -> Self {
        let index = match &error {
            ParseError::UnrecognizedToken { token, .. } => tokens.partition_point(|other| other.0 < token.0),
            _ => tokens.len(),
        };
        Failure { file, text, tokens, index, error }
    }

    /// The span of the token `distance` places after the one that failed.
    pub fn span(&self, distance: isize) -> Span {
        let token = self.index.checked_add_signed(distance).and_then(|index| self.tokens.get(index));
        let (start, end) = token.map_or((self.text.len(), self.text.len()), |&(start, _, end)| (start, end));
        Span::new(self.file, start, end)
    }

    /// That token's text, which is empty past either end of the file.
    pub fn text(&self, distance: isize) -> &'a str {
        &self.text[self.span(distance).range()]
    }

    pub fn expects(&self, terminal: &str) -> bool {
        match &self.error {
            ParseError::UnrecognizedToken { expected, .. } | ParseError::UnrecognizedEof { expected, .. } => {
                expected.iter().any(|quoted| quoted.trim_matches('"') == terminal)
            }
            _ => false,
        }
    }

    pub fn explain(self, sources: &Sources) -> Diagnostic {
        if matches!(self.tokens.get(self.index), Some((_, Token::Invalid, _))) {
            return self.invalid_token(sources);
        }
        let advice = self.advice();
        let (wants_operand, wants_operator) = (self.expects("number"), self.expects("+"));
        let wants_declaration = self.expects("import");
        let describe = |terminal: &str| match terminal {
            _ if wants_declaration => Some("a declaration".to_owned()),
            _ if CLOSERS.contains(&terminal) => Some(format!("`{terminal}`")),
            _ if wants_operand => Some("an expression".to_owned()),
            _ if wants_operator => None,
            "name" | "string" => Some(format!("a {terminal}")),
            _ => Some(format!("`{terminal}`")),
        };
        let previous = self.span(-1);
        let error = syntax::parse_error(sources, self.file, self.error, describe);
        match advice {
            Some(Advice::Insert(text)) => {
                let gap = Span { start: previous.end, ..previous };
                error.related(gap, format!("`{text}` is missing here")).fix(format!("add `{text}`"), gap, text)
            }
            Some(Advice::Remove(help)) => error.related(previous, "remove this").fix(help, previous, ""),
            Some(Advice::Help(help)) => error.help(help),
            None => error,
        }
    }

    fn advice(&self) -> Option<Advice> {
        let starts_line =
            self.index > 0 && self.text[self.span(-1).end as usize..self.span(0).start as usize].contains('\n');
        Some(match (self.text(-1), self.text(0)) {
            (";", "else") => Advice::Remove("there is no `;` before `else`"),
            (",", ")") => Advice::Remove("arguments and parameters take no trailing comma"),
            ("}", ";") if self.expects("import") => Advice::Help("a declaration that ends in `}` takes no `;`"),
            (_, "const" | "var") if self.expects("number") => {
                Advice::Help("a declaration is a statement, and cannot be used as an expression")
            }
            (_, "??") if self.expects("number") => {
                Advice::Help("`??` needs a left side: write `value ?? unreachable{}`, or `?(?T)` for a type")
            }
            ("++", _) => Advice::Help("`++` joins strings; to count, write `+= 1`"),
            (_, "if" | "while" | "for" | "switch" | "{") if self.expects("number") => {
                Advice::Help("put this in parentheses to use it here")
            }
            (_, "}") if self.expects(",") => Advice::Insert(","),
            _ if starts_line && self.expects(";") && !self.expects("number") => Advice::Insert(";"),
            _ => return None,
        })
    }

    fn invalid_token(&self, sources: &Sources) -> Diagnostic {
        let span = self.span(0);
        let openers = [("/*", "comment"), ("\"", "string"), ("c\"", "string"), ("'", "character literal")];
        match openers.into_iter().find(|(opener, _)| self.text(0).starts_with(opener)) {
            Some((opener, what)) => {
                let span = Span { end: span.start + opener.len() as u32, ..span };
                let error = Diagnostic::error(span, format!("this {what} is never closed"));
                if opener == "/*" { error.help("comments nest: each `/*` needs its own `*/`") } else { error }
            }
            None => syntax::unexpected_character(sources, self.file, span.start as usize),
        }
    }
}

enum Advice {
    /// Text that belongs after the previous token.
    Insert(&'static str),
    /// Why the previous token should go.
    Remove(&'static str),
    Help(&'static str),
}
