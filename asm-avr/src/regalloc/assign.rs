//! Gives the webs their places, under one strategy.

use std::cmp::Reverse;

use cranelift_entity::{EntityRef, SecondaryMap};

use super::costs::{Cost, Wishes};
use super::live::{self, Spans};
use super::{Allocation, Allocator, Place, Strategy, Unit, WebId};
use crate::isa::{R, Set};
use crate::mir::Var;

/// Among equals, upper registers go first, which leaves the lower ones to callers; pointers go late.
const ORDER: [u8; 29] =
    [24, 25, 22, 23, 20, 21, 18, 19, 16, 17, 26, 27, 14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 3, 30, 31, 28, 29];

/// A register, or `None` for the frame.
type Choice = Option<R>;

struct Assigner<'a> {
    allocator: &'a Allocator,
    strategy: Strategy,
    order: Vec<R>,
    /// `None` until a variable has been placed.
    choices: Vec<Option<Choice>>,
    occupied: Vec<Set>,
    used: Set,
    /// In quarters, how much of its crowding a variable pays for Z.
    caution: Cost,
}

/// SplitMix64.
fn mix(seed: u64, salt: u64) -> u64 {
    let mut bits = seed.wrapping_mul(0x1_0001).wrapping_add(salt).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}

pub fn assign(allocator: &Allocator, strategy: Strategy) -> Option<Allocation> {
    let mut allowed = Set::ALLOCATABLE;
    allowed -= if strategy.has_frame { R::Y.pair() } else { Set::NONE };
    allowed -= if strategy.spares_z { R::Z.pair() } else { Set::NONE };
    let mut order: Vec<R> = ORDER.into_iter().map(R).filter(|&register| allowed.has(register)).collect();
    if !strategy.seed.is_multiple_of(2) {
        // Values with no need of an upper register then keep out of the way of those that have.
        order.sort_by_key(|register| register.is_upper());
    }
    let mut assigner = Assigner {
        allocator,
        strategy,
        order,
        choices: vec![None; allocator.costs.vars.keys().len()],
        occupied: vec![Set::NONE; allocator.costs.points],
        used: allocator.clobbered,
        caution: [2, 2, 0, 8, 1][strategy.seed as usize % 5],
    };
    let mut units = allocator.units.clone();
    units.sort_by_cached_key(|&unit| Reverse(assigner.priority(unit)));
    for _ in 0..2 {
        units.iter().try_for_each(|&unit| assigner.place_unit(unit))?;
    }
    assigner.split_webs();
    Some(assigner.finish())
}

impl Assigner<'_> {
    /// What a unit stands to lose, for the room that it takes.
    fn priority(&self, unit: Unit) -> Cost {
        let of_web = |id: WebId| {
            let wishes = &self.allocator.webs[id].wishes;
            let costs = || self.order.iter().map(|register| wishes.registers[register.index()]);
            let regret = costs().sum::<Cost>() / self.order.len() as Cost - costs().min().unwrap_or(0);
            let length: u32 = wishes.spans.iter().map(|span| span.end - span.start).sum();
            let stake = if self.strategy.has_frame { wishes.spill + regret } else { wishes.spill / 8 + 2 * regret };
            (stake << 10) / Cost::from(length.isqrt() + 2)
        };
        let priority = of_web(unit.low).max(unit.high.map_or(0, |(high, _)| of_web(high)));
        match self.strategy.seed {
            0 | 1 => priority,
            seed => priority * (1 + mix(seed, unit.low.index() as u64) % 8) as Cost,
        }
    }

    fn taken(&self, spans: &Spans) -> Set {
        let mut taken = Set::NONE;
        for span in spans {
            for &set in &self.occupied[span.start as usize..span.end as usize] {
                taken |= set;
            }
        }
        taken
    }

    fn set(&mut self, var: Var, choice: Option<Choice>) {
        let as_set = |choice: Option<Choice>| choice.flatten().map_or(Set::NONE, R::set);
        let (old, new) = (as_set(std::mem::replace(&mut self.choices[var.index()], choice)), as_set(choice));
        self.used |= new;
        for span in self.allocator.costs.vars[var].spans.iter().filter(|_| old != new) {
            for set in &mut self.occupied[span.start as usize..span.end as usize] {
                *set = (*set - old) | new;
            }
        }
    }

    fn set_web(&mut self, id: WebId, choice: Option<Choice>) {
        self.allocator.webs[id].members.iter().for_each(|&var| self.set(var, choice));
    }

    /// The cost of each register for something that has no place at present, or `Cost::MAX` if it
    /// is taken, and the cost of spilling.
    fn prices(&self, wishes: &Wishes) -> ([Cost; 32], Cost) {
        let (mut discounts, mut spill) = ([0; 32], wishes.spill);
        for &(other, cost) in &wishes.copies {
            match self.choices[other.index()] {
                Some(Some(register)) => {
                    discounts[register.index()] += cost;
                    spill += cost / 2;
                }
                Some(None) => spill -= cost,
                None => {}
            }
        }
        let (taken, mut prices) = (self.taken(&wishes.spans), [Cost::MAX; 32]);
        for &register in self.order.iter().filter(|&&register| !taken.has(register)) {
            let index = register.index();
            let crowding = if R::Z.pair().has(register) { wishes.crowding * self.caution / 4 } else { 0 };
            let first_use = if self.used.has(register) { 0 } else { self.allocator.first_use[index] };
            prices[index] = wishes.registers[index] + crowding + first_use - discounts[index];
        }
        (prices, spill)
    }

    fn cheapest(&self, (prices, spill): &([Cost; 32], Cost)) -> Option<(Choice, Cost)> {
        let in_registers = self.order.iter().map(|&register| (Some(register), prices[register.index()]));
        let choices = in_registers.chain(self.strategy.has_frame.then_some((None, *spill)));
        choices.min_by_key(|&(_, cost)| cost).filter(|&(_, cost)| cost != Cost::MAX)
    }

    fn place_web(&mut self, id: WebId) -> Option<Cost> {
        let (choice, cost) = self.cheapest(&self.prices(&self.allocator.webs[id].wishes))?;
        self.set_web(id, Some(choice));
        Some(cost)
    }

    fn place_unit(&mut self, Unit { low, high }: Unit) -> Option<()> {
        self.set_web(low, None);
        let Some((high, parting)) = high else { return self.place_web(low).map(drop) };
        self.set_web(high, None);
        let [(low_prices, _), (high_prices, _)] = [low, high].map(|id| self.prices(&self.allocator.webs[id].wishes));
        let together = |&pair: &R| (pair, low_prices[pair.index()].saturating_add(high_prices[pair.index() + 1]));
        let is_free = |pair: &&R| {
            pair.is_even() && low_prices[pair.index()] != Cost::MAX && high_prices[pair.index() + 1] != Cost::MAX
        };
        let best_pair = self.order.iter().filter(is_free).map(together).min_by_key(|&(_, cost)| cost);

        let used = self.used;
        let apart = self.place_web(low).and_then(|first| Some(first + self.place_web(high)? + parting));
        match best_pair {
            Some((pair, cost)) if apart.is_none_or(|apart| cost <= apart) => {
                self.used = used;
                self.set_web(high, None);
                self.set_web(low, Some(Some(pair)));
                self.set_web(high, Some(Some(pair.next())));
                Some(())
            }
            _ => apart.map(drop),
        }
    }

    /// Lets single variables leave their webs, which brings the hot parts of a spilled web back into registers.
    fn split_webs(&mut self) {
        let costs = &self.allocator.costs;
        let mut partings = SecondaryMap::<Var, Cost>::new();
        for &(low, high, cost) in &costs.pairs {
            partings[low] += cost;
            partings[high] += cost;
        }
        for &var in self.allocator.webs.values().filter(|web| web.members.len() > 1).flat_map(|web| &web.members) {
            let present = self.choices[var.index()];
            self.set(var, None);
            let prices = self.prices(&costs.vars[var]);
            let to_beat = present.flatten().map_or(prices.1, |register| prices.0[register.index()] - partings[var]);
            let better = self.cheapest(&prices).filter(|&(_, cost)| cost < to_beat);
            self.set(var, better.map(|(choice, _)| choice).or(present));
        }
    }

    /// Packs the spilled variables into the frame, the most used nearest to Y.
    fn finish(self) -> Allocation {
        let costs = &self.allocator.costs;
        let mut places = SecondaryMap::with_default(Place::Reg(R::TEMP));
        let mut spilled = Vec::new();
        for web in self.allocator.webs.values() {
            let (mut members, mut spans, mut heat) = (Vec::new(), Spans::new(), 0);
            for &var in &web.members {
                match self.choices[var.index()].flatten() {
                    Some(register) => places[var] = Place::Reg(register),
                    None => {
                        members.push(var);
                        live::merge(&mut spans, &costs.vars[var].spans);
                        heat += costs.vars[var].spill;
                    }
                }
            }
            spilled.extend((!members.is_empty()).then_some((heat, members, spans)));
        }
        spilled.sort_by_key(|&(heat, ..)| Reverse(heat));
        let mut slots: Vec<Spans> = Vec::new();
        for (_, members, spans) in spilled {
            let slot = slots.iter().position(|slot| !live::overlap(slot, &spans)).unwrap_or(slots.len());
            slots.resize(slots.len().max(slot + 1), Spans::new());
            live::merge(&mut slots[slot], &spans);
            members.into_iter().for_each(|var| places[var] = Place::Spill(slot as u16));
        }
        Allocation { places, occupied: self.occupied, spill_bytes: slots.len() as u16 }
    }
}
