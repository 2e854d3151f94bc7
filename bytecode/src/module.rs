//! Modules, functions and data.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Detail, Form, Grants, Inst, LineTable, Loc, Operand, Service, Signature, Space, Type};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

indices! {
    /// A virtual register of one function.
    Reg "%";
    /// A basic block of one function.
    Block "b";
    /// Stack memory of one function.
    SlotId "$";
    FuncId "function";
    DataId "data";
    /// A signature that an indirect call expects.
    SigId "signature";
    /// The text of a `trap`.
    MessageId "message";
}

impl Block {
    /// Where a function starts. No branch may lead here.
    pub const ENTRY: Block = Block(0);
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Module {
    pub functions: PrimaryMap<FuncId, Function>,
    pub data: PrimaryMap<DataId, Data>,
    pub signatures: PrimaryMap<SigId, Signature>,
    pub messages: PrimaryMap<MessageId, String>,
    /// Where a program starts: no parameters, and no result or an integer exit status.
    pub entry: Option<FuncId>,
    /// The chip that the program was written for.
    pub chip: Option<String>,
    /// The flash byte address at which a boot loader is linked.
    pub origin: Option<u32>,
    pub lines: LineTable,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct FunctionFlags: u8 {
        /// Other modules may import it when they are linked together.
        const PUBLIC = 1;
        /// It stays in the linked module, where an embedder can call it by name.
        const EXPORT = 2;
        const INLINE = 4;
        const NO_INLINE = 8;
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct DataFlags: u8 {
        /// The program promises never to write it.
        const CONSTANT = 1;
        /// Only its size is known: the memory keeps what it had. For EEPROM.
        const UNINITIALISED = 2;
    }
}

/// A function, or an import if it has no blocks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    pub name: String,
    pub signature: Signature,
    pub flags: FunctionFlags,
    /// The interrupt vector that it handles.
    pub interrupt: Option<String>,
    pub loc: Loc,
    /// The parameters come first. Every other register starts as zero.
    pub regs: PrimaryMap<Reg, Type>,
    pub slots: PrimaryMap<SlotId, Slot>,
    pub blocks: PrimaryMap<Block, BlockData>,
}

/// Memory that lasts for one call. What it holds at first is unspecified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub size: u32,
    pub align: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BlockData {
    /// The last one, and no other, is a terminator.
    pub insts: Vec<Inst>,
    pub targets: SmallVec<[Block; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Data {
    pub name: String,
    pub space: Space,
    pub flags: DataFlags,
    pub size: u32,
    pub align: u32,
    /// The first bytes. The rest are zero.
    pub bytes: Vec<u8>,
    pub relocs: Vec<Reloc>,
}

/// An address or a function value within a data object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reloc {
    pub offset: u32,
    pub ty: Type,
    pub target: Operand,
}

impl Data {
    pub fn zeroed(name: impl Into<String>, size: u32, align: u32) -> Data {
        let (space, flags) = (Space::Data, DataFlags::empty());
        Data { name: name.into(), space, flags, size, align, bytes: Vec::new(), relocs: Vec::new() }
    }

    pub fn with_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>, align: u32) -> Data {
        let bytes = bytes.into();
        let size = bytes.len() as u32;
        Data { bytes, ..Data::zeroed(name, size, align) }
    }
}

impl BlockData {
    pub fn terminator(&self) -> &Inst {
        self.insts.last().expect("a block ends in a terminator")
    }
}

impl Function {
    /// A function with no body yet.
    pub fn new(name: impl Into<String>, signature: Signature) -> Function {
        let regs = signature.params.iter().copied().collect();
        Function { name: name.into(), signature, regs, ..Function::default() }
    }

    pub fn is_import(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn params(&self) -> impl Iterator<Item = Reg> + use<> {
        (0..self.signature.params.len() as u32).map(Reg)
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn insts_mut(&mut self) -> impl Iterator<Item = &mut Inst> {
        self.blocks.values_mut().flat_map(|block| &mut block.insts)
    }
}

impl Module {
    pub fn function_named(&self, name: &str) -> Option<FuncId> {
        self.functions.iter().find(|(_, function)| function.name == name).map(|(id, _)| id)
    }

    /// The number of `signature`, which is added if it is new.
    pub fn intern_signature(&mut self, signature: &Signature) -> SigId {
        let known = self.signatures.iter().find(|(_, other)| *other == signature).map(|(id, _)| id);
        known.unwrap_or_else(|| self.signatures.push(signature.clone()))
    }

    /// The number of `text`, which is added if it is new.
    pub fn intern_message(&mut self, text: &str) -> MessageId {
        let known = self.messages.iter().find(|(_, other)| *other == text).map(|(id, _)| id);
        known.unwrap_or_else(|| self.messages.push(text.to_owned()))
    }

    /// The parameter and result types of a call instruction of any kind.
    pub fn call_types(&self, inst: &Inst) -> Option<(&[Type], &[Type])> {
        let signature = match inst.detail {
            Detail::Callee(callee) => &self.functions.get(callee)?.signature,
            Detail::Signature(signature) => self.signatures.get(signature)?,
            Detail::Service(service) => return Some((service.params(), service.results())),
            _ => return None,
        };
        Some((&signature.params, &signature.results))
    }

    /// The type in which `inst` reads its operand number `index`, or `None` for a part of an
    /// address or a function value, which may be any integer.
    pub fn operand_type(&self, function: &Function, inst: &Inst, index: usize) -> Option<Type> {
        let param = |index: usize| self.call_types(inst)?.0.get(index).copied();
        match inst.op.form() {
            Form::Load(_) | Form::Store if index < 2 => None,
            Form::Select if index >= 2 => function.regs.get(*inst.results.first()?).copied(),
            Form::Call | Form::Service => param(index),
            Form::CallIndirect => param(index.checked_sub(1)?),
            Form::Return => function.signature.results.get(index).copied(),
            _ => Some(inst.input_type()),
        }
    }

    /// The functions that are used as values, and so may be called indirectly.
    pub fn function_values(&self) -> impl Iterator<Item = FuncId> {
        let in_code = self.functions.values().flat_map(Function::insts).flat_map(|inst| &inst.args);
        let in_data = self.data.values().flat_map(|data| &data.relocs).map(|reloc| &reloc.target);
        in_code.chain(in_data).filter_map(|operand| if let Operand::Func(id) = operand { Some(*id) } else { None })
    }

    /// The functions that can be entered from outside: the entry point, exports and handlers.
    pub fn roots(&self) -> impl Iterator<Item = FuncId> {
        let is_root =
            |function: &Function| function.flags.contains(FunctionFlags::EXPORT) || function.interrupt.is_some();
        self.functions
            .iter()
            .filter(move |&(id, function)| is_root(function) || self.entry == Some(id))
            .map(|(id, _)| id)
    }

    /// The grants that the program may have a use for.
    pub fn grants(&self) -> Grants {
        // read, write, mmap, mprotect, munmap, nanosleep, exit, clock_gettime, exit_group, getrandom
        const WITHOUT_FILES: [u64; 10] = [0, 1, 9, 10, 11, 35, 60, 228, 231, 318];
        let needs = |inst: &Inst| match inst.service() {
            Some(Service::Env) => Grants::ENVIRONMENT,
            Some(Service::Syscall) if !inst.args[0].imm().is_some_and(|call| WITHOUT_FILES.contains(&call)) => {
                Grants::FILES
            }
            _ => Grants::empty(),
        };
        self.functions.values().flat_map(Function::insts).map(needs).collect()
    }

    /// Removes the source lines.
    pub fn strip(&mut self) {
        self.lines = LineTable::default();
        for function in self.functions.values_mut() {
            function.loc = Loc::NONE;
            function.insts_mut().for_each(|inst| inst.loc = Loc::NONE);
        }
    }

    /// Renames functions and data until no two share a name. Imports keep theirs before exports
    /// do, then the entry point, then the rest.
    pub fn make_names_unique(&mut self) {
        let entry = self.entry;
        let rank = |(id, function): &(FuncId, &mut Function)| match function.flags {
            _ if function.is_import() => 0,
            flags if flags.intersects(FunctionFlags::EXPORT | FunctionFlags::PUBLIC) => 1,
            _ if entry == Some(*id) => 2,
            _ => 3,
        };
        let mut functions: Vec<_> = self.functions.iter_mut().collect();
        functions.sort_by_key(rank);
        let mut names = UniqueNames::default();
        let function_names = functions.into_iter().map(|(_, function)| &mut function.name);
        for name in function_names.chain(self.data.values_mut().map(|data| &mut data.name)) {
            *name = names.claim(name);
        }
    }
}

/// Hands out `name`, then `name.1`, `name.2` and so on.
#[derive(Default)]
pub struct UniqueNames(FxHashMap<String, u32>);

impl UniqueNames {
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.0.contains_key(&name) {
            let repeats = self.0.entry(wanted.to_owned()).or_default();
            *repeats += 1;
            name = format!("{wanted}.{repeats}");
        }
        self.0.insert(name.clone(), 0);
        name
    }
}
