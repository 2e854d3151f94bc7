//! How deep the stack can get, from the machine code and the call graph.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::FuncId;

use crate::calls::Calls;
use crate::compile::Function;
use crate::isa::{Inst, Plain};
use crate::machine::{Exit, Label};
use crate::mir::Role;
use crate::target::Target;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stack {
    /// The worst case, handlers included. Without a bound, that of going into a recursion only once.
    pub bytes: u32,
    /// Why there is no bound, if there is none.
    pub unbounded: Option<String>,
    /// The calls that take the most, and then the handler that does.
    pub deepest: Vec<String>,
    /// The most that the stack can grow from the entry to a recursive function until the next such entry.
    pub(crate) margin: u32,
}

#[derive(Clone, Copy, Default)]
struct Depth {
    /// Of the function alone.
    own: u32,
    /// With its callees, of which a recursive one counts alone.
    total: u32,
    by_way_of: Option<FuncId>,
    is_recursive: bool,
    enables_interrupts: bool,
}

/// `functions` has callees first.
pub fn measure(functions: &[Function], calls: &Calls, target: &Target) -> Stack {
    /// What saying `out of memory` takes.
    const APOLOGY: u32 = 16;
    let return_address = if target.chip.has_3_byte_pc() { 3 } else { 2 };
    let walks: Vec<_> = functions.iter().map(|function| walk(function, calls, return_address)).collect();
    let mut depths = SecondaryMap::<FuncId, Depth>::new();
    for (function, &(own, _)) in functions.iter().zip(&walks) {
        let enables_interrupts = function.code.insts().any(|inst| inst == Inst::Plain(Plain::Sei));
        depths[function.id] =
            Depth { own, total: own, by_way_of: None, is_recursive: function.recursion.is_some(), enables_interrupts };
    }
    for (function, (_, sites)) in functions.iter().zip(&walks) {
        for &(below, id) in sites {
            let (callee, depth) = (depths[id], &mut depths[function.id]);
            let total = below + if callee.is_recursive { callee.own } else { callee.total };
            depth.enables_interrupts |= callee.enables_interrupts;
            if total > depth.total {
                (depth.total, depth.by_way_of) = (total, Some(id));
            }
        }
    }

    let with_role = |role: Role| functions.iter().filter(move |function| function.role == role);
    let deepest = |role: Role| with_role(role).map(|function| function.id).max_by_key(|&id| depths[id].total);
    let [entry, handler] = [Role::Entry, Role::Handler].map(deepest);
    let total = |root: Option<FuncId>| root.map_or(0, |id| depths[id].total);
    // An unbound vector takes a return address too.
    let interrupt = if target.has_interrupts { return_address + total(handler) } else { 0 };
    let bytes = total(entry) + interrupt;
    let between_checks = depths.values().filter(|depth| depth.is_recursive).map(|depth| depth.total + interrupt).max();

    let name = |id: FuncId| functions.iter().find(|function| function.id == id).map(|function| function.name.clone());
    let next = |&id: &FuncId| depths[id].by_way_of.filter(|_| !depths[id].is_recursive);
    let path = [entry, handler].into_iter().flat_map(|root| std::iter::successors(root, next));
    let nesting = with_role(Role::Handler).find(|handler| depths[handler.id].enables_interrupts);
    let switcher = functions.iter().find(|function| function.code.insts().any(|inst| inst == Inst::SwitchStack));
    let unbounded = recursion(functions)
        .or(nesting.map(|handler| format!("the handler `{}` enables interrupts", handler.name)))
        .or(switcher.map(|function| format!("`{}` switches stacks", function.name)));
    Stack { bytes, unbounded, deepest: path.filter_map(name).collect(), margin: between_checks.unwrap_or(0) + APOLOGY }
}

fn recursion(functions: &[Function]) -> Option<String> {
    let cycle = functions.iter().rev().find_map(|function| function.recursion)?;
    let members = functions.iter().filter(|function| function.recursion == Some(cycle));
    Some(match &members.map(|function| format!("`{}`", function.name)).collect::<Vec<_>>()[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last} call each other", others.join(", ")),
        only => format!("{} calls itself", only.concat()),
    })
}

/// The most that a function itself has on the stack, and how much lies there as each callee starts.
fn walk(function: &Function, calls: &Calls, return_address: u32) -> (u32, Vec<(u32, FuncId)>) {
    let mut starts = SecondaryMap::<Label, Option<u32>>::new();
    let (mut own, mut sites, mut pending) = (0, Vec::new(), vec![(Label::ENTRY, 0)]);
    while let Some((label, mut depth)) = pending.pop() {
        // Paths meet at different depths only where neither goes on to return.
        if starts[label] >= Some(depth) {
            continue;
        }
        starts[label] = Some(depth);
        let block = &function.code.blocks[label];
        for line in &block.lines {
            match line.inst {
                Inst::Push(_) => depth += 1,
                Inst::Pop(_) => depth -= 1,
                Inst::Frame(bytes) => depth = depth.saturating_add_signed(bytes.into()),
                Inst::Call(callee, _) => sites.push((depth + return_address, callee)),
                Inst::CallIndirect(signature, _) => {
                    own = own.max(depth + return_address);
                    sites
                        .extend(calls.with_signature(signature).iter().map(|&callee| (depth + return_address, callee)));
                }
                Inst::SwitchStack => own = own.max(depth + 2 + return_address),
                _ => {}
            }
            own = own.max(depth);
        }
        if let Exit::Tail(callee, _) = block.exit {
            sites.push((depth, callee));
        }
        pending.extend(block.exit.targets().into_iter().map(|target| (target, depth)));
    }
    (own, sites)
}
