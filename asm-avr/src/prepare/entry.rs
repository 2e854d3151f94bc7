//! Makes the entry point a function that runs once and never returns.

use riftvm_bytecode::{BlockData, Detail, FuncId, Function, FunctionFlags, Inst, Module, Op, Operand, Service, Type};

use super::rewrite::Rewriter;
use crate::Error;

/// Makes returning from `main` an exit, and drops what only a host could see.
pub fn make_program(module: &mut Module) -> Result<(), Error> {
    let main = module.entry.ok_or(Error::NoEntry)?;
    for function in module.functions.values_mut() {
        function.flags.remove(FunctionFlags::EXPORT);
        let panics = function.insts_mut().filter(|inst| inst.service() == Some(Service::Panic));
        panics.for_each(|panic| panic.args.fill(Operand::ZERO));
    }
    let is_main = |inst: &Inst| inst.callee() == Some(main);
    let is_reentered = module.function_values().any(|id| id == main)
        || module.functions.values().flat_map(Function::insts).any(is_main);
    let entry = if is_reentered { module.functions.push(caller_of(main, module)) } else { main };
    module.entry = Some(entry);

    let function = &mut module.functions[entry];
    function.signature.results.clear();
    for block in function.blocks.values_mut() {
        let has_ended = block.insts.iter().any(|inst| matches!(inst.service(), Some(Service::Exit | Service::Halt)));
        let Some(last) = block.insts.pop_if(|last| last.op == Op::Ret || (last.op == Op::Trap && has_ended)) else {
            continue;
        };
        let mut code = Rewriter::new(&mut function.regs, last.loc);
        if !has_ended {
            let status = last.args.first().map_or(Operand::ZERO, |&status| code.fit(status, Type::I8));
            code.put(Inst::untyped(Op::Sys, Detail::Service(Service::Exit), &[], &[status]));
        }
        // This is never reached, but a trap here would make the optimiser take the normal end for a failure.
        code.put(Inst::untyped(Op::Ret, Detail::None, &[], &[]));
        block.insts.append(&mut code.out);
    }
    Ok(())
}

fn caller_of(main: FuncId, module: &Module) -> Function {
    let mut caller = Function::new("__entry", module.functions[main].signature.clone());
    let results: Vec<_> = caller.signature.results.iter().map(|&ty| caller.regs.push(ty)).collect();
    let values: Vec<Operand> = results.iter().map(|&result| result.into()).collect();
    let insts = vec![
        Inst::untyped(Op::Call, Detail::Callee(main), &results, &[]),
        Inst::untyped(Op::Ret, Detail::None, &[], &values),
    ];
    caller.blocks.push(BlockData { insts, ..BlockData::default() });
    caller
}
