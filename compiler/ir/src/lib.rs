//! The SSA form of riftvm bytecode.

pub mod symbols;
