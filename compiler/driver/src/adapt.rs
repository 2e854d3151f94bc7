//! Lets a program declare a C function in its own way. C's linker compares no types, so programs
//! say `int` where the library has a 64-bit word, ignore results, and give `printf` fixed arguments.

use riftvm_bytecode::{
    Access, BlockData, Detail, FuncId, Function, FunctionFlags, Inst, Module, Op, Operand, Slot, Type,
};

/// Ends the name of an import whose callers pack their variadic arguments themselves.
const PACKED: &str = "...";

/// The library's variadic functions, and how many fixed parameters each has.
const VARIADIC: [(&str, usize); 4] = [("printf", 1), ("dprintf", 2), ("sprintf", 2), ("snprintf", 3)];

pub fn plain_name(import: &str) -> &str {
    import.strip_suffix(PACKED).unwrap_or(import)
}

fn fixed_params(import: &Function) -> Option<usize> {
    VARIADIC.iter().find(|(name, _)| *name == import.name).map(|&(_, fixed)| fixed)
}

/// Whether the import declares a variadic function with fixed parameters only.
pub fn needs_packing(import: &Function) -> bool {
    fixed_params(import).is_some()
}

/// Gives `import` a body that calls `definition`. `None` if their signatures are too far apart.
pub fn forward(module: &mut Module, import: FuncId, definition: FuncId) -> Option<()> {
    let target = module.functions[definition].signature.clone();
    let mut thunk = module.functions[import].clone();
    let mut insts = Vec::new();

    let mut args: Vec<(Operand, Type)> = Vec::new();
    for param in thunk.params() {
        let from = thunk.regs[param];
        let is_extra = fixed_params(&thunk).is_some_and(|fixed| args.len() >= fixed);
        let to = if from.is_int() {
            Type::I64
        } else if is_extra {
            Type::F64
        } else {
            from
        };
        args.push((resize(&mut thunk, &mut insts, param.into(), from, to)?, to));
    }
    if let Some(fixed) = fixed_params(&thunk) {
        let extras: Vec<_> = args.drain(fixed.min(args.len())..).collect();
        let packed = Operand::Slot(thunk.slots.push(Slot { size: 8 * extras.len() as u32, align: 8 }), 0);
        insts.extend(
            extras.iter().zip(0..).map(|(&(value, ty), index)| Inst::store(ty, packed, Access::at(8 * index), value)),
        );
        args.push((packed, Type::I64));
    }
    // C lets a caller leave out `open`'s mode.
    match (&*thunk.name, &mut args[..]) {
        ("open", [_, _]) => args.push((Operand::ZERO, Type::I64)),
        ("open...", [_, _, (packed, _)]) => {
            let mode = thunk.regs.push(Type::I64);
            insts.push(Inst::load(Type::I64, mode, std::mem::replace(packed, mode.into()), Access::PLAIN));
        }
        _ => {}
    }
    if args.len() != target.params.len() {
        return None;
    }

    let results: Vec<_> = target.results.iter().map(|&ty| thunk.regs.push(ty)).collect();
    let args =
        args.iter().zip(&target.params).map(|(&(value, from), &to)| resize(&mut thunk, &mut insts, value, from, to));
    let args: Vec<Operand> = args.collect::<Option<_>>()?;
    insts.push(Inst::untyped(Op::Call, Detail::Callee(definition), &results, &args));
    let returned = match (&thunk.signature.results[..], &results[..]) {
        ([], _) => vec![],
        (&[wanted], []) if wanted.is_int() => vec![Operand::ZERO],
        (&[wanted], &[result]) => vec![resize(&mut thunk, &mut insts, result.into(), target.results[0], wanted)?],
        _ => return None,
    };
    insts.push(Inst::untyped(Op::Ret, Detail::None, &[], &returned));
    thunk.blocks.push(BlockData { insts, targets: Default::default() });
    thunk.flags |= FunctionFlags::INLINE;
    module.functions[import] = thunk;
    Some(())
}

/// Converts as C would, taking a byte for unsigned and any other integer for signed.
fn resize(thunk: &mut Function, insts: &mut Vec<Inst>, value: Operand, from: Type, to: Type) -> Option<Operand> {
    let op = match (from, to) {
        _ if from == to => return Some(value),
        (Type::F32, Type::F64) => Op::FConvert,
        _ if from.is_float() || to.is_float() => return None,
        _ if from.holds(to) => Op::Trunc,
        (Type::I8, _) => Op::Zext,
        _ => Op::Sext,
    };
    let result = thunk.regs.push(to);
    insts.push(Inst::convert(op, to, from, result, value));
    Some(result.into())
}
