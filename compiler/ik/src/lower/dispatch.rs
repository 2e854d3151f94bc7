//! Indirect calls to a function whose signature is not the caller's.
//!
//! ik does not compare signatures, but `call_indirect` does. Where a program has such misfits, its
//! indirect calls go through a dispatcher that knows them and calls them directly.

use std::collections::BTreeSet;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{Cond, FuncId, FunctionFlags, Signature, Type};
use riftvm_front::{FunctionBuilder, ModuleBuilder, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::typed::{ADDRESS, Callee, FunctionId, NodeKind, Program};

/// For a signature, the function that takes a callee and then its arguments.
pub struct Dispatchers(FxHashMap<Signature, FuncId>);

impl Dispatchers {
    pub fn define(module: &ModuleBuilder, program: &Program, functions: &PrimaryMap<FunctionId, FuncId>) -> Self {
        let mut called = FxHashSet::default();
        let calls = program.nodes.values().filter_map(|node| match &node.kind {
            NodeKind::Call { callee: Callee::Indirect(_, signature), span, .. } => Some((signature, *span)),
            _ => None,
        });
        let calls: Vec<_> = calls.filter(|&(signature, _)| called.insert(signature)).collect();

        // A misfit was given a type that is not its own, or suits no indirect call at all.
        let is_misfit = |(function, promised): &&(FunctionId, Option<Signature>)| {
            let own = &program.functions[*function].signature;
            promised.as_ref().map_or(!called.contains(own), |promised| promised != own)
        };
        let misfits: BTreeSet<_> = program.function_values.iter().filter(is_misfit).map(|&(id, _)| id).collect();

        let mut dispatchers = FxHashMap::default();
        for (signature, span) in calls {
            let others = misfits.iter().map(|&id| (functions[id], &program.functions[id].signature));
            let others: Vec<_> = others.filter(|&(_, own)| own != signature).collect();
            if !others.is_empty() {
                let with_callee = Signature::new([&[ADDRESS], &signature.params[..]].concat(), &signature.results[..]);
                let dispatcher = module.declare("dispatch", with_callee, FunctionFlags::empty(), span);
                dispatch(module.define(dispatcher), &others, &signature.results);
                dispatchers.insert(signature.clone(), dispatcher);
            }
        }
        Dispatchers(dispatchers)
    }

    /// Calls a function value, and gives its result if the signature has one.
    pub fn call(
        &self,
        code: &mut FunctionBuilder,
        callee: Value,
        signature: &Signature,
        args: &[Value],
    ) -> Option<Value> {
        let results = match self.0.get(signature) {
            Some(&dispatcher) => code.call(dispatcher, &[&[callee], args].concat()),
            None => code.call_indirect(callee, args, &signature.results),
        };
        results.first().copied()
    }
}

fn dispatch(mut code: FunctionBuilder, misfits: &[(FuncId, &Signature)], results: &[Type]) {
    let params = code.params();
    let (callee, args) = (params[0], &params[1..]);
    for &(misfit, signature) in misfits {
        let (matched, next) = (code.block(), code.block());
        code.branch(Cond::Eq, callee, Value::function(ADDRESS, misfit), matched, next);
        code.start(matched);
        let args = adapt(&mut code, args, &signature.params);
        let given = code.call(misfit, &args);
        let given = adapt(&mut code, &given, results);
        code.ret(&given);
        code.start(next);
    }
    let given = code.call_indirect(callee, args, results);
    code.ret(&given);
    code.finish();
}

/// Drops the values that are too many, and makes zeros of those that are missing.
fn adapt(code: &mut FunctionBuilder, values: &[Value], types: &[Type]) -> Vec<Value> {
    let mut values = values.iter();
    types.iter().map(|&ty| values.next().map_or(Value::int(ty, 0), |&value| code.resize(value, ty, false))).collect()
}
