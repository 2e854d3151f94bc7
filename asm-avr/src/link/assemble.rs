//! Lays the code out in a line, and gives each jump, call and branch its shortest form.

use riftvm_bytecode::{FuncId, Loc};
use rustc_hash::FxHashMap;

use super::order::block_order;
use crate::isa::{Alu, Byte, Flag, Inst, Mode, Plain, R, Test, Unary, io};
use crate::machine::{Code, Exit, Label};
use crate::output::Placed;
use crate::target::Target;

type Mark = (FuncId, Label);

#[derive(Clone, Copy)]
enum Item {
    Inst(Inst),
    Jump(Mark),
    Call(Mark),
    Branch(Flag, bool, Mark),
    /// A jump to a word address.
    Goto(u32),
}

pub struct Assembler<'a> {
    target: &'a Target,
    items: Vec<(Item, Loc)>,
    /// The item at each mark.
    marks: FxHashMap<Mark, usize>,
    /// The word address of each item, and of the end.
    addresses: Vec<u32>,
}

impl<'a> Assembler<'a> {
    pub fn new(target: &'a Target) -> Assembler<'a> {
        Assembler { target, items: Vec::new(), marks: FxHashMap::default(), addresses: Vec::new() }
    }

    /// `following` is the function that will be added next.
    pub fn add(&mut self, id: FuncId, code: &Code, following: Option<FuncId>) {
        let order = block_order(code);
        for (index, &label) in order.iter().enumerate() {
            let block = &code.blocks[label];
            self.marks.insert((id, label), self.items.len());
            for line in &block.lines {
                match line.inst {
                    Inst::Call(callee, _) => self.items.push((Item::Call((callee, Label::ENTRY)), line.loc)),
                    inst => self
                        .items
                        .extend(expand(inst, self.target).into_iter().map(|inst| (Item::Inst(inst), line.loc))),
                }
            }
            let next = order.get(index + 1).map(|&next| (id, next)).or(following.map(|next| (next, Label::ENTRY)));
            let mut put = |item: Item| self.items.push((item, block.loc));
            let falls_through = order.get(index + 1).is_some_and(|&next| block.exit == Exit::Jump(next));
            let onward = match if falls_through { block.exit } else { code.shortcut(block.exit) } {
                Exit::Jump(target) => Some((id, target)),
                Exit::Tail(callee, _) => Some((callee, Label::ENTRY)),
                Exit::Branch(test, taken, other) => {
                    // The branch itself is the cheaper way, so it takes the hotter side.
                    let is_turned = next == Some((id, taken))
                        || (next != Some((id, other)) && code.blocks[other].depth > code.blocks[taken].depth);
                    let (test, taken, other) =
                        if is_turned { (test.inverted(), other, taken) } else { (test, taken, other) };
                    if let Test::Flag(flag, value) = test {
                        put(Item::Branch(flag, value, (id, taken)));
                    } else {
                        [Item::Inst(Inst::Skip(test.inverted())), Item::Jump((id, taken))]
                            .into_iter()
                            .for_each(&mut put);
                    }
                    Some((id, other))
                }
                Exit::Unreachable => None,
                last => {
                    put(match last {
                        Exit::Leave(how) => Item::Inst(Inst::Plain(how)),
                        Exit::Goto(address) => Item::Goto(address),
                        Exit::Stop => Item::Inst(Inst::Rjmp(-1)),
                        _ => Item::Inst(Inst::Plain(Plain::Ret)),
                    });
                    None
                }
            };
            onward.filter(|&mark| Some(mark) != next).map(Item::Jump).into_iter().for_each(put);
        }
    }

    /// Starts with every form at its shortest, and lengthens those that do not reach until all do.
    pub fn relax(&mut self, start: u32) {
        let shortest = |(item, _): &(Item, Loc)| if let Item::Inst(inst) = item { inst.words() } else { 1 };
        let mut sizes: Vec<u32> = self.items.iter().map(shortest).collect();
        loop {
            let ends = sizes.iter().scan(start / 2, |address, size| {
                *address += size;
                Some(*address)
            });
            self.addresses = std::iter::once(start / 2).chain(ends).collect();
            let mut grew = false;
            for (index, size) in
                sizes.iter_mut().enumerate().filter(|&(index, _)| !matches!(self.items[index].0, Item::Inst(_)))
            {
                let needed: u32 = self.form(index, 0).into_iter().flatten().map(Inst::words).sum();
                grew |= needed > *size;
                *size = needed.max(*size);
            }
            if !grew {
                return;
            }
        }
    }

    /// A function's byte address.
    pub fn address(&self, id: FuncId) -> u32 {
        2 * self.addresses[self.marks[&(id, Label::ENTRY)]]
    }

    pub fn end(&self) -> u32 {
        2 * self.addresses[self.items.len()]
    }

    /// The word address that an item leads to.
    fn destination(&self, item: Item) -> Option<u32> {
        match item {
            Item::Jump(mark) | Item::Call(mark) | Item::Branch(_, _, mark) => Some(self.addresses[self.marks[&mark]]),
            Item::Goto(address) => Some(address),
            Item::Inst(_) => None,
        }
    }

    /// The instructions of an item that takes at least this many words.
    fn form(&self, index: usize, words: u32) -> [Option<Inst>; 2] {
        let (item, from) = (self.items[index].0, self.addresses[index]);
        let to = self.destination(item).unwrap_or(from);
        let jump = |from: u32, words: u32| if words < 2 { jump(self.target, from, to) } else { Inst::Jmp(to) };
        let only = match item {
            Item::Inst(inst) => inst,
            Item::Jump(_) | Item::Goto(_) => jump(from, words),
            Item::Call(_) => match jump(from, words) {
                Inst::Rjmp(distance) => Inst::Rcall(distance),
                _ => Inst::FarCall(to),
            },
            Item::Branch(flag, value, _) => match i64::from(to) - i64::from(from) - 1 {
                distance @ -64..64 if words < 2 => Inst::Branch(flag, value, distance as i8),
                _ => {
                    let jump = jump(from + 1, words.saturating_sub(1));
                    return [Some(Inst::Branch(flag, !value, jump.words() as i8)), Some(jump)];
                }
            },
        };
        [Some(only), None]
    }

    pub fn finish(&self, resolve: impl Fn(Byte) -> u8) -> Vec<Placed> {
        let mut placed = Vec::with_capacity(self.items.len());
        for (index, &(item, loc)) in self.items.iter().enumerate() {
            let mut address = 2 * self.addresses[index];
            let [first, second] = self.form(index, self.addresses[index + 1] - self.addresses[index]);
            for (inst, is_last) in [(first, second.is_none()), (second, true)] {
                let inst = match inst {
                    Some(Inst::Immediate(op, register, byte)) => {
                        Inst::Immediate(op, register, Byte::Const(resolve(byte)))
                    }
                    Some(inst) => inst,
                    None => continue,
                };
                placed.push(Placed {
                    address,
                    inst,
                    loc,
                    destination: self.destination(item).filter(|_| is_last).map(|word| 2 * word),
                });
                address += 2 * inst.words();
            }
        }
        placed
    }
}

/// The shorter jump between two word addresses. Where there is no `jmp`, `rjmp` reaches everywhere by wrapping around.
pub fn jump(target: &Target, from: u32, to: u32) -> Inst {
    match i64::from(to) - i64::from(from) - 1 {
        distance @ -2048..2048 => Inst::Rjmp(distance as i16),
        _ if target.chip.has_jmp() => Inst::Jmp(to),
        distance => Inst::Rjmp(((distance + 2048).rem_euclid(4096) - 2048) as i16),
    }
}

/// The instructions that stand for one of the back end's own.
fn expand(inst: Inst, target: &Target) -> Vec<Inst> {
    let again = |words: u8| Inst::Branch(Flag::Zero, false, -1 - words as i8);
    match inst {
        Inst::Frame(_) => vec![],
        Inst::CallIndirect(..) => vec![Inst::Plain(if target.has_far_code() { Plain::Eicall } else { Plain::Icall })],
        Inst::Delay(counter, 1) => vec![Inst::Unary(Unary::Dec, counter), again(1)],
        Inst::Delay(counter, 2) => vec![Inst::Adiw(counter, -1), again(1)],
        Inst::Delay(first, size) => {
            let borrows = (1..size).map(|at| Inst::Immediate(Alu::Sbc, R(first.0 + at), Byte::Const(0)));
            [Inst::Immediate(Alu::Sub, first, Byte::Const(1))].into_iter().chain(borrows).chain([again(size)]).collect()
        }
        Inst::SelfProgram(control) => {
            let read = Inst::LoadAt(R(25), control);
            let wait = [read, Inst::Skip(Test::Bit(R(25), 0, false)), Inst::Rjmp(-2 - read.words() as i16)];
            wait.into_iter().chain([Inst::StoreAt(R(24), control), Inst::Plain(Plain::Spm)]).collect()
        }
        Inst::SwitchStack => switch_stack(target),
        inst => vec![inst],
    }
}

/// The resume address has two bytes on every chip, as a new task's has.
fn switch_stack(target: &Target) -> Vec<Inst> {
    let has_sph = target.chip.has_sph();
    let switch = [
        target.chip.has_3_byte_pc().then_some(Inst::Pop(R::TEMP)),
        Some(Inst::LoadAt(R::TEMP, io::SPL)),
        Some(Inst::Store(R::TEMP, R::Z, Mode::Offset(0))),
        Some(if has_sph { Inst::LoadAt(R::TEMP, io::SPH) } else { Inst::Alu(Alu::Eor, R::TEMP, R::TEMP) }),
        Some(Inst::Store(R::TEMP, R::Z, Mode::Offset(1))),
        has_sph.then_some(Inst::StoreAt(R(25), io::SPH)),
        Some(Inst::StoreAt(R(24), io::SPL)),
        Some(Inst::Pop(R::Z.next())),
        Some(Inst::Pop(R::Z)),
        Some(Inst::Plain(Plain::Ijmp)),
    ];
    let switch: Vec<Inst> = switch.into_iter().flatten().collect();
    let suspend = [Inst::Push(R::Y), Inst::Push(R::Y.next()), Inst::Rcall(1), Inst::Rjmp(switch.len() as i16)];
    [&suspend[..], &switch, &[Inst::Pop(R::Y.next()), Inst::Pop(R::Y)]].concat()
}
