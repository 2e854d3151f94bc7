#![doc = include_str!("../docs/embedding.md")]
#![warn(missing_docs)]

mod api;

pub use api::compiler::Compiler;
pub use api::error::{Diagnostic, Error};
pub use api::instance::{Caller, Instance};
pub use api::module::{Function, Module};
pub use api::sandbox::{Capture, Sandbox};
pub use api::values::{Value, Values};
pub use riftvm_compiler::{DiskLoader, Loader, Optimisation};
pub use riftvm_vm::{Engine, Frame, Location, Trap, TrapKind};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
