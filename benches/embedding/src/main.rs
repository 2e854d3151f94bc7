//! The cost of a call into a guest, of a call out of one, and of a new instance.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

const KERNRIFT: &str = "
extern fn host(u64 n) -> u64
fn echo(u64 n) -> u64 { return n }
fn call_host(u64 n) -> u64 { u64 sum = 0  for i in 0..n { sum += host(i) }  return sum }";

const WASM: &str = r#"(module
  (import "env" "host" (func $host (param i64) (result i64)))
  (memory 1)
  (func (export "echo") (param i64) (result i64) local.get 0)
  (func (export "call_host") (param $n i64) (result i64) (local $i i64) (local $sum i64)
    (loop $again
      (local.set $sum (i64.add (local.get $sum) (call $host (local.get $i))))
      (br_if $again (i64.lt_u (local.tee $i (i64.add (local.get $i) (i64.const 1))) (local.get $n))))
    local.get $sum))"#;

const CALLS: u64 = 100_000;
const INSTANCES: u64 = 1000;

/// Nanoseconds for each of the `count` things that `work` does, at best.
fn time(count: u64, mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_nanos() as f64 / count as f64
    };
    (0..20).map(once).fold(f64::INFINITY, f64::min)
}

fn riftvm() -> Result<[f64; 3], Box<dyn Error>> {
    let module = riftvm::Compiler::new().source("bench.kr", KERNRIFT).library().host_function("host").compile()?;
    let (echo, call_host) = (module.function::<u64, u64>("echo")?, module.function::<u64, u64>("call_host")?);
    let start = || riftvm::Sandbox::new().function("host", |_, n: u64| Ok(n)).instantiate(&module).expect("it starts");
    let mut instance = start();
    Ok([
        time(CALLS, || (0..CALLS).for_each(|n| assert_eq!(instance.call(&echo, n).ok(), Some(n)))),
        time(CALLS, || assert_eq!(instance.call(&call_host, CALLS).ok(), Some((0..CALLS).sum()))),
        time(INSTANCES, || (0..INSTANCES).for_each(|_| drop(black_box(start())))),
    ])
}

fn wasmi() -> Result<[f64; 3], Box<dyn Error>> {
    let engine = wasmi::Engine::default();
    let module = wasmi::Module::new(&engine, WASM)?;
    let mut linker = wasmi::Linker::new(&engine);
    linker.func_wrap("env", "host", |n: u64| n)?;
    let start = || {
        let mut store = wasmi::Store::new(&engine, ());
        let instance = linker.instantiate_and_start(&mut store, &module).expect("it starts");
        (store, instance)
    };
    let (mut store, instance) = start();
    let echo = instance.get_typed_func::<u64, u64>(&store, "echo")?;
    let call_host = instance.get_typed_func::<u64, u64>(&store, "call_host")?;
    Ok([
        time(CALLS, || (0..CALLS).for_each(|n| assert_eq!(echo.call(&mut store, n).ok(), Some(n)))),
        time(CALLS, || assert_eq!(call_host.call(&mut store, CALLS).ok(), Some((0..CALLS).sum()))),
        time(INSTANCES, || (0..INSTANCES).for_each(|_| drop(black_box(start())))),
    ])
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:<16}{:>12}{:>12}", "nanoseconds", "riftvm", "wasmi");
    for (name, (ours, theirs)) in ["host to guest", "guest to host", "new instance"].into_iter().zip(riftvm()?.into_iter().zip(wasmi()?)) {
        println!("{name:<16}{ours:>12.0}{theirs:>12.0}");
    }
    Ok(())
}
