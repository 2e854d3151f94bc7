//! Leaves SSA form. A phi and its inputs share a register wherever their live ranges do not
//! overlap, most often run edges first, and the rest become copies on their edges.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use riftvm_bytecode::flow::{Cfg, Loops};
use riftvm_bytecode::liveness::{LiveRanges, Spans, covers, overlap};
use riftvm_bytecode::{Block, Detail, Function, Inst, Op, Operand, Reg, Results, moves};

use crate::Ssa;

pub fn destruct(mut ssa: Ssa, order: &[Block]) -> Function {
    ssa.reorder(order);
    let first_split = ssa.code.blocks.next_key();
    let edges = isolate_edges(&mut ssa);
    let cfg = Cfg::new(&ssa.code);
    let mut webs = Webs::new(&mut ssa, &cfg);
    let loops = Loops::new(&cfg);
    webs.coalesce(&ssa, &loops);

    let Ssa { mut code, phis } = ssa;
    for inst in code.insts_mut() {
        inst.results.iter_mut().for_each(|reg| *reg = webs.leader(*reg));
        inst.args.iter_mut().for_each(|arg| *arg = webs.operand(*arg));
    }
    // A block on an edge stays only if it has copies that can go nowhere else.
    let mut placed = SecondaryMap::<Block, Vec<Block>>::new();
    for (source, from, to) in edges {
        let pairs =
            phis[to].iter().map(|phi| (webs.leader(phi.result).into(), webs.operand(phi.input(from)))).collect();
        let copies = copies(&mut code, pairs);
        let is_cheap = to <= source || (copies.len() <= 2 && loops.innermost(source) == loops.innermost(from));
        let host = if from >= first_split
            && (copies.is_empty() || (is_cheap && webs.may_precede_branch(&code, source, from, &copies)))
        {
            code.blocks[source].targets.iter_mut().filter(|target| **target == from).for_each(|target| *target = to);
            source
        } else {
            if from >= first_split {
                placed[source].push(from);
            }
            from
        };
        let insts = &mut code.blocks[host].insts;
        let (last, loc) = (insts.len() - 1, insts[insts.len() - 1].loc);
        insts.splice(last..last, copies.into_iter().map(|copy| copy.at(loc)));
    }

    let originals = code.blocks.keys().take(first_split.index());
    let order: Vec<Block> =
        originals.flat_map(|block| [block].into_iter().chain(placed[block].iter().copied())).collect();
    let mut flat = Ssa { code, phis: SecondaryMap::new() };
    flat.reorder(&order);
    number_registers(flat.code)
}

/// Makes each edge into a block with phis start at a `jump`, and gives (original source, source, target) for each.
fn isolate_edges(ssa: &mut Ssa) -> Vec<(Block, Block, Block)> {
    let mut edges = Vec::new();
    for to in ssa.code.blocks.keys() {
        let sources: Vec<Block> =
            ssa.phis[to].first().into_iter().flat_map(|phi| &phi.inputs).map(|&(from, _)| from).collect();
        for source in sources {
            let is_jump = ssa.code.blocks[source].terminator().op == Op::Jump;
            edges.push((source, if is_jump { source } else { ssa.split_edge(source, to) }, to));
        }
    }
    edges
}

fn copies(code: &mut Function, pairs: Vec<(Operand, Operand)>) -> Vec<Inst> {
    let reg = |operand: Operand| operand.reg().expect("only registers are written");
    let regs = &mut code.regs;
    let ordered = moves::sequence(pairs, |blocked| regs.push(regs[reg(blocked)]).into());
    ordered.into_iter().map(|(to, from)| Inst::copy(regs[reg(to)], reg(to), from)).collect()
}

/// Sets of registers that have become one.
struct Webs {
    leaders: Vec<Reg>,
    /// A leader's spans are those of its whole set.
    ranges: LiveRanges,
    /// Blocks whose branch already has an edge's copies before it.
    has_early_copies: Vec<bool>,
}

impl Webs {
    fn new(ssa: &mut Ssa, cfg: &Cfg) -> Webs {
        // For liveness, phis are one instruction that writes them all, and a jump reads their inputs.
        let joins: Vec<Block> = ssa.code.blocks.keys().filter(|&block| !ssa.phis[block].is_empty()).collect();
        for &block in &joins {
            let results: Results = ssa.phis[block].iter().map(|phi| phi.result).collect();
            ssa.code.blocks[block].insts.insert(0, Inst::untyped(Op::Call, Detail::None, &results, &[]));
            for &(from, value) in ssa.phis[block].iter().flat_map(|phi| &phi.inputs) {
                ssa.code.blocks[from].insts.last_mut().expect("it ends in a jump").args.push(value);
            }
        }
        let mut is_joined = vec![false; ssa.code.regs.len()];
        for phi in ssa.phis.values().flatten() {
            phi.inputs
                .iter()
                .filter_map(|(_, input)| input.reg())
                .chain([phi.result])
                .for_each(|reg| is_joined[reg.index()] = true);
        }
        let order: Vec<Block> = ssa.code.blocks.keys().collect();
        let mut ranges = LiveRanges::new(&ssa.code, &cfg.predecessors, &order, |reg| is_joined[reg.index()]);
        // Even an unused parameter is written on entry.
        for param in ssa.code.params() {
            if ranges.spans[param].is_empty() {
                ranges.spans[param].push((0, 1));
            }
        }
        for &block in &joins {
            ssa.code.blocks[block].insts.remove(0);
            for &from in &cfg.predecessors[block] {
                ssa.code.blocks[from].insts.last_mut().expect("it ends in a jump").args.clear();
            }
        }
        Webs { leaders: ssa.code.regs.keys().collect(), ranges, has_early_copies: vec![false; ssa.code.blocks.len()] }
    }

    fn leader(&mut self, mut reg: Reg) -> Reg {
        while let Some(&above) = self.leaders.get(reg.index()).filter(|&&above| above != reg) {
            self.leaders[reg.index()] = self.leaders[above.index()];
            reg = above;
        }
        reg
    }

    fn operand(&mut self, operand: Operand) -> Operand {
        operand.reg().map_or(operand, |reg| self.leader(reg).into())
    }

    fn coalesce(&mut self, ssa: &Ssa, loops: &Loops) {
        let mut pairs = Vec::new();
        for (block, phis) in ssa.phis.iter() {
            for phi in phis {
                let inputs = phi.inputs.iter().filter_map(|&(from, value)| Some((from, value.reg()?)));
                pairs.extend(
                    inputs.map(|(from, input)| ((loops.depth(from), loops.is_header(block)), phi.result, input)),
                );
            }
        }
        pairs.sort_by_key(|&(heat, ..)| std::cmp::Reverse(heat));
        for (_, result, input) in pairs {
            let (a, b) = (self.leader(result), self.leader(input));
            let (kept, merged) = (a.min(b), a.max(b));
            let spans = &mut self.ranges.spans;
            if merged.index() >= ssa.code.signature.params.len()
                && kept != merged
                && !overlap(&spans[kept], &spans[merged])
            {
                let (mut many, mut few): (Spans, Spans) =
                    (std::mem::take(&mut spans[kept]), std::mem::take(&mut spans[merged]));
                if many.len() < few.len() {
                    std::mem::swap(&mut many, &mut few);
                }
                few.into_iter().for_each(|span| many.insert(many.partition_point(|other| *other < span), span));
                spans[kept] = many;
                self.leaders[merged.index()] = kept;
            }
        }
    }

    /// Whether the copies for the edge through `middle` can run before the branch that ends `source`.
    /// That saves a jump.
    fn may_precede_branch(&mut self, code: &Function, source: Block, middle: Block, copies: &[Inst]) -> bool {
        let data = &code.blocks[source];
        let others = || data.targets.iter().filter(|&&target| target != middle);
        // A block on another edge may be gone, and its target's phis then written by nobody.
        let is_needed = |reg: Reg| {
            let spans = &self.ranges.spans[reg];
            data.terminator().uses().any(|read| read == reg)
                || others()
                    .map(|&target| self.ranges.blocks[target].0)
                    .any(|start| covers(spans, start) || covers(spans, start + 1))
        };
        let is_safe = data.targets.len() == 2 && !copies.iter().any(|copy| is_needed(copy.result()));
        is_safe && !std::mem::replace(&mut self.has_early_copies[source.index()], true)
    }
}

/// Drops unused registers, and numbers the rest in the order in which they are first written.
fn number_registers(mut code: Function) -> Function {
    let old = std::mem::take(&mut code.regs);
    let mut regs = PrimaryMap::new();
    let mut numbers = vec![None; old.len()];
    let mut number = |reg: Reg| *numbers[reg.index()].get_or_insert_with(|| regs.push(old[reg]));
    code.params().for_each(|param| _ = number(param));
    code.insts_mut().flat_map(|inst| &mut inst.results).for_each(|reg| *reg = number(*reg));
    for arg in code.insts_mut().flat_map(|inst| &mut inst.args) {
        *arg = arg.reg().map_or(*arg, |reg| number(reg).into());
    }
    Function { regs, ..code }
}
