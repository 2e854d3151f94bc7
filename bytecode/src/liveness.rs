//! Where registers are live.
//!
//! Each register is traced backwards from its uses to its definitions (Appel, "Modern Compiler
//! Implementation", 19.6), so the cost is the total size of the live ranges, not registers times blocks.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::flow::{Predecessors, predecessors};
use crate::{Block, Function, Reg};

/// For each block, the registers that are read before they are written from there on, in order.
fn live_in(
    function: &Function,
    predecessors: &Predecessors,
    is_wanted: impl Fn(Reg) -> bool,
) -> SecondaryMap<Block, Vec<Reg>> {
    let mut live_in = SecondaryMap::<Block, Vec<Reg>>::with_capacity(function.blocks.len());
    trace(function, predecessors, is_wanted, |reg, block| live_in[block].push(reg));
    live_in
}

/// A stretch of positions, without its end. The instructions are numbered through the blocks in
/// some order; number `n` reads at position `2n` and writes at `2n + 1`.
pub type Span = (u32, u32);

/// Sorted spans that do not touch.
pub type Spans = SmallVec<[Span; 2]>;

pub struct LiveRanges {
    pub live_in: SecondaryMap<Block, Vec<Reg>>,
    pub spans: SecondaryMap<Reg, Spans>,
    /// The positions of each block.
    pub blocks: SecondaryMap<Block, Span>,
}

impl LiveRanges {
    /// `order` must have every block that `predecessors` names. Only wanted registers are followed across blocks.
    pub fn new(
        function: &Function,
        predecessors: &Predecessors,
        order: &[Block],
        is_wanted: impl Fn(Reg) -> bool,
    ) -> LiveRanges {
        let live_in = live_in(function, predecessors, is_wanted);
        let mut blocks = SecondaryMap::with_capacity(function.blocks.len());
        let mut next = 0;
        for &block in order {
            let start = next;
            next += 2 * function.blocks[block].insts.len() as u32;
            blocks[block] = (start, next);
        }

        // Built backwards, so each register's last span is its earliest so far.
        let mut spans = SecondaryMap::<Reg, Spans>::new();
        spans.resize(function.regs.len());
        let extend = |spans: &mut Spans, start: u32, end: u32| match spans.last_mut() {
            Some(last) if last.0 <= end => last.0 = start,
            _ => spans.push((start, end)),
        };
        for &block in order.iter().rev() {
            let ((start, end), data): (Span, _) = (blocks[block], &function.blocks[block]);
            data.targets
                .iter()
                .flat_map(|&target| &live_in[target])
                .for_each(|&reg| extend(&mut spans[reg], start, end));
            for (index, inst) in data.insts.iter().enumerate().rev() {
                let read = start + 2 * index as u32;
                for &reg in &inst.results {
                    match spans[reg].last_mut() {
                        Some(last) if last.0 <= read + 2 => last.0 = read + 1,
                        _ => spans[reg].push((read + 1, read + 2)),
                    }
                }
                inst.uses().for_each(|reg| extend(&mut spans[reg], start, read + 1));
            }
        }
        spans.values_mut().for_each(|spans| spans.reverse());
        LiveRanges { live_in, spans, blocks }
    }
}

pub fn covers(spans: &[Span], position: u32) -> bool {
    spans.get(spans.partition_point(|span| span.1 <= position)).is_some_and(|span| span.0 <= position)
}

pub fn overlap(a: &[Span], b: &[Span]) -> bool {
    let (few, many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    few.iter()
        .any(|&(start, end)| many.get(many.partition_point(|span| span.1 <= start)).is_some_and(|span| span.0 < end))
}

/// The registers other than parameters that may be read before they are written, and so read zero.
pub fn read_before_written(function: &Function) -> Vec<Reg> {
    let mut regs = Vec::new();
    trace(
        function,
        &predecessors(function),
        |_| true,
        |reg, block| {
            if block == Block::ENTRY && reg.index() >= function.signature.params.len() {
                regs.push(reg);
            }
        },
    );
    regs
}

/// Calls `found` once for each wanted register and block at whose start it is live, register by register.
pub fn trace(
    function: &Function,
    predecessors: &Predecessors,
    is_wanted: impl Fn(Reg) -> bool,
    mut found: impl FnMut(Reg, Block),
) {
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
            for reg in inst.uses().filter(|&reg| is_wanted(reg)) {
                if written_in[reg.index()] != block.as_u32() && read_in[reg.index()] != block.as_u32() {
                    read_in[reg.index()] = block.as_u32();
                    events.push((reg, Event::ExposedRead, block));
                }
            }
            for &reg in inst.results.iter().filter(|&&reg| is_wanted(reg)) {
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
