//! Function bodies, blocks, variables and labels.

use cranelift_entity::PrimaryMap;
use riftvm_front::{Diagnostic, Reported, Span, check_all};
use rustc_hash::FxHashMap;

use super::declare::declared_twice;
use super::expr::ArrayMeaning;
use super::{Body, Checked, Checker, Expected, Local};
use crate::ast::{self, ExprId, ExprKind, Name, Statement};
use crate::typed::{FunctionId, LabelId, NodeId, NodeKind, VariableId};
use crate::types::{TypeId, TypeKind};

/// The labels that a function has placed or gone to so far.
#[derive(Default)]
pub struct Labels<'a> {
    ids: FxHashMap<&'a str, LabelId>,
    labels: PrimaryMap<LabelId, Label>,
}

#[derive(Default)]
struct Label {
    place: Option<Name>,
    uses: Vec<Name>,
}

impl<'a> Labels<'a> {
    fn named(&mut self, name: &'a str) -> (LabelId, &mut Label) {
        let id = *self.ids.entry(name).or_insert_with(|| self.labels.push(Label::default()));
        (id, &mut self.labels[id])
    }
}

/// Whether control gets past the statements of a block so far.
#[derive(Clone, Copy)]
enum Flow {
    Continues,
    /// This statement never finishes.
    Ended(Span),
    /// The last statement has an error, and may or may not finish.
    Unsure(Reported),
    /// Unreachable code has been reported.
    Dead(Reported),
}

impl Checker<'_, '_> {
    pub fn function_body(&mut self, id: FunctionId) {
        self.lay_out_signature(id).ok();
        let (syntax, types, result) =
            (self.functions[id].syntax, self.functions[id].params.clone(), self.functions[id].result);
        let Some(block) = syntax.body else { return };
        let ((params, node), body) = self.within(Body { result: Some(result), ..Body::default() }, |checker| {
            let params = check_all(syntax.params.iter().zip(types).map(|(param, ty)| {
                let variable = ty.map(|ty| checker.variable(param.name, ty, true));
                checker.declare_local(param.name, variable)
            }));
            (params, checker.expect(block, result))
        });
        self.check_labels(&body.labels);
        let function = &mut self.program.functions[id];
        (function.params, function.body, function.reservations) =
            (params.unwrap_or_default(), node.ok(), body.reservations);
    }

    // Blocks

    pub fn block(&mut self, block: &ast::Block, expected: Expected, span: Span) -> Checked<NodeId> {
        self.body.block_depth += 1;
        let node = self.scoped(|checker| {
            let mut flow = Flow::Continues;
            let statements =
                check_all(block.statements.iter().map(|statement| checker.statement(statement, &mut flow)));
            let value = match block.value {
                Some(value) => checker.block_value(value, flow, expected),
                None => checker.block_end(flow, expected, span),
            };
            let (statements, value) = (statements?, value?);
            let is_constant = statements.is_empty() && checker.program.constant(value).is_some();
            Ok(if is_constant { value } else { checker.sequence(statements, value, span) })
        });
        self.body.block_depth -= 1;
        node
    }

    fn block_value(&mut self, value: ExprId, flow: Flow, expected: Expected) -> Checked<NodeId> {
        let reached = self.reach(flow, self.syntax(value).span);
        self.branch(value, reached.map_or_else(Expected::Unknown, |()| expected))
    }

    /// The value of a block that has no last expression.
    fn block_end(&mut self, flow: Flow, expected: Expected, span: Span) -> Checked<NodeId> {
        match (flow, expected) {
            (Flow::Ended(_), _) => Ok(self.trap("reached unreachable code", span)),
            (Flow::Unsure(reported) | Flow::Dead(reported), _) => Err(reported),
            (_, Expected::Type(TypeId::UNREACHABLE)) => self.fail(Diagnostic::error(
                self.opening(span),
                "this block can reach its end, but its type is `unreachable`",
            )),
            (_, Expected::Type(ty)) if !self.converts(TypeId::VOID, ty) => {
                let message = format!("this block can reach its end without a value of type {}", self.show(ty));
                let error = Diagnostic::error(self.opening(span), message);
                self.fail(error.help("end it with `return`, or with an expression that no `;` follows"))
            }
            _ => Ok(self.void(span)),
        }
    }

    fn reach(&mut self, flow: Flow, span: Span) -> Checked<()> {
        match flow {
            Flow::Continues | Flow::Unsure(_) => Ok(()),
            Flow::Ended(end) => {
                self.fail(Diagnostic::error(span, "this code is unreachable").related(end, "this never finishes"))
            }
            Flow::Dead(reported) => Err(reported),
        }
    }

    fn statement(&mut self, statement: &Statement, flow: &mut Flow) -> Checked<NodeId> {
        let (reached, node) = match *statement {
            Statement::Label(name) => (Ok(()), self.label(name)),
            Statement::Variable(ref variable) => (self.reach(*flow, variable.name), self.local(variable)),
            Statement::Expr(expr) => (self.reach(*flow, self.syntax(expr).span), self.dropped(expr)),
        };
        *flow = match (reached, node) {
            (Err(reported), _) => Flow::Dead(reported),
            (_, Ok(node)) if self.ty(node) == TypeId::UNREACHABLE => Flow::Ended(self.span(node)),
            (_, Err(reported)) if matches!(statement, Statement::Expr(_)) => Flow::Unsure(reported),
            _ => Flow::Continues,
        };
        node
    }

    fn dropped(&mut self, expr: ExprId) -> Checked<NodeId> {
        let value = self.value(expr)?;
        let span = self.span(value);
        match self.kind(self.ty(value)) {
            TypeKind::Type => self.fail(Diagnostic::error(span, "a type cannot be a statement")),
            TypeKind::Fallible(_) => {
                let error = Diagnostic::error(
                    span,
                    format!("this {} may be an error, which is ignored", self.show(self.ty(value))),
                );
                let help = "put `%%` before it to trap on an error, or `%return` to pass it on; `x %% y` handles it";
                self.fail(error.fix(help, Span { end: span.start, ..span }, "%%"))
            }
            _ => self.settle(value),
        }
    }

    // Variables

    fn local(&mut self, syntax: &ast::Variable) -> Checked<NodeId> {
        let declared = syntax.ty.map(|ty| match self.syntax(ty).kind {
            ExprKind::ArrayType(array) => self.array_type(array),
            _ => self.variable_type(ty).map(ArrayMeaning::Type),
        });
        let (ty, value) = match declared {
            Some(Ok(ArrayMeaning::Reservation(ty, length))) => (Some(ty), self.reserve(ty, length, syntax.value)),
            Some(Ok(ArrayMeaning::Type(ty))) => (Some(ty), self.initialiser(syntax, Some(Ok(ty)))),
            Some(Err(reported)) => (None, self.initialiser(syntax, Some(Err(reported)))),
            None => (None, self.initialiser(syntax, None)),
        };
        // A `var` is still good for its declared type, but a `const` may have been meant as a constant.
        let still_known =
            ty.filter(|&ty| !syntax.is_const && ty != TypeId::TYPE && self.program.types.known_shape(ty).is_some());
        let ty = value.map(|value| self.ty(value)).or_else(|reported| still_known.ok_or(reported));
        let variable = ty.map(|ty| self.variable(syntax.name, ty, syntax.is_const));
        let (variable, value) = (self.declare_local(syntax.name, variable)?, value?);
        self.program.variables[variable].value = self.program.constant(value).filter(|_| syntax.is_const);
        Ok(self.initialise(variable, value))
    }

    pub fn variable_type(&mut self, ty: ExprId) -> Checked<TypeId> {
        match self.type_expr(ty)? {
            TypeId::TYPE => Ok(TypeId::TYPE),
            other => self.storable(other, self.syntax(ty).span, "a variable"),
        }
    }

    /// The first value of a local or a global, which has the variable's type.
    pub fn initialiser(&mut self, syntax: &ast::Variable, declared: Option<Checked<TypeId>>) -> Checked<NodeId> {
        let expected = match declared {
            Some(ty) => ty.into(),
            None if !syntax.is_const && matches!(self.syntax(syntax.value).kind, ExprKind::Character(_)) => {
                TypeId::U8.into()
            }
            None => Expected::Nothing,
        };
        let value = self.expr(syntax.value, expected)?;
        let (name, text) = (syntax.name, self.text(syntax.name));
        if self.ty(value) == TypeId::UNREACHABLE {
            let error = Diagnostic::error(name, format!("`{text}` never gets a value"));
            return self.fail(error.related(self.span(value), "this never finishes"));
        }
        let value = self.conform(value, expected)?;
        match self.ty(value) {
            TypeId::TYPE if syntax.is_const => self.as_type(value).map(|_| value),
            TypeId::TYPE => self.fail(Diagnostic::error(name, format!("`{text}` holds a type, so it must be `const`"))),
            ty if ty.is_literal() && !syntax.is_const => {
                let error =
                    Diagnostic::error(self.span(value), format!("a literal does not say what type `{text}` has"));
                let declared = format!("{text}: {}", if ty == TypeId::INT_LITERAL { "i32" } else { "f64" });
                self.fail(error.fix(format!("declare it, as in `var {declared}`"), name, declared))
            }
            _ if self.program.constant(value).is_some() => Ok(value),
            _ => self.settle(value),
        }
    }

    fn reserve(&mut self, slice: TypeId, length: NodeId, value: ExprId) -> Checked<NodeId> {
        let (span, value) = (self.span(length), self.syntax(value));
        if !matches!(value.kind, ExprKind::Undefined) {
            let error =
                Diagnostic::error(value.span, "an array whose length is not a constant must start as `undefined`");
            return self.fail(error.related(span, "this is known only at run time"));
        }
        if let TypeKind::Slice { element, .. } = self.kind(slice) {
            self.shape(element, span)?;
        }
        let node = self.node(NodeKind::Reserve(length), slice, span);
        self.body.reservations.push(node);
        Ok(node)
    }

    fn declare_local(&mut self, name: Name, variable: Checked<VariableId>) -> Checked<VariableId> {
        let text = self.text(name);
        let is_free = match self.body.locals.get(text).map(|local| local.span) {
            Some(first) => self.fail(declared_twice("variable", text, name, first)),
            None => self.keep_from_type(name),
        };
        let variable = is_free.and(variable);
        self.body.locals.declare(text, Local { variable, span: name });
        variable
    }

    /// Declares a name that a control form binds to a copy of `value`, and gives the statement that copies it.
    pub fn capture(&mut self, name: Name, value: Checked<NodeId>, is_const: bool) -> Checked<NodeId> {
        let variable = value.map(|value| self.variable(name, self.ty(value), is_const));
        let variable = self.declare_local(name, variable)?;
        Ok(self.initialise(variable, value?))
    }

    /// `body`, after the statements that bind its names.
    pub fn after(&mut self, captures: impl IntoIterator<Item = Checked<NodeId>>, body: NodeId) -> Checked<NodeId> {
        let captures = check_all(captures)?;
        Ok(if captures.is_empty() { body } else { self.sequence(captures, body, self.span(body)) })
    }

    // Labels

    fn label(&mut self, name: Name) -> Checked<NodeId> {
        let text = self.text(name);
        let (id, label) = self.body.labels.named(text);
        let first = *label.place.get_or_insert(name);
        if first != name {
            return self.fail(declared_twice("label", text, name, first));
        }
        if self.body.block_depth > 1 || self.body.result.is_none() {
            self.body.labels.named(text).1.uses.push(name);
            return self.fail(Diagnostic::error(name, "a label can stand only in the outermost block of a function"));
        }
        Ok(self.node(NodeKind::Label(id), TypeId::VOID, name))
    }

    pub fn goto(&mut self, name: Name, span: Span) -> NodeId {
        let text = self.text(name);
        let (id, label) = self.body.labels.named(text);
        label.uses.push(name);
        self.node(NodeKind::Goto(id), TypeId::UNREACHABLE, span)
    }

    fn check_labels(&mut self, labels: &Labels<'_>) {
        for label in labels.labels.values() {
            match label.place {
                Some(name) if label.uses.is_empty() => {
                    self.session
                        .error(Diagnostic::error(name, format!("no `goto` uses the label `{}`", self.text(name))));
                }
                Some(_) => {}
                None => {
                    for &name in &label.uses {
                        let message = format!("this function has no label `{}`", self.text(name));
                        self.session.error(Diagnostic::error(name, message));
                    }
                }
            }
        }
    }
}
