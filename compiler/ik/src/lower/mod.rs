//! Emits a checked program as bytecode.

mod body;
mod dispatch;
mod volatility;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Data, DataFlags, DataId, FuncId, FunctionFlags, Operand, Service, Signature, Space};
use riftvm_front::{ModuleBuilder, Value};

use self::dispatch::Dispatchers;
use self::volatility::Volatility;
use crate::typed::{ADDRESS, FunctionId, LocalId, Program, TextId};

/// What the bodies of all functions refer to.
struct Symbols<'a> {
    program: &'a Program,
    functions: PrimaryMap<FunctionId, FuncId>,
    texts: PrimaryMap<TextId, DataId>,
    /// The address of each local that is static.
    statics: SecondaryMap<LocalId, Option<Value>>,
    dispatchers: Dispatchers,
    volatility: Volatility<'a>,
}

pub fn lower(program: &Program) -> ModuleBuilder {
    let module = ModuleBuilder::default();
    module.module_mut().chip = Some(program.chip.to_owned());
    module.module_mut().origin = program.origin;
    let functions = declare_functions(&module, program);
    let symbols = Symbols {
        program,
        statics: add_statics(&module, program),
        texts: add_texts(&module, program),
        dispatchers: Dispatchers::define(&module, program, &functions),
        volatility: Volatility::analyse(program),
        functions,
    };
    for (id, function) in &program.functions {
        body::define(&symbols, module.define(symbols.functions[id]), function);
    }
    if let Some(main) = program.main {
        // There is nothing for `@main` to return to.
        let start = module.declare(
            ModuleBuilder::WRAPPER,
            Signature::default(),
            FunctionFlags::empty(),
            program.functions[main].span,
        );
        let mut code = module.define(start);
        code.call(symbols.functions[main], &[]);
        code.sys(Service::Halt, &[]);
        code.finish();
        module.module_mut().entry = Some(start);
    }
    module
}

fn declare_functions(module: &ModuleBuilder, program: &Program) -> PrimaryMap<FunctionId, FuncId> {
    let mut functions = PrimaryMap::new();
    for function in program.functions.values() {
        let flags = if function.is_public { FunctionFlags::PUBLIC } else { FunctionFlags::empty() };
        let id = module.declare(&function.name, function.signature.clone(), flags, function.span);
        module.module_mut().functions[id].interrupt = function.vector.map(str::to_owned);
        functions.push(id);
    }
    functions
}

fn add_statics(module: &ModuleBuilder, program: &Program) -> SecondaryMap<LocalId, Option<Value>> {
    let mut addresses = SecondaryMap::new();
    // All of EEPROM is one object, so that no variable moves when another is optimised away.
    let mut eeprom = None;
    for &id in &program.statics {
        let local = &program.locals[id];
        let operand = if local.space == Space::Eeprom {
            let empty = Data { space: Space::Eeprom, flags: DataFlags::UNINITIALISED, ..Data::zeroed("eeprom", 0, 1) };
            let data = *eeprom.get_or_insert_with(|| module.add_data(empty));
            let size = &mut module.module_mut().data[data].size;
            Operand::Data(data, std::mem::replace(size, *size + local.size) as i32)
        } else {
            // A chip need not clear at start-up what a declaration always sets.
            let flags = if local.may_be_unset { DataFlags::empty() } else { DataFlags::UNINITIALISED };
            let name = format!("{}.{}", program.functions[local.function].name, local.name);
            Operand::Data(module.add_data(Data { flags, ..Data::zeroed(name, local.size, 1) }), 0)
        };
        addresses[id] = Some(Value { operand, ty: ADDRESS });
    }
    addresses
}

/// A string in SRAM may be written, so only those in flash are constant.
fn add_texts(module: &ModuleBuilder, program: &Program) -> PrimaryMap<TextId, DataId> {
    let add = |&(space, ref bytes): &(Space, Vec<u8>)| {
        let flags = if space == Space::Flash { DataFlags::CONSTANT } else { DataFlags::empty() };
        module.add_data(Data { space, flags, ..Data::with_bytes("text", &bytes[..], 1) })
    };
    program.texts.values().map(add).collect()
}
