//! What can go wrong, as values.

use std::fmt;

use riftvm_compiler::{Severity, Sources};
use riftvm_vm::Stop;

use crate::{Location, Trap, TrapKind};

/// Any failure of this crate.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sources have errors. Their warnings are here too.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Compile(Vec<Diagnostic>),
    /// The bytes are not a whole, valid `.rbc` of a version that this crate reads.
    #[error("cannot load the module: {0}")]
    Load(String),
    /// A function is missing, or has another signature than the one asked for.
    #[error("{0}")]
    Link(String),
    /// The sandbox cannot be set up: a directory will not open, or memory is short.
    #[error("{0}")]
    Start(String),
    /// The guest faulted or reached a limit. The instance can still be used.
    #[error(transparent)]
    Trap(Box<Trap>),
    /// The guest asked to end, with this status, in the middle of a call.
    #[error("the program exited with status {0}")]
    Exit(u8),
}

impl Error {
    /// An error with which a host function stops the guest. It comes back as a trap with this message.
    pub fn trap(message: impl Into<String>) -> Error {
        Error::from_kind(TrapKind::Message(message.into()))
    }

    pub(crate) fn from_kind(kind: TrapKind) -> Error {
        Error::from_stop(kind.into())
    }

    pub(crate) fn from_stop(stop: Stop) -> Error {
        match stop {
            Stop::Exit(status) => Error::Exit(status),
            Stop::Trap(trap) => Error::Trap(trap),
        }
    }

    pub(crate) fn into_stop(self) -> Stop {
        match self {
            Error::Exit(status) => Stop::Exit(status),
            Error::Trap(trap) => Stop::Trap(trap),
            other => TrapKind::Message(other.to_string()).into(),
        }
    }
}

/// An error or a warning of the compiler's. It displays as the `riftvm` command shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// False for a warning.
    pub is_error: bool,
    /// What is wrong, in one line.
    pub message: String,
    /// Where, unless it concerns the program as a whole.
    pub location: Option<Location>,
    /// Advice on mending it.
    pub help: Vec<String>,
    rendered: String,
}

impl Diagnostic {
    pub(crate) fn new(inner: riftvm_compiler::Diagnostic, sources: &Sources) -> Diagnostic {
        let location = inner.span.map(|span| {
            let (line, column) = sources[span.file].line_and_column(span.start);
            Location::new(sources[span.file].name(), line, column)
        });
        let rendered = riftvm_compiler::render_human(&inner, sources, false);
        Diagnostic {
            is_error: inner.severity == Severity::Error,
            message: inner.message,
            location,
            help: inner.help,
            rendered,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.rendered)
    }
}
