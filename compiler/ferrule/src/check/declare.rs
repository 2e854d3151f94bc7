//! Checks every declaration of the program, whether it is used or not.

use riftvm_front::Diagnostic;
use rustc_hash::FxHashMap;

use super::{Checked, Checker};
use crate::ast::{Constant, Generic, GenericKind, ItemId, ItemKind, Name, Variance};
use crate::types::{Shape, Type, TypeId};

impl Checker<'_, '_> {
    pub(super) fn declarations(&mut self) {
        let modules = self.modules;
        for file in &modules.order {
            if self.session.sources[*file].is_library {
                continue;
            }
            let module = &modules.files[file];
            if let Some(set) = module.default_error {
                self.error_set(set).ok();
            }
            self.each(&module.items, |this, &item| this.declaration(item)).ok();
            self.distinct_associated(&module.items).ok();
        }
    }

    fn declaration(&mut self, item: ItemId) -> Checked<()> {
        let name = self.ast.items[item].name;
        match &self.ast.items[item].kind {
            ItemKind::Type { generics, .. } if !generics.is_empty() => {
                self.distinct(generics.iter().map(|generic| generic.name), "generic parameter")?;
                let open = self.open_type(item)?;
                self.shape(open, name)?;
                self.each(generics.iter().enumerate(), |this, (index, generic)| this.variance(open, index, generic))
                    .map(drop)
            }
            ItemKind::Type { .. } | ItemKind::Error(_) | ItemKind::Domain(_) => {
                let ty = self.declared_type(item, &[], name)?;
                self.complete(ty, name)?;
                match self.shape(ty, name)? {
                    Shape::Restricted(_) if matches!(self.program.types[ty], Type::Nominal(..)) => {
                        self.predicate(ty).map(drop)
                    }
                    _ => Ok(()),
                }
            }
            ItemKind::Function(function) => {
                self.function_declaration(item, function)?;
                if function.generics.is_empty() { self.instance(item, &[], name).map(drop) } else { Ok(()) }
            }
            ItemKind::Constant(_) => self.evaluate_constant(item),
            ItemKind::Test { .. } => self.instance(item, &[], name).map(drop),
        }
    }

    /// Refuses a name that occurs twice.
    pub(super) fn distinct(&mut self, names: impl IntoIterator<Item = Name>, what: &str) -> Checked<()> {
        let mut seen = FxHashMap::default();
        for name in names {
            let text = self.text(name);
            if let Some(earlier) = seen.insert(text, name).filter(|_| text != "_") {
                let error = Diagnostic::error(name, format!("the {what} `{text}` occurs twice"));
                return self.report(error.related(earlier, "the first is here"));
            }
        }
        Ok(())
    }

    fn distinct_associated(&mut self, items: &[ItemId]) -> Checked<()> {
        let mut seen = FxHashMap::default();
        for item in items.iter().map(|&item| &self.ast.items[item]).collect::<Vec<_>>() {
            let ItemKind::Constant(Constant { owner: Some(owner), .. }) = item.kind else { continue };
            let (owner, name) = (self.text(self.ast.types[owner].span), self.text(item.name));
            if let Some(earlier) = seen.insert((owner, name), item.name) {
                let error = Diagnostic::error(item.name, format!("`{owner}.{name}` is declared twice"));
                return self.report(error.related(earlier, "it is also declared here"));
            }
        }
        Ok(())
    }

    /// `out T` may not occur in a function type's parameters, and `in T` only there.
    fn variance(&mut self, open: TypeId, index: usize, generic: &Generic) -> Checked<()> {
        let GenericKind::Type { variance: Some(variance), .. } = generic.kind else { return Ok(()) };
        let mut pending = vec![(open, Variance::Out)];
        let mut seen = Vec::new();
        while let Some((ty, position)) = pending.pop() {
            if !self.program.types.has_holes(ty) || seen.contains(&(ty, position)) {
                continue;
            }
            seen.push((ty, position));
            let parts = match self.program.types[ty].clone() {
                Type::Hole(hole) if hole == index && position != variance => {
                    let name = self.text(generic.name);
                    let message = match variance {
                        Variance::Out => {
                            format!("`{name}` is declared `out`, but a function type takes it as a parameter")
                        }
                        Variance::In => {
                            format!("`{name}` is declared `in`, but occurs outside a function type's parameters")
                        }
                    };
                    return self
                        .report(Diagnostic::error(generic.name, message).help("remove the annotation, or reverse it"));
                }
                Type::Function(function) => {
                    pending.extend(function.params.iter().map(|&(_, param)| (param, Variance::In)));
                    vec![function.result]
                }
                Type::Nominal(..) => match self.shape(ty, generic.name)? {
                    Shape::Record(fields, _) => fields.iter().map(|field| field.ty).collect(),
                    Shape::Union(variants) => {
                        variants.iter().flat_map(|it| it.fields.iter()).map(|field| field.ty).collect()
                    }
                    Shape::Restricted(base) => vec![base],
                    Shape::Other => Vec::new(),
                },
                other => other.parts(),
            };
            pending.extend(parts.into_iter().map(|part| (part, position)));
            if seen.len() > riftvm_front::limits::NESTING {
                return self.fail(generic.name, "this generic type is instantiated without end");
            }
        }
        Ok(())
    }
}
