//! Calls of functions, closures, C functions and intrinsics.

use riftvm_bytecode::{Cond, Op, Signature, Type};
use riftvm_front::Value;
use smallvec::smallvec;

use super::convention::Convention;
use super::{Held, Lowerer, NULL, Parts};
use crate::check::types::Ty;
use crate::typed::{Callee, Foreign, FunctionId, Intrinsic, NodeId};

impl Lowerer<'_> {
    pub(super) fn call(&mut self, id: NodeId, callee: Callee, args: &[NodeId]) -> Held {
        let node = &self.body.nodes[id];
        let mut inputs = if let Callee::Closure(closure) = callee { self.operand(closure) } else { Parts::new() };
        inputs.extend(args.iter().flat_map(|&arg| self.operand(arg)));
        self.code.at(node.span);
        let (mut outputs, is_as_declared) = match callee {
            Callee::Function(function) => {
                (self.call_function(function, &inputs), self.program.functions[function].signature.result == node.ty)
            }
            Callee::Closure(_) => {
                let params: Vec<Ty> = args.iter().map(|&arg| self.ty(arg)).collect();
                let convention = Convention::new(self.program, true, &params, node.ty);
                (
                    convention.call(&mut self.code, &inputs[1..], |code, args, results| {
                        code.call_indirect(inputs[0], args, results)
                    }),
                    true,
                )
            }
            Callee::Foreign(foreign) => (self.call_foreign(&self.program.foreigns[foreign], &inputs), false),
            Callee::Intrinsic(intrinsic) => (self.intrinsic(intrinsic, &inputs), intrinsic == Intrinsic::Owned),
        };
        let parts = &self.shape(node.ty).parts;
        let blocks = if is_as_declared { outputs.drain(parts.len()..).collect() } else { Parts::new() };
        if node.ty == Ty::BOOL
            && !is_as_declared
            && let Some(truth) = outputs.first_mut().filter(|truth| truth.ty == Type::I64)
        {
            *truth = self.code.compare(Cond::Ne, *truth, NULL);
        }
        Held { blocks, ..Held::original(self.adapt(&outputs, parts)) }
    }

    pub(super) fn call_function(&mut self, function: FunctionId, inputs: &[Value]) -> Parts {
        let convention = Convention::of(self.program, &self.program.functions[function]);
        let (inputs, callee) = (self.adapt(inputs, &convention.inputs), self.symbols.functions[function]);
        convention.call(&mut self.code, &inputs, |code, args, _| code.call(callee, args))
    }

    fn call_foreign(&mut self, foreign: &Foreign, inputs: &[Value]) -> Parts {
        let params: Vec<Type> =
            foreign.signature.params.iter().flat_map(|&ty| &self.shape(ty).parts).copied().collect();
        let args = self.adapt(inputs, &params);
        let signature = Signature::new(params, self.shape(foreign.signature.result).parts.clone());
        let callee = self.symbols.module.import(&foreign.symbol, signature, foreign.span);
        self.code.call(callee, &args)
    }

    /// Makes values fit the types of another declaration of the same function.
    fn adapt(&mut self, values: &[Value], types: &[Type]) -> Parts {
        let fit = |(index, &ty): (usize, &Type)| match values.get(index) {
            None => Value::bits(ty, 0),
            Some(&value) if value.ty.is_int() && ty.is_int() => self.code.resize(value, ty, value.ty != Type::I8),
            Some(&value) => self.code.convert(if ty.is_float() { Op::FloatFromS } else { Op::FloatToS }, value, ty),
        };
        types.iter().enumerate().map(fit).collect()
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, inputs: &[Value]) -> Parts {
        match intrinsic {
            Intrinsic::Service(service) => {
                let args = self.adapt(inputs, service.params());
                self.code.sys(service, &args)
            }
            Intrinsic::Owned => smallvec![inputs[0]; 2],
            Intrinsic::Address => smallvec![inputs[0]],
            Intrinsic::Offset => smallvec![self.element(inputs[0], inputs[1], 1)],
            Intrinsic::SquareRoot => smallvec![self.code.unary(Op::FSqrt, inputs[0])],
            Intrinsic::Magnitude => smallvec![self.code.unary(Op::FAbs, inputs[0])],
            Intrinsic::Copy => {
                self.code.mem_copy(inputs[0], inputs[1], inputs[2]);
                Parts::new()
            }
            Intrinsic::Fill => {
                self.code.mem_fill(inputs[0], inputs[1], inputs[2]);
                Parts::new()
            }
        }
    }
}
