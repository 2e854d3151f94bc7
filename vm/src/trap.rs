//! The ways in which a guest stops, and where it was.

use std::fmt;

use riftvm_bytecode::{FuncId, Loc, Module};

/// Why a call did not return.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The program asked to end.
    Exit(u8),
    Trap(Box<Trap>),
}

/// Why a program was stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TrapKind {
    /// An access outside the guest's memory.
    #[error("{}", if *.0 < 4096 { format!("access through a null pointer, at address {:#x}", .0) } else { format!("access outside memory, at address {:#x}", .0) })]
    BadAddress(u32),
    /// An integer division or remainder by zero.
    #[error("division by zero")]
    DivisionByZero,
    /// Calls were nested too deeply.
    #[error("stack overflow")]
    StackOverflow,
    /// A value that is not a function of the expected signature was called.
    #[error("indirect call of a value that is not a function of this signature")]
    BadCall,
    /// A block was freed twice, or was never allocated.
    #[error("address {0:#x} was freed, but is not an allocated block")]
    BadFree(u32),
    /// The time limit passed.
    #[error("the time limit was reached")]
    Timeout,
    /// Standard output could not be written.
    #[error("cannot write standard output: {0}")]
    Output(std::io::ErrorKind),
    /// The program, or a host function, gave up with this message.
    #[error("{}", printable(.0))]
    Message(String),
}

impl From<TrapKind> for Stop {
    fn from(kind: TrapKind) -> Stop {
        Stop::Trap(Box::new(Trap { kind, backtrace: Vec::new(), omitted: 0 }))
    }
}

/// A call that was under way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The function's name.
    pub function: String,
    /// Where it was, unless the module was stripped.
    pub location: Option<Location>,
}

/// A place in a source file. It displays as `file:line:column`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Location {
    /// The place with these parts.
    pub fn new(file: impl Into<String>, line: u32, column: u32) -> Location {
        Location { file: file.into(), line, column }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", printable(&self.file), self.line, self.column)
    }
}

/// A fault of the guest's, or a limit that it reached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trap {
    /// The cause.
    pub kind: TrapKind,
    /// The calls under way, innermost first. The middle of a long list is left out.
    pub backtrace: Vec<Frame>,
    omitted: usize,
}

/// How many calls are kept at each end of a long backtrace.
const ENDS: usize = 12;

impl Stop {
    /// Gives a trap its backtrace, unless it has one from a call further in.
    pub(crate) fn with_backtrace<Calls: Iterator<Item = (FuncId, Loc)>>(
        mut self,
        module: &Module,
        calls: impl FnOnce() -> Calls,
    ) -> Stop {
        let Stop::Trap(trap) = &mut self else { return self };
        if !trap.backtrace.is_empty() {
            return self;
        }
        let lines = &module.lines;
        let mut kept = Vec::new();
        for (function, loc) in calls() {
            // In a module with lines, code without any is glue that the user never wrote.
            let unplaced = lines.positions.is_empty().then_some(None);
            for position in lines.frames(loc).map(Some).chain(unplaced) {
                if kept.len() == 2 * ENDS {
                    kept.remove(ENDS);
                    trap.omitted += 1;
                }
                kept.push((function, position));
            }
        }
        trap.backtrace.extend(kept.into_iter().map(|(function, position)| Frame {
            function: position.map_or(&module.functions[function].name, |at| &lines.names[at.function]).clone(),
            location: position.map(|at| Location::new(&lines.names[at.file], at.line, at.column)),
        }));
        self
    }
}

impl fmt::Display for Trap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.kind)?;
        for (index, frame) in self.backtrace.iter().enumerate() {
            if index == ENDS && self.omitted > 0 {
                write!(out, "\n    ... {} more calls", self.omitted)?;
            }
            write!(out, "\n    in {}", printable(&frame.function))?;
            if let Some(location) = &frame.location {
                write!(out, " at {location}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Trap {}

/// A guest's text must not steer the terminal that shows it.
pub(crate) fn printable(text: &str) -> String {
    let shown = |character: char| {
        if character.is_control() { character.escape_default().to_string() } else { character.to_string() }
    };
    text.chars().map(shown).collect()
}
