//! Packs each function's slots into one, in which those that are never in use together share bytes.
//!
//! A slot is in use from the first to the last instruction that has its address or something made
//! from it, and throughout any cycle that one of those is in. If the address is stored, or given to
//! a function that may store it, the slot is in use to the end. This comes after every other pass,
//! since those take different slots to be different memory.

use std::ops::Range;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Block, Data, DataFlags, FuncId, Op, Operand, Slot, SlotId};
use riftvm_ir::Ssa;
use riftvm_opt::Program;
use rustc_hash::{FxHashMap, FxHashSet};

use super::users::{User, Users, users, whole};
use crate::calls::Calls;
use crate::graph;

/// What becomes of an address.
#[derive(Default)]
struct Fate {
    /// The blocks that use it, with the index of the instruction.
    uses: Vec<(Block, usize)>,
    is_kept: bool,
    is_returned: bool,
}

/// Of each parameter, for the functions that have been looked at.
type Fates = FxHashMap<(FuncId, usize), Fate>;

pub fn pack(program: &mut Program) {
    let mut fates = Fates::default();
    for id in Calls::new(program).top_down().rev() {
        let Some(ssa) = &mut program.bodies[id] else { continue };
        let users = users(ssa);
        for param in ssa.code.params() {
            fates.insert((id, param.index()), follow(param.into(), &users, &fates));
        }
        let (offsets, size) = place(ssa, &users, &fates);
        ssa.code.slots = PrimaryMap::new();
        let frame = ssa.code.slots.push(Slot { size, align: 1 });
        // The entry point's frame lasts as long as the program, and as static data it needs no frame pointer.
        let data =
            Data { flags: DataFlags::UNINITIALISED, ..Data::zeroed(format!("{}.frame", ssa.code.name), size, 1) };
        let data = (program.module.entry == Some(id)).then(|| program.module.data.push(data));
        for operand in ssa.operands_mut() {
            if let Operand::Slot(slot, within) = *operand {
                let offset = within.wrapping_add_unsigned(offsets[slot]);
                *operand = data.map_or(Operand::Slot(frame, offset), |data| Operand::Data(data, offset));
            }
        }
        if data.is_some() {
            ssa.code.slots.clear();
        }
    }
}

fn follow(root: Operand, users: &Users<'_>, fates: &Fates) -> Fate {
    let (mut fate, mut derived, mut pending) = (Fate::default(), FxHashSet::default(), vec![root]);
    while let Some(address) = pending.pop() {
        for &user in users.get(&address).into_iter().flatten() {
            let results = match user {
                User::Phi(block, phi) => {
                    fate.uses.push((block, 0));
                    std::slice::from_ref(&phi.result)
                }
                User::Inst(block, index, inst) => {
                    fate.uses.push((block, index));
                    let (mut is_kept, mut is_handed_on) = (false, inst.op.is_pure() && inst.op != Op::Cmp);
                    for at in (0..inst.args.len()).filter(|&at| whole(inst.args[at]) == address) {
                        let of_param = inst.callee().and_then(|callee| fates.get(&(callee, at)));
                        is_kept |= (inst.op == Op::Store && at == 2)
                            || (inst.op.is_call() && of_param.is_none_or(|it| it.is_kept));
                        is_handed_on |= of_param.is_some_and(|it| it.is_returned);
                    }
                    fate.is_kept |= is_kept;
                    fate.is_returned |= inst.op == Op::Ret;
                    if is_handed_on { &inst.results[..] } else { &[] }
                }
            };
            pending.extend(results.iter().filter(|&&reg| derived.insert(reg)).map(|&reg| Operand::Reg(reg)));
        }
    }
    fate
}

/// Each slot's offset, and the size of all. Small ones come first, where `ldd` reaches them.
fn place(ssa: &Ssa, users: &Users<'_>, fates: &Fates) -> (SecondaryMap<SlotId, u32>, u32) {
    let mut slots: Vec<SlotId> =
        ssa.code.slots.keys().filter(|&slot| users.contains_key(&Operand::Slot(slot, 0))).collect();
    slots.sort_by_key(|&slot| ssa.code.slots[slot].size);
    let times = times(ssa);
    let (mut offsets, mut placed) = (SecondaryMap::new(), Vec::<(Range<u32>, Range<usize>)>::new());
    for slot in slots {
        let (fate, size) = (follow(Operand::Slot(slot, 0), users, fates), ssa.code.slots[slot].size.max(1));
        let uses = || fate.uses.iter().map(|&(block, index)| times[block].0 + index * times[block].1);
        let life = uses().min().unwrap_or(0)..if fate.is_kept { usize::MAX } else { uses().max().unwrap_or(0) + 1 };
        let rivals = placed.iter().filter(|(_, other)| other.start < life.end && life.start < other.end);
        let start =
            rivals.fold(0, |start, (bytes, _)| if bytes.start < start + size { start.max(bytes.end) } else { start });
        offsets[slot] = start;
        placed.insert(placed.partition_point(|(bytes, _)| bytes.start < start), (start..start + size, life));
    }
    (offsets, placed.iter().map(|(bytes, _)| bytes.end).max().unwrap_or(0))
}

/// When each block starts, on a clock that never goes back, and how much each instruction adds: in a cycle, nothing.
fn times(ssa: &Ssa) -> SecondaryMap<Block, (usize, usize)> {
    let mut successors = SecondaryMap::<Block, Vec<Block>>::new();
    ssa.code.blocks.iter().for_each(|(block, data)| successors[block] = data.targets.to_vec());
    let (mut times, mut now) = (SecondaryMap::new(), 0);
    for component in graph::components([Block::ENTRY], &successors).iter().rev() {
        let pace = usize::from(!graph::is_cycle(component, &successors));
        component.iter().for_each(|&block| times[block] = (now, pace));
        now += 1 + pace * ssa.code.blocks[component[0]].insts.len();
    }
    times
}
