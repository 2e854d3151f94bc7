//! The plain interpreter: safe Rust that checks every access, for any processor. It computes with
//! [`eval`], which also makes it the reference that the other engines are tested against.

use std::sync::Arc;

use cranelift_entity::EntityRef;
use riftvm_bytecode::{Block, BlockData, Detail, FuncId, Function, Inst, Op, Operand, eval};

use crate::callee::Callee;
use crate::instance::Transfer;
use crate::{Instance, Program, Stop, TrapKind};

/// Branches and calls between two looks at the clock.
const CLOCK_INTERVAL: u32 = 1 << 12;

pub fn call(instance: &mut Instance, function: FuncId, values: &mut [u64]) -> Result<(), Stop> {
    let program = Arc::clone(&instance.program);
    let mut machine =
        Machine { program: &program, instance, frames: Vec::new(), regs: Vec::new(), transfer: [0; _], until_clock: 0 };
    let count = values.len().min(machine.transfer.len());
    machine.transfer[..count].copy_from_slice(&values[..count]);
    let outcome = machine.enter(function).and_then(|()| machine.run());
    values[..count].copy_from_slice(&machine.transfer[..count]);
    let calls = machine.frames.iter().rev().map(|frame| (frame.id, frame.block.insts[frame.next.max(1) - 1].loc));
    outcome.map_err(|stop| stop.with_backtrace(program.module(), || calls))
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    id: FuncId,
    function: &'p Function,
    block: &'p BlockData,
    /// The instruction after the one being run.
    next: usize,
    /// Where its registers start.
    base: usize,
}

struct Machine<'p> {
    program: &'p Program,
    instance: &'p mut Instance,
    frames: Vec<Frame<'p>>,
    regs: Vec<u64>,
    transfer: Transfer,
    until_clock: u32,
}

fn frame_bytes(function: &Function) -> usize {
    size_of::<Frame<'_>>() + 8 * function.regs.len()
}

impl<'p> Machine<'p> {
    /// Runs until the outermost call returns.
    fn run(&mut self) -> Result<(), Stop> {
        while let Some(&(mut frame)) = self.frames.last() {
            let reached = self.run_to_call(&mut frame);
            *self.frames.last_mut().expect("it was just read") = frame;
            let inst = reached?;
            let regs = &self.regs[frame.base..];
            let mut args = inst.args.iter().map(|&arg| value(regs, arg));
            let callee = match inst.detail {
                Detail::Signature(signature) => {
                    let callee = args.next().and_then(|value| self.program.indirect_callee(value, signature));
                    Some(callee.ok_or(TrapKind::BadCall)?)
                }
                _ => inst.callee(),
            };
            self.transfer.iter_mut().zip(args).for_each(|(place, value)| *place = value);
            match callee {
                Some(callee) => self.enter(callee)?,
                None => {
                    self.frames.pop();
                    self.regs.truncate(frame.base);
                    self.instance.frame_budget += frame_bytes(frame.function);
                    self.take_results();
                }
            }
        }
        Ok(())
    }

    /// Starts a call whose arguments are in `transfer`. The host's functions finish at once.
    fn enter(&mut self, id: FuncId) -> Result<(), Stop> {
        self.watch_clock()?;
        let callee = Callee::from_id(self.program.module(), id);
        if callee != Callee::Function(id) {
            self.instance.call_host(callee, &mut self.transfer)?;
            self.take_results();
            return Ok(());
        }
        let (function, base) = (self.program.prepared(id), self.regs.len());
        self.instance.frame_budget =
            self.instance.frame_budget.checked_sub(frame_bytes(function)).ok_or(TrapKind::StackOverflow)?;
        self.regs.extend_from_slice(&self.transfer[..function.signature.params.len()]);
        self.regs.resize(base + function.regs.len(), 0);
        self.frames.push(Frame { id, function, block: &function.blocks[Block::ENTRY], next: 0, base });
        Ok(())
    }

    fn take_results(&mut self) {
        if let Some(caller) = self.frames.last() {
            for (reg, &result) in caller.block.insts[caller.next - 1].results.iter().zip(&self.transfer) {
                self.regs[caller.base + reg.index()] = result;
            }
        }
    }

    fn watch_clock(&mut self) -> Result<(), TrapKind> {
        self.until_clock = (self.until_clock + 1) % CLOCK_INTERVAL;
        if self.until_clock == 0 { self.instance.host.streams.check_deadline() } else { Ok(()) }
    }

    /// Runs up to the next call or return, and gives that instruction.
    fn run_to_call(&mut self, frame: &mut Frame<'p>) -> Result<&'p Inst, TrapKind> {
        loop {
            let inst = &frame.block.insts[frame.next];
            frame.next += 1;
            let regs = &self.regs[frame.base..];
            let arg = |index: usize| value(regs, inst.args[index]);
            let result = match (inst.op, inst.detail) {
                (Op::Call | Op::CallIndirect | Op::Ret, _) => return Ok(inst),
                (Op::Jump | Op::Br | Op::Switch, _) => {
                    let targets = &frame.block.targets;
                    let taken = match inst.cond() {
                        Some(cond) => usize::from(!eval::compare(cond, inst.ty, arg(0), arg(1))),
                        None if inst.op == Op::Jump => 0,
                        None => (arg(0) & inst.ty.mask()).min(targets.len() as u64 - 1) as usize,
                    };
                    self.watch_clock()?;
                    (frame.block, frame.next) = (&frame.function.blocks[targets[taken]], 0);
                    continue;
                }
                (op, Detail::Access(access)) => {
                    let address =
                        (arg(0).wrapping_add(arg(1) << access.shift) as u32).wrapping_add_signed(access.offset);
                    if op == Op::Store {
                        self.instance.memory.store(address, inst.ty.bytes(), arg(2))?;
                        continue;
                    }
                    let bits = self.instance.memory.load(address, inst.ty.bytes())?;
                    if op == Op::LoadS {
                        inst.ty.signed(bits) as u64 & frame.function.regs[inst.result()].mask()
                    } else {
                        bits
                    }
                }
                (Op::Cmp, Detail::Cond(cond)) => eval::compare(cond, inst.ty, arg(0), arg(1)).into(),
                (_, Detail::Cond(cond)) => arg(if eval::compare(cond, inst.ty, arg(0), arg(1)) { 2 } else { 3 }),
                (op, _) if inst.args.len() == 2 => {
                    eval::binary(op, inst.ty, arg(0), arg(1)).ok_or(TrapKind::DivisionByZero)?
                }
                (op, _) => eval::unary(op, inst.ty, inst.input_type(), arg(0)),
            };
            self.regs[frame.base + inst.result().index()] = result;
        }
    }
}

#[inline]
fn value(regs: &[u64], operand: Operand) -> u64 {
    match operand {
        Operand::Reg(reg) => regs[reg.index()],
        _ => operand.imm().expect("a prepared function has no symbols"),
    }
}
