//! `?`, `??`, and `\`, which is a `??` that returns.

use riftvm_front::syntax::plural;
use riftvm_front::{Diagnostic, Span, check_all};

use super::expr::Want;
use super::function::Binding;
use super::types::{Ty, TyKind};
use super::{Checked, Checker};
use crate::ast::{self, ExprId, Name};
use crate::typed::{Arm, Kind, NodeId, Slot};

const WILDCARD: &str = "_";
const FAILURE: usize = 0;
const SUCCESS: usize = 1;

impl<'a> Checker<'a, '_> {
    pub(super) fn if_expr(&mut self, condition: ExprId, arms: [ExprId; 2], want: Want, span: Span) -> Checked {
        let condition = self.condition(condition);
        let mut arms = check_all(arms.map(|arm| self.expr(arm, want)))?;
        let ty = self.unify(&mut arms, want)?;
        self.add(Kind::If { condition: condition?, then: arms[0], otherwise: arms[1] }, ty, span)
    }

    /// The type of a choice among `arms`, to which they are converted.
    fn unify(&mut self, arms: &mut [NodeId], want: Want) -> Checked<Ty> {
        let ending: Vec<NodeId> = arms.iter().copied().filter(|&arm| self.ty(arm) != Ty::NEVER).collect();
        let Some(&first) = ending.first() else { return Ok(Ty::NEVER) };
        if want == Want::Nothing {
            return Ok(Ty::VOID);
        }
        let Some(&other) = ending.iter().find(|&&arm| self.ty(arm) != self.ty(first)) else {
            return Ok(self.ty(first));
        };
        let mut candidates = want.hint().into_iter().chain([self.ty(first), self.ty(other)]);
        let Some(ty) = candidates.find(|&ty| ending.iter().all(|&arm| self.is_coercible(arm, ty))) else {
            let describe = |arm: NodeId| match self.ty(arm) {
                Ty::VOID => "this has no value".to_owned(),
                ty => format!("this is {}", self.quote(ty)),
            };
            let error =
                Diagnostic::error(self.node(other).span, "the value of these arms is used, but their types differ")
                    .label(describe(other))
                    .related(self.node(first).span, describe(first));
            return Err(self.error(error));
        };
        for arm in arms {
            *arm = self.coerce(*arm, ty)?;
        }
        Ok(ty)
    }

    pub(super) fn match_expr(&mut self, value: ExprId, written: &[ast::Arm<'a>], want: Want, span: Span) -> Checked {
        let value = self.scrutinee(value, written);
        let ty = value.map_or(Ty::ERROR, |value| self.ty(value));
        let mut cases = self.program.types.variants(ty);
        match *self.program.types.kind(ty) {
            TyKind::Option(payload) => cases = vec![vec![payload]; 2],
            _ if ty == Ty::BOOL => cases = vec![Vec::new(); 2],
            _ => {}
        }
        // Where each tag is first matched whatever its payloads.
        let mut covered: Vec<Option<Span>> = vec![None; cases.len()];
        let arms = check_all(written.iter().map(|arm| self.arm(arm, ty, &cases, &mut covered, want)));
        let has_wildcard = written.iter().any(|arm| arm.pattern.text == WILDCARD);
        let is_exhaustive = has_wildcard || covered.iter().all(Option::is_some);
        let patterns_are_sound = written.iter().all(|arm| self.find_tag(ty, arm.pattern.text).is_some());
        if !is_exhaustive && patterns_are_sound {
            self.uncovered(ty, &covered, written, span)?;
        }
        let mut arms = arms?;
        if let Some(last) = arms.last_mut().filter(|_| is_exhaustive && !has_wildcard) {
            last.test = None;
        }
        let mut bodies: Vec<NodeId> = arms.iter().map(|arm| arm.body).collect();
        let ty = match self.unify(&mut bodies, want)? {
            Ty::NEVER if !is_exhaustive => Ty::VOID,
            ty => ty,
        };
        arms.iter_mut().zip(bodies).for_each(|(arm, body)| arm.body = body);
        self.add(Kind::Match(value?, arms), ty, span)
    }

    fn scrutinee(&mut self, value: ExprId, arms: &[ast::Arm<'a>]) -> Checked {
        let value = self.value(value, None)?;
        let (ty, span) = (self.ty(value), self.node(value).span);
        let types = &self.program.types;
        if ty == Ty::BOOL || types.is_fallible(ty) || types.as_enum(ty).is_some() {
            return Ok(value);
        }
        // A bare variant's name is an `i`, and so is a variable that was inferred from one.
        let first = arms.first().map(|arm| arm.pattern);
        let named = first
            .filter(|&first| ty == Ty::INT && self.namespaces(first).any(|it| it.variants.contains_key(first.text)));
        if let Some(first) = named {
            let hint = if let Kind::Tag { of, .. } = self.node(value).kind { Some(of) } else { None };
            let (of, _) = self.variant_named(first, hint)?;
            return self.add(Kind::Variant { tag: value, variant: 0, payloads: Vec::new() }, of, span);
        }
        let message = format!("`??` takes an enum, an option, a result or a `b`, but this is {}", self.quote(ty));
        Err(self.error(Diagnostic::error(span, message)))
    }

    fn arm(
        &mut self,
        arm: &ast::Arm<'a>,
        ty: Ty,
        cases: &[Vec<Ty>],
        covered: &mut [Option<Span>],
        want: Want,
    ) -> Checked<Arm> {
        let pattern = arm.pattern;
        let test = (pattern.text != WILDCARD).then(|| self.tag_in(ty, pattern)).transpose();
        let mut payloads = test.map(|tag| tag.map_or(&[][..], |tag| &cases[tag]));
        if let Ok(Some(tag)) = test {
            if let Some(first) = covered[tag] {
                let error = Diagnostic::error(pattern.span, format!("`{}` is matched twice", pattern.text));
                self.error(error.related(first, "this arm takes every such value"));
            } else if arm.slots.iter().all(|slot| matches!(slot, ast::Slot::Bind(_))) {
                covered[tag] = Some(pattern.span);
            }
        }
        if let Some(count) = payloads.ok().map(<[Ty]>::len).filter(|&count| count < arm.slots.len()) {
            let message =
                format!("`{}` has {}, but this arm names {}", pattern.text, plural(count, "payload"), arm.slots.len());
            payloads = Err(self.error(Diagnostic::error(pattern.span, message)));
        }
        self.variables.enter();
        let slots = check_all(
            arm.slots
                .iter()
                .enumerate()
                .map(|(at, &slot)| self.slot(slot, payloads.map_or(Ty::ERROR, |types| types[at]))),
        );
        let body = self.expr(arm.body, want);
        self.variables.leave();
        payloads?;
        Ok(Arm { test: test?, tag: test?.unwrap_or_default(), slots: slots?, body: body? })
    }

    fn slot(&mut self, slot: ast::Slot<'a>, ty: Ty) -> Checked<Slot> {
        match slot {
            ast::Slot::Bind(name) if name.text == WILDCARD => Ok(Slot::Ignore),
            ast::Slot::Bind(name) => Ok(Slot::Bind(self.bind(name, ty, Binding::Pattern))),
            ast::Slot::Equal(bits, span) => {
                self.measure(ty, span)?;
                if ty.is_integer() || ty == Ty::BOOL || self.program.types.as_enum(ty).is_some() {
                    return Ok(Slot::Equal(bits));
                }
                Err(self.error(Diagnostic::error(
                    span,
                    format!("this payload is {}, which no integer matches", self.quote(ty)),
                )))
            }
        }
    }

    fn find_tag(&self, ty: Ty, name: &str) -> Option<usize> {
        match self.program.types.as_enum(ty) {
            Some(declared) => declared.tags.get(name).copied(),
            None => ["F", "T"].iter().position(|tag| *tag == name && ty != Ty::ERROR),
        }
    }

    pub(super) fn tag_in(&mut self, ty: Ty, name: Name<'_>) -> Checked<usize> {
        if let Some(tag) = self.find_tag(self.sound(ty)?, name.text) {
            return Ok(tag);
        }
        let error = Diagnostic::error(name.span, format!("{} has no variant `{}`", self.quote(ty), name.text));
        let error = match self.program.types.as_enum(ty) {
            Some(declared) => error.suggest(name.text, declared.tags.keys()),
            None => error.help("its arms are `T` and `F`"),
        };
        Err(self.error(error))
    }

    fn uncovered(&mut self, ty: Ty, covered: &[Option<Span>], arms: &[ast::Arm<'_>], span: Span) -> Checked<()> {
        const MOST_LISTED: usize = 5;
        let declared = self.program.types.as_enum(ty);
        let name = |tag: usize| declared.map_or_else(|| ["F", "T"][tag], |declared| &declared.variants[tag].name);
        let missing: Vec<&str> = (0..covered.len()).filter(|&tag| covered[tag].is_none()).map(name).collect();
        let mut list = missing.iter().take(MOST_LISTED).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
        if missing.len() > MOST_LISTED {
            list += &format!(" and {} more", missing.len() - MOST_LISTED);
        }
        let mut error =
            Diagnostic::error(Span { end: span.start + 2, ..span }, format!("this match does not cover {list}"));
        if let Some(partial) = arms.iter().find(|arm| arm.pattern.text == missing[0]) {
            error = error.related(partial.pattern.span, "an arm with an integer covers only that value");
        }
        error = error.help("add the missing arms, or `_ → …`");
        if declared.is_some() {
            return Err(self.error(error));
        }
        self.deviation(error);
        Ok(())
    }

    pub(super) fn try_expr(&mut self, operand: ExprId, span: Span) -> Checked {
        let value = self.value(operand, None)?;
        let (ok, error) = match *self.program.types.kind(self.ty(value)) {
            TyKind::Option(payload) => (payload, None),
            TyKind::Result { ok, error } => (ok, Some(error)),
            _ => {
                let message = format!("`\\` needs an option or a result, but this is {}", self.quote(self.ty(value)));
                return Err(self.error(Diagnostic::error(self.node(value).span, message)));
            }
        };
        self.may_leave("\\", span)?;
        let payload = self.new_local(ok, span);
        let success = Arm {
            test: Some(SUCCESS),
            tag: SUCCESS,
            slots: vec![Slot::Bind(payload)],
            body: self.read(payload, span)?,
        };
        let failure = self.propagate(error, span)?;
        self.add(Kind::Match(value, vec![success, failure]), ok, span)
    }

    /// The arm that returns the same error where the function can, and otherwise zero.
    fn propagate(&mut self, error: Option<Ty>, span: Span) -> Checked<Arm> {
        let (result, declared) = (self.frame().result, self.frame().result_span);
        let (slots, returned) = match (error, self.program.types.kind(result)) {
            (Some(error), &TyKind::Result { error: expected, .. }) if error != expected => {
                let message = format!("`\\` would return an error of type {} from here", self.quote(error));
                let error = Diagnostic::error(span, message)
                    .related(declared, format!("but the function's errors are {}", self.quote(expected)))
                    .help("convert the error with `res_map_err`, or take the result apart with `??`");
                return Err(self.error(error));
            }
            (Some(error), TyKind::Result { .. }) => {
                let local = self.new_local(error, span);
                let (tag, payloads) = (self.bits(0, Ty::BOOL, span)?, vec![self.read(local, span)?]);
                (vec![Slot::Bind(local)], Kind::Variant { tag, variant: FAILURE, payloads })
            }
            _ => (Vec::new(), Kind::Zero),
        };
        let returned = self.add(returned, result, span)?;
        Ok(Arm { test: None, tag: FAILURE, slots, body: self.add(Kind::Return(returned), Ty::NEVER, span)? })
    }
}
