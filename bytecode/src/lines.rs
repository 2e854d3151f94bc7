//! The strippable table that maps instructions to source lines.

use std::fmt;

use cranelift_entity::{PrimaryMap, entity_impl};

/// A place in the source, as an index into the [`LineTable`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug, Default)]
pub struct Loc(pub u32);

impl Loc {
    pub const NONE: Loc = Loc(0);
}

/// The name of a file or of a function in the [`LineTable`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(u32);
entity_impl!(Name, "name");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub file: Name,
    /// The function in whose source the place lies.
    pub function: Name,
    pub line: u32,
    pub column: u32,
    /// The call that was replaced by this code. It comes earlier in the table.
    pub inlined_at: Loc,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineTable {
    pub names: PrimaryMap<Name, String>,
    /// `Loc(n)` is entry `n - 1`.
    pub positions: Vec<Position>,
}

impl LineTable {
    pub fn push(&mut self, position: Position) -> Loc {
        self.positions.push(position);
        Loc(self.positions.len() as u32)
    }

    pub fn get(&self, loc: Loc) -> Option<&Position> {
        self.positions.get((loc.0 as usize).checked_sub(1)?)
    }

    /// The place itself, then each call that it was inlined into.
    pub fn frames(&self, loc: Loc) -> impl Iterator<Item = &Position> {
        std::iter::successors(self.get(loc), |position| self.get(position.inlined_at))
    }

    /// `file:line:column`
    pub fn describe(&self, position: &Position) -> impl fmt::Display {
        format!("{}:{}:{}", self.names[position.file].escape_debug(), position.line, position.column)
    }
}
