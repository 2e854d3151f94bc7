//! Runs a module just as it is written, sharing nothing with the engines but `eval`.

use riftvm_bytecode::{Block, Detail, FuncId, Module, Op, Operand, Service, eval};

use crate::Outcome;

/// Each object gets its own range of this size, so that leaving one is noticed.
const SPACING: u64 = 1 << 16;
const MOST_STEPS: u32 = 400_000;

enum Failure {
    Trap(String),
    /// The program is not one that the engines must agree on.
    Invalid,
}

struct Machine<'a> {
    module: &'a Module,
    /// `None` is a byte that was never written.
    objects: Vec<Vec<Option<u8>>>,
    output: Vec<u8>,
    steps: u32,
}

/// `None` if the program is not valid, or runs too long.
pub fn run(module: &Module) -> Option<Outcome> {
    let contents = |data: &riftvm_bytecode::Data| {
        (0..data.size as usize).map(|at| Some(data.bytes.get(at).copied().unwrap_or(0))).collect()
    };
    let mut machine =
        Machine { module, objects: module.data.values().map(contents).collect(), output: Vec::new(), steps: 0 };
    let status = match machine.call(module.entry?, &[], 0) {
        Ok(results) => Ok(*results.first()? as u8),
        Err(Failure::Trap(cause)) => Err(cause),
        Err(Failure::Invalid) => return None,
    };
    Some(Outcome { output: machine.output, status })
}

impl Machine<'_> {
    fn add_object(&mut self, bytes: Vec<Option<u8>>) -> u64 {
        self.objects.push(bytes);
        self.objects.len() as u64 * SPACING
    }

    fn bytes(&mut self, address: u64, length: u64) -> Result<&mut [Option<u8>], Failure> {
        let object = self.objects.get_mut(((address / SPACING) as usize).wrapping_sub(1));
        object
            .and_then(|object| object.get_mut((address % SPACING) as usize..)?.get_mut(..length as usize))
            .ok_or(Failure::Invalid)
    }

    fn call(&mut self, id: FuncId, args: &[u64], depth: u32) -> Result<Vec<u64>, Failure> {
        let function = &self.module.functions[id];
        let slots: Vec<u64> =
            function.slots.values().map(|slot| self.add_object(vec![None; slot.size as usize])).collect();
        let mut regs = args.to_vec();
        regs.resize(function.regs.len(), 0);
        let mut block = &function.blocks[Block::ENTRY];
        loop {
            for inst in &block.insts {
                self.steps += 1;
                if self.steps > MOST_STEPS || depth > 100 {
                    return Err(Failure::Invalid);
                }
                let value = |operand: &Operand| match *operand {
                    Operand::Reg(reg) => regs[reg.as_u32() as usize],
                    Operand::Imm(bits) => bits,
                    Operand::Data(data, offset) => {
                        (u64::from(data.as_u32() + 1) * SPACING).wrapping_add_signed(offset.into())
                    }
                    Operand::Slot(slot, offset) => slots[slot.as_u32() as usize].wrapping_add_signed(offset.into()),
                    Operand::Func(function) => u64::from(function.as_u32()) + 1,
                };
                let args: Vec<u64> = inst.args.iter().map(value).collect();
                let mut go = |target: usize| {
                    block = &function.blocks[block.targets[target.min(block.targets.len() - 1)]];
                    Vec::new()
                };
                let results = match (inst.op, inst.detail) {
                    (Op::Ret, _) => return Ok(args),
                    (Op::Jump, _) => go(0),
                    (Op::Br, Detail::Cond(cond)) => go(usize::from(!eval::compare(cond, inst.ty, args[0], args[1]))),
                    (Op::Switch, _) => go((args[0] & inst.ty.mask()) as usize),
                    (op, _) if op.is_pure() => {
                        vec![eval::pure(inst, &args).ok_or_else(|| Failure::Trap("division by zero".into()))?]
                    }
                    (op, Detail::Access(access)) => {
                        let address =
                            args[0].wrapping_add(args[1] << access.shift).wrapping_add_signed(access.offset.into());
                        let bytes = self.bytes(address, inst.ty.bytes().into())?;
                        if op == Op::Store {
                            bytes.iter_mut().zip(args[2].to_le_bytes()).for_each(|(place, byte)| *place = Some(byte));
                            continue;
                        }
                        let bits = bytes
                            .iter()
                            .rev()
                            .try_fold(0, |bits, byte| Some(bits << 8 | u64::from((*byte)?)))
                            .ok_or(Failure::Invalid)?;
                        vec![if op == Op::LoadS {
                            inst.ty.signed(bits) as u64 & function.regs[inst.result()].mask()
                        } else {
                            bits
                        }]
                    }
                    (Op::MemCopy | Op::MemFill, _) => {
                        let source = if inst.op == Op::MemCopy {
                            self.bytes(args[1], args[2])?.to_vec()
                        } else {
                            vec![Some(args[1] as u8); args[2] as usize]
                        };
                        self.bytes(args[0], args[2])?.copy_from_slice(&source);
                        continue;
                    }
                    (_, Detail::Message(message)) => return Err(Failure::Trap(self.module.messages[message].clone())),
                    (_, Detail::Callee(callee)) => self.call(callee, &args, depth + 1)?,
                    (_, Detail::Signature(_)) if args[0] != 0 => {
                        self.call(FuncId::from_u32(args[0] as u32 - 1), &args[1..], depth + 1)?
                    }
                    (_, Detail::Service(Service::Alloc)) => vec![self.add_object(vec![Some(0); args[0] as usize])],
                    (_, Detail::Service(Service::Free)) => continue,
                    (_, Detail::Service(Service::PutByte)) => {
                        self.output.push(args[0] as u8);
                        continue;
                    }
                    _ => return Err(Failure::Invalid),
                };
                inst.results.iter().zip(results).for_each(|(reg, result)| regs[reg.as_u32() as usize] = result);
            }
        }
    }
}
