//! Where values are kept, and how they move.

use riftvm_bytecode::{Op, Type};
use riftvm_front::{Layout, Value, Var};
use smallvec::{SmallVec, smallvec};

use super::{Lowerer, Scalars};
use crate::typed::{Constant, Exposure, ImageId, NodeId, NodeKind, Symbol, VariableId};
use crate::types::{ADDRESS, Shape, TypeId, TypeKind};

#[derive(Clone)]
pub enum Place {
    /// An address, and an offset from it.
    Memory(Value, u32),
    Vars(SmallVec<[Var; 4]>),
    /// A result that is kept nowhere, and cannot be written.
    Values(Scalars),
}

/// Each scalar's offset, which follows from the sizes of those before it.
pub fn offsets(scalars: impl IntoIterator<Item = Type>) -> impl Iterator<Item = (u32, Type)> {
    scalars.into_iter().scan(0, |next, ty| Some((std::mem::replace(next, *next + ty.bytes()), ty)))
}

/// Which of `scalars` make up the `size` bytes at `offset`.
pub fn scalar_range(scalars: impl Iterator<Item = Type> + Clone, offset: u32, size: u32) -> std::ops::Range<usize> {
    let before = |limit| offsets(scalars.clone()).take_while(|&(at, _)| at < limit).count();
    before(offset)..before(offset + size)
}

pub fn length(bytes: u32) -> Value {
    Value::int(ADDRESS, bytes.into())
}

impl Place {
    pub fn part(&self, offset: u32, size: u32) -> Place {
        match self {
            Place::Memory(address, start) => Place::Memory(*address, start + offset),
            Place::Vars(vars) => Place::Vars(vars[scalar_range(vars.iter().map(|var| var.ty), offset, size)].into()),
            Place::Values(values) => {
                Place::Values(values[scalar_range(values.iter().map(|value| value.ty), offset, size)].into())
            }
        }
    }
}

impl<'a> Lowerer<'_, 'a, '_> {
    pub fn shape(&self, ty: TypeId) -> &'a Shape {
        self.program.types.shape(ty)
    }

    pub fn shape_of(&self, node: NodeId) -> &'a Shape {
        self.shape(self.program.ty(node))
    }

    // Making places

    pub fn slot(&mut self, layout: Layout) -> Value {
        self.frame_bytes += u64::from(layout.size + layout.align);
        self.code.slot(layout)
    }

    /// A new place for a value whose address nobody takes.
    pub fn fresh(&mut self, shape: &Shape) -> Place {
        match &shape.scalars {
            Some(scalars) => Place::Vars(scalars.iter().map(|&ty| self.code.var(ty)).collect()),
            None => Place::Memory(self.slot(shape.layout()), 0),
        }
    }

    pub fn allocate(&mut self, id: VariableId) -> Place {
        let variable = &self.program.variables[id];
        let shape = self.shape(variable.ty);
        let place = match variable.exposure {
            Exposure::None => self.fresh(shape),
            Exposure::Read | Exposure::Written => Place::Memory(self.slot(shape.layout()), 0),
        };
        self.locals.insert(id, place.clone());
        place
    }

    // Finding places

    /// Where the value of `node` is, which is a temporary unless the node names a place. Nothing is loaded.
    pub fn place(&mut self, node: NodeId) -> Place {
        let (ty, shape) = (self.program.ty(node), self.shape_of(node));
        match self.program.nodes[node].kind {
            NodeKind::Constant(constant) => self.constant(constant, ty),
            NodeKind::Variable(id) => match self.program.stand_in(id) {
                Some(constant) => self.constant(constant, ty),
                None if self.program.variables[id].is_global => {
                    Place::Memory(Value::data(ADDRESS, self.symbols.global(id)), 0)
                }
                None => self.locals[&id].clone(),
            },
            NodeKind::Deref(pointer) => Place::Memory(self.scalar(pointer), 0),
            NodeKind::Part(whole, offset) => self.place(whole).part(offset, shape.size),
            NodeKind::Element(base, index) => self.element(base, index, shape.size),
            _ if shape.scalars.is_some() => Place::Values(self.scalars(node)),
            _ => {
                let temporary = self.fresh(shape);
                self.initialise(&temporary, node);
                temporary
            }
        }
    }

    fn element(&mut self, base: NodeId, index: NodeId, stride: u32) -> Place {
        let start = match self.program.types[self.program.ty(base)] {
            TypeKind::Array { .. } => self.address_of(base),
            _ => self.scalar(base),
        };
        let index = self.scalar(index);
        let distance = if stride == 1 { index } else { self.code.binary_imm(Op::Mul, index, stride.into()) };
        Place::Memory(self.code.binary(Op::Add, start, distance), 0)
    }

    pub fn address_of(&mut self, node: NodeId) -> Value {
        let place = self.place(node);
        self.address(&place, self.shape_of(node))
    }

    /// Scalars that are not in memory are put there first.
    pub fn address(&mut self, place: &Place, shape: &Shape) -> Value {
        if let Place::Memory(address, offset) = *place {
            return self.code.binary_imm(Op::Add, address, offset.into());
        }
        let slot = self.slot(shape.layout());
        self.copy(&Place::Memory(slot, 0), place, shape);
        slot
    }

    fn constant(&mut self, constant: Constant, ty: TypeId) -> Place {
        let scalars = match (constant, self.shape(ty).scalars.as_deref()) {
            (Constant::Image(image), None) => return Place::Memory(self.symbol(Symbol::Image(image)), 0),
            (Constant::Image(image), Some(scalars)) => self.image_scalars(image, scalars),
            (Constant::Int(value), Some(&[ty])) => smallvec![Value::bits(ty, value as u64)],
            (Constant::Float(value), Some(&[ty])) => smallvec![Value::float(ty, value)],
            (Constant::Symbol(symbol), _) => smallvec![self.symbol(symbol)],
            (Constant::Slice(image, length), _) => {
                smallvec![self.symbol(Symbol::Image(image)), Value::bits(ADDRESS, length)]
            }
            _ => Scalars::new(),
        };
        Place::Values(scalars)
    }

    fn image_scalars(&mut self, image: ImageId, scalars: &[Type]) -> Scalars {
        let image = &self.program.images[image];
        let scalar = |(offset, ty): (u32, Type)| match image.symbols.iter().find(|&&(at, _)| at == offset) {
            Some(&(_, symbol)) => self.symbol(symbol),
            None => Value::bits(ty, image.bits(offset, ty.bytes())),
        };
        offsets(scalars.iter().copied()).map(scalar).collect()
    }

    fn symbol(&mut self, symbol: Symbol) -> Value {
        Value { operand: self.symbols.symbol(symbol), ty: ADDRESS }
    }

    // Moving values

    pub fn read(&mut self, place: &Place, shape: &Shape) -> Scalars {
        match *place {
            Place::Memory(address, start) => {
                let scalars = offsets(shape.scalars.iter().flatten().copied());
                scalars.map(|(offset, ty)| self.code.load(ty, address, (start + offset) as i32)).collect()
            }
            Place::Vars(ref vars) => vars.iter().map(|&var| self.code.get(var)).collect(),
            Place::Values(ref values) => values.clone(),
        }
    }

    pub fn write(&mut self, place: &Place, values: &[Value]) {
        match *place {
            Place::Memory(address, start) => {
                for ((offset, _), &value) in offsets(values.iter().map(|value| value.ty)).zip(values) {
                    self.code.store(address, (start + offset) as i32, value);
                }
            }
            Place::Vars(ref vars) => vars.iter().zip(values).for_each(|(&var, &value)| self.code.set(var, value)),
            Place::Values(_) => unreachable!("the checker allows assignment only to places"),
        }
    }

    pub fn copy(&mut self, to: &Place, from: &Place, shape: &Shape) {
        if shape.scalars.is_some() {
            let values = self.read(from, shape);
            self.write(to, &values);
        } else {
            let (to, from) = (self.address(to, shape), self.address(from, shape));
            self.code.mem_copy(to, from, length(shape.size));
        }
    }

    /// Evaluates `node` straight into a place that it does not read.
    pub fn initialise(&mut self, place: &Place, node: NodeId) {
        let (syntax, shape) = (&self.program.nodes[node], self.shape_of(node));
        match syntax.kind {
            NodeKind::Block(ref statements, value) => {
                self.statements(statements);
                self.initialise(place, value);
            }
            NodeKind::If(..) | NodeKind::Switch { .. } => {
                self.choose(node, |lowerer, branch| lowerer.initialise(place, branch))
            }
            _ if shape.scalars.is_some() => {
                let values = self.scalars(node);
                self.code.at(syntax.span);
                self.write(place, &values);
            }
            NodeKind::Constant(Constant::Image(image)) => self.initialise_from_image(place, image),
            NodeKind::Aggregate(ref parts) => {
                for &(offset, part) in parts {
                    self.initialise(&place.part(offset, self.shape_of(part).size), part);
                }
            }
            NodeKind::Retype(value) => self.initialise(place, value),
            NodeKind::Call(callee, ref args) => drop(self.call(node, callee, args, Some(place))),
            _ => {
                let source = self.place(node);
                self.code.at(syntax.span);
                self.copy(place, &source, shape);
            }
        }
    }

    /// Fills rather than copies a long run of zeros at the end, which then takes no room as data.
    fn initialise_from_image(&mut self, place: &Place, id: ImageId) {
        const FEWEST_FILLED: u32 = 32;
        let image = &self.program.images[id];
        let (shape, head) = (self.shape(image.ty), image.bytes.len() as u32);
        let target = self.address(place, shape);
        if !image.symbols.is_empty() || (head > 0 && shape.size - head < FEWEST_FILLED) {
            let source = self.symbol(Symbol::Image(id));
            return self.code.mem_copy(target, source, length(shape.size));
        }
        if head > 0 {
            let source = Value::data(ADDRESS, self.code.module().constant_bytes(&image.bytes));
            self.code.mem_copy(target, source, length(head));
        }
        let tail = self.code.binary_imm(Op::Add, target, head.into());
        self.code.mem_fill(tail, Value::int(ADDRESS, 0), length(shape.size - head));
    }

    pub fn assign(&mut self, target: NodeId, value: NodeId) {
        let place = self.place(target);
        // Anything but a constant could read the target while it is being written.
        if matches!(self.program.nodes[value].kind, NodeKind::Constant(_)) {
            return self.initialise(&place, value);
        }
        let source = self.place(value);
        self.code.at(self.program.nodes[target].span);
        self.copy(&place, &source, self.shape_of(target));
    }
}
