//! Who can touch what: which objects have their address passed around, what each function may
//! write, and from those, whether two accesses can meet.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use riftvm_bytecode::{DataFlags, DataId, Detail, FuncId, Inst, Op, Operand, Service, SlotId, Space};
use riftvm_ir::Ssa;

use crate::calls::CallGraph;
use crate::{Context, Program};

/// Facts about the whole program. They stay true while functions are inlined and simplified.
#[derive(Default)]
pub struct Effects {
    is_known: bool,
    /// Objects whose address is used otherwise than as the base of an access. The rest are private.
    escaped: EntitySet<DataId>,
    read: EntitySet<DataId>,
    written: EntitySet<DataId>,
    writes: SecondaryMap<FuncId, Writes>,
}

/// What a call may write: a filter with a bit for each private object, and one for all the rest.
/// In a large program objects share bits, which only makes the answer more cautious.
#[derive(Clone, Copy, Default, PartialEq)]
struct Writes([u64; 16]);

impl Writes {
    const ANYTHING: Writes = Writes([u64::MAX; 16]);

    fn bit(private: Option<DataId>) -> (usize, u64) {
        let bit = private.map_or(0, |data| 1 + data.index() % 1023);
        (bit / 64, 1 << (bit % 64))
    }

    fn insert(&mut self, private: Option<DataId>) {
        let (word, bit) = Writes::bit(private);
        self.0[word] |= bit;
    }

    fn contains(&self, private: Option<DataId>) -> bool {
        let (word, bit) = Writes::bit(private);
        self.0[word] & bit != 0
    }

    fn union(self, other: Writes) -> Writes {
        Writes(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

/// The operands that hand an address on, rather than use it.
fn escaping(ssa: &Ssa) -> impl Iterator<Item = Operand> {
    ssa.code
        .insts()
        .flat_map(|inst| &inst.args[usize::from(inst.access().is_some())..])
        .copied()
        .chain(ssa.phi_inputs())
}

impl Effects {
    /// Assumes the worst.
    pub fn unknown() -> Effects {
        Effects::default()
    }

    pub fn new(program: &Program) -> Effects {
        let mut effects = Effects { is_known: true, ..Effects::default() };
        let in_data = program.module.data.values().flat_map(|data| &data.relocs).map(|reloc| reloc.target);
        for operand in program.bodies.values().flatten().flat_map(escaping).chain(in_data) {
            if let Operand::Data(data, _) = operand {
                effects.escaped.insert(data);
            }
        }
        for (id, body) in &program.bodies {
            let mut writes = if body.is_some() { Writes::default() } else { Writes::ANYTHING };
            body.iter().flat_map(|body| body.code.insts()).for_each(|inst| effects.note(inst, &mut writes));
            effects.writes[id] = writes;
        }
        let calls = CallGraph::new(program);
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for &id in &calls.bottom_up {
                let all =
                    calls.callees[id].iter().fold(effects.writes[id], |all, &callee| all.union(effects.writes[callee]));
                grew |= std::mem::replace(&mut effects.writes[id], all) != all;
            }
        }
        effects
    }

    fn note(&mut self, inst: &Inst, writes: &mut Writes) {
        match (inst.op, inst.args.first()) {
            (Op::Load, Some(&Operand::Data(data, _))) => _ = self.read.insert(data),
            (Op::Store, Some(&Operand::Data(data, _))) => {
                self.written.insert(data);
                writes.insert(self.is_private(data).then_some(data));
            }
            (Op::Store | Op::MemCopy | Op::MemFill, Some(Operand::Slot(..))) => {}
            (Op::Store | Op::MemCopy | Op::MemFill, _) => writes.insert(None),
            (Op::CallIndirect, _) => *writes = Writes::ANYTHING,
            (Op::Sys, _) => *writes = writes.union(service_writes(inst)),
            _ => {}
        }
        if inst.access().is_some_and(|access| access.volatile) {
            writes.insert(None);
        }
    }

    fn is_private(&self, data: DataId) -> bool {
        self.is_known && !self.escaped.contains(data)
    }
}

fn service_writes(inst: &Inst) -> Writes {
    let mut writes = Writes::default();
    match inst.service() {
        Some(service) if service.leaves_memory_alone() => {}
        // Around the chip's own instructions a handler or another task may run.
        Some(service) if service >= Service::Nop => writes = Writes::ANYTHING,
        _ => writes.insert(None),
    }
    writes
}

/// The bytes that a load or a store touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub space: Space,
    /// A symbol with no offset, a register or a constant.
    pub base: Operand,
    pub index: Operand,
    pub offset: i64,
    pub size: u32,
}

impl Place {
    pub fn of(inst: &Inst) -> Place {
        let access = inst.access().expect("it is a load or a store");
        let (base, offset) = match inst.args[0] {
            Operand::Data(data, offset) => (Operand::Data(data, 0), offset),
            Operand::Slot(slot, offset) => (Operand::Slot(slot, 0), offset),
            base => (base, 0),
        };
        let offset = offset.wrapping_add(access.offset).into();
        Place { space: access.space, base, index: inst.args[1], offset, size: inst.ty.bytes() }
    }

    /// Whether the two differ only in their constants.
    pub fn is_beside(&self, other: &Place) -> bool {
        (self.space, self.base, self.index) == (other.space, other.base, other.index)
    }

    pub fn end(&self) -> i64 {
        self.offset + i64::from(self.size)
    }

    /// Whether it lies in a slot or an object for certain, so that touching it cannot trap.
    pub fn is_in_bounds(&self, ssa: &Ssa, context: &Context<'_>) -> bool {
        let size = match self.base {
            Operand::Data(data, _) if context.module.data[data].space == self.space => context.module.data[data].size,
            Operand::Slot(slot, _) => ssa.code.slots[slot].size,
            _ => 0,
        };
        self.index == Operand::ZERO && self.offset >= 0 && self.end() <= size.into()
    }
}

/// Answers questions about the accesses of one function.
pub struct Aliases<'a> {
    pub context: &'a Context<'a>,
    escaped_slots: EntitySet<SlotId>,
}

impl<'a> Aliases<'a> {
    pub fn new(ssa: &Ssa, context: &'a Context<'a>) -> Self {
        let mut escaped_slots = EntitySet::new();
        for operand in escaping(ssa).take(if ssa.code.slots.is_empty() { 0 } else { usize::MAX }) {
            if let Operand::Slot(slot, _) = operand {
                escaped_slots.insert(slot);
            }
        }
        Aliases { context, escaped_slots }
    }

    /// Whether only accesses that name its object can touch the place.
    pub fn is_private(&self, place: &Place) -> bool {
        match place.base {
            Operand::Data(data, _) => place.space == Space::Data && self.context.effects.is_private(data),
            Operand::Slot(slot, _) => !self.escaped_slots.contains(slot),
            _ => false,
        }
    }

    /// Whether nothing ever writes the object.
    pub fn is_constant(&self, data: DataId) -> bool {
        let (object, effects) = (&self.context.module.data[data], self.context.effects);
        let is_unwritten = object.space == Space::Data && effects.is_private(data) && !effects.written.contains(data);
        (is_unwritten || object.space == Space::Flash || object.flags.contains(DataFlags::CONSTANT))
            && !object.flags.contains(DataFlags::UNINITIALISED)
    }

    /// Whether no load anywhere reads the object that holds the place.
    pub fn is_never_read(&self, place: &Place) -> bool {
        matches!(place.base, Operand::Data(data, _) if self.is_private(place) && !self.context.effects.read.contains(data))
    }

    /// Whether the access may be merged with another, moved or dropped. On a chip any pointer may
    /// lead to a register, and EEPROM can also be changed through registers.
    pub fn is_ordinary(&self, inst: &Inst) -> bool {
        let may_be_device = || self.context.module.chip.is_some() && !inst.args[0].is_symbol();
        inst.access().is_some_and(|access| match access.space {
            Space::Data => !access.volatile && !may_be_device(),
            Space::Flash => !access.volatile,
            Space::Eeprom => false,
        })
    }

    pub fn may_overlap(&self, a: &Place, b: &Place) -> bool {
        let is_exact = |place: &Place| place.base.is_symbol() && place.index == Operand::ZERO;
        match () {
            () if a.is_beside(b) => {
                // Addresses wrap, so offsets that are far apart as numbers may still meet.
                let distance = (b.offset - a.offset) & ((1 << self.context.tuning.address_bits()) - 1);
                distance < a.size.into() || distance + i64::from(b.size) > 1 << self.context.tuning.address_bits()
            }
            () if a.space != b.space => false,
            () if a.base == b.base => true,
            () => !(self.is_private(a) || self.is_private(b) || (is_exact(a) && is_exact(b))),
        }
    }

    /// Whether any instruction may change what a place holds.
    pub fn may_write(&self, inst: &Inst, place: &Place) -> bool {
        let private = match place.base {
            Operand::Data(data, _) if self.is_constant(data) => return false,
            Operand::Data(data, _) if self.is_private(place) => Some(data),
            _ => None,
        };
        let is_local = private.is_none() && self.is_private(place);
        let effects = self.context.effects;
        match (inst.op, inst.detail) {
            (_, Detail::Access(access)) if access.volatile && !self.is_private(place) => true,
            (Op::Store, _) => self.may_overlap(&Place::of(inst), place),
            (Op::MemCopy | Op::MemFill, _) => !self.is_private(place),
            (_, Detail::Callee(callee)) if effects.is_known => !is_local && effects.writes[callee].contains(private),
            (Op::Sys, _) => !is_local && service_writes(inst).contains(private),
            (op, _) => op.is_call() && !is_local,
        }
    }
}
