//! Changes to the flow of control: shorter paths, and code that blocks can share.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::isa::{Alu, Flag, Inst, Set, Test, Unary};
use crate::machine::{Block, Code, Exit, Label, Line, WORD_COST, frequency, live_between};
use crate::target::Target;

/// Threads jumps, joins blocks that follow each other, and drops those that are not reached.
pub fn simplify(code: &mut Code) {
    let destination = |mut label: Label| {
        // The limit ends a cycle of empty blocks.
        for _ in 0..16 {
            match &code.blocks[label] {
                Block { lines, exit: Exit::Jump(next), .. } if lines.is_empty() => label = *next,
                _ => break,
            }
        }
        label
    };
    let threaded = |block: &Block| match block.exit.retargeted(destination) {
        Exit::Branch(_, taken, other) if taken == other => Exit::Jump(taken),
        exit => exit,
    };
    let exits: Vec<Exit> = code.blocks.values().map(threaded).collect();
    code.blocks.values_mut().zip(exits).for_each(|(block, exit)| block.exit = exit);
    remove_unreached(code);

    let predecessors = code.predecessors();
    for label in code.blocks.keys() {
        while let Exit::Jump(next) = code.blocks[label].exit
            && next != label
            && predecessors[next].len() == 1
        {
            let next = std::mem::replace(&mut code.blocks[next], Block::new([], Exit::Unreachable));
            let block = &mut code.blocks[label];
            block.lines.extend(next.lines);
            (block.exit, block.loc) = (next.exit, next.loc);
        }
    }
    remove_unreached(code);
}

fn remove_unreached(code: &mut Code) {
    let (mut is_reached, mut pending) = (SecondaryMap::<Label, bool>::new(), vec![Label::ENTRY]);
    while let Some(label) = pending.pop() {
        if !std::mem::replace(&mut is_reached[label], true) {
            pending.extend(code.blocks[label].exit.targets());
        }
    }
    let (mut kept, mut labels) = (PrimaryMap::new(), SecondaryMap::with_default(Label::ENTRY));
    for (label, block) in std::mem::take(&mut code.blocks).into_iter().filter(|&(label, _)| is_reached[label]) {
        labels[label] = kept.push(block);
    }
    kept.values_mut().for_each(|block: &mut Block| block.exit = block.exit.retargeted(|label| labels[label]));
    code.blocks = kept;
}

/// A call before a `ret`, or of a function that never returns, is a jump.
pub fn make_tail_calls(code: &mut Code) {
    for label in code.blocks.keys() {
        let exit = code.shortcut(code.blocks[label].exit);
        let block = &mut code.blocks[label];
        if let (Some(&Line { inst: Inst::Call(callee, effects), loc }), Exit::Return(_) | Exit::Unreachable) =
            (block.lines.last(), exit)
        {
            block.lines.pop();
            (block.exit, block.loc) = (Exit::Tail(callee, effects.reads), loc);
        }
    }
    remove_unreached(code);
}

/// Moves what both sides of a branch start with above it. If that shifts the tested bit out, the carry is tested instead.
pub fn hoist_common_heads(code: &mut Code) {
    let (predecessors, live_out) = (code.predecessors(), code.live_out());
    for label in code.blocks.keys() {
        while let Exit::Branch(test, taken, other) = code.blocks[label].exit
            && [taken, other].iter().all(|&side| predecessors[side].len() == 1 && side != label)
        {
            let sides = code.blocks[taken].lines.iter().zip(&code.blocks[other].lines);
            let common = sides.take_while(|(a, b)| a.inst == b.inst && a.inst.is_pure()).count();
            let head = code.blocks[taken].lines[..common].to_vec();
            let harmless = head.iter().take_while(|line| !line.inst.effects().writes.meets(test.reads())).count();
            let (count, test) = match (test, head.get(harmless).map(|line| line.inst)) {
                (Test::Bit(_, 7, value), Some(Inst::Alu(Alu::Add | Alu::Adc, a, b))) if a == b => {
                    (harmless + 1, Test::Flag(Flag::Carry, value))
                }
                (Test::Bit(_, 0, value), Some(Inst::Unary(Unary::Lsr | Unary::Asr | Unary::Ror, _))) => {
                    (harmless + 1, Test::Flag(Flag::Carry, value))
                }
                _ => (harmless, test),
            };
            let splits_chain =
                |side: Label| live_between(&code.blocks[side].lines, live_out[side])[count].meets(Set::FLAGS);
            if count == 0 || splits_chain(taken) || splits_chain(other) {
                break;
            }
            [taken, other].into_iter().for_each(|side| _ = code.blocks[side].lines.drain(..count));
            code.blocks[label].lines.extend(&head[..count]);
            code.blocks[label].exit = Exit::Branch(test, taken, other);
        }
    }
}

/// Moves an `ldi` out of a loop in which nothing else uses its register.
pub fn hoist_constants(code: &mut Code) {
    let (predecessors, mut live_out) = (code.predecessors(), code.live_out());
    for header in code.blocks.keys() {
        let depth = code.blocks[header].depth;
        let mut entrances = predecessors[header].iter().filter(|&&before| code.blocks[before].depth < depth);
        let (Some(&entrance), None) = (entrances.next(), entrances.next()) else { continue };
        let mut body = vec![header];
        let mut next = 0;
        while let Some(&label) = body.get(next) {
            let targets = code.blocks[label].exit.targets().into_iter();
            let unseen: Vec<Label> =
                targets.filter(|target| code.blocks[*target].depth >= depth && !body.contains(target)).collect();
            body.extend(unseen);
            next += 1;
        }
        let is_closed = body.iter().all(|&label| {
            predecessors[label].iter().all(|before| body.contains(before) || (label, *before) == (header, entrance))
        });
        if !is_closed {
            continue;
        }
        let lines = || body.iter().flat_map(|&label| &code.blocks[label].lines);
        let mut hoisted: Vec<Line> = Vec::new();
        for line in lines() {
            if let Inst::Immediate(Alu::Mov, register, _) = line.inst
                && !live_out[entrance].has(register)
                && !hoisted.iter().any(|other| other.inst == line.inst)
                && lines().all(|other| other.inst == line.inst || !other.inst.effects().writes.has(register))
            {
                hoisted.push(*line);
            }
        }
        for &label in &body {
            code.blocks[label].lines.retain(|line| hoisted.iter().all(|other| other.inst != line.inst));
        }
        if !hoisted.is_empty() {
            code.blocks[entrance].lines.extend(hoisted);
            live_out = code.live_out();
        }
    }
}

/// Where two blocks end alike, one jumps into the other.
pub fn share_tails(code: &mut Code, target: &Target) {
    let mut alike = FxHashMap::<(Exit, Option<Inst>), Vec<Label>>::default();
    for label in code.blocks.keys().skip(1) {
        let block = &code.blocks[label];
        let earlier = alike.entry((block.exit, block.lines.last().map(|line| line.inst))).or_default();
        let shared =
            earlier.iter().rev().take(16).map(|&other| (shared_length(block, &code.blocks[other], target), other));
        match shared.max().filter(|&(length, _)| is_worth_sharing(block, length)) {
            Some((length, other)) => {
                let tail = split(code, other, length);
                let block = &mut code.blocks[label];
                block.lines.truncate(block.lines.len() - length);
                block.exit = Exit::Jump(tail);
                earlier.retain(|&known| known != other);
                earlier.push(tail);
            }
            None => earlier.push(label),
        }
    }
}

fn is_worth_sharing(block: &Block, length: usize) -> bool {
    let words: u32 = block.lines.iter().rev().take(length).map(|line| line.inst.words()).sum();
    let words = words + u32::from(matches!(block.exit, Exit::Branch(..)));
    length == block.lines.len() || u64::from(words) * WORD_COST > frequency(block.depth)
}

/// How many instructions at the ends of two blocks are the same, short of parting a timed sequence.
fn shared_length(a: &Block, b: &Block, target: &Target) -> usize {
    let is_timed = |line: &Line| match line.inst {
        Inst::StoreAt(_, address) => address < target.chip.sram_start,
        inst => matches!(inst, Inst::SetPortBit(..) | Inst::Plain(_) | Inst::Word(..) | Inst::Delay(..)),
    };
    let parts_sequence = |block: &Block, length: usize| {
        let (head, tail) = block.lines.split_at(block.lines.len() - length);
        head.iter().rev().take(3).any(is_timed) && tail.iter().take(3).any(is_timed)
    };
    let common = a.lines.iter().rev().zip(b.lines.iter().rev()).take_while(|(a, b)| a.inst == b.inst).count();
    (1..=common).rev().find(|&length| !parts_sequence(a, length) && !parts_sequence(b, length)).unwrap_or(0)
}

/// The block that has the last `length` instructions of this one.
fn split(code: &mut Code, label: Label, length: usize) -> Label {
    let next = code.blocks.next_key();
    let block = &mut code.blocks[label];
    if length == block.lines.len() {
        return label;
    }
    let lines = block.lines.split_off(block.lines.len() - length);
    let tail = Block { lines, exit: std::mem::replace(&mut block.exit, Exit::Jump(next)), ..*block };
    code.blocks.push(tail)
}
