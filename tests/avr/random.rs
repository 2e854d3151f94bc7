//! Seeded random programs, against the host. They mix every width, keep more values alive than there
//! are registers, and give narrowing and the loop passes things to be wrong about.
//!
//! `SEEDS=100..200` tries others.

use std::fmt::Write;

use riftvm_bytecode::{Cond, Type};

use crate::simulator::{Program, Random, STREAMS, UNO};

const INTEGERS: [Type; 4] = [Type::I8, Type::I16, Type::I32, Type::I64];
const OPS: [&str; 14] =
    ["add", "add", "sub", "mul", "and", "and", "or", "xor", "shl", "shr_u", "shr_u", "shr_s", "rotl", "mul_high_s"];
/// The bytes of each array, which has room for any access at an index below `INDICES`.
const ARRAY: usize = 88;
const INDICES: usize = 64;

#[derive(Clone)]
struct Signature {
    params: Vec<Type>,
    results: Vec<Type>,
}

struct Generator {
    random: Random,
    text: String,
    functions: Vec<Signature>,
    /// The types of `%v0`, `%v1` and so on in the present function.
    variables: Vec<Type>,
    arrays: Vec<&'static str>,
    names: usize,
}

macro_rules! put {
    ($self:ident, $($text:tt)*) => {{
        let line = format!($($text)*);
        writeln!($self.text, "{line}").unwrap()
    }};
}

fn list<T>(items: &[T], show: impl FnMut(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

impl Generator {
    fn name(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    fn variable(&mut self) -> (String, Type) {
        let index = self.random.below(self.variables.len());
        (format!("%v{index}"), self.variables[index])
    }

    /// A constant, or a variable cut or extended to the type.
    fn operand(&mut self, ty: Type) -> String {
        if self.random.below(3) == 0 {
            return (self.random.number() & ty.mask()).to_string();
        }
        let ((variable, from), name) = (self.variable(), self.name());
        let is_signed = from.bytes() < ty.bytes() && self.random.below(2) == 0;
        put!(
            self,
            "%t{name}:{ty} = {} {variable}",
            if is_signed { format!("sext.{ty}.{from}") } else { format!("copy.{ty}") }
        );
        format!("%t{name}")
    }

    fn comparison(&mut self) -> String {
        let (ty, cond) = (self.random.pick(&INTEGERS), self.random.pick(&Cond::ALL[..10]));
        format!("{cond}.{ty} {}, {}", self.operand(ty), self.operand(ty))
    }

    fn index(&mut self, counter: Option<usize>) -> String {
        if let Some(counter) = counter.filter(|_| self.random.below(4) > 0) {
            return format!("%i{counter}*{}", self.random.pick(&[1, 1, 2, 4]));
        }
        let (name, ty) = (self.name(), self.random.pick(&INTEGERS));
        put!(self, "%t{name}:{ty} = and.{ty} {}, {}", self.operand(ty), INDICES - 1);
        format!("%t{name}*1")
    }

    fn address(&mut self, counter: Option<usize>, can_be_constant: bool) -> String {
        let array =
            if can_be_constant && self.random.below(3) == 0 { "@table" } else { self.random.pick(&self.arrays) };
        format!("[{array} + {} + {}]", self.index(counter), self.random.below(ARRAY - INDICES - 8))
    }

    fn statement(&mut self, depth: usize, counter: Option<usize>) {
        let (result, held) = self.variable();
        let ty = if self.random.below(3) > 0 { held } else { self.random.pick(&INTEGERS[..=held as usize]) };
        match self.random.below(if depth < 2 { 24 } else { 19 }) {
            0..10 => {
                put!(self, "{result} = {}.{ty} {}, {}", self.random.pick(&OPS), self.operand(ty), self.operand(ty))
            }
            10 | 11 => {
                let (name, op) = (self.name(), self.random.pick(&["div_u", "div_s", "rem_u", "rem_s"]));
                let divisor = self.operand(ty);
                put!(self, "%t{name}:{ty} = select.eq.{ty} {divisor}, 0, 10, {divisor}");
                put!(self, "{result} = {op}.{ty} {}, %t{name}", self.operand(ty));
            }
            12 => put!(self, "{result} = cmp.{}", self.comparison()),
            13 => put!(self, "{result} = select.{}, {}, {}", self.comparison(), self.operand(held), self.operand(held)),
            14 | 15 => {
                put!(self, "{result} = {}.{ty} {}", self.random.pick(&["load", "load_s"]), self.address(counter, true))
            }
            16 | 17 => put!(self, "store.{ty} {}, {}", self.address(counter, false), self.operand(ty)),
            18 => self.call(),
            19 | 20 => {
                let name = self.name();
                put!(self, "br.{}, l{name}_0, l{name}_1", self.comparison());
                self.arms(name, 2, depth, counter);
            }
            21 => {
                let name = self.name();
                put!(self, "%t{name}:{ty} = and.{ty} {}, 7", self.operand(ty));
                put!(self, "switch.{ty} %t{name}, l{name}_0, l{name}_1, l{name}_1, l{name}_2, l{name}_0, l{name}_2");
                self.arms(name, 3, depth, counter);
            }
            _ => self.counted_loop(depth),
        }
    }

    fn statements(&mut self, most: usize, depth: usize, counter: Option<usize>) {
        (0..=self.random.below(most)).for_each(|_| self.statement(depth, counter));
    }

    fn arms(&mut self, name: usize, count: usize, depth: usize, counter: Option<usize>) {
        for arm in 0..count {
            put!(self, "l{name}_{arm}:");
            self.statements(2, depth + 1, counter);
            put!(self, "jump l{name}");
        }
        put!(self, "l{name}:");
    }

    /// It is tested at the top or at the bottom, and its counter stays below 16.
    fn counted_loop(&mut self, depth: usize) {
        let (name, ty, is_top_tested) = (self.name(), self.random.pick(&INTEGERS), self.random.below(2) == 0);
        let (first, cond) = (self.random.below(3), self.random.pick(&["lt_u", "lt_s", "ne", "le_u"]));
        put!(self, "%n{name}:{ty} = and.{ty} {}, 7\n%n{name} = add.{ty} %n{name}, 3", self.operand(ty));
        put!(self, "%i{name}:{ty} = copy.{ty} {first}\njump l{name}_{}", if is_top_tested { "test" } else { "body" });
        put!(self, "l{name}_test:\nbr.{cond}.{ty} %i{name}, %n{name}, l{name}_body, l{name}\nl{name}_body:");
        self.statements(4, depth + 1, Some(name));
        put!(self, "%i{name} = add.{ty} %i{name}, 1\njump l{name}_test\nl{name}:");
    }

    fn call(&mut self) {
        let Some(callee) = self.functions.len().checked_sub(1 + self.random.below(2)) else { return };
        let (Signature { params, results }, name) = (self.functions[callee].clone(), self.name());
        let arguments: String = params.iter().map(|&ty| format!(", {}", self.operand(ty))).collect();
        let names: Vec<_> = results.iter().enumerate().map(|(index, ty)| (format!("%t{name}_{index}"), ty)).collect();
        let left = list(&names, |(name, ty)| format!("{name}:{ty}"));
        if self.random.below(5) == 0 {
            let [params, results] = [&params, &results].map(|types| list(types, Type::to_string));
            put!(self, "store.i16.volatile [@value], @f{callee}\n%t{name}:i16 = load.i16.volatile [@value]");
            put!(self, "{left} = call_indirect ({params}) -> ({results}), %t{name}{arguments}");
        } else {
            put!(self, "{left} = call @f{callee}{arguments}");
        }
        for (name, _) in names {
            let (variable, ty) = self.variable();
            put!(self, "{variable} = xor.{ty} {variable}, {name}");
        }
    }

    fn types(&mut self, most: usize) -> Vec<Type> {
        let widest = self.random.pick(&[2, 4, 4]);
        (0..=self.random.below(most)).map(|_| self.random.pick(&INTEGERS[..widest])).collect()
    }

    fn function(&mut self) {
        let signature = Signature { params: self.types(6), results: self.types(4) };
        let most = self.random.pick(&[2, 6, 16]);
        self.variables = [signature.params.clone(), self.types(most)].concat();
        let params: Vec<_> = signature.params.iter().enumerate().collect();
        let (params, results) =
            (list(&params, |(index, ty)| format!("%v{index}:{ty}")), list(&signature.results, Type::to_string));
        put!(self, "func @f{}({params}) -> ({results}) no_inline {{", self.functions.len());
        self.arrays = vec!["@array"];
        if self.random.below(3) == 0 {
            self.arrays.push("$local");
            put!(self, "slot $local size {ARRAY}\nstart:\nmem_copy.i64 $local, @table, {ARRAY}");
        } else {
            put!(self, "start:");
        }
        for (index, ty) in self.variables.clone().into_iter().enumerate().skip(signature.params.len()) {
            put!(self, "%v{index}:{ty} = load.{ty} [@array + {}]", self.random.below(INDICES));
        }
        (0..3).for_each(|_| self.statements(8, 0, None));
        for (index, ty) in self.variables.clone().into_iter().enumerate() {
            if self.random.below(3) > 0 {
                put!(
                    self,
                    "%sum{index}:{ty} = load.{ty} [@array + {index}]\n%sum{index} = add.{ty} %sum{index}, %v{index}"
                );
                put!(self, "store.{ty} [@array + {index}], %sum{index}");
            }
        }
        put!(self, "ret {}\n}}", list(&signature.results, |&ty| self.operand(ty)));
        self.functions.push(signature);
    }

    fn program(seed: u64) -> String {
        let random = Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1);
        let mut this = Generator {
            random,
            text: STREAMS.to_owned(),
            functions: Vec::new(),
            variables: Vec::new(),
            arrays: Vec::new(),
            names: 0,
        };
        for (name, flag) in [("table", "constant"), ("array", "")] {
            let bytes: String = (0..ARRAY).map(|_| format!("\\x{:02X}", this.random.number() as u8)).collect();
            put!(this, "data @{name} size {ARRAY} {flag} = \"{bytes}\"");
        }
        (0..3).for_each(|_| this.function());
        this.variables = this.types(5);
        put!(this, "data @value size 2\nentry @main\nfunc @main() {{\nstart:");
        for (index, ty) in this.variables.clone().into_iter().enumerate() {
            put!(this, "%bits:i64 = call @get\n%v{index}:{ty} = copy.{ty} %bits");
        }
        (0..4).for_each(|_| this.call());
        (0..this.variables.len()).for_each(|index| put!(this, "call @put, %v{index}, 8"));
        put!(this, "%written:i64 = sys write, 1, @array, {ARRAY}\nret\n}}");
        this.text
    }
}

#[test]
fn random_programs_agree_with_the_host() {
    let seeds = std::env::var("SEEDS").unwrap_or_else(|_| "0..24".to_owned());
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range");
    let mut failures = Vec::new();
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let (text, mut random) = (Generator::program(seed), Random(seed + 1));
        let input: Vec<u8> = (0..5).flat_map(|_| random.number().to_le_bytes()).collect();
        let (chip, level) = ([UNO, UNO, "atmega2560"][seed as usize % 3], ["-Os", "-O2"][seed as usize % 2]);
        let kept = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("random-{seed}.rasm"));
        std::fs::write(&kept, &text).unwrap();
        match Program::at(kept.clone()).agrees_with_host(chip, &[level], &input) {
            Ok(_) => std::fs::remove_file(kept).unwrap(),
            Err(difference) => failures.push(format!("{} with {level}: {difference}", kept.display())),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
