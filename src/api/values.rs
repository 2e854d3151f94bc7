//! The Rust types that can cross into a guest.

use riftvm_bytecode::{Signature, Type};

mod sealed {
    use super::Type;

    pub trait Bits {
        const TYPE: Type;
        fn to_bits(self) -> u64;
        fn from_bits(bits: u64) -> Self;
    }

    pub trait List {
        const TYPES: &[Type];
        fn write(self, values: &mut [u64]);
        fn read(values: &[u64]) -> Self;
    }
}

/// An integer of up to 64 bits, a float, or a `bool`. A guest's addresses are `u64`, or `u16` in ik.
pub trait Value: sealed::Bits {}

/// The arguments or the results of a function: `()`, one [`Value`], or a tuple of up to eight.
pub trait Values: sealed::List {}

/// The longest tuple.
pub(crate) const MOST_VALUES: usize = 8;

pub(crate) fn signature<Params: Values, Results: Values>() -> Signature {
    Signature::new(Params::TYPES, Results::TYPES)
}

macro_rules! values {
    ($($rust:ty: $type:ident, $to_bits:expr, $from_bits:expr;)*) => {$(
        impl Value for $rust {}

        impl sealed::Bits for $rust {
            const TYPE: Type = Type::$type;

            fn to_bits(self) -> u64 {
                $to_bits(self)
            }

            fn from_bits(bits: u64) -> Self {
                $from_bits(bits)
            }
        }
    )*};
    ($($rust:ty: $type:ident),*) => {
        values! { $($rust: $type, |value| value as u64, |bits| bits as $rust;)* }
    };
}

values!(i8: I8, u8: I8, i16: I16, u16: I16, i32: I32, u32: I32, i64: I64, u64: I64);
values! {
    bool: I8, u64::from, |bits| bits != 0;
    f32: F32, |value| u64::from(f32::to_bits(value)), |bits| f32::from_bits(bits as u32);
    f64: F64, f64::to_bits, f64::from_bits;
}

impl<One: Value> Values for One {}

impl<One: Value> sealed::List for One {
    const TYPES: &[Type] = &[One::TYPE];

    fn write(self, values: &mut [u64]) {
        values[0] = self.to_bits();
    }

    fn read(values: &[u64]) -> Self {
        One::from_bits(values[0])
    }
}

impl Values for () {}

impl sealed::List for () {
    const TYPES: &[Type] = &[];

    fn write(self, _: &mut [u64]) {}

    fn read(_: &[u64]) -> Self {}
}

macro_rules! tuples {
    ($(($($name:ident $index:tt),*))*) => {$(
        impl<$($name: Value),*> Values for ($($name,)*) {}

        impl<$($name: Value),*> sealed::List for ($($name,)*) {
            const TYPES: &[Type] = &[$($name::TYPE),*];

            fn write(self, values: &mut [u64]) {
                $(values[$index] = self.$index.to_bits();)*
            }

            fn read(values: &[u64]) -> Self {
                ($($name::from_bits(values[$index]),)*)
            }
        }
    )*};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}
