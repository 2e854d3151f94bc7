//! Builds a function of the MIR, and has the simple operations on values of any width.

use cranelift_entity::{EntitySet, SecondaryMap};
use riftvm_bytecode::Loc;
use smallvec::smallvec;

use crate::isa::{Alu, Flag, Unary};
use crate::machine::Label;
use crate::mir::{self, Block, Bytes, Callee, Condition, Inst, Op, Src, Var, Vars, sources};
use crate::target::Target;

pub struct Builder<'a> {
    pub target: &'a Target,
    pub function: mir::Function,
    pub current: Label,
    pub loc: Loc,
    /// For a variable that is one bit of another byte: that byte, and the bit.
    pub single_bits: SecondaryMap<Var, Option<(Src, u8)>>,
    /// The variables that are 0 or 0xFF.
    signs: EntitySet<Var>,
}

pub fn constant(value: u64, bytes: usize) -> Bytes {
    value.to_le_bytes()[..bytes].iter().copied().map(Src::constant).collect()
}

/// The number that the bytes stand for, if all are known.
pub fn value_of(bytes: &[Src]) -> Option<u64> {
    bytes.iter().rev().try_fold(0, |value, byte| Some(value << 8 | u64::from(byte.value()?)))
}

/// Without the zeros at the top.
pub fn significant(bytes: &[Src]) -> &[Src] {
    &bytes[..bytes.iter().rposition(|&byte| byte != Src::ZERO).map_or(0, |top| top + 1)]
}

pub fn resized(bytes: &[Src], size: usize) -> Bytes {
    bytes.iter().copied().chain(std::iter::repeat(Src::ZERO)).take(size).collect()
}

impl<'a> Builder<'a> {
    pub fn new(target: &'a Target) -> Builder<'a> {
        let mut function = mir::Function::default();
        let current = function.blocks.push(Block::default());
        Builder { target, function, current, loc: Loc::NONE, single_bits: SecondaryMap::new(), signs: EntitySet::new() }
    }

    pub fn finish(mut self) -> mir::Function {
        self.function.tidy();
        self.function
    }

    pub fn depth(&self) -> u8 {
        self.function.blocks[self.current].depth
    }

    pub fn block_at(&mut self, depth: u8) -> Label {
        self.function.blocks.push(Block { depth, ..Block::default() })
    }

    pub fn block(&mut self) -> Label {
        self.block_at(self.depth())
    }

    pub fn fresh(&mut self, count: usize) -> Vars {
        let vars: Vars = (0..count).map(|_| self.function.vars.push(())).collect();
        self.pair_up(&sources(&vars));
        vars
    }

    pub fn pair_up(&mut self, bytes: &[Src]) {
        let pairs = bytes.chunks_exact(2).filter_map(|pair| Some((pair[0].var()?, pair[1].var()?)));
        self.function.pairs.extend(pairs);
    }

    pub fn put(&mut self, op: Op, defs: &[Var], uses: &[Src]) {
        let inst = Inst { op, defs: defs.into(), uses: uses.into(), loc: self.loc };
        self.function.blocks[self.current].insts.push(inst);
    }

    fn compute(&mut self, op: Op, uses: &[Src]) -> Src {
        let result = self.function.vars.push(());
        self.put(op, &[result], uses);
        Src::Var(result)
    }

    pub fn alu(&mut self, op: Alu, a: Src, b: Src) -> Src {
        self.compute(Op::Alu(op), &[a, b])
    }

    pub fn unary(&mut self, op: Unary, a: Src) -> Src {
        self.compute(Op::Unary(op), &[a])
    }

    pub fn borrow(&mut self, near: Src) -> Src {
        let sign = self.compute(Op::Borrow, &[near]);
        self.signs.extend(sign.var());
        sign
    }

    pub fn assign(&mut self, vars: &[Var], bytes: &[Src]) {
        self.put(Op::Move, vars, bytes);
    }

    /// New variables that start with these values.
    pub fn variable(&mut self, bytes: &[Src]) -> Vars {
        let vars = self.fresh(bytes.len());
        self.assign(&vars, bytes);
        vars
    }

    /// Gives results of these sizes, one after the other.
    pub fn call(&mut self, callee: Callee, arguments: &[Src], sizes: &[u8]) -> Bytes {
        let results: Vec<Var> = sizes.iter().flat_map(|&size| self.fresh(size.into())).collect();
        self.put(Op::Call(Box::new(callee)), &results, arguments);
        sources(&results)
    }

    pub fn end(&mut self, op: Op, uses: &[Src], targets: &[Label]) {
        self.put(op, &[], uses);
        self.function.blocks[self.current].targets = targets.into();
    }

    pub fn jump(&mut self, target: Label) {
        self.end(Op::Jump, &[], &[target]);
    }

    /// Jumps to a block and goes on in it.
    pub fn enter(&mut self, target: Label) {
        self.jump(target);
        self.current = target;
    }

    /// Runs `body` until a counter, which starts above 0, has been counted down.
    pub fn repeat(&mut self, count: Src, body: impl FnOnce(&mut Self, Var)) {
        let (counter, done) = (self.variable(&[count]), self.block());
        let top = self.block_at(self.depth() + 1);
        self.enter(top);
        body(self, counter[0]);
        self.put(Op::Unary(Unary::Dec), &counter, &sources(&counter));
        self.end(Op::Branch(Condition::Flag(Flag::Zero, false)), &[], &[top, done]);
        self.current = done;
    }

    /// 0xFF if the top bit is set, else 0.
    pub fn sign_of(&mut self, byte: Src) -> Src {
        match byte.value() {
            Some(value) => Src::constant((value as i8 >> 7) as u8),
            None if byte.var().is_some_and(|var| self.signs.contains(var)) => byte,
            None => {
                let doubled = self.alu(Alu::Add, byte, byte);
                self.borrow(doubled)
            }
        }
    }

    /// The first operation on the lowest bytes, and the second on the rest.
    pub fn chain(&mut self, [first, rest]: [Alu; 2], a: &[Src], b: &[Src]) -> Bytes {
        let ops = std::iter::once(first).chain(std::iter::repeat(rest));
        ops.zip(a).zip(b).map(|((op, &a), &b)| self.alu(op, a, b)).collect()
    }

    pub fn add(&mut self, a: &[Src], b: &[Src]) -> Bytes {
        // No carry arises below the first byte at which neither is 0.
        let start = a.iter().zip(b).take_while(|&(&a, &b)| a == Src::ZERO || b == Src::ZERO).count();
        let mut sum: Bytes = a.iter().zip(b).take(start).map(|(&a, &b)| if a == Src::ZERO { b } else { a }).collect();
        let (a, b) =
            if value_of(&a[start..]).is_some() { (&b[start..], &a[start..]) } else { (&a[start..], &b[start..]) };
        sum.extend(match (value_of(a), value_of(b)) {
            (Some(x), Some(y)) => constant(x.wrapping_add(y), a.len()),
            (_, Some(y)) => self.add_constant(a, y),
            _ => self.chain([Alu::Add, Alu::Adc], a, b),
        });
        sum
    }

    /// There is no `addi`. Adding the zero register to high bytes spares them from needing upper registers.
    fn add_constant(&mut self, a: &[Src], amount: u64) -> Bytes {
        let (plus, minus) = (constant(amount, a.len()), constant(amount.wrapping_neg(), a.len()));
        match (a, amount) {
            (&[byte], 1) => smallvec![self.unary(Unary::Inc, byte)],
            (&[byte], 0xFF) => smallvec![self.unary(Unary::Dec, byte)],
            _ if significant(&plus).len() + 2 <= significant(&minus).len() => {
                self.chain([Alu::Add, Alu::Adc], a, &plus)
            }
            _ => self.chain([Alu::Sub, Alu::Sbc], a, &minus),
        }
    }

    pub fn subtract(&mut self, a: &[Src], b: &[Src]) -> Bytes {
        if let Some(amount) = value_of(b) {
            return self.add(a, &constant(amount.wrapping_neg(), a.len()));
        }
        let start = b.iter().take_while(|&&byte| byte == Src::ZERO).count();
        let mut difference = Bytes::from_slice(&a[..start]);
        match (&a[start..], &b[start..]) {
            (&[Src::ZERO], &[byte]) => difference.push(self.unary(Unary::Neg, byte)),
            (a, b) => difference.extend(self.chain([Alu::Sub, Alu::Sbc], a, b)),
        }
        difference
    }

    /// One byte of `and`, `or` or `eor`. Each operand comes with the bits that it can have.
    pub fn bitwise(&mut self, op: Alu, a: (Src, u8), b: (Src, u8)) -> Src {
        let ((a, ones), (b, _)) = if a.0.value().is_some() { (b, a) } else { (a, b) };
        match (op, a.value(), b.value()) {
            (Alu::And, Some(x), Some(y)) => Src::constant(x & y),
            (Alu::Or, Some(x), Some(y)) => Src::constant(x | y),
            (Alu::Eor, Some(x), Some(y)) => Src::constant(x ^ y),
            (Alu::And, _, Some(0)) | (Alu::Or, _, Some(0xFF)) => b,
            (Alu::And, _, Some(mask)) if ones & !mask == 0 => a,
            (Alu::Or | Alu::Eor, _, Some(0)) => a,
            (Alu::Eor, _, Some(0xFF)) => self.unary(Unary::Com, a),
            (Alu::Eor, _, Some(0x80)) => self.alu(Alu::Sub, a, b),
            (_, _, mask) => {
                let result = self.alu(op, a, b);
                if let (Alu::And, Some(mask), Src::Var(var)) = (op, mask.filter(|mask| mask.is_power_of_two()), result)
                {
                    self.single_bits[var] = Some((a, mask.trailing_zeros() as u8));
                }
                result
            }
        }
    }
}
