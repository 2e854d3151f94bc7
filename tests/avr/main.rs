//! The AVR back end, tested on a simulator.

mod arithmetic;
mod chip;
mod chips;
mod command;
mod flash;
mod languages;
mod mistakes;
mod random;
mod simulator;
