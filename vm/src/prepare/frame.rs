//! Stack slots: a function takes room for all of its own on entry, and gives it back on return.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{Cond, Function, Op, Operand, SlotId, Type};

use super::Preparer;
use crate::callee::Helper;
use crate::layout::STACK_POINTER;

/// The stack pointer is always a multiple of this.
const STACK_ALIGN: u32 = 16;

pub struct Frame {
    base: Operand,
    offsets: PrimaryMap<SlotId, u32>,
    /// The caller's stack pointer, as a register and an offset. `None` if nothing that this
    /// function calls could need the stack, so that the pointer was never moved.
    outer: Option<(Operand, u32)>,
}

impl Preparer<'_> {
    pub(super) fn open_frame(&mut self, source: &Function) {
        let Some(align) = source.slots.values().map(|slot| slot.align.max(STACK_ALIGN)).max() else { return };
        let mut size = 0u32;
        let mut offsets = PrimaryMap::new();
        for slot in source.slots.values() {
            let id = offsets.push(size.next_multiple_of(slot.align));
            size = offsets[id] + slot.size.max(1);
        }
        size = size.next_multiple_of(align);

        let top = self.load(Type::I32, Operand::ZERO, STACK_POINTER as i32);
        let mut base = self.binary(Op::Sub, Type::I64, top, Operand::Imm(size.into()));
        let mut outer = (base, size);
        if align > STACK_ALIGN {
            base = self.binary(Op::And, Type::I64, base, Operand::Imm(u64::from(align).wrapping_neg()));
            outer = (top, 0);
        }
        let overflow = self.block();
        self.leave_if(Cond::LtS, Type::I64, base, Operand::Imm(self.layout.data_end.into()), overflow);
        self.in_cold_block(overflow, |cold| cold.fail(Helper::StackOverflow, &[]));

        let has_callees = source.insts().any(|inst| matches!(inst.op, Op::Call | Op::CallIndirect));
        if has_callees {
            self.store(Type::I32, Operand::ZERO, STACK_POINTER as i32, base);
        }
        self.frame = Some(Frame { base, offsets, outer: has_callees.then_some(outer) });
    }

    pub(super) fn close_frame(&mut self) {
        if let Some((base, offset)) = self.frame.as_ref().and_then(|frame| frame.outer) {
            let top = self.binary(Op::Add, Type::I32, base, Operand::Imm(offset.into()));
            self.store(Type::I32, Operand::ZERO, STACK_POINTER as i32, top);
        }
    }

    /// A register and an offset whose sum is `offset` bytes into a slot.
    pub(super) fn slot_address(&self, slot: SlotId, offset: i32) -> (Operand, i64) {
        let frame = self.frame.as_ref().expect("a function with a slot has a frame");
        (frame.base, i64::from(frame.offsets[slot]) + i64::from(offset))
    }
}
