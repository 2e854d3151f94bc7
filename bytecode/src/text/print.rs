//! Writes the text form.

use std::fmt::Write;

use crate::{Access, Data, Detail, Form, Function, Inst, Loc, Module, Operand, Space, Type, eval};

macro_rules! put {
    ($out:expr, $($format:tt)+) => {{ let _ = write!($out, $($format)+); }};
}

pub fn print(module: &Module) -> String {
    let mut out = String::new();
    if let Some(chip) = &module.chip {
        put!(out, "chip {}\n", quoted(chip.as_bytes()));
    }
    if let Some(origin) = module.origin {
        put!(out, "origin {origin:#x}\n");
    }
    if let Some(entry) = module.entry {
        put!(out, "entry {}\n", symbol(&module.functions[entry].name));
    }
    module.data.values().for_each(|data| print_data(&mut out, module, data));
    for function in module.functions.values() {
        put!(out, "\n{}", print_function(module, function));
    }
    let name = |name| quoted(module.lines.names[name].as_bytes());
    for (index, position) in module.lines.positions.iter().enumerate() {
        let gap = if index == 0 { "\n" } else { "" };
        put!(
            out,
            "{gap}line !{} {} {} {} {}",
            index + 1,
            name(position.file),
            position.line,
            position.column,
            name(position.function)
        );
        put!(out, "{}\n", loc(position.inlined_at));
    }
    out.trim_start().to_owned()
}

pub fn print_function(module: &Module, function: &Function) -> String {
    let mut out = String::new();
    if function.is_import() {
        return format!("import {}{}{}\n", symbol(&function.name), function.signature, loc(function.loc));
    }
    let params = list(function.params().map(|reg| format!("{reg}:{}", function.regs[reg])));
    put!(out, "func {}({params}) -> ({})", symbol(&function.name), list(&function.signature.results));
    function.flags.iter_names().for_each(|(flag, _)| put!(out, " {}", flag.to_lowercase()));
    if let Some(vector) = &function.interrupt {
        put!(out, " interrupt {}", quoted(vector.as_bytes()));
    }
    put!(out, "{} {{\n", loc(function.loc));
    for (id, slot) in &function.slots {
        put!(out, "    slot {id} size {} align {}\n", slot.size, slot.align);
    }
    // A register's type is shown where it is written, so one that is only read is declared.
    let mut is_typed = vec![false; function.regs.len()];
    let written = function.insts().flat_map(|inst| inst.results.iter().copied());
    function.params().chain(written).for_each(|reg| is_typed[reg.as_u32() as usize] = true);
    for reg in function.insts().flat_map(Inst::uses) {
        if !std::mem::replace(&mut is_typed[reg.as_u32() as usize], true) {
            put!(out, "    reg {reg}:{}\n", function.regs[reg]);
        }
    }
    for (id, block) in &function.blocks {
        put!(out, "{id}:\n");
        for inst in &block.insts {
            put!(out, "    {}", print_inst(module, function, inst));
            if inst.op.is_terminator() && !block.targets.is_empty() {
                put!(out, "{} {}", if inst.args.is_empty() { "" } else { "," }, list(&block.targets));
            }
            put!(out, "{}\n", loc(inst.loc));
        }
    }
    out + "}\n"
}

/// One instruction, without its targets and its source position.
pub fn print_inst(module: &Module, function: &Function, inst: &Inst) -> String {
    let mut out = list(inst.results.iter().map(|&reg| format!("{reg}:{}", function.regs[reg])));
    put!(out, "{}{}", if out.is_empty() { "" } else { " = " }, inst.op);
    if let Some(cond) = inst.cond() {
        put!(out, ".{cond}");
    }
    if inst.op.form().is_typed() {
        put!(out, ".{}", inst.ty);
    }
    let typed = |(index, &arg)| operand(module, arg, module.operand_type(function, inst, index));
    let mut parts: Vec<String> = inst.args.iter().enumerate().map(typed).collect();
    match inst.detail {
        Detail::None | Detail::Cond(_) => {}
        Detail::From(from) => put!(out, ".{from}"),
        Detail::Callee(callee) => parts.insert(0, symbol(&module.functions[callee].name)),
        Detail::Signature(signature) => parts.insert(0, module.signatures[signature].to_string()),
        Detail::Service(service) => parts.insert(0, service.to_string()),
        Detail::Message(message) => parts.insert(0, quoted(module.messages[message].as_bytes())),
        Detail::Access(access) => {
            debug_assert!(matches!(inst.op.form(), Form::Load(_) | Form::Store));
            if access.space != Space::Data {
                put!(out, ".{}", access.space);
            }
            if access.volatile {
                out += ".volatile";
            }
            let index = parts.remove(1);
            parts[0] =
                address(&parts[0], (inst.args[1] != Operand::ZERO || access.shift != 0).then_some(&index), access);
        }
    }
    if parts.is_empty() { out } else { format!("{out} {}", list(parts)) }
}

fn address(base: &str, index: Option<&String>, access: Access) -> String {
    let index = index.map(|index| format!(" + {index}*{}", 1 << access.shift)).unwrap_or_default();
    let offset = if access.offset == 0 { String::new() } else { format!(" + {}", access.offset) };
    format!("[{base}{index}{offset}]")
}

fn operand(module: &Module, operand: Operand, ty: Option<Type>) -> String {
    let displaced = |name: String, offset: i32| if offset == 0 { name } else { format!("{name}{offset:+}") };
    match operand {
        Operand::Reg(reg) => reg.to_string(),
        Operand::Imm(bits) => constant(bits, ty),
        Operand::Data(data, offset) => displaced(symbol(&module.data[data].name), offset),
        Operand::Slot(slot, offset) => displaced(slot.to_string(), offset),
        Operand::Func(function) => symbol(&module.functions[function].name),
    }
}

fn constant(bits: u64, ty: Option<Type>) -> String {
    const SMALL: i64 = 1 << 16;
    match ty {
        Some(Type::F32) if f32::from_bits(bits as u32).is_finite() => format!("{:?}", f32::from_bits(bits as u32)),
        Some(Type::F64) if eval::to_f64(Type::F64, bits).is_finite() => format!("{:?}", f64::from_bits(bits)),
        Some(ty @ (Type::I16 | Type::I32 | Type::I64)) if (-SMALL / 16..0).contains(&ty.signed(bits)) => {
            ty.signed(bits).to_string()
        }
        Some(ty) if ty.is_int() && bits < SMALL as u64 => bits.to_string(),
        _ => format!("{bits:#x}"),
    }
}

fn print_data(out: &mut String, module: &Module, data: &Data) {
    put!(out, "{} {} size {} align {}", data.space, symbol(&data.name), data.size, data.align);
    data.flags.iter_names().for_each(|(flag, _)| put!(out, " {}", flag.to_lowercase()));
    if !data.bytes.is_empty() {
        put!(out, " = {}", quoted(&data.bytes));
    }
    for reloc in &data.relocs {
        put!(out, " [{}: {} {}]", reloc.offset, reloc.ty, operand(module, reloc.target, None));
    }
    out.push('\n');
}

fn symbol(name: &str) -> String {
    let is_plain = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
    if is_plain { format!("@{name}") } else { format!("@{}", quoted(name.as_bytes())) }
}

fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

fn loc(loc: Loc) -> String {
    if loc == Loc::NONE { String::new() } else { format!(" !{}", loc.0) }
}

fn list(items: impl IntoIterator<Item: ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
