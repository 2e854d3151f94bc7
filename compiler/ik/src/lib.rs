//! The ik front end of riftvm.
//!
//! `load` parses a program and its imports into one namespace, `check` turns the functions that
//! are reached into a typed tree of machine operations, and `lower` emits that as bytecode.

mod ast;
mod check;
mod lexer;
mod load;
mod lower;
mod parse;
mod typed;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::result_large_err, reason = "the parser is generated")]
    grammar
);

use riftvm_bytecode::Module;
use riftvm_front::{FileId, Reported, Session};

/// Compiles the program that starts in `entry`.
pub fn compile(session: &mut Session<'_>, entry: FileId) -> Result<Module, Reported> {
    let unit = load::load(session, entry)?;
    let program = check::check(session, &unit)?;
    Ok(lower::lower(&program).finish(&session.sources))
}
