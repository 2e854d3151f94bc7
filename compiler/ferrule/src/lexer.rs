//! Splits a file into tokens.

mod classify;

use logos::{FilterResult, Lexer, Logos, Skip};
use riftvm_front::{Diagnostic, FileId, Sources, Span, syntax};

/// A token between two byte offsets.
pub type Spanned = (usize, Token, usize);

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0C]+")]
pub enum Token {
    #[token("//", skip_line_comment)]
    #[token("/*", skip_block_comment)]
    UnclosedComment,

    #[regex(r"[A-Za-z_\u{80}-\u{10FFFF}][A-Za-z0-9_\u{80}-\u{10FFFF}]*", priority = 1)] Identifier,
    #[regex(r"[0-9][0-9A-Za-z_]*")] Int,
    #[regex(r"[0-9][0-9_]*\.[0-9][0-9_]*([eE][+-]?[0-9]+)?")] Float,
    #[token("\"", |lexer| close(lexer, b'"'))] String,
    #[token("b\"", |lexer| close(lexer, b'"'))] Bytes,
    #[token("'", |lexer| close(lexer, b'\''))] Char,
    #[regex(r"store://sha256:[0-9A-Za-z]*")] Store,
    #[token("@import")] AtImport,
    #[token("`")] Template,
    TemplateHead, TemplateMiddle, TemplateTail,

    #[token("as")] As, #[token("asm")] Asm, #[token("break")] Break, #[token("cap")] Cap, #[token("check")] Check,
    #[token("comptime")] Comptime, #[token("const")] Const, #[token("continue")] Continue, #[token("defer")] Defer,
    #[token("domain")] Domain, #[token("effects")] Effects, #[token("else")] Else, #[token("ensure")] Ensure,
    #[token("err")] Err, #[token("export")] Export, #[token("false")] False, #[token("for")] For,
    #[token("function")] Function, #[token("if")] If, #[token("import")] Import, #[token("in")] In,
    #[token("infer")] Infer, #[token("inout")] Inout, #[token("is")] Is, #[token("map_error")] MapError,
    #[token("match")] Match, #[token("null")] Null, #[token("ok")] Ok, #[token("package")] Package,
    #[token("pub")] Pub, #[token("return")] Return, #[token("then")] Then, #[token("transmute")] Transmute,
    #[token("true")] True, #[token("type")] Type, #[token("unsafe")] Unsafe, #[token("use")] Use,
    #[token("using")] Using, #[token("var")] Var, #[token("where")] Where, #[token("while")] While,
    #[token("with")] With, #[token("_")] Wildcard,

    #[token("(")] OpenParen, #[token(")")] CloseParen, #[token("[")] OpenBracket, #[token("]")] CloseBracket,
    #[token("{")] OpenBrace, #[token("}")] CloseBrace, #[token(",")] Comma, #[token(";")] Semicolon,
    #[token(":")] Colon, #[token(".")] Dot, #[token("..")] Until, #[token("..=")] Through, #[token("...")] Ellipsis,
    #[token("->")] Arrow, #[token("=>")] FatArrow, #[token("=")] Assign, #[token("?")] Question,
    #[token("==")] Equal, #[token("!=")] NotEqual, #[token("<")] Less, #[token("<=")] LessOrEqual,
    #[token(">")] Greater, #[token("<<")] ShiftLeft, #[token("||")] Or, #[token("&&")] And, #[token("|")] Bar,
    #[token("^")] Caret, #[token("&")] Ampersand, #[token("+")] Plus, #[token("++")] Concatenate,
    #[token("-")] Minus, #[token("*")] Star, #[token("/")] Slash, #[token("%")] Percent, #[token("!")] Bang,
    #[token("~")] Tilde,

    // What `classify` makes of the tokens above.
    ErrorWord, Test, Impl, Map, Out, Move, Copy, Mut, WithBrace, WhereBound, LessCall, GreaterShift, GreaterEqual,
}

fn skip_line_comment(lexer: &mut Lexer<'_, Token>) -> Skip {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
    Skip
}

fn skip_block_comment(lexer: &mut Lexer<'_, Token>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut length) = (1, 0);
    while depth > 0 {
        match rest[length..] {
            [b'/', b'*', ..] => (depth, length) = (depth + 1, length + 2),
            [b'*', b'/', ..] => (depth, length) = (depth - 1, length + 2),
            [] => return FilterResult::Emit(()),
            _ => length += 1,
        }
    }
    lexer.bump(length);
    FilterResult::Skip
}

/// Takes the rest of a quoted literal.
fn close(lexer: &mut Lexer<'_, Token>, quote: u8) -> bool {
    let is_end = |rest: &[u8]| rest[0] == quote || (quote == b'\'' && rest[0] == b'\n');
    let rest = lexer.remainder().as_bytes();
    let end = find_unescaped(rest, is_end).filter(|&end| rest[end] == quote);
    end.inspect(|end| lexer.bump(end + 1)).is_some()
}

fn find_unescaped(text: &[u8], is_end: impl Fn(&[u8]) -> bool) -> Option<usize> {
    let mut at = 0;
    while at < text.len() && !is_end(&text[at..]) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    (at < text.len()).then_some(at)
}

/// Takes a template's text up to its end or its next hole, and says whether that is a hole.
fn template_text(lexer: &mut Lexer<'_, Token>) -> Option<bool> {
    let rest = lexer.remainder().as_bytes();
    let end = find_unescaped(rest, |rest| matches!(rest, [b'`', ..] | [b'$', b'{', ..]))?;
    let is_hole = rest[end] == b'$';
    lexer.bump(end + if is_hole { 2 } else { 1 });
    Some(is_hole)
}

pub fn tokenize(sources: &Sources, file: FileId) -> Result<Vec<Spanned>, Box<Diagnostic>> {
    let text: &str = &sources[file].text;
    let mut lexer = Token::lexer(text);
    let mut tokens = Vec::new();
    // For each open brace, whether it is the hole of a template.
    let mut braces = Vec::new();
    while let Some(token) = lexer.next() {
        let start = lexer.span().start;
        let invalid = |offset: usize| Box::new(invalid_token(sources, file, offset));
        let token = match token.map_err(|()| invalid(start))? {
            Token::UnclosedComment => return Err(invalid(start)),
            Token::Identifier if !lexer.slice().is_ascii() => match first_non_letter(lexer.slice()) {
                Some(offset) => return Err(invalid(start + offset)),
                None => Token::Identifier,
            },
            Token::Template if template_text(&mut lexer).ok_or_else(|| invalid(start))? => Token::TemplateHead,
            Token::CloseBrace if braces.pop() == Some(true) => match template_text(&mut lexer) {
                Some(true) => Token::TemplateMiddle,
                Some(false) => Token::TemplateTail,
                None => return Err(invalid(start)),
            },
            other => other,
        };
        if matches!(token, Token::OpenBrace | Token::TemplateHead | Token::TemplateMiddle) {
            braces.push(token != Token::OpenBrace);
        }
        tokens.push((start, token, lexer.span().end));
    }
    classify::classify(text, &mut tokens);
    Ok(tokens)
}

fn first_non_letter(word: &str) -> Option<usize> {
    let continues = |character: char| character.is_numeric() || ('\u{300}'..='\u{36F}').contains(&character);
    let fits =
        |at: usize, character: char| character.is_alphabetic() || character == '_' || (at > 0 && continues(character));
    word.char_indices().find(|&(at, character)| !fits(at, character)).map(|(at, _)| at)
}

fn invalid_token(sources: &Sources, file: FileId, offset: usize) -> Diagnostic {
    let message = match sources[file].text.as_bytes()[offset..] {
        [b'/', b'*', ..] => "this comment is never closed",
        [b'"', ..] | [b'b', b'"', ..] => "this string is never closed",
        [b'\'', ..] => "this character literal is never closed",
        [b'`' | b'}', ..] => "this template is never closed",
        [b'#', b'[', ..] => "attributes are not part of this dialect of Ferrule",
        [b'@', ..] => "`@` intrinsics and attributes are not part of this dialect of Ferrule",
        _ => return syntax::unexpected_character(sources, file, offset),
    };
    Diagnostic::error(Span::new(file, offset, offset + 1), message)
}
