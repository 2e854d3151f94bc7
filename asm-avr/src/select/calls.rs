//! Calls and returns. Only a value's own bytes are passed; those that do not fit in registers go
//! through the caller's frame, whose address is then one more argument.

use riftvm_bytecode::{Detail, FuncId, Inst, Signature, Type};
use smallvec::smallvec;

use super::builder::constant;
use super::{Selector, late, own_bytes, own_span};
use crate::facts::{Part, Parts};
use crate::isa::{Late, MAX_DISPLACEMENT};
use crate::machine::{Convention, Label, Shape};
use crate::mir::{Address, Bytes, Callee, Op, Src, Var, sources};

/// The one block that returns, and the variables that hold the results there.
pub struct Exit {
    label: Label,
    results: Vec<Var>,
}

/// How the bytes of a function's arguments and results travel.
struct Passing {
    params: Vec<Parts>,
    results: Vec<Parts>,
    shape: Shape,
    /// How many bytes of arguments, and of results, are in memory.
    overflow: [usize; 2],
}

impl Passing {
    fn new(params: Vec<Parts>, results: Vec<Parts>) -> Passing {
        let sizes = |values: &[Parts]| -> Vec<u8> {
            values.iter().map(|parts| parts.iter().filter(|&&part| part == Part::Own).count() as u8).collect()
        };
        let total = |sizes: &[u8]| sizes.iter().map(|&size| usize::from(size)).sum::<usize>();
        let within = |sizes: &[u8], mut room: usize| -> Vec<u8> {
            let fit = |&size: &u8| {
                let taken = room.min(size.into());
                room -= taken;
                taken as u8
            };
            sizes.iter().map(fit).collect()
        };
        let (all_params, all_results) = (sizes(&params), sizes(&results));
        let overflows = total(&all_params).max(total(&all_results)) > Convention::CAPACITY;
        let mut shape = Shape {
            params: within(&all_params, Convention::CAPACITY - if overflows { 2 } else { 0 }),
            results: within(&all_results, Convention::CAPACITY),
        };
        let overflow = [total(&all_params) - total(&shape.params), total(&all_results) - total(&shape.results)];
        shape.params.extend(overflows.then_some(2));
        Passing { params, results, shape, overflow }
    }

    fn whole(signature: &Signature) -> Passing {
        let parts = |types: &[Type]| types.iter().map(|ty| smallvec![Part::Own; ty.bytes() as usize]).collect();
        Passing::new(parts(&signature.params), parts(&signature.results))
    }

    fn overflows(&self) -> bool {
        self.overflow != [0, 0]
    }
}

/// Puts the passed bytes of a value back among the others.
fn spread(parts: &[Part], passed: &mut impl Iterator<Item = Src>) -> Bytes {
    let byte = |&part: &Part| match part {
        Part::Own => passed.next().expect("every own byte is passed"),
        Part::Known(value) => Src::constant(value),
        Part::Sign(_) => Src::ZERO,
    };
    parts.iter().map(byte).collect()
}

impl Selector<'_> {
    fn passing(&self, id: FuncId) -> Passing {
        let count = self.whole.program.module.functions[id].signature.params.len();
        Passing::new(self.whole.demand.params(id, count), self.whole.demand.results(id))
    }

    /// The own bytes of these operands, one after the other.
    fn gather(&mut self, operands: &[riftvm_bytecode::Operand], types: &[Type], layouts: &[Parts]) -> Bytes {
        let mut bytes = Bytes::new();
        for ((&operand, &ty), parts) in operands.iter().zip(types).zip(layouts) {
            bytes.extend(own_bytes(parts, &self.read(operand, ty, own_span(parts).end)));
        }
        bytes
    }

    /// The address of a byte of the overflow area that the caller made.
    fn in_overflow(&mut self, offset: usize) -> (Address, Bytes) {
        let near = offset % usize::from(MAX_DISPLACEMENT);
        (Address::Pointer(near as u8), self.code.add(&self.overflow, &constant((offset - near) as u64, 2)))
    }

    fn load_byte(&mut self, (address, pointer): (Address, Bytes)) -> Src {
        let byte = self.code.fresh(1);
        self.code.put(Op::Load { address, is_volatile: false }, &byte, &pointer);
        Src::Var(byte[0])
    }

    fn store_byte(&mut self, (address, mut operands): (Address, Bytes), byte: Src) {
        operands.push(byte);
        self.code.put(Op::Store { address, is_volatile: false }, &[], &operands);
    }

    pub(super) fn enter(&mut self) {
        let passing = self.passing(self.id);
        let vars: Vec<Var> = passing.shape.params.iter().flat_map(|&size| self.code.fresh(size.into())).collect();
        self.code.put(Op::Enter, &vars, &[]);
        let mut bytes = sources(&vars);
        if passing.overflows() {
            self.overflow = bytes.drain(vars.len() - 2..).collect();
        }
        for offset in 0..passing.overflow[0] {
            let address = self.in_overflow(offset);
            bytes.push(self.load_byte(address));
        }
        let mut bytes = bytes.into_iter();
        self.ssa
            .code
            .params()
            .zip(&passing.params)
            .for_each(|(param, parts)| self.define(param, &spread(parts, &mut bytes)));
        self.code.function.shape = passing.shape;
    }

    pub(super) fn ret(&mut self, inst: &Inst) {
        let passing = self.passing(self.id);
        let mut bytes = self.gather(&inst.args, &self.ssa.code.signature.results, &passing.results);
        for (index, byte) in bytes.drain(bytes.len() - passing.overflow[1]..).enumerate() {
            let address = self.in_overflow(passing.overflow[0] + index);
            self.store_byte(address, byte);
        }
        let exit = self.exit.get_or_insert_with(|| Exit {
            label: self.code.block_at(0),
            results: passing.shape.results.iter().flat_map(|&size| self.code.fresh(size.into())).collect(),
        });
        self.code.assign(&exit.results, &bytes);
        self.code.jump(exit.label);
    }

    pub(super) fn leave(&mut self) {
        if let Some(exit) = self.exit.take() {
            self.code.current = exit.label;
            self.code.end(Op::Return, &sources(&exit.results), &[]);
        }
    }

    pub(super) fn call(&mut self, inst: &Inst) {
        let module = &self.whole.program.module;
        let (passing, callee, operands) = match inst.detail {
            Detail::Callee(id) if self.whole.program.bodies[id].is_none() => return self.link_time_constant(id, inst),
            Detail::Callee(id) => (self.passing(id), Callee::Direct(id), &inst.args[..]),
            Detail::Signature(signature) => {
                let passing = Passing::whole(&module.signatures[signature]);
                let callee = Callee::Indirect(signature, passing.shape.clone());
                (passing, callee, &inst.args[1..])
            }
            _ => unreachable!("a call has a callee or a signature"),
        };
        let types = module.call_types(inst).map_or(&[][..], |(params, _)| params);
        let mut arguments = self.gather(operands, types, &passing.params);
        let area = self.reserve((passing.overflow[0] + passing.overflow[1]) as u32);
        let in_area = |offset: usize| (Address::Frame(area + offset as i32), Bytes::new());
        for (offset, byte) in arguments.drain(arguments.len() - passing.overflow[0]..).enumerate() {
            self.store_byte(in_area(offset), byte);
        }
        if passing.overflows() {
            arguments.extend(self.frame_address(area));
        }
        if inst.callee().is_none() {
            arguments.extend(self.read(inst.args[0], Type::I64, 2));
        }
        let mut bytes = self.code.call(callee, &arguments, &passing.shape.results);
        bytes.extend((0..passing.overflow[1]).map(|index| self.load_byte(in_area(passing.overflow[0] + index))));
        let mut bytes = bytes.into_iter();
        inst.results
            .iter()
            .zip(&passing.results)
            .for_each(|(&result, parts)| self.define(result, &spread(parts, &mut bytes)));
        if inst.callee().is_some_and(|id| !self.whole.returning.contains(&id)) {
            self.give_up();
        }
    }

    /// The run-time routines ask about the layout of memory by calling functions that do not exist.
    fn link_time_constant(&mut self, id: FuncId, inst: &Inst) {
        let bytes = match &*self.whole.program.module.functions[id].name {
            "__heap_start" => constant(self.whole.layout.static_end.into(), 2),
            "__fixed_heap_limit" => late(Late::HeapLimit)[..].into(),
            "__stack_margin" => late(Late::StackMargin)[..].into(),
            "__stack_floor" => late(Late::StackFloor)[..].into(),
            name => unreachable!("the import `{name}` is reported before selection"),
        };
        self.define(inst.result(), &bytes);
    }
}
