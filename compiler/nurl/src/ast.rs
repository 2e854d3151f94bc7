//! The syntax tree of a whole program. Names borrow from the files' text.

use cranelift_entity::PrimaryMap;
use riftvm_front::{Span, indices};
use smallvec::{SmallVec, smallvec};

indices! {
    ExprId;
    TypeId;
}

#[derive(Default)]
pub struct Ast<'s> {
    pub decls: Vec<Decl<'s>>,
    pub exprs: PrimaryMap<ExprId, Expr<'s>>,
    pub types: PrimaryMap<TypeId, Type<'s>>,
}

#[derive(Clone, Copy)]
pub struct Name<'s> {
    pub text: &'s str,
    pub span: Span,
}

pub enum Decl<'s> {
    /// Followed before parsing, by `load`.
    Import,
    Foreign {
        name: Name<'s>,
        params: Vec<Item<'s>>,
        result: TypeId,
    },
    Function(Function<'s>),
    Struct {
        name: Name<'s>,
        generics: Vec<TypeId>,
        fields: Vec<Item<'s>>,
    },
    Enum {
        name: Name<'s>,
        variants: Vec<(Name<'s>, Vec<TypeId>)>,
    },
    Global {
        binder: Binder<'s>,
        ty: TypeId,
        value: ExprId,
    },
    Trait(Methods<'s>),
    Impl(TypeId, Methods<'s>),
}

/// An element of a list of types in which names are optional. Which keywords are names is settled later.
#[derive(Clone, Copy)]
pub enum Item<'s> {
    Type(TypeId),
    Name(Name<'s>),
}

/// A trait, or an implementation of it.
pub struct Methods<'s> {
    pub name: Name<'s>,
    pub generics: Vec<TypeId>,
    pub methods: Vec<Function<'s>>,
}

pub struct Function<'s> {
    pub name: Name<'s>,
    pub generics: Vec<TypeId>,
    pub params: Vec<Param<'s>>,
    pub result: TypeId,
    /// A trait's required method has none.
    pub body: Option<ExprId>,
}

pub struct Param<'s> {
    pub ty: TypeId,
    pub name: Name<'s>,
}

/// What a `:` declares.
#[derive(Clone, Copy)]
pub struct Binder<'s> {
    pub colon: Span,
    pub is_mutable: bool,
    pub name: Name<'s>,
}

pub struct Type<'s> {
    pub kind: TypeKind<'s>,
    pub span: Span,
}

pub enum TypeKind<'s> {
    /// A base type, a type parameter, an enum, or a struct with its type arguments.
    Named(Name<'s>, Vec<TypeId>),
    Pointer(TypeId),
    Option(TypeId),
    Slice(TypeId),
    Result(TypeId, TypeId),
    Closure {
        result: TypeId,
        params: Vec<TypeId>,
    },
}

/// An expression or a statement.
pub struct Expr<'s> {
    pub kind: ExprKind<'s>,
    pub span: Span,
}

pub enum ExprKind<'s> {
    Int(u64),
    Float(f64),
    Bool(bool),
    Text(String),
    Name(Name<'s>),
    SizeOf(TypeId),
    Binary(BinaryOp, ExprId, ExprId),
    Not(ExprId),
    Complement(ExprId),
    Return(ExprId),
    Try(ExprId),
    Cast(TypeId, ExprId),
    Member(ExprId, ExprId),
    Closure { params: Vec<Param<'s>>, result: TypeId, body: ExprId },
    Aggregate(TypeId, Vec<ExprId>),
    Slice(TypeId, Vec<ExprId>),
    Call { callee: Name<'s>, generics: Vec<TypeId>, args: Vec<ExprId> },
    If { condition: ExprId, then: ExprId, otherwise: ExprId },
    Match(ExprId, Vec<Arm<'s>>),
    Block(Vec<ExprId>),

    Let { binder: Binder<'s>, ty: Option<TypeId>, value: ExprId },
    Set(Name<'s>, ExprId),
    SetMember { object: ExprId, member: ExprId, value: ExprId },
    Defer(ExprId),
    While { condition: ExprId, body: ExprId },
    Each { element: Name<'s>, slice: ExprId, body: ExprId },
}

impl ExprKind<'_> {
    /// The operands that only their number delimits.
    pub fn operands(&self) -> SmallVec<[ExprId; 3]> {
        use ExprKind::*;
        match *self {
            Not(a) | Complement(a) | Return(a) | Try(a) | Cast(_, a) | Let { value: a, .. } | Set(_, a) => smallvec![a],
            Binary(_, a, b) | Member(a, b) => smallvec![a, b],
            If { condition: a, then: b, otherwise: c } | SetMember { object: a, member: b, value: c } => {
                smallvec![a, b, c]
            }
            _ => smallvec![],
        }
    }
}

pub struct Arm<'s> {
    /// A variant, `T`, `F` or `_`.
    pub pattern: Name<'s>,
    pub slots: Vec<Slot<'s>>,
    pub body: ExprId,
}

#[derive(Clone, Copy)]
pub enum Slot<'s> {
    Bind(Name<'s>),
    Equal(u64, Span),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl BinaryOp {
    const SPELLINGS: [(&str, BinaryOp); 15] = {
        use BinaryOp::*;
        [
            ("+", Add),
            ("-", Subtract),
            ("*", Multiply),
            ("/", Divide),
            ("%", Remainder),
            ("&", And),
            ("|", Or),
            ("<<", ShiftLeft),
            (">>", ShiftRight),
            ("==", Equal),
            ("!=", NotEqual),
            ("<", Less),
            ("<=", LessOrEqual),
            (">", Greater),
            (">=", GreaterOrEqual),
        ]
    };

    pub fn spelled(text: &str) -> BinaryOp {
        BinaryOp::SPELLINGS.iter().find(|(spelling, _)| *spelling == text).expect("the lexer knows no other").1
    }

    pub fn spelling(self) -> &'static str {
        BinaryOp::SPELLINGS.iter().find(|(_, op)| *op == self).expect("every operator is listed").0
    }

    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }
}
