//! What the native engines owe to the process that they live in. Each test runs again as a child,
//! since a signal handler or a filter on system calls cannot be taken back.

#![cfg(native)]

use std::ffi::{c_int, c_void};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;

use riftvm_bytecode::{Verified, text};
use riftvm_vm::{Config, Engine, HostFunction, Instance, Program, Sandbox, TrapKind};

/// Sums to 5,000, calls the host, and then reads through a null pointer.
const GUEST: &str = "
entry @main
import @host(i64)
func @main() {
start:
    jump again
again:
    %i:i64 = add.i64 %i, 1
    %sum:i64 = add.i64 %sum, %i
    br.lt_u.i64 %i, 5000, again, done
done:
    call @host, %sum
    %byte:i8 = load.i8.volatile [8]
    ret
}";
const NATIVE: [Engine; 3] = [Engine::Interp, Engine::Jit, Engine::Auto];

/// Runs the guest to its trap, with `within` as the host's part.
fn run_guest(engine: Engine, within: fn()) -> Arc<Program> {
    let config = Config { engine, promote_after: Some(10), ..Config::default() };
    let program = Program::new(Verified::new(text::parse(GUEST).unwrap()).unwrap(), config);
    let host: HostFunction = Arc::new(move |_, values| {
        assert_eq!(values[0], 12_502_500);
        within();
        Ok(())
    });
    let mut instance = Instance::new(program.clone(), Sandbox::default(), |_| Some(host.clone())).unwrap();
    assert_eq!(instance.run().unwrap().unwrap_err().kind, TrapKind::BadAddress(8));
    program
}

/// How a process of its own ends, when it does only this.
fn in_a_child(work: impl FnOnce()) -> ExitStatus {
    if std::env::var_os("RIFTVM_TEST_CHILD").is_some() {
        work();
        std::process::exit(0);
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", &test, "--nocapture"]).env("RIFTVM_TEST_CHILD", "1").status().unwrap()
}

fn touch_a_forbidden_page() {
    // SAFETY: the page is new. Writing it faults, and either a handler opens it or the process ends.
    unsafe {
        let page = libc::mmap(std::ptr::null_mut(), 1, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0);
        page.cast::<u8>().write_volatile(1);
    }
}

#[test]
fn the_hosts_signals_reach_its_own_handler_and_the_guests_do_not() {
    static SEEN: AtomicU32 = AtomicU32::new(0);
    extern "C" fn earlier(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        SEEN.fetch_add(1, SeqCst);
        if signal == libc::SIGSEGV {
            // SAFETY: the only fault that should come here is at the start of the forbidden page.
            unsafe { libc::mprotect((*info).si_addr(), 1, libc::PROT_WRITE) };
        }
    }
    const OTHERS: [c_int; 4] = [libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGURG];
    fn cause_each() {
        touch_a_forbidden_page();
        // SAFETY: each has a handler that only counts.
        OTHERS.into_iter().for_each(|signal| assert_eq!(unsafe { libc::raise(signal) }, 0));
    }
    let status = in_a_child(|| {
        for signal in OTHERS.into_iter().chain([libc::SIGSEGV]) {
            // SAFETY: all zeros is a valid `sigaction`, and `earlier` has the signature for SA_SIGINFO.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                (action.sa_sigaction, action.sa_flags) = (earlier as *const () as usize, libc::SA_SIGINFO);
                libc::sigaction(signal, &raw const action, std::ptr::null_mut());
            }
        }
        for engine in NATIVE {
            run_guest(engine, cause_each);
            cause_each();
            assert_eq!(SEEN.swap(0, SeqCst), 10);
        }
    });
    assert!(status.success(), "{status}");
}

#[test]
fn a_fault_in_a_host_function_still_ends_the_process() {
    let status = in_a_child(|| drop(run_guest(Engine::Jit, touch_a_forbidden_page)));
    assert_eq!(status.signal(), Some(libc::SIGSEGV));
}

/// Makes `mmap` and `mprotect` refuse `PROT_EXEC`, as systemd's `MemoryDenyWriteExecute` and SELinux do.
fn forbid_executable_memory() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET};
    const CALL_NUMBER: u32 = 0;
    const THIRD_ARGUMENT: u32 = 32;
    let step = |code: u32, k: u32, jt: u8, jf: u8| libc::sock_filter { code: code as u16, jt, jf, k };
    let mut steps = [
        step(BPF_LD | BPF_ABS, CALL_NUMBER, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mmap as u32, 1, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 0, 3),
        step(BPF_LD | BPF_ABS, THIRD_ARGUMENT, 0, 0),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 0, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the kernel copies the filter, which only restricts this thread.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &raw const filter), 0);
    }
}

#[test]
fn without_executable_memory_the_interpreter_carries_on() {
    let status = in_a_child(|| {
        assert!(!run_guest(Engine::Jit, || {}).promotions().is_empty());
        forbid_executable_memory();
        for engine in NATIVE {
            let program = run_guest(engine, || {});
            assert!(program.promotions().is_empty());
            assert_eq!(program.lacks_executable_memory(), engine != Engine::Interp);
        }
    });
    assert!(status.success(), "{status}");
}
