//! From source text to a module.

use std::io;
use std::path::{Path, PathBuf};

use riftvm_compiler::{Goal, MemoryLoader, Request};

use crate::{Diagnostic, Engine, Error, Loader, Module, Optimisation};

/// Compiles and links files in any of the languages. A file's extension says which.
///
/// A program can import the files given here and its language's library, and nothing else unless
/// a [`Loader`] supplies it.
#[derive(Default)]
#[must_use]
pub struct Compiler {
    request: Request,
    files: Files,
    engine: Engine,
}

#[derive(Default)]
struct Files {
    given: MemoryLoader,
    others: Option<Box<dyn Loader + Send>>,
}

impl Loader for Files {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.given.read(path).or_else(|missing| self.others.as_ref().map_or(Err(missing), |others| others.read(path)))
    }

    fn identify(&self, path: &Path) -> PathBuf {
        self.others.as_ref().map_or_else(|| self.given.identify(path), |others| others.identify(path))
    }
}

impl Compiler {
    /// A compiler with no files yet.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Adds a file to compile, with its contents.
    pub fn source(self, name: impl AsRef<Path>, contents: impl Into<Vec<u8>>) -> Self {
        self.importable(&name, contents).file(name)
    }

    /// Adds a file to compile, which the loader will read.
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.request.files.push(path.as_ref().to_owned());
        self
    }

    /// Adds a file that the others may import.
    pub fn importable(mut self, name: impl AsRef<Path>, contents: impl Into<Vec<u8>>) -> Self {
        self.files.given = self.files.given.with(name, contents);
        self
    }

    /// Sets who is asked for every other file. [`DiskLoader`](crate::DiskLoader) allows them all.
    pub fn loader(mut self, loader: impl Loader + Send + 'static) -> Self {
        self.files.others = Some(Box::new(loader));
        self
    }

    /// Also looks for imports in this directory.
    pub fn import_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.request.options.import_dirs.push(directory.into());
        self
    }

    /// Leaves a foreign function for [`Sandbox::function`](crate::Sandbox::function) to supply.
    pub fn host_function(mut self, name: impl Into<String>) -> Self {
        self.request.host_functions.push(name.into());
        self
    }

    /// Needs no `main`, and exports every function that another file could call.
    pub fn library(mut self) -> Self {
        self.request.options.goal = Goal::Part;
        self
    }

    /// Accepts, with a warning, what a grammar forbids but its own compiler lets through.
    pub fn lenient(mut self) -> Self {
        self.request.options.lenient = true;
        self
    }

    /// Sets how hard to optimise.
    pub fn optimisation(mut self, optimisation: Optimisation) -> Self {
        self.request.optimisation = optimisation;
        self
    }

    /// Sets what will run the module.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Compiles the files.
    pub fn compile(&self) -> Result<Module, Error> {
        let outcome = riftvm_compiler::compile(&self.files, &self.request);
        let diagnostics =
            outcome.diagnostics.into_iter().map(|inner| Diagnostic::new(inner, &outcome.sources)).collect();
        match outcome.module {
            Some(module) => Ok(Module::new(module, self.engine, diagnostics)),
            None => Err(Error::Compile(diagnostics)),
        }
    }
}
