//! Builds the body of a function, one instruction at a time.
//!
//! Operations on constants are folded. Code after a terminator goes to a block that nothing
//! reaches, and [`FunctionBuilder::finish`] drops such blocks, so callers need not track that.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::{
    Access, Block, BlockData, Cond, Detail, FuncId, Function, Inst, Loc, Op, Operand, Operands, Results, Service,
    Signature, Slot, Type, eval,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Layout, ModuleBuilder, Span, Value, Var};

pub type Values = SmallVec<[Value; 2]>;

pub struct FunctionBuilder {
    module: ModuleBuilder,
    id: FuncId,
    function: Function,
    /// `None` after a terminator.
    current: Option<Block>,
    /// The blocks in the order in which they were started, which is the order they will have.
    order: Vec<Block>,
    span: Span,
    loc: Option<Loc>,
    /// What each variable was last seen to hold in this block.
    known: FxHashMap<Var, Value>,
}

impl FunctionBuilder {
    pub(super) fn new(module: ModuleBuilder, id: FuncId) -> Self {
        let mut function = Function::new("", module.module().functions[id].signature.clone());
        let entry = function.blocks.push(BlockData::default());
        let loc = module.module().functions[id].loc;
        let span = module.place(loc);
        let (order, known) = (vec![entry], FxHashMap::default());
        FunctionBuilder { module, id, function, current: Some(entry), order, span, loc: Some(loc), known }
    }

    pub fn module(&self) -> &ModuleBuilder {
        &self.module
    }

    pub fn signature(&self) -> &Signature {
        &self.function.signature
    }

    /// Sets the source position of the instructions that follow.
    pub fn at(&mut self, span: Span) -> &mut Self {
        if (span.file, span.start) != (self.span.file, self.span.start) {
            (self.span, self.loc) = (span, None);
        }
        self
    }

    pub fn params(&self) -> Vec<Value> {
        self.function.params().map(|reg| Value { operand: reg.into(), ty: self.function.regs[reg] }).collect()
    }

    // Variables and stack memory

    pub fn var(&mut self, ty: Type) -> Var {
        Var { reg: self.function.regs.push(ty), ty }
    }

    /// What the variable holds now. A later `set` does not change the value.
    pub fn get(&mut self, var: Var) -> Value {
        if let Some(&value) = self.known.get(&var) {
            return value;
        }
        let value = self.compute(Op::Copy, var.ty, Detail::None, var.ty, &[var.reg.into()]);
        self.known.insert(var, value);
        value
    }

    pub fn set(&mut self, var: Var, value: Value) {
        debug_assert_eq!(var.ty, value.ty, "setting a variable");
        self.emit(Inst::copy(var.ty, var.reg, value.operand));
        self.known.insert(var, value);
    }

    /// The `i64` address of fresh stack memory, which is not zeroed. The optimiser turns a slot
    /// whose address goes only to loads, stores, copies and fills into registers.
    pub fn slot(&mut self, layout: Layout) -> Value {
        let slot = self.function.slots.push(Slot { size: layout.size, align: layout.align });
        Value { operand: Operand::Slot(slot, 0), ty: Type::I64 }
    }

    // Arithmetic

    pub fn binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        debug_assert_eq!(a.ty, b.ty, "the operands of {op}");
        let displaced =
            b.constant().filter(|_| op == Op::Add).and_then(|bytes| a.operand.displaced(b.ty.signed(bytes)));
        match displaced {
            Some(operand) => Value { operand, ..a },
            None => self.compute(op, a.ty, Detail::None, a.ty, &[a.operand, b.operand]),
        }
    }

    /// `a op constant`
    pub fn binary_imm(&mut self, op: Op, a: Value, constant: i64) -> Value {
        if constant == 0 && op == Op::Add { a } else { self.binary(op, a, Value::int(a.ty, constant)) }
    }

    /// `fneg`, `fabs` or `fsqrt`.
    pub fn unary(&mut self, op: Op, a: Value) -> Value {
        self.compute(op, a.ty, Detail::None, a.ty, &[a.operand])
    }

    /// Any conversion. One to the value's own type does nothing.
    pub fn convert(&mut self, op: Op, value: Value, to: Type) -> Value {
        if value.ty == to { value } else { self.compute(op, to, Detail::From(value.ty), to, &[value.operand]) }
    }

    /// Truncates an integer, or extends it as `signed` says.
    pub fn resize(&mut self, value: Value, to: Type, signed: bool) -> Value {
        let widen = if signed { Op::Sext } else { Op::Zext };
        self.convert(if to.holds(value.ty) { widen } else { Op::Trunc }, value, to)
    }

    /// An `i8`, 0 or 1.
    pub fn compare(&mut self, cond: Cond, a: Value, b: Value) -> Value {
        debug_assert_eq!(a.ty, b.ty, "the operands of {cond}");
        self.compute(Op::Cmp, a.ty, Detail::Cond(cond), Type::I8, &[a.operand, b.operand])
    }

    /// `then` if the integer `test` is not zero, else `otherwise`.
    pub fn select(&mut self, test: Value, then: Value, otherwise: Value) -> Value {
        debug_assert_eq!(then.ty, otherwise.ty, "the choices of a select");
        let args = [test.operand, Operand::ZERO, then.operand, otherwise.operand];
        self.compute(Op::Select, test.ty, Detail::Cond(Cond::Ne), then.ty, &args)
    }

    fn compute(&mut self, op: Op, ty: Type, detail: Detail, result: Type, args: &[Operand]) -> Value {
        let mut inst = Inst::new(op, ty, detail, &[], args);
        let constants: Option<SmallVec<[u64; 4]>> = args.iter().map(|arg| arg.imm()).collect();
        if let Some(bits) = constants.and_then(|constants| eval::pure(&inst, &constants)) {
            return Value::bits(result, bits);
        }
        let reg = self.function.regs.push(result);
        inst.results.push(reg);
        self.emit(inst);
        Value { operand: reg.into(), ty: result }
    }

    // Memory. An address is an integer of any type.

    pub fn load(&mut self, ty: Type, address: Value, offset: i32) -> Value {
        self.load_with(ty, address, Access::at(offset))
    }

    pub fn store(&mut self, address: Value, offset: i32, value: Value) {
        self.store_with(address, Access::at(offset), value);
    }

    pub fn load_with(&mut self, ty: Type, address: Value, access: Access) -> Value {
        let reg = self.function.regs.push(ty);
        self.emit(Inst::load(ty, reg, address.operand, access));
        Value { operand: reg.into(), ty }
    }

    pub fn store_with(&mut self, address: Value, access: Access, value: Value) {
        self.emit(Inst::store(value.ty, address.operand, access, value.operand));
    }

    /// The ranges may overlap. All three values have one type.
    pub fn mem_copy(&mut self, to: Value, from: Value, length: Value) {
        self.emit(Inst::new(Op::MemCopy, to.ty, Detail::None, &[], &[to.operand, from.operand, length.operand]));
    }

    /// `byte` may be of any integer type.
    pub fn mem_fill(&mut self, to: Value, byte: Value, length: Value) {
        let byte = self.resize(byte, to.ty, false);
        self.emit(Inst::new(Op::MemFill, to.ty, Detail::None, &[], &[to.operand, byte.operand, length.operand]));
    }

    // Calls

    pub fn call(&mut self, callee: FuncId, args: &[Value]) -> Values {
        self.emit_call(Op::Call, Detail::Callee(callee), None, args)
    }

    pub fn call_indirect(&mut self, callee: Value, args: &[Value], results: &[Type]) -> Values {
        let signature = self.module.module_mut().intern_signature(&signature_of(args, results));
        self.emit_call(Op::CallIndirect, Detail::Signature(signature), Some(callee.operand), args)
    }

    /// Calls a function of the run-time library, `stdlib/runtime/`.
    pub fn call_runtime(&mut self, name: &str, args: &[Value], results: &[Type]) -> Values {
        let callee = self.module.import(name, signature_of(args, results), self.span);
        self.call(callee, args)
    }

    /// After a service that ends the program, the block is over.
    pub fn sys(&mut self, service: Service, args: &[Value]) -> Values {
        let results = self.emit_call(Op::Sys, Detail::Service(service), None, args);
        if service.ends_program() {
            self.trap(UNREACHABLE);
        }
        results
    }

    /// A zeroed heap block of an `i64` size. Traps if there is no room.
    pub fn allocate(&mut self, size: Value) -> Value {
        let block = self.sys(Service::Alloc, &[size])[0];
        self.trap_if(Cond::Eq, block, Value::int(block.ty, 0), "out of memory");
        block
    }

    fn emit_call(&mut self, op: Op, detail: Detail, callee: Option<Operand>, args: &[Value]) -> Values {
        let mut inst = Inst::untyped(op, detail, &[], &[]);
        inst.args = callee.into_iter().chain(args.iter().map(|arg| arg.operand)).collect();
        let module = self.module.module();
        let (params, results) = module.call_types(&inst).expect("the callee is declared");
        debug_assert_eq!(params, signature_of(args, &[]).params, "the arguments of {detail:?}");
        inst.results = results.iter().map(|&ty| self.function.regs.push(ty)).collect::<Results>();
        let values = inst.results.iter().zip(results).map(|(&reg, &ty)| Value { operand: reg.into(), ty }).collect();
        drop(module);
        self.emit(inst);
        values
    }

    // Control flow

    pub fn block(&mut self) -> Block {
        self.function.blocks.push(BlockData::default())
    }

    /// Goes on in a block that has no code yet. If the current one is open, it falls through.
    pub fn start(&mut self, block: Block) {
        debug_assert!(self.function.blocks[block].insts.is_empty(), "{block} was started before");
        self.jump(block);
        self.current = Some(block);
        self.order.push(block);
    }

    /// Whether the last thing emitted was a terminator.
    pub fn is_terminated(&self) -> bool {
        self.current.is_none()
    }

    /// Does nothing right after a terminator.
    pub fn jump(&mut self, target: Block) {
        if self.current.is_some() {
            self.terminate(Inst::jump(), &[target]);
        }
    }

    pub fn branch(&mut self, cond: Cond, a: Value, b: Value, then: Block, otherwise: Block) {
        debug_assert_eq!(a.ty, b.ty, "the operands of {cond}");
        match a.constant().zip(b.constant()) {
            Some((x, y)) => self.jump(if eval::compare(cond, a.ty, x, y) { then } else { otherwise }),
            None => self.terminate(Inst::branch(cond, a.ty, a.operand, b.operand), &[then, otherwise]),
        }
    }

    /// Goes to `then` if the integer `test` is not zero. The optimiser makes jump tables of chains of branches.
    pub fn branch_if(&mut self, test: Value, then: Block, otherwise: Block) {
        self.branch(Cond::Ne, test, Value::int(test.ty, 0), then, otherwise);
    }

    pub fn ret(&mut self, values: &[Value]) {
        debug_assert_eq!(self.function.signature.results, signature_of(values, &[]).params, "the returned values");
        let values: Operands = values.iter().map(|value| value.operand).collect();
        self.terminate(Inst::untyped(Op::Ret, Detail::None, &[], &values), &[]);
    }

    pub fn trap(&mut self, message: &str) {
        let message = self.module.module_mut().intern_message(message);
        self.terminate(Inst::untyped(Op::Trap, Detail::Message(message), &[], &[]), &[]);
    }

    /// Traps if the condition holds for `a` and `b`, and otherwise goes on.
    pub fn trap_if(&mut self, cond: Cond, a: Value, b: Value, message: &str) {
        let (failure, rest) = (self.block(), self.block());
        self.branch(cond, a, b, failure, rest);
        self.start(failure);
        self.trap(message);
        self.start(rest);
    }

    fn terminate(&mut self, terminator: Inst, targets: &[Block]) {
        let block = self.emit(terminator);
        self.function.blocks[block].targets.extend_from_slice(targets);
        self.current = None;
        if !self.known.is_empty() {
            self.known = FxHashMap::default();
        }
    }

    fn emit(&mut self, inst: Inst) -> Block {
        let loc = *self.loc.get_or_insert_with(|| self.module.loc(self.span, self.id));
        let block = *self.current.get_or_insert_with(|| self.function.blocks.push(BlockData::default()));
        self.function.blocks[block].insts.push(inst.at(loc));
        block
    }

    /// Puts the body in the module. A block that was left open traps.
    pub fn finish(mut self) {
        let mut is_reached = vec![false; self.function.blocks.len()];
        let mut pending = vec![Block::ENTRY];
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut is_reached[block.index()], true) {
                continue;
            }
            if self.current != Some(block) && self.function.blocks[block].insts.is_empty() {
                self.order.push(block);
            }
            if !self.function.blocks[block].insts.last().is_some_and(|last| last.op.is_terminator()) {
                self.current = Some(block);
                self.trap(UNREACHABLE);
            }
            pending.extend(&self.function.blocks[block].targets);
        }
        self.order.retain(|block| std::mem::take(&mut is_reached[block.index()]));
        let mut renumbered = SecondaryMap::with_default(Block::ENTRY);
        self.order.iter().enumerate().for_each(|(index, &block)| renumbered[block] = Block::new(index));
        let mut blocks: PrimaryMap<Block, BlockData> =
            self.order.iter().map(|&block| std::mem::take(&mut self.function.blocks[block])).collect();
        blocks.values_mut().flat_map(|block| &mut block.targets).for_each(|target| *target = renumbered[*target]);

        let declared = &mut self.module.module_mut().functions[self.id];
        (declared.regs, declared.slots, declared.blocks) = (self.function.regs, self.function.slots, blocks);
    }
}

const UNREACHABLE: &str = "reached unreachable code";

fn signature_of(args: &[Value], results: &[Type]) -> Signature {
    Signature::new(args.iter().map(|arg| arg.ty).collect::<Vec<_>>(), results)
}
