//! The checked program. Names are resolved, and every conversion, address and copy is spelled out,
//! so that all values are `i64`, `f32` or `f64`.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_bytecode::{Cond, FunctionFlags, Op, Type};
use riftvm_front::{Span, indices};

use crate::ast::Logical;
use crate::builtins::Builtin;

indices! {
    FunctionId;
    StaticId;
    LocalId;
    SiteId;
    DeferId;
    ExprId;
    StmtId;
}

/// The most bytes that one array or struct may take in a stack frame.
pub const MAX_FRAME_OBJECT: u32 = 4096;

#[derive(Default)]
pub struct Program {
    pub functions: PrimaryMap<FunctionId, Function>,
    pub statics: PrimaryMap<StaticId, Static>,
    pub main: Option<FunctionId>,
    /// The functions to compile. Recursion aside, each comes after those that it calls.
    pub reached: Vec<FunctionId>,
}

impl Program {
    /// For each function, those that call it or take its address.
    pub fn callers(&self) -> SecondaryMap<FunctionId, Vec<FunctionId>> {
        let mut callers = SecondaryMap::<FunctionId, Vec<FunctionId>>::new();
        for (caller, function) in &self.functions {
            function.body.callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        callers
    }
}

pub struct Static {
    pub name: String,
    pub size: u32,
    /// The type and first value of a scalar. Arrays and structs start zeroed.
    pub scalar: Option<(Type, u64)>,
    pub is_assigned: bool,
    /// What it holds when `main` starts, if its name asks for something.
    pub preset: Option<Preset>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preset {
    ArgumentCount,
    Arguments,
    Environment,
}

pub struct Function {
    pub name: String,
    pub span: Span,
    pub flags: FunctionFlags,
    pub params: Vec<Type>,
    pub result: Option<Type>,
    /// The size of the struct that it is declared to return.
    pub result_size: Option<u32>,
    pub interface: Interface,
    pub is_extern: bool,
    pub body: Body,
}

/// A signature as other modules see it, where integers have their declared widths.
pub struct Interface {
    pub params: Vec<Scalar>,
    pub result: Option<Scalar>,
}

#[derive(Clone, Copy)]
pub struct Scalar {
    pub ty: Type,
    pub is_signed: bool,
}

#[derive(Default)]
pub struct Body {
    /// The parameters come first.
    pub locals: PrimaryMap<LocalId, Local>,
    pub sites: PrimaryMap<SiteId, Site>,
    pub defers: PrimaryMap<DeferId, Defer>,
    pub exprs: PrimaryMap<ExprId, (Expr, Span)>,
    pub stmts: PrimaryMap<StmtId, (Stmt, Span)>,
    /// It ends in a `Return`.
    pub block: Block,
    /// The functions that it calls or takes the address of.
    pub callees: Vec<FunctionId>,
}

pub struct Local {
    pub ty: Type,
    /// How many loops give it a new life on each pass.
    pub loop_depth: u32,
    /// Whether all that read it see the value of one assignment.
    pub is_fixed: bool,
}

/// A place in the code that asks for memory.
pub struct Site {
    pub kind: SiteKind,
    pub size: u32,
    pub loop_depth: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SiteKind {
    /// New memory each time, which stays good for as long as anything can reach it.
    Fresh,
    /// A small array of scalars, which the language keeps in the frame.
    Frame,
    /// A string literal.
    Text,
    /// Room for the struct that a call returns, should the callee want it.
    Result(FunctionId),
}

/// A `defer` block. The blocks form chains, since an exit runs all those written above it.
#[derive(Default)]
pub struct Defer {
    pub block: Block,
    pub next: Option<DeferId>,
}

pub type Block = Vec<StmtId>;

pub enum Stmt {
    Expr(ExprId),
    Assign(LocalId, ExprId),
    AssignStatic(StaticId, ExprId),
    /// Sets `i64` locals to the bits of a call's results.
    Destructure(Vec<LocalId>, ExprId),
    Store(ExprId, Content),
    /// Runs the chain that starts at the `defer` after it has the values. Those after the first are `i64`.
    Return(Vec<ExprId>, Option<DeferId>),
    If(Vec<(ExprId, Block)>, Block),
    While(ExprId, Block),
    /// Counts from `start` for as long as the counter and `end` meet the condition.
    For {
        counter: LocalId,
        start: ExprId,
        end: ExprId,
        cond: Cond,
        body: Block,
    },
    Match(ExprId, Vec<Arm<Block>>),
    Break,
    Continue,
    Asm(Box<Asm>),
}

/// What is written at an address.
#[derive(Clone, Copy)]
pub enum Content {
    Scalar(Cell, ExprId),
    /// This many bytes, from an address.
    Bytes(u32, ExprId),
}

/// A scalar in memory. Integers are truncated on the way in and zero-extended on the way out.
#[derive(Clone, Copy)]
pub struct Cell {
    pub ty: Type,
    pub is_volatile: bool,
}

impl Cell {
    pub const fn plain(ty: Type) -> Cell {
        Cell { ty, is_volatile: false }
    }
}

#[derive(Default)]
pub struct Asm {
    pub lines: Vec<(String, Span)>,
    pub inputs: Vec<(String, ExprId)>,
    pub outputs: Vec<(String, LocalId)>,
}

pub struct Arm<Body> {
    pub patterns: Vec<Pattern>,
    pub body: Body,
}

/// Conditions that the subject must all meet, each with a value. The wildcard has none.
pub type Pattern = smallvec::SmallVec<[(Cond, ExprId); 2]>;

pub enum Expr {
    Constant(Type, u64),
    Local(LocalId),
    Static(StaticId),
    StaticAddress(StaticId),
    Load(Cell, ExprId),
    /// What the address of the enclosing `Store` holds, for `+=` and its kin.
    Overwritten(Cell),
    Binary(Op, ExprId, ExprId),
    Convert(Op, Type, ExprId),
    Compare(Cond, ExprId, ExprId),
    Not(ExprId),
    Logical(Logical, ExprId, ExprId),
    Choice(ExprId, ExprId, ExprId),
    Match(Type, ExprId, Vec<Arm<ExprId>>),
    /// A string literal, without its NUL.
    Text(SiteId, Box<[u8]>),
    /// Zeroed memory, with these contents at these offsets.
    New(SiteId, Vec<(u32, Content)>),
    /// New memory, filled from an address.
    Copy(SiteId, ExprId),
    Format(SiteId, Vec<Piece>),
    Print(Vec<Piece>),
    Call(FunctionId, Vec<ExprId>, Option<SiteId>),
    FunctionValue(FunctionId),
    /// The function value, then the arguments. All are `i64`, and so is the result.
    CallPointer(Vec<ExprId>),
    Builtin(Builtin, Vec<ExprId>),
}

/// A part of what is printed or formatted.
pub enum Piece {
    Text(Vec<u8>),
    Value(Notation, ExprId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Unsigned,
    Signed,
    Float,
    Bool,
    Char,
    /// A hole after the NUL that ends its f-string.
    Omitted,
}
