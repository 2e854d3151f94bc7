//! Chooses calls that are worth inlining on a chip, beyond those that shrink any program.
//!
//! A call with only constant arguments, of a function that does little but compute with them and
//! touch a port or two, folds to those accesses. That is how `digital_write(5, 1)` becomes one `sbi`.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Detail, FuncId, Function, FunctionFlags, Inst, Op};
use riftvm_opt::Program;

use super::pointers::fixed_address;
use crate::calls::Calls;

const LARGEST: usize = 48;
const MOST_ACCESSES: usize = 4;

/// Sends such calls to a copy of the function that is flagged for inlining.
pub fn mark(program: &mut Program) {
    let calls = Calls::new(program);
    let mut copies = SecondaryMap::<FuncId, Option<FuncId>>::new();
    for id in calls.top_down().rev() {
        let Some(ssa) = &mut program.bodies[id] else { continue };
        let are_constants = |inst: &&mut Inst| inst.args.iter().all(|arg| arg.imm().is_some());
        ssa.code.insts_mut().filter(are_constants).for_each(|inst| redirect(inst, &copies));

        let folds = |inst: &Inst| match inst.callee() {
            Some(callee) => copies[callee].is_some(),
            None => inst.op.is_pure() || inst.op.is_terminator() || fixed_address(inst).is_some(),
        };
        let accesses = ssa.code.insts().filter(|inst| matches!(inst.op, Op::Load | Op::Store)).count();
        let has_loop = || {
            let cfg = Cfg::new(&ssa.code);
            cfg.order.iter().any(|&block| cfg.starts_cycle(block))
        };
        let header = &program.module.functions[id];
        let is_allowed = !header.signature.params.is_empty() && !header.flags.contains(FunctionFlags::NO_INLINE);
        if is_allowed
            && ssa.size() <= LARGEST
            && accesses <= MOST_ACCESSES
            && ssa.code.insts().all(folds)
            && !has_loop()
        {
            let mut copy = ssa.clone();
            copy.code.insts_mut().for_each(|inst| redirect(inst, &copies));
            program.module.functions.push(Function { flags: FunctionFlags::INLINE, ..header.clone() });
            copies[id] = Some(program.bodies.push(Some(copy)));
        }
    }
}

fn redirect(inst: &mut Inst, copies: &SecondaryMap<FuncId, Option<FuncId>>) {
    if let Some(copy) = inst.callee().and_then(|callee| copies[callee]) {
        inst.detail = Detail::Callee(copy);
    }
}
