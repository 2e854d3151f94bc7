//! A guest's fault is a trap with a backtrace, and never a crash of riftvm.

use crate::harness::{ENGINES, Scratch, TRAP};

/// The callers of `fault` in `fault.kr`. `-O2` inlines the first of these calls, and not the recursive ones.
const CALLERS: &str = "    in inlined at fault.kr:6:12
    in descend at fault.kr:9:28
    in descend at fault.kr:10:12
    in descend at fault.kr:10:12
    in main at fault.kr:16:13
";

fn with_fault(statements: &str) -> Scratch {
    let scratch = Scratch::with_guests();
    scratch.write("fault.kr", scratch.text("fault.kr").replace("FAULT", statements));
    scratch
}

#[track_caller]
fn traps(statements: &str, column: u32, cause: &str) {
    let scratch = with_fault(statements);
    let backtrace = format!("\n    in fault at fault.kr:3:{column}\n{CALLERS}");
    for level in ["-O0", "-O2"] {
        for run in scratch.on_each_engine(&format!("{level} fault.kr")) {
            run.exits(TRAP).prints("before\n").says("trap: ").says(cause).says(&backtrace);
        }
    }
}

#[test]
fn a_null_pointer() {
    traps("return load64(zero)", 12, "access through a null pointer, at address 0x0");
}

#[test]
fn a_wild_address() {
    traps("store8(zero + 0xDEAD0000, 1) return 0", 5, "access outside memory, at address 0xdead0000");
    traps("return load64(zero + 0xFFFFFFFC)", 12, "access outside memory, at address 0xfffffffc");
}

#[test]
fn the_high_bits_of_an_address_are_dropped() {
    traps("return load64(zero + 0x7FFF00000000)", 12, "at address 0x0");
}

#[test]
fn a_wild_length() {
    traps("memset(alloc(8), 1, zero + 0xFFFFFFFF) return 0", 5, "access outside memory");
}

#[test]
fn a_zero_divisor() {
    traps("return 7 / zero", 12, "division by zero");
    traps("return 7 % zero", 12, "division by zero");
}

#[test]
fn a_bad_indirect_call() {
    traps("return call_ptr(zero)", 12, "not a function of this signature");
    traps("return call_ptr(zero + 12345)", 12, "not a function of this signature");
}

#[test]
fn a_double_free() {
    let cause = "was freed, but is not an allocated block";
    traps("u64 block = alloc(zero + 16) dealloc(block) dealloc(block) return 0", 49, cause);
    traps("u64 block = alloc(zero + 100000) dealloc(block) dealloc(block) return 0", 53, cause);
}

#[test]
fn endless_recursion_on_a_small_host_stack() {
    let scratch = Scratch::with_guests();
    for (guest, call, first_call) in [("recursion.kr", "2:12", "5:13"), ("recursion_with_array.kr", "4:12", "7:13")] {
        for engine in ENGINES {
            let run = scratch.shell(&format!("ulimit -s 256; riftvm run --engine {engine} {guest}"));
            run.exits(TRAP).says("trap: stack overflow").says(" more calls\n");
            run.says(&format!("in deeper at {guest}:{call}\n    in main at {guest}:{first_call}\n"));
            run.require(run.stderr.lines().count() < 30, "a short backtrace");
        }
    }
}

#[test]
fn a_trap_in_a_loop_that_has_become_hot() {
    let scratch = Scratch::with_guests();
    let source = "fn main() {
        u64 sum = 0
        for n in 0..2000000 {
            sum += 7 / (1000000 - n)
        }
        exit(sum)
    }";
    scratch.write("hot.kr", source);
    for run in scratch.on_each_engine("hot.kr") {
        run.exits(TRAP).says("trap: division by zero\n    in main at hot.kr:4:");
    }
}

#[test]
fn an_rbc_keeps_its_lines_unless_it_is_stripped() {
    let scratch = with_fault("return 7 / zero");
    scratch.riftvm("build fault.kr").succeeds();
    scratch.riftvm("build --strip fault.kr -o stripped.rbc").succeeds();
    for run in scratch.on_each_engine("fault.rbc") {
        run.exits(TRAP).says(CALLERS);
    }
    for run in scratch.on_each_engine("stripped.rbc") {
        run.exits(TRAP).says("division by zero").says("    in main\n").never_says("fault.kr");
    }
}
