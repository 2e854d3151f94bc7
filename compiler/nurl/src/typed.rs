//! The typed tree: what the checker makes, with names resolved, conversions explicit and no generics.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::Service;
use riftvm_front::{Span, indices};
use rustc_hash::FxHashMap;

use crate::ast::BinaryOp;
use crate::check::types::{Ty, Types};

indices! {
    FunctionId;
    ForeignId;
    GlobalId;
    LocalId;
    NodeId;
}

#[derive(Default)]
pub struct Program {
    pub types: Types,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub foreigns: PrimaryMap<ForeignId, Foreign>,
    pub globals: PrimaryMap<GlobalId, Global>,
    /// The `drop` method of each type that has one.
    pub drops: FxHashMap<Ty, FunctionId>,
    pub main: Option<FunctionId>,
}

#[derive(Clone)]
pub struct Signature {
    pub params: Vec<Ty>,
    pub result: Ty,
}

/// A function, a method, an instance of a generic one, or the code of a closure.
pub struct Function {
    pub name: String,
    pub span: Span,
    pub signature: Signature,
    pub linkage: Linkage,
    pub body: Body,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Linkage {
    Private,
    /// Other languages may call it.
    Public,
    /// It is called through closures of this type.
    Closure(Ty),
}

/// A C function, as it was first declared.
pub struct Foreign {
    pub symbol: String,
    pub span: Span,
    pub signature: Signature,
}

pub struct Global {
    pub name: String,
    pub ty: Ty,
    pub value: Constant,
    pub is_assigned: bool,
}

#[derive(Clone)]
pub enum Constant {
    Bits(u64),
    Text(String),
}

#[derive(Default)]
pub struct Body {
    pub locals: PrimaryMap<LocalId, Local>,
    pub nodes: PrimaryMap<NodeId, Node>,
    pub params: Vec<LocalId>,
    /// A closure's copies of its creator's variables.
    pub captures: Vec<LocalId>,
    /// Control reaches the end of these only if the result is `v`.
    pub statements: Vec<NodeId>,
    pub has_defer: bool,
}

pub struct Local {
    pub ty: Ty,
    /// Whether it, or a field of it, is written after it is bound.
    pub is_assigned: bool,
    /// What to call when its scope ends, if it then owns its value.
    pub drop: Option<FunctionId>,
}

pub struct Node {
    pub kind: Kind,
    pub ty: Ty,
    pub span: Span,
}

pub enum Kind {
    Constant(Constant),
    /// A value of any type with every bit clear.
    Zero,
    /// A bare variant name: an `i` that can also become a value of its enum.
    Tag {
        of: Ty,
        tag: usize,
    },
    Local(LocalId),
    Global(GlobalId),
    /// Of a struct, or of the record that an option or a slice is.
    Field(NodeId, usize),
    /// `base` is a pointer, an `s` or a slice.
    Element {
        base: NodeId,
        index: NodeId,
    },
    /// What a result holds, supposing that it has this tag.
    Payload {
        result: NodeId,
        tag: usize,
    },
    /// A result's payload word, as an `i`.
    Word(NodeId),

    /// A struct, an option or a view of a slice.
    Record(Vec<NodeId>),
    /// An enum or a result. The payloads are placed as those of `variant`.
    Variant {
        tag: NodeId,
        variant: usize,
        payloads: Vec<NodeId>,
    },
    Slice(Vec<NodeId>),
    Closure {
        code: FunctionId,
        captures: Vec<NodeId>,
    },

    /// To a scalar, from a value's first part. Also to any type, from an expression that never ends.
    Convert(NodeId),
    /// Of an integer, a float or a `b`.
    Complement(NodeId),
    Binary(BinaryOp, NodeId, NodeId),
    /// `&` or `|` on `b`.
    ShortCircuit(BinaryOp, NodeId, NodeId),
    Call(Callee, Vec<NodeId>),

    /// Where this, a match or a block has no value, the values within it are discarded.
    If {
        condition: NodeId,
        then: NodeId,
        otherwise: NodeId,
    },
    /// If no arm applies, the value is zero.
    Match(NodeId, Vec<Arm>),
    Block(Vec<NodeId>),
    Return(NodeId),
    Let(LocalId, NodeId),
    /// `place` is a local, a global, an element, or a field of a place.
    Assign {
        place: NodeId,
        value: NodeId,
    },
    Defer(NodeId),
    While {
        condition: NodeId,
        body: NodeId,
    },
    Each {
        element: LocalId,
        slice: NodeId,
        body: NodeId,
    },
}

#[derive(Clone, Copy)]
pub enum Callee {
    Function(FunctionId),
    Foreign(ForeignId),
    Closure(NodeId),
    Intrinsic(Intrinsic),
}

/// What the library cannot say in NURL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intrinsic {
    Service(Service),
    /// An `s` at this address, whose block the receiver owns.
    Owned,
    /// An `s` some bytes further on.
    Offset,
    /// An address as an `i`, which is not kept.
    Address,
    Copy,
    Fill,
    SquareRoot,
    Magnitude,
}

pub struct Arm {
    /// `None` where every value that gets this far matches.
    pub test: Option<usize>,
    /// The tag whose payloads `slots` stand for.
    pub tag: usize,
    pub slots: Vec<Slot>,
    pub body: NodeId,
}

#[derive(Clone, Copy)]
pub enum Slot {
    Ignore,
    Bind(LocalId),
    Equal(u64),
}
