//! Finds uses of locals that may have been moved, by walking a body in the order of its evaluation.
//!
//! One pass is enough for loops too: a local that a loop reads before assigning it must not be
//! moved where the loop repeats.

use std::collections::BTreeMap;
use std::rc::Rc;

use riftvm_front::{Diagnostic, ExitDepth, Reported, ScopeExits, Session, Span};
use rustc_hash::FxHashMap;

use crate::ast::BinaryOp;
use crate::typed::{LocalId, NodeId, NodeKind, Program};
use crate::types::{Type, TypeId};

/// The locals that are moved on some path to here, and where. `None` if no path leads here.
type Moved = Option<Rc<BTreeMap<LocalId, Span>>>;

fn merge(a: Moved, b: Moved) -> Moved {
    match (a, b) {
        (Some(mut a), Some(b)) if !Rc::ptr_eq(&a, &b) => {
            b.iter().for_each(|(&local, &span)| _ = Rc::make_mut(&mut a).entry(local).or_insert(span));
            Some(a)
        }
        (a, b) => a.or(b),
    }
}

struct Loop {
    started: usize,
    defers: ExitDepth,
    /// The locals whose values from before the pass are read in it.
    carried: Vec<LocalId>,
    at_break: Moved,
    at_continue: Moved,
}

struct Walk<'a, 's> {
    session: &'a mut Session<'s>,
    program: &'a Program,
    moved: Moved,
    /// When each local last got a value, by a clock that loops and assignments advance.
    filled: FxHashMap<LocalId, usize>,
    clock: usize,
    loops: Vec<Loop>,
    defers: ScopeExits<NodeId>,
    outcome: Result<(), Reported>,
}

pub fn check(session: &mut Session<'_>, program: &Program, root: NodeId) -> Result<(), Reported> {
    if !program.descendants(root).any(|node| program.nodes[node].is_moved) {
        return Ok(());
    }
    let (filled, loops, defers) = Default::default();
    let mut walk =
        Walk { session, program, moved: Some(Rc::default()), filled, clock: 0, loops, defers, outcome: Ok(()) };
    walk.node(root);
    walk.outcome
}

impl Walk<'_, '_> {
    fn node(&mut self, node: NodeId) {
        let program = self.program;
        match &program.nodes[node].kind {
            &NodeKind::Local(local) => self.read(local, node),
            &NodeKind::Bind(local, value) => {
                self.node(value);
                self.fill(local);
            }
            &NodeKind::Assign(place, value) if program.local(place).is_some() => {
                self.node(value);
                program.local(place).into_iter().for_each(|local| self.fill(local));
            }
            &NodeKind::Destructure { pattern, value, otherwise } => {
                self.node(value);
                self.branch(otherwise);
                program.bindings(pattern).into_iter().for_each(|local| self.fill(local));
            }
            NodeKind::Block(..) => {
                let depth = self.defers.depth();
                program.children(node).into_iter().for_each(|child| self.node(child));
                self.defers.leave(depth).into_iter().for_each(|action| self.node(action));
            }
            &NodeKind::If(test, then, otherwise) => {
                self.node(test);
                let after = self.branch(Some(then));
                otherwise.into_iter().for_each(|otherwise| self.node(otherwise));
                self.moved = merge(self.moved.take(), after);
            }
            &NodeKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
                self.node(left);
                let after = self.branch(Some(right));
                self.moved = merge(self.moved.take(), after);
            }
            NodeKind::Match(subject, arms) => {
                self.node(*subject);
                let mut after = None;
                for arm in arms {
                    program.bindings(arm.pattern).into_iter().for_each(|local| self.fill(local));
                    arm.guard.into_iter().for_each(|guard| self.node(guard));
                    after = merge(after, self.branch(Some(arm.body)));
                }
                self.moved = after;
            }
            &NodeKind::While(test, body) => self.repeat(node, Some(test), None, &[body]),
            &(NodeKind::ForRange { local, body, .. } | NodeKind::ForEach(local, _, body)) => {
                program.children(node).into_iter().filter(|&child| child != body).for_each(|source| self.node(source));
                self.repeat(node, None, Some(local), &[body]);
            }
            NodeKind::Unrolled(passes) => self.repeat(node, None, None, passes),
            kind @ (NodeKind::Break | NodeKind::Continue) => {
                self.run_defers(self.loops.last().map(|innermost| innermost.defers).unwrap_or_default());
                if let Some(innermost) = self.loops.last_mut() {
                    let target =
                        if let NodeKind::Break = kind { &mut innermost.at_break } else { &mut innermost.at_continue };
                    *target = merge(target.take(), self.moved.take());
                }
            }
            &NodeKind::Return(value) => {
                self.node(value);
                self.run_defers(ExitDepth::default());
            }
            &NodeKind::Defer(action) => self.defers.push(action),
            _ => program.children(node).into_iter().for_each(|child| self.node(child)),
        }
        if program.ty(node) == TypeId::NEVER {
            self.moved = None;
        }
    }

    fn run_defers(&mut self, depth: ExitDepth) {
        self.defers.crossed(depth).into_iter().for_each(|action| self.node(action));
    }

    /// Walks a path that may not be taken, and gives the state at its end.
    fn branch(&mut self, path: Option<NodeId>) -> Moved {
        let before = self.moved.clone();
        path.into_iter().for_each(|path| self.node(path));
        std::mem::replace(&mut self.moved, before)
    }

    fn repeat(&mut self, node: NodeId, test: Option<NodeId>, element: Option<LocalId>, body: &[NodeId]) {
        self.clock += 1;
        let (started, defers) = (self.clock, self.defers.depth());
        self.loops.push(Loop { started, defers, carried: Vec::new(), at_break: None, at_continue: None });
        test.into_iter().for_each(|test| self.node(test));
        let is_endless = test.is_some_and(|test| matches!(self.program.nodes[test].kind, NodeKind::Int(1)));
        let without_a_pass = self.moved.clone();
        element.into_iter().for_each(|element| self.fill(element));
        body.iter().for_each(|&pass| self.node(pass));
        let Some(finished) = self.loops.pop() else { return };
        let mut again = merge(self.moved.take(), finished.at_continue);
        for local in finished.carried {
            let Some(at) = again
                .as_mut()
                .and_then(|again| again.contains_key(&local).then(|| Rc::make_mut(again).remove(&local))?)
            else {
                continue;
            };
            let declared = self.program.locals[local].name;
            let error = Diagnostic::error(
                at,
                format!("`{}` is moved in a loop, which needs it again", self.session.sources.text(at)),
            );
            let start = Span { end: self.program.nodes[node].span.start + 1, ..self.program.nodes[node].span };
            self.report(
                error.related(declared, "it is declared outside the loop").related(start, "the loop starts here"),
                local,
                at,
            );
        }
        self.moved = merge(finished.at_break, merge(without_a_pass, again).filter(|_| !is_endless));
    }

    fn fill(&mut self, local: LocalId) {
        self.clock += 1;
        self.filled.insert(local, self.clock);
        if let Some(moved) = self.moved.as_mut().filter(|moved| moved.contains_key(&local)) {
            Rc::make_mut(moved).remove(&local);
        }
    }

    fn read(&mut self, local: LocalId, node: NodeId) {
        let node = &self.program.nodes[node];
        let Some(moved) = &mut self.moved else { return };
        if let Some(&at) = moved.get(&local) {
            Rc::make_mut(moved).remove(&local);
            let error =
                Diagnostic::error(node.span, format!("`{}` is used after it was moved", self.session.sources.text(at)));
            return self.report(error.related(at, "it is moved here"), local, at);
        }
        if node.is_moved {
            Rc::make_mut(moved).insert(local, node.span);
        }
        let filled = self.filled.get(&local).copied().unwrap_or_default();
        self.loops.iter_mut().rev().take_while(|it| it.started > filled).for_each(|it| it.carried.push(local));
    }

    fn report(&mut self, error: Diagnostic, local: LocalId, at: Span) {
        let error = match self.program.types[self.program.locals[local].ty] {
            Type::Capability(_) => {
                error.help("a `cap move` parameter keeps the capability; a `cap` parameter only borrows it")
            }
            _ => error.fix("move a copy instead, with `.clone()`", Span { start: at.end, ..at }, ".clone()"),
        };
        self.outcome = Err(self.session.error(error));
    }
}
