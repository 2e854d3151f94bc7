//! Source as editors save it, as word processors spoil it, and past the compiler's limits.

use crate::harness::{EXTENSIONS, Outcome, Scratch};

/// Gives `riftvm run` the greeting of each language, changed by `save`.
fn greetings(save: impl Fn(&str) -> Vec<u8>) -> [Outcome; 6] {
    let scratch = Scratch::with_guests();
    EXTENSIONS.map(|extension| {
        let name = format!("hello.{extension}");
        let clean = scratch.text(&name);
        let saved = save(&clean);
        assert_ne!(saved, clean.as_bytes());
        scratch.write(&name, saved);
        scratch.riftvm(&format!("run {name}"))
    })
}

#[track_caller]
fn is_harmless(save: impl Fn(&str) -> Vec<u8>) {
    for run in greetings(save) {
        run.succeeds().prints("hello\n");
    }
}

/// Puts Windows-1252's `é` between the two halves of a word.
fn with_accent(text: &str, before: &str, after: &str) -> Vec<u8> {
    let (head, tail) = text.split_once(&format!("{before}e{after}")).unwrap();
    [head.as_bytes(), before.as_bytes(), &[0xE9], after.as_bytes(), tail.as_bytes()].concat()
}

#[test]
fn a_byte_order_mark() {
    is_harmless(|text| format!("\u{FEFF}{text}").into_bytes());
}

#[test]
fn utf_16() {
    is_harmless(|text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect());
    is_harmless(|text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect());
    is_harmless(|text| text.encode_utf16().flat_map(u16::to_le_bytes).collect());
}

#[test]
fn other_line_ends_and_tabs() {
    is_harmless(|text| text.replace('\n', "\r\n").into_bytes());
    is_harmless(|text| text.replace('\n', "\r").into_bytes());
    is_harmless(|text| text.replace("    ", "\t").into_bytes());
    is_harmless(|text| text.trim_end().as_bytes().to_vec());
}

#[test]
fn windows_1252_in_a_comment() {
    is_harmless(|text| with_accent(text, "caf", "."));
}

#[test]
fn spaces_accents_and_capitals_in_a_path() {
    let scratch = Scratch::with_guests();
    for extension in EXTENSIONS {
        let path = format!("mes années/À bientôt.{}", extension.to_uppercase());
        scratch.write(&path, scratch.bytes(&format!("hello.{extension}")));
        Outcome::of(scratch.command("build").arg(&path)).succeeds();
        Outcome::of(scratch.command("run").arg("À bientôt.rbc")).succeeds().prints("hello\n");
    }
}

#[test]
fn windows_1252_in_a_string_is_named() {
    for run in greetings(|text| with_accent(text, "h", "llo")) {
        run.exits(1).says("the byte 0xE9").says("save it as UTF-8");
    }
}

#[test]
fn a_curly_quote_is_named() {
    for run in greetings(|text| text.replace("\"hello", "“hello").replace("`hello", "“hello").into_bytes()) {
        run.exits(1).says("a curly quote (U+201C)").says("replace it with");
    }
}

#[test]
fn a_no_break_space_is_named() {
    for run in greetings(|text| text.replace("    ", "\u{A0}").into_bytes()) {
        run.exits(1).says("a no-break space (U+00A0)").says("replace it with a plain space");
    }
}

#[test]
fn an_ascii_arrow_in_nurl_is_named() {
    let scratch = Scratch::with_guests();
    scratch.write("hello.nu", scratch.text("hello.nu").replace('→', "->"));
    scratch.riftvm("run hello.nu").exits(1).says("hello.nu:2:8").says("replace it with `→`");
}

#[test]
fn files_may_import_one_another() {
    let scratch = Scratch::with_guests();
    scratch.write("even.kr", "import \"odd.kr\"\nfn main() { println(odd()) }\nfn even() -> u64 { return 2 }\n");
    scratch.write("odd.kr", "import \"even.kr\"\nfn odd() -> u64 { return even() + 1 }\n");
    scratch.riftvm("run even.kr").succeeds().prints("3\n");
}
