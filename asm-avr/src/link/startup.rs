//! The code that runs before `main`: only those parts of it that the program has a use for.

use std::ops::Range;

use riftvm_bytecode::FuncId;

use crate::compile::Function;
use crate::isa::{Alu, Byte, Flag, FlashMode, Inst, Mode, Plain, R, Set, Test, io};
use crate::layout::Layout;
use crate::machine::{Block, Code, Exit};
use crate::mir::Role;
use crate::prepare::Prepared;
use crate::stack::Stack;

const SCRATCH: R = R(24);

pub fn startup(prepared: &Prepared, layout: &Layout, functions: &[Function], stack: &Stack, entry: FuncId) -> Code {
    let (target, chip) = (&prepared.target, prepared.target.chip);
    let blocks = || functions.iter().flat_map(|function| function.code.blocks.values());
    let insts = || functions.iter().flat_map(|function| function.code.insts());
    let zeroed =
        layout.zeroed.start..if prepared.reads_unowned_sram { chip.sram_end().into() } else { layout.zeroed.end };
    let set = |address: u16, value: u32| [Inst::ldi(SCRATCH, value as u8), Inst::StoreAt(SCRATCH, address)];
    let point = |pair: R, address: u32| [Inst::ldi(pair, address as u8), Inst::ldi(pair.next(), (address >> 8) as u8)];

    let mut head = Vec::new();
    // A program that jumps to the reset vector may come back here with interrupts on.
    if target.has_interrupts && blocks().any(|block| matches!(block.exit, Exit::Goto(_))) {
        head.push(Inst::Plain(Plain::Cli));
    }
    let reads = insts().map(|inst| inst.effects().reads).chain(blocks().map(|block| block.exit.reads()));
    if !zeroed.is_empty() || reads.fold(Set::NONE, |all, set| all | set).has(R::ZERO) {
        head.push(Inst::Alu(Alu::Eor, R::ZERO, R::ZERO));
    }
    // Older chips, and boot loaders, do not leave the stack pointer at the top. A `main` with a frame sets it itself.
    let has_frame = |function: &Function| function.code.insts().any(|inst| matches!(inst, Inst::Frame(_)));
    if stack.bytes > 0 && !functions.iter().any(|function| function.role == Role::Entry && has_frame(function)) {
        let top = u32::from(chip.sram_end() - 1);
        head.extend(set(io::SPH, top >> 8).into_iter().filter(|_| chip.has_sph()));
        head.extend(set(io::SPL, top));
    }
    head.extend(set(io::RAMPZ, target.origin >> 16).into_iter().filter(|_| target.has_far_data));
    head.extend(set(io::EIND, target.origin >> 17).into_iter().filter(|_| target.has_far_code()));
    if !layout.initialised.is_empty() {
        head.extend(point(R::Z, layout.flash_data.end));
    }
    if !layout.initialised.is_empty() || !zeroed.is_empty() {
        head.extend(point(R::X, layout.initialised.start));
    }

    let fetch = |mode| Inst::LoadFlash { to: R::TEMP, mode, is_far: target.has_far_data };
    let fetch = if target.has_movw {
        vec![fetch(FlashMode::PostIncrement)]
    } else {
        vec![fetch(FlashMode::Implied), Inst::Adiw(R::Z, 1)]
    };
    let mut code = Code::straight(head, Exit::Tail(entry, Set::NONE));
    fill(&mut code, fetch, R::TEMP, layout.initialised.clone());
    fill(&mut code, Vec::new(), R::ZERO, zeroed);
    code
}

/// Adds a loop that stores a register through X, which is at the start of the range.
fn fill(code: &mut Code, mut insts: Vec<Inst>, source: R, range: Range<u32>) {
    if range.is_empty() {
        return;
    }
    insts.extend([
        Inst::Store(source, R::X, Mode::PostIncrement),
        Inst::Immediate(Alu::Cp, R::X, Byte::Const(range.end as u8)),
    ]);
    if range.len() > 0x100 {
        insts.extend([Inst::ldi(SCRATCH, (range.end >> 8) as u8), Inst::Alu(Alu::Cpc, R::X.next(), SCRATCH)]);
    }
    let top = code.blocks.next_key();
    let last = code.blocks.values_mut().next_back().expect("there is a first block");
    let onward = std::mem::replace(&mut last.exit, Exit::Jump(top));
    code.blocks.push(Block::new(insts, Exit::Unreachable));
    let done = code.blocks.push(Block::new([], onward));
    code.blocks[top].exit = Exit::Branch(Test::Flag(Flag::Zero, false), top, done);
}
