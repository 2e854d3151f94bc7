//! Where values are, and the nodes that name a place or a constant rather than compute.

use riftvm_bytecode::{Cond, Op, Type};
use riftvm_front::{Value, Var};
use smallvec::{SmallVec, smallvec};

use super::frame::Emitter;
use super::passed_as;
use crate::typed::{ImageId, NodeId, NodeKind};
use crate::types::{Leaf, Part, TypeId, counted};

pub type Scalars = SmallVec<[Value; 3]>;

/// A *value* is `Scalars` if its type has leaves, and otherwise `Memory`.
#[derive(Clone)]
pub enum Place {
    Scalars(Scalars),
    Vars(SmallVec<[Var; 3]>),
    Memory(Value),
}

impl Place {
    pub fn unit() -> Place {
        Place::Scalars(Scalars::new())
    }

    pub fn scalar(value: Value) -> Place {
        Place::Scalars(smallvec![value])
    }

    /// A value, as it is passed.
    pub fn flatten(&self) -> Scalars {
        match self {
            Place::Scalars(scalars) => scalars.clone(),
            Place::Memory(address) => smallvec![*address],
            Place::Vars(_) => unreachable!("variables are read before they are used"),
        }
    }

    pub fn address(&self) -> Value {
        if let Place::Memory(address) = self { *address } else { unreachable!("the place is in memory") }
    }
}

/// The elements of an array or a view.
#[derive(Clone, Copy)]
pub struct Elements {
    pub address: Value,
    /// An `i32`.
    pub length: Value,
    pub owner: Value,
    pub ty: TypeId,
}

pub fn word(value: impl Into<u64>) -> Value {
    Value::bits(Type::I64, value.into())
}

impl<'a> Emitter<'a, '_> {
    pub fn leaves(&self, ty: TypeId) -> &'a [Leaf] {
        self.types.facts(ty).leaves.as_deref().unwrap_or_default()
    }

    pub fn is_in_memory(&self, ty: TypeId) -> bool {
        self.types.facts(ty).leaves.is_none()
    }

    pub fn unflatten(&self, scalars: Scalars, ty: TypeId) -> Place {
        if self.is_in_memory(ty) { Place::Memory(scalars[0]) } else { Place::Scalars(scalars) }
    }

    pub fn slot(&mut self, ty: TypeId) -> Value {
        self.code.slot(self.types.facts(ty).layout)
    }

    pub fn clear(&mut self, address: Value, ty: TypeId) {
        self.code.mem_fill(address, word(0u8), word(self.types.facts(ty).layout.size));
    }

    /// Room for a value: variables, or else `destination` or a new slot.
    pub fn room(&mut self, ty: TypeId, destination: Option<Value>) -> Place {
        if self.is_in_memory(ty) {
            return Place::Memory(destination.unwrap_or_else(|| self.slot(ty)));
        }
        Place::Vars(self.leaves(ty).iter().map(|leaf| self.code.var(leaf.ty)).collect())
    }

    pub fn zeros(&self, ty: TypeId) -> Scalars {
        passed_as(self.types, ty).into_iter().map(|scalar| Value::bits(scalar, 0)).collect()
    }

    pub fn integer(&self, bits: u128, ty: TypeId) -> Scalars {
        self.leaves(ty)
            .iter()
            .zip([bits as u64, (bits >> 64) as u64])
            .map(|(leaf, half)| Value::bits(leaf.ty, half))
            .collect()
    }

    pub fn read(&mut self, place: Place, ty: TypeId) -> Place {
        match place {
            Place::Vars(vars) => Place::Scalars(vars.into_iter().map(|var| self.code.get(var)).collect()),
            Place::Memory(address) if !self.is_in_memory(ty) => Place::Scalars(
                self.leaves(ty).iter().map(|leaf| self.code.load(leaf.ty, address, leaf.offset as i32)).collect(),
            ),
            value => value,
        }
    }

    /// Copies the bits of a value.
    pub fn write(&mut self, place: &Place, value: &Place, ty: TypeId) {
        match (place, value) {
            (Place::Memory(to), Place::Memory(from)) if to == from => {}
            (Place::Memory(to), Place::Memory(from)) => {
                self.code.mem_copy(*to, *from, word(self.types.facts(ty).layout.size))
            }
            (Place::Memory(to), _) => {
                let scalars = self.leaves(ty).iter().zip(value.flatten());
                scalars.for_each(|(leaf, scalar)| self.code.store(*to, leaf.offset as i32, scalar));
            }
            (Place::Vars(vars), _) => {
                vars.iter().zip(value.flatten()).for_each(|(&var, scalar)| self.code.set(var, scalar))
            }
            (Place::Scalars(_), _) => unreachable!("the checker allows no such assignment"),
        }
    }

    /// Where the leaves of a part are among those of the whole.
    pub fn leaf_positions(&self, whole: TypeId, part: Part) -> impl Iterator<Item = usize> + use<'a> {
        let all = self.leaves(whole);
        self.leaves(part.ty)
            .iter()
            .map(move |leaf| all.partition_point(|other| other.offset < part.offset + leaf.offset))
    }

    pub fn part(&mut self, place: &Place, whole: TypeId, part: Part) -> Place {
        match place {
            Place::Scalars(scalars) => Place::Scalars(self.leaf_positions(whole, part).map(|at| scalars[at]).collect()),
            Place::Vars(vars) => Place::Vars(self.leaf_positions(whole, part).map(|at| vars[at]).collect()),
            Place::Memory(address) => Place::Memory(self.code.binary_imm(Op::Add, *address, part.offset.into())),
        }
    }

    pub fn part_value(&mut self, place: &Place, whole: TypeId, part: Part) -> Place {
        let place = self.part(place, whole, part);
        self.read(place, part.ty)
    }

    pub fn tag(&mut self, place: &Place, ty: TypeId) -> Value {
        match place {
            Place::Scalars(scalars) => scalars[0],
            Place::Vars(vars) => self.code.get(vars[0]),
            Place::Memory(address) => self.code.load(self.types.facts(ty).tag.expect("it is a union"), *address, 0),
        }
    }

    /// A value that is borrowed. It lasts until the present scope ends or its place is written.
    pub fn value(&mut self, node: NodeId) -> Place {
        let place = self.place(node);
        self.read(place, self.program.ty(node))
    }

    pub fn scalar(&mut self, node: NodeId) -> Value {
        self.value(node).flatten()[0]
    }

    pub fn place(&mut self, node: NodeId) -> Place {
        let (program, ty) = (self.program, self.program.ty(node));
        if self.makes_its_value(node) {
            return self.temporary(node);
        }
        match &program.nodes[node].kind {
            &NodeKind::Int(bits) => Place::Scalars(self.integer(bits, ty)),
            &NodeKind::Float(value) => Place::scalar(Value::float(self.leaves(ty)[0].ty, value)),
            NodeKind::Text(bytes) => {
                let address = Value::data(Type::I64, self.code.module().constant_bytes(bytes));
                Place::Scalars(smallvec![address, Value::bits(Type::I32, bytes.len() as u64), Value::int(Type::I32, 0)])
            }
            NodeKind::Array(elements) => self.table(elements, ty),
            NodeKind::Constant(item) => self.image(program.constants[item], ty),
            &NodeKind::Image(image) => self.image(image, ty),
            NodeKind::Local(local) => self.locals[local].clone(),
            &NodeKind::Function(function, captures) => {
                let code = Value::function(Type::I64, self.lowerer.function_value(program, function));
                Place::Scalars(smallvec![code, captures.map_or(word(0u8), |captures| self.keep(captures))])
            }
            &NodeKind::Keep(array) if self.is_table(array) => self.place(array),
            &NodeKind::Keep(array) => Place::Memory(self.keep(array)),
            &NodeKind::Field { base, variant, index } => {
                let place = self.place(base);
                self.part(&place, program.ty(base), program.facts(base).variants[variant][index])
            }
            &NodeKind::Tag(base) => {
                let place = self.place(base);
                Place::scalar(self.tag(&place, program.ty(base)))
            }
            &NodeKind::Length(base) => {
                let length = self.elements_of(base, node).length;
                Place::scalar(self.code.resize(length, Type::I64, false))
            }
            &NodeKind::Index(base, index) => self.element(base, index, node),
            &NodeKind::Slice { base, start, end, is_inclusive } => self.slice(base, [start, end], is_inclusive, node),
            &NodeKind::Retype(value) => self.retype(value, ty),
            &NodeKind::Unary(op, operand) => self.unary(op, operand),
            &NodeKind::Binary(op, left, right) => self.binary(op, left, right, node),
            &NodeKind::Cast(value) => self.cast(value, ty),
            _ => unreachable!("every other node makes its value"),
        }
    }

    fn retype(&mut self, node: NodeId, ty: TypeId) -> Place {
        let (place, from) = (self.place(node), self.program.ty(node));
        match from {
            TypeId::NEVER => self.unflatten(self.zeros(ty), ty),
            _ if self.leaves(from).len() == self.leaves(ty).len() => place,
            _ => {
                let elements = self.elements(place, from);
                self.view(elements, ty)
            }
        }
    }

    fn image(&mut self, id: ImageId, ty: TypeId) -> Place {
        if self.is_in_memory(ty) {
            return Place::Memory(Value::data(Type::I64, self.lowerer.image(self.program, id)));
        }
        let image = &self.program.images[id];
        let scalars =
            self.leaves(ty).iter().map(|leaf| match image.links.iter().find(|(offset, _)| *offset == leaf.offset) {
                Some(&(_, link)) => Value { operand: self.lowerer.link(self.program, link), ty: leaf.ty },
                None => {
                    let bytes = &image.bytes[leaf.offset as usize..][..leaf.ty.bytes() as usize];
                    Value::bits(leaf.ty, bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
                }
            });
        Place::Scalars(scalars.collect())
    }

    /// A string is taken for its bytes.
    pub fn elements(&mut self, place: Place, ty: TypeId) -> Elements {
        let plain = self.types.facts(ty).plain;
        let (element, nobody) = (self.types.element(plain).unwrap_or(TypeId::U8), Value::int(Type::I32, 0));
        if let Some(length) = self.types.length(plain) {
            return Elements {
                address: place.address(),
                length: Value::bits(Type::I32, length as u64),
                owner: nobody,
                ty: element,
            };
        }
        let scalars = self.read(place, ty).flatten();
        let owner = scalars.get(counted::OWNER).copied().unwrap_or(nobody);
        Elements { address: scalars[counted::ADDRESS], length: scalars[counted::LENGTH], owner, ty: element }
    }

    /// The elements of `base`, which stay where they are while `whole` is evaluated.
    fn elements_of(&mut self, base: NodeId, whole: NodeId) -> Elements {
        let ty = self.program.ty(base);
        let place = if self.program.is_view(ty) {
            let writes = self.writes(whole);
            self.steady(base, writes)
        } else {
            self.place(base)
        };
        self.elements(place, ty)
    }

    pub fn view(&self, elements: Elements, ty: TypeId) -> Place {
        Place::Scalars([elements.address, elements.length, elements.owner][..self.leaves(ty).len()].into())
    }

    /// `index` is unsigned, and of any width.
    pub fn element_at(&mut self, elements: Elements, index: Value) -> Place {
        let index = self.code.resize(index, Type::I64, false);
        let offset = self.code.binary_imm(Op::Mul, index, self.types.facts(elements.ty).layout.size.into());
        Place::Memory(self.code.binary(Op::Add, elements.address, offset))
    }

    /// An integer of any type as an `i32` or an `i64`, which is past every length if the integer is negative.
    fn index(&mut self, node: NodeId) -> Value {
        match self.value(node).flatten()[..] {
            [low, high] => self.code.select(high, word(u64::MAX), low),
            [narrow] if narrow.ty != Type::I64 => {
                self.code.resize(narrow, Type::I32, self.is_signed(self.program.ty(node)))
            }
            ref scalars => scalars[0],
        }
    }

    fn element(&mut self, base: NodeId, index: NodeId, node: NodeId) -> Place {
        let (elements, index) = (self.elements_of(base, node), self.index(index));
        let length = self.code.resize(elements.length, index.ty, false);
        self.at(node);
        self.code.trap_if(Cond::GeU, index, length, "index out of bounds");
        self.element_at(elements, index)
    }

    fn slice(&mut self, base: NodeId, bounds: [Option<NodeId>; 2], is_inclusive: bool, node: NodeId) -> Place {
        const OUTSIDE: &str = "slice out of bounds";
        let elements = self.elements_of(base, node);
        let length = self.code.resize(elements.length, Type::I64, false);
        let [start, end] = bounds.map(|bound| {
            let bound = self.index(bound?);
            Some(self.code.resize(bound, Type::I64, false))
        });
        self.at(node);
        if let Some(end) = end {
            self.code.trap_if(if is_inclusive { Cond::GeU } else { Cond::GtU }, end, length, OUTSIDE);
        }
        let end = end.map_or(length, |end| self.code.binary_imm(Op::Add, end, is_inclusive.into()));
        if let Some(start) = start {
            self.code.trap_if(Cond::GtU, start, end, OUTSIDE);
        }
        let start = start.unwrap_or(word(0u8));
        let count = self.code.binary(Op::Sub, end, start);
        let (address, length) = (self.element_at(elements, start).address(), self.code.resize(count, Type::I32, false));
        self.view(Elements { address, length, ..elements }, self.program.ty(node))
    }
}
