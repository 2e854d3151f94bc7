//! Emits bytecode for a checked program.

mod call;
mod control;
mod convention;
mod expr;
mod memory;
mod place;
mod release;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Block, Data, DataId, FuncId, FunctionFlags, Operand, Reloc, Signature, Type};
use riftvm_front::{ExitDepth, FunctionBuilder, ModuleBuilder, ScopeExits, Value, Var};
use smallvec::SmallVec;

use self::convention::Convention;
use self::release::Release;
use crate::check::shape::Shape;
use crate::check::types::Ty;
use crate::ownership::Plan;
use crate::typed::{Body, Constant, Function, FunctionId, Global, GlobalId, Linkage, LocalId, NodeId, Program};

/// The scalars of a value, as its [`Shape`] lists them.
type Parts = SmallVec<[Value; 2]>;

const NULL: Value = Value { operand: Operand::ZERO, ty: Type::I64 };

/// A value, with what its receiver becomes responsible for.
struct Held {
    parts: Parts,
    /// For each block of its shape, the address to free, or 0. Empty if it is known to own none.
    blocks: Parts,
    /// Whether a binding that it initialises must call `drop`.
    is_original: Value,
}

impl Held {
    fn borrowed(parts: impl IntoIterator<Item = Value>) -> Held {
        Held { parts: parts.into_iter().collect(), blocks: Parts::new(), is_original: Value::bool(false) }
    }

    fn original(parts: impl IntoIterator<Item = Value>) -> Held {
        Held { is_original: Value::bool(true), ..Held::borrowed(parts) }
    }

    fn nothing() -> Held {
        Held::borrowed([])
    }
}

/// The registers of a variable, which mirror [`Held`].
#[derive(Clone, Default)]
struct Storage {
    parts: SmallVec<[Var; 2]>,
    blocks: SmallVec<[Var; 2]>,
    must_drop: Option<Var>,
}

struct Symbols<'a> {
    program: &'a Program,
    module: ModuleBuilder,
    functions: PrimaryMap<FunctionId, FuncId>,
    /// A global that is never assigned is a constant, and has no memory.
    globals: PrimaryMap<GlobalId, Option<DataId>>,
}

struct Lowerer<'a> {
    program: &'a Program,
    symbols: &'a Symbols<'a>,
    function: &'a Function,
    body: &'a Body,
    plan: &'a Plan,
    code: FunctionBuilder,
    locals: SecondaryMap<LocalId, Storage>,
    /// The owners in the inner scopes, and the temporaries.
    exits: ScopeExits<Release>,
    /// The owners of the function's own scope, which are released after its defers.
    owners: Vec<LocalId>,
    /// Each defer's body, and whether it has been reached.
    defers: Vec<(NodeId, Var)>,
    /// Where every way out that has defers or owners to see to goes, and the result that it leaves.
    epilogue: Option<(Block, Vec<Var>)>,
}

pub fn lower(program: &Program, plans: &SecondaryMap<FunctionId, Plan>) -> ModuleBuilder {
    let module = ModuleBuilder::default();
    let declare = |function: &Function| {
        module.declare(
            &function.name,
            Convention::of(program, function).signature(),
            FunctionFlags::empty(),
            function.span,
        )
    };
    let functions = program.functions.values().map(declare).collect();
    let globals = program
        .globals
        .values()
        .map(|global| global.is_assigned.then(|| global_data(program, &module, global)))
        .collect();
    let symbols = Symbols { program, module, functions, globals };
    for (id, function) in program.functions.iter() {
        let lowerer = Lowerer {
            program,
            symbols: &symbols,
            function,
            body: &function.body,
            plan: &plans[id],
            code: symbols.module.define(symbols.functions[id]),
            locals: SecondaryMap::new(),
            exits: ScopeExits::default(),
            owners: Vec::new(),
            defers: Vec::new(),
            epilogue: None,
        };
        lowerer.function();
        if function.linkage == Linkage::Public {
            symbols.publish(id);
        }
    }
    symbols.module.module_mut().entry = program.main.map(|main| symbols.functions[main]);
    symbols.module
}

fn global_data(program: &Program, module: &ModuleBuilder, global: &Global) -> DataId {
    let layout = program.types.shape(global.ty).layout;
    let mut data = Data::zeroed(&global.name, layout.size, layout.align);
    match &global.value {
        Constant::Bits(bits) => data.bytes = bits.to_le_bytes()[..layout.size as usize].to_vec(),
        Constant::Text(text) => {
            data.relocs.push(Reloc { offset: 0, ty: Type::I64, target: string(module, text).operand })
        }
    }
    module.add_data(data)
}

fn string(module: &ModuleBuilder, text: &str) -> Value {
    Value::data(Type::I64, module.constant_bytes(&[text.as_bytes(), b"\0"].concat()))
}

impl Symbols<'_> {
    /// Gives other languages a way in that knows nothing of ownership.
    fn publish(&self, id: FunctionId) {
        let function = &self.program.functions[id];
        let convention = Convention::of(self.program, function);
        let results = &self.program.types.shape(function.signature.result).parts;
        let signature = Signature::new(convention.inputs.clone(), results.clone());
        if signature == convention.signature() {
            self.module.module_mut().functions[self.functions[id]].flags |= FunctionFlags::PUBLIC;
            return;
        }
        let mut code =
            self.module.define(self.module.declare(&function.name, signature, FunctionFlags::PUBLIC, function.span));
        let inputs = code.params();
        let outputs = convention.call(&mut code, &inputs, |code, args, _| code.call(self.functions[id], args));
        code.ret(&outputs[..results.len()]);
        code.finish();
    }
}

impl<'a> Lowerer<'a> {
    fn function(mut self) {
        let mut inputs = Convention::of(self.program, self.function).receive(&mut self.code).into_iter();
        let environment = if let Linkage::Closure(_) = self.function.linkage { inputs.next() } else { None };
        let captured = environment.map(|environment| self.open_environment(environment)).unwrap_or_default();
        let mut inputs = inputs.chain(captured);
        for &local in self.body.params.iter().chain(&self.body.captures) {
            let count = self.shape(self.body.locals[local].ty).parts.len();
            self.bind(local, Held::borrowed(inputs.by_ref().take(count)));
            self.owners.extend(self.is_owner(local).then_some(local));
        }
        for &statement in &self.body.statements {
            self.discard(statement);
            self.owners.extend(self.declared_owner(statement));
        }
        if !self.function.signature.result.has_value() && !self.code.is_terminated() {
            self.leave(Held::nothing());
        }
        self.finish_epilogue();
        self.code.finish();
    }

    /// Returns from the function, by way of all that must run first.
    fn leave(&mut self, result: Held) {
        for release in self.exits.crossed(ExitDepth::default()) {
            self.release(release);
        }
        let mut outputs = result.parts;
        outputs.extend(padded(result.blocks, self.shape(self.function.signature.result).blocks));
        if self.owners.is_empty() && !self.body.has_defer {
            return Convention::of(self.program, self.function).give(&mut self.code, &outputs);
        }
        let code = &mut self.code;
        let (block, vars) = self
            .epilogue
            .get_or_insert_with(|| (code.block(), outputs.iter().map(|output| code.var(output.ty)).collect()));
        vars.iter().zip(outputs).for_each(|(&var, output)| code.set(var, output));
        code.jump(*block);
    }

    /// Registers start as zero, so a defer or an owner that was not reached does nothing here.
    fn finish_epilogue(&mut self) {
        let Some((block, vars)) = self.epilogue.take() else { return };
        self.code.start(block);
        while let Some((body, was_reached)) = self.defers.pop() {
            let was_reached = self.code.get(was_reached);
            self.when(was_reached, |lowerer| lowerer.discard(body));
        }
        while let Some(owner) = self.owners.pop() {
            self.release(Release::Local(owner));
        }
        let outputs = self.get(&vars);
        Convention::of(self.program, self.function).give(&mut self.code, &outputs);
    }

    fn shape(&self, ty: Ty) -> &'a Shape {
        self.program.types.shape(ty)
    }

    fn ty(&self, id: NodeId) -> Ty {
        self.body.nodes[id].ty
    }

    fn zero(&self, ty: Ty) -> Parts {
        self.shape(ty).parts.iter().map(|&part| Value::bits(part, 0)).collect()
    }

    fn get(&mut self, vars: &[Var]) -> Parts {
        vars.iter().map(|&var| self.code.get(var)).collect()
    }

    fn set(&mut self, vars: &[Var], values: impl IntoIterator<Item = Value>) {
        vars.iter().zip(values).for_each(|(&var, value)| self.code.set(var, value));
    }

    fn vars_for(&mut self, values: &[Value]) -> SmallVec<[Var; 2]> {
        let vars: SmallVec<[Var; 2]> = values.iter().map(|value| self.code.var(value.ty)).collect();
        self.set(&vars, values.iter().copied());
        vars
    }

    /// Emits code that runs only if `test` is not zero.
    fn when(&mut self, test: Value, emit: impl FnOnce(&mut Self)) {
        if test.constant() == Some(0) {
            return;
        }
        let (then, rest) = (self.code.block(), self.code.block());
        self.code.branch_if(test, then, rest);
        self.code.start(then);
        emit(self);
        self.code.start(rest);
    }
}

/// All `count` blocks of a value that may be known to own none.
fn padded(mut blocks: Parts, count: usize) -> Parts {
    blocks.resize(count, NULL);
    blocks
}
