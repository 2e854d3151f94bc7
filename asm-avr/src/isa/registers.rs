//! The registers and flags, and sets of them.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

/// One of the 32 registers. Where a pair is meant, the even one stands for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct R(pub u8);

impl R {
    /// The registers that `mul` writes. No value lives in them from one instruction of the MIR to the next.
    pub const TEMP: R = R(0);
    pub const TEMP2: R = R(1);
    /// Always 0. Keeping that out of `r1` saves a `clr` after each `mul` and in each handler.
    pub const ZERO: R = R(2);
    /// Holds the exit status.
    pub const STATUS: R = R(24);
    pub const X: R = R(26);
    pub const Y: R = R(28);
    pub const Z: R = R(30);

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The other register of the pair that this one starts.
    pub fn next(self) -> R {
        R(self.0 + 1)
    }

    pub fn is_even(self) -> bool {
        self.0.is_multiple_of(2)
    }

    /// Whether it can be used with an immediate.
    pub fn is_upper(self) -> bool {
        self.0 >= 16
    }

    pub const fn set(self) -> Set {
        Set(1 << self.0)
    }

    pub const fn pair(self) -> Set {
        Set(3 << self.0)
    }
}

impl fmt::Display for R {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "r{}", self.0)
    }
}

/// A bit of SREG that branches test, by its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flag {
    Carry = 0,
    Zero = 1,
    Negative = 2,
    /// Less, as signed numbers.
    Sign = 4,
}

impl Flag {
    pub const fn set(self) -> Set {
        Set(1 << (32 + self as u8))
    }
}

/// Registers and flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Set(u64);

impl Set {
    pub const NONE: Set = Set(0);
    pub const REGISTERS: Set = Set(0xFFFF_FFFF);
    pub const UPPER: Set = Set(0xFFFF_0000);
    /// The registers that values can be given.
    pub const ALLOCATABLE: Set = Set(0xFFFF_FFF8);
    pub const FLAGS: Set = Set(0b1_0111 << 32);
    /// What a function that nothing is known about may change: all but the zero register and Y.
    pub const VOLATILE: Set = Set((Set::REGISTERS.0 | Set::FLAGS.0) & !R::ZERO.set().0 & !R::Y.pair().0);

    pub fn has(self, register: R) -> bool {
        self.meets(register.set())
    }

    pub fn meets(self, other: Set) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    /// In rising order.
    pub fn registers(self) -> impl Iterator<Item = R> {
        let mut rest = self.0 as u32;
        std::iter::from_fn(move || {
            let register = (rest != 0).then(|| R(rest.trailing_zeros() as u8));
            rest &= rest.wrapping_sub(1);
            register
        })
    }
}

impl FromIterator<R> for Set {
    fn from_iter<I: IntoIterator<Item = R>>(registers: I) -> Set {
        registers.into_iter().fold(Set::NONE, |set, register| set | register.set())
    }
}

impl BitOr for Set {
    type Output = Set;

    fn bitor(self, other: Set) -> Set {
        Set(self.0 | other.0)
    }
}

impl BitAnd for Set {
    type Output = Set;

    fn bitand(self, other: Set) -> Set {
        Set(self.0 & other.0)
    }
}

impl Sub for Set {
    type Output = Set;

    fn sub(self, other: Set) -> Set {
        Set(self.0 & !other.0)
    }
}

impl BitOrAssign for Set {
    fn bitor_assign(&mut self, other: Set) {
        *self = *self | other;
    }
}

impl SubAssign for Set {
    fn sub_assign(&mut self, other: Set) {
        *self = *self - other;
    }
}
