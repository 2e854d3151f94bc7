//! Builds pruned SSA form: phis at the iterated dominance frontiers where a register is live, then
//! renaming down the dominator tree (Cytron et al., "Efficiently Computing Static Single Assignment
//! Form", 1991). Copies vanish on the way, and implicit changes of width become instructions.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Access, Block, Detail, Form, Function, Inst, Loc, Module, Op, Operand, Reg, Type, liveness};
use smallvec::SmallVec;

use crate::{Phi, Ssa};

pub fn construct(module: &Module, mut function: Function) -> Ssa {
    let cfg = Cfg::new(&function);
    let variables = place_phis(&function, &cfg);
    let mut blocks = std::mem::take(&mut function.blocks);
    let mut renamer = Renamer {
        module,
        old: &function,
        regs: function.signature.params.iter().copied().collect(),
        values: vec![Operand::ZERO; function.regs.len()],
        undo: Vec::new(),
        out: Vec::new(),
        loc: Loc::NONE,
    };
    function.params().for_each(|param| renamer.values[param.index()] = param.into());

    let mut phis = SecondaryMap::<Block, Vec<Phi>>::new();
    for (block, variables) in variables.iter().filter(|(_, variables)| !variables.is_empty()) {
        let phi = |&variable: &Reg| Phi { result: renamer.regs.push(function.regs[variable]), inputs: SmallVec::new() };
        phis[block] = variables.iter().map(phi).collect();
    }
    let mut path: Vec<(Block, usize)> = Vec::new();
    for block in cfg.dominator_order() {
        while let Some((_, mark)) = path.pop_if(|(above, _)| *above != cfg.dominator(block)) {
            renamer.undo.drain(mark..).rev().for_each(|(variable, value)| renamer.values[variable.index()] = value);
        }
        path.push((block, renamer.undo.len()));
        for (index, &variable) in variables[block].iter().enumerate() {
            renamer.assign(variable, phis[block][index].result.into());
        }
        let data = &mut blocks[block];
        data.insts.drain(..).for_each(|inst| renamer.inst(inst));
        data.insts.append(&mut renamer.out);
        for &target in data.targets.iter().filter(|&&target| !variables[target].is_empty()) {
            for (phi, variable) in phis[target].iter_mut().zip(&variables[target]) {
                if phi.inputs.last().is_none_or(|&(from, _)| from != block) {
                    phi.inputs.push((block, renamer.values[variable.index()]));
                }
            }
        }
    }
    let regs = renamer.regs;
    let mut ssa = Ssa { code: Function { regs, blocks, ..function }, phis };
    ssa.reorder(&cfg.order);
    ssa
}

/// The registers that need a phi in each block.
fn place_phis(function: &Function, cfg: &Cfg) -> SecondaryMap<Block, Vec<Reg>> {
    let mut needed = SecondaryMap::<Block, Vec<Reg>>::new();
    if cfg.order.iter().all(|&block| cfg.predecessors[block].len() < 2) {
        return needed;
    }
    let mut frontiers = SecondaryMap::<Block, SmallVec<[Block; 2]>>::with_capacity(function.blocks.len());
    for &join in cfg.order.iter().filter(|&&block| cfg.predecessors[block].len() > 1) {
        for mut runner in cfg.predecessors[join].iter().copied() {
            while runner != cfg.dominator(join) && frontiers[runner].last() != Some(&join) {
                frontiers[runner].push(join);
                runner = cfg.dominator(runner);
            }
        }
    }

    // A register that is written once, above all its uses, needs no phi and no liveness.
    let mut writes = SecondaryMap::<Reg, SmallVec<[Block; 2]>>::with_capacity(function.regs.len());
    let mut is_variable = vec![false; function.regs.len()];
    function.params().for_each(|param| writes[param].push(Block::ENTRY));
    for &block in &cfg.order {
        for inst in &function.blocks[block].insts {
            for reg in inst.uses() {
                is_variable[reg.index()] |= !writes[reg].first().is_some_and(|&first| cfg.dominates(first, block));
            }
            for &reg in &inst.results {
                is_variable[reg.index()] |= !writes[reg].is_empty();
                if writes[reg].last() != Some(&block) {
                    writes[reg].push(block);
                }
            }
        }
    }

    let (mut pending, is_variable) = (Vec::new(), |reg: Reg| is_variable[reg.index()]);
    liveness::trace(function, &cfg.predecessors, is_variable, |group| {
        for (index, &reg) in group.regs.iter().enumerate() {
            pending.extend_from_slice(&writes[reg]);
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block] {
                    if group.is_live_in(index, join) && needed[join].last() != Some(&reg) {
                        needed[join].push(reg);
                        pending.push(join);
                    }
                }
            }
        }
    });
    needed
}

struct Renamer<'a> {
    module: &'a Module,
    old: &'a Function,
    regs: PrimaryMap<Reg, Type>,
    /// What each old register holds here.
    values: Vec<Operand>,
    undo: Vec<(Reg, Operand)>,
    out: Vec<Inst>,
    loc: Loc,
}

impl Renamer<'_> {
    fn assign(&mut self, variable: Reg, value: Operand) {
        self.undo.push((variable, std::mem::replace(&mut self.values[variable.index()], value)));
    }

    fn inst(&mut self, mut inst: Inst) {
        self.loc = inst.loc;
        for index in 0..inst.args.len() {
            if let Operand::Reg(reg) = inst.args[index] {
                let (value, held) = (self.values[reg.index()], self.old.regs[reg]);
                let wanted = self.module.operand_type(self.old, &inst, index).unwrap_or(held);
                inst.args[index] = self.resize(value, held, wanted, Op::Zext);
            }
        }
        if inst.op == Op::Copy {
            let value = self.resize(inst.args[0], inst.ty, self.old.regs[inst.result()], Op::Zext);
            return self.assign(inst.result(), value);
        }
        if let Some(access) = inst.access() {
            self.simplify_address(&mut inst, access);
        }

        let widen = if inst.op == Op::LoadS { Op::Sext } else { Op::Zext };
        if inst.op == Op::LoadS {
            inst.op = Op::Load;
        }
        let variables = inst.results.clone();
        for (index, &variable) in variables.iter().enumerate() {
            let ty = match inst.op.form() {
                Form::Compare => Type::I8,
                Form::Select => self.old.regs[variable],
                _ => self.module.call_types(&inst).map_or(inst.ty, |(_, results)| results[index]),
            };
            inst.results[index] = self.regs.push(ty);
        }
        let results = inst.results.clone();
        self.out.push(inst);
        for (&variable, &result) in variables.iter().zip(&results) {
            let value = self.resize(result.into(), self.regs[result], self.old.regs[variable], widen);
            self.assign(variable, value);
        }
    }

    fn simplify_address(&mut self, inst: &mut Inst, access: Access) {
        let (base, index) = (inst.args[0], inst.args[1]);
        if access.shift == 0 && (index == Operand::ZERO || base.is_symbol()) {
            return;
        }
        let [base, index] = [base, index]
            .map(|part| self.resize(part, part.reg().map_or(Type::I64, |reg| self.regs[reg]), Type::I64, Op::Zext));
        let mut emit = |op: Op, a: Operand, b: Operand| {
            let result = self.regs.push(Type::I64);
            self.out.push(Inst::binary(op, Type::I64, result, a, b).at(self.loc));
            Operand::Reg(result)
        };
        let scaled = emit(Op::Shl, index, Operand::Imm(access.shift.into()));
        (inst.args[0], inst.args[1]) =
            if base.is_symbol() { (base, scaled) } else { (emit(Op::Add, base, scaled), Operand::ZERO) };
        inst.detail = Detail::Access(Access { shift: 0, ..access });
    }

    fn resize(&mut self, value: Operand, from: Type, to: Type, widen: Op) -> Operand {
        if from == to {
            return value;
        }
        let result = self.regs.push(to);
        self.out
            .push(Inst::convert(if to.holds(from) { widen } else { Op::Trunc }, to, from, result, value).at(self.loc));
        result.into()
    }
}
