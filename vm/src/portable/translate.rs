//! From a prepared function to steps.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::{Block, BlockData, Detail, Form, FuncId, Function, Inst, Loc, Op, Operand, Type};

use super::step::{Call, Code, Kind, Source, Step, Target};

pub fn translate(id: FuncId, function: &Function) -> Code {
    let zero = function.regs.len() as u32;
    let code = Code { id, steps: Vec::new(), locs: Vec::new(), calls: Vec::new(), tables: Vec::new(), zero };
    let mut out = Translator { function, code, loc: function.loc, jumps: Vec::new() };
    let mut starts = SecondaryMap::<Block, u32>::new();
    for (block, data) in &function.blocks {
        starts[block] = out.code.steps.len() as u32;
        for inst in &data.insts {
            out.loc = inst.loc;
            if inst.op.is_terminator() { out.leave(inst, data, Block::new(block.index() + 1)) } else { out.inst(inst) }
        }
    }
    let Translator { mut code, jumps, .. } = out;
    jumps.into_iter().for_each(|(step, target)| code.steps[step].result = starts[target]);
    code.tables.iter_mut().flatten().for_each(|target| *target = starts[Block::from_u32(*target)]);
    code
}

struct Translator<'a> {
    function: &'a Function,
    code: Code,
    loc: Loc,
    /// Steps that are yet to learn where their block starts.
    jumps: Vec<(usize, Block)>,
}

impl Translator<'_> {
    fn source(&self, operand: Operand) -> Source {
        match operand {
            Operand::Reg(reg) => Source { reg: reg.as_u32(), constant: 0 },
            _ => Source { reg: self.code.zero, constant: operand.imm().expect("a prepared function has no symbols") },
        }
    }

    /// A register with the operand's value. A constant goes to the first or the second spare one.
    fn in_register(&mut self, operand: Operand, spare: u32) -> u32 {
        let source = self.source(operand);
        if source.constant == 0 {
            return source.reg;
        }
        let spare = self.code.flag() + 1 + spare;
        self.push(Kind::Copy, spare, self.code.zero, source);
        spare
    }

    fn push(&mut self, kind: Kind, result: u32, a: u32, b: Source) {
        self.code.steps.push(Step { kind, result, a, b });
        self.code.locs.push(self.loc);
    }

    fn step(&mut self, kind: Kind, result: u32, a: Operand, b: Operand) {
        let a = self.in_register(a, 0);
        self.push(kind, result, a, self.source(b));
    }

    fn inst(&mut self, inst: &Inst) {
        let (op, ty, args) = (inst.op, inst.ty, &inst.args[..]);
        let result = || inst.result().as_u32();
        match (op.form(), inst.detail) {
            (_, Detail::Callee(callee)) => self.call(Kind::Call, Target::Direct(callee), Operand::ZERO, args, inst),
            (_, Detail::Signature(signature)) => {
                self.call(Kind::Call, Target::Indirect(signature), args[0], &args[1..], inst);
            }
            (_, Detail::Access(access)) => {
                let value = if op == Op::Store { self.in_register(args[2], 1) } else { result() };
                let (base, index, shift) = (self.in_register(args[0], 0), self.source(args[1]), access.shift);
                let kind = match op {
                    Op::LoadS => Kind::LoadSigned { shift, ty, to: self.function.regs[inst.result()] },
                    _ => Kind::access(op, ty, shift),
                };
                let constant = (index.constant << shift).wrapping_add_signed(access.offset.into());
                self.push(kind, value, base, Source { constant, ..index });
            }
            (Form::Compare, Detail::Cond(cond)) => self.step(Kind::Compare(cond, ty), result(), args[0], args[1]),
            (_, Detail::Cond(cond)) => {
                self.step(Kind::Compare(cond, ty), self.code.flag(), args[0], args[1]);
                self.step(Kind::Choose, result(), args[2], args[3]);
            }
            (Form::Binary(_), _) => self.step(Kind::binary(op, ty), result(), args[0], args[1]),
            _ if op != Op::Copy => {
                self.step(Kind::Unary { op, to: ty, from: inst.input_type() }, result(), Operand::ZERO, args[0]);
            }
            _ if args[0].reg().is_some_and(|reg| !ty.holds(self.function.regs[reg])) => {
                self.step(Kind::binary(Op::And, Type::I64), result(), args[0], Operand::Imm(ty.mask()));
            }
            _ => self.step(Kind::Copy, result(), Operand::ZERO, args[0]),
        }
    }

    fn call(&mut self, kind: Kind, target: Target, value: Operand, args: &[Operand], inst: &Inst) {
        self.step(kind, self.code.calls.len() as u32, Operand::ZERO, value);
        let args = args.iter().map(|&arg| self.source(arg)).collect();
        self.code.calls.push(Call { target, args, results: inst.results.iter().map(|reg| reg.as_u32()).collect() });
    }

    fn leave(&mut self, inst: &Inst, block: &BlockData, next: Block) {
        match (inst.op, inst.cond()) {
            (Op::Ret, _) => self.call(Kind::Return, Target::Caller, Operand::ZERO, &inst.args, inst),
            (Op::Switch, _) => {
                self.step(Kind::Switch, self.code.tables.len() as u32, Operand::ZERO, inst.args[0]);
                self.code.tables.push(block.targets.iter().map(|target| target.as_u32()).collect());
            }
            (Op::Jump, _) => self.jump(block.targets[0], next),
            (_, Some(cond)) => {
                let (cond, taken, otherwise) = match cond.inverted().filter(|_| block.targets[0] == next) {
                    Some(inverse) => (inverse, block.targets[1], block.targets[0]),
                    None => (cond, block.targets[0], block.targets[1]),
                };
                self.step(Kind::branch(cond, inst.ty), 0, inst.args[0], inst.args[1]);
                self.jumps.push((self.code.steps.len() - 1, taken));
                self.jump(otherwise, next);
            }
            // A `trap` follows a call that does not return.
            _ => {}
        }
    }

    fn jump(&mut self, target: Block, next: Block) {
        if target != next {
            self.jumps.push((self.code.steps.len(), target));
            self.step(Kind::Jump, 0, Operand::ZERO, Operand::ZERO);
        }
    }
}
