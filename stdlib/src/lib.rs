//! The libraries of the riftvm languages, as embedded source.
//!
//! There is a folder for each language, and `runtime/` for what they all call: number formatting
//! and the C library.

/// Every file's path and text, sorted by path.
pub static FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// The text of a file such as `kernrift/std/string.kr`.
pub fn file(path: &str) -> Option<&'static str> {
    FILES.binary_search_by_key(&path, |(name, _)| name).ok().map(|index| FILES[index].1)
}
