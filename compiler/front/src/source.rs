//! Source files, and places in them.

use std::ops::{Index, Range};
use std::path::PathBuf;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::decode::{Decoded, decode};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, start: usize, end: usize) -> Span {
        Span { file, start: start as u32, end: end as u32 }
    }

    /// The start of a file, for what concerns all of it.
    pub fn start_of(file: FileId) -> Span {
        Span::new(file, 0, 0)
    }

    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Span) -> Span {
        Span { end: other.end.max(self.end), ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub struct SourceFile {
    /// As the user wrote it, or within the library.
    pub path: PathBuf,
    /// What the line table calls it. This does not depend on where the project lies.
    pub portable_name: String,
    pub is_library: bool,
    /// UTF-8 with LF line ends, no byte-order mark, and blanks in place of a `#!` line.
    pub text: Arc<str>,
    /// The bytes as they were read.
    pub raw: Vec<u8>,
    /// Where bytes that were not UTF-8 stood, and each one's value.
    pub(crate) stray_bytes: Vec<(u32, u8)>,
    line_starts: Vec<u32>,
}

impl SourceFile {
    pub(crate) fn new(path: PathBuf, portable_name: String, is_library: bool, raw: Vec<u8>) -> SourceFile {
        let Decoded { text, stray_bytes } = decode(&raw);
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        SourceFile { path, portable_name, is_library, text: text.into(), raw, stray_bytes, line_starts }
    }

    /// What diagnostics call it.
    pub fn name(&self) -> String {
        if self.is_library { self.portable_name.clone() } else { self.path.display().to_string() }
    }

    /// The line that holds an offset, counted from 1, and where it starts.
    pub fn line(&self, offset: u32) -> (u32, usize) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, self.line_starts[line - 1] as usize)
    }

    /// Both count from 1, and columns count characters.
    pub fn line_and_column(&self, offset: u32) -> (u32, u32) {
        // Counting along a huge generated line for each of its tokens would take quadratic time.
        const COUNTED_BYTES: usize = 1024;
        let (line, start) = self.line(offset);
        let before = &self.text[start..self.text.floor_char_boundary(offset as usize)];
        (line, 1 + if before.len() > COUNTED_BYTES { before.len() } else { before.chars().count() } as u32)
    }
}

#[derive(Default)]
pub struct Sources(pub(crate) PrimaryMap<FileId, SourceFile>);

impl Sources {
    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.0.values()
    }

    /// The word at a position of a line table that was made from these sources.
    pub fn find(&self, portable_name: &str, line: u32, column: u32) -> Option<Span> {
        let (file, source) = self.0.iter().find(|(_, source)| source.portable_name == portable_name)?;
        let line_start = *source.line_starts.get(line.checked_sub(1)? as usize)? as usize;
        let start = line_start + source.text[line_start..].char_indices().nth(column.checked_sub(1)? as usize)?.0;
        let length = source.text[start..].find(|next: char| !next.is_alphanumeric() && !"_@".contains(next));
        Some(Span::new(file, start, start + length.unwrap_or(0)))
    }

    pub fn text(&self, span: Span) -> &str {
        &self[span.file].text[span.range()]
    }
}

impl Index<FileId> for Sources {
    type Output = SourceFile;

    fn index(&self, file: FileId) -> &SourceFile {
        &self.0[file]
    }
}
