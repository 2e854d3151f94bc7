//! Makes runs of instructions that occur several times into functions (procedural abstraction).
//!
//! Each use then costs seven cycles or more, so this is done only to a program that does not fit otherwise.

use cranelift_entity::EntityRef;
use riftvm_bytecode::FuncId;
use rustc_hash::FxHashMap;

use crate::compile::Function;
use crate::isa::{Effects, Inst, Set};
use crate::machine::{Code, Exit, Line};
use crate::mir::Role;
use crate::target::Target;

/// The lengths to look for, longest first. The shortest is more than fits within a timed sequence.
const LENGTHS: [usize; 13] = [48, 32, 24, 16, 14, 12, 10, 8, 7, 6, 5, 4, 3];
/// The words that a run must save in each round. The first keeps long, rare runs from spoiling short, common ones.
const SAVINGS: [usize; 3] = [24, 8, 1];

/// What becomes of a line.
#[derive(Clone, Copy)]
enum Fate {
    Stays,
    Calls(FuncId),
    Goes,
}

/// `functions` has callees first, and still has afterwards.
pub fn outline(functions: &mut Vec<Function>, target: &Target) {
    let (insts, mut tokens) = flatten(functions, target);
    let first_id = functions.iter().map(|function| function.id.index() + 1).max().unwrap_or(0);
    let call_words = if target.chip.has_jmp() { 2 } else { 1 };
    let (mut fates, mut shared) = (vec![Fate::Stays; insts.len()], Vec::new());
    for (least, length) in SAVINGS.into_iter().flat_map(|least| LENGTHS.map(|length| (least, length))) {
        for mut starts in repeats(&tokens, length) {
            starts.retain(|&start| tokens[start..start + length].iter().all(Option::is_some));
            let Some(run) = starts.first().map(|&start| &insts[start..start + length]) else { continue };
            let words: usize = run.iter().map(|inst| inst.words() as usize).sum();
            if starts.len() * (words - call_words) < words + 1 + least {
                continue;
            }
            let (id, name) = (FuncId::new(first_id + shared.len()), format!("__shared.{}", shared.len()));
            let code = Code::straight(run.iter().copied(), Exit::Return(Set::NONE));
            shared.push(Function { id, name, role: Role::Plain, code, is_value: false, recursion: None });
            for start in starts {
                tokens[start..start + length].fill(None);
                fates[start..start + length].fill(Fate::Goes);
                fates[start] = Fate::Calls(id);
            }
        }
    }
    let mut fates = fates.into_iter();
    for block in functions.iter_mut().flat_map(|function| function.code.blocks.values_mut()) {
        let rewritten = block.lines.iter().zip(&mut fates).filter_map(|(&line, fate)| match fate {
            Fate::Stays => Some(line),
            Fate::Calls(id) => Some(Line { inst: Inst::Call(id, Effects::default()), ..line }),
            Fate::Goes => None,
        });
        block.lines = rewritten.collect();
        fates.next();
    }
    functions.splice(..0, shared);
}

/// Every instruction, with one more for each block's exit, and a number for each that can be moved to a function.
fn flatten(functions: &[Function], target: &Target) -> (Vec<Inst>, Vec<Option<u32>>) {
    let (mut insts, mut tokens, mut numbers) = (Vec::new(), Vec::new(), FxHashMap::default());
    for block in functions.iter().flat_map(|function| function.code.blocks.values()) {
        for inst in block.lines.iter().map(|line| line.inst).chain([Inst::Frame(0)]) {
            let can_move = match inst {
                _ if matches!(insts.last(), Some(Inst::Skip(_))) => false,
                Inst::LoadAt(_, address) | Inst::StoreAt(_, address) => address >= target.chip.sram_start,
                _ => inst.is_pure() || matches!(inst, Inst::Load(..) | Inst::Store(..) | Inst::LoadFlash { .. }),
            };
            let next = numbers.len() as u32;
            tokens.push(can_move.then(|| *numbers.entry(inst).or_insert(next)));
            insts.push(inst);
        }
    }
    (insts, tokens)
}

/// For each run of this length that repeats, where it starts without overlapping itself. The commonest come first.
fn repeats(tokens: &[Option<u32>], length: usize) -> Vec<Vec<usize>> {
    let mut places = FxHashMap::<&[Option<u32>], Vec<usize>>::default();
    for (start, run) in tokens.windows(length).enumerate().filter(|(_, run)| run.iter().all(Option::is_some)) {
        let starts = places.entry(run).or_default();
        if starts.last().is_none_or(|last| last + length <= start) {
            starts.push(start);
        }
    }
    let mut repeats: Vec<Vec<usize>> = places.into_values().filter(|starts| starts.len() > 1).collect();
    repeats.sort_unstable_by_key(|starts| (std::cmp::Reverse(starts.len()), starts[0]));
    repeats
}
