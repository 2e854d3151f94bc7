//! The statements and expressions of one function.

use riftvm_bytecode::{Block, Cond, Op, Service, Type};
use riftvm_front::{FunctionBuilder, Span, Value, Var};
use rustc_hash::FxHashMap;

use super::Symbols;
use crate::ast::Logical;
use crate::typed::{ADDRESS, Callee, Function, LocalId, Node, NodeId, NodeKind, Place, Stmt, StmtKind};

struct Body<'a> {
    symbols: &'a Symbols<'a>,
    code: FunctionBuilder,
    /// The locals that are not static.
    vars: FxHashMap<LocalId, Var>,
}

/// A block, and what computes a value in it.
type Way<'a> = (Block, &'a dyn Fn(&mut FunctionBuilder) -> Value);

enum Location {
    Var(Var),
    Memory(Value),
}

pub fn define(symbols: &Symbols<'_>, code: FunctionBuilder, function: &Function) {
    let mut body = Body { symbols, code, vars: FxHashMap::default() };
    for (value, &(local, signed)) in body.code.params().into_iter().zip(&function.params) {
        let value = body.code.resize(value, symbols.program.locals[local].ty, signed);
        body.write(Place::Local(local), value);
    }
    body.block(&function.body);
    body.return_zero();
    body.code.finish();
}

impl Body<'_> {
    fn block(&mut self, stmts: &[Stmt]) {
        stmts.iter().for_each(|stmt| self.stmt(stmt));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        self.code.at(stmt.span);
        match stmt.kind {
            StmtKind::Assign(place, value) => {
                let value = self.value(value);
                self.write(place, value);
            }
            StmtKind::Fill(array, length, value) => self.fill(array, length, value),
            StmtKind::Evaluate(value) => {
                self.value(value);
            }
            StmtKind::Service(service, ref args) => {
                let args = self.values(args);
                self.code.sys(service, &args);
            }
            StmtKind::If(condition, ref then, ref otherwise) => {
                let [yes, no, end] = self.blocks();
                self.branch(condition, yes, no);
                self.arm(yes, then, end);
                self.arm(no, otherwise, end);
                self.code.start(end);
            }
            StmtKind::Loop(ref body) if body.is_empty() => {
                self.code.sys(Service::Halt, &[]);
            }
            StmtKind::Loop(ref body) => {
                let top = self.code.block();
                self.arm(top, body, top);
            }
            StmtKind::Range { counter, start, end, ref body } => self.range(counter, start, end, body, stmt.span),
            StmtKind::Switch { subject, ref arms, ref default } => self.switch(subject, arms, default),
            StmtKind::Return(Some(value)) => {
                let value = self.value(value);
                self.code.ret(&[value]);
            }
            StmtKind::Return(None) => self.return_zero(),
        }
    }

    fn blocks<const COUNT: usize>(&mut self) -> [Block; COUNT] {
        std::array::from_fn(|_| self.code.block())
    }

    fn arm(&mut self, start: Block, stmts: &[Stmt], next: Block) {
        self.code.start(start);
        self.block(stmts);
        self.code.jump(next);
    }

    fn return_zero(&mut self) {
        let zeros: Vec<_> = self.code.signature().results.iter().map(|&ty| Value::int(ty, 0)).collect();
        self.code.ret(&zeros);
    }

    fn range(&mut self, counter: LocalId, start: NodeId, end: NodeId, body: &[Stmt], span: Span) {
        let (start, end) = (self.value(start), self.value(end));
        let counter = Place::Local(counter);
        self.write(counter, start);
        let [test, pass, exit] = self.blocks();
        self.code.start(test);
        let count = self.read(counter, start.ty);
        self.code.branch(Cond::LtU, count, end, pass, exit);
        self.code.start(pass);
        self.block(body);
        self.code.at(span);
        let count = self.read(counter, start.ty);
        let next = self.code.binary_imm(Op::Add, count, 1);
        self.write(counter, next);
        self.code.jump(test);
        self.code.start(exit);
    }

    fn switch(&mut self, subject: NodeId, arms: &[(NodeId, Vec<Stmt>)], default: &[Stmt]) {
        let subject = self.value(subject);
        let end = self.code.block();
        for (label, body) in arms {
            let label = self.value(*label);
            let [matched, next] = self.blocks();
            self.code.branch(Cond::Eq, subject, label, matched, next);
            self.arm(matched, body, end);
            self.code.start(next);
        }
        self.block(default);
        self.code.start(end);
    }

    fn fill(&mut self, array: LocalId, length: u32, value: NodeId) {
        let value = self.value(value);
        let (start, size) = (self.address(array), i64::from(length * value.ty.bytes()));
        if size == 0 {
            return;
        }
        if value.ty == Type::I8 || value.constant().is_some_and(|bits| bits >> 8 == bits & 0xFF) {
            return self.code.mem_fill(start, value, Value::int(ADDRESS, size));
        }
        let end = self.code.binary_imm(Op::Add, start, size);
        let cursor = self.code.var(ADDRESS);
        self.code.set(cursor, start);
        let [pass, exit] = self.blocks();
        self.code.start(pass);
        let element = self.code.get(cursor);
        self.code.store(element, 0, value);
        let next = self.code.binary_imm(Op::Add, element, value.ty.bytes().into());
        self.code.set(cursor, next);
        self.code.branch(Cond::Ne, next, end, pass, exit);
        self.code.start(exit);
    }

    // Places

    fn address(&self, local: LocalId) -> Value {
        self.symbols.statics[local].expect("a local whose address is used is static")
    }

    fn locate(&mut self, place: Place) -> Location {
        match place {
            Place::Memory(_, address) => Location::Memory(self.value(address)),
            Place::Local(local) => match self.symbols.statics[local] {
                Some(address) => Location::Memory(address),
                None => {
                    let ty = self.symbols.program.locals[local].ty;
                    Location::Var(*self.vars.entry(local).or_insert_with(|| self.code.var(ty)))
                }
            },
        }
    }

    fn read(&mut self, place: Place, ty: Type) -> Value {
        match self.locate(place) {
            Location::Var(var) => self.code.get(var),
            Location::Memory(address) => self.code.load_with(ty, address, self.symbols.volatility.access(place)),
        }
    }

    fn write(&mut self, place: Place, value: Value) {
        match self.locate(place) {
            Location::Var(var) => self.code.set(var, value),
            Location::Memory(address) => self.code.store_with(address, self.symbols.volatility.access(place), value),
        }
    }

    // Expressions

    fn values(&mut self, nodes: &[NodeId]) -> Vec<Value> {
        nodes.iter().map(|&node| self.value(node)).collect()
    }

    fn value(&mut self, node: NodeId) -> Value {
        let Node { ref kind, ty, .. } = self.symbols.program.nodes[node];
        match *kind {
            NodeKind::Constant(bits) => Value::bits(ty, bits),
            NodeKind::Text(text) => Value::data(ty, self.symbols.texts[text]),
            NodeKind::Function(function) => Value::function(ty, self.symbols.functions[function]),
            NodeKind::Address(local) => self.address(local),
            NodeKind::Read(place) => self.read(place, ty),
            NodeKind::Resize { value, signed } => {
                let value = self.value(value);
                self.code.resize(value, ty, signed)
            }
            NodeKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                let may_trap = op.is_division() && right.constant().is_none_or(|divisor| divisor == 0);
                if may_trap { self.guarded_division(op, left, right) } else { self.code.binary(op, left, right) }
            }
            NodeKind::Compare(cond, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.code.compare(cond, left, right)
            }
            NodeKind::Not(operand) => {
                let operand = self.value(operand);
                self.code.compare(Cond::Eq, operand, Value::int(operand.ty, 0))
            }
            NodeKind::Logical(..) => {
                let [yes, no] = self.blocks();
                self.branch(node, yes, no);
                self.merge(ty, [(yes, &|_| Value::bool(true)), (no, &|_| Value::bool(false))])
            }
            // The checker lets nothing use the value of a call that has no result.
            NodeKind::Call { ref callee, ref args, span } => self.call(callee, args, span).unwrap_or(Value::int(ty, 0)),
        }
    }

    fn call(&mut self, callee: &Callee, args: &[NodeId], span: Span) -> Option<Value> {
        match callee {
            Callee::Direct(function) => {
                let args = self.values(args);
                self.code.at(span).call(self.symbols.functions[*function], &args).first().copied()
            }
            Callee::Indirect(callee, signature) => {
                let (callee, args) = (self.value(*callee), self.values(args));
                self.symbols.dispatchers.call(self.code.at(span), callee, signature, &args)
            }
        }
    }

    /// Gives, for a divisor of zero, what dividing by shifts and subtractions would.
    fn guarded_division(&mut self, op: Op, dividend: Value, divisor: Value) -> Value {
        let ty = dividend.ty;
        let [usual, by_zero] = self.blocks();
        self.code.branch_if(divisor, usual, by_zero);
        let without_divisor = |code: &mut FunctionBuilder| match op {
            Op::DivU => Value::int(ty, -1),
            Op::DivS => {
                let is_negative = code.compare(Cond::LtS, dividend, Value::int(ty, 0));
                code.select(is_negative, Value::int(ty, 1), Value::int(ty, -1))
            }
            _ => dividend,
        };
        self.merge(ty, [(usual, &|code| code.binary(op, dividend, divisor)), (by_zero, &without_divisor)])
    }

    /// The value that is computed in whichever of two blocks is entered.
    fn merge(&mut self, ty: Type, ways: [Way<'_>; 2]) -> Value {
        let (result, end) = (self.code.var(ty), self.code.block());
        for (block, compute) in ways {
            self.code.start(block);
            let value = compute(&mut self.code);
            self.code.set(result, value);
            self.code.jump(end);
        }
        self.code.start(end);
        self.code.get(result)
    }

    fn branch(&mut self, condition: NodeId, yes: Block, no: Block) {
        match self.symbols.program.nodes[condition].kind {
            NodeKind::Compare(cond, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.code.branch(cond, left, right, yes, no);
            }
            NodeKind::Not(operand) => self.branch(operand, no, yes),
            NodeKind::Logical(op, left, right) => {
                let undecided = self.code.block();
                match op {
                    Logical::And => self.branch(left, undecided, no),
                    Logical::Or => self.branch(left, yes, undecided),
                }
                self.code.start(undecided);
                self.branch(right, yes, no);
            }
            _ => {
                let value = self.value(condition);
                self.code.branch_if(value, yes, no);
            }
        }
    }
}
