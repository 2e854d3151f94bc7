//! Tokens. Statements have no terminator, so `-`, `*`, `&` and `(` are told apart by what stands
//! before them on their line.

use logos::Logos;
use riftvm_front::syntax::unexpected_character;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};

use crate::ast::{BinaryOp, Primitive};

#[derive(Logos, Clone, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
#[logos(subpattern rest = r"[A-Za-z0-9_./$@%]")]
#[rustfmt::skip]
pub enum Token<'text> {
    #[token("boot")] Boot,
    #[token("const")] Const,
    #[token("eeprom")] Eeprom,
    #[token("flash")] Flash,
    #[token("fn")] Fn,
    #[token("import")] Import,
    #[token("imut")] Imut,
    #[token("isr")] Isr,
    #[token("loop")] Loop,
    #[token("mut")] Mut,
    #[token("ptr")] Ptr,
    #[token("ram")] Ram,
    #[token("return")] Return,
    #[token("str")] Str,
    #[token("switch")] Switch,
    #[token("target")] Target,

    #[token("u8", |_| Primitive::U8)]
    #[token("char", |_| Primitive::U8)]
    #[token("u16", |_| Primitive::U16)]
    #[token("i8", |_| Primitive::I8)]
    #[token("i16", |_| Primitive::I16)]
    #[token("r8", |_| Primitive::R8)]
    #[token("r16", |_| Primitive::R16)]
    #[token("bool", |_| Primitive::Bool)]
    #[token("void", |_| Primitive::Void)]
    Primitive(Primitive),

    #[regex(r"[A-Za-z_](?&rest)*")] Name(&'text str),
    #[regex(r"\$(?&rest)+")] Variable(&'text str),
    #[regex(r"%(?&rest)+")] Register(&'text str),
    #[regex(r"@[A-Za-z0-9_](?&rest)*")] Function(&'text str),
    /// `@$f`, which holds `$f`.
    #[regex(r"@\$(?&rest)+", |lexer| &lexer.slice()[1..])] Indirect(&'text str),

    #[token("true", |_| 1)]
    #[token("false", |_| 0)]
    Integer(i64),
    #[regex(r"[0-9]+\.[0-9]+", |lexer| lexer.slice().parse().ok())] Fraction(f64),
    Text(Vec<u8>),

    // Literals as they are matched. `tokenize` decodes them.
    #[regex(r"[0-9][0-9A-Za-z_]*")] RawInteger,
    #[regex(r#""([^"\\]|\\(.|\n))*""#)] RawText,
    #[regex(r"'([^'\\\n]|\\.)*'")] RawCharacter,

    #[token("->")] Arrow,
    #[token("->+", |_| BinaryOp::Add)]
    #[token("->-", |_| BinaryOp::Sub)]
    #[token("->&", |_| BinaryOp::And)]
    #[token("->|", |_| BinaryOp::Or)]
    #[token("->^", |_| BinaryOp::Xor)]
    CompoundArrow(BinaryOp),

    #[token("||")] OrOr,
    #[token("&&")] AndAnd,
    #[token("|")] Bar,
    #[token("^")] Caret,
    #[token("&")] Ampersand,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("!")] Bang,
    #[token("~")] Tilde,
    PrefixAmpersand,
    PrefixMinus,
    PrefixStar,

    #[token("(")] Open,
    /// A `(` on the line of the `@name` before it.
    OpenCall,
    #[token(")")] Close,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token("?")] Question,
    #[token(":")] Colon,
    #[token(",")] Comma,
    #[token("=")] Assign,
    #[token("..")] Range,
}

impl Token<'_> {
    fn ends_operand(&self) -> bool {
        use Token::*;
        let is_name = matches!(self, Name(_) | Variable(_) | Register(_) | Function(_) | Indirect(_));
        is_name || matches!(self, Integer(_) | Fraction(_) | Text(_) | Close | CloseBracket)
    }

    /// Whether this can only continue an expression.
    fn needs_left_operand(&self) -> bool {
        use Token::*;
        let compares = matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual);
        compares || matches!(self, OrOr | AndAnd | Bar | Caret | Plus | Slash | Percent | OpenBracket)
    }
}

/// The tokens of a file, each between its offsets.
pub fn tokenize<'text>(
    session: &mut Session<'_>,
    file: FileId,
    text: &'text str,
) -> Result<Vec<(usize, Token<'text>, usize)>, Reported> {
    let mut tokens: Vec<(usize, Token<'text>, usize)> = Vec::new();
    for (token, range) in Token::lexer(text).spanned() {
        let span = Span::new(file, range.start, range.end);
        if matches!(token, Ok(Token::RawText | Token::RawCharacter)) {
            session.check_literal(span)?;
        }
        let last = tokens.last();
        let on_this_line = last.filter(|(_, _, end)| !text[*end..range.start].contains('\n')).map(|(_, last, _)| last);
        let token = match token {
            Ok(Token::RawInteger) => integer(&text[range.clone()], span).map(Token::Integer),
            Ok(Token::RawText) => unescape(&text[range.clone()], span).map(Token::Text),
            Ok(Token::RawCharacter) => character(&text[range.clone()], span).map(Token::Integer),
            Ok(Token::Slash) if text[range.end..].starts_with('/') => {
                let slashes = Span { end: span.end + 1, ..span };
                Err(Diagnostic::error(slashes, "`//` does not start a comment").fix("write `#`", slashes, "#").into())
            }
            Ok(token) if token.needs_left_operand() && on_this_line.is_none() => {
                let error = Diagnostic::error(span, format!("a line cannot start with `{}`", &text[range.clone()]));
                Err(error.help("move it to the end of the line before").into())
            }
            Ok(token) => Ok(classify(token, on_this_line)),
            Err(()) => Err(stray(session, span).into()),
        };
        tokens.push((range.start, token.map_err(|error| session.error(*error))?, range.end));
    }
    Ok(tokens)
}

fn classify<'text>(token: Token<'text>, before: Option<&Token<'text>>) -> Token<'text> {
    let follows_operand = before.is_some_and(Token::ends_operand);
    match token {
        Token::Ampersand if !follows_operand => Token::PrefixAmpersand,
        Token::Minus if !follows_operand => Token::PrefixMinus,
        Token::Star if !follows_operand => Token::PrefixStar,
        Token::Open if matches!(before, Some(Token::Function(_) | Token::Indirect(_))) => Token::OpenCall,
        other => other,
    }
}

/// The error for text that starts no token.
fn stray(session: &Session<'_>, span: Span) -> Diagnostic {
    let first = Span { end: span.start + 1, ..span };
    match session.sources[span.file].text.as_bytes()[span.start as usize] {
        b'"' => Diagnostic::error(first, "this string is never closed"),
        b'\'' => Diagnostic::error(first, "this character literal is never closed"),
        b';' => Diagnostic::error(first, "statements do not end in `;`").fix("remove it", first, ""),
        _ => unexpected_character(&session.sources, span.file, span.start as usize),
    }
}

/// A number too large for any type saturates, and is refused where its type is known.
fn integer(text: &str, span: Span) -> Result<i64, Box<Diagnostic>> {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        let error = Diagnostic::error(span, "this is not a number");
        return Err(error.help("numbers are decimal, like `31`, or hexadecimal, like `0x1F`").into());
    }
    Ok(i64::from_str_radix(digits, radix).unwrap_or(i64::MAX))
}

fn character(literal: &str, span: Span) -> Result<i64, Box<Diagnostic>> {
    match unescape(literal, span)?[..] {
        [byte] => Ok(byte.into()),
        _ => {
            let error = Diagnostic::error(span, "a character literal holds one ASCII character");
            Err(error.help("a string goes between double quotes").into())
        }
    }
}

/// The bytes between the quotes of a literal.
fn unescape(literal: &str, span: Span) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut bytes = Vec::new();
    let mut rest = &literal[1..literal.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let mut after = escape.chars();
        let kind = after.next();
        rest = after.as_str();
        let hex = rest.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        match (kind, hex.and_then(|digits| u8::from_str_radix(digits, 16).ok())) {
            (Some('n'), _) => bytes.push(b'\n'),
            (Some('r'), _) => bytes.push(b'\r'),
            (Some('t'), _) => bytes.push(b'\t'),
            (Some('0'), _) => bytes.push(0),
            (Some(plain @ ('\\' | '"' | '\'')), _) => bytes.push(plain as u8),
            (Some('\n'), _) => rest = rest.trim_start_matches([' ', '\t']),
            (Some('x'), Some(byte)) => {
                bytes.push(byte);
                rest = &rest[2..];
            }
            _ => {
                let start = span.end - escape.len() as u32 - 2;
                let place = Span { start, end: span.end - rest.len() as u32 - 1, ..span };
                let help = r#"the escapes are \n \r \t \0 \\ \" \' and \x with two hexadecimal digits"#;
                return Err(Diagnostic::error(place, "unknown escape").help(help).into());
            }
        }
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}
