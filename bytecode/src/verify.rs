//! The verifier. Engines and back ends trust a module because it passed here, and for no other reason.

use std::fmt::Display;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use crate::{
    Block, BlockData, Data, DataId, Detail, Form, FuncId, Function, Inst, Loc, Module, Op, Operand, Reg, Signature,
    Space, Type,
};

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
#[error("{within}{problem}")]
pub struct VerifyError {
    pub(crate) place: Place,
    within: String,
    pub(crate) problem: String,
}

impl VerifyError {
    /// Whether the module is merely too big, which a correct compiler cannot prevent.
    pub fn is_past_limit(&self) -> bool {
        self.problem.contains(LIMIT)
    }
}

const LIMIT: &str = "; the limit is ";

/// The part of a module that has a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Module,
    Entry,
    Position(usize),
    Data(DataId),
    Function(FuncId),
    Block(FuncId, Block),
    Inst(FuncId, Block, usize),
}

impl Place {
    fn describe(self, module: &Module) -> String {
        match self {
            Place::Module | Place::Entry | Place::Position(_) => String::new(),
            Place::Data(id) => format!("in data `{}`: ", module.data[id].name.escape_debug()),
            Place::Function(id) => format!("in function `{}`: ", module.functions[id].name.escape_debug()),
            Place::Block(id, block) => format!("{}{block}: ", Place::Function(id).describe(module)),
            Place::Inst(id, block, index) => {
                let op = module.functions[id].blocks[block].insts[index].op;
                format!("{}instruction {} (`{op}`): ", Place::Block(id, block).describe(module), index + 1)
            }
        }
    }
}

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
    verify_naming(module, &|_, reg| reg.to_string())
}

/// How a message refers to a register.
pub(crate) type RegName<'a> = &'a dyn Fn(FuncId, Reg) -> String;

pub(crate) fn verify_naming(module: &Module, reg_name: RegName<'_>) -> Result<(), VerifyError> {
    let mut place = Place::Module;
    check(module, reg_name, &mut place).map_err(|problem| VerifyError {
        place,
        within: place.describe(module),
        problem,
    })
}

/// `place` follows the walk, and so ends where the problem is.
fn check(module: &Module, reg_name: RegName<'_>, place: &mut Place) -> Verdict {
    let mut names = FxHashSet::default();
    for name in
        module.functions.values().map(|function| &function.name).chain(module.data.values().map(|data| &data.name))
    {
        require!(names.insert(name), "two symbols are named `{}`", name.escape_debug());
    }
    module.signatures.values().try_for_each(signature)?;
    *place = Place::Entry;
    module.entry.map_or(Ok(()), |id| entry(module, id))?;
    for (index, position) in module.lines.positions.iter().enumerate() {
        *place = Place::Position(index);
        let is_named = module.lines.names.is_valid(position.file) && module.lines.names.is_valid(position.function);
        require!(is_named && position.inlined_at.0 as usize <= index, "source position {} is malformed", index + 1);
    }
    let mut totals = [0; Space::ALL.len()];
    for (id, data) in &module.data {
        *place = Place::Data(id);
        object(module, data)?;
        let (space, total) = (data.space, &mut totals[data.space as usize]);
        *total += padded(data.size, data.align);
        let limit = if space == Space::Data { limits::DATA_BYTES } else { limits::CHIP_SPACE_BYTES };
        at_most(*total, limit, format_args!("bytes of static data in {space} space"))?;
    }
    let mut vectors = FxHashSet::default();
    for (id, function) in &module.functions {
        *place = Place::Function(id);
        if let Some(vector) = &function.interrupt {
            require!(vectors.insert(vector), "the vector `{}` has two handlers", vector.escape_debug());
        }
        Body { module, id, function, reg_name }.check(place)?;
    }
    Ok(())
}

fn entry(module: &Module, id: FuncId) -> Verdict {
    let entry = module.functions.get(id).filter(|entry| !entry.is_import()).ok_or("the entry point is not defined")?;
    let Signature { params, results } = &entry.signature;
    let gives_status = results.len() <= 1 && results.iter().all(|ty| ty.is_int());
    require!(params.is_empty() && gives_status, "the entry point must take nothing, and give nothing or an integer");
    Ok(())
}

fn at_most<Count: Ord + Display>(count: Count, limit: Count, things: impl Display) -> Verdict {
    require!(count <= limit, "{count} {things}{LIMIT}{limit}");
    Ok(())
}

/// The most room that an object can take, wherever it is placed.
fn padded(size: u32, align: u32) -> u64 {
    u64::from(size.max(1)) + u64::from(align.saturating_sub(1))
}

fn signature(signature: &Signature) -> Verdict {
    at_most(signature.width(), limits::ARGUMENTS, "parameters or results")
}

fn alignment(align: u32) -> Verdict {
    require!(align.is_power_of_two(), "alignment {align} is not a power of two");
    at_most(align, limits::ALIGNMENT, "bytes of alignment")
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
    id: FuncId,
    function: &'a Function,
    reg_name: RegName<'a>,
}

impl Body<'_> {
    fn check(&self, place: &mut Place) -> Verdict {
        let function = self.function;
        signature(&function.signature)?;
        self.loc(function.loc)?;
        at_most(function.regs.len(), limits::REGISTERS, "registers")?;
        at_most(function.blocks.len(), limits::BLOCKS, "blocks")?;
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
        at_most(frame, limits::FRAME_BYTES, "bytes of local variables")?;
        for (id, block) in &function.blocks {
            for (index, inst) in block.insts.iter().enumerate() {
                *place = Place::Inst(self.id, id, index);
                let is_last = index + 1 == block.insts.len();
                require!(is_last || !inst.op.is_terminator(), "`{}` is in the middle of the block", inst.op);
                self.inst(inst)?;
            }
            *place = Place::Block(self.id, id);
            self.exits(block)?;
        }
        Ok(())
    }

    fn name(&self, reg: Reg) -> String {
        (self.reg_name)(self.id, reg)
    }

    fn loc(&self, loc: Loc) -> Verdict {
        require!(loc.0 as usize <= self.module.lines.positions.len(), "there is no source position {}", loc.0);
        Ok(())
    }

    fn exits(&self, block: &BlockData) -> Verdict {
        require!(
            block.insts.last().is_some_and(|last| last.op.is_terminator()),
            "the block does not end in a terminator"
        );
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
            require!(held.holds(given), "{} is {held}, and cannot hold a result of type {given}", self.name(reg));
            require!(!inst.results[..index].contains(&reg), "{} is a result twice", self.name(reg));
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
                    "{} is {held}, where {wanted} is needed",
                    self.name(reg)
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
