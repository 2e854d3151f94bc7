//! Mistakes that AVR compilers have shipped, and the instructions that a user counts on getting.

use std::fmt::Write;

use crate::simulator::{Program, Random, STREAMS, UNO, project, said};

/// The instructions of a program's listing, without addresses or remarks.
fn instructions(program: &Program) -> Vec<String> {
    let built = program.aot(&["--target", UNO, "--emit", "asm"]);
    assert!(built.status.success(), "{}", said(&built));
    let instruction =
        |line: &str| Some(line.strip_prefix("  ")?.split_once("  ")?.1.split(';').next()?.trim().to_owned());
    said(&built).lines().filter_map(instruction).collect()
}

fn position(instructions: &[String], start: &str) -> usize {
    instructions
        .iter()
        .position(|it| it.starts_with(start))
        .unwrap_or_else(|| panic!("no `{start}` in {instructions:#?}"))
}

fn main_of(body: &str) -> Program {
    Program::new("main.rasm", &format!("entry @main\nfunc @main() {{\nstart:\n{body}\nret\n}}\n"))
}

#[test]
fn an_interrupt_at_any_cycle_changes_no_result() {
    let run = Program::at(project("tests/avr/interrupts.rasm")).run(UNO, &[], b"");
    assert_eq!((run.status, run.output.len()), (1, 4 * 600));
    assert!(run.output.chunks(4).all(|answer| answer == &run.output[..4]));
}

#[test]
fn no_interrupt_can_split_a_change_of_the_stack_pointer() {
    let code = instructions(&Program::at(project("tests/avr/interrupts.rasm")));
    let guarded = ["cli", "out 0x3e, r29", "out 0x3f, r0", "out 0x3d, r28"];
    let changes = code.iter().filter(|inst| *inst == guarded[1]).count();
    assert!(changes >= 4 && code.windows(4).filter(|window| *window == guarded).count() == changes);
}

#[test]
fn a_handler_saves_only_what_it_touches() {
    let text = "entry @main\nfunc @main() {\nstart:\nsys sei\nsys halt\nret\n}
func @blink() interrupt \"INT0\" {\nstart:\nstore.i8.volatile [0x23], 0x20\nret\n}\n";
    let code = instructions(&Program::new("blink.rasm", text));
    let names: Vec<&str> = code[position(&code, "push")..].iter().map(|inst| inst.split(' ').next().unwrap()).collect();
    assert_eq!(names, ["push", "ldi", "out", "pop", "reti"]);
}

#[test]
fn more_spills_than_ldd_reaches_keep_their_carries() {
    const VALUES: usize = 20;
    let mut text = format!("entry @main\n{STREAMS}\nfunc @mix() no_inline {{\nslot $far size 200\nstart:\n");
    (0..VALUES).for_each(|at| writeln!(text, "%v{at}:i64 = call @get").unwrap());
    text += "store.i64.volatile [$far + 190], %v0\n";
    for at in 0..VALUES {
        let [other, third] = [7, 13].map(|step| (at + step) % VALUES);
        writeln!(
            text,
            "%v{at} = add.i64 %v{at}, %v{other}\n%v{at} = select.lt_s.i64 %v{at}, %v{third}, %v{other}, %v{at}"
        )
        .unwrap();
    }
    text += "%kept:i64 = load.i64.volatile [$far + 190]\ncall @put, %kept, 8\n";
    (0..VALUES).for_each(|at| writeln!(text, "call @put, %v{at}, 8").unwrap());
    text += "ret\n}\nfunc @main() {\nstart:\ncall @mix\ncall @mix\nret\n}\n";
    let mut random = Random(7);
    let input: Vec<u8> = (0..2 * VALUES).flat_map(|_| random.bits().to_le_bytes()).collect();
    Program::new("spills.rasm", &text).agrees_with_host(UNO, &[], &input).unwrap();
}

#[test]
fn a_wide_register_is_read_low_first_and_written_high_first() {
    let code = instructions(&main_of("%count:i16 = load.i16 [0x84]\nstore.i16 [0x88], %count"));
    let at = |address: &str| code.iter().position(|inst| inst.contains(address)).unwrap();
    assert!(at("0x0084") < at("0x0085") && at("0x0089") < at("0x0088"), "{code:#?}");
}

#[test]
fn timed_sequences_take_four_cycles_at_most() {
    let text =
        "target atmega328p\nimport std/wdt\nimport std/eeprom\n@main {\n@eeprom_write(3, 7)\n@wdt_enable(6)\n}\n";
    let code = instructions(&Program::new("timed.ik", text));
    for store in ["out 0x1f", "sts 0x0060"] {
        assert!(position(&code[position(&code, store) + 1..], store) <= 2, "{code:#?}");
    }
    let code = instructions(&main_of("store.i8.eeprom [3], 7"));
    assert_eq!(code[position(&code, "cli")..][..3], ["cli", "sbi 0x1f, 2", "sbi 0x1f, 1"]);
}

#[test]
fn eeprom_keeps_what_is_stored() {
    let text =
        "entry @main\neeprom @kept size 8\nfunc @main() -> (i8) {\nstart:\nstore.i32.eeprom [@kept + 2], 0x11223344
%middle:i16 = load.i16.eeprom.volatile [@kept + 3]\n%is_right:i8 = cmp.eq.i16 %middle, 0x2233\nret %is_right\n}\n";
    assert_eq!(Program::new("eeprom.rasm", text).run(UNO, &[], b"").status, 1);
}

#[test]
fn a_constant_delay_is_exact() {
    let mut body = "store.i8 [0xC1], 8\nstore.i8 [0x81], 1\n".to_owned();
    let delays = [0, 1, 6, 7, 8, 100, 767, 768, 769, 50_000];
    for (index, cycles) in delays.iter().enumerate() {
        let at = 0x200 + 2 * index;
        writeln!(body, "%a{index}:i16 = load.i16 [0x84]\nsys delay_cycles, {cycles}\n%b{index}:i16 = load.i16 [0x84]")
            .unwrap();
        writeln!(body, "%b{index} = sub.i16 %b{index}, %a{index}\nstore.i16 [{at}], %b{index}").unwrap();
    }
    writeln!(body, "%written:i64 = sys write, 1, 0x200, {}", 2 * delays.len()).unwrap();
    let run = main_of(&body).run(UNO, &[], b"");
    let times: Vec<u16> = run.output.chunks(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])).collect();
    assert_eq!(times.iter().map(|time| time - times[0]).collect::<Vec<_>>(), delays);
}

#[test]
fn a_pin_of_the_library_is_one_instruction() {
    let text = "target atmega328p\nimport std/gpio\n@main {\n@pin_mode_b(5, 1)\n@digital_write_b(5, 1)\n@digital_write_b(4, 0)\nloop * {}\n}\n";
    assert_eq!(instructions(&Program::new("pins.ik", text)), ["sbi 0x04, 5", "sbi 0x05, 5", "cbi 0x05, 4", "rjmp .-2"]);
}

#[test]
fn fixed_addresses_start_as_zero_on_a_named_chip() {
    let text = "chip \"atmega328p\"\nentry @main\nfunc @main() -> (i8) {\nstart:\n%byte:i8 = load.i8.volatile [0x600]\nret %byte\n}\n";
    assert_eq!(Program::new("zero.rasm", text).run(UNO, &[], b"").status, 0);
}

#[test]
fn division_by_zero_traps() {
    let run =
        main_of("%byte:i16 = sys get_byte\n%unused:i16 = div_u.i16 7, %byte\nsys put_byte, 33").run(UNO, &[], b"\0");
    assert_eq!((run.status, &*run.text()), (134, ""));
}
