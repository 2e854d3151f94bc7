//! Evaluation while compiling.
//!
//! A constant is lowered like any other code, into a module that is then thrown away, and run on
//! the [`machine`]. Its arithmetic is that of `riftvm_bytecode::eval` and its library is the real
//! one, so the result is the one that the program would have computed.

mod machine;
mod memory;
mod snapshot;

use std::fmt;

use machine::{Machine, Pause};
use riftvm_front::{Reported, Session, Span};

use crate::lower::{Lowerer, Routine};
use crate::typed::{FunctionId, ImageId, Program};

/// Keeps the functions that earlier evaluations have lowered.
#[derive(Default)]
pub struct Evaluator(Lowerer);

/// One evaluation. Others may start and end while it is stopped.
pub struct Run {
    machine: Machine,
    function: FunctionId,
    /// Where the result goes, once the run has begun.
    result: Option<u64>,
}

pub enum Stop {
    /// It can go on once this function has been given to [`Evaluator::define`].
    Needs(FunctionId),
    Failed {
        fault: Fault,
        place: Option<Span>,
    },
    Reported(Reported),
}

pub enum Fault {
    Trap(String),
    OutOfSteps,
    OutOfMemory,
}

impl From<&str> for Fault {
    fn from(message: &str) -> Fault {
        Fault::Trap(message.to_owned())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Trap(message) => out.write_str(message),
            Fault::OutOfSteps => {
                write!(out, "it has not ended after {} million steps", machine::MOST_STEPS / 1_000_000)
            }
            Fault::OutOfMemory => write!(out, "it needs more than {} MiB of memory", memory::MOST_BYTES >> 20),
        }
    }
}

impl Run {
    /// Of a function without parameters.
    pub fn new(function: FunctionId) -> Run {
        Run { machine: Machine::default(), function, result: None }
    }
}

impl Evaluator {
    pub fn define(&mut self, session: &mut Session<'_>, program: &Program, function: FunctionId) {
        let id = self.0.declare(program, Routine::Function(function), program.functions[function].span);
        if self.0.module.module().functions[id].is_import() {
            self.0.define(session, program, id);
        }
    }

    pub fn resume(&mut self, run: &mut Run, session: &mut Session<'_>, program: &mut Program) -> Result<ImageId, Stop> {
        let (span, ty) = (program.functions[run.function].span, program.functions[run.function].ty.result);
        let failed = |fault: Fault| Stop::Failed { fault, place: None };
        let result = match run.result {
            Some(result) => result,
            None => {
                let entry = self.0.declare(program, Routine::Store(run.function), span);
                self.0.define(session, program, entry);
                let result = run.machine.memory.allocate(program.types.facts(ty).layout.size.into()).map_err(failed)?;
                run.machine.start(&self.0.module.module(), entry, result).map_err(failed)?;
                *run.result.insert(result)
            }
        };
        loop {
            let outcome = run.machine.run(&self.0.module.module());
            match outcome {
                Ok(()) => return snapshot::take(&run.machine, &self.0, program, result, ty).map_err(failed),
                Err(Pause::Fault(fault)) => {
                    let places = run.machine.backtrace(&self.0.module.module());
                    let mut places = places.into_iter().filter_map(|loc| self.0.module.span(loc));
                    return Err(Stop::Failed {
                        fault,
                        place: places.find(|place| !session.sources[place.file].is_library),
                    });
                }
                Err(Pause::Undefined(callee, name)) => match self.0.routine(callee.id).filter(|_| callee.is_own()) {
                    Some(Routine::Function(function)) => return Err(Stop::Needs(function)),
                    Some(_) => self.0.define(session, program, callee.id),
                    None => run.machine.link(callee, &name, session.runtime(&name).map_err(Stop::Reported)?),
                },
            }
        }
    }
}
