//! Drops the bytes that selection made and nothing needs, and finds the single-bit uses of ports.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};

use super::{Address, Condition, Function, Inst, Op, Src, Var};
use crate::isa::{Alu, io};
use crate::machine::Label;

impl Function {
    pub fn tidy(&mut self) {
        self.empty_unreached_blocks();
        self.remove_dead_code();
        let mut uses = SecondaryMap::<Var, u32>::new();
        self.insts().flat_map(Inst::used_vars).for_each(|var| uses[var] += 1);
        for block in self.blocks.values_mut() {
            let mut insts = Vec::with_capacity(block.insts.len());
            for inst in block.insts.drain(..) {
                insts.push(inst);
                if let Some((count, op)) = port_bit_use(&insts, &uses) {
                    let loc = insts[insts.len() - 1].loc;
                    insts.truncate(insts.len() - count);
                    insts.push(Inst { op, defs: [][..].into(), uses: [][..].into(), loc });
                }
            }
            block.insts = insts;
        }
    }

    fn empty_unreached_blocks(&mut self) {
        let (mut reached, mut pending) = (EntitySet::new(), vec![Label::ENTRY]);
        while let Some(label) = pending.pop() {
            if reached.insert(label) {
                pending.extend(&self.blocks[label].targets);
            }
        }
        self.blocks
            .iter_mut()
            .filter(|(label, _)| !reached.contains(*label))
            .for_each(|(_, block)| *block = <_>::default());
    }

    /// Mark and sweep, so that cycles of dead variables go too. Each byte of a move counts alone.
    fn remove_dead_code(&mut self) {
        let mut definitions = vec![Vec::new(); self.vars.len()];
        let mut needed_insts = Vec::new();
        for (label, block) in &self.blocks {
            for (index, inst) in block.insts.iter().enumerate() {
                inst.defs.iter().enumerate().for_each(|(at, var)| definitions[var.index()].push((label, index, at)));
                if has_effect(inst) {
                    needed_insts.push((label, index));
                }
            }
        }
        let mut is_kept: Vec<Vec<bool>> = self.blocks.values().map(|block| vec![false; block.insts.len()]).collect();
        let (mut live, mut needed_vars) = (EntitySet::new(), Vec::new());
        while !needed_insts.is_empty() || !needed_vars.is_empty() {
            while let Some((label, index)) = needed_insts.pop() {
                let insts = &self.blocks[label].insts;
                if !std::mem::replace(&mut is_kept[label.index()][index], true) {
                    needed_vars.extend(insts[index].used_vars());
                    if insts[index].reads_flags() {
                        let setter = insts[..index].iter().rposition(|inst| !matches!(inst.op, Op::Move));
                        needed_insts.extend(setter.map(|setter| (label, setter)));
                    }
                }
            }
            while let Some(var) = needed_vars.pop() {
                for &(label, index, at) in if live.insert(var) { &definitions[var.index()][..] } else { &[] } {
                    let inst = &self.blocks[label].insts[index];
                    match inst.op {
                        Op::Move => needed_vars.extend(inst.uses[at].var()),
                        _ => needed_insts.push((label, index)),
                    }
                }
            }
        }
        for (block, is_kept) in self.blocks.values_mut().zip(is_kept) {
            let mut is_kept = is_kept.into_iter();
            block.insts.retain_mut(|inst| {
                let is_kept = is_kept.next() == Some(true);
                if !matches!(inst.op, Op::Move) {
                    return is_kept;
                }
                let copies = inst.defs.iter().copied().zip(inst.uses.iter().copied());
                (inst.defs, inst.uses) = copies.filter(|&(to, from)| live.contains(to) && from != Src::Var(to)).unzip();
                !inst.defs.is_empty()
            });
        }
    }
}

fn has_effect(inst: &Inst) -> bool {
    !matches!(
        inst.op,
        Op::Move
            | Op::Alu(_)
            | Op::Unary(_)
            | Op::Borrow
            | Op::Mul { .. }
            | Op::FrameAddress(_)
            | Op::Load { is_volatile: false, .. }
    )
}

/// If the last instructions read a port only to test or to change one bit: how many they are, and what does the same.
fn port_bit_use(insts: &[Inst], uses: &SecondaryMap<Var, u32>) -> Option<(usize, Op)> {
    let only_feeds = |first: &Inst, second: &Inst| matches!(first.defs[..], [var] if uses[var] == 1 && second.uses.first() == Some(&Src::Var(var)));
    let port = |inst: &Inst| match inst.op {
        Op::Load { address: Address::Absolute(port), .. } | Op::Store { address: Address::Absolute(port), .. } => {
            (io::BIT_PORTS.contains(&port) && inst.defs.len() + inst.uses.len() == 1).then_some(port)
        }
        _ => None,
    };
    match insts {
        [.., load, branch @ Inst { op: Op::Branch(Condition::Bit(bit, value)), .. }] if only_feeds(load, branch) => {
            Some((2, Op::Branch(Condition::Port(port(load)?, *bit, *value))))
        }
        [
            ..,
            load,
            change @ Inst { op: Op::Alu(op @ (Alu::And | Alu::Or)), .. },
            store @ Inst { op: Op::Store { .. }, .. },
        ] if only_feeds(load, change) && only_feeds(change, store) && port(load) == port(store) => {
            let (port, sets, mask) = (port(load)?, *op == Alu::Or, change.uses[1].value()?);
            let bits = if sets { mask } else { !mask };
            bits.is_power_of_two().then(|| (3, Op::SetPortBit(port, bits.trailing_zeros() as u8, sets)))
        }
        _ => None,
    }
}
