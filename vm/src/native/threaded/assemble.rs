//! Covers a function's steps with the fewest handlers, and lays the instructions out.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{Block, Loc};

use super::select::{Field, Item, Steps};
use super::step::{Step, TRIE_ROOT};

/// A function as the interpreter runs it.
pub struct Threaded {
    /// It holds its own addresses, so it never moves.
    code: Box<[u8]>,
    pub frame_bytes: u32,
    /// Each instruction's offset, and its source position if it faults in reading and in writing.
    sites: Vec<(u32, Loc, Loc)>,
}

impl Threaded {
    pub fn start(&self) -> usize {
        self.code.as_ptr().expose_provenance()
    }

    /// The source position of the instruction at an address, if it is in this function.
    pub fn loc(&self, address: usize, was_writing: bool) -> Option<Loc> {
        let offset = address.checked_sub(self.start()).filter(|&offset| offset < self.code.len())?;
        let (_, reading, writing) = self.sites[self.sites.partition_point(|&(start, ..)| start as usize <= offset) - 1];
        Some(if was_writing { writing } else { reading })
    }
}

pub fn assemble(steps: Steps) -> Threaded {
    let (mut code, mut sites) = (Vec::new(), Vec::new());
    let mut starts = SecondaryMap::<Block, usize>::new();
    let mut targets = Vec::new();
    for (block, items) in &steps.blocks {
        starts[*block] = code.len();
        let choices = cheapest_cover(items);
        let mut next = 0;
        while let Some(&Choice { length, handler, .. }) = choices[..items.len()].get(next) {
            let covered = &items[next..next + length];
            let is_store = |item: &&Item| matches!(item.step, Step::Store(..) | Step::FloatStore(..));
            let can_trap = |item: &&Item| {
                matches!(item.step, Step::Load(..) | Step::FloatLoad(..) | Step::Call | Step::CallIndirect)
            };
            let last = &covered[length - 1];
            sites.push((
                code.len() as u32,
                covered.iter().find(can_trap).unwrap_or(last).loc,
                covered.iter().find(is_store).unwrap_or(last).loc,
            ));
            code.extend(super::address(handler).to_le_bytes());
            for field in covered.iter().flat_map(|item| &item.fields) {
                match *field {
                    Field::Word(word) => code.extend(word.to_le_bytes()),
                    Field::Double(double) => code.extend(double.to_le_bytes()),
                    Field::Target(target) => {
                        targets.push((code.len(), target));
                        code.extend([0; 8]);
                    }
                }
            }
            next += length;
        }
    }
    let mut threaded = Threaded { code: code.into(), frame_bytes: steps.frame_bytes, sites };
    let start = threaded.start();
    for (at, target) in targets {
        threaded.code[at..at + 8].copy_from_slice(&(start + starts[target]).to_le_bytes());
    }
    threaded
}

/// The best way to go on from a step: a handler for the next `length`, and how many are needed in all.
#[derive(Clone, Copy)]
struct Choice {
    total: u32,
    length: usize,
    handler: usize,
}

fn cheapest_cover(items: &[Item]) -> Vec<Choice> {
    let mut choices = vec![Choice { total: 0, length: 0, handler: 0 }; items.len() + 1];
    for start in (0..items.len()).rev() {
        let path = items[start..]
            .iter()
            .scan(TRIE_ROOT, |node, item| super::follow(*node, item.step).inspect(|&(next, _)| *node = next));
        let handlers = (1..).zip(path).filter(|(_, (_, handler))| *handler != 0);
        let options =
            handlers.map(|(length, (_, handler))| Choice { total: choices[start + length].total + 1, length, handler });
        choices[start] = options.min_by_key(|choice| choice.total).expect("every step has a handler");
    }
    choices
}
