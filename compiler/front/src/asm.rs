//! Inline assembly, for every language that has it.
//!
//! x86-64 instructions (in Intel syntax) that mean something on any machine become bytecode over
//! the bound registers, and AVR's control instructions become services. Anything else compiles with
//! a warning, and traps if it is reached.

use riftvm_bytecode::{Op, Service, Type};

use crate::{Diagnostic, FunctionBuilder, Session, Span, Value};

/// The 64-bit and 32-bit names of the general registers. There is no guest `rsp`.
#[rustfmt::skip]
const REGISTERS: [[&str; 2]; 15] = [
    ["rax", "eax"], ["rbx", "ebx"], ["rcx", "ecx"], ["rdx", "edx"], ["rsi", "esi"], ["rdi", "edi"], ["rbp", "ebp"],
    ["r8", "r8d"], ["r9", "r9d"], ["r10", "r10d"], ["r11", "r11d"], ["r12", "r12d"], ["r13", "r13d"],
    ["r14", "r14d"], ["r15", "r15d"],
];

/// KernRift's own assembler lacks these, so programs spell them in bytes.
const ENCODED: [(&str, &str); 8] = [
    ("0x90", "nop"),
    ("0xf3 0x90", "pause"),
    ("0x0f 0x05", "syscall"),
    ("0x0f 0x31", "rdtsc"),
    ("0x0f 0xa2", "cpuid"),
    ("0x0f 0xae 0xe8", "lfence"),
    ("0x0f 0xae 0xf0", "mfence"),
    ("0x0f 0xae 0xf8", "sfence"),
];

/// One block of assembly. Bind its inputs, run its lines, then read its outputs.
pub struct Block {
    registers: [Value; REGISTERS.len()],
}

impl Default for Block {
    fn default() -> Self {
        Block { registers: [Value::int(Type::I64, 0); REGISTERS.len()] }
    }
}

/// Whether `name` is an x86-64 register that can be bound.
pub fn is_register(name: &str) -> bool {
    register(name).is_some()
}

fn register(name: &str) -> Option<(usize, Type)> {
    let width = |names: &[&str; 2]| names.iter().position(|known| known.eq_ignore_ascii_case(name));
    REGISTERS.iter().enumerate().find_map(|(index, names)| Some((index, [Type::I64, Type::I32][width(names)?])))
}

impl Block {
    /// Puts an integer, zero-extended, in a register. An unknown register is ignored.
    pub fn bind(&mut self, code: &mut FunctionBuilder, name: &str, value: Value) {
        if let Some((index, ty)) = register(name) {
            let value = code.resize(value, ty, false);
            self.registers[index] = code.resize(value, Type::I64, false);
        }
    }

    /// A register, as an `i64`. An unknown one is 0.
    pub fn output(&self, code: &mut FunctionBuilder, name: &str) -> Value {
        let value = self.operand(code, name, Type::I64).unwrap_or(Value::int(Type::I64, 0));
        code.resize(value, Type::I64, false)
    }

    /// Lowers instructions separated by line ends or `;`.
    pub fn run(&mut self, code: &mut FunctionBuilder, session: &mut Session<'_>, text: &str, span: Span) {
        code.at(span);
        for line in text.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()) {
            if self.instruction(code, &line.to_ascii_lowercase()).is_none() {
                let warning = Diagnostic::warning(span, format!("the instruction `{line}` has no portable meaning"));
                session.warn(warning.help("the program traps if it gets here"));
                code.trap(&format!("cannot run the instruction `{line}`"));
            }
        }
    }

    fn instruction(&mut self, code: &mut FunctionBuilder, line: &str) -> Option<()> {
        let encoded = ENCODED.iter().find(|(bytes, _)| bytes.split(' ').eq(line.split_whitespace()));
        let line = encoded.map_or(line, |(_, mnemonic)| mnemonic);
        let (mnemonic, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let operands: Vec<&str> = rest.split(',').map(str::trim).filter(|operand| !operand.is_empty()).collect();
        let (op, to, from) = match (mnemonic, &operands[..]) {
            (_, []) => return self.without_operands(code, mnemonic),
            ("xchg", &[a, b]) if is_register(a) && is_register(b) => {
                let (first, second) = (self.output(code, a), self.output(code, b));
                self.bind(code, a, second);
                self.bind(code, b, first);
                return Some(());
            }
            ("inc", &[to]) => (Op::Add, to, "1"),
            ("dec", &[to]) => (Op::Sub, to, "1"),
            ("not", &[to]) => (Op::Xor, to, "-1"),
            ("neg", &[to]) => (Op::Mul, to, "-1"),
            (_, &[to, from]) => (arithmetic(mnemonic)?, to, from),
            _ => return None,
        };
        let ty = register(to)?.1;
        let (a, b) = (self.operand(code, to, ty)?, self.operand(code, if from == "cl" { "rcx" } else { from }, ty)?);
        let mut b = code.resize(b, ty, false);
        if mnemonic == "ror" {
            b = code.binary(Op::Sub, Value::int(ty, 0), b);
        }
        let result = if op == Op::Copy { b } else { code.binary(op, a, b) };
        self.bind(code, to, result);
        Some(())
    }

    fn without_operands(&mut self, code: &mut FunctionBuilder, mnemonic: &str) -> Option<()> {
        match mnemonic {
            "pause" | "mfence" | "lfence" | "sfence" => {}
            "nop" | "sei" | "cli" | "wdr" | "sleep" | "break" => drop(code.sys(Service::from_name(mnemonic)?, &[])),
            "syscall" => {
                let args = ["rax", "rdi", "rsi", "rdx", "r10", "r8", "r9"].map(|name| self.output(code, name));
                let result = code.sys(Service::Syscall, &args)[0];
                self.bind(code, "rax", result);
            }
            "rdtsc" => {
                let ticks = code.sys(Service::Ticks, &[])[0];
                let high = code.binary_imm(Op::ShrU, ticks, 32);
                self.bind(code, "eax", ticks);
                self.bind(code, "edx", high);
            }
            // The sandbox's processor has one leaf, 0, which names its maker.
            "cpuid" => {
                let leaf = self.operand(code, "eax", Type::I32)?;
                for (name, word) in [("eax", b"\0\0\0\0"), ("ebx", b"rift"), ("edx", b"vm g"), ("ecx", b"uest")] {
                    let answer = code.select(
                        leaf,
                        Value::int(Type::I32, 0),
                        Value::bits(Type::I32, u32::from_le_bytes(*word).into()),
                    );
                    self.bind(code, name, answer);
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// A register at its own width, or a number of type `ty`.
    fn operand(&self, code: &mut FunctionBuilder, text: &str, ty: Type) -> Option<Value> {
        if let Some((index, ty)) = register(text) {
            return Some(code.resize(self.registers[index], ty, false));
        }
        let number = text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| i128::from_str_radix(hex, 16));
        Some(Value::bits(ty, number.ok()? as u64))
    }
}

fn arithmetic(mnemonic: &str) -> Option<Op> {
    Some(match mnemonic {
        "mov" => Op::Copy,
        "add" => Op::Add,
        "sub" => Op::Sub,
        "imul" => Op::Mul,
        "and" => Op::And,
        "or" => Op::Or,
        "xor" => Op::Xor,
        "shl" | "sal" => Op::Shl,
        "shr" => Op::ShrU,
        "sar" => Op::ShrS,
        "rol" | "ror" => Op::Rotl,
        _ => return None,
    })
}
