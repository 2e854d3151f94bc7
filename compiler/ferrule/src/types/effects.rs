//! Effects and capabilities. Neither exists at run time.

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use riftvm_front::Span;

pub type Effects = BTreeSet<Effect>;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Effect {
    Known(&'static str),
    /// Whatever effects the argument for a function parameter has. The span is where it is introduced.
    Variable(Span, Rc<str>),
}

impl Effect {
    pub const NAMES: [&str; 10] = ["io", "fs", "net", "time", "rng", "alloc", "atomics", "simd", "cpu", "ffi"];

    pub fn named(name: &str) -> Option<Effect> {
        Effect::NAMES.into_iter().find(|&known| known == name).map(Effect::Known)
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Effect::Known(name) => out.write_str(name),
            Effect::Variable(_, name) => write!(out, "...{name}"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Capability {
    pub name: &'static str,
    effect: &'static str,
    /// The library module that has its methods.
    pub methods: Option<&'static str>,
}

impl Capability {
    pub const IO: Capability = Capability { name: "Io", effect: "io", methods: Some("capabilities/io") };
    pub const ALL: [Capability; 5] = [
        Capability::IO,
        Capability { name: "Fs", effect: "fs", methods: Some("capabilities/fs") },
        Capability { name: "Net", effect: "net", methods: None },
        Capability { name: "Clock", effect: "time", methods: Some("capabilities/clock") },
        Capability { name: "Rng", effect: "rng", methods: Some("capabilities/rng") },
    ];

    pub fn effect(self) -> Effect {
        Effect::Known(self.effect)
    }
}
