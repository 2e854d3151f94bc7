//! Joins neighbouring instructions into one.

use crate::isa::{Alu, Byte, Flag, FlashMode, Inst, MAX_DISPLACEMENT, Mode, R, Set, Test, Unary};
use crate::machine::{Block, Code, Exit, Line, live_between};
use crate::target::Target;

/// How far apart two instructions may be and still be joined.
const WINDOW: usize = 12;
/// Stands in for an instruction that is gone, until the pass over its block ends.
const GONE: Inst = Inst::Frame(0);

/// A block's instructions, with what is live before each and after the last. Joining two may
/// leave a register's liveness stale between them, so each rule gets a fresh window.
struct Window<'a> {
    lines: &'a mut [Line],
    live: Vec<Set>,
}

pub fn combine(code: &mut Code, target: &Target) {
    let live_out = code.live_out();
    let mut rules: Vec<fn(&mut Window<'_>, usize) -> Option<()>> = vec![load_in_place, word_step, cancel_steps];
    if target.has_movw {
        rules.extend([word_move as fn(&mut Window<'_>, usize) -> Option<()>, step_flash_load]);
    }
    rules.extend([step_access as fn(&mut Window<'_>, usize) -> Option<()>, stay_pushed]);
    for (label, block) in code.blocks.iter_mut() {
        let mut window = Window { live: live_between(&block.lines, live_out[label]), lines: &mut block.lines };
        for rule in &rules {
            let joined = (0..window.lines.len()).filter_map(|at| rule(&mut window, at)).count();
            if joined > 0 {
                window.live = live_between(window.lines, live_out[label]);
            }
        }
        block.lines.retain(|line| line.inst != GONE);
        reuse_flags(block, live_out[label]);
    }
}

impl Window<'_> {
    fn inst(&self, at: usize) -> Inst {
        self.lines[at].inst
    }

    fn touched(&self, at: usize) -> Set {
        let effects = self.inst(at).effects();
        effects.reads | effects.writes
    }

    /// The next instruction that reads or writes one of these.
    fn next_touching(&self, at: usize, set: Set) -> Option<usize> {
        (at + 1..self.lines.len()).take(WINDOW).find(|&later| self.touched(later).meets(set))
    }

    fn last_touching(&self, at: usize, set: Set) -> Option<usize> {
        (0..at).rev().take(WINDOW).find(|&earlier| self.touched(earlier).meets(set))
    }

    fn is_live_after(&self, at: usize, set: Set) -> bool {
        self.live[at + 1].meets(set)
    }

    fn join(&mut self, kept: usize, inst: Inst, gone: usize) -> Option<()> {
        (self.lines[kept].inst, self.lines[gone].inst) = (inst, GONE);
        Some(())
    }
}

/// A load into one register that is only copied to another.
fn load_in_place(window: &mut Window<'_>, at: usize) -> Option<()> {
    let (Inst::Alu(Alu::Mov, to, from), Some(before)) = (window.inst(at), at.checked_sub(1)) else { return None };
    let direct = match window.inst(before) {
        _ if window.is_live_after(at, from.set()) => return None,
        Inst::Load(loaded, pointer, mode @ (Mode::Offset(_) | Mode::Spill(_))) if loaded == from => {
            Inst::Load(to, pointer, mode)
        }
        Inst::LoadAt(loaded, address) if loaded == from => Inst::LoadAt(to, address),
        _ => return None,
    };
    window.join(before, direct, at)
}

/// Two `mov`s as `movw`, in the place of either.
fn word_move(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::Alu(Alu::Mov, to, from) = window.inst(at) else { return None };
    let (other_to, other_from) = (R(to.0 ^ 1), R(from.0 ^ 1));
    let mut later = (at + 1..window.lines.len()).take(WINDOW).filter(|_| to.is_even() == from.is_even());
    let other = later.find(|&later| window.inst(later) == Inst::mov(other_to, other_from))?;
    let can_cross = |to: R, from: R| {
        (at + 1..other)
            .all(|between| !window.touched(between).has(to) && !window.inst(between).effects().writes.has(from))
    };
    let movw = Inst::Movw(R(to.0 & !1), R(from.0 & !1));
    match (can_cross(other_to, other_from), can_cross(to, from)) {
        (true, _) => window.join(at, movw, other),
        (_, true) => window.join(other, movw, at),
        _ => None,
    }
}

/// `subi` and `sbci` as `sbiw`, or as `adiw`, whose carry is the opposite.
fn word_step(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::Immediate(Alu::Sub, pair, Byte::Const(low)) = window.inst(at) else { return None };
    let next = (at + 1..window.lines.len()).find(|&next| window.inst(next) != GONE)?;
    let (is_moved, second) = match window.inst(next) {
        Inst::Alu(Alu::Mov, to, from) if to == pair.next() && from != pair && next + 1 < window.lines.len() => {
            (true, next + 1)
        }
        _ => (false, next),
    };
    let high = match window.inst(second) {
        _ if pair.0 < 24 || !pair.is_even() => return None,
        Inst::Immediate(Alu::Sbc, register, Byte::Const(high)) if register == pair.next() => high,
        Inst::Alu(Alu::Sbc, register, R::ZERO) if register == pair.next() => 0,
        _ => return None,
    };
    let amount = -i32::from(i16::from_le_bytes([low, high]));
    let is_same = amount < 0 || (amount > 0 && !window.is_live_after(second, Flag::Carry.set()));
    let (kept, gone) = if is_moved { (second, at) } else { (at, second) };
    (is_same && amount.abs() <= MAX_DISPLACEMENT.into())
        .then(|| window.join(kept, Inst::Adiw(pair, amount as i8), gone))?
}

/// The amount of an `adiw` or `sbiw` whose flags nothing reads.
fn quiet_step(window: &Window<'_>, at: usize, pair: R) -> Option<i8> {
    match window.inst(at) {
        Inst::Adiw(stepped, amount) if stepped == pair && !window.is_live_after(at, Set::FLAGS) => Some(amount),
        _ => None,
    }
}

fn step_or_nothing(pair: R, amount: i8) -> Inst {
    if amount == 0 { GONE } else { Inst::Adiw(pair, amount) }
}

fn cancel_steps(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::Adiw(pair, _) = window.inst(at) else { return None };
    let next = window.next_touching(at, pair.pair())?;
    let sum = quiet_step(window, at, pair)? + quiet_step(window, next, pair)?;
    (sum.unsigned_abs() <= MAX_DISPLACEMENT).then(|| window.join(next, step_or_nothing(pair, sum), at))?
}

/// The register, the pointer and the offset of a load or a store that could step its pointer instead.
fn steppable(inst: Inst) -> Option<(R, u8)> {
    match inst {
        Inst::Load(register, pointer, Mode::Offset(offset)) | Inst::Store(register, pointer, Mode::Offset(offset)) => {
            (!pointer.pair().has(register)).then_some((pointer, offset))
        }
        _ => None,
    }
}

fn in_mode(inst: Inst, mode: Mode) -> Inst {
    match inst {
        Inst::Load(register, pointer, _) => Inst::Load(register, pointer, mode),
        Inst::Store(register, pointer, _) => Inst::Store(register, pointer, mode),
        other => other,
    }
}

/// Accesses to bytes 0 to n - 1, then a step of n, by post-increment; a step back, then one access, by pre-decrement.
fn step_access(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::Adiw(pair, _) = window.inst(at) else { return None };
    let amount = quiet_step(window, at, pair)?;
    if amount == -1 {
        let access =
            window.next_touching(at, pair.pair()).filter(|&next| steppable(window.inst(next)) == Some((pair, 0)))?;
        return window.join(access, in_mode(window.inst(access), Mode::PreDecrement), at);
    }
    let mut accesses = vec![at];
    for offset in (0..u8::try_from(amount).ok()?).rev() {
        let earlier = window.last_touching(accesses[accesses.len() - 1], pair.pair())?;
        accesses.push((steppable(window.inst(earlier)) == Some((pair, offset))).then_some(earlier)?);
    }
    accesses[1..]
        .iter()
        .for_each(|&access| window.lines[access].inst = in_mode(window.inst(access), Mode::PostIncrement));
    window.lines[at].inst = GONE;
    Some(())
}

fn step_flash_load(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::LoadFlash { to, mode: FlashMode::Plain, is_far: false } = window.inst(at) else { return None };
    let next = window.next_touching(at, R::Z.pair())?;
    let stepping = Inst::LoadFlash { to, mode: FlashMode::PostIncrement, is_far: false };
    (quiet_step(window, next, R::Z)? == 1 && !R::Z.pair().has(to)).then(|| window.join(at, stepping, next))?
}

/// A register that is popped after one call and pushed, unused, for the next can stay on the stack.
fn stay_pushed(window: &mut Window<'_>, at: usize) -> Option<()> {
    let Inst::Push(register) = window.inst(at) else { return None };
    let is_in_the_way = |&earlier: &usize| {
        let inst = window.inst(earlier);
        window.touched(earlier).has(register) || !(inst == GONE || inst.is_pure())
    };
    let pop = (0..at).rev().take(8 * WINDOW).find(is_in_the_way)?;
    (window.inst(pop) == Inst::Pop(register) && !window.is_live_after(at, register.set()))
        .then(|| window.join(pop, GONE, at))?
}

/// Drops a comparison with 0 when the arithmetic that made the value has set the zero flag already.
fn reuse_flags(block: &mut Block, live_out: Set) {
    let Exit::Branch(Test::Flag(Flag::Zero, _), ..) = block.exit else { return };
    let sets_flags = |line: &Line| line.inst.effects().writes.meets(Set::FLAGS);
    let mut setters = block.lines.iter().enumerate().rev().filter(|(_, line)| sets_flags(line));
    let (mut tested, mut comparison) = (Set::NONE, Vec::new());
    loop {
        let (op, register) = match setters.next().inspect(|&(at, _)| comparison.push(at)).map(|(_, line)| line.inst) {
            Some(Inst::Alu(op, register, R::ZERO) | Inst::Immediate(op, register, Byte::Const(0))) => (op, register),
            _ => return,
        };
        tested |= register.set();
        match op {
            Alu::Cp => break,
            Alu::Cpc => {}
            _ => return,
        }
    }
    // The zero flag speaks for a chain of subtractions, and otherwise only for one instruction.
    let (mut made, mut first) = (Set::NONE, 0);
    for (at, line) in setters {
        let (result, is_chained) = match line.inst {
            Inst::Alu(op, register, _) | Inst::Immediate(op, register, _) if !op.is_comparison() => {
                (register.set(), op == Alu::Sbc)
            }
            Inst::Unary(op, register) if op != Unary::Swap => (register.set(), false),
            Inst::Adiw(pair, _) => (pair.pair(), false),
            _ => return,
        };
        let is_changed_later = block.lines[at + 1..].iter().any(|later| later.inst.effects().writes.meets(result));
        if is_changed_later {
            return;
        }
        (made, first) = (made | result, usize::from(!is_chained));
        if !is_chained {
            break;
        }
    }
    let is_read = block.lines[comparison[comparison.len() - 1]..]
        .iter()
        .any(|line| !line.inst.is_pure() || (!sets_flags(line) && line.inst.effects().reads.meets(Set::FLAGS)));
    if first == 1 && made == tested && !is_read && live_out & Set::FLAGS == Flag::Zero.set() {
        comparison.into_iter().for_each(|at| _ = block.lines.remove(at));
    }
}
