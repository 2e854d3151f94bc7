//! Turns a guest's fault, and its deadline, into a stop. Any other signal goes to the handler that
//! was there before.

use std::cell::{Cell, OnceCell};
use std::ffi::{c_int, c_void};
use std::mem::zeroed;
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use libc::{REG_ERR, REG_R11, REG_RIP, REG_RSP, SIGBUS, SIGFPE, SIGILL, SIGSEGV, sigaction, siginfo_t, ucontext_t};

use super::mapping::Mapping;
use super::run::Activation;
use super::threaded::{self, stubs};
use super::unwind::Origin;
use crate::TrapKind;

/// Nothing happens by default when this one arrives, and programs seldom have a use for it.
const DEADLINE_SIGNAL: c_int = libc::SIGURG;
const SIGNALS: [c_int; 5] = [SIGSEGV, SIGBUS, SIGFPE, SIGILL, DEADLINE_SIGNAL];
static PREVIOUS: [OnceLock<sigaction>; 5] = [const { OnceLock::new() }; 5];

thread_local! {
    /// The innermost call into a guest on this thread.
    pub static CURRENT: Cell<*mut Activation> = const { Cell::new(null_mut()) };
    static SIGNAL_STACK: OnceCell<Option<SignalStack>> = const { OnceCell::new() };
}

/// Gives whether the handlers are in place.
pub fn install() -> bool {
    static IS_INSTALLED: OnceLock<bool> = OnceLock::new();
    let install = |(&signal, previous): (&c_int, &OnceLock<sigaction>)| {
        // SAFETY: all zeros is a valid `sigaction`, and `handle` has the signature that SA_SIGINFO asks for.
        unsafe {
            let (mut old, mut new): (sigaction, sigaction) = (zeroed(), zeroed());
            new.sa_sigaction = handle as *const () as usize;
            new.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaddset(&raw mut new.sa_mask, DEADLINE_SIGNAL);
            sigaction(signal, null_mut(), &raw mut old) == 0
                && previous.set(old).is_ok()
                && sigaction(signal, &raw const new, null_mut()) == 0
        }
    };
    *IS_INSTALLED.get_or_init(|| SIGNALS.iter().zip(&PREVIOUS).all(install))
}

/// A stack overflow can be handled only on another stack. Rust gives its own threads one.
pub fn ensure_signal_stack() {
    // A thread that is ending has no locals left, and does without.
    let _ = SIGNAL_STACK.try_with(|stack| _ = stack.get_or_init(SignalStack::new));
}

struct SignalStack(#[expect(dead_code, reason = "the kernel uses it")] Mapping);

impl SignalStack {
    const BYTES: usize = 64 << 10;

    fn new() -> Option<SignalStack> {
        // SAFETY: all zeros is a valid `stack_t`, and the new stack outlives its use: see `drop`.
        unsafe {
            let mut current: libc::stack_t = zeroed();
            if libc::sigaltstack(null_mut(), &raw mut current) == 0 && current.ss_flags & libc::SS_DISABLE == 0 {
                return None;
            }
            let mut mapping = Mapping::reserve(2 * Self::BYTES)?;
            let stack = libc::stack_t {
                ss_sp: std::ptr::with_exposed_provenance_mut(mapping.start() + Self::BYTES),
                ss_flags: 0,
                ss_size: Self::BYTES,
            };
            (mapping.open(Self::BYTES, Self::BYTES) && libc::sigaltstack(&raw const stack, null_mut()) == 0)
                .then(|| SignalStack(mapping))
        }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        let none = libc::stack_t { ss_sp: null_mut(), ss_flags: libc::SS_DISABLE, ss_size: 0 };
        // SAFETY: it only tells the kernel to stop using the stack, before that is unmapped.
        unsafe { libc::sigaltstack(&raw const none, null_mut()) };
    }
}

/// Signals this thread at the deadline, and again and again until it is dropped. So running code
/// pays nothing for being stoppable.
pub struct Alarm(libc::timer_t);

impl Alarm {
    pub fn set(deadline: Instant) -> std::io::Result<Alarm> {
        const RETRY: Duration = Duration::from_micros(200);
        let time = |time: Duration| libc::timespec {
            tv_sec: time.as_secs().min(1 << 40) as i64,
            tv_nsec: time.subsec_nanos().into(),
        };
        let when = libc::itimerspec {
            it_value: time(deadline.saturating_duration_since(Instant::now()) + Duration::from_nanos(1)),
            it_interval: time(RETRY),
        };
        // SAFETY: all zeros is a valid `sigevent` and `sigset_t`, and the pointers are to locals.
        unsafe {
            let mut wanted = zeroed();
            libc::sigaddset(&raw mut wanted, DEADLINE_SIGNAL);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const wanted, null_mut());
            let (mut event, mut timer): (libc::sigevent, _) = (zeroed(), null_mut());
            (event.sigev_notify, event.sigev_signo, event.sigev_notify_thread_id) =
                (libc::SIGEV_THREAD_ID, DEADLINE_SIGNAL, libc::gettid());
            if libc::timer_create(libc::CLOCK_MONOTONIC, &raw mut event, &raw mut timer) != 0 {
                return Err(std::io::Error::last_os_error());
            }
            libc::timer_settime(timer, 0, &raw const when, null_mut());
            Ok(Alarm(timer))
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // SAFETY: the timer is ours.
        unsafe { libc::timer_delete(self.0) };
    }
}

extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` and `ucontext_t`, and an activation is current
    // only while it is alive. The handler changes it only through cells.
    let (details, registers, activation) =
        unsafe { (&*info, &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs, CURRENT.get().as_ref()) };
    let is_ours = match activation {
        _ if signal == DEADLINE_SIGNAL && details.si_code != libc::SI_TIMER => false,
        Some(activation) if signal == DEADLINE_SIGNAL => expire(activation, registers),
        // A code above 0 means that the processor raised it, and not another process.
        Some(activation) if details.si_code > 0 => {
            // SAFETY: such a signal has an address.
            let address = unsafe { details.si_addr() };
            fault(activation, signal, address as usize, registers)
        }
        _ => false,
    };
    if !is_ours {
        pass_on(signal, info, context);
    }
}

fn fault(activation: &Activation, signal: c_int, address: usize, registers: &mut [i64]) -> bool {
    const WAS_WRITING: i64 = 2;
    let [pc, sp, ip] = [REG_RIP, REG_RSP, REG_R11].map(|register| registers[register as usize] as usize);
    let offset = threaded::offset(pc);
    if offset.is_none() && !activation.tiers().is_compiled_code(pc) {
        return false;
    }
    let kind = match (signal, activation.bounds.guest_address(address)) {
        (SIGFPE, _) => TrapKind::DivisionByZero,
        (SIGILL, _) if offset == Some(stubs::STACK_OVERFLOW) => TrapKind::StackOverflow,
        (SIGILL, _) => TrapKind::BadCall,
        (_, Some(address)) => TrapKind::BadAddress(address),
        _ if activation.bounds.is_in_stack_guard(address) => TrapKind::StackOverflow,
        _ => return false,
    };
    let origin = match offset {
        Some(stubs::STACK_OVERFLOW) => Origin::Call { sp },
        Some(offset) if offset < stubs::STACK_OVERFLOW => Origin::Unknown,
        Some(_) => Origin::Interpreted {
            ip,
            sp,
            was_writing: signal != SIGFPE && registers[REG_ERR as usize] & WAS_WRITING != 0,
        },
        None => Origin::Compiled { pc, sp },
    };
    stop(activation, kind, origin, registers);
    true
}

fn expire(activation: &Activation, registers: &mut [i64]) -> bool {
    /// How many signals may pass in the hope of a place from which a backtrace can be had.
    const PATIENCE: u32 = 20;
    if activation.deadline.is_none_or(|deadline| Instant::now() < deadline) {
        return false;
    }
    let [pc, sp, ip] = [REG_RIP, REG_RSP, REG_R11].map(|register| registers[register as usize] as usize);
    activation.alarms.set(activation.alarms.get() + 1);
    let origin = match threaded::offset(pc) {
        Some(stubs::STEADY_HANDLERS..) => Origin::Interpreted { ip, sp, was_writing: false },
        Some(stubs::CALLING_HANDLERS..) if activation.alarms.get() > PATIENCE => Origin::Unknown,
        None if activation.tiers().is_compiled_code(pc) => Origin::Compiled { pc, sp },
        // The host's code is not ours to cut short. It looks at `alarms` when it is done.
        _ => return true,
    };
    stop(activation, TrapKind::Timeout, origin, registers);
    true
}

fn stop(activation: &Activation, kind: TrapKind, origin: Origin, registers: &mut [i64]) {
    activation.fault.set(Some((kind, origin)));
    registers[REG_RIP as usize] = threaded::address(stubs::STOP) as i64;
}

fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let Some(previous) = SIGNALS.iter().position(|&known| known == signal).and_then(|index| PREVIOUS[index].get())
    else {
        return;
    };
    // SAFETY: a handler is called as its flags say that it wants to be. Where there was none, the
    // signal is raised again under the default action.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN if signal == DEADLINE_SIGNAL => {}
            libc::SIG_DFL | libc::SIG_IGN => {
                sigaction(signal, previous, null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, extern "C" fn(c_int, *mut siginfo_t, *mut c_void)>(handler)(
                    signal, info, context,
                );
            }
            handler => std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
