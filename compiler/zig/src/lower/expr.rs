//! Values that consist of scalars.

use riftvm_bytecode::{Cond, Op, Signature, Type};
use riftvm_front::Value;
use smallvec::smallvec;

use super::place::scalar_range;
use super::{Lowerer, Scalars};
use crate::ast::{Arithmetic, Comparison, Logic, Update};
use crate::typed::{NodeId, NodeKind};
use crate::types::TypeId;

impl Lowerer<'_, '_, '_> {
    pub fn scalar(&mut self, node: NodeId) -> Value {
        self.scalars(node)[0]
    }

    pub fn scalars(&mut self, node: NodeId) -> Scalars {
        let (syntax, shape) = (&self.program.nodes[node], self.shape_of(node));
        let value = match syntax.kind {
            NodeKind::Constant(_)
            | NodeKind::Variable(_)
            | NodeKind::Deref(_)
            | NodeKind::Part(..)
            | NodeKind::Element(..) => {
                let place = self.place(node);
                self.code.at(syntax.span);
                return self.read(&place, shape);
            }
            NodeKind::Block(ref statements, value) => {
                self.statements(statements);
                return self.scalars(value);
            }
            NodeKind::If(..) | NodeKind::Switch { .. } => {
                let result = self.fresh(shape);
                self.initialise(&result, node);
                return self.read(&result, shape);
            }
            NodeKind::Aggregate(ref parts) => return self.aggregate(node, parts),
            NodeKind::Retype(value) => return self.scalars(value),
            NodeKind::Reserve(length) => return self.reserve(node, length),
            NodeKind::Call(callee, ref args) => return self.call(node, callee, args, None),
            NodeKind::Intrinsic(intrinsic, ref args) => return self.intrinsic(node, intrinsic, args),
            NodeKind::Asm(ref asm) => return self.asm(node, asm),

            NodeKind::AddressOf(place) => self.address_of(place),
            NodeKind::Convert(value) => self.convert(value, syntax.ty),
            NodeKind::Negate(value) => match self.scalar(value) {
                value if value.ty.is_float() => self.code.unary(Op::FNeg, value),
                value => self.code.binary(Op::Sub, Value::int(value.ty, 0), value),
            },
            NodeKind::Complement(value) | NodeKind::Not(value) => {
                let value = self.scalar(value);
                self.code.binary_imm(Op::Xor, value, if syntax.ty == TypeId::BOOL { 1 } else { -1 })
            }
            NodeKind::Arithmetic(op, a, b) => {
                let (a, b) = (self.scalar(a), self.scalar(b));
                self.arithmetic(op, a, b, node)
            }
            NodeKind::Compare(op, a, b) => {
                let (cond, a, b) = self.comparison(op, a, b);
                self.code.compare(cond, a, b)
            }
            NodeKind::Logic(op, a, b) => {
                let a = self.scalar(a);
                self.short_circuit(op, a, b)
            }
            _ => {
                self.effect(node);
                return Scalars::new();
            }
        };
        smallvec![value]
    }

    fn aggregate(&mut self, node: NodeId, parts: &[(u32, NodeId)]) -> Scalars {
        let types = self.shape_of(node).scalars.iter().flatten().copied();
        let mut whole: Scalars = types.clone().map(|ty| Value::bits(ty, 0)).collect();
        for &(offset, part) in parts {
            let values = self.scalars(part);
            whole[scalar_range(types.clone(), offset, self.shape_of(part).size)].copy_from_slice(&values);
        }
        whole
    }

    pub fn is_signed(&self, node: NodeId) -> bool {
        self.program.types.is_signed(self.program.ty(node))
    }

    fn convert(&mut self, node: NodeId, to: TypeId) -> Value {
        let (value, was_signed, is_signed) =
            (self.scalar(node), self.is_signed(node), self.program.types.is_signed(to));
        let target = self.program.types.scalar(to).expect("a conversion gives a scalar");
        let op = match (value.ty.is_float(), target.is_float()) {
            _ if to == TypeId::BOOL => return self.code.compare(Cond::Ne, value, Value::int(value.ty, 0)),
            (false, false) => return self.code.resize(value, target, was_signed),
            (false, true) if was_signed => Op::FloatFromS,
            (false, true) => Op::FloatFromU,
            (true, false) if is_signed => Op::FloatToS,
            (true, false) => Op::FloatToU,
            (true, true) => Op::FConvert,
        };
        self.code.convert(op, value, target)
    }

    /// `typed` has the type of the operands, and the place to blame for a trap.
    pub fn arithmetic(&mut self, op: Arithmetic, a: Value, b: Value, typed: NodeId) -> Value {
        let is_signed = self.is_signed(typed);
        let by_type = |float, signed, unsigned| match a.ty.is_float() {
            true => float,
            false if is_signed => signed,
            false => unsigned,
        };
        self.code.at(self.program.nodes[typed].span);
        let op = match op {
            Arithmetic::Remainder if a.ty.is_float() => return self.float_remainder(a, b, typed),
            Arithmetic::Add => by_type(Op::FAdd, Op::Add, Op::Add),
            Arithmetic::Subtract => by_type(Op::FSub, Op::Sub, Op::Sub),
            Arithmetic::Multiply => by_type(Op::FMul, Op::Mul, Op::Mul),
            Arithmetic::Divide => by_type(Op::FDiv, Op::DivS, Op::DivU),
            Arithmetic::Remainder if is_signed => Op::RemS,
            Arithmetic::Remainder => Op::RemU,
            Arithmetic::ShiftRight if is_signed => Op::ShrS,
            Arithmetic::ShiftRight => Op::ShrU,
            Arithmetic::ShiftLeft => Op::Shl,
            Arithmetic::And => Op::And,
            Arithmetic::Or => Op::Or,
            Arithmetic::Xor => Op::Xor,
        };
        self.code.binary(op, a, b)
    }

    fn float_remainder(&mut self, a: Value, b: Value, node: NodeId) -> Value {
        let name = if a.ty == Type::F32 { "fmodf" } else { "fmod" };
        let callee = self.symbols.foreign(name, Signature::new([a.ty; 2], [a.ty]), self.program.nodes[node].span);
        self.code.call(callee, &[a, b])[0]
    }

    pub fn comparison(&mut self, op: Comparison, left: NodeId, right: NodeId) -> (Cond, Value, Value) {
        let (a, b) = (self.scalar(left), self.scalar(right));
        let (float, signed) = match op {
            Comparison::Equal => (Cond::FEq, Cond::Eq),
            Comparison::NotEqual => (Cond::FNe, Cond::Ne),
            Comparison::Less => (Cond::FLt, Cond::LtS),
            Comparison::LessEqual => (Cond::FLe, Cond::LeS),
            Comparison::Greater => (Cond::FGt, Cond::GtS),
            Comparison::GreaterEqual => (Cond::FGe, Cond::GeS),
        };
        let integer = if self.is_signed(left) { signed } else { signed.unsigned() };
        (if a.ty.is_float() { float } else { integer }, a, b)
    }

    fn short_circuit(&mut self, op: Logic, left: Value, right: NodeId) -> Value {
        let (result, undecided, end) = (self.code.var(left.ty), self.code.block(), self.code.block());
        self.code.set(result, left);
        match op {
            Logic::And => self.code.branch_if(left, undecided, end),
            Logic::Or => self.code.branch_if(left, end, undecided),
        }
        self.code.start(undecided);
        let right = self.scalar(right);
        self.code.set(result, right);
        self.code.start(end);
        self.code.get(result)
    }

    /// Arithmetic reads the target after it has evaluated the value, which may have changed it.
    pub fn update(&mut self, update: Update, target: NodeId, value: NodeId) {
        let (place, shape) = (self.place(target), self.shape_of(target));
        let result = match update {
            Update::Arithmetic(op) => {
                let (operand, current) = (self.scalar(value), self.read(&place, shape)[0]);
                self.arithmetic(op, current, operand, target)
            }
            Update::Logic(op) => {
                let current = self.read(&place, shape)[0];
                self.short_circuit(op, current, value)
            }
        };
        self.write(&place, &[result]);
    }
}
