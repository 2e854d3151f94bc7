//! The plain interpreter: safe Rust that checks every access, for any processor. It computes with [`eval`].

mod step;
mod translate;

use std::sync::Arc;

use riftvm_bytecode::{Cond, FuncId, Op, Type, eval};
pub use step::Code;
use step::{Kind, Step, Target, with_common_kinds};
pub use translate::translate;

use crate::callee::Callee;
use crate::instance::Transfer;
use crate::memory::Memory;
use crate::{Instance, Program, Stop, TrapKind};

/// About how many steps run between two looks at the clock.
const CLOCK_INTERVAL: isize = 1 << 16;

pub fn call(instance: &mut Instance, function: FuncId, values: &mut [u64]) -> Result<(), Stop> {
    let program = Arc::clone(&instance.program);
    if Callee::from_id(program.module(), function) != Callee::Function(function) {
        return instance.call_import(function, values);
    }
    let frame = Frame { code: program.portable_code(function), next: 0, base: 0 };
    let (callers, regs, fuel) = (Vec::new(), values.to_vec(), CLOCK_INTERVAL);
    let mut machine = Machine { program: &program, instance, frame, callers, regs, transfer: [0; _], fuel };
    let outcome = machine.open_frame(frame.code, 0).map_err(Stop::from).and_then(|()| machine.run(values));
    let frames = [&machine.frame].into_iter().chain(machine.callers.iter().rev());
    let calls = frames.map(|frame| (frame.code.id, frame.code.locs[frame.next.max(1) - 1]));
    outcome.map_err(|stop| stop.with_backtrace(program.module(), || calls))
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    code: &'p Code,
    /// The step after the one being run.
    next: usize,
    /// Where its registers start.
    base: usize,
}

struct Machine<'p> {
    program: &'p Program,
    instance: &'p mut Instance,
    frame: Frame<'p>,
    callers: Vec<Frame<'p>>,
    regs: Vec<u64>,
    transfer: Transfer,
    /// Steps until the next look at the clock. A loop pays for its length, and a call for its function's.
    fuel: isize,
}

fn frame_bytes(code: &Code) -> usize {
    size_of::<Frame<'_>>() + 8 * code.reg_count()
}

impl<'p> Machine<'p> {
    /// Runs until the outermost call returns, and leaves its results in `values`.
    fn run(&mut self, values: &mut [u64]) -> Result<(), Stop> {
        loop {
            if self.fuel < 0 {
                self.fuel = CLOCK_INTERVAL;
                self.instance.host.streams.check_deadline()?;
            }
            let (code, base) = (self.frame.code, self.frame.base);
            let (regs, memory) = (&mut self.regs[base..], &mut self.instance.memory);
            let Some(step) = run_to_call(&mut self.frame, regs, memory, &mut self.fuel)? else { continue };
            let call = &code.calls[step.result as usize];
            let callee = match call.target {
                Target::Direct(callee) => callee,
                Target::Indirect(signature) => {
                    self.program.indirect_callee(step.b.read(regs), signature).ok_or(TrapKind::BadCall)?
                }
                Target::Caller => {
                    self.instance.frame_budget += frame_bytes(code);
                    let Some(caller) = self.callers.pop() else {
                        values.iter_mut().zip(&call.args).for_each(|(place, value)| *place = value.read(regs));
                        return Ok(());
                    };
                    let results = &caller.code.calls[caller.code.steps[caller.next - 1].result as usize].results;
                    for (&result, value) in results.iter().zip(&call.args) {
                        self.regs[caller.base + result as usize] = value.read(&self.regs[base..]);
                    }
                    self.frame = caller;
                    continue;
                }
            };
            match Callee::from_id(self.program.module(), callee) {
                Callee::Function(id) => {
                    let inner = Frame { code: self.program.portable_code(id), next: 0, base: base + code.reg_count() };
                    self.open_frame(inner.code, inner.base)?;
                    let (outer_regs, inner_regs) = self.regs[base..].split_at_mut(code.reg_count());
                    inner_regs.iter_mut().zip(&call.args).for_each(|(param, arg)| *param = arg.read(outer_regs));
                    self.callers.push(std::mem::replace(&mut self.frame, inner));
                }
                host => {
                    self.transfer.iter_mut().zip(&call.args).for_each(|(place, arg)| *place = arg.read(regs));
                    self.instance.call_host(host, &mut self.transfer)?;
                    call.results.iter().zip(&self.transfer).for_each(|(&result, &value)| regs[result as usize] = value);
                    // There is no telling how long the host took.
                    self.instance.host.streams.check_deadline()?;
                }
            }
        }
    }

    /// Registers keep what an earlier call left in them, since none is read before it is written.
    #[inline]
    fn open_frame(&mut self, code: &Code, base: usize) -> Result<(), TrapKind> {
        let Some(budget) = self.instance.frame_budget.checked_sub(frame_bytes(code)) else {
            return Err(TrapKind::StackOverflow);
        };
        self.instance.frame_budget = budget;
        self.fuel -= code.steps.len() as isize;
        if self.regs.len() < base + code.reg_count() {
            self.regs.resize(base + code.reg_count(), 0);
        }
        self.regs[base + code.zero as usize] = 0;
        Ok(())
    }
}

/// Runs up to the next call or return, and gives that step. `None` means that the fuel ran out first.
#[inline]
fn run_to_call<'p>(
    frame: &mut Frame<'p>,
    regs: &mut [u64],
    memory: &mut Memory,
    fuel: &mut isize,
) -> Result<Option<&'p Step>, TrapKind> {
    let (code, steps, mut next) = (frame.code, &frame.code.steps[..], frame.next);
    let outcome = loop {
        let step = &steps[next];
        next += 1;
        let (a, b) = (regs[step.a as usize], step.b.read(regs));
        let address = |regs: &[u64], shift: u8| {
            a.wrapping_add(regs[step.b.reg as usize] << shift).wrapping_add(step.b.constant) as u32
        };
        macro_rules! or_trap {
            ($outcome:expr) => {
                match $outcome {
                    Ok(value) => value,
                    Err(kind) => break Err(kind),
                }
            };
        }
        macro_rules! binary {
            ($op:expr, $ty:expr) => {
                match eval::binary($op, $ty, a, b) {
                    Some(value) => value,
                    None => break Err(TrapKind::DivisionByZero),
                }
            };
        }
        macro_rules! go_if {
            ($holds:expr, $target:expr) => {{
                if $holds {
                    let from = std::mem::replace(&mut next, $target as usize);
                    *fuel -= from.saturating_sub(next) as isize;
                    if *fuel < 0 {
                        break Ok(None);
                    }
                }
                continue;
            }};
        }
        macro_rules! dispatch {
            (
                binary: $($binary:ident $op:ident $op_type:ident),*;
                branch: $($branch:ident $cond:ident $cond_type:ident),*;
                access: $($load:ident $store:ident $bytes:literal),*;
            ) => {
                match step.kind {
                    $(Kind::$binary => binary!(Op::$op, Type::$op_type),)*
                    $(Kind::$branch => go_if!(eval::compare(Cond::$cond, Type::$cond_type, a, b), step.result),)*
                    $(Kind::$load { shift } => or_trap!(memory.load(address(regs, shift), $bytes)),)*
                    $(Kind::$store { shift } => {
                        or_trap!(memory.store(address(regs, shift), $bytes, regs[step.result as usize]));
                        continue;
                    })*
                    Kind::Binary(op, ty) => binary!(op, ty),
                    Kind::Unary { op, to, from } => eval::unary(op, to, from, b),
                    Kind::Branch(cond, ty) => go_if!(eval::compare(cond, ty, a, b), step.result),
                    Kind::LoadSigned { shift, ty, to } => {
                        ty.signed(or_trap!(memory.load(address(regs, shift), ty.bytes()))) as u64 & to.mask()
                    }
                    Kind::Copy => b,
                    Kind::Compare(cond, ty) => eval::compare(cond, ty, a, b).into(),
                    Kind::Choose => if regs[code.flag() as usize] != 0 { a } else { b },
                    Kind::Jump => go_if!(true, step.result),
                    Kind::Switch => {
                        let table = &code.tables[step.result as usize];
                        go_if!(true, table[b.min(table.len() as u64 - 1) as usize])
                    }
                    Kind::Call | Kind::Return => break Ok(Some(step)),
                }
            };
        }
        regs[step.result as usize] = with_common_kinds!(dispatch);
    };
    frame.next = next;
    outcome
}
