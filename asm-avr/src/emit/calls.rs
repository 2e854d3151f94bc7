//! Both sides of a call.

use super::{Emitter, Source};
use crate::isa::{Effects, Inst, R, Set};
use crate::machine::Exit;
use crate::mir::{self, Callee, Src, Var};
use crate::regalloc::Place;

fn set_of(registers: &[R]) -> Set {
    registers.iter().copied().collect()
}

/// A register for each value: the one that it is in, if that can be used.
fn choose(present: &[Option<R>]) -> Vec<R> {
    let mut free = Set::ALLOCATABLE - R::Y.pair();
    let mut claim = |register: Option<R>| {
        let register = register.filter(|&register| free.has(register))?;
        free -= register.set();
        Some(register)
    };
    let kept: Vec<Option<R>> = present.iter().map(|&register| claim(register)).collect();
    let mut any = || (3..32).rev().find_map(|number| claim(Some(R(number)))).expect("there are more than the capacity");
    kept.into_iter().map(|register| register.unwrap_or_else(&mut any)).collect()
}

impl Emitter<'_> {
    pub(super) fn enter(&mut self, params: &[Var]) {
        if self.context.fixed.is_none() {
            self.convention.params = choose(&params.iter().map(|&var| self.place(var).reg()).collect::<Vec<_>>());
        }
        self.open_frame();
        self.receive(params, &self.convention.params.clone());
    }

    pub(super) fn leave(&mut self, results: &[Src]) -> Exit {
        if self.context.fixed.is_none() {
            let present: Vec<_> = results.iter().map(|&result| self.source(result).reg()).collect();
            self.convention.results = choose(&present);
        }
        self.send(results, &self.convention.results.clone());
        self.close_frame();
        Exit::Return(set_of(&self.convention.results))
    }

    pub(super) fn call(&mut self, callee: &Callee, inst: &mir::Inst) {
        let convention = self.context.convention(callee);
        let effects =
            Effects { reads: set_of(&convention.params), writes: convention.writes | set_of(&convention.results) };
        let is_in_place = |register: R, argument: Src| self.source(argument) == Source::At(Place::Reg(register));
        let moved = convention.params.iter().zip(&inst.uses).filter(|&(&register, &from)| !is_in_place(register, from));
        let saved = self.through & (effects.writes | moved.map(|(&register, _)| register).collect());
        let saved: Vec<R> = saved.registers().collect();

        saved.iter().for_each(|&register| self.put(Inst::Push(register)));
        self.through -= set_of(&saved);
        self.send(&inst.uses, &convention.params);
        match callee {
            Callee::Direct(function) => self.put(Inst::Call(*function, effects)),
            Callee::Indirect(signature, _) => self.put(Inst::CallIndirect(*signature, effects)),
            Callee::Inline(insts, _) => insts.iter().for_each(|&inst| self.put(inst)),
        }
        self.receive(&inst.defs, &convention.results);
        saved.iter().rev().for_each(|&register| self.put(Inst::Pop(register)));
    }

    fn send(&mut self, values: &[Src], registers: &[R]) {
        let moves = registers.iter().zip(values).map(|(&to, &from)| (Place::Reg(to), self.source(from)));
        self.parallel_move(moves.collect());
    }

    fn receive(&mut self, vars: &[Var], registers: &[R]) {
        let moves = vars.iter().zip(registers).map(|(&to, &from)| (self.place(to), Source::At(Place::Reg(from))));
        self.parallel_move(moves.collect());
    }
}
