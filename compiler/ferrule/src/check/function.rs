//! Signatures, instances and bodies of functions, named or not.

use std::path::Path;
use std::rc::Rc;

use riftvm_bytecode::{FunctionFlags, limits};
use riftvm_front::{Diagnostic, Span};

use super::context::{Frame, FrameKind, Meaning};
use super::effects::spreads_parameters;
use super::{Checked, Checker, moves};
use crate::ast::{self, Constraint, ExprId, ExprKind, GenericKind, Header, ItemId, ItemKind, Mode, Param};
use crate::ast::{TypeExprId, TypeExprKind};
use crate::typed::{Body, Function, FunctionId, LocalId, LocalKind, NodeId, NodeKind};
use crate::types::{Capability, Effects, Field, FunctionType, Shape, Type, TypeId};

/// A function's parameters, and its body.
pub type Definition = (Vec<LocalId>, NodeId);

impl Checker<'_, '_> {
    pub(super) fn is_main(&self, item: ItemId) -> bool {
        self.text(self.ast.items[item].name) == "main"
    }

    pub(super) fn is_pack(&self, param: &Param) -> bool {
        matches!(self.ast.types[param.ty].kind, TypeExprKind::Pack(_))
    }

    /// The written error set, or else the module's, if that applies.
    pub(super) fn error_clause(&self, item: ItemId) -> Option<TypeExprId> {
        let ast::Item { name, kind: ItemKind::Function(function) } = &self.ast.items[item] else { return None };
        let takes_default = function.handles_errors && !function.modifiers.is_public;
        function.header.outcome.error.or(self.modules.files[&name.file].default_error.filter(|_| takes_default))
    }

    /// What can be checked of a function without its generic arguments.
    pub(super) fn function_declaration(&mut self, item: ItemId, function: &ast::Function) -> Checked<()> {
        let name = self.ast.items[item].name;
        self.distinct(function.generics.iter().map(|generic| generic.name), "generic parameter")?;
        if let Some(pack) =
            function.generics.iter().rev().skip(1).find(|generic| matches!(generic.kind, GenericKind::Pack))
        {
            return self.fail(pack.name, "a pack must be the last generic parameter");
        }
        if let Some(granted) = function.granted.first().filter(|_| !self.is_main(item)) {
            let error = Diagnostic::error(granted.name, "only `main` can get capabilities by `with cap`");
            return self.report(error.help("make it a `cap` parameter"));
        }
        let holes = self.holes(function.generics.len());
        let (ty, generics) = (self.signature(item, &holes)?, self.bind_generics(item, &holes)?);
        for (name, bound) in self.bounds(item) {
            if !generics.iter().any(|binding| binding.name == self.text(name)) {
                return self.fail(name, format!("there is no generic parameter `{}`", self.text(name)));
            }
            if self.class(bound).is_none() {
                self.elsewhere(generics.clone(), |this| this.resolve(bound))?;
            }
        }
        for constraint in &function.constraints {
            if let Constraint::Includes(variable, items) = constraint {
                self.effect(*variable, Some(item))?;
                self.included_effects(item, items)?;
            }
        }
        if function.modifiers.is_comptime && (!ty.effects.is_empty() || self.error_clause(item).is_some()) {
            return self.fail(name, "a `comptime function` can have no effects and no error clause");
        }
        if self.is_main(item) { Ok(()) } else { self.require_capabilities(function, &ty) }
    }

    /// The arguments may have holes.
    pub(super) fn signature(&mut self, item: ItemId, args: &[TypeId]) -> Checked<Rc<FunctionType>> {
        let ast::Item { name, kind } = &self.ast.items[item];
        let cycle = |this: &Self| {
            Diagnostic::error(*name, format!("the signature of `{}` depends on itself", this.text(*name)))
        };
        self.once(
            |memos| &mut memos.signatures,
            (item, args.into()),
            cycle,
            |this| {
                let ItemKind::Function(function) = kind else { return this.test_signature() };
                let generics = this.bind_generics(item, args)?;
                this.elsewhere(generics, |this| this.declared_signature(item, function)).map(Rc::new)
            },
        )
    }

    fn test_signature(&mut self) -> Checked<Rc<FunctionType>> {
        let errors = self.all_errors()?;
        let result = self.program.types.intern(Type::Result(TypeId::UNIT, errors));
        Ok(Rc::new(FunctionType { params: Vec::new(), result, effects: Effects::new() }))
    }

    fn declared_signature(&mut self, item: ItemId, function: &ast::Function) -> Checked<FunctionType> {
        self.context.function = Some(item);
        let mut ty = self.header(&function.header, self.error_clause(item))?;
        let granted = self.each(&function.granted, Self::parameter)?.concat();
        if function.header.outcome.effects.is_none() && (!function.modifiers.is_public || self.is_main(item)) {
            let capability = |&(_, ty): &(Mode, TypeId)| {
                if let Type::Capability(it) = self.program.types[ty] { Some(it) } else { None }
            };
            ty.effects = ty.params.iter().chain(&granted).filter_map(capability).map(Capability::effect).collect();
        }
        for ((_, param), written) in
            ty.params.iter_mut().zip(&function.header.params).filter(|_| spreads_parameters(function))
        {
            let Some(mut passed) = self.program.types.function(*param).map(Rc::unwrap_or_clone) else { continue };
            passed.effects.insert(self.effect_variable(written.name));
            ty.effects.extend(passed.effects.iter().cloned());
            *param = self.program.types.intern(Type::Function(passed.into()));
        }
        Ok(ty)
    }

    fn header(&mut self, header: &Header, error: Option<TypeExprId>) -> Checked<FunctionType> {
        self.distinct(header.params.iter().map(|param| param.name), "parameter")?;
        if let Some(pack) = header.params.iter().rev().skip(1).find(|param| self.is_pack(param)) {
            return self.fail(pack.name, "only the last parameter can take a pack");
        }
        let params = self.each(&header.params, Self::parameter);
        let result = self.result_type(header.outcome.result, error);
        let effects = self.effects(header.outcome.effects.as_ref().map_or(&[], |clause| &clause.items));
        Ok(FunctionType { params: params?.concat(), result: result?, effects: effects? })
    }

    /// Several, for a pack.
    fn parameter(&mut self, param: &Param) -> Checked<Vec<(Mode, TypeId)>> {
        let types = self.parameter_types(param.ty)?;
        let is_capability = types.first().is_some_and(|&ty| matches!(self.program.types[ty], Type::Capability(_)));
        match param.mode {
            Mode::Value | Mode::Inout if is_capability => {
                let error = Diagnostic::error(param.name, "a capability needs a `cap` parameter");
                self.report(error.fix(
                    "write `cap` before the name",
                    Span { end: param.name.start, ..param.name },
                    "cap ",
                ))
            }
            Mode::Capability | Mode::MovedCapability if !is_capability => {
                let error = Diagnostic::error(self.ast.types[param.ty].span, "this is not a capability");
                self.report(error.help("the capabilities are `Io`, `Fs`, `Net`, `Clock` and `Rng`"))
            }
            mode => Ok(types.into_iter().map(|ty| (mode, ty)).collect()),
        }
    }

    /// The function for an item and its arguments, which the code at `span` asks for. Its body comes later.
    pub(super) fn instance(&mut self, item: ItemId, args: &[TypeId], span: Span) -> Checked<FunctionId> {
        let key = (item, Rc::from(args));
        if let Some(&function) = self.instances.get(&key) {
            return Ok(function);
        }
        self.exhausted.filter(|_| !args.is_empty()).map_or(Ok(()), Err)?;
        self.meet_bounds(item, args, span)?;
        let ty = self.signature(item, args)?;
        let function = self.new_function(self.instance_name(item, args), self.ast.items[item].name, ty)?;
        self.origins.insert(function, (key.clone(), span));
        if args.is_empty() {
            self.instances.add(key, function);
        } else if let Err(error) = self.instances.add_generic(key, function, span) {
            return Err(*self.exhausted.insert(self.session.error(*error)));
        }
        Ok(function)
    }

    fn instance_name(&self, item: ItemId, args: &[TypeId]) -> String {
        let name = self.ast.items[item].name;
        let mut text = match &self.ast.items[item].kind {
            ItemKind::Test { title, .. } => format!("test {title}"),
            _ if self.is_in_library(name) => {
                let module = Path::file_stem(&self.session.sources[name.file].path).unwrap_or_default();
                format!("{}.{}", module.display(), self.text(name))
            }
            _ => self.text(name).to_owned(),
        };
        if !args.is_empty() {
            text += &format!("<{}>", args.iter().map(|&arg| self.show(arg)).collect::<Vec<_>>().join(", "));
        }
        text
    }

    pub(super) fn new_function(&mut self, name: String, span: Span, ty: Rc<FunctionType>) -> Checked<FunctionId> {
        // Two more may be hidden: the address for the result, and that of the captures.
        let mut scalars = 2;
        for &(_, param) in &ty.params {
            self.complete(param, span)?;
            scalars += self.program.types.facts(param).leaves.as_ref().map_or(1, |leaves| leaves.len().max(1));
        }
        if scalars > limits::ARGUMENTS {
            return self.report(
                Diagnostic::error(span, "this function has too many parameters").help("pass them in a record"),
            );
        }
        self.complete(ty.result, span)?;
        Ok(self.program.functions.push(Function {
            name,
            span,
            flags: FunctionFlags::empty(),
            is_constant: false,
            ty,
            body: None,
        }))
    }

    /// Checks the body of a function, unless that has been done.
    pub(super) fn body(&mut self, function: FunctionId) -> Checked<()> {
        let Some(((item, args), asked_at)) = self.origins.get(&function).cloned() else { return Ok(()) };
        self.exhausted.filter(|_| !args.is_empty()).map_or(Ok(()), Err)?;
        let name = self.ast.items[item].name;
        let cycle =
            |this: &Self| Diagnostic::error(name, format!("`{}` must be run in order to compile it", this.text(name)));
        self.once(
            |memos| &mut memos.bodies,
            function,
            cycle,
            |this| {
                let generics = this.bind_generics(item, &args)?;
                this.elsewhere(generics, |this| {
                    this.context.function = Some(item);
                    this.context.generic_instance = (!args.is_empty()).then_some((function, asked_at));
                    let ty = this.program.functions[function].ty.clone();
                    let (body, _) = this.named_body(item, &ty)?;
                    this.define(function, body, None)
                })
            },
        )
    }

    fn named_body(&mut self, item: ItemId, ty: &FunctionType) -> Checked<(Definition, Frame)> {
        let name = self.ast.items[item].name;
        match &self.ast.items[item].kind {
            ItemKind::Function(function) => {
                let frame = Frame {
                    has_error_clause: self.error_clause(item).is_some(),
                    allowed: Some(ty.effects.clone()),
                    effect_clause: function.header.outcome.effects.as_ref().map(|clause| clause.span),
                    is_unsafe: function.modifiers.is_unsafe,
                    ..self.new_frame(FrameKind::Function, name, ty.result)
                };
                self.framed(frame, |this| {
                    let mut params = this.declare_parameters(&function.header.params, &ty.params)?;
                    let granted = this.each(&function.granted, Self::parameter)?.concat();
                    params.extend(this.declare_parameters(&function.granted, &granted)?);
                    Ok((params, this.function_body(function.body)?))
                })
            }
            &ItemKind::Test { body, .. } => {
                let frame =
                    Frame { has_error_clause: true, allowed: None, ..self.new_frame(FrameKind::Test, name, ty.result) };
                self.framed(frame, |this| {
                    let capability = this.program.types.intern(Type::Capability(Capability::IO));
                    let io = this.new_local(name, capability, LocalKind::Param(Mode::Capability))?;
                    this.context.scopes.declare("io", Meaning::Local(io));
                    Ok((vec![io], this.function_body(body)?))
                })
            }
            _ => unreachable!("no other item has a body"),
        }
    }

    fn declare_parameters(&mut self, written: &[Param], types: &[(Mode, TypeId)]) -> Checked<Vec<LocalId>> {
        let mut locals = Vec::new();
        for (index, param) in written.iter().enumerate() {
            let kind = LocalKind::Param(param.mode);
            if self.is_pack(param) {
                let pack = self.each(&types[index..], |this, &(_, ty)| this.new_local(param.name, ty, kind))?;
                self.declare(param.name, Meaning::Pack(pack[..].into()));
                locals.extend(pack);
            } else {
                locals.push(self.declare_local(param.name, Ok(types[index].1), kind)?);
            }
        }
        Ok(locals)
    }

    /// Makes sure that every path ends in a `return`.
    pub(super) fn function_body(&mut self, body: ExprId) -> Checked<NodeId> {
        let (node, span) = (self.statement(body)?, self.ast.exprs[body].span);
        let end = Span { start: span.end - 1, ..span };
        let value = self.returned_type();
        if self.ty(node) == TypeId::NEVER {
            return Ok(node);
        }
        if value == TypeId::UNIT {
            let unit = self.unit(end)?;
            let last = self.return_value(unit, end)?;
            return self.node(NodeKind::Block(vec![node, last], None), TypeId::NEVER, span);
        }
        let error =
            Diagnostic::error(end, format!("the function can get here without returning `{}`", self.show(value)));
        self.report(match self.ast.exprs[body].kind {
            ExprKind::Block(_, Some(tail)) => error
                .related(self.ast.exprs[tail].span, "a function's last value is not returned unless `return` says so"),
            _ => error.help("end every path with `return` or `panic`"),
        })
    }

    pub(super) fn define(
        &mut self,
        function: FunctionId,
        body: Definition,
        captures: Option<(Vec<LocalId>, TypeId)>,
    ) -> Checked<()> {
        let (params, root) = body;
        moves::check(self.session, &self.program, root)?;
        self.program.functions[function].body = Some(Body { params, captures, root });
        Ok(())
    }

    pub(super) fn anonymous_function(&mut self, header: &Header, body: ExprId, span: Span) -> Checked<NodeId> {
        let start = Span { end: span.start + "function".len() as u32, ..span };
        let ty = self.header(header, header.outcome.error)?;
        let frame = Frame {
            has_error_clause: header.outcome.error.is_some(),
            allowed: header.outcome.effects.as_ref().map(|_| ty.effects.clone()),
            effect_clause: header.outcome.effects.as_ref().map(|clause| clause.span),
            ..self.new_frame(FrameKind::Function, start, ty.result)
        };
        let (body, frame) = self.framed(frame, |this| {
            Ok((this.declare_parameters(&header.params, &ty.params)?, this.function_body(body)?))
        })?;
        self.closure(ty.params, body, frame, span)
    }

    /// The value of an anonymous function whose body has been checked in `frame`.
    pub(super) fn closure(
        &mut self,
        params: Vec<(Mode, TypeId)>,
        body: Definition,
        frame: Frame,
        span: Span,
    ) -> Checked<NodeId> {
        let ty = Rc::new(FunctionType { params, result: frame.result, effects: frame.allowed.unwrap_or(frame.used) });
        let function = self.new_function("anonymous function".to_owned(), frame.span, ty.clone())?;
        let values = self.each(&frame.captures, |this, &local| this.use_local(local, frame.span))?;
        let field = |(index, &value): (usize, &NodeId)| Field { name: index.to_string().into(), ty: self.ty(value) };
        let record = Type::Record(values.iter().enumerate().map(field).collect());
        let record = self.program.types.intern(record);
        let captures = match values.is_empty() {
            true => None,
            false => Some(self.node(NodeKind::Build(0, values.into_iter().enumerate().collect()), record, span)?),
        };
        self.define(function, body, captures.map(|_| (frame.captures, record)))?;
        let ty = self.program.types.intern(Type::Function(ty));
        self.node(NodeKind::Function(function, captures), ty, span)
    }

    /// The condition of a refinement, as a function of `self`.
    pub(super) fn predicate(&mut self, ty: TypeId) -> Checked<FunctionId> {
        let Type::Nominal(origin, args) = self.program.types[ty].clone() else {
            unreachable!("refinements are nominal")
        };
        let TypeExprKind::Refinement(_, condition) = self.ast.types[origin].kind else {
            unreachable!("it is a refinement")
        };
        let span = self.ast.exprs[condition].span;
        let Shape::Restricted(base) = self.shape(ty, span)? else { unreachable!("it is a refinement") };
        let cycle =
            |this: &Self| Diagnostic::error(span, format!("the condition of `{}` depends on itself", this.show(ty)));
        self.once(
            |memos| &mut memos.predicates,
            ty,
            cycle,
            |this| {
                this.elsewhere(this.nominal_generics(origin, &args), |this| {
                    let (body, _) = this.framed(this.new_frame(FrameKind::Predicate, span, TypeId::BOOL), |this| {
                        let value = this.new_local(span, base, LocalKind::Param(Mode::Value))?;
                        this.context.scopes.declare("self", Meaning::Local(value));
                        let holds = this.expect(condition, TypeId::BOOL)?;
                        Ok((vec![value], this.node(NodeKind::Return(holds), TypeId::NEVER, span)?))
                    })?;
                    let signature = FunctionType {
                        params: vec![(Mode::Value, base)],
                        result: TypeId::BOOL,
                        effects: Effects::new(),
                    };
                    let function = this.new_function(format!("is {}", this.show(ty)), span, signature.into())?;
                    this.define(function, body, None).map(|()| function)
                })
            },
        )
    }
}
