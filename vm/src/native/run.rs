//! A call from the host into generated code, and that code's calls back.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use riftvm_bytecode::FuncId;
use smallvec::SmallVec;

use super::context::{Bounds, Context};
use super::offsets::ON_ENTRY;
use super::signals::{self, Alarm, CURRENT};
use super::threaded::{self, Linkage, stubs};
use super::tiers::{Tiered, Tiers};
use super::unwind::{self, Origin};
use crate::callee::Callee;
use crate::{Instance, Program, Stop, TrapKind};

/// One call from the host, for as long as it lasts.
pub struct Activation {
    instance: *mut Instance,
    program: Arc<Program>,
    pub bounds: Bounds,
    pub deadline: Option<Instant>,
    /// Signals since the deadline passed.
    pub alarms: Cell<u32>,
    /// Why generated code was stopped: by the signal handler, or by the host's function.
    pub fault: Cell<Option<(TrapKind, Origin)>>,
    failure: Cell<Option<Result<Stop, Box<dyn Any + Send>>>>,
}

impl Activation {
    fn tiered(&self) -> Tiered<'_> {
        Tiered::of(&self.program).expect("only a program with tiers is run natively")
    }

    pub fn tiers(&self) -> &Tiers {
        self.tiered().tiers
    }
}

pub fn call(instance: &mut Instance, bounds: Bounds, function: FuncId, values: &mut [u64]) -> Result<(), Stop> {
    let deadline = instance.host.streams.deadline;
    let is_outermost = instance.entries == 1;
    let alarm = deadline.filter(|_| is_outermost).map(Alarm::set).transpose();
    let _alarm = alarm.map_err(|error| TrapKind::Message(format!("cannot set a timer for the time limit: {error}")))?;
    signals::ensure_signal_stack();

    let program = Arc::clone(&instance.program);
    let activation = Activation {
        instance,
        program,
        bounds,
        deadline,
        alarms: Cell::new(0),
        fault: Cell::new(None),
        failure: Cell::new(None),
    };
    let (tiered, context) = (activation.tiered(), bounds.context());
    // SAFETY: the context is mapped, and belongs to this instance, which we have borrowed. All code
    // that `enter` can reach was made from verified bytecode: it touches only guest memory, the
    // context and the native stack, and leaves by returning or through the stub `STOP`.
    let (was_stopped, last_call) = unsafe {
        if is_outermost {
            (*context).guest_stack = bounds.stack_top();
            (*context).stack_limit = bounds.stack_limit();
            (*context).call_host = call_host as *const () as usize;
            (*context).promote = promote as *const () as usize;
            (*context).descriptors = tiered.descriptor_address(FuncId::from_u32(0)) as usize;
            (*context).function_count = activation.program.module().functions.len();
            (*context).this = context;
        }
        let outer = ((*context).host_stack, (*context).guest_stack, (*context).activation);
        (*context).activation = std::ptr::from_ref(&activation).cast_mut();
        (*context).transfer.iter_mut().zip(&*values).for_each(|(place, &value)| *place = value);
        let interrupted = CURRENT.replace((*context).activation);
        set_guest_base(bounds.guest);

        let enter =
            std::mem::transmute::<usize, extern "sysv64" fn(u64, usize) -> bool>(threaded::address(stubs::ENTER_GUEST));
        let was_stopped = enter(tiered.descriptor_address(function), outer.1);

        CURRENT.set(interrupted);
        if let Some(interrupted) = interrupted.as_ref() {
            set_guest_base(interrupted.bounds.guest);
        }
        values.iter_mut().zip(&(*context).transfer).for_each(|(place, &value)| *place = value);
        let last_call = Origin::Call { sp: (*context).guest_stack };
        ((*context).host_stack, (*context).guest_stack, (*context).activation) = outer;
        (was_stopped, last_call)
    };
    let (stop, origin) = match (activation.failure.take(), activation.fault.take()) {
        _ if !was_stopped => return Ok(()),
        (Some(failure), _) => (failure.unwrap_or_else(|panic| resume_unwind(panic)), last_call),
        (None, Some((kind, origin))) => (kind.into(), origin),
        (None, None) => unreachable!("whoever stops a guest says why"),
    };
    // SAFETY: the instance, and so its space, is borrowed until we return.
    Err(stop.with_backtrace(activation.program.module(), || unsafe { unwind::calls(tiered.tiers, bounds, origin) }))
}

/// Gives whether the guest must stop. A panic waits until the guest's frames are gone.
extern "sysv64" fn call_host(context: *mut Context, id: u32) -> bool {
    // SAFETY: generated code passes its own context, whose activation is alive and has lent us the
    // instance. That code waits for us, so nothing else uses either.
    let (activation, instance) = unsafe { (&*(*context).activation, &mut *(*(*context).activation).instance) };
    let (id, module) = (FuncId::from_u32(id), activation.program.module());
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let callee = Callee::from_id(module, id);
        // SAFETY: as above. Only an import can call back into the guest, which reuses the transfer
        // area, and no reference to that is held while one runs.
        let transfer = || unsafe { &mut (*context).transfer };
        if let Callee::Import(_) = callee {
            let mut values = SmallVec::<[u64; 8]>::from_slice(&transfer()[..module.functions[id].signature.width()]);
            instance.call_import(id, &mut values)?;
            transfer()[..values.len()].copy_from_slice(&values);
        } else {
            instance.call_host(callee, transfer())?;
        }
        if activation.alarms.get() == 0 { Ok(()) } else { Err(Stop::from(TrapKind::Timeout)) }
    }));
    let failure = match outcome {
        Ok(Ok(())) => return false,
        Ok(Err(stop)) => Ok(stop),
        Err(panic) => Err(panic),
    };
    activation.failure.set(Some(failure));
    true
}

/// See [`Tiered::promote`]. On entry to a function, 0 stops the guest.
extern "sysv64" fn promote(context: *mut Context, id: u32, block: u32) -> usize {
    // SAFETY: generated code passes its own context, whose activation is alive.
    let activation = unsafe { &*(*context).activation };
    catch_unwind(AssertUnwindSafe(|| activation.tiered().promote(FuncId::from_u32(id), block))).unwrap_or_else(
        |panic| {
            activation.failure.set((block == ON_ENTRY).then_some(Err(panic)));
            0
        },
    )
}

fn set_guest_base(address: usize) {
    const HAS_FSGSBASE: u64 = 2;
    const ARCH_SET_GS: i32 = 0x1001;
    static HAS_INSTRUCTION: OnceLock<bool> = OnceLock::new();
    // SAFETY: on Linux neither the C library nor Rust uses `gs`, and the kernel says whether the
    // instruction that sets it may be used.
    unsafe {
        if *HAS_INSTRUCTION.get_or_init(|| libc::getauxval(libc::AT_HWCAP2) & HAS_FSGSBASE != 0) {
            std::arch::asm!("wrgsbase {}", in(reg) address, options(nostack, preserves_flags));
        } else {
            assert_eq!(libc::syscall(libc::SYS_arch_prctl, ARCH_SET_GS, address), 0, "the kernel will not set `gs`");
        }
    }
}
