//! What must hold in every build profile. These need no front end, so they are quick to build in each.

use riftvm_bytecode::{Verified, text};
use riftvm_vm::{Config, Engine, Instance, Program, Sandbox};

/// A long loop with a call in it. It gives the low byte of the sum of the squares below 300,003.
const LOOP: &str = "
entry @main
func @square(%n:i64) -> (i64) {
start:
    %n = mul.i64 %n, %n
    ret %n
}
func @main() -> (i64) {
start:
    jump again
again:
    %square:i64 = call @square, %i
    %sum:i64 = add.i64 %sum, %square
    %i:i64 = add.i64 %i, 1
    br.lt_u.i64 %i, 300003, again, done
done:
    ret %sum
}";

fn run_loop(config: Config) -> Instance {
    let program = Program::new(Verified::new(text::parse(LOOP).unwrap()).unwrap(), config);
    let mut instance = Instance::new(program, Sandbox::default(), |_| None).unwrap();
    let expected = (0..300_003u64).map(|n| n * n).sum::<u64>() as u8;
    assert_eq!(instance.run(), Some(Ok(expected)));
    instance
}

/// A handler that called the next would need megabytes for these two million instructions.
#[test]
fn the_native_stack_stays_flat() {
    for engine in [Engine::Interp, Engine::Portable] {
        let run = move || drop(run_loop(Config { engine, ..Config::default() }));
        std::thread::Builder::new().stack_size(96 << 10).spawn(run).unwrap().join().unwrap();
    }
}

#[cfg(native)]
#[test]
fn a_loop_starts_interpreted_and_finishes_compiled() {
    assert!(run_loop(Config { engine: Engine::Interp, ..Config::default() }).program().promotions().is_empty());
    for passes in [0, 1, 1000, 300_000] {
        let instance = run_loop(Config { promote_after: Some(passes), ..Config::default() });
        let (module, promotions) = (instance.program().module(), instance.program().promotions());
        let main = promotions.iter().find(|promotion| Some(promotion.function) == module.entry).unwrap();
        // With no passes at all it is compiled on entry, before the loop has begun.
        assert_eq!(main.loop_entries, u64::from(passes > 0));
    }
}
