//! Builds a module: its symbols, strings and source positions.

use std::cell::{Ref, RefCell, RefMut};
use std::rc::Rc;

use riftvm_bytecode::{
    Data, DataFlags, DataId, FuncId, Function, FunctionFlags, Loc, Module, Name, Position, Signature,
};
use rustc_hash::FxHashMap;

use crate::{FunctionBuilder, Sources, Span};

/// A handle to the module being built. Clones share it, so several functions can be under way at once.
#[derive(Clone, Default)]
pub struct ModuleBuilder(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    module: Module,
    imports: FxHashMap<String, FuncId>,
    strings: FxHashMap<Vec<u8>, DataId>,
    /// What each `Loc` stands for. Lines and columns are worked out at the end.
    places: Vec<(Span, FuncId)>,
}

impl ModuleBuilder {
    /// The name for an entry point that only wraps the program's own. It ends up with no source
    /// lines and the name `main`, so that users never see it.
    pub const WRAPPER: &str = "<start>";

    /// Declares a function, whose body [`ModuleBuilder::define`] must supply. Names may repeat.
    pub fn declare(&self, name: &str, signature: Signature, flags: FunctionFlags, span: Span) -> FuncId {
        let id = self.module_mut().functions.push(Function { flags, ..Function::new(name, signature) });
        let loc = self.loc(span, id);
        self.module_mut().functions[id].loc = loc;
        id
    }

    /// A function of another module, of the embedder, or of the run-time library. The first
    /// signature given for a name is the one that counts.
    pub fn import(&self, name: &str, signature: Signature, span: Span) -> FuncId {
        let known = self.0.borrow().imports.get(name).copied();
        known.unwrap_or_else(|| {
            let id = self.declare(name, signature, FunctionFlags::empty(), span);
            self.0.borrow_mut().imports.insert(name.to_owned(), id);
            id
        })
    }

    /// Starts the body of a declared function.
    pub fn define(&self, function: FuncId) -> FunctionBuilder {
        FunctionBuilder::new(self.clone(), function)
    }

    pub fn add_data(&self, data: Data) -> DataId {
        self.module_mut().data.push(data)
    }

    /// Bytes that the program never writes. Equal ones share storage.
    pub fn constant_bytes(&self, bytes: &[u8]) -> DataId {
        let State { module, strings, .. } = &mut *self.0.borrow_mut();
        let data = || Data { flags: DataFlags::CONSTANT, ..Data::with_bytes("text", bytes, 1) };
        *strings.entry(bytes.to_vec()).or_insert_with(|| module.data.push(data()))
    }

    /// The module so far. Drop the borrow before building more.
    pub fn module(&self) -> Ref<'_, Module> {
        Ref::map(self.0.borrow(), |state| &state.module)
    }

    /// For the entry point, the chip, handlers, and data that refers to itself.
    pub fn module_mut(&self) -> RefMut<'_, Module> {
        RefMut::map(self.0.borrow_mut(), |state| &mut state.module)
    }

    /// The span behind a `Loc` of the module so far.
    pub fn span(&self, loc: Loc) -> Option<Span> {
        Some(self.0.borrow().places.get((loc.0 as usize).checked_sub(1)?)?.0)
    }

    pub(super) fn place(&self, loc: Loc) -> Span {
        self.span(loc).expect("every declared function has a place")
    }

    pub(super) fn loc(&self, span: Span, function: FuncId) -> Loc {
        let places = &mut self.0.borrow_mut().places;
        places.push((span, function));
        Loc(places.len() as u32)
    }

    pub fn finish(self, sources: &Sources) -> Module {
        let State { mut module, places, .. } = self.0.take();
        let mut files = FxHashMap::<_, Name>::default();
        let functions: Vec<Name> =
            module.functions.values().map(|function| module.lines.names.push(function.name.clone())).collect();
        for (span, function) in places {
            let source = &sources[span.file];
            let file = *files.entry(span.file).or_insert_with(|| module.lines.names.push(source.portable_name.clone()));
            let (line, column) = source.line_and_column(span.start);
            module.lines.push(Position {
                file,
                function: functions[function.as_u32() as usize],
                line,
                column,
                inlined_at: Loc::NONE,
            });
        }
        for wrapper in module.functions.values_mut().filter(|function| function.name == Self::WRAPPER) {
            wrapper.name = "main".into();
            wrapper.insts_mut().for_each(|inst| inst.loc = Loc::NONE);
        }
        module.make_names_unique();
        module
    }
}
