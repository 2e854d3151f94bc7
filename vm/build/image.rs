//! Writes the interpreter's code, the trie that finds its handlers, and the offsets of its stubs.

use std::path::Path;
use std::{fs, io};

use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynasmApi, VecAssembler};

use crate::step::{Step, TRIE_ENTRIES, TRIE_ROOT, trie_probe};
use crate::{catalogue, handlers, stubs};

pub type Assembler = VecAssembler<X64Relocation>;

pub fn write(directory: &Path) -> io::Result<()> {
    let mut code = Assembler::new(0);
    let mut constants = stubs::write(&mut code);
    let mut trie = vec![[0u32; 2]; TRIE_ENTRIES];

    // Handlers that move the stack pointer come first, so that a signal can tell where the frame is sure.
    let moves_stack = |steps: &Vec<Step>| {
        steps.iter().any(|step| matches!(step, Step::Call | Step::CallIndirect | Step::Return | Step::Tick))
    };
    let (unsteady, steady): (Vec<_>, Vec<_>) = catalogue::sequences().into_iter().partition(moves_stack);
    for (name, group) in [("CALLING_HANDLERS", unsteady), ("STEADY_HANDLERS", steady)] {
        constants += &format!("pub const {name}: usize = {};\n", code.offset().0);
        for steps in group {
            let node = steps.iter().fold(TRIE_ROOT, |node, &step| {
                let (key, entries) = trie_probe(node, step);
                let entry = entries
                    .take(TRIE_ENTRIES)
                    .find(|&entry| [0, key].contains(&trie[entry][0]))
                    .expect("the trie has room");
                trie[entry][0] = key;
                entry
            });
            if trie[node][1] == 0 {
                code.align(16, 0xCC);
                trie[node][1] = code.offset().0 as u32;
                handlers::write(&mut code, &steps);
            }
        }
    }
    assert!(
        trie.iter().filter(|entry| entry[0] != 0).count() < TRIE_ENTRIES * 3 / 4,
        "the trie is too full to be quick"
    );
    constants += &format!("pub const END: usize = {};\n", code.offset().0);

    fs::write(directory.join("threaded.bin"), code.finalize().map_err(io::Error::other)?)?;
    fs::write(
        directory.join("trie.bin"),
        trie.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>(),
    )?;
    fs::write(directory.join("threaded.rs"), constants)
}
