//! Whole-program narrowing: what each value can be, and which of its bytes anything needs.
//!
//! Ranges flow forwards, through calls and returns, sharpened by the branches that dominate a use
//! and widened around cycles (Cousot and Cousot, "Abstract Interpretation", 1977). Demand then flows
//! backwards. A byte gets a variable only if it is demanded, not known, and not a copy of the sign.

mod demand;
mod fact;
mod forward;

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Block, Cond, FuncId, Op, Operand, Reg, Type};
use riftvm_ir::Ssa;
use riftvm_opt::Program;
use smallvec::SmallVec;

pub use self::demand::{Demand, Part, Parts};
pub use self::fact::Fact;
use crate::calls::Calls;
use crate::layout::Layout;

/// `cond` holds between some register and `other` wherever `root` dominates.
#[derive(Clone, Copy)]
struct Guard {
    root: Block,
    cond: Cond,
    other: Operand,
}

pub struct FunctionFacts<'a> {
    pub cfg: Cfg,
    values: Vec<Fact>,
    pub results: Vec<Fact>,
    guards: SecondaryMap<Reg, SmallVec<[Guard; 2]>>,
    /// Gives data exact addresses, once there is one.
    layout: Option<&'a Layout>,
}

pub struct Facts<'a>(Vec<Option<FunctionFacts<'a>>>);

impl<'a> Facts<'a> {
    pub fn new(program: &Program, calls: &Calls, layout: Option<&'a Layout>) -> Facts<'a> {
        let blank = |body: &Option<Ssa>| body.as_ref().map(|body| FunctionFacts::blank(body, layout));
        let mut facts = Facts(program.bodies.values().map(blank).collect());
        forward::solve(&mut facts, program, calls);
        facts
    }

    /// `None` for an import.
    pub fn get(&self, id: FuncId) -> Option<&FunctionFacts<'a>> {
        self.0[id.index()].as_ref()
    }

    pub fn of(&self, id: FuncId) -> &FunctionFacts<'a> {
        self.get(id).expect("the function has a body")
    }

    fn of_mut(&mut self, id: FuncId) -> &mut FunctionFacts<'a> {
        self.0[id.index()].as_mut().expect("the function has a body")
    }
}

/// What the branch that ends `from` says about each of its operands on the way to `to`.
fn edge_guards(ssa: &Ssa, from: Block, to: Block) -> impl Iterator<Item = (Reg, Guard)> + use<> {
    let block = &ssa.code.blocks[from];
    let branch = Some(block.terminator()).filter(|last| last.op == Op::Br && block.targets[0] != block.targets[1]);
    let sides = branch.and_then(|branch| {
        let cond = branch.cond().filter(|cond| !cond.is_float())?;
        let cond = if block.targets[0] == to { cond } else { cond.inverted()? };
        Some([(branch.args[0], cond, branch.args[1]), (branch.args[1], cond.swapped(), branch.args[0])])
    });
    sides.into_iter().flatten().filter_map(move |(it, cond, other)| Some((it.reg()?, Guard { root: to, cond, other })))
}

impl<'a> FunctionFacts<'a> {
    fn blank(ssa: &Ssa, layout: Option<&'a Layout>) -> FunctionFacts<'a> {
        const MOST_GUARDS: usize = 24;
        let cfg = Cfg::new(&ssa.code);
        let mut guards = SecondaryMap::<Reg, SmallVec<[Guard; 2]>>::new();
        for &block in &cfg.order {
            if let [before] = cfg.predecessors[block][..] {
                for (reg, guard) in edge_guards(ssa, before, block) {
                    if guards[reg].len() < MOST_GUARDS {
                        guards[reg].push(guard);
                    }
                }
            }
        }
        let values = ssa.code.regs.values().map(|&ty| Fact::none(ty)).collect();
        let results = ssa.code.signature.results.iter().map(|&ty| Fact::none(ty)).collect();
        FunctionFacts { cfg, values, results, guards, layout }
    }

    /// Whether the register was there when the facts were found.
    pub fn knows(&self, reg: Reg) -> bool {
        reg.index() < self.values.len()
    }

    /// What holds wherever the register is used.
    pub fn of(&self, reg: Reg) -> Fact {
        self.values[reg.index()]
    }

    fn anywhere(&self, operand: Operand, ty: Type) -> Fact {
        match (operand, self.layout) {
            (Operand::Reg(reg), _) => self.of(reg),
            (Operand::Imm(bits), _) => Fact::exactly(ty, bits),
            (Operand::Data(data, offset), Some(layout)) => Fact::exactly(ty, layout.value(data, offset)),
            (Operand::Data(_, offset), None) => Fact::between(ty, offset.into(), i128::from(offset) + 0xFFFF),
            (Operand::Slot(..) | Operand::Func(_), _) => Fact::between(ty, 0, 0xFFFF),
        }
    }

    fn guarded(&self, fact: Fact, guard: &Guard) -> Fact {
        fact.given(guard.cond, self.anywhere(guard.other, fact.ty))
    }

    /// What holds of an operand in this block. `ty` is for one that is not a register.
    pub fn at(&self, operand: Operand, ty: Type, block: Block) -> Fact {
        let guards = operand.reg().map_or(&[][..], |reg| &self.guards[reg]);
        let applying = guards.iter().filter(|guard| self.cfg.dominates(guard.root, block));
        applying.fold(self.anywhere(operand, ty), |fact, guard| self.guarded(fact, guard))
    }

    /// What holds of an operand on the way from one block to another.
    pub fn along(&self, ssa: &Ssa, operand: Operand, ty: Type, from: Block, to: Block) -> Fact {
        let applying = edge_guards(ssa, from, to).filter(|&(reg, _)| operand == reg.into());
        applying.fold(self.at(operand, ty, from), |fact, (_, guard)| self.guarded(fact, &guard))
    }
}
