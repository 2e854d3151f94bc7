//! Emits the bytecode of a checked program.

mod builtin;
mod expr;
mod frame;
mod linkage;
mod print;
mod stmt;

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{Data, DataId, FuncId, FunctionFlags, Module, Signature, Type};
use riftvm_front::{ModuleBuilder, Session, Sources, Span, Value};

use self::frame::Lowering;
use crate::escape::{self, Plans};
use crate::typed::{Expr, FunctionId, Program, StaticId, Stmt};

/// Every integer variable and address is one of these.
const WORD: Type = Type::I64;

fn word(value: u64) -> Value {
    Value::bits(WORD, value)
}

/// The module that a program and its helpers are lowered into.
#[derive(Default)]
pub struct Output {
    module: ModuleBuilder,
    /// The functions of `builtins.kr` that have been called.
    helpers: Vec<(&'static str, FuncId)>,
}

impl Output {
    pub fn add_program(&mut self, session: &mut Session<'_>, program: &Program) {
        let mut unit = Unit::new(self, program, &[]);
        unit.define_functions(session);
        unit.define_entry();
    }

    pub fn helper_names(&self) -> Vec<&'static str> {
        self.helpers.iter().map(|&(name, _)| name).collect()
    }

    /// Defines the helpers that have been called. They themselves call no others.
    pub fn add_helpers(&mut self, session: &mut Session<'_>, program: &Program) {
        let declared = std::mem::take(&mut self.helpers);
        Unit::new(self, program, &declared).define_functions(session);
        debug_assert!(self.helpers.is_empty(), "a helper uses a built-in that needs a helper");
    }

    pub fn finish(self, sources: &Sources) -> Module {
        self.module.finish(sources)
    }

    fn helper(&mut self, name: &'static str, args: &[Value], result: Option<Type>, span: Span) -> FuncId {
        let known = self.helpers.iter().find(|(known, _)| *known == name).map(|&(_, id)| id);
        known.unwrap_or_else(|| {
            let signature = Signature::new(args.iter().map(|arg| arg.ty).collect::<Vec<_>>(), result.as_slice());
            let id = self.module.declare(name, signature, FunctionFlags::empty(), span);
            self.helpers.push((name, id));
            id
        })
    }
}

/// What the functions of one program share while they are lowered.
struct Unit<'a> {
    output: &'a mut Output,
    program: &'a Program,
    plans: Plans,
    functions: SecondaryMap<FunctionId, Option<FuncId>>,
    /// How many values each function returns.
    result_counts: SecondaryMap<FunctionId, usize>,
    statics: SecondaryMap<StaticId, Option<DataId>>,
    /// The one signature of all function values, if the program calls any.
    pointer_signature: Option<Signature>,
    function_values: SecondaryMap<FunctionId, Option<FuncId>>,
}

impl<'a> Unit<'a> {
    fn new(output: &'a mut Output, program: &'a Program, declared: &[(&str, FuncId)]) -> Unit<'a> {
        let mut unit = Unit {
            output,
            program,
            plans: escape::plan(program),
            functions: SecondaryMap::new(),
            result_counts: result_counts(program),
            statics: SecondaryMap::new(),
            pointer_signature: linkage::pointer_signature(program),
            function_values: SecondaryMap::new(),
        };
        for &id in &program.reached {
            let known = declared.iter().find(|(name, _)| *name == program.functions[id].name);
            unit.functions[id] = Some(known.map_or_else(|| unit.declare(id), |&(_, function)| function));
        }
        unit
    }

    fn define_functions(&mut self, session: &mut Session<'_>) {
        for &id in &self.program.reached {
            if !self.program.functions[id].is_extern {
                Lowering::run(self, session, id);
                self.define_public_wrapper(id);
            }
        }
    }

    fn function(&self, id: FunctionId) -> FuncId {
        self.functions[id].expect("whatever is named is reached")
    }

    fn static_address(&mut self, id: StaticId) -> Value {
        let data = self.statics[id].get_or_insert_with(|| {
            let variable = &self.program.statics[id];
            let mut data = Data::zeroed(&variable.name, variable.size.max(1), WORD.bytes());
            if let Some((ty, bits @ 1..)) = variable.scalar {
                data.bytes = bits.to_le_bytes()[..ty.bytes() as usize].to_vec();
            }
            self.output.module.add_data(data)
        });
        Value::data(WORD, *data)
    }
}

/// A function returns as many values as its longest tuple has, or as a call that it returns does.
fn result_counts(program: &Program) -> SecondaryMap<FunctionId, usize> {
    let mut counts = SecondaryMap::new();
    for &id in &program.reached {
        let function = &program.functions[id];
        let count = |(stmt, _): &(Stmt, Span)| match stmt {
            Stmt::Return(values, _) => match values[..] {
                [only] if let Expr::Call(callee, ..) = function.body.exprs[only].0 => counts[callee],
                _ => values.len(),
            },
            _ => 0,
        };
        counts[id] = function.body.stmts.values().map(count).fold(function.result.iter().len(), usize::max);
    }
    counts
}
