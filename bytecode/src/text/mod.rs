//! The text form, `.rasm`. `docs/bytecode.md` describes it.

mod lexer;
mod parse;
mod parse_body;
mod print;

use std::ops::Range;

pub use lexer::quoted_texts;
pub use parse::{parse, parse_valid};
pub use print::{print, print_function, print_inst};

/// What is wrong with a text, and at which bytes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    pub message: String,
    pub span: Range<usize>,
}
