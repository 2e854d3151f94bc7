//! The ways into a function: direct and foreign calls, function values, exports and the entry point.

use riftvm_bytecode::{Cond, FuncId, FunctionFlags, Op, Service, Signature, Type};
use riftvm_front::{FunctionBuilder, ModuleBuilder, Value};
use smallvec::SmallVec;

use super::frame::{allocate, free_unless_result};
use super::{Unit, WORD, word};
use crate::typed::{Expr, FunctionId, Preset, Program, Scalar, Stmt};

pub type Values = SmallVec<[Value; 4]>;

/// `call_ptr` knows nothing of its callee, but `call_indirect` needs the exact signature. So every
/// function value takes and gives as many words as the program's most demanding `call_ptr`.
pub fn pointer_signature(program: &Program) -> Option<Signature> {
    let (mut params, mut results) = (None, 1);
    for body in program.reached.iter().map(|&id| &program.functions[id].body) {
        for (expr, _) in body.exprs.values() {
            if let Expr::CallPointer(args) = expr {
                params = params.max(Some(args.len() - 1));
            }
        }
        for (stmt, _) in body.stmts.values() {
            if let Stmt::Destructure(targets, call) = stmt
                && matches!(body.exprs[*call].0, Expr::CallPointer(_))
            {
                results = results.max(targets.len());
            }
        }
    }
    Some(Signature::new(vec![WORD; params?], vec![WORD; results]))
}

/// The same bits as another type, truncated or zero-extended.
pub fn reinterpret(code: &mut FunctionBuilder, value: Value, to: Type) -> Value {
    if value.ty == to {
        return value;
    }
    let bits = code.convert(Op::Bitcast, value, value.ty.as_int());
    let bits = code.resize(bits, to.as_int(), false);
    code.convert(Op::Bitcast, bits, to)
}

/// Makes values fit a list of types. Those left over are dropped, and those missing are 0.
pub fn conform(code: &mut FunctionBuilder, values: &[Value], types: &[Type]) -> Values {
    let fit = |(index, &ty): (usize, &Type)| reinterpret(code, values.get(index).copied().unwrap_or(word(0)), ty);
    types.iter().enumerate().map(fit).collect()
}

impl Unit<'_> {
    /// The signature that the source gives a function.
    fn plain_signature(&self, id: FunctionId) -> Signature {
        let function = &self.program.functions[id];
        let results = function.result.into_iter().chain(std::iter::repeat(WORD)).take(self.result_counts[id]);
        Signature::new(function.params.clone(), results.collect::<Vec<_>>())
    }

    /// The signature that other modules use. An `extern fn` cannot declare a tuple, but an embedder can take one.
    fn outer_signature(&self, id: FunctionId) -> Signature {
        let function = &self.program.functions[id];
        let params: Vec<Type> = function.interface.params.iter().map(|param| param.ty).collect();
        let count = if function.flags.contains(FunctionFlags::EXPORT) { self.result_counts[id] } else { 1 };
        let mut results: Vec<Type> = function.interface.result.iter().map(|result| result.ty).collect();
        results.extend((1..count).map(|_| WORD));
        Signature::new(params, results)
    }

    fn needs_public_wrapper(&self, id: FunctionId) -> bool {
        !self.program.functions[id].flags.is_empty()
            && (self.plans[id].takes_room() || self.outer_signature(id) != self.plain_signature(id))
    }

    pub(super) fn declare(&self, id: FunctionId) -> FuncId {
        let function = &self.program.functions[id];
        if function.is_extern {
            return self.output.module.import(&function.name, self.outer_signature(id), function.span);
        }
        let mut signature = self.plain_signature(id);
        if self.plans[id].takes_room() {
            signature.params.push(WORD);
        }
        let flags = if self.needs_public_wrapper(id) { FunctionFlags::empty() } else { function.flags };
        self.output.module.declare(&function.name, signature, flags, function.span)
    }

    /// `args` end with room for the result, if the function takes any.
    pub(super) fn call(&self, code: &mut FunctionBuilder, id: FunctionId, args: &[Value]) -> Values {
        let function = &self.program.functions[id];
        if !function.is_extern {
            return code.call(self.function(id), args).into_iter().collect();
        }
        let args = conform(code, args, &self.outer_signature(id).params);
        let results = code.call(self.function(id), &args);
        widen(code, &results, function.interface.result.as_slice())
    }

    /// Calls a function with whatever `args` there are, and returns what the current signature can.
    fn forward(&self, code: &mut FunctionBuilder, id: FunctionId, args: &[Value]) {
        let function = &self.program.functions[id];
        let mut args = conform(code, args, &function.params);
        let room = function.result_size.filter(|_| self.plans[id].takes_room()).map(|size| allocate(code, size));
        args.extend(room);
        let results = self.call(code, id, &args);
        if let Some(room) = room {
            free_unless_result(code, room, results[0]);
        }
        let types = code.signature().results.clone();
        let results = conform(code, &results, &types);
        code.ret(&results);
    }

    pub(super) fn define_public_wrapper(&self, id: FunctionId) {
        if !self.needs_public_wrapper(id) {
            return;
        }
        let (module, function) = (&self.output.module, &self.program.functions[id]);
        let mut code =
            module.define(module.declare(&function.name, self.outer_signature(id), function.flags, function.span));
        let params = code.params();
        let args = widen(&mut code, &params, &function.interface.params);
        self.forward(&mut code, id, &args);
        code.finish();
    }

    /// What `fn_addr` gives: the function itself if it has the right signature, or else its adapter.
    pub(super) fn function_value(&mut self, id: FunctionId) -> Value {
        let value = self.function_values[id].unwrap_or_else(|| {
            let function = &self.program.functions[id];
            let plain = self.plain_signature(id);
            let wanted = self.pointer_signature.as_ref().unwrap_or(&plain);
            if *wanted == plain && !function.is_extern && !self.plans[id].takes_room() {
                return self.function(id);
            }
            let name = format!("{}.pointer", function.name);
            let adapter = self.output.module.declare(&name, wanted.clone(), FunctionFlags::empty(), function.span);
            let mut code = self.output.module.define(adapter);
            let args = code.params();
            self.forward(&mut code, id, &args);
            code.finish();
            adapter
        });
        self.function_values[id] = Some(value);
        Value::function(WORD, value)
    }

    /// The entry point is `main`, unless something must happen first or its signature is unusual.
    pub(super) fn define_entry(&mut self) {
        let Some(main) = self.program.main else { return };
        let statics = self.program.statics.iter().filter(|&(id, _)| self.statics[id].is_some());
        let presets: Vec<_> = statics.filter_map(|(id, variable)| Some((id, variable.preset?))).collect();
        let mut entry = self.function(main);
        let signature = self.output.module.module().functions[entry].signature.clone();
        if !presets.is_empty() || !signature.params.is_empty() || !matches!(signature.results[..], [] | [WORD]) {
            let span = self.program.functions[main].span;
            entry = self.output.module.declare(
                ModuleBuilder::WRAPPER,
                Signature::new([], [WORD]),
                FunctionFlags::empty(),
                span,
            );
            let mut code = self.output.module.define(entry);
            for (id, preset) in presets {
                let value = preset_value(&mut code, preset);
                code.store(self.static_address(id), 0, value);
            }
            self.forward(&mut code, main, &[]);
            code.finish();
        }
        self.output.module.module_mut().entry = Some(entry);
    }
}

/// Extends the integers that come from another module to 64 bits.
fn widen(code: &mut FunctionBuilder, values: &[Value], types: &[Scalar]) -> Values {
    let widen = |(&value, scalar): (&Value, &Scalar)| match value.ty.is_int() {
        true => code.resize(value, WORD, scalar.is_signed),
        false => value,
    };
    values.iter().zip(types).map(widen).collect()
}

fn preset_value(code: &mut FunctionBuilder, preset: Preset) -> Value {
    let list = code.sys(if preset == Preset::Environment { Service::Env } else { Service::Args }, &[])[0];
    if preset != Preset::ArgumentCount {
        return list;
    }
    let (count, test, step, done) = (code.var(WORD), code.block(), code.block(), code.block());
    code.start(test);
    let index = code.get(count);
    let offset = code.binary_imm(Op::Mul, index, WORD.bytes().into());
    let address = code.binary(Op::Add, list, offset);
    let argument = code.load(WORD, address, 0);
    code.branch(Cond::Eq, argument, word(0), done, step);
    code.start(step);
    let next = code.binary_imm(Op::Add, index, 1);
    code.set(count, next);
    code.jump(test);
    code.start(done);
    index
}
