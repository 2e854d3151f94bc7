//! Loads and stores, and getting their addresses into X, Y or Z.

use smallvec::SmallVec;

use super::{Emitter, Source};
use crate::isa::{FlashMode, Inst, MAX_DISPLACEMENT, Mode, R, Set};
use crate::mir::{self, Address};
use crate::regalloc::Place;

/// One byte to load or to store.
#[derive(Clone, Copy)]
enum Transfer {
    Load(Place),
    Store(Source),
}

impl Transfer {
    fn register(self) -> Option<R> {
        match self {
            Transfer::Load(place) => place.reg(),
            Transfer::Store(source) => source.reg(),
        }
    }
}

/// Transfers, each with its offset.
type Transfers = SmallVec<[(i32, Transfer); 8]>;

#[derive(Clone, Copy)]
struct Pointer {
    halves: [Source; 2],
    is_flash: bool,
}

impl Pointer {
    fn is_within_reach(self, register: R, offset: i32) -> bool {
        let reach = if self.is_flash || register == R::X { 0 } else { MAX_DISPLACEMENT.into() };
        (0..=reach).contains(&offset)
    }

    /// The registers of a pair that do not hold their half yet.
    fn missing(self, pair: R) -> Set {
        let halves = [pair, pair.next()].into_iter().zip(self.halves);
        halves.filter(|&(register, half)| half.reg() != Some(register)).map(|(register, _)| register).collect()
    }
}

impl Emitter<'_> {
    pub(super) fn load_memory(&mut self, address: Address, inst: &mir::Inst) {
        let transfers = (0..).zip(inst.defs.iter().map(|&var| Transfer::Load(self.place(var)))).collect();
        self.access(address, inst, transfers);
    }

    pub(super) fn store_memory(&mut self, address: Address, is_volatile: bool, inst: &mir::Inst) {
        let bytes = inst.uses[address.operands()..].iter().map(|&byte| Transfer::Store(self.source(byte)));
        let mut transfers: Transfers = (0..).zip(bytes).collect();
        if is_volatile {
            transfers.reverse();
        }
        self.access(address, inst, transfers);
    }

    fn access(&mut self, address: Address, inst: &mir::Inst, mut transfers: Transfers) {
        let given = || [self.source(inst.uses[0]), self.source(inst.uses[1])];
        let (halves, offset) = match address {
            Address::Absolute(address) => {
                for (offset, transfer) in transfers {
                    let address = address.wrapping_add(offset as u16);
                    self.transfer(transfer, |to| Inst::LoadAt(to, address), |from| Inst::StoreAt(from, address));
                }
                return;
            }
            Address::Frame(offset) => {
                ([R::Y, R::Y.next()].map(|half| Source::At(Place::Reg(half))), self.displacement(offset))
            }
            Address::Pointer(offset) => (given(), offset.into()),
            Address::Flash => (given(), 0),
        };
        transfers.iter_mut().for_each(|(at, _)| *at = at.wrapping_add(offset));
        let pointer = Pointer { halves, is_flash: address == Address::Flash };
        if matches!(address, Address::Frame(_)) {
            self.through |= R::Y.pair();
        }
        let priced =
            [R::Z, R::X, R::Y].into_iter().filter_map(|pair| Some((pair, self.price(pair, pointer, &transfers)?)));
        match priced.min_by_key(|&(_, price)| price) {
            Some((pair, _)) => self.through_pair(pair, pointer, &transfers),
            None => self.byte_by_byte(pointer, &transfers),
        }
    }

    /// The cycles that it takes to reach the bytes through this pair, if that is possible.
    fn price(&self, pair: R, pointer: Pointer, transfers: &Transfers) -> Option<u32> {
        let missing = pointer.missing(pair);
        let is_moved = transfers.iter().any(|&(offset, _)| !pointer.is_within_reach(pair, offset));
        let data: Set = transfers.iter().filter_map(|(_, transfer)| transfer.register()).collect();
        let is_spilled = |&(_, transfer): &(i32, Transfer)| {
            matches!(transfer, Transfer::Load(Place::Spill(_)) | Transfer::Store(Source::At(Place::Spill(_))))
        };
        let is_possible = match transfers[..] {
            _ if pointer.is_flash && pair != R::Z => false,
            _ if pair == R::Y && (!missing.is_empty() || (is_moved && transfers.iter().any(is_spilled))) => false,
            // A lone byte may land on the pointer, unless half of that has to be stepped back.
            [(_, Transfer::Load(_))] => {
                !(is_moved && data.meets(pair.pair()) && self.through.meets(pair.pair() - missing))
            }
            [(_, Transfer::Store(_)), ..] if !is_moved => !data.meets(missing),
            _ => !data.meets(pair.pair()),
        };
        let is_restored = is_moved && self.through.meets(pair.pair() - missing);
        let stepping = u32::from(!pointer.is_within_reach(pair, transfers[0].0)) + u32::from(is_restored);
        let unspoilt = (missing - self.changed).len();
        is_possible
            .then(|| 2 * (missing.len().min(1) + 4 * (missing & self.through).len() + 2 * stepping) + unspoilt / 2)
    }

    fn through_pair(&mut self, pair: R, pointer: Pointer, transfers: &[(i32, Transfer)]) {
        let missing = pointer.missing(pair);
        let saved: SmallVec<[R; 2]> = (missing & self.through).registers().collect();
        saved.iter().for_each(|&register| self.put(Inst::Push(register)));
        self.aim(pair, pointer);
        let mut moved = 0;
        for &(offset, transfer) in transfers {
            if !pointer.is_within_reach(pair, offset - moved) {
                // Y goes by whole pages, so that neighbouring accesses can share the journey.
                let page = i32::from(MAX_DISPLACEMENT);
                let to = if pair == R::Y && (page..=2 * page).contains(&offset) { page } else { offset };
                self.step(pair, to - moved);
                moved = to;
            }
            self.transfer_through(pair, (offset - moved) as u8, pointer.is_flash, transfer);
        }
        if self.through.meets(pair.pair() - missing) {
            self.step(pair, -moved);
        }
        saved.iter().rev().for_each(|&register| self.put(Inst::Pop(register)));
    }

    /// For bytes that are in both X and Z: each passes through `r0` while Z is borrowed.
    fn byte_by_byte(&mut self, pointer: Pointer, transfers: &[(i32, Transfer)]) {
        let temp = Place::Reg(R::TEMP);
        for &(offset, transfer) in transfers {
            if let Transfer::Store(source) = transfer {
                self.load(R::TEMP, source);
            }
            [R::Z, R::Z.next()].into_iter().for_each(|half| self.put(Inst::Push(half)));
            self.aim(R::Z, pointer);
            self.step(R::Z, offset);
            let relay = match transfer {
                Transfer::Load(_) => Transfer::Load(temp),
                Transfer::Store(_) => Transfer::Store(Source::At(temp)),
            };
            self.transfer_through(R::Z, 0, pointer.is_flash, relay);
            [R::Z.next(), R::Z].into_iter().for_each(|half| self.put(Inst::Pop(half)));
            if let Transfer::Load(place) = transfer {
                self.store(place, R::TEMP);
            }
        }
    }

    fn aim(&mut self, pair: R, pointer: Pointer) {
        let [low, mut high] = pointer.halves;
        if high.reg() == Some(pair) && low.reg() != Some(pair) {
            self.put(Inst::mov(R::TEMP2, pair));
            high = Source::At(Place::Reg(R::TEMP2));
        }
        self.load(pair, low);
        self.load(pair.next(), high);
        self.pinned |= pair.pair();
        self.changed |= pointer.missing(pair);
    }

    fn transfer_through(&mut self, pair: R, offset: u8, is_flash: bool, transfer: Transfer) {
        let (mode, target) = (Mode::Offset(offset), self.context.target);
        let from_flash = |to, mode| Inst::LoadFlash { to, mode, is_far: target.has_far_data };
        match transfer {
            Transfer::Load(place) if is_flash && !target.has_movw => {
                self.put(from_flash(R::TEMP, FlashMode::Implied));
                self.store(place, R::TEMP);
            }
            _ => self.transfer(
                transfer,
                |to| if is_flash { from_flash(to, FlashMode::Plain) } else { Inst::Load(to, pair, mode) },
                |from| Inst::Store(from, pair, mode),
            ),
        }
    }

    fn transfer(&mut self, transfer: Transfer, load: impl Fn(R) -> Inst, store: impl Fn(R) -> Inst) {
        match transfer {
            Transfer::Load(place) => {
                let to = place.reg().unwrap_or(R::TEMP);
                self.put(load(to));
                self.store(place, to);
            }
            Transfer::Store(source) => self.with_operand(source, R::TEMP, |emitter, from| emitter.put(store(from))),
        }
    }
}
