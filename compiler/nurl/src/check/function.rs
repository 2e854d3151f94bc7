//! The bodies of functions and closures, and their variables.

use riftvm_front::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::expr::Want;
use super::items::{Definition, DefinitionId};
use super::types::{Ty, TyKind};
use super::{Bindings, Checked, Checker};
use crate::ast::{ExprId, ExprKind, Name, Param, TypeId};
use crate::typed::{Body, Function, FunctionId, Kind, Linkage, Local, LocalId, Node, NodeId, Signature};

/// A function or a closure whose body is being checked.
pub struct Frame {
    pub body: Body,
    pub result: Ty,
    pub result_span: Span,
    pub name: String,
    pub is_in_defer: bool,
    /// The variables of the enclosing frame that `body.captures` are copies of.
    captured: Vec<LocalId>,
    copies: FxHashMap<LocalId, LocalId>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    /// The index of the frame that declares it.
    pub frame: usize,
    pub local: LocalId,
    pub span: Span,
    pub binding: Binding,
}

#[derive(Clone, Copy)]
pub enum Binding {
    Mutable,
    /// Declared by this `:`, without a `~`.
    Fixed(Span),
    Parameter,
    /// A match's payload or a foreach's element.
    Pattern,
}

impl<'a> Checker<'a, '_> {
    /// The function that a definition is with these type arguments. Its body is checked later.
    pub(super) fn instantiate(&mut self, id: DefinitionId, args: Vec<Ty>, call: Span) -> Checked<FunctionId> {
        let key = (id, args);
        if let Some(&(function, _)) = self.instances.get(&key) {
            return Ok(function);
        }
        let Definition { syntax, receiver, .. } = self.items.definitions[id];
        let bindings = self.bindings_of(id, &key.1);
        let callers = (std::mem::replace(&mut self.bindings, bindings), self.swallow.take());
        let signature = self.signature(&syntax.params, syntax.result);
        (self.bindings, self.swallow) = callers;

        let shown: Vec<String> = receiver.iter().chain(&key.1).map(|&ty| self.program.types.show(ty)).collect();
        let name = if shown.is_empty() {
            syntax.name.text.to_owned()
        } else {
            format!("{}[{}]", syntax.name.text, shown.join(" "))
        };
        let function =
            Function { name, span: syntax.name.span, signature, linkage: Linkage::Private, body: Body::default() };
        let function = self.program.functions.push(function);
        if key.1.is_empty() {
            self.instances.add(key, (function, None));
        } else if let Err(error) = self.instances.add_generic(key, (function, Some(call)), call) {
            self.origin = None;
            return Err(self.error(*error));
        }
        Ok(function)
    }

    fn bindings_of(&mut self, id: DefinitionId, args: &[Ty]) -> Bindings<'a> {
        let names = self.type_parameters(&self.items.definitions[id].syntax.generics);
        self.items.definitions[id].bindings.iter().copied().chain(names.into_iter().zip(args.iter().copied())).collect()
    }

    fn signature(&mut self, params: &[Param<'_>], result: TypeId) -> Signature {
        Signature {
            params: params.iter().map(|param| self.value_type(param.ty)).collect(),
            result: self.value_type(result),
        }
    }

    pub(super) fn function_body(&mut self, function: FunctionId, definition: DefinitionId, args: &[Ty]) {
        let syntax = self.items.definitions[definition].syntax;
        let Some(block) = syntax.body else { return };
        self.bindings = self.bindings_of(definition, args);
        let Function { name, signature, .. } = &self.program.functions[function];
        let frame = self.frame_of(name.clone(), &syntax.params, &signature.clone(), syntax.result, block);
        self.program.functions[function].body = frame.body;
    }

    pub(super) fn closure(&mut self, params: &[Param<'a>], result: TypeId, block: ExprId, span: Span) -> Checked {
        let signature = self.signature(params, result);
        let name = format!("{}.closure", self.frames[0].name);
        let Frame { body, captured, name, .. } = self.frame_of(name, params, &signature, result, block);
        let ty =
            self.program.types.intern(TyKind::Closure { result: signature.result, params: signature.params.clone() });
        let code = self.program.functions.push(Function { name, span, signature, linkage: Linkage::Closure(ty), body });
        let captures = captured.into_iter().map(|local| self.read(local, span)).collect::<Checked<_>>()?;
        self.add(Kind::Closure { code, captures }, ty, span)
    }

    fn frame_of(
        &mut self,
        name: String,
        params: &[Param<'a>],
        signature: &Signature,
        result: TypeId,
        block: ExprId,
    ) -> Frame {
        self.frames.push(Frame {
            body: Body::default(),
            result: signature.result,
            result_span: self.ast.types[result].span,
            name,
            is_in_defer: false,
            captured: Vec::new(),
            copies: FxHashMap::default(),
        });
        self.variables.enter();
        for (param, &ty) in params.iter().zip(&signature.params) {
            if let Some(first) = self.variables.get_innermost(param.name.text).filter(|_| param.name.text != "_") {
                self.duplicate(param.name.text, param.name.span, first.span);
            }
            let local = self.bind(param.name, ty, Binding::Parameter);
            self.frame().body.params.push(local);
        }
        let swallow = self.swallow.take();
        self.frame().body.statements = self.outermost_statements(block, signature.result).unwrap_or_default();
        self.swallow = swallow;
        self.variables.leave();
        self.frames.pop().expect("it was pushed above")
    }

    /// The statements of a body, with the value of the last one returned.
    fn outermost_statements(&mut self, block: ExprId, result: Ty) -> Checked<Vec<NodeId>> {
        let ExprKind::Block(written) = &self.ast.exprs[block].kind else { unreachable!("a body is a block") };
        let (mut statements, ty) = self.statements(written, Want::of(result))?;
        if ty == Ty::NEVER || self.sound(result)? == Ty::VOID {
            return Ok(statements);
        }
        if let Some(last) = statements.pop_if(|_| ty != Ty::VOID) {
            let value = self.returned(last)?;
            statements.push(self.add(Kind::Return(value), Ty::NEVER, self.node(last).span)?);
            return Ok(statements);
        }
        let end = self.ast.exprs[block].span;
        let end = Span { start: end.end - 1, ..end };
        let error = Diagnostic::error(
            end,
            format!("this function must return {}, but ends without a value", self.quote(result)),
        );
        let error = error.related(self.frame().result_span, "declared here").help("end it with a value, or with `^`");
        self.swallow = written.last().and_then(|&last| self.swallowed_by(last));
        self.deviation(error);
        let zero = self.add(Kind::Zero, result, end)?;
        statements.push(self.add(Kind::Return(zero), Ty::NEVER, end)?);
        Ok(statements)
    }

    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("expressions are checked within a function")
    }

    pub(super) fn body(&self) -> &Body {
        &self.frames.last().expect("expressions are checked within a function").body
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.body().nodes[id]
    }

    pub(super) fn ty(&self, id: NodeId) -> Ty {
        self.node(id).ty
    }

    pub(super) fn add(&mut self, kind: Kind, ty: Ty, span: Span) -> Checked {
        self.measure(ty, span)?;
        Ok(self.frame().body.nodes.push(Node { kind, ty, span }))
    }

    pub(super) fn new_local(&mut self, ty: Ty, span: Span) -> LocalId {
        let ty = self.measure(ty, span).unwrap_or(Ty::ERROR);
        self.frame().body.locals.push(Local { ty, is_assigned: false, drop: None })
    }

    pub(super) fn bind(&mut self, name: Name<'a>, ty: Ty, binding: Binding) -> LocalId {
        let local = self.new_local(ty, name.span);
        self.variables.declare(name.text, Variable { frame: self.frames.len() - 1, local, span: name.span, binding });
        local
    }

    pub(super) fn read(&mut self, local: LocalId, span: Span) -> Checked {
        self.add(Kind::Local(local), self.body().locals[local].ty, span)
    }

    pub(super) fn type_of_variable(&self, variable: Variable) -> Ty {
        self.frames[variable.frame].body.locals[variable.local].ty
    }

    /// A variable as the innermost frame has it. Each closure on the way there captures a copy.
    pub(super) fn reach(&mut self, variable: Variable) -> LocalId {
        let ty = self.type_of_variable(variable);
        self.frames[variable.frame + 1..].iter_mut().fold(variable.local, |outer, frame| {
            *frame.copies.entry(outer).or_insert_with(|| {
                let copy = frame.body.locals.push(Local { ty, is_assigned: false, drop: None });
                frame.body.captures.push(copy);
                frame.captured.push(outer);
                copy
            })
        })
    }
}
