//! What to say of a name that is not in scope.

use riftvm_front::{Diagnostic, FileId};

use super::declare::Kind;
use super::{Checked, Checker};
use crate::ast::Name;
use crate::parse::{HEADERS, header_file};
use crate::typed::NodeId;
use crate::types::TypeId;

/// The files of the standard library.
const MODULES: [&str; 6] = ["std.zig", "syscall.zig", "mem.zig", "math.zig", "rand.zig", "errno.zig"];

impl Checker<'_, '_> {
    /// `name` was looked for among these `kinds`.
    pub fn undeclared(&mut self, name: Name, kinds: &[Kind], message: String) -> Checked<NodeId> {
        if let Some(reported) = self.namespaces[&name.file].gap {
            return Err(reported);
        }
        let error = Diagnostic::error(name, message);
        let error = if self.session.shows_more_errors() { self.explain(error, name, kinds) } else { error };
        self.fail(error)
    }

    fn explain(&mut self, error: Diagnostic, name: Name, kinds: &[Kind]) -> Diagnostic {
        let (text, is_error) = (self.text(name), kinds == [Kind::Error]);
        for file in self.ast.files.iter().filter(|file| !self.session.sources[file.id].is_library) {
            let namespace = &self.namespaces[&file.id];
            for key in kinds.iter().map(|&kind| (kind, text)) {
                let Some(binding) = namespace.names.get(&key).filter(|binding| binding.span.file == file.id) else {
                    continue;
                };
                return if namespace.exports.contains(&key) {
                    error.help(format!("add `import \"{}\";`", self.session.sources[file.id].portable_name))
                } else {
                    error.related(binding.span, "this one is not `pub`")
                };
            }
        }
        if let Some(help) = self.find_in_library(text, is_error) {
            return error.help(help);
        }
        let globals = self.namespaces[&name.file].names.keys().filter(|(kind, _)| kinds.contains(kind));
        let others = self.body.locals.names().copied().chain(TypeId::primitive_names());
        error.suggest(text, globals.map(|&(_, known)| known).chain(others.filter(|_| !is_error)))
    }

    /// How to get `name` from a module or a header, which need not have been parsed.
    fn find_in_library(&mut self, name: &str, is_error: bool) -> Option<String> {
        let module = MODULES.into_iter().find(|module| {
            let file = self.session.library_file(&format!("zig/{module}"));
            self.publishes(file, name, is_error)
        });
        if let Some(module) = module {
            return Some(format!("add `import \"{module}\";`"));
        }
        let header = HEADERS.into_iter().find(|header| {
            let file = header_file(self.session, header);
            self.publishes(file, name, is_error)
        })?;
        Some(format!("add `c_import {{ @c_include(\"{header}\"); }}`"))
    }

    fn publishes(&self, file: Option<FileId>, name: &str, is_error: bool) -> bool {
        let declares = |line: &str| {
            let declaration = line.strip_prefix("pub ").unwrap_or("").trim_start_matches("extern ");
            let mut words = declaration.split([' ', '(', ':', ';']);
            (words.next() == Some("error")) == is_error && words.next() == Some(name)
        };
        file.is_some_and(|file| self.session.sources[file].text.lines().any(declares))
    }
}
