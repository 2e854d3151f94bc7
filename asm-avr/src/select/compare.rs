//! Comparisons, and branches on them.

use riftvm_bytecode::{Cond, Type, eval};

use super::builder::{Builder, constant, value_of};
use crate::isa::{Alu, Flag};
use crate::machine::Label;
use crate::mir::{Bytes, Condition, Op, Src};

/// The outcome of a comparison whose instructions have been placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Known(bool),
    Flag(Flag, bool),
    Bit(Src, u8, bool),
}

impl Builder<'_> {
    pub fn compare(&mut self, cond: Cond, a: &[Src], b: &[Src]) -> Outcome {
        let (size, is_signed) = (a.len(), cond.is_signed());
        let extend =
            |value: u64| if is_signed { ((value << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as u64 } else { value };
        let largest = u64::MAX >> (64 - 8 * size + usize::from(is_signed));
        match (cond.unsigned(), value_of(a), value_of(b)) {
            (_, Some(a), Some(b)) => Outcome::Known(eval::compare(cond, Type::I64, extend(a), extend(b))),
            (_, Some(_), None) => self.compare(cond.swapped(), b, a),
            (Cond::Eq | Cond::Ne, ..) => self.equal(a, b, cond == Cond::Eq),
            (Cond::LtU | Cond::GeU, ..) => self.less(is_signed, a, b, cond.unsigned() == Cond::LtU),
            (order, _, Some(bound)) if bound == largest => Outcome::Known(order == Cond::LeU),
            (order, _, Some(bound)) => {
                self.less(is_signed, a, &constant(bound.wrapping_add(1), size), order == Cond::LeU)
            }
            (order, ..) => self.less(is_signed, b, a, order == Cond::GtU),
        }
    }

    fn equal(&mut self, a: &[Src], b: &[Src], holds: bool) -> Outcome {
        let differing = a.iter().copied().zip(b.iter().copied()).filter(|(a, b)| a != b);
        let mut pairs: Vec<(Src, Src)> =
            differing.map(|(a, b)| if a.var().is_none() { (b, a) } else { (a, b) }).collect();
        if pairs.is_empty() || pairs.iter().any(|(a, b)| a.value().is_some() && b.value().is_some()) {
            return Outcome::Known(pairs.is_empty() == holds);
        }
        if let [(Src::Var(var), other)] = pairs[..]
            && let Some((byte, bit)) = self.single_bits[var]
            && (other == Src::ZERO || other == Src::constant(1 << bit))
        {
            return Outcome::Bit(byte, bit, (other != Src::ZERO) == holds);
        }
        // Only the first comparison can have an immediate.
        pairs.sort_by_key(|&(_, b)| b.var().is_some() || b == Src::ZERO);
        let (a, b): (Bytes, Bytes) = pairs.into_iter().unzip();
        self.compare_chain(&a, &b);
        Outcome::Flag(Flag::Zero, holds)
    }

    fn less(&mut self, is_signed: bool, a: &[Src], b: &[Src], holds: bool) -> Outcome {
        let top = a.len() - 1;
        let start = b.iter().take_while(|&&byte| byte == Src::ZERO).count();
        match (is_signed, &b[start.min(top)..]) {
            (true, [Src::ZERO]) => return Outcome::Bit(a[top], 7, holds),
            (false, [Src::ZERO]) => return Outcome::Known(!holds),
            (false, &[byte]) if byte == Src::constant(0x80) => return Outcome::Bit(a[top], 7, !holds),
            (false, _) if value_of(b) == Some(1) => return self.equal(a, &constant(0, a.len()), holds),
            _ => {}
        }
        let shared = (start + 1..=top).rev().take_while(|&at| !is_signed && a[at] == b[at]).count();
        self.compare_chain(&a[start..=top - shared], &b[start..=top - shared]);
        Outcome::Flag(if is_signed { Flag::Sign } else { Flag::Carry }, holds)
    }

    fn compare_chain(&mut self, a: &[Src], b: &[Src]) {
        for (index, (&a, &b)) in a.iter().zip(b).enumerate() {
            self.put(Op::Alu(if index == 0 { Alu::Cp } else { Alu::Cpc }), &[], &[a, b]);
        }
    }

    pub fn branch(&mut self, outcome: Outcome, taken: Label, other: Label) {
        match outcome {
            Outcome::Known(holds) => self.jump(if holds { taken } else { other }),
            Outcome::Flag(flag, value) => self.end(Op::Branch(Condition::Flag(flag, value)), &[], &[taken, other]),
            Outcome::Bit(byte, bit, value) => {
                self.end(Op::Branch(Condition::Bit(bit, value)), &[byte], &[taken, other])
            }
        }
    }

    /// Runs `body` if the comparison holds.
    pub fn when(&mut self, outcome: Outcome, body: impl FnOnce(&mut Self)) {
        let (then, done) = (self.block(), self.block());
        self.branch(outcome, then, done);
        self.current = then;
        body(self);
        self.enter(done);
    }

    /// Moves leave the flags alone, so both values can be placed after the comparison.
    pub fn choose(&mut self, outcome: Outcome, if_so: &[Src], otherwise: &[Src]) -> Bytes {
        if outcome == Outcome::Flag(Flag::Carry, true) && if_so == [Src::constant(1)] && otherwise == [Src::ZERO] {
            return [self.alu(Alu::Adc, Src::ZERO, Src::ZERO)][..].into();
        }
        let result = self.variable(otherwise);
        self.when(outcome, |code| code.assign(&result, if_so));
        crate::mir::sources(&result)
    }

    /// A binary search among cases, each of which starts at a value and reaches to the next.
    pub fn search(&mut self, value: &[Src], cases: &[(u64, Label)]) {
        let (below, above) = cases.split_at(cases.len() / 2);
        if below.is_empty() {
            return self.jump(above[0].1);
        }
        let outcome = self.compare(Cond::LtU, value, &constant(above[0].0, value.len()));
        let sides = [self.block(), self.block()];
        self.branch(outcome, sides[0], sides[1]);
        for (side, cases) in sides.into_iter().zip([below, above]) {
            self.current = side;
            self.search(value, cases);
        }
    }
}
