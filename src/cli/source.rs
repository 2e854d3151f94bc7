//! From the files on the command line to a module: the flags that every command shares.

use std::io;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use riftvm_bytecode::{Verified, container};
use riftvm_compiler::{DiskLoader, Goal, Language, Loader, Optimisation, Options, Outcome, Request, read_input};

use super::{Done, Failure, output};

#[derive(clap::Args)]
pub struct SourceFlags {
    /// The language of the source files, in place of what their extensions say
    #[arg(long, value_name = "LANGUAGE", value_parser = language_parser())]
    lang: Option<Language>,
    /// Also look for imports in this directory
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Optimise: 0 not at all, 2 for speed, s for size [default: s for a chip, otherwise 2]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = level_parser(), overrides_with = "level", hide_possible_values = true)]
    level: Option<Optimisation>,
    /// Accept, with a warning, what a grammar forbids but its own compiler lets through
    #[arg(long)]
    lenient: bool,
}

fn language_parser() -> impl TypedValueParser<Value = Language> {
    let names = Language::ALL.iter().map(|language| PossibleValue::new(language.name()).alias(language.extension()));
    let find = |name: String| {
        Language::ALL.iter().copied().find(|language| [language.name(), language.extension()].contains(&&*name))
    };
    PossibleValuesParser::new(names).try_map(move |name| find(name).ok_or("no such language"))
}

fn level_parser() -> impl TypedValueParser<Value = Optimisation> {
    PossibleValuesParser::new(["0", "2", "s"]).map(|level| match &*level {
        "0" => Optimisation::None,
        "s" => Optimisation::Size,
        _ => Optimisation::Speed,
    })
}

/// A module, and the files that it was made from.
pub struct Loaded {
    pub module: Verified,
    pub inputs: Vec<PathBuf>,
}

impl SourceFlags {
    pub fn request(&self, files: &[PathBuf], goal: Goal) -> Request {
        Request {
            files: files.to_vec(),
            language: self.lang,
            options: Options { goal, lenient: self.lenient, import_dirs: self.include.clone() },
            optimisation: self.level.unwrap_or_default(),
            ..Request::default()
        }
    }
}

/// Serves the files named on the command line, which were read once: they may be pipes, or `-`.
struct Inputs(Vec<(PathBuf, Vec<u8>)>);

impl Inputs {
    fn read(files: &[PathBuf]) -> Done<Inputs> {
        let read = |path: &PathBuf| {
            let bytes = if path == Path::new("-") { read_input(io::stdin()) } else { DiskLoader.read(path) };
            let failure = |error| Failure::INPUT.because(format!("cannot read `{}`: {error}", path.display()));
            Ok((path.clone(), bytes.map_err(failure)?))
        };
        files.iter().map(read).collect::<Done<_>>().map(Inputs)
    }
}

impl Loader for Inputs {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.0
            .iter()
            .find(|(name, _)| name == path)
            .map_or_else(|| DiskLoader.read(path), |(_, bytes)| Ok(bytes.clone()))
    }

    fn identify(&self, path: &Path) -> PathBuf {
        DiskLoader.identify(path)
    }
}

pub fn compile(request: &Request) -> Done<Outcome> {
    Ok(riftvm_compiler::compile(&Inputs::read(&request.files)?, request))
}

pub fn show_diagnostics(outcome: &Outcome) {
    let colour = output::stderr_has_colour();
    for diagnostic in &outcome.diagnostics {
        output::tell(riftvm_compiler::render_human(diagnostic, &outcome.sources, colour) + "\n");
    }
}

/// Reads an `.rbc`, or compiles whatever else the request names, and shows the diagnostics.
pub fn load(request: &Request) -> Done<Loaded> {
    let inputs = Inputs::read(&request.files)?;
    let is_unchanged = request.optimisation == Optimisation::Default && !request.strip;
    if let [(path, bytes)] = &inputs.0[..]
        && is_unchanged
        && riftvm_compiler::is_container(path, bytes)
    {
        let module = container::read(bytes)
            .map_err(|error| Failure::INPUT.because(format!("cannot load `{}`: {error}", path.display())))?;
        return Ok(Loaded { module, inputs: request.files.clone() });
    }
    let outcome = riftvm_compiler::compile(&inputs, request);
    show_diagnostics(&outcome);
    let imported = outcome.sources.files().filter(|file| !file.is_library).map(|file| file.path.clone());
    let inputs = imported.chain(request.files.iter().cloned()).collect();
    Ok(Loaded { module: outcome.module.ok_or(Failure::INPUT)?, inputs })
}
