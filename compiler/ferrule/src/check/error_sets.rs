//! Errors, and the sets of them that domains are.

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker};
use crate::ast::{ItemId, ItemKind, TypeExprId, TypeExprKind};
use crate::types::{ErrorId, TypeId, Variant};

impl Checker<'_, '_> {
    pub(super) fn error(&mut self, item: ItemId) -> Checked<ErrorId> {
        let name = self.ast.items[item].name;
        let ItemKind::Error(fields) = &self.ast.items[item].kind else { unreachable!("the item is an error") };
        let cycle = |this: &Self| Diagnostic::error(name, format!("the error `{}` contains itself", this.text(name)));
        self.once(
            |memos| &mut memos.errors,
            item,
            cycle,
            |this| {
                let fields = this.elsewhere(Vec::new(), |this| this.fields(fields))?;
                let name = this.text(name).into();
                Ok(this.program.types.intern_error(Variant { name, fields }))
            },
        )
    }

    pub(super) fn error_set(&mut self, written: TypeExprId) -> Checked<TypeId> {
        let ty = self.resolve(written)?;
        if self.program.types.members(ty).is_some() || self.program.types.has_holes(ty) {
            return Ok(ty);
        }
        if ty == TypeId::NEVER {
            return Ok(self.program.types.error_set(Vec::new()));
        }
        let error =
            Diagnostic::error(self.ast.types[written].span, format!("`{}` is not an error or a domain", self.show(ty)));
        self.report(error.help("declare errors with `error` or `domain`; a union of variants starts with `|`"))
    }

    pub(super) fn error_union(&mut self, sets: &[TypeExprId], span: Span) -> Checked<TypeId> {
        let mut members = Vec::new();
        for set in self.each(sets, |this, &set| this.error_set(set))? {
            let Some(more) = self.program.types.members(set) else { return Ok(TypeId::UNKNOWN) };
            members.extend(more.iter());
        }
        let errors = &self.program.types.errors;
        members.sort_by_key(|&id| (&errors[id].name, id));
        members.dedup();
        if let Some(pair) = members.windows(2).find(|pair| errors[pair[0]].name == errors[pair[1]].name) {
            return self.fail(
                span,
                format!("this set has two errors called `{}`, with different fields", errors[pair[0]].name),
            );
        }
        Ok(self.program.types.error_set(members))
    }

    /// `Pick<domain, names>` or `Omit<domain, names>`
    pub(super) fn error_subset(&mut self, domain: TypeExprId, names: TypeExprId, is_pick: bool) -> Checked<TypeId> {
        let set = self.error_set(domain)?;
        let Some(members) = self.program.types.members(set) else { return Ok(TypeId::UNKNOWN) };
        let names =
            if let TypeExprKind::Errors(names) = &self.ast.types[names].kind { names.clone() } else { vec![names] };
        let mut chosen = Vec::new();
        for written in names {
            let span = self.ast.types[written].span;
            if let Some(&member) = members.iter().find(|&&id| *self.program.types.errors[id].name == *self.text(span)) {
                chosen.push(member);
                continue;
            }
            let subset = self.error_set(written)?;
            let Some(subset) = self.program.types.members(subset) else { return Ok(TypeId::UNKNOWN) };
            if let Some(&stranger) = subset.iter().find(|id| !members.contains(id)) {
                let (name, domain) =
                    (&self.program.types.errors[stranger].name, self.text(self.ast.types[domain].span));
                return self.fail(span, format!("`{name}` is not in `{domain}`"));
            }
            chosen.extend(subset.iter());
        }
        Ok(self.program.types.error_set(members.iter().copied().filter(|id| chosen.contains(id) == is_pick).collect()))
    }

    /// The set of what may fail in any way: a test, or a task scope without an error clause.
    pub(super) fn all_errors(&mut self) -> Checked<TypeId> {
        if let Some(set) = self.memos.all_errors {
            return Ok(set);
        }
        let errors = self.ast.items.iter().filter(|(_, item)| matches!(item.kind, ItemKind::Error(_)));
        let members = self.each(errors, |this, (item, _)| this.error(item))?;
        let set = self.program.types.error_set(members);
        self.program.types.aliases.insert(set, "any error".into());
        Ok(*self.memos.all_errors.insert(set))
    }
}
