//! Tests that are files. Adding one takes no Rust.
//!
//! - `tests/programs/GROUP/NAME.EXT` (or `NAME/main.EXT`) and `examples/GROUP/NAME.EXT` are built at
//!   each level and run on each engine. `NAME.out` is the expected output and `NAME.in` the input.
//!   Comments in the first lines may give `exit:`, `args:`, `flags:` (for `build`), `stderr:` (text
//!   that it must contain) and `needs: chip`. An example without `NAME.out` is only built.
//! - `tests/errors/GROUP/NAME.EXT` holds programs that each start with a line `==== title`.
//!   `NAME.err` is what `build` says of them; `BLESS=1` writes it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use libtest_mimic::{Arguments, Failed, Trial};

const EXTENSIONS: [&str; 6] = ["kr", "ik", "nu", "zig", "fe", "rasm"];
const LEVELS: [&str; 3] = ["-O0", "-O2", "-Os"];
const ENGINES: [&str; 4] = ["portable", "interp", "jit", "auto"];

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut trials = Vec::new();
    for folder in ["tests/programs", "examples", "tests/errors"] {
        for (stem, source) in entries(&root.join(folder)).iter().flat_map(|group| entries(group)).filter_map(case) {
            let name = stem.strip_prefix(root).unwrap().display().to_string();
            trials.push(Trial::test(name, move || match folder {
                "tests/errors" => errors(&source),
                _ => program(&stem, &source),
            }));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn entries(directory: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(directory).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// A case's path without an extension, and the file to build.
fn case(path: PathBuf) -> Option<(PathBuf, PathBuf)> {
    let source = if path.is_dir() {
        entries(&path).into_iter().find(|file| file.file_stem().unwrap() == "main" && is_source(file))?
    } else {
        path.clone()
    };
    is_source(&source).then(|| (path.with_extension(""), source))
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
}

fn expected(stem: &Path, source: &Path, extension: &str) -> Option<PathBuf> {
    [stem, source].iter().map(|path| path.with_extension(extension)).find(|path| path.exists())
}

fn directive(text: &str, name: &str) -> String {
    let value = text.lines().take(5).find_map(|line| {
        let comment = line.trim_start().strip_prefix(['/', '#', ';'])?.trim_start_matches(['/', ' ']);
        comment.strip_prefix(name)?.strip_prefix(':')
    });
    value.unwrap_or_default().trim().to_owned()
}

fn riftvm(directory: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_riftvm"));
    command.current_dir(directory).stdin(Stdio::null());
    command
}

fn succeeded(what: &str, output: &Output) -> Result<(), Failed> {
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("{what}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr)).into())
    }
}

fn program(stem: &Path, source: &Path) -> Result<(), Failed> {
    let text = String::from_utf8_lossy(&fs::read(source)?).into_owned();
    let status: i32 = directive(&text, "exit").parse().unwrap_or(0);
    let stdout = expected(stem, source, "out").map(fs::read).transpose()?.unwrap_or_default();
    let built = tempfile::tempdir()?;
    let module = built.path().join("app.rbc");
    for level in LEVELS {
        let mut build = riftvm(source.parent().unwrap());
        build
            .args(["build", level])
            .arg(source.file_name().unwrap())
            .args(directive(&text, "flags").split_whitespace());
        succeeded(&format!("build {level}"), &build.arg("-o").arg(&module).output()?)?;
        let is_silent_example = stem.starts_with(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"))
            && expected(stem, source, "out").is_none();
        if is_silent_example || directive(&text, "needs") == "chip" {
            continue;
        }
        // The plain interpreter is slow, so it runs the program once.
        for engine in ENGINES.into_iter().filter(|&engine| engine != "portable" || level == "-O2") {
            let scratch = tempfile::tempdir()?;
            let mut run = riftvm(scratch.path());
            run.args(["run", "--engine", engine, "--dir", ".", "--timeout", "120"])
                .arg(&module)
                .args(directive(&text, "args").split_whitespace());
            if let Some(input) = expected(stem, source, "in") {
                run.stdin(fs::File::open(input)?);
            }
            let output = run.output()?;
            let stderr = String::from_utf8_lossy(&output.stderr);
            if output.status.code() != Some(status) || !stderr.contains(&directive(&text, "stderr")) {
                return Err(format!("{level} on {engine}: {}, expected {status}\n{stderr}", output.status).into());
            }
            same(&stdout, &output.stdout).map_err(|difference| format!("{level} on {engine}: {difference}"))?;
        }
    }
    Ok(())
}

fn errors(source: &Path) -> Result<(), Failed> {
    let scratch = tempfile::tempdir()?;
    let name = source.file_name().unwrap();
    let mut said = String::new();
    for case in format!("\n{}", fs::read_to_string(source)?).split("\n==== ").skip(1) {
        let (title, text) = case.split_once('\n').unwrap_or((case, ""));
        fs::write(scratch.path().join(name), format!("{}\n", text.trim_end()))?;
        let mut build = riftvm(scratch.path());
        build.arg("build").arg(name).args(directive(text, "flags").split_whitespace());
        let output = build.output()?;
        let stderr = String::from_utf8(output.stderr)?;
        if output.status.code() != Some(i32::from(stderr.lines().any(|line| line.starts_with("error"))))
            || stderr.is_empty()
        {
            return Err(format!("`{title}` should be refused or warned of: {}\n{stderr}", output.status).into());
        }
        said += &format!("==== {title}\n{stderr}");
    }
    let snapshot = source.with_extension("err");
    if std::env::var_os("BLESS").is_some() {
        fs::write(&snapshot, &said)?;
    }
    Ok(same(&fs::read(&snapshot)?, said.as_bytes())?)
}

fn same(expected: &[u8], found: &[u8]) -> Result<(), String> {
    let line = |bytes: &[u8], number: usize| {
        bytes.split(|&byte| byte == b'\n').nth(number).map(|line| line.escape_ascii().to_string())
    };
    if expected == found {
        return Ok(());
    }
    let number = (0..).find(|&number| line(expected, number) != line(found, number)).unwrap();
    Err(format!(
        "line {} differs\nexpected: {:?}\n   found: {:?}",
        number + 1,
        line(expected, number),
        line(found, number)
    ))
}
