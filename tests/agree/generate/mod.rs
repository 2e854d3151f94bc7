//! Writes a random valid program in the text form. It always ends, never lets an address reach its
//! output, and prints a digest of its registers and memory.

use riftvm_bytecode::{Cond, Form, Op, Type, eval};

use crate::random::Random;

const INTS: [Type; 4] = [Type::I8, Type::I16, Type::I32, Type::I64];
/// The size of every object, slot and heap block. An index is masked to reach the first half.
const OBJECT: u64 = 128;

struct Callee {
    params: Vec<Type>,
    results: Vec<Type>,
}

struct Generator {
    random: Random,
    text: String,
    /// The types that this program uses, so that values meet often.
    types: Vec<Type>,
    callees: Vec<Callee>,
    regs: Vec<(String, Type)>,
    /// Registers that were just written.
    recent: Vec<(String, Type)>,
    names: usize,
    /// Labels that any jump may lead to, which is what makes irreducible loops.
    labels: Vec<String>,
}

macro_rules! line {
    ($generator:expr, $($format:tt)+) => {{
        let line = format!($($format)+);
        $generator.text.extend([&line, "\n"]);
    }};
}

mod control;
mod memory;

/// `scale` bounds the functions, registers and statements; 1 suits a chip.
pub fn generate(seed: u64, scale: usize) -> String {
    let mut random = Random(seed);
    let mut types: Vec<Type> = Type::ALL.iter().copied().filter(|_| random.one_in(2)).collect();
    types.push(random.pick(&INTS));
    let mut out = Generator {
        random,
        text: String::new(),
        types,
        callees: Vec::new(),
        regs: Vec::new(),
        recent: Vec::new(),
        names: 0,
        labels: Vec::new(),
    };
    line!(out, "entry @main\ndata @fuel size 2 = \"\\x40\"\ndata @digest size 4\ndata @cell size 8");
    for (space, name) in
        [("data", "a"), ("data", "b"), ("data", "shared"), ("data", "data"), ("flash", "flash"), ("eeprom", "eeprom")]
    {
        let bytes: Vec<u8> = (0..OBJECT).map(|_| out.random.next() as u8).collect();
        line!(out, "{space} @{name} size {OBJECT} = \"{}\"", bytes.escape_ascii());
    }
    for index in 0..1 + out.random.below(2 + scale) {
        out.function(index, scale);
    }
    out.main();
    out.text + FIXED
}

const FIXED: &str = "
func @note(%value:i64) no_inline {
start:
    %old:i32 = load.i32 [@digest]
    %high:i64 = shr_u.i64 %value, 32
    %new:i32 = rotl.i32 %old, 1
    %new = add.i32 %new, %value
    %new = rotl.i32 %new, 8
    %new = xor.i32 %new, %high
    store.i32 [@digest], %new
    ret
}
";

impl Generator {
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn ty(&mut self) -> Type {
        self.random.pick(&self.types)
    }

    fn int_type(&mut self) -> Type {
        Some(self.ty()).filter(|ty| ty.is_int()).unwrap_or(self.types[self.types.len() - 1])
    }

    fn constant(&mut self, ty: Type) -> String {
        let (power, noise) = (1u64 << self.random.below(ty.bits() as usize), self.random.next());
        let bits = if ty.is_int() {
            let edges = [
                0,
                1,
                2,
                u64::MAX,
                ty.sign_bit(),
                ty.sign_bit() - 1,
                power,
                power - 1,
                power + 1,
                0xFF,
                0xFFFF_FFFF,
                10,
                32 - noise % 32,
            ];
            if self.random.one_in(4) { noise >> self.random.below(64) } else { self.random.pick(&edges) }
        } else {
            let edges = [
                0.0,
                -0.0,
                1.0,
                2.0,
                -0.5,
                f64::INFINITY,
                f64::NAN,
                power as f64,
                -(power as f64),
                2f64.powi(63),
                1e-40,
                (noise % 1000) as f64 / 8.0,
            ];
            if self.random.one_in(4) { noise } else { eval::from_f64(ty, self.random.pick(&edges)) }
        };
        format!("{:#x}", bits & ty.mask())
    }

    fn register(&mut self, fits: impl Fn(Type) -> bool) -> Option<(String, Type)> {
        let from = if self.random.one_in(2) { &self.recent } else { &self.regs };
        let choices: Vec<_> = from.iter().filter(|(_, ty)| fits(*ty)).cloned().collect();
        (!choices.is_empty()).then(|| self.random.pick(&choices))
    }

    /// `is_passed` rules out a wider register, which only arithmetic would truncate.
    fn operand(&mut self, ty: Type, is_passed: bool) -> String {
        let is_loose = self.random.one_in(4);
        let reg = self.register(|held| held == ty || (is_loose && (ty.holds(held) || (!is_passed && held.holds(ty)))));
        reg.filter(|_| !self.random.one_in(4)).map_or_else(|| self.constant(ty), |(name, _)| name)
    }

    fn result(&mut self, ty: Type) -> (String, Type) {
        let is_loose = self.random.one_in(4);
        let old = self.register(|held| held == ty || (is_loose && held.holds(ty))).filter(|_| self.random.one_in(2));
        let (name, ty) = old.unwrap_or_else(|| (self.name("%t"), ty));
        self.recent.truncate(3);
        self.recent.insert(0, (name.clone(), ty));
        (format!("{name}:{ty}"), ty)
    }

    fn test(&mut self) -> (String, String) {
        let ty = self.ty();
        let conds: Vec<Cond> = Cond::ALL.iter().copied().filter(|cond| cond.is_float() == ty.is_float()).collect();
        (
            format!("{}.{ty}", self.random.pick(&conds)),
            format!("{}, {}", self.operand(ty, false), self.operand(ty, false)),
        )
    }

    fn function(&mut self, index: usize, scale: usize) {
        let (params, results) = (self.random.below(3 + 3 * scale), self.random.below(2 + scale));
        let callee = Callee {
            params: (0..params).map(|_| self.ty()).collect(),
            results: (0..results).map(|_| self.ty()).collect(),
        };
        self.regs = callee.params.iter().enumerate().map(|(index, &ty)| (format!("%p{index}"), ty)).collect();
        let params: String = self.regs.iter().map(|(name, ty)| format!(", {name}:{ty}")).collect();
        line!(
            self,
            "func @f{index}(%outer:i64{params}) -> ({}) {{\nslot $s size {OBJECT}\nslot $small size 16\nslot $cell size 8\nstart:",
            list(&callee.results)
        );
        line!(self, "mem_copy.i64 $s, %outer, {OBJECT}\nmem_fill.i64 $small, {}, 16", self.random.below(256));
        let has_block = self.random.one_in(6);
        self.open_pointers(has_block);
        self.recent.clear();
        for _ in 0..1 + self.random.below(4 + 8 * scale) {
            let (name, ty) = (self.name("%r"), self.ty());
            line!(self, "{name}:{ty} = load.{ty} [%outer + {}]", self.random.below(64));
            self.regs.push((name, ty));
        }
        self.labels = (0..self.random.below(4)).map(|_| self.name("free")).collect();
        self.callees.push(callee);
        for label in self.labels.clone().into_iter().chain(["end".to_owned()]) {
            self.statements(3 + 3 * scale, 3);
            line!(self, "jump {label}\n{label}:");
        }
        for (name, ty) in self.regs.clone() {
            if !self.random.one_in(4) {
                self.note(&name, ty);
            }
        }
        for (slot, size) in [("$s", OBJECT), ("$small", 16)] {
            line!(self, "%end:i64 = load.i64 [{slot} + {}]\ncall @note, %end", self.random.below(size as usize - 7));
        }
        self.close_pointers(has_block);
        let values: Vec<String> =
            self.callees[index].results.clone().into_iter().map(|ty| self.operand(ty, true)).collect();
        line!(self, "ret {}\n}}", values.join(", "));
    }

    fn note(&mut self, name: &str, ty: Type) {
        if ty.is_int() {
            return line!(self, "call @note, {name}");
        }
        let bits = self.name("%bits");
        line!(self, "{bits}:i64 = bitcast.{}.{ty} {name}\ncall @note, {bits}", ty.as_int());
    }

    fn main(&mut self) {
        (self.regs, self.recent) = (Vec::new(), Vec::new());
        line!(
            self,
            "func @main() -> (i8) {{\nstart:\n%outer:i64 = sys alloc, {OBJECT}\nmem_copy.i64 %outer, @shared, {OBJECT}\nstore.i64 [@cell], @b"
        );
        for index in [self.callees.len() - 1; 2].into_iter().chain(0..self.callees.len()) {
            self.call(index, "%outer");
            self.recent.clone().into_iter().for_each(|(name, ty)| self.note(&name, ty));
        }
        line!(self, "jump sum\nsum:");
        for base in ["@a", "@b", "@shared", "%outer"] {
            line!(self, "%word:i64 = load.i64 [{base} + %at*8]\ncall @note, %word");
        }
        line!(self, "%at:i8 = add.i8 %at, 1\nbr.lt_u.i8 %at, {}, sum, done\ndone:\nsys free, %outer", OBJECT / 8);
        (0..4).for_each(|byte| line!(self, "%byte:i8 = load.i8 [@digest + {byte}]\nsys put_byte, %byte"));
        line!(self, "ret %byte\n}}");
    }

    fn statements(&mut self, most: usize, depth: usize) {
        for _ in 0..1 + self.random.below(most) {
            match self.random.below(if depth == 0 { 16 } else { 26 }) {
                0..=9 => self.arithmetic(),
                10..=13 => self.access(None),
                14 => self.pointer(),
                15 if self.random.one_in(2) => self.table(),
                15 => self.bulk(),
                16 | 17 => self.choice(most.min(3), depth - 1),
                18 => self.switch(depth - 1),
                19 | 20 => self.counted_loop(depth - 1),
                21 => self.odd_loop(depth - 1),
                22 => self.walk(),
                23 if self.random.one_in(20) => self.guard(),
                _ => self.fuelled(),
            }
        }
    }

    fn arithmetic(&mut self) {
        let (op, ty, from) = (self.random.pick(Op::ALL), self.ty(), self.ty());
        let (text, result) = match op.form() {
            Form::Unary(class) if class.allows(ty) => (format!("{op}.{ty} {}", self.operand(ty, false)), ty),
            Form::Binary(class) if class.allows(ty) => {
                let (a, mut b) = (self.operand(ty, false), self.operand(ty, false));
                if op.is_division() && (b.starts_with('%') || b == "0x0") && !self.random.one_in(100) {
                    let divisor = self.name("%divisor");
                    line!(self, "{divisor}:{ty} = select.eq.{ty} {b}, 0, 3, 0\n{divisor} = or.{ty} {divisor}, {b}");
                    b = divisor;
                }
                (format!("{op}.{ty} {a}, {b}"), ty)
            }
            Form::Convert(conversion) if conversion.allows(ty, from) => {
                (format!("{op}.{ty}.{from} {}", self.operand(from, false)), ty)
            }
            Form::Compare => {
                let (cond, operands) = self.test();
                (format!("cmp.{cond} {operands}"), Type::I8)
            }
            Form::Select => {
                let ((cond, operands), x, y) = (self.test(), self.operand(ty, true), self.operand(ty, true));
                (format!("select.{cond} {operands}, {x}, {y}"), ty)
            }
            _ => return self.arithmetic(),
        };
        line!(self, "{} = {text}", self.result(result).0);
    }

    fn call(&mut self, index: usize, pointer: &str) {
        let (params, types) = (self.callees[index].params.clone(), self.callees[index].results.clone());
        let args: String = params.iter().map(|&ty| format!(", {}", self.operand(ty, true))).collect();
        let mut results: Vec<String> = Vec::new();
        for &ty in &types {
            let result = self.result(ty).0;
            results.push(if results.contains(&result) { format!("{}:{ty}", self.name("%t")) } else { result });
        }
        let assigned = if results.is_empty() { String::new() } else { format!("{} = ", results.join(", ")) };
        if !self.random.one_in(4) {
            return line!(self, "{assigned}call @f{index}, {pointer}{args}");
        }
        let signature = format!("({}) -> ({})", list(&[&[Type::I64], &params[..]].concat()), list(&types));
        line!(
            self,
            "%callee:i64 = select.ne.i16 %zero, 0, 0, @f{index}\n{assigned}call_indirect {signature}, %callee, {pointer}{args}"
        );
        line!(self, "%zero:i16 = load.i16 [@fuel]\n%zero = shr_u.i16 %zero, 8");
    }
}

fn list(types: &[Type]) -> String {
    types.iter().map(|ty| ty.name()).collect::<Vec<_>>().join(", ")
}
