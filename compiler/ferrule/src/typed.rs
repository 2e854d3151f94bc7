//! The checked program: every generic instantiated, every conversion spelled out, and error
//! handling, methods and formatting reduced to `match` and calls.

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{FunctionFlags, Op, Service};
use riftvm_front::{Span, indices};
use rustc_hash::FxHashMap;

use crate::ast::{BinaryOp, ItemId, Mode, UnaryOp};
use crate::types::{Facts, FunctionType, Type, TypeId, Types};

indices! {
    FunctionId;
    NodeId;
    LocalId;
    PatternId;
    ImageId;
}

#[derive(Default)]
pub struct Program {
    pub types: Types,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub nodes: PrimaryMap<NodeId, Node>,
    pub locals: PrimaryMap<LocalId, Local>,
    pub patterns: PrimaryMap<PatternId, Pattern>,
    pub images: PrimaryMap<ImageId, Image>,
    /// The top-level constants that have been evaluated.
    pub constants: FxHashMap<ItemId, ImageId>,
    pub support: FxHashMap<Support, FunctionId>,
    pub entry: Option<FunctionId>,
}

/// The library functions that lowering calls of its own accord.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Support {
    Retain,
    Release,
    EqualStrings,
}

pub struct Function {
    pub name: String,
    pub span: Span,
    pub flags: FunctionFlags,
    /// Whether it computes a constant. The result is copied out, with all that it points to.
    pub is_constant: bool,
    pub ty: Rc<FunctionType>,
    /// `None` until it has been checked.
    pub body: Option<Body>,
}

pub struct Body {
    pub params: Vec<LocalId>,
    /// The locals of enclosing functions that it captures, and the record that holds them in that order.
    pub captures: Option<(Vec<LocalId>, TypeId)>,
    /// It never ends but by a `return`.
    pub root: NodeId,
}

pub struct Local {
    pub name: Span,
    pub ty: TypeId,
    pub kind: LocalKind,
    /// Whether it is passed as `inout`, or has a mutable view.
    pub is_exposed: bool,
    pub is_sliced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LocalKind {
    /// With its initialiser.
    Const(NodeId),
    Var,
    /// A name in a pattern or a loop.
    Bound,
    Param(Mode),
}

/// The bytes of a constant.
pub struct Image {
    pub bytes: Vec<u8>,
    pub align: u32,
    /// The 8-byte addresses in it, by offset.
    pub links: Vec<(u32, Link)>,
}

#[derive(Clone, Copy)]
pub enum Link {
    Image(ImageId),
    Function(FunctionId),
}

pub struct Node {
    pub kind: NodeKind,
    pub ty: TypeId,
    pub span: Span,
    /// Whether reading this place ends the program's right to it.
    pub is_moved: bool,
}

pub enum NodeKind {
    /// An integer, extended to 128 bits, or a `Bool` or a `Char`.
    Int(u128),
    Float(f64),
    /// A string or bytes.
    Text(Rc<[u8]>),
    Constant(ItemId),
    Image(ImageId),
    Local(LocalId),
    /// With the record of what it captures, if anything.
    Function(FunctionId, Option<NodeId>),
    /// A variant or a record, with numbered fields in the order of their evaluation.
    Build(usize, Vec<(usize, NodeId)>),
    Array(Vec<NodeId>),
    Repeat(NodeId),

    Field {
        base: NodeId,
        variant: usize,
        index: usize,
    },
    Tag(NodeId),
    Index(NodeId, NodeId),
    Slice {
        base: NodeId,
        start: Option<NodeId>,
        end: Option<NodeId>,
        is_inclusive: bool,
    },
    Length(NodeId),
    /// An array that must last until the function returns, because it has a view.
    Keep(NodeId),

    Unary(UnaryOp, NodeId),
    Binary(BinaryOp, NodeId, NodeId),
    /// Between numbers, `Bool` and `Char`.
    Cast(NodeId),
    /// The same value as another type: a base, a string's bytes, a view that only reads, or anything from `Never`.
    Retype(NodeId),
    /// An error, as a member of a larger set.
    Widen(NodeId),
    Transmute(NodeId),

    Call(Callee, Vec<NodeId>),
    Intrinsic(Intrinsic, Vec<NodeId>),

    Block(Vec<NodeId>, Option<NodeId>),
    Bind(LocalId, NodeId),
    Destructure {
        pattern: PatternId,
        value: NodeId,
        otherwise: Option<NodeId>,
    },
    Assign(NodeId, NodeId),
    If(NodeId, NodeId, Option<NodeId>),
    Match(NodeId, Vec<Arm>),
    While(NodeId, NodeId),
    ForRange {
        local: LocalId,
        start: NodeId,
        end: NodeId,
        is_inclusive: bool,
        body: NodeId,
    },
    ForEach(LocalId, NodeId, NodeId),
    /// A loop with a body of its own for each pass.
    Unrolled(Vec<NodeId>),
    Break,
    Continue,
    Return(NodeId),
    Defer(NodeId),
    Trap(String),
    Asm(Box<Asm>),
}

#[derive(Clone, Copy)]
pub enum Callee {
    Direct(FunctionId),
    Value(NodeId),
}

/// What the library cannot say in Ferrule.
pub enum Intrinsic {
    Service(Service),
    Runtime(String),
    /// `fsqrt` or `fabs`.
    Float(Op),
    /// One of the scalars of a string or a view.
    Leaf(usize),
    /// A string or a view of these scalars, which takes over one count of its owner.
    Compose,
    CopyBytes,
    FillBytes,
    /// A store of one zero byte that is never optimised away.
    Wipe,
}

#[derive(Clone, Copy)]
pub struct Arm {
    pub pattern: PatternId,
    pub guard: Option<NodeId>,
    pub body: NodeId,
}

pub struct Asm {
    pub inputs: Vec<(String, NodeId)>,
    pub outputs: Vec<(String, LocalId)>,
    pub text: String,
}

pub struct Pattern {
    pub kind: PatternKind,
    pub ty: TypeId,
}

pub enum PatternKind {
    Any,
    Bind(LocalId, Option<PatternId>),
    /// Both ends belong to it, and are encoded as in [`NodeKind::Int`].
    Range(u128, u128),
    /// A string or a float.
    Equal(NodeId),
    Fields(usize, Vec<(usize, PatternId)>),
    /// If there is a rest, it is matched as a view.
    Elements {
        prefix: Vec<PatternId>,
        rest: Option<PatternId>,
        suffix: Vec<PatternId>,
    },
    Either(Vec<PatternId>),
}

/// Where a chain of fields and indexes leads.
#[derive(Clone, Copy)]
pub struct Root {
    pub node: NodeId,
    /// Whether the chain goes through a view, and so leaves the root's own memory.
    pub is_through_view: bool,
}

impl Program {
    pub fn ty(&self, node: NodeId) -> TypeId {
        self.nodes[node].ty
    }

    pub fn facts(&self, node: NodeId) -> &Facts {
        self.types.facts(self.ty(node))
    }

    pub fn is_view(&self, ty: TypeId) -> bool {
        matches!(self.types[self.types.facts(ty).plain], Type::View { .. })
    }

    pub fn root(&self, mut node: NodeId) -> Root {
        let mut is_through_view = false;
        loop {
            node = match self.nodes[node].kind {
                NodeKind::Field { base, .. } | NodeKind::Retype(base) => base,
                NodeKind::Index(base, _) => {
                    is_through_view |= self.is_view(self.ty(base));
                    base
                }
                _ => return Root { node, is_through_view },
            };
        }
    }

    pub fn local(&self, node: NodeId) -> Option<LocalId> {
        if let NodeKind::Local(local) = self.nodes[node].kind { Some(local) } else { None }
    }

    pub fn callee_type(&self, callee: Callee) -> Rc<FunctionType> {
        match callee {
            Callee::Direct(function) => self.functions[function].ty.clone(),
            Callee::Value(node) => self.types.function(self.ty(node)).expect("only functions are called"),
        }
    }

    /// A node's operands, in the order of their evaluation.
    pub fn children(&self, node: NodeId) -> smallvec::SmallVec<[NodeId; 4]> {
        use NodeKind::*;
        let some = |nodes: &[Option<NodeId>]| nodes.iter().flatten().copied().collect();
        match &self.nodes[node].kind {
            Int(_) | Float(_) | Text(_) | Constant(_) | Image(_) | Local(_) | Break | Continue | Trap(_) => some(&[]),
            &(Repeat(only) | Field { base: only, .. } | Tag(only) | Length(only) | Keep(only) | Unary(_, only))
            | &(Cast(only)
            | Retype(only)
            | Widen(only)
            | Transmute(only)
            | Bind(_, only)
            | Return(only)
            | Defer(only)) => some(&[Some(only)]),
            &(Index(a, b) | Binary(_, a, b) | Assign(a, b) | While(a, b) | ForEach(_, a, b)) => {
                some(&[Some(a), Some(b)])
            }
            &Function(_, captures) => some(&[captures]),
            &Slice { base, start, end, .. } => some(&[Some(base), start, end]),
            &Destructure { value, otherwise, .. } => some(&[Some(value), otherwise]),
            &If(test, then, otherwise) => some(&[Some(test), Some(then), otherwise]),
            &ForRange { start, end, body, .. } => some(&[Some(start), Some(end), Some(body)]),
            Build(_, fields) => fields.iter().map(|&(_, value)| value).collect(),
            Array(nodes) | Call(Callee::Direct(_), nodes) | Intrinsic(_, nodes) | Unrolled(nodes) => nodes[..].into(),
            Call(Callee::Value(callee), args) => [callee].into_iter().chain(args).copied().collect(),
            Block(statements, tail) => statements.iter().chain(tail).copied().collect(),
            Match(subject, arms) => [*subject]
                .into_iter()
                .chain(arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body])))
                .collect(),
            Asm(asm) => asm.inputs.iter().map(|&(_, value)| value).collect(),
        }
    }

    /// A node and all that is within it, parents first.
    pub fn descendants(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let mut pending = vec![node];
        std::iter::from_fn(move || pending.pop().inspect(|&node| pending.extend(self.children(node).into_iter().rev())))
    }

    /// A pattern and all that is within it, parents first.
    pub fn subpatterns(&self, pattern: PatternId) -> impl Iterator<Item = &Pattern> {
        let mut pending = vec![pattern];
        std::iter::from_fn(move || {
            let pattern = &self.patterns[pending.pop()?];
            match &pattern.kind {
                PatternKind::Any | PatternKind::Range(..) | PatternKind::Equal(_) => {}
                PatternKind::Bind(_, inner) => pending.extend(inner),
                PatternKind::Fields(_, fields) => pending.extend(fields.iter().map(|(_, field)| field)),
                PatternKind::Elements { prefix, rest, suffix } => {
                    pending.extend(prefix.iter().chain(rest).chain(suffix))
                }
                PatternKind::Either(alternatives) => pending.extend(alternatives),
            }
            Some(pattern)
        })
    }

    /// The locals that a pattern binds.
    pub fn bindings(&self, pattern: PatternId) -> Vec<LocalId> {
        let bound = |pattern: &Pattern| if let PatternKind::Bind(local, _) = pattern.kind { Some(local) } else { None };
        let mut locals: Vec<LocalId> = self.subpatterns(pattern).filter_map(bound).collect();
        locals.sort();
        locals.dedup();
        locals
    }
}
