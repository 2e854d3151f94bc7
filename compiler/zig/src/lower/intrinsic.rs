//! Built-in functions, assembly, and arrays that get their length at run time.

use riftvm_bytecode::{Cond, Op, Service, Type};
use riftvm_front::{Layout, Value, asm};
use smallvec::smallvec;

use super::{Lowerer, Scalars};
use crate::ast::Arithmetic;
use crate::typed::{Asm, Intrinsic, NodeId};
use crate::types::{ADDRESS, TypeKind};

impl Lowerer<'_, '_, '_> {
    pub fn intrinsic(&mut self, node: NodeId, intrinsic: Intrinsic, args: &[NodeId]) -> Scalars {
        let values: Vec<Value> = args.iter().map(|&arg| self.scalar(arg)).collect();
        self.code.at(self.program.nodes[node].span);
        match intrinsic {
            Intrinsic::WithOverflow(op) => {
                let result = self.arithmetic(op, values[0], values[1], args[0]);
                self.code.store(values[2], 0, result);
                return smallvec![self.overflowed(op, values[0], values[1], result, self.is_signed(args[0]))];
            }
            Intrinsic::MemCopy => self.code.mem_copy(values[0], values[1], values[2]),
            Intrinsic::MemFill => self.code.mem_fill(values[0], values[1], values[2]),
            Intrinsic::Service(service) => {
                let resize = |(&value, &ty)| self.code.resize(value, ty, true);
                let values: Vec<Value> = values.iter().zip(service.params()).map(resize).collect();
                return self
                    .code
                    .sys(service, &values)
                    .into_iter()
                    .map(|result| self.code.resize(result, Type::I64, true))
                    .collect();
            }
        }
        Scalars::new()
    }

    /// Whether `result` is not the true result. The tests are those of Hacker's Delight, section 2-13.
    fn overflowed(&mut self, op: Arithmetic, a: Value, b: Value, result: Value, is_signed: bool) -> Value {
        let (code, zero) = (&mut self.code, Value::int(a.ty, 0));
        let (cond, x, y) = match op {
            Arithmetic::Multiply if is_signed => {
                (Cond::Ne, code.binary(Op::MulHighS, a, b), code.binary_imm(Op::ShrS, result, (a.ty.bits() - 1).into()))
            }
            Arithmetic::Multiply => (Cond::Ne, code.binary(Op::MulHighU, a, b), zero),
            _ if is_signed => {
                let changed_sign = code.binary(Op::Xor, a, result);
                let had_to_keep_it = code.binary(Op::Xor, b, if op == Arithmetic::Add { result } else { a });
                (Cond::LtS, code.binary(Op::And, changed_sign, had_to_keep_it), zero)
            }
            Arithmetic::Add => (Cond::LtU, result, a),
            _ => (Cond::LtU, a, b),
        };
        code.compare(cond, x, y)
    }

    pub fn asm(&mut self, node: NodeId, asm: &Asm) -> Scalars {
        let mut block = asm::Block::default();
        for (register, input) in &asm.inputs {
            let (value, is_signed) = (self.scalar(*input), self.is_signed(*input));
            let value = self.code.resize(value, Type::I64, is_signed);
            block.bind(&mut self.code, register, value);
        }
        block.run(&mut self.code, self.symbols.session, &asm.template, self.program.nodes[node].span);
        for (register, target) in &asm.outputs {
            let (place, values) = (self.place(*target), self.asm_output(&block, register, *target));
            self.write(&place, &values);
        }
        asm.result.as_ref().map_or_else(Scalars::new, |register| self.asm_output(&block, register, node))
    }

    /// A register, at the type of `typed`.
    fn asm_output(&mut self, block: &asm::Block, register: &str, typed: NodeId) -> Scalars {
        let value = block.output(&mut self.code, register);
        self.shape_of(typed).scalars.iter().flatten().map(|&ty| self.code.resize(value, ty, false)).collect()
    }

    /// Takes the array from the heap, and gives back what the last pass through here took.
    pub fn reserve(&mut self, node: NodeId, length: NodeId) -> Scalars {
        let TypeKind::Slice { element, .. } = self.program.types[self.program.ty(node)] else {
            unreachable!("a reservation is a slice");
        };
        let stride = self.shape(element).size.max(1);
        let &(_, block) = self.reservations.iter().find(|(other, _)| *other == node).expect("the function lists it");
        let length = self.scalar(length);
        let code = self.code.at(self.program.nodes[node].span);
        let longest = Value::int(ADDRESS, (Layout::MAX_SIZE / stride).into());
        code.trap_if(Cond::GtU, length, longest, "the length of this array is negative or too large");
        let (previous, size) = (code.get(block), code.binary_imm(Op::Mul, length, stride.into()));
        code.sys(Service::Free, &[previous]);
        let address = code.allocate(size);
        code.set(block, address);
        smallvec![address, length]
    }
}
