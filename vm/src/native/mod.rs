//! The engines for x86-64 Linux: the threaded interpreter and the JIT. They follow one calling
//! convention and share one stack, apart from the host's, so either can call the other.

mod arena;
mod context;
mod mapping;
mod offsets;
mod run;
mod signals;
mod threaded;
mod tiers;
mod unwind;

pub use context::Space;
pub use run::call;
pub use signals::install as install_signal_handlers;
pub use tiers::{Tiered, Tiers};
