//! The syntax tree of a whole program. All its files share one namespace, and so one tree.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::Type;
use riftvm_front::{Span, indices};
use rustc_hash::FxHashMap;

indices! {
    /// An interned identifier.
    Symbol;
    /// The bytes of a string literal, with its escapes resolved.
    TextId;
    ExprId;
    StmtId;
}

#[derive(Default)]
pub struct Ast {
    pub symbols: Symbols,
    pub texts: PrimaryMap<TextId, Vec<u8>>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    /// A file's items follow those of the files that it imports.
    pub items: Vec<Item>,
}

impl Ast {
    pub fn expr(&mut self, span: Span, kind: ExprKind) -> ExprId {
        self.exprs.push(Expr { kind, span })
    }

    pub fn stmt(&mut self, span: Span, kind: StmtKind) -> StmtId {
        self.stmts.push(Stmt { kind, span })
    }

    pub fn spelling(&self, name: Name) -> &str {
        self.symbols.spelling(name.symbol)
    }
}

#[derive(Default)]
pub struct Symbols {
    by_spelling: FxHashMap<Box<str>, Symbol>,
    spellings: PrimaryMap<Symbol, Box<str>>,
}

impl Symbols {
    pub fn intern(&mut self, spelling: &str) -> Symbol {
        self.find(spelling).unwrap_or_else(|| {
            let symbol = self.spellings.push(spelling.into());
            self.by_spelling.insert(spelling.into(), symbol);
            symbol
        })
    }

    pub fn find(&self, spelling: &str) -> Option<Symbol> {
        self.by_spelling.get(spelling).copied()
    }

    pub fn spelling(&self, symbol: Symbol) -> &str {
        &self.spellings[symbol]
    }
}

#[derive(Clone, Copy)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

/// A type keyword. The integers carry the width that they have in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Unsigned(Type),
    Signed(Type),
    F16,
    F32,
    F64,
    Bool,
    Char,
}

#[derive(Clone, Copy)]
pub enum TypeName {
    Primitive(Primitive),
    Named(Name),
}

/// `T name`
#[derive(Clone, Copy)]
pub struct Declarator {
    pub ty: TypeName,
    pub name: Name,
}

pub enum Item {
    Function(Function),
    Static(Static),
    Struct { name: Name, fields: Vec<Declarator> },
    Enum { name: Name, members: Vec<(Name, Option<u64>)> },
    Alias(Declarator),
    Device { name: Name, base: u64, registers: Vec<(Declarator, u64)> },
}

pub struct Function {
    pub name: Name,
    /// Declared as `fn S.name`.
    pub is_method: bool,
    pub is_exported: bool,
    pub params: Vec<Param>,
    pub result: Option<TypeName>,
    /// `None` for an `extern fn`.
    pub body: Option<Block>,
}

pub struct Param {
    pub declarator: Declarator,
    pub is_slice: bool,
}

pub struct Static {
    pub declarator: Declarator,
    pub is_const: bool,
    pub length: Option<u64>,
    pub value: Option<(Option<UnaryOp>, Literal)>,
}

pub type Block = Vec<StmtId>;

pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

pub enum StmtKind {
    Empty,
    Expr(ExprId),
    Variable(Declarator, Option<ExprId>),
    Array(Declarator, u64),
    Let(Name, Option<ExprId>),
    Destructure(Vec<Declarator>, ExprId),
    Assign {
        target: ExprId,
        op: Option<BinaryOp>,
        value: ExprId,
    },
    Return(Vec<ExprId>),
    /// A whole `if`, `else if` chain, and its `else`.
    If(Vec<(ExprId, Block)>, Block),
    /// Without a condition, `loop`.
    While(Option<ExprId>, Block),
    For(Name, Range, Block),
    Match(ExprId, Vec<Arm<Block>>),
    Break,
    Continue,
    Defer(Block),
    Load(Pointer, Name),
    Store(Pointer, ExprId),
    Asm(Vec<(TextId, Span)>, Vec<AsmClause>),
}

/// `*(address as ty)`
#[derive(Clone, Copy)]
pub struct Pointer {
    pub address: ExprId,
    pub ty: TypeName,
    pub is_volatile: bool,
}

/// Each pair is `from -> to`.
pub enum AsmClause {
    In(Vec<(Name, Name)>),
    Out(Vec<(Name, Name)>),
    Clobbers,
}

#[derive(Clone, Copy)]
pub struct Range {
    pub start: ExprId,
    pub end: ExprId,
    pub is_inclusive: bool,
}

pub struct Arm<Body> {
    pub patterns: Vec<Pattern>,
    pub body: Body,
}

pub enum Pattern {
    /// The wildcard `_` too, which is a name like any other to the parser.
    Value(ExprId),
    Range(Range),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Literal(Literal),
    Text(TextId),
    /// An f-string. Its runs of text are `Text` expressions among the holes.
    Format(Vec<ExprId>),
    Name(Name),
    Index(Name, ExprId),
    Field(ExprId, Name),
    /// The receiver of a method call is its first argument.
    Call(Name, Vec<ExprId>),
    Struct(Name, Vec<(Option<Name>, ExprId)>),
    SizeOf(TypeName),
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    Logical(Logical, ExprId, ExprId),
    Choice(ExprId, ExprId, ExprId),
    Match(ExprId, Vec<Arm<ExprId>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    Bool(bool),
    Char(u8),
    Int(u64),
    F32(f32),
    F64(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Not,
    Negate,
    Complement,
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
    Shl,
    Shr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logical {
    And,
    Or,
}
