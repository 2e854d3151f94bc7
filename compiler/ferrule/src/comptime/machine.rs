//! A plain interpreter of bytecode, over the module being built and the run-time files that it calls.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use riftvm_bytecode::{Block, DataId, Detail, FuncId, Function, Inst, Loc, Module, Op, Operand, Service, eval};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Fault;
use super::memory::Memory;

pub const MOST_STEPS: u64 = 100_000_000;

/// Copying or clearing this many bytes counts as a step.
const BYTES_PER_STEP: u64 = 128;

/// The module being built is `None`, and the others are numbered as they are linked.
type Unit = Option<usize>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Callee {
    unit: Unit,
    pub id: FuncId,
}

impl Callee {
    pub fn is_own(self) -> bool {
        self.unit.is_none()
    }
}

pub enum Pause {
    /// A call of a function that has no body yet. It is made again when the machine goes on.
    Undefined(Callee, String),
    Fault(Fault),
}

impl From<Fault> for Pause {
    fn from(fault: Fault) -> Pause {
        Pause::Fault(fault)
    }
}

#[derive(Clone, Copy)]
struct Frame {
    callee: Callee,
    block: Block,
    index: usize,
    /// Where its registers start among the machine's words. The addresses of its slots come before.
    registers: usize,
    /// The depth of the stack, with its slots.
    depth: u64,
}

type Words = SmallVec<[u64; 8]>;

#[derive(Default)]
pub struct Machine {
    pub memory: Memory,
    frames: Vec<Frame>,
    words: Vec<u64>,
    steps: u64,
    linked: Vec<Rc<Module>>,
    imports: FxHashMap<Callee, Callee>,
    addresses: FxHashMap<(Unit, DataId), u64>,
    /// A function value is its place here, counted from 1.
    values: Vec<Callee>,
    value_numbers: FxHashMap<Callee, u64>,
}

impl Machine {
    pub fn start(&mut self, own: &Module, id: FuncId, argument: u64) -> Result<(), Fault> {
        self.enter(Callee { unit: None, id }, &own.functions[id], &[argument])
    }

    /// Resolves an import to the function `name` of `module`.
    pub fn link(&mut self, import: Callee, name: &str, module: Rc<Module>) {
        let id = module.function_named(name).expect("the file defines the function");
        let unit = self.linked.iter().position(|other| Rc::ptr_eq(other, &module)).unwrap_or_else(|| {
            self.linked.push(module);
            self.linked.len() - 1
        });
        self.imports.insert(import, Callee { unit: Some(unit), id });
    }

    pub fn function(&self, value: u64) -> Option<Callee> {
        self.values.get((value as usize).checked_sub(1)?).copied()
    }

    /// Where each call in the module being built stands, innermost first.
    pub fn backtrace(&self, own: &Module) -> Vec<Loc> {
        let frames = self.frames.iter().rev().filter(|frame| frame.callee.is_own());
        frames.map(|frame| own.functions[frame.callee.id].blocks[frame.block].insts[frame.index].loc).collect()
    }

    /// Runs until the first call returns.
    pub fn run(&mut self, own: &Module) -> Result<(), Pause> {
        let linked = self.linked.clone();
        let module_of = |unit: Unit| unit.map_or(own, |unit| &linked[unit]);
        let function_of = |callee: Callee| &module_of(callee.unit).functions[callee.id];
        while let Some(&(mut frame)) = self.frames.last() {
            let (module, function) = (module_of(frame.callee.unit), function_of(frame.callee));
            let reached = self.run_to_call(module, function, &mut frame);
            *self.frames.last_mut().expect("it was just read") = frame;
            let (inst, args) = reached?;
            let (callee, args) = match inst.detail {
                Detail::Callee(id) => (Callee { id, ..frame.callee }, &args[..]),
                Detail::Signature(signature) => {
                    let fits = |callee: &Callee| function_of(*callee).signature == module.signatures[signature];
                    (self.function(args[0]).filter(fits).ok_or(Fault::from("invalid function value"))?, &args[1..])
                }
                _ => {
                    self.leave(function, frame);
                    if let Some(caller) = self.frames.last_mut() {
                        let call = &function_of(caller.callee).blocks[caller.block].insts[caller.index];
                        call.results
                            .iter()
                            .zip(args)
                            .for_each(|(reg, result)| self.words[caller.registers + reg.index()] = result);
                        caller.index += 1;
                    }
                    continue;
                }
            };
            let callee = self.imports.get(&callee).copied().unwrap_or(callee);
            if function_of(callee).is_import() {
                return Err(Pause::Undefined(callee, function_of(callee).name.clone()));
            }
            self.enter(callee, function_of(callee), args)?;
        }
        Ok(())
    }

    fn enter(&mut self, callee: Callee, function: &Function, args: &[u64]) -> Result<(), Fault> {
        let mut depth = self.frames.last().map_or(0, |caller| caller.depth);
        for slot in function.slots.values().rev() {
            self.words.push(self.memory.push(&mut depth, slot.size)?);
        }
        let registers = self.words.len();
        self.words.extend_from_slice(args);
        self.words.resize(registers + function.regs.len(), 0);
        self.frames.push(Frame { callee, block: Block::ENTRY, index: 0, registers, depth });
        self.steps += (size_of::<u64>() * function.regs.len()) as u64 / BYTES_PER_STEP + function.slots.len() as u64;
        self.memory.overhead = size_of_val(&self.words[..]) + size_of_val(&self.frames[..]);
        self.memory.check_room(0)
    }

    fn leave(&mut self, function: &Function, frame: Frame) {
        self.words.truncate(frame.registers - function.slots.len());
        self.frames.pop();
    }

    /// Runs up to the next call or return, and gives that with its operands.
    fn run_to_call<'m>(
        &mut self,
        module: &Module,
        function: &'m Function,
        frame: &mut Frame,
    ) -> Result<(&'m Inst, Words), Fault> {
        let mut args = Words::new();
        loop {
            let block = &function.blocks[frame.block];
            let inst = &block.insts[frame.index];
            self.steps += 1;
            if self.steps > MOST_STEPS {
                return Err(Fault::OutOfSteps);
            }
            if inst.op == Op::Jump {
                (frame.block, frame.index) = (block.targets[0], 0);
                continue;
            }
            args.clear();
            for &arg in &inst.args {
                args.push(match arg {
                    Operand::Reg(reg) => self.words[frame.registers + reg.index()],
                    Operand::Slot(slot, offset) => {
                        self.words[frame.registers - 1 - slot.index()].wrapping_add_signed(offset.into())
                    }
                    other => self.constant(other, module, frame.callee.unit)?,
                });
            }
            let target = match (inst.op, inst.detail) {
                (Op::Call | Op::CallIndirect | Op::Ret, _) => return Ok((inst, args)),
                (Op::Br, Detail::Cond(cond)) => usize::from(!eval::compare(cond, inst.ty, args[0], args[1])),
                (Op::Switch, _) => (args[0] & inst.ty.mask()).min(block.targets.len() as u64 - 1) as usize,
                (_, Detail::Message(message)) => return Err(module.messages[message].as_str().into()),
                _ => {
                    let result = self.execute(inst, &args)?;
                    if let Some(&reg) = inst.results.first() {
                        self.words[frame.registers + reg.index()] = result & function.regs[reg].mask();
                    }
                    frame.index += 1;
                    continue;
                }
            };
            (frame.block, frame.index) = (block.targets[target], 0);
        }
    }

    fn execute(&mut self, inst: &Inst, args: &[u64]) -> Result<u64, Fault> {
        match (inst.op, inst.detail) {
            (op, Detail::Access(access)) => {
                let address = args[0].wrapping_add(args[1] << access.shift).wrapping_add_signed(access.offset.into());
                if op != Op::Store {
                    let bits = self.memory.load(address, inst.ty.bytes())?;
                    return Ok(if op == Op::LoadS { inst.ty.signed(bits) as u64 } else { bits });
                }
                self.memory.store(address, inst.ty.bytes(), args[2])?;
            }
            (Op::MemCopy, _) => {
                let bytes = self.memory.bytes(args[1], args[2])?.to_vec();
                self.memory.bytes_mut(args[0], args[2])?.copy_from_slice(&bytes);
                self.steps += args[2] / BYTES_PER_STEP;
            }
            (Op::MemFill, _) => {
                self.memory.bytes_mut(args[0], args[2])?.fill(args[1] as u8);
                self.steps += args[2] / BYTES_PER_STEP;
            }
            (_, Detail::Service(Service::Alloc)) => {
                return self.memory.allocate(args[0]).inspect(|_| self.steps += args[0] / BYTES_PER_STEP);
            }
            (_, Detail::Service(Service::Free)) => self.memory.free(args[0]),
            (_, Detail::Service(Service::Panic)) => {
                return Err((&*String::from_utf8_lossy(self.memory.bytes(args[0], args[1])?)).into());
            }
            (_, Detail::Service(service)) => return Err(Fault::Trap(format!("`{service}` needs a running program"))),
            _ => return eval::pure(inst, args).ok_or_else(|| "division by zero".into()),
        }
        Ok(0)
    }

    /// Data is put in memory when it is first named.
    fn constant(&mut self, operand: Operand, module: &Module, unit: Unit) -> Result<u64, Fault> {
        match operand {
            Operand::Data(id, offset) => {
                if let Some(address) = self.addresses.get(&(unit, id)) {
                    return Ok(address.wrapping_add_signed(offset.into()));
                }
                let data = &module.data[id];
                let address = self.memory.allocate(data.size.into())?;
                self.addresses.insert((unit, id), address);
                self.memory.bytes_mut(address, data.bytes.len() as u64)?.copy_from_slice(&data.bytes);
                for reloc in &data.relocs {
                    let target = self.constant(reloc.target, module, unit)?;
                    self.memory.store(address + u64::from(reloc.offset), reloc.ty.bytes(), target)?;
                }
                Ok(address.wrapping_add_signed(offset.into()))
            }
            Operand::Func(id) => Ok(*self.value_numbers.entry(Callee { unit, id }).or_insert_with(|| {
                self.values.push(Callee { unit, id });
                self.values.len() as u64
            })),
            other => Ok(other.imm().expect("registers and slots belong to a frame")),
        }
    }
}
