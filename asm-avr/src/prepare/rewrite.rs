//! Replaces instructions with others.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{Block, Cond, Detail, Inst, Loc, Op, Operand, Reg, Type};
use riftvm_ir::Ssa;

/// Collects new instructions.
pub struct Rewriter<'a> {
    pub regs: &'a mut PrimaryMap<Reg, Type>,
    pub out: Vec<Inst>,
    pub loc: Loc,
}

/// Offers each instruction to `replace`, which says whether it has put others in its place. Gives whether any was.
pub fn rewrite(ssa: &mut Ssa, mut replace: impl FnMut(&mut Rewriter<'_>, Block, &Inst) -> bool) -> bool {
    let mut rewriter = Rewriter::new(&mut ssa.code.regs, Loc::NONE);
    let mut changed = false;
    for (block, data) in ssa.code.blocks.iter_mut() {
        for inst in data.insts.drain(..) {
            rewriter.loc = inst.loc;
            if replace(&mut rewriter, block, &inst) { changed = true } else { rewriter.out.push(inst) }
        }
        data.insts.append(&mut rewriter.out);
    }
    changed
}

impl<'a> Rewriter<'a> {
    pub fn new(regs: &'a mut PrimaryMap<Reg, Type>, loc: Loc) -> Rewriter<'a> {
        Rewriter { regs, out: Vec::new(), loc }
    }

    pub fn put(&mut self, inst: Inst) {
        self.out.push(inst.at(self.loc));
    }

    /// Places the instruction that `make` gives for a new register.
    pub fn value(&mut self, ty: Type, make: impl FnOnce(Reg) -> Inst) -> Operand {
        let result = self.regs.push(ty);
        self.put(make(result));
        result.into()
    }

    pub fn binary(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Operand {
        self.value(ty, |result| Inst::binary(op, ty, result, a, b))
    }

    pub fn with_constant(&mut self, op: Op, ty: Type, a: Operand, constant: u64) -> Operand {
        self.binary(op, ty, a, Operand::Imm(constant & ty.mask()))
    }

    /// `widen` is how to extend it, if `to` is the wider type.
    pub fn resize(&mut self, value: Operand, from: Type, to: Type, widen: Op) -> Operand {
        if from == to {
            return value;
        }
        self.value(to, |result| Inst::convert(if to.holds(from) { widen } else { Op::Trunc }, to, from, result, value))
    }

    /// Any integer, cut or extended with zeros.
    pub fn fit(&mut self, value: Operand, to: Type) -> Operand {
        match value {
            Operand::Reg(reg) => self.resize(value, self.regs[reg], to, Op::Zext),
            Operand::Imm(bits) => Operand::Imm(bits & to.mask()),
            symbol if to == Type::I8 => self.resize(symbol, Type::I16, to, Op::Zext),
            symbol => symbol,
        }
    }

    /// All four operands have the type `ty`.
    pub fn select(&mut self, cond: Cond, ty: Type, operands: [Operand; 4]) -> Operand {
        self.value(ty, |result| Inst::new(Op::Select, ty, Detail::Cond(cond), &[result], &operands))
    }

    /// Gives an existing register its value, by an instruction that cleaning folds away.
    pub fn define(&mut self, result: Reg, value: Operand) {
        let ty = self.regs[result];
        let value = self.fit(value, ty);
        self.put(Inst::binary(Op::Or, ty, result, value, Operand::ZERO));
    }
}
