//! Follows what the registers and the spilled bytes hold, so that nothing is loaded or copied twice.
//!
//! Constants are followed through the whole function, and other values through each block.

use cranelift_entity::SecondaryMap;

use crate::isa::{Alu, Byte, Inst, MAX_DISPLACEMENT, Mode, R, Test};
use crate::machine::{Code, Exit, Label, Line};

/// Equal numbers are equal values. Those below 256 are constants.
type Value = u32;
const FIRST_UNKNOWN: Value = 256;

type Constants = [Option<u8>; 32];

struct State {
    registers: [Value; 32],
    spilled: [Option<Value>; MAX_DISPLACEMENT as usize + 1],
    /// The register that first held each register's value, where that is by way of copies.
    origins: [R; 32],
    next: Value,
}

impl State {
    fn new(constants: &Constants) -> State {
        State {
            registers: std::array::from_fn(|at| constants[at].map_or(FIRST_UNKNOWN + at as Value, Value::from)),
            spilled: [None; _],
            origins: std::array::from_fn(|at| R(at as u8)),
            next: FIRST_UNKNOWN + 32,
        }
    }

    fn constants(&self) -> Constants {
        self.registers.map(|value| value.try_into().ok())
    }

    fn value(&self, register: R) -> Value {
        self.registers[register.index()]
    }

    fn holder(&self, value: Value) -> Option<R> {
        (0..32).map(R).find(|&register| self.value(register) == value)
    }

    /// The register to read in place of this one, so that the copy between them may die.
    fn original(&self, register: R) -> R {
        let origin = self.origins[register.index()];
        match self.value(register) {
            0 => R::ZERO,
            value if value == self.value(origin) => origin,
            _ => register,
        }
    }

    fn copy(&mut self, to: R, from: R) {
        (self.registers[to.index()], self.origins[to.index()]) = (self.value(from), self.original(from));
    }

    /// A cheaper instruction that does the same, or `None` if it does nothing.
    fn improve(&self, inst: Inst) -> Option<Inst> {
        let is_same = |a: R, b: R| self.value(a) == self.value(b);
        Some(match inst {
            Inst::Alu(Alu::Mov, to, from) if is_same(to, from) => return None,
            Inst::Movw(to, from) if is_same(to, from) && is_same(to.next(), from.next()) => return None,
            Inst::Immediate(Alu::Mov, to, Byte::Const(value)) if self.value(to) == Value::from(value) => return None,
            Inst::Store(from, _, Mode::Spill(at)) if self.spilled[usize::from(at)] == Some(self.value(from)) => {
                return None;
            }
            Inst::Load(to, _, Mode::Spill(at)) => {
                match self.spilled[usize::from(at)].and_then(|value| self.holder(value)) {
                    Some(holder) => return self.improve(Inst::mov(to, holder)),
                    None => inst,
                }
            }
            // Copies between pairs are left for `movw`.
            Inst::Alu(Alu::Mov, to, from) => match self.original(from) {
                original if original.is_even() == to.is_even() || from.is_even() != to.is_even() => {
                    Inst::mov(to, original)
                }
                _ => inst,
            },
            Inst::Alu(_, a, b) if a == b => inst,
            Inst::Alu(op, a, b) if op.is_comparison() => Inst::Alu(op, self.original(a), self.original(b)),
            Inst::Alu(op, a, b) => Inst::Alu(op, a, self.original(b)),
            Inst::Mul(a, b) => Inst::Mul(self.original(a), self.original(b)),
            Inst::StoreAt(from, address) => Inst::StoreAt(self.original(from), address),
            Inst::Store(from, pointer, mode) if !pointer.pair().has(self.original(from)) => {
                Inst::Store(self.original(from), pointer, mode)
            }
            _ => inst,
        })
    }

    fn apply(&mut self, inst: Inst) {
        let writes = inst.effects().writes;
        match inst {
            Inst::Alu(Alu::Mov, to, from) => self.copy(to, from),
            Inst::Movw(to, from) => {
                self.copy(to, from);
                self.copy(to.next(), from.next());
            }
            _ => {
                for register in writes.registers() {
                    (self.registers[register.index()], self.origins[register.index()]) = (self.next, register);
                    self.next += 1;
                }
            }
        }
        match inst {
            Inst::Immediate(Alu::Mov, to, Byte::Const(value)) => self.registers[to.index()] = value.into(),
            Inst::Store(from, _, Mode::Spill(at)) => self.spilled[usize::from(at)] = Some(self.value(from)),
            Inst::Load(to, _, Mode::Spill(at)) => {
                self.registers[to.index()] = *self.spilled[usize::from(at)].get_or_insert(self.value(to));
            }
            _ if writes.meets(R::Y.pair()) => self.spilled.fill(None),
            _ => {}
        }
    }
}

/// The constants with which each block starts.
fn constants_in(code: &Code) -> SecondaryMap<Label, Option<Constants>> {
    // What a block leaves in a register is a constant of its own, or what some register held before it.
    let summarise = |lines: &[Line]| {
        let mut state = State::new(&[None; 32]);
        lines.iter().for_each(|line| state.apply(line.inst));
        state
    };
    let summaries: Vec<_> = code.blocks.values().map(|block| summarise(&block.lines)).collect();
    let mut known = SecondaryMap::<Label, Option<Constants>>::new();
    known[Label::ENTRY] = Some(std::array::from_fn(|at| (at == R::ZERO.index()).then_some(0)));
    let mut pending = vec![Label::ENTRY];
    while let Some(label) = pending.pop() {
        let (Some(before), summary) = (known[label], &summaries[label.as_u32() as usize]) else { continue };
        let mut after = summary.constants();
        for (constant, value) in after.iter_mut().zip(summary.registers).filter(|(constant, _)| constant.is_none()) {
            *constant = before.get((value - FIRST_UNKNOWN) as usize).copied().flatten();
        }
        for target in code.blocks[label].exit.targets() {
            let met =
                known[target].map_or(after, |old| std::array::from_fn(|at| old[at].filter(|_| old[at] == after[at])));
            if known[target].replace(met) != Some(met) {
                pending.push(target);
            }
        }
    }
    known
}

pub fn reuse(code: &mut Code) {
    let known = constants_in(code);
    for (label, block) in code.blocks.iter_mut() {
        let Some(constants) = &known[label] else { continue };
        let mut state = State::new(constants);
        block.lines.retain_mut(|line| {
            state.improve(line.inst).inspect(|&inst| state.apply(inst)).map(|inst| line.inst = inst).is_some()
        });
        if let Exit::Branch(Test::Bit(register, ..), ..) = &mut block.exit {
            *register = state.original(*register);
        }
    }
}
