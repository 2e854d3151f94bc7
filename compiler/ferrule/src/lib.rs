//! The Ferrule front end of riftvm.
//!
//! `load` parses every module into one `ast`. `check` turns that into a `typed` tree with no
//! generics and no sugar, and `lower` turns the tree into bytecode. The checker also lowers
//! constants, and runs them on the machine in `comptime`.

mod ast;
mod check;
mod comptime;
mod lexer;
mod load;
mod lower;
mod parse;
mod typed;
mod types;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "the parser is generated")]
    grammar
);

use riftvm_bytecode::Module;
use riftvm_front::{FileId, Reported, Session};

/// Compiles the program that starts in `entry`.
pub fn compile(session: &mut Session<'_>, entry: FileId) -> Result<Module, Reported> {
    let modules = load::load(session, entry)?;
    let program = check::check(session, &modules, entry)?;
    Ok(lower::lower(session, &program))
}
