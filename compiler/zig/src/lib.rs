//! The Zig (January 2016) front end of riftvm.
//!
//! `parse` reads a file and its imports into an `ast`. `check` evaluates types and constants,
//! reports every error, and gives a `typed` tree in which maybes, error unions, slices
//! and `for` are already spelled out in plain parts. `lower` turns that into bytecode.

mod ast;
mod check;
mod lexer;
mod lower;
mod parse;
mod typed;
mod types;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::result_large_err, reason = "the parser is generated")]
    grammar
);

use riftvm_bytecode::Module;
use riftvm_front::{FileId, Reported, Session};

/// Compiles the program that starts in `entry`.
pub fn compile(session: &mut Session<'_>, entry: FileId) -> Result<Module, Reported> {
    let ast = parse::load(session, entry)?;
    let program = check::check(session, &ast, entry)?;
    lower::lower(session, &program)
}
