//! Compiles riftvm bytecode to x86-64 machine code, a template for each instruction.
//!
//! The input is a function that the VM has prepared: its operands are registers and constants, its
//! integer arithmetic is 32 or 64 bits wide, and it has no slots and no services. The stages are
//! `regions` (how often blocks run, and where values may change registers), `regalloc`, and
//! `emit`, which writes through `masm` into a `buffer` that picks the shortest jumps.

pub mod abi;
mod buffer;
mod emit;
mod masm;
mod regalloc;
mod regions;

pub use emit::condition_code;
use riftvm_bytecode::{Block, FuncId, Function, Loc, SigId};

/// What the code may assume of the process that it will run in.
pub trait Target {
    /// Whether the callee's code will be there for a direct call. Otherwise it is reached through its descriptor.
    fn is_compiled(&self, callee: FuncId) -> bool;
    /// The address of the first [`abi::Descriptor`], and how many a function value may name.
    fn descriptors(&self) -> (u64, u32);
    /// What the descriptor of a function with this signature says.
    fn signature_tag(&self, signature: SigId) -> u32;
    fn features(&self) -> Features;
}

/// Encodings beyond SSE2 that may be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    pub avx: bool,
    pub bmi2: bool,
}

/// The code of one function. It must be placed at a multiple of [`abi::CODE_ALIGN`].
pub struct Compiled {
    pub code: Vec<u8>,
    /// Direct calls: where the 32-bit distance goes, and to whom.
    pub calls: Vec<(u32, FuncId)>,
    /// In order. Each describes the code from its offset up to the next.
    pub sites: Vec<Site>,
    /// Ways into running loops. Each is called with the address of all the function's registers,
    /// 8 bytes apiece, and returns as the function does.
    pub loop_entries: Vec<(Block, u32)>,
}

/// What a backtrace needs to know of a place in the code.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub offset: u32,
    pub loc: Loc,
    /// Bytes from the stack pointer up to the return address.
    pub depth: u32,
}

pub fn compile(function: &Function, target: &dyn Target, with_loop_entries: bool) -> Compiled {
    let mut regions = regions::Regions::new(function, with_loop_entries);
    let allocation = regalloc::allocate(function, &mut regions);
    emit::emit(function, &regions, &allocation, target, with_loop_entries)
}
