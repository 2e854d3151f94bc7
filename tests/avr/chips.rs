//! A smoke test on every chip that `riftvm devices` says is tested, and what differs between cores.

use std::process::Command;

use riftvm_bytecode::chip::Chip;

use crate::simulator::{Program, project, said};

/// Uses initialised and zeroed data, a table in flash, EEPROM, a frame, recursion, a function value,
/// multiplication and division, in the 64 bytes of SRAM that the smallest chips have. It exits with 42.
const SMOKE: &str = r#"
entry @main
data @factors size 3 = "\x03\x05\x07"
data @total size 2
data @callback size 2
data @squares size 6 constant = "\x00\x01\x04\x09\x10\x19"
eeprom @kept size 1 = "\x04"

func @sum_of_squares(%n:i8) -> (i8) no_inline {
    slot $square size 1
start:
    br.eq.i8 %n, 0, none, some
none:
    ret 0
some:
    %square:i8 = load.i8 [@squares + %n*1]
    store.i8.volatile [$square], %square
    %n = sub.i8 %n, 1
    %rest:i8 = call @sum_of_squares, %n
    %square = load.i8.volatile [$square]
    %rest = add.i8 %rest, %square
    ret %rest
}

func @main() -> (i8) {
start:
    store.i16.volatile [@callback], @sum_of_squares
    %function:i16 = load.i16.volatile [@callback]
    %n:i8 = load.i8.eeprom [@kept]
    %thirty:i16 = call_indirect (i8) -> (i8), %function, %n
    %seven:i16 = load.i8.volatile [@factors + 2]
    %five:i16 = load.i8.volatile [@factors + 1]
    %zero:i16 = load.i16.volatile [@total]
    %result:i16 = mul.i16 %thirty, %seven
    %result = div_u.i16 %result, %five
    %result = add.i16 %result, %zero
    %status:i8 = trunc.i8.i16 %result
    SPEAK
    ret %status
}
"#;

fn tested_chips() -> Vec<Chip> {
    let devices = said(&Command::new(env!("CARGO_BIN_EXE_riftvm")).arg("devices").output().unwrap());
    let tested = devices.lines().filter(|line| line.ends_with("on a simulator"));
    tested.map(|line| Chip::named(line.split(' ').next().unwrap()).unwrap()).collect()
}

#[test]
fn every_tested_chip_passes_the_smoke_test() {
    for chip in tested_chips() {
        let (speak, heard) = if chip.uart().is_some() { ("sys put_byte, %status", "*") } else { ("", "") };
        let text = format!("chip \"{}\"\n{}", chip.name, SMOKE.replace("SPEAK", speak));
        let run = Program::new("smoke.rasm", &text).run(chip.name, &[], b"");
        assert_eq!((run.status, &*run.text()), (42, heard), "{}", chip.name);
    }
}

#[test]
fn the_tested_chips_are_those_that_simavr_has() {
    let cores = said(&Command::new("simavr").arg("--list-cores").output().expect("sudo apt install simavr"));
    let mut known: Vec<&str> = cores.split_whitespace().filter_map(|name| Some(Chip::named(name).ok()?.name)).collect();
    // simavr 1.6 lists this one, but crashes as it sets it up.
    known.retain(|&name| name != "atmega16m1");
    known.sort_unstable();
    assert_eq!(tested_chips().iter().map(|chip| chip.name).collect::<Vec<_>>(), known);
}

#[test]
fn one_chip_of_every_core_compiles_to_its_own_instructions() {
    let program = Program::new("smoke.rasm", &SMOKE.replace("SPEAK", ""));
    let mut chips: Vec<Chip> = Chip::names().map(|name| Chip::named(name).unwrap()).collect();
    chips.sort_by_key(|chip| chip.core);
    chips.dedup_by_key(|chip| chip.core);
    for chip in chips {
        let listing = said(&program.aot(&["--target", chip.name, "--emit", "asm"]));
        let uses = ["  mul", "  movw", "  lpm r"].map(|name| listing.contains(name));
        assert_eq!(uses, [chip.has_mul(), chip.has_movw(), chip.has_movw()], "{listing}");
    }
}

#[test]
fn ik_and_its_library_follow_the_chip() {
    for (name, chip) in [("chip_only", "atmega328p"), ("atmega2560", "atmega2560"), ("atmega32u4", "atmega32u4")] {
        let source = project(&format!("tests/programs/ik/{name}.ik"));
        let expected = std::fs::read(source.with_extension("out")).unwrap();
        let folder = source.parent().unwrap().to_str().unwrap().to_owned();
        assert_eq!(Program::at(source).run(chip, &["-I", &folder], b"").output, expected, "{name}");
    }
}

/// Enough code between a call and its callee that only the long forms reach, or only wrapping around does.
#[test]
fn calls_and_jumps_reach_across_all_of_flash() {
    for (chip, words) in [("attiny85", 3000), ("atmega168", 6000), ("atmega2560", 70_000)] {
        let padding = "sys nop\n".repeat(words);
        let text = format!(
            "entry @main
data @count size 1
func @next() -> (i8) no_inline {{
start:
    %count:i8 = load.i8.volatile [@count]
    %count = add.i8 %count, 1
    store.i8.volatile [@count], %count
    ret %count
}}
func @main() -> (i8) {{
start:
    jump again
again:
    %count:i8 = call @next
    br.eq.i8 %count, 2, skipped, long
long:
    {padding}
    jump skipped
skipped:
    br.lt_u.i8 %count, 5, again, done
done:
    ret %count
}}
"
        );
        assert_eq!(Program::new("far.rasm", &text).run(chip, &["-O0"], b"").status, 5, "{chip}");
    }
}

#[test]
fn repeated_code_is_shared_when_nothing_else_fits() {
    let round =
        "%x:i32 = load.i32.volatile [@x]\n%y:i32 = rotl.i32 %x, 1\n%x = add.i32 %x, %y\nstore.i32.volatile [@x], %x\n";
    let text = format!(
        "entry @main\ndata @x size 4 = \"seed\"\nfunc @main() -> (i32) {{\nstart:\n{}ret %x\n}}\n",
        round.repeat(40)
    );
    let program = Program::new("rounds.rasm", &text);
    let is_shared = |chip: &str| program.agrees_with_host(chip, &[], b"").unwrap().report.contains("__shared");
    assert!(is_shared("attiny25") && !is_shared("attiny85"));
}

#[test]
fn a_boot_loader_finds_its_data_and_functions_at_the_top_of_flash() {
    for (chip, origin) in [("atmega328p", 0x7000), ("atmega2560", 0x3_E000)] {
        let text = format!("origin {origin}\n{}", SMOKE.replace("SPEAK", ""));
        assert_eq!(Program::new("boot.rasm", &text).run(chip, &[], b"").status, 42, "{chip}");
    }
}
