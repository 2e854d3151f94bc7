//! Optimises the whole program for the chip, and leaves in it only what selection knows.

mod divide;
mod entry;
mod frames;
mod host;
mod inline;
mod loops;
mod lower;
mod pointers;
mod readers;
mod refine;
mod rewrite;
mod runtime;
mod users;

use riftvm_bytecode::{FuncId, Module, Op, Service};
use riftvm_ir::Ssa;
use riftvm_opt::{Program, Tuning};

use self::pointers::Pointers;
use crate::calls::Calls;
use crate::facts::{Facts, FunctionFacts};
use crate::isa::io;
use crate::target::Target;
use crate::{Error, Options};

pub struct Prepared {
    pub program: Program,
    pub target: Target,
    /// Whether the program may read SRAM that belongs to none of its objects, and expect zeros there.
    pub reads_unowned_sram: bool,
}

pub fn prepare(mut module: Module, options: &Options) -> Result<Prepared, Error> {
    let (chip, origin, tuning) = (options.chip, module.origin.unwrap_or(0), Tuning::chip());
    if let Some(written_for) = module.chip.clone().filter(|name| !name.eq_ignore_ascii_case(chip.name)) {
        return Err(Error::OtherChip { written_for, chip: chip.name });
    }
    if origin >= chip.flash_size || !origin.is_multiple_of(2) {
        return Err(Error::Origin { origin, chip: chip.name });
    }
    entry::make_program(&mut module)?;
    let mut program = Program::lift(module);
    program.optimise(&tuning);
    improve(&mut program, refine::refine);
    host::check(&program, &Calls::new(&program), &chip)?;

    readers::specialise(&mut program);
    let calls = Calls::new(&program);
    let target = Target::new(chip, origin, may_enable_interrupts(&program, &calls));
    let pointers = Pointers::new(&program, &calls);
    let reads_unowned_sram = program.module.chip.is_some() && pointers.reads_unowned(&program, &calls, &chip);
    pointers.move_to_flash(&mut program, &calls);
    pointers.shorten_comparisons(&mut program, &calls);
    lower::lower(&mut program, &calls, &pointers, options)?;
    inline::mark(&mut program);
    program.optimise(&tuning);

    improve(&mut program, refine::refine);
    improve(&mut program, |ssa, facts| divide::by_constants(ssa, facts, &target) | loops::reshape(ssa, facts));
    frames::pack(&mut program);
    Ok(Prepared { program, target, reads_unowned_sram })
}

/// Runs a pass over each function with the facts of the whole, and cleans those that it changed.
fn improve(program: &mut Program, pass: impl Fn(&mut Ssa, &FunctionFacts<'_>) -> bool) {
    let calls = Calls::new(program);
    let facts = Facts::new(program, &calls, None);
    for id in calls.top_down() {
        if program.bodies[id].as_mut().is_some_and(|ssa| pass(ssa, facts.of(id))) {
            program.clean(id, &Tuning::chip());
        }
    }
}

/// The functions that are reached and have a body, callers first.
fn bodies<'p>(program: &'p Program, calls: &'p Calls) -> impl DoubleEndedIterator<Item = (FuncId, &'p Ssa)> {
    calls.top_down().filter_map(|id| Some((id, program.bodies[id].as_ref()?)))
}

fn may_enable_interrupts(program: &Program, calls: &Calls) -> bool {
    let enables = |inst: &riftvm_bytecode::Inst| {
        let covers_sreg = |address: u16| io::SREG.wrapping_sub(address) < inst.ty.bytes() as u16;
        matches!(inst.service(), Some(Service::EnableInterrupts))
            || (inst.op == Op::Store && pointers::fixed_address(inst).is_some_and(covers_sreg))
    };
    bodies(program, calls)
        .any(|(id, ssa)| program.module.functions[id].interrupt.is_some() || ssa.code.insts().any(enables))
}
