//! The fast paths of `alloc` and `free`: a small block leaves or joins its free list without the host.

use riftvm_bytecode::{Access, Block, Cond, Detail, Inst, Op, Operand, Reg, Service, Type};

use super::Preparer;
use crate::callee::Callee;
use crate::heap::{HEADER, SMALL, free_list, size_class};
use crate::layout::{LIVE_BYTES, PEAK_BYTES};

const TO_HEADER: i32 = -(HEADER as i32);

impl Preparer<'_> {
    pub(super) fn alloc(&mut self, result: Reg, size: Operand) {
        let Some(bytes) = size.imm().filter(|&bytes| bytes <= SMALL) else {
            return self.call(Callee::Service(Service::Alloc), &[result], &[size]);
        };
        let list = free_list(size_class(bytes).0) as i32;
        let (refill, done) = (self.block(), self.block());
        self.emit(Inst::load(Type::I32, result, Operand::ZERO, Access::at(list)));
        self.leave_if(Cond::Eq, Type::I32, result.into(), Operand::ZERO, refill);
        let next = self.load(Type::I32, result.into(), TO_HEADER);
        self.store(Type::I32, Operand::ZERO, list, next);
        self.store(Type::I64, result.into(), TO_HEADER, size);
        self.fill(result.into(), 0, bytes.next_multiple_of(8));
        self.count(Op::Add, size);
        self.rejoin(refill, done, Service::Alloc, &[result], size);
    }

    pub(super) fn free(&mut self, block: Operand) {
        let (unusual, done) = (self.block(), self.block());
        let block = self.resolve(block, Type::I32);
        self.leave_if(Cond::Eq, Type::I32, block, Operand::ZERO, done);
        let size = self.load(Type::I64, block, TO_HEADER);
        // The header of a large block that is already free reads as 0, so the host sees that size too.
        let biased = self.binary(Op::Sub, Type::I64, size, Operand::Imm(1));
        self.leave_if(Cond::GeU, Type::I64, biased, Operand::Imm(SMALL), unusual);
        let rounded = self.binary(Op::Add, Type::I32, size, Operand::Imm(u64::from(HEADER) + 15));
        let class = self.binary(Op::ShrU, Type::I32, rounded, Operand::Imm(4));
        let list = Detail::Access(Access { shift: 2, ..Access::at(free_list(0) as i32) });
        let next = self.function.regs.push(Type::I32);
        self.emit(Inst::new(Op::Load, Type::I32, list, &[next], &[Operand::ZERO, class]));
        self.store(Type::I32, block, TO_HEADER, next.into());
        self.store(Type::I32, block, TO_HEADER + 4, Operand::Imm(u32::MAX.into()));
        self.emit(Inst::new(Op::Store, Type::I32, list, &[], &[Operand::ZERO, class, block]));
        self.count(Op::Sub, size);
        self.rejoin(unusual, done, Service::Free, &[], block);
    }

    /// Ends a fast path at `done`, and makes `slow` ask the host and go there too.
    fn rejoin(&mut self, slow: Block, done: Block, service: Service, results: &[Reg], arg: Operand) {
        self.jump(done);
        self.in_cold_block(slow, |cold| {
            cold.call(Callee::Service(service), results, &[arg]);
            cold.jump(done);
        });
        self.start(done);
    }

    fn count(&mut self, op: Op, size: Operand) {
        if !self.track_heap {
            return;
        }
        let before = self.load(Type::I64, Operand::ZERO, LIVE_BYTES as i32);
        let live = self.binary(op, Type::I64, before, size);
        self.store(Type::I64, Operand::ZERO, LIVE_BYTES as i32, live);
        if op == Op::Add {
            let (peak, higher) =
                (self.load(Type::I64, Operand::ZERO, PEAK_BYTES as i32), self.function.regs.push(Type::I64));
            self.emit(Inst::new(Op::Select, Type::I64, Detail::Cond(Cond::GtU), &[higher], &[live, peak, live, peak]));
            self.store(Type::I64, Operand::ZERO, PEAK_BYTES as i32, higher.into());
        }
    }
}
