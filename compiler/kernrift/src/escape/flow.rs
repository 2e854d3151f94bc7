//! Follows addresses through one function.
//!
//! Any integer may be an address, so whatever is computed from one counts as pointing into the same
//! object. A comparison or a load ends the trail: what a load gives was counted as kept when it was stored.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::builtins::Param;
use crate::typed::{
    Arm, Body, Content, Expr, ExprId, Function, FunctionId, Local, LocalId, Piece, SiteId, Stmt, StmtId,
};

bitflags::bitflags! {
    /// What may be done with an address.
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub struct Uses: u8 {
        /// It goes where the analysis cannot follow.
        const KEPT = 1;
        const WRITTEN_THROUGH = 2;
        const RETURNED = 4;
        /// Something computed from it is returned.
        const PART_RETURNED = 8;
    }
}

impl Uses {
    /// What these uses of a computed address mean for the one that it was computed from.
    fn of_origin(self) -> Uses {
        if self.contains(Uses::RETURNED) { (self - Uses::RETURNED) | Uses::PART_RETURNED } else { self }
    }
}

#[derive(Clone, Copy)]
pub struct Fate {
    pub uses: Uses,
    /// The least loop depth of a local that may hold it.
    pub holder_depth: u32,
    /// Whether it is assigned, unchanged, to a local that gives it to no other.
    pub has_sole_holder: bool,
}

impl Default for Fate {
    fn default() -> Fate {
        Fate { uses: Uses::empty(), holder_depth: u32::MAX, has_sole_holder: false }
    }
}

#[derive(Clone, Default)]
pub struct Fates {
    /// Empty until the function has been traced.
    pub params: Vec<Uses>,
    pub sites: SecondaryMap<SiteId, Fate>,
}

/// Where the value of an expression goes.
#[derive(Clone, Copy, Default)]
struct Sink {
    uses: Uses,
    local: Option<LocalId>,
    /// Whether something is computed from the value on its way to the local.
    is_changed: bool,
}

impl Sink {
    const NONE: Sink = Sink::of(Uses::empty());
    const KEPT: Sink = Sink::of(Uses::KEPT);
    const WRITTEN: Sink = Sink::of(Uses::WRITTEN_THROUGH);

    const fn of(uses: Uses) -> Sink {
        Sink { uses, local: None, is_changed: false }
    }

    fn local(local: LocalId) -> Sink {
        Sink { local: Some(local), ..Sink::NONE }
    }

    /// The sink of an operand, if this is the sink of the result.
    fn of_operand(self) -> Sink {
        Sink { uses: self.uses.of_origin(), is_changed: true, ..self }
    }

    fn with(self, uses: Uses) -> Sink {
        Sink { uses: self.uses | uses, ..self }
    }
}

pub fn trace(function: &Function, others: &SecondaryMap<FunctionId, Fates>) -> Fates {
    if function.is_extern {
        return Fates { params: vec![Uses::KEPT; function.params.len()], ..Fates::default() };
    }
    let body = &function.body;
    let start = |(id, local): (LocalId, &Local)| (id, Fate { holder_depth: local.loop_depth, ..Fate::default() });
    let locals = body.locals.iter().map(start).collect();
    let mut tracer = Tracer { body, others, locals, copies: Vec::new(), sites: Vec::new() };
    tracer.block(&body.block);
    body.defers.values().for_each(|defer| tracer.block(&defer.block));
    tracer.propagate();

    let mut shared = EntitySet::new();
    for copy in tracer.copies.iter().filter(|copy| copy.from != copy.to) {
        shared.insert(copy.from);
    }
    let mut sites = SecondaryMap::new();
    for &(site, sink) in &tracer.sites {
        let held = sink.local.map_or(Fate::default(), |local| inherited(tracer.locals[local], sink.is_changed));
        let has_sole_holder = !sink.is_changed && sink.local.is_some_and(|local| !shared.contains(local));
        sites[site] = Fate { uses: held.uses | sink.uses, has_sole_holder, ..held };
    }
    let params = body.locals.keys().take(function.params.len()).map(|param| tracer.locals[param].uses).collect();
    Fates { params, sites }
}

/// The fate that a value has through being assigned to a local.
fn inherited(holder: Fate, is_changed: bool) -> Fate {
    Fate { uses: if is_changed { holder.uses.of_origin() } else { holder.uses }, ..holder }
}

/// One local's value goes to another.
struct Transfer {
    from: LocalId,
    to: LocalId,
    is_changed: bool,
}

struct Tracer<'a> {
    body: &'a Body,
    others: &'a SecondaryMap<FunctionId, Fates>,
    locals: SecondaryMap<LocalId, Fate>,
    copies: Vec<Transfer>,
    sites: Vec<(SiteId, Sink)>,
}

impl Tracer<'_> {
    /// Gives each local the fate of all those that its value goes to.
    fn propagate(&mut self) {
        self.copies.sort_unstable_by_key(|copy| copy.to);
        let mut pending: Vec<LocalId> = self.body.locals.keys().collect();
        while let Some(to) = pending.pop() {
            let first = self.copies.partition_point(|copy| copy.to < to);
            for copy in self.copies[first..].iter().take_while(|copy| copy.to == to) {
                let gained = inherited(self.locals[to], copy.is_changed);
                let fate = &mut self.locals[copy.from];
                if !fate.uses.contains(gained.uses) || gained.holder_depth < fate.holder_depth {
                    fate.uses |= gained.uses;
                    fate.holder_depth = fate.holder_depth.min(gained.holder_depth);
                    pending.push(copy.from);
                }
            }
        }
    }

    fn block(&mut self, block: &[StmtId]) {
        block.iter().for_each(|&id| self.stmt(&self.body.stmts[id].0));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match *stmt {
            Stmt::Expr(value) => self.expr(value, Sink::NONE),
            Stmt::Assign(local, value) => self.expr(value, Sink::local(local)),
            Stmt::AssignStatic(_, value) | Stmt::Destructure(_, value) => self.expr(value, Sink::KEPT),
            Stmt::Store(address, content) => {
                self.expr(address, Sink::WRITTEN);
                self.content(content);
            }
            Stmt::Return(ref values, _) => {
                let uses = if values.len() == 1 { Uses::RETURNED } else { Uses::PART_RETURNED };
                values.iter().for_each(|&value| self.expr(value, Sink::of(uses)));
            }
            Stmt::If(ref arms, ref otherwise) => {
                for (condition, body) in arms {
                    self.expr(*condition, Sink::NONE);
                    self.block(body);
                }
                self.block(otherwise);
            }
            Stmt::While(condition, ref body) => {
                self.expr(condition, Sink::NONE);
                self.block(body);
            }
            Stmt::For { counter, start, end, ref body, .. } => {
                self.expr(start, Sink::local(counter).of_operand());
                self.copies.push(Transfer { from: counter, to: counter, is_changed: true });
                self.expr(end, Sink::NONE);
                self.block(body);
            }
            Stmt::Match(subject, ref arms) => self.arms(subject, arms, |tracer, body| tracer.block(body)),
            Stmt::Asm(ref asm) => asm.inputs.iter().for_each(|&(_, value)| self.expr(value, Sink::KEPT)),
            Stmt::Break | Stmt::Continue => {}
        }
    }

    fn content(&mut self, content: Content) {
        match content {
            Content::Scalar(_, value) => self.expr(value, Sink::KEPT),
            Content::Bytes(_, source) => self.expr(source, Sink::NONE),
        }
    }

    fn arms<T>(&mut self, subject: ExprId, arms: &[Arm<T>], visit: impl Fn(&mut Self, &T)) {
        self.expr(subject, Sink::NONE);
        for arm in arms {
            arm.patterns.iter().flatten().for_each(|&(_, value)| self.expr(value, Sink::NONE));
            visit(self, &arm.body);
        }
    }

    fn pieces(&mut self, pieces: &[Piece]) {
        for piece in pieces {
            if let Piece::Value(_, value) = *piece {
                self.expr(value, Sink::NONE);
            }
        }
    }

    fn expr(&mut self, id: ExprId, sink: Sink) {
        match self.body.exprs[id].0 {
            Expr::Constant(..) | Expr::Static(_) | Expr::StaticAddress(_) => {}
            Expr::Overwritten(_) | Expr::FunctionValue(_) => {}
            Expr::Local(from) => {
                self.locals[from].uses |= sink.uses;
                self.copies.extend(sink.local.map(|to| Transfer { from, to, is_changed: sink.is_changed }));
            }
            Expr::Load(_, operand) | Expr::Not(operand) => self.expr(operand, Sink::NONE),
            Expr::Convert(_, _, operand) => self.expr(operand, sink.of_operand()),
            Expr::Binary(_, left, right) => self.both(left, sink.of_operand(), right, sink.of_operand()),
            Expr::Compare(_, left, right) => self.both(left, Sink::NONE, right, Sink::NONE),
            Expr::Logical(_, left, right) => self.both(left, Sink::NONE, right, sink),
            Expr::Choice(test, then, otherwise) => {
                self.expr(test, Sink::NONE);
                self.both(then, sink, otherwise, sink);
            }
            Expr::Match(_, subject, ref arms) => self.arms(subject, arms, |tracer, &value| tracer.expr(value, sink)),
            Expr::Text(site, _) => self.sites.push((site, sink)),
            Expr::New(site, ref contents) => {
                self.sites.push((site, sink));
                contents.iter().for_each(|&(_, content)| self.content(content));
            }
            Expr::Copy(site, source) => {
                self.sites.push((site, sink));
                self.expr(source, Sink::NONE);
            }
            Expr::Format(site, ref pieces) => {
                self.sites.push((site, sink));
                self.pieces(pieces);
            }
            Expr::Print(ref pieces) => self.pieces(pieces),
            Expr::Call(callee, ref args, site) => {
                self.sites.extend(site.map(|site| (site, sink)));
                for (index, &arg) in args.iter().enumerate() {
                    let uses = self.others[callee].params.get(index).copied().unwrap_or_default();
                    self.expr(arg, through_callee(uses, sink));
                }
            }
            Expr::CallPointer(ref args) => args.iter().for_each(|&arg| self.expr(arg, Sink::KEPT)),
            Expr::Builtin(builtin, ref args) => {
                for (&arg, param) in args.iter().zip(builtin.params) {
                    let sink = match param {
                        Param::Read => Sink::NONE,
                        Param::Written => Sink::WRITTEN,
                        Param::Filled => sink.with(Uses::WRITTEN_THROUGH),
                        Param::Operand | Param::F32 | Param::F64 => sink.of_operand(),
                        Param::Kept => Sink::KEPT,
                    };
                    self.expr(arg, sink);
                }
            }
        }
    }

    fn both(&mut self, first: ExprId, first_sink: Sink, second: ExprId, second_sink: Sink) {
        self.expr(first, first_sink);
        self.expr(second, second_sink);
    }
}

/// The sink of an argument, from the uses of its parameter and the sink of the call.
fn through_callee(uses: Uses, result: Sink) -> Sink {
    let onward = match uses {
        _ if uses.contains(Uses::PART_RETURNED) => result.of_operand(),
        _ if uses.contains(Uses::RETURNED) => result,
        _ => Sink::NONE,
    };
    onward.with(uses & (Uses::KEPT | Uses::WRITTEN_THROUGH))
}
