//! The call graph of a program in SSA form. An indirect call may reach any function value of its signature.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{Detail, FuncId, Inst, Operand, SigId};
use riftvm_ir::{Ssa, symbols};
use riftvm_opt::Program;

use crate::graph;

pub struct Calls {
    callees: SecondaryMap<FuncId, Vec<FuncId>>,
    /// Those that call it directly.
    callers: SecondaryMap<FuncId, Vec<FuncId>>,
    values: BTreeSet<FuncId>,
    by_signature: SecondaryMap<SigId, Vec<FuncId>>,
    /// Callees first.
    components: Vec<Vec<FuncId>>,
}

impl Calls {
    pub fn new(program: &Program) -> Calls {
        let module = &program.module;
        let (functions, data) = symbols::reachable(module, |id| program.bodies[id].iter().flat_map(Ssa::symbols));
        let bodies = || program.bodies.iter().filter(|(id, _)| functions.contains(*id));
        let in_code = bodies().flat_map(|(_, body)| body.iter().flat_map(Ssa::operands));
        let in_data = data.iter().flat_map(|id| &module.data[id].relocs).map(|reloc| reloc.target);
        let as_function = |operand| if let Operand::Func(id) = operand { Some(id) } else { None };
        let mut calls = Calls {
            callees: SecondaryMap::new(),
            callers: SecondaryMap::new(),
            values: in_code.chain(in_data).filter_map(as_function).collect(),
            by_signature: SecondaryMap::new(),
            components: Vec::new(),
        };
        for (id, signature) in &module.signatures {
            calls.by_signature[id] =
                calls.values.iter().copied().filter(|&value| module.functions[value].signature == *signature).collect();
        }
        for (id, body) in bodies() {
            let insts = || body.iter().flat_map(|body| body.code.insts());
            let mut callees: Vec<FuncId> = insts().flat_map(|inst| calls.targets(inst)).copied().collect();
            callees.sort_unstable();
            callees.dedup();
            calls.callees[id] = callees;
            for callee in insts().filter_map(Inst::callee) {
                if calls.callers[callee].last() != Some(&id) {
                    calls.callers[callee].push(id);
                }
            }
        }
        calls.components = graph::components(functions.iter(), &calls.callees);
        calls
    }

    /// The functions that an instruction may call.
    pub fn targets<'a>(&'a self, inst: &'a Inst) -> &'a [FuncId] {
        match &inst.detail {
            Detail::Callee(callee) => std::slice::from_ref(callee),
            Detail::Signature(signature) => self.with_signature(*signature),
            _ => &[],
        }
    }

    pub fn with_signature(&self, signature: SigId) -> &[FuncId] {
        &self.by_signature[signature]
    }

    pub fn callers(&self, id: FuncId) -> &[FuncId] {
        &self.callers[id]
    }

    pub fn is_value(&self, id: FuncId) -> bool {
        self.values.contains(&id)
    }

    /// Everything that is reached, imports included, with callers first wherever recursion allows.
    pub fn top_down(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.components.iter().rev().flatten().copied()
    }

    pub fn recursive(&self) -> impl Iterator<Item = FuncId> {
        self.components.iter().filter(|component| graph::is_cycle(component, &self.callees)).flatten().copied()
    }
}
