//! A loaded module, and its exported functions.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Weak};

use riftvm_bytecode::{FuncId, FunctionFlags, Verified, container};
use riftvm_vm::{Config, Program};

use super::values::signature;
use crate::{Diagnostic, Engine, Error, Values};

/// Verified bytecode, ready to run. Clones are cheap, and all instances share its compiled code.
#[derive(Clone)]
pub struct Module {
    pub(crate) program: Arc<Program>,
    warnings: Arc<[Diagnostic]>,
}

/// An exported function whose signature has been checked. It serves every instance of its module.
pub struct Function<Params, Results> {
    pub(crate) id: FuncId,
    /// Weak, so that a host function may hold it.
    pub(crate) owner: Weak<Program>,
    signature: PhantomData<fn(Params) -> Results>,
}

impl Module {
    pub(crate) fn new(module: Verified, engine: Engine, warnings: Vec<Diagnostic>) -> Module {
        Module { program: Program::new(module, Config { engine, ..Config::default() }), warnings: warnings.into() }
    }

    /// Verifies the contents of an `.rbc` file.
    pub fn load(rbc: &[u8]) -> Result<Module, Error> {
        Module::load_for(Engine::default(), rbc)
    }

    /// Likewise, for a chosen engine.
    pub fn load_for(engine: Engine, rbc: &[u8]) -> Result<Module, Error> {
        let module = container::read(rbc).map_err(|error| Error::Load(error.to_string()))?;
        Ok(Module::new(module, engine, Vec::new()))
    }

    /// The contents of an `.rbc` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        container::write(self.program.module())
    }

    /// What the compiler warned of. A loaded module has none.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The names of the functions that a host must supply.
    pub fn imports(&self) -> impl Iterator<Item = &str> {
        self.program.module().functions.values().filter(|function| function.is_import()).map(|function| &*function.name)
    }

    /// The names of the functions that a host may call.
    pub fn exports(&self) -> impl Iterator<Item = &str> {
        let functions = self.program.module().functions.values();
        functions.filter(|function| function.flags.contains(FunctionFlags::EXPORT)).map(|function| &*function.name)
    }

    /// Finds an export, and checks its signature.
    pub fn function<Params: Values, Results: Values>(&self, name: &str) -> Result<Function<Params, Results>, Error> {
        let module = self.program.module();
        let id = module.function_named(name).filter(|&id| module.functions[id].flags.contains(FunctionFlags::EXPORT));
        let id = id.ok_or_else(|| Error::Link(format!("the module exports no function `{name}`")))?;
        match (&module.functions[id].signature, signature::<Params, Results>()) {
            (found, wanted) if *found != wanted => Err(Error::Link(format!("`{name}` is {found}, not {wanted}"))),
            _ => Ok(Function { id, owner: Arc::downgrade(&self.program), signature: PhantomData }),
        }
    }
}

impl<Params, Results> Clone for Function<Params, Results> {
    fn clone(&self) -> Self {
        Function { owner: self.owner.clone(), ..*self }
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Module").field("exports", &self.exports().collect::<Vec<_>>()).finish_non_exhaustive()
    }
}

impl<Params, Results> fmt::Debug for Function<Params, Results> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Function").finish_non_exhaustive()
    }
}
