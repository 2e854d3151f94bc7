//! Statements.

use riftvm_bytecode::{Access, Cond, Op};
use riftvm_front::{Span, Value, asm};

use super::frame::{Home, Loop, Lowering, relocate};
use super::linkage::conform;
use super::{WORD, word};
use crate::typed::{Arm, Asm, Block, Cell, Content, ExprId, LocalId, Stmt, StmtId};

impl Lowering<'_, '_, '_> {
    pub fn block(&mut self, block: &[StmtId]) {
        for &id in block {
            let (stmt, span) = &self.body.stmts[id];
            self.code.at(*span);
            self.stmt(stmt);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match *stmt {
            Stmt::Expr(id) => _ = self.expr(id),
            Stmt::Assign(local, id) => {
                let value = self.expr(id);
                let value = relocate(&mut self.code, value, &self.carried);
                self.carried.clear();
                self.assign(local, value);
            }
            Stmt::AssignStatic(variable, id) => {
                let value = self.expr(id);
                self.code.store(self.unit.static_address(variable), 0, value);
            }
            Stmt::Destructure(ref locals, id) => {
                let values = self.results(id);
                let words = conform(&mut self.code, &values, &vec![WORD; locals.len()]);
                locals.iter().zip(words).for_each(|(&local, value)| self.assign(local, value));
            }
            Stmt::Store(address, content) => {
                self.store_address = self.expr(address);
                self.write(self.store_address, content, self.body.exprs[address].1);
            }
            Stmt::Return(ref ids, defer) => {
                let values = match ids[..] {
                    [only] => self.results(only),
                    _ => self.exprs(ids),
                };
                self.leave(&values, defer);
            }
            Stmt::If(ref arms, ref otherwise) => self.if_chain(arms, otherwise),
            Stmt::While(condition, ref body) => self.while_loop(condition, body),
            Stmt::For { counter, start, end, cond, ref body } => self.for_loop(counter, start, end, cond, body),
            Stmt::Match(subject, ref arms) => self.dispatch(subject, arms, |lowering, body| lowering.block(body)),
            Stmt::Break | Stmt::Continue => {
                let innermost = self.loops.last().expect("the checker drops those outside a loop");
                self.code.jump(if matches!(stmt, Stmt::Break) { innermost.done } else { innermost.next });
            }
            Stmt::Asm(ref block) => self.asm(block),
        }
    }

    pub fn local(&mut self, local: LocalId) -> Value {
        match self.locals[local] {
            Home::Var(var) => self.code.get(var),
            Home::Symbol(value) => value,
        }
    }

    fn assign(&mut self, local: LocalId, value: Value) {
        match self.locals[local] {
            Home::Var(var) if !(self.body.locals[local].is_fixed && value.operand.is_symbol()) => {
                self.code.set(var, value)
            }
            _ => self.locals[local] = Home::Symbol(value),
        }
    }

    /// Computes the content, and writes it at an address. A fault is blamed on `span`.
    pub fn write(&mut self, address: Value, content: Content, span: Span) {
        let (Content::Scalar(_, id) | Content::Bytes(_, id)) = content;
        let value = self.expr(id);
        self.code.at(span);
        match content {
            Content::Scalar(cell, _) => self.store(cell, address, value),
            Content::Bytes(size, _) => self.code.mem_copy(address, value, word(size.into())),
        }
    }

    pub fn store(&mut self, cell: Cell, address: Value, value: Value) {
        let value = self.code.convert(Op::Trunc, value, cell.ty);
        self.code.store_with(address, Access { volatile: cell.is_volatile, ..Access::PLAIN }, value);
    }

    fn if_chain(&mut self, arms: &[(ExprId, Block)], otherwise: &[StmtId]) {
        let done = self.code.block();
        for (index, (condition, body)) in arms.iter().enumerate() {
            let is_last = index + 1 == arms.len() && otherwise.is_empty();
            let (then, next) = (self.code.block(), if is_last { done } else { self.code.block() });
            self.branch(*condition, then, next);
            self.code.start(then);
            self.block(body);
            self.code.jump(done);
            self.code.start(next);
        }
        if !otherwise.is_empty() {
            self.block(otherwise);
            self.code.start(done);
        }
    }

    fn while_loop(&mut self, condition: ExprId, body: &[StmtId]) {
        let (test, pass, done) = (self.code.block(), self.code.block(), self.code.block());
        self.code.start(test);
        self.branch(condition, pass, done);
        self.code.start(pass);
        self.loop_body(body, Loop { next: test, done });
        self.code.jump(test);
        self.code.start(done);
    }

    fn for_loop(&mut self, counter: LocalId, start: ExprId, end: ExprId, cond: Cond, body: &[StmtId]) {
        let span = self.body.exprs[start].1;
        let (start, end) = (self.expr(start), self.expr(end));
        self.assign(counter, start);
        let [test, pass, step, done] = [(); 4].map(|()| self.code.block());
        self.code.start(test);
        let current = self.local(counter);
        self.code.branch(cond, current, end, pass, done);
        self.code.start(pass);
        self.loop_body(body, Loop { next: step, done });
        self.code.at(span).start(step);
        let current = self.local(counter);
        let next = self.code.binary_imm(Op::Add, current, 1);
        self.assign(counter, next);
        self.code.jump(test);
        self.code.start(done);
    }

    fn loop_body(&mut self, body: &[StmtId], targets: Loop) {
        self.loops.push(targets);
        self.block(body);
        self.loops.pop();
    }

    /// Runs the first arm that has a pattern that the subject meets.
    pub fn dispatch<T>(&mut self, subject: ExprId, arms: &[Arm<T>], mut lower_body: impl FnMut(&mut Self, &T)) {
        let subject = self.expr(subject);
        let done = self.code.block();
        for arm in arms {
            let (chosen, next_arm) = (self.code.block(), self.code.block());
            for (index, pattern) in arm.patterns.iter().enumerate() {
                let is_last = index + 1 == arm.patterns.len();
                let missed = if is_last { next_arm } else { self.code.block() };
                for &(cond, bound) in pattern {
                    let (bound, met) = (self.expr(bound), self.code.block());
                    self.code.branch(cond, subject, bound, met, missed);
                    self.code.start(met);
                }
                self.code.jump(chosen);
                self.code.start(if is_last { chosen } else { missed });
            }
            lower_body(self, &arm.body);
            self.code.jump(done);
            self.code.start(next_arm);
        }
        self.code.start(done);
    }

    fn asm(&mut self, Asm { lines, inputs, outputs }: &Asm) {
        let mut block = asm::Block::default();
        for (register, id) in inputs {
            let value = self.expr(*id);
            block.bind(&mut self.code, register, value);
        }
        for (text, span) in lines {
            block.run(&mut self.code, self.session, text, *span);
        }
        for (register, local) in outputs {
            let value = block.output(&mut self.code, register);
            self.assign(*local, value);
        }
    }
}
