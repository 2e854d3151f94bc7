//! Runs riftvm bytecode in a sandbox.
