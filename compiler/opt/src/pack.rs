//! The last step before a host's bytecode, and the reverse of what SSA form spelled out: addresses
//! take in their arithmetic, and changes of width vanish into operands and results.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::flow::Loops;
use riftvm_bytecode::{Block, Detail, Form, Inst, Module, Op, Operand, Reg, Type};
use riftvm_ir::Ssa;

use crate::{dead_code, hoist, sink, tidy};

pub fn pack(module: &Module, ssa: &mut Ssa) {
    let (cfg, loops) = hoist::loops_with_preheaders(ssa);
    fuse_addresses(ssa, &loops, |header| cfg.dominator(header));
    dead_code::remove(ssa);
    fuse_results(ssa);
    fuse_operands(module, ssa);
    dead_code::remove(ssa);
    sink::sink(ssa, &cfg, &loops);
    tidy::tidy(ssa);
}

/// `operand << shift`
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Term {
    operand: Operand,
    shift: u8,
}

fn fuse_addresses(ssa: &mut Ssa, loops: &Loops, preheader: impl Fn(Block) -> Block) {
    let places = ssa.definitions();
    // Addresses have 32 bits, so only arithmetic that wraps no sooner can be part of one.
    let arithmetic = |ssa: &Ssa, operand: Operand, op: Op| {
        let (block, index) = places[operand.reg()?];
        let inst = &ssa.code.blocks[block].insts[index? as usize];
        (inst.op == op && inst.ty.bits() >= 32).then(|| (inst.args[0], inst.args[1], inst.ty))
    };
    let scaled = |ssa: &Ssa, Term { operand, shift }: Term| match arithmetic(ssa, operand, Op::Shl) {
        Some((inner, Operand::Imm(count @ 1..=3), _)) if shift + count as u8 <= 3 => {
            Term { operand: inner, shift: shift + count as u8 }
        }
        _ => Term { operand, shift },
    };
    let mut hoisted: Vec<(Block, Inst)> = Vec::new();
    let mut known_bases = rustc_hash::FxHashMap::default();
    for block in ssa.code.blocks.keys() {
        let inside = loops.innermost(block);
        let varies = |operand: Operand| {
            inside.is_none_or(|id| operand.reg().is_some_and(|reg| loops.contains(id, places[reg].0)))
        };
        for position in 0..ssa.code.blocks[block].insts.len() {
            let inst = &ssa.code.blocks[block].insts[position];
            let Some(mut access) = inst.access() else { continue };
            let (mut base, index, loc) = (inst.args[0], inst.args[1], inst.loc);
            let mut term = Term { operand: index, shift: 0 };
            if index == Operand::ZERO && base.reg().is_some() && varies(base) {
                (base, term.operand) = match arithmetic(ssa, base, Op::Add) {
                    Some((a, b, _)) if arithmetic(ssa, a, Op::Shl).is_some() && varies(a) || !varies(b) => (b, a),
                    Some((a, b, _)) => (a, b),
                    None => (base, index),
                };
            }
            term = scaled(ssa, term);
            // In `a[row + j]` the row is the same on every pass, so it joins the base before the loop.
            if let (Some(id), Some((a, b, ty))) = (inside, arithmetic(ssa, term.operand, Op::Add))
                && !varies(base)
                && varies(a) != varies(b)
                && base.reg().is_none_or(|reg| ssa.code.regs[reg] == ty)
            {
                // Neighbouring elements then share one base.
                if let Operand::Data(_, offset) | Operand::Slot(_, offset) = &mut base {
                    access.offset = access.offset.wrapping_add(std::mem::take(offset));
                }
                let (fixed, moving) = if varies(a) { (b, a) } else { (a, b) };
                base = *known_bases.entry((id, base, fixed, term.shift)).or_insert_with(|| {
                    let mut emit = |op: Op, a: Operand, b: Operand| {
                        let result = ssa.code.regs.push(ty);
                        hoisted.push((preheader(loops.all[id].header), Inst::binary(op, ty, result, a, b).at(loc)));
                        Operand::Reg(result)
                    };
                    let offset =
                        if term.shift == 0 { fixed } else { emit(Op::Shl, fixed, Operand::Imm(term.shift.into())) };
                    emit(Op::Add, offset, base)
                });
                term = scaled(ssa, Term { operand: moving, ..term });
            }
            access.shift = term.shift;
            let inst = &mut ssa.code.blocks[block].insts[position];
            (inst.args[0], inst.args[1], inst.detail) = (base, term.operand, Detail::Access(access));
        }
    }
    for (block, inst) in hoisted {
        let insts = &mut ssa.code.blocks[block].insts;
        insts.insert(insts.len() - 1, inst);
    }
}

/// Lets an instruction write the extended value itself, where that is all that is used.
fn fuse_results(ssa: &mut Ssa) {
    let (places, uses) = (ssa.definitions(), ssa.use_counts());
    let mut moved = SecondaryMap::<Reg, Option<(Block, Option<u32>)>>::new();
    for block in ssa.code.blocks.keys() {
        for position in 0..ssa.code.blocks[block].insts.len() {
            let inst = &ssa.code.blocks[block].insts[position];
            let is_mask = inst.op == Op::And && inst.ty == Type::I64 && inst.args[1] == Operand::Imm(Type::I32.mask());
            let Some(source) = inst.uses().next().filter(|_| is_mask || matches!(inst.op, Op::Zext | Op::Sext)) else {
                continue;
            };
            let (op, result) = (inst.op, inst.result());
            // `load_s` fills its register with the sign, so neither end may have taken in a `zext`.
            let is_as_written = moved[source].is_none() && moved[result].is_none();
            let (home, Some(index)) = moved[source].unwrap_or(places[source]) else { continue };
            let producer = &mut ssa.code.blocks[home].insts[index as usize];
            let is_narrowable = match producer.op {
                Op::Add | Op::Sub | Op::Mul | Op::And | Op::Or | Op::Xor => producer.ty == Type::I64,
                Op::Shl => producer.ty == Type::I64 && producer.args[1].imm().is_some_and(|count| count < 32),
                _ => false,
            };
            match op {
                _ if uses[source] != 1 || producer.results[..] != [source] => continue,
                Op::Sext if producer.op == Op::Load && is_as_written => producer.op = Op::LoadS,
                Op::Zext if !matches!(producer.op, Op::LoadS | Op::Select) => {}
                Op::And if is_narrowable => {
                    producer.ty = Type::I32;
                    producer
                        .args
                        .iter_mut()
                        .for_each(|arg| *arg = arg.imm().map_or(*arg, |bits| Operand::Imm(bits & Type::I32.mask())));
                }
                _ => continue,
            }
            // The two swap results, which leaves the conversion dead.
            producer.results[0] = result;
            moved[result] = Some((home, Some(index)));
            ssa.code.blocks[block].insts[position] = Inst::copy(ssa.code.regs[source], source, Operand::ZERO);
        }
    }
}

/// Lets an instruction read the value before its truncation or extension.
fn fuse_operands(module: &Module, ssa: &mut Ssa) {
    let mut sources = SecondaryMap::<Reg, Option<(Reg, Type)>>::new();
    for inst in ssa.code.insts().filter(|inst| matches!(inst.op, Op::Zext | Op::Trunc)) {
        // The bits that come through: those of the narrower type.
        sources[inst.result()] =
            inst.args[0].reg().map(|source| (source, if inst.op == Op::Zext { Type::I64 } else { inst.ty }));
    }
    let mut blocks = std::mem::take(&mut ssa.code.blocks);
    for inst in blocks.values_mut().flat_map(|block| &mut block.insts) {
        for index in 0..inst.args.len() {
            let is_passed = inst.op.is_call() || inst.op == Op::Ret || (inst.op.form() == Form::Select && index >= 2);
            while let Some((source, kept)) = inst.args[index].reg().and_then(|reg| sources[reg]) {
                let read = module.operand_type(&ssa.code, inst, index).unwrap_or(Type::I32);
                if kept != Type::I64 && (is_passed || !kept.holds(read)) {
                    break;
                }
                inst.args[index] = source.into();
            }
        }
    }
    ssa.code.blocks = blocks;
}
