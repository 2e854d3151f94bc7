//! Random programs must give one result: unoptimised and optimised, on every engine, on a chip, and
//! whenever a running loop is promoted. A failure is shrunk and printed; keep it under `tests/programs/rasm/`.
//!
//! `AGREE_SEEDS=FIRST..END cargo test --release --test agree` tries other programs, or more.

mod avr;
mod generate;
mod random;
mod reference;

use std::collections::HashSet;
use std::panic::catch_unwind;
use std::time::Duration;

use riftvm::Capture;
use riftvm_bytecode::{Form, Module, Op, Type, Verified, container, text};
use riftvm_opt::Aim;
use riftvm_vm::{Config, Engine, Instance, Program, Sandbox};

use crate::random::Random;

#[derive(Debug, PartialEq)]
pub struct Outcome {
    output: Vec<u8>,
    status: Result<u8, String>,
}

fn run(module: &Verified, config: Config) -> Outcome {
    let captured = Capture::new();
    let sandbox =
        Sandbox { stdout: Box::new(captured.clone()), timeout: Some(Duration::from_secs(20)), ..Sandbox::default() };
    let mut instance = Instance::new(Program::new(module.clone(), config), sandbox, |_| None).unwrap();
    let status = instance.run().unwrap().map_err(|trap| trap.kind.to_string());
    Outcome { output: captured.take(), status }
}

/// Through the container and the text form too, which must change nothing.
fn stored(module: Module) -> Result<Verified, String> {
    let read = container::read(&container::write(&module)).map_err(|error| error.to_string())?;
    let reparsed = text::parse(&text::print(&read)).map_err(|error| error.to_string())?;
    Verified::new(reparsed).map_err(|error| error.to_string())
}

/// The first way of running the program that disagrees with the reference.
fn disagreement(source: &str, seed: u64) -> Option<String> {
    let module = Verified::new(text::parse(source).ok()?).ok()?;
    let expected = reference::run(&module)?;
    let promote_after = Some(Random(seed).below(40) as u32);
    let configs = [
        Config { engine: Engine::Portable, ..Config::default() },
        Config { engine: Engine::Interp, track_heap: true, ..Config::default() },
        Config { engine: Engine::Jit, baseline_instructions: seed % 2 == 1, ..Config::default() },
        Config { engine: Engine::Auto, promote_after, ..Config::default() },
    ];
    let levels: [&[Aim]; 4] = [&[], &[Aim::Speed], &[Aim::Size], &[Aim::Speed, Aim::Speed]];
    levels.into_iter().find_map(|aims| {
        let attempt = || {
            let mut module = module.clone().into_inner();
            aims.iter().for_each(|&aim| riftvm_opt::optimise(&mut module, aim));
            let module = stored(module).map_err(|error| format!("{aims:?} is not valid: {error}"))?;
            configs.iter().try_for_each(|config| match run(&module, config.clone()) {
                found if found == expected => Ok(()),
                found => Err(format!("{aims:?} on {:?}: {found:?}, expected {expected:?}", config.engine)),
            })
        };
        catch_unwind(attempt).unwrap_or_else(|_| Err(format!("{aims:?} panicked"))).err()
    })
}

/// Drops ever smaller runs of lines for as long as the program still fails.
fn shrink(source: &str, fails: impl Fn(&str) -> bool) -> String {
    let mut lines: Vec<&str> = source.lines().collect();
    for length in [64, 16, 8, 5, 4, 3, 2, 1, 3, 2, 1] {
        let mut start = lines.len();
        while start > 0 {
            start -= 1;
            let rest = [&lines[..start], &lines[(start + length).min(lines.len())..]].concat();
            if fails(&rest.join("\n")) {
                lines = rest;
            }
        }
    }
    lines.join("\n")
}

fn seeds() -> (u64, u64) {
    let seeds = std::env::var("AGREE_SEEDS").unwrap_or("0..1500".into());
    seeds.split_once("..").map(|(first, end)| (first.parse().unwrap(), end.parse().unwrap())).unwrap()
}

/// Compares a chip with the reference, and says whether the program fitted.
fn on_a_chip(source: &str, seed: u64) -> Result<bool, String> {
    let Some(module) = text::parse(source).ok().and_then(|module| Verified::new(module).ok()) else { return Ok(false) };
    let Some(expected) = reference::run(&module) else { return Ok(false) };
    let mut random = Random(seed);
    let (chip, aim) = (random.pick(&avr::CHIPS), random.pick(&[None, Some(Aim::Size), Some(Aim::Speed)]));
    let attempt = || {
        let mut module = module.into_inner();
        aim.into_iter().for_each(|aim| riftvm_opt::optimise(&mut module, aim));
        avr::agrees(stored(module)?, chip, &expected)
    };
    catch_unwind(attempt).unwrap_or(Err("it panicked".into())).map_err(|how| format!("{aim:?} on the {chip}: {how}"))
}

/// Fails with the smallest part of the program that still disagrees.
fn report(seed: u64, source: &str, disagreement: impl Fn(&str) -> Option<String>) -> ! {
    eprintln!("seed {seed}: {:?}", disagreement(source));
    std::panic::set_hook(Box::new(|_| {}));
    let small = shrink(source, |source| disagreement(source).is_some());
    drop(std::panic::take_hook());
    panic!("seed {seed}: {}\n{small}", disagreement(&small).unwrap());
}

#[test]
fn every_instruction_is_generated_at_every_type() {
    let mut seen = HashSet::new();
    for seed in 0..1000 {
        let module = text::parse(&generate::generate(seed, 2)).unwrap();
        seen.extend(module.functions.values().flat_map(|function| function.insts()).map(|inst| (inst.op, inst.ty)));
    }
    for &op in Op::ALL {
        assert!(Type::ALL.iter().any(|&ty| seen.contains(&(op, ty))), "no `{op}`");
        if let Form::Unary(class) | Form::Binary(class) | Form::Load(class) = op.form() {
            Type::ALL.iter().for_each(|&ty| assert_eq!(seen.contains(&(op, ty)), class.allows(ty), "`{op}.{ty}`"));
        }
    }
}

/// The simulator is slow, so it takes every third seed.
#[test]
fn a_chip_agrees() {
    let (first, end) = seeds();
    let mut compared = 0;
    for seed in (first..end).step_by(3) {
        let source = generate::generate(seed, 1);
        match on_a_chip(&source, seed) {
            Ok(fitted) => compared += u64::from(fitted),
            Err(_) => report(seed, &source, |source| on_a_chip(source, seed).err()),
        }
    }
    eprintln!("{compared} programs agreed on a chip");
    assert!(compared * 6 >= end - first, "only {compared} programs fitted a chip");
}

/// A file with a few bytes changed and its checksum mended is refused, or else harms only itself.
#[test]
fn whatever_verifies_is_safe() {
    let (first, end) = seeds();
    let mut accepted = 0;
    for seed in first..end {
        let mut random = Random(seed);
        let original = container::write(&text::parse(&generate::generate(seed, 1)).unwrap());
        for _ in 0..8 {
            let mut archive = original[container::HEADER_BYTES..].to_vec();
            for _ in 0..1 + random.below(3) {
                let at = random.below(archive.len());
                archive[at] =
                    if random.below(2) == 0 { random.next() as u8 } else { archive[at] ^ 1 << random.below(4) };
            }
            let Ok(module) = container::read(&container::seal(&archive)) else { continue };
            accepted += 1;
            let mut optimised = module.clone().into_inner();
            riftvm_opt::optimise(&mut optimised, Aim::Speed);
            let optimised = Verified::new(optimised).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            for (module, engine) in [
                (&module, Engine::Portable),
                (&module, Engine::Interp),
                (&module, Engine::Jit),
                (&optimised, Engine::Auto),
            ] {
                let program =
                    Program::new(module.clone(), Config { engine, promote_after: Some(3), ..Config::default() });
                let sandbox = Sandbox {
                    timeout: Some(Duration::from_millis(5)),
                    max_memory: Some(4 << 20),
                    ..Sandbox::default()
                };
                drop(Instance::new(program, sandbox, |_| None).map(|mut instance| instance.run()));
            }
        }
    }
    assert!(accepted >= (end - first) / 2, "only {accepted} files got past the verifier");
}

#[test]
fn engines_agree() {
    let (first, end) = seeds();
    let mut compared = 0;
    for seed in first..end {
        let source = generate::generate(seed, 1 + seed as usize % 4);
        let module = text::parse(&source)
            .unwrap_or_else(|error| panic!("seed {seed}: {error} at `{}`", &source[error.span.clone()]));
        compared += u64::from(reference::run(&Verified::new(module).unwrap()).is_some());
        if disagreement(&source, seed).is_some() {
            report(seed, &source, |source| disagreement(source, seed));
        }
    }
    eprintln!("{compared} programs agreed on the host");
    assert!(compared * 10 >= (end - first) * 9, "only {compared} programs were fit to compare");
}
