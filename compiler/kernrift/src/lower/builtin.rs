//! The built-ins of the table.

use riftvm_bytecode::{Op, Type};
use riftvm_front::{Span, Value};

use super::frame::Lowering;
use super::linkage::{conform, reinterpret};
use super::{WORD, word};
use crate::builtins::{Action, Builtin};

impl Lowering<'_, '_, '_> {
    pub fn builtin(&mut self, builtin: Builtin, args: &[Value], span: Span) -> Value {
        let result = builtin.result.machine_type();
        self.code.at(span);
        match builtin.action {
            Action::Constant(value) => word(value),
            Action::Load(cell) => self.load(cell, args[0], span),
            Action::Store(cell) => {
                self.store(cell, args[0], args[1]);
                word(0)
            }
            Action::Convert(op, to) => self.code.convert(op, args[0], to),
            Action::Reinterpret => reinterpret(&mut self.code, args[0], result.unwrap_or(WORD)),
            Action::SquareRoot => self.code.unary(Op::FSqrt, args[0]),
            Action::Binary(op) => self.code.binary(op, args[0], args[1]),
            Action::Compare(cond) => self.compare(cond, args[0], args[1]),
            Action::Move => {
                self.code.mem_copy(args[0], args[1], args[2]);
                args[0]
            }
            Action::Fill => {
                self.code.mem_fill(args[0], args[1], args[2]);
                args[0]
            }
            Action::Sys(service) => {
                let args = conform(&mut self.code, args, service.params());
                let results = self.code.sys(service, &args);
                results.first().map_or(word(0), |&value| self.code.resize(value, WORD, true))
            }
            Action::Helper(name) => self.call_helper(name, args, result, span),
            Action::Runtime(name) => self.call_runtime(name, args, result),
        }
    }

    /// A function without a result gives 0, here and below.
    pub fn call_helper(&mut self, name: &'static str, args: &[Value], result: Option<Type>, span: Span) -> Value {
        let helper = self.unit.output.helper(name, args, result, span);
        self.code.call(helper, args).first().copied().unwrap_or(word(0))
    }

    pub fn call_runtime(&mut self, name: &str, args: &[Value], result: Option<Type>) -> Value {
        self.code.call_runtime(name, args, result.as_slice()).first().copied().unwrap_or(word(0))
    }
}
