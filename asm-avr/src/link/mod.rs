//! Puts vectors, data and code together into one image, if the chip can hold it.

mod assemble;
mod order;
mod startup;

use cranelift_entity::EntityRef;
use riftvm_bytecode::{DataFlags, DataId, FuncId, Loc, Module, Operand, Space};

use self::assemble::Assembler;
use crate::compile::Function;
use crate::isa::{Byte, Inst, Late, Plain};
use crate::layout::Layout;
use crate::mir::Role;
use crate::output::{Firmware, Placed, Symbol, SymbolKind};
use crate::prepare::Prepared;
use crate::stack::Stack;
use crate::target::Target;
use crate::{Error, Memory, Options};

/// What a byte of flash or of EEPROM holds until it is written.
const ERASED: u8 = 0xFF;

struct Linker<'a> {
    module: &'a Module,
    target: &'a Target,
    layout: &'a Layout,
    stack: &'a Stack,
    assembler: Assembler<'a>,
}

pub fn link(
    prepared: &Prepared,
    functions: &[Function],
    layout: &Layout,
    stack: Stack,
    options: &Options,
) -> Result<Firmware, Error> {
    let (module, target) = (&prepared.program.module, &prepared.target);
    let entry = module.entry.ok_or(Error::NoEntry)?;
    let start = FuncId::new(functions.iter().map(|function| function.id.index() + 1).max().unwrap_or(0));
    let startup = startup::startup(prepared, layout, functions, &stack, entry);

    // Callers come before their callees, so a last call may be no instruction at all. But on the
    // largest chips function values must come early, to fit in 16 bits.
    let mut ordered: Vec<&Function> = functions.iter().rev().collect();
    ordered.sort_by_key(|function| (!(target.chip.has_3_byte_pc() && function.is_value), function.role != Role::Entry));
    let pieces: Vec<_> = std::iter::once((start, "__start", &startup))
        .chain(ordered.iter().map(|function| (function.id, &*function.name, &function.code)))
        .collect();
    let mut assembler = Assembler::new(target);
    for (index, &(id, _, code)) in pieces.iter().enumerate() {
        assembler.add(id, code, pieces.get(index + 1).map(|&(next, ..)| next));
    }
    assembler.relax(layout.code_start());

    let linker = Linker { module, target, layout, stack: &stack, assembler };
    let mut symbols = linker.data_symbols();
    for (index, &(id, name, _)) in pieces.iter().enumerate() {
        let address = linker.assembler.address(id);
        let end = pieces.get(index + 1).map_or(linker.assembler.end(), |&(next, ..)| linker.assembler.address(next));
        let kind = if id == start { SymbolKind::Support } else { SymbolKind::Function };
        symbols.push(Symbol { name: name.to_owned(), kind, address, size: end - address });
    }
    symbols.sort_by_key(|symbol| (symbol.kind.memory() as u8, symbol.address));
    let mut firmware = Firmware {
        chip: target.chip,
        origin: target.origin,
        boot_loader_size: options.boot_loader_size,
        flash: Vec::new(),
        eeprom: Vec::new(),
        symbols,
        stack: stack.clone(),
        code: Vec::new(),
        lines: module.lines.clone(),
    };
    firmware.check_sizes()?;
    linker.check_function_values(functions)?;

    firmware.code = linker.vectors(functions, start)?;
    firmware.code.extend(linker.assembler.finish(|byte| linker.resolve(byte)));
    firmware.flash = linker.flash(&firmware.code);
    firmware.eeprom = linker.eeprom();
    Ok(firmware)
}

impl Linker<'_> {
    fn data_symbols(&self) -> Vec<Symbol> {
        let (layout, origin) = (self.layout, self.target.origin);
        let support = |name: &str, address: u32, end: u32| Symbol {
            name: name.to_owned(),
            kind: SymbolKind::Support,
            address,
            size: end - address,
        };
        let of_object = |&id: &DataId| {
            let data = &self.module.data[id];
            let kind = match data.space {
                Space::Data => SymbolKind::Variable,
                Space::Flash => SymbolKind::Constant,
                Space::Eeprom => SymbolKind::Eeprom,
            };
            Symbol { name: data.name.clone(), kind, address: layout.addresses[id], size: data.size }
        };
        let first_values = Symbol {
            kind: SymbolKind::Constant,
            ..support("__first_values", layout.flash_data.end, layout.code_start())
        };
        let own = [support("__vectors", origin, layout.flash_data.start), first_values];
        own.into_iter().filter(|symbol| symbol.size > 0).chain(layout.objects.iter().map(of_object)).collect()
    }

    fn check_function_values(&self, functions: &[Function]) -> Result<(), Error> {
        const REACH: u32 = 0x2_0000;
        let values = || functions.iter().filter(|function| function.is_value);
        let last = values().map(|function| self.assembler.address(function.id)).max().unwrap_or(0);
        let (needed, available) = (last.saturating_sub(self.target.origin) + 2, REACH - self.target.origin % REACH);
        if needed <= available {
            return Ok(());
        }
        let size = |function: &Function| function.code.insts().map(|inst| 2 * u64::from(inst.words())).sum();
        Err(Error::TooBig {
            memory: Memory::Flash,
            needed: needed.into(),
            available: available.into(),
            room: format!("that is for functions used as values alone, of which 16 bits reach {available}"),
            parts: values().map(|function| (function.name.clone(), size(function))).collect(),
        })
    }

    fn late(&self, value: Late) -> u32 {
        match value {
            Late::Function(id) => self.assembler.address(id) / 2,
            Late::StackMargin => self.stack.margin,
            Late::StackFloor => self.layout.static_end + self.stack.margin,
            Late::HeapLimit => u32::from(self.target.chip.sram_end()) - self.stack.bytes,
        }
    }

    fn resolve(&self, byte: Byte) -> u8 {
        match byte {
            Byte::Const(value) => value,
            Byte::Low(value) => self.late(value) as u8,
            Byte::High(value) => (self.late(value) >> 8) as u8,
        }
    }

    /// The reset vector, if anything lies between it and the start-up code, and the others if they can be used.
    fn vectors(&self, functions: &[Function], start: FuncId) -> Result<Vec<Placed>, Error> {
        let (target, chip) = (self.target, self.target.chip);
        let mut handlers = vec![None; target.vectors.max(1) as usize];
        handlers[0] = Some(start);
        for function in functions.iter().filter(|function| function.role == Role::Handler) {
            let vector = self.module.functions[function.id].interrupt.clone().unwrap_or_default();
            let number = chip
                .vector(&vector)
                .filter(|&number| number > 0)
                .ok_or(Error::NoSuchVector { vector, chip: chip.name })?;
            handlers[usize::from(number)] = Some(function.id);
        }
        let mut placed = Vec::new();
        let addresses = (target.origin..self.layout.flash_data.start).step_by(chip.vector_size() as usize);
        for (address, handler) in addresses.zip(handlers) {
            let destination = handler.map(|id| self.assembler.address(id));
            let inst = destination.map_or(Inst::Plain(Plain::Reti), |to| assemble::jump(target, address / 2, to / 2));
            placed.push(Placed { address, inst, loc: Loc::NONE, destination });
        }
        Ok(placed)
    }

    fn contents(&self, id: DataId) -> Vec<u8> {
        let data = &self.module.data[id];
        let mut bytes = data.bytes.clone();
        bytes.resize(data.size as usize, 0);
        for reloc in &data.relocs {
            let value = match reloc.target {
                Operand::Data(data, offset) => self.layout.value(data, offset),
                Operand::Func(id) => (self.late(Late::Function(id)) & 0xFFFF).into(),
                other => unreachable!("verified data does not hold {other:?}"),
            };
            let size = reloc.ty.bytes() as usize;
            bytes[reloc.offset as usize..][..size].copy_from_slice(&value.to_le_bytes()[..size]);
        }
        bytes
    }

    fn flash(&self, code: &[Placed]) -> Vec<u8> {
        let (layout, origin) = (self.layout, self.target.origin);
        let mut flash = vec![0; (self.assembler.end() - origin) as usize];
        let mut write =
            |address: u32, bytes: &[u8]| flash[(address - origin) as usize..][..bytes.len()].copy_from_slice(bytes);
        for placed in code {
            let (first, second) = placed.inst.encode();
            write(placed.address, &first.to_le_bytes());
            second.into_iter().for_each(|second| write(placed.address + 2, &second.to_le_bytes()));
        }
        for &id in &layout.objects {
            match (self.module.data[id].space, layout.addresses[id]) {
                (Space::Flash, address) => write(address, &self.contents(id)),
                (Space::Data, address) if layout.initialised.contains(&address) => {
                    write(layout.flash_data.end + address - layout.initialised.start, &self.contents(id));
                }
                _ => {}
            }
        }
        flash
    }

    /// Up to the last byte that the program gives a value.
    fn eeprom(&self) -> Vec<u8> {
        let mut eeprom = Vec::new();
        for &id in &self.layout.objects {
            let data = &self.module.data[id];
            if data.space == Space::Eeprom && !data.flags.contains(DataFlags::UNINITIALISED) {
                eeprom.resize(self.layout.addresses[id] as usize, ERASED);
                eeprom.extend(self.contents(id));
            }
        }
        eeprom
    }
}
