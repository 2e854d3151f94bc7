//! Drops the parameters that every caller gives the same constant or that the callee ignores, and
//! the results that no caller uses.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::{FuncId, Op, Operand, Reg};
use riftvm_ir::Ssa;

use crate::Program;
use crate::calls::CallGraph;

/// What the callers pass for one parameter.
#[derive(Clone, Copy, PartialEq)]
enum Passed {
    Nothing,
    Always(Operand),
    Various,
}

/// For each parameter its replacement, if it goes; and whether the results go.
#[derive(Clone, Default)]
struct Plan {
    params: Vec<Passed>,
    is_result_used: bool,
}

/// Gives the functions whose signatures changed.
pub fn specialise(program: &mut Program) -> Vec<FuncId> {
    let mut changed = Vec::new();
    let calls = CallGraph::new(program);
    let mut plans = SecondaryMap::<FuncId, Plan>::new();
    for &id in &calls.bottom_up {
        let is_exposed = calls.exposed.contains(id);
        let passed = if is_exposed { Passed::Various } else { Passed::Nothing };
        plans[id] = Plan {
            params: vec![passed; program.module.functions[id].signature.params.len()],
            is_result_used: is_exposed,
        };
    }
    for (id, body) in program.bodies.iter().filter_map(|(id, body)| Some((id, body.as_ref()?))) {
        let uses = body.use_counts();
        for (inst, callee) in body.code.insts().filter_map(|inst| Some((inst, inst.callee()?))) {
            let plan = &mut plans[callee];
            plan.is_result_used |= inst.results.iter().any(|&reg| uses[reg] > 0);
            for (index, (passed, &arg)) in plan.params.iter_mut().zip(&inst.args).enumerate() {
                *passed = match (*passed, arg) {
                    (same, Operand::Reg(reg)) if callee == id && reg.index() == index => same,
                    (_, Operand::Reg(_) | Operand::Slot(..)) => Passed::Various,
                    (Passed::Nothing, _) => Passed::Always(arg),
                    (Passed::Always(other), _) if other == arg => Passed::Always(arg),
                    _ => Passed::Various,
                };
            }
        }
    }

    for &id in calls.bottom_up.iter().filter(|&&id| !calls.exposed.contains(id)) {
        let body = program.bodies[id].as_mut().expect("the order has only bodies");
        let uses = body.use_counts();
        for (index, passed) in plans[id].params.iter_mut().enumerate() {
            if uses[Reg::new(index)] == 0 {
                *passed = Passed::Always(Operand::ZERO);
            }
        }
        reshape(body, &plans[id]);
        let function = &mut program.module.functions[id];
        changed.extend((function.signature != body.code.signature).then_some(id));
        function.signature.clone_from(&body.code.signature);
        function.regs = function.signature.params.iter().copied().collect();
    }
    for inst in program.bodies.values_mut().flatten().flat_map(|body| body.code.insts_mut()) {
        if let Some(callee) = inst.callee() {
            let plan = &plans[callee];
            let mut passed = plan.params.iter();
            inst.args.retain(|_| !matches!(passed.next(), Some(Passed::Always(_))));
            inst.results.truncate(program.module.functions[callee].signature.results.len());
        }
    }
    changed
}

fn reshape(body: &mut Ssa, plan: &Plan) {
    if !plan.is_result_used {
        body.code.signature.results.clear();
        body.code.insts_mut().filter(|inst| inst.op == Op::Ret).for_each(|inst| inst.args.clear());
    }
    if !plan.params.iter().any(|passed| matches!(passed, Passed::Always(_))) {
        return;
    }
    // The parameters that stay move down to be the first registers.
    let old = std::mem::take(&mut body.code.signature.params);
    let mut replacements = Vec::new();
    for (passed, ty) in plan.params.iter().zip(old) {
        let reg = Reg::new(body.code.signature.params.len());
        replacements.push(if let Passed::Always(constant) = *passed { constant } else { reg.into() });
        if !matches!(passed, Passed::Always(_)) {
            body.code.regs[reg] = ty;
            body.code.signature.params.push(ty);
        }
    }
    for operand in body.operands_mut() {
        *operand = operand.reg().and_then(|reg| replacements.get(reg.index()).copied()).unwrap_or(*operand);
    }
}
