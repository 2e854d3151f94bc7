//! The NURL front end of riftvm.
//!
//! `load` reads and lexes a program's files, `parse` builds one syntax tree of them all,
//! `check` makes a typed tree with every generic instantiated, `ownership` decides what is
//! freed where, and `lower` emits the bytecode.

mod ast;
mod check;
mod lexer;
mod load;
mod lower;
mod ownership;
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
    let units = load::load(session, entry)?;
    let ast = parse::parse(session, &units)?;
    let program = check::check(session, &ast, &units, entry)?;
    let plans = ownership::plan(&program);
    Ok(lower::lower(&program, &plans).finish(&session.sources))
}
