//! The syntax errors that every lexer and every LALRPOP parser has.

use lalrpop_util::ParseError;

use crate::{Diagnostic, FileId, Sources, Span};

/// The error for a character that starts no token. It knows those that word processors put in.
pub fn unexpected_character(sources: &Sources, file: FileId, offset: usize) -> Diagnostic {
    let source = &sources[file];
    let offset = source.text.floor_char_boundary(offset);
    let character = source.text[offset..].chars().next().unwrap_or('\0');
    let span = Span::new(file, offset, (offset + character.len_utf8()).min(source.text.len()));
    if let Some((_, byte)) = source.stray_bytes.iter().find(|(at, _)| *at == span.start) {
        let error = Diagnostic::error(span, format!("the byte 0x{byte:02X} is not UTF-8"));
        return error.help("the file may be in Windows-1252; save it as UTF-8");
    }
    let code = u32::from(character);
    let (name, plain) = match character {
        '\u{201C}' | '\u{201D}' | '\u{201E}' => ("a curly quote", "\""),
        '\u{2018}' | '\u{2019}' => ("a curly quote", "'"),
        '\u{A0}' | '\u{202F}' => ("a no-break space", " "),
        '\u{2000}'..='\u{200A}' | '\u{3000}' => ("a typographic space", " "),
        '\u{200B}'..='\u{200D}' | '\u{FEFF}' => ("an invisible character", ""),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "-"),
        '\u{2026}' => ("an ellipsis", "..."),
        _ if character.is_ascii_graphic() => {
            return Diagnostic::error(span, format!("unexpected character `{character}`"));
        }
        _ => {
            return Diagnostic::error(
                span,
                format!("unexpected character `{}` (U+{code:04X})", character.escape_debug()),
            );
        }
    };
    let advice = match plain {
        "" => "remove it".to_owned(),
        " " => "replace it with a plain space".to_owned(),
        _ => format!("replace it with `{plain}`"),
    };
    Diagnostic::error(span, format!("{name} (U+{code:04X}) cannot stand here")).fix(advice, span, plain)
}

/// The error of a parser whose locations are byte offsets in `file`.
///
/// `describe` puts a terminal of the grammar in the user's terms, such as "`(`" or "an expression",
/// or drops it. Equal descriptions are shown once.
pub fn parse_error<Token>(
    sources: &Sources,
    file: FileId,
    error: ParseError<usize, Token, Diagnostic>,
    describe: impl Fn(&str) -> Option<String>,
) -> Diagnostic {
    const MOST_LISTED: usize = 6;
    const MOST_QUOTED: usize = 40;
    let (span, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::InvalidToken { location } => return unexpected_character(sources, file, location),
        ParseError::UnrecognizedEof { location, expected } => (Span::new(file, location, location), expected),
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (Span::new(file, start, end), expected),
        ParseError::ExtraToken { token: (start, _, end) } => (Span::new(file, start, end), Vec::new()),
    };
    let found = match sources.text(span).lines().next() {
        None => "end of file".to_owned(),
        Some(text) => format!("`{}`", &text[..text.floor_char_boundary(MOST_QUOTED)]),
    };
    let mut choices: Vec<String> = Vec::new();
    for choice in expected.iter().filter_map(|terminal| {
        describe(terminal.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(terminal))
    }) {
        if !choices.contains(&choice) {
            choices.push(choice);
        }
    }
    let message = match &choices[..] {
        [only] => format!("expected {only}, found {found}"),
        [first @ .., last] if choices.len() <= MOST_LISTED => {
            format!("expected {} or {last}, found {found}", first.join(", "))
        }
        _ => format!("unexpected {found}"),
    };
    Diagnostic::error(span, message)
}

/// `1 argument`, `2 arguments`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
