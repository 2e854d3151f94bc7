//! Builds the graph of one function, from the top down, and draws the conclusions.

use cranelift_entity::SecondaryMap;
use riftvm_bytecode::Service;
use riftvm_front::Span;

use super::flow::{Flow, Holder, Lifetime, Point};
use super::{Fate, Fates, Plan, Subject, Summaries, Summary, Transfer};
use crate::check::types::Ty;
use crate::typed::{Arm, Body, Callee, Function, FunctionId, Intrinsic, Kind, LocalId, Node, NodeId, Program, Slot};

pub(super) struct Outcome {
    pub plan: Plan,
    pub summary: Summary,
    pub consulted: Vec<Subject>,
}

/// Where the addresses in a value go, and where those in the memory behind them go.
#[derive(Clone, Copy)]
struct Sink {
    value: Holder,
    behind: Holder,
}

impl Sink {
    const NOBODY: Sink = Sink::all(Holder::NOBODY);
    const WORLD: Sink = Sink::all(Holder::WORLD);

    const fn all(holder: Holder) -> Sink {
        Sink { value: holder, behind: holder }
    }
}

/// The scopes that a value leaves: those that start after each point.
#[derive(Clone, Copy)]
struct Leaves {
    /// Where a variable is the whole value, which moves it.
    whole: Point,
    /// Where a variable is the value or a field of it, which takes its `drop` along.
    within: Point,
}

impl Leaves {
    const NOTHING: Leaves = Leaves { whole: Point::NEVER, within: Point::NEVER };
    const FUNCTION: Leaves = Leaves { whole: Point::PROGRAM_START, within: Point::PROGRAM_START };

    fn as_field(self) -> Leaves {
        Leaves { whole: Point::NEVER, ..self }
    }
}

#[derive(Clone)]
struct Variable {
    holders: Sink,
    scope: Lifetime,
    /// How many loops are open where it is declared.
    loops: usize,
    /// Where it loses the block that it had.
    changes: Vec<Point>,
}

/// A read that leaves the variable its block, if the reader is short-lived enough.
struct Read {
    node: NodeId,
    local: LocalId,
    reader: Holder,
    is_whole: bool,
}

struct Walker<'a> {
    program: &'a Program,
    body: &'a Body,
    returns_value: bool,
    summaries: &'a Summaries,
    consulted: Vec<Subject>,
    plan: Plan,
    flow: Flow,
    variables: SecondaryMap<LocalId, Variable>,
    reads: Vec<Read>,
    /// Each with its holder, and the start of the statement that it must not outlive.
    temporaries: Vec<(NodeId, Holder, Point)>,
    /// Each with its holder, and the start of the loop or the call that it must not outlive.
    allocations: Vec<(NodeId, Holder, Point)>,
    scope: Lifetime,
    statement: Point,
    loops: Vec<Lifetime>,
    defer: Option<Point>,
}

pub(super) fn walk(program: &Program, function: &Function, summaries: &Summaries) -> Outcome {
    let body = &function.body;
    let scope = Lifetime { start: Point::ENTRY, end: Point::NEVER };
    let mut walker = Walker {
        program,
        body,
        returns_value: function.signature.result.has_value(),
        summaries,
        consulted: Vec::new(),
        plan: Plan::default(),
        flow: Flow::new(),
        variables: SecondaryMap::with_default(Variable { holders: Sink::NOBODY, scope, loops: 0, changes: Vec::new() }),
        reads: Vec::new(),
        temporaries: Vec::new(),
        allocations: Vec::new(),
        scope,
        statement: Point::ENTRY,
        loops: Vec::new(),
        defer: None,
    };
    let inputs: Vec<Sink> =
        body.params.iter().chain(&body.captures).map(|&local| walker.declare(local, Point::ENTRY)).collect();
    body.statements.iter().for_each(|&statement| walker.discard(statement));
    walker.conclude(&inputs)
}

impl Walker<'_> {
    fn conclude(mut self, inputs: &[Sink]) -> Outcome {
        let reach = self.flow.reach();
        // A variable that is read for the last time can hand its block to a reader that outlives it.
        self.reads.retain(|read| {
            let (variable, span) = (&mut self.variables[read.local], self.body.nodes[read.node].span);
            let life = self.flow.lifetimes[variable.holders.value];
            let moves =
                read.is_whole && life.end == Point::end(span).just_after() && reach[read.reader].start < life.start;
            if moves {
                variable.changes.push(Point::start(span).just_after());
                self.plan.transfers[read.node] = Transfer::Move;
            }
            !moves
        });
        self.variables.values_mut().for_each(|variable| variable.changes.sort_unstable());
        for Read { node, local, reader, .. } in self.reads {
            let variable = &self.variables[local];
            if reach[reader].start < self.flow.lifetimes[variable.holders.value].start
                || reach[reader].spans_any(&variable.changes)
            {
                self.plan.transfers[node] = Transfer::Abandon;
            }
        }
        let contained = |sites: Vec<(NodeId, Holder, Point)>| {
            sites.into_iter().filter(|&(_, holder, start)| reach[holder].start >= start).map(|(node, ..)| node)
        };
        self.plan.temporaries.extend(contained(self.temporaries));
        self.plan.on_stack.extend(contained(self.allocations));
        let summary =
            inputs.iter().map(|input| Fates { value: reach[input.value].fate(), behind: reach[input.behind].fate() });
        Outcome { plan: self.plan, summary: summary.collect(), consulted: self.consulted }
    }

    fn holds_addresses(&self, ty: Ty) -> bool {
        self.program.types.shape(ty).holds_addresses
    }

    fn holders(&mut self, life: Lifetime) -> Sink {
        Sink { value: self.flow.lifetimes.push(life), behind: self.flow.lifetimes.push(life) }
    }

    fn copy(&mut self, from: Sink, to: Sink) {
        self.flow.copy(from.value, to.value);
        self.flow.copy(from.behind, to.behind);
    }

    fn fork(&mut self, sink: Sink) -> Holder {
        self.flow.fork(sink.value, sink.behind)
    }

    fn fates(&mut self, subject: Subject, input: usize) -> Fates {
        self.consulted.push(subject);
        self.summaries.get(&subject).and_then(|summary| summary.get(input)).copied().unwrap_or_default()
    }

    // Variables

    fn declare(&mut self, local: LocalId, start: Point) -> Sink {
        let holders = self.holders(Lifetime { start, end: start });
        self.variables[local] = Variable { holders, scope: self.scope, loops: self.loops.len(), changes: Vec::new() };
        if let Some(drop) = self.body.locals[local].drop {
            self.keep_alive(local, self.scope.end);
            let fates = self.fates(Subject::Function(drop), 0);
            if fates.value.max(fates.behind) == Fate::Kept {
                self.pin(local);
            }
        }
        holders
    }

    /// Declares what a match or a foreach binds.
    fn declare_in(&mut self, local: LocalId, span: Span) -> Sink {
        let holders = self.declare(local, Point::start(span));
        self.variables[local].scope = Lifetime::of(span);
        holders
    }

    fn pin(&mut self, local: LocalId) {
        self.plan.pinned.insert(local);
        self.copy(self.variables[local].holders, Sink::WORLD);
    }

    fn keep_alive(&mut self, local: LocalId, until: Point) {
        let Sink { value, behind } = self.variables[local].holders;
        for holder in [value, behind] {
            let life = &mut self.flow.lifetimes[holder];
            life.end = life.end.max(until);
        }
    }

    /// Notes a use, which a loop repeats and a defer postpones.
    fn touch(&mut self, local: LocalId, span: Span) {
        let Variable { holders, scope, loops, .. } = self.variables[local];
        let mut until = self.loops.get(loops).map_or(Point::end(span), |repeated| repeated.end).just_after();
        if self.defer.is_some_and(|defer| self.flow.lifetimes[holders.value].start < defer) {
            until = Point::NEVER;
            if scope.start != Point::ENTRY {
                self.pin(local);
            }
        }
        self.keep_alive(local, until);
    }

    fn read(&mut self, node: NodeId, local: LocalId, sink: Sink, leaves: Option<Leaves>) {
        self.touch(local, self.body.nodes[node].span);
        let Variable { holders, scope, .. } = self.variables[local];
        self.copy(holders, sink);
        if leaves.is_some_and(|leaves| scope.start > leaves.within) {
            self.plan.passes_drop.insert(node);
        }
        if leaves.is_some_and(|leaves| scope.start > leaves.whole) {
            self.plan.transfers[node] = Transfer::Move;
        } else if sink.value != Holder::NOBODY {
            self.reads.push(Read { node, local, reader: sink.value, is_whole: leaves.is_some() });
        }
    }

    fn assign(&mut self, place: NodeId, value: NodeId, span: Span) {
        let mut root = place;
        while let Kind::Field(whole, _) = self.body.nodes[root].kind {
            root = whole;
        }
        if let Kind::Element { base, index } = self.body.nodes[root].kind {
            self.operand(base, span, Sink::NOBODY);
            self.operand(index, span, Sink::NOBODY);
        }
        let Kind::Local(local) = self.body.nodes[root].kind else {
            return self.value(value, Sink::WORLD, Leaves::FUNCTION.as_field());
        };
        let holders = self.variables[local].holders;
        self.value(value, holders, Leaves { within: self.flow.lifetimes[holders.value].start, ..Leaves::NOTHING });
        self.touch(local, span);
        if self.holds_addresses(self.body.nodes[place].ty) {
            self.variables[local].changes.extend([Point::end(span)].into_iter().chain(self.defer.map(|_| Point::EXIT)));
        }
    }

    // Expressions

    /// A statement, an arm or a loop's condition. The temporaries within it are freed at its end.
    fn statement(&mut self, id: NodeId, walk: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.statement, Point::start(self.body.nodes[id].span));
        walk(self);
        self.statement = outer;
    }

    fn discard(&mut self, id: NodeId) {
        self.statement(id, |walker| walker.operand(id, walker.body.nodes[id].span, Sink::NOBODY));
    }

    /// The part of a block or a choice that gives `parent` its value, if that has one.
    fn outcome(&mut self, id: NodeId, parent: &Node, sink: Sink, leaves: Leaves) {
        if parent.ty.has_value() {
            self.statement(id, |walker| walker.value(id, sink, leaves))
        } else {
            self.discard(id)
        }
    }

    /// A value that is borrowed until the end of `user`, and takes no owner along.
    fn operand(&mut self, id: NodeId, user: Span, sink: Sink) {
        self.operand_leaving(id, user, sink, Leaves::NOTHING);
    }

    fn operand_leaving(&mut self, id: NodeId, user: Span, sink: Sink, leaves: Leaves) {
        let mut held = Sink::NOBODY;
        if self.holds_addresses(self.body.nodes[id].ty) {
            held = self.holders(Lifetime::of(user));
            self.copy(held, sink);
            self.temporaries.push((id, held.value, self.statement));
        }
        self.value(id, held, leaves.as_field());
    }

    fn value(&mut self, id: NodeId, sink: Sink, leaves: Leaves) {
        let node = &self.body.nodes[id];
        let span = node.span;
        let sink = match node.ty {
            Ty::TEXT => Sink { behind: Holder::NOBODY, ..sink },
            ty if self.holds_addresses(ty) => sink,
            _ => Sink::NOBODY,
        };
        match node.kind {
            Kind::Constant(_) | Kind::Zero | Kind::Tag { .. } | Kind::Global(_) => {}
            Kind::Local(local) => self.read(id, local, sink, Some(leaves)),
            Kind::Field(..) | Kind::Element { .. } => self.projection(id, span, sink),
            Kind::Payload { result, .. } => self.operand(result, span, sink),
            Kind::Word(result) => self.operand(result, span, Sink::WORLD),
            Kind::Record(ref fields) if self.program.types.as_struct(node.ty).is_some() => {
                let held = self.holders(Lifetime::of(span));
                self.copy(held, sink);
                fields.iter().for_each(|&field| self.value(field, held, leaves.as_field()));
            }
            Kind::Record(ref fields) => {
                fields.iter().for_each(|&field| self.operand_leaving(field, span, sink, leaves))
            }
            Kind::Variant { tag, ref payloads, .. } => {
                self.operand(tag, span, Sink::NOBODY);
                payloads.iter().for_each(|&payload| self.operand_leaving(payload, span, sink, leaves));
            }
            Kind::Slice(ref elements) => {
                self.allocation(id, sink);
                elements
                    .iter()
                    .for_each(|&element| self.operand_leaving(element, span, Sink::all(sink.behind), leaves));
            }
            Kind::Closure { code, ref captures } => {
                self.allocation(id, sink);
                let params = self.program.functions[code].body.params.len();
                for (index, &capture) in captures.iter().enumerate() {
                    let fates = self.fates(Subject::Function(code), params + index);
                    let holder = |fate| if fate == Fate::Kept { Holder::WORLD } else { sink.behind };
                    self.operand_leaving(
                        capture,
                        span,
                        Sink { value: holder(fates.value), behind: holder(fates.behind) },
                        leaves,
                    );
                }
            }
            Kind::Convert(operand) => {
                let sink = match node.ty {
                    Ty::BOOL => Sink::NOBODY,
                    // What the address points to can now be read as anything.
                    ty if self.holds_addresses(ty) => Sink { behind: Holder::WORLD, ..sink },
                    _ => Sink::WORLD,
                };
                self.operand(operand, span, sink);
            }
            Kind::Complement(operand) => self.operand(operand, span, Sink::NOBODY),
            Kind::Binary(op, left, right) => {
                for operand in [left, right] {
                    match self.body.nodes[operand].kind {
                        // An address that becomes an integer only to be compared goes nowhere.
                        Kind::Convert(address) if op.is_comparison() => self.operand(address, span, Sink::NOBODY),
                        _ => self.operand(operand, span, Sink::NOBODY),
                    }
                }
            }
            Kind::ShortCircuit(_, left, right) => [left, right].into_iter().for_each(|operand| self.discard(operand)),
            Kind::Call(callee, ref args) => self.call(callee, args, span, sink),
            Kind::If { condition, then, otherwise } => {
                self.discard(condition);
                [then, otherwise].into_iter().for_each(|arm| self.outcome(arm, node, sink, leaves));
            }
            Kind::Match(value, ref arms) => self.matching(value, arms, node, sink, leaves),
            Kind::Block(ref statements) => self.block(statements, node, sink, leaves),
            Kind::Return(value) if self.returns_value => self.value(value, Sink::all(Holder::CALLER), Leaves::FUNCTION),
            Kind::Return(value) => self.discard(value),
            Kind::Let(local, value) => {
                let holders = self.declare(local, Point::start(span).just_before());
                self.value(value, holders, Leaves::NOTHING);
                self.keep_alive(local, Point::end(span));
            }
            Kind::Assign { place, value } => self.assign(place, value, span),
            Kind::Defer(body) => {
                let outer = self.defer.replace(Point::start(span));
                self.discard(body);
                self.defer = outer;
            }
            Kind::While { condition, body } => self.repeated(span, &[condition, body]),
            Kind::Each { element, slice, body } => {
                let element = self.declare_in(element, span);
                let behind = self.fork(element);
                self.operand(slice, span, Sink { value: Holder::NOBODY, behind });
                self.repeated(self.body.nodes[body].span, &[body]);
            }
        }
    }

    /// A field or an element of something, which stays the owner of it.
    fn projection(&mut self, id: NodeId, user: Span, sink: Sink) {
        match self.body.nodes[id].kind {
            Kind::Local(local) => self.read(id, local, sink, None),
            Kind::Field(whole, _) => self.projection(whole, user, sink),
            Kind::Element { base, index } => {
                let behind = self.fork(sink);
                self.operand(base, user, Sink { value: Holder::NOBODY, behind });
                self.operand(index, user, Sink::NOBODY);
            }
            _ => self.operand(id, user, sink),
        }
    }

    fn allocation(&mut self, id: NodeId, sink: Sink) {
        self.allocations.push((id, sink.value, self.loops.last().map_or(Point::ENTRY, |repeated| repeated.start)));
    }

    fn repeated(&mut self, span: Span, statements: &[NodeId]) {
        self.loops.push(Lifetime::of(span));
        statements.iter().for_each(|&statement| self.discard(statement));
        self.loops.pop();
    }

    fn block(&mut self, statements: &[NodeId], block: &Node, sink: Sink, leaves: Leaves) {
        let Some((&last, others)) = statements.split_last() else { return };
        let outer = std::mem::replace(&mut self.scope, Lifetime::of(block.span));
        others.iter().for_each(|&statement| self.discard(statement));
        let this = self.scope.start.just_before();
        self.outcome(last, block, sink, Leaves { whole: leaves.whole.min(this), within: leaves.within.min(this) });
        self.scope = outer;
    }

    fn matching(&mut self, value: NodeId, arms: &[Arm], node: &Node, sink: Sink, leaves: Leaves) {
        let start = Point::start(node.span);
        let payloads = self.holders(Lifetime { start, end: start });
        self.operand(value, node.span, payloads);
        for arm in arms {
            for &slot in &arm.slots {
                if let Slot::Bind(local) = slot {
                    let holders = self.declare_in(local, node.span);
                    self.copy(payloads, holders);
                }
            }
            self.outcome(arm.body, node, sink, leaves);
        }
    }

    fn call(&mut self, callee: Callee, args: &[NodeId], span: Span, sink: Sink) {
        let result = self.fork(sink);
        if let Callee::Closure(closure) = callee {
            self.operand(closure, span, Sink { value: Holder::NOBODY, behind: result });
        }
        for (index, &arg) in args.iter().enumerate() {
            let only = |value: Fate| Fates { value, behind: value };
            let fates = match callee {
                Callee::Function(function) => self.argument_fates(function, index, arg),
                Callee::Closure(closure) => self.fates(Subject::Closures(self.body.nodes[closure].ty), index),
                Callee::Foreign(foreign) => match self.program.foreigns[foreign].symbol.as_str() {
                    "strdup" | "strndup" | "getenv" => only(Fate::Forgotten),
                    "realloc" | "putenv" | "strtok" | "strtol" | "strtoll" | "strtoul" | "strtoull" | "strtod" => {
                        only(Fate::Kept)
                    }
                    _ => Fates { value: Fate::Returned, behind: Fate::Kept },
                },
                Callee::Intrinsic(Intrinsic::Service(Service::Free)) => only(Fate::Kept),
                Callee::Intrinsic(Intrinsic::Offset) => only(Fate::Returned),
                Callee::Intrinsic(_) => only(Fate::Forgotten),
            };
            let holder = |fate| match fate {
                Fate::Forgotten => Holder::NOBODY,
                Fate::Returned => result,
                Fate::Kept => Holder::WORLD,
            };
            self.operand(arg, span, Sink { value: holder(fates.value), behind: holder(fates.behind) });
        }
    }

    /// A redeclared built-in may be given another type than it takes, which is a conversion.
    fn argument_fates(&mut self, function: FunctionId, index: usize, arg: NodeId) -> Fates {
        let fates = self.fates(Subject::Function(function), index);
        let is_as_declared =
            self.program.functions[function].signature.params.get(index) == Some(&self.body.nodes[arg].ty);
        if is_as_declared { fates } else { Fates { value: Fate::Kept, behind: Fate::Kept } }
    }
}
