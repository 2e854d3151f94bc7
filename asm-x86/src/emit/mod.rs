//! Writes a function's code: each instruction's template, chosen by where its operands are.

mod call;
mod control;
mod float;
mod frame;
mod integer;
mod memory;

pub use control::condition_code;
use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::is_worth_repeating;
use riftvm_bytecode::liveness::covers;
use riftvm_bytecode::{Block, Cond, Form, FuncId, Function, Inst, Loc, Op, Operand, Reg, Type};

use crate::abi::{FLOAT_SCRATCH, RAX};
use crate::buffer::{Label, Position};
use crate::masm::{Masm, Place};
use crate::regalloc::Allocation;
use crate::regions::{Region, Regions};
use crate::{Compiled, Site, Target};

pub fn emit(
    function: &Function,
    regions: &Regions,
    allocation: &Allocation,
    target: &dyn Target,
    with_loop_entries: bool,
) -> Compiled {
    let mut masm = Masm::new(target.features());
    let mut labels = SecondaryMap::with_default(masm.code.label());
    regions.order.iter().for_each(|&block| labels[block] = masm.code.label());
    let mut out = Emitter {
        function,
        regions,
        allocation,
        target,
        masm,
        labels,
        block: Block::ENTRY,
        region: regions.of(Block::ENTRY),
        next: None,
        position: 0,
        loc: function.loc,
        depth: 0,
        folded_load: None,
        folded_mask: None,
        later: Vec::new(),
        switches: SecondaryMap::new(),
        sites: Vec::new(),
        calls: Vec::new(),
    };
    out.enter();
    out.blocks();
    out.out_of_line();
    let loop_entries = if with_loop_entries { out.loop_entries() } else { Vec::new() };
    out.masm.write_pool();

    let (code, offsets) = out.masm.code.finish();
    Compiled {
        code,
        calls: out.calls.into_iter().map(|(at, callee)| (offsets.of(at), callee)).collect(),
        sites: out.sites.into_iter().map(|(at, loc, depth)| Site { offset: offsets.of(at), loc, depth }).collect(),
        loop_entries: loop_entries.into_iter().map(|(block, at)| (block, offsets.of(at))).collect(),
    }
}

/// Code that is written after all the blocks, with the source position and depth that it has.
struct Later {
    label: Label,
    loc: Loc,
    depth: u32,
    work: Work,
}

enum Work {
    /// The moves on an edge, and a jump.
    Edge(Block, Block),
    JumpTable(Vec<Label>),
    BadCall,
    /// A float that no `i64` can hold, in this register; and where to go on, with the result in `rax`.
    Saturate(Type, u8, Label),
}

struct Emitter<'a> {
    function: &'a Function,
    regions: &'a Regions,
    allocation: &'a Allocation,
    target: &'a dyn Target,
    masm: Masm,
    labels: SecondaryMap<Block, Label>,
    block: Block,
    region: Region,
    /// The block that follows in the code.
    next: Option<Block>,
    /// Where the instruction reads its operands.
    position: u32,
    loc: Loc,
    depth: u32,
    /// A load that was not written, because this instruction can read memory itself.
    folded_load: Option<(Reg, Place)>,
    /// Likewise an `and`, whose result this instruction only compares with zero.
    folded_mask: Option<&'a Inst>,
    later: Vec<Later>,
    /// The table and the default of each switch, which its repetitions share.
    switches: SecondaryMap<Block, Option<(Label, Label)>>,
    sites: Vec<(Position, Loc, u32)>,
    calls: Vec<(Position, FuncId)>,
}

impl<'a> Emitter<'a> {
    fn blocks(&mut self) {
        let Regions { order, loops, .. } = self.regions;
        let mut loop_end: Option<(Block, Label)> = None;
        for (index, &block) in order.iter().enumerate() {
            (self.region, self.next) = (self.regions.of(block), order.get(index + 1).copied());
            self.depth = self.depth_in(self.region);
            if let Some(id) = loops
                .innermost(block)
                .filter(|&id| loops.is_header(block) && loops.all[id].is_innermost && loop_end.is_none())
            {
                let last = order[index..].iter().take_while(|&&other| loops.innermost(other) == Some(id)).last();
                let end = self.masm.code.label();
                self.masm.code.align_loop(end);
                loop_end = last.map(|&last| (last, end));
            }
            self.masm.code.bind(self.labels[block]);
            self.body(block);
            if let Some((_, end)) = loop_end.take_if(|(last, _)| *last == block) {
                self.masm.code.bind(end);
            }
        }
    }

    fn body(&mut self, block: Block) {
        self.block = block;
        let insts = &self.function.blocks[block].insts;
        for (index, inst) in insts.iter().enumerate() {
            self.position = self.regions.live.blocks[block].0 + 2 * index as u32;
            // Only the folded load can fault.
            self.mark(if self.folded_load.is_some() { self.loc } else { inst.loc });
            if !insts.get(index + 1).is_some_and(|next| self.fuse(inst, next)) {
                self.inst(inst);
                (self.folded_load, self.folded_mask) = (None, None);
            }
        }
    }

    fn jump(&mut self, to: Block) {
        let is_hot = self.regions.frequency[self.block] >= 0.25;
        if is_hot
            && self.next != Some(to)
            && self.regions.of(to) == self.region
            && is_worth_repeating(self.function, to)
        {
            return self.body(to);
        }
        self.go(self.block, to, self.next);
    }

    /// Leaves `inst` for `next` to do, if that is its only use and it can.
    fn fuse(&mut self, inst: &'a Inst, next: &Inst) -> bool {
        let &[result] = &inst.results[..] else { return false };
        if !matches!(inst.op, Op::Load | Op::And) || self.folded_load.is_some() || self.folded_mask.is_some() {
            return false;
        }
        let is_last_use = || {
            let spans = &self.regions.live.spans[result];
            next.uses().filter(|&reg| reg == result).count() == 1
                && (!covers(spans, self.position + 3) || next.results.contains(&result))
        };
        if inst.op == Op::And {
            let is_test =
                next.cond().is_some_and(Cond::is_equality) && next.args[..2] == [result.into(), Operand::ZERO];
            self.folded_mask = (is_test && next.ty.holds(inst.ty) && is_last_use()).then_some(inst);
            return self.folded_mask.is_some();
        }
        self.folded_load = (memory::can_read_memory(next, result, inst.ty) && is_last_use())
            .then(|| self.direct_address(inst))
            .flatten()
            .map(|at| (result, at));
        self.folded_load.is_some()
    }

    fn inst(&mut self, inst: &Inst) {
        match inst.op.form() {
            Form::Binary(_) if inst.ty.is_float() => self.float_binary(inst),
            Form::Binary(_) => self.integer_binary(inst),
            Form::Unary(_) | Form::Convert(_) if matches!(inst.op, Op::Copy | Op::Sext) => self.copy(inst),
            Form::Unary(_) | Form::Convert(_) => self.float_unary(inst),
            Form::Compare => self.set_if(inst),
            Form::Select => self.select(inst),
            Form::Load(_) => self.load(inst),
            Form::Store => self.store(inst),
            Form::Call | Form::CallIndirect => self.call(inst),
            Form::Jump => self.jump(self.function.blocks[self.block].targets[0]),
            Form::Branch => self.branch(inst),
            Form::Switch => self.switch(inst),
            Form::Return => self.ret(inst),
            Form::Trap => self.unreachable(),
            Form::Bulk | Form::Service => unreachable!("a prepared function has no `{}`", inst.op),
        }
    }

    fn out_of_line(&mut self) {
        for Later { label, loc, depth, work } in std::mem::take(&mut self.later) {
            self.depth = depth;
            self.mark(loc);
            self.masm.code.bind(label);
            match work {
                Work::Edge(from, to) => self.go(from, to, None),
                Work::BadCall => self.unreachable(),
                Work::Saturate(ty, source, resume) => self.saturate(ty, source, resume),
                Work::JumpTable(targets) => {
                    let table = self.masm.code.position();
                    targets.into_iter().for_each(|target| self.masm.code.distance(Some(table), target));
                }
            }
        }
    }

    fn defer(&mut self, work: Work) -> Label {
        let label = self.masm.code.label();
        self.later.push(Later { label, loc: self.loc, depth: self.depth, work });
        label
    }

    /// Notes the source position and the depth of the code that follows.
    fn mark(&mut self, loc: Loc) {
        self.loc = loc;
        if self.sites.last().is_none_or(|&(_, loc, depth)| (loc, depth) != (self.loc, self.depth)) {
            let here = self.masm.code.position();
            self.sites.pop_if(|(at, ..)| *at == here);
            self.sites.push((here, loc, self.depth));
        }
    }

    fn place(&self, reg: Reg) -> Place {
        self.allocation.place(reg, self.region).expect("a register is live where it is named")
    }

    fn operand(&self, operand: Operand) -> Place {
        match (operand, self.folded_load) {
            (Operand::Reg(reg), Some((loaded, address))) if reg == loaded => address,
            (Operand::Reg(reg), _) => self.place(reg),
            _ => Place::Imm(operand.imm().expect("a prepared function has no symbols")),
        }
    }

    /// Has `compute` leave the result in a register: its own if it has one, else the scratch one of its kind.
    fn produce(&mut self, inst: &Inst, compute: impl FnOnce(&mut Self, u8)) {
        let place = self.place(inst.result());
        let (work, number) = match place {
            Place::Gpr(number) | Place::Xmm(number) => (place, number),
            _ if self.function.regs[inst.result()].is_float() => (Place::Xmm(FLOAT_SCRATCH), FLOAT_SCRATCH),
            _ => (Place::Gpr(RAX), RAX),
        };
        compute(self, number);
        self.masm.mov(place, work);
    }
}
