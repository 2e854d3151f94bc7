//! One compilation: its options, the files read so far, and what was reported.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use riftvm_bytecode::Module;
use rustc_hash::FxHashMap;

use crate::loader::normalise;
use crate::{Diagnostic, FileId, FrontEnd, Loader, Severity, SourceFile, Sources, Span};

/// What the compiler refuses rather than run out of time, memory or stack.
pub mod limits {
    pub const FILE_BYTES: usize = 64 << 20;
    pub const FILES: usize = 10_000;
    /// Expressions, blocks, types and imports within one another.
    pub const NESTING: usize = 10_000;
    /// Generic instances that each ask for the next.
    pub const INSTANCE_DEPTH: usize = 128;
    pub const INSTANCES: usize = 100_000;
    /// Diagnostics of each severity that are kept.
    pub const DIAGNOSTICS: usize = 200;
}

/// What a front end is asked to make of its entry file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    /// A whole program, which must have a `main`.
    #[default]
    Program,
    /// One of several files, or a library. `main` is optional, and the functions that the language
    /// lets others call are compiled and marked `PUBLIC`.
    Part,
    /// A program that runs the entry file's tests, even if it has a `main`.
    Tests,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub goal: Goal,
    /// Accept, with a warning, what a grammar forbids but upstream's compiler lets through.
    pub lenient: bool,
    /// Searched for imports after the language's own places, and before its library.
    pub import_dirs: Vec<PathBuf>,
}

/// Proof that an error is in the session, so that whoever meets it adds no second one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reported(());

/// Like `collect`, but it goes on after a failure, so that an error in one item hides none in the next.
pub fn check_all<T>(items: impl IntoIterator<Item = Result<T, Reported>>) -> Result<Vec<T>, Reported> {
    let (mut values, mut status) = (Vec::new(), Ok(()));
    for item in items {
        status = status.and(item.map(|value| values.push(value)));
    }
    status.map(|()| values)
}

/// Where to look for an imported file.
#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    /// The relative paths that it may have, in order of preference.
    pub names: &'a [&'a str],
    /// The directory searched first, before those of `-I`. `None` searches only the library.
    pub directory: Option<&'a Path>,
    /// The language's folder in the embedded library, which is searched last.
    pub library: &'a str,
}

/// One level of nesting, held for as long as this value lives.
pub struct Descent(#[expect(dead_code, reason = "its reference count is the depth")] Rc<()>);

pub struct Session<'a> {
    pub options: Options,
    pub sources: Sources,
    loader: &'a dyn Loader,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    loaded: FxHashMap<(bool, PathBuf), FileId>,
    /// The directory of the file that was opened last, to which line tables are relative.
    root: PathBuf,
    /// Compiles the files of the run-time library, each once.
    runtime_language: FrontEnd,
    runtime_files: FxHashMap<FileId, Rc<Module>>,
    nesting: Rc<()>,
    was_too_deep: bool,
}

impl<'a> Session<'a> {
    pub fn new(loader: &'a dyn Loader, options: Options, runtime_language: FrontEnd) -> Self {
        Session {
            options,
            sources: Sources::default(),
            loader,
            diagnostics: Vec::new(),
            errors: 0,
            warnings: 0,
            loaded: FxHashMap::default(),
            root: PathBuf::new(),
            runtime_language,
            runtime_files: FxHashMap::default(),
            nesting: Rc::new(()),
            was_too_deep: false,
        }
    }

    /// Records an error. One that repeats an earlier one, as instances of a generic do, is dropped.
    pub fn error(&mut self, diagnostic: Diagnostic) -> Reported {
        self.errors += 1;
        self.record(diagnostic, self.errors);
        Reported(())
    }

    /// Records a warning, unless it is about the library, which the user cannot change.
    pub fn warn(&mut self, diagnostic: Diagnostic) {
        if !diagnostic.span.is_some_and(|span| self.sources[span.file].is_library) {
            self.warnings += 1;
            self.record(Diagnostic { severity: Severity::Warning, ..diagnostic }, self.warnings);
        }
    }

    fn record(&mut self, mut diagnostic: Diagnostic, number: usize) {
        /// Bytes kept at each end of a message that quotes something enormous.
        const ENDS: usize = 240;
        let message = &mut diagnostic.message;
        if message.len() > 3 * ENDS {
            message.replace_range(
                message.floor_char_boundary(ENDS)..message.ceil_char_boundary(message.len() - ENDS),
                "…",
            );
        }
        if number <= limits::DIAGNOSTICS && !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Whether another error would be shown. If not, no search for a suggestion is worth its time.
    pub fn shows_more_errors(&self) -> bool {
        self.errors < limits::DIAGNOSTICS
    }

    /// `Err` if any error has been reported.
    pub fn status(&self) -> Result<(), Reported> {
        if self.errors == 0 { Ok(()) } else { Err(Reported(())) }
    }

    /// The sources, and the diagnostics in source order.
    pub fn finish(mut self) -> (Sources, Vec<Diagnostic>) {
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.span.map(|span| (span.file, span.start)));
        (self.sources, self.diagnostics)
    }

    /// Call at the top of every recursive walk, and keep the result until it returns.
    pub fn descend(&mut self, span: Span) -> Result<Descent, Reported> {
        if Rc::strong_count(&self.nesting) <= limits::NESTING {
            return Ok(Descent(Rc::clone(&self.nesting)));
        }
        if !std::mem::replace(&mut self.was_too_deep, true) {
            let message = format!("this is nested more than {} levels deep", limits::NESTING);
            self.error(
                Diagnostic::error(Span { end: span.start, ..span }, message)
                    .help("give some of its parts names of their own"),
            );
        }
        Err(Reported(()))
    }

    /// Call for each string or character literal: bytes that are not UTF-8 have no sure meaning there.
    pub fn check_literal(&mut self, span: Span) -> Result<(), Reported> {
        let strays = &self.sources[span.file].stray_bytes;
        match strays.get(strays.partition_point(|&(at, _)| at < span.start)) {
            Some(&(at, byte)) if at < span.end => {
                let place = Span { start: at, end: at + char::REPLACEMENT_CHARACTER.len_utf8() as u32, ..span };
                let error = Diagnostic::error(place, format!("the byte 0x{byte:02X} in this literal is not UTF-8"));
                Err(self.error(error.help("the file may be in Windows-1252; save it as UTF-8")))
            }
            _ => Ok(()),
        }
    }

    /// Reads a file that the user named.
    pub fn read(&mut self, path: &Path) -> Result<Vec<u8>, Reported> {
        self.loader.read(path).map_err(|error| self.unreadable(None, path, &error))
    }

    /// Makes an entry file of bytes from [`Session::read`].
    pub fn open(&mut self, path: &Path, raw: Vec<u8>) -> Result<FileId, Reported> {
        self.root = self.loader.identify(path).parent().map(Path::to_owned).unwrap_or_default();
        self.add(None, path, false, raw)
    }

    /// The directory in which the imports of `file` are looked up "beside it"; none for the library.
    pub fn directory_of(&self, file: FileId) -> Option<PathBuf> {
        let source = &self.sources[file];
        (!source.is_library).then(|| source.path.parent().map(Path::to_owned).unwrap_or_default())
    }

    /// Finds the file that the import at `span` names. One file always gives the same `FileId`.
    pub fn import(&mut self, span: Span, import: Import<'_>) -> Result<FileId, Reported> {
        let mut directories: Vec<PathBuf> = import.directory.map(Path::to_owned).into_iter().collect();
        if import.directory.is_some() {
            directories.extend(self.options.import_dirs.iter().cloned());
        }
        for path in directories.iter().flat_map(|directory| import.names.iter().map(|name| directory.join(name))) {
            if let Some(&file) = self.loaded.get(&(false, self.loader.identify(&path))) {
                return Ok(file);
            }
            match self.loader.read(&path) {
                Ok(raw) => return self.add(Some(span), &path, false, raw),
                Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
                Err(error) => return Err(self.unreadable(Some(span), &path, &error)),
            }
        }
        if let Some(file) =
            import.names.iter().find_map(|name| self.library_file(&format!("{}/{name}", import.library)))
        {
            return Ok(file);
        }
        let name = import.names.first().copied().unwrap_or_default();
        let shown =
            |directory: &PathBuf| format!("`{}`, ", Path::new(".").join(directory).components().as_path().display());
        let places: String = directories.iter().map(shown).collect();
        let in_library = library_folder(import.library).map(|(path, _)| path);
        let error = Diagnostic::error(span, format!("cannot find `{name}`"));
        Err(self.error(match crate::nearest(name, in_library) {
            Some(near) => error.help(format!("the library has `{near}`")),
            None => error.help(format!("looked in {places}and the library; `-I DIR` adds a place")),
        }))
    }

    /// A file of the embedded library, such as `kernrift/std/string.kr`.
    pub fn library_file(&mut self, path: &str) -> Option<FileId> {
        let path = normalise(Path::new(path));
        let text = riftvm_stdlib::file(&portable(&path))?;
        let known = self.loaded.get(&(true, path.clone())).copied();
        known.or_else(|| self.add(None, &path, true, text.into()).ok())
    }

    /// The compiled file of the run-time library that defines a function. It may have imports of its own.
    pub fn runtime(&mut self, function: &str) -> Result<Rc<Module>, Reported> {
        let Some(file) = riftvm_stdlib::runtime_file(function).and_then(|path| self.library_file(path)) else {
            return Err(
                self.error(Diagnostic::error(None, format!("the run-time library has no function `{function}`")))
            );
        };
        if !self.runtime_files.contains_key(&file) {
            // Errors in the user's program must not make this file's front end give up.
            let (goal, errors) =
                (std::mem::replace(&mut self.options.goal, Goal::Part), std::mem::take(&mut self.errors));
            let module = (self.runtime_language)(self, file);
            self.options.goal = goal;
            self.errors += errors;
            self.runtime_files.insert(file, Rc::new(module?));
        }
        Ok(Rc::clone(&self.runtime_files[&file]))
    }

    fn add(&mut self, span: Option<Span>, path: &Path, is_library: bool, raw: Vec<u8>) -> Result<FileId, Reported> {
        if raw.len() > limits::FILE_BYTES {
            let message = format!("`{}` is larger than {} MiB", path.display(), limits::FILE_BYTES >> 20);
            return Err(self.error(Diagnostic::error(span, message)));
        }
        if self.loaded.len() >= limits::FILES {
            return Err(
                self.error(Diagnostic::error(span, format!("a program may have at most {} files", limits::FILES)))
            );
        }
        let identity = if is_library { path.to_owned() } else { self.loader.identify(path) };
        let name = match identity.strip_prefix(&self.root) {
            _ if is_library => format!("<library>/{}", portable(path)),
            Ok(relative) => portable(relative),
            Err(_) => portable(Path::new(path.file_name().unwrap_or_default())),
        };
        let shown_path = path.strip_prefix(".").unwrap_or(path).to_owned();
        let file = self.sources.0.push(SourceFile::new(shown_path, name, is_library, raw));
        self.loaded.insert((is_library, identity), file);
        Ok(file)
    }

    fn unreadable(&mut self, span: Option<Span>, path: &Path, error: &io::Error) -> Reported {
        self.error(Diagnostic::error(span, format!("cannot read `{}`: {error}", path.display())))
    }
}

/// The files of the embedded library under a folder: each one's path from there, and its text.
pub fn library_folder(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    riftvm_stdlib::FILES
        .iter()
        .filter_map(move |&(path, text)| Some((path.strip_prefix(folder)?.strip_prefix('/')?, text)))
}

/// A relative path with `/` between its parts.
fn portable(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}
