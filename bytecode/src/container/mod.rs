//! The `.rbc` file.
//!
//! ```text
//!   0        4         8          12         16
//!   | "\0rbc" | version | length   | CRC-32   | rkyv archive, `length` bytes ...
//! ```
//!
//! Numbers are 32 bits, little-endian. The checksum covers the archive. Each released version has
//! a module of its own here, whose types never change.

mod code;
mod v1;

use crate::{Module, Verified, VerifyError};

pub const MAGIC: [u8; 4] = *b"\0rbc";
/// The format version that [`write()`] gives.
pub const VERSION: u32 = 1;
pub const HEADER_BYTES: usize = 16;

/// Why a file cannot be loaded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("it is not an .rbc file")]
    NotRbc,
    #[error(
        "it has format version {0}, and this riftvm reads versions up to {VERSION}; use a newer riftvm, or build it again"
    )]
    NewerVersion(u32),
    #[error("it is truncated: it has {found} of {expected} bytes")]
    Truncated { found: usize, expected: usize },
    #[error("it is damaged: {0}")]
    Damaged(&'static str),
    #[error("it is not valid: {0}")]
    Invalid(#[from] VerifyError),
}

pub fn write(module: &Module) -> Vec<u8> {
    seal(&v1::write(module))
}

/// Puts the header before an archive.
pub fn seal(archive: &[u8]) -> Vec<u8> {
    let [version, length, checksum] = [VERSION, archive.len() as u32, crc32fast::hash(archive)].map(u32::to_le_bytes);
    [&MAGIC, &version, &length, &checksum, archive].concat()
}

/// The format version that a file claims.
pub fn version(file: &[u8]) -> Result<u32, ReadError> {
    if file.is_empty() || !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
        return Err(ReadError::NotRbc);
    }
    header_word(file, 1)
}

/// How many bytes a file claims to have after its header.
pub fn archive_bytes(file: &[u8]) -> Result<usize, ReadError> {
    version(file).and_then(|_| header_word(file, 2)).map(|length| length as usize)
}

/// Decodes and verifies a file.
pub fn read(file: &[u8]) -> Result<Verified, ReadError> {
    let decode = match version(file)? {
        0 => return Err(ReadError::Damaged("its format version is 0")),
        1 => v1::read,
        newer => return Err(ReadError::NewerVersion(newer)),
    };
    let (length, checksum) = (archive_bytes(file)?, header_word(file, 3)?);
    let archive = &file[HEADER_BYTES..];
    if archive.len() < length {
        return Err(ReadError::Truncated { found: file.len(), expected: HEADER_BYTES.saturating_add(length) });
    }
    if archive.len() > length {
        return Err(ReadError::Damaged("it has bytes past its end"));
    }
    if crc32fast::hash(archive) != checksum {
        return Err(ReadError::Damaged("its checksum does not match"));
    }
    let module = decode(archive).ok_or(ReadError::Damaged("its contents cannot be decoded"))?;
    Ok(Verified::new(module)?)
}

fn header_word(file: &[u8], index: usize) -> Result<u32, ReadError> {
    let header = file.get(..HEADER_BYTES).ok_or(ReadError::Truncated { found: file.len(), expected: HEADER_BYTES })?;
    Ok(u32::from_le_bytes(header.as_chunks().0[index]))
}
