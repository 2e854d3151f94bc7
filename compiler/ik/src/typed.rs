//! A checked program. Its expressions are machine operations, with every conversion spelled out.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{Cond, Op, Service, Signature, Space, Type, eval};
use riftvm_front::{Span, indices};

use crate::ast::Logical;

indices! {
    FunctionId;
    LocalId;
    NodeId;
    /// A string literal or a table in flash.
    TextId;
}

/// The type of addresses and function values.
pub const ADDRESS: Type = Type::I16;

#[derive(Default)]
pub struct Program {
    pub chip: &'static str,
    pub origin: Option<u32>,
    pub main: Option<FunctionId>,
    /// Those that are reached.
    pub functions: PrimaryMap<FunctionId, Function>,
    pub locals: PrimaryMap<LocalId, Local>,
    pub nodes: PrimaryMap<NodeId, Node>,
    pub texts: PrimaryMap<TextId, (Space, Vec<u8>)>,
    /// The locals that are in memory, in the order in which they are laid out.
    pub statics: Vec<LocalId>,
    /// Every value that is given to a local or returned.
    pub flows: Vec<(NodeId, Holder)>,
    /// The functions whose address is taken, each with the signature that the value is declared to have.
    pub function_values: Vec<(FunctionId, Option<Signature>)>,
}

pub struct Function {
    pub name: String,
    pub span: Span,
    pub signature: Signature,
    pub vector: Option<&'static str>,
    pub is_public: bool,
    /// Each parameter's local, and whether it is signed.
    pub params: Vec<(LocalId, bool)>,
    pub body: Vec<Stmt>,
}

/// The storage that all of a function's declarations of one name share.
pub struct Local {
    pub name: String,
    pub span: Span,
    pub function: FunctionId,
    pub space: Space,
    /// A scalar's type: the widest that it is declared with.
    pub ty: Type,
    pub size: u32,
    /// Arrays always are.
    pub is_address_taken: bool,
    /// Whether it is named after the block that declared it, and so perhaps before it has a value.
    pub may_be_unset: bool,
}

impl Local {
    /// Whether there is one copy, in memory, and not one for each call.
    pub fn is_static(&self) -> bool {
        self.is_address_taken || self.space != Space::Data
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder {
    Local(LocalId),
    Result(FunctionId),
}

pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

pub enum StmtKind {
    /// Evaluates the value, and then the place.
    Assign(Place, NodeId),
    /// Sets this many elements of an array.
    Fill(LocalId, u32, NodeId),
    Evaluate(NodeId),
    Service(Service, Vec<NodeId>),
    If(NodeId, Vec<Stmt>, Vec<Stmt>),
    Loop(Vec<Stmt>),
    Range {
        counter: LocalId,
        start: NodeId,
        end: NodeId,
        body: Vec<Stmt>,
    },
    Switch {
        subject: NodeId,
        arms: Vec<(NodeId, Vec<Stmt>)>,
        default: Vec<Stmt>,
    },
    /// With no value, a function that has a result gives 0.
    Return(Option<NodeId>),
}

#[derive(Clone, Copy)]
pub enum Place {
    Local(LocalId),
    Memory(Space, NodeId),
}

pub struct Node {
    pub kind: NodeKind,
    pub ty: Type,
    /// How many bits the value needs, as far as the expression itself shows. Only a warning relies on it.
    pub bits: u32,
}

pub enum NodeKind {
    Constant(u64),
    Text(TextId),
    Function(FunctionId),
    Address(LocalId),
    Read(Place),
    Resize {
        value: NodeId,
        signed: bool,
    },
    /// A division by zero gives all ones for the magnitude, and leaves the dividend as the remainder.
    Binary(Op, NodeId, NodeId),
    Compare(Cond, NodeId, NodeId),
    Not(NodeId),
    Logical(Logical, NodeId, NodeId),
    Call {
        callee: Callee,
        args: Vec<NodeId>,
        span: Span,
    },
}

pub enum Callee {
    Direct(FunctionId),
    Indirect(NodeId, Signature),
}

/// Building nodes. Constants are folded, since tables in flash and intrinsics need their values.
impl Program {
    pub fn node(&mut self, ty: Type, kind: NodeKind) -> NodeId {
        let bits = self.significant_bits(&kind).map_or(ty.bits(), |bits| bits.min(ty.bits()));
        self.nodes.push(Node { kind, ty, bits })
    }

    pub fn constant(&mut self, ty: Type, value: i64) -> NodeId {
        self.node(ty, NodeKind::Constant(value as u64 & ty.mask()))
    }

    pub fn constant_value(&self, node: NodeId) -> Option<u64> {
        if let NodeKind::Constant(bits) = self.nodes[node].kind { Some(bits) } else { None }
    }

    pub fn resize(&mut self, value: NodeId, to: Type, signed: bool) -> NodeId {
        let from = self.nodes[value].ty;
        match self.constant_value(value) {
            _ if from == to => value,
            Some(bits) => self.constant(to, if signed { from.signed(bits) } else { bits as i64 }),
            None => self.node(to, NodeKind::Resize { value, signed }),
        }
    }

    pub fn binary(&mut self, op: Op, left: NodeId, right: NodeId) -> NodeId {
        let ty = self.nodes[left].ty;
        let operands = self.constant_value(left).zip(self.constant_value(right));
        match operands.and_then(|(a, b)| eval::binary(op, ty, a, b)) {
            Some(bits) => self.constant(ty, bits as i64),
            None => self.node(ty, NodeKind::Binary(op, left, right)),
        }
    }

    /// `left op constant`
    pub fn binary_with(&mut self, op: Op, left: NodeId, constant: i64) -> NodeId {
        let right = self.constant(self.nodes[left].ty, constant);
        self.binary(op, left, right)
    }

    fn significant_bits(&self, kind: &NodeKind) -> Option<u32> {
        let bits = |node: NodeId| self.nodes[node].bits;
        let width = |value: u64| u64::BITS - value.leading_zeros();
        Some(match *kind {
            NodeKind::Constant(value) => width(value),
            NodeKind::Resize { value, .. } => bits(value),
            NodeKind::Binary(op, left, right) => match (op, self.constant_value(right)) {
                (Op::DivU | Op::DivS, Some(divisor @ 1..)) => bits(left).saturating_sub(divisor.ilog2()),
                (Op::DivU | Op::DivS, _) => bits(left),
                (Op::RemU | Op::RemS, Some(divisor @ 1..)) => width(divisor - 1),
                (Op::And | Op::RemU | Op::RemS, _) => bits(left).min(bits(right)),
                (Op::Or | Op::Xor, _) => bits(left).max(bits(right)),
                (Op::Add, _) => bits(left).max(bits(right)) + 1,
                (Op::Mul, _) => bits(left) + bits(right),
                _ => return None,
            },
            _ => return None,
        })
    }
}
