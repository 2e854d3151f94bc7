//! Both sides of a call.

use riftvm_bytecode::{Op, Service, Type};
use riftvm_front::{Layout, Value};

use super::place::Place;
use super::{Lowerer, Scalars};
use crate::typed::{Constant, Exposure, NodeId, NodeKind, Symbol, VariableId};
use crate::types::TypeId;

impl Lowerer<'_, '_, '_> {
    // The callee's side

    pub fn receive(&mut self, params: &[VariableId], result: TypeId) {
        let mut incoming = self.code.params().into_iter();
        if self.shape(result).scalars.is_none() {
            self.result = incoming.next().map(|address| Place::Memory(address, 0));
        }
        for &id in params {
            let param = &self.program.variables[id];
            let shape = self.shape(param.ty);
            let values: Scalars =
                incoming.by_ref().take(shape.scalars.as_ref().map_or(1, |scalars| scalars.len())).collect();
            let given = if shape.scalars.is_some() { Place::Values(values) } else { Place::Memory(values[0], 0) };
            // Memory that the caller passes will not change, but may still be the caller's own variable.
            if param.exposure == Exposure::None || (param.exposure == Exposure::Read && shape.scalars.is_none()) {
                self.locals.insert(id, given);
            } else {
                let place = self.allocate(id);
                self.copy(&place, &given, shape);
            }
        }
    }

    /// Returns `value`. Each branch of it returns by itself, which leaves tail calls in plain sight.
    pub fn leave(&mut self, value: NodeId) {
        let results = match (&self.program.nodes[value].kind, self.result.clone()) {
            (NodeKind::Block(statements, last), _) => {
                self.statements(statements);
                return self.leave(*last);
            }
            (NodeKind::If(..) | NodeKind::Switch { .. }, _) => return self.choose(value, Self::leave),
            (_, Some(place)) => {
                self.initialise(&place, value);
                Scalars::new()
            }
            (_, None) => self.scalars(value),
        };
        if self.code.is_terminated() {
            return;
        }
        for &(_, block) in &self.reservations {
            let block = self.code.get(block);
            self.code.sys(Service::Free, &[block]);
        }
        self.code.ret(&results);
    }

    // The caller's side

    /// A result that lives in memory goes to `result`.
    pub fn call(&mut self, node: NodeId, callee: NodeId, args: &[NodeId], result: Option<&Place>) -> Scalars {
        let function = self.program.types.signature(self.program.ty(callee)).expect("a callee is a function");
        let shape = self.shape(function.result);
        let direct = match self.program.constant(callee) {
            Some(Constant::Symbol(Symbol::Function(id))) => Ok(self.symbols.function(id)),
            _ => Err(self.scalar(callee)),
        };
        let mut values: Vec<Value> = result.map(|place| self.address(place, shape)).into_iter().collect();
        let (fixed, variadic) = args.split_at(function.params.len());
        for (index, &arg) in fixed.iter().enumerate() {
            match self.shape_of(arg).scalars {
                Some(_) => values.extend(self.scalars(arg)),
                None => values.push(self.lend(arg, &args[index + 1..])),
            }
        }
        if function.is_variadic {
            values.push(self.pack(variadic));
        }
        self.code.at(self.program.nodes[node].span);
        let results = match direct {
            Ok(id) => self.code.call(id, &values),
            Err(value) => self.code.call_indirect(value, &values, shape.scalars.as_deref().unwrap_or_default()),
        };
        if function.result == TypeId::UNREACHABLE {
            self.code.trap("a function whose result is `unreachable` returned");
        }
        results.into_iter().collect()
    }

    /// The address of memory that has the value of `arg`, and keeps it while the `later` arguments and the call run.
    fn lend(&mut self, arg: NodeId, later: &[NodeId]) -> Value {
        let program = self.program;
        let is_inert =
            |&node: &NodeId| matches!(program.nodes[node].kind, NodeKind::Constant(_) | NodeKind::Variable(_));
        let is_stable = match program.nodes[program.root(arg)].kind {
            NodeKind::Variable(id) => {
                let variable = &program.variables[id];
                variable.exposure != Exposure::Written
                    && (variable.is_const || (!variable.is_global && later.iter().all(is_inert)))
            }
            NodeKind::Deref(_) | NodeKind::Element(..) => false,
            _ => true,
        };
        if is_stable {
            return self.address_of(arg);
        }
        let copy = self.slot(self.shape_of(arg).layout());
        self.initialise(&Place::Memory(copy, 0), arg);
        copy
    }

    /// The address of the variadic arguments, as 8 bytes each.
    fn pack(&mut self, args: &[NodeId]) -> Value {
        let widen = |&arg: &NodeId| match self.scalar(arg) {
            value if value.ty.is_float() => self.code.convert(Op::FConvert, value, Type::F64),
            value => {
                let is_signed = self.is_signed(arg);
                self.code.resize(value, Type::I64, is_signed)
            }
        };
        let values: Vec<Value> = args.iter().map(widen).collect();
        let layout = Layout { size: values.len().max(1) as u32 * Type::I64.bytes(), ..Layout::of(Type::I64) };
        let known = self.packs.get(&values.len()).copied();
        let pack = known.unwrap_or_else(|| self.slot(layout));
        self.packs.insert(values.len(), pack);
        self.write(&Place::Memory(pack, 0), &values);
        pack
    }
}
