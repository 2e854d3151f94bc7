//! The routines that are too long to be in line. Each is made for the widths that its callers need,
//! and is allocated like any other function, so it changes no more registers than it must.

use cranelift_entity::EntityRef;
use riftvm_bytecode::{Cond, FuncId};

use super::builder::{Builder, constant, resized};
use super::compare::Outcome;
use super::shift::Step;
use crate::isa::{Alu, Flag, Unary};
use crate::machine::Shape;
use crate::mir::{self, Bytes, Callee, Op, Src, Vars, sources};
use crate::target::Target;

/// The status with which a trap ends the program.
const TRAP: u8 = 134;

/// Sizes are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Trap,
    Multiply {
        factors: u8,
        product: u8,
    },
    /// Gives the quotient and the remainder. A divisor that is narrower than the dividend has its top bit clear.
    Divide {
        dividend: u8,
        divisor: u8,
    },
    DivideSigned(u8),
}

impl Routine {
    pub fn name(self) -> String {
        match self {
            Routine::Trap => "__trap".to_owned(),
            Routine::Multiply { factors, product } => format!("__multiply_{}_{}", 8 * factors, 8 * product),
            Routine::Divide { dividend, divisor } => format!("__divide_u{}_{}", 8 * dividend, 8 * divisor),
            Routine::DivideSigned(size) => format!("__divide_s{}", 8 * size),
        }
    }

    fn shape(self) -> Shape {
        let (params, results) = match self {
            Routine::Trap => (vec![], vec![]),
            Routine::Multiply { factors, product } => (vec![factors; 2], vec![product]),
            Routine::Divide { dividend, divisor } => (vec![dividend, divisor], vec![dividend, divisor]),
            Routine::DivideSigned(size) => (vec![size; 2], vec![size; 2]),
        };
        Shape { params, results }
    }
}

/// The routines that have been asked for. They are numbered after the program's own functions.
pub struct Routines {
    first: usize,
    pub wanted: Vec<Routine>,
}

impl Routines {
    pub fn after(functions: usize) -> Routines {
        Routines { first: functions, wanted: Vec::new() }
    }

    pub fn call(&mut self, code: &mut Builder<'_>, routine: Routine, operands: &[&[Src]]) -> Bytes {
        let index = self.wanted.iter().position(|&known| known == routine).unwrap_or(self.wanted.len());
        self.wanted.extend((index == self.wanted.len()).then_some(routine));
        let Shape { params, results } = routine.shape();
        let arguments: Bytes =
            operands.iter().zip(params).flat_map(|(bytes, size)| resized(bytes, size.into())).collect();
        code.call(Callee::Direct(FuncId::new(self.first + index)), &arguments, &results)
    }

    pub fn build(&mut self, routine: Routine, target: &Target) -> mir::Function {
        let mut code = Builder::new(target);
        code.function.shape = routine.shape();
        let params: Vec<Vars> = routine.shape().params.into_iter().map(|size| code.fresh(size.into())).collect();
        code.put(Op::Enter, &params.concat(), &[]);
        let operand = |index: usize| sources(&params[index]);
        let results = match routine {
            Routine::Trap => {
                code.end(Op::Stop, &[Src::constant(TRAP)], &[]);
                return code.finish();
            }
            Routine::Multiply { product, .. } if target.has_mul => {
                code.long_multiply(&operand(0), &operand(1), product.into())
            }
            Routine::Multiply { product, .. } => {
                multiply_by_bits(&mut code, &resized(&operand(0), product.into()), &operand(1))
            }
            Routine::Divide { .. } => divide(&mut code, &operand(0), &operand(1)),
            Routine::DivideSigned(_) => self.divide_signed(&mut code, &operand(0), &operand(1)),
        };
        code.end(Op::Return, &results, &[]);
        code.finish()
    }

    fn divide_signed(&mut self, code: &mut Builder<'_>, a: &[Src], b: &[Src]) -> Bytes {
        let (size, top) = (a.len() as u8, a.len() - 1);
        let negated_if = |code: &mut Builder<'_>, sign: Src, value: &[Src]| {
            let vars = code.variable(value);
            code.when(Outcome::Bit(sign, 7, true), |code| {
                // Complementing works in place, where subtracting from 0 would need as many registers again.
                let inverted: Bytes = vars.iter().map(|&var| code.unary(Unary::Com, Src::Var(var))).collect();
                let negated = code.add(&inverted, &constant(1, vars.len()));
                code.assign(&vars, &negated);
            });
            sources(&vars)
        };
        let (remainder_sign, quotient_sign) =
            (sources(&code.variable(&a[top..]))[0], code.alu(Alu::Eor, a[top], b[top]));
        let (a, b) = (negated_if(code, a[top], a), negated_if(code, b[top], b));
        let both = self.call(code, Routine::Divide { dividend: size, divisor: size }, &[&a, &b]);
        let mut results = negated_if(code, quotient_sign, &both[..=top]);
        results.extend(negated_if(code, remainder_sign, &both[top + 1..]));
        results
    }
}

fn multiply_by_bits(code: &mut Builder<'_>, a: &[Src], b: &[Src]) -> Bytes {
    let (sum, addend, bits) = (code.variable(&constant(0, a.len())), code.variable(a), code.variable(b));
    let (top, done) = (code.block_at(1), code.block());
    code.enter(top);
    let halved = code.step(Step::Right, &sources(&bits));
    code.assign(&bits, &halved);
    code.when(Outcome::Flag(Flag::Carry, true), |code| {
        let added = code.add(&sources(&sum), &sources(&addend));
        code.assign(&sum, &added);
    });
    let doubled = code.step(Step::Left, &sources(&addend));
    code.assign(&addend, &doubled);
    let is_finished = code.compare(Cond::Eq, &sources(&bits), &constant(0, b.len()));
    code.branch(is_finished, done, top);
    code.current = done;
    sources(&sum)
}

/// Long division. The quotient's bits enter the dividend from below as its own leave for the remainder.
fn divide(code: &mut Builder<'_>, dividend: &[Src], divisor: &[Src]) -> Bytes {
    let size = dividend.len();
    let (quotient, bits) = (code.variable(dividend), code.variable(&constant(8 * size as u64, 1)));
    if size > 2 {
        skip_leading_zeros(code, &quotient, &bits);
    }
    let remainder = code.variable(&constant(0, divisor.len()));
    let both = [&quotient[..], &remainder[..]].concat();
    code.repeat(Src::Var(bits[0]), |code, _| {
        let shifted = code.step(Step::Left, &sources(&both));
        code.assign(&both, &shifted);
        let goes = code.compare(Cond::GeU, &sources(&remainder), divisor);
        code.when(goes, |code| {
            let rest = code.subtract(&sources(&remainder), divisor);
            code.assign(&remainder, &rest);
            code.put(Op::Unary(Unary::Inc), &quotient[..1], &sources(&quotient[..1]));
        });
    });
    sources(&both)
}

/// Wide variables mostly hold small numbers, whose empty bytes can go at once. The last always stays.
fn skip_leading_zeros(code: &mut Builder<'_>, dividend: &Vars, bits: &Vars) {
    let (test, more, skip, done) = (code.block(), code.block(), code.block(), code.block());
    code.enter(test);
    let is_empty = code.compare(Cond::Eq, &sources(&dividend[dividend.len() - 1..]), &[Src::ZERO]);
    code.branch(is_empty, more, done);
    code.current = more;
    let is_last = code.compare(Cond::Eq, &sources(bits), &[Src::constant(8)]);
    code.branch(is_last, done, skip);
    code.current = skip;
    let raised: Bytes = [Src::ZERO].into_iter().chain(sources(&dividend[..dividend.len() - 1])).collect();
    code.assign(dividend, &raised);
    code.put(Op::Alu(Alu::Sub), bits, &[Src::Var(bits[0]), Src::constant(8)]);
    code.jump(test);
    code.current = done;
}
