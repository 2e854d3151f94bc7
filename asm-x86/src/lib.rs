//! Compiles riftvm bytecode to x86-64 machine code.
