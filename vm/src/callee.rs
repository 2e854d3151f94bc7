//! Everything that prepared code can call, numbered as one list: the module's functions, then the
//! helpers, then the services. So an engine needs only one kind of call.

use cranelift_entity::EntityRef;
use riftvm_bytecode::{FuncId, Module, Service};

/// Work that prepared code leaves to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Helper {
    /// `(message)`
    Trap,
    StackOverflow,
    /// `(to, from, length)`
    Copy,
    /// `(to, byte, length)`
    Fill,
    /// `(address, size) -> value`, for a chip's registers.
    IoLoad,
    /// `(address, size, value)`
    IoStore,
}

const HELPERS: [Helper; 6] =
    [Helper::Trap, Helper::StackOverflow, Helper::Copy, Helper::Fill, Helper::IoLoad, Helper::IoStore];
#[cfg(native)]
const SERVICE_CODES: usize = Service::ALL[Service::ALL.len() - 1] as usize + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Function(FuncId),
    Import(FuncId),
    Helper(Helper),
    Service(Service),
}

impl Callee {
    #[cfg(native)]
    pub fn count(module: &Module) -> usize {
        module.functions.len() + HELPERS.len() + SERVICE_CODES
    }

    pub fn id(self, module: &Module) -> FuncId {
        match self {
            Callee::Function(id) | Callee::Import(id) => id,
            Callee::Helper(helper) => FuncId::new(module.functions.len() + helper as usize),
            Callee::Service(service) => FuncId::new(module.functions.len() + HELPERS.len() + service as usize),
        }
    }

    #[inline]
    pub fn from_id(module: &Module, id: FuncId) -> Callee {
        let Some(beyond) = id.index().checked_sub(module.functions.len()) else {
            return if module.functions[id].is_import() { Callee::Import(id) } else { Callee::Function(id) };
        };
        match HELPERS.get(beyond) {
            Some(&helper) => Callee::Helper(helper),
            None => Callee::Service(
                Service::from_code((beyond - HELPERS.len()) as u8).expect("the id came from `Callee::id`"),
            ),
        }
    }
}
