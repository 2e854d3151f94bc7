//! Commands, flags and exit statuses.

use crate::harness::{EXTENSIONS, Outcome, Scratch};

#[test]
fn every_language_runs_from_source_and_from_its_rbc() {
    let scratch = Scratch::with_guests();
    for extension in EXTENSIONS {
        scratch.riftvm(&format!("check hello.{extension}")).succeeds().prints("");
        scratch.riftvm(&format!("run hello.{extension}")).succeeds().prints("hello\n");
        scratch.riftvm(&format!("build hello.{extension}")).succeeds().prints("");
        for run in scratch.on_each_engine("hello.rbc") {
            run.succeeds().prints("hello\n");
        }
    }
}

#[test]
fn the_status_is_the_programs_own() {
    let scratch = Scratch::with_guests();
    scratch.write("exits.kr", "fn main() { println(1) exit(42) }");
    scratch.write("returns.kr", "fn main() -> u64 { return 259 }");
    for run in scratch.on_each_engine("exits.kr") {
        run.exits(42).prints("1\n");
    }
    for run in scratch.on_each_engine("returns.kr") {
        run.exits(3).prints("");
    }
}

#[test]
fn wrong_usage_exits_2() {
    let scratch = Scratch::with_guests();
    for (arguments, reason) in [
        ("", "Usage:"),
        ("launch hello.kr", "'launch'"),
        ("run", "<FILE>"),
        ("build", "<FILE>"),
        ("run --fast hello.kr", "'--fast'"),
        ("run --engine turbo hello.kr", "auto, interp, jit, portable"),
        ("run --timeout soon hello.kr", "expected a time"),
        ("run --max-memory 3Q hello.kr", "expected a size"),
        ("build -O3 hello.kr", "0, 2, s"),
        ("build --lang c hello.kr", "kernrift"),
        ("check --message-format xml hello.kr", "human, json"),
        ("completions csh", "bash"),
        ("test hello.kr", "is not Ferrule source"),
    ] {
        scratch.riftvm(arguments).exits(2).prints("").says(reason);
    }
}

#[test]
fn what_cannot_be_read_exits_1() {
    let scratch = Scratch::with_guests();
    scratch.write("folder.kr/inside", "");
    for command in ["run", "build", "check", "disasm", "info"] {
        scratch.riftvm(&format!("{command} missing.kr")).exits(1).says("cannot read `missing.kr`");
        scratch.riftvm(&format!("{command} folder.kr")).exits(1).says("cannot read `folder.kr`");
    }
    scratch.riftvm("run --dir missing hello.kr").exits(1).prints("").says("cannot open the directory `missing`");
}

#[test]
fn times_and_sizes_take_units() {
    let scratch = Scratch::with_guests();
    for time in ["600", "600.5s", "600000ms", "10m", "1h"] {
        scratch.riftvm(&format!("run --timeout {time} hello.kr")).succeeds();
    }
    for size in ["1048576", "512K", "64M", "64MiB", "1G", "16G"] {
        scratch.riftvm(&format!("run --max-memory {size} hello.kr")).succeeds();
    }
}

#[test]
fn help_has_examples_and_the_version_has_the_format() {
    let scratch = Scratch::with_guests();
    for arguments in ["--help", "run --help", "build --help"] {
        scratch.riftvm(arguments).succeeds().shows("Examples:\n  riftvm ");
    }
    let version = format!("riftvm {} (.rbc format 1)\n", env!("CARGO_PKG_VERSION"));
    scratch.riftvm("--version").succeeds().prints(&version);
}

#[test]
fn completions_know_the_commands_and_flags() {
    let scratch = Scratch::with_guests();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        scratch.riftvm(&format!("completions {shell}")).succeeds().shows("disasm").shows("max-memory");
    }
}

#[test]
fn all_after_the_file_goes_to_the_program() {
    let scratch = Scratch::with_guests();
    let run = Outcome::of(scratch.command("run echo.kr --stats --help").args(["two words", ""]));
    run.succeeds().prints("echo.kr\n--stats\n--help\ntwo words\n\n");
    scratch.piped(b"input", "run echo.kr").succeeds().prints("echo.kr\ninput");
}

#[test]
fn lang_stands_in_for_the_extension() {
    let scratch = Scratch::with_guests();
    scratch.write("hello.txt", scratch.bytes("hello.nu"));
    scratch.riftvm("run hello.txt").exits(1).says("cannot tell the language of `hello.txt`").says("--lang");
    scratch.riftvm("run --lang nurl hello.txt").succeeds().prints("hello\n");
    scratch.riftvm("run --lang nu hello.txt").succeeds().prints("hello\n");
}

#[test]
fn a_dash_is_a_standard_stream() {
    let scratch = Scratch::with_guests();
    let source = scratch.bytes("hello.kr");
    scratch.piped(&source, "run --lang kr -").succeeds().prints("hello\n");
    scratch.piped(&source, "build --lang kr -").succeeds();
    scratch.piped(&scratch.bytes("app.rbc"), "run -").succeeds().prints("hello\n");
    scratch.shell("riftvm build hello.kr -o - | riftvm run -").succeeds().prints("hello\n");
}

#[test]
fn a_source_file_can_be_a_script() {
    let scratch = Scratch::with_guests();
    for extension in EXTENSIONS {
        let source = scratch.text(&format!("hello.{extension}"));
        scratch.write("script", format!("#!/usr/bin/env -S riftvm run\n{source}"));
        // The shell makes the copy, since a file that this process has just written may still be busy.
        let script = format!("cp script tool.{extension} && chmod +x tool.{extension} && ./tool.{extension}");
        scratch.shell(&script).succeeds().prints("hello\n");
    }
}

#[test]
fn imports_are_found_beside_the_file_and_through_the_flag() {
    let scratch = Scratch::with_guests();
    scratch.write("src/app.kr", "import \"near.kr\"\nimport \"far.kr\"\nfn main() { println(near() + far()) }");
    scratch.write("src/near.kr", "fn near() -> u64 { return 40 }");
    scratch.write("vendor/far.kr", "fn far() -> u64 { return 2 }");
    scratch.riftvm("run src/app.kr").exits(1).says("cannot find `far.kr`").says("-I DIR");
    scratch.riftvm("run -I vendor src/app.kr").succeeds().prints("42\n");
}

#[test]
fn info_describes_a_module() {
    let scratch = Scratch::with_guests();
    scratch.riftvm("build hello.kr").succeeds();
    let size = format!("size     {} bytes\n", scratch.bytes("hello.rbc").len());
    let info = scratch.riftvm("info hello.rbc");
    info.succeeds().shows("format   version 1\n").shows(&size).shows("entry    main\n").shows("grants   none\n");
    info.shows("lines    present\n");
    scratch.riftvm("info --strip hello.rbc").succeeds().shows("lines    stripped\n");
    scratch.riftvm("info hello.ik").succeeds().shows("chip     atmega328p\n");
    scratch.riftvm("info copy.kr").succeeds().shows("grants   files (--dir)\n");
    scratch.riftvm("info echo.kr").succeeds().shows("grants   environment (--env)\n");
}
