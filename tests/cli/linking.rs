//! One program from several files.

use crate::harness::Scratch;

const APP: &str = "extern fn twice(u64 x) -> u64\nfn main() { println(twice(21)) }\n";
const TWICE: &str = "fn twice(u64 x) -> u64 { return 2 * x }\n";

fn project() -> Scratch {
    let scratch = Scratch::with_guests();
    scratch.write("app.kr", APP);
    scratch.write("twice.kr", TWICE);
    scratch
}

#[test]
fn a_foreign_function_may_be_in_any_language() {
    let scratch = project();
    scratch.write("twice.nu", "@ twice i x → i { ^ * 2 x }\n");
    scratch.write("twice.zig", "export fn twice(x: u64) -> u64 { return 2 * x; }\n");
    scratch.write("twice.rasm", "func @twice(%x:i64) -> (i64) public {\nstart:\n %x = add.i64 %x, %x\n ret %x\n}\n");
    for extension in ["kr", "nu", "zig", "rasm"] {
        scratch.riftvm(&format!("build app.kr twice.{extension}")).succeeds();
        for run in scratch.on_each_engine("app.rbc") {
            run.succeeds().prints("42\n");
        }
    }
}

#[test]
fn a_library_is_linked_later_and_does_not_run() {
    let scratch = project();
    scratch.riftvm("build --lib twice.kr").succeeds();
    scratch.riftvm("info twice.rbc").shows("entry    none\n").shows("exports  twice(i64) -> (i64)\n");
    scratch.riftvm("run twice.rbc").exits(1).says("it is a library");
    scratch.riftvm("build app.kr twice.rbc").succeeds();
    scratch.riftvm("run app.rbc").succeeds().prints("42\n");
}

#[test]
fn an_import_is_left_open_only_on_request() {
    let scratch = project();
    scratch.riftvm("build app.kr").exits(1).says("app.kr:1:11").says("--import twice");
    scratch.riftvm("build app.kr --import twice").succeeds();
    scratch.riftvm("info app.rbc").shows("imports  twice(i64) -> (i64)\n");
    scratch.riftvm("run app.rbc").exits(1).prints("").says("nothing supplies the imported function `twice`");
    scratch.riftvm("build app.rbc twice.kr -o whole.rbc").succeeds();
    scratch.riftvm("run whole.rbc").succeeds().prints("42\n");
}

#[test]
fn a_signature_that_does_not_match_shows_both_places() {
    let scratch = project();
    scratch.write("twice.kr", "fn twice(f64 x) -> f64 { return x + x }\n");
    for command in ["build", "check"] {
        scratch.riftvm(&format!("{command} app.kr twice.kr")).exits(1).says("app.kr:1:11").says("twice.kr:1:4");
    }
}

#[test]
fn a_program_has_one_main_and_one_of_each_import() {
    let scratch = project();
    scratch.write("again.kr", TWICE);
    scratch.riftvm("build hello.kr hello.nu").exits(1).says("two files have a `main`").says("hello.kr:2:4");
    scratch.riftvm("build twice.kr again.kr").exits(1).says("`main`").says("--lib");
    scratch.riftvm("build app.kr twice.kr again.kr").exits(1).says("two files define `twice`");
}
