//! `riftvm run` and `riftvm test`.

use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::{self, ErrorKind, IsTerminal, Write as _};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use riftvm_compiler::{Goal, Language, plural};
use riftvm_vm::{Config, Engine, Instance, Program, Sandbox, TrapKind};

use super::source::{self, SourceFlags};
use super::{Done, Failure, output};

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Interpret, and compile what gets hot
    Auto,
    /// Only interpret
    Interp,
    /// Compile everything before it runs
    Jit,
    /// The plain interpreter, which needs no generated code and no signal handler
    Portable,
}

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  riftvm run hello.kr\n  riftvm run --dir . --env HOME --timeout 10s app.rbc input.txt"
)]
pub struct Run {
    #[arg(long, default_value = "auto")]
    engine: EngineName,
    /// Let the program read and write in this directory
    #[arg(long, value_name = "DIR")]
    dir: Vec<PathBuf>,
    /// Give the program an environment variable; a NAME alone passes on its value here
    #[arg(long, value_name = "NAME[=VALUE]")]
    env: Vec<OsString>,
    /// Stop the program after this long, as in 2, 1.5s, 250ms or 3m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// Limit its data, heap and stacks, as in 65536, 512K, 64M or 1G
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    max_memory: Option<u64>,
    /// Afterwards, show what was compiled and when, and the heap's peak and final live bytes
    #[arg(long)]
    stats: bool,
    /// Write /tmp/perf-PID.map, so that `perf` can name compiled functions
    #[arg(long)]
    perf_map: bool,
    #[command(flatten)]
    source: SourceFlags,
    /// An .rbc or a source file (`-` is standard input), then the program's own arguments
    #[arg(required = true, value_names = ["FILE", "ARGS"], num_args = 1.., trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Run {
    pub fn execute(self, goal: Goal) -> Done {
        let started = Instant::now();
        let request = self.source.request(&[PathBuf::from(&self.command[0])], goal);
        let file = request.files[0].display();
        if goal == Goal::Tests
            && request.language.or_else(|| Language::of(&request.files[0])) != Some(Language::Ferrule)
        {
            return Err(
                Failure::USAGE.because(format!("`{file}` is not Ferrule source, and only that has `test` blocks"))
            );
        }
        let module = source::load(&request)?.module;
        if let Some(feature) = riftvm_vm::first_unmodelled_use(&module) {
            let chip = module.chip.as_deref().unwrap_or("atmega328p");
            let advice = format!(
                "to simulate the chip: `riftvm aot {file} -o app.elf`, then `simavr -m {chip} -f 16000000 app.elf`"
            );
            output::report("warning", format!("this program uses {feature}, which a host does not model\n  {advice}"));
        }
        let program = Program::new(module, self.config());
        let mut instance =
            Instance::new(program, self.sandbox(), |_| None).map_err(|error| Failure::INPUT.because(error))?;

        let loaded = started.elapsed();
        self.timeout.into_iter().for_each(end_if_stuck);
        let status = match instance.run() {
            None => return Err(Failure::INPUT.because(format!("`{file}` has no `main`; it is a library"))),
            Some(Ok(status)) => Failure(status),
            Some(Err(trap)) if trap.kind == TrapKind::Output(ErrorKind::BrokenPipe) => Failure::CLOSED_PIPE,
            Some(Err(trap)) => {
                output::report("trap", trap);
                Failure::TRAP
            }
        };
        if self.stats {
            output::tell(stats(&instance, loaded, started.elapsed() - loaded));
        }
        // The process is about to end, which frees everything faster than dropping it would.
        std::mem::forget(instance);
        if status.0 == 0 { Ok(()) } else { Err(status) }
    }

    fn config(&self) -> Config {
        let engine = match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Interp => Engine::Interp,
            EngineName::Jit => Engine::Jit,
            EngineName::Portable => Engine::Portable,
        };
        Config {
            engine,
            track_heap: self.stats,
            on_compiled: self.perf_map.then_some(add_to_perf_map),
            ..Config::default()
        }
    }

    fn sandbox(&self) -> Sandbox {
        let variable = |given: &OsString| {
            let bytes = given.as_encoded_bytes();
            if bytes.contains(&b'=') {
                Some(bytes.to_vec())
            } else {
                Some([bytes, b"=", std::env::var_os(given)?.as_encoded_bytes()].concat())
            }
        };
        Sandbox {
            args: self.command.iter().map(|arg| arg.as_encoded_bytes().to_vec()).collect(),
            env: self.env.iter().filter_map(variable).collect(),
            dirs: self.dir.clone(),
            stdin: Box::new(io::stdin()),
            stdout: Box::new(io::stdout()),
            stderr: Box::new(io::stderr()),
            flush_lines: io::stdout().is_terminal(),
            explain_refusals: true,
            max_memory: self.max_memory,
            timeout: self.timeout,
        }
    }
}

/// Without signals nothing can end a blocked system call, except the end of the process.
fn end_if_stuck(timeout: Duration) {
    const GRACE: Duration = Duration::from_secs(1);
    let watch = move || {
        std::thread::sleep(timeout.saturating_add(GRACE));
        output::report("trap", TrapKind::Timeout);
        std::process::exit(Failure::TRAP.0.into());
    };
    // The engine's own limit still holds if there is no thread to be had.
    drop(std::thread::Builder::new().stack_size(64 << 10).spawn(watch));
}

fn stats(instance: &Instance, load_time: Duration, run_time: Duration) -> String {
    let program = instance.program();
    let promotions = program.promotions();
    let compile_time: Duration = promotions.iter().map(|promotion| promotion.compile_time).sum();
    let code_bytes: usize = promotions.iter().map(|promotion| promotion.code_bytes).sum();
    let engine = format!("{:?}", instance.engine()).to_lowercase();
    let is_refused = instance.engine() != Engine::Portable && program.lacks_executable_memory();
    let refusal = if is_refused { ", but the system gave no executable memory" } else { "" };
    let mut text = format!("engine: {engine}{refusal}\nload time: {load_time:.2?}\nrun time: {run_time:.2?}\n");
    let _ = writeln!(
        text,
        "compile time: {compile_time:.2?}, for {} and {code_bytes} bytes of code",
        plural(promotions.len(), "function")
    );
    for promotion in &promotions {
        let name = program.module().functions[promotion.function].name.escape_debug();
        let entered = if promotion.loop_entries > 0 { ", entered in a running loop" } else { "" };
        let _ = writeln!(
            text,
            "  promoted {name} at {:.2?}, compiled in {:.2?}{entered}",
            promotion.at, promotion.compile_time
        );
    }
    let heap = instance.heap_stats().unwrap_or_default();
    text + &format!("peak live heap: {} bytes\nfinal live heap: {} bytes\n", heap.peak, heap.live)
}

fn add_to_perf_map(address: usize, size: usize, name: &str) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let line = format!("{address:x} {size:x} {}\n", name.escape_debug());
    if let Err(error) = std::fs::File::options()
        .create(true)
        .append(true)
        .open(&path)
        .and_then(|mut map| map.write_all(line.as_bytes()))
    {
        output::report("warning", format!("cannot write `{path}`: {error}"));
    }
}

fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(|next: char| next.is_alphabetic()).unwrap_or(text.len()));
    Some((number.trim().parse().ok().filter(|number| *number >= 0.0)?, unit.to_lowercase()))
}

fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let seconds = number_and_unit(text).and_then(|(number, unit)| match &*unit {
        "ms" => Some(number / 1000.0),
        "" | "s" => Some(number),
        "m" | "min" => Some(number * 60.0),
        "h" => Some(number * 3600.0),
        _ => None,
    });
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a time, as in 2, 1.5s, 250ms or 3m")
}

fn parse_bytes(text: &str) -> Result<u64, &'static str> {
    let bytes = number_and_unit(text).and_then(|(number, unit)| {
        let power = ["", "k", "m", "g"]
            .iter()
            .position(|&prefix| prefix == unit.trim_end_matches('b').trim_end_matches('i'))?;
        Some((number * 1024f64.powi(power as i32)) as u64)
    });
    bytes.ok_or("expected a size, as in 65536, 512K, 64M or 1G")
}
