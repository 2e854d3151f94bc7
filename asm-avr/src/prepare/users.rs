//! Where each value is used, for passes that follow an address through a function.

use riftvm_bytecode::{Block, Inst, Operand};
use riftvm_ir::{Phi, Ssa};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub enum User<'a> {
    Phi(Block, &'a Phi),
    /// With its index in the block.
    Inst(Block, usize, &'a Inst),
}

/// By [`whole`] operand.
pub type Users<'a> = FxHashMap<Operand, Vec<User<'a>>>;

/// Stands for every address in the object.
pub fn whole(operand: Operand) -> Operand {
    match operand {
        Operand::Data(data, _) => Operand::Data(data, 0),
        Operand::Slot(slot, _) => Operand::Slot(slot, 0),
        other => other,
    }
}

pub fn users(ssa: &Ssa) -> Users<'_> {
    let mut users = Users::default();
    for (block, data) in &ssa.code.blocks {
        for phi in &ssa.phis[block] {
            phi.inputs
                .iter()
                .for_each(|&(_, input)| users.entry(whole(input)).or_default().push(User::Phi(block, phi)));
        }
        for (index, inst) in data.insts.iter().enumerate() {
            inst.args.iter().for_each(|&arg| users.entry(whole(arg)).or_default().push(User::Inst(block, index, inst)));
        }
    }
    users
}
