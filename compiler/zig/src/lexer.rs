//! Tokens. What a literal means is worked out later, in [`literal`].

pub mod literal;

use logos::{Lexer, Logos};

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
pub enum Token {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")] Name,
    #[regex("[0-9]", number)] Number,
    #[token("\"", string)] String,
    #[token("c\"", string)] CString,
    #[token("'", character)] Character,
    #[token("//", line_comment)] #[token("/*", block_comment)] Comment,
    /// A stray character, or a literal or comment with no end. No rule of the grammar takes it.
    Invalid,

    #[token("asm")] Asm,
    #[token("break")] Break,
    #[token("c_import")] CImport,
    #[token("const")] Const,
    #[token("continue")] Continue,
    #[token("else")] Else,
    #[token("enum")] Enum,
    #[token("error")] ErrorKeyword,
    #[token("export")] Export,
    #[token("extern")] Extern,
    #[token("false")] False,
    #[token("fn")] Fn,
    #[token("for")] For,
    #[token("goto")] Goto,
    #[token("if")] If,
    #[token("import")] Import,
    #[token("noalias")] NoAlias,
    #[token("null")] Null,
    #[token("pub")] Pub,
    #[token("return")] Return,
    #[token("struct")] Struct,
    #[token("switch")] Switch,
    #[token("true")] True,
    #[token("undefined")] Undefined,
    #[token("var")] Var,
    #[token("volatile")] Volatile,
    #[token("while")] While,

    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token(".")] Dot,
    #[token("...")] Ellipsis,
    #[token("->")] Arrow,
    #[token("=>")] FatArrow,
    #[token("@")] At,
    #[token("#")] Hash,

    #[token("+")] Plus,
    #[token("++")] PlusPlus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("%%")] PercentPercent,
    #[token("<<")] ShiftLeft,
    #[token(">>")] ShiftRight,
    #[token("&")] And,
    #[token("&&")] AndAnd,
    #[token("|")] Or,
    #[token("||")] OrOr,
    #[token("^")] Caret,
    #[token("~")] Tilde,
    #[token("!")] Bang,
    #[token("?")] Question,
    #[token("??")] QuestionQuestion,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,

    #[token("=")] Assign,
    #[token("?=")] QuestionAssign,
    #[token("+=")] PlusAssign,
    #[token("-=")] MinusAssign,
    #[token("*=")] StarAssign,
    #[token("/=")] SlashAssign,
    #[token("%=")] PercentAssign,
    #[token("<<=")] ShiftLeftAssign,
    #[token(">>=")] ShiftRightAssign,
    #[token("&=")] AndAssign,
    #[token("&&=")] AndAndAssign,
    #[token("|=")] OrAssign,
    #[token("||=")] OrOrAssign,
    #[token("^=")] CaretAssign,
}

/// A token between its start and its end, as the parser takes it.
pub type Spanned = (usize, Token, usize);

pub fn tokenize(text: &str) -> Vec<Spanned> {
    let tokens = Token::lexer(text).spanned().filter(|(token, _)| *token != Ok(Token::Comment));
    tokens.map(|(token, span)| (span.start, token.unwrap_or(Token::Invalid), span.end)).collect()
}

/// Takes all that could be meant as part of the number, so that `12ab` is one bad literal.
fn number(lexer: &mut Lexer<'_, Token>) {
    let rest = lexer.remainder().as_bytes();
    let exponent_letter = if lexer.slice() == "0" && rest.starts_with(b"x") { b'p' } else { b'e' };
    let continues = |at: usize| match rest[at] {
        b'.' => rest.get(at + 1) != Some(&b'.'),
        b'+' | b'-' => at > 0 && rest[at - 1].to_ascii_lowercase() == exponent_letter,
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    lexer.bump((0..rest.len()).take_while(|&at| continues(at)).count());
}

fn string(lexer: &mut Lexer<'_, Token>) -> bool {
    quoted(lexer, '"', &[])
}

fn character(lexer: &mut Lexer<'_, Token>) -> bool {
    quoted(lexer, '\'', &['\n'])
}

/// Goes past the closing `quote`, or else fails at the first of `limits` or the end of the file.
fn quoted(lexer: &mut Lexer<'_, Token>, quote: char, limits: &[char]) -> bool {
    let rest = lexer.remainder();
    let mut is_escaped = false;
    let end = rest.char_indices().find(|&(_, next)| {
        let is_end = limits.contains(&next) || (next == quote && !is_escaped);
        is_escaped = next == '\\' && !is_escaped;
        is_end
    });
    lexer.bump(end.map_or(rest.len(), |(at, _)| at + 1));
    end.is_some_and(|(_, last)| last == quote)
}

fn line_comment(lexer: &mut Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<'_, Token>) -> bool {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut at) = (1, 0);
    while depth > 0 && at < rest.len() {
        (depth, at) = match rest[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    lexer.bump(at);
    depth == 0
}
