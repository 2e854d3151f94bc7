//! Reading and writing variables, fields and elements. Only the parts that are named are touched.

use std::iter::repeat;
use std::ops::Range;

use riftvm_bytecode::{Op, Type};
use riftvm_front::Value;

use super::{Held, Lowerer, NULL, Parts};
use crate::check::shape::Field;
use crate::ownership::Transfer;
use crate::typed::{Kind, LocalId, NodeId};

enum Place {
    /// Some of a variable's registers. `read` is the node that names it.
    Local {
        read: NodeId,
        local: LocalId,
        parts: Range<usize>,
        blocks: Range<usize>,
    },
    Memory {
        address: Value,
        offset: u32,
    },
    Value(Parts),
}

impl Place {
    fn field(self, field: &Field) -> Place {
        let within = |whole: Range<usize>, part: &Range<usize>| {
            (whole.start + part.start).min(whole.end)..(whole.start + part.end).min(whole.end)
        };
        match self {
            Place::Local { read, local, parts, blocks } => {
                Place::Local { read, local, parts: within(parts, &field.parts), blocks: within(blocks, &field.blocks) }
            }
            Place::Memory { address, offset } => Place::Memory { address, offset: offset + field.offset },
            Place::Value(parts) => Place::Value(parts[field.parts.clone()].into()),
        }
    }
}

impl Lowerer<'_> {
    fn place(&mut self, id: NodeId) -> Place {
        let node = &self.body.nodes[id];
        match node.kind {
            Kind::Local(local) => {
                let storage = &self.locals[local];
                Place::Local { read: id, local, parts: 0..storage.parts.len(), blocks: 0..storage.blocks.len() }
            }
            Kind::Global(global) => match self.symbols.globals[global] {
                Some(data) => Place::Memory { address: Value::data(Type::I64, data), offset: 0 },
                None => Place::Value(self.constant(&self.program.globals[global].value, node.ty).parts),
            },
            Kind::Field(whole, position) => self.place(whole).field(&self.shape(self.ty(whole)).fields()[position]),
            Kind::Element { base, index } => {
                let (base, index) = (self.scalar(base), self.scalar(index));
                Place::Memory { address: self.element(base, index, self.shape(node.ty).layout.size), offset: 0 }
            }
            _ => Place::Value(self.operand(id)),
        }
    }

    pub(super) fn element(&mut self, base: Value, index: Value, size: u32) -> Value {
        let distance = if size == 1 { index } else { self.code.binary_imm(Op::Mul, index, size.into()) };
        if distance == NULL { base } else { self.code.binary(Op::Add, base, distance) }
    }

    pub(super) fn read(&mut self, id: NodeId) -> Held {
        let (read, local, parts, blocks) = match self.place(id) {
            Place::Local { read, local, parts, blocks } => (read, local, parts, blocks),
            Place::Value(parts) => return Held::borrowed(parts),
            Place::Memory { address, offset } => {
                self.code.at(self.body.nodes[id].span);
                return Held::borrowed(self.load(self.ty(id), address, offset));
            }
        };
        let storage = self.locals[local].clone();
        let mut value = Held::borrowed(self.get(&storage.parts[parts]));
        if self.plan.transfers[read] == Transfer::Move {
            value.blocks = self.get(&storage.blocks);
        }
        if self.plan.transfers[read] != Transfer::Borrow {
            self.set(&storage.blocks[blocks], repeat(NULL));
        }
        if let Some(must_drop) = storage.must_drop.filter(|_| self.plan.passes_drop.contains(read)) {
            value.is_original = self.code.get(must_drop);
            self.code.set(must_drop, Value::bool(false));
        }
        value
    }

    pub(super) fn assign(&mut self, target: NodeId, value: NodeId) {
        let (place, value) = (self.place(target), self.value(value));
        self.code.at(self.body.nodes[target].span);
        match place {
            Place::Local { local, parts, blocks, .. } => {
                let storage = self.locals[local].clone();
                let old = self.get(&storage.blocks[blocks.clone()]);
                self.set(&storage.parts[parts], value.parts);
                self.set(&storage.blocks[blocks], value.blocks.into_iter().chain(repeat(NULL)));
                old.into_iter().for_each(|block| self.free(block));
            }
            Place::Memory { address, offset } => self.store(self.ty(target), address, offset, &value.parts),
            Place::Value(_) => unreachable!("the checker lets only variables and memory be assigned"),
        }
    }
}
