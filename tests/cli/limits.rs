//! Limits of time and memory, and the other ways in which a run is ended from outside.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::harness::{ENGINES, Outcome, Scratch, TRAP, await_end};

const ENDLESS_OUTPUT: &str = "fn main() { loop { println(\"y\") } }";

/// Nothing is written to the guest's standard input, and nothing is read from its output.
#[track_caller]
fn times_out(source: &str) -> [Outcome; 4] {
    let scratch = Scratch::with_guests();
    scratch.write("endless.kr", source);
    ENGINES.map(|engine| {
        let arguments = format!("run --engine {engine} --timeout 200ms endless.kr");
        let mut child = scratch.command(&arguments).stdin(Stdio::piped()).spawn().unwrap();
        await_end(&mut child);
        let run = Outcome::collect(arguments, child);
        run.exits(TRAP).says("trap: the time limit was reached");
        run
    })
}

#[test]
fn the_timeout_stops_an_empty_loop() {
    times_out("fn main() { loop { } }");
}

#[test]
fn the_timeout_stops_calls_with_no_loop() {
    times_out("fn f(u64 n) -> u64 { if n < 2 { return n } return f(n - 1) + f(n - 2) } fn main() { println(f(90)) }");
}

#[test]
fn the_timeout_stops_a_loop_of_long_services() {
    times_out("fn main() { u64 block = alloc(16000000) loop { memset(block, 1, 16000000) } }");
}

#[test]
fn the_timeout_stops_a_loop_of_large_allocations() {
    for run in times_out("fn main() { loop { u64 block = alloc(200000000) vstore8(block, 1) dealloc(block) } }") {
        // A backtrace shows that the engine stopped it, and not the command's last resort.
        run.says("in main");
    }
}

#[test]
fn the_timeout_stops_a_sleep() {
    times_out("extern fn usleep(u64 time) fn main() { usleep(4000000000) }");
}

#[test]
fn the_timeout_stops_a_blocked_read() {
    times_out("fn main() { read(0, alloc(1), 1) }");
}

#[test]
fn the_timeout_stops_a_blocked_write() {
    times_out(ENDLESS_OUTPUT);
}

#[test]
fn the_heap_ends_at_the_memory_limit() {
    let scratch = Scratch::with_guests();
    for size in [16, 1000, 100_000] {
        let body = format!("u64 block = alloc({size}) if block == 0 {{ break }} vstore8(block, 1) bytes += {size}");
        scratch.write("greedy.kr", format!("fn main() {{ u64 bytes = 0 loop {{ {body} }} println(bytes) }}"));
        for run in scratch.on_each_engine("--max-memory 4M greedy.kr") {
            let bytes: u64 = run.succeeds().stdout.trim().parse().unwrap();
            run.require(bytes > 1 << 20 && bytes < 4 << 20, "between 1 and 4 MiB");
        }
    }
}

#[test]
fn every_other_route_ends_there_too() {
    let scratch = Scratch::with_guests();
    for (source, status, reason) in [
        ("static u8[8000000] table fn main() { println(table) }", 1, "the limit is 4194304"),
        ("fn main() { u8[8000000] table table[5] = 1 println(table) }", TRAP, "out of memory"),
        (
            "fn main() { u64 base = alloc(8) for page in 0..1024 { vstore8(base + 4096 * page, 1) } }",
            TRAP,
            "outside memory",
        ),
    ] {
        scratch.write("greedy.kr", source);
        for run in scratch.on_each_engine("--max-memory 4M greedy.kr") {
            run.exits(status).says(reason);
        }
    }
    let (mmap, enomem) = ("9 0 8000000 3 0x22", "-12\n");
    for run in scratch.on_each_engine(&format!("--max-memory 4M syscall.kr {mmap}")) {
        run.succeeds().prints(enomem);
    }
    for run in scratch.on_each_engine("--max-memory 4M recursion_with_array.kr") {
        run.exits(TRAP).says("stack overflow");
    }
}

#[test]
fn a_low_ulimit_falls_back_or_names_the_cause() {
    let scratch = Scratch::with_guests();
    scratch.write("huge.kr", "static u8[1000000000] table fn main() { println(table) }");
    for engine in ENGINES {
        let run = |file: &str| scratch.shell(&format!("ulimit -v 900000; riftvm run --engine {engine} {file}"));
        run("hello.kr").exits(0).prints("hello\n");
        run("--stats hello.kr").says("engine: portable\n");
        run("huge.kr").exits(1).says("ulimit -v");
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let scratch = Scratch::with_guests();
    scratch.write("yes.kr", ENDLESS_OUTPUT);
    for engine in ENGINES {
        let arguments = format!("run --engine {engine} yes.kr");
        let mut child = scratch.command(&arguments).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
        await_end(&mut child);
        let run = Outcome::collect(arguments, child);
        run.exits(141).require(run.stderr.is_empty(), "no message");
    }
}

#[test]
fn an_interrupt_ends_it_quietly() {
    const SIGINT: i32 = 2;
    let scratch = Scratch::with_guests();
    scratch.write("spin.kr", "fn main() { println(\"y\") __sys_flush() loop { } }");
    for engine in ENGINES {
        // A test that runs in the background would hand down an ignored SIGINT.
        let mut command = std::process::Command::new("env");
        command.args(["--default-signal=INT", env!("CARGO_BIN_EXE_riftvm"), "run", "--engine", engine]);
        let mut child =
            command.arg(scratch.path("spin.kr")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 2]).unwrap();
        scratch.shell(&format!("kill -INT {}", child.id())).succeeds();
        await_end(&mut child);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(SIGINT), "on {engine}");
        assert!(output.stderr.is_empty(), "on {engine}");
    }
}
