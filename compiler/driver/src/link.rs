//! Joins modules into one, and finds each foreign function: in another file, else among those that
//! the embedder supplies, else in the run-time library.

use std::path::PathBuf;

use cranelift_entity::EntityRef;
use riftvm_bytecode::{FuncId, Function, FunctionFlags, Module};
use riftvm_front::{Diagnostic, Reported, Session, Span};
use riftvm_ir::symbols;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::adapt;

/// What one file compiled to.
pub struct Unit {
    pub module: Module,
    pub path: PathBuf,
    /// Bytecode declares its imports on purpose, so one that nothing defines is left to the embedder.
    pub is_bytecode: bool,
    /// Its language cannot name a narrow integer, so its imports are adapted to their definitions.
    pub has_only_wide_integers: bool,
}

/// Reports what keeps the files from fitting together, without asking that they be a whole program.
pub fn check(session: &mut Session<'_>, units: Vec<Unit>) {
    let mut linker = Linker::new(session);
    linker.join(units);
    linker.resolve_between_files();
}

pub fn link(
    session: &mut Session<'_>,
    units: Vec<Unit>,
    host_functions: &[String],
    is_library: bool,
) -> Result<Module, Reported> {
    let mut for_host: FxHashSet<String> = host_functions.iter().cloned().collect();
    let declared = units.iter().filter(|unit| unit.is_bytecode).flat_map(|unit| unit.module.functions.values());
    let unknown =
        declared.filter(|function| function.is_import() && riftvm_stdlib::runtime_file(&function.name).is_none());
    for_host.extend(unknown.map(|function| function.name.clone()));

    let mut linker = Linker::new(session);
    linker.join(units);
    if is_library {
        let public =
            linker.module.functions.values_mut().filter(|function| function.flags.contains(FunctionFlags::PUBLIC));
        public.for_each(|function| function.flags |= FunctionFlags::EXPORT);
    } else if linker.module.roots().next().is_none() {
        let error = Diagnostic::error(None, "none of these files has a `main`");
        linker
            .session
            .error(error.help("a .rasm file says `entry @name`; `--lib` builds a module that only exports functions"));
    }
    linker.resolve_between_files();
    linker.session.status()?;
    symbols::prune(&mut linker.module);
    linker.resolve_in_runtime(&for_host)?;

    let mut module = linker.module;
    symbols::prune(&mut module);
    module.functions.values_mut().for_each(|function| function.flags.remove(FunctionFlags::PUBLIC));
    module.make_names_unique();
    Ok(module)
}

struct Linker<'s, 'a> {
    session: &'s mut Session<'a>,
    module: Module,
    adaptable: FxHashSet<FuncId>,
    public_names: Vec<String>,
}

impl<'s, 'a> Linker<'s, 'a> {
    fn new(session: &'s mut Session<'a>) -> Self {
        Linker { session, module: Module::default(), adaptable: FxHashSet::default(), public_names: Vec::new() }
    }

    fn join(&mut self, units: Vec<Unit>) {
        for Unit { module, path, has_only_wide_integers, .. } in units {
            let ids = (self.module.functions.len()..).take(module.functions.len()).map(FuncId::new);
            self.adaptable.extend(ids.filter(|_| has_only_wide_integers));
            if let Some((first, second)) =
                self.module.chip.as_ref().zip(module.chip.as_ref()).filter(|(first, second)| first != second)
            {
                let message =
                    format!("`{}` is for the {second}, but an earlier file is for the {first}", path.display());
                self.session.error(Diagnostic::error(None, message));
            }
            self.module.chip = self.module.chip.take().or_else(|| module.chip.clone());
            self.module.origin = self.module.origin.or(module.origin);
            match (symbols::append(&mut self.module, module), self.module.entry) {
                (Some(second), Some(first)) => {
                    self.conflict("two files have a `main`".into(), second, first, "the first is here")
                }
                (entry, first) => self.module.entry = first.or(entry),
            }
        }
    }

    /// Also merges the imports of one name that remain.
    fn resolve_between_files(&mut self) {
        let mut definitions: FxHashMap<String, Vec<FuncId>> = FxHashMap::default();
        let is_public = |function: &Function| function.flags.intersects(FunctionFlags::PUBLIC | FunctionFlags::EXPORT);
        for (id, function) in
            self.module.functions.iter().filter(|(_, function)| is_public(function) && !function.is_import())
        {
            definitions.entry(function.name.clone()).or_default().push(id);
        }
        let mut found = FxHashMap::default();
        for import in self.imports() {
            let Function { name, signature, .. } = self.module.functions[import].clone();
            match definitions.get(adapt::plain_name(&name)).map(Vec::as_slice) {
                Some(&[only]) if self.module.functions[only].signature == signature => _ = found.insert(import, only),
                Some(&[only])
                    if self.adaptable.contains(&import) && adapt::forward(&mut self.module, import, only).is_some() => {
                }
                Some(&[only]) => self.mismatch(import, only),
                Some(&[first, second, ..]) => self.conflict(
                    format!("two files define `{name}`, which is imported"),
                    second,
                    first,
                    "the first is here",
                ),
                _ => {}
            }
        }
        symbols::redirect(&mut self.module, |id| found.get(&id).copied().unwrap_or(id));
        self.public_names = definitions.into_keys().collect();
    }

    fn resolve_in_runtime(&mut self, for_host: &FxHashSet<String>) -> Result<(), Reported> {
        let first_of_runtime = self.module.functions.next_key();
        let mut definitions: FxHashMap<String, FuncId> = FxHashMap::default();
        let mut host_imports: FxHashMap<String, FuncId> = FxHashMap::default();
        let mut found = FxHashMap::default();
        let mut pending = self.imports();
        pending.reverse();
        while let Some(import) = pending.pop() {
            let name = adapt::plain_name(&self.module.functions[import].name).to_owned();
            let is_users = import < first_of_runtime;
            let definition = if is_users && for_host.contains(&name) {
                self.module.functions[import].name.clone_from(&name);
                *host_imports.entry(name.clone()).or_insert(import)
            } else if let Some(&known) = definitions.get(&name) {
                known
            } else if riftvm_stdlib::runtime_file(&name).is_some() {
                let start = self.module.functions.next_key();
                symbols::append(&mut self.module, Module::clone(&*self.session.runtime(&name)?));
                for (id, function) in self.module.functions.iter_mut().skip(start.as_u32() as usize) {
                    if function.is_import() {
                        pending.push(id);
                    } else if function.flags.contains(FunctionFlags::PUBLIC) && !function.name.starts_with('_') {
                        definitions.insert(function.name.clone(), id);
                    }
                }
                definitions[&name]
            } else {
                self.unknown(import, &name);
                continue;
            };
            let is_exact = self.module.functions[import].signature == self.module.functions[definition].signature;
            let may_adapt = is_users && definition >= first_of_runtime;
            if is_exact && !(may_adapt && adapt::needs_packing(&self.module.functions[import])) {
                found.insert(import, definition);
            } else if !may_adapt || adapt::forward(&mut self.module, import, definition).is_none() {
                self.mismatch(import, definition);
            }
        }
        symbols::redirect(&mut self.module, |id| found.get(&id).copied().unwrap_or(id));
        self.session.status()
    }

    fn imports(&self) -> Vec<FuncId> {
        self.module.functions.iter().filter(|(_, function)| function.is_import()).map(|(id, _)| id).collect()
    }

    fn unknown(&mut self, import: FuncId, name: &str) {
        let error = Diagnostic::error(self.span(import), format!("nothing defines the foreign function `{name}`"));
        let error = error.suggest(
            name,
            self.public_names
                .iter()
                .map(String::as_str)
                .chain(riftvm_stdlib::runtime_functions().map(|(name, _)| name)),
        );
        let help = format!(
            "give `riftvm build` the file that does as well, or pass `--import {name}` if an embedder will supply it"
        );
        self.session.error(error.help(help));
    }

    fn mismatch(&mut self, import: FuncId, definition: FuncId) {
        let (wanted, found) = (&self.module.functions[import], &self.module.functions[definition]);
        let message =
            format!("`{}` is declared here as {}, but it is {}", found.name, wanted.signature, found.signature);
        self.conflict(message, import, definition, "it is defined here");
    }

    fn conflict(&mut self, message: String, function: FuncId, other: FuncId, label: &str) {
        let mut error = Diagnostic::error(self.span(function), message);
        error.related.extend(self.span(other).map(|span| (span, label.to_owned())));
        self.session.error(error);
    }

    fn span(&self, function: FuncId) -> Option<Span> {
        let position = self.module.lines.get(self.module.functions[function].loc)?;
        self.session.sources.find(&self.module.lines.names[position.file], position.line, position.column)
    }
}
