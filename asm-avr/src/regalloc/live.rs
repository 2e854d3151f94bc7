//! Live ranges. Instruction number `n` reads its operands at point `2n` and writes its results at `2n + 1`.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::machine::Label;
use crate::mir::{Function, Inst, Op, Var};

/// Points, as ranges that are sorted and apart.
pub type Spans = SmallVec<[Range<u32>; 2]>;

pub fn overlap(a: &[Range<u32>], b: &[Range<u32>]) -> bool {
    let (few, many) = if a.len() < b.len() { (a, b) } else { (b, a) };
    few.iter().any(|span| {
        many.get(many.partition_point(|other| other.end <= span.start)).is_some_and(|other| other.start < span.end)
    })
}

pub fn merge(spans: &mut Spans, more: &[Range<u32>]) {
    for span in more {
        let at = spans.partition_point(|other| other.start < span.start);
        match at.checked_sub(1).map(|before| &mut spans[before]).filter(|before| before.end == span.start) {
            Some(before) => before.end = span.end,
            None => spans.insert(at, span.clone()),
        }
    }
}

/// The operands that must not share a register with a result, since they are read after it is first written.
fn late_uses(inst: &Inst) -> impl Iterator<Item = Var> {
    let late = match inst.op {
        Op::Alu(op) if !op.is_commutative() && !op.is_comparison() && inst.uses[0] != inst.uses[1] => &inst.uses[1..],
        Op::Load { .. } if inst.defs.len() > 1 => &inst.uses[..],
        _ => &[],
    };
    late.iter().filter_map(|source| source.var())
}

pub fn ranges(function: &Function) -> SecondaryMap<Var, Spans> {
    let live_out = live_out(function);
    let mut spans = SecondaryMap::<Var, Spans>::new();
    spans.resize(function.vars.len());
    // The walk goes backwards, so each variable's last span is the earliest so far.
    let cover = |spans: &mut Spans, start: u32, end: u32| match spans.last_mut() {
        Some(last) if last.start <= end => last.start = start,
        _ => spans.push(start..end),
    };
    let mut point = 2 * function.insts().count() as u32;
    for (label, block) in function.blocks.iter().rev() {
        let start = point - 2 * block.insts.len() as u32;
        live_out[label].iter().for_each(|&var| cover(&mut spans[var], start, point));
        for inst in block.insts.iter().rev() {
            point -= 2;
            for &var in &inst.defs {
                match spans[var].last_mut() {
                    Some(last) if last.start <= point => last.start = point + 1,
                    _ => spans[var].push(point + 1..point + 2),
                }
            }
            late_uses(inst).for_each(|var| cover(&mut spans[var], start, point + 2));
            inst.used_vars().for_each(|var| cover(&mut spans[var], start, point + 1));
        }
    }
    spans.values_mut().for_each(|spans| spans.reverse());
    spans
}

/// Traces each variable back from its uses to its definitions.
fn live_out(function: &Function) -> SecondaryMap<Label, Vec<Var>> {
    let mut predecessors = SecondaryMap::<Label, SmallVec<[Label; 2]>>::new();
    let mut written_in = vec![SmallVec::<[Label; 2]>::new(); function.vars.len()];
    let mut read_in = written_in.clone();
    for (label, block) in &function.blocks {
        block.targets.iter().for_each(|&target| predecessors[target].push(label));
        for inst in &block.insts {
            for var in inst.used_vars().filter(|var| written_in[var.index()].last() != Some(&label)) {
                read_in[var.index()].push(label);
            }
            inst.defs.iter().for_each(|var| written_in[var.index()].push(label));
        }
    }
    let mut live_out = SecondaryMap::<Label, Vec<Var>>::new();
    let mut entered = vec![None; function.blocks.len()];
    for (var, mut pending) in function.vars.keys().zip(read_in) {
        while let Some(label) = pending.pop() {
            if entered[label.index()].replace(var) == Some(var) {
                continue;
            }
            for &before in &predecessors[label] {
                if live_out[before].last() != Some(&var) {
                    live_out[before].push(var);
                    if written_in[var.index()].binary_search(&before).is_err() {
                        pending.push(before);
                    }
                }
            }
        }
    }
    live_out
}
