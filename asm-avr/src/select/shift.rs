//! Shifts and rotations. Whole bytes cost nothing, and the remaining bits go whichever way is shorter.

use std::ops::Range;

use smallvec::smallvec;

use super::builder::{Builder, significant};
use crate::isa::{Alu, Flag, Unary};
use crate::mir::{Bytes, Condition, Op, Src, sources};

/// What lies beyond the ends of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fill {
    Zero,
    /// Zeros below, and the sign above.
    Sign,
    /// The value again.
    Around,
}

/// A shift by one bit.
#[derive(Clone, Copy)]
pub enum Step {
    Left,
    Right,
    RightWithSign,
    Rotate,
}

impl Builder<'_> {
    /// The bytes `wanted` of a value shifted right by `count` bits, or left if that is negative. The others are 0.
    pub fn shift(&mut self, value: &[Src], count: i32, fill: Fill, wanted: Range<usize>) -> Bytes {
        let (size, bits) = (value.len() as i32, count.rem_euclid(8) as u8);
        let first = wanted.start as i32 + count.div_euclid(8);
        let span = first..first + wanted.len() as i32 + i32::from(bits > 0);
        let byte = |at: i32| match fill {
            Fill::Around => Some(value[at.rem_euclid(size) as usize]),
            Fill::Sign if at >= size => None,
            _ => Some(usize::try_from(at).ok().and_then(|at| value.get(at).copied()).unwrap_or(Src::ZERO)),
        };
        let window: Bytes = span.clone().map_while(byte).collect();
        let mut bytes = match window.len() {
            0 => Bytes::new(),
            _ if bits == 0 => window,
            length => self.extract(&window, bits, length < span.len()),
        };
        if bytes.len() < wanted.len() {
            let sign = self.sign_of(value[value.len() - 1]);
            bytes.resize(wanted.len(), sign);
        }
        std::iter::repeat_n(Src::ZERO, wanted.start).chain(bytes).collect()
    }

    /// The window shifted right by 1 to 7 bits, without its top byte, unless that is the sign and so not in it.
    fn extract(&mut self, window: &[Src], bits: u8, is_signed: bool) -> Bytes {
        match (window, bits) {
            (&[byte, Src::ZERO], 4..=6) if !is_signed => {
                let high = self.nibble(byte, 0x0F);
                return self.steps(Step::Right, &[high], bits - 4);
            }
            (&[Src::ZERO, byte], 2..=4) if !is_signed => {
                let low = self.nibble(byte, 0xF0);
                return self.steps(Step::Left, &[low], 4 - bits);
            }
            (&[low, high], 4) if low == high && !is_signed => return smallvec![self.unary(Unary::Swap, low)],
            (&[byte], 7) => return smallvec![self.sign_of(byte)],
            _ => {}
        }
        let size = window.len() - usize::from(!is_signed);
        let (right_size, zeros) =
            (significant(window).len(), window.iter().take_while(|&&byte| byte == Src::ZERO).count());
        if zeros == window.len() {
            return smallvec![Src::ZERO; size];
        }
        let made = |bytes: &[Src]| bytes.iter().filter(|byte| byte.var().is_none()).count();
        let right_cost = usize::from(bits) * right_size + made(&window[..right_size]);
        let left_cost = usize::from(8 - bits) * (size + 1 - zeros) + made(&window[zeros..]);
        let mut result = Bytes::from_slice(window);
        if right_cost <= left_cost {
            let (step, moved) = if is_signed { (Step::RightWithSign, window.len()) } else { (Step::Right, right_size) };
            let shifted = self.steps(step, &window[..moved], bits);
            result[..moved].copy_from_slice(&shifted);
            result.truncate(size);
            return result;
        }
        let mut moved = Bytes::from_slice(&window[zeros..]);
        if is_signed {
            moved = self.step(Step::Left, &moved);
            moved.push(self.borrow(moved[0]));
        }
        result.truncate(zeros);
        result.extend(self.steps(Step::Left, &moved, 8 - bits - u8::from(is_signed)));
        result.remove(0);
        result
    }

    fn nibble(&mut self, byte: Src, mask: u8) -> Src {
        let swapped = self.unary(Unary::Swap, byte);
        self.alu(Alu::And, swapped, Src::constant(mask))
    }

    fn steps(&mut self, step: Step, value: &[Src], count: u8) -> Bytes {
        const LOOP_WORDS: usize = 3;
        let worth = if self.depth() == 0 { LOOP_WORDS } else { 4 * LOOP_WORDS };
        if usize::from(count) * value.len() <= value.len() + worth {
            return (0..count).fold(value.into(), |bytes: Bytes, _| self.step(step, &bytes));
        }
        let vars = self.variable(value);
        self.repeat(Src::constant(count), |code, _| {
            let shifted = code.step(step, &sources(&vars));
            code.assign(&vars, &shifted);
        });
        sources(&vars)
    }

    pub fn step(&mut self, step: Step, value: &[Src]) -> Bytes {
        let first = match step {
            Step::Left => return self.chain([Alu::Add, Alu::Adc], value, value),
            Step::Rotate => {
                let mut shifted = self.step(Step::Left, value);
                shifted[0] = self.alu(Alu::Adc, shifted[0], Src::ZERO);
                return shifted;
            }
            Step::Right => Unary::Lsr,
            Step::RightWithSign => Unary::Asr,
        };
        let ops = std::iter::once(first).chain(std::iter::repeat(Unary::Ror));
        let mut shifted: Bytes = ops.zip(value.iter().rev()).map(|(op, &byte)| self.unary(op, byte)).collect();
        shifted.reverse();
        shifted
    }

    /// A shift by a count below 128 that is known only at run time.
    pub fn shift_by(&mut self, step: Step, value: &[Src], count: Src) -> Bytes {
        let (vars, counter, done) = (self.variable(value), self.variable(&[count]), self.block());
        let (test, body) = (self.block_at(self.depth() + 1), self.block_at(self.depth() + 1));
        self.enter(test);
        self.put(Op::Unary(Unary::Dec), &counter, &sources(&counter));
        self.end(Op::Branch(Condition::Flag(Flag::Negative, false)), &[], &[body, done]);
        self.current = body;
        let shifted = self.step(step, &sources(&vars));
        self.assign(&vars, &shifted);
        self.jump(test);
        self.current = done;
        sources(&vars)
    }
}
