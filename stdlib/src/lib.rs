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

/// Each public function of the run-time library, and the path of its file.
pub fn runtime_functions() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter(|(path, _)| path.starts_with("runtime/")).flat_map(|&(path, text)| {
        let names = text.lines().filter_map(|line| Some(line.strip_prefix("fn ")?.split_once('(')?.0));
        names.filter(|name| !name.starts_with('_')).map(move |name| (name, path))
    })
}

/// The path of the run-time library's file that defines a function.
pub fn runtime_file(function: &str) -> Option<&'static str> {
    runtime_functions().find(|&(name, _)| name == function).map(|(_, path)| path)
}
