//! Gives constants functions of their own to be read by.
//!
//! A function that prints both literals and buffers would keep all those literals in SRAM, since its
//! loads can read only one memory. So a small function that only reads through a parameter is copied
//! for the calls that pass a constant there. This is a guess; `pointers` does the proving.

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::{Block, DataFlags, DataId, Detail, FuncId, Function, Op, Operand, Reg, Service};
use riftvm_opt::Program;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies;
use super::users::{User, Users, users, whole};
use crate::calls::Calls;

/// In instructions.
const LARGEST_COPY: usize = 64;

/// An argument of a call.
#[derive(Clone, Copy)]
struct Site {
    block: Block,
    index: usize,
    callee: FuncId,
    param: usize,
}

/// For each parameter that is only read through, the calls that it is handed on to.
type Readers = FxHashMap<(FuncId, usize), Vec<Site>>;

pub fn specialise(program: &mut Program) {
    let calls = Calls::new(program);
    let mut readers = Readers::default();
    let mut of_constants = SecondaryMap::<FuncId, Vec<(DataId, Site)>>::new();
    let mut is_unfit = SecondaryMap::<DataId, bool>::new();
    for (id, ssa) in bodies(program, &calls).rev() {
        let users = users(ssa);
        for param in ssa.code.params().filter(|_| ssa.size() <= LARGEST_COPY) {
            if let Some(sites) = trace(param.into(), &users, &readers) {
                readers.insert((id, param.index()), sites);
            }
        }
        for &root in users.keys() {
            let Operand::Data(data, _) = root else { continue };
            match trace(root, &users, &readers)
                .filter(|_| program.module.data[data].flags.contains(DataFlags::CONSTANT))
            {
                Some(sites) => of_constants[id].extend(sites.into_iter().map(|site| (data, site))),
                None => is_unfit[data] = true,
            }
        }
    }

    // Each task is a function, the one that it is a copy of, and the parameters that get constants.
    let mut tasks: Vec<_> = bodies(program, &calls).map(|(id, _)| (id, id, Vec::new())).collect();
    let mut copies = FxHashMap::default();
    while let Some((id, original, params)) = tasks.pop() {
        let own = of_constants[original].iter().filter(|&&(data, _)| !is_unfit[data]).map(|(_, site)| site);
        let mut by_call = BTreeMap::<_, Vec<usize>>::new();
        for site in own.chain(params.iter().flat_map(|&param| &readers[&(original, param)])) {
            by_call.entry((site.block, site.index, site.callee)).or_default().push(site.param);
        }
        for ((block, index, callee), mut params) in by_call {
            params.sort_unstable();
            params.dedup();
            let copy = *copies.entry((callee, params.clone())).or_insert_with(|| {
                let header = &program.module.functions[callee];
                program.module.functions.push(Function { name: format!("{}.constant", header.name), ..header.clone() });
                let copy = program.bodies.push(program.bodies[callee].clone());
                tasks.push((copy, callee, params));
                copy
            });
            if let Some(ssa) = &mut program.bodies[id] {
                ssa.code.blocks[block].insts[index].detail = Detail::Callee(copy);
            }
        }
    }
}

/// The calls that an address is handed to, if nothing is done with it but reading.
fn trace(root: Operand, users: &Users<'_>, readers: &Readers) -> Option<Vec<Site>> {
    let (mut derived, mut pending) = (FxHashSet::from_iter([root]), vec![root]);
    let (mut sites, mut partners) = (Vec::new(), Vec::new());
    while let Some(address) = pending.pop() {
        for &user in users.get(&address).into_iter().flatten() {
            let mut derive = |reg: Reg| pending.extend(derived.insert(reg.into()).then_some(Operand::Reg(reg)));
            let (block, index, inst) = match user {
                User::Inst(block, index, inst) => (block, index, inst),
                User::Phi(_, phi) => {
                    partners.extend(phi.inputs.iter().map(|&(_, input)| input));
                    derive(phi.result);
                    continue;
                }
            };
            match (inst.op, inst.detail) {
                (Op::Add | Op::Zext | Op::Trunc, _) => derive(inst.result()),
                (Op::Sub | Op::Cmp | Op::Br, _) => partners.extend(&inst.args),
                (Op::Select, _) if inst.args[2..].iter().any(|&arg| whole(arg) == address) => {
                    partners.extend(&inst.args[2..]);
                    derive(inst.result());
                }
                (Op::Load, _) | (_, Detail::Service(Service::Write | Service::Hold)) => {}
                (Op::MemCopy, _) if whole(inst.args[0]) != address => {}
                (_, Detail::Callee(callee)) => {
                    for param in (0..inst.args.len()).filter(|&param| whole(inst.args[param]) == address) {
                        sites.push(readers.contains_key(&(callee, param)).then_some(Site {
                            block,
                            index,
                            callee,
                            param,
                        })?);
                    }
                }
                _ => return None,
            }
        }
    }
    let is_akin =
        |partner: &Operand| matches!(*partner, Operand::Data(..) | Operand::ZERO) || derived.contains(partner);
    partners.iter().all(is_akin).then_some(sites)
}
