//! The direct-threaded interpreter: its handlers, which the build script generated, and the
//! translation of a function into a list of their addresses.

mod assemble;
mod select;
mod step;

pub use assemble::{Threaded, assemble};
pub use select::{Linkage, select};

use self::step::{Step, trie_probe};

/// Offsets into the generated code.
pub mod stubs {
    include!(concat!(env!("OUT_DIR"), "/threaded.rs"));
}

std::arch::global_asm!(
    ".pushsection .text.riftvm_threaded,\"ax\",@progbits",
    ".balign 64",
    ".globl {code}",
    ".hidden {code}",
    ".type {code},@function",
    "{code}:",
    concat!(".incbin \"", env!("OUT_DIR"), "/threaded.bin\""),
    ".size {code}, . - {code}",
    ".popsection",
    code = sym riftvm_threaded,
);

unsafe extern "C" {
    fn riftvm_threaded();
}

static TRIE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/trie.bin"));

/// The address of an offset in the generated code.
pub fn address(offset: usize) -> usize {
    riftvm_threaded as *const () as usize + offset
}

/// The offset of an address, if it is in the generated code.
pub fn offset(pc: usize) -> Option<usize> {
    pc.checked_sub(address(0)).filter(|&offset| offset < stubs::END)
}

/// Follows an edge of the trie: the next node, and the offset of its handler or 0.
fn follow(node: usize, step: Step) -> Option<(usize, usize)> {
    let (key, entries) = trie_probe(node, step);
    let word = |entry: usize, index: usize| u32::from_le_bytes(TRIE.as_chunks().0[2 * entry + index]);
    let entry = entries.take_while(|&entry| word(entry, 0) != 0).find(|&entry| word(entry, 0) == key)?;
    Some((entry, word(entry, 1) as usize))
}
