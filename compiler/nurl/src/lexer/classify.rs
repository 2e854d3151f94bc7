//! Tells apart the tokens that the grammar cannot with one token of lookahead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lexeme, Token};

pub type TypeNames<'s> = FxHashSet<&'s str>;

/// The structs and enums of a file: `: NAME {`, `: NAME [` and `: | NAME`, outside all braces.
pub fn declared_types<'s>(lexemes: &[Lexeme], text: &'s str) -> impl Iterator<Item = &'s str> {
    use Token::*;
    let mut depth = 0usize;
    lexemes.windows(3).filter_map(move |window| {
        match window[0].1 {
            OpenBrace => depth += 1,
            CloseBrace => depth = depth.saturating_sub(1),
            _ => {}
        }
        match *window {
            [(_, Colon, _), (start, Word, end), (_, OpenBrace | OpenBracket, _)]
            | [(_, Colon, _), (_, Bar, _), (start, Word, end)]
                if depth == 0 =>
            {
                Some(&text[start..end])
            }
            _ => None,
        }
    })
}

pub fn classify(lexemes: &[Lexeme], text: &str, types: &TypeNames<'_>) -> Vec<Lexeme> {
    let mut lexemes = lexemes.to_vec();
    mark_types(&mut lexemes, text, types);
    for index in 0..lexemes.len() {
        use Token::*;
        let ahead = |distance: usize| lexemes.get(index + distance).map(|lexeme| lexeme.1);
        lexemes[index].1 = match (lexemes[index].1, ahead(1), ahead(2)) {
            (Backslash, Some(Arrow | Keyword | TypeName | Bool | SizeOf | Star | Question | OpenBracket | Bang), _)
            | (Backslash, Some(OpenParen), Some(At | TypeName)) => Lambda,
            (Tilde, Some(Word | Keyword), Some(third)) if !matches!(third, OpenBrace | CloseBrace) => Each,
            (token, ..) => token,
        };
    }
    lexemes
}

/// Marks the names of types, type parameters included, and the `[` of each list of types.
fn mark_types(lexemes: &mut [Lexeme], text: &str, types: &TypeNames<'_>) {
    use Token::*;
    let closes = closing_brackets(lexemes);
    // The type parameters of the declaration, and those of the method within it.
    let mut parameters: [TypeNames<'_>; 2] = Default::default();
    let mut depth = 0usize;
    let mut declaring = false;
    let mut list_end = 0;
    for index in 0..lexemes.len() {
        let behind = |distance: usize| index.checked_sub(distance).map(|at| lexemes[at].1);
        let (start, token, end) = lexemes[index];
        match token {
            OpenBrace => depth += 1,
            CloseBrace => {
                depth = depth.saturating_sub(1);
                parameters.iter_mut().skip(depth).for_each(|names| names.clear());
            }
            At if depth == 1 && behind(1) != Some(OpenParen) => parameters[1].clear(),
            OpenBracket if index > list_end => {
                let Some(&close) = closes.get(&index) else { continue };
                declaring = match (behind(3), behind(2), behind(1)) {
                    (_, Some(OpenParen), Some(Word | Keyword)) => false,
                    (Some(OpenParen), Some(At), _) => continue,
                    (_, Some(At | Percent | Colon), Some(Word | Keyword | TypeName)) => true,
                    _ => continue,
                };
                (lexemes[index].1, list_end) = (OpenGenerics, close);
            }
            Word => {
                let word = &text[start..end];
                if declaring && index < list_end {
                    parameters[depth.min(1)].insert(word);
                }
                if types.contains(word) || parameters.iter().any(|names| names.contains(word)) {
                    lexemes[index].1 = TypeName;
                }
            }
            _ => {}
        }
    }
}

/// For each `[` that only parts of types separate from a `]`, where that is. A slice literal has a `|` on the way.
fn closing_brackets(lexemes: &[Lexeme]) -> FxHashMap<usize, usize> {
    use Token::*;
    let mut closes = FxHashMap::default();
    let mut close = None;
    for (index, &(_, token, _)) in lexemes.iter().enumerate().rev() {
        match token {
            CloseBracket => close = Some(index),
            OpenBracket => closes.extend(close.map(|close| (index, close))),
            Word | Keyword | Bool | SizeOf | OpenParen | CloseParen | Star | Question | Bang | At => {}
            _ => close = None,
        }
    }
    closes
}
