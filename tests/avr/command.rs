//! `riftvm aot` as a command: its formats, and what it says of bad input.

use std::fs;
use std::process::Command;

use crate::simulator::{Program, UNO, said};

const HELLO: &str =
    "static u64 calls = 1\nfn main() {\n    calls += load8(0x3E)\n    println(\"hello\")\n    exit(calls)\n}\n";

fn refuses(program: &Program, arguments: &[&str], status: i32, phrases: &[&str]) {
    let output = program.aot(&[arguments, &["-o", "app.hex"]].concat());
    let said = said(&output);
    assert_eq!(output.status.code(), Some(status), "{said}");
    phrases.iter().for_each(|phrase| assert!(said.contains(phrase), "`{phrase}` is not in: {said}"));
    assert!(!program.path("app.hex").exists());
}

fn tool(name: &str, arguments: &[&str], program: &Program) -> String {
    let output = Command::new(name).args(arguments).current_dir(program.path("")).output();
    let output = output.unwrap_or_else(|_| panic!("{name} is missing: sudo apt install binutils-avr simavr"));
    assert!(output.status.success(), "{}", said(&output));
    said(&output)
}

#[test]
fn the_gnu_tools_read_the_elf_file() {
    let program = Program::new("hello.kr", HELLO);
    assert!(["hello.elf", "hello.hex"].iter().all(|name| program.aot(&["--target", UNO, "-o", name]).status.success()));
    let code = tool("avr-objdump", &["-d", "hello.elf"], &program);
    assert!(code.contains("<main>:") && code.contains("cli"), "{code}");
    assert!(tool("avr-size", &["hello.elf"], &program).contains("hello.elf"));
    tool("avr-objcopy", &["-O", "binary", "hello.elf", "elf.bin"], &program);
    tool("avr-objcopy", &["-I", "ihex", "-O", "binary", "hello.hex", "hex.bin"], &program);
    assert_eq!(fs::read(program.path("elf.bin")).unwrap(), fs::read(program.path("hex.bin")).unwrap());
}

#[test]
fn simavr_runs_the_elf_file() {
    // simavr ends when the chip sleeps with interrupts off.
    let text = "entry @main\nfunc @main() {\nstart:\nsys put_byte, 72\nsys put_byte, 105\nsys put_byte, 10\nsys sleep\nret\n}\n";
    let program = Program::new("hi.rasm", text);
    assert!(program.aot(&["--target", UNO, "--emit", "elf"]).status.success());
    assert!(tool("timeout", &["20", "simavr", "-m", UNO, "-f", "16000000", "hi.elf"], &program).contains("Hi"));
}

#[test]
fn the_listing_quotes_the_source_and_assembles_to_the_image() {
    let program = Program::at(crate::simulator::project("examples/kernrift/queens.kr"));
    let listing = said(&program.aot(&["--target", UNO, "--emit", "asm"]));
    assert!(listing.lines().any(|line| line.contains("queens.kr:") && line.contains("  if ")), "{listing}");

    let instructions = listing.lines().filter_map(|line| line.strip_prefix("  ")?.split_once("  "));
    let source: String = instructions.map(|(address, text)| format!(".org 0x{address}\n{text}\n")).collect();
    fs::write(program.path("all.s"), source).unwrap();
    assert!(program.aot(&["--target", UNO, "-o", "app.elf"]).status.success());
    tool("avr-as", &["-mmcu=avr5", "all.s", "-o", "all.o"], &program);
    tool("avr-ld", &["-mavr5", "all.o", "-o", "all.elf"], &program);
    let [ours, theirs] = ["app", "all"].map(|name| {
        tool("avr-objcopy", &["-O", "binary", &format!("{name}.elf"), "image.bin"], &program);
        fs::read(program.path("image.bin")).unwrap()
    });
    assert_eq!(ours, theirs);
}

#[test]
fn the_same_input_gives_the_same_image() {
    let program = Program::new("hello.kr", HELLO);
    let image = || program.aot(&["--target", UNO, "-o", "-"]).stdout;
    assert!(image().starts_with(b":10000000") && image() == image());
}

#[test]
fn a_chip_must_be_named_and_known() {
    let program = Program::new("hello.kr", HELLO);
    refuses(&program, &[], 2, &["names no chip", "--target"]);
    refuses(&program, &["--target", "atmega382p"], 2, &["no chip named `atmega382p`", "`atmega328p`"]);
    refuses(&program, &["--target", "atxmega128a1"], 2, &["not supported", "XMEGA"]);
    let ik = Program::new("idle.ik", "target attiny85\n@main {}\n");
    refuses(&ik, &["--target", UNO], 1, &["written for the attiny85, not for the atmega328p"]);
}

#[test]
fn the_uart_must_exist_and_reach_the_rate() {
    let program = Program::new("hello.kr", HELLO);
    refuses(&program, &["--target", "attiny85"], 3, &["standard output", "no UART", "hello.kr:4"]);
    refuses(&program, &["--target", UNO, "--clock", "1MHz"], 2, &["115200 baud", "125000", "--baud"]);
    refuses(&program, &["--target", UNO, "--clock", "fast"], 2, &["frequency"]);
}

#[test]
fn too_much_for_a_memory_says_how_much_and_what() {
    let with = |data: &str, space: &str| {
        let body =
            format!("%at:i16 = load.i16 [0x84]\n%byte:i8 = load.i8{space} [@big + %at*1]\nstore.i8 [0x25], %byte\nret");
        Program::new("big.rasm", &format!("entry @main\n{data}\nfunc @main() {{\nstart:\n{body}\n}}\n"))
    };
    refuses(&with("data @big size 2050", ""), &["--target", UNO], 3, &["2 bytes too big", "SRAM", "2050  big"]);
    refuses(&with("data @big size 40000 constant", ""), &["--target", UNO], 3, &["too big", "flash", "40000  big"]);
    refuses(&with("eeprom @big size 1025", ".eeprom"), &["--target", UNO], 3, &["1 byte too big", "EEPROM"]);
    refuses(&with("data @big size 70000 constant", ""), &["--target", "atmega2560"], 3, &["16-bit addresses"]);
}

#[test]
fn static_data_and_the_stack_must_fit_together() {
    let with_frame = |size: u32| {
        let text = format!(
            "entry @main\ndata @half size 1024\nfunc @deep() no_inline {{\nslot $buffer size {size}\nstart:
store.i16.volatile [@half], $buffer\nret\n}}\nfunc @main() {{\nstart:\ncall @deep\nret\n}}\n"
        );
        Program::new("deep.rasm", &text)
    };
    assert_eq!(with_frame(1020).run(UNO, &[], b"").figure("SRAM"), Some(2048));
    refuses(&with_frame(1021), &["--target", UNO], 3, &["1 byte too big", "the stack, in main > deep"]);
    refuses(&with_frame(100_000), &["--target", UNO], 3, &["SRAM", "100000  the variables of deep"]);
}

#[test]
fn needing_a_host_shows_the_calls_that_lead_there() {
    let text =
        "import \"std/time.kr\"\nfn stamp() -> u64 {\n    return time_now()\n}\nfn main() {\n    exit(stamp())\n}\n";
    let phrases = ["needs a host: it reads the clock\n  in main at clock.kr:6", "in stamp at clock.kr:3"];
    refuses(&Program::new("clock.kr", text), &["--target", UNO], 3, &phrases);
    let import = "entry @main\nimport @beep()\nfunc @main() {\nstart:\ncall @beep\nret\n}\n";
    refuses(&Program::new("beep.rasm", import), &["--target", UNO], 3, &["the function `beep`", "in main"]);
}

#[test]
fn a_vector_must_be_the_chips_own() {
    let text = "entry @main\nfunc @main() {\nstart:\nret\n}\nfunc @ring() interrupt \"DOORBELL\" {\nstart:\nret\n}\n";
    refuses(&Program::new("bell.rasm", text), &["--target", UNO], 1, &["no interrupt vector `DOORBELL`"]);
}
