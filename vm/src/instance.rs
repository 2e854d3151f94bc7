//! One run of a program: its memory, heap and streams.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use riftvm_bytecode::{FuncId, Function, limits};
use rustc_hash::FxHashMap;

use crate::heap::{Heap, HeapStats};
use crate::host::Host;
use crate::layout::{PAGE, STACK_POINTER};
use crate::memory::{MOST_BYTES, Memory};
use crate::trap::printable;
use crate::{Engine, Program, Sandbox, Stop, Trap, TrapKind, portable};

/// The arguments of a call, which its results then replace.
pub(crate) type Transfer = [u64; limits::ARGUMENTS + 1];

/// An import. It finds its arguments in the slice, and leaves its results there.
pub type HostFunction = Arc<dyn Fn(&mut Instance, &mut [u64]) -> Result<(), Stop> + Send + Sync>;

/// Why there is no instance.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("nothing supplies the imported function `{}`", printable(.0))]
    MissingImport(String),
    #[error("cannot open the directory `{}`: {error}", path.display())]
    Directory { path: PathBuf, error: io::Error },
    #[error("the program needs {needed} bytes of memory to start, and the limit is {limit}")]
    MemoryLimit { needed: u64, limit: u64 },
    #[error("the system will not give the program its memory; raise the limit of `ulimit -v`")]
    NoMemory,
}

/// The size of each of the two stacks: the guest's slots, and the engine's frames.
const STACK_BYTES: u64 = 64 << 20;
const LEAST_STACK_BYTES: u64 = 64 << 10;
/// Calls from the host within one another. Each takes room on the host's own stack.
const MOST_ENTRIES: u32 = 64;

pub struct Instance {
    pub(crate) program: Arc<Program>,
    pub(crate) memory: Memory,
    pub(crate) heap: Heap,
    pub(crate) host: Host,
    pub(crate) imports: FxHashMap<FuncId, HostFunction>,
    /// Bytes that the engine's frames may still take.
    pub(crate) frame_budget: usize,
    timeout: Option<Duration>,
    /// Calls from the host that are under way.
    pub(crate) entries: u32,
}

impl Instance {
    /// `supply` is asked for each import, and must give a function of that signature.
    pub fn new(
        program: Arc<Program>,
        sandbox: Sandbox,
        mut supply: impl FnMut(&Function) -> Option<HostFunction>,
    ) -> Result<Instance, StartError> {
        let mut imports = FxHashMap::default();
        for (id, import) in program.module().functions.iter().filter(|(_, function)| function.is_import()) {
            imports.insert(id, supply(import).ok_or_else(|| StartError::MissingImport(import.name.clone()))?);
        }

        let layout = &program.layout;
        let allowed = sandbox.max_memory.unwrap_or(u64::MAX);
        let stack = (allowed / 8).clamp(LEAST_STACK_BYTES, STACK_BYTES) as u32 / PAGE * PAGE;
        let heap_start = layout.data_end + stack;
        let needed = u64::from(heap_start - layout.start) + u64::from(stack);
        let spare = allowed.checked_sub(needed).ok_or(StartError::MemoryLimit { needed, limit: allowed })?;
        let limit = spare.saturating_add(heap_start.into()).min(MOST_BYTES.into()) as u32 / PAGE * PAGE;

        // Where 4 GiB of address space cannot be had, the portable interpreter takes over.
        #[cfg(native)]
        let guarded = program.tiers.as_ref().and_then(|_| Memory::guarded(layout.start, limit, stack));
        #[cfg(not(native))]
        let guarded = None;
        let mut memory =
            guarded.or_else(|| Memory::plain(layout.start, heap_start, limit)).ok_or(StartError::NoMemory)?;
        let is_ready = memory.grow_to(heap_start)
            && layout.initialise(program.module(), &mut memory).is_ok()
            && memory.store(STACK_POINTER, 4, heap_start.into()).is_ok();
        if !is_ready {
            return Err(StartError::NoMemory);
        }
        let (timeout, heap) = (sandbox.timeout, Heap::new(heap_start));
        let host = Host::new(sandbox, program.chip.as_ref())?;
        Ok(Instance { program, memory, heap, host, imports, frame_budget: stack as usize, timeout, entries: 0 })
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// The engine that was asked for, unless the portable one had to take over.
    pub fn engine(&self) -> Engine {
        #[cfg(native)]
        if self.memory.space().is_some() {
            return self.program.config.engine;
        }
        Engine::Portable
    }

    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Runs the entry point, if there is one, and gives the exit status.
    pub fn run(&mut self) -> Option<Result<u8, Box<Trap>>> {
        let entry = self.program.module().entry?;
        let has_status = !self.program.module().functions[entry].signature.results.is_empty();
        let mut result = [0];
        Some(match self.call(entry, &mut result) {
            Ok(()) => Ok(if has_status { result[0] as u8 } else { 0 }),
            Err(Stop::Exit(status)) => Ok(status),
            Err(Stop::Trap(trap)) => Err(trap),
        })
    }

    /// Calls a function. `values` holds the bits of its arguments, and then of its results.
    ///
    /// # Panics
    /// If `values` is too short for either.
    pub fn call(&mut self, function: FuncId, values: &mut [u64]) -> Result<(), Stop> {
        let signature = &self.program.module().functions[function].signature;
        assert!(values.len() >= signature.width(), "too few values for {signature}");
        signature.trim_arguments(values);
        if self.entries == MOST_ENTRIES {
            return Err(TrapKind::StackOverflow.into());
        }
        if self.entries == 0 {
            self.host.streams.deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        }
        let entry = Entry::new(self)?;
        let outcome = entry.instance.execute(function, values);
        drop(entry);
        self.program.module().functions[function].signature.trim_results(values);
        // What the program wrote comes before whatever the host says of it.
        let flushed = if self.entries == 0 { self.host.streams.flush() } else { Ok(()) };
        match (outcome, flushed) {
            (Ok(()) | Err(Stop::Exit(_)), Err(failure)) => Err(failure.into()),
            (outcome, _) => outcome,
        }
    }

    fn execute(&mut self, function: FuncId, values: &mut [u64]) -> Result<(), Stop> {
        #[cfg(native)]
        if let Some(bounds) = self.memory.space().map(crate::native::Space::bounds) {
            return crate::native::call(self, bounds, function, values);
        }
        portable::call(self, function, values)
    }

    pub fn read(&self, address: u32, length: u64) -> Result<&[u8], TrapKind> {
        self.memory.bytes(address, length)
    }

    pub fn read_c_string(&self, address: u32) -> Result<&[u8], TrapKind> {
        self.memory.c_string(address)
    }

    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), TrapKind> {
        self.memory.write(address, bytes)
    }

    /// A zeroed block of the guest's heap, or 0.
    pub fn alloc(&mut self, size: u64) -> Result<u32, TrapKind> {
        self.heap.alloc(&mut self.memory, size)
    }

    pub fn free(&mut self, block: u32) -> Result<(), TrapKind> {
        self.heap.free(&mut self.memory, block)
    }

    /// Only if the program was loaded with `track_heap`.
    pub fn heap_stats(&self) -> Option<HeapStats> {
        self.program.config.track_heap.then(|| Heap::stats(&self.memory))
    }
}

/// A call from the host. However it ends, even by a panic, the instance is fit for the next one.
struct Entry<'a> {
    instance: &'a mut Instance,
    stack_pointer: u64,
    frame_budget: usize,
}

impl<'a> Entry<'a> {
    fn new(instance: &'a mut Instance) -> Result<Self, TrapKind> {
        let (stack_pointer, frame_budget) = (instance.memory.load(STACK_POINTER, 4)?, instance.frame_budget);
        instance.entries += 1;
        Ok(Entry { instance, stack_pointer, frame_budget })
    }
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        self.instance.entries -= 1;
        self.instance.frame_budget = self.frame_budget;
        // The control words are always mapped.
        let _ = self.instance.memory.store(STACK_POINTER, 4, self.stack_pointer);
    }
}
