//! Writing to the terminal and to files.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use riftvm_compiler::{Language, visible};

use super::{Done, Failure};

pub fn stderr_has_colour() -> bool {
    let is_refused = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || env::var_os("TERM").is_some_and(|term| term == "dumb");
    !is_refused && io::stderr().is_terminal()
}

/// Writes to standard error. If that is closed there is nobody left to tell.
pub fn tell(text: impl AsRef<[u8]>) {
    let _ = io::stderr().write_all(text.as_ref());
}

/// `kind` is `error`, `warning` or `trap`.
pub fn report(kind: &str, message: impl Display) {
    let message = visible(&message.to_string());
    let colour = if kind == "warning" { 33 } else { 91 };
    tell(if stderr_has_colour() {
        format!("\x1B[1;{colour}m{kind}\x1B[0m: {message}\n")
    } else {
        format!("{kind}: {message}\n")
    });
}

pub fn print(text: impl AsRef<[u8]>) -> Done {
    let mut stdout = io::stdout();
    stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Failure::CLOSED_PIPE,
        _ => Failure::INPUT.because(format!("cannot write standard output: {error}")),
    })
}

/// Writes a file whole or not at all, and never over one of `inputs`. `-` is standard output.
pub fn write_file(path: &Path, contents: &[u8], inputs: &[PathBuf]) -> Done {
    if path == Path::new("-") {
        return print(contents);
    }
    // Following links keeps a link a link, and finds an input under another name.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        return Err(Failure::USAGE.because(format!("`{}` is an input; name another output with `-o`", path.display())));
    }
    if Language::of(&target).is_some_and(|language| language != Language::Rasm) {
        return Err(Failure::USAGE
            .because(format!("`{}` is the name of a source file; name another output with `-o`", path.display())));
    }
    replace(&target, contents)
        .map_err(|error| Failure::INPUT.because(format!("cannot write `{}`: {error}", path.display())))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, contents);
    }
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::metadata(directory)?;
    // The default would be a file that only its owner can read.
    let create = |partial: &Path| fs::File::create_new(partial);
    let mut partial = tempfile::Builder::new().prefix(".riftvm").make_in(directory, create)?;
    partial.as_file_mut().write_all(contents)?;
    // Some file systems only now find that they are full.
    partial.as_file().sync_data()?;
    if let Some(existing) = existing {
        partial.as_file().set_permissions(existing.permissions())?;
    }
    partial.persist(path).map(drop).map_err(|failure| failure.error)
}
