//! What each fuzz target does with its input. A panic, a hang or runaway memory is a fault.

#![forbid(unsafe_code)]

mod mutate;

use std::time::Duration;

pub use mutate::mutate_text;
use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{Verified, container, text};
use riftvm_compiler::{Goal, Language, MemoryLoader, Optimisation, Options, Request, render_human, render_json};
use riftvm_opt::Aim;
use riftvm_vm::{Config, Engine, Instance, Program, Sandbox};

/// A front end gives a valid module or a diagnostic that can be shown, and never an internal error.
pub fn source(language: Language, text: &[u8]) {
    drop(compile(language, text));
}

/// Whatever parses and verifies prints as text that means the same, and is safe to use.
pub fn text_form(text: &[u8]) {
    if let Some(module) = compile(Language::Rasm, text) {
        exercise(module, text);
    }
}

/// The header is mended, so that changes reach the decoder and the verifier.
pub fn container(file: &[u8]) {
    drop(container::read(file));
    if let Ok(module) = container::read(&container::seal(file.get(container::HEADER_BYTES..).unwrap_or_default())) {
        exercise(module, file);
    }
}

fn compile(language: Language, text: &[u8]) -> Option<Verified> {
    let name = format!("input.{}", language.extension());
    // The length picks the options, so that the input stays a plain source file.
    let goal = [Goal::Program, Goal::Program, Goal::Part, Goal::Program, Goal::Tests][text.len() % 5];
    let request = Request {
        files: vec![name.clone().into()],
        options: Options { goal, lenient: text.len() % 2 == 1, ..Options::default() },
        optimisation: if text.len().is_multiple_of(7) { Optimisation::Default } else { Optimisation::None },
        ..Request::default()
    };
    let outcome = riftvm_compiler::compile(&MemoryLoader::default().with(name, text), &request);
    assert!(outcome.module.is_some() || !outcome.diagnostics.is_empty(), "refused without a reason");
    for diagnostic in &outcome.diagnostics {
        let shown = render_human(diagnostic, &outcome.sources, false);
        assert!(!diagnostic.message.starts_with(riftvm_compiler::INTERNAL_ERROR), "{shown}");
        assert!(!shown.contains(|shown: char| shown.is_control() && shown != '\n'), "{shown:?}");
        render_json(diagnostic, &outcome.sources);
    }
    outcome.module
}

/// Does one of the things that a user can do with a module. Doing them all would make each try ten times as slow.
fn exercise(module: Verified, input: &[u8]) {
    match input.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) % 8 {
        0 => round_trip(&module),
        1 => run(module, Engine::Portable),
        2 => run(module, Engine::Interp),
        3 => run(module, Engine::Auto),
        4 => run(module, Engine::Jit),
        5 => run(optimised(module, Aim::Speed), Engine::Jit),
        6 => run(optimised(module, Aim::Size), Engine::Interp),
        _ => cross_compile(module),
    }
}

fn round_trip(module: &Verified) {
    let printed = text::print(module);
    let reparsed = text::parse_valid(&printed).unwrap_or_else(|error| panic!("{error} in\n{printed}"));
    assert_eq!(text::print(&reparsed), printed);
    let stored = container::write(module);
    assert_eq!(container::read(&stored).map(|read| container::write(&read)), Ok(stored));
}

fn optimised(module: Verified, aim: Aim) -> Verified {
    let mut module = module.into_inner();
    riftvm_opt::optimise(&mut module, aim);
    Verified::new(module).expect("the optimiser keeps a module valid")
}

fn cross_compile(module: Verified) {
    let Ok(chip) = Chip::named(module.chip.as_deref().unwrap_or("atmega328p")) else { return };
    match riftvm_asm_avr::compile(module, &riftvm_asm_avr::Options::new(chip)) {
        Ok(firmware) => drop((firmware.hex(), firmware.elf(), firmware.report(), firmware.listing(|_| None))),
        Err(error) => drop(error.to_string()),
    }
}

fn run(module: Verified, engine: Engine) {
    let program = Program::new(module, Config { engine, promote_after: Some(3), ..Config::default() });
    let sandbox = Sandbox { timeout: Some(Duration::from_millis(2)), max_memory: Some(4 << 20), ..Sandbox::default() };
    if let Ok(mut instance) = Instance::new(program, sandbox, |_| None)
        && let Some(Err(trap)) = instance.run()
    {
        drop(trap.to_string());
    }
}
