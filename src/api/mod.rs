//! The embedding API. All that is public here is a promise; the crates below it make none.

pub mod compiler;
pub mod error;
pub mod instance;
pub mod module;
pub mod sandbox;
pub mod values;
