//! The Ferrule front end of riftvm.

use riftvm_bytecode::Module;
use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};

pub fn compile(session: &mut Session<'_>, entry: FileId) -> Result<Module, Reported> {
    Err(session.error(Diagnostic::error(Span::start_of(entry), "this language is not supported yet")))
}
