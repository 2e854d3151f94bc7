//! Turns branches around single instructions into skips. Nothing can analyse the code after this.

use super::flow;
use crate::isa::{Inst, Test};
use crate::machine::{Code, Exit, Label, Line};

pub fn make_skips(code: &mut Code) {
    let predecessors = code.predecessors();
    for label in code.blocks.keys() {
        let Exit::Branch(test @ (Test::Bit(..) | Test::Port(..)), taken, other) = code.blocks[label].exit else {
            continue;
        };
        let lone = |side: Label| match (&code.blocks[side].lines[..], code.blocks[side].exit) {
            (&[line], Exit::Jump(next)) if predecessors[side].len() == 1 && is_skippable(line.inst) => {
                Some((line, next))
            }
            _ => None,
        };
        let skip = |test: Test| Line { inst: Inst::Skip(test), loc: code.blocks[label].loc };
        // A port may change between two tests.
        let can_retest =
            |first: Line| matches!(test, Test::Bit(..)) && !first.inst.effects().writes.meets(test.reads());
        let (lines, next) = match (lone(taken), lone(other)) {
            (Some((line, next)), _) if next == other => (vec![skip(test.inverted()), line], next),
            (_, Some((line, next))) if next == taken => (vec![skip(test), line], next),
            (Some((first, next)), Some((second, same))) if next == same && can_retest(first) => {
                (vec![skip(test.inverted()), first, skip(test), second], next)
            }
            _ => continue,
        };
        code.blocks[label].lines.extend(lines);
        code.blocks[label].exit = Exit::Jump(next);
    }
    flow::simplify(code);
}

fn is_skippable(inst: Inst) -> bool {
    !matches!(
        inst,
        Inst::Delay(..)
            | Inst::SelfProgram(_)
            | Inst::SwitchStack
            | Inst::Frame(_)
            | Inst::Push(_)
            | Inst::Pop(_)
            | Inst::Word(..)
    )
}
