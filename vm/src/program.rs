//! A module that is ready to run. Its instances share it, and with it the compiled code.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cranelift_entity::{EntityRef, PrimaryMap};
use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{FuncId, Function, Module, SigId, Verified};
use rustc_hash::FxHashMap;

use crate::layout::Layout;
use crate::prepare::prepare;
use crate::{Config, portable};
#[cfg(native)]
use crate::{Engine, native};

pub struct Program {
    module: Verified,
    pub(crate) config: Config,
    pub(crate) chip: Option<Chip>,
    pub(crate) layout: Layout,
    /// `None` if only the portable interpreter will run it.
    #[cfg(native)]
    pub(crate) tiers: Option<native::Tiers>,
    portable: PrimaryMap<FuncId, OnceLock<Box<portable::Code>>>,
    /// For each signature, the first one that is equal to it.
    canonical: PrimaryMap<SigId, SigId>,
    /// The canonical signature of each function that may be called indirectly.
    callable_as: PrimaryMap<FuncId, Option<SigId>>,
}

/// A function that was compiled to machine code.
#[derive(Clone, Debug)]
pub struct Promotion {
    pub function: FuncId,
    /// When its code was ready, counted from the loading of the program.
    pub at: Duration,
    pub compile_time: Duration,
    pub code_bytes: usize,
    /// How often a running loop moved from the interpreter into this code.
    pub loop_entries: u64,
}

impl Program {
    pub fn new(module: Verified, config: Config) -> Arc<Program> {
        let chip = module.chip.as_deref().and_then(|name| Chip::named(name).ok());
        let layout = Layout::new(&module, chip.as_ref());
        let mut first = FxHashMap::default();
        let canonical = module.signatures.iter().map(|(id, signature)| *first.entry(signature).or_insert(id)).collect();
        let mut callable_as: PrimaryMap<FuncId, Option<SigId>> = module.functions.keys().map(|_| None).collect();
        if !first.is_empty() {
            module
                .function_values()
                .for_each(|id| callable_as[id] = first.get(&module.functions[id].signature).copied());
        }
        let portable = module.functions.keys().map(|_| OnceLock::new()).collect();
        #[cfg(native)]
        let tiers = (config.engine != Engine::Portable && native::install_signal_handlers())
            .then(|| native::Tiers::new(&module, &config, &callable_as));
        let program = Arc::new(Program {
            module,
            config,
            chip,
            layout,
            #[cfg(native)]
            tiers,
            portable,
            canonical,
            callable_as,
        });
        #[cfg(native)]
        if let Some(tiered) = native::Tiered::of(&program).filter(|_| program.config.engine == Engine::Jit) {
            let bodies = program.module.functions.iter().filter(|(_, function)| !function.is_import());
            tiered.compile(&bodies.map(|(id, _)| id).collect::<Vec<_>>());
        }
        program
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    pub fn promotions(&self) -> Vec<Promotion> {
        #[cfg(native)]
        if let Some(tiers) = &self.tiers {
            return tiers.promotions();
        }
        Vec::new()
    }

    /// Whether hot code stayed interpreted because the system would not make it executable.
    pub fn lacks_executable_memory(&self) -> bool {
        #[cfg(native)]
        if let Some(tiers) = &self.tiers {
            return tiers.was_refused.load(std::sync::atomic::Ordering::Relaxed);
        }
        false
    }

    pub(crate) fn prepare(&self, id: FuncId) -> Function {
        prepare(&self.module, &self.layout, self.config.track_heap, &self.module.functions[id])
    }

    #[inline]
    pub(crate) fn portable_code(&self, id: FuncId) -> &portable::Code {
        self.portable[id].get_or_init(|| Box::new(portable::translate(id, &self.prepare(id))))
    }

    pub(crate) fn canonical_signature(&self, signature: SigId) -> SigId {
        self.canonical[signature]
    }

    /// The function that a value stands for, if it may be called with this signature.
    pub(crate) fn indirect_callee(&self, value: u64, signature: SigId) -> Option<FuncId> {
        let index = usize::try_from(value.wrapping_sub(1)).ok().filter(|&index| index < self.callable_as.len())?;
        (self.callable_as[FuncId::new(index)] == Some(self.canonical_signature(signature))).then(|| FuncId::new(index))
    }
}
