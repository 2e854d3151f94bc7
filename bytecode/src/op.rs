//! The instruction table.
//!
//! ```text
//!   %3:i64 = add.i64 %1, 8                  results = name.details operands, targets
//!   %4:i64 = load.i8 [@text + %3*1]
//!   br.lt_u.i64 %4, 10, b1, b2
//! ```
//!
//! Names ending in `_u` and `_s` read integers as unsigned and signed; names starting with `f` work
//! on floats. A row's [`Form`] fixes its operands, and the encoder, printer, parser and verifier
//! know only forms.
//!
//! An integer operand is truncated or zero-extended to the type that the instruction reads, and an
//! integer result is zero-extended into its register, which may be wider than the result. So most
//! changes of width cost no instruction.

use crate::{Type, coded_enum};

/// The operands, results and details of a family of instructions. `T` is the instruction's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `r = op.T a`
    Unary(Class),
    /// `r = op.T a, b`
    Binary(Class),
    /// `r = op.T.F a`, where `a` has type `F`.
    Convert(Conversion),
    /// `r = op.COND.T a, b`, with an `i8` result.
    Compare,
    /// `r = op.COND.T a, b, x, y`, where `x` and `y` have the type of `r`.
    Select,
    /// `r = op.T [base + index*scale + offset]`; the operands are `base` and `index`.
    Load(Class),
    /// `op.T [base + index*scale + offset], value`
    Store,
    /// `op.T a, b, length`
    Bulk,
    /// `results = op @function, arguments`
    Call,
    /// `results = op SIGNATURE, function, arguments`
    CallIndirect,
    /// `results = op SERVICE, arguments`
    Service,
    /// `op target`
    Jump,
    /// `op.COND.T a, b, target, target`
    Branch,
    /// `op.T a, targets`
    Switch,
    /// `op values`
    Return,
    /// `op "message"`
    Trap,
}

/// The types that an instruction may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Int,
    Float,
    Any,
}

/// How the two types of a conversion relate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    Widen,
    Narrow,
    FloatToFloat,
    IntToFloat,
    FloatToInt,
    SameSize,
}

impl Class {
    pub fn allows(self, ty: Type) -> bool {
        self == Class::Any || (self == Class::Float) == ty.is_float()
    }
}

impl Conversion {
    pub fn allows(self, to: Type, from: Type) -> bool {
        to != from
            && match self {
                Conversion::Widen => to.holds(from),
                Conversion::Narrow => from.holds(to),
                Conversion::FloatToFloat => to.is_float() && from.is_float(),
                Conversion::IntToFloat => to.is_float() && from.is_int(),
                Conversion::FloatToInt => to.is_int() && from.is_float(),
                Conversion::SameSize => to.bytes() == from.bytes(),
            }
    }
}

macro_rules! instructions {
    ($($member:ident = $code:literal $name:literal $form:expr, $meaning:literal;)*) => {
        coded_enum! {
            /// What an instruction does.
            Op { $(#[doc = $meaning] $member = $code $name,)* }
        }

        impl Op {
            pub const fn form(self) -> Form {
                use {Class::*, Conversion::*, Form::*};
                match self { $(Op::$member => $form,)* }
            }

            /// The instruction's entry in the reference.
            pub fn meaning(self) -> &'static str {
                match self { $(Op::$member => $meaning,)* }
            }
        }
    };
}

instructions! {
    Copy = 0 "copy" Unary(Any), "`a`.";

    Add = 1 "add" Binary(Int), "`a + b`, wrapping.";
    Sub = 2 "sub" Binary(Int), "`a - b`, wrapping.";
    Mul = 3 "mul" Binary(Int), "The low half of `a * b`.";
    MulHighU = 4 "mul_high_u" Binary(Int), "The high half of the unsigned product.";
    MulHighS = 5 "mul_high_s" Binary(Int), "The high half of the signed product.";
    DivU = 6 "div_u" Binary(Int), "The unsigned quotient. Traps if `b` is 0.";
    DivS = 7 "div_s" Binary(Int), "The signed quotient, toward zero. `MIN / -1` is `MIN`. Traps if `b` is 0.";
    RemU = 8 "rem_u" Binary(Int), "The unsigned remainder. Traps if `b` is 0.";
    RemS = 9 "rem_s" Binary(Int), "The remainder with the sign of `a`. `MIN % -1` is 0. Traps if `b` is 0.";
    And = 10 "and" Binary(Int), "Bitwise and.";
    Or = 11 "or" Binary(Int), "Bitwise or.";
    Xor = 12 "xor" Binary(Int), "Bitwise exclusive or.";
    Shl = 13 "shl" Binary(Int), "`a` shifted left by `b` modulo the width.";
    ShrU = 14 "shr_u" Binary(Int), "`a` shifted right by `b` modulo the width, filling with zeros.";
    ShrS = 15 "shr_s" Binary(Int), "`a` shifted right by `b` modulo the width, filling with its sign.";
    Rotl = 16 "rotl" Binary(Int), "`a` rotated left by `b` modulo the width.";

    FAdd = 32 "fadd" Binary(Float), "`a + b`.";
    FSub = 33 "fsub" Binary(Float), "`a - b`.";
    FMul = 34 "fmul" Binary(Float), "`a * b`.";
    FDiv = 35 "fdiv" Binary(Float), "`a / b`.";
    FNeg = 36 "fneg" Unary(Float), "`a` with its sign bit flipped.";
    FAbs = 37 "fabs" Unary(Float), "`a` with its sign bit cleared.";
    FSqrt = 38 "fsqrt" Unary(Float), "The square root.";

    Zext = 48 "zext" Convert(Widen), "Widens an integer with zeros.";
    Sext = 49 "sext" Convert(Widen), "Widens an integer with its sign.";
    Trunc = 50 "trunc" Convert(Narrow), "The low bits of an integer.";
    FConvert = 51 "fconvert" Convert(FloatToFloat), "The nearest float of the other size.";
    FloatFromU = 52 "float_from_u" Convert(IntToFloat), "The float nearest to an unsigned integer.";
    FloatFromS = 53 "float_from_s" Convert(IntToFloat), "The float nearest to a signed integer.";
    FloatToU = 54 "float_to_u" Convert(FloatToInt), "Drops the fraction and saturates as unsigned. NaN gives 0.";
    FloatToS = 55 "float_to_s" Convert(FloatToInt), "Drops the fraction and saturates as signed. NaN gives 0.";
    Bitcast = 56 "bitcast" Convert(SameSize), "The same bits, as a float or as an integer.";

    Cmp = 64 "cmp" Compare, "1 if the condition holds for `a` and `b`, else 0.";
    Select = 65 "select" Select, "`x` if the condition holds for `a` and `b`, else `y`.";

    Load = 80 "load" Load(Any), "Reads memory, little-endian and at any alignment.";
    LoadS = 81 "load_s" Load(Int), "Reads an integer, and extends its sign to the width of the register.";
    Store = 82 "store" Store, "Writes memory. Flash cannot be written.";
    MemCopy = 83 "mem_copy" Bulk, "Copies `length` bytes of data space from `b` to `a`. They may overlap.";
    MemFill = 84 "mem_fill" Bulk, "Sets `length` bytes of data space at `a` to the low byte of `b`.";

    Call = 96 "call" Call, "Calls a function or an import.";
    CallIndirect = 97 "call_indirect" CallIndirect, "Calls a function value. Traps unless it has this signature.";
    Sys = 98 "sys" Service, "Asks the run time or the chip for a service.";

    Jump = 112 "jump" Jump, "Goes to the target.";
    Br = 113 "br" Branch, "Goes to the first target if the condition holds for `a` and `b`, else to the second.";
    Switch = 114 "switch" Switch, "Goes to target number `a`, counted from 0, or to the last if there is none.";
    Ret = 115 "ret" Return, "Returns the values.";
    Trap = 116 "trap" Trap, "Ends the program with a message and status 134.";
}

impl Form {
    /// How many operands there are, where no signature decides it.
    pub const fn operand_count(self) -> Option<usize> {
        match self {
            Form::Jump | Form::Trap => Some(0),
            Form::Unary(_) | Form::Convert(_) | Form::Switch => Some(1),
            Form::Binary(_) | Form::Compare | Form::Load(_) | Form::Branch => Some(2),
            Form::Store | Form::Bulk => Some(3),
            Form::Select => Some(4),
            Form::Call | Form::CallIndirect | Form::Service | Form::Return => None,
        }
    }

    /// How many results there are, where no signature decides it.
    pub const fn result_count(self) -> Option<usize> {
        match self {
            Form::Unary(_) | Form::Binary(_) | Form::Convert(_) | Form::Compare | Form::Select | Form::Load(_) => {
                Some(1)
            }
            Form::Call | Form::CallIndirect | Form::Service => None,
            _ => Some(0),
        }
    }

    /// Whether the instruction has a type `T`.
    pub const fn is_typed(self) -> bool {
        !matches!(self, Form::Call | Form::CallIndirect | Form::Service | Form::Jump | Form::Return | Form::Trap)
    }
}

impl Op {
    /// Whether the instruction ends its block.
    pub const fn is_terminator(self) -> bool {
        matches!(self.form(), Form::Jump | Form::Branch | Form::Switch | Form::Return | Form::Trap)
    }

    pub const fn is_call(self) -> bool {
        matches!(self.form(), Form::Call | Form::CallIndirect | Form::Service)
    }

    /// Whether the outcome depends on the operands alone. A division may still trap.
    pub const fn is_pure(self) -> bool {
        matches!(self.form(), Form::Unary(_) | Form::Binary(_) | Form::Convert(_) | Form::Compare | Form::Select)
    }

    pub const fn is_division(self) -> bool {
        matches!(self, Op::DivU | Op::DivS | Op::RemU | Op::RemS)
    }

    /// Float addition and multiplication are not listed: the order of their operands picks the NaN.
    pub const fn is_commutative(self) -> bool {
        matches!(self, Op::Add | Op::Mul | Op::MulHighU | Op::MulHighS | Op::And | Op::Or | Op::Xor)
    }
}
