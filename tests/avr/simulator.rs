//! Compiles programs with the `riftvm` command, and runs them on simavr and on the host.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

use crate::chip::{Ended, simulate};

pub const UNO: &str = "atmega328p";

/// A path in the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A source file, and a folder to build it in.
pub struct Program {
    folder: TempDir,
    source: PathBuf,
}

#[derive(Debug)]
pub struct Run {
    pub output: Vec<u8>,
    pub status: u8,
    /// What `--report` printed.
    pub report: String,
}

impl Run {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.output).into_owned()
    }

    /// The figure on the report's line for a memory or the stack, if it has one.
    pub fn figure(&self, name: &str) -> Option<u32> {
        self.report.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
    }
}

pub fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

impl Program {
    pub fn new(name: &str, text: &str) -> Program {
        let program = Program { folder: TempDir::new().unwrap(), source: name.into() };
        fs::write(program.path(name), text).unwrap();
        program
    }

    pub fn at(source: PathBuf) -> Program {
        Program { folder: TempDir::new().unwrap(), source }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn riftvm(&self, command: &str) -> Command {
        let mut riftvm = Command::new(env!("CARGO_BIN_EXE_riftvm"));
        riftvm.current_dir(&self.folder).arg(command).arg(&self.source);
        riftvm
    }

    pub fn aot(&self, arguments: &[&str]) -> Output {
        self.riftvm("aot").args(arguments).output().unwrap()
    }

    fn input(&self, bytes: &[u8]) -> File {
        fs::write(self.path("input"), bytes).unwrap();
        File::open(self.path("input")).unwrap()
    }

    /// Every run also checks that the stack stayed within its reported bound.
    pub fn run(&self, chip: &str, flags: &[&str], input: &[u8]) -> Run {
        let built = self.aot(&[&["--target", chip, "-o", "app.hex", "--report", "--baud", "1000000"], flags].concat());
        let name = self.source.display();
        assert!(built.status.success(), "{name} for the {chip}: {}", said(&built));
        let Ended { output, status, depth } =
            simulate(chip, &self.path("app.hex"), self.input(input)).unwrap_or_else(|error| panic!("{name} {error}"));
        let run = Run { output, status, report: said(&built) };
        assert!(
            run.figure("stack").is_none_or(|bound| depth <= bound),
            "{name} took {depth} bytes of stack:\n{}",
            run.report
        );
        run
    }

    /// Checks that the chip gives the output and the status that the host does, without its optimiser.
    pub fn agrees_with_host(&self, chip: &str, flags: &[&str], input: &[u8]) -> Result<Run, String> {
        let mut host = Command::new(env!("CARGO_BIN_EXE_riftvm"));
        let host = host
            .current_dir(&self.folder)
            .args(["run", "-O0"])
            .arg(&self.source)
            .stdin(self.input(input))
            .output()
            .unwrap();
        let run = self.run(chip, flags, input);
        match host.stdout.iter().zip(&run.output).position(|(expected, got)| expected != got) {
            Some(at) => Err(format!("on the {chip}, byte {at} is {:#x}, not {:#x}", run.output[at], host.stdout[at])),
            None if (host.stdout.len(), host.status.code()) == (run.output.len(), Some(run.status.into())) => Ok(run),
            None => Err(format!(
                "the {chip} sent {} bytes and ended with {}, unlike {host:?}",
                run.output.len(),
                run.status
            )),
        }
    }
}

/// Marsaglia's xorshift, scrambled by a multiplication.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 ^= self.0 >> 12;
        self.0 ^= self.0 << 25;
        self.0 ^= self.0 >> 27;
        self.0.wrapping_mul(0x2545_F491_4F6C_DD1D)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() >> 32) as usize % bound
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Of any magnitude, and often next to a power of two.
    pub fn number(&mut self) -> u64 {
        let magnitude = match self.below(4) {
            0 => self.below(12) as u64,
            1 => (1u64 << self.below(64)).wrapping_add(self.below(3) as u64).wrapping_sub(1),
            _ => self.bits() >> self.below(64),
        };
        if self.below(4) == 0 { magnitude.wrapping_neg() } else { magnitude }
    }
}

/// `@get` reads a little-endian `i64` from standard input, and `@put` writes so many bytes of one.
pub const STREAMS: &str = "
func @get() -> (i64) no_inline {
start:
    %left:i8 = copy.i8 8
    %value:i64 = copy.i64 0
    jump next
next:
    %byte:i64 = sys get_byte
    %byte = shl.i64 %byte, 56
    %value = shr_u.i64 %value, 8
    %value = or.i64 %value, %byte
    %left = sub.i8 %left, 1
    br.ne.i8 %left, 0, next, done
done:
    ret %value
}

func @put(%value:i64, %left:i8) no_inline {
start:
    jump next
next:
    %byte:i8 = trunc.i8.i64 %value
    sys put_byte, %byte
    %value = shr_u.i64 %value, 8
    %left = sub.i8 %left, 1
    br.ne.i8 %left, 0, next, done
done:
    ret
}
";
