//! The call graph.

use cranelift_entity::{EntitySet, SecondaryMap};
use riftvm_bytecode::{FuncId, Inst, Operand};

use crate::Program;

pub struct CallGraph {
    /// Each direct callee, once.
    pub callees: SecondaryMap<FuncId, Vec<FuncId>>,
    /// The functions with a body, callees first wherever recursion allows.
    pub bottom_up: Vec<FuncId>,
    pub call_sites: SecondaryMap<FuncId, u32>,
    /// Functions that are entered otherwise than by a direct call.
    pub exposed: EntitySet<FuncId>,
    /// Functions from which direct calls lead into a recursion.
    pub recursing: EntitySet<FuncId>,
}

impl CallGraph {
    pub fn new(program: &Program) -> CallGraph {
        let mut graph = CallGraph {
            callees: SecondaryMap::new(),
            bottom_up: Vec::new(),
            call_sites: SecondaryMap::new(),
            exposed: EntitySet::new(),
            recursing: EntitySet::new(),
        };
        let in_code = program.bodies.values().flatten().flat_map(|body| body.operands());
        let as_values = in_code.filter_map(|operand| if let Operand::Func(id) = operand { Some(id) } else { None });
        as_values
            .chain(program.module.function_values())
            .chain(program.module.roots())
            .for_each(|id| _ = graph.exposed.insert(id));
        for (id, body) in &program.bodies {
            let mut callees: Vec<FuncId> =
                body.iter().flat_map(|body| body.code.insts()).filter_map(Inst::callee).collect();
            callees.iter().for_each(|&callee| graph.call_sites[callee] += 1);
            callees.sort_unstable();
            callees.dedup();
            graph.callees[id] = callees;
        }

        let (mut seen, mut finished) = (EntitySet::new(), EntitySet::new());
        let mut pending: Vec<(FuncId, bool)> =
            program.bodies.keys().chain(program.module.roots()).map(|id| (id, false)).collect();
        while let Some((id, is_finished)) = pending.pop() {
            if is_finished {
                let is_settled = |&callee: &FuncId| {
                    program.bodies[callee].is_none() || (finished.contains(callee) && !graph.recursing.contains(callee))
                };
                if !graph.callees[id].iter().all(is_settled) {
                    graph.recursing.insert(id);
                }
                finished.insert(id);
                graph.bottom_up.push(id);
            } else if program.bodies[id].is_some() && seen.insert(id) {
                pending.push((id, true));
                pending.extend(graph.callees[id].iter().map(|&callee| (callee, false)));
            }
        }
        graph
    }
}
