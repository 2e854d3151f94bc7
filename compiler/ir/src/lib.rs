//! The SSA form of riftvm bytecode.
