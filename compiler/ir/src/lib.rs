//! The SSA form of riftvm bytecode.
//!
//! It has the bytecode's own instructions, with these further rules:
//! - each register is written once, by a parameter, a [`Phi`] or an instruction that dominates its uses;
//! - there is no `copy` and no `load_s`, and every change of width is a conversion of its own;
//! - an address is `[base + offset]`, or `[symbol + index]`; `base` and `index` may be any integers.

mod construct;
mod destruct;
mod ssa;
pub mod symbols;

pub use ssa::{Phi, Ssa};
