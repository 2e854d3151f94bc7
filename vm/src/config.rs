//! How a program is run, and what an instance of it may use.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

/// What executes the bytecode. All engines give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Interprets, and compiles what gets hot on another thread.
    #[default]
    Auto,
    /// Only interprets.
    Interp,
    /// Compiles everything before it runs.
    Jit,
    /// The plain interpreter, which needs no generated code and no signal handler. The others
    /// become this one where they are not available.
    Portable,
}

#[derive(Clone, Debug, Default)]
pub struct Config {
    pub engine: Engine,
    /// Count the heap's live bytes, at a small cost to each allocation.
    pub track_heap: bool,
    /// Compile a function after exactly this many calls and loop passes, and wait for the code.
    /// That makes the moment of promotion repeatable.
    pub promote_after: Option<u32>,
    /// Compile with SSE2 alone, whatever the processor has.
    pub baseline_instructions: bool,
    /// Is told the address, size and name of each function that is compiled.
    pub on_compiled: Option<fn(usize, usize, &str)>,
}

/// All that a guest can reach. By default that is nothing.
pub struct Sandbox {
    /// The program's name, then its arguments.
    pub args: Vec<Vec<u8>>,
    /// Entries of the form `NAME=value`.
    pub env: Vec<Vec<u8>>,
    /// Directories in which it may read and write.
    pub dirs: Vec<PathBuf>,
    pub stdin: Box<dyn Read + Send>,
    pub stdout: Box<dyn Write + Send>,
    pub stderr: Box<dyn Write + Send>,
    /// Send standard output on at each line end, as a terminal needs.
    pub flush_lines: bool,
    /// Say once, on `stderr`, which flag would allow a refused access.
    pub explain_refusals: bool,
    /// Bytes of data, heap and stacks together.
    pub max_memory: Option<u64>,
    /// The longest that one call from the host may take.
    pub timeout: Option<Duration>,
}

impl Default for Sandbox {
    fn default() -> Self {
        Sandbox {
            args: Vec::new(),
            env: Vec::new(),
            dirs: Vec::new(),
            stdin: Box::new(io::empty()),
            stdout: Box::new(io::sink()),
            stderr: Box::new(io::sink()),
            flush_lines: false,
            explain_refusals: false,
            max_memory: None,
            timeout: None,
        }
    }
}
