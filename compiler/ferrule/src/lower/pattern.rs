//! `match`, as one test after another. The optimiser makes jump tables of them.

use riftvm_bytecode::{Block, Cond, Op, Type};
use riftvm_front::Value;

use super::exits::Target;
use super::frame::Emitter;
use super::interference::Writes;
use super::passed_as;
use super::place::{Elements, Place, word};
use crate::ast::BinaryOp;
use crate::typed::{Arm, NodeId, Pattern, PatternId, PatternKind};
use crate::types::TypeId;

impl Emitter<'_, '_> {
    pub fn match_arms(&mut self, subject: NodeId, arms: &[Arm], node: NodeId, destination: Option<Value>) -> Place {
        let bodies = arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body]));
        let writes = bodies.fold(Writes::default(), |writes, body| writes | self.writes(body));
        let (subject, ty) = (self.steady(subject, writes), self.program.ty(node));
        let (result, end) = (self.room(ty, destination), self.code.block());
        for (index, arm) in arms.iter().enumerate() {
            let next = Target { block: self.code.block(), depth: self.depth() };
            // The arms cover every case, so the last needs no test.
            let is_sure = index + 1 == arms.len() && arm.guard.is_none();
            self.scoped(|this| {
                this.test(arm.pattern, subject.clone(), (!is_sure).then_some(next.block));
                this.detach_bindings(arm.pattern);
                if let Some(guard) = arm.guard {
                    let refused = this.way_to(next);
                    this.assume(guard, refused);
                }
                this.initialise(&result, arm.body);
            });
            self.code.jump(end);
            self.code.start(next.block);
        }
        self.code.trap("reached unreachable code");
        self.code.start(end);
        self.read(result, ty)
    }

    /// What a pattern has bound through a view could change under it, so it is copied.
    pub fn detach_bindings(&mut self, pattern: PatternId) {
        let program = self.program;
        let enters_view =
            |part: &Pattern| matches!(part.kind, PatternKind::Elements { .. }) && program.is_view(part.ty);
        if program.subpatterns(pattern).any(enters_view) {
            program.bindings(pattern).into_iter().for_each(|local| self.detach(local));
        }
    }

    /// Goes on with the pattern's names bound if it matches, and else to `otherwise`.
    pub fn test(&mut self, pattern: PatternId, place: Place, otherwise: Option<Block>) {
        let Pattern { kind, ty } = &self.program.patterns[pattern];
        let ty = *ty;
        match kind {
            PatternKind::Any => {}
            &PatternKind::Bind(local, inner) => {
                let value = self.read(place, ty);
                inner.into_iter().for_each(|inner| self.test(inner, value.clone(), otherwise));
                self.locals.insert(local, value);
            }
            &PatternKind::Range(low, high) => {
                let value = self.read(place, ty).flatten();
                let tests = [(BinaryOp::Equal, low), (BinaryOp::GreaterOrEqual, low), (BinaryOp::LessOrEqual, high)];
                for &(op, bound) in if low == high { &tests[..1] } else { &tests[1..] } {
                    let (cond, a, b) = self.comparison(op, &value, &self.integer(bound, ty), ty);
                    self.require(cond, a, b, otherwise);
                }
            }
            &PatternKind::Equal(literal) => {
                let (value, literal) = (self.read(place, ty), self.value(literal));
                otherwise.into_iter().for_each(|otherwise| self.equal(&value, &literal, ty, otherwise));
            }
            PatternKind::Fields(variant, fields) => {
                let facts = self.types.facts(ty);
                if let Some(scalar) = facts.tag {
                    let tag = self.tag(&place, ty);
                    self.require(Cond::Eq, tag, Value::bits(scalar, *variant as u64), otherwise);
                }
                for &(index, field) in fields {
                    let part = self.part(&place, ty, facts.variants[*variant][index]);
                    self.test(field, part, otherwise);
                }
            }
            PatternKind::Elements { prefix, rest, suffix } => {
                self.test_elements((prefix, *rest, suffix), place, ty, otherwise)
            }
            PatternKind::Either(alternatives) => self.test_alternatives(pattern, alternatives, place, otherwise),
        }
    }

    fn test_elements(
        &mut self,
        (prefix, rest, suffix): (&[PatternId], Option<PatternId>, &[PatternId]),
        place: Place,
        ty: TypeId,
        otherwise: Option<Block>,
    ) {
        let elements = self.elements(place, ty);
        let listed = Value::bits(Type::I32, (prefix.len() + suffix.len()) as u64);
        self.require(if rest.is_some() { Cond::GeU } else { Cond::Eq }, elements.length, listed, otherwise);
        for (index, &pattern) in prefix.iter().enumerate() {
            let element = self.element_at(elements, word(index as u64));
            self.test(pattern, element, otherwise);
        }
        for (index, &pattern) in suffix.iter().enumerate() {
            let index = self.code.binary_imm(Op::Sub, elements.length, (suffix.len() - index) as i64);
            let element = self.element_at(elements, index);
            self.test(pattern, element, otherwise);
        }
        if let Some(rest) = rest {
            let address = self.element_at(elements, word(prefix.len() as u64)).address();
            let length = self.code.binary(Op::Sub, elements.length, listed);
            let view = self.view(Elements { address, length, ..elements }, self.program.patterns[rest].ty);
            self.test(rest, view, otherwise);
        }
    }

    /// The alternatives bind the same locals to different places, which meet in variables.
    fn test_alternatives(
        &mut self,
        pattern: PatternId,
        alternatives: &[PatternId],
        place: Place,
        otherwise: Option<Block>,
    ) {
        let (program, end) = (self.program, self.code.block());
        let locals = program.bindings(pattern);
        let vars: Vec<Vec<_>> = locals
            .iter()
            .map(|&local| {
                passed_as(self.types, program.locals[local].ty).into_iter().map(|ty| self.code.var(ty)).collect()
            })
            .collect();
        for &alternative in alternatives {
            let next = self.code.block();
            self.test(alternative, place.clone(), Some(next));
            for (local, vars) in locals.iter().zip(&vars) {
                vars.iter().zip(self.locals[local].flatten()).for_each(|(&var, scalar)| self.code.set(var, scalar));
            }
            self.code.jump(end);
            self.code.start(next);
        }
        match otherwise {
            Some(otherwise) => self.code.jump(otherwise),
            None => self.code.trap("reached unreachable code"),
        }
        self.code.start(end);
        for (local, vars) in locals.into_iter().zip(vars) {
            let scalars = vars.into_iter().map(|var| self.code.get(var)).collect();
            self.locals.insert(local, self.unflatten(scalars, program.locals[local].ty));
        }
    }
}
