//! `riftvm build` and `riftvm check`.

use std::path::{Path, PathBuf};

use riftvm_bytecode::{container, text};
use riftvm_compiler::{Goal, Language, Request, Severity};

use super::source::{self, SourceFlags};
use super::{Done, Failure, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  riftvm build app.kr\n  riftvm build main.zig checksum.kr -Os --strip -o app.rbc")]
pub struct Build {
    /// Source files in any of the languages, .rasm or .rbc files; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write, in the text form if it ends in .rasm [default: the first FILE's name with .rbc, in this directory]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave out the table of source lines
    #[arg(long)]
    strip: bool,
    /// Need no `main`, and export every function that another file could call
    #[arg(long)]
    lib: bool,
    /// Leave this foreign function for an embedder to supply
    #[arg(long, value_name = "NAME")]
    import: Vec<String>,
    #[command(flatten)]
    source: SourceFlags,
}

impl Build {
    pub fn execute(self) -> Done {
        let request = self.source.request(&self.files, if self.lib { Goal::Part } else { Goal::Program });
        let loaded = source::load(&Request { strip: self.strip, host_functions: self.import, ..request })?;
        let path = self.output.unwrap_or_else(|| default_output(&self.files[0], "rbc"));
        let contents = match Language::of(&path) {
            Some(Language::Rasm) => text::print(&loaded.module).into(),
            _ => container::write(&loaded.module),
        };
        output::write_file(&path, &contents, &loaded.inputs)
    }
}

/// The input's name with another extension, in the working directory.
pub fn default_output(input: &Path, extension: &str) -> PathBuf {
    Path::new(input.file_name().filter(|&name| name != "-").unwrap_or("app".as_ref())).with_extension(extension)
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MessageFormat {
    /// With source lines, on standard error
    Human,
    /// One object a line, on standard output
    Json,
}

#[derive(clap::Args)]
pub struct Check {
    /// The files to check; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
    #[command(flatten)]
    source: SourceFlags,
}

impl Check {
    pub fn execute(self) -> Done {
        let outcome = source::compile(&Request { check_only: true, ..self.source.request(&self.files, Goal::Part) })?;
        match self.message_format {
            MessageFormat::Human => source::show_diagnostics(&outcome),
            MessageFormat::Json => {
                let lines = outcome
                    .diagnostics
                    .iter()
                    .map(|diagnostic| riftvm_compiler::render_json(diagnostic, &outcome.sources));
                output::print(lines.collect::<String>())?;
            }
        }
        if outcome.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
            Err(Failure::INPUT)
        } else {
            Ok(())
        }
    }
}
