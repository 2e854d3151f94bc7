//! Builds bytecode. Variables are plain registers here; the optimiser puts them in SSA form.

mod function;
mod module;

pub use function::FunctionBuilder;
pub use module::ModuleBuilder;
use riftvm_bytecode::{DataId, FuncId, Operand, Reg, Type, eval};

/// A value that never changes once computed. It may be used wherever its computation dominates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub operand: Operand,
    pub ty: Type,
}

/// A variable, which starts as zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    reg: Reg,
    pub ty: Type,
}

impl Value {
    /// A constant with the low bits of `bits`, of an integer or a float type.
    pub fn bits(ty: Type, bits: u64) -> Value {
        Value { operand: Operand::Imm(bits & ty.mask()), ty }
    }

    pub fn int(ty: Type, value: i64) -> Value {
        Value::bits(ty, value as u64)
    }

    pub fn float(ty: Type, value: f64) -> Value {
        Value::bits(ty, eval::from_f64(ty, value))
    }

    /// 0 or 1, as `cmp` gives.
    pub fn bool(value: bool) -> Value {
        Value::bits(Type::I8, value.into())
    }

    /// The address of a data object, as an integer of type `ty`.
    pub fn data(ty: Type, data: DataId) -> Value {
        Value { operand: Operand::Data(data, 0), ty }
    }

    /// A function value, as an integer of type `ty`.
    pub fn function(ty: Type, function: FuncId) -> Value {
        Value { operand: Operand::Func(function), ty }
    }

    pub fn constant(self) -> Option<u64> {
        self.operand.imm()
    }
}
