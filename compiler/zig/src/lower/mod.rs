//! Turns a checked program into bytecode. Only what the entry point and the public functions reach is lowered.
//!
//! A value of up to four scalars, such as a slice, a maybe, an error union or a small struct, lives
//! in variables, and is passed and returned as those scalars. Any other lives in memory, is passed
//! by address, and is returned through a first parameter that points at fresh memory.

mod call;
mod control;
mod data;
mod expr;
mod intrinsic;
mod place;

use riftvm_bytecode::{Block, DataId, FuncId, FunctionFlags, Module, Signature, limits};
use riftvm_front::{Diagnostic, FunctionBuilder, Instances, ModuleBuilder, Reported, Session, Span, Value, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::place::Place;
use crate::typed::{FunctionId, ImageId, LabelId, NodeId, Program, VariableId};
use crate::types::{ADDRESS, TypeId};

type Scalars = SmallVec<[Value; 4]>;

pub fn lower(session: &mut Session<'_>, program: &Program) -> Result<Module, Reported> {
    let mut symbols = Symbols {
        session,
        program,
        module: ModuleBuilder::default(),
        functions: Instances::default(),
        foreign: FxHashMap::default(),
        globals: FxHashMap::default(),
        images: FxHashMap::default(),
        unlinked: Vec::new(),
    };
    for (id, function) in
        program.functions.iter().filter(|(_, function)| function.flags.contains(FunctionFlags::PUBLIC))
    {
        let public = symbols.function(id);
        symbols.foreign.insert(function.name.clone(), (public, function.span));
    }
    let entry = program.entry.map(|entry| symbols.function(entry));
    symbols.module.module_mut().entry = entry;
    while let Some((function, id)) = symbols.functions.next_pending() {
        Lowerer::new(&mut symbols, id).function(function);
        symbols.link_data();
    }
    symbols.session.status()?;
    Ok(symbols.module.finish(&symbols.session.sources))
}

/// Gives functions, globals and constants their symbols in the module, each when it is first used.
struct Symbols<'a, 's> {
    session: &'a mut Session<'s>,
    program: &'a Program,
    module: ModuleBuilder,
    functions: Instances<FunctionId, FuncId>,
    /// What each name of C's linkage stands for, and where it was first declared.
    foreign: FxHashMap<String, (FuncId, Span)>,
    globals: FxHashMap<VariableId, DataId>,
    images: FxHashMap<ImageId, DataId>,
    /// Addresses within data that are still to be filled in.
    unlinked: Vec<data::Fixup>,
}

impl Symbols<'_, '_> {
    fn function(&mut self, id: FunctionId) -> FuncId {
        if let Some(&known) = self.functions.get(&id) {
            return known;
        }
        let function = &self.program.functions[id];
        let signature = self.signature(function.ty);
        if function.body.is_none() {
            // The suffix tells the linker that the arguments come packed.
            let is_variadic = self.program.types.signature(function.ty).is_some_and(|function| function.is_variadic);
            let name = format!("{}{}", function.name, if is_variadic { "..." } else { "" });
            return self.foreign(&name, signature, function.span);
        }
        let declared = self.module.declare(&function.name, signature, function.flags, function.span);
        self.functions.add(id, declared);
        declared
    }

    /// A function that the program exports itself, or else an import.
    fn foreign(&mut self, name: &str, signature: Signature, span: Span) -> FuncId {
        let import = || (self.module.import(name, signature.clone(), span), span);
        let (id, first) = *self.foreign.entry(name.to_owned()).or_insert_with(import);
        if self.module.module().functions[id].signature == signature {
            return id;
        }
        let error = Diagnostic::error(span, format!("the C function `{name}` is used with two different signatures"));
        self.session.error(error.related(first, "the other is here"));
        self.module.declare(name, signature, FunctionFlags::empty(), span)
    }

    fn signature(&self, ty: TypeId) -> Signature {
        let types = &self.program.types;
        let function = types.signature(ty).expect("a function has a function type");
        let scalars = |ty| types.shape(ty).scalars.as_deref();
        let mut params = if scalars(function.result).is_some() { Vec::new() } else { vec![ADDRESS] };
        params.extend(function.params.iter().flat_map(|&param| scalars(param).unwrap_or(&[ADDRESS])));
        params.extend(function.is_variadic.then_some(ADDRESS));
        Signature::new(params, scalars(function.result).unwrap_or_default())
    }
}

/// Lowers one function.
struct Lowerer<'l, 'a, 's> {
    symbols: &'l mut Symbols<'a, 's>,
    program: &'a Program,
    code: FunctionBuilder,
    locals: FxHashMap<VariableId, Place>,
    /// Where a result that lives in memory goes.
    result: Option<Place>,
    loops: Vec<LoopExits>,
    labels: FxHashMap<LabelId, Block>,
    /// The heap block that each `Reserve` node holds, or 0.
    reservations: Vec<(NodeId, Var)>,
    /// Room for the variadic arguments of calls, by how many there are.
    packs: FxHashMap<usize, Value>,
    frame_bytes: u64,
}

struct LoopExits {
    next: Block,
    end: Block,
}

impl<'l, 'a, 's> Lowerer<'l, 'a, 's> {
    fn new(symbols: &'l mut Symbols<'a, 's>, id: FuncId) -> Self {
        Lowerer {
            program: symbols.program,
            code: symbols.module.define(id),
            symbols,
            locals: FxHashMap::default(),
            result: None,
            loops: Vec::new(),
            labels: FxHashMap::default(),
            reservations: Vec::new(),
            packs: FxHashMap::default(),
            frame_bytes: 0,
        }
    }

    fn function(mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let body = function.body.expect("only functions with a body are queued");
        self.receive(&function.params, self.program.ty(body));
        self.reservations = function.reservations.iter().map(|&node| (node, self.code.var(ADDRESS))).collect();
        self.leave(body);
        if self.frame_bytes > limits::FRAME_BYTES {
            let message =
                format!("the variables of `{}` take more than {} MiB", function.name, limits::FRAME_BYTES >> 20);
            self.symbols.session.error(Diagnostic::error(function.span, message).help("make the largest a global"));
        }
        self.code.finish();
    }
}
