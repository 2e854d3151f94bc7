//! Lets a loop that only fills or copies consecutive memory use `mem_fill` or `mem_copy` when it is long.
//!
//! That hands an object's address on, which ends what [`crate::effects`] knew of it, so this pass comes last.

use riftvm_bytecode::{BlockData, Cond, Detail, Inst, Module, Op, Operand, Reg, Space, Type};
use riftvm_ir::Ssa;

use crate::counted::Counted;
use crate::dead_code::is_harmless;
use crate::hoist::loops_with_preheaders;

/// Below this the loop itself is quicker than a call.
const FEWEST_PASSES: u64 = 24;
const LONGEST_BODY: usize = 12;

/// The store, and the load whose value it writes unless it is a fill.
fn accesses<'a>(ssa: &'a Ssa, counted: &Counted) -> Option<(&'a Inst, Option<&'a Inst>)> {
    let insts = &ssa.code.blocks[counted.header].insts;
    if !counted.is_simple() || counted.step != 1 || ssa.phis[counted.header].len() != 1 || insts.len() > LONGEST_BODY {
        return None;
    }
    // How much each register grows from one pass to the next; `None` if that is not constant.
    let mut strides: Vec<(Reg, Option<u64>)> = vec![(counted.counter, Some(1))];
    let stride = |strides: &[(Reg, Option<u64>)], operand: Operand| {
        strides.iter().find(|(reg, _)| operand == (*reg).into()).map_or(Some(0), |&(_, stride)| stride)
    };
    for inst in insts.iter().filter(|inst| !inst.results.is_empty()) {
        let of = |index: usize| {
            stride(&strides, inst.args[index]).filter(|_| inst.input_type().bits() >= 32 && inst.ty.bits() >= 32)
        };
        let grows = match (inst.op, inst.args.get(1).and_then(|arg| arg.imm())) {
            (Op::Add, _) => of(0).zip(of(1)).map(|(a, b)| a.wrapping_add(b)),
            (Op::Shl, Some(count @ ..8)) => of(0).map(|a| a << count),
            // Addresses have 32 bits, and these keep them.
            (Op::Zext | Op::Sext | Op::Trunc, _) => of(0),
            _ => None,
        };
        strides.push((inst.result(), grows));
    }
    let is_consecutive = |inst: &Inst| {
        let is_plain = inst.access().is_some_and(|access| !access.volatile && access.space == Space::Data);
        is_plain
            && stride(&strides, inst.args[0])
                .zip(stride(&strides, inst.args[1]))
                .is_some_and(|(a, b)| a.wrapping_add(b) == u64::from(inst.ty.bytes()))
    };
    match insts[..insts.len() - 1].iter().filter(|inst| !is_harmless(inst)).collect::<Vec<_>>()[..] {
        [store] if store.op == Op::Store && is_consecutive(store) => {
            let is_repeated_byte = |bits: u64| u64::from_le_bytes([bits as u8; 8]) & store.ty.mask() == bits;
            let value = store.args[2];
            (value.imm().is_some_and(is_repeated_byte) || (store.ty == Type::I8 && stride(&strides, value) == Some(0)))
                .then_some((store, None))
        }
        [load, store] if (load.op, store.op) == (Op::Load, Op::Store) && store.args[2] == load.result().into() => {
            (is_consecutive(load) && is_consecutive(store)).then_some((store, Some(load)))
        }
        _ => None,
    }
}

pub fn is_bulk(ssa: &Ssa, counted: &Counted) -> bool {
    accesses(ssa, counted).is_some()
}

pub fn recognise(module: &Module, ssa: &mut Ssa) -> bool {
    let (cfg, loops) = loops_with_preheaders(ssa);
    let small = loops
        .all
        .iter()
        .filter(|(_, found)| found.own_blocks.len() == 1 && ssa.code.blocks[found.header].insts.len() <= LONGEST_BODY);
    let is_long = |counted: &Counted| counted.passes(FEWEST_PASSES as usize).is_none();
    let chosen: Vec<Counted> = small
        .filter_map(|(id, _)| Counted::find(ssa, &cfg, &loops, id))
        .filter(|counted| is_long(counted) && is_bulk(ssa, counted))
        .collect();
    chosen.iter().for_each(|counted| shortcut(ssa, counted));
    if !chosen.is_empty() {
        ssa.repair(module);
    }
    !chosen.is_empty()
}

/// All passes but the last are done at once. The loop does that one, and so leaves its values as ever.
fn shortcut(ssa: &mut Ssa, counted: &Counted) {
    let &Counted { preheader, header, counter, ty, start, cond, bound, .. } = counted;
    let (store, load) =
        accesses(ssa, counted).map(|(store, load)| (store.clone(), load.cloned())).expect("it was recognised");
    let mut check = vec![Inst::copy(ty, counter, start)];
    let is_address_work =
        |inst: &&Inst| is_harmless(inst) && matches!(inst.op, Op::Add | Op::Shl | Op::Zext | Op::Sext | Op::Trunc);
    check.extend(ssa.code.blocks[header].insts.iter().filter(is_address_work).cloned());
    let mut emit = |op: Op, ty: Type, a: Operand, b: Operand| {
        let result = ssa.code.regs.push(Type::I64);
        check.push(Inst::binary(op, ty, result, a, b));
        Operand::Reg(result)
    };
    let mut address = |inst: &Inst| {
        let sum = emit(Op::Add, Type::I64, inst.args[0], inst.args[1]);
        emit(Op::Add, Type::I64, sum, Operand::Imm(inst.access().map_or(0, |access| access.offset as u64)))
    };
    let (to, from) = (address(&store), load.as_ref().map(&mut address));
    let last = emit(Op::Sub, ty, bound, Operand::Imm(1));
    let passes = emit(Op::Sub, ty, last, start);
    let length = emit(Op::Mul, Type::I64, passes, Operand::Imm(store.ty.bytes().into()));
    let excess = emit(Op::Sub, Type::I64, passes, Operand::Imm(FEWEST_PASSES));
    // Copying upwards a piece at a time differs from `mem_copy` just if the target starts within the source.
    let distance = from.map(|from| emit(Op::Sub, Type::I32, to, from));
    let value = store.args[2].imm().map_or(store.args[2], |bits| Operand::Imm(bits & 0xFF));

    let tests =
        [Inst::branch(cond, ty, start, bound), Inst::branch(Cond::LtU, Type::I64, excess, Operand::Imm(1 << 28))];
    let tests = tests.into_iter().chain(distance.map(|distance| Inst::branch(Cond::GeU, Type::I64, distance, length)));
    let bulk = Inst::new(
        if from.is_some() { Op::MemCopy } else { Op::MemFill },
        Type::I64,
        Detail::None,
        &[],
        &[to, from.unwrap_or(value), length],
    );
    let mut block = ssa.split_edge(preheader, header);
    ssa.phis[header][0].inputs.retain(|(from, _)| *from != block);
    for test in tests {
        let next = ssa.code.blocks.push(BlockData::default());
        ssa.code.blocks[block] = BlockData {
            insts: check.drain(..).chain([test]).map(|inst| inst.at(store.loc)).collect(),
            targets: [next, header][..].into(),
        };
        ssa.phis[header][0].inputs.push((block, start));
        block = next;
    }
    ssa.code.blocks[block] =
        BlockData { insts: vec![bulk.at(store.loc), Inst::jump().at(store.loc)], targets: [header][..].into() };
    ssa.phis[header][0].inputs.push((block, last));
}
