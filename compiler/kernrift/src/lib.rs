//! The KernRift front end of riftvm.
//!
//! `parse` reads a program's files, `check` makes a typed tree of them, `escape` decides where
//! its structs and arrays live, and `lower` emits the bytecode.

mod ast;
mod builtins;
mod check;
mod escape;
mod lexer;
mod lower;
mod parse;
mod typed;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::result_large_err, reason = "the parser is generated")]
    grammar
);

use riftvm_bytecode::Module;
use riftvm_front::{FileId, Goal, Reported, Session};

use crate::check::Roots;
use crate::lower::Output;

/// The built-ins that are written in KernRift. They are a program apart, with names of their own.
const HELPERS: &str = "kernrift/builtins.kr";

/// Compiles the program that starts in `entry`.
pub fn compile(session: &mut Session<'_>, entry: FileId) -> Result<Module, Reported> {
    let mut output = Output::default();
    let roots = if session.options.goal == Goal::Part { Roots::EntryFile } else { Roots::Main };
    let ast = parse::load(session, entry)?;
    let program = check::check(session, &ast, entry, roots)?;
    output.add_program(session, &program);

    let helpers = output.helper_names();
    if !helpers.is_empty() {
        let file = session.library_file(HELPERS).expect("the library is embedded");
        let ast = parse::load(session, file)?;
        let program = check::check(session, &ast, file, Roots::Named(&helpers))?;
        output.add_helpers(session, &program);
    }
    Ok(output.finish(&session.sources))
}
