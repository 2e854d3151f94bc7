//! The syntax of a program's files. Types are expressions like any other.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_front::{FileId, Reported, Span, indices};

use crate::lexer::literal::Number;

indices! {
    ExprId;
}

/// A name is the place where it is written.
pub type Name = Span;

#[derive(Default)]
pub struct Ast {
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub files: Vec<File>,
    pub texts: SecondaryMap<FileId, Arc<str>>,
    /// The library files that stand for C's headers. They are loaded if there is a `c_import`.
    pub headers: Vec<(&'static str, FileId)>,
    /// The library file that fetches the arguments of `main`.
    pub start: Option<FileId>,
}

impl Ast {
    pub fn text(&self, span: Span) -> &str {
        &self.texts[span.file][span.range()]
    }
}

pub struct File {
    pub id: FileId,
    pub decls: Vec<Decl>,
    /// Each `import`, and the file that it found.
    pub imports: Vec<(Span, Result<FileId, Reported>)>,
}

pub struct Decl {
    pub directives: Vec<Directive>,
    pub visibility: Visibility,
    pub kind: DeclKind,
    pub span: Span,
}

/// `#name("argument")`
pub struct Directive {
    pub name: Name,
    pub argument: String,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Private,
    Public,
    Export,
}

pub enum DeclKind {
    /// `export executable "name";`, with its second word.
    Root(Name),
    Import(String),
    CImport(ExprId),
    Error(Name),
    Variable(Variable),
    Function(Function),
    Container(Container),
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub is_const: bool,
    pub name: Name,
    pub ty: Option<ExprId>,
    pub value: ExprId,
}

pub struct Function {
    pub name: Name,
    pub params: Vec<Param>,
    pub ellipsis: Option<Span>,
    pub result: Option<ExprId>,
    /// An `extern fn` has none.
    pub body: Option<ExprId>,
}

pub struct Param {
    pub noalias: Option<Span>,
    pub name: Name,
    pub ty: ExprId,
}

/// A struct or an enum.
pub struct Container {
    pub is_enum: bool,
    pub name: Name,
    pub members: Vec<(Vec<Directive>, Member)>,
}

pub enum Member {
    Field(Name, Option<ExprId>),
    Function(Function),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Number(Number),
    Character(u8),
    String(Vec<u8>),
    CString(Vec<u8>),
    Bool(bool),
    Null,
    Undefined,
    /// The keyword `error`.
    ErrorType,
    Name(Name),
    Prefix(PrefixOp, ExprId),
    ArrayType(ArrayType),
    Binary(Operator, ExprId, ExprId),
    Call(ExprId, Vec<ExprId>),
    Builtin(Name, Vec<ExprId>),
    Field(ExprId, Name),
    Index(ExprId, ExprId),
    Slice(Slice),
    /// `T{...}`, with the span of the braces.
    Init(ExprId, Entries, Span),
    Block(Block),
    If(Condition, ExprId, Option<ExprId>),
    Loop(LoopHead, ExprId),
    Switch(ExprId, Vec<Prong>),
    Return(Option<ExprId>),
    /// `%return` or `?return`.
    Propagate(Wrapper, Option<ExprId>),
    Break,
    Continue,
    Goto(Name),
    Asm(Box<Asm>),
}

/// The two kinds of type that may hold no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wrapper {
    /// `?T`
    Maybe,
    /// `%T`
    Fallible,
}

#[derive(Clone, Copy)]
pub enum PrefixOp {
    Not,
    Negate,
    Complement,
    Deref,
    AddressOf { is_const: bool },
    Wrap(Wrapper),
    UnwrapError,
}

/// `[length]element`, or a slice if it has no length.
#[derive(Clone, Copy)]
pub struct ArrayType {
    pub length: Option<ExprId>,
    pub is_const: bool,
    pub element: ExprId,
}

#[derive(Clone, Copy)]
pub struct Operator {
    pub op: BinaryOp,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum BinaryOp {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    Logic(Logic),
    Concatenate,
    /// `??`, or `%%` with the name that it may give to the error.
    OrElse(Wrapper, Option<Name>),
    Assign(Option<Update>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Logic {
    And,
    Or,
}

/// The operator of a compound assignment.
#[derive(Clone, Copy)]
pub enum Update {
    Arithmetic(Arithmetic),
    Logic(Logic),
}

#[derive(Clone, Copy)]
pub struct Slice {
    pub base: ExprId,
    pub start: ExprId,
    pub end: Option<ExprId>,
    pub is_const: bool,
}

pub enum Entries {
    Fields(Vec<(Name, ExprId)>),
    /// Also `T{}`.
    Elements(Vec<ExprId>),
}

#[derive(Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    /// A last expression that no `;` follows.
    pub value: Option<ExprId>,
}

#[derive(Clone, Copy)]
pub enum Statement {
    Label(Name),
    Variable(Variable),
    Expr(ExprId),
}

#[derive(Clone, Copy)]
pub enum Condition {
    Bool(ExprId),
    /// `const name ?= maybe`
    Unwrap(Variable),
}

#[derive(Clone, Copy)]
pub enum LoopHead {
    While(ExprId),
    For { item: Name, sequence: ExprId, index: Option<Name> },
}

pub struct Prong {
    /// Values and inclusive ranges. `else` has none.
    pub items: Vec<(ExprId, Option<ExprId>)>,
    pub capture: Option<Name>,
    pub body: ExprId,
    pub span: Span,
}

/// Each output and input comes with its constraint, such as `={rax}`.
#[derive(Default)]
pub struct Asm {
    pub template: String,
    pub outputs: Vec<(String, AsmOutput)>,
    pub inputs: Vec<(String, ExprId)>,
}

#[derive(Clone, Copy)]
pub enum AsmOutput {
    Variable(ExprId),
    /// `-> T`
    Result(ExprId),
}
