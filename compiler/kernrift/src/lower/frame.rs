//! One call of a function: its variables, its memory, and the way out.

use cranelift_entity::PrimaryMap;
use riftvm_bytecode::{Block, Cond, Service};
use riftvm_front::{FunctionBuilder, Layout, Session, Value, Var};

use super::linkage::conform;
use super::{Unit, WORD, word};
use crate::escape::Placement;
use crate::typed::{Body, DeferId, FunctionId, Local, LocalId, SiteId};

/// Where a local's value is.
#[derive(Clone, Copy)]
pub enum Home {
    Var(Var),
    /// It is always this address, which needs no register.
    Symbol(Value),
}

/// The memory that the frame has for a site.
#[derive(Clone, Copy)]
enum Storage {
    Slot(Value),
    Carried { built: Value, kept: Value },
    Owned(Var),
    Elsewhere,
}

/// If a value is the address `from`, the bytes there go to `to`, and so does the value.
pub struct Move {
    from: Value,
    to: Value,
    size: u32,
}

/// The code that returns share when they have more to do than return.
struct Exit {
    block: Block,
    results: Vec<Var>,
}

pub struct Loop {
    pub next: Block,
    pub done: Block,
}

pub struct Lowering<'a, 'u, 's> {
    pub(super) unit: &'a mut Unit<'u>,
    pub session: &'a mut Session<'s>,
    pub code: FunctionBuilder,
    pub body: &'u Body,
    pub locals: PrimaryMap<LocalId, Home>,
    pub loops: Vec<Loop>,
    /// The address of the store whose value is being computed.
    pub store_address: Value,
    /// The carried sites of the assignment whose value is being computed.
    pub carried: Vec<Move>,
    id: FunctionId,
    storage: PrimaryMap<SiteId, Storage>,
    /// How the result gets from a slot to the caller's room.
    returned: Vec<Move>,
    owned: Vec<Var>,
    defers: PrimaryMap<DeferId, Block>,
    exit: Exit,
}

impl<'a, 'u, 's> Lowering<'a, 'u, 's> {
    pub(super) fn run(unit: &'a mut Unit<'u>, session: &'a mut Session<'s>, id: FunctionId) {
        let function = &unit.program.functions[id];
        let (body, plan) = (&function.body, &unit.plans[id]);
        let mut code = unit.output.module.define(unit.function(id));
        let params = code.params();

        let local = |(index, local): (usize, &Local)| {
            let var = code.var(local.ty);
            if index < function.params.len() {
                code.set(var, params[index]);
            }
            Home::Var(var)
        };
        let locals = body.locals.values().enumerate().map(local).collect();
        let storage: PrimaryMap<SiteId, Storage> =
            plan.sites.iter().map(|(site, &placement)| reserve(&mut code, placement, body.sites[site].size)).collect();
        let to_room = |&site: &SiteId| match storage[site] {
            Storage::Slot(from) | Storage::Carried { kept: from, .. } => {
                Some(Move { from, to: *params.last()?, size: body.sites[site].size })
            }
            _ => None,
        };
        let returned = plan.returned.iter().filter_map(to_room).collect();
        let owned =
            storage.values().filter_map(|&storage| if let Storage::Owned(var) = storage { Some(var) } else { None });
        let owned = owned.collect();
        let defers = body.defers.keys().map(|_| code.block()).collect();
        let results = code.signature().results.clone().into_iter().map(|ty| code.var(ty)).collect();
        let exit = Exit { block: code.block(), results };

        let (loops, store_address, carried) = (Vec::new(), word(0), Vec::new());
        let mut lowering = Lowering {
            unit,
            session,
            code,
            body,
            locals,
            loops,
            store_address,
            carried,
            id,
            storage,
            returned,
            owned,
            defers,
            exit,
        };
        lowering.block(&body.block);
        lowering.epilogue();
        lowering.code.finish();
    }

    pub fn placement(&self, site: SiteId) -> Placement {
        self.unit.plans[self.id].sites[site]
    }

    /// The memory for one execution of a site, and whether it is zeroed already.
    pub fn memory(&mut self, site: SiteId) -> (Value, bool) {
        let size = self.body.sites[site].size;
        match self.storage[site] {
            Storage::Slot(slot) => (slot, false),
            Storage::Carried { built, kept } => {
                self.carried.push(Move { from: built, to: kept, size });
                (built, false)
            }
            Storage::Owned(var) => {
                let previous = self.code.get(var);
                self.code.sys(Service::Free, &[previous]);
                let block = allocate(&mut self.code, size);
                self.code.set(var, block);
                (block, true)
            }
            Storage::Elsewhere => (allocate(&mut self.code, size), true),
        }
    }

    /// Returns, by way of the `defer` blocks and of whatever else is due.
    pub fn leave(&mut self, values: &[Value], defer: Option<DeferId>) {
        let types = self.code.signature().results.clone();
        let mut values = conform(&mut self.code, values, &types);
        let needs_search = !self.returned.is_empty() && values[0].operand.reg().is_some();
        if defer.is_none() && self.owned.is_empty() && !needs_search {
            if let Some(first) = values.first_mut() {
                *first = relocate(&mut self.code, *first, &self.returned);
            }
            return self.code.ret(&values);
        }
        self.exit.results.iter().zip(values).for_each(|(&var, value)| self.code.set(var, value));
        self.go_on_leaving(defer);
    }

    fn go_on_leaving(&mut self, defer: Option<DeferId>) {
        self.code.jump(defer.map_or(self.exit.block, |defer| self.defers[defer]));
    }

    /// The builder drops whatever part of this no return leads to.
    fn epilogue(&mut self) {
        for (id, defer) in self.body.defers.iter().rev() {
            self.code.start(self.defers[id]);
            self.block(&defer.block);
            self.go_on_leaving(defer.next);
        }
        self.code.start(self.exit.block);
        let mut values: Vec<Value> = self.exit.results.iter().map(|&var| self.code.get(var)).collect();
        if let Some(first) = values.first_mut() {
            *first = relocate(&mut self.code, *first, &self.returned);
        }
        for &var in &self.owned {
            let block = self.code.get(var);
            self.code.sys(Service::Free, &[block]);
        }
        self.code.ret(&values);
    }
}

fn reserve(code: &mut FunctionBuilder, placement: Placement, size: u32) -> Storage {
    // Programs read the last bytes of an object as a whole word, which the heap allows too.
    let layout = Layout { size: size.max(1).next_multiple_of(WORD.bytes()), align: WORD.bytes() };
    match placement {
        Placement::Slot => Storage::Slot(code.slot(layout)),
        Placement::Carried => Storage::Carried { built: code.slot(layout), kept: code.slot(layout) },
        Placement::Owned => Storage::Owned(code.var(WORD)),
        Placement::Heap | Placement::Data { .. } | Placement::Nowhere => Storage::Elsewhere,
    }
}

/// Makes the move that applies to `address`, if any, and gives the address that the bytes now have.
pub fn relocate(code: &mut FunctionBuilder, address: Value, moves: &[Move]) -> Value {
    if moves.is_empty() || address.operand.reg().is_none() {
        let Some(&Move { from, to, size }) = moves.iter().find(|known| known.from == address) else { return address };
        code.mem_copy(to, from, word(size.into()));
        return to;
    }
    let (result, done) = (code.var(WORD), code.block());
    for &Move { from, to, size } in moves {
        let (found, next) = (code.block(), code.block());
        code.branch(Cond::Eq, address, from, found, next);
        code.start(found);
        code.mem_copy(to, from, word(size.into()));
        code.set(result, to);
        code.jump(done);
        code.start(next);
    }
    code.set(result, address);
    code.start(done);
    code.get(result)
}

/// A zeroed heap block, with an address of its own even if it is empty.
pub fn allocate(code: &mut FunctionBuilder, size: u32) -> Value {
    code.allocate(word(size.max(1).into()))
}

/// Gives back the heap room for a result if the callee returned something else.
pub fn free_unless_result(code: &mut FunctionBuilder, room: Value, result: Value) {
    let (unused, done) = (code.block(), code.block());
    code.branch(Cond::Ne, result, room, unused, done);
    code.start(unused);
    code.sys(Service::Free, &[room]);
    code.start(done);
}
