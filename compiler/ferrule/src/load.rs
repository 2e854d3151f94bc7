//! Finds and parses every module of a program, and the library.

use std::collections::VecDeque;
use std::path::Path;

use riftvm_front::{Diagnostic, FileId, Reported, Session, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use sha2::{Digest, Sha256};

use crate::ast::{Ast, Import, ImportSource, SourceFile};
use crate::parse::parse;

/// The modules that are `std.NAME`, and in scope as `NAME`.
pub const STANDARD_MODULES: [&str; 10] =
    ["fs", "io", "layout", "math", "mem", "number", "simd", "string", "task", "text"];

/// The rest of the library, which only the compiler and the library can name.
const INTERNAL_MODULES: [&str; 11] = [
    "prelude",
    "capabilities/clock",
    "capabilities/fs",
    "capabilities/io",
    "capabilities/rng",
    "internal/heap",
    "internal/numbers",
    "internal/show",
    "internal/start",
    "internal/strings",
    "internal/template",
];

#[derive(Default)]
pub struct Modules {
    pub ast: Ast,
    pub files: FxHashMap<FileId, SourceFile>,
    /// The files in the order in which they were found.
    pub order: Vec<FileId>,
    /// The file that each import names, by the import's span.
    pub targets: FxHashMap<Span, FileId>,
    pub library: FxHashMap<&'static str, FileId>,
}

pub fn load(session: &mut Session<'_>, entry: FileId) -> Result<Modules, Reported> {
    let mut modules = Modules::default();
    let mut pending = VecDeque::from([entry]);
    for name in STANDARD_MODULES.into_iter().chain(INTERNAL_MODULES) {
        let import = riftvm_front::Import { names: &[&format!("{name}.fe")], directory: None, library: "ferrule" };
        let file = session.import(Span::start_of(entry), import)?;
        modules.library.insert(name, file);
        pending.push_back(file);
    }
    let root = session.directory_of(entry).unwrap_or_default();
    let mut found: FxHashSet<FileId> = pending.iter().copied().collect();
    while let Some(file) = pending.pop_front() {
        let Ok(parsed) = parse(session, &mut modules.ast, file) else { continue };
        for import in &parsed.imports {
            let Ok(target) = modules.find(session, import, &root) else { continue };
            modules.targets.insert(import.span, target);
            if found.insert(target) {
                pending.push_back(target);
            }
        }
        modules.files.insert(file, parsed);
        modules.order.push(file);
    }
    session.status().map(|()| modules)
}

impl Modules {
    fn find(&self, session: &mut Session<'_>, import: &Import, root: &Path) -> Result<FileId, Reported> {
        let span = import.span;
        let search = |session: &mut Session<'_>, names: &[&str], directory: &Path| {
            // A program reaches the library through `std` alone.
            session.import(span, riftvm_front::Import { names, directory: Some(directory), library: "ferrule/std" })
        };
        match &import.source {
            ImportSource::Dotted(path) => {
                let parts: Vec<&str> = path.iter().map(|&name| self.ast.text(name)).collect();
                let relative = parts.join("/");
                if session.sources[span.file].is_library {
                    return Ok(self.library[relative.trim_start_matches("std/")]);
                }
                match parts[..] {
                    ["std", name] if STANDARD_MODULES.contains(&name) => Ok(self.library[name]),
                    ["std", _, ..] => {
                        let name = parts.join(".");
                        let error = Diagnostic::error(span, format!("there is no module `{name}`"));
                        Err(session.error(error.suggest(&name, STANDARD_MODULES.map(|known| format!("std.{known}")))))
                    }
                    _ => search(session, &[&format!("{relative}.fe"), &format!("{relative}/mod.fe")], root),
                }
            }
            ImportSource::Relative(path) => {
                let directory = session.directory_of(span.file).unwrap_or_default();
                search(session, &[path], &directory)
            }
            ImportSource::Store(digits) => {
                let wanted = self.ast.text(*digits);
                let file = search(session, &[&format!("store/{wanted}.fe")], root)?;
                let hash = Sha256::digest(&session.sources[file].raw);
                let actual: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();
                if actual.eq_ignore_ascii_case(wanted) {
                    return Ok(file);
                }
                let error = Diagnostic::error(span, "the file in the store does not have this hash");
                Err(session.error(error.help(format!("its SHA-256 is {actual}"))))
            }
        }
    }
}
