//! Outputs are whole or absent, never replace an input, and depend on the sources alone.

use std::fs;
use std::os::unix::fs::symlink;

use crate::harness::{EXTENSIONS, Outcome, Scratch, TRAP};

/// After this a write to any file fails, as it does on a full disk.
const NO_ROOM: &str = "trap '' XFSZ; ulimit -f 0";

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::with_guests();
    scratch.write("app.kr", "import \"part.kr\"\nfn main() { part() }\n");
    scratch.write("part.kr", "fn part() { }\n");
    symlink("app.kr", scratch.path("alias.rbc")).unwrap();
    let sources = [scratch.text("app.kr"), scratch.text("part.kr")];
    for output in ["app.kr", "./app.kr", "alias.rbc", "part.kr"] {
        scratch.riftvm(&format!("build app.kr -o {output}")).exits(2).says(output);
    }
    assert_eq!([scratch.text("app.kr"), scratch.text("part.kr")], sources);
    scratch.riftvm("build app.kr").succeeds();
    scratch.riftvm("build --strip app.rbc").exits(2).says("`app.rbc` is an input");
}

#[test]
fn an_output_cannot_have_the_name_of_a_source_file() {
    let scratch = Scratch::with_guests();
    let source = scratch.text("hello.nu");
    scratch.riftvm("build hello.kr -o hello.nu").exits(2).says("is the name of a source file");
    assert_eq!(scratch.text("hello.nu"), source);
}

#[test]
fn a_failed_build_keeps_the_old_output() {
    let scratch = Scratch::with_guests();
    scratch.write("broken.kr", "fn main() {");
    scratch.write("app.rbc", "old");
    let files = scratch.file_count();
    scratch.riftvm("build broken.kr -o app.rbc").exits(1);
    scratch.shell(&format!("{NO_ROOM}; riftvm build hello.kr -o app.rbc")).exits(1).says("cannot write `app.rbc`");
    scratch.shell(&format!("{NO_ROOM}; riftvm build hello.kr -o new.rbc")).exits(1).says("cannot write `new.rbc`");
    scratch.riftvm("build hello.kr -o missing/app.rbc").exits(1).says("cannot write `missing/app.rbc`");
    assert_eq!(scratch.text("app.rbc"), "old");
    assert_eq!(scratch.file_count(), files);
}

#[test]
fn standard_output_is_not_lost_in_silence() {
    let scratch = Scratch::with_guests();
    for (command, status) in [("run", TRAP), ("disasm", 1)] {
        let run = scratch.shell(&format!("{NO_ROOM}; riftvm {command} hello.kr >out.txt"));
        run.exits(status).says("cannot write standard output");
    }
}

#[test]
fn an_output_that_is_a_link_stays_one() {
    let scratch = Scratch::with_guests();
    scratch.write("release/app.rbc", "old");
    symlink("release/app.rbc", scratch.path("latest.rbc")).unwrap();
    scratch.riftvm("build hello.kr -o latest.rbc").succeeds();
    assert!(fs::symlink_metadata(scratch.path("latest.rbc")).unwrap().is_symlink());
    scratch.riftvm("run release/app.rbc").succeeds().prints("hello\n");
}

#[test]
fn the_same_sources_give_the_same_bytes_from_any_directory() {
    let (here, there) = (Scratch::with_guests(), Scratch::with_guests());
    for scratch in [&here, &there] {
        scratch.write("app.kr", "import \"lib/part.kr\"\nfn main() { part() }\n");
        scratch.write("lib/part.kr", "fn part() { println(1.5) }\n");
    }
    let greetings = EXTENSIONS.map(|extension| format!("hello.{extension}"));
    for source in greetings.iter().map(String::as_str).chain(["app.kr"]) {
        here.riftvm(&format!("build {source} -o plain.rbc")).succeeds();
        Outcome::of(here.command("build -o absolute.rbc").arg(there.path(source))).succeeds();
        there.shell(&format!("cd lib && riftvm build ../{source} -o below.rbc")).succeeds();
        assert_eq!(here.bytes("absolute.rbc"), here.bytes("plain.rbc"), "{source}");
        assert_eq!(there.bytes("lib/below.rbc"), here.bytes("plain.rbc"), "{source}");
    }
}
