//! Compiles riftvm bytecode to AVR machine code.
