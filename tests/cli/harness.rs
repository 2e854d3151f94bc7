//! A scratch directory to run riftvm in, and what a run left behind.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

const RIFTVM: &str = env!("CARGO_BIN_EXE_riftvm");
pub const ENGINES: [&str; 4] = ["portable", "interp", "jit", "auto"];
/// There is a guest `hello.EXTENSION` for each of these.
pub const EXTENSIONS: [&str; 6] = ["kr", "ik", "nu", "zig", "fe", "rasm"];
pub const TRAP: i32 = 134;

/// A temporary directory, which starts with a copy of every guest.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn with_guests() -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        for guest in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/guests")).unwrap() {
            let guest = guest.unwrap();
            fs::copy(guest.path(), scratch.0.path().join(guest.file_name())).unwrap();
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }

    fn process(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// riftvm with the words of `arguments`, ready to start.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.process(RIFTVM);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn riftvm(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    pub fn piped(&self, input: &[u8], arguments: &str) -> Outcome {
        let mut child = self.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        Outcome::collect(arguments.to_owned(), child)
    }

    /// Runs a shell script, which finds riftvm on its `PATH`.
    pub fn shell(&self, script: &str) -> Outcome {
        let directory = Path::new(RIFTVM).parent().unwrap();
        let path = format!("{}:{}", directory.display(), std::env::var("PATH").unwrap());
        Outcome::of(self.process("sh").args(["-c", script]).env("PATH", path))
    }

    /// `riftvm run` with these arguments, once on each engine.
    pub fn on_each_engine(&self, arguments: &str) -> [Outcome; 4] {
        ENGINES.map(|engine| self.riftvm(&format!("run --engine {engine} {arguments}")))
    }
}

/// Waits for a child without touching its pipes. One that never ends is killed, and so has no status.
pub fn await_end(child: &mut Child) {
    for _ in 0..3000 {
        if child.try_wait().unwrap().is_some() {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
}

/// A finished run. Each check panics with all of it.
pub struct Outcome {
    command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        let child = command.spawn().unwrap();
        Outcome::collect(format!("{command:?}"), child)
    }

    pub fn collect(command: String, child: Child) -> Outcome {
        let output = child.wait_with_output().unwrap();
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Outcome { command, status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn require(&self, holds: bool, expected: &str) -> &Outcome {
        let Outcome { command, status, stdout, stderr } = self;
        assert!(holds, "{command}\nexpected {expected}\nstatus: {status:?}\nstdout:\n{stdout}\nstderr:\n{stderr}");
        self
    }

    #[track_caller]
    pub fn exits(&self, status: i32) -> &Outcome {
        self.require(self.status == Some(status), &format!("status {status}"))
    }

    /// Standard output is exactly this.
    #[track_caller]
    pub fn prints(&self, text: &str) -> &Outcome {
        self.require(self.stdout == text, &format!("the output {text:?}"))
    }

    /// Standard output contains this.
    #[track_caller]
    pub fn shows(&self, text: &str) -> &Outcome {
        self.require(self.stdout.contains(text), &format!("{text:?} in the output"))
    }

    /// Standard error contains this.
    #[track_caller]
    pub fn says(&self, text: &str) -> &Outcome {
        self.require(self.stderr.contains(text), &format!("{text:?} on standard error"))
    }

    #[track_caller]
    pub fn never_says(&self, text: &str) -> &Outcome {
        self.require(!self.stderr.contains(text), &format!("no {text:?} on standard error"))
    }

    /// The status is 0, and standard error is empty.
    #[track_caller]
    pub fn succeeds(&self) -> &Outcome {
        self.exits(0).require(self.stderr.is_empty(), "nothing on standard error")
    }
}
