//! What is done to a value by walking its type: counting its strings, comparing it, widening it.

use riftvm_bytecode::{Block, Cond, Type};
use riftvm_front::Value;

use super::Routine;
use super::frame::Emitter;
use super::place::Place;
use crate::typed::Support;
use crate::types::{Part, TypeId, counted};

impl Emitter<'_, '_> {
    /// Whether the walk is long enough to be a routine of its own.
    fn is_intricate(&self, ty: TypeId) -> bool {
        let variants = &self.types.facts(ty).variants;
        self.is_in_memory(ty) || variants.iter().filter(|parts| !parts.is_empty()).count() > 2
    }

    /// Runs `body` for the variant that a record or a union has, if that has any parts that matter.
    fn for_each_variant(
        &mut self,
        value: &Place,
        ty: TypeId,
        matters: impl Fn(&[Part]) -> bool,
        mut body: impl FnMut(&mut Self, usize, &[Part]),
    ) {
        let facts = self.types.facts(ty);
        if facts.tag.is_none() {
            return body(self, 0, &facts.variants[0]);
        }
        let (tag, end) = (self.tag(value, ty), self.code.block());
        for (variant, parts) in facts.variants.iter().enumerate().filter(|(_, parts)| matters(parts)) {
            let next = self.code.block();
            self.require(Cond::Eq, tag, Value::bits(tag.ty, variant as u64), Some(next));
            body(self, variant, parts);
            self.code.jump(end);
            self.code.start(next);
        }
        self.code.start(end);
    }

    /// Goes on if the condition holds, and else to `otherwise`. Without that, it is known to hold.
    pub fn require(&mut self, cond: Cond, a: Value, b: Value, otherwise: Option<Block>) {
        if let Some(otherwise) = otherwise {
            let then = self.code.block();
            self.code.branch(cond, a, b, then, otherwise);
            self.code.start(then);
        }
    }

    /// Retains or releases.
    pub fn count(&mut self, action: Support, place: Place, ty: TypeId) {
        if !self.types.facts(ty).is_counted {
            return;
        }
        let value = self.read(place, ty);
        if self.is_intricate(ty) {
            self.call_routine(Routine::Count(action, self.types.facts(ty).plain), &value.flatten());
        } else {
            self.count_parts(action, &value, ty);
        }
    }

    pub fn count_parts(&mut self, action: Support, value: &Place, ty: TypeId) {
        let (types, facts) = (self.types, self.types.facts(ty));
        if types.length(facts.plain).is_some() {
            let elements = self.elements(value.clone(), ty);
            return self.for_each_index(elements.length, |this, index| {
                let element = this.element_at(elements, index);
                this.count(action, element, elements.ty);
            });
        }
        if facts.variants.is_empty() {
            let (owner, end) = (value.flatten()[counted::OWNER], self.code.block());
            self.require(Cond::Ne, owner, Value::int(Type::I32, 0), Some(end));
            self.call_routine(Routine::Function(self.program.support[&action]), &[owner]);
            return self.code.start(end);
        }
        let is_counted = |part: &Part| types.facts(part.ty).is_counted;
        self.for_each_variant(
            value,
            ty,
            |parts| parts.iter().any(is_counted),
            |this, _, parts| {
                for &part in parts.iter().filter(|part| is_counted(part)) {
                    let field = this.part(value, ty, part);
                    this.count(action, field, part.ty);
                }
            },
        );
    }

    /// Goes on if two values are equal, and else to `otherwise`.
    pub fn equal(&mut self, left: &Place, right: &Place, ty: TypeId, otherwise: Block) {
        if self.types.facts(ty).layout.size == 0 {
            return;
        }
        if !self.is_intricate(ty) {
            return self.equal_parts(left, right, ty, otherwise);
        }
        let args = [left.flatten(), right.flatten()].concat();
        let is_equal = self.call_routine(Routine::Equal(self.types.facts(ty).plain), &args)[0];
        self.require(Cond::Ne, is_equal, Value::bool(false), Some(otherwise));
    }

    pub fn equal_parts(&mut self, left: &Place, right: &Place, ty: TypeId, otherwise: Block) {
        let facts = self.types.facts(ty);
        if self.types.length(facts.plain).is_some() {
            let sides = [left, right].map(|side| self.elements(side.clone(), ty));
            return self.for_each_index(sides[0].length, |this, index| {
                let [left, right] = sides.map(|side| {
                    let element = this.element_at(side, index);
                    this.read(element, side.ty)
                });
                this.equal(&left, &right, sides[0].ty, otherwise);
            });
        }
        if facts.variants.is_empty() {
            return self.equal_scalars(&left.flatten(), &right.flatten(), facts.plain, otherwise);
        }
        if facts.tag.is_some() {
            let [left, right] = [left, right].map(|side| self.tag(side, ty));
            self.require(Cond::Eq, left, right, Some(otherwise));
        }
        // The right side is more often the constant one.
        self.for_each_variant(
            right,
            ty,
            |parts| !parts.is_empty(),
            |this, _, parts| {
                for &part in parts {
                    let [left, right] = [left, right].map(|side| this.part_value(side, ty, part));
                    this.equal(&left, &right, part.ty, otherwise);
                }
            },
        );
    }

    fn equal_scalars(&mut self, left: &[Value], right: &[Value], ty: TypeId, otherwise: Block) {
        if ty == TypeId::STRING {
            self.require(Cond::Eq, left[counted::LENGTH], right[counted::LENGTH], Some(otherwise));
            let routine = Routine::Function(self.program.support[&Support::EqualStrings]);
            let is_equal = self.call_routine(routine, &[left, right].concat())[0];
            return self.require(Cond::Ne, is_equal, Value::bool(false), Some(otherwise));
        }
        // Who owns a view makes no difference.
        for (&a, &b) in left.iter().zip(right).take(counted::OWNER) {
            self.require(if a.ty.is_float() { Cond::FEq } else { Cond::Eq }, a, b, Some(otherwise));
        }
    }

    /// The body of [`Routine::Widen`], which takes over its argument.
    pub fn widen_and_return(&mut self, error: &Place, from: TypeId, to: TypeId) {
        let types = self.types;
        let (narrow, wide) = types.members(from).zip(types.members(to)).expect("both are sets of errors");
        self.for_each_variant(
            error,
            from,
            |_| true,
            |this, variant, parts| {
                let variant = wide.partition_point(|&other| other < narrow[variant]);
                let mut widened = this.blank(variant, to, this.result_address);
                for (&part, &target) in parts.iter().zip(&types.facts(to).variants[variant]) {
                    let field = this.part_value(error, from, part);
                    this.fill_field(&mut widened, to, target, &field);
                }
                this.finish_with(&widened, to);
            },
        );
    }
}
