//! Gives the tokens of one declaration their classes.
//!
//! Newlines mean nothing and statements need no separator, so the parser could not tell `f (x)` from
//! `f` and then `(x)`, nor `a - b` from `a` and then `-b`. What came before, and the open brackets,
//! settle these and a few more.

use rustc_hash::FxHashSet;

use super::items::{ItemTokens, token_at};
use super::{Lexeme, Token};
use crate::ast::{Symbol, Symbols};

/// The names that `struct` and `type` declare.
#[derive(Default)]
pub struct TypeNames(FxHashSet<Symbol>);

impl TypeNames {
    pub fn collect(&mut self, lexemes: &[Lexeme]) {
        for pair in lexemes.windows(2) {
            if let (Token::Struct | Token::Type, Token::Name(name)) = (pair[0].token, pair[1].token) {
                self.0.insert(name);
            }
        }
    }
}

/// What an open bracket holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Statements,
    /// Parentheses, an index, a struct literal, the arms of a match expression or an f-string.
    Operand,
    /// The `[4]` of an array's type.
    Length,
    /// The text of an `asm`, or one of its clauses.
    Asm,
    /// The inside of a struct, an enum or a device.
    Members,
    /// Not a bracket: a `match` whose `{` is yet to come.
    Subject {
        is_statement: bool,
    },
}

/// What the previous token allows next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    Name,
    Operand,
    /// The end of a statement, or the place for the first one.
    Boundary,
    Asm,
    Other,
}

pub struct Classifier<'a> {
    item: &'a [Lexeme],
    text: &'a str,
    symbols: &'a Symbols,
    types: &'a TypeNames,
    groups: Vec<Group>,
    previous: Token,
    after: After,
}

impl<'a> Classifier<'a> {
    /// Replaces the contents of `classified` with the tokens that the parser reads for `item`.
    pub fn run(
        item: &ItemTokens<'a>,
        text: &'a str,
        symbols: &'a Symbols,
        types: &'a TypeNames,
        classified: &mut Vec<Lexeme>,
    ) {
        let lexemes = item.lexemes;
        let (groups, previous, after) = (Vec::new(), Token::ItemEnd, After::Other);
        let mut classifier = Classifier { item: lexemes, text, symbols, types, groups, previous, after };
        classified.clear();
        if item.is_exported && lexemes[0].token == Token::Fn {
            classified.push(Lexeme { token: Token::Export, ..lexemes[0] });
        }
        let mut at = 0;
        while at < lexemes.len() {
            if let Some(end) = classifier.type_arguments_end(at) {
                at = end;
            }
            let token = classifier.class(at);
            classifier.after = classifier.track(token);
            classifier.previous = token;
            classified.push(Lexeme { token, ..lexemes[at] });
            at += 1;
        }
        let last = lexemes[lexemes.len() - 1].end;
        let (start, end) = item.next.map_or((last, last), |next| (next.start, next.end));
        classified.push(Lexeme { token: Token::ItemEnd, start, end });
    }

    fn token(&self, at: usize) -> Token {
        token_at(self.item, at)
    }

    /// Generics are erased, so the `<T, U>` of `f<T, U>(` and `fn S<T>.m(` never reaches the parser.
    fn type_arguments_end(&self, at: usize) -> Option<usize> {
        if self.after != After::Name || self.token(at) != Token::Less {
            return None;
        }
        let mut at = at + 1;
        while is_type(self.token(at)) && self.token(at + 1) == Token::Comma {
            at += 2;
        }
        let next = self.token(at + 2);
        let goes_on = next == Token::LeftParen || next == Token::Dot && self.groups.is_empty();
        (is_type(self.token(at)) && self.token(at + 1) == Token::Greater && goes_on).then_some(at + 2)
    }

    fn class(&self, at: usize) -> Token {
        match self.token(at) {
            Token::Name(name) => self.class_of_name(at, name),
            Token::LeftParen if self.starts_tuple(at) => Token::TupleParen,
            Token::LeftParen if self.after == After::Name => Token::CallParen,
            Token::Minus if matches!(self.after, After::Name | After::Operand) => Token::BinaryMinus,
            Token::Match if self.may_start_statement() => Token::MatchStatement,
            Token::Return if matches!(self.token(at + 1), Token::RightBrace | Token::Semicolon) => Token::BareReturn,
            token => token,
        }
    }

    fn class_of_name(&self, at: usize, name: Symbol) -> Token {
        let is_known_type = || self.types.0.contains(&name);
        let is_clause = |word| self.after == After::Asm && self.symbols.spelling(name) == word;
        match self.token(at + 1) {
            Token::LeftParen if is_clause("out") => Token::Out,
            Token::LeftParen if is_clause("clobbers") => Token::Clobbers,
            // Two names on a line are a declaration even if the type is unknown: the checker can say so.
            Token::Name(_) if self.may_start_statement() && (is_known_type() || self.is_on_line_of_next(at)) => {
                Token::LocalType(name)
            }
            Token::LeftBracket
                if self.may_start_statement() && matches!(self.token(at + 4), Token::Name(_)) && is_known_type() =>
            {
                Token::LocalType(name)
            }
            Token::LeftBrace if !self.groups.is_empty() && self.previous != Token::Dot && is_known_type() => {
                Token::LiteralType(name)
            }
            next if self.item[0].token == Token::Device
                && next != Token::At
                && self.previous != Token::Colon
                && matches!(self.symbols.spelling(name), "rw" | "ro" | "wo") =>
            {
                Token::Access
            }
            _ => Token::Name(name),
        }
    }

    fn is_on_line_of_next(&self, at: usize) -> bool {
        !self.text[self.item[at].end as usize..self.item[at + 1].start as usize].contains('\n')
    }

    fn may_start_statement(&self) -> bool {
        self.groups.last() == Some(&Group::Statements) && self.after != After::Other
    }

    /// Whether `(T name,` is here.
    fn starts_tuple(&self, at: usize) -> bool {
        is_type(self.token(at + 1))
            && matches!(self.token(at + 2), Token::Name(_))
            && self.token(at + 3) == Token::Comma
            && self.may_start_statement()
    }

    /// Opens or closes a group, and says what the token allows after it.
    fn track(&mut self, token: Token) -> After {
        use Token::*;
        let group = match (self.previous, token) {
            (For, Name(_)) => return After::Other,
            (_, Name(_)) => return After::Name,
            (_, Literal(_) | Text(_)) => return After::Operand,
            (_, Semicolon | FatArrow | Break | Continue) => return After::Boundary,
            (_, RightParen | RightBracket | RightBrace | FormatEnd) => {
                return match self.groups.pop() {
                    Some(Group::Operand) => After::Operand,
                    Some(Group::Statements) => After::Boundary,
                    Some(Group::Asm) => After::Asm,
                    _ => After::Other,
                };
            }
            (_, Match | MatchStatement) => Group::Subject { is_statement: token == MatchStatement },
            (Asm | Out | Clobbers, LeftParen | LeftBrace) => Group::Asm,
            (_, In) if self.after == After::Asm => return After::Asm,
            (In, LeftParen) if self.after == After::Asm => Group::Asm,
            (Primitive(_) | LocalType(_), LeftBracket) => Group::Length,
            (_, LeftParen | CallParen | TupleParen | LeftBracket | FormatStart) | (LiteralType(_), LeftBrace) => {
                Group::Operand
            }
            (_, LeftBrace) => match self.groups.pop_if(|group| matches!(group, Group::Subject { .. })) {
                Some(Group::Subject { is_statement: false }) => Group::Operand,
                _ if self.item[0].token == Fn => Group::Statements,
                _ => Group::Members,
            },
            _ => return After::Other,
        };
        self.groups.push(group);
        if group == Group::Statements { After::Boundary } else { After::Other }
    }
}

fn is_type(token: Token) -> bool {
    matches!(token, Token::Primitive(_) | Token::Name(_))
}
