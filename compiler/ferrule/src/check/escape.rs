//! Keeps views of a function's locals, and its anonymous functions that capture, from outliving it.
//!
//! Each value has an [`Origin`]. A function's [`Summary`] says, in terms of its parameters, what it
//! gives back, so a call passes on just the origins of the arguments that this can come from.

use cranelift_entity::SecondaryMap;
use riftvm_front::{Diagnostic, Session, Span};
use rustc_hash::FxHashMap;

use crate::ast::Mode;
use crate::typed::{Callee, FunctionId, LocalId, LocalKind, NodeId, NodeKind, PatternId, PatternKind, Program};
use crate::types::TypeId;

#[derive(Clone, Copy, Default)]
struct Origin {
    /// The slice or the anonymous function by which it points into this call's frame.
    frame: Option<NodeId>,
    /// The parameters that it may point into, as a bit for each.
    params: u64,
}

impl Origin {
    fn or(self, other: Origin) -> Origin {
        Origin { frame: self.frame.or(other.frame), params: self.params | other.params }
    }
}

/// The parameters that a function's result may point into, and those that each `inout` one may afterwards.
#[derive(Clone, Default, PartialEq)]
struct Summary {
    result: u64,
    stored: FxHashMap<LocalId, u64>,
}

fn bit(param: usize) -> u64 {
    1 << param.min(63)
}

pub fn check(session: &mut Session<'_>, program: &Program) {
    let mut summaries = SecondaryMap::new();
    let mut errors = Vec::new();
    // Summaries only grow, and callees mostly come after their callers.
    let mut is_changing = true;
    while std::mem::take(&mut is_changing) {
        errors.clear();
        for (id, function) in program.functions.iter().rev() {
            let Some(body) = function.body.as_ref().filter(|_| !function.is_constant) else { continue };
            let params = body
                .params
                .iter()
                .enumerate()
                .map(|(index, &local)| (local, Origin { frame: None, params: bit(index) }));
            let mut walk = Walk {
                program,
                summaries: &summaries,
                locals: params.collect(),
                summary: Summary::default(),
                escapes: Vec::new(),
            };
            walk.node(body.root);
            let Walk { summary, escapes, .. } = walk;
            is_changing |= summaries[id] != summary;
            summaries[id] = summary;
            errors.extend(escapes.into_iter().filter(|_| !session.sources[function.span.file].is_library));
        }
    }
    for (at, source) in errors {
        let (what, why, help) = match program.nodes[source].kind {
            NodeKind::Function(..) => {
                ("function", "what it captures is kept in this call's frame", "return the values instead")
            }
            _ => (
                "view",
                "it is of a local, which ends with this call",
                "return the value itself, or take a view as a parameter",
            ),
        };
        let error = Diagnostic::error(at, format!("this {what} would outlive the function that made it"));
        session.error(error.related(program.nodes[source].span, why).help(help));
    }
}

struct Walk<'a> {
    program: &'a Program,
    summaries: &'a SecondaryMap<FunctionId, Summary>,
    locals: FxHashMap<LocalId, Origin>,
    summary: Summary,
    /// Where something leaves, and where it was made.
    escapes: Vec<(Span, NodeId)>,
}

impl Walk<'_> {
    fn node(&mut self, node: NodeId) -> Origin {
        let origin = self.origin(node);
        self.if_pointer(origin, self.program.ty(node))
    }

    fn if_pointer(&self, origin: Origin, ty: TypeId) -> Origin {
        let facts = self.program.types.facts(ty);
        if facts.holds_view || facts.holds_function { origin } else { Origin::default() }
    }

    fn all(&mut self, nodes: impl IntoIterator<Item = NodeId>) -> Origin {
        nodes.into_iter().fold(Origin::default(), |origin, node| origin.or(self.node(node)))
    }

    fn origin(&mut self, node: NodeId) -> Origin {
        let program = self.program;
        match &program.nodes[node].kind {
            NodeKind::Local(local) => self.locals.get(local).copied().unwrap_or_default(),
            NodeKind::Function(_, Some(_)) => Origin { frame: Some(node), params: 0 },
            &NodeKind::Slice { base, .. } if !program.is_view(program.ty(base)) => {
                self.all(program.children(node)).or(self.storage(base, node))
            }
            &NodeKind::Retype(text) if program.ty(node) == TypeId::BYTES && program.ty(text) == TypeId::STRING => {
                let local = program
                    .local(text)
                    .filter(|&local| matches!(program.locals[local].kind, LocalKind::Const(_) | LocalKind::Var));
                self.node(text).or(Origin { frame: local.map(|_| node), params: 0 })
            }
            // An element of a view is not in the view's memory, though it may be a view of the same.
            &NodeKind::Index(base, index) => {
                let origin = self.all([base, index]);
                if program.is_view(program.ty(base)) { Origin { frame: None, ..origin } } else { origin }
            }
            NodeKind::Call(callee, args) => self.call(*callee, args),
            NodeKind::Block(statements, tail) => {
                self.all(statements.iter().copied());
                self.all(*tail)
            }
            NodeKind::Match(subject, arms) => {
                let origin = self.node(*subject);
                arms.iter().fold(Origin::default(), |result, arm| {
                    self.bind_pattern(arm.pattern, *subject, origin);
                    self.all(arm.guard);
                    result.or(self.node(arm.body))
                })
            }
            _ => self.statement(node).unwrap_or_default(),
        }
    }

    /// What is neither a statement nor listed above has the origins of its operands.
    fn statement(&mut self, node: NodeId) -> Option<Origin> {
        let program = self.program;
        match program.nodes[node].kind {
            NodeKind::Bind(local, value) => {
                let origin = self.node(value);
                self.locals.insert(local, origin);
            }
            NodeKind::Destructure { pattern, value, otherwise } => {
                let origin = self.node(value);
                self.all(otherwise);
                self.bind_pattern(pattern, value, origin);
            }
            NodeKind::ForEach(local, source, body) => {
                let origin = self.node(source);
                self.locals.insert(
                    local,
                    if program.is_view(program.ty(source)) { Origin { frame: None, ..origin } } else { origin },
                );
                self.node(body);
            }
            NodeKind::Assign(place, value) => {
                self.node(place);
                let origin = self.node(value);
                self.store(place, origin, program.nodes[value].span);
            }
            NodeKind::Return(value) => {
                let origin = self.node(value);
                self.summary.result |= origin.params;
                self.escapes.extend(origin.frame.map(|source| (program.nodes[value].span, source)));
            }
            _ => return Some(self.all(program.children(node))),
        }
        None
    }

    fn store(&mut self, place: NodeId, origin: Origin, at: Span) {
        let root = self.program.root(place);
        let Some(local) = self.program.local(root.node) else { return };
        if matches!(self.program.locals[local].kind, LocalKind::Param(mode) if mode == Mode::Inout || root.is_through_view)
        {
            self.escapes.extend(origin.frame.map(|source| (at, source)));
            *self.summary.stored.entry(local).or_default() |= origin.params;
        } else {
            let known = self.locals.entry(local).or_default();
            *known = known.or(origin);
        }
    }

    fn call(&mut self, callee: Callee, args: &[NodeId]) -> Origin {
        let passed_on = match callee {
            Callee::Direct(function) => self.summaries[function].result,
            Callee::Value(function) => {
                self.node(function);
                u64::MAX
            }
        };
        let ty = self.program.callee_type(callee);
        let lend = |(&arg, &(mode, _)): (&NodeId, &(Mode, TypeId))| {
            let is_lent_array = mode == Mode::Inout && self.program.facts(arg).leaves.is_none();
            let origin = self.node(arg);
            if is_lent_array { origin.or(self.storage(arg, arg)) } else { origin }
        };
        let origins: Vec<Origin> = args.iter().zip(&ty.params).map(lend).collect();
        let of = |params: u64| {
            let chosen = origins.iter().enumerate().filter(|&(index, _)| params & bit(index) != 0);
            chosen.fold(Origin::default(), |all, (_, &origin)| all.or(origin))
        };
        if let Callee::Direct(function) = callee
            && let Some(body) = &self.program.functions[function].body
        {
            for (index, (param, &arg)) in body.params.iter().zip(args).enumerate() {
                if let Some(&stored) = self.summaries[function].stored.get(param) {
                    self.store(arg, of(stored & !bit(index)), self.program.nodes[arg].span);
                }
            }
        }
        of(passed_on)
    }

    /// The origin of a view, made by `source`, of the memory of `place` itself.
    fn storage(&self, place: NodeId, source: NodeId) -> Origin {
        let root = self.program.root(place);
        let of_local = |local: LocalId| self.locals.get(&local).copied().unwrap_or_default();
        match self.program.nodes[root.node].kind {
            NodeKind::Local(local)
                if root.is_through_view || self.program.locals[local].kind == LocalKind::Param(Mode::Inout) =>
            {
                of_local(local)
            }
            NodeKind::Constant(_) | NodeKind::Image(_) => Origin::default(),
            _ if root.is_through_view => Origin::default(),
            _ => Origin { frame: Some(source), params: 0 },
        }
    }

    fn bind_pattern(&mut self, pattern: PatternId, subject: NodeId, origin: Origin) {
        let program = self.program;
        for local in program.bindings(pattern) {
            self.locals.insert(local, origin);
        }
        for part in program.subpatterns(pattern).filter(|_| !program.is_view(program.ty(subject))) {
            if let PatternKind::Elements { rest: Some(rest), .. } = part.kind
                && let PatternKind::Bind(local, _) = program.patterns[rest].kind
                && !program.is_view(part.ty)
            {
                self.locals.insert(local, origin.or(self.storage(subject, subject)));
            }
        }
    }
}
