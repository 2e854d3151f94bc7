//! Where registers are live.
//!
//! Each register is traced backwards from its uses to its definitions (Appel, "Modern Compiler
//! Implementation", 19.6), so the cost is the total size of the live ranges, not registers times blocks.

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
        let mut ranks = vec![0; function.blocks.len()];
        let mut position = 0;
        for (rank, &block) in order.iter().enumerate() {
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
            (ranges.blocks[block], ranks[block.index()]) = ((start, position), rank);
        }

        // The blocks at whose end one register is live, as bits by rank, and the words that have any.
        let (mut live_out, mut words) = (vec![0u64; order.len().div_ceil(64)], Vec::new());
        trace(function, predecessors, is_wanted, |reg, live_in| {
            for rank in live_in.iter().flat_map(|&block| &predecessors[block]).map(|before| ranks[before.index()]) {
                words.extend((live_out[rank / 64] == 0).then_some(rank / 64));
                live_out[rank / 64] |= 1 << (rank % 64);
            }
            words.sort_unstable();
            let ranks = words.drain(..).flat_map(|word| {
                let rest = std::iter::successors(Some(std::mem::take(&mut live_out[word])), |bits| {
                    Some(bits & bits.wrapping_sub(1))
                });
                rest.take_while(|&bits| bits != 0).map(move |bits| 64 * word + bits.trailing_zeros() as usize)
            });
            ranges.spans[reg] = to_block_ends(&ranges.spans[reg], ranks.map(|rank| ranges.blocks[order[rank]]));
        });
        ranges
    }
}

fn add_span(spans: &mut Spans, (start, end): Span) {
    match spans.last_mut() {
        Some(last) if last.1 >= start => last.1 = end,
        _ => spans.push((start, end)),
    }
}

/// Lengthens a register's spans within blocks to the end of each of these blocks, which are sorted.
fn to_block_ends(within: &[Span], blocks: impl Iterator<Item = Span>) -> Spans {
    let mut spans = Spans::new();
    let mut within = within.iter().copied().peekable();
    for (start, end) in blocks {
        let mut from = start;
        while let Some(span) = within.next_if(|span| span.0 < end) {
            add_span(&mut spans, span);
            from = from.max(span.0);
        }
        add_span(&mut spans, (from, end));
    }
    within.for_each(|span| add_span(&mut spans, span));
    spans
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
        |reg, live_in| {
            if live_in.contains(&Block::ENTRY) && reg.index() >= function.signature.params.len() {
                regs.push(reg);
            }
        },
    );
    regs
}

/// Calls `found` with each wanted register that is live at the start of some blocks, and those blocks.
pub fn trace(
    function: &Function,
    predecessors: &Predecessors,
    is_wanted: impl Fn(Reg) -> bool,
    mut found: impl FnMut(Reg, &[Block]),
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
    let mut live_in: Vec<Block> = Vec::new();
    for events in events.chunk_by(|a, b| a.0 == b.0) {
        let reg = events[0].0;
        let mut reach = |block: &Block| std::mem::replace(&mut reached[block.index()], reg.as_u32()) != reg.as_u32();
        live_in.clear();
        for &(_, event, block) in events {
            if event == Event::Write {
                writes[block.index()] = reg.as_u32()
            } else {
                live_in.extend(Some(block).filter(&mut reach))
            }
        }
        let mut next = 0;
        while let Some(&block) = live_in.get(next) {
            live_in.extend(
                predecessors[block].iter().filter(|before| writes[before.index()] != reg.as_u32() && reach(before)),
            );
            next += 1;
        }
        found(reg, &live_in);
    }
}
