//! Loads whose value is already known, and stores that nothing reads.

use riftvm_bytecode::{Inst, Op, Operand, Type};
use riftvm_ir::Ssa;

use crate::Context;
use crate::effects::{Aliases, Place};

/// How many places are remembered at once. It keeps both passes linear.
const REMEMBERED: usize = 24;

/// What some places hold at one point of a function.
#[derive(Clone, Default)]
pub struct Known(Vec<(Place, Operand, Type)>);

impl Known {
    /// What holds after every one of some blocks. `None` is one that has yet to be visited.
    pub fn meet<'a>(mut sources: impl Iterator<Item = Option<&'a Known>>) -> Known {
        let mut known = sources.next().flatten().cloned().unwrap_or_default();
        for source in sources {
            known.0.retain(|entry| source.is_some_and(|source| source.0.contains(entry)));
        }
        known
    }

    /// A value whose low bytes the load would read. Otherwise its result is noted.
    pub fn load(&mut self, inst: &Inst, aliases: &Aliases<'_>) -> Option<(Operand, Type)> {
        if !aliases.is_ordinary(inst) {
            self.forget(inst, aliases);
            return None;
        }
        let place = Place::of(inst);
        let found = constant(&place, inst.ty, aliases).or_else(|| {
            self.0.iter().filter(|(other, ..)| other.is_beside(&place) && other.end() >= place.end()).find_map(
                |&(other, value, ty)| match (place.offset - other.offset, value) {
                    (0, _) => Some((value, ty)),
                    (skipped @ 1.., Operand::Imm(bits)) => Some((Operand::Imm(bits >> (8 * skipped)), ty.as_int())),
                    _ => None,
                },
            )
        });
        if found.is_none() {
            self.remember(place, inst.result().into(), inst.ty);
        }
        found
    }

    /// Whether a store would write what is there already.
    pub fn is_redundant(&self, store: &Inst, aliases: &Aliases<'_>) -> bool {
        aliases.is_ordinary(store) && self.0.contains(&(Place::of(store), store.args[2], store.ty))
    }

    pub fn store(&mut self, inst: &Inst, aliases: &Aliases<'_>) {
        self.forget(inst, aliases);
        if aliases.is_ordinary(inst) {
            self.remember(Place::of(inst), inst.args[2], inst.ty);
        }
    }

    /// Drops what an instruction may change.
    pub fn forget(&mut self, inst: &Inst, aliases: &Aliases<'_>) {
        if !inst.op.is_terminator() {
            self.0.retain(|(place, ..)| !aliases.may_write(inst, place));
        }
        // Keeping a value across a call costs a saved register, which is no cheaper than the load.
        if inst.op.is_call() {
            self.0.retain(|(_, value, _)| value.reg().is_none());
        }
    }

    fn remember(&mut self, place: Place, value: Operand, ty: Type) {
        if self.0.len() == REMEMBERED {
            self.0.remove(0);
        }
        self.0.push((place, value, ty));
    }
}

/// What a place in an object that is never written holds.
fn constant(place: &Place, ty: Type, aliases: &Aliases<'_>) -> Option<(Operand, Type)> {
    let Operand::Data(id, _) = place.base else { return None };
    let data = &aliases.context.module.data[id];
    let start = usize::try_from(place.offset).ok().filter(|_| place.end() <= data.size.into())?;
    if place.index != Operand::ZERO || place.space != data.space || !aliases.is_constant(id) {
        return None;
    }
    let overlaps =
        |offset: u32, ty: Type| i64::from(offset) < place.end() && i64::from(offset + ty.bytes()) > place.offset;
    if let Some(reloc) = data.relocs.iter().rfind(|reloc| overlaps(reloc.offset, reloc.ty)) {
        return (reloc.offset as usize == start && reloc.ty == ty).then_some((reloc.target, ty));
    }
    let bytes = (start..start + place.size as usize).map(|at| data.bytes.get(at).copied().unwrap_or(0));
    Some((Operand::Imm(bytes.rev().fold(0, |bits, byte| bits << 8 | u64::from(byte))), ty))
}

/// Drops a store that its block overwrites, and one to an object that is never read.
pub fn remove_dead_stores(ssa: &mut Ssa, context: &Context<'_>) {
    let aliases = Aliases::new(ssa, context);
    let mut overwritten: Vec<Place> = Vec::new();
    for block in ssa.code.blocks.keys() {
        overwritten.clear();
        let mut dead = Vec::new();
        for (index, inst) in ssa.code.blocks[block].insts.iter().enumerate().rev() {
            if !aliases.is_ordinary(inst) {
                overwritten.retain(|_| inst.op.is_pure());
                continue;
            }
            let place = Place::of(inst);
            let covers =
                |later: &Place| later.is_beside(&place) && later.offset <= place.offset && later.end() >= place.end();
            if inst.op == Op::Load {
                overwritten.retain(|later| !aliases.may_overlap(later, &place));
            } else if overwritten.iter().any(covers)
                || (aliases.is_never_read(&place) && place.is_in_bounds(ssa, context))
            {
                dead.push(index);
            } else if overwritten.len() < REMEMBERED {
                overwritten.push(place);
            }
        }
        let mut index = 0..;
        ssa.code.blocks[block].insts.retain(|_| {
            let index = index.next();
            dead.pop_if(|dead| Some(*dead) == index).is_none()
        });
    }
}
