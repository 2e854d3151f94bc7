//! The graph of where addresses may be copied to within one function.
//!
//! NURL evaluates in the order of its text, so a lifetime is a range of source offsets.

use std::cmp::Reverse;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use riftvm_front::{Span, indices};
use smallvec::SmallVec;

use super::Fate;

/// A moment of evaluation. There is one between every two source offsets as well.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point(u32);

impl Point {
    pub const PROGRAM_START: Point = Point(0);
    const CALLER: Point = Point(1);
    pub const ENTRY: Point = Point(2);
    /// When defers run.
    pub const EXIT: Point = Point(u32::MAX - 1);
    pub const NEVER: Point = Point(u32::MAX);

    pub fn start(span: Span) -> Point {
        Point(2 * span.start + 4)
    }

    pub fn end(span: Span) -> Point {
        Point(2 * span.end + 4)
    }

    pub fn just_before(self) -> Point {
        Point(self.0 - 1)
    }

    pub fn just_after(self) -> Point {
        Point(self.0 + 1)
    }
}

#[derive(Clone, Copy)]
pub struct Lifetime {
    pub start: Point,
    pub end: Point,
}

impl Lifetime {
    const EMPTY: Lifetime = Lifetime { start: Point::NEVER, end: Point::PROGRAM_START };

    pub fn of(span: Span) -> Lifetime {
        Lifetime { start: Point::start(span), end: Point::end(span) }
    }

    /// Whether one of the sorted `points` lies strictly within.
    pub fn spans_any(self, points: &[Point]) -> bool {
        points.get(points.partition_point(|&point| point <= self.start)).is_some_and(|&point| point < self.end)
    }

    pub(super) fn fate(self) -> Fate {
        match self.start {
            Point::PROGRAM_START => Fate::Kept,
            Point::CALLER => Fate::Returned,
            _ => Fate::Forgotten,
        }
    }
}

indices! {
    /// Something that holds addresses for a time: a variable, or an operand that waits for its operator.
    Holder;
}

impl Holder {
    pub const NOBODY: Holder = Holder(0);
    /// Globals, memory behind pointers, and whatever else cannot be followed.
    pub const WORLD: Holder = Holder(1);
    pub const CALLER: Holder = Holder(2);
}

pub struct Flow {
    pub lifetimes: PrimaryMap<Holder, Lifetime>,
    sources: SecondaryMap<Holder, SmallVec<[Holder; 2]>>,
}

impl Flow {
    pub fn new() -> Flow {
        let lasting = |start: Point| Lifetime { start, end: Point::NEVER };
        let lifetimes = [Lifetime::EMPTY, lasting(Point::PROGRAM_START), lasting(Point::CALLER)];
        Flow { lifetimes: lifetimes.into_iter().collect(), sources: SecondaryMap::new() }
    }

    pub fn copy(&mut self, from: Holder, to: Holder) {
        if to != Holder::NOBODY {
            self.sources[to].push(from);
        }
    }

    /// A holder that passes what it gets on to both.
    pub fn fork(&mut self, a: Holder, b: Holder) -> Holder {
        if a == b {
            return a;
        }
        let fork = self.lifetimes.push(Lifetime::EMPTY);
        self.copy(fork, a);
        self.copy(fork, b);
        fork
    }

    /// For each holder, a lifetime that covers its own and those of all that it is copied to.
    pub fn reach(&self) -> PrimaryMap<Holder, Lifetime> {
        let (earliest, latest) = (self.best_reached(|life| life.start), self.best_reached(|life| Reverse(life.end)));
        let reach = |holder| Lifetime {
            start: self.lifetimes[earliest[holder]].start,
            end: self.lifetimes[latest[holder]].end,
        };
        self.lifetimes.keys().map(reach).collect()
    }

    /// For each holder, the one with the least key among those it reaches.
    fn best_reached<Key: Ord>(&self, key: impl Fn(Lifetime) -> Key) -> PrimaryMap<Holder, Holder> {
        let mut ranking: Vec<Holder> = self.lifetimes.keys().collect();
        ranking.sort_by_key(|&holder| key(self.lifetimes[holder]));
        let mut best: PrimaryMap<Holder, Option<Holder>> = ranking.iter().map(|_| None).collect();
        let mut pending = Vec::new();
        for goal in ranking {
            pending.push(goal);
            while let Some(holder) = pending.pop() {
                if best[holder].is_none() {
                    best[holder] = Some(goal);
                    pending.extend(self.sources[holder].iter().copied());
                }
            }
        }
        best.iter().map(|(holder, best)| best.unwrap_or(holder)).collect()
    }
}
