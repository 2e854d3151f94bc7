//! Chooses calls that are worth inlining on a chip, beyond those that shrink any program.
//!
//! - A call with only constant arguments, of a function that does little but compute with them and
//!   touch a port or two, folds to those accesses. That is how `digital_write(5, 1)` becomes one `sbi`.
//! - A call and its return take seven cycles or more, which in a loop is too much for a few instructions.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::{Detail, FuncId, Function, FunctionFlags, Inst, Op};
use riftvm_ir::Ssa;
use riftvm_opt::Program;

use super::pointers::fixed_address;
use crate::calls::Calls;

/// In instructions.
const LARGEST_FOLDED: usize = 48;
const MOST_PORT_ACCESSES: usize = 4;
/// The words that a callee may have, for each loop around the call, up to two.
const WORDS_PER_LOOP: u32 = 10;

/// A copy of a function, flagged for inlining.
#[derive(Clone, Copy)]
struct Candidate {
    copy: FuncId,
    folds: bool,
    words: u32,
}

type Candidates = SecondaryMap<FuncId, Option<Candidate>>;

/// Sends such calls to the copies.
pub fn mark(program: &mut Program) {
    let calls = Calls::new(program);
    let mut candidates = Candidates::new();
    for id in calls.top_down().rev() {
        let Some(ssa) = &mut program.bodies[id] else { continue };
        let cfg = Cfg::new(&ssa.code);
        let (loops, folds, words) = (Loops::new(&cfg), folds(ssa, &candidates), ssa.code.insts().map(words).sum());
        let original = ssa.clone();
        for (block, data) in ssa.code.blocks.iter_mut() {
            for inst in &mut data.insts {
                let are_constants = inst.args.iter().all(|arg| arg.imm().is_some());
                let room = WORDS_PER_LOOP * loops.depth(block).min(2);
                redirect(inst, &candidates, |callee| (callee.folds && are_constants) || callee.words <= room);
            }
        }
        let header = &program.module.functions[id];
        let is_straight = !cfg.order.iter().any(|&block| cfg.starts_cycle(block));
        if is_straight && (folds || words <= 2 * WORDS_PER_LOOP) && !header.flags.contains(FunctionFlags::NO_INLINE) {
            let mut copy = original;
            copy.code.insts_mut().for_each(|inst| redirect(inst, &candidates, |callee| callee.folds));
            program.module.functions.push(Function { flags: FunctionFlags::INLINE, interrupt: None, ..header.clone() });
            candidates[id] = Some(Candidate { copy: program.bodies.push(Some(copy)), folds, words });
        }
    }
}

fn folds(ssa: &Ssa, candidates: &Candidates) -> bool {
    let folds = |inst: &Inst| match inst.callee() {
        Some(callee) => candidates[callee].is_some_and(|callee| callee.folds),
        None => inst.op.is_pure() || inst.op.is_terminator() || fixed_address(inst).is_some(),
    };
    let accesses = ssa.code.insts().filter(|inst| inst.access().is_some()).count();
    // With nothing to fold, only what is about as short as its call will do.
    let largest = if ssa.code.signature.params.is_empty() { 4 } else { LARGEST_FOLDED };
    ssa.size() <= largest && accesses <= MOST_PORT_ACCESSES && ssa.code.insts().all(folds)
}

/// About how much code an instruction makes, if it is not narrowed.
fn words(inst: &Inst) -> u32 {
    match inst.op {
        Op::Jump | Op::Ret | Op::Zext | Op::Trunc => 0,
        Op::Load | Op::Store | Op::Br | Op::Cmp => inst.ty.bytes() + 1,
        Op::Mul => 2 * inst.ty.bytes(),
        op if op.is_call() || op.is_division() => 2 * WORDS_PER_LOOP + 1,
        _ => inst.ty.bytes(),
    }
}

fn redirect(inst: &mut Inst, candidates: &Candidates, is_wanted: impl Fn(&Candidate) -> bool) {
    if let Some(candidate) = inst.callee().and_then(|callee| candidates[callee]).filter(is_wanted) {
        inst.detail = Detail::Callee(candidate.copy);
    }
}
