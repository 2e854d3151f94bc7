//! `.rbc` files that are not what they should be, and the text form's round trip.

use riftvm_bytecode::{Data, container, text};

use crate::harness::{EXTENSIONS, Scratch};

fn built(scratch: &Scratch) -> Vec<u8> {
    scratch.riftvm("build hello.kr").succeeds();
    scratch.bytes("hello.rbc")
}

#[track_caller]
fn every_command_refuses(scratch: &Scratch, file: &[u8], reason: &str) {
    scratch.write("bad.rbc", file);
    for command in ["run", "run -O2", "info", "disasm", "check", "build -o out.rbc"] {
        scratch.riftvm(&format!("{command} bad.rbc")).exits(1).prints("").says("cannot load `bad.rbc`").says(reason);
    }
    assert!(!scratch.has("out.rbc"));
}

#[test]
fn a_truncated_file_is_refused() {
    let scratch = Scratch::with_guests();
    let file = built(&scratch);
    for length in [3, 10, 16, file.len() / 2, file.len() - 1] {
        every_command_refuses(&scratch, &file[..length], &format!("it is truncated: it has {length} of"));
    }
}

#[test]
fn a_damaged_file_is_refused() {
    let scratch = Scratch::with_guests();
    let mut file = built(&scratch);
    every_command_refuses(&scratch, &[&file[..], &[0]].concat(), "it has bytes past its end");
    every_command_refuses(&scratch, &container::seal(b"no archive at all"), "its contents cannot be decoded");
    file[30] ^= 1;
    every_command_refuses(&scratch, &file, "its checksum does not match");
}

#[test]
fn a_change_to_any_one_byte_is_noticed() {
    let scratch = Scratch::with_guests();
    let file = built(&scratch);
    for index in 0..file.len() {
        let mut changed = file.clone();
        changed[index] ^= 0x10;
        scratch.write("bad.rbc", changed);
        scratch.riftvm("run bad.rbc").exits(1).prints("").says("cannot load `bad.rbc`");
    }
}

#[test]
fn a_newer_version_is_refused() {
    let scratch = Scratch::with_guests();
    let mut file = built(&scratch);
    file[4] = 200;
    every_command_refuses(&scratch, &file, "it has format version 200");
}

#[test]
fn another_kind_of_file_is_refused() {
    let scratch = Scratch::with_guests();
    every_command_refuses(&scratch, b"", "it is not an .rbc file");
    every_command_refuses(&scratch, &scratch.bytes("hello.kr"), "it is not an .rbc file");
}

#[test]
fn a_sound_file_with_invalid_code_is_refused() {
    let scratch = Scratch::with_guests();
    let module = text::parse("entry @main\nfunc @main() {\nstart:\n sys put_byte, 10\n jump start\n}\n").unwrap();
    every_command_refuses(&scratch, &container::write(&module), "the first block cannot be a target");
}

#[test]
fn the_text_form_reads_back_to_the_same_text() {
    let scratch = Scratch::with_guests();
    let greetings = EXTENSIONS.map(|extension| format!("hello.{extension}"));
    for source in greetings.iter().map(String::as_str).chain(["syscall.kr", "long_loop.kr"]) {
        for flags in ["-O0", "-O2", "-Os --strip"] {
            let listing = scratch.riftvm(&format!("disasm {flags} {source}"));
            listing.succeeds();
            scratch.write("listing.rasm", &listing.stdout);
            scratch.riftvm("build listing.rasm").succeeds();
            scratch.riftvm("disasm listing.rbc").succeeds().prints(&listing.stdout);
        }
    }
}

#[test]
fn a_module_may_be_larger_than_a_source_file() {
    let scratch = Scratch::with_guests();
    let mut module = text::parse(&scratch.text("hello.rasm")).unwrap();
    module.data.push(Data { bytes: vec![1; 65 << 20], ..Data::zeroed("ballast", 65 << 20, 1) });
    scratch.write("large.rbc", container::write(&module));
    scratch.riftvm("run large.rbc").succeeds().prints("hello\n");
    scratch.shell("riftvm run -O2 - < large.rbc").succeeds().prints("hello\n");
}

#[test]
fn build_writes_the_text_form_to_a_rasm_file() {
    let scratch = Scratch::with_guests();
    scratch.riftvm("build hello.zig -o built.rasm").succeeds();
    scratch.riftvm("disasm hello.zig").prints(&scratch.text("built.rasm"));
}
