//! Reads the text of literals. A malformed one is reported, and parsing goes on.

use std::num::IntErrorKind;
use std::rc::Rc;

use riftvm_front::{Diagnostic, Span};

use super::Builder;
use crate::ast::Literal;

impl Builder<'_, '_> {
    pub fn integer(&mut self, span: Span, is_negative: bool) -> Literal {
        let text = self.ast.text(span);
        let (radix, digits) = match text.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0o", digits)) => (8, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, text),
        };
        let error = match u128::from_str_radix(&digits.replace('_', ""), radix) {
            Ok(_) if digits.starts_with('_') || digits.ends_with('_') => {
                Diagnostic::error(span, "`_` may stand only between the digits of a number")
            }
            Ok(magnitude) => return Literal::Int { magnitude, is_negative },
            Err(error) if *error.kind() == IntErrorKind::PosOverflow => {
                Diagnostic::error(span, "this number does not fit in 128 bits")
            }
            Err(_) if radix == 10 && digits.contains('e') => {
                Diagnostic::error(span, format!("`{text}` is not a number"))
                    .help("a float has digits on both sides of its point, as in `1.0e3`")
            }
            Err(_) => Diagnostic::error(span, format!("`{text}` is not a number in base {radix}")),
        };
        self.session.error(error);
        Literal::Int { magnitude: 0, is_negative }
    }

    pub fn character(&mut self, span: Span) -> Literal {
        let text = self.string(span);
        if text.chars().count() != 1 {
            let error = Diagnostic::error(span, "a character literal holds exactly one character");
            self.session.error(error.help("a string is written in double quotes"));
        }
        Literal::Char(text.chars().next().unwrap_or_default())
    }

    pub fn string(&mut self, span: Span) -> String {
        String::from_utf8_lossy(&self.unescape(span, 1, 1)).into_owned()
    }

    pub fn bytes(&mut self, span: Span) -> Literal {
        Literal::Bytes(self.unescape(span, 2, 1).into())
    }

    pub(super) fn template_text(&mut self, span: Span) -> Rc<[u8]> {
        let closer = if self.ast.text(span).ends_with('`') { "`" } else { "${" };
        self.unescape(span, 1, closer.len()).into()
    }

    /// What stands between a literal's delimiters, which have these lengths.
    fn unescape(&mut self, span: Span, opener: usize, closer: usize) -> Vec<u8> {
        let literal = self.ast.text(span);
        let end = span.end as usize - closer;
        let mut rest = &literal[opener..literal.len() - closer];
        let mut bytes = Vec::with_capacity(rest.len());
        if self.session.check_literal(span).is_err() {
            return rest.into();
        }
        while let Some((plain, escape)) = rest.split_once('\\') {
            bytes.extend(plain.as_bytes());
            rest = read_escape(escape, literal.as_bytes()[0], &mut bytes).unwrap_or_else(|problem| {
                let (start, length) = (end - escape.len(), escape.ceil_char_boundary(1));
                self.session.error(Diagnostic::error(Span::new(span.file, start - 1, start + length), problem));
                bytes.push(b'?');
                ""
            });
        }
        bytes.extend(rest.as_bytes());
        bytes
    }
}

/// Reads what follows a backslash, in a literal that starts with `opener`, and gives the rest.
fn read_escape<'t>(text: &'t str, opener: u8, bytes: &mut Vec<u8>) -> Result<&'t str, &'static str> {
    let hexadecimal = |digits: &str| u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
    let (letter, rest) = text.split_at(text.ceil_char_boundary(1));
    let (character, rest) = match letter {
        "n" => ('\n', rest),
        "r" => ('\r', rest),
        "t" => ('\t', rest),
        "0" => ('\0', rest),
        "\\" | "\"" | "'" => (char::from(letter.as_bytes()[0]), rest),
        "`" | "$" if matches!(opener, b'`' | b'}') => (char::from(letter.as_bytes()[0]), rest),
        "x" => {
            let byte = rest.get(..2).and_then(hexadecimal).ok_or("`\\x` needs two hexadecimal digits")?;
            if byte > 0x7F && opener != b'b' {
                return Err("in text, `\\x` stops at `7f`; write `\\u{…}` for other characters");
            }
            bytes.push(byte as u8);
            return Ok(&rest[2..]);
        }
        "u" => {
            let braced = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let (digits, rest) = braced.ok_or("`\\u` needs hexadecimal digits in braces, as in `\\u{e9}`")?;
            (hexadecimal(digits).and_then(char::from_u32).ok_or("this is not a Unicode scalar value")?, rest)
        }
        _ => return Err("unknown escape; there are `\\n \\r \\t \\0 \\\\ \\\" \\' \\xNN \\u{N}`"),
    };
    bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
    Ok(rest)
}
