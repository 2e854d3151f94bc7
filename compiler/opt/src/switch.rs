//! Turns a chain of tests of one value against constants into jump tables and a binary search.

use riftvm_bytecode::flow::Cfg;
use riftvm_bytecode::{Block, BlockData, Cond, Detail, Inst, Loc, Op, Operand, Type};
use riftvm_ir::Ssa;
use rustc_hash::FxHashSet;

const SHORTEST_CHAIN: usize = 5;
const SMALLEST_TABLE: usize = 4;
/// Entries that a table may have for each case.
const SPARSENESS: u64 = 8;

/// The value, the constant, and where the block goes if they are equal and if not.
fn test(block: &BlockData) -> Option<(Operand, u64, Block, Block)> {
    let last = block.insts.last()?;
    let equal = usize::from(last.cond().filter(|cond| matches!(cond, Cond::Eq | Cond::Ne))? == Cond::Ne);
    Some((last.args[0], last.args[1].imm()?, *block.targets.get(equal)?, block.targets[1 - equal]))
}

pub fn form_tables(ssa: &mut Ssa) {
    let cfg = Cfg::new(&ssa.code);
    let mut absorbed = FxHashSet::default();
    for &head in &cfg.order {
        let Some((value, ..)) = test(&ssa.code.blocks[head]).filter(|_| !absorbed.contains(&head)) else { continue };
        let mut chain = Vec::new();
        let mut next = head;
        while let Some((_, constant, equal, otherwise)) =
            test(&ssa.code.blocks[next]).filter(|test| test.0 == value && test.2 != test.3)
        {
            let is_link = cfg.predecessors[next].len() == 1
                && ssa.code.blocks[next].insts.len() == 1
                && ssa.phis[next].is_empty();
            if !chain.is_empty() && (next == head || !is_link) {
                break;
            }
            chain.push((next, constant, equal));
            next = otherwise;
        }
        absorbed.extend(chain.iter().map(|&(block, ..)| block));
        if chain.len() < SHORTEST_CHAIN {
            continue;
        }
        // Each outcome gets a block of its own, which stands for its edge in the target's phis.
        let default = ssa.split_edge(chain[chain.len() - 1].0, next);
        let mut cases: Vec<(u64, Block)> =
            chain.iter().map(|&(block, constant, equal)| (constant, ssa.split_edge(block, equal))).collect();
        cases.sort_by_key(|&(constant, _)| constant);
        cases.dedup_by_key(|&mut (constant, _)| constant);
        let last = ssa.code.blocks[head].insts.pop().expect("it ends in a branch");
        Dispatch { ssa, value, ty: last.ty, loc: last.loc, default }.emit(head, &cases);
    }
    ssa.drop_unreached();
    crate::tidy::tidy(ssa);
}

struct Dispatch<'a> {
    ssa: &'a mut Ssa,
    value: Operand,
    ty: Type,
    loc: Loc,
    default: Block,
}

impl Dispatch<'_> {
    /// Ends `block` with code that picks among sorted cases.
    fn emit(&mut self, block: Block, cases: &[(u64, Block)]) {
        let (low, high) = (cases[0].0, cases[cases.len() - 1].0);
        let most_entries = SPARSENESS * cases.len() as u64;
        let (last, targets) = if cases.len() >= SMALLEST_TABLE && high - low < most_entries {
            let first = if high < most_entries { 0 } else { low };
            let mut targets = vec![self.default; (high - first) as usize + 2];
            cases.iter().for_each(|&(constant, target)| targets[(constant - first) as usize] = target);
            let mut index = self.value;
            if first != 0 {
                let shifted = self.ssa.code.regs.push(self.ty);
                let inst =
                    Inst::binary(Op::Add, self.ty, shifted, index, Operand::Imm(first.wrapping_neg() & self.ty.mask()));
                self.ssa.code.blocks[block].insts.push(inst.at(self.loc));
                index = shifted.into();
            }
            (Inst::new(Op::Switch, self.ty, Detail::None, &[], &[index]), targets)
        } else if cases.len() < SMALLEST_TABLE {
            (
                Inst::branch(Cond::Eq, self.ty, self.value, Operand::Imm(low)),
                vec![cases[0].1, self.block_for(&cases[1..])],
            )
        } else {
            // Splitting at the widest gap near the middle tends to leave dense runs whole.
            let middle = (cases.len() / 4).max(1)..=cases.len() * 3 / 4;
            let split = middle.max_by_key(|&at| cases[at].0 - cases[at - 1].0).unwrap_or(1);
            let halves = vec![self.block_for(&cases[..split]), self.block_for(&cases[split..])];
            (Inst::branch(Cond::LtU, self.ty, self.value, Operand::Imm(cases[split].0)), halves)
        };
        let data = &mut self.ssa.code.blocks[block];
        data.insts.push(last.at(self.loc));
        data.targets = targets.into();
    }

    fn block_for(&mut self, cases: &[(u64, Block)]) -> Block {
        if cases.is_empty() {
            return self.default;
        }
        let block = self.ssa.code.blocks.push(BlockData::default());
        self.emit(block, cases);
        block
    }
}
