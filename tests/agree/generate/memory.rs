//! Accesses, and the pointers that they go through.

use riftvm_bytecode::Type;

use super::{Generator, OBJECT};

impl Generator {
    pub(super) fn base(&mut self) -> &'static str {
        self.random.pick(&["@a", "@a", "@b", "@shared", "$s", "%outer", "%ptr0", "%ptr1"])
    }

    /// `counter` is below 48.
    pub(super) fn address(&mut self, ty: Type, counter: Option<&str>) -> String {
        let (base, offset) = (self.base(), self.random.pick(&[0, 0, 0, 1, 4, 8, 8, 16, 23]));
        match (counter, self.random.below(4)) {
            (Some(counter), 0..=2) if ty.bytes() <= 2 => format!("[{base} + {counter}*{} + {offset}]", ty.bytes()),
            (_, 0) => format!("[$small + {}]", self.random.below(16 / ty.bytes() as usize) * ty.bytes() as usize),
            (_, 1) => format!("[{base} + {offset}]"),
            _ => {
                let (index, int, scale) = (self.name("%index"), self.int_type(), self.random.pick(&[1, 2, 4, 8]));
                line!(self, "{index}:{int} = and.{int} {}, {}", self.operand(int, false), 63 / scale);
                format!("[{base} + {index}*{scale} + {offset}]")
            }
        }
    }

    pub(super) fn access(&mut self, counter: Option<&str>) {
        let ty = self.ty();
        let (address, volatile) = (self.address(ty, counter), if self.random.one_in(20) { ".volatile" } else { "" });
        match self.random.below(5) {
            0 | 1 => line!(self, "store.{ty}{volatile} {address}, {}", self.operand(ty, false)),
            2 if ty.is_int() => line!(self, "{} = load_s.{ty}{volatile} {address}", self.result(ty).0),
            _ => line!(self, "{} = load.{ty}{volatile} {address}", self.result(ty).0),
        }
    }

    /// Each space has an object of its own name. Only that in EEPROM is ever written.
    pub(super) fn table(&mut self) {
        let (space, ty, index) =
            (self.random.pick(&["data", "data", "flash", "eeprom"]), self.ty(), self.name("%index"));
        line!(self, "{index}:i8 = and.i8 {}, 31", self.operand(Type::I8, false));
        let address = format!("[@{space} + {index}*{} + {}]", self.random.pick(&[1, 2]), self.random.below(8));
        if space == "eeprom" && self.random.one_in(3) {
            line!(self, "store.{ty}.eeprom {address}, {}", self.operand(ty, false));
        } else {
            line!(self, "{} = load.{ty}.{space} {address}", self.result(ty).0);
        }
    }

    pub(super) fn bulk(&mut self) {
        let place = |out: &mut Self| {
            if out.random.one_in(3) {
                ("$small".to_owned(), 16)
            } else {
                (out.random.pick(&["@shared+3", "@shared", "$s+8", "%outer", "%ptr1"]).to_owned(), 100)
            }
        };
        let ((to, room), (from, available)) = (place(self), place(self));
        let mut length = self.random.below(1 + room.min(available)).to_string();
        if self.random.one_in(3) {
            length = self.name("%length");
            line!(self, "{length}:i64 = and.i8 {}, 15", self.operand(Type::I8, false));
        }
        if self.random.one_in(3) {
            line!(self, "mem_fill.i64 {to}, {}, {length}", self.operand(Type::I64, false))
        } else {
            line!(self, "mem_copy.i64 {to}, {from}, {length}")
        }
    }

    /// Gives a function its pointers. `@cell` is put back before its slots end.
    pub(super) fn open_pointers(&mut self, has_block: bool) {
        line!(self, "%saved:i64 = load.i64 [@cell]\nstore.i64 [$cell], %outer\n%ptr0:i64 = copy.i64 @a");
        if has_block {
            line!(self, "%block:i64 = sys alloc, {OBJECT}\n%ptr1:i64 = copy.i64 %block");
        } else {
            line!(self, "%ptr1:i64 = copy.i64 %outer");
        }
    }

    pub(super) fn close_pointers(&mut self, has_block: bool) {
        line!(self, "store.i64 [@cell], %saved{}", if has_block { "\nsys free, %block" } else { "" });
    }

    /// Moves an address through a register, a choice or memory, so that what aliases what is hard to see.
    pub(super) fn pointer(&mut self) {
        let (pointer, cell) = (self.random.pick(&["%ptr0", "%ptr1"]), self.random.pick(&["@cell", "$cell"]));
        match self.random.below(6) {
            0 => line!(self, "{pointer} = copy.i64 {}", self.base()),
            1 => {
                let (cond, operands) = self.test();
                line!(self, "{pointer} = select.{cond} {operands}, {}, {}", self.base(), self.base());
            }
            2 | 3 => line!(self, "store.i64 [{cell}], {}", self.base()),
            4 => line!(self, "{pointer} = load.i64 [{cell}]"),
            _ => line!(self, "{} = cmp.eq.i64 {pointer}, {}", self.result(Type::I8).0, self.base()),
        }
    }
}
