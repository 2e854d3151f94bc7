//! Reads a program and its imports into one flat list of items, for the chip that it targets.

use std::path::Path;

use riftvm_bytecode::chip::{Chip, UnknownChip};
use riftvm_front::{Diagnostic, FileId, Import, Reported, Session, Span};
use rustc_hash::FxHashSet;

use crate::ast::{Ast, Const, Function, Item, Name, Setting, Symbol};
use crate::parse::parse;

/// A whole program. Its items are in source order, with an import's where the import stands.
pub struct Unit {
    pub ast: Ast,
    pub entry: FileId,
    pub target: Symbol,
    pub chip: Chip,
    pub items: Items,
}

#[derive(Default)]
pub struct Items {
    pub boot: Option<Setting>,
    pub consts: Vec<Const>,
    pub functions: Vec<Function>,
}

pub fn load(session: &mut Session<'_>, entry: FileId) -> Result<Unit, Reported> {
    let (ast, items, seen) = Default::default();
    let mut loader = Loader { session, entry, ast, items, seen, target: None };
    loader.file(entry)?;
    let Loader { session, ast, items, target, .. } = loader;
    let Some(target) = target else {
        let start = Span::start_of(entry);
        let error = Diagnostic::error(start, "the program does not say which chip it is for");
        return Err(session.error(error.fix("start it with, say, `target atmega328p`", start, "target atmega328p\n")));
    };
    let chip = Chip::named(&ast[target.symbol]).map_err(|unknown| {
        let error = Diagnostic::error(target.span, unknown.to_string());
        let error = match unknown {
            UnknownChip::Name { name } => error.suggest(&name, Chip::names()),
            UnknownChip::Family { .. } => error,
        };
        session.error(error.help("`riftvm devices` lists the chips"))
    })?;
    Ok(Unit { ast, entry, target: target.symbol, chip, items })
}

struct Loader<'s, 'l> {
    session: &'s mut Session<'l>,
    entry: FileId,
    ast: Ast,
    items: Items,
    seen: FxHashSet<FileId>,
    target: Option<Name>,
}

impl Loader<'_, '_> {
    fn file(&mut self, file: FileId) -> Result<(), Reported> {
        if !self.seen.insert(file) {
            return Ok(());
        }
        let items = parse(self.session, &mut self.ast, file)?;
        self.items(items)
    }

    /// Goes on after an error, so that all the files that are missing or malformed are reported.
    fn items(&mut self, items: Vec<Item>) -> Result<(), Reported> {
        let outcomes: Vec<_> = items.into_iter().map(|item| self.item(item)).collect();
        outcomes.into_iter().collect()
    }

    fn item(&mut self, item: Item) -> Result<(), Reported> {
        match item {
            Item::Target(name) => self.set_target(name)?,
            Item::Import(name) => self.import(name)?,
            Item::Boot(address) => self.items.boot = Some(address),
            Item::Const(constant) => self.items.consts.push(constant),
            Item::Function(function) => self.items.functions.push(function),
            Item::ForTarget(name, items) => match self.target {
                Some(target) if target.symbol == name.symbol => self.items(items)?,
                Some(_) => {}
                None => {
                    let error = Diagnostic::error(name.span, "the target is tested before it is set");
                    return Err(self.session.error(error.help("put `target NAME` first in the program")));
                }
            },
        }
        Ok(())
    }

    fn set_target(&mut self, name: Name) -> Result<(), Reported> {
        let first = *self.target.get_or_insert(name);
        if first.symbol == name.symbol {
            return Ok(());
        }
        let error = Diagnostic::error(name.span, format!("the target is already `{}`", &self.ast[first.symbol]));
        Err(self.session.error(error.related(first.span, "set here")))
    }

    /// Looks in the working directory, then beside the entry file, then in the library.
    fn import(&mut self, name: Name) -> Result<(), Reported> {
        let _level = self.session.descend(name.span)?;
        let path = format!("{}.ik", &self.ast[name.symbol]);
        let beside_entry = self.session.directory_of(self.entry).unwrap_or_default().join(&path);
        let beside_entry = beside_entry.to_string_lossy();
        let names = [&*path, &*beside_entry];
        let import = Import { names: &names, directory: Some(Path::new("")), library: "ik" };
        let file = self.session.import(name.span, import)?;
        self.file(file)
    }
}
