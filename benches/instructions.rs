//! Instruction counts for each stage, on the programs in `benches/programs/`. `benches/run` runs them.

use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;

use iai_callgrind::{library_benchmark, library_benchmark_group, main};
use riftvm::{Engine, Instance, Sandbox};
use riftvm_bytecode::{Module, container};
use riftvm_compiler::{DiskLoader, Optimisation, Request};
use riftvm_opt::Aim;

fn request(file: &str, optimisation: Optimisation) -> Request {
    Request { files: vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(file)], optimisation, ..Request::default() }
}

fn compiled(file: &str, optimisation: Optimisation) -> Module {
    riftvm_compiler::compile(&DiskLoader, &request(file, optimisation)).module.expect("it compiles").into_inner()
}

fn rbc(file: &str) -> Vec<u8> {
    container::write(&compiled(file, Optimisation::Speed))
}

fn instance(engine: Engine, file: &str) -> Instance {
    let module = riftvm::Module::load_for(engine, &rbc(file)).expect("it loads");
    Sandbox::new().stdin(Cursor::new("1\n")).instantiate(&module).expect("it starts")
}

// Callgrind counts the benchmark's own thread, so the compiler is run on that one.
#[library_benchmark]
#[bench::kernrift(request("benches/programs/structs.kr", Optimisation::None))]
#[bench::ik(request("examples/ik/blink.ik", Optimisation::None))]
#[bench::nurl(request("benches/programs/structs.nu", Optimisation::None))]
#[bench::zig(request("benches/programs/structs.zig", Optimisation::None))]
#[bench::ferrule(request("benches/programs/structs.fe", Optimisation::None))]
fn front_end(request: Request) -> bool {
    black_box(riftvm_compiler::compile_on_this_thread(&DiskLoader, &request)).module.is_some()
}

#[library_benchmark]
#[bench::structs(compiled("benches/programs/structs.kr", Optimisation::None))]
fn optimiser(mut module: Module) -> Module {
    riftvm_opt::optimise(&mut module, Aim::Speed);
    black_box(module)
}

#[library_benchmark]
#[bench::structs(rbc("benches/programs/structs.kr"))]
fn load_and_verify(file: Vec<u8>) -> bool {
    black_box(container::read(&file)).is_ok()
}

#[library_benchmark]
#[bench::structs(rbc("benches/programs/structs.kr"))]
fn jit_compilation(file: Vec<u8>) -> bool {
    black_box(riftvm::Module::load_for(Engine::Jit, &file)).is_ok()
}

#[library_benchmark]
#[bench::calls(instance(Engine::Interp, "benches/programs/calls.kr"))]
#[bench::structs(instance(Engine::Interp, "benches/programs/structs.kr"))]
#[bench::floats(instance(Engine::Interp, "benches/programs/floats.kr"))]
fn dispatch(mut instance: Instance) -> u8 {
    black_box(instance.run().expect("it runs"))
}

#[library_benchmark]
#[bench::calls(instance(Engine::Jit, "benches/programs/calls.kr"))]
#[bench::structs(instance(Engine::Jit, "benches/programs/structs.kr"))]
#[bench::floats(instance(Engine::Jit, "benches/programs/floats.kr"))]
fn jit_code(mut instance: Instance) -> u8 {
    black_box(instance.run().expect("it runs"))
}

library_benchmark_group!(name = compiling; benchmarks = front_end, optimiser, load_and_verify, jit_compilation);
library_benchmark_group!(name = running; benchmarks = dispatch, jit_code);
main!(library_benchmark_groups = compiling, running);
