//! Which sequences of steps get a handler: every single step, and the shapes that statements take.
//!
//! A sequence has at most one load and one store, so that a fault tells which instruction it was.

use crate::step::Size::{Byte, Double, Half, Word};
use crate::step::Source::{Accumulator, Constant, Slot};
use crate::step::{FloatOp, FloatUnary, IntOp, Mode, Part, Size, Source, Step};

/// A set of sequences.
#[derive(Clone)]
struct Set(Vec<Vec<Step>>);

fn any(steps: impl IntoIterator<Item = Step>) -> Set {
    Set(steps.into_iter().map(|step| vec![step]).collect())
}

fn union(sets: &[&Set]) -> Set {
    Set(sets.iter().flat_map(|set| set.0.clone()).collect())
}

fn optional(set: &Set) -> Set {
    union(&[&Set(vec![Vec::new()]), set])
}

/// One from each set, in order.
fn then(sets: &[&Set]) -> Set {
    let extend =
        |all: Set, next: &&Set| Set(pairs(&all.0, &next.0).map(|(head, tail)| [head, tail].concat()).collect());
    sets.iter().fold(Set(vec![Vec::new()]), extend)
}

fn pairs<'a, A: Clone, B: Clone>(first: &'a [A], second: &'a [B]) -> impl Iterator<Item = (A, B)> + 'a {
    first.iter().flat_map(|a| second.iter().map(|b| (a.clone(), b.clone())))
}

const OPERANDS: [Source; 2] = [Slot, Constant];
const SOURCES: [Source; 3] = [Slot, Constant, Accumulator];
const SIZES: [Size; 4] = [Byte, Half, Word, Double];
const WIDE: [Size; 2] = [Double, Word];
const COMMON_SIZES: [Size; 3] = [Byte, Word, Double];
const CONDITIONS: [u8; 10] = [2, 3, 4, 5, 6, 7, 12, 13, 14, 15];

fn modes() -> Vec<Mode> {
    const PARTS: [Part; 3] = [Part::Absent, Part::Slot, Part::Accumulator];
    pairs(&PARTS, &PARTS)
        .filter(|&parts| parts != (Part::Accumulator, Part::Accumulator))
        .map(|(base, index)| Mode { base, index })
        .collect()
}

fn reads_accumulator(mode: Mode) -> bool {
    mode.base == Part::Accumulator || mode.index == Part::Accumulator
}

fn arithmetic(ops: &[IntOp], sizes: &[Size], sources: &[Source]) -> Set {
    any(pairs(ops, sizes).flat_map(|(op, size)| sources.iter().map(move |&source| Step::Int(op, size, source))))
}

pub fn sequences() -> Vec<Vec<Step>> {
    union(&[&integer(), &float(), &calls(), &singles()]).0.into_iter().filter(|steps| !steps.is_empty()).collect()
}

fn singles() -> Set {
    use IntOp::*;
    let ops = [Add, Sub, SubFrom, Mul, And, Or, Xor, Shl, ShrU, ShrS, Rotl, MulHighU, MulHighS, DivU, DivS, RemU, RemS];
    let all_modes = modes();
    let accesses = pairs(&SIZES, &all_modes).flat_map(|(size, mode)| {
        SOURCES.map(|source| Step::Store(size, mode, source)).into_iter().chain([Step::Load(size, mode)])
    });
    let rest = [
        Step::Tick,
        Step::CallIndirect,
        Step::GetSecondResult,
        Step::PutSecondResult,
        Step::GetTransfer,
        Step::PutTransfer,
        Step::FloatEquality,
    ];
    union(&[
        &then(&[&optional(&any([Step::Get(Slot)])), &arithmetic(&ops, &WIDE, &OPERANDS), &optional(&any([Step::Put]))]),
        &any(accesses.chain(rest)),
        &any(SIZES.into_iter().flat_map(|size| [Step::ZeroExtend(size), Step::SignExtend(size)])),
        &any(pairs(&WIDE, &OPERANDS).map(|(size, source)| Step::Compare(size, source))),
        &any(CONDITIONS.map(Step::BranchIf)),
        &any(pairs(&[0, 1, 2, 3, 4, 5], &SOURCES).map(|(index, source)| Step::Argument(index, source))),
    ])
}

fn integer() -> Set {
    use IntOp::*;
    let get = optional(&any([Step::Get(Slot)]));
    let (put, jump) = (any([Step::Put]), any([Step::Jump]));
    let body = |size: Size| {
        let shifts = arithmetic(&[Shl, ShrU, if size == Word { Rotl } else { ShrS }], &[size], &[Constant]);
        union(&[
            &arithmetic(&[Add, Mul, And, Or, Xor], &[size], &OPERANDS),
            &arithmetic(&[Sub, SubFrom], &[size], &[Slot]),
            &shifts,
        ])
    };
    let extensions = any([Step::ZeroExtend(Byte), Step::ZeroExtend(Word), Step::SignExtend(Word)]);
    let one = union(&[&body(Double), &body(Word), &extensions]);
    let two =
        union(&[&then(&[&union(&[&body(Double), &body(Word)]), &body(Double)]), &then(&[&body(Word), &body(Word)])]);

    let all_modes = modes();
    let accesses = |of_accumulator: bool| {
        pairs(&COMMON_SIZES, &all_modes).filter(move |&(_, mode)| reads_accumulator(mode) == of_accumulator)
    };
    let loads = any(pairs(&COMMON_SIZES, &all_modes).map(|(size, mode)| Step::Load(size, mode)));
    let store_value = any(accesses(false).map(|(size, mode)| Step::Store(size, mode, Accumulator)));
    let store_other =
        any(accesses(false).flat_map(|(size, mode)| OPERANDS.map(|source| Step::Store(size, mode, source))));
    let store_at = any(accesses(true).flat_map(|(size, mode)| OPERANDS.map(|source| Step::Store(size, mode, source))));
    let load_at = then(&[&any(accesses(true).map(|(size, mode)| Step::Load(size, mode))), &optional(&put)]);
    let compare = any(pairs(&WIDE, &OPERANDS).map(|(size, source)| Step::Compare(size, source)));
    let branch = then(&[&compare, &any(CONDITIONS.map(Step::BranchIf))]);
    let picks = pairs(&OPERANDS, &OPERANDS)
        .flat_map(|(then, otherwise)| CONDITIONS.map(|condition| Step::Pick(condition, then, otherwise)));
    let choice = then(&[&any(picks.chain(CONDITIONS.map(Step::Flag))), &optional(&put)]);
    let step = arithmetic(&[Add], &WIDE, &OPERANDS);
    let copy = then(&[&any(OPERANDS.map(Step::Get)), &put]);

    let ends = union(&[
        &put,
        &then(&[&put, &jump]),
        &store_value,
        &any([Step::Return, Step::Switch]),
        &then(&[&put, &any([Step::Switch])]),
    ]);
    union(&[
        &then(&[&get, &optional(&one), &optional(&ends)]),
        &then(&[&get, &two, &optional(&put)]),
        &then(&[&get, &optional(&union(&[&step, &arithmetic(&[And], &WIDE, &[Constant])])), &optional(&put), &branch]),
        &then(&[
            &get,
            &union(&[&step, &arithmetic(&[And, Shl], &[Double], &[Constant])]),
            &optional(&put),
            &union(&[&load_at, &store_at]),
        ]),
        &then(&[&get, &step, &put, &store_value]),
        &then(&[&loads, &optional(&one), &optional(&put)]),
        &then(&[&loads, &union(&[&store_value, &then(&[&optional(&put), &branch])])]),
        &then(&[&any(pairs(&[Half], &all_modes).map(|(size, mode)| Step::Load(size, mode))), &put]),
        &then(&[&optional(&then(&[&get, &compare])), &choice]),
        &then(&[&optional(&copy), &optional(&copy), &optional(&copy), &optional(&jump)]),
        &then(&[&any([Step::Get(Constant)]), &optional(&any([Step::Return]))]),
        &then(&[&union(&[&store_value, &store_other]), &union(&[&jump, &then(&[&get, &step, &optional(&put)])])]),
    ])
}

fn float() -> Set {
    use FloatOp::*;
    let (put, all_modes) = (any([Step::FloatPut]), modes());
    let get = optional(&any(OPERANDS.map(Step::FloatGet)));
    let of_size = |size: Size| {
        let ops = pairs(&[Add, Sub, Mul, Div, AddTo, SubFrom, MulInto, DivInto], &OPERANDS)
            .map(|(op, source)| Step::Float(op, size, source));
        let twice = [Add, Mul].map(|op| Step::Float(op, size, Accumulator));
        let one = any(ops.chain(twice).chain([Step::FloatUnary(FloatUnary::Sqrt, size)]));
        let common = any([Add, Sub, Mul, AddTo, SubFrom, MulInto]
            .map(|op| Step::Float(op, size, Slot))
            .into_iter()
            .chain(twice));
        let loads = any(all_modes.iter().map(|&mode| Step::FloatLoad(size, mode)));
        let ends = optional(&union(&[&put, &any(all_modes.iter().map(|&mode| Step::FloatStore(size, mode)))]));
        let compare = any(pairs(&OPERANDS, &[false, true])
            .map(|(source, is_exchanged)| Step::FloatCompare(size, source, is_exchanged)));
        let branch = then(&[&compare, &optional(&any([2, 3, 6, 7].map(Step::BranchIf)))]);
        let conversions = any([FloatUnary::Convert, FloatUnary::FromInt].map(|op| Step::FloatUnary(op, size)));
        let slot_ends = optional(&union(&[
            &put,
            &any(all_modes.iter().filter(|&&mode| !reads_accumulator(mode)).map(|&mode| Step::FloatStore(size, mode))),
        ]));
        let short = union(&[
            &then(&[&get, &optional(&one), &ends]),
            &then(&[&loads, &optional(&common), &slot_ends]),
            &then(&[&get, &optional(&common), &branch]),
            &then(&[&optional(&any([Step::Get(Slot)])), &conversions, &optional(&put)]),
            &then(&[&get, &any([Step::FloatUnary(FloatUnary::ToInt, size)]), &optional(&any([Step::Put]))]),
        ]);
        let long = union(&[
            &then(&[&optional(&any([Step::FloatGet(Slot)])), &common, &one, &optional(&put)]),
            &then(&[&any([Step::FloatGet(Slot)]), &common, &common, &common, &put]),
            &then(&[
                &any(all_modes
                    .iter()
                    .filter(|&&mode| !reads_accumulator(mode))
                    .map(|&mode| Step::FloatLoad(size, mode))),
                &common,
                &common,
                &slot_ends,
            ]),
        ]);
        if size == Double { union(&[&short, &long]) } else { short }
    };
    union(&[&of_size(Double), &of_size(Word)])
}

fn calls() -> Set {
    let call = then(&[&any([Step::Call]), &optional(&any([Step::Put]))]);
    let argument = |index: u8| {
        any((if index < 3 { &SOURCES[..] } else { &[Slot] }).iter().map(|&source| Step::Argument(index, source)))
    };
    let lists: Vec<Set> =
        (0..=6).map(|count| (0..count).fold(then(&[]), |list, index| then(&[&list, &argument(index)]))).collect();
    then(&[&union(&lists.iter().collect::<Vec<_>>()), &call])
}
