//! One walk down the dominator tree that folds constants, applies algebra, numbers values, decides
//! branches, and forwards stores to loads. Each of these feeds the others, so they run together.

mod address;
mod algebra;
mod conditions;

use std::hash::{Hash, Hasher};

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Block, Cond, Detail, Form, Inst, Loc, Op, Operand, Reg, Type, eval};
use riftvm_ir::{Phi, Ssa};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::conditions::Fact;
use crate::effects::Aliases;
use crate::memory::Known;
use crate::{Context, bits};

/// A pure instruction of one or two operands, as a value. An absent operand is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Expr {
    op: Op,
    ty: Type,
    detail: Detail,
    a: Operand,
    b: Operand,
}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.op as u8, self.a, self.b).hash(state);
    }
}

impl Expr {
    fn input_type(&self) -> Type {
        if let Detail::From(from) = self.detail { from } else { self.ty }
    }
}

/// Gives whether control flow changed, or a loop's phi went away, so that another round may find more.
pub fn fold(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    let cfg = Cfg::new(&ssa.code);
    let aliases = Aliases::new(ssa, context);
    let count = ssa.code.regs.len();
    let mut folder = Folder {
        context,
        cfg: &cfg,
        ones: bits::analyse(ssa, &cfg),
        values: ssa.code.regs.keys().map(Operand::Reg).collect(),
        exprs: vec![None; count],
        regs: std::mem::take(&mut ssa.code.regs),
        numbered: FxHashMap::with_capacity_and_hasher(count / 2, Default::default()),
        facts: FxHashMap::default(),
        out: Vec::new(),
        block: Block::ENTRY,
        loc: Loc::NONE,
    };
    let mut changed = false;
    // What memory is known to hold at the end of each block; `None` for a block not reached.
    let mut known_after = SecondaryMap::<Block, Option<Known>>::with_capacity(ssa.code.blocks.len());
    for &block in &cfg.order {
        let is_edge = |from: Block| ssa.code.blocks[from].targets.contains(&block);
        let is_live = |from: Block| is_edge(from) && (known_after[from].is_some() || cfg.rank(from) >= cfg.rank(block));
        let sources: SmallVec<[Block; 4]> =
            cfg.predecessors[block].iter().copied().filter(|&from| is_live(from)).collect();
        if block != Block::ENTRY && sources.iter().all(|&from| cfg.dominates(block, from)) {
            continue;
        }
        folder.block = block;
        let mut known = Known::meet(sources.iter().map(|&from| known_after[from].as_ref()));
        if let [from] = sources[..] {
            folder.learn(&ssa.code.blocks[from], block);
        }
        if !ssa.phis[block].is_empty() {
            let has_all = sources.len() == ssa.phis[block][0].inputs.len();
            ssa.phis[block].retain_mut(|phi| {
                phi.inputs.retain(|(from, _)| has_all || sources.contains(from));
                for (from, input) in phi.inputs.iter_mut().filter(|(from, _)| cfg.rank(*from) < cfg.rank(block)) {
                    *input = folder.outcome_on_edge(*input, &ssa.code.blocks[*from], block).unwrap_or(*input);
                }
                folder.phi(phi)
            });
        }
        let data = &mut ssa.code.blocks[block];
        data.insts.drain(..).for_each(|inst| folder.inst(inst, &mut known, &aliases));
        data.insts.append(&mut folder.out);
        changed |= folder.terminator(data);
        data.insts.splice(data.insts.len() - 1..data.insts.len() - 1, folder.out.drain(..));
        known_after[block] = Some(known);
    }

    // Inputs along back edges were not final when their phis were visited.
    for (block, phis) in ssa.phis.iter_mut() {
        for phi in phis {
            phi.inputs
                .retain(|&mut (from, _)| known_after[from].is_some() && ssa.code.blocks[from].targets.contains(&block));
            phi.inputs.iter_mut().for_each(|(_, input)| *input = folder.value(*input));
        }
    }
    ssa.code.regs = folder.regs;
    if changed || cfg.order.len() < ssa.code.blocks.len() {
        ssa.drop_unreached();
    }
    changed
}

struct Folder<'a> {
    context: &'a Context<'a>,
    cfg: &'a Cfg,
    regs: PrimaryMap<Reg, Type>,
    /// By register: what replaces it, what computes it, and which of its bits can be 1.
    values: Vec<Operand>,
    exprs: Vec<Option<Expr>>,
    ones: Vec<u64>,
    numbered: FxHashMap<Expr, (Reg, Block)>,
    facts: FxHashMap<Reg, SmallVec<[Fact; 2]>>,
    out: Vec<Inst>,
    block: Block,
    loc: Loc,
}

impl Folder<'_> {
    fn value(&self, operand: Operand) -> Operand {
        operand.reg().map_or(operand, |reg| self.values[reg.index()])
    }

    fn expr(&self, operand: Operand) -> Option<Expr> {
        self.exprs[operand.reg()?.index()]
    }

    /// The operands of the instruction that computes `operand`, if it is an `op`.
    fn parts(&self, operand: Operand, op: Op) -> Option<(Operand, Operand)> {
        self.expr(operand).filter(|expr| expr.op == op).map(|expr| (expr.a, expr.b))
    }

    /// Likewise, where the second is a constant.
    fn with_constant(&self, operand: Operand, op: Op) -> Option<(Operand, u64)> {
        self.parts(operand, op).and_then(|(a, b)| Some((a, b.imm()?)))
    }

    fn ones(&self, operand: Operand, ty: Type) -> u64 {
        bits::of_operand(&self.ones, operand) & ty.mask()
    }

    /// Gives whether the phi is still needed.
    fn phi(&mut self, phi: &mut Phi) -> bool {
        if self.cfg.starts_cycle(self.block) {
            return true;
        }
        phi.inputs.iter_mut().for_each(|(_, input)| *input = self.value(*input));
        let first = phi.inputs[0].1;
        if phi.inputs.iter().all(|&(_, input)| input == first) {
            self.values[phi.result.index()] = first;
            return false;
        }
        self.ones[phi.result.index()] &=
            phi.inputs.iter().fold(0, |all, &(_, input)| all | bits::of_operand(&self.ones, input));
        true
    }

    fn inst(&mut self, mut inst: Inst, known: &mut Known, aliases: &Aliases<'_>) {
        self.loc = inst.loc;
        inst.args.iter_mut().for_each(|arg| *arg = self.value(*arg));
        let replacement = match inst.op.form() {
            Form::Select => self.select(&mut inst),
            _ if inst.op.is_pure() => {
                let (a, b) = (inst.args[0], inst.args.get(1).copied().unwrap_or(Operand::ZERO));
                Some(self.evaluate(Expr { op: inst.op, ty: inst.ty, detail: inst.detail, a, b }, Some(inst.result())))
            }
            Form::Load(_) => {
                self.address(&mut inst);
                known.load(&inst, aliases).map(|(value, ty)| self.reinterpret(value, ty, inst.ty))
            }
            Form::Store => {
                self.address(&mut inst);
                inst.args[2] =
                    self.expr(inst.args[2]).and_then(|expr| self.storable(expr, &mut inst.ty)).unwrap_or(inst.args[2]);
                if known.is_redundant(&inst, aliases) {
                    return;
                }
                known.store(&inst, aliases);
                None
            }
            Form::Bulk if inst.args[2] == Operand::ZERO => return,
            _ => {
                self.make_direct(&mut inst);
                known.forget(&inst, aliases);
                None
            }
        };
        match replacement {
            Some(value) => self.values[inst.result().index()] = value,
            None => self.out.push(inst),
        }
    }

    /// A store need not change the kind of the bits that it writes.
    fn storable(&self, value: Expr, ty: &mut Type) -> Option<Operand> {
        (value.op == Op::Bitcast).then(|| *ty = value.input_type()).map(|()| value.a)
    }

    /// The low bytes of a `from`, as a `to`.
    fn reinterpret(&mut self, value: Operand, from: Type, to: Type) -> Operand {
        if from == to {
            return value;
        }
        let bits = self.convert(Op::Bitcast, from.as_int(), from, value);
        let low = self.convert(Op::Trunc, to.as_int(), from.as_int(), bits);
        self.convert(Op::Bitcast, to, to.as_int(), low)
    }

    fn make_direct(&self, inst: &mut Inst) {
        let module = self.context.module;
        if let (Detail::Signature(signature), Some(&Operand::Func(callee))) = (inst.detail, inst.args.first())
            && module.signatures[signature] == module.functions[callee].signature
        {
            (inst.op, inst.detail) = (Op::Call, Detail::Callee(callee));
            inst.args.remove(0);
        }
    }

    fn binary(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Operand {
        self.evaluate(Expr { op, ty, detail: Detail::None, a, b }, None)
    }

    fn binary_imm(&mut self, op: Op, ty: Type, a: Operand, constant: u64) -> Operand {
        self.binary(op, ty, a, Operand::Imm(constant & ty.mask()))
    }

    fn convert(&mut self, op: Op, to: Type, from: Type, a: Operand) -> Operand {
        if to == from {
            a
        } else {
            self.evaluate(Expr { op, ty: to, detail: Detail::From(from), a, b: Operand::ZERO }, None)
        }
    }

    fn compare(&mut self, cond: Cond, ty: Type, a: Operand, b: Operand) -> Operand {
        self.evaluate(Expr { op: Op::Cmp, ty, detail: Detail::Cond(cond), a, b }, None)
    }

    /// The simplest operand with the value of `expr`. If that takes a new instruction, it writes `result`.
    fn evaluate(&mut self, mut expr: Expr, result: Option<Reg>) -> Operand {
        if let Some(simpler) = self.constant(expr).or_else(|| self.simplify(&mut expr)) {
            return simpler;
        }
        if let Some(&(reg, _)) = self.numbered.get(&expr).filter(|(_, block)| self.cfg.dominates(*block, self.block)) {
            return reg.into();
        }
        let args = &[expr.a, expr.b][..expr.op.form().operand_count().unwrap_or(2)];
        let ones = bits::of_result(expr.op, expr.ty, expr.input_type(), args, &self.ones);
        if ones == 0 && !expr.op.is_division() {
            return Operand::ZERO;
        }
        let reg = result.unwrap_or_else(|| {
            let reg = self.regs.push(if expr.op == Op::Cmp { Type::I8 } else { expr.ty });
            self.values.push(reg.into());
            self.exprs.push(None);
            self.ones.push(u64::MAX);
            reg
        });
        self.ones[reg.index()] &= ones;
        self.exprs[reg.index()] = Some(expr);
        self.numbered.insert(expr, (reg, self.block));
        self.out.push(Inst::new(expr.op, expr.ty, expr.detail, &[reg], args).at(self.loc));
        reg.into()
    }

    fn constant(&self, expr: Expr) -> Option<Operand> {
        let args = [expr.a.imm()?, expr.b.imm()?];
        eval::pure(&Inst::new(expr.op, expr.ty, expr.detail, &[], &[]), &args).map(Operand::Imm)
    }
}
