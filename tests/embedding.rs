//! The Rust API, as an embedder uses it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;
use std::{io, thread};

use riftvm::{Capture, Compiler, Engine, Error, Loader, Module, Sandbox, TrapKind};

const ENGINES: [Engine; 4] = [Engine::Auto, Engine::Interp, Engine::Jit, Engine::Portable];

const LIBRARY: &str = "
extern fn host(u64 n) -> u64
static u64 count = 0
fn bump(u64 by) -> u64 { count += by  return count }
fn sum(u64 n) -> u64 { u64 total = 0  for i in 0..n { total += i * i % 7 }  return total }
fn outer(u64 n) -> u64 { u64[4] kept  kept[n & 3] = n  return host(n) + load64(kept + (n & 3) * 8) }
fn divide(u64 a, u64 b) -> u64 { return a / b }
fn deep(u64 n) -> u64 { return deep(n + 1) + 1 }
fn mix(f64 a, u8 b, f32 c, u64 d, u64 e, u64 f, u64 g, f64 h) -> f64 { return a + int_to_f64(b + d + e + f + g) + c + h }
fn quit() { exit(9) }
fn spin() { loop { } }
";

fn library(engine: Engine) -> Module {
    Compiler::new().source("lib.kr", LIBRARY).library().host_function("host").engine(engine).compile().unwrap()
}

fn plain() -> Sandbox {
    Sandbox::new().function("host", |_, n: u64| Ok(n))
}

fn trap_kind<T>(outcome: Result<T, Error>) -> TrapKind {
    match outcome {
        Err(Error::Trap(trap)) => trap.kind,
        other => panic!("expected a trap, got {:?}", other.err()),
    }
}

#[test]
fn calls_are_typed_and_instances_are_apart() {
    for engine in ENGINES {
        let module = Module::load_for(engine, &library(engine).to_bytes()).unwrap();
        let bump = module.function::<u64, u64>("bump").unwrap();
        let [mut first, mut second] = [(); 2].map(|()| plain().instantiate(&module).unwrap());
        assert_eq!([first.call(&bump, 2), first.call(&bump, 3), second.call(&bump, 1)].map(Result::unwrap), [2, 5, 1]);
        let mix = module.function::<(f64, u8, f32, u64, u64, u64, u64, f64), f64>("mix").unwrap();
        assert_eq!(first.call(&mix, (0.5, 1, 0.25, 2, 3, 4, 5, 100.0)).unwrap(), 115.75);
    }
}

#[test]
fn mismatches_are_errors() {
    let module = library(Engine::Auto);
    let message = |error: Error| error.to_string();
    assert_eq!(
        message(module.function::<u32, u64>("bump").unwrap_err()),
        "`bump` is (i64) -> (i64), not (i32) -> (i64)"
    );
    assert!(message(module.function::<(), ()>("absent").unwrap_err()).contains("exports no function `absent`"));
    assert!(message(Sandbox::new().instantiate(&module).unwrap_err()).contains("imported function `host`"));
    assert!(
        message(Sandbox::new().function("host", |_, ()| Ok(())).instantiate(&module).unwrap_err())
            .contains("not () -> ()")
    );
    let foreign = library(Engine::Auto).function::<u64, u64>("bump").unwrap();
    assert!(matches!(plain().instantiate(&module).unwrap().call(&foreign, 1), Err(Error::Link(_))));
    assert!(matches!(Module::load(b"not bytecode"), Err(Error::Load(_))));
}

#[test]
fn a_host_function_calls_back() {
    for module in ENGINES.map(library) {
        let outer = module.function::<u64, u64>("outer").unwrap();
        let inner = outer.clone();
        let sandbox = Sandbox::new()
            .function("host", move |caller, n: u64| if n == 0 { Ok(0) } else { caller.call(&inner, n - 1) });
        let mut instance = sandbox.instantiate(&module).unwrap();
        assert_eq!(instance.call(&outer, 20).unwrap(), 210);
        assert_eq!(trap_kind(instance.call(&outer, 1000)), TrapKind::StackOverflow);
        assert_eq!(instance.call(&outer, 3).unwrap(), 6);
    }
}

#[test]
fn a_host_function_runs_another_instance() {
    for module in ENGINES.map(library) {
        let (outer, bump) =
            (module.function::<u64, u64>("outer").unwrap(), module.function::<u64, u64>("bump").unwrap());
        let other = std::sync::Mutex::new(plain().instantiate(&module).unwrap());
        let sandbox = Sandbox::new().function("host", move |_, n: u64| other.lock().unwrap().call(&bump, n * 100));
        assert_eq!(sandbox.instantiate(&module).unwrap().call(&outer, 7).unwrap(), 707);
    }
}

#[test]
fn an_instance_outlives_every_kind_of_stop() {
    for module in ENGINES.map(library) {
        let host = |_: &mut riftvm::Caller<'_>, n: u64| {
            if n == 1 { panic!("on purpose") } else { Err::<u64, _>(Error::trap("refused")) }
        };
        let mut instance = Sandbox::new().function("host", host).max_memory(8 << 20).instantiate(&module).unwrap();
        let unary = |name| module.function::<u64, u64>(name).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| instance.call(&unary("outer"), 1))).is_err());
        assert_eq!(trap_kind(instance.call(&unary("outer"), 2)), TrapKind::Message("refused".into()));
        assert_eq!(trap_kind(instance.call(&unary("deep"), 0)), TrapKind::StackOverflow);
        let Err(Error::Trap(trap)) = instance.call(&module.function::<(u64, u64), u64>("divide").unwrap(), (1, 0))
        else {
            panic!()
        };
        assert_eq!((&*trap.backtrace[0].function, trap.backtrace[0].location.as_ref().unwrap().line), ("divide", 7));
        assert!(matches!(instance.call(&module.function::<(), ()>("quit").unwrap(), ()), Err(Error::Exit(9))));
        instance.set_timeout(Some(Duration::from_millis(20)));
        assert_eq!(trap_kind(instance.call(&module.function::<(), ()>("spin").unwrap(), ())), TrapKind::Timeout);
        instance.set_timeout(None);
        assert!(matches!(trap_kind(instance.read(0, 1)), TrapKind::BadAddress(0)));
        assert_eq!(instance.call(&unary("bump"), 4).unwrap(), 4);
    }
}

#[test]
fn threads_share_a_module() {
    for module in ENGINES.map(library) {
        let (sum, deep) = (module.function::<u64, u64>("sum").unwrap(), module.function::<u64, u64>("deep").unwrap());
        thread::scope(|scope| {
            for _ in 0..8 {
                let work = || {
                    let mut instance = plain().max_memory(8 << 20).instantiate(&module).unwrap();
                    (0..50).for_each(|_| assert_eq!(instance.call(&sum, 700).unwrap(), 1400));
                    assert_eq!(trap_kind(instance.call(&deep, 0)), TrapKind::StackOverflow);
                };
                thread::Builder::new().stack_size(128 << 10).spawn_scoped(scope, work).unwrap();
            }
        });
    }
}

#[test]
fn the_loader_decides_what_is_imported() {
    struct OnlyTen;
    impl Loader for OnlyTen {
        fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
            if path == Path::new("ten.kr") {
                Ok(b"const u64 TEN = 10".to_vec())
            } else {
                Err(io::ErrorKind::NotFound.into())
            }
        }
    }
    let importing = |name: &str| {
        Compiler::new()
            .source("main.kr", format!("import \"{name}\"\nfn main() {{ println(TEN) }}"))
            .loader(OnlyTen)
            .compile()
    };
    let output = Capture::new();
    assert_eq!(
        Sandbox::new().stdout(output.clone()).instantiate(&importing("ten.kr").unwrap()).unwrap().run().unwrap(),
        0
    );
    assert_eq!(output.take(), b"10\n");
    assert!(importing("Cargo.toml").unwrap_err().to_string().contains("cannot find `Cargo.toml`"));
}

#[test]
fn imports_are_looked_for_in_the_given_directories() {
    let compiler = || {
        let main = "import \"ten.kr\" fn main() -> u64 { return TEN }";
        Compiler::new().source("main.kr", main).importable("vendor/ten.kr", "const u64 TEN = 10")
    };
    assert!(compiler().compile().is_err());
    let module = compiler().import_dir("vendor").compile().unwrap();
    assert_eq!(Sandbox::new().instantiate(&module).unwrap().run().unwrap(), 10);
}

#[test]
fn a_panic_in_a_stream_reaches_the_caller() {
    struct Broken;
    impl io::Write for Broken {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("on purpose")
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for engine in ENGINES {
        let module =
            Compiler::new().source("yes.kr", "fn main() { loop { println(1) } }").engine(engine).compile().unwrap();
        let mut instance = Sandbox::new().stdout(Broken).instantiate(&module).unwrap();
        let panic = catch_unwind(AssertUnwindSafe(|| instance.run())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
    }
}
