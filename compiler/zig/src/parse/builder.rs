//! The grammar's actions: literals, blocks and operator precedence.

use std::sync::Arc;

use cranelift_entity::PrimaryMap;
use riftvm_front::{Diagnostic, FileId, Span};

use crate::ast::{Arithmetic, BinaryOp, Block, Expr, ExprId, ExprKind, Logic, Operator, Statement, Wrapper};
use crate::lexer::literal::{self, Flaw, Number};

pub struct Builder {
    pub exprs: PrimaryMap<ExprId, Expr>,
    /// Errors after which the parser can go on.
    pub errors: Vec<Diagnostic>,
    file: FileId,
    text: Arc<str>,
}

/// Left operands with the operators that still wait for a right one: the stack of the shunting-yard algorithm.
pub type Lead = Vec<(ExprId, Operator)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Assignment,
    Unwrap,
    LogicOr,
    LogicAnd,
    Comparison,
    Or,
    Xor,
    And,
    Shift,
    Sum,
    Product,
}

impl Precedence {
    fn of(op: BinaryOp) -> Precedence {
        match op {
            BinaryOp::Assign(_) => Precedence::Assignment,
            BinaryOp::OrElse(..) => Precedence::Unwrap,
            BinaryOp::Logic(Logic::Or) => Precedence::LogicOr,
            BinaryOp::Logic(Logic::And) => Precedence::LogicAnd,
            BinaryOp::Compare(_) => Precedence::Comparison,
            BinaryOp::Arithmetic(Arithmetic::Or) => Precedence::Or,
            BinaryOp::Arithmetic(Arithmetic::Xor) => Precedence::Xor,
            BinaryOp::Arithmetic(Arithmetic::And) => Precedence::And,
            BinaryOp::Arithmetic(Arithmetic::ShiftLeft | Arithmetic::ShiftRight) => Precedence::Shift,
            BinaryOp::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) | BinaryOp::Concatenate => Precedence::Sum,
            BinaryOp::Arithmetic(_) => Precedence::Product,
        }
    }

    /// What to write instead, for the operators that do not chain.
    fn chaining_advice(self) -> Option<&'static str> {
        match self {
            Precedence::Assignment => Some("an assignment has no value; write one statement for each"),
            Precedence::Unwrap => Some("put the right side in parentheses"),
            Precedence::Comparison => Some("join two comparisons with `&&`"),
            _ => None,
        }
    }
}

impl Builder {
    pub fn new(exprs: PrimaryMap<ExprId, Expr>, file: FileId, text: Arc<str>) -> Builder {
        Builder { exprs, errors: Vec::new(), file, text }
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start, end)
    }

    pub fn expr(&mut self, start: usize, end: usize, kind: ExprKind) -> ExprId {
        let span = self.span(start, end);
        self.exprs.push(Expr { kind, span })
    }

    /// Parentheses leave no trace but a wider span.
    pub fn group(&mut self, start: usize, end: usize, inner: ExprId) -> ExprId {
        self.exprs[inner].span = self.span(start, end);
        inner
    }

    pub fn returning(&mut self, start: usize, end: usize, prefix: Option<Wrapper>, value: Option<ExprId>) -> ExprId {
        self.expr(start, end, prefix.map_or(ExprKind::Return(value), |wrapper| ExprKind::Propagate(wrapper, value)))
    }

    // Literals

    pub fn number(&mut self, start: usize, end: usize) -> ExprKind {
        ExprKind::Number(self.decode(start, end, literal::number).unwrap_or(Number::Integer(0)))
    }

    pub fn character(&mut self, start: usize, end: usize) -> ExprKind {
        ExprKind::Character(self.decode(start, end, literal::character).unwrap_or_default())
    }

    pub fn bytes(&mut self, start: usize, end: usize) -> Vec<u8> {
        self.decode(start, end, literal::bytes).unwrap_or_default()
    }

    pub fn string(&mut self, start: usize, end: usize) -> String {
        String::from_utf8_lossy(&self.bytes(start, end)).into_owned()
    }

    fn decode<T>(&mut self, start: usize, end: usize, decode: fn(&str) -> Result<T, Flaw>) -> Option<T> {
        let report = |Flaw { at, message, help }| {
            let span = Span::new(self.file, start + at.start, start + at.end);
            self.errors.push(Diagnostic::error(span, message).help(help));
        };
        decode(&self.text[start..end]).map_err(report).ok()
    }

    // Blocks

    /// Makes a statement of what would have been the block's value.
    pub fn close(&self, mut block: Block) -> Block {
        block.statements.extend(block.value.take().map(Statement::Expr));
        block
    }

    pub fn append(&self, block: Block, statement: Statement) -> Block {
        let mut block = self.close(block);
        block.statements.push(statement);
        block
    }

    /// Adds an expression that is the block's value unless more follows. A loop never is.
    pub fn offer(&self, block: Block, value: ExprId) -> Block {
        match self.exprs[value].kind {
            ExprKind::Loop(..) => self.append(block, Statement::Expr(value)),
            _ => Block { value: Some(value), ..self.close(block) },
        }
    }

    // Operators

    /// Applies the waiting operators that bind at least as tightly as `next`, which then waits too.
    pub fn extend(&mut self, (mut lead, mut operand): (Lead, ExprId), next: Operator) -> Lead {
        let precedence = Precedence::of(next.op);
        // The right side of `%%` runs to the end of the expression.
        let binds = |op| !matches!(op, BinaryOp::OrElse(Wrapper::Fallible, _)) && Precedence::of(op) >= precedence;
        while let Some((left, operator)) = lead.pop_if(|(_, operator)| binds(operator.op)) {
            if let Some(advice) = precedence.chaining_advice().filter(|_| Precedence::of(operator.op) == precedence) {
                let [first, second] = [operator, next].map(|operator| &self.text[operator.span.range()]);
                let message = format!("`{second}` cannot follow `{first}` without parentheses");
                self.errors.push(Diagnostic::error(next.span, message).help(advice));
            }
            operand = self.binary(left, operator, operand);
        }
        lead.push((operand, next));
        lead
    }

    pub fn finish(&mut self, (lead, last): (Lead, ExprId)) -> ExprId {
        lead.into_iter().rfold(last, |right, (left, operator)| self.binary(left, operator, right))
    }

    fn binary(&mut self, left: ExprId, operator: Operator, right: ExprId) -> ExprId {
        let span = self.exprs[left].span.to(self.exprs[right].span);
        self.exprs.push(Expr { kind: ExprKind::Binary(operator, left, right), span })
    }
}
