//! Expressions that compute a value.

use riftvm_bytecode::{Cond, Op, Type};
use riftvm_front::{Layout, Value};
use smallvec::smallvec;

use super::convention::{cells, reload, spill};
use super::{Held, Lowerer, NULL, Parts, padded, string};
use crate::ast::BinaryOp;
use crate::check::types::Ty;
use crate::typed::{Constant, FunctionId, Kind, NodeId};

/// A literal that is larger goes on the heap even if it could be on the stack.
const MOST_STACK_BYTES: u32 = 512;
/// A longer slice of constants is copied from the program's data.
const MOST_STORES: usize = 8;

impl Lowerer<'_> {
    pub(super) fn value(&mut self, id: NodeId) -> Held {
        let node = &self.body.nodes[id];
        match node.kind {
            Kind::Constant(ref constant) => self.constant(constant, node.ty),
            Kind::Zero => Held::borrowed(self.zero(node.ty)),
            Kind::Tag { tag, .. } => Held::borrowed([Value::bits(Type::I64, tag as u64)]),
            Kind::Local(_) | Kind::Global(_) | Kind::Field(..) | Kind::Element { .. } => self.read(id),
            Kind::Payload { result, tag } => {
                let parts = self.operand(result);
                Held::borrowed(self.payload(self.ty(result), &parts, tag, 0))
            }
            Kind::Word(result) => Held::borrowed([self.operand(result)[1]]),
            Kind::Record(ref fields) => self.record(node.ty, fields),
            Kind::Variant { tag, variant, ref payloads } => {
                let tag = self.scalar(tag);
                let payloads: Vec<Parts> = payloads.iter().map(|&payload| self.operand(payload)).collect();
                Held::original(self.variant(node.ty, tag, variant, &payloads))
            }
            Kind::Slice(ref elements) => self.slice(id, elements),
            Kind::Closure { code, ref captures } => self.closure(id, code, captures),
            Kind::Convert(operand) => {
                let parts = self.operand(operand);
                match self.ty(operand) {
                    Ty::NEVER => Held::borrowed(self.zero(node.ty)),
                    from => Held::borrowed([self.convert(parts[0], from, node.ty)]),
                }
            }
            Kind::Complement(operand) => {
                let operand = self.scalar(operand);
                Held::borrowed([match node.ty {
                    Ty::FLOAT => self.code.unary(Op::FNeg, operand),
                    Ty::BOOL => self.code.compare(Cond::Eq, operand, Value::bool(false)),
                    _ => self.code.binary_imm(Op::Xor, operand, -1),
                }])
            }
            Kind::Binary(op, left, right) => {
                let (ty, left, right) = (self.ty(left), self.scalar(left), self.scalar(right));
                Held::borrowed([match operation(op, ty) {
                    Operation::Compare(cond) => self.code.compare(cond, left, right),
                    Operation::Differ => {
                        let [less, greater] = [Cond::FLt, Cond::FGt].map(|cond| self.code.compare(cond, left, right));
                        self.code.binary(Op::Or, less, greater)
                    }
                    Operation::Compute(op) => self.code.at(node.span).binary(op, left, right),
                }])
            }
            Kind::Call(callee, ref args) => self.call(id, callee, args),
            Kind::ShortCircuit(..) => self.truth(id),
            Kind::If { condition, then, otherwise } => self.if_expr(condition, [then, otherwise], node.ty),
            Kind::Match(value, ref arms) => self.match_expr(value, arms, node.ty),
            Kind::Block(ref statements) => self.block(statements, node.ty),
            Kind::Return(value) => self.effect(|lowerer| lowerer.return_expr(value)),
            Kind::Let(local, value) => self.effect(|lowerer| {
                let value = lowerer.value(value);
                lowerer.bind(local, value);
            }),
            Kind::Assign { place, value } => self.effect(|lowerer| lowerer.assign(place, value)),
            Kind::Defer(body) => self.effect(|lowerer| lowerer.defer(body)),
            Kind::While { condition, body } => self.effect(|lowerer| lowerer.while_loop(condition, body)),
            Kind::Each { element, slice, body } => self.effect(|lowerer| lowerer.each(element, slice, body)),
        }
    }

    fn effect(&mut self, emit: impl FnOnce(&mut Self)) -> Held {
        emit(self);
        Held::nothing()
    }

    pub(super) fn constant(&self, constant: &Constant, ty: Ty) -> Held {
        Held::original([match constant {
            Constant::Bits(bits) => Value::bits(self.shape(ty).parts[0], *bits),
            Constant::Text(text) => string(&self.symbols.module, text),
        }])
    }

    fn convert(&mut self, value: Value, from: Ty, to: Ty) -> Value {
        let target = self.shape(to).parts[0];
        let is_signed = from == Ty::INT || to == Ty::INT;
        match (value.ty, target) {
            (Type::F64, _) if to == Ty::BOOL => self.code.compare(Cond::FNe, value, Value::bits(Type::F64, 0)),
            (Type::I64, _) if to == Ty::BOOL => self.code.compare(Cond::Ne, value, NULL),
            (Type::F64, _) => self.code.convert(if is_signed { Op::FloatToS } else { Op::FloatToU }, value, target),
            (_, Type::F64) => self.code.convert(if is_signed { Op::FloatFromS } else { Op::FloatFromU }, value, target),
            _ => self.code.resize(value, target, false),
        }
    }

    /// A struct owns what its fields own. An option or a view does not.
    fn record(&mut self, ty: Ty, fields: &[NodeId]) -> Held {
        if self.program.types.as_struct(ty).is_none() {
            return Held::original(fields.iter().flat_map(|&field| self.operand(field)));
        }
        let mut whole = Held::original([]);
        for &field in fields {
            let value = self.value(field);
            whole.parts.extend(value.parts);
            whole.blocks.extend(padded(value.blocks, self.shape(self.ty(field)).blocks));
        }
        if whole.blocks.iter().all(|&block| block == NULL) {
            whole.blocks.clear();
        }
        whole
    }

    /// Memory for a literal: its address, and the block to free if it is on the heap.
    fn room_for(&mut self, id: NodeId, size: u64, align: u32) -> (Value, Parts) {
        if self.plan.on_stack.contains(id) && size <= MOST_STACK_BYTES.into() {
            return (self.code.slot(Layout { size: size as u32, align }), Parts::new());
        }
        self.code.at(self.body.nodes[id].span);
        let block = self.allocate(size);
        (block, smallvec![block])
    }

    fn slice(&mut self, id: NodeId, elements: &[NodeId]) -> Held {
        let values: Vec<Parts> = elements.iter().map(|&element| self.operand(element)).collect();
        let count = Value::bits(Type::I64, values.len() as u64);
        let Some(ty) = elements.first().map(|&first| self.ty(first)).filter(|&ty| self.shape(ty).layout.size > 0)
        else {
            return Held::original([NULL, count]);
        };
        let Layout { size, align } = self.shape(ty).layout;
        let total = u64::from(size) * values.len() as u64;
        let (address, blocks) = self.room_for(id, total, align);
        let constant = |parts: &Parts| parts[0].constant().filter(|_| parts.len() == 1 && parts[0].ty.bytes() == size);
        match values.iter().map(constant).collect::<Option<Vec<u64>>>().filter(|_| values.len() > MOST_STORES) {
            Some(constants) => {
                let bytes: Vec<u8> =
                    constants.iter().flat_map(|bits| bits.to_le_bytes().into_iter().take(size as usize)).collect();
                let data = Value::data(Type::I64, self.symbols.module.constant_bytes(&bytes));
                self.code.mem_copy(address, data, Value::bits(Type::I64, total));
            }
            None => values.iter().zip(0..).for_each(|(parts, index)| self.store(ty, address, index * size, parts)),
        }
        Held { blocks, ..Held::original([address, count]) }
    }

    /// One captured scalar is the environment itself. More are stored, and the environment is their address.
    fn closure(&mut self, id: NodeId, code: FunctionId, captures: &[NodeId]) -> Held {
        let code = Value::function(Type::I64, self.symbols.functions[code]);
        let captured: Vec<Value> = captures.iter().flat_map(|&capture| self.operand(capture)).collect();
        match captured[..] {
            [] => Held::original([code, NULL]),
            [only] => Held::original([code, self.widen(only)]),
            _ => {
                let layout = cells(captured.len());
                let (environment, blocks) = self.room_for(id, layout.size.into(), layout.align);
                spill(&mut self.code, environment, &captured);
                Held { blocks, ..Held::original([code, environment]) }
            }
        }
    }

    /// The parts of what the current closure captured.
    pub(super) fn open_environment(&mut self, environment: Value) -> Parts {
        let captures = self.body.captures.iter().map(|&local| self.shape(self.body.locals[local].ty));
        match captures.flat_map(|shape| &shape.parts).copied().collect::<Vec<Type>>()[..] {
            [only] => smallvec![self.narrow(environment, only)],
            ref types => reload(&mut self.code, environment, types),
        }
    }
}

pub enum Operation {
    Compute(Op),
    Compare(Cond),
    /// `!=` on floats, which NaN makes false like every other comparison.
    Differ,
}

/// What an operator does to operands of type `ty`.
pub fn operation(op: BinaryOp, ty: Ty) -> Operation {
    let column = match ty {
        Ty::INT => 0,
        Ty::FLOAT => 2,
        _ => 1,
    };
    let compute = |choices: &[Op]| Operation::Compute(choices[column]);
    let compare = |choices: [Cond; 3]| Operation::Compare(choices[column]);
    match op {
        BinaryOp::Add => compute(&[Op::Add, Op::Add, Op::FAdd]),
        BinaryOp::Subtract => compute(&[Op::Sub, Op::Sub, Op::FSub]),
        BinaryOp::Multiply => compute(&[Op::Mul, Op::Mul, Op::FMul]),
        BinaryOp::Divide => compute(&[Op::DivS, Op::DivU, Op::FDiv]),
        BinaryOp::Remainder => compute(&[Op::RemS, Op::RemU]),
        BinaryOp::And => compute(&[Op::And, Op::And]),
        BinaryOp::Or => compute(&[Op::Or, Op::Or]),
        BinaryOp::ShiftLeft => compute(&[Op::Shl, Op::Shl]),
        BinaryOp::ShiftRight => compute(&[Op::ShrS, Op::ShrU]),
        BinaryOp::Equal => compare([Cond::Eq, Cond::Eq, Cond::FEq]),
        BinaryOp::NotEqual if ty == Ty::FLOAT => Operation::Differ,
        BinaryOp::NotEqual => Operation::Compare(Cond::Ne),
        BinaryOp::Less => compare([Cond::LtS, Cond::LtU, Cond::FLt]),
        BinaryOp::LessOrEqual => compare([Cond::LeS, Cond::LeU, Cond::FLe]),
        BinaryOp::Greater => compare([Cond::GtS, Cond::GtU, Cond::FGt]),
        BinaryOp::GreaterOrEqual => compare([Cond::GeS, Cond::GeU, Cond::FGe]),
    }
}
