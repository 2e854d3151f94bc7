//! The tokens of the text form, and a cursor over them.

use std::ops::Range;

use logos::Logos;

use super::ParseError;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r]+")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
pub enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_.]*")]
    Word,
    #[regex(r"%[A-Za-z0-9_.]+")]
    Reg,
    #[regex(r"\$[A-Za-z0-9_.]+([+-][0-9]+)?")]
    Slot,
    #[regex(r#"@([A-Za-z0-9_.]+|"([^"\\\n]|\\.)*")([+-][0-9]+)?"#)]
    Symbol,
    #[regex(r"![0-9]+")]
    Loc,
    #[regex(r"-?[0-9]+|0x[0-9A-Fa-f]+")]
    Int,
    #[regex(r"-?[0-9]+(\.[0-9]+(e[+-]?[0-9]+)?|e[+-]?[0-9]+)")]
    Float,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
    #[regex(r"->|[(){}\[\]:,=+*]")]
    Mark,
    #[token("\n")]
    EndOfLine,
}

/// Where a source has text between quotes.
pub fn quoted_texts(source: &str) -> impl Iterator<Item = Range<usize>> {
    Kind::lexer(source)
        .spanned()
        .filter(|(kind, _)| matches!(kind, Ok(Kind::Text | Kind::Symbol)))
        .map(|(_, span)| span)
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    start: usize,
}

pub type Parsed<T> = Result<T, ParseError>;

impl Token<'_> {
    pub fn span(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn error<T>(self, message: impl Into<String>) -> Parsed<T> {
        Err(ParseError { message: message.into(), span: self.span() })
    }

    pub fn integer<T: TryFrom<i128>>(self) -> Parsed<T> {
        let digits = self.text.trim_start_matches('!');
        let value = digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| i128::from_str_radix(hex, 16));
        value
            .ok()
            .and_then(|value| T::try_from(value).ok())
            .map_or_else(|| self.error("this number is out of range"), Ok)
    }

    /// The name and the offset in `@name+8`, `@"name"` or `$slot-1`.
    pub fn name_and_offset(self) -> Parsed<(String, i32)> {
        let text = &self.text[1..];
        let end = text.rfind('"').map(|quote| quote + 1).or_else(|| text.find(['+', '-'])).unwrap_or(text.len());
        let (name, offset) = text.split_at(end);
        let name = if name.starts_with('"') { Token { text: name, ..self }.string()? } else { name.to_owned() };
        let offset = if offset.is_empty() { Ok(0) } else { offset.parse() };
        offset.map_or_else(|_| self.error("this offset is out of range"), |offset| Ok((name, offset)))
    }

    pub fn string(self) -> Parsed<String> {
        String::from_utf8(self.bytes()?).or_else(|_| self.error("this text is not UTF-8"))
    }

    pub fn bytes(self) -> Parsed<Vec<u8>> {
        let mut rest = self.text.as_bytes()[1..self.text.len() - 1].iter().copied();
        let mut bytes = Vec::new();
        while let Some(byte) = rest.next() {
            bytes.push(if byte == b'\\' { self.escape(&mut rest)? } else { byte });
        }
        Ok(bytes)
    }

    fn escape(self, rest: &mut impl Iterator<Item = u8>) -> Parsed<u8> {
        let byte = match rest.next() {
            Some(b'n') => Some(b'\n'),
            Some(b'r') => Some(b'\r'),
            Some(b't') => Some(b'\t'),
            Some(b'0') => Some(0),
            Some(same @ (b'\\' | b'"' | b'\'')) => Some(same),
            Some(b'x') => (0..2).try_fold(0, |high, _| Some(high << 4 | char::from(rest.next()?).to_digit(16)? as u8)),
            _ => None,
        };
        byte.map_or_else(|| self.error(r#"the escapes are \n \r \t \0 \\ \" \' and \xNN"#), Ok)
    }
}

pub struct Cursor<'a> {
    tokens: Vec<Token<'a>>,
    pub position: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a str) -> Parsed<Self> {
        let mut tokens = Vec::new();
        for (kind, span) in Kind::lexer(source).spanned() {
            let Ok(kind) = kind else {
                return Err(ParseError { message: "this is not part of the text form".into(), span });
            };
            tokens.push(Token { kind, start: span.start, text: &source[span] });
        }
        tokens.push(Token { kind: Kind::EndOfLine, text: "", start: source.len() });
        Ok(Cursor { tokens, position: 0 })
    }

    pub fn look(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'a> {
        self.look(0)
    }

    pub fn next(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += 1;
        token
    }

    /// Moves to the next token that is not a line end; false at the end of the text.
    pub fn skip_blank_lines(&mut self) -> bool {
        while self.position < self.tokens.len() && self.peek().kind == Kind::EndOfLine {
            self.position += 1;
        }
        self.position < self.tokens.len()
    }

    pub fn take(&mut self, kind: Kind) -> Option<Token<'a>> {
        (self.peek().kind == kind).then(|| self.next())
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.peek().error(format!("expected `{text}`")) }
    }

    pub fn need(&mut self, kind: Kind, what: &str) -> Parsed<Token<'a>> {
        self.take(kind).map_or_else(|| self.peek().error(format!("expected {what}")), Ok)
    }

    pub fn number<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        self.need(Kind::Int, "a number")?.integer()
    }

    pub fn string(&mut self) -> Parsed<String> {
        self.need(Kind::Text, "a quoted text")?.string()
    }

    pub fn end_line(&mut self) -> Parsed<()> {
        self.need(Kind::EndOfLine, "the end of the line").map(drop)
    }

    /// `( item, item )`
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.expect("(")?;
        while !self.eat(")") {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}
