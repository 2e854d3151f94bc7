//! The syntax of a whole program. A name's file is its module, so all files share one set of arenas.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_front::{FileId, Span, indices};

indices! {
    ItemId;
    ExprId;
    TypeExprId;
    PatternId;
}

/// An identifier. [`Ast::text`] spells it.
pub type Name = Span;

#[derive(Default)]
pub struct Ast {
    pub items: PrimaryMap<ItemId, Item>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub types: PrimaryMap<TypeExprId, TypeExpr>,
    pub patterns: PrimaryMap<PatternId, Pattern>,
    pub texts: SecondaryMap<FileId, Arc<str>>,
}

impl Ast {
    pub fn text(&self, span: Span) -> &str {
        &self.texts[span.file][span.range()]
    }
}

#[derive(Default)]
pub struct SourceFile {
    pub imports: Vec<Import>,
    pub items: Vec<ItemId>,
    /// The set of `use error D;`.
    pub default_error: Option<TypeExprId>,
}

pub struct Import {
    pub is_public: bool,
    pub source: ImportSource,
    pub span: Span,
    pub binds: Imported,
}

pub enum ImportSource {
    Dotted(Vec<Name>),
    Relative(String),
    /// The hexadecimal digits of a SHA-256.
    Store(Span),
}

pub enum Imported {
    /// The module itself, under this name if it has one.
    Module(Option<Name>),
    /// Each member, with the name that it gets here.
    Members(Vec<(Name, Name)>),
}

pub struct Item {
    pub name: Name,
    pub kind: ItemKind,
}

pub enum ItemKind {
    Type { generics: Vec<Generic>, body: TypeExprId },
    Error(Vec<Field>),
    Domain(Domain),
    Function(Box<Function>),
    Constant(Constant),
    Test { title: String, body: ExprId },
}

pub enum Domain {
    Union(TypeExprId),
    /// Errors that are declared in place. They are items, but not names of their module.
    Inline(Vec<ItemId>),
}

pub struct Constant {
    /// The `T` of `const T.name` and of `impl I<T>`.
    pub owner: Option<TypeExprId>,
    pub ty: Option<TypeExprId>,
    pub value: ExprId,
}

pub struct Function {
    pub modifiers: Modifiers,
    pub generics: Vec<Generic>,
    pub header: Header,
    pub constraints: Vec<Constraint>,
    /// The parameters after `with`.
    pub granted: Vec<Param>,
    pub body: ExprId,
    /// Whether the body uses `ok`, `err`, `check`, `ensure` or `map_error`.
    pub handles_errors: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Modifiers {
    pub is_public: bool,
    pub is_exported: bool,
    pub is_unsafe: bool,
    pub is_comptime: bool,
}

pub enum Modifier {
    Public,
    Export,
    Unsafe,
    Comptime,
}

pub struct Header {
    pub params: Vec<Param>,
    pub outcome: Outcome,
}

/// What follows a parameter list.
pub struct Outcome {
    pub result: Option<TypeExprId>,
    pub error: Option<TypeExprId>,
    pub effects: Option<EffectClause>,
}

pub struct EffectClause {
    pub items: Vec<EffectItem>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum EffectItem {
    Named(Name),
    /// `...F`
    Spread(Name),
    /// `...`
    OfParameters,
}

pub struct Param {
    pub mode: Mode,
    pub name: Name,
    pub ty: TypeExprId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    Value,
    Inout,
    Capability,
    MovedCapability,
}

pub struct Generic {
    pub name: Name,
    pub kind: GenericKind,
}

#[derive(Clone, Copy)]
pub enum GenericKind {
    Type { variance: Option<Variance>, bound: Option<TypeExprId> },
    Constant(TypeExprId),
    Pack,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variance {
    In,
    Out,
}

pub enum Constraint {
    Is(Name, TypeExprId),
    Includes(Name, Vec<EffectItem>),
}

pub struct Field {
    pub name: Name,
    pub ty: TypeExprId,
}

pub struct Variant {
    pub name: Name,
    pub fields: Vec<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    Copy,
    Move,
}

pub struct TypeExpr {
    pub kind: TypeExprKind,
    pub span: Span,
}

pub enum TypeExprKind {
    Named(Vec<Name>, Vec<TypeExprId>),
    Record(Option<Ownership>, Vec<Field>),
    Union(Vec<Variant>),
    /// `A | B`
    Errors(Vec<TypeExprId>),
    Function(Vec<TypeExprId>, Outcome),
    Nullable(TypeExprId),
    Intersection(TypeExprId, TypeExprId),
    Refinement(TypeExprId, ExprId),
    Conditional {
        subject: TypeExprId,
        pattern: TypeExprId,
        then: TypeExprId,
        otherwise: TypeExprId,
    },
    Infer(Name),
    Mapped {
        record: TypeExprId,
        key: Name,
        field: TypeExprId,
    },
    /// `T[K]`
    FieldOf(TypeExprId, Name),
    /// The text at the start, then each hole with the text after it.
    Template(Rc<[u8]>, Vec<(TypeExprId, Rc<[u8]>)>),
    Pack(Name),
    Mutable(TypeExprId),
    /// The argument for a length or a `const` parameter.
    Literal(Literal),
    Arithmetic(BinaryOp, TypeExprId, TypeExprId),
}

#[derive(Clone)]
pub enum Literal {
    Int {
        magnitude: u128,
        is_negative: bool,
    },
    /// The digits are read once the type is known, so that they are rounded once.
    Float {
        digits: Span,
        is_negative: bool,
    },
    Bool(bool),
    Char(char),
    String(Rc<[u8]>),
    Bytes(Rc<[u8]>),
    Null,
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub leeway: Leeway,
}

/// How much an expression's type depends on its context. Of several that must agree, the checker
/// starts with the one that has the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leeway {
    Fixed,
    Partial,
    Literal,
    /// Nothing can be made of it without a context.
    Total,
}

pub type Fields = Vec<(Name, ExprId)>;

/// Statements are expressions here. The grammar says where each may stand.
pub enum ExprKind {
    Literal(Literal),
    Name(Name),
    Array(Vec<ExprId>),
    Repeat(ExprId, ExprId),
    /// With the path of its type or variant, if that is written.
    Record(Option<ExprId>, Fields),
    Member(ExprId, Name),
    Index(ExprId, ExprId),
    Range {
        start: Option<ExprId>,
        end: Option<ExprId>,
        is_inclusive: bool,
    },
    Call {
        callee: ExprId,
        generics: Vec<TypeExprId>,
        args: Vec<ExprId>,
    },
    Inout(ExprId),
    /// `name => body`
    Binder(Name, ExprId),
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    Function(Box<Header>, ExprId),
    Comptime(ExprId),
    Transmute(TypeExprId, TypeExprId, ExprId),

    Ok(ExprId),
    Err(ExprId),
    Check(ExprId, Fields),
    Ensure(ExprId, ExprId),
    MapError(ExprId, ExprId),

    Block(Vec<ExprId>, Option<ExprId>),
    Unsafe(ExprId),
    Context(Fields, ExprId),
    Match(ExprId, Vec<Arm>),
    Const {
        pattern: PatternId,
        ty: Option<TypeExprId>,
        value: ExprId,
        otherwise: Option<ExprId>,
    },
    Var {
        name: Name,
        ty: Option<TypeExprId>,
        value: ExprId,
    },
    Assign(ExprId, ExprId),
    If(ExprId, ExprId, Option<ExprId>),
    IfMatch(ExprId, Arm, Option<ExprId>),
    While(ExprId, ExprId),
    WhileMatch(ExprId, Arm),
    For(Name, ExprId, ExprId),
    Return(Option<ExprId>),
    Break,
    Continue,
    Defer(ExprId),
    Asm(Box<Asm>),
}

pub struct Arm {
    pub pattern: PatternId,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

pub struct Asm {
    pub inputs: Vec<AsmBinding>,
    pub outputs: Vec<AsmBinding>,
    pub target: Name,
    pub text: String,
    pub text_span: Span,
}

pub struct AsmBinding {
    pub name: Name,
    pub ty: TypeExprId,
    pub register: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnaryOp {
    Not,
    Negate,
    Complement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    BitOr,
    BitXor,
    BitAnd,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Concatenate,
    Multiply,
    Divide,
    Remainder,
}

impl BinaryOp {
    /// The higher, the tighter.
    pub fn precedence(self) -> u8 {
        use BinaryOp::*;
        match self {
            Or => 1,
            And => 2,
            Equal | NotEqual => 3,
            Less | LessOrEqual | Greater | GreaterOrEqual => 4,
            BitOr => 5,
            BitXor => 6,
            BitAnd => 7,
            ShiftLeft | ShiftRight => 8,
            Add | Subtract | Concatenate => 9,
            Multiply | Divide | Remainder => 10,
        }
    }

    pub fn symbol(self) -> &'static str {
        use BinaryOp::*;
        match self {
            Or => "||",
            And => "&&",
            Equal => "==",
            NotEqual => "!=",
            Less => "<",
            LessOrEqual => "<=",
            Greater => ">",
            GreaterOrEqual => ">=",
            BitOr => "|",
            BitXor => "^",
            BitAnd => "&",
            ShiftLeft => "<<",
            ShiftRight => ">>",
            Add => "+",
            Subtract => "-",
            Concatenate => "++",
            Multiply => "*",
            Divide => "/",
            Remainder => "%",
        }
    }

    pub fn gives_bool(self) -> bool {
        self.precedence() <= BinaryOp::Less.precedence()
    }
}

pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

pub enum PatternKind {
    Wildcard,
    Literal(Literal),
    Range {
        start: Literal,
        end: Literal,
        is_inclusive: bool,
    },
    /// A binding, or a variant without fields.
    Path(Vec<Name>),
    /// `name as pattern`
    Named(Name, PatternId),
    /// A record or a variant. The path may be empty.
    Fields {
        path: Vec<Name>,
        fields: Vec<FieldPattern>,
        ignores_rest: bool,
    },
    /// `ok p` or `err p`
    Payload(Name, PatternId),
    Array(Vec<PatternId>),
    /// `..` or `...name`, among an array's elements.
    Rest(Option<Name>),
    Either(Vec<PatternId>),
}

pub struct FieldPattern {
    pub name: Name,
    /// `None` binds the field's name.
    pub pattern: Option<PatternId>,
}
