//! Compiles riftvm bytecode to AVR machine code, with the whole program in view.
//!
//! | Stage | Gives |
//! |---|---|
//! | `prepare` | SSA form with only what the chip can do: floats and services become calls, constants go to flash |
//! | `layout`, `facts` | The address of all data, and the bytes of each value that are needed |
//! | `select` | The MIR: AVR operations on one-byte variables |
//! | `regalloc`, `emit`, `peephole` | Machine code, for callees before their callers (`compile`) |
//! | `stack`, `link` | The depth of the stack, then start-up code, vectors and the shortest jumps |
//! | `outline` | Repeated code as functions, if the program is too big without |
//! | `output` | Intel HEX, ELF, a listing and a report |

mod calls;
mod compile;
mod emit;
mod error;
mod facts;
mod graph;
mod isa;
mod layout;
mod link;
mod machine;
mod mir;
mod outline;
mod output;
mod peephole;
mod prepare;
mod regalloc;
mod select;
mod stack;
mod target;

use riftvm_bytecode::Verified;
use riftvm_bytecode::chip::Chip;

pub use crate::error::{Error, Memory};
pub use crate::output::{Firmware, Symbol, SymbolKind};
pub use crate::stack::Stack;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub chip: Chip,
    /// In hertz. With `baud` it sets up the UART, for a program that uses standard input or output.
    pub clock: u32,
    pub baud: u32,
    /// The bytes at the end of flash that a boot loader has.
    pub boot_loader_size: u32,
}

impl Options {
    pub const DEFAULT_CLOCK: u32 = 16_000_000;
    pub const DEFAULT_BAUD: u32 = 115_200;

    pub fn new(chip: Chip) -> Options {
        Options { chip, clock: Options::DEFAULT_CLOCK, baud: Options::DEFAULT_BAUD, boot_loader_size: 0 }
    }
}

pub fn compile(module: Verified, options: &Options) -> Result<Firmware, Error> {
    let prepared = prepare::prepare(module.into_inner(), options)?;
    let (program, target) = (&prepared.program, &prepared.target);
    let calls = calls::Calls::new(program);
    let layout = layout::Layout::new(program, target);
    let selected = select::select(program, &calls, &layout, target);
    error::check_frames(&selected, &options.chip)?;
    let mut functions = compile::compile(selected, &program.module, &calls, target);
    let link = |functions: &[compile::Function]| {
        link::link(&prepared, functions, &layout, stack::measure(functions, &calls, target), options)
    };
    match link(&functions) {
        Err(Error::TooBig { memory: Memory::Flash, .. }) => {
            outline::outline(&mut functions, target);
            link(&functions)
        }
        result => result,
    }
}
