//! Settles, from its neighbours, each token that has two meanings. That makes the grammar LR(1).

use super::{Spanned, Token};

pub fn classify(text: &str, tokens: &mut [Spanned]) {
    free_words(text, tokens);
    for index in 0..tokens.len() {
        tokens[index].1 = in_context(text, tokens, index);
    }
    mark_generic_calls(tokens);
}

fn kind(tokens: &[Spanned], index: usize) -> Option<Token> {
    tokens.get(index).map(|&(_, token, _)| token)
}

/// Whether the word at `index` names a member or a field, which any word may do.
fn is_member(tokens: &[Spanned], index: usize) -> bool {
    use Token::*;
    matches!(
        (kind(tokens, index.wrapping_sub(1)), kind(tokens, index + 1)),
        (Some(Dot), _) | (Some(OpenBrace | Comma), Some(Colon))
    )
}

fn free_words(text: &str, tokens: &mut [Spanned]) {
    for index in 0..tokens.len() {
        let (start, token, _) = tokens[index];
        let is_word = text.as_bytes()[start].is_ascii_alphabetic() && !matches!(token, Token::Bytes | Token::Store);
        if is_word && is_member(tokens, index) {
            tokens[index].1 = Token::Identifier;
        }
    }
}

fn in_context(text: &str, tokens: &[Spanned], index: usize) -> Token {
    use Token::*;
    let (start, token, end) = tokens[index];
    let (before, after) = (kind(tokens, index.wrapping_sub(1)), kind(tokens, index + 1));
    let is_touched = tokens.get(index + 1).is_some_and(|next| next.0 == end);
    let is_bound = || {
        let word = tokens.get(index + 2).map(|&(start, _, end)| &text[start..end]);
        after == Some(Identifier) && matches!(word, Some("is" | "includes"))
    };
    match (token, after) {
        (Identifier, Some(after)) if !is_member(tokens, index) => match (before, &text[start..end], after) {
            (Some(Function), _, _) => Identifier,
            (_, "error", Identifier | OpenParen) => ErrorWord,
            (_, "test", String) => Test,
            (_, "impl", Identifier) => Impl,
            (_, "map", Identifier) => Map,
            (_, "out", Identifier) | (Some(CloseBrace), "out", OpenBrace) => Out,
            (_, "move", Identifier) | (Some(Cap), "move", Inout) | (Some(Assign), "move", OpenBrace) => Move,
            (Some(Assign), "copy", OpenBrace) => Copy,
            (Some(Less), "mut", Identifier | OpenParen | OpenBrace | Infer) => Mut,
            _ => Identifier,
        },
        (With, Some(OpenBrace)) => WithBrace,
        (Where, _) if is_bound() => WhereBound,
        (Greater, Some(Greater)) if is_touched => GreaterShift,
        (Greater, Some(Assign)) if is_touched => GreaterEqual,
        _ => token,
    }
}

/// Finds the `<` of each `name<…>(`, in one pass.
fn mark_generic_calls(tokens: &mut [Spanned]) {
    use Token::*;
    // The brackets and the `<` that are open.
    let mut open: Vec<usize> = Vec::new();
    // The last token that no list of type arguments can hold.
    let mut barrier = 0;
    for index in 0..tokens.len() {
        match tokens[index].1 {
            Less | OpenParen | OpenBracket | OpenBrace => open.push(index),
            CloseParen | CloseBracket | CloseBrace => while open.pop().is_some_and(|at| tokens[at].1 == Less) {},
            Semicolon | Assign | Equal | NotEqual | LessOrEqual | And | Or => barrier = index,
            Greater | GreaterShift | GreaterEqual => {
                let Some(less) = open.pop_if(|at| tokens[*at].1 == Less).filter(|&less| less > barrier) else {
                    continue;
                };
                let (_, before, before_end) = tokens[less - 1];
                if before == Identifier && before_end == tokens[less].0 && kind(tokens, index + 1) == Some(OpenParen) {
                    tokens[less].1 = LessCall;
                }
            }
            _ => {}
        }
    }
}
