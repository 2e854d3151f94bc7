//! Cuts a file into its declarations.
//!
//! The language skips whatever stands between them, which no LR grammar can say. Parsing each one
//! alone also lets a syntax error in one leave the others to be read.

use riftvm_front::{Diagnostic, FileId, Session, Span};

use super::{Lexeme, Token};
use crate::ast::{Symbol, TextId};

pub struct ItemTokens<'a> {
    pub lexemes: &'a [Lexeme],
    /// What follows, for an error to point at if the item stops short.
    pub next: Option<Lexeme>,
    pub is_exported: bool,
}

/// The paths that a file imports, and the number of tokens that they take at its start.
pub fn imports(lexemes: &[Lexeme], file: FileId) -> (Vec<(TextId, Span)>, usize) {
    let (mut paths, mut at) = (Vec::new(), 0);
    loop {
        match (token_at(lexemes, at), token_at(lexemes, at + 1)) {
            (Token::Import, Token::Text(path)) => {
                paths.push((path, lexemes[at + 1].span(file)));
                at += 2;
            }
            (Token::Semicolon, _) => at += 1,
            _ => return (paths, at),
        }
    }
}

/// `export` is the one annotation that has a meaning here.
pub fn split<'a>(
    session: &mut Session<'_>,
    file: FileId,
    mut rest: &'a [Lexeme],
    export: Option<Symbol>,
) -> Vec<ItemTokens<'a>> {
    let mut items = Vec::new();
    let mut is_exported = false;
    let mut previous = Token::ItemEnd;
    while let Some(first) = rest.first() {
        let length = match first.token {
            Token::Semicolon => 1,
            Token::AtSign => {
                is_exported |= export.is_some_and(|export| token_at(rest, 1) == Token::Name(export));
                annotation_length(rest)
            }
            token if starts_item(token) => {
                let length = item_length(rest).min(rest.len());
                items.push(ItemTokens { lexemes: &rest[..length], next: rest.get(length).copied(), is_exported });
                is_exported = false;
                length
            }
            _ => {
                let ends_run = |token| starts_item(token) || matches!(token, Token::AtSign | Token::Import);
                let length = 1 + rest[1..].iter().take_while(|lexeme| !ends_run(lexeme.token)).count();
                session.warn(skipped(first.span(file).to(rest[length - 1].span(file)), previous, first.token));
                length
            }
        };
        previous = first.token;
        rest = rest.get(length..).unwrap_or_default();
    }
    items
}

fn skipped(span: Span, previous_item: Token, first: Token) -> Diagnostic {
    let help = match (previous_item, first) {
        (_, Token::Import) => "an `import \"path\"` must come before the first declaration of its file",
        (_, Token::Primitive(_)) => "a global variable starts with `static`",
        (Token::Static | Token::Const, _) => "a `static` or `const` is initialised with one literal, or else is 0",
        _ => "only declarations may stand outside a function",
    };
    Diagnostic::warning(span, "this is ignored").help(help)
}

/// Past the end there is only `ItemEnd`.
pub(super) fn token_at(lexemes: &[Lexeme], index: usize) -> Token {
    lexemes.get(index).map_or(Token::ItemEnd, |lexeme| lexeme.token)
}

fn starts_item(token: Token) -> bool {
    use Token::*;
    matches!(token, Fn | Extern | Static | Const | Struct | Enum | Type | Device)
}

fn annotation_length(lexemes: &[Lexeme]) -> usize {
    match (token_at(lexemes, 1), token_at(lexemes, 2)) {
        (Token::Name(_), Token::LeftParen) => through_parenthesis(lexemes, 2),
        (Token::Name(_), _) => 2,
        _ => 1,
    }
}

fn item_length(lexemes: &[Lexeme]) -> usize {
    match lexemes[0].token {
        Token::Type => 4,
        Token::Static | Token::Const => {
            let name_end = if token_at(lexemes, 2) == Token::LeftBracket { 6 } else { 3 };
            match [0, 1, 2].map(|ahead| token_at(lexemes, name_end + ahead)) {
                [Token::Assign, Token::Literal(_), _] => name_end + 2,
                [Token::Assign, Token::Minus | Token::Tilde, Token::Literal(_)] => name_end + 3,
                _ => name_end,
            }
        }
        Token::Extern => {
            let params_end = through_parenthesis(lexemes, 2);
            if token_at(lexemes, params_end) == Token::Arrow { params_end + 2 } else { params_end }
        }
        _ => through_braces(lexemes),
    }
}

/// The length up to and with the first `)`. Functions do not nest, so a `fn` ends the search.
fn through_parenthesis(lexemes: &[Lexeme], from: usize) -> usize {
    let mut at = from;
    loop {
        match token_at(lexemes, at) {
            Token::RightParen => return at + 1,
            Token::Fn | Token::ItemEnd => return at,
            _ => at += 1,
        }
    }
}

/// The length up to and with the `}` that closes the first `{`, or up to the next `fn`.
fn through_braces(lexemes: &[Lexeme]) -> usize {
    let mut depth = 0;
    for (at, lexeme) in lexemes.iter().enumerate().skip(1) {
        match lexeme.token {
            Token::LeftBrace => depth += 1,
            Token::RightBrace if depth <= 1 => return at + 1,
            Token::RightBrace => depth -= 1,
            Token::Fn => return at,
            _ => {}
        }
    }
    lexemes.len()
}
