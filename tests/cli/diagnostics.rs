//! Errors as people and editors receive them.

use serde_json::{Value, json};

use crate::harness::{Outcome, Scratch, TRAP};

const TYPO: &str = "fn main() {\n    u64 total = 1\n    println(totl)\n}\n";

fn objects(check: &Outcome) -> Vec<Value> {
    check.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_compile_error_shows_the_place_the_line_and_the_fix() {
    let scratch = Scratch::with_guests();
    scratch.write("typo.kr", TYPO);
    for command in ["run", "build", "check", "disasm", "info"] {
        let refusal = scratch.riftvm(&format!("{command} typo.kr"));
        refusal.exits(1).prints("").says("typo.kr:3:13").says("3 |     println(totl)").says("did you mean `total`?");
    }
    assert!(!scratch.has("typo.rbc"));
}

#[test]
fn check_needs_no_main_and_writes_nothing() {
    let scratch = Scratch::with_guests();
    scratch.write("part.kr", "fn twice(u64 x) -> u64 { return 2 * x }");
    let files = scratch.file_count();
    scratch.riftvm("check part.kr").succeeds().prints("");
    scratch.riftvm("check --message-format json part.kr").succeeds().prints("");
    scratch.riftvm("build part.kr").exits(1).says("no `main`");
    assert_eq!(scratch.file_count(), files);
}

#[test]
fn json_has_spans_and_fixes() {
    let scratch = Scratch::with_guests();
    scratch.write("typo.kr", TYPO);
    let check = scratch.riftvm("check --message-format json typo.kr");
    check.exits(1).never_says("error");
    let span = json!({ "file": "typo.kr", "line": 3, "column": 13, "end_line": 3, "end_column": 17 });
    let expected = json!({
        "severity": "error",
        "message": "`totl` is not declared",
        "span": span,
        "label": null,
        "related": [],
        "help": ["did you mean `total`?"],
        "fix": { "span": span, "replacement": "total" },
    });
    assert_eq!(objects(&check), [expected]);
}

#[test]
fn an_editor_can_apply_a_fix_after_wide_characters() {
    let scratch = Scratch::with_guests();
    let line = "fn main() { u64 total = 1 println(\"é→\", totl) }";
    scratch.write("wide.kr", line);
    let diagnostics = objects(&scratch.riftvm("check --message-format json wide.kr"));
    let fix = &diagnostics[0]["fix"];
    let index = |field: &str| fix["span"][field].as_u64().unwrap() as usize - 1;
    let before: String = line.chars().take(index("column")).collect();
    let after: String = line.chars().skip(index("end_column")).collect();
    scratch.write("wide.kr", format!("{before}{}{after}", fix["replacement"].as_str().unwrap()));
    scratch.riftvm("run wide.kr").succeeds().prints("é→ 1\n");
}

#[test]
fn a_warning_is_not_a_failure() {
    let scratch = Scratch::with_guests();
    scratch.write("stray.kr", "42\nfn main() { println(1) }\n");
    scratch.riftvm("run stray.kr").exits(0).prints("1\n").says("warning: ");
    let check = scratch.riftvm("check --message-format json stray.kr");
    check.succeeds();
    assert_eq!(objects(&check)[0]["severity"], "warning");
}

#[test]
fn colour_follows_the_terminal_and_no_color() {
    let scratch = Scratch::with_guests();
    scratch.write("typo.kr", TYPO);
    scratch.riftvm("check typo.kr").exits(1).never_says("\x1B");
    for (variables, is_coloured) in [("NO_COLOR=", true), ("NO_COLOR=1", false), ("NO_COLOR= TERM=dumb", false)] {
        // util-linux's `script` supplies the terminal.
        let run = scratch.shell(&format!("env TERM=xterm {variables} script -qec 'riftvm check typo.kr' transcript"));
        run.exits(1).shows("is not declared");
        run.require(run.stdout.contains('\x1B') == is_coloured, &format!("colour: {is_coloured}"));
    }
}

#[test]
fn control_characters_in_a_source_line_are_escaped() {
    let scratch = Scratch::with_guests();
    scratch.write("control.kr", "fn main() { missing() } // \x1B[2J \u{202E}\n");
    let check = scratch.riftvm("check control.kr");
    check.exits(1).says(r"\u{1b}[2J \u{202e}").never_says("\x1B").never_says("\u{202E}");
}

#[test]
fn control_characters_in_a_module_are_escaped() {
    let scratch = Scratch::with_guests();
    scratch.riftvm("build control_characters.rasm -o names.rbc").succeeds();
    for run in scratch.on_each_engine("--stats names.rbc") {
        run.exits(TRAP).says(r"message\u{1b}").says(r"in function\u{1b} at file\u{1b}:1:1").never_says("\x1B");
    }
    for command in ["info", "disasm"] {
        let listing = scratch.riftvm(&format!("{command} names.rbc"));
        listing.succeeds().require(!listing.stdout.contains('\x1B'), "no escape character");
    }
}

#[test]
fn control_characters_in_a_path_or_a_chips_name_are_escaped() {
    let scratch = Scratch::with_guests();
    scratch.write("chip.rasm", "chip \"\\x1B[2J\"\nentry @main\nfunc @main() {\nstart:\nret\n}");
    for command in ["aot chip.rasm", "run \x1B[2J.kr"] {
        scratch.riftvm(command).says("[2J").never_says("\x1B");
    }
}
