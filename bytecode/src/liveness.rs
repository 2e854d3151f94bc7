//! Which registers are live where a block starts.
//!
//! Each register is traced backwards from its uses to its definitions (Appel, "Modern Compiler
//! Implementation", 19.6), so the cost is the total size of the live ranges, not registers times blocks.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::{Block, Function, Reg};

pub type Predecessors = SecondaryMap<Block, SmallVec<[Block; 4]>>;

/// The blocks that lead to each block, each listed once.
pub fn predecessors(function: &Function) -> Predecessors {
    let mut predecessors = Predecessors::with_capacity(function.blocks.len());
    for (block, data) in &function.blocks {
        for &target in &data.targets {
            if predecessors[target].last() != Some(&block) {
                predecessors[target].push(block);
            }
        }
    }
    predecessors
}

/// For each block, the registers that are read before they are written from there on, in order.
pub fn live_in(function: &Function, predecessors: &Predecessors) -> SecondaryMap<Block, Vec<Reg>> {
    let mut live_in = SecondaryMap::<Block, Vec<Reg>>::with_capacity(function.blocks.len());
    trace(function, predecessors, |reg, block| live_in[block].push(reg));
    live_in
}

/// The registers other than parameters that may be read before they are written, and so read zero.
pub fn read_before_written(function: &Function) -> Vec<Reg> {
    let mut regs = Vec::new();
    trace(function, &predecessors(function), |reg, block| {
        if block == Block::ENTRY && reg.index() >= function.signature.params.len() {
            regs.push(reg);
        }
    });
    regs
}

/// Calls `found` once for each register and block at whose start it is live, register by register.
pub fn trace(function: &Function, predecessors: &Predecessors, mut found: impl FnMut(Reg, Block)) {
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    enum Event {
        Write,
        ExposedRead,
    }
    const NEVER: u32 = u32::MAX;

    let mut events = Vec::new();
    let mut written_in = vec![NEVER; function.regs.len()];
    let mut read_in = vec![NEVER; function.regs.len()];
    for (block, data) in &function.blocks {
        for inst in &data.insts {
            for reg in inst.uses() {
                if written_in[reg.index()] != block.as_u32() && read_in[reg.index()] != block.as_u32() {
                    read_in[reg.index()] = block.as_u32();
                    events.push((reg, Event::ExposedRead, block));
                }
            }
            for &reg in &inst.results {
                if std::mem::replace(&mut written_in[reg.index()], block.as_u32()) != block.as_u32() {
                    events.push((reg, Event::Write, block));
                }
            }
        }
    }
    events.retain(|(reg, ..)| read_in[reg.index()] != NEVER);
    events.sort_unstable();

    let mut writes = vec![NEVER; function.blocks.len()];
    let mut reached = vec![NEVER; function.blocks.len()];
    let mut pending = Vec::new();
    for (reg, event, block) in events {
        if event == Event::Write {
            writes[block.index()] = reg.as_u32();
            continue;
        }
        pending.push(block);
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut reached[block.index()], reg.as_u32()) != reg.as_u32() {
                found(reg, block);
                pending.extend(predecessors[block].iter().filter(|before| writes[before.index()] != reg.as_u32()));
            }
        }
    }
}
