//! Improves machine code, once every value has its register.

mod combine;
mod flow;
mod skips;
mod values;

pub use flow::make_tail_calls;
pub use skips::make_skips;

use crate::machine::Code;
use crate::target::Target;

/// The passes that work within blocks, which are enough to tell two allocations apart.
pub fn polish(code: &mut Code, target: &Target) {
    flow::simplify(code);
    values::reuse(code);
    remove_dead_code(code);
    combine::combine(code, target);
}

pub fn finish(code: &mut Code, target: &Target) {
    for _ in 0..2 {
        flow::hoist_common_heads(code);
        flow::hoist_constants(code);
        flow::share_tails(code, target);
        polish(code, target);
    }
}

fn remove_dead_code(code: &mut Code) {
    let live_out = code.live_out();
    for (label, block) in code.blocks.iter_mut() {
        let mut live = live_out[label];
        block.lines.reverse();
        block.lines.retain(|line| {
            let effects = line.inst.effects();
            let is_needed = !line.inst.is_pure() || live.meets(effects.writes);
            if is_needed {
                live = (live - effects.writes) | effects.reads;
            }
            is_needed
        });
        block.lines.reverse();
    }
}
