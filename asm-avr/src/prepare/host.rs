//! Finds what a chip cannot do, and the calls that lead there.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{FuncId, Inst, Loc, Module, Operand, Service};
use riftvm_opt::Program;

use super::lower;
use crate::Error;
use crate::calls::Calls;

pub fn check(program: &Program, calls: &Calls, chip: &Chip) -> Result<(), Error> {
    let module = &program.module;
    let mut reached_from = SecondaryMap::<FuncId, Option<Option<(FuncId, Loc)>>>::new();
    // Function values that only data names come last.
    let mut roots = module.roots().chain(calls.top_down());
    let mut pending = VecDeque::new();
    while let Some((id, from)) = pending.pop_front().or_else(|| Some((roots.next()?, None))) {
        if reached_from[id].is_some() {
            continue;
        }
        reached_from[id] = Some(from);
        let fail = |reason: String, place: Option<(FuncId, Loc)>| {
            let sites: Vec<_> = std::iter::successors(place, |&(id, _)| reached_from[id].flatten()).collect();
            let chain = sites.into_iter().rev().flat_map(|(id, loc)| describe(module, id, loc)).collect();
            Err(Error::NeedsHost { reason, chain })
        };
        let Some(ssa) = &program.bodies[id] else {
            return fail(
                format!("needs a host to supply the function `{}`", module.functions[id].name.escape_debug()),
                from,
            );
        };
        for inst in ssa.code.insts() {
            if let Some(reason) = obstacle(inst, chip) {
                return fail(reason, Some((id, inst.loc)));
            }
            let named =
                inst.args.iter().filter_map(|&arg| if let Operand::Func(value) = arg { Some(value) } else { None });
            pending
                .extend(calls.targets(inst).iter().copied().chain(named).map(|callee| (callee, Some((id, inst.loc)))));
        }
    }
    Ok(())
}

fn obstacle(inst: &Inst, chip: &Chip) -> Option<String> {
    let (service, args) = lower::as_service(inst)?;
    let is_other_stream = |descriptor: u64| args[0].imm().is_some_and(|given| given != descriptor);
    let stream = match service {
        Service::Ticks => return Some("needs a host: it reads the clock".to_owned()),
        Service::Syscall => {
            return Some(match args[0].imm() {
                Some(2..=8 | 74..=90 | 217 | 257..=269) => "needs a host: it uses files".to_owned(),
                Some(35 | 96 | 201 | 228 | 230) => "needs a host: it uses the clock".to_owned(),
                Some(number) => format!("needs a host: it makes the system call {number}"),
                None => "needs a host: it makes system calls".to_owned(),
            });
        }
        Service::Write if is_other_stream(1) => return None,
        Service::Write | Service::PutByte | Service::Hold => "output",
        Service::Read | Service::GetByte => "input",
        _ => return None,
    };
    chip.uart().is_none().then(|| format!("uses standard {stream}, but the {} has no UART", chip.name))
}

/// A line for the function, and for each that was inlined on the way to the place.
fn describe(module: &Module, id: FuncId, loc: Loc) -> Vec<String> {
    let lines = &module.lines;
    let frames =
        lines.frames(loc).map(|at| format!("in {} at {}", lines.names[at.function].escape_debug(), lines.describe(at)));
    let mut frames: Vec<String> = frames.collect();
    frames.extend(frames.is_empty().then(|| format!("in {}", module.functions[id].name.escape_debug())));
    frames.reverse();
    frames
}
