//! Emits bytecode for the checked tree.
//!
//! A small value is a few scalars, and a large one is passed by its address and returned through a
//! hidden first parameter. A callee borrows its arguments and the caller owns the result: see
//! [`ownership`] for when values are counted and copied.

mod aggregate;
mod arithmetic;
mod call;
mod control;
mod exits;
mod frame;
mod interference;
mod ownership;
mod pattern;
mod place;
mod structural;

use cranelift_entity::{EntityRef, SecondaryMap};
use frame::Emitter;
use interference::Writes;
use riftvm_bytecode::{Data, DataFlags, DataId, FuncId, FunctionFlags, Module, Operand, Reloc, Signature, Type};
use riftvm_front::{ModuleBuilder, Session, Span};
use rustc_hash::FxHashMap;

use crate::ast::Mode;
use crate::typed::{FunctionId, ImageId, Link, NodeId, Program, Support};
use crate::types::{FunctionType, TypeId, Types};

/// What a function of the module is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Routine {
    Function(FunctionId),
    /// A function that captures nothing, as a value: it takes an environment, and ignores it.
    Adapter(FunctionId),
    /// Stores the result of a function without parameters at an address.
    Store(FunctionId),
    /// Retains or releases all that a value holds.
    Count(Support, TypeId),
    Equal(TypeId),
    /// From one set of errors to a larger one.
    Widen(TypeId, TypeId),
}

/// A module under construction. Routines are declared when something names them.
#[derive(Default)]
pub struct Lowerer {
    pub module: ModuleBuilder,
    ids: FxHashMap<Routine, FuncId>,
    routines: FxHashMap<FuncId, (Routine, Span)>,
    data: FxHashMap<ImageId, DataId>,
    writes: SecondaryMap<NodeId, Option<Writes>>,
}

/// Lowers what the entry point and the public functions can reach.
pub fn lower(session: &mut Session<'_>, program: &Program) -> Module {
    let mut lowerer = Lowerer::default();
    let mut root =
        |function: FunctionId| lowerer.declare(program, Routine::Function(function), program.functions[function].span);
    let entry = program.entry.map(&mut root);
    program.functions.iter().filter(|(_, function)| !function.flags.is_empty()).for_each(|(id, _)| _ = root(id));
    let mut next = 0;
    while next < lowerer.module.module().functions.len() {
        lowerer.define(session, program, FuncId::new(next));
        next += 1;
    }
    lowerer.module.module_mut().entry = entry;
    lowerer.module.finish(&session.sources)
}

/// The scalars in which a value is passed.
fn passed_as(types: &Types, ty: TypeId) -> Vec<Type> {
    types
        .facts(ty)
        .leaves
        .as_ref()
        .map_or_else(|| vec![Type::I64], |leaves| leaves.iter().map(|leaf| leaf.ty).collect())
}

fn signature(types: &Types, params: &[(Mode, TypeId)], result: TypeId, has_environment: bool) -> Signature {
    let is_indirect = types.facts(result).leaves.is_none();
    let mut scalars = vec![Type::I64; usize::from(has_environment) + usize::from(is_indirect)];
    for &(mode, ty) in params {
        scalars.extend(if mode == Mode::Inout { vec![Type::I64] } else { passed_as(types, ty) });
    }
    Signature::new(scalars, if is_indirect { Vec::new() } else { passed_as(types, result) })
}

fn has_captures(program: &Program, function: FunctionId) -> bool {
    program.functions[function].body.as_ref().is_some_and(|body| body.captures.is_some())
}

impl Lowerer {
    /// `None` for an import.
    pub fn routine(&self, id: FuncId) -> Option<Routine> {
        self.routines.get(&id).map(|&(routine, _)| routine)
    }

    /// A routine that has no source of its own takes that of its first use, `span`.
    pub fn declare(&mut self, program: &Program, routine: Routine, span: Span) -> FuncId {
        if let Some(&id) = self.ids.get(&routine) {
            return id;
        }
        let (types, functions) = (&program.types, &program.functions);
        let of_function = |ty: &FunctionType, has_environment| signature(types, &ty.params, ty.result, has_environment);
        let of_values = |params: &[TypeId], result| {
            signature(types, &params.iter().map(|&ty| (Mode::Value, ty)).collect::<Vec<_>>(), result, false)
        };
        let (name, signature) = match routine {
            Routine::Function(id) => {
                (functions[id].name.clone(), of_function(&functions[id].ty, has_captures(program, id)))
            }
            Routine::Adapter(id) => {
                (format!("{} as a value", functions[id].name), of_function(&functions[id].ty, true))
            }
            Routine::Store(_) => ("store".to_owned(), Signature::new([Type::I64], [])),
            Routine::Count(Support::Retain, ty) => {
                (format!("retain {}", types.show(ty)), of_values(&[ty], TypeId::UNIT))
            }
            Routine::Count(_, ty) => (format!("release {}", types.show(ty)), of_values(&[ty], TypeId::UNIT)),
            Routine::Equal(ty) => (format!("compare {}", types.show(ty)), of_values(&[ty, ty], TypeId::BOOL)),
            Routine::Widen(from, to) => (format!("widen {}", types.show(from)), of_values(&[from], to)),
        };
        let (flags, span) = match routine {
            Routine::Function(id) => (functions[id].flags, functions[id].span),
            Routine::Adapter(id) => (FunctionFlags::empty(), functions[id].span),
            _ => (FunctionFlags::empty(), span),
        };
        let id = self.module.declare(&name, signature, flags, span);
        self.ids.insert(routine, id);
        self.routines.insert(id, (routine, span));
        id
    }

    /// Gives a routine its body. An import is left as it is.
    pub fn define(&mut self, session: &mut Session<'_>, program: &Program, id: FuncId) {
        if let Some(routine) = self.routine(id) {
            let span = self.routines[&id].1;
            Emitter::new(session, program, self, id, span).routine(routine);
        }
    }

    /// The code of a function value.
    fn function_value(&mut self, program: &Program, function: FunctionId) -> FuncId {
        let routine =
            if has_captures(program, function) { Routine::Function(function) } else { Routine::Adapter(function) };
        self.declare(program, routine, program.functions[function].span)
    }

    fn link(&mut self, program: &Program, link: Link) -> Operand {
        match link {
            Link::Image(image) => Operand::Data(self.image(program, image), 0),
            Link::Function(function) => Operand::Func(self.function_value(program, function)),
        }
    }

    fn image(&mut self, program: &Program, id: ImageId) -> DataId {
        if let Some(&data) = self.data.get(&id) {
            return data;
        }
        let image = &program.images[id];
        let reloc = |&(offset, link): &(u32, Link)| Reloc { offset, ty: Type::I64, target: self.link(program, link) };
        let relocs = image.links.iter().map(reloc).collect();
        let used = image.bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let zeroed = Data::zeroed("constant", image.bytes.len() as u32, image.align);
        let data = self.module.add_data(Data {
            flags: DataFlags::CONSTANT,
            bytes: image.bytes[..used].to_vec(),
            relocs,
            ..zeroed
        });
        self.data.insert(id, data);
        data
    }
}
