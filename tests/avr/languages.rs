//! The host languages on a chip: their own test programs, and what the chip adds.

use std::fs;

use crate::simulator::{Program, UNO, project, said};

fn run_as_on_the_host(names: &[&str]) {
    for name in names {
        let source = project(name);
        let expected = fs::read_to_string(source.with_extension("out")).unwrap();
        // Bytecode that was optimised for a host must do as well as source.
        for level in ["-Os", "-O2"] {
            assert_eq!(Program::at(source.clone()).run("atmega2560", &[level], b"").text(), expected, "{name} {level}");
        }
    }
}

#[test]
fn kernrift_runs() {
    run_as_on_the_host(&[
        "examples/kernrift/queens.kr",
        "tests/programs/kernrift/structs.kr",
        "tests/programs/kernrift/floats.kr",
    ]);
}

#[test]
fn nurl_runs() {
    run_as_on_the_host(&["tests/programs/nurl/closures.nu", "tests/programs/nurl/enums.nu"]);
}

#[test]
fn zig_runs() {
    run_as_on_the_host(&["tests/programs/zig/structs.zig", "tests/programs/zig/switch.zig"]);
}

#[test]
fn ferrule_runs() {
    run_as_on_the_host(&["tests/programs/ferrule/patterns.fe", "tests/programs/ferrule/types.fe"]);
}

#[test]
fn one_line_takes_under_300_bytes_and_no_sram() {
    let zig =
        "import \"std.zig\";\npub fn main(args: [][]u8) -> %void {\n    %%stdout.printf(\"Hello, world!\\n\");\n}\n";
    for (name, text) in [("hello.zig", zig), ("hello.kr", "fn main() {\n    println(\"Hello, world!\")\n}\n")] {
        let run = Program::new(name, text).run(UNO, &[], b"");
        assert_eq!((run.status, &*run.text()), (0, "Hello, world!\n"));
        assert!(run.figure("flash") < Some(300) && run.figure("SRAM") == run.figure("stack"), "{}", run.report);
    }
}

#[test]
fn literals_stay_in_flash_though_buffers_are_printed_too() {
    let lines: Vec<String> = (0..40).map(|line| format!("{line}: {}", "flash ".repeat(12))).collect();
    let prints: String = lines.iter().map(|line| format!("( nurl_print_str `{line}` )\n")).collect();
    let text = format!(
        "@ main → v {{\n( nurl_print_str ( nurl_str_int 7 ) )\n{prints}( nurl_print_str ( nurl_str_int 8 ) )\n}}\n"
    );
    assert_eq!(Program::new("lines.nu", &text).run(UNO, &[], b"").text(), format!("7\n{}\n8\n", lines.join("\n")));
}

#[test]
fn slots_share_bytes_unless_their_addresses_are_kept() {
    let text = "entry @main
data @kept size 2
func @main() -> (i8) {
    slot $first size 900
    slot $second size 900
    slot $third size 900
start:
    store.i8.volatile [$first + 899], 1
    store.i16.volatile [@kept], $first
    mem_fill.i16 $second, 2, 900
    %two:i8 = load.i8.volatile [$second + 899]
    mem_fill.i16 $third, 4, 900
    %four:i8 = load.i8.volatile [$third + 899]
    %address:i16 = load.i16.volatile [@kept]
    %sum:i8 = load.i8.volatile [%address + 899]
    %sum = add.i8 %sum, %two
    %sum = add.i8 %sum, %four
    ret %sum
}
";
    assert_eq!(Program::new("slots.rasm", text).run(UNO, &[], b"").status, 7);
}

#[test]
fn every_blink_is_a_few_instructions() {
    for name in ["ik/blink.ik", "kernrift/blink.kr", "zig/blink.zig", "nurl/blink.nu"] {
        let built = Program::at(project("examples").join(name)).aot(&["--target", UNO, "--emit", "asm"]);
        let listing = said(&built);
        assert!(
            listing.contains("sbi 0x04, 5") && listing.lines().filter(|line| line.starts_with("  ")).count() < 80,
            "{listing}"
        );
    }
}

#[test]
fn narrow_values_of_a_wide_type_take_one_register() {
    let text = "fn triple(u64 n) -> u64 {\n    return n * 3\n}\nfn main() {\n    for i in 0..10 {\n        store8(0x25, triple(i) + triple(i + 1))\n    }\n}\n";
    let listing = said(&Program::new("narrow.kr", text).aot(&["--target", UNO, "--emit", "asm"]));
    assert!(
        listing.contains("out 0x05") && !["adc", "cpc", "sbc"].iter().any(|carry| listing.contains(carry)),
        "{listing}"
    );
}

#[test]
fn endless_recursion_stops_before_it_reaches_the_data() {
    let text = "static u64 guard = 7
fn dive(u64 n) -> u64 {
    if guard != 7 { exit(1) }
    return dive(n + 1) ^ dive(n + 2)
}
fn main() {
    guard = load8(0x3E) + 7
    exit(dive(0))
}
";
    let run = Program::new("dive.kr", text).run(UNO, &[], b"");
    assert_eq!((run.status, &*run.text()), (134, "out of memory\n"));
    assert!(run.report.contains("unbounded: `dive` calls itself"), "{}", run.report);
}

/// Each level fills a block and a frame, and checks that neither those nor its caller's have been touched.
#[test]
fn a_growing_stack_and_a_growing_heap_never_meet() {
    for (block, frame) in [(2, 150), (150, 2), (61, 47)] {
        let text = format!(
            "entry @main
func @dive(%above:i64) {{
    slot $frame size {frame}
start:
    %block:i64 = sys alloc, {block}
    mem_fill.i64 $frame, 0x11, {frame}
    mem_fill.i64 %block, 0x22, {block}
    %in_frame:i8 = load.i8.volatile [$frame]
    %in_block:i8 = load.i8.volatile [%above + {}]
    %sum:i8 = add.i8 %in_frame, %in_block
    sys put_byte, %sum
    call @dive, %block
    store.i8.volatile [$frame], 0
    ret
}}
func @main() {{
start:
    %block:i64 = sys alloc, {block}
    mem_fill.i64 %block, 0x22, {block}
    call @dive, %block
    ret
}}
",
            block - 1
        );
        let run = Program::new("dive.rasm", &text).run(UNO, &[], b"");
        assert_eq!((run.status, run.text().trim_start_matches('3')), (134, "out of memory\n"));
        assert!(run.text().matches('3').count() >= 1400 / (block + frame + 8), "{}", run.text());
    }
}

#[test]
fn the_heap_stops_before_it_reaches_the_stack() {
    let body = "start:\njump again\nagain:\n%block:i64 = sys alloc, 100\nmem_fill.i64 %block, 0xFF, 100\nsys put_byte, 46\njump again";
    let run = Program::new("hoard.rasm", &format!("entry @main\nfunc @main() {{\n{body}\n}}\n")).run(UNO, &[], b"");
    assert_eq!((run.status, run.text()), (134, ".".repeat(20) + "out of memory\n"));
}
