//! Where registers are live.
//!
//! Registers are traced backwards from their uses to their definitions (Appel, "Modern Compiler
//! Implementation", 19.6), so only blocks where they are live are visited. They go 64 at a time, as
//! the bits of a word, which keeps a huge function with many long-lived values cheap too.

use std::collections::BinaryHeap;

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::flow::{Predecessors, predecessors};
use crate::{Block, Function, Reg};

/// A stretch of positions, without its end. The instructions are numbered through the blocks in
/// some order; number `n` reads at position `2n` and writes at `2n + 1`.
pub type Span = (u32, u32);

/// Sorted spans that do not overlap.
pub type Spans = SmallVec<[Span; 2]>;

pub struct LiveRanges {
    pub spans: SecondaryMap<Reg, Spans>,
    /// The positions of each block.
    pub blocks: SecondaryMap<Block, Span>,
}

impl LiveRanges {
    /// `order` must have every block that `predecessors` names.
    /// Only wanted registers are followed across blocks.
    pub fn new(
        function: &Function,
        predecessors: &Predecessors,
        order: &[Block],
        is_wanted: impl Fn(Reg) -> bool,
    ) -> LiveRanges {
        let mut ranges =
            LiveRanges { spans: SecondaryMap::new(), blocks: SecondaryMap::with_capacity(function.blocks.len()) };
        ranges.spans.resize(function.regs.len());
        let mut position = 0;
        for &block in order {
            let start = position;
            for inst in &function.blocks[block].insts {
                for reg in inst.uses() {
                    match ranges.spans[reg].last_mut() {
                        Some(last) if last.0 >= start => last.1 = position + 1,
                        _ => ranges.spans[reg].push((start, position + 1)),
                    }
                }
                inst.results.iter().for_each(|&reg| add_span(&mut ranges.spans[reg], (position + 1, position + 2)));
                position += 2;
            }
            ranges.blocks[block] = (start, position);
        }

        trace(function, predecessors, is_wanted, |group| ranges.extend_across_blocks(group));
        ranges
    }

    /// Adds to the spans within blocks those that reach a block's end.
    fn extend_across_blocks(&mut self, group: &mut Group) {
        group.blocks.sort_unstable_by_key(|&block| self.blocks[block]);
        // The registers that have been live without a break from their `since` up to `reached`.
        let (mut passing, mut since, mut reached) = (0, [0; Group::SIZE], 0);
        let mut added = Vec::new();
        for &block in &group.blocks {
            let ((start, end), Sets { live_out, written, .. }) = (self.blocks[block], group.sets[block.index()]);
            let through = live_out & !written;
            let continuing = if reached == start { passing & through } else { 0 };
            added.extend(bits(passing & !continuing).map(|bit| (bit, (since[bit], reached))));
            bits(through & !continuing).for_each(|bit| since[bit] = start);
            for bit in bits(live_out & written) {
                let within = &self.spans[group.regs[bit]];
                added.push((bit, (within[within.partition_point(|span| span.0 < end) - 1].0, end)));
            }
            (passing, reached) = (through, end);
        }
        added.extend(bits(passing).map(|bit| (bit, (since[bit], reached))));
        added.into_iter().for_each(|(bit, span)| self.spans[group.regs[bit]].push(span));
        for &reg in &group.regs {
            let mut pieces = std::mem::take(&mut self.spans[reg]);
            pieces.sort();
            pieces.into_iter().for_each(|span| add_span(&mut self.spans[reg], span));
        }
    }
}

fn add_span(spans: &mut Spans, (start, end): Span) {
    match spans.last_mut() {
        Some(last) if last.1 >= start => last.1 = last.1.max(end),
        _ => spans.push((start, end)),
    }
}

fn bits(word: u64) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
    rest.take_while(|&word| word != 0).map(|word| word.trailing_zeros() as usize)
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
    let is_local = |reg: Reg| reg.index() >= function.signature.params.len();
    trace(function, &predecessors(function), is_local, |group| {
        regs.extend(bits(group.sets[Block::ENTRY.index()].live_in).map(|bit| group.regs[bit]));
    });
    regs
}

/// Registers whose liveness was found together.
pub struct Group {
    /// In order.
    pub regs: Vec<Reg>,
    /// The blocks whose sets are not empty.
    blocks: Vec<Block>,
    sets: Vec<Sets>,
}

/// Of one block, with a bit for each register of a group.
#[derive(Clone, Copy, Default, PartialEq)]
struct Sets {
    live_in: u64,
    live_out: u64,
    written: u64,
    /// The part of `live_in` that the predecessors have yet to hear of.
    news: u64,
}

impl Group {
    const SIZE: usize = u64::BITS as usize;

    /// Whether the register at this index of `regs` is live at the start of a block.
    pub fn is_live_in(&self, index: usize, block: Block) -> bool {
        self.sets[block.index()].live_in >> index & 1 != 0
    }

    fn sets_mut(&mut self, block: Block) -> &mut Sets {
        let sets = &mut self.sets[block.index()];
        if *sets == Sets::default() {
            self.blocks.push(block);
        }
        sets
    }

    fn make_live_in(&mut self, block: Block, regs: u64, pending: &mut BinaryHeap<Block>) {
        let sets = self.sets_mut(block);
        let new = regs & !sets.live_in;
        if new != 0 && sets.news == 0 {
            pending.push(block);
        }
        (sets.live_in, sets.news) = (sets.live_in | new, sets.news | new);
    }
}

/// Calls `found` with the wanted registers that are live at the start of some block, a group at a time.
pub fn trace(
    function: &Function,
    predecessors: &Predecessors,
    is_wanted: impl Fn(Reg) -> bool,
    mut found: impl FnMut(&mut Group),
) {
    let events = events(function, is_wanted);
    let mut by_reg = events.chunk_by(|a, b| a.0 == b.0).peekable();
    let mut group = Group { regs: Vec::new(), blocks: Vec::new(), sets: vec![Sets::default(); function.blocks.len()] };
    // The last block first, so that the registers tend to travel together.
    let mut pending = BinaryHeap::new();
    while by_reg.peek().is_some() {
        for (bit, events) in by_reg.by_ref().take(Group::SIZE).enumerate() {
            group.regs.push(events[0].0);
            for &(_, event, block) in events {
                match event {
                    Event::Write => group.sets_mut(block).written |= 1 << bit,
                    Event::ExposedRead => group.make_live_in(block, 1 << bit, &mut pending),
                }
            }
        }
        while let Some(block) = pending.pop() {
            let news = std::mem::take(&mut group.sets[block.index()].news);
            for &before in &predecessors[block] {
                let sets = group.sets_mut(before);
                sets.live_out |= news;
                let unwritten = news & !sets.written;
                group.make_live_in(before, unwritten, &mut pending);
            }
        }
        found(&mut group);
        group.regs.clear();
        group.blocks.drain(..).for_each(|block| group.sets[block.index()] = Sets::default());
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Write,
    ExposedRead,
}

/// What each block does to the wanted registers that some block reads before it writes them, sorted by register.
fn events(function: &Function, is_wanted: impl Fn(Reg) -> bool) -> Vec<(Reg, Event, Block)> {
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
    events
}
