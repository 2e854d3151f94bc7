//! Names and members. `a.b` may be a module's function, a variant, a constant, a field or a method.

use std::rc::Rc;

use riftvm_front::{Diagnostic, FileId, Span};

use super::builtin::BuiltinMethod;
use super::context::Meaning;
use super::names::{Builtin, Global};
use super::resolve::primitive;
use super::{Checked, Checker};
use crate::ast::{Constant, ExprId, ExprKind, ItemId, ItemKind, Name};
use crate::typed::{LocalId, NodeId, NodeKind};
use crate::types::{Capability, Shape, Type, TypeId, variant};

/// What an expression stands for, before it is known to be a value.
pub enum Entity {
    Value(NodeId),
    Capability(NodeId),
    Pack(Rc<[LocalId]>),
    TaskScope(LocalId),
    Module(FileId),
    /// It has holes if it is generic.
    Type(TypeId),
    Variant(TypeId, usize),
    /// `value.Variant`
    Payload(NodeId, usize),
    Function(ItemId),
    /// A library function with its first argument.
    Method(NodeId, ItemId),
    Builtin(Builtin),
    BuiltinMethod(BuiltinMethod),
    Intrinsic(Name),
}

/// The methods of `Result` and `Maybe`, and the functions of the prelude that they are.
const RESULT_METHODS: [(&str, &str); 5] = [
    ("isOk", "is_ok"),
    ("isErr", "is_err"),
    ("unwrap", "unwrap_ok"),
    ("unwrapErr", "unwrap_err"),
    ("unwrapOr", "unwrap_ok_or"),
];
const MAYBE_METHODS: [(&str, &str); 4] =
    [("isSome", "is_some"), ("isNone", "is_none"), ("unwrap", "unwrap_some"), ("unwrapOr", "unwrap_some_or")];

impl Checker<'_, '_> {
    pub(super) fn entity(&mut self, expr: ExprId, hint: Option<TypeId>) -> Checked<Entity> {
        let span = self.ast.exprs[expr].span;
        match self.ast.exprs[expr].kind {
            ExprKind::Name(name) => self.name(name, hint),
            ExprKind::Member(base, name) => {
                let _descent = self.session.descend(span)?;
                let base = (self.entity(base, None)?, self.ast.exprs[base].span);
                self.member(base, name, hint, span)
            }
            _ => self.expr(expr, hint).map(Entity::Value),
        }
    }

    pub(super) fn path_entity(&mut self, path: &[Name]) -> Checked<Entity> {
        let mut entity = self.name(path[0], None)?;
        for pair in path.windows(2) {
            entity = self.member((entity, path[0].to(pair[0])), pair[1], None, path[0].to(pair[1]))?;
        }
        Ok(entity)
    }

    pub(super) fn path_value(&mut self, path: &[Name]) -> Checked<NodeId> {
        let entity = self.path_entity(path)?;
        self.value_of(entity, None, path[0].to(path[path.len() - 1]))
    }

    pub(super) fn value_of(&mut self, entity: Entity, hint: Option<TypeId>, span: Span) -> Checked<NodeId> {
        let text = self.text(span);
        let (what, help) = match entity {
            Entity::Value(node) => return Ok(node),
            Entity::Type(TypeId::UNIT) => return self.unit(span),
            Entity::Variant(ty, variant) => return self.construct(ty, variant, &[], hint, span),
            Entity::Type(ty) if self.program.types.members(ty).is_some_and(|members| members.len() == 1) => {
                return self.construct(ty, 0, &[], hint, span);
            }
            Entity::Function(item) => return self.function_value(item, hint, span),
            Entity::Capability(node) => {
                let error =
                    Diagnostic::error(span, format!("the capability `{text}` cannot be bound, stored or returned"));
                let declared = self.program.local(node).map_or(span, |local| self.program.locals[local].name);
                return self
                    .report(error.related(declared, "it comes from here").help("pass it on to a `cap` parameter"));
            }
            Entity::Pack(_) => ("a pack", "use its `.len`, index it with a constant, or walk it with `for`"),
            Entity::TaskScope(_) => ("a task scope", "call its `spawn` or `await_all`"),
            Entity::Module(_) => ("a module", "name one of its members"),
            Entity::Type(_) => ("a type", "make a value of it"),
            Entity::Payload(..) => ("a variant's payload", "name one of its fields"),
            Entity::Method(..) | Entity::BuiltinMethod(_) => ("a method", "call it"),
            Entity::Builtin(_) | Entity::Intrinsic(_) => ("built in", "call it"),
        };
        self.report(Diagnostic::error(span, format!("`{text}` is {what}, not a value")).help(help))
    }

    fn name(&mut self, name: Name, hint: Option<TypeId>) -> Checked<Entity> {
        let text = self.text(name);
        match self.context.scopes.get(text).cloned() {
            Some(Meaning::Local(local)) => {
                let node = self.use_local(local, name)?;
                let is_capability = matches!(self.program.types[self.ty(node)], Type::Capability(_));
                return Ok(if is_capability { Entity::Capability(node) } else { Entity::Value(node) });
            }
            Some(Meaning::Pack(locals)) => return Ok(Entity::Pack(locals)),
            Some(Meaning::TaskScope(local)) => return Ok(Entity::TaskScope(local)),
            Some(Meaning::Broken(reported)) => return Err(reported),
            None => {}
        }
        if let Some(binding) = self.generic(text) {
            return match (binding.value_type, &self.program.types[binding.argument]) {
                (Some(ty), &Type::Value(value)) => self.integer(value as u128, ty, name).map(Entity::Value),
                _ => Ok(Entity::Type(binding.argument)),
            };
        }
        let global = self.namespaces.global(name);
        let is_constant =
            matches!(global, Some(Global::Item(item)) if matches!(self.ast.items[item].kind, ItemKind::Constant(_)));
        if !is_constant && let Some(variant) = self.expected_variant(name, hint)? {
            return Ok(variant);
        }
        let owners = self.namespaces.variants_in_scope(name).to_vec();
        match global {
            Some(global) if owners.is_empty() || self.namespaces.declares(name.file, text) => self.global(global, name),
            _ if !owners.is_empty() => self.variant_of(&owners, name, hint),
            _ => self.builtin_name(name, hint),
        }
    }

    /// A variant of the expected type, or of the `T` of an expected `T?`.
    fn expected_variant(&mut self, name: Name, hint: Option<TypeId>) -> Checked<Option<Entity>> {
        // A test's set may have several errors of one name.
        let hint = hint.filter(|&hint| Some(hint) != self.memos.all_errors);
        for ty in [hint, self.literal_hint(hint, name)?].into_iter().flatten() {
            if let Some(variant) = self.find_variant(ty, self.text(name), name)? {
                return Ok(Some(Entity::Variant(ty, variant)));
            }
        }
        Ok(None)
    }

    fn global(&mut self, global: Global, name: Name) -> Checked<Entity> {
        Ok(match global {
            Global::Module(module) => Entity::Module(module),
            Global::Builtin(builtin) => Entity::Builtin(builtin),
            Global::Item(item) => match self.ast.items[item].kind {
                ItemKind::Function(_) => Entity::Function(item),
                ItemKind::Constant(_) => Entity::Value(self.constant(item, name)?),
                _ => Entity::Type(self.open_type(item)?),
            },
        })
    }

    /// An error has the type of the domain that declares it, unless another set is expected.
    fn variant_of(&mut self, owners: &[ItemId], name: Name, hint: Option<TypeId>) -> Checked<Entity> {
        let expects_set = self.literal_hint(hint, name)?.is_some_and(|hint| self.program.types.members(hint).is_some());
        let ty = match (owners, self.namespaces.domains.get(&owners[0])) {
            ([_], Some(&domain)) if !expects_set => self.open_type(domain)?,
            _ => self.only_owner(name, owners)?,
        };
        Ok(Entity::Variant(ty, self.find_variant(ty, self.text(name), name)?.unwrap_or_default()))
    }

    /// The one type among these that has the variant `name`. Equal errors are one error.
    pub(super) fn only_owner(&mut self, name: Name, owners: &[ItemId]) -> Checked<TypeId> {
        let types = self.each(owners, |this, &owner| this.open_type(owner))?;
        let Some(other) = types.iter().position(|&ty| ty != types[0]) else { return Ok(types[0]) };
        let text = self.text(name);
        let error = Diagnostic::error(name, format!("more than one type has a variant `{text}`"));
        let error = error
            .related(self.ast.items[owners[0]].name, "it may be this")
            .related(self.ast.items[owners[other]].name, "or this");
        self.report(error.help(format!("say which, as in `Type.{text}`")))
    }

    fn builtin_name(&mut self, name: Name, hint: Option<TypeId>) -> Checked<Entity> {
        let (text, holes) = (self.text(name), self.holes(2));
        let maybe = self.program.types.intern(Type::Maybe(holes[0]));
        match (text, primitive(text)) {
            (_, Some(ty)) => Ok(Entity::Type(ty)),
            ("Maybe", _) => Ok(Entity::Type(maybe)),
            ("Some", _) => Ok(Entity::Variant(maybe, variant::SOME)),
            ("None", _) => Ok(Entity::Variant(maybe, variant::NONE)),
            _ if text.starts_with("__") && self.is_in_library(name) => Ok(Entity::Intrinsic(name)),
            _ => {
                let expected = hint.map_or(Ok(Rc::default()), |hint| self.variants(hint, name))?;
                let known = self.context.scopes.names().copied().chain(self.namespaces.all_in_scope(name.file));
                let known = known.chain(expected.iter().map(|variant| &*variant.name));
                let known: Vec<&str> = known.take_while(|_| self.session.shows_more_errors()).collect();
                let error = Diagnostic::error(name, format!("there is no `{text}` in scope"));
                self.report(match Capability::ALL.iter().find(|capability| capability.name.to_lowercase() == text) {
                    Some(capability) => error.help(format!("ask for it with `cap {text}: {}`", capability.name)),
                    None => error.suggest(text, known),
                })
            }
        }
    }

    fn member(
        &mut self,
        (base, base_span): (Entity, Span),
        name: Name,
        hint: Option<TypeId>,
        span: Span,
    ) -> Checked<Entity> {
        let text = self.text(name);
        match base {
            Entity::Module(module) => {
                let owners = self.namespaces.variants(module, text).to_vec();
                if !self.namespaces.declares(module, text) && !owners.is_empty() {
                    return self.variant_of(&owners, name, hint);
                }
                let global =
                    self.capability_advice(module, base_span, name).and_then(|()| self.module_member(module, name))?;
                self.global(global, span)
            }
            Entity::Type(ty) => self.type_member(ty, base_span, name, hint),
            Entity::Capability(node) => self.capability_method(node, name),
            Entity::Pack(locals) if text == "len" => {
                self.integer(locals.len() as u128, TypeId::USIZE, span).map(Entity::Value)
            }
            Entity::TaskScope(local) if text == "spawn" => Ok(Entity::BuiltinMethod(BuiltinMethod::Spawn(local))),
            Entity::TaskScope(local) if text == "await_all" => {
                Ok(Entity::BuiltinMethod(BuiltinMethod::AwaitAll(local)))
            }
            Entity::Payload(base, variant) => match self.field(base, variant, name, span)? {
                Some(field) => self.require_unsafe(Some("reading a variant without a `match`"), span).map(|()| field),
                None => self.fail(name, format!("this variant has no field `{text}`")),
            },
            other => {
                let value = self.value_of(other, None, base_span)?;
                self.value_member(value, name, span)
            }
        }
    }

    /// `fs.open` finds the module `fs` where there is no capability of that name.
    fn capability_advice(&mut self, module: FileId, base: Span, name: Name) -> Checked<()> {
        let (text, method) = (self.text(base), self.text(name));
        let has_method = |methods: &str| self.namespaces.declares(self.modules.library[methods], method);
        let capability =
            Capability::ALL.into_iter().find(|it| it.name.to_lowercase() == text && it.methods.is_some_and(has_method));
        match capability.filter(|_| !self.namespaces.declares(module, method)) {
            Some(Capability { name: capability, .. }) => {
                let error = Diagnostic::error(base, format!("`{method}` needs the capability `{capability}`"));
                self.report(error.help(format!("ask for it with `cap {text}: {capability}`")))
            }
            None => Ok(()),
        }
    }

    fn capability_method(&mut self, node: NodeId, name: Name) -> Checked<Entity> {
        let Type::Capability(capability) = self.program.types[self.ty(node)] else {
            unreachable!("it is a capability")
        };
        let (module, text) = (capability.methods.map(|methods| self.modules.library[methods]), self.text(name));
        if let Some(Ok(Global::Item(item))) = module.map(|module| self.namespaces.member(module, name))
            && let ItemKind::Function(_) = self.ast.items[item].kind
        {
            return Ok(Entity::Method(node, item));
        }
        let known: Vec<&str> = module.into_iter().flat_map(|module| self.namespaces.exports(module)).collect();
        self.report(
            Diagnostic::error(name, format!("`{}` has no method `{text}`", capability.name)).suggest(text, known),
        )
    }

    fn type_member(&mut self, ty: TypeId, written: Span, name: Name, hint: Option<TypeId>) -> Checked<Entity> {
        let text = self.text(name);
        if let Some(variant) = self.find_variant(ty, text, name)? {
            // An error is the same whichever domain names it.
            let error = self.program.types.members(ty).map(|members| members[variant]);
            let expected =
                hint.and_then(|hint| Some((hint, self.program.types.members(hint)?.binary_search(&error?).ok()?)));
            let (ty, variant) = expected.unwrap_or((ty, variant));
            return Ok(Entity::Variant(ty, variant));
        }
        if let Some(constant) = self.associated_constant(ty, text, written)? {
            return self.constant(constant, written.to(name)).map(Entity::Value);
        }
        if text == "toString" && self.program.types.is_number(ty) {
            return Ok(Entity::BuiltinMethod(BuiltinMethod::ToString(ty)));
        }
        let variants = self.variants(ty, name)?;
        let what = if variants.is_empty() { "constant" } else { "variant" };
        let error = Diagnostic::error(name, format!("`{}` has no {what} `{text}`", self.text(written)));
        self.report(error.suggest(text, variants.iter().map(|variant| &variant.name)))
    }

    /// `T.name`. Of several, it is the one whose `T` is spelled as at `written`, or else is in its file.
    pub(super) fn associated_constant(&mut self, ty: TypeId, name: &str, written: Span) -> Checked<Option<ItemId>> {
        let mut candidates = Vec::new();
        for item in self.namespaces.associated.get(name).cloned().unwrap_or_default() {
            let ItemKind::Constant(Constant { owner: Some(owner), .. }) = self.ast.items[item].kind else { continue };
            let span = self.ast.types[owner].span;
            if self.owner(item)? == Some(ty) {
                candidates.push((
                    self.text(span) != self.text(written),
                    span.file != written.file,
                    candidates.len(),
                    item,
                ));
            }
        }
        Ok(candidates
            .into_iter()
            .min_by_key(|&(spelling, file, order, _)| (spelling, file, order))
            .map(|(.., item)| item))
    }

    pub(super) fn owner(&mut self, item: ItemId) -> Checked<Option<TypeId>> {
        let ItemKind::Constant(Constant { owner: Some(owner), .. }) = self.ast.items[item].kind else {
            return Ok(None);
        };
        let cycle = |this: &Self| {
            Diagnostic::error(this.ast.types[owner].span, "this type depends on one of its own constants")
        };
        self.once(|memos| &mut memos.owners, item, cycle, |this| this.elsewhere(Vec::new(), |this| this.resolve(owner)))
            .map(Some)
    }

    fn field(&mut self, base: NodeId, variant: usize, name: Name, span: Span) -> Checked<Option<Entity>> {
        let fields = self.variant_fields(self.ty(base), variant, span)?;
        let Some(index) = fields.iter().position(|field| *field.name == *self.text(name)) else { return Ok(None) };
        self.node(NodeKind::Field { base, variant, index }, fields[index].ty, span)
            .map(|node| Some(Entity::Value(node)))
    }

    fn value_member(&mut self, value: NodeId, name: Name, span: Span) -> Checked<Entity> {
        let (base, text) = (self.unrefined(value)?, self.text(name));
        let ty = self.ty(base);
        let shape = self.shape(ty, span)?;
        // A set of one error is as good as a record.
        let fields = match &shape {
            Shape::Record(fields, _) => fields.clone(),
            Shape::Union(only) if only.len() == 1 && self.program.types.members(ty).is_some() => only[0].fields.clone(),
            _ => Rc::default(),
        };
        if !fields.is_empty()
            && let Some(field) = self.field(base, 0, name, span)?
        {
            return Ok(field);
        }
        let (methods, others): (&[(&str, &'static str)], &[&str]) = match self.program.types[ty] {
            Type::Result(..) => (&RESULT_METHODS, &["tag", "value", "error_code"]),
            Type::Maybe(_) => (&MAYBE_METHODS, &[]),
            Type::String => (&[], &["len", "bytes"]),
            Type::Array(..) | Type::Vector(..) | Type::View { .. } => (&[], &["len"]),
            _ => (&[], &[]),
        };
        if let Some(&(_, function)) = methods.iter().find(|(method, _)| *method == text) {
            return Ok(Entity::Method(base, self.library_item("prelude", function)));
        }
        let node = match text {
            "clone" => return Ok(Entity::BuiltinMethod(BuiltinMethod::Clone(value))),
            _ if !others.contains(&text) => {
                if let Some(variant) = self.find_variant(ty, text, span)? {
                    return Ok(Entity::Payload(base, variant));
                }
                let known = fields.iter().map(|field| &*field.name).chain(methods.iter().map(|(method, _)| *method));
                let error = Diagnostic::error(name, format!("`{}` has no field or method `{text}`", self.show(ty)));
                let error = error.suggest(text, known.chain(others.iter().copied()));
                let is_union = matches!(shape, Shape::Union(_)) && error.help.is_empty();
                return self.report(if is_union { error.help("reach a variant's fields with `match`") } else { error });
            }
            "bytes" => return Ok(Entity::BuiltinMethod(BuiltinMethod::Bytes(base))),
            "len" => {
                self.node(NodeKind::Length(base), if ty == TypeId::STRING { TypeId::I64 } else { TypeId::USIZE }, span)
            }
            "tag" => self.node(NodeKind::Tag(base), TypeId::I8, span),
            "value" => return Ok(self.field(base, variant::OK, name, span)?.expect("`ok` has a value")),
            _ => self.error_code(base, span),
        };
        node.map(Entity::Value)
    }
}
