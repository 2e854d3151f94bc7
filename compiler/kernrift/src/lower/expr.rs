//! Expressions.

use riftvm_bytecode::{Access, Block, Cond, Data, DataFlags, Op};
use riftvm_front::{Span, Value};
use smallvec::smallvec;

use super::frame::{Lowering, free_unless_result};
use super::linkage::{Values, conform};
use super::{WORD, word};
use crate::ast::Logical;
use crate::escape::Placement;
use crate::typed::{Cell, Content, Expr, ExprId, FunctionId, SiteId, Static, StaticId};

impl Lowering<'_, '_, '_> {
    pub fn expr(&mut self, id: ExprId) -> Value {
        let (ref expr, span) = self.body.exprs[id];
        match *expr {
            Expr::Constant(ty, bits) => Value::bits(ty, bits),
            Expr::Local(local) => self.local(local),
            Expr::Static(variable) => self.read_static(variable),
            Expr::StaticAddress(variable) => self.unit.static_address(variable),
            Expr::Load(cell, address) => {
                let address = self.expr(address);
                self.load(cell, address, span)
            }
            Expr::Overwritten(cell) => self.load(cell, self.store_address, span),
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.binary(op, left, right, span)
            }
            Expr::Convert(op, to, operand) => {
                let operand = self.expr(operand);
                self.code.convert(op, operand, to)
            }
            Expr::Compare(cond, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.compare(cond, left, right)
            }
            Expr::Not(operand) => {
                let operand = self.expr(operand);
                self.compare(Cond::Eq, operand, word(0))
            }
            Expr::Logical(Logical::And, left, right) => self.choose(left, |this| this.expr(right), |_| word(0)),
            Expr::Logical(Logical::Or, left, right) => self.choose(left, |_| word(1), |this| this.expr(right)),
            Expr::Choice(test, then, otherwise) => {
                self.choose(test, |this| this.expr(then), |this| this.expr(otherwise))
            }
            Expr::Match(ty, subject, ref arms) => {
                let result = self.code.var(ty);
                self.code.set(result, Value::bits(ty, 0));
                self.dispatch(subject, arms, |this, &arm| {
                    let value = this.expr(arm);
                    this.code.set(result, value);
                });
                self.code.get(result)
            }
            Expr::Text(site, ref text) => self.text(site, text),
            Expr::New(site, ref contents) => self.new_object(site, contents, span),
            Expr::Copy(site, source) => {
                let source = self.expr(source);
                self.code.at(span);
                let (copy, _) = self.memory(site);
                self.code.mem_copy(copy, source, word(self.body.sites[site].size.into()));
                copy
            }
            Expr::Format(site, ref pieces) => self.format(site, pieces, span),
            Expr::Print(ref pieces) => self.print(pieces, span),
            Expr::FunctionValue(function) => self.unit.function_value(function),
            Expr::Call(..) | Expr::CallPointer(_) => self.results(id).first().copied().unwrap_or(word(0)),
            Expr::Builtin(builtin, ref args) => {
                let args = self.exprs(args);
                self.builtin(builtin, &args, span)
            }
        }
    }

    pub fn exprs(&mut self, ids: &[ExprId]) -> Values {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    /// All the values of a call, or the one of any other expression.
    pub fn results(&mut self, id: ExprId) -> Values {
        let (ref expr, span) = self.body.exprs[id];
        match *expr {
            Expr::Call(callee, ref args, room) => self.call(callee, args, room, span),
            Expr::CallPointer(ref operands) => {
                let operands = self.exprs(operands);
                let signature = self.unit.pointer_signature.as_ref().expect("this call was counted");
                let args = conform(&mut self.code, &operands[1..], &signature.params);
                self.code.at(span).call_indirect(operands[0], &args, &signature.results).into_iter().collect()
            }
            _ => smallvec![self.expr(id)],
        }
    }

    fn call(&mut self, callee: FunctionId, args: &[ExprId], room: Option<SiteId>, span: Span) -> Values {
        let mut args = self.exprs(args);
        self.code.at(span);
        let room = room.filter(|&site| self.placement(site) != Placement::Nowhere);
        args.extend(room.map(|site| self.memory(site).0));
        let results = self.unit.call(&mut self.code, callee, &args);
        if room.is_some_and(|site| self.placement(site) == Placement::Heap) {
            free_unless_result(&mut self.code, args[args.len() - 1], results[0]);
        }
        results
    }

    /// Goes to `then` if the condition is not zero.
    pub fn branch(&mut self, condition: ExprId, then: Block, otherwise: Block) {
        match self.body.exprs[condition].0 {
            Expr::Compare(cond, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.code.branch(cond, left, right, then, otherwise);
            }
            Expr::Not(operand) => self.branch(operand, otherwise, then),
            Expr::Logical(op, left, right) => {
                let undecided = self.code.block();
                match op {
                    Logical::And => self.branch(left, undecided, otherwise),
                    Logical::Or => self.branch(left, then, undecided),
                }
                self.code.start(undecided);
                self.branch(right, then, otherwise);
            }
            _ => {
                let test = self.expr(condition);
                self.code.branch_if(test, then, otherwise);
            }
        }
    }

    fn choose(
        &mut self,
        test: ExprId,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let [first, second, done] = [(); 3].map(|()| self.code.block());
        self.branch(test, first, second);
        self.code.start(first);
        let value = then(self);
        let result = self.code.var(value.ty);
        self.code.set(result, value);
        self.code.jump(done);
        self.code.start(second);
        let value = otherwise(self);
        self.code.set(result, value);
        self.code.start(done);
        self.code.get(result)
    }

    /// Nothing can take a scalar's address, so one that is never assigned is a constant.
    fn read_static(&mut self, id: StaticId) -> Value {
        let Static { scalar, is_assigned, preset, .. } = self.unit.program.statics[id];
        let (ty, bits) = scalar.expect("only a scalar has a value");
        match is_assigned || preset.is_some() {
            true => self.code.load(ty, self.unit.static_address(id), 0),
            false => Value::bits(ty, bits),
        }
    }

    pub fn load(&mut self, cell: Cell, address: Value, span: Span) -> Value {
        let value =
            self.code.at(span).load_with(cell.ty, address, Access { volatile: cell.is_volatile, ..Access::PLAIN });
        if cell.ty.is_int() { self.code.resize(value, WORD, false) } else { value }
    }

    pub fn compare(&mut self, cond: Cond, left: Value, right: Value) -> Value {
        let holds = self.code.compare(cond, left, right);
        self.code.resize(holds, WORD, false)
    }

    fn binary(&mut self, op: Op, left: Value, right: Value, span: Span) -> Value {
        const MIN: u64 = 1 << 63;
        const MINUS_ONE: u64 = u64::MAX;
        if op == Op::Add && right == word(0) {
            return left;
        }
        if op.is_division() {
            self.code.at(span);
        }
        let may_be = |value: Value, bits| value.constant().is_none_or(|constant| constant == bits);
        if matches!(op, Op::DivS | Op::RemS) && may_be(left, MIN) && may_be(right, MINUS_ONE) {
            let (suspect, safe) = (self.code.block(), self.code.block());
            self.code.branch(Cond::Eq, right, word(MINUS_ONE), suspect, safe);
            self.code.start(suspect);
            self.code.trap_if(Cond::Eq, left, word(MIN), "signed division overflowed");
            self.code.start(safe);
        }
        self.code.binary(op, left, right)
    }

    /// Each literal has bytes of its own, since programs compare and overwrite them.
    fn text(&mut self, site: SiteId, text: &[u8]) -> Value {
        let mut data = Data::with_bytes("text", [text, &[0]].concat(), 1);
        data.flags.set(DataFlags::CONSTANT, self.placement(site) == Placement::Data { is_constant: true });
        Value::data(WORD, self.code.module().add_data(data))
    }

    fn new_object(&mut self, site: SiteId, contents: &[(u32, Content)], span: Span) -> Value {
        self.code.at(span);
        let (object, is_zeroed) = self.memory(site);
        if !is_zeroed {
            let size = self.body.sites[site].size.next_multiple_of(WORD.bytes());
            self.code.mem_fill(object, word(0), word(size.into()));
        }
        for &(offset, content) in contents {
            let address = self.code.binary_imm(Op::Add, object, offset.into());
            self.write(address, content, span);
        }
        object
    }
}
