//! Puts a function's blocks in the order that needs the fewest jumps, by joining them into chains
//! along the most valuable edges first (Pettis and Hansen, "Profile Guided Code Positioning", 1990).

use cranelift_entity::SecondaryMap;

use crate::machine::{Code, Exit, Label, frequency};

pub fn block_order(code: &Code) -> Vec<Label> {
    let ranks = reverse_postorder(code);
    let mut edges = Vec::new();
    for (label, block) in &code.blocks {
        let targets = block.exit.targets();
        let leaves_loop = targets.iter().any(|&target| code.blocks[target].depth < block.depth);
        // A loop has to be cut somewhere, and at a way out that costs no extra jump.
        let worth = match block.exit {
            Exit::Jump(_) => 3,
            _ if leaves_loop => 1,
            _ => 2,
        };
        for target in targets {
            let is_forward = ranks[target] > ranks[label];
            let heat = frequency(block.depth.min(code.blocks[target].depth));
            edges.push((
                std::cmp::Reverse((worth * heat, is_forward)),
                ranks[target].abs_diff(ranks[label]),
                label,
                target,
            ));
        }
    }
    edges.sort();

    let mut next = SecondaryMap::<Label, Option<Label>>::new();
    let mut is_follower = SecondaryMap::<Label, bool>::new();
    // For the first block of a chain its last, and for the last its first.
    let mut other_end = SecondaryMap::<Label, Option<Label>>::new();
    for (.., from, to) in edges {
        let (head, tail) = (other_end[from].unwrap_or(from), other_end[to].unwrap_or(to));
        if next[from].is_none() && !is_follower[to] && head != to {
            (next[from], is_follower[to]) = (Some(to), true);
            (other_end[head], other_end[tail]) = (Some(tail), Some(head));
        }
    }
    let chain = |head: Label| std::iter::successors(Some(head), |&label| next[label]);
    let mut heads: Vec<Label> = code.blocks.keys().filter(|&label| !is_follower[label]).collect();
    heads.sort_by_cached_key(|&head| chain(head).map(|label| ranks[label]).min());
    heads.into_iter().flat_map(chain).collect()
}

/// Each block's place in an order that keeps loops together.
fn reverse_postorder(code: &Code) -> SecondaryMap<Label, usize> {
    let (mut ranks, mut is_seen) = (SecondaryMap::new(), SecondaryMap::<Label, bool>::new());
    let (mut rank, mut pending) = (code.blocks.len(), vec![(Label::ENTRY, false)]);
    while let Some((label, is_finished)) = pending.pop() {
        if is_finished {
            rank -= 1;
            ranks[label] = rank;
        } else if !std::mem::replace(&mut is_seen[label], true) {
            let mut targets = code.blocks[label].exit.targets();
            targets.sort_by_key(|&target| (std::cmp::Reverse(code.blocks[target].depth), target));
            pending.push((label, true));
            pending.extend(targets.into_iter().map(|target| (target, false)));
        }
    }
    ranks
}
