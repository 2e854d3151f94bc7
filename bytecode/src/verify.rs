//! The verifier. Engines and back ends trust a module because it passed here, and for no other reason.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use crate::{Block, BlockData, Data, Detail, Form, Function, Inst, Loc, Module, Op, Operand, Signature, Space, Type};

/// The largest of each thing that a module may have.
pub mod limits {
    /// Parameters, and results, of one function.
    pub const ARGUMENTS: usize = 255;
    pub const REGISTERS: usize = 1 << 20;
    pub const BLOCKS: usize = 1 << 20;
    pub const ALIGNMENT: u32 = 4096;
    /// Bytes of stack slots in one function.
    pub const FRAME_BYTES: u64 = 1 << 28;
    /// Bytes of all objects in data space.
    pub const DATA_BYTES: u64 = 1 << 31;
    /// Bytes of all objects in flash, and in EEPROM.
    pub const CHIP_SPACE_BYTES: u64 = 1 << 16;
}

/// Why a module is not valid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct VerifyError(String);

/// A module that the verifier has accepted, and that can no longer be changed.
#[derive(Clone, Debug, PartialEq)]
pub struct Verified(Module);

impl Verified {
    pub fn new(module: Module) -> Result<Verified, VerifyError> {
        verify(&module).map(|()| Verified(module))
    }

    pub fn into_inner(self) -> Module {
        self.0
    }
}

impl std::ops::Deref for Verified {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.0
    }
}

type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($problem:tt)+) => {
        if !$holds {
            return Err(format!($($problem)+));
        }
    };
}

pub fn verify(module: &Module) -> Result<(), VerifyError> {
    let within = |kind: &str, name: &str, problem: String| {
        VerifyError(format!("in {kind} `{}`: {problem}", name.escape_debug()))
    };
    tables(module).map_err(VerifyError)?;
    for data in module.data.values() {
        object(module, data).map_err(|problem| within("data", &data.name, problem))?;
    }
    for function in module.functions.values() {
        Body { module, function }.check().map_err(|problem| within("function", &function.name, problem))?;
    }
    Ok(())
}

fn tables(module: &Module) -> Verdict {
    let mut names = FxHashSet::default();
    for name in
        module.functions.values().map(|function| &function.name).chain(module.data.values().map(|data| &data.name))
    {
        require!(names.insert(name), "two symbols are named `{}`", name.escape_debug());
    }
    let mut vectors = FxHashSet::default();
    for vector in module.functions.values().filter_map(|function| function.interrupt.as_ref()) {
        require!(vectors.insert(vector), "the vector `{}` has two handlers", vector.escape_debug());
    }
    module.signatures.values().try_for_each(signature)?;
    if let Some(entry) = module.entry {
        let entry =
            module.functions.get(entry).filter(|entry| !entry.is_import()).ok_or("the entry point is not defined")?;
        let Signature { params, results } = &entry.signature;
        let gives_status = results.len() <= 1 && results.iter().all(|ty| ty.is_int());
        require!(
            params.is_empty() && gives_status,
            "the entry point must take nothing, and give nothing or an integer"
        );
    }
    for (index, position) in module.lines.positions.iter().enumerate() {
        let is_named = module.lines.names.is_valid(position.file) && module.lines.names.is_valid(position.function);
        require!(is_named && position.inlined_at.0 as usize <= index, "source position {} is malformed", index + 1);
    }
    for &space in Space::ALL {
        let objects = module.data.values().filter(|data| data.space == space);
        let bytes: u64 = objects.map(|data| padded(data.size, data.align)).sum();
        let limit = if space == Space::Data { limits::DATA_BYTES } else { limits::CHIP_SPACE_BYTES };
        require!(bytes <= limit, "{bytes} bytes of static data in {space} space; the limit is {limit}");
    }
    Ok(())
}

/// The most room that an object can take, wherever it is placed.
fn padded(size: u32, align: u32) -> u64 {
    u64::from(size.max(1)) + u64::from(align.saturating_sub(1))
}

fn signature(signature: &Signature) -> Verdict {
    require!(signature.width() <= limits::ARGUMENTS, "more than {} parameters or results", limits::ARGUMENTS);
    Ok(())
}

fn alignment(align: u32) -> Verdict {
    require!(
        align.is_power_of_two() && align <= limits::ALIGNMENT,
        "alignment {align} is not a power of two up to {}",
        limits::ALIGNMENT
    );
    Ok(())
}

fn object(module: &Module, data: &Data) -> Verdict {
    alignment(data.align)?;
    require!(data.bytes.len() <= data.size as usize, "it has more bytes than its size");
    for reloc in &data.relocs {
        let end = u64::from(reloc.offset) + u64::from(reloc.ty.bytes());
        require!(reloc.ty.is_int() && end <= data.size.into(), "the address at offset {} does not fit", reloc.offset);
        require!(
            names_global(module, reloc.target),
            "the address at offset {} names no function or data",
            reloc.offset
        );
    }
    Ok(())
}

fn names_global(module: &Module, operand: Operand) -> bool {
    match operand {
        Operand::Data(data, _) => module.data.is_valid(data),
        Operand::Func(function) => module.functions.is_valid(function),
        _ => false,
    }
}

/// Says what is wrong with an instruction's type or detail.
fn misfit(inst: &Inst) -> String {
    match inst.detail {
        Detail::From(from) => format!("it cannot make {} of {from}", inst.ty),
        Detail::Cond(cond) => format!("the condition `{cond}` does not apply to {}", inst.ty),
        Detail::Access(access) if inst.op == Op::Store && access.space == Space::Flash => {
            "flash cannot be written".into()
        }
        Detail::None | Detail::Access(_) => format!("it does not apply to {}", inst.ty),
        _ => "it names something that does not exist".into(),
    }
}

struct Body<'a> {
    module: &'a Module,
    function: &'a Function,
}

impl Body<'_> {
    fn check(&self) -> Verdict {
        let function = self.function;
        signature(&function.signature)?;
        self.loc(function.loc)?;
        require!(function.regs.len() <= limits::REGISTERS, "more than {} registers", limits::REGISTERS);
        require!(function.blocks.len() <= limits::BLOCKS, "more than {} blocks", limits::BLOCKS);
        require!(
            function.regs.values().as_slice().starts_with(&function.signature.params),
            "the first registers are not its parameters"
        );
        let is_handler_shaped = function.signature == Signature::default() && !function.is_import();
        require!(
            function.interrupt.is_none() || is_handler_shaped,
            "a handler needs a body, and takes and gives nothing"
        );
        function.slots.values().try_for_each(|slot| alignment(slot.align))?;
        let frame: u64 = function.slots.values().map(|slot| padded(slot.size, slot.align)).sum();
        require!(
            frame <= limits::FRAME_BYTES,
            "{frame} bytes of local variables; the limit is {}",
            limits::FRAME_BYTES
        );
        function
            .blocks
            .iter()
            .try_for_each(|(id, block)| self.block(block).map_err(|problem| format!("{id}: {problem}")))
    }

    fn loc(&self, loc: Loc) -> Verdict {
        require!(loc.0 as usize <= self.module.lines.positions.len(), "there is no source position {}", loc.0);
        Ok(())
    }

    fn block(&self, block: &BlockData) -> Verdict {
        require!(
            block.insts.last().is_some_and(|last| last.op.is_terminator()),
            "the block does not end in a terminator"
        );
        for (index, inst) in block.insts.iter().enumerate() {
            require!(
                !inst.op.is_terminator() || index + 1 == block.insts.len(),
                "`{}` is in the middle of the block",
                inst.op
            );
            self.inst(inst).map_err(|problem| format!("instruction {} (`{}`): {problem}", index + 1, inst.op))?;
        }
        let count_fits = match block.terminator().op {
            Op::Jump => block.targets.len() == 1,
            Op::Br => block.targets.len() == 2,
            Op::Switch => !block.targets.is_empty(),
            _ => block.targets.is_empty(),
        };
        require!(count_fits, "`{}` has the wrong number of targets: {}", block.terminator().op, block.targets.len());
        for &target in &block.targets {
            require!(self.function.blocks.is_valid(target), "there is no block {target}");
            require!(target != Block::ENTRY, "the first block cannot be a target");
        }
        Ok(())
    }

    fn inst(&self, inst: &Inst) -> Verdict {
        self.loc(inst.loc)?;
        require!(self.detail_fits(inst), "{}", misfit(inst));
        let form = inst.op.form();
        let (params, results) = self.module.call_types(inst).unwrap_or((&self.function.signature.results, &[]));
        let operands = form.operand_count().unwrap_or(params.len() + usize::from(form == Form::CallIndirect));
        require!(inst.args.len() == operands, "its count of operands is {}, and must be {operands}", inst.args.len());
        let result_count = form.result_count().unwrap_or(results.len());
        require!(
            inst.results.len() == result_count,
            "its count of results is {}, and must be {result_count}",
            inst.results.len()
        );

        for (index, &reg) in inst.results.iter().enumerate() {
            let &held = self.function.regs.get(reg).ok_or_else(|| format!("there is no register {reg}"))?;
            let given = match form {
                Form::Compare => Type::I8,
                Form::Select => held,
                Form::Call | Form::CallIndirect | Form::Service => results[index],
                _ => inst.ty,
            };
            require!(held.holds(given), "{reg} is {held}, and cannot hold a result of type {given}");
            require!(!inst.results[..index].contains(&reg), "{reg} is a result twice");
        }
        let is_constant = inst.args.first().is_some_and(|first| first.imm().is_some());
        require!(
            is_constant || !inst.service().is_some_and(|service| service.needs_constant()),
            "its first argument must be a constant"
        );
        (0..inst.args.len()).try_for_each(|index| self.operand(inst, index))
    }

    fn detail_fits(&self, inst: &Inst) -> bool {
        let ty = inst.ty;
        match (inst.op.form(), inst.detail) {
            (Form::Unary(class) | Form::Binary(class), Detail::None) => class.allows(ty),
            (Form::Convert(conversion), Detail::From(from)) => conversion.allows(ty, from),
            (Form::Compare | Form::Select | Form::Branch, Detail::Cond(cond)) => cond.is_float() == ty.is_float(),
            (Form::Load(class), Detail::Access(access)) => class.allows(ty) && access.shift <= 3,
            (Form::Store, Detail::Access(access)) => access.shift <= 3 && access.space != Space::Flash,
            (Form::Bulk | Form::Switch, Detail::None) => ty.is_int(),
            (Form::Call, Detail::Callee(callee)) => self.module.functions.is_valid(callee),
            (Form::CallIndirect, Detail::Signature(signature)) => self.module.signatures.is_valid(signature),
            (Form::Trap, Detail::Message(message)) => self.module.messages.is_valid(message),
            (Form::Service, Detail::Service(_)) | (Form::Jump | Form::Return, Detail::None) => true,
            _ => false,
        }
    }

    fn operand(&self, inst: &Inst, index: usize) -> Verdict {
        let wanted = self.module.operand_type(self.function, inst, index).unwrap_or(Type::I64);
        // These operands are handed on as they are, so nothing would truncate them.
        let is_passed = inst.op.is_call() || inst.op == Op::Ret || (inst.op == Op::Select && index >= 2);
        match inst.args[index] {
            Operand::Reg(reg) => {
                let &held = self.function.regs.get(reg).ok_or_else(|| format!("there is no register {reg}"))?;
                require!(
                    wanted.holds(held) || (!is_passed && held.holds(wanted)),
                    "{reg} is {held}, where {wanted} is needed"
                );
            }
            Operand::Imm(bits) => require!(bits <= wanted.mask(), "{bits:#x} does not fit {wanted}"),
            symbol => {
                let exists = match symbol {
                    Operand::Slot(slot, _) => slot.index() < self.function.slots.len(),
                    _ => names_global(self.module, symbol),
                };
                require!(exists, "operand {} names nothing", index + 1);
                require!(wanted.is_int(), "operand {} is an address, where {wanted} is needed", index + 1);
            }
        }
        Ok(())
    }
}
