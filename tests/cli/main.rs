//! The `riftvm` command, driven as a user drives it. The programs that it is given are in `guests/`.

mod commands;
mod container;
mod diagnostics;
mod docs;
mod enormous;
mod harness;
mod limits;
mod linking;
mod outputs;
mod reference;
mod sandbox;
mod source_files;
mod stats;
mod traps;
