//! Replaces what the chip has no instruction for with calls of the run-time routines: floats,
//! services, EEPROM, copies and fills. Floats become integers of the same size.

use riftvm_bytecode::chip::Uart;
use riftvm_bytecode::{
    Access, Block, Cond, Data, DataId, Detail, Form, FuncId, Inst, Module, Op, Operand, Reloc, Service, Signature,
    Space, Type,
};
use riftvm_opt::Program;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pointers::Pointers;
use super::rewrite::{Rewriter, rewrite};
use super::runtime::{self, Divider};
use crate::calls::Calls;
use crate::{Error, Options};

struct Lowerer<'a> {
    module: &'a Module,
    routines: &'a FxHashMap<String, FuncId>,
    pointers: &'a Pointers,
    id: FuncId,
    /// A program's name, which is empty, and no arguments.
    arguments: DataId,
}

pub fn lower(program: &mut Program, calls: &Calls, pointers: &Pointers, options: &Options) -> Result<(), Error> {
    // A program that was written for a chip looks after its own stack.
    let checked: Vec<FuncId> = calls.recursive().filter(|_| program.module.chip.is_none()).collect();
    let routines = runtime::link(program, options, calls.recursive().next().is_none());
    let arguments = program.module.data.next_key();
    let name = Reloc { offset: 0, ty: Type::I16, target: Operand::Data(arguments, 8) };
    program.module.data.push(Data { relocs: vec![name], ..Data::zeroed("__arguments", 16, 1) });

    let module = &mut program.module;
    let as_ints = |signature: &mut Signature| {
        signature.params.iter_mut().chain(&mut signature.results).for_each(|ty| *ty = ty.as_int())
    };
    module.signatures.values_mut().for_each(as_ints);
    let bodies = program.bodies.values_mut().flatten().map(|ssa| &mut ssa.code);
    for function in module.functions.values_mut().chain(bodies) {
        as_ints(&mut function.signature);
        function.regs.values_mut().for_each(|ty| *ty = ty.as_int());
    }
    for (id, ssa) in program.bodies.iter_mut().filter_map(|(id, body)| Some((id, body.as_mut()?))) {
        let lowerer = Lowerer { module, routines: &routines, pointers, id, arguments };
        rewrite(ssa, |code, _, inst| lowerer.inst(code, inst));
    }

    let is_reached = |program: &Program, name: &str| Calls::new(program).top_down().any(|id| id == routines[name]);
    let check = if is_reached(program, "__alloc") { "__check_stack_and_heap" } else { "__check_stack" };
    checked.into_iter().for_each(|id| call_first(program, id, routines[check], &[]));
    let (sends, receives) =
        (is_reached(program, "__put_byte") && options.chip.uart().is_some(), is_reached(program, "__get_byte"));
    if let Some(entry) = program.module.entry.filter(|_| sends || receives) {
        Divider::new(options).check(options)?;
        let control = (u8::from(sends) * Uart::TRANSMITTER_ON) | (u8::from(receives) * Uart::RECEIVER_ON);
        call_first(program, entry, routines["__start_uart"], &[Operand::Imm(control.into())]);
    }
    let reached: FxHashSet<FuncId> = Calls::new(program).top_down().collect();
    program.bodies.iter_mut().filter(|(id, _)| !reached.contains(id)).for_each(|(_, body)| *body = None);
    Ok(())
}

fn call_first(program: &mut Program, id: FuncId, callee: FuncId, args: &[Operand]) {
    if let Some(ssa) = &mut program.bodies[id] {
        let call = Inst::untyped(Op::Call, Detail::Callee(callee), &[], args).at(ssa.code.loc);
        ssa.code.blocks[Block::ENTRY].insts.insert(0, call);
    }
}

/// The service that an instruction asks for, and its arguments. Linux's `read`, `write` and `exit` are services too.
pub fn as_service(inst: &Inst) -> Option<(Service, &[Operand])> {
    Some(match (inst.service()?, inst.args.first().and_then(|first| first.imm())) {
        (Service::Syscall, Some(0)) => (Service::Read, &inst.args[1..4]),
        (Service::Syscall, Some(1)) => (Service::Write, &inst.args[1..4]),
        (Service::Syscall, Some(60 | 231)) => (Service::Exit, &inst.args[1..2]),
        (service, _) => (service, &inst.args[..]),
    })
}

impl Lowerer<'_> {
    /// Gives the routine's result, or 0 if it has none.
    fn call(&self, code: &mut Rewriter<'_>, name: &str, args: &[Operand]) -> Operand {
        let callee = self.routines[name];
        let signature = &self.module.functions[callee].signature;
        let args: Vec<Operand> = args.iter().zip(&signature.params).map(|(&arg, &ty)| code.fit(arg, ty)).collect();
        let results: Vec<_> = signature.results.iter().map(|&ty| code.regs.push(ty)).collect();
        code.put(Inst::untyped(Op::Call, Detail::Callee(callee), &results, &args));
        results.first().map_or(Operand::ZERO, |&result| result.into())
    }

    fn inst(&self, code: &mut Rewriter<'_>, inst: &Inst) -> bool {
        let (ty, args) = (inst.ty, &inst.args[..]);
        let value = match (inst.op, inst.detail) {
            (Op::Sys, _) => match self.service(code, inst) {
                Some(value) => value,
                None => return false,
            },
            (Op::MemCopy | Op::MemFill, _) => self.bulk(code, inst),
            (_, Detail::Access(access)) if access.space == Space::Eeprom => self.eeprom(code, inst, access),
            (Op::Load | Op::Store, _) if ty.is_float() => {
                code.put(Inst { ty: ty.as_int(), ..inst.clone() });
                return true;
            }
            (_, Detail::Cond(cond)) if cond.is_float() => {
                let mut integer = Inst { ty: Type::I8, ..inst.clone() };
                let (name, a, b) = match cond {
                    Cond::FGt | Cond::FGe => (cond.swapped(), args[1], args[0]),
                    Cond::FNe => (Cond::FEq, args[0], args[1]),
                    _ => (cond, args[0], args[1]),
                };
                (integer.args[0], integer.args[1]) =
                    (self.call(code, &format!("__{name}_{ty}"), &[a, b]), Operand::ZERO);
                integer.detail = Detail::Cond(if cond == Cond::FNe { Cond::Eq } else { Cond::Ne });
                code.put(integer);
                return true;
            }
            (Op::Bitcast, _) => args[0],
            (Op::FNeg, _) => code.with_constant(Op::Xor, ty.as_int(), args[0], ty.sign_bit()),
            (Op::FAbs, _) => code.with_constant(Op::And, ty.as_int(), args[0], !ty.sign_bit()),
            (Op::MulHighU | Op::MulHighS, _) if ty != Type::I64 => {
                let widen = if inst.op == Op::MulHighS { Op::Sext } else { Op::Zext };
                let [a, b] = [args[0], args[1]].map(|factor| code.resize(factor, ty, Type::I64, widen));
                let product = code.binary(Op::Mul, Type::I64, a, b);
                code.with_constant(Op::ShrU, Type::I64, product, ty.bits().into())
            }
            (op @ (Op::MulHighU | Op::MulHighS), _) => self.call(code, &format!("__{op}_{ty}"), args),
            (op, Detail::From(from)) if ty.is_float() || from.is_float() => self.convert(code, op, ty, from, args[0]),
            (op, _) if ty.is_float() && matches!(op.form(), Form::Unary(_) | Form::Binary(_)) => {
                self.call(code, &format!("__{op}_{ty}"), args)
            }
            _ => return false,
        };
        inst.results.iter().for_each(|&result| code.define(result, value));
        true
    }

    /// The routines know integers of 32 and 64 bits.
    fn convert(&self, code: &mut Rewriter<'_>, op: Op, to: Type, from: Type, value: Operand) -> Operand {
        let wide = |ty: Type| if ty.bytes() < 4 { Type::I32 } else { ty };
        let value = code.resize(
            value,
            from.as_int(),
            wide(from).as_int(),
            if op == Op::FloatFromS { Op::Sext } else { Op::Zext },
        );
        let result = self.call(code, &format!("__{op}_{}_{}", wide(to), wide(from)), &[value]);
        let mut clamp = |value: Operand, beyond: Cond, limit: u64| {
            let limit = Operand::Imm(limit & Type::I32.mask());
            code.select(beyond, Type::I32, [value, limit, limit, value])
        };
        match op {
            _ if wide(to) == to => result,
            Op::FloatToU => clamp(result, Cond::GtU, to.mask()),
            _ => {
                let capped = clamp(result, Cond::GtS, to.mask() >> 1);
                clamp(capped, Cond::LtS, !(to.mask() >> 1))
            }
        }
    }

    fn put_bytes(&self, code: &mut Rewriter<'_>, address: Operand, count: Operand) -> Operand {
        let name = if self.pointers.is_in_flash(self.id, address) { "__put_flash_bytes" } else { "__put_bytes" };
        self.call(code, name, &[address, count])
    }

    /// `None` leaves the service to selection.
    fn service(&self, code: &mut Rewriter<'_>, inst: &Inst) -> Option<Operand> {
        const BAD_DESCRIPTOR: Operand = Operand::Imm(-9i64 as u64);
        let (service, args) = as_service(inst)?;
        Some(match service {
            Service::PutByte => self.call(code, "__put_byte", args),
            Service::GetByte => self.call(code, "__get_byte", args),
            Service::Read => self.call(code, "__read", args),
            Service::Hold => self.put_bytes(code, args[0], args[1]),
            // Standard error goes nowhere.
            Service::Write => {
                if args[0].imm().is_none_or(|descriptor| descriptor == 1) {
                    let count = code.select(Cond::Eq, Type::I64, [args[0], Operand::Imm(1), args[2], Operand::ZERO]);
                    self.put_bytes(code, args[1], count);
                }
                let stream = code.with_constant(Op::Sub, Type::I64, args[0], 1);
                code.select(Cond::LtU, Type::I64, [stream, Operand::Imm(2), args[2], BAD_DESCRIPTOR])
            }
            Service::Flush | Service::Release | Service::Held => Operand::ZERO,
            Service::Alloc => self.call(code, "__allocate", args),
            Service::Free => self.call(code, "__free", args),
            Service::BlockSize => self.call(code, "__block_size", args),
            Service::Args => Operand::Data(self.arguments, 0),
            Service::Env => Operand::Data(self.arguments, 8),
            Service::Exit if inst.service() != Some(service) => {
                let status = code.fit(args[0], Type::I8);
                code.put(Inst::untyped(Op::Sys, Detail::Service(service), &[], &[status]));
                Operand::ZERO
            }
            _ => return None,
        })
    }

    fn bulk(&self, code: &mut Rewriter<'_>, inst: &Inst) -> Operand {
        let (to, from) = (inst.args[0], inst.args[1]);
        let space = if self.pointers.is_in_flash(self.id, from) { Space::Flash } else { Space::Data };
        let short = inst.args[2].imm().and_then(|length| Type::int_of_bytes(length.try_into().ok()?));
        let name = match (inst.op, short, from.imm()) {
            (Op::MemFill, Some(ty), Some(byte)) if ty.bytes() <= 4 => {
                let pattern = Operand::Imm(u64::from_le_bytes([byte as u8; 8]) & ty.mask());
                code.put(Inst::store(ty, to, Access::PLAIN, pattern));
                return Operand::ZERO;
            }
            (Op::MemCopy, Some(ty), _) if ty.bytes() <= 2 => {
                let value = code.value(ty, |value| Inst::load(ty, value, from, Access { space, ..Access::PLAIN }));
                code.put(Inst::store(ty, to, Access::PLAIN, value));
                return Operand::ZERO;
            }
            (Op::MemFill, ..) => "__fill",
            _ if space == Space::Flash => "__copy_from_flash",
            _ if are_apart(to, from) => "__copy_upward",
            _ => "__copy",
        };
        self.call(code, name, &inst.args)
    }

    fn eeprom(&self, code: &mut Rewriter<'_>, inst: &Inst, access: Access) -> Operand {
        let (ty, [base, index]) = (inst.ty.as_int(), [0, 1].map(|at| code.fit(inst.args[at], Type::I16)));
        let (start, mut value) = (code.binary(Op::Add, Type::I16, base, index), Operand::ZERO);
        for at in 0..u64::from(ty.bytes()) {
            let address = code.with_constant(Op::Add, Type::I16, start, at.wrapping_add_signed(access.offset.into()));
            if inst.op == Op::Store {
                let byte = code.with_constant(Op::ShrU, ty, inst.args[2], 8 * at);
                self.call(code, "__write_eeprom", &[address, byte]);
            } else {
                let byte = self.call(code, "__read_eeprom", &[address]);
                let byte = code.fit(byte, ty);
                let raised = code.with_constant(Op::Shl, ty, byte, 8 * at);
                value = code.binary(Op::Or, ty, value, raised);
            }
        }
        value
    }
}

/// Whether two addresses are in different objects.
fn are_apart(a: Operand, b: Operand) -> bool {
    match (a, b) {
        (Operand::Data(a, _), Operand::Data(b, _)) => a != b,
        (Operand::Slot(a, _), Operand::Slot(b, _)) => a != b,
        _ => a.is_symbol() && b.is_symbol(),
    }
}
