//! Reduces a function to the core that every engine runs, so that what depends on the host's
//! layout is written once, as bytecode.
//!
//! In a prepared function:
//! - operands are registers and constants, and a constant part of an address is in its offset;
//! - there are no slots: the function moves the stack pointer in the control words itself;
//! - all accesses are in data space, and a chip's registers are reached by calls;
//! - `sys`, `mem_copy` and `mem_fill` are gone, into plain code or a `call` of a [`Callee`];
//! - `trap` follows a call that does not return, and is never reached;
//! - arithmetic is of the few kinds that [`arithmetic`] lists;
//! - no register is read before it is written.

mod access;
mod arithmetic;
mod division;
mod frame;
mod heap;

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{
    Block, BlockData, Cond, Detail, Function, Inst, Loc, MessageId, Module, Op, Operand, Reg, Service, Type, liveness,
};

use crate::callee::{Callee, Helper};
use crate::layout::Layout;

pub fn prepare(module: &Module, layout: &Layout, track_heap: bool, source: &Function) -> Function {
    let mut function =
        Function { regs: source.regs.clone(), loc: source.loc, ..Function::new("", source.signature.clone()) };
    function.blocks = source.blocks.keys().map(|_| BlockData::default()).collect();
    let (current, loc, order) = (Block::ENTRY, source.loc, Vec::with_capacity(source.blocks.len()));
    let mut out = Preparer { module, layout, track_heap, function, current, loc, order, cold: Vec::new(), frame: None };

    for (id, block) in &source.blocks {
        out.start(id);
        out.function.blocks[id].insts.reserve(block.insts.len());
        if id == Block::ENTRY {
            for reg in liveness::read_before_written(source) {
                out.assign(reg, source.regs[reg], Operand::ZERO);
            }
            out.open_frame(source);
        }
        block.insts.iter().for_each(|inst| out.inst(source, inst));
        out.function.blocks[out.current].targets.clone_from(&block.targets);
    }
    out.finish()
}

struct Preparer<'a> {
    module: &'a Module,
    layout: &'a Layout,
    track_heap: bool,
    function: Function,
    current: Block,
    loc: Loc,
    /// The blocks in their final order, and the rarely run ones that follow them.
    order: Vec<Block>,
    cold: Vec<Block>,
    frame: Option<frame::Frame>,
}

impl Preparer<'_> {
    fn inst(&mut self, source: &Function, original: &Inst) {
        self.loc = original.loc;
        let mut inst = original.clone();
        let first_value = if inst.access().is_some() { 2 } else { 0 };
        for index in first_value..inst.args.len() {
            if inst.args[index].is_symbol() {
                let ty = self.module.operand_type(source, original, index).unwrap_or(Type::I64);
                inst.args[index] = self.resolve(inst.args[index], ty);
            }
        }
        match (inst.op, inst.detail) {
            (_, Detail::Access(access)) => self.access(inst, access),
            (Op::MemCopy, _) => self.mem_copy(&inst),
            (Op::MemFill, _) => self.mem_fill(&inst),
            (_, Detail::Service(Service::Alloc)) => self.alloc(inst.result(), inst.args[0]),
            (_, Detail::Service(Service::Free)) => self.free(inst.args[0]),
            (_, Detail::Service(service)) if (Service::Nop..=Service::Spm).contains(&service) => {}
            (_, Detail::Service(service)) => self.call(Callee::Service(service), &inst.results, &inst.args),
            (_, Detail::Message(message)) => self.fail(Helper::Trap, &[Operand::Imm(message.as_u32().into())]),
            (Op::Ret, _) => {
                self.close_frame();
                self.emit(inst);
            }
            (op, _) if op.form().is_typed() => self.arithmetic(inst),
            _ => self.emit(inst),
        }
    }

    /// A register or a constant with the value of `operand` in type `ty`.
    fn resolve(&mut self, operand: Operand, ty: Type) -> Operand {
        match operand {
            Operand::Slot(slot, offset) => {
                let (base, offset) = self.slot_address(slot, offset);
                let address = if offset == 0 { base } else { self.binary_imm(Op::Add, base, offset as u64) };
                self.extend(address, ty, false)
            }
            _ => self.layout.constant(operand).map_or(operand, |bits| Operand::Imm(bits & ty.mask())),
        }
    }

    fn emit(&mut self, inst: Inst) {
        self.function.blocks[self.current].insts.push(inst.at(self.loc));
    }

    fn binary(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Operand {
        let result = self.function.regs.push(ty);
        self.emit(Inst::binary(op, ty, result, a, b));
        result.into()
    }

    fn call(&mut self, callee: Callee, results: &[Reg], args: &[Operand]) {
        self.emit(Inst::untyped(Op::Call, Detail::Callee(callee.id(self.module)), results, args));
    }

    /// Ends the block with a helper that traps.
    fn fail(&mut self, helper: Helper, args: &[Operand]) {
        self.call(Callee::Helper(helper), &[], args);
        self.emit(Inst::untyped(Op::Trap, Detail::Message(MessageId::from_u32(0)), &[], &[]));
    }

    fn block(&mut self) -> Block {
        self.function.blocks.push(BlockData::default())
    }

    fn start(&mut self, block: Block) {
        self.current = block;
        self.order.push(block);
    }

    fn jump(&mut self, target: Block) {
        self.emit(Inst::jump());
        self.function.blocks[self.current].targets.push(target);
    }

    /// Goes to `target` if the condition holds, and otherwise on in a new block.
    fn leave_if(&mut self, cond: Cond, ty: Type, a: Operand, b: Operand, target: Block) {
        let rest = self.block();
        self.emit(Inst::branch(cond, ty, a, b));
        self.function.blocks[self.current].targets.extend([target, rest]);
        self.start(rest);
    }

    /// Fills a block that is placed after all the others.
    fn in_cold_block(&mut self, block: Block, fill: impl FnOnce(&mut Self)) {
        let resumed = std::mem::replace(&mut self.current, block);
        self.cold.push(block);
        fill(self);
        self.current = resumed;
    }

    fn finish(mut self) -> Function {
        self.order.append(&mut self.cold);
        if self.order.is_sorted() {
            return self.function;
        }
        let mut renumbered = SecondaryMap::with_default(Block::ENTRY);
        self.order.iter().zip(self.function.blocks.keys()).for_each(|(&block, number)| renumbered[block] = number);
        self.function.blocks =
            self.order.iter().map(|&block| std::mem::take(&mut self.function.blocks[block])).collect();
        self.function
            .blocks
            .values_mut()
            .flat_map(|block| &mut block.targets)
            .for_each(|target| *target = renumbered[*target]);
        self.function
    }
}
