//! The frame, which Y points just below: spilled bytes first, then the function's slots.

use super::{Emitter, Source};
use crate::isa::{Inst, MAX_DISPLACEMENT, Mode, Plain, R, io};
use crate::mir::{Role, Var};
use crate::regalloc::Place;

impl Emitter<'_> {
    fn frame_bytes(&self) -> i32 {
        i32::from(self.allocation.spill_bytes) + self.function.slot_bytes as i32
    }

    /// How far from Y an offset into the slots is.
    pub(super) fn displacement(&self, offset: i32) -> i32 {
        offset.wrapping_add(1 + i32::from(self.allocation.spill_bytes))
    }

    /// Whether pushing and popping is shorter than setting the stack pointer.
    fn is_small_frame(&self) -> bool {
        self.frame_bytes() <= if self.context.target.has_interrupts { 6 } else { 3 }
    }

    pub(super) fn open_frame(&mut self) {
        let (bytes, chip) = (self.frame_bytes(), self.context.target.chip);
        if bytes == 0 {
            return;
        }
        if self.function.role == Role::Entry {
            let [low, high] = ((i32::from(chip.sram_end()) - 1 - bytes) as u16).to_le_bytes();
            self.put(Inst::Frame(bytes as i16));
            self.put(Inst::ldi(R::Y, low));
            self.put(Inst::ldi(R::Y.next(), high));
            return self.set_stack_pointer(false);
        }
        let is_small = self.is_small_frame();
        (0..bytes).filter(|_| is_small).for_each(|_| self.put(Inst::Push(R::ZERO)));
        self.put(Inst::LoadAt(R::Y, io::SPL));
        self.put(if chip.has_sph() { Inst::LoadAt(R::Y.next(), io::SPH) } else { Inst::ldi(R::Y.next(), 0) });
        if !is_small {
            self.put(Inst::Frame(bytes as i16));
            self.step(R::Y, -bytes);
            self.set_stack_pointer(self.context.target.has_interrupts);
        }
    }

    pub(super) fn close_frame(&mut self) {
        let bytes = self.frame_bytes();
        if self.is_small_frame() {
            return (0..bytes).for_each(|_| self.put(Inst::Pop(R::TEMP)));
        }
        self.step(R::Y, bytes);
        self.set_stack_pointer(self.context.target.has_interrupts);
        self.put(Inst::Frame(-bytes as i16));
    }

    /// No interrupt may see half of the change. One more instruction runs after they are enabled again.
    fn set_stack_pointer(&mut self, may_be_interrupted: bool) {
        if self.context.target.chip.has_sph() {
            let high = Inst::StoreAt(R::Y.next(), io::SPH);
            let guarded =
                [Inst::LoadAt(R::TEMP, io::SREG), Inst::Plain(Plain::Cli), high, Inst::StoreAt(R::TEMP, io::SREG)];
            if may_be_interrupted { guarded.into_iter().for_each(|inst| self.put(inst)) } else { self.put(high) }
        }
        self.put(Inst::StoreAt(R::Y, io::SPL));
    }

    pub(super) fn frame_address(&mut self, offset: i32, result: &[Var]) {
        let (low, high, amount) = (self.place(result[0]), self.place(result[1]), self.displacement(offset));
        let pair = low.reg().filter(|low| low.is_even() && low.is_upper() && high.reg() == Some(low.next()));
        if let Some(pair) = pair {
            self.put(Inst::mov(pair, R::Y));
            self.put(Inst::mov(pair.next(), R::Y.next()));
            return self.step(pair, amount);
        }
        // Y itself can do the sum: a handler that runs meanwhile makes a frame of its own.
        self.step(R::Y, amount);
        self.put(Inst::mov(R::TEMP, R::Y));
        self.put(Inst::mov(R::TEMP2, R::Y.next()));
        self.step(R::Y, -amount);
        self.copy(low, Source::At(Place::Reg(R::TEMP)));
        self.copy(high, Source::At(Place::Reg(R::TEMP2)));
    }

    pub(super) fn reload(&mut self, to: R, slot: u16) {
        self.reach(slot, to, |mode| Inst::Load(to, R::Y, mode));
    }

    pub(super) fn spill(&mut self, slot: u16, from: R) {
        self.reach(slot, from, |mode| Inst::Store(from, R::Y, mode));
    }

    /// A byte beyond the reach of `ldd` takes moving Y there and back, with the flags put aside if they are needed.
    fn reach(&mut self, slot: u16, carrier: R, access: impl Fn(Mode) -> Inst) {
        let reach = u16::from(MAX_DISPLACEMENT);
        let (page, inst) = (i32::from(slot / reach * reach), access(Mode::Spill((slot % reach + 1) as u8)));
        let there_and_back = |emitter: &mut Self| {
            emitter.step(R::Y, page);
            emitter.put(inst);
            emitter.step(R::Y, -page);
        };
        if page == 0 || !self.are_flags_live {
            return there_and_back(self);
        }
        let keeper = if carrier == R(3) { R(4) } else { R(3) };
        self.put(Inst::Push(keeper));
        self.put(Inst::LoadAt(keeper, io::SREG));
        there_and_back(self);
        self.put(Inst::StoreAt(keeper, io::SREG));
        self.put(Inst::Pop(keeper));
    }
}
