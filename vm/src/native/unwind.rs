//! Walks the native stack after a trap. There are no frame pointers: compiled code has a table of
//! its depths, and an interpreted call leaves its instruction's address above the return address.

use riftvm_bytecode::{FuncId, Loc};

use super::context::Bounds;
use super::threaded::{self, stubs};
use super::tiers::{Tiers, Versions};

/// A place in a guest's execution.
#[derive(Clone, Copy)]
pub enum Origin {
    Compiled {
        pc: usize,
        sp: usize,
    },
    Interpreted {
        ip: usize,
        sp: usize,
        was_writing: bool,
    },
    /// `sp` points at a return address.
    Call {
        sp: usize,
    },
    Unknown,
}

/// The calls under way, innermost first.
///
/// # Safety
/// The space that `bounds` describes must outlive the iterator.
pub unsafe fn calls(tiers: &Tiers, bounds: Bounds, mut origin: Origin) -> impl Iterator<Item = (FuncId, Loc)> {
    let sorted = |start: fn(&Versions) -> Option<usize>| {
        let mut all: Vec<_> =
            tiers.versions().filter_map(|(id, versions)| Some((start(versions)?, id, versions))).collect();
        all.sort_unstable_by_key(|&(start, ..)| start);
        move |address: usize| Some(all[all.partition_point(|&(start, ..)| start <= address).checked_sub(1)?])
    };
    let compiled_at = sorted(|versions| Some(versions.compiled.get()?.start));
    let interpreted_at = sorted(|versions| Some(versions.threaded.get()?.start()));
    // SAFETY: the caller keeps the space alive.
    let word = move |address: usize| unsafe { bounds.stack_word(address) };
    std::iter::from_fn(move || {
        loop {
            match origin {
                Origin::Unknown => return None,
                Origin::Compiled { pc, sp } => {
                    let (start, id, versions) = compiled_at(pc)?;
                    let code = versions.compiled.get().filter(|code| pc < start + code.length)?;
                    let site = code.sites
                        [code.sites.partition_point(|site| site.offset as usize <= pc - start).checked_sub(1)?];
                    origin = Origin::Call { sp: sp + site.depth as usize };
                    return Some((id, site.loc));
                }
                Origin::Interpreted { ip, sp, was_writing } => {
                    let (_, id, versions) = interpreted_at(ip)?;
                    let code = versions.threaded.get()?;
                    origin = Origin::Call { sp: sp + code.frame_bytes as usize };
                    return Some((id, code.loc(ip, was_writing)?));
                }
                Origin::Call { sp } => {
                    origin = match threaded::offset(word(sp)?) {
                        Some(stubs::RETURNED_TO_HOST) => Origin::Unknown,
                        // The interpreter's frame is still there, but compiled code has taken over the call.
                        Some(stubs::RETURNED_FROM_LOOP) => Origin::Call { sp: (sp + 16).checked_add(word(sp + 8)?)? },
                        Some(_) => Origin::Interpreted { ip: word(sp + 8)?, sp: sp + 16, was_writing: false },
                        None => Origin::Compiled { pc: word(sp)?.checked_sub(1)?, sp: sp + 8 },
                    };
                }
            }
        }
    })
}
