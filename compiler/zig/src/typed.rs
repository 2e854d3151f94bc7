//! A checked program: what the checker gives to lowering.
//!
//! Every conversion is explicit, and fields are offsets. Maybes, error unions, slices and enums
//! are only aggregates here, which the checker takes apart and puts together with plain nodes.

use std::ops::RangeInclusive;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{FunctionFlags, Service};
use riftvm_front::{Span, indices};

use crate::ast::{Arithmetic, Comparison, Logic, Update};
use crate::types::{SLICE_LENGTH_OFFSET, TypeId, Types};

indices! {
    NodeId;
    FunctionId;
    VariableId;
    ImageId;
    LabelId;
}

#[derive(Default)]
pub struct Program {
    pub types: Types,
    pub nodes: PrimaryMap<NodeId, Node>,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub variables: PrimaryMap<VariableId, Variable>,
    pub images: PrimaryMap<ImageId, Image>,
    /// Takes nothing and gives the exit status.
    pub entry: Option<FunctionId>,
}

pub struct Function {
    pub name: String,
    pub span: Span,
    pub ty: TypeId,
    pub flags: FunctionFlags,
    pub params: Vec<VariableId>,
    /// An `extern fn` has none.
    pub body: Option<NodeId>,
    /// The body's `Reserve` nodes, whose memory every return gives back.
    pub reservations: Vec<NodeId>,
}

/// A global, a local, a parameter, or a temporary of the checker's.
pub struct Variable {
    pub name: Span,
    pub ty: TypeId,
    pub is_const: bool,
    pub is_global: bool,
    /// The value of a `const` whose initialiser is constant, and the first value of any global.
    pub value: Option<Constant>,
    pub is_used: bool,
    pub exposure: Exposure,
}

/// What may happen to a variable other than through its name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    None,
    Read,
    /// Also for a `const`, since `&x`, a slice of it and its methods may all write to it.
    Written,
}

/// A value known to the compiler. Its node says which type it has.
#[derive(Clone, Copy)]
pub enum Constant {
    Void,
    /// Also a `bool`, an error, an enum without payloads, and a pointer made from a number.
    Int(i128),
    Float(f64),
    Type(TypeId),
    Symbol(Symbol),
    /// A slice of all of an image, and its length.
    Slice(ImageId, u64),
    /// Any other aggregate.
    Image(ImageId),
}

/// An address that only a back end knows.
#[derive(Clone, Copy)]
pub enum Symbol {
    Function(FunctionId),
    Image(ImageId),
}

/// A constant as it lies in memory.
pub struct Image {
    pub ty: TypeId,
    /// The first bytes. The rest are zero.
    pub bytes: Vec<u8>,
    pub symbols: Vec<(u32, Symbol)>,
    /// Whether the program has a pointer through which it could write to the image.
    pub is_writable: bool,
}

#[derive(Clone)]
pub struct Node {
    pub kind: NodeKind,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone)]
pub enum NodeKind {
    Constant(Constant),

    Variable(VariableId),
    Deref(NodeId),
    /// What an aggregate has at an offset.
    Part(NodeId, u32),
    /// Of an array or a pointer, at an index.
    Element(NodeId, NodeId),
    /// A value that is in no place gets one that lasts until the function returns.
    AddressOf(NodeId),
    /// Parts at their offsets, in the order in which they are evaluated.
    Aggregate(Vec<(u32, NodeId)>),
    /// A zeroed slice of this length, which lasts until the function returns or comes here again.
    Reserve(NodeId),

    /// The same bits under another type.
    Retype(NodeId),
    /// From one scalar type to another.
    Convert(NodeId),
    Negate(NodeId),
    Complement(NodeId),
    Not(NodeId),
    Arithmetic(Arithmetic, NodeId, NodeId),
    Compare(Comparison, NodeId, NodeId),
    Logic(Logic, NodeId, NodeId),

    Declare(VariableId, NodeId),
    Assign(NodeId, NodeId),
    Update(Update, NodeId, NodeId),

    /// Statements, then the value.
    Block(Vec<NodeId>, NodeId),
    If(NodeId, NodeId, NodeId),
    Switch {
        subject: NodeId,
        cases: Vec<Case>,
        otherwise: NodeId,
    },
    /// `continue` goes to the step.
    Loop {
        condition: NodeId,
        body: NodeId,
        step: Option<NodeId>,
    },
    Break,
    Continue,
    Label(LabelId),
    Goto(LabelId),
    Return(NodeId),
    Trap(&'static str),

    Call(NodeId, Vec<NodeId>),
    Intrinsic(Intrinsic, Vec<NodeId>),
    Asm(Box<Asm>),
}

#[derive(Clone)]
pub struct Case {
    pub values: Vec<RangeInclusive<i128>>,
    pub body: NodeId,
}

/// A built-in function that does its work at run time, on scalars.
#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// Of two operands and the address for the result.
    WithOverflow(Arithmetic),
    MemCopy,
    MemFill,
    Service(Service),
}

/// Each input and output comes with the name of its register.
#[derive(Clone)]
pub struct Asm {
    pub template: String,
    pub inputs: Vec<(String, NodeId)>,
    pub outputs: Vec<(String, NodeId)>,
    /// The register that holds the expression's value.
    pub result: Option<String>,
}

impl Program {
    pub fn ty(&self, node: NodeId) -> TypeId {
        self.nodes[node].ty
    }

    /// The value of a constant expression.
    pub fn constant(&self, node: NodeId) -> Option<Constant> {
        match self.nodes[node].kind {
            NodeKind::Constant(constant) => Some(constant),
            NodeKind::Variable(id) => self.variables[id].value.filter(|_| self.variables[id].is_const),
            _ => None,
        }
    }

    /// The whole of which `node` is a field or an element, or the place that a pointer leads to.
    pub fn root(&self, mut node: NodeId) -> NodeId {
        loop {
            node = match self.nodes[node].kind {
                NodeKind::Part(whole, _) => whole,
                NodeKind::Element(array, _) if self.types.is_array(self.ty(array)) => array,
                _ => return node,
            };
        }
    }

    /// The constant that can stand for a variable, which then needs no storage of its own. That
    /// of an array always can, so that a slice of it outlives the function.
    pub fn stand_in(&self, variable: VariableId) -> Option<Constant> {
        let Variable { ty, is_const, value, exposure, .. } = self.variables[variable];
        value.filter(|_| is_const && (exposure == Exposure::None || self.types.is_array(ty)))
    }

    /// A constant of type `ty`, as it lies in memory at `offset` within `image`.
    pub fn write(&self, image: &mut Image, offset: u32, constant: Constant, ty: TypeId) {
        let size = self.types.shape(ty).size as usize;
        match constant {
            Constant::Void | Constant::Type(_) => {}
            Constant::Int(value) => image.put(offset, &value.to_le_bytes()[..size]),
            Constant::Float(value) if ty == TypeId::F32 => image.put(offset, &(value as f32).to_le_bytes()),
            Constant::Float(value) => image.put(offset, &value.to_le_bytes()),
            Constant::Symbol(symbol) => image.symbols.push((offset, symbol)),
            Constant::Slice(array, length) => {
                image.symbols.push((offset, Symbol::Image(array)));
                image.put(offset + SLICE_LENGTH_OFFSET, &length.to_le_bytes());
            }
            Constant::Image(part) => {
                let part = &self.images[part];
                image.put(offset, &part.bytes);
                image.symbols.extend(part.symbols.iter().map(|&(at, symbol)| (offset + at, symbol)));
            }
        }
    }

    pub fn image_of(&self, constant: Constant, ty: TypeId) -> Image {
        let mut image = Image::zeroed(ty);
        self.write(&mut image, 0, constant, ty);
        image
    }
}

impl Image {
    pub fn zeroed(ty: TypeId) -> Image {
        Image { ty, bytes: Vec::new(), symbols: Vec::new(), is_writable: false }
    }

    /// The little-endian number in `size` bytes.
    pub fn bits(&self, offset: u32, size: u32) -> u64 {
        let bytes = self.bytes.iter().skip(offset as usize).take(size as usize);
        bytes.rfold(0, |bits, &byte| bits << 8 | u64::from(byte))
    }

    fn put(&mut self, offset: u32, bytes: &[u8]) {
        let Some(last) = bytes.iter().rposition(|&byte| byte != 0) else { return };
        let range = offset as usize..offset as usize + last + 1;
        self.bytes.resize(self.bytes.len().max(range.end), 0);
        self.bytes[range].copy_from_slice(&bytes[..=last]);
    }
}
