//! Runs riftvm bytecode in a sandbox: memory, interpreters, tiering and host services.
//!
//! A [`Program`] is a verified module with its layout and its compiled code, which threads share.
//! An [`Instance`] is one run of it, with memory and streams of its own.

mod callee;
mod config;
mod heap;
mod host;
mod instance;
mod layout;
mod memory;
#[cfg(native)]
mod native;
mod portable;
mod prepare;
mod program;
mod trap;

pub use config::{Config, Engine, Sandbox};
pub use heap::HeapStats;
pub use host::chip::first_unmodelled_use;
pub use instance::{HostFunction, Instance, StartError};
pub use program::{Program, Promotion};
pub use trap::{Frame, Location, Stop, Trap, TrapKind};
