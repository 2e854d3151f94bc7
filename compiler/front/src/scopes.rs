//! Nested scopes of names.

use std::borrow::Borrow;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Maps names to what they mean. Every operation takes constant time, however deep the nesting.
pub struct Scopes<Name, Meaning> {
    /// The innermost binding of each name, as an index into `bindings`.
    visible: FxHashMap<Name, usize>,
    bindings: Vec<Binding<Name, Meaning>>,
    scope_starts: Vec<usize>,
}

struct Binding<Name, Meaning> {
    name: Name,
    meaning: Meaning,
    hides: Option<usize>,
}

impl<Name, Meaning> Default for Scopes<Name, Meaning> {
    fn default() -> Self {
        Scopes { visible: FxHashMap::default(), bindings: Vec::new(), scope_starts: Vec::new() }
    }
}

impl<Name: Clone + Eq + Hash, Meaning> Scopes<Name, Meaning> {
    pub fn enter(&mut self) {
        self.scope_starts.push(self.bindings.len());
    }

    /// Ends the innermost scope, and gives its bindings, the last declared first.
    pub fn leave(&mut self) -> Vec<(Name, Meaning)> {
        let start = self.scope_starts.pop().unwrap_or(0);
        let unbind = |Binding { name, meaning, hides }: Binding<Name, Meaning>| {
            match hides {
                Some(outer) => self.visible.insert(name.clone(), outer),
                None => self.visible.remove(&name),
            };
            (name, meaning)
        };
        self.bindings.drain(start..).rev().map(unbind).collect()
    }

    /// Binds a name in the innermost scope, hiding any earlier meaning.
    pub fn declare(&mut self, name: Name, meaning: Meaning) {
        let hides = self.visible.insert(name.clone(), self.bindings.len());
        self.bindings.push(Binding { name, meaning, hides });
    }

    pub fn get<Key: Eq + Hash + ?Sized>(&self, name: &Key) -> Option<&Meaning>
    where
        Name: Borrow<Key>,
    {
        self.visible.get(name).map(|&index| &self.bindings[index].meaning)
    }

    pub fn get_mut<Key: Eq + Hash + ?Sized>(&mut self, name: &Key) -> Option<&mut Meaning>
    where
        Name: Borrow<Key>,
    {
        self.visible.get(name).map(|&index| &mut self.bindings[index].meaning)
    }

    /// The meaning of a name, if the innermost scope gave it.
    pub fn get_innermost<Key: Eq + Hash + ?Sized>(&self, name: &Key) -> Option<&Meaning>
    where
        Name: Borrow<Key>,
    {
        let start = self.scope_starts.last().copied().unwrap_or(0);
        self.visible.get(name).filter(|&&index| index >= start).map(|&index| &self.bindings[index].meaning)
    }

    /// Every name in scope, outermost first.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.bindings.iter().map(|binding| &binding.name)
    }
}
