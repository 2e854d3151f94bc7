//! Calls, and the library's intrinsics.

use riftvm_bytecode::{Access, Type};
use riftvm_front::Value;

use super::frame::Emitter;
use super::place::{Place, Scalars};
use super::{Routine, passed_as};
use crate::ast::Mode;
use crate::typed::{Callee, Intrinsic, NodeId};
use crate::types::TypeId;

impl Emitter<'_, '_> {
    pub fn call_routine(&mut self, routine: Routine, args: &[Value]) -> Scalars {
        let callee = self.lowerer.declare(self.program, routine, self.span);
        self.code.call(callee, args)[..].into()
    }

    /// Calls a routine that returns a value of type `ty`.
    pub fn call_for(&mut self, routine: Routine, args: Vec<Value>, ty: TypeId, destination: Option<Value>) -> Place {
        self.receiving(args, ty, destination, |this, args| this.call_routine(routine, &args))
    }

    fn receiving(
        &mut self,
        mut args: Vec<Value>,
        ty: TypeId,
        destination: Option<Value>,
        call: impl FnOnce(&mut Self, Vec<Value>) -> Scalars,
    ) -> Place {
        if !self.is_in_memory(ty) {
            return Place::Scalars(call(self, args));
        }
        let result = self.room(ty, destination);
        args.insert(0, result.address());
        call(self, args);
        result
    }

    pub fn call(&mut self, callee: Callee, nodes: &[NodeId], node: NodeId, destination: Option<Value>) -> Place {
        let function =
            if let Callee::Value(function) = callee { self.value(function).flatten() } else { Scalars::new() };
        // An argument must stay as it was through the later arguments, and through the call.
        let mut later = vec![self.callee_writes(callee, nodes)];
        for (index, &arg) in nodes.iter().skip(1).rev().enumerate() {
            later.push(later[index] | self.writes(arg));
        }
        let mut args = Vec::new();
        for ((&arg, &(mode, _)), writes) in
            nodes.iter().zip(&self.program.callee_type(callee).params).zip(later.into_iter().rev())
        {
            args.extend(if mode == Mode::Inout { self.place(arg) } else { self.steady(arg, writes) }.flatten());
        }
        self.at(node);
        let ty = self.program.ty(node);
        match callee {
            Callee::Direct(function) => self.call_for(Routine::Function(function), args, ty, destination),
            Callee::Value(_) => self.receiving(args, ty, destination, |this, mut args| {
                let results = if this.is_in_memory(ty) { Vec::new() } else { passed_as(this.types, ty) };
                args.insert(0, function[1]);
                this.code.call_indirect(function[0], &args, &results)[..].into()
            }),
        }
    }

    pub fn intrinsic(&mut self, intrinsic: &Intrinsic, nodes: &[NodeId], node: NodeId) -> Place {
        let ty = self.program.ty(node);
        if let Intrinsic::Leaf(index) = *intrinsic {
            let zero = self.zeros(ty)[0];
            return Place::scalar(self.value(nodes[0]).flatten().get(index).copied().unwrap_or(zero));
        }
        let mut args = Vec::new();
        for &arg in nodes {
            for scalar in self.value(arg).flatten() {
                let is_signed = self.is_signed(self.program.ty(arg));
                args.push(if scalar.ty.is_int() { self.code.resize(scalar, Type::I64, is_signed) } else { scalar });
            }
        }
        self.at(node);
        let results = passed_as(self.types, ty);
        let code = &mut self.code;
        let mut narrowed =
            |types: &[Type]| args.iter().zip(types).map(|(&arg, &ty)| code.resize(arg, ty, false)).collect::<Scalars>();
        match intrinsic {
            Intrinsic::Compose => return Place::Scalars(narrowed(&results)),
            &Intrinsic::Service(service) => {
                let args = narrowed(service.params());
                let results = code.sys(service, &args);
                return Place::Scalars(
                    results.into_iter().map(|result| code.resize(result, Type::I64, true)).collect(),
                );
            }
            Intrinsic::Runtime(name) => return Place::Scalars(code.call_runtime(name, &args, &results)[..].into()),
            &Intrinsic::Float(op) => return Place::scalar(code.unary(op, args[0])),
            Intrinsic::CopyBytes => code.mem_copy(args[0], args[1], args[2]),
            Intrinsic::FillBytes => code.mem_fill(args[0], args[1], args[2]),
            Intrinsic::Wipe => code.store_with(args[0], Access::VOLATILE, Value::int(Type::I8, 0)),
            Intrinsic::Leaf(_) => unreachable!("it was handled above"),
        }
        Place::unit()
    }
}
