//! Runs an image on simavr, through `chip.c`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

pub struct Ended {
    pub output: Vec<u8>,
    pub status: u8,
    /// The most bytes that were on the stack.
    pub depth: u32,
}

fn simulator() -> &'static Path {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| {
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(concat!("chip-", env!("CARGO_CRATE_NAME")));
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/avr/chip.c");
        let status = Command::new("cc").args(["-O1", source, "-lsimavr", "-o"]).arg(&program).status();
        assert!(
            status.is_ok_and(|status| status.success()),
            "cannot compile chip.c: sudo apt install gcc libsimavr-dev"
        );
        program
    })
}

/// An error if the program crashed or never ended.
pub fn simulate(chip: &str, hex: &Path, input: impl Into<Stdio>) -> Result<Ended, String> {
    let ran = Command::new(simulator()).arg(chip).arg(hex).stdin(input).output().unwrap();
    let said = String::from_utf8_lossy(&ran.stderr).into_owned();
    if !ran.status.success() {
        return Err(format!("on the {chip}: {}{said}", String::from_utf8_lossy(&ran.stdout)));
    }
    let (status, depth) = said.lines().last().and_then(|line| line.split_once(' ')).unwrap();
    Ok(Ended { output: ran.stdout, status: status.parse().unwrap(), depth: depth.parse().unwrap() })
}
