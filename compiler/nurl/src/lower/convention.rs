//! How NURL functions call each other.
//!
//! The inputs are a closure's environment and the parts of the arguments. The outputs are the
//! parts of the result and the blocks that it owns. A list that is too long goes through memory.

use riftvm_bytecode::{Signature, Type};
use riftvm_front::{FunctionBuilder, Layout, Value};

use super::Parts;
use crate::check::types::Ty;
use crate::typed::{Function, Linkage, Program};

const MOST_INPUTS: usize = 64;
const MOST_OUTPUTS: usize = 8;
const CELL: u32 = 8;

pub struct Convention {
    pub inputs: Vec<Type>,
    outputs: Vec<Type>,
}

impl Convention {
    pub fn of(program: &Program, function: &Function) -> Convention {
        let is_closure = matches!(function.linkage, Linkage::Closure(_));
        Convention::new(program, is_closure, &function.signature.params, function.signature.result)
    }

    pub fn new(program: &Program, is_closure: bool, params: &[Ty], result: Ty) -> Convention {
        let params = params.iter().flat_map(|&param| &program.types.shape(param).parts).copied();
        let result = program.types.shape(result);
        let outputs = result.parts.iter().copied().chain(std::iter::repeat_n(Type::I64, result.blocks));
        Convention {
            inputs: is_closure.then_some(Type::I64).into_iter().chain(params).collect(),
            outputs: outputs.collect(),
        }
    }

    fn spills_inputs(&self) -> bool {
        self.inputs.len() > MOST_INPUTS
    }

    fn spills_outputs(&self) -> bool {
        self.outputs.len() > MOST_OUTPUTS
    }

    pub fn signature(&self) -> Signature {
        let mut params = if self.spills_inputs() { vec![Type::I64] } else { self.inputs.clone() };
        params.extend(self.spills_outputs().then_some(Type::I64));
        Signature::new(params, if self.spills_outputs() { Vec::new() } else { self.outputs.clone() })
    }

    /// `emit` is given the instruction's arguments and the types of its results.
    pub fn call(
        &self,
        code: &mut FunctionBuilder,
        inputs: &[Value],
        emit: impl FnOnce(&mut FunctionBuilder, &[Value], &[Type]) -> Parts,
    ) -> Parts {
        let mut args = if self.spills_inputs() { vec![on_stack(code, inputs)] } else { inputs.to_vec() };
        if !self.spills_outputs() {
            return emit(code, &args, &self.outputs);
        }
        let room = code.slot(cells(self.outputs.len()));
        args.push(room);
        emit(code, &args, &[]);
        reload(code, room, &self.outputs)
    }

    /// The inputs, as the callee has them.
    pub fn receive(&self, code: &mut FunctionBuilder) -> Parts {
        let params = code.params();
        if self.spills_inputs() { reload(code, params[0], &self.inputs) } else { params[..self.inputs.len()].into() }
    }

    pub fn give(&self, code: &mut FunctionBuilder, outputs: &[Value]) {
        match code.params().last().filter(|_| self.spills_outputs()) {
            Some(&room) => {
                spill(code, room, outputs);
                code.ret(&[]);
            }
            None => code.ret(outputs),
        }
    }
}

/// Room for scalars in 8-byte cells. Environments are laid out like this too.
pub fn cells(count: usize) -> Layout {
    Layout { size: count as u32 * CELL, align: CELL }
}

fn on_stack(code: &mut FunctionBuilder, values: &[Value]) -> Value {
    let room = code.slot(cells(values.len()));
    spill(code, room, values);
    room
}

pub fn spill(code: &mut FunctionBuilder, room: Value, values: &[Value]) {
    values.iter().zip((0..).step_by(CELL as usize)).for_each(|(&value, offset)| code.store(room, offset, value));
}

pub fn reload(code: &mut FunctionBuilder, room: Value, types: &[Type]) -> Parts {
    types.iter().zip((0..).step_by(CELL as usize)).map(|(&ty, offset)| code.load(ty, room, offset)).collect()
}
