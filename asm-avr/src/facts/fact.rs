//! What is known of one integer: a range, which may wrap around, and the bits that can be 1.

use riftvm_bytecode::{Cond, Op, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fact {
    pub ty: Type,
    /// The value is one of `low..=high`, modulo the type. `low` is a value of the type, unless there is none at all.
    low: i128,
    high: i128,
    pub ones: u64,
}

/// Every bit up to the highest one of `value`.
fn smear(value: u64) -> u64 {
    u64::MAX.checked_shr(value.leading_zeros()).unwrap_or(0)
}

fn above(zeros: u32) -> u64 {
    u64::MAX.checked_shl(zeros).unwrap_or(0)
}

fn modulus(ty: Type) -> i128 {
    1 << ty.bits()
}

fn hull(corners: [i128; 4]) -> (i128, i128) {
    corners.into_iter().fold((i128::MAX, i128::MIN), |(low, high), corner| (low.min(corner), high.max(corner)))
}

impl Fact {
    /// Of a value that is never made.
    pub fn none(ty: Type) -> Fact {
        Fact { ty, low: 1, high: 0, ones: 0 }
    }

    pub fn any(ty: Type) -> Fact {
        Fact { ty, low: 0, high: ty.mask().into(), ones: ty.mask() }
    }

    pub fn exactly(ty: Type, value: u64) -> Fact {
        let value = value & ty.mask();
        Fact { ty, low: value.into(), high: value.into(), ones: value }
    }

    pub fn between(ty: Type, low: i128, high: i128) -> Fact {
        Fact::new(ty, (low, high), u64::MAX)
    }

    fn new(ty: Type, (low, high): (i128, i128), ones: u64) -> Fact {
        if low > high {
            return Fact::none(ty);
        }
        let (mask, ones) = (i128::from(ty.mask()), ones & ty.mask());
        let span = high.saturating_sub(low);
        let (mut low, mut high) = if span >= mask { (0, mask) } else { (low & mask, (low & mask) + span) };
        if high > mask && i128::from(ones) < span {
            (low, high) = (0, mask);
        }
        if high > mask {
            return Fact { ty, low, high, ones };
        }
        high = high.min(ones.into());
        match high - low {
            ..0 => Fact::none(ty),
            0 => Fact::exactly(ty, low as u64),
            _ => Fact { ty, low, high, ones: ones & smear(high as u64) },
        }
    }

    pub fn is_none(self) -> bool {
        self.low > self.high
    }

    pub fn value(self) -> Option<u64> {
        (self.low == self.high).then_some(self.low as u64)
    }

    pub fn unsigned(self) -> (i128, i128) {
        if self.high < modulus(self.ty) { (self.low, self.high) } else { (0, self.ones.into()) }
    }

    pub fn signed(self) -> (i128, i128) {
        let half = modulus(self.ty) / 2;
        let shift = if self.low >= half { 2 * half } else { 0 };
        if self.high - shift < half { (self.low - shift, self.high - shift) } else { (-half, half - 1) }
    }

    pub fn bounds(self, is_signed: bool) -> (i128, i128) {
        if is_signed { self.signed() } else { self.unsigned() }
    }

    pub fn is_natural(self) -> bool {
        self.signed().0 >= 0
    }

    /// How many bytes hold it, with zeros above them.
    pub fn unsigned_bytes(self) -> usize {
        (128 - self.unsigned().1.leading_zeros()).div_ceil(8).max(1) as usize
    }

    /// How many bytes hold it, with its sign above them.
    pub fn signed_bytes(self) -> usize {
        let (low, high) = self.signed();
        (129 - (!low).max(high).max(0).leading_zeros()).div_ceil(8) as usize
    }

    pub fn byte(self, index: usize) -> Option<u8> {
        let (low, high) = self.unsigned();
        match self.ones_of_byte(index) {
            0 => Some(0),
            _ => (low >> (8 * index) == high >> (8 * index)).then_some((low >> (8 * index)) as u8),
        }
    }

    pub fn ones_of_byte(self, index: usize) -> u8 {
        (self.ones >> (8 * index)) as u8
    }

    /// Whether the values of both lie so close together that this many low bytes tell them apart.
    pub fn differs_within(self, other: Fact, bytes: usize) -> bool {
        let both = self.join(other);
        both.high - both.low < 1 << (8 * bytes)
    }

    /// The end of the shortest range from `self.low` that covers both.
    fn reach(self, other: Fact) -> i128 {
        self.high.max(other.high + if other.low < self.low { modulus(self.ty) } else { 0 })
    }

    pub fn join(self, other: Fact) -> Fact {
        if self.is_none() || other.is_none() {
            return if self.is_none() { other } else { self };
        }
        let (mine, theirs) = ((self.low, self.reach(other)), (other.low, other.reach(self)));
        Fact::new(self.ty, if mine.1 - mine.0 <= theirs.1 - theirs.0 { mine } else { theirs }, self.ones | other.ones)
    }

    /// `grown`, which holds this, with the ends that moved pushed on to the next of `limits` or of the usual ones.
    pub fn widen(self, grown: Fact, limits: &[i128]) -> Fact {
        let mask = i128::from(self.ty.mask());
        let usual = [7, 8, 15, 16, 31, 32, 63, 64].into_iter().map(|bits| 1i128 << bits);
        let (mut low, mut high) = (grown.low, grown.high);
        if (high - self.high) & mask != 0 {
            let ends = usual.clone().map(|power| power - 1).chain(limits.iter().copied());
            high += ends.map(|end| (end - high) & mask).min().unwrap_or(mask);
        }
        if low != self.low {
            let ends = usual.map(|power| -power).chain([1, -1]).chain(limits.iter().copied());
            low -= ends.map(|end| (low - end) & mask).min().unwrap_or(mask);
        }
        Fact::new(self.ty, (low, high), above(grown.ones.trailing_zeros()))
    }

    /// What is left where `self cond other` holds.
    pub fn given(self, cond: Cond, other: Fact) -> Fact {
        if self.is_none() || other.is_none() {
            return Fact::none(self.ty);
        }
        let mask = i128::from(self.ty.mask());
        let ((low, high), (least, most)) = (self.bounds(cond.is_signed()), other.bounds(cond.is_signed()));
        let range = match cond.unsigned() {
            Cond::LtU => (low, high.min(most - 1)),
            Cond::LeU => (low, high.min(most)),
            Cond::GtU => (low.max(least + 1), high),
            Cond::GeU => (low.max(least), high),
            Cond::Eq => (low.max(least), high.min(most)),
            _ if other.value() == Some(self.low as u64) => (self.low + 1, self.high),
            _ if other.value() == Some((self.high & mask) as u64) => (self.low, self.high - 1),
            _ => return self,
        };
        let narrowed = Fact::new(self.ty, range, self.ones);
        if narrowed.high - narrowed.low < self.high - self.low { narrowed } else { self }
    }

    /// Whether `self cond other` holds, if that is the same for all their values.
    pub fn decides(self, cond: Cond, other: Fact) -> Option<bool> {
        let is_possible = |cond: Cond| !self.given(cond, other).is_none();
        match (is_possible(cond), cond.inverted().is_none_or(is_possible)) {
            (true, true) => None,
            (holds, _) => Some(holds),
        }
    }

    pub fn convert(self, op: Op, to: Type) -> Fact {
        match op {
            _ if self.is_none() => Fact::none(to),
            Op::Zext => Fact::new(to, self.unsigned(), self.ones),
            Op::Sext => Fact::new(to, self.signed(), above(self.ones.trailing_zeros())),
            _ => Fact::new(to, (self.low, self.high), self.ones),
        }
    }

    pub fn binary(self, op: Op, other: Fact) -> Fact {
        let (a, b, ty) = (self, other, self.ty);
        if a.is_none() || b.is_none() {
            return Fact::none(ty);
        }
        let everything = (0, i128::from(ty.mask()));
        let ((a_low, a_high), (b_low, b_high)) = (a.unsigned(), b.unsigned());
        let (fewest, most) = match b.value() {
            Some(count) => (count as u32 % ty.bits(), count as u32 % ty.bits()),
            None if b_high < ty.bits().into() => (b_low as u32, b_high as u32),
            None => (0, ty.bits() - 1),
        };
        let shared_zeros = above((a.ones | b.ones).trailing_zeros());
        let magnitude = |fact: Fact| fact.signed().0.abs().max(fact.signed().1.abs());
        let (range, ones) = match op {
            Op::Add => {
                ((a.low + b.low, a.high + b.high), if a.ones & b.ones == 0 { a.ones | b.ones } else { shared_zeros })
            }
            Op::Sub => ((a.low - b.high, a.high - b.low), shared_zeros),
            Op::Mul => (a.product(b), above(a.ones.trailing_zeros() + b.ones.trailing_zeros())),
            Op::MulHighU => ((0, ((a_high as u128 * b_high as u128) >> ty.bits()) as i128), u64::MAX),
            Op::DivU => ((a_low / b_high.max(1), a_high / b_low.max(1)), u64::MAX),
            Op::RemU => ((0, a_high.min((b_high - 1).max(0))), u64::MAX),
            Op::DivS if a.is_natural() && b.is_natural() => return a.binary(Op::DivU, b),
            Op::DivS => {
                let largest = magnitude(a) / b.signed().0.max(1);
                ((-largest, largest), u64::MAX)
            }
            Op::RemS => {
                let largest = magnitude(a).min((magnitude(b) - 1).max(0));
                ((if a.is_natural() { 0 } else { -largest }, largest), u64::MAX)
            }
            Op::And if a.is_natural() || b.is_natural() => ((0, a_high.min(b_high)), a.ones & b.ones),
            Op::And => (a.common_width(b), a.ones & b.ones),
            Op::Or if a.is_natural() && b.is_natural() => ((a_low.max(b_low), a_high + b_high), a.ones | b.ones),
            Op::Or | Op::Xor => (a.common_width(b), a.ones | b.ones),
            Op::Shl if fewest == most => (a.product(Fact::exactly(ty, 1 << most)), a.ones << most),
            Op::Shl => (a.product(Fact::between(ty, 1 << fewest, 1 << most)), above(a.ones.trailing_zeros() + fewest)),
            Op::ShrU => ((a_low >> most, a_high >> fewest), if fewest == most { a.ones >> most } else { u64::MAX }),
            Op::ShrS => {
                let (low, high) = a.signed();
                (hull([low >> fewest, low >> most, high >> fewest, high >> most]), u64::MAX)
            }
            _ => (everything, u64::MAX),
        };
        Fact::new(ty, range, ones)
    }

    fn product(self, other: Fact) -> (i128, i128) {
        let view =
            |fact: Fact| if fact.signed_bytes() < fact.unsigned_bytes() { fact.signed() } else { fact.unsigned() };
        let ((a, b), (c, d)) = (view(self), view(other));
        let corners = || Some([a.checked_mul(c)?, a.checked_mul(d)?, b.checked_mul(c)?, b.checked_mul(d)?]);
        corners().map_or((0, self.ty.mask().into()), hull)
    }

    /// The signed numbers of as many bytes as the wider of two needs, which no bitwise operation leaves.
    fn common_width(self, other: Fact) -> (i128, i128) {
        let half = 1 << (8 * self.signed_bytes().max(other.signed_bytes()) - 1);
        (-half, half - 1)
    }
}

#[cfg(test)]
mod tests {
    use riftvm_bytecode::{Form, eval};

    use super::*;

    fn holds(fact: Fact, value: u64) -> bool {
        value & !fact.ones == 0 && !fact.is_none() && (i128::from(value) - fact.low) & 0xFF <= fact.high - fact.low
    }

    fn samples() -> Vec<(Fact, Vec<u64>)> {
        let ranges = [(0, 0), (1, 1), (3, 9), (-4, 5), (-128, -120), (120, 135), (250, 255), (-1, -1), (16, 16)];
        let sample = |(low, high): (i128, i128)| {
            (Fact::between(Type::I8, low, high), (low..=high).map(|value| value as u64 & 0xFF).collect())
        };
        ranges.into_iter().map(sample).collect()
    }

    #[test]
    fn every_outcome_is_within_its_fact() {
        let ops = Op::ALL.iter().copied().filter(|op| op.form() == Form::Binary(riftvm_bytecode::op::Class::Int));
        for ((a, xs), (b, ys)) in samples().iter().flat_map(|a| samples().into_iter().map(move |b| (a, b))) {
            for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                for op in ops.clone() {
                    let outcome = eval::binary(op, Type::I8, x, y);
                    assert!(outcome.is_none_or(|value| holds(a.binary(op, b), value)), "{x} {op} {y}");
                }
                for &cond in Cond::ALL.iter().filter(|cond| !cond.is_float()) {
                    assert!(!eval::compare(cond, Type::I8, x, y) || holds(a.given(cond, b), x), "{x} {cond} {y}");
                }
                assert!([x, y].into_iter().all(|value| holds(a.widen(a.join(b), &[40]), value)), "{x} or {y}");
            }
        }
    }
}
