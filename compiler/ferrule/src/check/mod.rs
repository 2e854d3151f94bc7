//! Names, types, effects and moves: every diagnostic after the syntax.
//!
//! Nothing is checked in a fixed order. A type, a signature, a body or a constant is worked out
//! when it is first needed, and [`Checker::once`] remembers the answer and notices cycles. Each
//! instance of a generic is checked by itself.

mod aggregate;
mod builtin;
mod call;
mod computed;
mod constant;
mod context;
mod convert;
mod coverage;
mod declare;
mod effects;
mod entry;
mod error_sets;
mod escape;
mod expr;
mod failure;
mod function;
mod generics;
mod intrinsic;
mod moves;
mod names;
mod operator;
mod path;
mod pattern;
mod place;
mod resolve;
mod shape;
mod stmt;

use std::hash::Hash;
use std::rc::Rc;

use context::{Binding, Context};
use riftvm_front::{Diagnostic, FileId, Instances, Reported, Session, Span, check_all};
use rustc_hash::FxHashMap;

use crate::ast::{Ast, ItemId, TypeExprId};
use crate::comptime::Evaluator;
use crate::load::Modules;
use crate::typed::{Arm, FunctionId, Node, NodeId, NodeKind, Pattern, PatternId, PatternKind, Program, Support};
use crate::types::{ErrorId, FunctionType, Shape, TypeId};

type Checked<T> = Result<T, Reported>;

/// Answers so far. `None` is one that is being worked out.
type Memo<Key, T> = FxHashMap<Key, Option<Checked<T>>>;

/// A declaration with its generic arguments.
type Instance = (ItemId, Rc<[TypeId]>);

struct Checker<'a, 's> {
    session: &'a mut Session<'s>,
    modules: &'a Modules,
    ast: &'a Ast,
    program: Program,
    context: Context<'a>,
    namespaces: names::Namespaces<'a>,
    memos: Memos,
    /// The generic parameters in scope where each nominal type is written.
    nominal_scopes: FxHashMap<TypeExprId, Vec<Binding<'a>>>,
    /// The declaration of each nominal type that has a name.
    nominal_items: FxHashMap<TypeExprId, ItemId>,
    instances: Instances<Instance, FunctionId>,
    /// What each named function is an instance of, and the first code to ask for it.
    origins: FxHashMap<FunctionId, (Instance, Span)>,
    evaluator: Evaluator,
    /// How many instances of generic types are being expanded, and how many have been.
    expansion: (usize, usize),
    /// Set when a limit is reached, so that nothing else runs up to it again.
    exhausted: Option<Reported>,
}

#[derive(Default)]
struct Memos {
    declared_types: Memo<Instance, TypeId>,
    errors: Memo<ItemId, ErrorId>,
    shapes: Memo<TypeId, Shape>,
    facts: Memo<TypeId, ()>,
    predicates: Memo<TypeId, FunctionId>,
    signatures: Memo<Instance, Rc<FunctionType>>,
    bodies: Memo<FunctionId, ()>,
    owners: Memo<ItemId, TypeId>,
    annotations: Memo<ItemId, TypeId>,
    initialisers: Memo<ItemId, NodeId>,
    values: Memo<ItemId, ()>,
    all_errors: Option<TypeId>,
}

pub fn check(session: &mut Session<'_>, modules: &Modules, entry: FileId) -> Checked<Program> {
    let namespaces = names::Namespaces::build(session, modules)?;
    let mut checker = Checker {
        session,
        modules,
        ast: &modules.ast,
        program: Program::default(),
        context: Context::default(),
        namespaces,
        memos: Memos::default(),
        nominal_scopes: FxHashMap::default(),
        nominal_items: FxHashMap::default(),
        instances: Instances::default(),
        origins: FxHashMap::default(),
        evaluator: Evaluator::default(),
        expansion: (0, 0),
        exhausted: None,
    };
    checker.program(entry)?;
    Ok(checker.program)
}

impl<'a> Checker<'a, '_> {
    fn program(&mut self, entry: FileId) -> Checked<()> {
        for (support, module, name) in [
            (Support::Retain, "internal/heap", "retain"),
            (Support::Release, "internal/heap", "release"),
            (Support::EqualStrings, "internal/strings", "are_equal"),
        ] {
            let function = self.instance(self.library_item(module, name), &[], Span::start_of(entry))?;
            self.program.support.insert(support, function);
        }
        // Lowering uses these of its own accord.
        self.each([TypeId::UNIT, TypeId::BOOL, TypeId::U8], |this, ty| this.complete(ty, Span::start_of(entry)))?;
        self.declarations();
        self.program.entry = self.entry_point(entry).ok().flatten();
        self.finish_pending();
        self.session.status()?;
        escape::check(self.session, &self.program);
        self.session.status()
    }

    /// Checks every body that was asked for, and evaluates every constant that one of them names.
    fn finish_pending(&mut self) {
        let mut nodes_seen = 0;
        loop {
            while let Some((_, function)) = self.instances.next_pending() {
                self.body(function).ok();
            }
            if nodes_seen == self.program.nodes.len() {
                return;
            }
            let named = |node: &Node| if let NodeKind::Constant(item) = node.kind { Some(item) } else { None };
            let constants: Vec<ItemId> = self.program.nodes.values().skip(nodes_seen).filter_map(named).collect();
            nodes_seen = self.program.nodes.len();
            for item in constants {
                self.evaluate_constant(item).ok();
            }
        }
    }

    /// Computes an answer the first time that it is asked for.
    fn once<Key: Clone + Eq + Hash, T: Clone>(
        &mut self,
        memo: fn(&mut Memos) -> &mut Memo<Key, T>,
        key: Key,
        cycle: impl FnOnce(&Self) -> Diagnostic,
        compute: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        match memo(&mut self.memos).get(&key) {
            Some(Some(answer)) => answer.clone(),
            Some(None) => self.report(cycle(self)),
            None => {
                memo(&mut self.memos).insert(key.clone(), None);
                let answer = compute(self);
                memo(&mut self.memos).insert(key, Some(answer.clone()));
                answer
            }
        }
    }

    fn report<T>(&mut self, mut diagnostic: Diagnostic) -> Checked<T> {
        if let Some((function, asked_at)) = self.context.generic_instance {
            let name = &self.program.functions[function].name;
            diagnostic = diagnostic.related(asked_at, format!("this asks for `{name}`"));
        }
        Err(self.session.error(diagnostic))
    }

    fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Checked<T> {
        self.report(Diagnostic::error(span, message))
    }

    /// Checks all the items, even after one has failed.
    fn each<Item, T>(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        mut check: impl FnMut(&mut Self, Item) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        check_all(items.into_iter().map(|item| check(self, item)))
    }

    fn text(&self, span: Span) -> &'a str {
        self.ast.text(span)
    }

    fn show(&self, ty: TypeId) -> String {
        self.program.types.show(ty)
    }

    fn is_in_library(&self, span: Span) -> bool {
        self.session.sources[span.file].is_library
    }

    fn ty(&self, node: NodeId) -> TypeId {
        self.program.ty(node)
    }

    fn span(&self, node: NodeId) -> Span {
        self.program.nodes[node].span
    }

    fn node(&mut self, kind: NodeKind, ty: TypeId, span: Span) -> Checked<NodeId> {
        self.complete(ty, span)?;
        Ok(self.program.nodes.push(Node { kind, ty, span, is_moved: false }))
    }

    fn unit(&mut self, span: Span) -> Checked<NodeId> {
        self.node(NodeKind::Block(Vec::new(), None), TypeId::UNIT, span)
    }

    fn integer(&mut self, value: u128, ty: TypeId, span: Span) -> Checked<NodeId> {
        self.node(NodeKind::Int(value), ty, span)
    }

    fn string(&mut self, text: &str, span: Span) -> Checked<NodeId> {
        self.node(NodeKind::Text(text.as_bytes().into()), TypeId::STRING, span)
    }

    /// A variant with one field.
    fn wrap(&mut self, variant: usize, payload: NodeId, ty: TypeId) -> Checked<NodeId> {
        self.node(NodeKind::Build(variant, vec![(0, payload)]), ty, self.span(payload))
    }

    fn new_pattern(&mut self, kind: PatternKind, ty: TypeId) -> PatternId {
        self.program.patterns.push(Pattern { kind, ty })
    }

    /// An arm that takes whatever is left.
    fn last_arm(&mut self, subject: NodeId, body: NodeId) -> Arm {
        Arm { pattern: self.new_pattern(PatternKind::Any, self.ty(subject)), guard: None, body }
    }

    /// An arm for a variant with one field, whose body is made from that field.
    fn payload_arm(
        &mut self,
        subject: NodeId,
        variant: usize,
        body: impl FnOnce(&mut Self, NodeId) -> Checked<NodeId>,
    ) -> Checked<Arm> {
        let payload = self.program.facts(subject).variants[variant][0].ty;
        let (inner, value) = self.hidden_binding(payload, self.span(subject))?;
        let pattern = self.new_pattern(PatternKind::Fields(variant, vec![(0, inner)]), self.ty(subject));
        Ok(Arm { pattern, guard: None, body: body(self, value)? })
    }
}
