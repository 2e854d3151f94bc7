//! Comparisons, selects and branches, and what a branch proves about the code below it.

use cranelift_entity::EntityRef;
use riftvm_bytecode::{Block, BlockData, Cond, Detail, Inst, Op, Operand, Type, eval};

use super::Folder;

#[derive(Clone, Copy)]
pub struct Test {
    pub cond: Cond,
    pub ty: Type,
    pub a: Operand,
    pub b: Operand,
}

/// That `cond` holds between some register and `other`, wherever `block` dominates.
#[derive(Clone, Copy)]
pub struct Fact {
    cond: Cond,
    other: Operand,
    block: Block,
}

/// A long `else if` chain proves many things of one register, and few of them are any use.
const FACTS_KEPT: usize = 6;

/// The outcomes of an integer comparison for which a condition holds: less, equal, greater.
fn outcomes(cond: Cond) -> u8 {
    match cond.unsigned() {
        Cond::LtU => 0b100,
        Cond::LeU => 0b110,
        Cond::Eq => 0b010,
        Cond::GeU => 0b011,
        Cond::GtU => 0b001,
        _ => 0b101,
    }
}

impl Folder<'_> {
    /// Notes what holds in `block`, which only `before` leads to.
    pub(super) fn learn(&mut self, before: &BlockData, block: Block) {
        let branch = before.terminator();
        let Some(cond) = branch.cond().filter(|cond| !cond.is_float()) else { return };
        let Some(cond) = (if before.targets[0] == block { Some(cond) } else { cond.inverted() }) else { return };
        for (cond, subject, other) in
            [(cond, branch.args[0], branch.args[1]), (cond.swapped(), branch.args[1], branch.args[0])]
        {
            if let Some(reg) = subject.reg() {
                let facts = self.facts.entry(reg).or_default();
                if facts.len() == FACTS_KEPT {
                    facts.remove(
                        facts.iter().position(|fact| !self.cfg.dominates(fact.block, block)).unwrap_or(FACTS_KEPT - 1),
                    );
                }
                facts.push(Fact { cond, other, block });
            }
        }
    }

    /// The 0 or 1 of a comparison, on an edge that branched on the same comparison.
    pub(super) fn outcome_on_edge(&self, flag: Operand, from: &BlockData, to: Block) -> Option<Operand> {
        let (test, branch) = (self.comparison(self.value(flag))?, from.terminator());
        let is_first = from.targets[0] == to;
        let holds = match branch.cond().filter(|_| branch.ty == test.ty && branch.args[..] == [test.a, test.b])? {
            cond if cond == test.cond => is_first,
            cond => !Some(is_first).filter(|_| cond.inverted() == Some(test.cond))?,
        };
        Some(Operand::Imm(holds.into()))
    }

    fn facts_of(&self, operand: Operand) -> impl Iterator<Item = &Fact> {
        let facts = operand.reg().and_then(|reg| self.facts.get(&reg));
        facts.into_iter().flatten().filter(|fact| self.cfg.dominates(fact.block, self.block))
    }

    /// The least and the greatest value that an operand can have here, as unsigned numbers.
    fn range(&self, operand: Operand, ty: Type) -> (u64, u64) {
        let most = self.ones(operand, ty);
        let is_address = matches!(operand, Operand::Func(_) | Operand::Slot(_, 0))
            && ty.bits() >= self.context.tuning.address_bits();
        let (mut low, mut high) = (operand.imm().unwrap_or(is_address.into()), most);
        // Lower bounds come first, since one of them may show that a signed upper bound applies.
        for fact in self.facts_of(operand) {
            match (fact.cond, fact.other.imm()) {
                (Cond::GtS | Cond::GeS, _) if self.ones(fact.other, ty) < ty.sign_bit() => {
                    high = high.min(ty.sign_bit() - 1)
                }
                (Cond::Ne, Some(0)) => low = low.max(1),
                _ => {}
            }
        }
        for fact in self.facts_of(operand) {
            let (least, greatest) = (fact.other.imm().unwrap_or(0), self.ones(fact.other, ty));
            match if high.max(greatest) < ty.sign_bit() { fact.cond.unsigned() } else { fact.cond } {
                Cond::LtU => high = high.min(greatest.saturating_sub(1)),
                Cond::LeU => high = high.min(greatest),
                Cond::GtU => low = low.max(least.saturating_add(1)),
                Cond::GeU => low = low.max(least),
                Cond::Eq => (low, high) = (low.max(least), high.min(greatest)),
                _ => {}
            }
        }
        (low, high)
    }

    pub(super) fn is_non_negative(&self, operand: Operand, ty: Type) -> bool {
        self.range(operand, ty).1 < ty.sign_bit()
    }

    /// The comparison whose 0 or 1 an operand is.
    pub(super) fn comparison(&self, operand: Operand) -> Option<Test> {
        let expr = self.expr(self.parts(operand, Op::Zext).map_or(operand, |(inner, _)| inner))?;
        if let Detail::Cond(cond) = expr.detail { Some(Test { cond, ty: expr.ty, a: expr.a, b: expr.b }) } else { None }
    }

    /// Whether a condition holds, or else the simplest test for it.
    pub(super) fn condition(&mut self, cond: Cond, ty: Type, a: Operand, b: Operand) -> Result<bool, Test> {
        match (a.imm(), b.imm()) {
            (Some(a), Some(b)) => return Ok(eval::compare(cond, ty, a, b)),
            (Some(_), None) => return self.condition(cond.swapped(), ty, b, a),
            _ if ty.is_float() => return Err(Test { cond, ty, a, b }),
            _ => {}
        }
        if let Some(holds) = self.decide(cond, ty, a, b) {
            return Ok(holds);
        }
        let simpler = match (cond, b.imm()) {
            (Cond::LtU, Some(1)) | (Cond::LeU, Some(0)) => Some((Cond::Eq, ty, a, Operand::ZERO)),
            (Cond::GtU, Some(0)) | (Cond::GeU, Some(1)) => Some((Cond::Ne, ty, a, Operand::ZERO)),
            (Cond::Eq | Cond::Ne, Some(1)) if self.ones(a, ty) == 1 => {
                cond.inverted().map(|cond| (cond, ty, a, Operand::ZERO))
            }
            (Cond::Eq | Cond::Ne, Some(0)) => match self.comparison(a) {
                Some(test) => if cond == Cond::Ne { Some(test.cond) } else { test.cond.inverted() }
                    .map(|cond| (cond, test.ty, test.a, test.b)),
                None => match self.with_constant(a, Op::RemS).filter(|(_, divisor)| divisor.is_power_of_two()) {
                    Some((x, divisor)) => Some((cond, ty, self.binary_imm(Op::And, ty, x, divisor - 1), b)),
                    None => self.parts(a, Op::Xor).map(|(x, y)| (cond, ty, x, y)),
                },
            },
            _ => None,
        };
        let widened = |operand: Operand| self.expr(operand).filter(|expr| expr.op == Op::Zext);
        let narrower = widened(a).and_then(|wide| {
            let narrow = wide.input_type();
            let other = widened(b).filter(|other| other.input_type() == narrow).map(|other| other.a);
            Some((
                cond.unsigned(),
                narrow,
                wide.a,
                other.or(b.imm().filter(|&bits| bits <= narrow.mask()).map(Operand::Imm))?,
            ))
        });
        simpler.or(narrower).map_or(Err(Test { cond, ty, a, b }), |(cond, ty, a, b)| self.condition(cond, ty, a, b))
    }

    fn decide(&self, cond: Cond, ty: Type, a: Operand, b: Operand) -> Option<bool> {
        let ((a_low, a_high), (b_low, b_high)) = (self.range(a, ty), self.range(b, ty));
        let is_signless = a_high.max(b_high) < ty.sign_bit();
        let mut possible = if a == b { 0b010 } else { 0b111 };
        if is_signless || !cond.is_signed() {
            possible &= u8::from(a_low < b_high) << 2
                | u8::from(a_low <= b_high && b_low <= a_high) << 1
                | u8::from(a_high > b_low);
        } else if a_high < ty.sign_bit() && b_low >= ty.sign_bit() {
            possible &= 0b001;
        }
        let are_apart = match (a, b) {
            (Operand::Slot(x, 0), Operand::Slot(y, 0)) => x != y,
            (Operand::Func(x), Operand::Func(y)) => x != y,
            _ => false,
        };
        if are_apart && ty.bits() >= self.context.tuning.address_bits() {
            possible &= 0b101;
        }
        if cond.is_equality() && b.imm().is_some_and(|bits| bits & !self.ones(a, ty) != 0) {
            possible &= 0b101;
        }
        for fact in self.facts_of(a).filter(|fact| fact.other == b) {
            if is_signless || fact.cond.is_equality() || fact.cond.is_signed() == cond.is_signed() {
                possible &= outcomes(fact.cond);
            } else if outcomes(fact.cond) & 0b010 == 0 {
                possible &= 0b101;
            }
        }
        let holds_for = possible & outcomes(cond);
        (holds_for == 0 || holds_for == possible).then_some(holds_for != 0)
    }

    /// Simplifies the test of a branch or a select. `Err` says whether its two choices change places.
    fn test(&mut self, inst: &mut Inst) -> Result<bool, bool> {
        let cond = inst.cond().expect("it has a condition");
        // A float ordering has no opposite, but the choices can be exchanged instead.
        let is_flipped = cond == Cond::Eq && inst.args[1] == Operand::ZERO && self.comparison(inst.args[0]).is_some();
        match self.condition(if is_flipped { Cond::Ne } else { cond }, inst.ty, inst.args[0], inst.args[1]) {
            Ok(holds) => Ok(holds != is_flipped),
            Err(test) => {
                (inst.detail, inst.ty, inst.args[0], inst.args[1]) = (Detail::Cond(test.cond), test.ty, test.a, test.b);
                Err(is_flipped)
            }
        }
    }

    pub(super) fn select(&mut self, inst: &mut Inst) -> Option<Operand> {
        match self.test(inst) {
            Ok(holds) => return Some(inst.args[if holds { 2 } else { 3 }]),
            Err(true) => inst.args.swap(2, 3),
            Err(false) => {}
        }
        let (ty, then, otherwise) = (self.regs[inst.result()], inst.args[2], inst.args[3]);
        let cond = match (then.imm(), otherwise.imm()) {
            _ if then == otherwise => return Some(then),
            (Some(1), Some(0)) if ty.is_int() => inst.cond(),
            (Some(0), Some(1)) if ty.is_int() => inst.cond()?.inverted(),
            _ => None,
        };
        self.ones[inst.result().index()] &= self.ones(then, ty) | self.ones(otherwise, ty);
        let flag = self.compare(cond?, inst.ty, inst.args[0], inst.args[1]);
        Some(self.convert(Op::Zext, ty, Type::I8, flag))
    }

    /// Gives whether a branch became a jump.
    pub(super) fn terminator(&mut self, block: &mut BlockData) -> bool {
        let BlockData { insts, targets } = block;
        let last = insts.last_mut().expect("a block ends in a terminator");
        let taken = match last.op {
            Op::Br | Op::Switch if targets.iter().all(|&target| target == targets[0]) => Some(0),
            Op::Switch => last.args[0].imm().map(|index| index.min(targets.len() as u64 - 1) as usize),
            Op::Br => self
                .test(last)
                .map_err(|is_flipped| targets.swap(0, is_flipped.into()))
                .ok()
                .map(|holds| usize::from(!holds)),
            _ => None,
        };
        let Some(taken) = taken else { return false };
        *last = Inst::jump().at(last.loc);
        *targets = [targets[taken]][..].into();
        true
    }
}
