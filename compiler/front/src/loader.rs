//! Where source files come from. The compiler itself does no I/O.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use riftvm_bytecode::container;

use crate::limits;

/// Supplies the files that a program names, and so decides what it may import. A closure can be one.
pub trait Loader: Sync {
    /// A file's bytes. After an error of kind `NotFound`, an import goes on to its next place.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// A name that is equal for two paths to one file, so that it is included once.
    fn identify(&self, path: &Path) -> PathBuf {
        normalise(path)
    }
}

impl<Closure: Fn(&Path) -> io::Result<Vec<u8>> + Sync> Loader for Closure {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self(path)
    }
}

/// Reads the file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiskLoader;

impl Loader for DiskLoader {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        read_input(File::open(path)?)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| normalise(path))
    }
}

/// Reads one byte more than a source file may have, or than an `.rbc` says that it has, and no further.
/// That is enough to refuse it, and keeps an endless stream from hanging us.
pub fn read_input(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.by_ref().take(container::HEADER_BYTES as u64).read_to_end(&mut bytes)?;
    if bytes.len() == container::HEADER_BYTES {
        let rest = container::archive_bytes(&bytes).unwrap_or(limits::FILE_BYTES);
        input.take(rest as u64 + 1).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// Serves a fixed set of files from memory.
#[derive(Clone, Debug, Default)]
pub struct MemoryLoader(HashMap<PathBuf, Vec<u8>>);

impl MemoryLoader {
    /// Adds a file.
    pub fn with(mut self, path: impl AsRef<Path>, contents: impl Into<Vec<u8>>) -> Self {
        self.0.insert(normalise(path.as_ref()), contents.into());
        self
    }
}

impl Loader for MemoryLoader {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(&normalise(path)).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}

/// Drops `.`, and `..` with the name before it.
pub(crate) fn normalise(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.into_iter().collect()
}
