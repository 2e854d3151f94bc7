//! Comparisons, and the branches and selects that follow them.

use dynasmrt::{DynasmApi, dynasm};
use riftvm_bytecode::{Block, Cond, Inst, Type};

use super::{Emitter, Work};
use crate::abi::{FLOAT_SCRATCH, RAX, RDX};
use crate::buffer::Label;
use crate::masm::{Alu, Mem, Place, Prefix, Segment};

// Condition codes. Flipping the low bit of one gives its opposite.
pub const OVERFLOW: u8 = 0;
const BELOW: u8 = 2;
pub const ABOVE_OR_EQUAL: u8 = 3;
const EQUAL: u8 = 4;
pub const NOT_EQUAL: u8 = 5;
const BELOW_OR_EQUAL: u8 = 6;
const ABOVE: u8 = 7;
const LESS: u8 = 12;
const GREATER_OR_EQUAL: u8 = 13;
const LESS_OR_EQUAL: u8 = 14;
const GREATER: u8 = 15;

/// The code for a condition after `cmp` or `ucomisd`. The operands of `flt` and `fle` must have been
/// exchanged, and for `feq` and `fne` the zero flag must be clear just if the floats were equal.
pub fn condition_code(cond: Cond) -> u8 {
    match cond {
        Cond::Eq | Cond::FNe => EQUAL,
        Cond::Ne | Cond::FEq => NOT_EQUAL,
        Cond::LtU => BELOW,
        Cond::LeU => BELOW_OR_EQUAL,
        Cond::GtU | Cond::FGt | Cond::FLt => ABOVE,
        Cond::GeU | Cond::FGe | Cond::FLe => ABOVE_OR_EQUAL,
        Cond::LtS => LESS,
        Cond::LeS => LESS_OR_EQUAL,
        Cond::GtS => GREATER,
        Cond::GeS => GREATER_OR_EQUAL,
    }
}

impl Emitter<'_> {
    /// Sets the flags, and gives the condition code under which the instruction's condition holds.
    fn compare(&mut self, inst: &Inst) -> u8 {
        let mut cond = inst.cond().expect("it has a condition");
        let (mut a, mut b) = (self.operand(inst.args[0]), self.operand(inst.args[1]));
        // An unordered comparison sets the carry, so floats are only ever tested for "above".
        if matches!(cond, Cond::FLt | Cond::FLe) || (!cond.is_float() && matches!(a, Place::Imm(_))) {
            (cond, a, b) = (cond.swapped(), b, a);
        }
        let is_wide = inst.ty == Type::I64;
        match self.folded_mask {
            Some(and) => self.test(and),
            None if cond.is_float() => {
                let a = self.masm.in_xmm(a, FLOAT_SCRATCH);
                self.masm.sse(if inst.ty == Type::F32 { Prefix::None } else { Prefix::P66 }, false, 0x2E, a, b);
            }
            None => match (a, b) {
                (Place::Gpr(register), Place::Imm(0)) => self.masm.op(is_wide, &[0x85], register, a),
                (Place::Mem(_), _) if matches!(b, Place::Gpr(_)) || b.small(is_wide).is_some() => {
                    self.masm.alu(Alu::Cmp, is_wide, a, b)
                }
                (Place::Gpr(_), _) => self.masm.alu(Alu::Cmp, is_wide, a, b),
                _ => {
                    self.masm.extend(RAX, inst.ty, a, None);
                    self.masm.alu(Alu::Cmp, is_wide, Place::Gpr(RAX), b);
                }
            },
        }
        if matches!(cond, Cond::FEq | Cond::FNe) {
            dynasm!(self.masm.code ; .arch x64 ; setnp al ; sete dl ; test al, dl);
        }
        condition_code(cond)
    }

    fn test(&mut self, and: &Inst) {
        let (a, b, is_wide) = (self.operand(and.args[0]), self.operand(and.args[1]), and.ty == Type::I64);
        let a = self.masm.in_gpr(a, RAX);
        match b.small(is_wide) {
            Some(mask) => {
                self.masm.op(is_wide && mask < 0, &[0xF7], 0, Place::Gpr(a));
                self.masm.code.push_i32(mask);
            }
            None => self.masm.op(is_wide, &[0x85], a, b),
        }
    }

    pub(super) fn set_if(&mut self, inst: &Inst) {
        let condition = self.compare(inst);
        self.masm.op(false, &[0x0F, 0x90 | condition], 0, Place::Gpr(RAX));
        self.produce(inst, |out, to| out.masm.extend(to, Type::I8, Place::Gpr(RAX), None));
    }

    pub(super) fn select(&mut self, inst: &Inst) {
        let mut condition = self.compare(inst);
        let (mut then, mut otherwise) = (self.operand(inst.args[2]), self.operand(inst.args[3]));
        let to = self.place(inst.result());
        if then == to || (matches!(then, Place::Imm(_)) && otherwise != to) {
            (condition, then, otherwise) = (condition ^ 1, otherwise, then);
        }
        // Floats take the same way, through the general registers.
        let work = if let Place::Gpr(own) = to { own } else { RAX };
        if matches!(then, Place::Imm(_) | Place::Xmm(_)) || then == Place::Gpr(work) {
            self.masm.mov(Place::Gpr(RDX), then);
            then = Place::Gpr(RDX);
        }
        self.masm.mov(Place::Gpr(work), otherwise);
        self.masm.op(true, &[0x0F, 0x40 | condition], work, then);
        self.masm.mov(to, Place::Gpr(work));
    }

    pub(super) fn branch(&mut self, inst: &Inst) {
        let mut condition = self.compare(inst);
        let targets = &self.function.blocks[self.block].targets;
        let (mut taken, mut other) = (targets[0], targets[1]);
        // The edge that is not jumped along can have its moves in line.
        let rank = |to: Block| (self.next == Some(to), !self.is_plain(self.block, to), to > self.block);
        if rank(taken) > rank(other) {
            (condition, taken, other) = (condition ^ 1, other, taken);
        }
        let label = self.edge_label(taken);
        self.masm.code.jump_if(condition, label);
        self.go(self.block, other, self.next);
    }

    /// The table, and the default.
    fn jump_table(&mut self) -> (Label, Label) {
        let targets = &self.function.blocks[self.block].targets;
        let mut distinct = targets.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let labels: Vec<Label> = distinct.iter().map(|&to| self.edge_label(to)).collect();
        let mut table: Vec<Label> =
            targets.iter().map(|to| labels[distinct.partition_point(|other| other < to)]).collect();
        let default = table.pop().expect("a switch has a default");
        (self.defer(Work::JumpTable(table)), default)
    }

    pub(super) fn switch(&mut self, inst: &Inst) {
        let (table, default) = self.switches[self.block].unwrap_or_else(|| self.jump_table());
        self.switches[self.block] = Some((table, default));
        let cases = self.function.blocks[self.block].targets.len() - 1;

        let index = self.masm.in_gpr(self.operand(inst.args[0]), RAX);
        self.masm.alu(Alu::Cmp, true, Place::Gpr(index), Place::Imm(cases as u64));
        self.masm.code.jump_if(ABOVE_OR_EQUAL, default);
        const LEA_RDX_FROM_RIP: [u8; 3] = [0x48, 0x8D, 0x15];
        self.masm.code.extend(LEA_RDX_FROM_RIP);
        self.masm.code.distance(None, table);
        let entry = Mem { segment: Segment::Native, base: Some(RDX), index: Some((index, 2)), offset: 0 };
        self.masm.extend(RAX, Type::I32, Place::Mem(entry), Some(Type::I64));
        dynasm!(self.masm.code ; .arch x64 ; add rax, rdx ; jmp rax);
    }

    fn edge_label(&mut self, to: Block) -> Label {
        if self.is_plain(self.block, to) { self.labels[to] } else { self.defer(Work::Edge(self.block, to)) }
    }

    /// The signal handler takes this for a bad indirect call, the only trap that is not a call or a fault.
    pub(super) fn unreachable(&mut self) {
        dynasm!(self.masm.code ; .arch x64 ; ud2);
    }
}
