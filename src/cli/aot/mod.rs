//! `riftvm aot` and `riftvm devices`.

use super::{Done, Failure};

#[derive(clap::Args)]
pub struct Aot {}

impl Aot {
    pub fn execute(self) -> Done {
        Err(Failure::USAGE.because("the AVR back end is not part of this build yet"))
    }
}

pub fn devices() -> Done {
    Aot {}.execute()
}
