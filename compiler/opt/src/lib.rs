//! The riftvm optimiser. There is a file for each pass, and [`Program::optimise`] is the pipeline.
//!
//! A pass keeps every result, output and trap of a valid program. A program is not valid if it
//! reads a slot before writing it, or leaves an object or a slot by way of its address. One trap
//! may be lost: that of a load whose value is not used, when an access beside it stays.

mod arguments;
mod bits;
mod bulk;
mod calls;
mod carry;
mod counted;
mod dead_code;
mod duplicate;
mod effects;
mod fold;
mod hoist;
mod inline;
mod memory;
mod order;
mod pack;
mod rotate;
mod select;
mod sink;
mod slots;
mod switch;
mod thread;
mod tidy;
mod unroll;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{FuncId, Function, Module};
use riftvm_ir::{Ssa, symbols};

use crate::effects::Effects;

/// What the optimiser aims for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Speed,
    Size,
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub aim: Aim,
    /// The code is for an 8-bit chip alone. There addresses have 16 bits, no access can fault, and
    /// branches cost less than selects and tables.
    pub for_chip: bool,
}

impl Tuning {
    pub fn chip() -> Tuning {
        Tuning { aim: Aim::Size, for_chip: true }
    }

    fn address_bits(&self) -> u32 {
        if self.for_chip { 16 } else { 32 }
    }

    fn for_speed(&self) -> bool {
        self.aim == Aim::Speed
    }
}

/// Optimises a verified module, for any target.
pub fn optimise(module: &mut Module, aim: Aim) {
    let mut program = Program::lift(std::mem::take(module));
    program.optimise(&Tuning { aim, for_chip: false });
    *module = program.lower(aim);
}

/// A module in SSA form.
pub struct Program {
    /// Its functions have no blocks.
    pub module: Module,
    /// `None` for an import, and for a function that nothing uses any more.
    pub bodies: PrimaryMap<FuncId, Option<Ssa>>,
}

/// What a pass over one function may know of the rest.
struct Context<'a> {
    module: &'a Module,
    tuning: &'a Tuning,
    effects: &'a Effects,
}

impl Program {
    pub fn lift(mut module: Module) -> Program {
        let take_body = |function: &mut Function| {
            let (blocks, slots) = (std::mem::take(&mut function.blocks), std::mem::take(&mut function.slots));
            let header = Function::new("", function.signature.clone()).regs;
            let regs = std::mem::replace(&mut function.regs, header);
            Function { regs, slots, blocks, ..function.clone() }
        };
        let functions: Vec<Function> = module.functions.values_mut().map(take_body).collect();
        let bodies = functions
            .into_iter()
            .map(|function| (!function.is_import()).then(|| Ssa::new(&module, function)))
            .collect();
        Program { module, bodies }
    }

    pub fn optimise(&mut self, tuning: &Tuning) {
        self.each_body(tuning, &Effects::unknown(), simplify);
        self.drop_unused();
        let effects = Effects::new(self);
        self.specialise(tuning, &effects);

        inline::inline(self, tuning, &effects);
        self.drop_unused();
        // Constant arguments may have left a function with so little to do that a call costs more.
        self.specialise(tuning, &effects);
        inline::inline_trivial(self, tuning);
        self.drop_unused();
        self.each_body(tuning, &Effects::new(self), optimise_loops);
        self.drop_unused();
    }

    /// Folds and tidies one function, after a pass of the caller's.
    pub fn clean(&mut self, id: FuncId, tuning: &Tuning) {
        self.with_body(id, tuning, &Effects::unknown(), simplify);
    }

    /// Back to bytecode, in the form that suits a host's engines.
    fn lower(mut self, aim: Aim) -> Module {
        let tuning = Tuning { aim, for_chip: false };
        for id in self.bodies.keys().filter(|_| tuning.for_speed()) {
            if self.bodies[id].as_mut().is_some_and(|body| bulk::recognise(&self.module, body)) {
                self.clean(id, &tuning);
            }
        }
        let Program { mut module, bodies } = self;
        for (id, mut body) in bodies.into_iter().filter_map(|(id, body)| Some((id, body?))) {
            pack::pack(&module, &mut body);
            let order = order::block_order(&body.code);
            let Function { regs, slots, blocks, .. } = order::straighten(body.into_function(&order));
            let function = &mut module.functions[id];
            (function.regs, function.slots, function.blocks) = (regs, slots, blocks);
        }
        symbols::prune(&mut module);
        module
    }

    fn each_body(&mut self, tuning: &Tuning, effects: &Effects, pass: fn(&mut Ssa, &Context<'_>)) {
        self.bodies.keys().for_each(|id| self.with_body(id, tuning, effects, pass));
    }

    fn with_body(&mut self, id: FuncId, tuning: &Tuning, effects: &Effects, pass: fn(&mut Ssa, &Context<'_>)) {
        if let Some(body) = &mut self.bodies[id] {
            pass(body, &Context { module: &self.module, tuning, effects });
        }
    }

    fn specialise(&mut self, tuning: &Tuning, effects: &Effects) {
        arguments::specialise(self).into_iter().for_each(|id| self.with_body(id, tuning, effects, simplify));
    }

    fn drop_unused(&mut self) {
        let (used, _) = symbols::reachable(&self.module, |id| self.bodies[id].iter().flat_map(Ssa::symbols));
        self.bodies.iter_mut().filter(|(id, _)| !used.contains(*id)).for_each(|(_, body)| *body = None);
    }
}

/// Repeats the cheap passes for as long as one opens the way for another.
fn simplify(ssa: &mut Ssa, context: &Context<'_>) {
    const MOST_ROUNDS: usize = 6;
    for round in 1..=MOST_ROUNDS {
        let mut changed = fold::fold(ssa, context);
        dead_code::remove(ssa);
        changed |= tidy::tidy(ssa);
        if round == MOST_ROUNDS || !(slots::promote(ssa, context) || thread::thread(ssa, context) || changed) {
            break;
        }
    }
}

/// It gives whether it changed anything.
type Pass = fn(&mut Ssa, &Context<'_>) -> bool;

fn optimise_loops(ssa: &mut Ssa, context: &Context<'_>) {
    simplify(ssa, context);
    if !context.tuning.for_chip {
        switch::form_tables(ssa);
    }
    let for_speed: &[Pass] =
        &[unroll::unroll_whole, hoist::hoist, carry::carry, select::convert, select::convert, unroll::unroll_small];
    let passes: &[Pass] = if context.tuning.for_speed() { for_speed } else { &[hoist::hoist] };
    for pass in [rotate::rotate as Pass].iter().chain(passes) {
        if pass(ssa, context) {
            simplify(ssa, context);
        }
    }
    memory::remove_dead_stores(ssa, context);
    dead_code::remove(ssa);
}
