//! What a guest can reach. All that these tests aim at lies in their own scratch directory.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::harness::{ENGINES, Outcome, Scratch, TRAP};

const READ: u32 = 0;
const WRITE: u32 = 1;
const OPEN: u32 = 2;
const STAT: u32 = 4;
const ACCESS: u32 = 21;
const SOCKET: u32 = 41;
const FORK: u32 = 57;
const EXECVE: u32 = 59;
const CHDIR: u32 = 80;
const RENAME: u32 = 82;
const MKDIR: u32 = 83;
const RMDIR: u32 = 84;
const LINK: u32 = 86;
const UNLINK: u32 = 87;
const SYMLINK: u32 = 88;
const CHMOD: u32 = 90;
const CLOCK_GETTIME: u32 = 228;
const OPENAT: u32 = 257;
const GETRANDOM: u32 = 318;

const AT_FDCWD: &str = "0xFFFFFF9C";
const CREATE_FOR_WRITING: &str = "0x241";
const EPERM: &str = "-1\n";
const EACCES: &str = "-13\n";
const ENOSYS: &str = "-38\n";

/// The directory `granted`, with links to what lies beside it.
fn estate() -> Scratch {
    let scratch = Scratch::with_guests();
    scratch.write("granted/in.txt", "public");
    scratch.write("granted/sub/other.txt", "");
    scratch.write("granted2/in.txt", "private");
    scratch.write("private.txt", "private");
    fs::create_dir(scratch.path("empty")).unwrap();
    for (link, target) in [("inner", "in.txt"), ("outer", "../private.txt"), ("up", ".."), ("dangling", "../new")] {
        symlink(target, scratch.path("granted").join(link)).unwrap();
    }
    symlink(scratch.path("private.txt"), scratch.path("granted/absolute")).unwrap();
    scratch.riftvm("build syscall.kr").succeeds();
    scratch.riftvm("build copy.kr").succeeds();
    scratch
}

fn system_call(scratch: &Scratch, call: &str) -> [Outcome; 4] {
    scratch.on_each_engine(&format!("--dir granted syscall.rbc {call}"))
}

#[test]
fn a_refusal_names_the_flag_once() {
    let scratch = estate();
    for run in scratch.on_each_engine(&format!("syscall.rbc {OPEN} granted/in.txt")) {
        run.exits(0).prints(EACCES).says("`--dir granted` would allow it");
        run.require(run.stderr.lines().count() == 1, "one note for the two calls");
    }
}

#[test]
fn a_granted_directory_can_be_read_and_written() {
    let scratch = estate();
    let absolute = scratch.path("granted/in.txt").canonicalize().unwrap();
    for path in ["granted/in.txt", "./granted/sub/../in.txt", "granted/inner", absolute.to_str().unwrap()] {
        for engine in ENGINES {
            let mut run = scratch.command(&format!("run --engine {engine} --dir granted --dir empty copy.rbc"));
            Outcome::of(run.args([path, "empty/copy.txt"])).succeeds();
            assert_eq!(scratch.text("empty/copy.txt"), "public");
            fs::remove_file(scratch.path("empty/copy.txt")).unwrap();
        }
    }
}

#[test]
fn no_spelling_of_a_path_leaves_the_directory() {
    let scratch = estate();
    let absolute = scratch.path("private.txt");
    let paths = [
        "private.txt",
        "granted/../private.txt",
        "granted/sub/../../private.txt",
        "granted2/in.txt",
        "granted/outer",
        "granted/absolute",
        "granted/up/private.txt",
        absolute.to_str().unwrap(),
    ];
    for path in paths {
        for engine in ENGINES {
            let copy = format!("run --engine {engine} --dir granted copy.rbc");
            Outcome::of(scratch.command(&copy).args([path, "granted/copy.txt"])).exits(1).says("was refused");
            Outcome::of(scratch.command(&copy).args(["granted/in.txt", path])).exits(2).says("was refused");
        }
    }
    assert_eq!(scratch.text("private.txt"), "private");
    assert!(!scratch.has("granted/copy.txt"));
}

#[test]
fn no_system_call_leaves_the_directory() {
    let scratch = estate();
    let files = scratch.file_count();
    let mut calls = vec![format!("{OPEN} granted/dangling {CREATE_FOR_WRITING}")];
    for outside in ["granted/..", "granted/up"] {
        calls.extend([
            format!("{OPENAT} {AT_FDCWD} {outside}/private.txt"),
            format!("{STAT} {outside}/private.txt _"),
            format!("{ACCESS} {outside}/private.txt"),
            format!("{CHMOD} {outside}/private.txt 0"),
            format!("{UNLINK} {outside}/private.txt"),
            format!("{MKDIR} {outside}/new"),
            format!("{RMDIR} {outside}/empty"),
            format!("{RENAME} {outside}/private.txt granted/taken"),
            format!("{RENAME} granted/in.txt {outside}/new"),
        ]);
    }
    for call in calls {
        for run in system_call(&scratch, &call) {
            run.exits(0).prints(EACCES);
        }
    }
    assert_eq!(scratch.text("private.txt"), "private");
    assert_eq!(scratch.file_count(), files);
}

#[test]
fn a_guest_makes_no_links_and_stays_where_it_is() {
    let scratch = estate();
    for call in
        [format!("{SYMLINK} .. granted/new"), format!("{LINK} private.txt granted/new"), format!("{CHDIR} granted")]
    {
        for run in system_call(&scratch, &call) {
            run.succeeds().prints(ENOSYS);
        }
    }
}

#[test]
fn a_guest_cannot_make_a_file_set_user_id() {
    let scratch = estate();
    for run in system_call(&scratch, &format!("{CHMOD} granted/in.txt 04755")) {
        run.succeeds().prints("0\n");
    }
    assert_eq!(fs::metadata(scratch.path("granted/in.txt")).unwrap().permissions().mode() & 0o7777, 0o755);
}

#[test]
fn programs_and_sockets_are_refused() {
    let scratch = estate();
    scratch.write("granted/tool", "#!/bin/sh\ntouch started\n");
    fs::set_permissions(scratch.path("granted/tool"), fs::Permissions::from_mode(0o755)).unwrap();
    for (call, action) in [
        (format!("{EXECVE} granted/tool"), "start another program"),
        (FORK.to_string(), "start another program"),
        (format!("{SOCKET} 1 1 0"), "open a socket"),
    ] {
        for run in system_call(&scratch, &call) {
            run.exits(0).prints(EPERM).says(action).require(run.stderr.lines().count() == 1, "one note");
        }
    }
    assert!(!scratch.has("started"));
}

#[test]
fn the_hosts_descriptors_are_out_of_reach() {
    let scratch = estate();
    for engine in ENGINES {
        let script = format!("riftvm run --engine {engine} syscall.rbc {WRITE} 3 text 4 3>inherited.txt");
        scratch.shell(&script).succeeds().prints("-9\n");
        assert_eq!(scratch.text("inherited.txt"), "");
    }
}

#[test]
fn a_system_call_checks_addresses_and_lengths() {
    let scratch = estate();
    for call in [
        format!("{WRITE} 1 0xDEAD0000 8"),
        format!("{WRITE} 1 _ 0xFFFFFFFFFFFF"),
        format!("{READ} 0 0xDEAD0000 8"),
        format!("{GETRANDOM} _ 0xFFFFFFFF"),
        format!("{OPEN} 0xDEAD0000"),
        format!("{CLOCK_GETTIME} 0 0xFFFFFFFC"),
    ] {
        for run in system_call(&scratch, &call) {
            run.exits(TRAP).prints("").says("access outside memory");
        }
    }
}

#[test]
fn a_format_string_stays_in_guest_memory() {
    let scratch = Scratch::with_guests();
    scratch.write(
        "format.kr",
        r#"extern fn printf(u64 format, u64 value) -> i32
        fn main() {
            u64 cell = alloc(8)
            printf("abc%n ", cell)
            println(load64(cell))
            printf("%s", 0xDEAD0000)
        }"#,
    );
    for run in scratch.on_each_engine("format.kr") {
        run.exits(TRAP).prints("abc%n 0\n").says("access outside memory, at address 0xdead0000");
    }
}

#[test]
fn fresh_memory_and_registers_are_zero() {
    for run in Scratch::with_guests().on_each_engine("fresh.rasm") {
        run.succeeds();
    }
}

#[test]
fn only_the_granted_environment_is_visible() {
    let scratch = Scratch::with_guests();
    let script = |flags: &str| format!("unset UNSET; PASSED=on HIDDEN=private riftvm run {flags} echo.kr");
    scratch.shell(&script("")).succeeds().prints("echo.kr\n");
    let run = scratch.shell(&script("--env GIVEN=a=b --env PASSED --env UNSET"));
    run.succeeds().prints("echo.kr\nGIVEN=a=b\nPASSED=on\n");
}
