//! Modules that were stored with each format version must keep running. Never rebuild them: when
//! the format changes, add a folder for the new version, built from the sources beside it.

use std::fs;
use std::path::Path;

use riftvm::{Capture, Engine, Module, Sandbox};

#[test]
fn stored_modules_run_on_every_engine() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples");
    for version in 1..=riftvm_bytecode::container::VERSION {
        for language in ["kernrift", "ik", "nurl", "zig", "ferrule"] {
            let stored = fs::read(samples.join(format!("v{version}/{language}.rbc"))).unwrap();
            assert_eq!(riftvm_bytecode::container::version(&stored), Ok(version));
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
