//! The command line: its commands, and how they end.

mod aot;
mod build;
mod inspect;
mod output;
mod run;
mod source;

use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use riftvm_bytecode::container;

const EXAMPLES: &str = "\
Examples:
  riftvm run hello.kr                         Compile and run a source file
  riftvm build main.zig crc.kr -o app.rbc     Link two languages into one module
  riftvm run --dir . --timeout 5s app.rbc     Run it with one directory, for five seconds at most
  riftvm aot blink.ik --flash                 Compile for an Arduino Uno, and flash it";

/// One bytecode, from a server to an Arduino.
#[derive(Parser)]
#[command(name = "riftvm", after_help = EXAMPLES, version = version())]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile and link source files into an .rbc
    Build(build::Build),
    /// Report errors and warnings, and write nothing
    Check(build::Check),
    /// Run a program in the sandbox
    Run(run::Run),
    /// Run the `test` blocks of a Ferrule file
    Test(run::Run),
    /// Compile a program to AVR machine code, and flash it
    Aot(aot::Aot),
    /// List the chips and boards that `aot` knows
    Devices,
    /// Print a module in the text form, which `build` reads back from a .rasm file
    Disasm(inspect::Inspect),
    /// Print a module's format version, sizes, imports, exports and grants
    Info(inspect::Inspect),
    /// Print a script that completes riftvm's arguments in a shell
    Completions { shell: clap_complete::Shell },
}

/// A command that did not succeed, as its exit status. The reason has been printed.
#[derive(Clone, Copy, Debug)]
pub struct Failure(u8);

pub type Done<T = ()> = Result<T, Failure>;

impl Failure {
    /// A compile error, or a file that cannot be read, verified or written.
    pub const INPUT: Failure = Failure(1);
    pub const USAGE: Failure = Failure(2);
    pub const TRAP: Failure = Failure(134);
    /// What a shell reports for a program that a closed pipe has ended.
    pub const CLOSED_PIPE: Failure = Failure(141);

    /// Prints `error: reason`.
    pub fn because(self, reason: impl std::fmt::Display) -> Failure {
        output::report("error", reason);
        self
    }
}

fn version() -> &'static str {
    format!("{} (.rbc format {})", env!("CARGO_PKG_VERSION"), container::VERSION).leak()
}

/// Describing every command to `clap` takes longer than a short program does, so `run` tries alone first.
fn parse() -> Command {
    let args = || std::env::args_os().skip(1);
    let run = args().next().filter(|command| command == "run").and_then(|_| {
        let matches = run::Run::augment_args(clap::Command::new("run")).try_get_matches_from(args()).ok()?;
        run::Run::from_arg_matches(&matches).ok()
    });
    run.map_or_else(|| Arguments::parse().command, Command::Run)
}

pub fn main() -> ExitCode {
    let done = match parse() {
        Command::Build(build) => build.execute(),
        Command::Check(check) => check.execute(),
        Command::Run(run) => run.execute(riftvm_compiler::Goal::Program),
        Command::Test(run) => run.execute(riftvm_compiler::Goal::Tests),
        Command::Aot(aot) => aot.execute(),
        Command::Devices => aot::devices(),
        Command::Disasm(inspect) => inspect.disassemble(),
        Command::Info(inspect) => inspect.describe(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "riftvm", &mut script);
            output::print(script)
        }
    };
    done.map_or_else(|Failure(status)| status.into(), |()| ExitCode::SUCCESS)
}
