//! Changes to a module's numbering: joining two modules, redirecting calls, dropping what is unused.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use riftvm_bytecode::{DataId, Detail, FuncId, Function, LineTable, Loc, Module, Name, Operand, Position, Space};

/// Rewrites every reference to a function or to data.
fn renumber(module: &mut Module, function: impl Fn(FuncId) -> FuncId, data: impl Fn(DataId) -> DataId) {
    let rewrite = |operand: &mut Operand| match operand {
        Operand::Func(id) => *id = function(*id),
        Operand::Data(id, _) => *id = data(*id),
        _ => {}
    };
    for inst in module.functions.values_mut().flat_map(Function::insts_mut) {
        inst.args.iter_mut().for_each(rewrite);
        if let Detail::Callee(callee) = &mut inst.detail {
            *callee = function(*callee);
        }
    }
    module.data.values_mut().flat_map(|data| &mut data.relocs).for_each(|reloc| rewrite(&mut reloc.target));
    module.entry = module.entry.map(&function);
}

/// Makes every use of a function a use of `replacement(function)`.
pub fn redirect(module: &mut Module, replacement: impl Fn(FuncId) -> FuncId) {
    renumber(module, replacement, |data| data);
}

/// Adds the functions, data and source lines of `other`, and gives its entry point's new number.
/// Names may then repeat.
pub fn append(module: &mut Module, mut other: Module) -> Option<FuncId> {
    let (functions, data) = (module.functions.len(), module.data.len());
    renumber(&mut other, |id| FuncId::new(functions + id.index()), |id| DataId::new(data + id.index()));

    let (names, positions) = (module.lines.names.len(), module.lines.positions.len() as u32);
    let moved = |loc: Loc| if loc == Loc::NONE { loc } else { Loc(positions + loc.0) };
    module.lines.names.extend(other.lines.names.into_iter().map(|(_, name)| name));
    module.lines.positions.extend(other.lines.positions.into_iter().map(|position| Position {
        file: Name::new(names + position.file.index()),
        function: Name::new(names + position.function.index()),
        inlined_at: moved(position.inlined_at),
        ..position
    }));
    for (_, mut function) in other.functions {
        function.loc = moved(function.loc);
        for inst in function.insts_mut() {
            inst.loc = moved(inst.loc);
            match &mut inst.detail {
                Detail::Signature(id) => *id = module.intern_signature(&other.signatures[*id]),
                Detail::Message(id) => *id = module.intern_message(&other.messages[*id]),
                _ => {}
            }
        }
        module.functions.push(function);
    }
    module.data.extend(other.data.into_iter().map(|(_, data)| data));
    other.entry
}

/// The symbols in a function's operands, and its callees.
pub fn named_by(function: &Function) -> impl Iterator<Item = Operand> {
    function.insts().flat_map(|inst| {
        inst.args.iter().copied().filter(|arg| arg.is_symbol()).chain(inst.callee().map(Operand::Func))
    })
}

/// The functions and data that the module's roots can reach. EEPROM objects are always kept, since
/// a program may count on their order.
pub fn reachable<Named: Iterator<Item = Operand>>(
    module: &Module,
    named_by: impl Fn(FuncId) -> Named,
) -> (EntitySet<FuncId>, EntitySet<DataId>) {
    let (mut functions, mut data) = (EntitySet::new(), EntitySet::new());
    let in_eeprom =
        module.data.iter().filter(|(_, data)| data.space == Space::Eeprom).map(|(id, _)| Operand::Data(id, 0));
    let mut pending: Vec<Operand> = module.roots().map(Operand::Func).chain(in_eeprom).collect();
    while let Some(symbol) = pending.pop() {
        match symbol {
            Operand::Func(id) if functions.insert(id) => pending.extend(named_by(id)),
            Operand::Data(id, _) if data.insert(id) => {
                pending.extend(module.data[id].relocs.iter().map(|reloc| reloc.target))
            }
            _ => {}
        }
    }
    (functions, data)
}

/// Drops everything that the module's roots cannot reach, down to messages and source lines.
pub fn prune(module: &mut Module) {
    let (live_functions, live_data) = reachable(module, |id| named_by(&module.functions[id]));
    let functions = retain(&mut module.functions, &live_functions);
    let data = retain(&mut module.data, &live_data);
    renumber(module, |id| functions[id], |id| data[id]);

    let mut kept = Module::default();
    let mut lines = LineCompactor {
        old: &module.lines,
        new: LineTable::default(),
        locs: vec![Loc::NONE; module.lines.positions.len() + 1],
        names: SecondaryMap::new(),
    };
    for function in module.functions.values_mut() {
        function.loc = lines.keep(function.loc);
        for inst in function.insts_mut() {
            inst.loc = lines.keep(inst.loc);
            match &mut inst.detail {
                Detail::Signature(id) => *id = kept.intern_signature(&module.signatures[*id]),
                Detail::Message(id) => *id = kept.intern_message(&module.messages[*id]),
                _ => {}
            }
        }
    }
    (module.lines, module.signatures, module.messages) = (lines.new, kept.signatures, kept.messages);
}

/// Keeps the live items, and gives each one's new number.
fn retain<K: EntityRef, V>(items: &mut PrimaryMap<K, V>, live: &EntitySet<K>) -> SecondaryMap<K, K> {
    let mut renumbered = SecondaryMap::with_default(K::new(0));
    for (id, item) in std::mem::take(items).into_iter().filter(|&(id, _)| live.contains(id)) {
        renumbered[id] = items.push(item);
    }
    renumbered
}

struct LineCompactor<'a> {
    old: &'a LineTable,
    new: LineTable,
    locs: Vec<Loc>,
    names: SecondaryMap<Name, Option<Name>>,
}

impl LineCompactor<'_> {
    fn keep(&mut self, loc: Loc) -> Loc {
        // A position must follow the call that it was inlined at, so the chain is added from its far end.
        let mut missing = Vec::new();
        let mut next = loc;
        while let Some(position) = self.old.get(next).filter(|_| self.locs[next.0 as usize] == Loc::NONE) {
            missing.push((next, *position));
            next = position.inlined_at;
        }
        for (old, position) in missing.into_iter().rev() {
            let [file, function] = [position.file, position.function]
                .map(|name| *self.names[name].get_or_insert_with(|| self.new.names.push(self.old.names[name].clone())));
            self.locs[old.0 as usize] = self.new.push(Position {
                file,
                function,
                inlined_at: self.locs[position.inlined_at.0 as usize],
                ..position
            });
        }
        self.locs[loc.0 as usize]
    }
}
