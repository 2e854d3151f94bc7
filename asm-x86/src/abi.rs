//! The one calling convention, which compiled code, the interpreter and the host's entries all follow.
//!
//! | | |
//! |---|---|
//! | arguments | `rdi rsi rcx r8 r9 r10`, then the transfer area. A float travels as its bits. |
//! | results | `rax rdx`, then the transfer area |
//! | kept by a callee | `rbx rbp r12 r13 r14 r15` |
//! | scratch, never allocated | `rax rdx xmm15` |
//! | guest memory | `gs:[32-bit address]` |
//! | transfer area | just below guest memory, where no 32-bit address reaches |
//!
//! An integer is always zero-extended to 64 bits; an `f32` may have anything above its 32. The
//! stack needs no alignment, since the host's functions run on a stack of their own. A call
//! through a [`Descriptor`] has its address in `rax`.

use std::sync::atomic::{AtomicI32, AtomicU32, AtomicUsize};

pub(crate) const RAX: u8 = 0;
pub(crate) const RCX: u8 = 1;
pub(crate) const RDX: u8 = 2;
pub(crate) const RSP: u8 = 4;
pub(crate) const RDI: u8 = 7;
pub(crate) const FLOAT_SCRATCH: u8 = 15;

pub const ARGUMENTS: [u8; 6] = [RDI, 6, RCX, 8, 9, 10];
pub(crate) const RESULTS: [u8; 2] = [RAX, RDX];
/// Those least wanted for arguments come first.
pub(crate) const CALLER_SAVED: [u8; 7] = [11, 10, 9, 8, RCX, 6, RDI];
pub(crate) const CALLEE_SAVED: [u8; 6] = [3, 5, 12, 13, 14, 15];

/// Where value number 0 would be in the transfer area, from the start of guest memory.
pub const TRANSFER: i32 = -2048;
pub const CODE_ALIGN: usize = 64;

/// How to call a function, whichever tier it is in. Descriptors lie in one array, and a function
/// value is an index into it, plus one.
#[repr(C)]
pub struct Descriptor {
    /// What to call.
    pub entry: AtomicUsize,
    /// The interpreter's first instruction, and the size of its frame.
    pub threaded_code: AtomicUsize,
    pub frame_bytes: AtomicU32,
    /// Calls and loop passes left before the function is hot.
    pub countdown: AtomicI32,
    /// The tag of the signature with which it may be called indirectly.
    pub signature: u32,
    pub id: u32,
}
