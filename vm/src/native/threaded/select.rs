//! Turns a prepared function into steps, keeping track of what the accumulators hold so that a
//! value is often used without being read from its slot, and then need not be written there.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::flow::{Cfg, is_worth_repeating};
use riftvm_bytecode::{Block, Cond, Detail, Form, FuncId, Function, Inst, Loc, Op, Operand, Reg, SigId, Type};
use smallvec::SmallVec;

use super::step::{Condition, FloatOp, FloatUnary, IntOp, Mode, Part, Size, Source, Step};
use crate::native::offsets::{ARGUMENTS, TRANSFER};

/// What translation needs to know of the program.
pub trait Linkage {
    fn descriptor_address(&self, function: FuncId) -> u64;
    fn signature_tag(&self, signature: SigId) -> u32;
}

/// An operand of a step.
#[derive(Clone, Copy)]
pub enum Field {
    Word(u32),
    Double(u64),
    Target(Block),
}

pub struct Item {
    pub step: Step,
    pub fields: SmallVec<[Field; 3]>,
    pub loc: Loc,
}

pub struct Steps {
    pub blocks: Vec<(Block, Vec<Item>)>,
    pub frame_bytes: u32,
}

/// The registers whose values are in `rax` and in `xmm0`.
#[derive(Clone, Copy, Default)]
struct Held {
    int: Option<Reg>,
    float: Option<Reg>,
}

const MOST_REPEATED_TARGETS: usize = 64;

/// `counter` is the descriptor whose countdown loops should lower, if any.
pub fn select(function: &Function, linkage: &dyn Linkage, counter: Option<u64>) -> Steps {
    let cfg = Cfg::new(function);
    let frame_bytes = 8 * function.regs.len() as u32;
    let mut out = Selector {
        function,
        linkage,
        frame_bytes,
        is_read: vec![false; function.regs.len()],
        items: Vec::new(),
        held: Held::default(),
        loc: function.loc,
    };
    for param in function.params().skip(ARGUMENTS.len()) {
        out.push(Step::GetTransfer, &[transfer(param.index())]);
        out.put(param);
    }
    let order: Vec<Block> = function.blocks.keys().filter(|&block| cfg.is_reached(block)).collect();
    let mut held_after = SecondaryMap::<Block, Held>::new();
    let mut blocks = Vec::with_capacity(order.len());
    for (index, &block) in order.iter().enumerate() {
        out.held = if let [only] = cfg.predecessors[block][..] { held_after[only] } else { Held::default() };
        let next = order.get(index + 1).copied();
        let data = &function.blocks[block];
        let repeated = data.targets.first().copied().filter(|&to| {
            data.terminator().op == Op::Jump
                && next != Some(to)
                && cfg.predecessors[to].len() > 1
                && is_worth_repeating(function, to)
        });
        // A large table is not worth a copy for each of its cases.
        let repeated = repeated.filter(|&to| function.blocks[to].targets.len() <= MOST_REPEATED_TARGETS);
        for (block, next) in [(block, repeated.or(next))].into_iter().chain(repeated.map(|to| (to, next))) {
            if cfg.predecessors[block].len() > 1 {
                out.held = Held::default();
            }
            if let Some(descriptor) = counter.filter(|_| cfg.starts_cycle(block)) {
                out.push(Step::Tick, &[Field::Double(descriptor), Field::Word(block.as_u32())]);
            }
            let data = &function.blocks[block];
            data.insts.iter().for_each(|inst| out.inst(inst, &data.targets, next));
        }
        held_after[block] = out.held;
        blocks.push((block, std::mem::take(&mut out.items)));
    }
    let is_useless = |item: &Item| matches!((item.step, &item.fields[..]), (Step::Put | Step::FloatPut, &[Field::Word(slot)]) if !out.is_read[slot as usize / 8]);
    blocks.iter_mut().for_each(|(_, items)| items.retain(|item| !is_useless(item)));
    Steps { blocks, frame_bytes }
}

fn transfer(index: usize) -> Field {
    Field::Word((TRANSFER + 8 * index as i32) as u32)
}

fn size(ty: Type) -> Size {
    [Size::Byte, Size::Half, Size::Word, Size::Double][ty.bytes().ilog2() as usize]
}

struct Selector<'a> {
    function: &'a Function,
    linkage: &'a dyn Linkage,
    frame_bytes: u32,
    /// Whether any step reads each register's slot.
    is_read: Vec<bool>,
    items: Vec<Item>,
    held: Held,
    loc: Loc,
}

impl Selector<'_> {
    fn push(&mut self, step: Step, fields: &[Field]) {
        self.items.push(Item { step, fields: fields.into(), loc: self.loc });
    }

    fn source(&mut self, operand: Operand) -> (Source, Field) {
        match operand {
            Operand::Reg(reg) => {
                self.is_read[reg.index()] = true;
                (Source::Slot, Field::Word(8 * reg.as_u32()))
            }
            _ => (Source::Constant, Field::Double(operand.imm().expect("a prepared function has no symbols"))),
        }
    }

    fn push_with(&mut self, operand: Operand, step: impl FnOnce(Source) -> Step) {
        let (source, field) = self.source(operand);
        self.push(step(source), &[field]);
    }

    fn is_held(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.held.int == Some(reg))
    }

    fn is_float_held(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.held.float == Some(reg))
    }

    fn get(&mut self, operand: Operand) {
        if !self.is_held(operand) {
            self.push_with(operand, Step::Get);
            self.held.int = operand.reg();
        }
    }

    fn get_float(&mut self, operand: Operand) {
        if !self.is_float_held(operand) {
            self.push_with(operand, Step::FloatGet);
            self.held.float = operand.reg();
        }
    }

    fn put(&mut self, reg: Reg) {
        self.push(Step::Put, &[Field::Word(8 * reg.as_u32())]);
        self.held = Held { int: Some(reg), float: self.held.float.filter(|&other| other != reg) };
    }

    fn put_float(&mut self, reg: Reg) {
        self.push(Step::FloatPut, &[Field::Word(8 * reg.as_u32())]);
        self.held = Held { float: Some(reg), int: self.held.int.filter(|&other| other != reg) };
    }

    fn inst(&mut self, inst: &Inst, targets: &[Block], next: Option<Block>) {
        self.loc = inst.loc;
        match inst.op.form() {
            Form::Binary(_) if inst.ty.is_float() => self.float_binary(inst),
            Form::Binary(_) => self.int_binary(inst),
            Form::Unary(_) | Form::Convert(_) => self.unary(inst),
            Form::Compare => {
                let condition = self.compare(inst);
                self.push(Step::Flag(condition), &[]);
                self.put(inst.result());
            }
            Form::Select => {
                let condition = self.compare(inst);
                let [(then, first), (otherwise, second)] = [2, 3].map(|index| self.source(inst.args[index]));
                self.push(Step::Pick(condition, then, otherwise), &[first, second]);
                self.put(inst.result());
            }
            Form::Load(_) => self.load(inst),
            Form::Store => self.store(inst),
            Form::Call | Form::CallIndirect => self.call(inst),
            Form::Return => self.ret(inst),
            Form::Jump => self.jump(targets[0], next),
            Form::Branch => {
                let (condition, is_flipped) = (self.compare(inst), next == Some(targets[0]));
                self.push(
                    Step::BranchIf(condition ^ u8::from(is_flipped)),
                    &[Field::Target(targets[usize::from(is_flipped)])],
                );
                self.jump(targets[usize::from(!is_flipped)], next);
            }
            Form::Switch => {
                self.get(inst.args[0]);
                let fields: Vec<Field> = [Field::Word(targets.len() as u32 - 1)]
                    .into_iter()
                    .chain(targets.iter().map(|&to| Field::Target(to)))
                    .collect();
                self.push(Step::Switch, &fields);
            }
            Form::Trap => {}
            Form::Bulk | Form::Service => unreachable!("a prepared function has no `{}`", inst.op),
        }
    }

    fn jump(&mut self, to: Block, next: Option<Block>) {
        if next != Some(to) {
            self.push(Step::Jump, &[Field::Target(to)]);
        }
    }

    fn int_binary(&mut self, inst: &Inst) {
        let (mut a, mut b) = (inst.args[0], inst.args[1]);
        let mut op = match inst.op {
            Op::Add => IntOp::Add,
            Op::Sub => IntOp::Sub,
            Op::Mul => IntOp::Mul,
            Op::MulHighU => IntOp::MulHighU,
            Op::MulHighS => IntOp::MulHighS,
            Op::DivU => IntOp::DivU,
            Op::DivS => IntOp::DivS,
            Op::RemU => IntOp::RemU,
            Op::RemS => IntOp::RemS,
            Op::And => IntOp::And,
            Op::Or => IntOp::Or,
            Op::Xor => IntOp::Xor,
            Op::Shl => IntOp::Shl,
            Op::ShrU => IntOp::ShrU,
            Op::ShrS => IntOp::ShrS,
            _ => IntOp::Rotl,
        };
        if (inst.op.is_commutative() || op == IntOp::Sub) && !self.is_held(a) && (self.is_held(b) || a.reg().is_none())
        {
            (a, b, op) = (b, a, if op == IntOp::Sub { IntOp::SubFrom } else { op });
        }
        self.get(a);
        self.push_with(b, |source| Step::Int(op, size(inst.ty), source));
        self.put(inst.result());
    }

    fn float_binary(&mut self, inst: &Inst) {
        let (a, b) = (inst.args[0], inst.args[1]);
        let (op, reversed) = match inst.op {
            Op::FAdd => (FloatOp::Add, FloatOp::AddTo),
            Op::FSub => (FloatOp::Sub, FloatOp::SubFrom),
            Op::FMul => (FloatOp::Mul, FloatOp::MulInto),
            _ => (FloatOp::Div, FloatOp::DivInto),
        };
        if a == b && matches!(op, FloatOp::Add | FloatOp::Mul) {
            self.get_float(a);
            self.push(Step::Float(op, size(inst.ty), Source::Accumulator), &[]);
        } else if self.is_float_held(b) {
            self.push_with(a, |source| Step::Float(reversed, size(inst.ty), source));
        } else {
            self.get_float(a);
            self.push_with(b, |source| Step::Float(op, size(inst.ty), source));
        }
        self.put_float(inst.result());
    }

    fn unary(&mut self, inst: &Inst) {
        let (ty, from, a) = (inst.ty, inst.input_type(), inst.args[0]);
        let float_op = match inst.op {
            Op::Copy if self.is_float_held(a) => return self.put_float(inst.result()),
            Op::FSqrt => FloatUnary::Sqrt,
            Op::FConvert => FloatUnary::Convert,
            Op::FloatFromS => FloatUnary::FromInt,
            Op::FloatToS => FloatUnary::ToInt,
            _ => return self.bits(inst),
        };
        if from.is_float() {
            self.get_float(a)
        } else {
            self.get(a)
        }
        self.push(Step::FloatUnary(float_op, size(if from.is_float() { from } else { ty })), &[]);
        if ty.is_float() { self.put_float(inst.result()) } else { self.put(inst.result()) }
    }

    /// A one-operand instruction that only moves bits.
    fn bits(&mut self, inst: &Inst) {
        let ty = inst.ty;
        self.get(inst.args[0]);
        match inst.op {
            Op::Sext => self.push(Step::SignExtend(size(inst.input_type())), &[]),
            Op::FNeg => {
                self.push_with(Operand::Imm(ty.sign_bit()), |source| Step::Int(IntOp::Xor, Size::Double, source))
            }
            Op::FAbs => {
                self.push_with(Operand::Imm(!ty.sign_bit()), |source| Step::Int(IntOp::And, Size::Double, source))
            }
            _ => {}
        }
        if ty.is_int() && ty != Type::I64 {
            self.push(Step::ZeroExtend(size(ty)), &[]);
        }
        self.put(inst.result());
    }

    /// Sets the flags, and gives the condition code under which the instruction's condition holds.
    fn compare(&mut self, inst: &Inst) -> Condition {
        let (mut cond, mut a, mut b) = (inst.cond().expect("it has a condition"), inst.args[0], inst.args[1]);
        if self.is_held(b) || self.is_float_held(b) || a.reg().is_none() {
            (cond, a, b) = (cond.swapped(), b, a);
        }
        if cond.is_float() {
            self.get_float(a);
            self.push_with(b, |source| {
                Step::FloatCompare(size(inst.ty), source, matches!(cond, Cond::FLt | Cond::FLe))
            });
        } else {
            self.get(a);
            self.push_with(b, |source| Step::Compare(size(inst.ty), source));
        }
        if matches!(cond, Cond::FEq | Cond::FNe) {
            self.push(Step::FloatEquality, &[]);
        }
        riftvm_asm_x86::condition_code(cond)
    }

    /// The mode and the operands of an access, after any steps that its address needs.
    fn address(&mut self, inst: &Inst, may_use_accumulator: bool) -> (Mode, SmallVec<[Field; 3]>) {
        let access = inst.access().expect("it is a load or a store");
        let (mut base, mut index) = (inst.args[0], inst.args[1]);
        if index != Operand::ZERO && 1 << access.shift != inst.ty.bytes() {
            if access.shift == 0 && self.is_held(base) {
                std::mem::swap(&mut base, &mut index);
            }
            self.get(index);
            if access.shift != 0 {
                self.push_with(Operand::Imm(access.shift.into()), |source| Step::Int(IntOp::Shl, Size::Double, source));
            }
            if base != Operand::ZERO {
                self.push_with(base, |source| Step::Int(IntOp::Add, Size::Double, source));
            }
            self.held.int = None;
            return (
                Mode { base: Part::Accumulator, index: Part::Absent },
                [Field::Word(access.offset as u32)][..].into(),
            );
        }
        let mut fields: SmallVec<[Field; 3]> = [Field::Word(access.offset as u32)][..].into();
        let mut is_free = may_use_accumulator;
        let [base, index] = [base, index].map(|operand| match operand {
            Operand::ZERO => Part::Absent,
            _ if self.is_held(operand) && std::mem::take(&mut is_free) => Part::Accumulator,
            _ => {
                fields.push(self.source(operand).1);
                Part::Slot
            }
        });
        (Mode { base, index }, fields)
    }

    fn load(&mut self, inst: &Inst) {
        let (mode, fields) = self.address(inst, true);
        if inst.ty.is_float() {
            self.push(Step::FloatLoad(size(inst.ty), mode), &fields);
            return self.put_float(inst.result());
        }
        self.push(Step::Load(size(inst.ty), mode), &fields);
        if inst.op == Op::LoadS {
            self.push(Step::SignExtend(size(inst.ty)), &[]);
            if self.function.regs[inst.result()] == Type::I32 {
                self.push(Step::ZeroExtend(Size::Word), &[]);
            }
        }
        self.put(inst.result());
    }

    fn store(&mut self, inst: &Inst) {
        let value = inst.args[2];
        let (mode, mut fields) = self.address(inst, !self.is_held(value));
        if self.is_float_held(value) {
            return self.push(Step::FloatStore(size(inst.ty), mode), &fields);
        }
        let source = self.source_or_held(value, &mut fields);
        self.push(Step::Store(size(inst.ty), mode, source), &fields);
    }

    fn source_or_held(&mut self, operand: Operand, fields: &mut SmallVec<[Field; 3]>) -> Source {
        if self.is_held(operand) {
            return Source::Accumulator;
        }
        let (source, field) = self.source(operand);
        fields.push(field);
        source
    }

    fn call(&mut self, inst: &Inst) {
        let (value, args) = inst.args.split_at(usize::from(inst.op == Op::CallIndirect));
        self.pass_in_memory(args, ARGUMENTS.len());
        value.iter().for_each(|&value| self.get(value));
        for (&arg, index) in args.iter().zip(0..ARGUMENTS.len() as u8) {
            let mut fields = SmallVec::new();
            let source = self.source_or_held(arg, &mut fields);
            self.push(Step::Argument(index, source), &fields);
        }
        match inst.detail {
            Detail::Signature(signature) => {
                self.push(Step::CallIndirect, &[Field::Word(self.linkage.signature_tag(signature))])
            }
            _ => self.push(
                Step::Call,
                &[Field::Double(self.linkage.descriptor_address(inst.callee().expect("it is a direct call")))],
            ),
        }
        self.held = Held::default();
        for (index, &result) in inst.results.iter().enumerate() {
            match index {
                0 => {}
                1 => self.push(Step::GetSecondResult, &[]),
                _ => self.push(Step::GetTransfer, &[transfer(index)]),
            }
            self.put(result);
        }
    }

    fn ret(&mut self, inst: &Inst) {
        self.pass_in_memory(&inst.args, 2);
        if let Some(&second) = inst.args.get(1) {
            self.get(second);
            self.push(Step::PutSecondResult, &[]);
        }
        inst.args.first().into_iter().for_each(|&first| self.get(first));
        self.push(Step::Return, &[Field::Word(self.frame_bytes)]);
    }

    fn pass_in_memory(&mut self, values: &[Operand], in_registers: usize) {
        for (index, &value) in values.iter().enumerate().skip(in_registers) {
            self.get(value);
            self.push(Step::PutTransfer, &[transfer(index)]);
        }
    }
}
