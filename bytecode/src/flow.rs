//! The shape of a function's control flow: order, dominators and loops.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

use crate::{Block, Function, Op};

pub type Predecessors = SecondaryMap<Block, SmallVec<[Block; 4]>>;

/// The blocks that lead to each block, each listed once.
pub fn predecessors(function: &Function) -> Predecessors {
    predecessors_among(function, function.blocks.keys())
}

fn predecessors_among(function: &Function, blocks: impl Iterator<Item = Block>) -> Predecessors {
    let mut predecessors = Predecessors::with_capacity(function.blocks.len());
    for block in blocks {
        for &target in &function.blocks[block].targets {
            if predecessors[target].last() != Some(&block) {
                predecessors[target].push(block);
            }
        }
    }
    predecessors
}

/// The blocks that can be reached, each before its successors except along a back edge. Of two
/// successors, the one with the lower number comes first.
pub fn reverse_postorder(function: &Function) -> Vec<Block> {
    let mut order = Vec::with_capacity(function.blocks.len());
    let mut is_seen = vec![false; function.blocks.len()];
    let mut pending = vec![(Block::ENTRY, false)];
    while let Some((block, is_finished)) = pending.pop() {
        if is_finished {
            order.push(block);
        } else if !std::mem::replace(&mut is_seen[block.index()], true) {
            pending.push((block, true));
            let first = pending.len();
            pending.extend(
                function.blocks[block]
                    .targets
                    .iter()
                    .filter(|target| !is_seen[target.index()])
                    .map(|&target| (target, false)),
            );
            pending[first..].sort_unstable();
        }
    }
    order.reverse();
    order
}

/// Order, predecessors and dominators, among the blocks that can be reached.
pub struct Cfg {
    /// Reverse postorder.
    pub order: Vec<Block>,
    /// In that order.
    pub predecessors: Predecessors,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    /// The block's place in `order`.
    rank: u32,
    dominator: Block,
    /// Its place in a preorder of the dominator tree, and how many blocks it dominates.
    preorder: u32,
    dominated: u32,
}

const UNREACHED: u32 = u32::MAX;

impl Cfg {
    /// Dominators are found as in Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
    pub fn new(function: &Function) -> Cfg {
        let order = reverse_postorder(function);
        let predecessors = predecessors_among(function, order.iter().copied());
        let mut nodes =
            vec![Node { rank: UNREACHED, dominator: Block::ENTRY, preorder: 0, dominated: 1 }; function.blocks.len()];
        order.iter().zip(0..).for_each(|(block, rank)| nodes[block.index()].rank = rank);

        // By rank.
        let mut dominators = vec![UNREACHED; order.len()];
        dominators[0] = 0;
        // A climb ends where an earlier one for the same block passed, which keeps a long chain of tests linear.
        let (mut passed_in, mut visit) = (vec![0u64; order.len()], 0);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (rank, &block) in order.iter().enumerate().skip(1) {
                visit += 1;
                let known = predecessors[block].iter().rev().map(|before| nodes[before.index()].rank);
                let meet = |mut found: u32, mut other: u32| {
                    while found != other && passed_in[other as usize] != visit {
                        let lower = if found > other { &mut found } else { &mut other };
                        passed_in[*lower as usize] = visit;
                        *lower = dominators[*lower as usize];
                    }
                    found
                };
                let found = known.filter(|&before| dominators[before as usize] != UNREACHED).reduce(meet).unwrap_or(0);
                changed |= std::mem::replace(&mut dominators[rank], found) != found;
            }
        }

        for (block, &dominator) in order.iter().zip(&dominators).skip(1).rev() {
            let dominator = order[dominator as usize];
            nodes[block.index()].dominator = dominator;
            nodes[dominator.index()].dominated += nodes[block.index()].dominated;
        }
        let mut next_child = vec![1; order.len()];
        for (rank, block) in order.iter().enumerate().skip(1) {
            let node = &mut nodes[block.index()];
            node.preorder = next_child[dominators[rank] as usize];
            next_child[dominators[rank] as usize] += node.dominated;
            next_child[rank] = node.preorder + 1;
        }
        Cfg { order, predecessors, nodes }
    }

    pub fn is_reached(&self, block: Block) -> bool {
        self.rank(block) != UNREACHED
    }

    /// The block's place in `order`.
    pub fn rank(&self, block: Block) -> u32 {
        self.nodes[block.index()].rank
    }

    /// The immediate dominator. The entry block is its own.
    pub fn dominator(&self, block: Block) -> Block {
        self.nodes[block.index()].dominator
    }

    /// Whether every path to `block` passes `above`. A block dominates itself.
    pub fn dominates(&self, above: Block, block: Block) -> bool {
        let (above, block) = (&self.nodes[above.index()], &self.nodes[block.index()]);
        block.preorder.wrapping_sub(above.preorder) < above.dominated
    }

    /// A preorder of the dominator tree that still has each block after its forward predecessors.
    pub fn dominator_order(&self) -> Vec<Block> {
        let mut blocks = self.order.clone();
        self.order.iter().for_each(|&block| blocks[self.nodes[block.index()].preorder as usize] = block);
        blocks
    }

    /// Whether some edge leads back to `block`, as in any cycle one must.
    pub fn starts_cycle(&self, block: Block) -> bool {
        self.predecessors[block].last().is_some_and(|&last| self.rank(last) >= self.rank(block))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LoopId(u32);
entity_impl!(LoopId, "loop");

/// A natural loop. A cycle with several entrances is none.
#[derive(Clone, Debug)]
pub struct Loop {
    pub header: Block,
    pub parent: Option<LoopId>,
    /// 1 for an outermost loop.
    pub depth: u32,
    pub is_innermost: bool,
    /// Its blocks that are in no inner loop, in reverse postorder, so the header is first.
    pub own_blocks: Vec<Block>,
}

pub struct Loops {
    /// Each loop comes before the one that holds it.
    pub all: PrimaryMap<LoopId, Loop>,
    innermost: SecondaryMap<Block, Option<LoopId>>,
}

impl Loops {
    pub fn new(cfg: &Cfg) -> Loops {
        let mut all = PrimaryMap::<LoopId, Loop>::new();
        let mut innermost = SecondaryMap::<Block, Option<LoopId>>::new();
        let mut pending: Vec<Block> = Vec::new();
        for &header in cfg.order.iter().rev() {
            pending.extend(cfg.predecessors[header].iter().filter(|&&before| cfg.dominates(header, before)));
            if pending.is_empty() {
                continue;
            }
            let id = all.push(Loop { header, parent: None, depth: 1, is_innermost: true, own_blocks: Vec::new() });
            innermost[header] = Some(id);
            while let Some(block) = pending.pop() {
                match std::iter::successors(innermost[block], |&inner| all[inner].parent).last() {
                    None => {
                        innermost[block] = Some(id);
                        pending.extend(&cfg.predecessors[block]);
                    }
                    Some(inner) if inner != id => {
                        all[inner].parent = Some(id);
                        all[id].is_innermost = false;
                        pending.extend(&cfg.predecessors[all[inner].header]);
                    }
                    Some(_) => {}
                }
            }
        }
        for id in all.keys().rev() {
            all[id].depth = all[id].parent.map_or(1, |parent| all[parent].depth + 1);
        }
        for &block in &cfg.order {
            innermost[block].into_iter().for_each(|id| all[id].own_blocks.push(block));
        }
        Loops { all, innermost }
    }

    pub fn innermost(&self, block: Block) -> Option<LoopId> {
        self.innermost[block]
    }

    pub fn depth(&self, block: Block) -> u32 {
        self.innermost[block].map_or(0, |id| self.all[id].depth)
    }

    pub fn is_header(&self, block: Block) -> bool {
        self.innermost[block].is_some_and(|id| self.all[id].header == block)
    }

    pub fn contains(&self, outer: LoopId, block: Block) -> bool {
        std::iter::successors(self.innermost[block], |&id| self.all[id].parent).find(|&id| id >= outer) == Some(outer)
    }
}

/// Whether an engine does better to repeat a block in place of a jump to it. That saves the jump,
/// and gives the block's own branch a history of its own at each place.
pub fn is_worth_repeating(function: &Function, block: Block) -> bool {
    const LONGEST: usize = 6;
    let insts = &function.blocks[block].insts;
    let limit = match insts[insts.len() - 1].op {
        Op::Switch => 2 * LONGEST,
        Op::Br | Op::Ret => LONGEST / 2,
        _ => 0,
    };
    insts.len() <= limit && !insts.iter().any(|inst| inst.op.is_call())
}
