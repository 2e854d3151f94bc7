//! Makes each function's machine code, callees first.
//!
//! There is no one calling convention. A function takes and gives values wherever its allocation
//! put them, and its callers know exactly which registers it changes. Only Y is the callee's to
//! keep. Recursive functions and function values, which are called before that is known, take their
//! arguments in standard places.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{FuncId, Loc, Module};

use crate::calls::Calls;
use crate::isa::{Inst, Plain, R, Set, io};
use crate::machine::{Code, Convention, Exit, Label, Line};
use crate::mir::{self, Callee, Role};
use crate::regalloc::{Allocator, Strategy};
use crate::select::{Selected, Selection};
use crate::target::Target;
use crate::{emit, graph, peephole};

/// How many instructions may be allocated over again, for each function, in search of better code.
const EFFORT: usize = 2400;

pub struct Function {
    pub id: FuncId,
    pub name: String,
    pub role: Role,
    pub code: Code,
    pub is_value: bool,
    /// Functions with the same number call each other.
    pub recursion: Option<usize>,
}

/// What allocating and emitting one function need to know about the others.
pub struct Context<'a> {
    pub target: &'a Target,
    calls: &'a Calls,
    conventions: &'a SecondaryMap<FuncId, Convention>,
    /// The function's own convention, unless it is free to choose.
    pub fixed: Option<Convention>,
}

impl Context<'_> {
    pub fn convention(&self, callee: &Callee) -> Convention {
        match callee {
            Callee::Direct(id) => self.conventions[*id].clone(),
            Callee::Inline(_, convention) => convention.clone(),
            Callee::Indirect(signature, shape) => {
                let each = self.calls.with_signature(*signature).iter().map(|&id| self.conventions[id].writes);
                let mut convention = Convention::standard(shape, each.reduce(|a, b| a | b).unwrap_or(Set::VOLATILE));
                convention.params.extend([R::Z, R::Z.next()]);
                convention
            }
        }
    }

    /// The registers that a function must save if it changes them.
    pub fn saved(&self, function: &mir::Function) -> Set {
        match function.role {
            _ if !function.returns() => Set::NONE,
            Role::Handler => Set::REGISTERS | Set::FLAGS,
            Role::Plain | Role::Entry => R::Y.pair(),
        }
    }
}

/// The functions that are reached, callees first.
pub fn compile(mut selection: Selection, module: &Module, calls: &Calls, target: &Target) -> Vec<Function> {
    let mut callees = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    for (id, selected) in &selection {
        for callee in selected.iter().flat_map(|selected| selected.function.callees()) {
            match callee {
                Callee::Direct(callee) => callees[id].push(*callee),
                Callee::Indirect(signature, _) => callees[id].extend(calls.with_signature(*signature)),
                Callee::Inline(..) => {}
            }
        }
    }
    // A program that cannot fit is compiled only to say by how much.
    let size: usize = selection.values().flatten().map(|selected| selected.function.insts().count()).sum();
    let effort = if size > 2 * target.chip.flash_size as usize { 0 } else { EFFORT };
    let roots = module.roots().chain(module.functions.keys().filter(|&id| calls.is_value(id)));
    let mut conventions = SecondaryMap::<FuncId, Convention>::new();
    let mut functions = Vec::new();
    for (number, component) in graph::components(roots, &callees).into_iter().enumerate() {
        let recursion = graph::is_cycle(&component, &callees).then_some(number);
        let members: Vec<(FuncId, Selected)> =
            component.iter().filter_map(|&id| Some((id, selection[id].take()?))).collect();
        for (id, selected) in &members {
            conventions[*id] = Convention::standard(&selected.function.shape, Set::VOLATILE);
        }
        let (mut writes, mut chosen) = (Set::NONE, Vec::new());
        for (id, Selected { name, function }) in members {
            let fixed = (recursion.is_some() || calls.is_value(id)).then(|| conventions[id].clone());
            let context = Context { target, calls, conventions: &conventions, fixed };
            let (mut code, convention) = best_code(&function, &context, effort);
            peephole::finish(&mut code, target);
            let own = changed_by(&code, &component);
            save(&mut code, own & context.saved(&function), function.role);
            peephole::make_tail_calls(&mut code);
            peephole::make_skips(&mut code);
            writes |= if function.returns() { own & Set::VOLATILE } else { Set::NONE };
            chosen.push((id, convention));
            functions.push(Function { id, name, role: function.role, code, is_value: calls.is_value(id), recursion });
        }
        chosen.into_iter().for_each(|(id, convention)| conventions[id] = Convention { writes, ..convention });
    }
    functions
}

/// Tries as many allocations as the function's size leaves time for.
fn best_code(function: &mir::Function, context: &Context<'_>, effort: usize) -> (Code, Convention) {
    const MOST_SEEDS: usize = 12;
    let allocator = Allocator::new(function, context);
    let seeds = (effort / function.insts().count()).clamp(1, MOST_SEEDS) as u64;
    let attempt = |strategy: Strategy| {
        let allocation = allocator.allocate(strategy)?;
        let (mut code, convention) = emit::emit(function, &allocation, context);
        peephole::polish(&mut code, context.target);
        let saves = u64::from((changed_by(&code, &[]) & context.saved(function)).len());
        Some((code.cost() + 12 * saves, code, convention))
    };
    let frameless = (0..seeds).filter(|_| function.slot_bytes == 0).map(|seed| Strategy {
        has_frame: false,
        spares_z: false,
        seed,
    });
    let best = frameless.filter_map(attempt).min_by_key(|(cost, ..)| *cost);
    let pushes = |code: &Code| code.insts().filter(|inst| matches!(inst, Inst::Push(_))).count();
    let wants_frame = best.as_ref().is_none_or(|(_, code, _)| pushes(code) > 4);
    let with_frame = (0..seeds.div_ceil(2).max(1 + u64::from(effort > 0))).filter(|_| wants_frame);
    let with_frame = with_frame.map(|turn| Strategy { has_frame: true, spares_z: turn % 2 == 0, seed: turn / 2 });
    let (_, code, convention) = best
        .into_iter()
        .chain(with_frame.filter_map(attempt))
        .min_by_key(|(cost, ..)| *cost)
        .expect("a frame holds anything");
    (code, convention)
}

/// What the code changes, apart from its calls of these functions.
fn changed_by(code: &Code, except: &[FuncId]) -> Set {
    let counts = |inst: &Inst| !matches!(inst, Inst::Call(callee, _) if except.contains(callee));
    code.insts().filter(counts).fold(Set::NONE, |all, inst| all | inst.effects().writes)
}

/// Pushes these registers on entry and pops them on return. SREG goes by way of one of the others.
fn save(code: &mut Code, mut saved: Set, role: Role) {
    let carrier = saved.meets(Set::FLAGS).then(|| saved.registers().next().unwrap_or(R::TEMP));
    saved |= carrier.map_or(Set::NONE, R::set);
    let mut pushes: Vec<Inst> = saved.registers().map(Inst::Push).collect();
    let mut pops: Vec<Inst> = saved.registers().map(Inst::Pop).collect();
    if let Some(carrier) = carrier {
        pushes.extend([Inst::LoadAt(carrier, io::SREG), Inst::Push(carrier)]);
        pops.extend([Inst::StoreAt(carrier, io::SREG), Inst::Pop(carrier)]);
    }
    code.blocks[Label::ENTRY].lines.splice(..0, pushes.into_iter().map(|inst| Line { inst, loc: Loc::NONE }));
    for block in code.blocks.values_mut().filter(|block| matches!(block.exit, Exit::Return(_))) {
        block.lines.extend(pops.iter().rev().map(|&inst| Line { inst, loc: block.loc }));
        if role == Role::Handler {
            block.exit = Exit::Leave(Plain::Reti);
        }
    }
}
