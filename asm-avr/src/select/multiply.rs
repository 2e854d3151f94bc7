//! Multiplication in line: by bytes with `mul`, or by a constant with shifts and additions.

use riftvm_bytecode::Cond;

use super::builder::{Builder, constant, resized, significant, value_of};
use super::shift::Fill;
use crate::mir::{Bytes, Op, Src, sources};

/// The pairs of byte numbers whose products count towards `size` bytes.
fn partials(a: &[Src], b: &[Src], size: usize) -> Vec<(usize, usize)> {
    let nonzero = |bytes: &[Src]| (0..bytes.len()).filter(|&at| bytes[at] != Src::ZERO).collect::<Vec<_>>();
    let all = nonzero(a).into_iter().flat_map(|i| nonzero(b).into_iter().map(move |j| (i, j)));
    let mut pairs: Vec<(usize, usize)> = all.filter(|(i, j)| i + j < size).collect();
    // The squares do not overlap, so they need no adding; but in a long product every later carry would run through them.
    pairs.sort_by_key(|&(i, j)| (i != j || size > 4, i + j));
    pairs
}

/// A constant as the powers of two to add or to subtract, the highest first.
fn signed_digits(mut factor: u128, bits: u32) -> Vec<(u32, bool)> {
    let mut digits = Vec::new();
    while factor != 0 {
        let power = factor.trailing_zeros();
        let is_negative = factor >> power & 7 == 7;
        factor = if is_negative { factor + (1 << power) } else { factor - (1 << power) };
        digits.extend((power < bits).then_some((power, is_negative)));
    }
    digits.reverse();
    digits
}

impl Builder<'_> {
    /// The product of two values of one size, if that is short enough to be in line.
    pub fn multiply(&mut self, a: &[Src], b: &[Src]) -> Option<Bytes> {
        let (a, b, size) = if value_of(a).is_some() { (b, a, a.len()) } else { (a, b, a.len()) };
        let products = partials(a, b, size).iter().filter(|&&(_, j)| b[j] != Src::constant(1)).count();
        let is_short = products <= 4 || significant(a).len() == 1 || significant(b).len() == 1;
        let limit = match self.target.has_mul && is_short {
            true => 3 * products - usize::from(size == 2 && products > 0),
            false => 5 * size + 4,
        };
        if let Some(factor) = value_of(b) {
            let digits = signed_digits(factor.into(), 8 * size as u32);
            let powers = || digits.iter().map(|&(power, _)| power);
            let doublings: u32 = powers().zip(powers().skip(1).chain([0])).map(|(high, low)| (high - low) % 8).sum();
            let words = (doublings as usize + digits.len().saturating_sub(1)) * size + size / 2;
            if words <= limit || digits.len() <= 1 {
                return Some(self.shift_and_add(a, &digits));
            }
        }
        (self.target.has_mul && is_short).then(|| self.long_multiply(a, b, size))
    }

    /// Horner's rule.
    fn shift_and_add(&mut self, a: &[Src], digits: &[(u32, bool)]) -> Bytes {
        let mut sum = constant(0, a.len());
        let next_powers = digits.iter().skip(1).map(|&(power, _)| power).chain([0]);
        for (&(power, is_negative), next) in digits.iter().zip(next_powers) {
            sum = if is_negative { self.subtract(&sum, a) } else { self.add(&sum, a) };
            sum = self.shift(&sum, next as i32 - power as i32, Fill::Zero, 0..a.len());
        }
        sum
    }

    pub fn long_multiply(&mut self, a: &[Src], b: &[Src], size: usize) -> Bytes {
        let (mut sum, mut largest) = (constant(0, size), 0u128);
        for (i, j) in partials(a, b, size) {
            let product = if b[j] == Src::constant(1) { resized(&[a[i]], 2) } else { self.product(false, a[i], b[j]) };
            let most = |byte: Src| u128::from(byte.value().unwrap_or(0xFF));
            largest += (most(a[i]) * most(b[j])) << (8 * (i + j));
            // A carry need go no further than the largest sum so far does.
            let end = size.min((128 - largest.leading_zeros()).div_ceil(8) as usize);
            let added = self.add(&sum[i + j..end], &resized(&product, end - i - j));
            sum[i + j..end].copy_from_slice(&added);
        }
        sum
    }

    /// The product of two signed values of one size, in more bytes than they have.
    pub fn signed_multiply(&mut self, a: &[Src], b: &[Src], size: usize) -> Bytes {
        if let (&[a], &[b]) = (a, b) {
            return self.product(true, a, b);
        }
        // Read as unsigned, a negative factor is too large by one above its top, which adds the other to the high half.
        let (mut product, half) = (self.long_multiply(a, b, size), a.len());
        let high = self.variable(&product[half..]);
        for (factor, other) in [(a, b), (b, a)] {
            let is_negative = self.compare(Cond::LtS, &factor[half - 1..], &[Src::ZERO]);
            self.when(is_negative, |code| {
                let corrected = code.subtract(&sources(&high), &other[..high.len()]);
                code.assign(&high, &corrected);
            });
        }
        product[half..].copy_from_slice(&sources(&high));
        product
    }

    fn product(&mut self, is_signed: bool, a: Src, b: Src) -> Bytes {
        let halves = self.fresh(2);
        self.put(Op::Mul { is_signed }, &halves, &[a, b]);
        sources(&halves)
    }
}
