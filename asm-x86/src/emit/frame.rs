//! The frame, and the moves where values change places: on entry, on edges and on return.
//!
//! ```text
//!   return address
//!   callee-saved registers
//!   homes of spilled registers      <- rsp
//! ```

use dynasmrt::{DynasmApi, dynasm};
use riftvm_bytecode::{Block, Inst, Reg, moves};

use super::Emitter;
use super::call::CALL;
use crate::abi::{ARGUMENTS, RDI, RDX, RESULTS, RSP, TRANSFER};
use crate::buffer::Position;
use crate::masm::{Alu, Mem, Place, Segment};
use crate::regions::{Region, Regions};

/// Where argument or result number `index` travels.
pub fn passing(registers: &[u8], index: usize) -> Place {
    let in_memory = Mem { segment: Segment::Context, base: None, index: None, offset: TRANSFER + 8 * index as i32 };
    registers.get(index).map_or(Place::Mem(in_memory), |&register| Place::Gpr(register))
}

impl Emitter<'_> {
    pub(super) fn depth_in(&self, region: Region) -> u32 {
        if region == Region::FRAMELESS {
            0
        } else {
            8 * self.allocation.pushed.len() as u32 + self.allocation.spill_bytes
        }
    }

    pub(super) fn enter(&mut self) {
        self.mark(self.loc);
        if self.region != Region::FRAMELESS {
            self.prologue();
        }
        let live = self.regions.live_in[Block::ENTRY].iter();
        self.move_all(live.map(|&param| (self.place(param), passing(&ARGUMENTS, param.as_u32() as usize))).collect());
    }

    pub(super) fn loop_entries(&mut self) -> Vec<(Block, Position)> {
        let Regions { order, cfg, live_in, .. } = self.regions;
        let headers: Vec<Block> = order.iter().copied().filter(|&block| cfg.starts_cycle(block)).collect();
        if headers.is_empty() {
            return Vec::new();
        }
        let saved = |reg: Reg| Place::Mem(Mem::at(RDX, 8 * reg.as_u32() as i32));
        // One routine fills every home, live or not, so that a loop's entry has only registers to load.
        let fill_homes = self.masm.code.label();
        self.depth = self.depth_in(Region::BODY) + 8;
        self.mark(self.function.loc);
        self.masm.code.bind(fill_homes);
        self.allocation.homes().for_each(|(reg, home)| self.masm.mov(Place::stack(home + 8), saved(reg)));
        dynasm!(self.masm.code ; .arch x64 ; ret);

        let entry = |block: Block| {
            let start = self.masm.code.position();
            (self.region, self.depth) = (self.regions.of(block), 0);
            self.mark(self.function.blocks[block].insts[0].loc);
            self.prologue();
            self.masm.mov(Place::Gpr(RDX), Place::Gpr(RDI));
            self.masm.code.push(CALL);
            self.masm.code.distance(None, fill_homes);
            for &reg in &live_in[block] {
                if let place @ (Place::Gpr(_) | Place::Xmm(_)) = self.place(reg) {
                    self.masm.mov(place, saved(reg));
                }
            }
            self.masm.code.jump(self.labels[block]);
            (block, start)
        };
        headers.into_iter().map(entry).collect()
    }

    pub(super) fn ret(&mut self, inst: &Inst) {
        // The first goes last, since moving the others may use its register.
        for (index, &value) in inst.args.iter().enumerate().rev() {
            self.masm.mov(passing(&RESULTS, index), self.operand(value));
        }
        if self.region != Region::FRAMELESS {
            self.adjust_stack(Alu::Add);
            self.allocation.pushed.iter().rev().for_each(|&register| self.push_or_pop(0x58, register, -8));
        }
        dynasm!(self.masm.code ; .arch x64 ; ret);
    }

    fn prologue(&mut self) {
        self.allocation.pushed.iter().for_each(|&register| self.push_or_pop(0x50, register, 8));
        self.adjust_stack(Alu::Sub);
    }

    fn push_or_pop(&mut self, opcode: u8, register: u8, growth: i32) {
        self.masm.code.extend((register >= 8).then_some(0x41).into_iter().chain([opcode | register & 7]));
        self.grow(growth);
    }

    fn adjust_stack(&mut self, op: Alu) {
        let bytes = self.allocation.spill_bytes as i32;
        if bytes > 0 {
            self.masm.alu(op, true, Place::Gpr(RSP), Place::Imm(bytes as u64));
            self.grow(if op == Alu::Sub { bytes } else { -bytes });
        }
    }

    fn grow(&mut self, bytes: i32) {
        self.depth = self.depth.wrapping_add_signed(bytes);
        self.mark(self.loc);
    }

    /// Does `(to, from)` moves as if at once.
    pub(super) fn move_all(&mut self, pairs: Vec<(Place, Place)>) {
        moves::sequence(pairs, |_| Place::Gpr(RDX)).into_iter().for_each(|(to, from)| self.masm.mov(to, from));
    }

    fn edge_moves(&self, from: Block, to: Block) -> impl Iterator<Item = (Place, Place)> {
        let (before, after) = (self.regions.of(from), self.regions.of(to));
        let live = self.regions.live_in[to].iter().filter(move |_| before != after);
        live.filter_map(move |&reg| self.allocation.place(reg, after).zip(self.allocation.place(reg, before)))
            .filter(|(to, from)| to != from)
    }

    fn opens_frame(&self, from: Block, to: Block) -> bool {
        self.depth_in(self.regions.of(from)) != self.depth_in(self.regions.of(to))
    }

    /// Whether a jump is all that the edge needs.
    pub(super) fn is_plain(&self, from: Block, to: Block) -> bool {
        !self.opens_frame(from, to) && self.edge_moves(from, to).next().is_none()
    }

    /// Takes an edge. `next` is the block whose code follows.
    pub(super) fn go(&mut self, from: Block, to: Block, next: Option<Block>) {
        if self.opens_frame(from, to) {
            self.prologue();
        }
        self.move_all(self.edge_moves(from, to).collect());
        if next != Some(to) {
            self.masm.code.jump(self.labels[to]);
        }
    }
}
