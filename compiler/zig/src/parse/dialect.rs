//! Recognises today's Zig, which shares little more than a name with this dialect.

use riftvm_front::{Diagnostic, FileId, Span};

use super::errors::Failure;
use crate::lexer::{Spanned, Token};

pub const DIALECT: &str = "riftvm reads the Zig of January 2016";

/// Nearly every modern file has an `@import`, and one error about it says all there is to say.
pub fn modern_import(file: FileId, text: &str, tokens: &[Spanned]) -> Option<Diagnostic> {
    tokens.windows(2).find_map(|pair| {
        let &[(start, Token::At, _), (name, _, end)] = pair else { return None };
        let (what, advice) = match &text[name..end] {
            "import" => ("`@import`", "write `import \"std.zig\";`, and use the file's names unqualified"),
            "cImport" => ("`@cImport`", "write `c_import { @c_include(\"stdio.h\"); }`"),
            _ => return None,
        };
        Some(modern(Span::new(file, start, end), what, advice))
    })
}

/// The error for a syntax error that today's Zig would not have.
pub fn modern_syntax(failure: &Failure<'_>) -> Option<Diagnostic> {
    let text = |distance| failure.text(distance);
    let lacks_arrow = failure.expects("->") && failure.expects("{") && text(-1) == ")";
    let (at, what, advice) = match (text(-1), text(0), text(1)) {
        ("try", ..) => (-1, "`try`", "write `%return`"),
        ("defer" | "errdefer", ..) => (-1, "`defer`", "clean up before each `return`, or `goto` a label that does"),
        ("comptime", ..) => (-1, "`comptime`", "there are no generics, and constants are folded without being asked"),
        (_, "catch", _) => (0, "`catch`", "write `%%`"),
        (_, "orelse", _) => (0, "`orelse`", "write `??`"),
        (_, "and", _) => (0, "`and`", "write `&&`"),
        (_, "or", _) => (0, "`or`", "write `||`"),
        (_, "test", next) if next.starts_with('"') => (0, "a `test` block", "call the checks from `main`"),
        ("=", "struct" | "enum", _) => (0, "a type as a value", "write `struct Name { ... }` or `enum Name { ... }`"),
        (_, ".", "{") => (0, "`.{`", "name the type, as in `Point{.x = 1}`"),
        (".", ".", _) => (-1, "`..`", "write `...`"),
        (".", "*", _) => (-1, "`.*`", "write `*pointer`"),
        (".", "?", _) => (-1, "`.?`", "write `value ?? unreachable{}`"),
        (")", "|", _) => (0, "a capture in bars", "write `for (item, items)` or `if (const value ?= maybe)`"),
        (_, ")", "|") if text(-3) == "for" => (1, "a capture in bars", "write `for (item, items)`"),
        (_, "\\", "\\") => (0, "a `\\\\` string", "a string in double quotes may span lines"),
        (_, "!", _) if lacks_arrow => (0, "a result type with `!`", "write `-> %void` for `!void`"),
        (_, first, _) if lacks_arrow && first.starts_with(|c: char| c.is_ascii_alphabetic() || "[?*".contains(c)) => {
            (0, "a result type without `->`", "write `-> T`, or nothing for `void`")
        }
        _ => return None,
    };
    Some(modern(failure.span(at), what, advice))
}

fn modern(span: Span, what: &str, advice: &str) -> Diagnostic {
    Diagnostic::error(span, format!("{what} belongs to today's Zig, and {DIALECT}")).help(advice)
}
