//! Modules that were stored with each format version must keep running. Never rebuild them: when
//! the format changes, add a folder for the new version, built from the sources beside it.

use std::fs;
use std::path::Path;

use riftvm::{Capture, Engine, Module, Sandbox};
use riftvm_bytecode::{Op, Service, container, text};

#[test]
fn stored_modules_run_on_every_engine() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples");
    for version in 1..=container::VERSION {
        for language in ["kernrift", "ik", "nurl", "zig", "ferrule"] {
            let stored = fs::read(samples.join(format!("v{version}/{language}.rbc"))).unwrap();
            assert_eq!(container::version(&stored), Ok(version));
            for engine in [Engine::Auto, Engine::Interp, Engine::Jit, Engine::Portable] {
                let (module, output) = (Module::load_for(engine, &stored).unwrap(), Capture::new());
                assert_eq!(Sandbox::new().stdout(output.clone()).instantiate(&module).unwrap().run().unwrap(), 0);
                assert_eq!(
                    output.take(),
                    fs::read(samples.join(format!("{language}.out"))).unwrap(),
                    "{language} on {engine:?}"
                );
            }
        }
    }
}

/// The programs above use only part of the format. This module has all of it, and its text says what it means.
#[test]
fn every_part_of_a_stored_module_keeps_its_meaning() {
    for version in 1..=container::VERSION {
        let stem = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/samples/v{version}/everything"));
        let stored = container::read(&fs::read(stem.with_extension("rbc")).unwrap()).unwrap();
        let written = text::parse(&fs::read_to_string(stem.with_extension("rasm")).unwrap()).unwrap();
        assert_eq!(text::print(&stored), text::print(&written));
        if version == container::VERSION {
            let insts = || stored.functions.values().flat_map(|function| function.insts());
            Op::ALL.iter().for_each(|&op| assert!(insts().any(|inst| inst.op == op), "`{op}` needs a new version"));
            for &service in Service::ALL {
                assert!(insts().any(|inst| inst.service() == Some(service)), "`{service}` needs a new version");
            }
        }
    }
}
