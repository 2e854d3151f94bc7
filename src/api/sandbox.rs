//! What an instance is given.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use riftvm_bytecode::Signature;
use riftvm_vm::{HostFunction, StartError};

use super::values::signature;
use crate::{Caller, Error, Instance, Module, Values};

/// All that a guest can reach. At first that is nothing: no input, no output, no files.
#[derive(Default)]
#[must_use]
pub struct Sandbox {
    grants: riftvm_vm::Sandbox,
    functions: Vec<(String, Signature, HostFunction)>,
}

impl Sandbox {
    /// A sandbox that grants nothing.
    pub fn new() -> Sandbox {
        Sandbox::default()
    }

    /// Supplies a function that the module imports. It may call back into the guest. An error
    /// stops the guest, and a panic passes through it to whoever called it.
    pub fn function<Params: Values, Results: Values>(
        mut self,
        name: impl Into<String>,
        function: impl Fn(&mut Caller<'_>, Params) -> Result<Results, Error> + Send + Sync + 'static,
    ) -> Self {
        let untyped: HostFunction = Arc::new(move |instance, values| {
            function(&mut Caller(instance), Params::read(values))
                .map(|results| results.write(values))
                .map_err(Error::into_stop)
        });
        self.functions.push((name.into(), signature::<Params, Results>(), untyped));
        self
    }

    /// Adds arguments. The first is the program's name.
    pub fn args(mut self, args: impl IntoIterator<Item: Into<Vec<u8>>>) -> Self {
        self.grants.args.extend(args.into_iter().map(Into::into));
        self
    }

    /// Adds an environment variable.
    pub fn env(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.grants.env.push([name.as_bytes(), b"=", value.as_ref()].concat());
        self
    }

    /// Lets the guest read and write in a directory, under the same path as the host's.
    pub fn dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.grants.dirs.push(directory.into());
        self
    }

    /// Sets standard input.
    pub fn stdin(mut self, source: impl Read + Send + 'static) -> Self {
        self.grants.stdin = Box::new(source);
        self
    }

    /// Sets standard output. It is buffered, and is flushed before the host gets control.
    pub fn stdout(mut self, sink: impl Write + Send + 'static) -> Self {
        self.grants.stdout = Box::new(sink);
        self
    }

    /// Sets standard error.
    pub fn stderr(mut self, sink: impl Write + Send + 'static) -> Self {
        self.grants.stderr = Box::new(sink);
        self
    }

    /// Limits the bytes of data, heap and stacks together.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.grants.max_memory = Some(bytes);
        self
    }

    /// Limits how long each call from the host may take.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.grants.timeout = Some(timeout);
        self
    }

    /// Makes an instance of a module, with fresh memory. None of its code runs yet.
    pub fn instantiate(self, module: &Module) -> Result<Instance, Error> {
        let supplied = |name: &str| self.functions.iter().rfind(|(known, ..)| known == name);
        for import in module.program.module().functions.values().filter(|function| function.is_import()) {
            if let Some((name, given, _)) = supplied(&import.name).filter(|(_, given, _)| *given != import.signature) {
                return Err(Error::Link(format!("the module imports `{name}` as {}, not {given}", import.signature)));
            }
        }
        let supply =
            |import: &riftvm_bytecode::Function| supplied(&import.name).map(|(.., function)| Arc::clone(function));
        riftvm_vm::Instance::new(Arc::clone(&module.program), self.grants, supply).map(Instance).map_err(|error| {
            match error {
                StartError::MissingImport(_) => Error::Link(error.to_string()),
                _ => Error::Start(error.to_string()),
            }
        })
    }
}

/// A stream that keeps what is written to it. Clones share the bytes.
#[derive(Clone, Debug, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    /// An empty one.
    pub fn new() -> Capture {
        Capture::default()
    }

    /// What was written since the last call.
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
