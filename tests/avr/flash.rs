//! `riftvm aot --flash`: through the real avrdude to a simulated Uno, and through a mock to all that can go wrong.

use std::fs::{self, File, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

const RIFTVM: &str = env!("CARGO_BIN_EXE_riftvm");
const OPTIBOOT: &str = "/usr/share/arduino/hardware/arduino/avr/bootloaders/optiboot/optiboot_atmega328.hex";
const INSTALL: &str = "sudo apt install gcc libsimavr-dev avrdude arduino-core-avr";

/// Greets, then answers each byte with the next one.
const HELLO: &str = r#"target atmega328p
import std/uart
@main {
    @uart_init(8)
    @uart_print_str("hello from the board")
    @uart_println()
    loop * {
        @uart_send(@uart_receive() + 1)
    }
}
"#;

/// A program for any chip, whose table of that many bytes in `space` cannot be optimised away.
fn program_with_table(space: &str, size: usize) -> String {
    let bytes = "x".repeat(size);
    format!(
        "entry @main
{space} @table size {size} = \"{bytes}\"
func @main() {{
start:
    %index:i16 = load.i16.volatile [0x100]
    %byte:i8 = load.i8.{space} [@table + %index*1]
    store.i8.volatile [0x100], %byte
    ret
}}
"
    )
}

/// A running `uno.c`.
struct Uno {
    simulator: Child,
    port: String,
}

impl Uno {
    fn new() -> Uno {
        assert!(Path::new(OPTIBOOT).is_file(), "optiboot is missing: {INSTALL}");
        Uno::start(&[OPTIBOOT])
    }

    fn without_boot_loader() -> Uno {
        Uno::start(&[])
    }

    fn start(arguments: &[&str]) -> Uno {
        let mut simulator =
            Command::new(simulator()).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let port = BufReader::new(simulator.stdout.take().unwrap()).lines().next();
        Uno { simulator, port: port.expect("the simulator names its port").unwrap() }
    }
}

impl Drop for Uno {
    fn drop(&mut self) {
        // This closes the simulator's input first, which ends it.
        let _ = self.simulator.wait();
    }
}

fn simulator() -> &'static Path {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| {
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("uno");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/avr/uno.c");
        let status = Command::new("cc").args(["-O1", source, "-lsimavr", "-o"]).arg(&program).status();
        assert!(status.is_ok_and(|status| status.success()), "cannot compile uno.c: {INSTALL}");
        program
    })
}

/// A working directory with `hello.ik` in it.
struct Bench(TempDir);

impl Bench {
    fn new() -> Bench {
        let bench = Bench(tempfile::tempdir().unwrap());
        bench.write("hello.ik", HELLO);
        bench
    }

    /// With an avrdude that records its arguments, one a line, and then runs `script`.
    fn with_mock(script: &str) -> Bench {
        let bench = Bench::new();
        bench.write("avrdude", &format!("#!/bin/sh\nprintf '%s\\n' \"$@\" > arguments\n{script}\n"));
        bench.set_mode("avrdude", 0o755);
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: &str) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    /// `riftvm aot ... --flash`, with the mock if there is one.
    fn flash(&self, arguments: &[&str]) -> Command {
        self.flash_with(Path::new(RIFTVM), arguments)
    }

    fn flash_with(&self, riftvm: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(riftvm);
        command.current_dir(self.0.path()).arg("aot").args(arguments).arg("--flash");
        if self.path("avrdude").exists() {
            command.env("PATH", self.0.path());
        }
        command
    }

    /// The mock's arguments, with `|` between them and `FILE` for a temporary file.
    fn recorded(&self) -> String {
        let arguments = fs::read_to_string(self.path("arguments")).unwrap();
        let general = arguments.lines().map(|argument| match argument.split_once(":w:") {
            Some((memory, _)) => format!("{memory}:w:FILE"),
            None => argument.to_owned(),
        });
        general.collect::<Vec<_>>().join("|")
    }
}

#[track_caller]
fn expect(command: &mut Command, status: i32, phrases: &[&str]) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{said}");
    for phrase in phrases {
        assert!(said.contains(phrase), "`{phrase}` is not in: {said}");
    }
}

#[test]
fn a_flashed_uno_is_heard_and_answers() {
    let (bench, uno) = (Bench::new(), Uno::new());
    let mut command = bench.flash(&["hello.ik", "--port", &uno.port, "--monitor"]);
    let mut riftvm = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (sender, received) = mpsc::channel();
    let stdout = BufReader::new(riftvm.stdout.take().unwrap());
    thread::spawn(move || stdout.bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte)));
    let hear = |expected: &str| {
        let heard = expected.bytes().map_while(|_| received.recv_timeout(Duration::from_secs(60)).ok());
        assert_eq!(heard.map(char::from).collect::<String>(), expected);
    };

    hear("hello from the board\r\n");
    riftvm.stdin.take().unwrap().write_all(b"HAL").unwrap();
    hear("IBM");
    drop(uno);
    assert!(riftvm.wait().unwrap().success());
}

#[test]
fn a_silent_board_suggests_the_old_boot_loader() {
    let (bench, uno) = (Bench::new(), Uno::without_boot_loader());
    expect(&mut bench.flash(&["hello.ik", "--port", &uno.port]), 1, &["does not answer", "--board nano-old"]);
}

#[test]
fn each_board_gets_its_protocol_and_speed() {
    let (bench, uno) = (Bench::with_mock(""), Uno::without_boot_loader());
    bench.write("table.rasm", &program_with_table("eeprom", 4));
    for (board, chip, rest) in [
        ("uno", "atmega328p", "arduino|-b|115200|-D|-x|attempts=2|-U|flash:w:FILE"),
        ("nano", "atmega328p", "arduino|-b|115200|-D|-x|attempts=2|-U|flash:w:FILE"),
        ("nano-old", "atmega328p", "arduino|-b|57600|-D|-x|attempts=2|-U|flash:w:FILE|-U|eeprom:w:FILE"),
        ("mega2560", "atmega2560", "wiring|-b|115200|-D|-U|flash:w:FILE|-U|eeprom:w:FILE"),
    ] {
        let says = if rest.contains("eeprom") { "Flashed" } else { "cannot write EEPROM" };
        expect(&mut bench.flash(&["table.rasm", "--board", board, "--port", &uno.port]), 0, &[says]);
        assert_eq!(bench.recorded(), format!("-q|-q|-p|{chip}|-P|{}|-c|{rest}", uno.port));
    }
}

#[test]
fn a_programmer_needs_no_port_and_no_shell_reads_its_name() {
    let bench = Bench::with_mock("");
    expect(&mut bench.flash(&["hello.ik", "--programmer", "my isp; $HOME"]), 0, &["Flashed"]);
    assert_eq!(bench.recorded(), "-q|-q|-p|atmega328p|-c|my isp; $HOME|-U|flash:w:FILE");
}

#[test]
fn the_boot_loader_keeps_its_room() {
    let (bench, uno) = (Bench::with_mock(""), Uno::without_boot_loader());
    bench.write("big.rasm", &program_with_table("flash", 31_000));
    expect(&mut bench.flash(&["big.rasm", "--board", "nano", "--port", &uno.port, "-o", "big.hex"]), 3, &["table"]);
    assert!(!bench.path("big.hex").exists() && !bench.path("arguments").exists());
    expect(&mut bench.flash(&["big.rasm", "--board", "uno", "--port", &uno.port]), 0, &["Flashed"]);
}

#[test]
fn the_board_must_suit_the_chip() {
    let bench = Bench::with_mock("");
    bench.write("table.rasm", &program_with_table("flash", 4));
    let flash = |arguments: &[&str]| bench.flash(&[arguments, &["--port", "absent"][..]].concat());
    expect(&mut flash(&["hello.ik", "--board", "mega2560"]), 2, &["atmega2560", "atmega328p"]);
    expect(&mut flash(&["hello.ik", "--board", "nanno"]), 2, &["nano-old"]);
    expect(&mut flash(&["hello.ik", "--board", "uno", "--programmer", "usbasp"]), 2, &["--programmer"]);
    expect(&mut flash(&["table.rasm", "--target", "atmega32"]), 2, &["no known board", "--programmer"]);
}

#[test]
fn a_missing_avrdude_is_named() {
    let bench = Bench::new();
    let mut command = bench.flash(&["hello.ik", "--port", "absent"]);
    expect(command.env("PATH", bench.path("empty")), 1, &["needs avrdude", "apt install avrdude"]);
}

#[test]
fn a_port_must_exist_and_be_serial_and_free() {
    let (bench, uno) = (Bench::with_mock(""), Uno::without_boot_loader());
    expect(&mut bench.flash(&["hello.ik", "--port", "absent"]), 1, &["there is no port `absent`"]);
    expect(&mut bench.flash(&["hello.ik", "--port", "hello.ik"]), 1, &["does not work as a serial port"]);
    let _other_program = serialport::new(uno.port.as_str(), 9600).open().unwrap();
    expect(&mut bench.flash(&["hello.ik", "--port", &uno.port]), 1, &["is in use"]);
    assert!(!bench.path("arguments").exists());
}

#[test]
fn a_forbidden_port_names_the_group() {
    const NOBODY: u32 = 65534;
    let bench = Bench::with_mock("");
    bench.write("port", "");
    bench.set_mode("port", 0o000);
    let arguments = ["hello.ik", "--port", "port"];
    let mut command = bench.flash(&arguments);
    // Nothing is forbidden to root, so another user runs a copy that it can reach.
    if File::open(bench.path("port")).is_ok() {
        assert!(Command::new("cp").arg(RIFTVM).arg(bench.path("riftvm")).status().unwrap().success());
        for name in [".", "riftvm", "hello.ik"] {
            bench.set_mode(name, 0o777);
        }
        command = bench.flash_with(&bench.path("riftvm"), &arguments);
        command.uid(NOBODY).gid(NOBODY);
    }
    expect(&mut command, 1, &["no permission", "dialout"]);
}

#[test]
fn each_complaint_of_avrdude_gets_its_cause() {
    for (complaint, explanation) in [
        ("cannot find programmer id usbasp", "knows no programmer `usbasp`"),
        ("unable to open programmer usbasp on port usb", "cannot reach the programmer"),
        ("initialization failed, rc=-1", "ISP wires"),
        ("expected signature for ATmega328P is 1E 95 0F", "is not an atmega328p"),
        ("verification mismatch", "does not hold what was written"),
        ("something new", "avrdude error: something new"),
    ] {
        let bench = Bench::with_mock(&format!("echo 'avrdude error: {complaint}' >&2; exit 1"));
        expect(&mut bench.flash(&["hello.ik", "--programmer", "usbasp"]), 1, &[explanation]);
    }
}
