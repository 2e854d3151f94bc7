//! The directories that a guest was granted, and the files that it has open.
//!
//! A path is matched to a grant by its spelling alone. The rest of it is then followed by
//! `cap-std`, which lets neither `..` nor a link lead out of the directory.

use std::io;
use std::path::{Component, Path, PathBuf};

use cap_std::fs::{Dir, File};

use crate::StartError;

/// Descriptors 0 to 2 are the standard streams.
const FIRST_DESCRIPTOR: u64 = 3;
const MOST_OPEN: usize = 512;

struct Grant {
    dir: Dir,
    /// Its absolute path as it was given, and with links resolved.
    names: [PathBuf; 2],
}

pub struct Files {
    grants: Vec<Grant>,
    working_directory: PathBuf,
    open: Vec<Option<File>>,
}

impl Files {
    pub fn new(dirs: Vec<PathBuf>) -> Result<Files, StartError> {
        let working_directory =
            if dirs.is_empty() { PathBuf::new() } else { std::env::current_dir().unwrap_or_default() };
        let grant = |path: &Path| -> io::Result<Grant> {
            let dir = Dir::open_ambient_dir(path, cap_std::ambient_authority())?;
            Ok(Grant { dir, names: [without_dots(&working_directory.join(path)), path.canonicalize()?] })
        };
        let grants = dirs.into_iter().map(|path| grant(&path).map_err(|error| StartError::Directory { path, error }));
        Ok(Files { grants: grants.collect::<Result<_, _>>()?, working_directory, open: Vec::new() })
    }

    /// The granted directory that holds `path`, and the path from there.
    pub fn resolve(&self, path: &Path) -> Option<(&Dir, PathBuf)> {
        let absolute = without_dots(&self.working_directory.join(path));
        self.grants.iter().find_map(|grant| {
            let rest = grant.names.iter().find_map(|name| absolute.strip_prefix(name).ok())?;
            Some((&grant.dir, if rest.as_os_str().is_empty() { Path::new(".") } else { rest }.to_owned()))
        })
    }

    /// The lowest free descriptor, or `None` if too many are open.
    pub fn insert(&mut self, file: File) -> Option<u64> {
        let index = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        if index == self.open.len() && index < MOST_OPEN {
            self.open.push(None);
        }
        *self.open.get_mut(index)? = Some(file);
        Some(FIRST_DESCRIPTOR + index as u64)
    }

    /// The place of a descriptor, which holds nothing if it is closed.
    pub fn entry(&mut self, descriptor: u64) -> Option<&mut Option<File>> {
        self.open.get_mut(usize::try_from(descriptor.checked_sub(FIRST_DESCRIPTOR)?).ok()?)
    }
}

fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => drop(plain.pop()),
            _ => plain.push(part),
        }
    }
    plain
}
