//! An instance's address space, and the page through which generated code reaches the host.
//!
//! ```text
//!   | guard | native stack | context | guest memory, 4 GiB | guard |
//!                                    ^ gs
//! ```
//!
//! A guest address has 32 bits, so it can reach nothing but guest memory and the guard above it.

use std::mem::offset_of;
use std::ptr::NonNull;

use riftvm_asm_x86::abi::{self, Descriptor};

use super::mapping::Mapping;
use super::offsets;
use super::run::Activation;
use crate::instance::Transfer;

const CONTEXT_BYTES: usize = 4096;
/// Larger than any frame, so that none can step over it.
const STACK_GUARD: usize = 256 << 20;
const GUEST_BYTES: usize = (1 << 32) + (64 << 10);
/// What the interpreter leaves free, so that its own pushes never fault.
const STACK_SLACK: usize = 256;

#[repr(C)]
pub struct Context {
    pub host_stack: usize,
    /// Where the guest's stack stood when it last called the host.
    pub guest_stack: usize,
    pub stack_limit: usize,
    pub call_host: usize,
    pub promote: usize,
    pub descriptors: usize,
    pub function_count: usize,
    pub this: *mut Context,
    pub activation: *mut Activation,
    /// The stubs keep a descriptor in the last word.
    unused: [u64; 247],
    pub transfer: Transfer,
}

macro_rules! check_offsets {
    ($type:ty, $origin:expr; $($field:ident $constant:ident),*) => {
        $(const _: () = assert!(offset_of!($type, $field) as i32 - $origin == offsets::$constant);)*
    };
}
check_offsets!(Context, CONTEXT_BYTES as i32; host_stack HOST_STACK, guest_stack GUEST_STACK, stack_limit STACK_LIMIT, call_host CALL_HOST,
    promote PROMOTE, descriptors DESCRIPTORS, function_count FUNCTION_COUNT, this SELF, transfer TRANSFER);
check_offsets!(Descriptor, 0; threaded_code THREADED_CODE, frame_bytes FRAME_BYTES, countdown COUNTDOWN, signature SIGNATURE, id ID);
const _: () =
    assert!(size_of::<Context>() == CONTEXT_BYTES && size_of::<Descriptor>() == 1 << offsets::DESCRIPTOR_SHIFT);
const _: () = assert!(abi::TRANSFER == offsets::TRANSFER && matches!(offsets::ARGUMENTS, abi::ARGUMENTS));

pub struct Space {
    mapping: Mapping,
    stack_bytes: usize,
}

impl Space {
    pub fn reserve(stack_bytes: usize) -> Option<Space> {
        let mut mapping = Mapping::reserve(STACK_GUARD + stack_bytes + CONTEXT_BYTES + GUEST_BYTES)?;
        mapping.open(STACK_GUARD, stack_bytes + CONTEXT_BYTES).then_some(Space { mapping, stack_bytes })
    }

    fn guest_offset(&self) -> usize {
        STACK_GUARD + self.stack_bytes + CONTEXT_BYTES
    }

    pub fn guest_base(&self) -> NonNull<u8> {
        NonNull::new(std::ptr::with_exposed_provenance_mut(self.mapping.start() + self.guest_offset()))
            .expect("no mapping is at 0")
    }

    pub fn open(&mut self, address: u32, length: u32) -> bool {
        self.mapping.open(self.guest_offset() + address as usize, length as usize)
    }

    pub fn discard(&mut self, address: u32, length: u32) -> bool {
        self.mapping.discard(self.guest_offset() + address as usize, length as usize)
    }

    pub fn bounds(&self) -> Bounds {
        let guard = self.mapping.start();
        Bounds { guard, stack: guard + STACK_GUARD, guest: guard + self.guest_offset() }
    }
}

/// Where each part of a [`Space`] starts.
#[derive(Clone, Copy)]
pub struct Bounds {
    guard: usize,
    stack: usize,
    pub guest: usize,
}

impl Bounds {
    pub fn context(&self) -> *mut Context {
        std::ptr::with_exposed_provenance_mut(self.stack_top())
    }

    pub fn stack_top(&self) -> usize {
        self.guest - CONTEXT_BYTES
    }

    pub fn stack_limit(&self) -> usize {
        self.stack + STACK_SLACK
    }

    pub fn is_in_stack_guard(&self, address: usize) -> bool {
        (self.guard..self.stack).contains(&address)
    }

    /// The guest address of a host address, if it is one.
    pub fn guest_address(&self, address: usize) -> Option<u32> {
        address
            .checked_sub(self.guest)
            .filter(|&offset| offset < GUEST_BYTES)
            .map(|offset| offset.min(u32::MAX as usize) as u32)
    }

    /// A word of the native stack, if the address is in it.
    ///
    /// # Safety
    /// The space must still exist.
    pub unsafe fn stack_word(&self, address: usize) -> Option<usize> {
        let is_inside = (self.stack..=self.stack_top() - 8).contains(&address);
        // SAFETY: the stack is readable, and only generated code writes it.
        is_inside.then(|| unsafe { std::ptr::with_exposed_provenance::<usize>(address).read_unaligned() })
    }
}
