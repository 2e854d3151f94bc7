//! The names of each module: its own, those that it imports, and the prelude's.

use riftvm_front::{Diagnostic, FileId, Session};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checked, Checker};
use crate::ast::{Constant, Domain, Imported, ItemId, ItemKind, Name, TypeExprId, TypeExprKind};
use crate::load::{Modules, STANDARD_MODULES};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Global {
    Item(ItemId),
    Module(FileId),
    Builtin(Builtin),
}

/// The library functions that cannot be written in Ferrule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Format,
    Assert,
    AssertEqual,
    TaskScope,
}

const BUILTINS: [(&str, &str, Builtin); 4] = [
    ("text", "format", Builtin::Format),
    ("prelude", "assert", Builtin::Assert),
    ("prelude", "assert_eq", Builtin::AssertEqual),
    ("task", "scope", Builtin::TaskScope),
];

#[derive(Clone, Copy)]
struct Entry<'a> {
    target: Target<'a>,
    is_public: bool,
    declared: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target<'a> {
    Here(Global),
    Member(FileId, &'a str),
}

enum Missing {
    Unknown,
    Private(Option<Name>),
}

pub struct Namespaces<'a> {
    modules: &'a Modules,
    entries: FxHashMap<(FileId, &'a str), Entry<'a>>,
    /// The unions that have a variant of a name, and the errors that are so called.
    variants: FxHashMap<(FileId, &'a str), Vec<ItemId>>,
    /// The errors that domains declare in place, which can be imported like any other.
    domain_errors: FxHashMap<(FileId, &'a str), ItemId>,
    /// The domain of each such error.
    pub domains: FxHashMap<ItemId, ItemId>,
    /// The constants `T.name`, by name.
    pub associated: FxHashMap<&'a str, Vec<ItemId>>,
}

impl<'a> Namespaces<'a> {
    pub fn build(session: &mut Session<'_>, modules: &'a Modules) -> Checked<Self> {
        let (entries, variants, domain_errors, domains, associated) = Default::default();
        let mut names = Namespaces { modules, entries, variants, domain_errors, domains, associated };
        for (module, name, builtin) in BUILTINS {
            let entry = Entry { target: Target::Here(Global::Builtin(builtin)), is_public: true, declared: None };
            names.entries.insert((modules.library[module], name), entry);
        }
        let declared: Vec<Vec<Name>> = modules.order.iter().map(|&file| names.declare_all(session, file)).collect();
        for &name in declared.iter().flatten() {
            if let Some(Global::Item(item)) = names.own(name.file, modules.ast.text(name)) {
                names.add_variants(name.file, item);
            }
        }
        for import in modules.order.iter().flat_map(|file| &modules.files[file].imports) {
            let Imported::Members(members) = &import.binds else { continue };
            for error in
                members.iter().filter_map(|&(member, _)| names.member(modules.targets[&import.span], member).err())
            {
                session.error(*error);
            }
        }
        session.status().map(|()| names)
    }

    /// Enters a module's imports and items, and gives their names.
    fn declare_all(&mut self, session: &mut Session<'_>, file: FileId) -> Vec<Name> {
        let (modules, ast) = (self.modules, &self.modules.ast);
        let mut declared = Vec::new();
        for import in &modules.files[&file].imports {
            let module = modules.targets[&import.span];
            match &import.binds {
                Imported::Module(name) => {
                    declared.extend(name.map(|name| (name, Target::Here(Global::Module(module)), import.is_public)));
                }
                Imported::Members(members) => declared.extend(
                    members
                        .iter()
                        .map(|&(member, alias)| (alias, Target::Member(module, ast.text(member)), import.is_public)),
                ),
            }
        }
        for &id in &modules.files[&file].items {
            let (name, target) = (ast.items[id].name, Target::Here(Global::Item(id)));
            match &ast.items[id].kind {
                ItemKind::Constant(Constant { owner: Some(_), .. }) => {
                    self.associated.entry(ast.text(name)).or_default().push(id)
                }
                ItemKind::Test { .. } => {}
                ItemKind::Domain(Domain::Inline(errors)) => {
                    self.domains.extend(errors.iter().map(|&error| (error, id)));
                    self.domain_errors
                        .extend(errors.iter().map(|&error| ((file, ast.text(ast.items[error].name)), error)));
                    declared.push((name, target, true));
                }
                ItemKind::Function(function) => declared.push((name, target, function.modifiers.is_public)),
                _ => declared.push((name, target, true)),
            }
        }
        for &(name, target, is_public) in &declared {
            let entry = Entry { target, is_public, declared: Some(name) };
            let first = self.entries.entry((file, ast.text(name))).or_insert(entry);
            first.is_public |= is_public;
            if let Some(earlier) = first.declared.filter(|_| first.target != target) {
                let error = Diagnostic::error(name, format!("`{}` is declared twice in this module", ast.text(name)));
                session.error(error.related(earlier, "it is also declared here"));
            }
        }
        declared.into_iter().map(|(name, ..)| name).collect()
    }

    /// A union brings its variants into scope, and a domain its errors.
    fn add_variants(&mut self, file: FileId, item: ItemId) {
        let ast = &self.modules.ast;
        let (mut pending, mut seen) = (vec![item], FxHashSet::default());
        while let Some(item) = pending.pop() {
            let mut add = |name: Name| {
                let owners = self.variants.entry((file, ast.text(name))).or_default();
                if !owners.contains(&item) {
                    owners.push(item);
                }
            };
            match &ast.items[item].kind {
                _ if !seen.insert(item) => {}
                ItemKind::Error(_) => add(ast.items[item].name),
                ItemKind::Domain(Domain::Inline(errors)) => pending.extend(errors),
                ItemKind::Domain(Domain::Union(body)) | ItemKind::Type { body, .. } => match &ast.types[*body].kind {
                    TypeExprKind::Union(variants) => variants.iter().for_each(|variant| add(variant.name)),
                    TypeExprKind::Errors(sets) => pending.extend(sets.iter().filter_map(|&set| self.item_named(set))),
                    _ => pending.extend(self.item_named(*body)),
                },
                _ => {}
            }
        }
    }

    fn item_named(&self, ty: TypeExprId) -> Option<ItemId> {
        let ast = &self.modules.ast;
        let TypeExprKind::Named(path, _) = &ast.types[ty].kind else { return None };
        let step = |global: Global, &name: &Name| match global {
            Global::Module(module) => self.export(module, ast.text(name)).ok(),
            _ => None,
        };
        match path[1..].iter().try_fold(self.own(path[0].file, ast.text(path[0]))?, step)? {
            Global::Item(item) => Some(item),
            _ => None,
        }
    }

    fn own(&self, file: FileId, name: &'a str) -> Option<Global> {
        match self.entries.get(&(file, name))?.target {
            Target::Here(global) => Some(global),
            Target::Member(module, member) => self.export(module, member).ok(),
        }
    }

    fn export(&self, mut module: FileId, mut name: &'a str) -> Result<Global, Missing> {
        // A longer chain of re-exports is a cycle.
        for _ in 0..=self.entries.len() {
            let Some(entry) = self.entries.get(&(module, name)) else {
                return self
                    .domain_errors
                    .get(&(module, name))
                    .map(|&error| Global::Item(error))
                    .ok_or(Missing::Unknown);
            };
            (module, name) = match entry.target {
                _ if !entry.is_public => return Err(Missing::Private(entry.declared)),
                Target::Here(global) => return Ok(global),
                Target::Member(module, member) => (module, member),
            };
        }
        Err(Missing::Unknown)
    }

    /// What a name means at the top level of its file.
    pub fn global(&self, name: Name) -> Option<Global> {
        let (text, library) = (self.modules.ast.text(name), &self.modules.library);
        let standard = || STANDARD_MODULES.contains(&text).then(|| Global::Module(library[text]));
        self.own(name.file, text).or_else(|| self.export(library["prelude"], text).ok()).or_else(standard)
    }

    /// Whether the module itself declares or imports the name.
    pub fn declares(&self, file: FileId, name: &'a str) -> bool {
        self.entries.contains_key(&(file, name))
    }

    pub fn item(&self, file: FileId, name: &'a str) -> Option<ItemId> {
        if let Global::Item(item) = self.own(file, name)? { Some(item) } else { None }
    }

    /// `module.name`
    pub fn member(&self, module: FileId, name: Name) -> Result<Global, Box<Diagnostic>> {
        let text = self.modules.ast.text(name);
        self.export(module, text).map_err(|missing| match missing {
            Missing::Private(Some(declared)) => Diagnostic::error(name, format!("`{text}` is private to its module"))
                .related(declared, "declared here; write `pub` to let other modules use it")
                .into(),
            _ => Diagnostic::error(name, format!("the module has no `{text}`"))
                .suggest(text, self.exports(module))
                .into(),
        })
    }

    pub fn exports(&self, module: FileId) -> impl Iterator<Item = &'a str> {
        self.entries
            .iter()
            .filter(move |((file, _), entry)| *file == module && entry.is_public)
            .map(|((_, name), _)| *name)
    }

    pub fn variants(&self, file: FileId, name: &'a str) -> &[ItemId] {
        self.variants.get(&(file, name)).map_or(&[], Vec::as_slice)
    }

    /// The unions and errors that a variant's name may mean in its file.
    pub fn variants_in_scope(&self, name: Name) -> &[ItemId] {
        let text = self.modules.ast.text(name);
        match self.variants(name.file, text) {
            [] => self.variants(self.modules.library["prelude"], text),
            own => own,
        }
    }

    /// For suggestions, and so in no order.
    pub fn all_in_scope(&self, file: FileId) -> Vec<&'a str> {
        let own =
            self.entries.keys().chain(self.variants.keys()).filter(|(owner, _)| *owner == file).map(|&(_, name)| name);
        own.chain(self.exports(self.modules.library["prelude"])).chain(STANDARD_MODULES).collect()
    }
}

impl Checker<'_, '_> {
    pub(super) fn library_item(&self, module: &str, name: &'static str) -> ItemId {
        self.namespaces.item(self.modules.library[module], name).expect("the library has what the compiler calls")
    }

    pub(super) fn module_member(&mut self, module: FileId, name: Name) -> Checked<Global> {
        self.namespaces.member(module, name).or_else(|error| self.report(*error))
    }

    /// What `a.b.c` names, where all but the last are modules. `None` if it is one unknown name.
    pub(super) fn global_path(&mut self, path: &[Name]) -> Checked<Option<Global>> {
        let mut global = self.namespaces.global(path[0]);
        for pair in path.windows(2) {
            let Some(Global::Module(module)) = global else {
                return self.fail(pair[0], format!("there is no module `{}`", self.text(pair[0])));
            };
            global = Some(self.module_member(module, pair[1])?);
        }
        Ok(global)
    }
}
