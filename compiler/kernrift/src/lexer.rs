//! Turns a file into tokens. [`items`] then cuts them into declarations, and [`classify`] splits the
//! tokens whose meaning depends on their surroundings, which makes the grammar LR(1).

pub mod classify;
pub mod items;
mod literal;

use logos::Logos;
use riftvm_bytecode::Type;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Span, syntax};

use self::literal::Ending;
use crate::ast::{Ast, BinaryOp, Literal, Primitive, Symbol, TextId};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"(//|#lang)[^\n]*", allow_greedy = true))]
#[rustfmt::skip]
pub enum Token {
    #[token("asm")] Asm,
    #[token("at")] At,
    #[token("break")] Break,
    #[token("const")] Const,
    #[token("continue")] Continue,
    #[token("defer")] Defer,
    #[token("device")] Device,
    #[token("else")] Else,
    #[token("enum")] Enum,
    #[token("extern")] Extern,
    #[token("fn")] Fn,
    #[token("for")] For,
    #[token("if")] If,
    #[token("import")] Import,
    #[token("in")] In,
    #[token("let")] Let,
    #[token("loop")] Loop,
    #[token("match")] Match,
    #[token("return")] Return,
    #[token("sizeof")] SizeOf,
    #[token("static")] Static,
    #[token("struct")] Struct,
    #[token("type")] Type,
    #[token("unsafe")] Unsafe,
    #[token("volatile")] Volatile,
    #[token("while")] While,

    #[regex("u(int)?8", |_| Primitive::Unsigned(Type::I8))]
    #[regex("u(int)?16", |_| Primitive::Unsigned(Type::I16))]
    #[regex("u(int)?32", |_| Primitive::Unsigned(Type::I32))]
    #[regex("u(int)?64", |_| Primitive::Unsigned(Type::I64))]
    #[regex("i(nt)?8", |_| Primitive::Signed(Type::I8))]
    #[regex("i(nt)?16", |_| Primitive::Signed(Type::I16))]
    #[regex("i(nt)?32", |_| Primitive::Signed(Type::I32))]
    #[regex("i(nt)?64", |_| Primitive::Signed(Type::I64))]
    #[token("f16", |_| Primitive::F16)]
    #[regex("f32|float", |_| Primitive::F32)]
    #[regex("f64|double", |_| Primitive::F64)]
    #[token("bool", |_| Primitive::Bool)]
    #[token("char", |_| Primitive::Char)]
    Primitive(Primitive),

    #[token("true", |_| Literal::Bool(true))]
    #[token("false", |_| Literal::Bool(false))]
    #[regex("[0-9]+", |lexer| literal::integer(lexer.slice(), 10))]
    #[regex("0[xX][0-9A-Fa-f]+", |lexer| literal::integer(&lexer.slice()[2..], 16))]
    Literal(Literal),

    #[token("+=", |_| BinaryOp::Add)]
    #[token("-=", |_| BinaryOp::Sub)]
    #[token("*=", |_| BinaryOp::Mul)]
    #[token("/=", |_| BinaryOp::Div)]
    #[token("%=", |_| BinaryOp::Rem)]
    #[token("&=", |_| BinaryOp::And)]
    #[token("|=", |_| BinaryOp::Or)]
    #[token("^=", |_| BinaryOp::Xor)]
    #[token("<<=", |_| BinaryOp::Shl)]
    #[token(">>=", |_| BinaryOp::Shr)]
    Update(BinaryOp),

    #[token("(")] LeftParen,
    #[token(")")] RightParen,
    #[token("[")] LeftBracket,
    #[token("]")] RightBracket,
    #[token("{")] LeftBrace,
    #[token("}")] RightBrace,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("&")] Ampersand,
    #[token("|")] Bar,
    #[token("^")] Caret,
    #[token("~")] Tilde,
    #[token("!")] Bang,
    #[token("<<")] ShiftLeft,
    #[token(">>")] ShiftRight,
    #[token("==")] Equal,
    #[token("!=")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,
    #[token("&&")] AndAnd,
    #[token("||")] OrOr,
    #[token("=")] Assign,
    #[token("->")] Arrow,
    #[token("=>")] FatArrow,
    #[token("..")] Until,
    #[token("..=")] Through,
    #[token(".")] Dot,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token("?")] Question,
    #[token("@")] AtSign,
    #[token("f\"")] FormatStart,

    // `tokenize` finishes these five, and gives the next group in their place.
    #[regex("[A-Za-z_][A-Za-z0-9_]*")] Word,
    #[regex(r"[0-9]+(\.[0-9]+([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)f?")] Decimal,
    #[token("\"")] Quote,
    #[token("'")] Apostrophe,
    #[token("/*")] CommentStart,

    Name(Symbol),
    Text(TextId),
    FormatText(TextId),
    HoleStart,
    HoleEnd,
    FormatEnd,

    // Made by `items` and `classify`.
    Export,
    ItemEnd,
    LocalType(Symbol),
    LiteralType(Symbol),
    CallParen,
    TupleParen,
    BinaryMinus,
    MatchStatement,
    BareReturn,
    Out,
    Clobbers,
    Access,
}

/// A token and its byte offsets.
#[derive(Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub start: u32,
    pub end: u32,
}

impl Lexeme {
    pub fn span(self, file: FileId) -> Span {
        Span { file, start: self.start, end: self.end }
    }
}

/// The tokens of a file. Names and strings go into the tables of `ast`.
pub fn tokenize(session: &mut Session<'_>, ast: &mut Ast, file: FileId) -> Result<Vec<Lexeme>, Reported> {
    let text = session.sources[file].text.clone();
    let lexemes = Vec::with_capacity(text.len() / 4);
    let mut lexer = Lexer { session, ast, file, raw: Token::lexer(&text), lexemes, holes: Vec::new() };
    while let Some(token) = lexer.raw.next() {
        let start = lexer.raw.span().start;
        let Ok(token) = token else {
            let error = syntax::unexpected_character(&lexer.session.sources, file, start);
            return Err(lexer.session.error(error));
        };
        lexer.finish_token(token, start)?;
    }
    match lexer.holes.last() {
        Some(&Hole { format_start, .. }) => Err(lexer.unclosed(format_start, "f-string", "`}` and `\"`")),
        None => Ok(lexer.lexemes),
    }
}

/// A `{ }` of an f-string that is being read.
struct Hole {
    format_start: usize,
    open_braces: u32,
}

struct Lexer<'a, 's> {
    session: &'a mut Session<'s>,
    ast: &'a mut Ast,
    file: FileId,
    raw: logos::Lexer<'a, Token>,
    lexemes: Vec<Lexeme>,
    holes: Vec<Hole>,
}

impl Lexer<'_, '_> {
    fn finish_token(&mut self, token: Token, start: usize) -> Result<(), Reported> {
        let token = match (token, self.holes.last_mut()) {
            (Token::Word, _) => Token::Name(self.ast.symbols.intern(self.raw.slice())),
            (Token::Decimal, _) => self.float(start)?,
            (Token::Quote, _) => self.string(start)?,
            (Token::Apostrophe, _) => self.character(start)?,
            (Token::CommentStart, _) => {
                let length = self.raw.remainder().find("*/").ok_or_else(|| self.unclosed(start, "comment", "`*/`"))?;
                self.raw.bump(length + "*/".len());
                return Ok(());
            }
            (Token::FormatStart, _) => {
                self.push(token, start);
                return self.format_text(start);
            }
            (Token::RightBrace, Some(&mut Hole { open_braces: 0, format_start })) => {
                self.holes.pop();
                self.push(Token::HoleEnd, start);
                return self.format_text(format_start);
            }
            (Token::LeftBrace | Token::RightBrace, Some(hole)) => {
                hole.open_braces = if token == Token::LeftBrace { hole.open_braces + 1 } else { hole.open_braces - 1 };
                token
            }
            _ => token,
        };
        self.push(token, start);
        Ok(())
    }

    fn float(&mut self, start: usize) -> Result<Token, Reported> {
        literal::float(self.raw.slice()).map(Token::Literal).ok_or_else(|| {
            let message = format!("the exponent of a float literal is at most {}", literal::MAX_EXPONENT);
            let error = Diagnostic::error(self.span_from(start), message);
            self.session.error(error.help("write the number as a product of two literals"))
        })
    }

    fn string(&mut self, start: usize) -> Result<Token, Reported> {
        let text = literal::text(self.raw.remainder(), false).ok_or_else(|| self.unclosed(start, "string", "`\"`"))?;
        self.raw.bump(text.length + 1);
        self.session.check_literal(self.span_from(start))?;
        Ok(Token::Text(self.ast.texts.push(text.bytes)))
    }

    /// Reads an f-string up to its next hole or its end.
    fn format_text(&mut self, format_start: usize) -> Result<(), Reported> {
        let start = self.raw.span().end;
        let text = literal::text(self.raw.remainder(), true);
        let text = text.ok_or_else(|| self.unclosed(format_start, "f-string", "`\"`"))?;
        self.raw.bump(text.length);
        self.session.check_literal(self.span_from(start))?;
        if text.length > 0 {
            let id = self.ast.texts.push(text.bytes);
            self.push(Token::FormatText(id), start);
        }
        self.raw.bump(1);
        if text.ending == Ending::Hole {
            self.holes.push(Hole { format_start, open_braces: 0 });
        }
        self.push(if text.ending == Ending::Hole { Token::HoleStart } else { Token::FormatEnd }, start + text.length);
        Ok(())
    }

    fn character(&mut self, start: usize) -> Result<Token, Reported> {
        let rest = self.raw.remainder();
        let (byte, length) = literal::byte(rest.as_bytes()).unwrap_or_default();
        let extra = rest.as_bytes()[length..].iter().position(|&next| next == b'\'' || next == b'\n');
        let Some(extra) = extra.filter(|extra| rest.as_bytes()[length + extra] == b'\'') else {
            return Err(self.unclosed(start, "character literal", "one character and `'`"));
        };
        self.raw.bump(length + extra + 1);
        let span = self.span_from(start);
        self.session.check_literal(span)?;
        if rest.starts_with("\\u{") {
            self.session.warn(Diagnostic::warning(span, "there is no `\\u` escape, so this is the letter `u`"));
        } else if extra > 0 {
            let error = Diagnostic::error(span, "a character literal holds exactly one byte");
            return Err(self.session.error(error.help("write longer text between double quotes")));
        }
        Ok(Token::Literal(Literal::Char(byte)))
    }

    fn unclosed(&mut self, start: usize, what: &str, closer: &str) -> Reported {
        let error = Diagnostic::error(Span::new(self.file, start, start + 1), format!("this {what} is never closed"));
        self.session.error(error.help(format!("end it with {closer}")))
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.file, start, self.raw.span().end)
    }

    fn push(&mut self, token: Token, start: usize) {
        self.lexemes.push(Lexeme { token, start: start as u32, end: self.raw.span().end as u32 });
    }
}
