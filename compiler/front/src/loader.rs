//! Where source files come from. The compiler itself does no I/O.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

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
        // The session refuses what is over the limit; reading no further keeps a device from hanging us.
        let mut bytes = Vec::new();
        File::open(path)?.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| normalise(path))
    }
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
