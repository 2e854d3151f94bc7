//! The riftvm optimiser.

use riftvm_bytecode::Module;

/// What the optimiser aims for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Speed,
    Size,
}

pub fn optimise(module: &mut Module, _aim: Aim) {
    riftvm_ir::symbols::prune(module);
}
