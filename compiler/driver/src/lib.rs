//! Compiles, links and optimises riftvm programs.

mod adapt;
mod language;
mod link;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use language::Language;
use riftvm_bytecode::{Module, Verified, VerifyError, container, text};
pub use riftvm_front::syntax::plural;
pub use riftvm_front::{
    Diagnostic, DiskLoader, Goal, Loader, MemoryLoader, Options, Severity, Sources, Span, read_input, render_human,
    render_json, visible,
};
use riftvm_front::{Reported, Session, syntax};
use riftvm_opt::Aim;

use crate::link::Unit;

/// How hard to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimisation {
    /// For size if the program names a chip, and otherwise for speed. A lone file that is already
    /// bytecode stays as it is.
    #[default]
    Default,
    /// Not at all.
    None,
    /// For speed.
    Speed,
    /// For size.
    Size,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub files: Vec<PathBuf>,
    /// The language of every file that is not an `.rbc`, in place of what their extensions say.
    pub language: Option<Language>,
    /// With `Goal::Part`, the result is a library: it needs no `main`, and exports its public functions.
    pub options: Options,
    pub optimisation: Optimisation,
    pub strip: bool,
    /// Foreign functions that an embedder will supply.
    pub host_functions: Vec<String>,
    /// Stop after the front ends, with no module.
    pub check_only: bool,
}

pub struct Outcome {
    pub module: Option<Verified>,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

/// Room for the deepest nesting that the front ends accept. Only what is touched is ever resident.
const STACK_BYTES: usize = 512 << 20;

/// Runs on a thread of its own, whose stack does not depend on the caller's.
pub fn compile(loader: &dyn Loader, request: &Request) -> Outcome {
    let work = || compile_on_this_thread(loader, request);
    std::thread::scope(|scope| {
        // Where address space is rationed, a smaller stack still serves all but the deepest programs.
        let spawn = |bytes| std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, work);
        match spawn(STACK_BYTES).or_else(|_| spawn(STACK_BYTES / 16)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => {
                let diagnostics = vec![Diagnostic::error(None, format!("cannot start the compiler's thread: {error}"))];
                Outcome { module: None, sources: Sources::default(), diagnostics }
            }
        }
    })
}

/// Deeply nested source needs a large stack.
pub fn compile_on_this_thread(loader: &dyn Loader, request: &Request) -> Outcome {
    let mut session = Session::new(loader, request.options.clone(), riftvm_kernrift::compile);
    let module = build(&mut session, request).ok().flatten();
    let (sources, diagnostics) = session.finish();
    Outcome { module, sources, diagnostics }
}

fn build(session: &mut Session<'_>, request: &Request) -> Result<Option<Verified>, Reported> {
    let is_library = request.options.goal == Goal::Part;
    if request.files.len() > 1 && request.options.goal == Goal::Program {
        session.options.goal = Goal::Part;
    }
    let units: Vec<_> = request.files.iter().map(|path| load(session, path, request.language)).collect();
    let units = units.into_iter().collect::<Result<Vec<Unit>, _>>()?;
    session.status()?;
    if request.check_only {
        link::check(session, units);
        return Ok(None);
    }
    let is_lone_bytecode = matches!(&units[..], [unit] if unit.is_bytecode);
    let mut module = link::link(session, units, &request.host_functions, is_library)?;
    // Only valid code may be optimised, and a program past a limit shows up here.
    riftvm_bytecode::verify(&module).map_err(|error| session.error(not_valid(&error)))?;
    match request.optimisation {
        Optimisation::None => {}
        Optimisation::Default if is_lone_bytecode => {}
        Optimisation::Default if module.chip.is_some() => riftvm_opt::optimise(&mut module, Aim::Size),
        Optimisation::Size => riftvm_opt::optimise(&mut module, Aim::Size),
        Optimisation::Default | Optimisation::Speed => riftvm_opt::optimise(&mut module, Aim::Speed),
    }
    if request.strip {
        module.strip();
    }
    Verified::new(module).map(Some).map_err(|error| session.error(not_valid(&error).help("`-O0` avoids this")))
}

/// How a message starts when the fault is riftvm's own.
pub const INTERNAL_ERROR: &str = "internal error";

fn not_valid(error: &VerifyError) -> Diagnostic {
    let what = if error.is_past_limit() { "cannot compile this program" } else { INTERNAL_ERROR };
    Diagnostic::error(None, format!("{what}: {error}"))
}

/// Whether a file is to be read as an `.rbc`.
pub fn is_container(path: &Path, bytes: &[u8]) -> bool {
    bytes.starts_with(&container::MAGIC)
        || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rbc"))
}

fn load(session: &mut Session<'_>, path: &Path, language: Option<Language>) -> Result<Unit, Reported> {
    let bytes = session.read(path)?;
    let language = language.or_else(|| Language::of(path));
    let unit = |module: Module, is_bytecode: bool| {
        let has_only_wide_integers = !is_bytecode && language.is_some_and(Language::has_only_wide_integers);
        Unit { module, path: path.to_owned(), is_bytecode, has_only_wide_integers }
    };
    if is_container(path, &bytes) {
        let refusal = |error| Diagnostic::error(None, format!("cannot load `{}`: {error}", path.display()));
        return container::read(&bytes)
            .map(|module| unit(module.into_inner(), true))
            .map_err(|error| session.error(refusal(error)));
    }
    let Some(language) = language else {
        let extensions: Vec<String> =
            Language::ALL.iter().map(|language| format!("`.{}`", language.extension())).collect();
        let error = Diagnostic::error(None, format!("cannot tell the language of `{}`", path.display()));
        return Err(
            session.error(error.help(format!("pass `--lang`, or end its name in one of {}", extensions.join(", "))))
        );
    };
    let file = session.open(path, bytes)?;
    if let Some(front_end) = language.front_end() {
        return Ok(unit(front_end(session, file)?, false));
    }
    let source = Arc::clone(&session.sources[file].text);
    text::quoted_texts(&source).try_for_each(|span| session.check_literal(Span::new(file, span.start, span.end)))?;
    let module = text::parse_valid(&source).map_err(|text::ParseError { message, span }| {
        let is_odd_character = source[span.start..].starts_with(|first: char| !first.is_ascii());
        let odd = is_odd_character.then(|| syntax::unexpected_character(&session.sources, file, span.start));
        session.error(odd.unwrap_or_else(|| Diagnostic::error(Span::new(file, span.start, span.end), message)))
    })?;
    Ok(unit(module, true))
}
