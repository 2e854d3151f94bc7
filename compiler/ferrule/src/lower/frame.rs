//! One function's state while it is lowered, and how its body starts and ends.

use riftvm_bytecode::{Block, FuncId, Type};
use riftvm_front::{FunctionBuilder, Session, Span, Value, Var};
use rustc_hash::FxHashMap;

use super::exits::{Depth, Exit, Pending, Target};
use super::place::Place;
use super::{Lowerer, Routine, passed_as};
use crate::ast::Mode;
use crate::typed::{FunctionId, LocalId, LocalKind, NodeId, NodeKind, Program};
use crate::types::{TypeId, Types};

pub struct Emitter<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub program: &'a Program,
    pub types: &'a Types,
    pub lowerer: &'a mut Lowerer,
    pub code: FunctionBuilder,
    pub span: Span,
    pub locals: FxHashMap<LocalId, Place>,
    pub exits: Vec<Pending>,
    pub loops: Vec<Loop>,
    /// Where the values of some nodes are kept until the function returns.
    pub homes: FxHashMap<NodeId, Home>,
    /// Where a large result goes.
    pub result_address: Option<Value>,
    /// The variable that every `return` returns, and that therefore lives at `result_address`.
    pub result_local: Option<LocalId>,
    /// The block that returns after pending actions have run, and where the result waits for it.
    epilogue: Option<(Block, Place)>,
}

#[derive(Clone, Copy)]
pub struct Loop {
    pub next: Target,
    pub end: Target,
}

#[derive(Clone, Copy)]
pub enum Home {
    /// Zero until it is first filled.
    Slot(Value),
    /// The head of a list of heap blocks, one for each time that the node was evaluated.
    Chain(Var),
}

impl<'a, 's> Emitter<'a, 's> {
    pub fn new(
        session: &'a mut Session<'s>,
        program: &'a Program,
        lowerer: &'a mut Lowerer,
        id: FuncId,
        span: Span,
    ) -> Self {
        let code = lowerer.module.define(id);
        let (locals, exits, loops, homes) = Default::default();
        let (types, result_address, result_local, epilogue) = (&program.types, None, None, None);
        Emitter {
            session,
            program,
            types,
            lowerer,
            code,
            span,
            locals,
            exits,
            loops,
            homes,
            result_address,
            result_local,
            epilogue,
        }
    }

    pub fn at(&mut self, node: NodeId) {
        self.span = self.program.nodes[node].span;
        self.code.at(self.span);
    }

    pub fn routine(mut self, routine: Routine) {
        let mut params = self.code.params().into_iter();
        match routine {
            Routine::Function(function) => self.function(function, &mut params),
            Routine::Adapter(function) => {
                let results = self.call_routine(Routine::Function(function), &params.as_slice()[1..]);
                self.code.ret(&results);
            }
            Routine::Store(function) => {
                let (address, ty) = (params.as_slice()[0], self.program.functions[function].ty.result);
                let value = self.call_for(Routine::Function(function), Vec::new(), ty, Some(address));
                if let Place::Scalars(_) = value {
                    self.write(&Place::Memory(address), &value, ty);
                }
                self.code.ret(&[]);
            }
            Routine::Count(action, ty) => {
                let value = self.receive(ty, &mut params);
                self.count_parts(action, &value, ty);
                self.code.ret(&[]);
            }
            Routine::Equal(ty) => {
                let [left, right] = [(); 2].map(|()| self.receive(ty, &mut params));
                let is_equal = self.truth(|this, otherwise| this.equal_parts(&left, &right, ty, otherwise));
                self.code.ret(&[is_equal]);
            }
            Routine::Widen(from, to) => {
                self.receive_result_address(to, &mut params);
                let error = self.receive(from, &mut params);
                self.widen_and_return(&error, from, to);
            }
        }
        self.code.finish();
    }

    fn receive(&self, ty: TypeId, params: &mut impl Iterator<Item = Value>) -> Place {
        self.unflatten(params.take(passed_as(self.types, ty).len()).collect(), ty)
    }

    fn receive_result_address(&mut self, ty: TypeId, params: &mut impl Iterator<Item = Value>) {
        if self.is_in_memory(ty) {
            self.result_address = params.next();
        }
    }

    fn function(&mut self, id: FunctionId, params: &mut impl Iterator<Item = Value>) {
        let function = &self.program.functions[id];
        let body = function.body.as_ref().expect("it was checked");
        if let Some((captured, record)) = &body.captures {
            let environment = Place::Memory(params.next().expect("the signature has it"));
            for (&local, &part) in captured.iter().zip(&self.types.facts(*record).variants[0]) {
                let place = self.part(&environment, *record, part);
                let value = self.read(place, part.ty);
                self.locals.insert(local, value);
            }
        }
        self.receive_result_address(function.ty.result, params);
        for &id in &body.params {
            let place = match &self.program.locals[id] {
                local if local.kind == LocalKind::Param(Mode::Inout) => {
                    Place::Memory(params.next().expect("the signature has it"))
                }
                local => self.receive(local.ty, params),
            };
            self.locals.insert(id, place);
        }
        let nodes: Vec<NodeId> = self.program.descendants(body.root).collect();
        self.result_local = self.find_result_local(&nodes);
        self.scoped(|this| {
            this.make_homes(&nodes);
            this.statement(body.root);
        });
        if let Some((block, result)) = self.epilogue.take() {
            self.code.start(block);
            let value = self.read(result, function.ty.result);
            self.finish_with(&value, function.ty.result);
        }
    }

    fn find_result_local(&self, nodes: &[NodeId]) -> Option<LocalId> {
        let mut only = self.result_address.map(|_| None)?;
        for &node in nodes {
            match self.program.nodes[node].kind {
                NodeKind::Return(value)
                    if self.program.local(value)? != *only.get_or_insert(self.program.local(value)?) =>
                {
                    return None;
                }
                NodeKind::Defer(_) => return None,
                _ => {}
            }
        }
        let is_declared_here =
            |local: LocalId| !self.locals.contains_key(&local) && self.program.locals[local].kind == LocalKind::Var;
        only.filter(|&local| is_declared_here(local) && !self.types.facts(self.program.locals[local].ty).is_counted)
    }

    /// A view or an anonymous function may be used after the block that made it, so the strings
    /// that it can reach are released only on return. If anonymous functions are assigned, a loop
    /// may also have several alive that were made by the same code.
    fn make_homes(&mut self, nodes: &[NodeId]) {
        let program = self.program;
        let stores_functions = nodes.iter().any(|&node| match program.nodes[node].kind {
            NodeKind::Assign(place, _) => program.facts(place).holds_function,
            NodeKind::Bind(local, value) => program.locals[local].is_exposed && program.facts(value).holds_function,
            _ => false,
        });
        let mut is_repeated = vec![false];
        let mut pending = vec![nodes[0]];
        while let Some((node, in_loop)) = pending.pop().zip(is_repeated.pop()) {
            let kind = &program.nodes[node].kind;
            let is_loop = matches!(kind, NodeKind::While(..) | NodeKind::ForRange { .. } | NodeKind::ForEach(..));
            pending.extend(program.children(node));
            is_repeated.resize(pending.len(), in_loop || is_loop);
            match *kind {
                NodeKind::Function(_, Some(captures)) if in_loop && stores_functions => {
                    let head = self.code.var(Type::I64);
                    self.on_exit(Exit::FreeChain(head, program.ty(captures)));
                    self.homes.insert(captures, Home::Chain(head));
                }
                NodeKind::Function(_, Some(kept)) | NodeKind::Keep(kept) => self.make_slot_home(kept),
                NodeKind::Bind(local, kept) if program.locals[local].is_sliced => self.make_slot_home(kept),
                _ => {}
            }
        }
    }

    fn make_slot_home(&mut self, node: NodeId) {
        let ty = self.program.ty(node);
        if self.types.facts(ty).is_counted {
            let address = self.slot(ty);
            self.clear(address, ty);
            self.release_later(&Place::Memory(address), ty);
            self.homes.insert(node, Home::Slot(address));
        }
    }

    pub fn return_value(&mut self, node: NodeId) {
        let ty = self.program.ty(node);
        let value = match self.result_address {
            Some(address) if self.result_local.is_some() => Place::Memory(address),
            // What is released on the way out of a half-built result must not be under an error's bytes.
            address => self.owned(node, address.filter(|_| !self.types.facts(ty).is_counted)),
        };
        if self.exits.is_empty() {
            return self.finish_with(&value, ty);
        }
        let (block, result) =
            self.epilogue.take().unwrap_or_else(|| (self.code.block(), self.room(ty, self.result_address)));
        self.write(&result, &value, ty);
        self.epilogue = Some((block, result));
        self.jump_out(Target { block, depth: Depth::default() });
    }

    pub fn finish_with(&mut self, value: &Place, ty: TypeId) {
        let Some(address) = self.result_address else { return self.code.ret(&value.flatten()) };
        self.write(&Place::Memory(address), value, ty);
        self.code.ret(&[]);
    }
}
