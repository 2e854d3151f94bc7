//! A function in SSA form, and the edits that passes have in common.

use cranelift_entity::{EntityRef, SecondaryMap};
use riftvm_bytecode::{Block, BlockData, Function, Inst, Module, Operand, Reg, flow, text};
use smallvec::SmallVec;

/// A register whose value depends on the block that control came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Phi {
    pub result: Reg,
    /// One for each predecessor, in no order.
    pub inputs: SmallVec<[(Block, Operand); 2]>,
}

impl Phi {
    pub fn input(&self, from: Block) -> Operand {
        self.inputs.iter().find(|(block, _)| *block == from).expect("a phi has an input for each predecessor").1
    }
}

#[derive(Clone, Debug, Default)]
pub struct Ssa {
    pub code: Function,
    pub phis: SecondaryMap<Block, Vec<Phi>>,
}

impl Ssa {
    /// `module` supplies only the callees' signatures. Blocks that cannot be reached are dropped.
    pub fn new(module: &Module, function: Function) -> Ssa {
        crate::construct::construct(module, function)
    }

    /// Back to bytecode, with the blocks in this order. A phi shares a register with its inputs where it can.
    pub fn into_function(self, order: &[Block]) -> Function {
        crate::destruct::destruct(self, order)
    }

    /// Restores the form after an edit that left copies, or registers written in several places.
    pub fn repair(&mut self, module: &Module) {
        let Ssa { mut code, phis } = std::mem::take(self);
        for (block, phis) in phis.iter().filter(|(_, phis)| !phis.is_empty()) {
            // Going through a fresh register keeps the phis of a block from seeing each other's results.
            let mut arrivals = Vec::with_capacity(phis.len());
            for phi in phis {
                let ty = code.regs[phi.result];
                let carrier = code.regs.push(ty);
                arrivals.push(Inst::copy(ty, phi.result, carrier.into()));
                for &(from, value) in &phi.inputs {
                    let insts = &mut code.blocks[from].insts;
                    insts.insert(insts.len() - 1, Inst::copy(ty, carrier, value));
                }
            }
            code.blocks[block].insts.splice(..0, arrivals);
        }
        *self = Ssa::new(module, code);
    }

    /// How many instructions there are.
    pub fn size(&self) -> usize {
        self.code.blocks.values().map(|block| block.insts.len()).sum()
    }

    pub fn phi_inputs(&self) -> impl Iterator<Item = Operand> {
        self.phis.values().flatten().flat_map(|phi| &phi.inputs).map(|&(_, value)| value)
    }

    /// Every operand, those of phis included.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.code.insts().flat_map(|inst| inst.args.iter().copied()).chain(self.phi_inputs())
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let of_phis = self.phis.values_mut().flatten().flat_map(|phi| &mut phi.inputs).map(|(_, value)| value);
        self.code.insts_mut().flat_map(|inst| &mut inst.args).chain(of_phis)
    }

    /// The symbols in its operands, and its callees.
    pub fn symbols(&self) -> impl Iterator<Item = Operand> {
        crate::symbols::named_by(&self.code).chain(self.phi_inputs().filter(|value| value.is_symbol()))
    }

    pub fn use_counts(&self) -> SecondaryMap<Reg, u32> {
        let mut counts = SecondaryMap::new();
        counts.resize(self.code.regs.len());
        self.operands().filter_map(Operand::reg).for_each(|reg| counts[reg] += 1);
        counts
    }

    /// The block of each register's definition, and its index there unless it is a phi or a parameter.
    pub fn definitions(&self) -> SecondaryMap<Reg, (Block, Option<u32>)> {
        let mut places = SecondaryMap::with_default((Block::ENTRY, None));
        places.resize(self.code.regs.len());
        for (block, data) in &self.code.blocks {
            self.phis[block].iter().for_each(|phi| places[phi.result] = (block, None));
            for (inst, index) in data.insts.iter().zip(0..) {
                inst.results.iter().for_each(|&reg| places[reg] = (block, Some(index)));
            }
        }
        places
    }

    /// Tells the phis of `block` that what came from `old` now comes from `new`.
    pub fn rename_predecessor(&mut self, block: Block, old: Block, new: Block) {
        let inputs = self.phis[block].iter_mut().flat_map(|phi| &mut phi.inputs);
        inputs.filter(|(from, _)| *from == old).for_each(|(from, _)| *from = new);
    }

    /// Makes every edge from `from` to `old` lead to `new`. The caller sees to the phis.
    pub fn retarget(&mut self, from: Block, old: Block, new: Block) {
        self.code.blocks[from].targets.iter_mut().filter(|target| **target == old).for_each(|target| *target = new);
    }

    /// Puts an empty block on the edge, and gives it.
    pub fn split_edge(&mut self, from: Block, to: Block) -> Block {
        let jump = Inst::jump().at(self.code.blocks[from].terminator().loc);
        let middle = self.code.blocks.push(BlockData { insts: vec![jump], targets: [to][..].into() });
        self.retarget(from, to, middle);
        self.rename_predecessor(to, from, middle);
        middle
    }

    /// Drops the blocks that cannot be reached, and numbers the rest in reverse postorder.
    pub fn drop_unreached(&mut self) {
        self.reorder(&flow::reverse_postorder(&self.code));
    }

    /// Keeps these blocks, numbered in this order. No kept block may lead to a dropped one.
    pub fn reorder(&mut self, order: &[Block]) {
        if order.len() == self.code.blocks.len() && order.is_sorted() {
            return;
        }
        let mut numbers = vec![None; self.code.blocks.len()];
        order.iter().enumerate().for_each(|(number, block)| numbers[block.index()] = Some(Block::new(number)));
        let (mut blocks, mut phis) = (std::mem::take(&mut self.code.blocks), std::mem::take(&mut self.phis));
        self.code.blocks.reserve_exact(order.len());
        for &old in order {
            let mut data = std::mem::take(&mut blocks[old]);
            data.targets.iter_mut().for_each(|target| *target = numbers[target.index()].expect("a target is kept"));
            let new = self.code.blocks.push(data);
            if !phis[old].is_empty() {
                self.phis[new] = std::mem::take(&mut phis[old]);
                for phi in &mut self.phis[new] {
                    phi.inputs.retain(|(from, _)| numbers[from.index()].map(|number| *from = number).is_some());
                }
            }
        }
    }

    /// The text form, with the phis.
    pub fn display(&self, module: &Module) -> String {
        let mut out = String::new();
        for (block, data) in &self.code.blocks {
            out += &format!("{block}:\n");
            for Phi { result, inputs } in &self.phis[block] {
                out += &format!("    {result}:{} = phi {inputs:?}\n", self.code.regs[*result]);
            }
            out.extend(data.insts.iter().map(|inst| format!("    {}\n", text::print_inst(module, &self.code, inst))));
            out += &format!("    -> {:?}\n", data.targets);
        }
        out
    }
}
