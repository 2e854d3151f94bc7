//! The services that are the chip's own instructions.

use riftvm_bytecode::{Cond, Inst as Source, Service};

use super::Selector;
use super::builder::constant;
use crate::isa::{Alu, Inst, Plain, R, Set};
use crate::machine::Convention;
use crate::mir::{Callee, Op, Src};

impl Selector<'_> {
    pub(super) fn service(&mut self, inst: &Source) {
        let service = inst.service().expect("the form has a service");
        let number = inst.args.first().and_then(|first| first.imm()).unwrap_or(0);
        let types = service.params().iter();
        let args: Vec<_> =
            inst.args.iter().zip(types).map(|(&arg, &ty)| self.read(arg, ty, ty.bytes() as usize)).collect();
        let mut plain = |op: Plain| self.inline(vec![Inst::Plain(op)], &[], &[]);
        match service {
            Service::Nop => plain(Plain::Nop),
            Service::EnableInterrupts => plain(Plain::Sei),
            Service::DisableInterrupts => plain(Plain::Cli),
            Service::ResetWatchdog => plain(Plain::Wdr),
            Service::Break => plain(Plain::Break),
            Service::Sleep => plain(Plain::Sleep),
            Service::DelayCycles => self.delay(number),
            Service::DelayLoop8 | Service::DelayLoop16 => {
                let count = &args[0];
                let is_any = self.code.compare(Cond::Ne, count, &constant(0, count.len()));
                let (wait, done) = (self.code.block(), self.code.block());
                self.code.branch(is_any, wait, done);
                self.code.current = wait;
                self.count_down(count);
                self.code.enter(done);
            }
            Service::RawWord => self.raw_word(number as u16),
            Service::Spm => {
                let (command, address, word) = (&args[1], &args[2], &args[3]);
                let insts =
                    vec![Inst::mov(R::TEMP, R(22)), Inst::mov(R::TEMP2, R(23)), Inst::SelfProgram(number as u16)];
                self.inline(insts, &[24, 30, 31, 22, 23], &[&command[..], address, word].concat());
            }
            Service::SwitchStack => self.inline(vec![Inst::SwitchStack], &[30, 31, 24, 25], &args.concat()),
            Service::Panic => self.trap(),
            Service::Exit => self.code.end(Op::Stop, &args[0], &[]),
            Service::Goto => self.code.end(Op::Goto(number as u32), &[], &[]),
            Service::Halt => {
                let forever = self.code.block_at(0);
                self.code.enter(forever);
                self.code.jump(forever);
            }
            _ => unreachable!("`{service}` is replaced before selection"),
        }
        if service.ends_program() {
            self.code.current = self.code.block();
        }
    }

    fn inline(&mut self, insts: Vec<Inst>, registers: &[u8], arguments: &[Src]) {
        let writes = insts.iter().fold(Set::NONE, |all, inst| all | inst.effects().writes) & Set::VOLATILE;
        let convention = Convention { params: registers.iter().copied().map(R).collect(), results: Vec::new(), writes };
        self.code.call(Callee::Inline(insts, convention), arguments, &[]);
    }

    fn count_down(&mut self, count: &[Src]) {
        let first = 26 - count.len() as u8;
        self.inline(vec![Inst::Delay(R(first), count.len() as u8)], &(first..26).collect::<Vec<_>>(), count);
    }

    /// Exact, if the counter's registers hold nothing that has to be saved.
    fn delay(&mut self, mut cycles: u64) {
        const SHORTEST_LOOP: u64 = 7;
        if cycles >= SHORTEST_LOOP {
            // A counter of n bytes takes n cycles to load and n + 2 for each pass, less one for the last.
            let passes = |size: u64| (cycles + 1 - size) / (size + 2);
            let size = (1..4).find(|&size| passes(size) < 1 << (8 * size)).unwrap_or(4);
            let count = passes(size);
            self.count_down(&constant(count, size as usize));
            cycles -= size + count * (size + 2) - 1;
        }
        let two_cycles = Inst::Word(Inst::Rjmp(0).encode().0, Set::NONE);
        let rest = (0..cycles / 2).map(|_| two_cycles).chain((cycles % 2 == 1).then_some(Inst::Plain(Plain::Nop)));
        self.inline(rest.collect(), &[], &[]);
    }

    /// The registers that `swap`, `movw` and `mul` change are kept from the program's values.
    fn raw_word(&mut self, word: u16) {
        let writes = match word {
            _ if word & 0xFE0F == 0x9402 => R((word >> 4 & 0x1F) as u8).set(),
            _ if word & 0xFF00 == 0x0100 => R((word >> 3 & 0x1E) as u8).pair(),
            _ if word & 0xFC00 == 0x9C00 => R::TEMP.pair(),
            _ => Set::NONE,
        };
        let kept = writes & R::Y.pair();
        let mut insts: Vec<Inst> = kept.registers().map(Inst::Push).collect();
        insts.push(Inst::Word(word, (writes - kept - R::ZERO.set()) | Set::FLAGS));
        if writes.has(R::ZERO) {
            insts.push(Inst::Word(Inst::Alu(Alu::Eor, R::ZERO, R::ZERO).encode().0, Set::FLAGS));
        }
        insts.extend([R::Y.next(), R::Y].into_iter().filter(|&half| kept.has(half)).map(Inst::Pop));
        self.inline(insts, &[], &[]);
    }
}
