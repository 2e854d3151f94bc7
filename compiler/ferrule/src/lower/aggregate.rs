//! The nodes that make their values, and among them records, variants and arrays.

use riftvm_bytecode::{Cond, Data, DataFlags, Op, Type, eval};
use riftvm_front::Value;

use super::Routine;
use super::frame::Emitter;
use super::place::{Elements, Place, word};
use crate::typed::{NodeId, NodeKind, Support};
use crate::types::{Part, Type as Kind, TypeId, variant};

/// An array literal of this many numbers is data rather than code.
const SHORTEST_TABLE: usize = 5;

impl Emitter<'_, '_> {
    pub fn make(&mut self, node: NodeId, destination: Option<Value>) -> Place {
        let (program, ty) = (self.program, self.program.ty(node));
        match &program.nodes[node].kind {
            NodeKind::Build(variant, fields) => self.build(*variant, fields, ty, destination),
            NodeKind::Array(elements) => self.array(elements, ty, destination),
            &NodeKind::Repeat(element) => self.repeat(element, ty, destination),
            &NodeKind::Widen(error) => {
                let error_scalars = self.owned(error, None).flatten().into_vec();
                self.call_for(Routine::Widen(program.ty(error), ty), error_scalars, ty, destination)
            }
            &NodeKind::Transmute(value) => self.transmute(value, ty, destination),
            NodeKind::Call(callee, args) => self.call(*callee, args, node, destination),
            NodeKind::Intrinsic(intrinsic, args) => self.intrinsic(intrinsic, args, node),
            NodeKind::Block(statements, tail) => {
                statements.iter().for_each(|&statement| self.statement(statement));
                tail.map_or(Place::unit(), |tail| self.owned(tail, destination))
            }
            NodeKind::Match(subject, arms) => self.match_arms(*subject, arms, node, destination),
            _ => {
                self.control(node);
                Place::unit()
            }
        }
    }

    /// A record or a variant with no fields filled in yet.
    pub fn blank(&mut self, variant: usize, ty: TypeId, destination: Option<Value>) -> Place {
        let facts = self.types.facts(ty);
        let tag = facts.tag.map(|tag| Value::bits(tag, variant as u64));
        if !self.is_in_memory(ty) {
            let mut scalars = self.zeros(ty);
            scalars.iter_mut().zip(tag).for_each(|(first, tag)| *first = tag);
            return Place::Scalars(scalars);
        }
        let place = self.room(ty, destination);
        tag.into_iter().for_each(|tag| self.code.store(place.address(), 0, tag));
        if matches!(self.types[ty], Kind::Result(..)) && variant == variant::ERR {
            let value = facts.variants[variant::OK][0];
            let address = self.part(&place, ty, value).address();
            self.clear(address, value.ty);
        }
        place
    }

    /// Puts a value in a field of what [`Emitter::blank`] made.
    pub fn fill_field(&mut self, whole: &mut Place, ty: TypeId, part: Part, value: &Place) {
        if let Place::Scalars(scalars) = whole {
            self.leaf_positions(ty, part).zip(value.flatten()).for_each(|(at, scalar)| scalars[at] = scalar);
        } else {
            let field = self.part(whole, ty, part);
            self.write(&field, value, part.ty);
        }
    }

    /// A later field may leave the function, so the earlier ones are the scope's until all are there.
    fn build(&mut self, variant: usize, fields: &[(usize, NodeId)], ty: TypeId, destination: Option<Value>) -> Place {
        let mut whole = self.blank(variant, ty, destination);
        self.handing_on(|this| {
            for &(index, node) in fields {
                let part = this.types.facts(ty).variants[variant][index];
                let field = this.is_in_memory(part.ty).then(|| this.part(&whole, ty, part).address());
                let value = this.owned(node, field);
                if field.is_none() {
                    this.fill_field(&mut whole, ty, part, &value);
                }
                this.release_later(&value, part.ty);
            }
        });
        whole
    }

    fn array(&mut self, nodes: &[NodeId], ty: TypeId, destination: Option<Value>) -> Place {
        let whole = self.room(ty, destination);
        let elements = self.elements(whole.clone(), ty);
        self.handing_on(|this| {
            for (index, &node) in nodes.iter().enumerate() {
                let element = this.element_at(elements, word(index as u64));
                this.initialise(&element, node);
                this.release_later(&element, elements.ty);
            }
        });
        whole
    }

    pub fn is_table(&self, node: NodeId) -> bool {
        let is_number =
            |&element: &NodeId| matches!(self.program.nodes[element].kind, NodeKind::Int(_) | NodeKind::Float(_));
        matches!(&self.program.nodes[node].kind, NodeKind::Array(all) if all.len() >= SHORTEST_TABLE && all.iter().all(is_number))
    }

    pub fn table(&mut self, elements: &[NodeId], ty: TypeId) -> Place {
        let layout = self.types.facts(ty).layout;
        let bits = |&element: &NodeId| match self.program.nodes[element].kind {
            NodeKind::Int(bits) => bits,
            NodeKind::Float(value) => eval::from_f64(self.leaves(self.program.ty(element))[0].ty, value).into(),
            _ => unreachable!("a table has only numbers"),
        };
        let size = layout.size as usize / elements.len();
        let bytes: Vec<u8> =
            elements.iter().flat_map(|element| bits(element).to_le_bytes().into_iter().take(size)).collect();
        let data = Data { flags: DataFlags::CONSTANT, ..Data::with_bytes("table", bytes, layout.align) };
        Place::Memory(Value::data(Type::I64, self.code.module().add_data(data)))
    }

    fn repeat(&mut self, mut node: NodeId, ty: TypeId, destination: Option<Value>) -> Place {
        // An array of repeated arrays is one long run of their element.
        while let NodeKind::Repeat(inner) = self.program.nodes[node].kind {
            node = inner;
        }
        let (value, element) = (self.temporary(node), self.program.ty(node));
        let whole = self.room(ty, destination);
        let (size, element_size) = (self.types.facts(ty).layout.size, self.types.facts(element).layout.size);
        match &value {
            _ if size == 0 => {}
            Place::Scalars(scalars) if scalars.iter().all(|scalar| scalar.constant() == Some(0)) => {
                self.clear(whole.address(), ty)
            }
            Place::Scalars(byte) if element_size == 1 => self.code.mem_fill(whole.address(), byte[0], word(size)),
            _ => {
                let length = Value::bits(Type::I32, (size / element_size).into());
                let elements = Elements { length, ty: element, ..self.elements(whole.clone(), ty) };
                self.for_each_index(length, |this, index| {
                    let place = this.element_at(elements, index);
                    this.count(Support::Retain, value.clone(), element);
                    this.write(&place, &value, element);
                });
            }
        }
        whole
    }

    /// A loop from 0 up to an `i32`, with an `i64` index.
    pub fn for_each_index(&mut self, length: Value, body: impl FnOnce(&mut Self, Value)) {
        let (counter, length) = (self.code.var(Type::I64), self.code.resize(length, Type::I64, false));
        let [test, pass, end] = [(); 3].map(|()| self.code.block());
        self.code.set(counter, word(0u8));
        self.code.start(test);
        let index = self.code.get(counter);
        self.code.branch(Cond::LtU, index, length, pass, end);
        self.code.start(pass);
        body(self, index);
        let next = self.code.binary_imm(Op::Add, index, 1);
        self.code.set(counter, next);
        self.code.jump(test);
        self.code.start(end);
    }

    fn transmute(&mut self, node: NodeId, to: TypeId, destination: Option<Value>) -> Place {
        let (value, from) = (self.value(node), self.program.ty(node));
        if let ([_], [leaf]) = (self.leaves(from), self.leaves(to)) {
            return Place::scalar(self.code.convert(Op::Bitcast, value.flatten()[0], leaf.ty));
        }
        let address = destination.filter(|_| self.is_in_memory(to)).unwrap_or_else(|| self.slot(to));
        if !self.is_in_memory(from) {
            self.clear(address, from);
        }
        self.write(&Place::Memory(address), &value, from);
        self.read(Place::Memory(address), to)
    }
}
