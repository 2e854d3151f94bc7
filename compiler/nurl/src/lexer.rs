//! Splits a file into tokens.

mod classify;

pub use classify::{TypeNames, classify, declared_types};
use logos::Logos;
use riftvm_front::{Diagnostic, FileId, Session, Span, syntax};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*(::[A-Za-z_][A-Za-z0-9_]*)*")]
    Word,
    /// A base type, which may also serve as a name.
    #[regex("[iufbsv]", priority = 10)]
    Keyword,
    #[regex("[TF]", priority = 10)]
    Bool,
    #[token("Z", priority = 10)]
    SizeOf,
    #[regex("-?[0-9]+")]
    Int,
    #[regex(r"-?[0-9]+\.[0-9]+([eE][+-]?[0-9]+)?")]
    Float,
    #[regex("`[^`]*`")]
    Text,

    #[token("→")]
    Arrow,
    #[token("@")]
    At,
    #[token("\\")]
    Backslash,
    #[token("!")]
    Bang,
    #[token("^")]
    Caret,
    #[token(":")]
    Colon,
    #[token("$")]
    Dollar,
    #[token(".")]
    Dot,
    #[token("=")]
    Equals,
    #[token("#")]
    Hash,
    #[token("?")]
    Question,
    #[token("??")]
    Match,
    #[token(";")]
    Semicolon,
    #[token("~")]
    Tilde,

    #[token("&")]
    Ampersand,
    #[token("|")]
    Bar,
    #[token("%")]
    Percent,
    #[token("*")]
    Star,
    /// A binary operator that has no other use.
    #[regex("[-+/<>]|[=!<>]=|<<|>>")]
    Operator,

    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,

    // What `classify` makes of a word, a `[`, a `\` and a `~`.
    TypeName,
    OpenGenerics,
    Lambda,
    Each,

    // Habits from other languages, which the parser never sees.
    #[token("->")]
    AsciiArrow,
    #[regex(r#""[^"\n]*"|'[^'\n]*'|“[^”\n]*”|‘[^’\n]*’"#)]
    Quoted,
    #[regex("-?[0-9]+[A-Za-z_][A-Za-z0-9_]*")]
    OddNumber,
    #[token(",")]
    Comma,
    #[regex("`[^`]*")]
    OpenText,
}

/// A token between its byte offsets, as the parser takes it.
pub type Lexeme = (usize, Token, usize);

/// The tokens of a file, and its text with each `alias::name` respelled in place as `alias__name`.
pub fn lex(session: &mut Session<'_>, file: FileId) -> (Vec<Lexeme>, String) {
    let source = session.sources[file].text.clone();
    let mut text = source.to_string();
    let mut lexemes = Vec::new();
    let mut last_stray = None;
    for (token, range) in Token::lexer(&source).spanned() {
        let span = Span::new(file, range.start, range.end);
        let spelling = &source[range.clone()];
        let Ok(token) = token else {
            if last_stray.replace(range.end) != Some(range.start) {
                session.error(syntax::unexpected_character(&session.sources, file, range.start));
            }
            continue;
        };
        if let Some(error) = mistake(token, spelling, span) {
            session.error(error);
        } else if token != Token::Text || session.check_literal(span).is_ok() {
            if token == Token::Word && spelling.contains(':') {
                text.replace_range(range.clone(), &spelling.replace("::", "__"));
            }
            lexemes.push((range.start, token, range.end));
        }
    }
    (lexemes, text)
}

fn mistake(token: Token, spelling: &str, span: Span) -> Option<Diagnostic> {
    let error = |message: &str| Diagnostic::error(span, message);
    Some(match token {
        Token::AsciiArrow => error("NURL's arrow is `→` (U+2192), not `->`").fix("replace it with `→`", span, "→"),
        Token::Comma => error("NURL has no commas").fix("a space is all that separates items", span, " "),
        Token::Quoted => {
            let mut inside = spelling.chars();
            let is_curly = inside.next().is_some_and(|quote| !quote.is_ascii());
            inside.next_back();
            let quotes = if is_curly { "curly quotes" } else { "quotes" };
            let message = format!("a string stands between backticks, not {quotes}");
            error(&message).fix("replace them with backticks", span, format!("`{}`", inside.as_str()))
        }
        Token::OddNumber => {
            let error = error("this is not a number that NURL can read");
            match spelling.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok()) {
                Some(value) => error.fix(format!("integers are decimal: write `{value}`"), span, value.to_string()),
                None => error.help("an integer is decimal digits alone, and a float has a point, as in `1.0e6`"),
            }
        }
        Token::Int if integer(spelling).is_none() => error("this integer does not fit in 64 bits"),
        Token::OpenText => {
            Diagnostic::error(Span { end: span.start + 1, ..span }, "this string has no closing backtick")
        }
        _ => return None,
    })
}

/// The bits of an integer literal, if it is in the range of `i` or of `u`.
pub fn integer(spelling: &str) -> Option<u64> {
    spelling.parse::<u64>().ok().or_else(|| spelling.parse::<i64>().ok().map(i64::cast_unsigned))
}

/// What a string literal stands for. A backslash that starts no escape is kept.
pub fn unquote(spelling: &str) -> String {
    let mut rest = spelling.trim_matches('`');
    let mut text = String::with_capacity(rest.len());
    while let Some((before, after)) = rest.split_once('\\') {
        let (character, length) = match after.bytes().next() {
            Some(b'n') => ('\n', 1),
            Some(b't') => ('\t', 1),
            Some(b'\\') => ('\\', 1),
            _ => ('\\', 0),
        };
        text.push_str(before);
        text.push(character);
        rest = &after[length..];
    }
    text + rest
}
