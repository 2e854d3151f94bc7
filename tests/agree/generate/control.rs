//! Branches and loops.

use riftvm_bytecode::Type;

use super::{Generator, INTS};

impl Generator {
    pub(super) fn guard(&mut self) {
        let ((cond, operands), [fail, pass]) = (self.test(), ["fail", "pass"].map(|prefix| self.name(prefix)));
        line!(self, "br.{cond} {operands}, {fail}, {pass}\n{fail}:\ntrap \"{fail}\"\n{pass}:");
    }

    pub(super) fn choice(&mut self, most: usize, depth: usize) {
        let ((cond, operands), [then, otherwise, join]) =
            (self.test(), ["then", "else", "join"].map(|prefix| self.name(prefix)));
        line!(self, "br.{cond} {operands}, {then}, {otherwise}");
        for label in [then, otherwise] {
            line!(self, "{label}:");
            if !self.random.one_in(4) {
                self.statements(most, depth);
            }
            line!(self, "jump {join}");
        }
        line!(self, "{join}:");
    }

    pub(super) fn switch(&mut self, depth: usize) {
        let (ty, value, join) = (self.int_type(), self.name("%value"), self.name("join"));
        let cases: Vec<String> = (0..2 + self.random.below(3)).map(|_| self.name("case")).collect();
        line!(self, "{value}:{ty} = and.{ty} {}, {}", self.operand(ty, false), self.random.pick(&[7, 15, 63]));
        if self.random.one_in(2) {
            let targets: Vec<String> = (0..1 + self.random.below(8)).map(|_| self.random.pick(&cases)).collect();
            line!(self, "switch.{ty} {value}, {}", targets.join(", "));
        } else {
            let (first, spread) = (self.random.pick(&[0, 0, 40]), self.random.pick(&[8, 16, 80]));
            for _ in 0..4 + self.random.below(6) {
                let next = self.name("next");
                line!(
                    self,
                    "br.eq.{ty} {value}, {}, {}, {next}\n{next}:",
                    first + self.random.below(spread),
                    self.random.pick(&cases)
                );
            }
            line!(self, "jump {join}");
        }
        for case in cases {
            line!(self, "{case}:");
            self.statements(2, depth.min(1));
            line!(self, "jump {join}");
        }
        line!(self, "{join}:");
    }

    pub(super) fn counted_loop(&mut self, depth: usize) {
        let [test, body, done, counter, bound] =
            ["test", "body", "done", "%counter", "%bound"].map(|prefix| self.name(prefix));
        let (ty, most) = (self.random.pick(&INTS), if depth == 2 { 47 } else { 5 });
        let limit =
            if self.random.one_in(2) { self.random.below(most + 1).to_string() } else { self.operand(ty, false) };
        line!(
            self,
            "{bound}:{ty} = rem_u.{ty} {limit}, {}\n{counter}:{ty} = copy.{ty} {}\njump {test}",
            most + 1,
            self.random.below(3)
        );
        line!(
            self,
            "{test}:\nbr.{}.{ty} {counter}, {bound}, {body}, {done}\n{body}:",
            self.random.pick(&["lt_u", "lt_s", "le_u"])
        );
        let element = self.random.pick(&[Type::I8, Type::I16]);
        let [to, from] =
            [(); 2].map(|()| format!("[{} + {counter}*{} + {}]", self.base(), element.bytes(), self.random.below(4)));
        match self.random.below(6) {
            0 => line!(self, "store.{element} {to}, {}", self.random.pick(&[0, element.mask(), 7])),
            1 => line!(self, "{0}:{element} = load.{element} {from}\nstore.{element} {to}, {0}", self.name("%moved")),
            kind => {
                let seen = self.result(ty).0;
                line!(self, "{seen} = add.{ty} {counter}, {}", self.operand(ty, false));
                self.access(Some(&counter));
                self.statements(3, if kind < 4 { 0 } else { depth });
            }
        }
        line!(self, "{counter} = add.{ty} {counter}, {}\njump {test}\n{done}:", self.random.pick(&[1, 1, 1, 3]));
    }

    /// A call or a free jump, for as long as the program has fuel.
    pub(super) fn fuelled(&mut self) {
        let [go, rest] = ["go", "rest"].map(|prefix| self.name(prefix));
        line!(
            self,
            "%fuel:i16 = load.i16 [@fuel]\nbr.ne.i16 %fuel, 0, {go}, {rest}\n{go}:\n%fuel = sub.i16 %fuel, 1\nstore.i16 [@fuel], %fuel"
        );
        if self.labels.is_empty() || self.random.one_in(2) {
            let (index, pointer) =
                (self.random.below(self.callees.len()), self.random.pick(&["$s", "@shared", "%outer", "%ptr1"]));
            self.call(index, pointer);
            line!(self, "jump {rest}");
        } else {
            let (cond, operands) = self.test();
            line!(self, "br.{cond} {operands}, {}, {rest}", self.random.pick(&self.labels));
        }
        line!(self, "{rest}:");
    }

    /// A pointer walks an object, in either direction.
    pub(super) fn walk(&mut self) {
        let [test, body, done, at, end] = ["test", "body", "done", "%at", "%end"].map(|prefix| self.name(prefix));
        let (ty, base, is_down) = (self.ty(), self.base(), self.random.one_in(3));
        let (size, count) = (ty.bytes(), self.operand(Type::I8, false));
        line!(self, "{end}:i64 = and.i8 {count}, 7\n{end} = mul.i64 {end}, {size}\n{end} = add.i64 {end}, {base}");
        line!(self, "{at}:i64 = copy.i64 {base}\njump {test}\n{test}:");
        line!(self, "br.{}.i64 {at}, {end}, {body}, {done}\n{body}:", self.random.pick(&["ne", "lt_u"]));
        let (moving, step) = if is_down { (&end, "sub") } else { (&at, "add") };
        for _ in 0..1 + self.random.below(3) {
            let address = format!("[{moving} + {}]", size * self.random.below(3) as u32);
            match self.random.below(3) {
                0 => line!(self, "store.{ty} {address}, {}", self.operand(ty, false)),
                1 => line!(self, "{} = load.{ty} {address}", self.result(ty).0),
                _ => self.arithmetic(),
            }
        }
        line!(self, "{moving} = {step}.i64 {moving}, {size}\njump {test}\n{done}:");
    }

    /// A few passes from anywhere, up or down, so that the counter may wrap or change its sign.
    pub(super) fn odd_loop(&mut self, depth: usize) {
        let [test, body, done, counter, bound, left] =
            ["test", "body", "done", "%counter", "%bound", "%left"].map(|prefix| self.name(prefix));
        let (ty, step, is_down) = (self.random.pick(&INTS), self.random.pick(&[1, 1, 2, 3]), self.random.one_in(2));
        let conds =
            if is_down { ["ne", "gt_u", "gt_s", "ge_u", "ge_s"] } else { ["ne", "lt_u", "lt_s", "le_u", "le_s"] };
        let (op, cond) = (if is_down { "sub" } else { "add" }, self.random.pick(&conds));
        let (distance, is_top_tested) = (step * (1 + self.random.below(5)), self.random.one_in(2));
        line!(self, "{bound}:{ty} = copy.{ty} {}", self.operand(ty, false));
        line!(self, "{counter}:{ty} = {}.{ty} {bound}, {distance}", if is_down { "add" } else { "sub" });
        line!(self, "{left}:i8 = copy.i8 12\njump {}", if is_top_tested { &test } else { &body });
        line!(self, "{test}:\nbr.{cond}.{ty} {counter}, {bound}, {body}, {done}\n{body}:");
        let wide = self.random.pick(&INTS[ty as usize..]);
        let widen = if wide == ty { format!("copy.{ty}") } else { format!("sext.{wide}.{ty}") };
        line!(self, "{} = {widen} {counter}", self.result(wide).0);
        self.statements(2, depth);
        line!(self, "{counter} = {op}.{ty} {counter}, {step}");
        // Only a loop that stops exactly at its bound is sure to stop.
        if cond == "ne" || (step == 1 && matches!(&cond[..2], "lt" | "gt") && is_top_tested) {
            line!(self, "jump {test}\n{done}:");
        } else {
            line!(self, "{left} = sub.i8 {left}, 1\nbr.ne.i8 {left}, 0, {test}, {done}\n{done}:");
        }
    }
}
