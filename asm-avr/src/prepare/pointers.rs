//! Where addresses come from, and so which data can stay in flash.
//!
//! A value is a pointer if it is a symbol, or comes from one by additions, joins, calls and returns.
//! Pointers that meet are put in one class, as in Steensgaard's "Points-to Analysis in Almost Linear
//! Time" (1996). The objects of a class can be in flash if nothing is stored through it, none of its
//! pointers goes where it cannot be followed, and no other value joins it.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{Cond, DataFlags, Detail, FuncId, Inst, Op, Operand, Reg, Service, Space, Type};
use riftvm_ir::Ssa;
use riftvm_opt::Program;

use super::rewrite::rewrite;
use super::{bodies, lower};
use crate::calls::Calls;
use crate::layout::is_blank;

/// A register, a function's result, a data object, or one of the three below.
type Node = usize;
/// Every slot.
const STACK: Node = 0;
const NULL: Node = 1;
/// Every other constant, and what comes from where it cannot be followed.
const NUMBER: Node = 2;
const FIRST_DATA: Node = 3;

#[derive(Clone, Copy)]
enum Flow {
    /// The first may have the value of the second.
    Join(Node, Node),
    Sum(Node, Node, Node),
    Difference(Node, Node, Node),
    Compare(Node, Node),
    /// It is written through, or used in a way that is not followed.
    Pin(Node),
}

pub struct Pointers {
    /// The node of each function's first result. Its registers follow its results.
    first: SecondaryMap<FuncId, Option<(Node, Node)>>,
    is_pointer: Vec<bool>,
    leaders: Vec<Node>,
    /// By leader: whether it must be in SRAM, and whether a value that is no pointer joins it.
    is_pinned: Vec<bool>,
    is_mixed: Vec<bool>,
}

/// The address of an access to data space that is a plain number.
pub fn fixed_address(inst: &Inst) -> Option<u16> {
    let access = inst.access().filter(|access| access.space == Space::Data)?;
    Some(inst.args[0].imm()?.wrapping_add(inst.args[1].imm()?).wrapping_add_signed(access.offset.into()) as u16)
}

impl Pointers {
    pub fn new(program: &Program, calls: &Calls) -> Pointers {
        let (module, mut first) = (&program.module, SecondaryMap::new());
        let mut count = FIRST_DATA + module.data.len();
        for (id, ssa) in bodies(program, calls) {
            let registers = count + ssa.code.signature.results.len();
            first[id] = Some((count, registers));
            count = registers + ssa.code.regs.len();
        }
        let (is_pinned, is_mixed) = (vec![false; count], vec![false; count]);
        let mut pointers =
            Pointers { first, is_pointer: Vec::new(), leaders: (0..count).collect(), is_pinned, is_mixed };

        let mut flows = vec![Flow::Pin(STACK)];
        for (id, data) in &module.data {
            let is_better_zeroed = is_blank(data) && !data.flags.contains(DataFlags::CONSTANT);
            flows.extend((data.space != Space::Data || is_better_zeroed).then_some(Flow::Pin(FIRST_DATA + id.index())));
            let targets = data
                .relocs
                .iter()
                .filter_map(|reloc| if let Operand::Data(id, _) = reloc.target { Some(id) } else { None });
            flows.extend(targets.map(|target| Flow::Pin(FIRST_DATA + target.index())));
        }
        bodies(program, calls).for_each(|(id, ssa)| pointers.collect(id, ssa, calls, &mut flows));
        // A difference is a pointer only if what is taken away cannot be one, which takes two rounds to find.
        let symbols: Vec<bool> = (0..count)
            .map(|node| node == STACK || (FIRST_DATA..FIRST_DATA + module.data.len()).contains(&node))
            .collect();
        let may_be_pointer = spread(&flows, symbols.clone(), &vec![false; count]);
        pointers.is_pointer = spread(&flows, symbols, &may_be_pointer);
        pointers.classify(&flows, module.chip.is_some());
        pointers
    }

    fn node(&self, id: FuncId, operand: Operand) -> Node {
        match (operand, self.first[id]) {
            (Operand::Reg(reg), Some((_, registers))) => registers + reg.index(),
            (Operand::Data(data, _), Some(_)) => FIRST_DATA + data.index(),
            (Operand::Slot(..), _) => STACK,
            (Operand::ZERO, _) => NULL,
            _ => NUMBER,
        }
    }

    fn collect(&self, id: FuncId, ssa: &Ssa, calls: &Calls, flows: &mut Vec<Flow>) {
        let node = |operand: Operand| self.node(id, operand);
        let result_of =
            |function: FuncId, index: usize| self.first[function].map_or(NUMBER, |(results, _)| results + index);
        if calls.is_value(id) {
            flows.extend(ssa.code.params().map(|param| Flow::Join(node(param.into()), NUMBER)));
            flows.extend((0..ssa.code.signature.results.len()).map(|index| Flow::Pin(result_of(id, index))));
        }
        for phi in ssa.phis.values().flatten() {
            flows.extend(phi.inputs.iter().map(|&(_, input)| Flow::Join(node(phi.result.into()), node(input))));
        }
        for inst in ssa.code.insts() {
            let (arg, result) = (|index: usize| node(inst.args[index]), || node(inst.result().into()));
            let all = inst.args.iter().copied().map(node);
            let pin_all_but =
                |read: usize| all.clone().enumerate().filter(move |&(at, _)| at != read).map(|(_, it)| Flow::Pin(it));
            match (inst.op, inst.detail) {
                (Op::Add, _) if inst.ty != Type::I8 => flows.push(Flow::Sum(result(), arg(0), arg(1))),
                (Op::Sub, _) if inst.ty != Type::I8 => flows.push(Flow::Difference(result(), arg(0), arg(1))),
                (Op::Zext | Op::Trunc, _) if inst.ty != Type::I8 => flows.push(Flow::Join(result(), arg(0))),
                (Op::Cmp | Op::Br | Op::Select, _) => {
                    flows.push(Flow::Compare(arg(0), arg(1)));
                    flows.extend(all.skip(2).map(|value| Flow::Join(result(), value)));
                }
                (Op::Load, Detail::Access(access)) if !access.volatile && access.space == Space::Data => {
                    flows.push(Flow::Sum(NUMBER, arg(0), arg(1)));
                }
                (Op::MemCopy, _) => flows.extend(pin_all_but(1)),
                (Op::Ret, _) => {
                    flows.extend(all.enumerate().map(|(index, value)| Flow::Join(result_of(id, index), value)))
                }
                (Op::Call, Detail::Callee(callee)) => {
                    flows.extend(
                        all.enumerate()
                            .map(|(index, value)| Flow::Join(self.node(callee, Reg::new(index).into()), value)),
                    );
                    let results = inst.results.iter().enumerate();
                    flows.extend(results.map(|(index, &reg)| Flow::Join(node(reg.into()), result_of(callee, index))));
                }
                _ => match lower::as_service(inst) {
                    Some((Service::Write | Service::Hold, _)) => {
                        let address = if inst.service() == Some(Service::Syscall) { 2 } else { inst.args.len() - 2 };
                        flows.extend(pin_all_but(address));
                    }
                    _ => flows.extend(all.map(Flow::Pin)),
                },
            }
        }
    }

    fn leader(&self, mut node: Node) -> Node {
        while self.leaders[node] != node {
            node = self.leaders[node];
        }
        node
    }

    fn unite(&mut self, a: Node, b: Node) {
        let (first, second) = (self.leader(a), self.leader(b));
        [a, b, first, second].into_iter().for_each(|node| self.leaders[node] = first.min(second));
    }

    /// On a chip 0 is an address like any other.
    fn classify(&mut self, flows: &[Flow], is_null_an_address: bool) {
        let (mut pinned, mut mixed) = (Vec::new(), Vec::new());
        for &flow in flows {
            let is = |node: Node| self.is_pointer[node];
            match flow {
                Flow::Join(to, from) if is(from) => self.unite(to, from),
                Flow::Join(to, from) if from != NULL || is_null_an_address => mixed.push(to),
                Flow::Sum(to, a, b) if is(a) && is(b) => mixed.extend([to, a, b]),
                Flow::Sum(to, a, b) if is(to) => self.unite(to, if is(a) { a } else { b }),
                Flow::Difference(to, a, _) if is(to) => self.unite(to, a),
                Flow::Difference(_, a, b) | Flow::Compare(a, b) if is(a) && is(b) => self.unite(a, b),
                Flow::Compare(a, b) if a == NULL || b == NULL => {}
                Flow::Difference(_, a, b) | Flow::Compare(a, b) => pinned.extend([a, b]),
                Flow::Pin(node) => pinned.push(node),
                Flow::Join(..) | Flow::Sum(..) => {}
            }
        }
        for node in 0..self.leaders.len() {
            self.leaders[node] = self.leader(node);
        }
        pinned.into_iter().chain(mixed.iter().copied()).for_each(|node| self.is_pinned[self.leaders[node]] = true);
        mixed.into_iter().for_each(|node| self.is_mixed[self.leaders[node]] = true);
    }

    fn can_be_in_flash(&self, node: Node) -> bool {
        self.is_pointer[node] && !self.is_pinned[self.leaders[node]]
    }

    pub fn is_in_flash(&self, id: FuncId, address: Operand) -> bool {
        self.can_be_in_flash(self.node(id, address))
    }

    /// Copies and writes are left to lowering, which asks [`Pointers::is_in_flash`].
    pub fn move_to_flash(&self, program: &mut Program, calls: &Calls) {
        let objects = program.module.data.iter_mut();
        objects
            .filter(|(id, _)| self.can_be_in_flash(FIRST_DATA + id.index()))
            .for_each(|(_, data)| data.space = Space::Flash);
        for id in calls.top_down() {
            for inst in program.bodies[id].iter_mut().flat_map(|ssa| ssa.code.insts_mut()) {
                if let Detail::Access(access) = &mut inst.detail
                    && inst.args[..2].iter().any(|&part| self.is_in_flash(id, part))
                {
                    access.space = Space::Flash;
                }
            }
        }
    }

    /// Whether the value can only be an address in, or next to, some object.
    fn is_owned(&self, id: FuncId, value: Operand) -> bool {
        let node = self.node(id, value);
        self.is_pointer[node] && !self.is_mixed[self.leaders[node]]
    }

    /// Two pointers are equal if their 16 bits are, whatever type holds them.
    pub fn shorten_comparisons(&self, program: &mut Program, calls: &Calls) {
        for id in calls.top_down() {
            let Some(ssa) = &mut program.bodies[id] else { continue };
            rewrite(ssa, |code, _, inst| {
                let is_long = matches!(inst.cond(), Some(Cond::Eq | Cond::Ne)) && inst.ty.bytes() > 2;
                let is_shortened = is_long && inst.args[..2].iter().all(|&side| self.is_owned(id, side));
                if is_shortened {
                    let mut short = Inst { ty: Type::I16, ..inst.clone() };
                    short.args[..2].iter_mut().for_each(|side| *side = code.fit(*side, Type::I16));
                    code.put(short);
                }
                is_shortened
            });
        }
    }

    /// Whether something is read from SRAM at a fixed address, or through what may not be a pointer to an object.
    pub fn reads_unowned(&self, program: &Program, calls: &Calls, chip: &Chip) -> bool {
        let reads_unowned = |id: FuncId, inst: &Inst| match (inst.op, fixed_address(inst)) {
            (Op::Load, Some(address)) => u32::from(address) + inst.ty.bytes() > chip.sram_start.into(),
            (Op::Load, None) => {
                inst.access().is_some_and(|access| access.space == Space::Data)
                    && !inst.args.iter().any(|&part| self.is_owned(id, part))
            }
            (Op::MemCopy, _) => !self.is_owned(id, inst.args[1]),
            _ => false,
        };
        bodies(program, calls).any(|(id, ssa)| ssa.code.insts().any(|inst| reads_unowned(id, inst)))
    }
}

/// Everything that gets its value from one of the pointers.
fn spread(flows: &[Flow], mut is_pointer: Vec<bool>, may_be_pointer: &[bool]) -> Vec<bool> {
    let mut followers = vec![Vec::new(); is_pointer.len()];
    for &flow in flows {
        match flow {
            Flow::Join(to, from) => followers[from].push(to),
            Flow::Sum(to, a, b) if to != NUMBER => [a, b].into_iter().for_each(|from| followers[from].push(to)),
            Flow::Difference(to, from, taken) if !may_be_pointer[taken] => followers[from].push(to),
            _ => {}
        }
    }
    let mut pending: Vec<Node> = (0..is_pointer.len()).filter(|&node| is_pointer[node]).collect();
    while let Some(node) = pending.pop() {
        pending.extend(followers[node].iter().filter(|&&follower| !std::mem::replace(&mut is_pointer[follower], true)));
    }
    is_pointer
}
