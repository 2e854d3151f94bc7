//! The syntax tree. All the files of a program share one set of arenas.

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::Space;
use riftvm_front::{Span, indices};
use rustc_hash::FxHashMap;

indices! {
    /// A name, with its sigil.
    Symbol;
    ExprId;
    BlockId;
    TypeId;
}

#[derive(Default)]
pub struct Ast {
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub blocks: PrimaryMap<BlockId, Vec<Stmt>>,
    pub types: PrimaryMap<TypeId, Type>,
    names: PrimaryMap<Symbol, Rc<str>>,
    symbols: FxHashMap<Rc<str>, Symbol>,
}

impl Ast {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.symbol(name).unwrap_or_else(|| {
            let symbol = self.names.push(name.into());
            self.symbols.insert(Rc::clone(&self.names[symbol]), symbol);
            symbol
        })
    }

    /// The symbol for `name`, if the program has it anywhere.
    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }
}

impl Index<Symbol> for Ast {
    type Output = str;

    fn index(&self, symbol: Symbol) -> &str {
        &self.names[symbol]
    }
}

#[derive(Clone, Copy)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Integer {
    pub value: i64,
    pub span: Span,
}

pub enum Item {
    Target(Name),
    Import(Name),
    Boot(Setting),
    /// `? target == NAME { ... }`
    ForTarget(Name, Vec<Item>),
    Const(Const),
    Function(Function),
}

/// `const NAME` is a value, and `const %NAME` a place in data space.
pub struct Const {
    pub name: Name,
    pub ty: Primitive,
    pub value: Setting,
}

/// The number of a `const` or of `boot`.
pub enum Setting {
    Integer(Integer),
    /// `chip(A, B, 0)`: the first of these names that the chip's description has, else the number.
    Chip {
        names: Vec<Name>,
        otherwise: Option<Integer>,
        span: Span,
    },
}

pub struct Function {
    /// For a handler, its vector.
    pub name: Name,
    pub is_handler: bool,
    pub params: Vec<(Name, TypeId)>,
    pub result: Option<TypeId>,
    pub body: BlockId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    U8,
    U16,
    I8,
    I16,
    R8,
    R16,
    Bool,
    Void,
}

pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

pub enum TypeKind {
    Primitive(Primitive),
    /// With no pointee, a `str`.
    Pointer(Space, Option<TypeId>),
    Function(Vec<TypeId>, Option<TypeId>),
    Array(TypeId, Integer),
}

pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

pub enum StmtKind {
    Declare(Declaration),
    Assign { value: ExprId, op: Option<BinaryOp>, target: ExprId },
    Evaluate(ExprId),
    If { condition: ExprId, then: BlockId, otherwise: Option<BlockId> },
    ForTarget(Name, BlockId),
    Loop(BlockId),
    Range { start: ExprId, end: ExprId, counter: Name, body: BlockId },
    Switch { subject: ExprId, arms: Vec<Arm> },
    Return(Option<ExprId>),
}

pub struct Declaration {
    /// Where the variable itself is. A pointer or a string is in data space wherever it points.
    pub space: Space,
    pub access: Mutability,
    pub name: Name,
    pub ty: TypeId,
    pub value: ExprId,
}

#[derive(Clone, Copy)]
pub enum Mutability {
    Mutable,
    /// Where `imut` stands.
    Immutable(Span),
}

pub struct Arm {
    /// `None` for `*`.
    pub label: Option<ExprId>,
    pub span: Span,
    pub body: BlockId,
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Integer(i64),
    Fraction(f64),
    Text(Vec<u8>),
    Constant(Name),
    Variable(Name),
    Register(Name),
    Function(Name),
    Index(Name, ExprId),
    Call(Name, Vec<ExprId>),
    /// `@$f(...)`
    CallIndirect(Name, Vec<ExprId>),
    Negate(ExprId),
    Complement(ExprId),
    Not(ExprId),
    AddressOf(ExprId),
    Deref(ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    Logical(Logical, ExprId, ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy)]
pub enum Logical {
    And,
    Or,
}
