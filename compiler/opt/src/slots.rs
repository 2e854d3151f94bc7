//! Scalar replacement: a slot whose address goes only to accesses at constant offsets becomes registers.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::{Access, Inst, Op, Operand, Reg, SlotId, Space, Type};
use riftvm_ir::Ssa;

use crate::Context;
use crate::effects::Place;

/// A field of a slot: its offset and its type.
type Field = (u32, Type);

/// The fields of each slot that can be replaced, sorted and disjoint.
type Shapes = SecondaryMap<SlotId, Option<Vec<Field>>>;

pub fn promote(ssa: &mut Ssa, context: &Context<'_>) -> bool {
    if ssa.code.slots.is_empty() {
        return false;
    }
    let longest_copy = if context.tuning.for_speed() { 128 } else { 24 };
    let mut shapes = find_shapes(ssa, context, longest_copy);
    let expanded = expand_bulk(ssa, &mut shapes);
    if expanded {
        shapes = find_shapes(ssa, context, 0);
    }
    if shapes.values().all(Option::is_none) {
        return expanded;
    }
    let mut homes = SecondaryMap::<SlotId, Option<Vec<(u32, Reg)>>>::new();
    for (slot, fields) in shapes.iter() {
        homes[slot] =
            fields.as_ref().map(|fields| fields.iter().map(|&(offset, ty)| (offset, ssa.code.regs.push(ty))).collect());
    }
    rewrite(ssa, |ssa, inst, out| {
        let Some((&Operand::Slot(slot, _), _)) = inst.args.first().zip(inst.access()) else { return false };
        let Some(fields) = &homes[slot] else { return false };
        let offset = Place::of(inst).offset as u32;
        let (start, home) = fields[fields.partition_point(|&(start, _)| start <= offset) - 1];
        Emitter { ssa, out }.access(inst, home, 8 * (offset - start));
        true
    });
    ssa.repair(context.module);
    true
}

/// Offers each instruction to `replace`, which says whether it wrote others in its place.
fn rewrite(ssa: &mut Ssa, mut replace: impl FnMut(&mut Ssa, &Inst, &mut Vec<Inst>) -> bool) {
    for block in ssa.code.blocks.keys() {
        let old = std::mem::take(&mut ssa.code.blocks[block].insts);
        let mut out = Vec::with_capacity(old.len());
        for inst in old {
            let start = out.len();
            if replace(ssa, &inst, &mut out) {
                out[start..].iter_mut().for_each(|new| new.loc = inst.loc);
            } else {
                out.push(inst);
            }
        }
        ssa.code.blocks[block].insts = out;
    }
}

/// The operands of a copy or a fill that are addresses, and its length if that is constant.
fn bulk(inst: &Inst) -> Option<(&[Operand], u64)> {
    let addresses = match inst.op {
        Op::MemCopy => 2,
        Op::MemFill if inst.args[1].imm().is_some() => 1,
        _ => return None,
    };
    Some((&inst.args[..addresses], inst.args[2].imm()?))
}

fn find_shapes(ssa: &Ssa, context: &Context<'_>, longest_copy: u64) -> Shapes {
    let mut shapes = Shapes::new();
    ssa.code.slots.keys().for_each(|slot| shapes[slot] = Some(Vec::new()));
    let mut escaped: Vec<Operand> = ssa.phi_inputs().filter(|value| value.is_symbol()).collect();
    for inst in ssa.code.insts() {
        for (index, &arg) in inst.args.iter().enumerate() {
            let Operand::Slot(slot, offset) = arg else { continue };
            let fits = |length: u64| {
                length <= longest_copy && offset >= 0 && offset as u64 + length <= ssa.code.slots[slot].size.into()
            };
            match (inst.access(), bulk(inst)) {
                (Some(access), _) if index == 0 && !access.volatile && access.space == Space::Data => {
                    let place = Place::of(inst);
                    shapes[slot] = shapes[slot]
                        .take()
                        .filter(|_| place.is_in_bounds(ssa, context))
                        .and_then(|fields| with_field(fields, place.offset as u32, inst.ty));
                }
                (_, Some((addresses, length))) if index < addresses.len() && fits(length) => {}
                _ => escaped.push(arg),
            }
        }
    }
    for operand in escaped {
        if let Operand::Slot(slot, _) = operand {
            shapes[slot] = None;
        }
    }
    shapes
}

/// Adds an access. Fields that it overlaps merge with it into one integer, if there is one of that size.
fn with_field(mut fields: Vec<Field>, offset: u32, ty: Type) -> Option<Vec<Field>> {
    let first = fields.partition_point(|&(start, ty)| start + ty.bytes() <= offset);
    let last = fields.partition_point(|&(start, _)| start < offset + ty.bytes());
    let merged = match fields[first..last] {
        [] => (offset, ty),
        [same] if same == (offset, ty) => return Some(fields),
        ref overlapped => {
            let start = offset.min(overlapped[0].0);
            let end = overlapped.iter().map(|(start, ty)| start + ty.bytes()).fold(offset + ty.bytes(), u32::max);
            (start, Type::int_of_bytes(end - start)?)
        }
    };
    fields.splice(first..last, [merged]);
    Some(fields)
}

/// Turns each copy and fill of a replaceable slot into accesses of its fields.
fn expand_bulk(ssa: &mut Ssa, shapes: &mut Shapes) -> bool {
    const SPREAD_ROUNDS: usize = 3;
    let fields_in = |shapes: &Shapes, address: Operand, length: u64| -> Option<Vec<Field>> {
        let Operand::Slot(slot, base) = address else { return None };
        let within = |&(offset, ty): &Field| {
            offset
                .checked_sub(base as u32)
                .filter(|start| u64::from(start + ty.bytes()) <= length)
                .map(|start| (start, ty))
        };
        Some(shapes[slot].as_ref()?.iter().filter_map(within).collect())
    };
    let is_wanted = |shapes: &Shapes, inst: &Inst| {
        bulk(inst).is_some_and(|(addresses, _)| addresses.iter().any(|&at| fields_in(shapes, at, 0).is_some()))
    };
    let wanted: Vec<Inst> = ssa.code.insts().filter(|inst| is_wanted(shapes, inst)).cloned().collect();
    if wanted.is_empty() {
        return false;
    }
    // A temporary that is only copied takes the shape of what it is copied from or to.
    for inst in wanted.iter().cycle().take(SPREAD_ROUNDS * wanted.len()).filter(|inst| inst.op == Op::MemCopy) {
        for (source, target) in [(inst.args[0], inst.args[1]), (inst.args[1], inst.args[0])] {
            let (Some(fields), Operand::Slot(slot, base)) =
                (fields_in(shapes, source, inst.args[2].imm().unwrap_or(0)), target)
            else {
                continue;
            };
            for (offset, ty) in fields {
                shapes[slot] =
                    shapes[slot].take().map(|old| with_field(old.clone(), base as u32 + offset, ty).unwrap_or(old));
            }
        }
    }
    rewrite(ssa, |ssa, inst, out| {
        let Some((addresses, length)) = bulk(inst) else { return false };
        let Some(fields) = addresses.iter().find_map(|&address| fields_in(shapes, address, length)) else {
            return false;
        };
        let pieces = fill_gaps(&fields, length as u32);
        let mut values = Vec::new();
        for &(offset, ty) in &pieces {
            values.push(match inst.args[1] {
                Operand::Imm(byte) if inst.op == Op::MemFill => {
                    Operand::Imm(u64::from_le_bytes([byte as u8; 8]) & ty.mask())
                }
                from => {
                    let value = ssa.code.regs.push(ty);
                    out.push(Inst::load(ty, value, from, Access::at(offset as i32)));
                    value.into()
                }
            });
        }
        out.extend(
            pieces
                .iter()
                .zip(values)
                .map(|(&(offset, ty), value)| Inst::store(ty, inst.args[0], Access::at(offset as i32), value)),
        );
        true
    });
    true
}

/// The fields, and aligned integers for every byte between them.
fn fill_gaps(fields: &[Field], length: u32) -> Vec<Field> {
    let mut pieces = Vec::new();
    let mut fields = fields.iter().peekable();
    let mut at = 0;
    while at < length {
        let room = fields.peek().map_or(length, |(start, _)| *start) - at;
        let filler = [Type::I64, Type::I32, Type::I16]
            .into_iter()
            .find(|ty| ty.bytes() <= room && at.is_multiple_of(ty.bytes()));
        let ty = fields.next_if(|_| room == 0).map_or(filler.unwrap_or(Type::I8), |&(_, ty)| ty);
        pieces.push((at, ty));
        at += ty.bytes();
    }
    pieces
}

struct Emitter<'a> {
    ssa: &'a mut Ssa,
    out: &'a mut Vec<Inst>,
}

impl Emitter<'_> {
    /// Does a load or a store on the register that holds its field, from bit `shift` up.
    fn access(&mut self, inst: &Inst, home: Reg, shift: u32) {
        let (whole, part) = (self.ssa.code.regs[home], inst.ty);
        let count = Operand::Imm(shift.into());
        let (result, value) = match inst.op {
            Op::Load if whole == part => (inst.result(), home.into()),
            Op::Load => {
                let shifted = self.binary(Op::ShrU, whole, home.into(), count);
                let low = self.convert(Op::Trunc, part.as_int(), whole, shifted);
                (inst.result(), self.convert(Op::Bitcast, part, part.as_int(), low))
            }
            _ if whole == part => (home, inst.args[2]),
            _ => {
                let bits = self.convert(Op::Bitcast, part.as_int(), part, inst.args[2]);
                let wide = self.convert(Op::Zext, whole, part.as_int(), bits);
                let placed = self.binary(Op::Shl, whole, wide, count);
                let kept =
                    self.binary(Op::And, whole, home.into(), Operand::Imm(!(part.mask() << shift) & whole.mask()));
                (home, self.binary(Op::Or, whole, kept, placed))
            }
        };
        self.out.push(Inst::copy(self.ssa.code.regs[result], result, value));
    }

    fn binary(&mut self, op: Op, ty: Type, a: Operand, b: Operand) -> Operand {
        let result = self.ssa.code.regs.push(ty);
        self.out.push(Inst::binary(op, ty, result, a, b));
        result.into()
    }

    fn convert(&mut self, op: Op, to: Type, from: Type, value: Operand) -> Operand {
        if to == from {
            return value;
        }
        let result = self.ssa.code.regs.push(to);
        self.out.push(Inst::convert(op, to, from, result, value));
        result.into()
    }
}
