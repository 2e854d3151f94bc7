//! Estimates how often each block runs, and divides the function into regions.
//!
//! A value has one place throughout a region, and may move on the edges between regions. Each loop
//! is a region, so what happens outside a loop never costs a register inside it. The blocks at the
//! start that need no frame are another, so that an early return skips the prologue.

use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::liveness::LiveRanges;
use riftvm_bytecode::{Block, Function, Op, Reg};

/// Loops come after the first two, inner ones first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Region(u32);
entity_impl!(Region, "region");

impl Region {
    pub const FRAMELESS: Region = Region(0);
    pub const BODY: Region = Region(1);
}

pub struct Regions {
    pub cfg: Cfg,
    pub loops: Loops,
    /// The blocks that can be reached, in the function's own order.
    pub order: Vec<Block>,
    pub live: LiveRanges,
    /// Only for the entry, the starts of cycles, and blocks that another region leads to.
    pub live_in: SecondaryMap<Block, Vec<Reg>>,
    /// Runs for each call of the function.
    pub frequency: SecondaryMap<Block, f32>,
    is_frameless: SecondaryMap<Block, bool>,
    of_loop: Vec<Region>,
}

const PASSES_OF_A_LOOP: f32 = 8.0;
const RARELY: f32 = 1.0 / 256.0;

impl Regions {
    pub fn new(function: &Function, with_loop_entries: bool) -> Regions {
        let cfg = Cfg::new(function);
        let loops = Loops::new(&cfg);
        let order: Vec<Block> = function.blocks.keys().filter(|&block| cfg.is_reached(block)).collect();
        let live = LiveRanges::new(function, &cfg.predecessors, &order, |_| true);
        let (frequency, is_frameless) = (frequencies(function, &cfg, &loops), frameless(function, &cfg));
        let of_loop = loop_regions(function, &loops, &live, &order);
        let mut regions =
            Regions { cfg, loops, order, live, live_in: SecondaryMap::new(), frequency, is_frameless, of_loop };
        let is_gate = |&block: &Block| {
            let is_entered =
                regions.cfg.predecessors[block].iter().any(|&before| regions.of(before) != regions.of(block));
            block == Block::ENTRY || is_entered || (with_loop_entries && regions.cfg.starts_cycle(block))
        };
        let gates: Vec<Block> = regions.order.iter().copied().filter(is_gate).collect();
        each_live_at(&regions.live, &gates, |reg, among| {
            among.iter().for_each(|&block| regions.live_in[block].push(reg))
        });
        regions
    }

    pub fn of(&self, block: Block) -> Region {
        match self.loops.innermost(block) {
            Some(id) => self.of_loop[id.index()],
            None if self.is_frameless[block] => Region::FRAMELESS,
            None => Region::BODY,
        }
    }

    pub fn count(&self) -> usize {
        2 + self.loops.all.len()
    }

    /// Makes the prologue come first after all.
    pub fn give_up_frameless(&mut self) {
        self.is_frameless.clear();
    }
}

/// Tells of each register and the runs of `blocks`, which are in order, at whose starts it is live.
fn each_live_at(live: &LiveRanges, blocks: &[Block], mut found: impl FnMut(Reg, &[Block])) {
    let before = |position: u32| blocks.partition_point(|&block| live.blocks[block].0 < position);
    for (reg, spans) in live.spans.iter() {
        spans.iter().for_each(|&(start, end)| found(reg, &blocks[before(start)..before(end)]));
    }
}

/// Each region costs a piece for every value that is live in it. So that the work stays linear in a
/// huge function, only the deepest loops that the budget allows get one; the rest join their parents'.
fn loop_regions(function: &Function, loops: &Loops, live: &LiveRanges, order: &[Block]) -> Vec<Region> {
    let headers: Vec<Block> = order.iter().copied().filter(|&block| loops.is_header(block)).collect();
    let mut live_count = SecondaryMap::<Block, usize>::new();
    each_live_at(live, &headers, |_, among| among.iter().for_each(|&header| live_count[header] += 1));
    let mut budget = 2048 + function.insts().count();
    let mut deepest_first: Vec<_> = loops.all.iter().collect();
    deepest_first.sort_by_key(|(_, found)| std::cmp::Reverse(found.depth));
    let mut regions = vec![Region::BODY; loops.all.len()];
    for (id, found) in deepest_first {
        if let Some(rest) = budget.checked_sub(live_count[found.header]) {
            (budget, regions[id.index()]) = (rest, Region(2 + id.as_u32()));
        }
    }
    for (id, found) in loops.all.iter().rev() {
        if let Some(parent) = found.parent.filter(|_| regions[id.index()] == Region::BODY) {
            regions[id.index()] = regions[parent.index()];
        }
    }
    regions
}

fn frequencies(function: &Function, cfg: &Cfg, loops: &Loops) -> SecondaryMap<Block, f32> {
    const MOST: f32 = 1e12;
    // A slow path is laid out after the code that it rejoins.
    let is_cold = |block: Block| {
        let data = &function.blocks[block];
        data.terminator().op == Op::Trap
            || matches!(data.targets[..], [back] if back < block && !cfg.starts_cycle(back))
    };
    let mut frequency = SecondaryMap::<Block, f32>::with_capacity(function.blocks.len());
    frequency[Block::ENTRY] = 1.0;
    for &block in &cfg.order {
        // However many tests come before a block, they say little about it.
        let context = loops.innermost(block).map_or(Block::ENTRY, |id| loops.all[id].header);
        if loops.is_header(block) {
            frequency[block] = (frequency[block] * PASSES_OF_A_LOOP).min(MOST);
        } else if !is_cold(block) {
            frequency[block] = frequency[block].clamp(frequency[context] / 16.0, frequency[context]);
        }
        let weight = |target: Block| match loops.innermost(block) {
            _ if is_cold(target) => RARELY,
            Some(id) if !loops.contains(id, target) => 1.0 / (PASSES_OF_A_LOOP - 1.0),
            _ => 1.0,
        };
        let targets = &function.blocks[block].targets;
        let share = frequency[block] / targets.iter().map(|&target| weight(target)).sum::<f32>();
        targets
            .iter()
            .filter(|&&target| cfg.rank(target) > cfg.rank(block))
            .for_each(|&target| frequency[target] += share * weight(target));
    }
    frequency
}

/// The blocks that can run before the prologue, if some return is among them.
fn frameless(function: &Function, cfg: &Cfg) -> SecondaryMap<Block, bool> {
    const MOST_PROLOGUES: usize = 3;
    const MOST_INSTRUCTIONS: usize = 32;
    let mut chosen = SecondaryMap::<Block, bool>::new();
    let (mut blocks, mut instructions) = (Vec::new(), 0);
    for &block in &cfg.order {
        let data = &function.blocks[block];
        let follows_frameless = cfg.predecessors[block].iter().all(|&before| chosen[before]);
        let comes_back_from_call =
            || data.terminator().op != Op::Trap && data.insts.iter().any(|inst| inst.op.is_call());
        if follows_frameless && instructions + data.insts.len() <= MOST_INSTRUCTIONS && !comes_back_from_call() {
            chosen[block] = true;
            instructions += data.insts.len();
            blocks.push(data);
        }
    }
    let prologues = blocks.iter().flat_map(|data| &data.targets).filter(|&&target| !chosen[target]).count();
    if !(1..=MOST_PROLOGUES).contains(&prologues) || blocks.iter().all(|data| data.terminator().op != Op::Ret) {
        chosen.clear();
    }
    chosen
}
