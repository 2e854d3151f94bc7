//! A running module, from outside and from within a host function.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use riftvm_vm::Stop;

use super::values::MOST_VALUES;
use crate::{Error, Function, Values};

/// A module with memory and streams of its own. It can move between threads.
pub struct Instance(pub(crate) riftvm_vm::Instance);

/// The instance that called a host function.
pub struct Caller<'a>(pub(crate) &'a mut riftvm_vm::Instance);

impl Instance {
    /// Runs `main`, and gives its exit status.
    pub fn run(&mut self) -> Result<u8, Error> {
        self.0
            .run()
            .ok_or_else(|| Error::Link("the module has no `main`".into()))?
            .map_err(|trap| Error::from_stop(Stop::Trap(trap)))
    }

    /// Limits how long each later call may take, or lifts the limit.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.0.set_timeout(timeout);
    }
}

macro_rules! guest_access {
    ($($type:ty),*) => {$(
        impl $type {
            /// Calls an export.
            pub fn call<Params: Values, Results: Values>(&mut self, function: &Function<Params, Results>, args: Params) -> Result<Results, Error> {
                if function.owner.as_ptr() != Arc::as_ptr(self.0.program()) {
                    return Err(Error::Link("the function belongs to another module".into()));
                }
                let mut values = [0; MOST_VALUES];
                args.write(&mut values);
                self.0.call(function.id, &mut values).map(|()| Results::read(&values)).map_err(Error::from_stop)
            }

            /// Bytes of guest memory. As in the guest, only the low 32 bits of an address count.
            pub fn read(&self, address: u64, length: u64) -> Result<&[u8], Error> {
                self.0.read(address as u32, length).map_err(Error::from_kind)
            }

            /// The bytes from an address up to a NUL.
            pub fn read_c_string(&self, address: u64) -> Result<&[u8], Error> {
                self.0.read_c_string(address as u32).map_err(Error::from_kind)
            }

            /// Writes guest memory.
            pub fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Error> {
                self.0.write(address as u32, bytes).map_err(Error::from_kind)
            }

            /// The address of a zeroed block of the guest's heap, which either side may free.
            pub fn alloc(&mut self, size: u64) -> Result<u64, Error> {
                match self.0.alloc(size).map_err(Error::from_kind)? {
                    0 => Err(Error::trap("out of memory")),
                    block => Ok(block.into()),
                }
            }

            /// Gives a block back to the guest's heap.
            pub fn free(&mut self, block: u64) -> Result<(), Error> {
                self.0.free(block as u32).map_err(Error::from_kind)
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )*};
}

guest_access!(Instance, Caller<'_>);
