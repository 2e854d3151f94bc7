//! Monomorphisation: each instance of a generic is made once, and their number is bounded.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::{Diagnostic, Span, limits};

/// The instances asked for so far, and a queue of those whose bodies are still to be compiled.
///
/// A `Key` is a definition with its type arguments; a plain function is one with none.
pub struct Instances<Key, Instance> {
    known: FxHashMap<Key, Instance>,
    pending: VecDeque<(Key, Instance, usize)>,
    /// How many generic instances led to the one being compiled.
    depth: usize,
    generic_count: usize,
}

impl<Key, Instance> Default for Instances<Key, Instance> {
    fn default() -> Self {
        Instances { known: FxHashMap::default(), pending: VecDeque::new(), depth: 0, generic_count: 0 }
    }
}

impl<Key: Clone + Eq + Hash, Instance: Clone> Instances<Key, Instance> {
    pub fn get(&self, key: &Key) -> Option<&Instance> {
        self.known.get(key)
    }

    /// Queues a definition that is not generic.
    pub fn add(&mut self, key: Key, instance: Instance) {
        self.known.insert(key.clone(), instance.clone());
        self.pending.push_back((key, instance, 0));
    }

    /// Queues an instance of a generic, which the code at `span` asked for.
    pub fn add_generic(&mut self, key: Key, instance: Instance, span: Span) -> Result<(), Box<Diagnostic>> {
        if self.depth >= limits::INSTANCE_DEPTH || self.generic_count >= limits::INSTANCES {
            let (depth, count) = (limits::INSTANCE_DEPTH, limits::INSTANCES);
            let help = format!("a chain of instances may be {depth} long, and a program may have {count}");
            return Err(Diagnostic::error(span, "this generic is instantiated without end").help(help).into());
        }
        self.generic_count += 1;
        self.known.insert(key.clone(), instance.clone());
        // Depth first, so that instances that each ask for several soon reach the limit on a chain.
        self.pending.push_front((key, instance, self.depth + 1));
        Ok(())
    }

    /// The next one whose body is to be compiled.
    pub fn next_pending(&mut self) -> Option<(Key, Instance)> {
        let (key, instance, depth) = self.pending.pop_front()?;
        self.depth = depth;
        Some((key, instance))
    }
}
