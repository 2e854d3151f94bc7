//! Format version 1. The archived types here are frozen: a change of layout is a new version.

use cranelift_entity::PrimaryMap;
use rkyv::rancor::Failure;
use rkyv::{Archive, Serialize};

use super::code;
use crate::{Data, DataFlags, FuncId, Function, FunctionFlags, LineTable, Loc, Module, Signature, Slot, Space, Type};

#[derive(Archive, Serialize)]
struct ModuleV1 {
    functions: Vec<FunctionV1>,
    data: Vec<DataV1>,
    signatures: Vec<SignatureV1>,
    messages: Vec<String>,
    entry: Option<u32>,
    chip: Option<String>,
    origin: Option<u32>,
    names: Vec<String>,
    positions: Vec<u8>,
}

#[derive(Archive, Serialize)]
struct SignatureV1 {
    params: Vec<u8>,
    results: Vec<u8>,
}

#[derive(Archive, Serialize)]
struct FunctionV1 {
    name: String,
    signature: SignatureV1,
    flags: u8,
    interrupt: Option<String>,
    loc: u32,
    regs: Vec<u8>,
    /// Size and alignment.
    slots: Vec<[u32; 2]>,
    code: Vec<u8>,
}

#[derive(Archive, Serialize)]
struct DataV1 {
    name: String,
    space: u8,
    flags: u8,
    size: u32,
    align: u32,
    bytes: Vec<u8>,
    relocs: Vec<u8>,
}

pub fn write(module: &Module) -> Vec<u8> {
    let function = |function: &Function| FunctionV1 {
        name: function.name.clone(),
        signature: write_signature(&function.signature),
        flags: function.flags.bits(),
        interrupt: function.interrupt.clone(),
        loc: function.loc.0,
        regs: write_types(function.regs.values().as_slice()),
        slots: function.slots.values().map(|slot| [slot.size, slot.align]).collect(),
        code: code::write_blocks(&function.blocks),
    };
    let data = |data: &Data| DataV1 {
        name: data.name.clone(),
        space: data.space as u8,
        flags: data.flags.bits(),
        size: data.size,
        align: data.align,
        bytes: data.bytes.clone(),
        relocs: code::write_relocs(&data.relocs),
    };
    let stored = ModuleV1 {
        functions: module.functions.values().map(function).collect(),
        data: module.data.values().map(data).collect(),
        signatures: module.signatures.values().map(write_signature).collect(),
        messages: module.messages.values().cloned().collect(),
        entry: module.entry.map(FuncId::as_u32),
        chip: module.chip.clone(),
        origin: module.origin,
        names: module.lines.names.values().cloned().collect(),
        positions: code::write_positions(&module.lines.positions),
    };
    rkyv::to_bytes::<Failure>(&stored).expect("a verified module is smaller than an archive's limit").into_vec()
}

pub fn read(archive: &[u8]) -> Option<Module> {
    let stored = rkyv::access::<ArchivedModuleV1, Failure>(archive).ok()?;
    let function = |stored: &ArchivedFunctionV1| {
        Some(Function {
            name: stored.name.to_string(),
            signature: read_signature(&stored.signature)?,
            flags: FunctionFlags::from_bits(stored.flags)?,
            interrupt: stored.interrupt.as_ref().map(ToString::to_string),
            loc: Loc(stored.loc.into()),
            regs: read_types(&stored.regs)?.into(),
            slots: stored.slots.iter().map(|[size, align]| Slot { size: size.into(), align: align.into() }).collect(),
            blocks: code::read_blocks(&stored.code)?,
        })
    };
    let data = |stored: &ArchivedDataV1| {
        Some(Data {
            name: stored.name.to_string(),
            space: Space::from_code(stored.space)?,
            flags: DataFlags::from_bits(stored.flags)?,
            size: stored.size.into(),
            align: stored.align.into(),
            bytes: stored.bytes.to_vec(),
            relocs: code::read_relocs(&stored.relocs)?,
        })
    };
    Some(Module {
        functions: stored.functions.iter().map(function).collect::<Option<_>>()?,
        data: stored.data.iter().map(data).collect::<Option<_>>()?,
        signatures: stored.signatures.iter().map(read_signature).collect::<Option<PrimaryMap<_, _>>>()?,
        messages: stored.messages.iter().map(ToString::to_string).collect(),
        entry: stored.entry.as_ref().map(|entry| FuncId::from_bits(entry.into())),
        chip: stored.chip.as_ref().map(ToString::to_string),
        origin: stored.origin.as_ref().map(u32::from),
        lines: LineTable {
            names: stored.names.iter().map(ToString::to_string).collect(),
            positions: code::read_positions(&stored.positions)?,
        },
    })
}

fn write_types(types: &[Type]) -> Vec<u8> {
    types.iter().map(|&ty| ty as u8).collect()
}

fn read_types(codes: &[u8]) -> Option<Vec<Type>> {
    codes.iter().map(|&code| Type::from_code(code)).collect()
}

fn write_signature(signature: &Signature) -> SignatureV1 {
    SignatureV1 { params: write_types(&signature.params), results: write_types(&signature.results) }
}

fn read_signature(stored: &ArchivedSignatureV1) -> Option<Signature> {
    Some(Signature { params: read_types(&stored.params)?, results: read_types(&stored.results)? })
}
