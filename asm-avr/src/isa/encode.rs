//! Each instruction's bits and its spelling, side by side, from the AVR Instruction Set Manual.

use std::fmt;

use super::{Alu, Byte, Flag, FlashMode, Inst, Mode, Plain, R, Test, Unary, io};

/// The opcode and name on two registers, then those with an immediate.
fn alu(op: Alu) -> [(u16, &'static str); 2] {
    const NONE: (u16, &str) = (0, "");
    match op {
        Alu::Add => [(0x0C00, "add"), NONE],
        Alu::Adc => [(0x1C00, "adc"), NONE],
        Alu::Sub => [(0x1800, "sub"), (0x5000, "subi")],
        Alu::Sbc => [(0x0800, "sbc"), (0x4000, "sbci")],
        Alu::And => [(0x2000, "and"), (0x7000, "andi")],
        Alu::Or => [(0x2800, "or"), (0x6000, "ori")],
        Alu::Eor => [(0x2400, "eor"), NONE],
        Alu::Cp => [(0x1400, "cp"), (0x3000, "cpi")],
        Alu::Cpc => [(0x0400, "cpc"), NONE],
        Alu::Mov => [(0x2C00, "mov"), (0xE000, "ldi")],
    }
}

fn unary(op: Unary) -> (u16, &'static str) {
    match op {
        Unary::Com => (0x9400, "com"),
        Unary::Neg => (0x9401, "neg"),
        Unary::Swap => (0x9402, "swap"),
        Unary::Inc => (0x9403, "inc"),
        Unary::Asr => (0x9405, "asr"),
        Unary::Lsr => (0x9406, "lsr"),
        Unary::Ror => (0x9407, "ror"),
        Unary::Dec => (0x940A, "dec"),
    }
}

fn plain(op: Plain) -> (u16, &'static str) {
    match op {
        Plain::Nop => (0x0000, "nop"),
        Plain::Sei => (0x9478, "sei"),
        Plain::Cli => (0x94F8, "cli"),
        Plain::Wdr => (0x95A8, "wdr"),
        Plain::Break => (0x9598, "break"),
        Plain::Sleep => (0x9588, "sleep"),
        Plain::Spm => (0x95E8, "spm"),
        Plain::Ret => (0x9508, "ret"),
        Plain::Reti => (0x9518, "reti"),
        Plain::Ijmp => (0x9409, "ijmp"),
        Plain::Icall => (0x9509, "icall"),
        Plain::Eicall => (0x9519, "eicall"),
    }
}

/// The bits of a load. A store has 0x0200 as well.
fn indirect(pointer: R, mode: Mode) -> u16 {
    let base = match pointer {
        R::X => 0xC,
        R::Y => 0x8,
        _ => 0x0,
    };
    match mode {
        Mode::PostIncrement => 0x9001 | base,
        Mode::PreDecrement => 0x9002 | base,
        Mode::Offset(_) if pointer == R::X => 0x9000 | base,
        Mode::Offset(offset) | Mode::Spill(offset) => {
            let offset = u16::from(offset);
            0x8000 | base | (offset & 0x20) << 8 | (offset & 0x18) << 7 | offset & 7
        }
    }
}

fn constant(byte: Byte) -> u16 {
    match byte {
        Byte::Const(value) => value.into(),
        _ => unreachable!("the linker resolves {byte:?}"),
    }
}

impl Inst {
    /// The one or two words of a linked instruction.
    pub fn encode(self) -> (u16, Option<u16>) {
        let first = |register: R| u16::from(register.0) << 4;
        let both = |a: R, b: R| first(a) | u16::from(b.0 & 0x10) << 5 | u16::from(b.0 & 0xF);
        let port = |address: u16| ((address - io::PORTS.start) & 0x30) << 5 | address & 0xF;
        let port_bit = |address: u16, bit: u8| (address - io::PORTS.start) << 3 | u16::from(bit);
        let far = |opcode: u16, target: u32| {
            (opcode | ((target >> 17) << 4 | (target >> 16) & 1) as u16, Some(target as u16))
        };
        let word = match self {
            Inst::Alu(op, a, b) => alu(op)[0].0 | both(a, b),
            Inst::Immediate(op, a, byte) => {
                alu(op)[1].0 | first(R(a.0 - 16)) | (constant(byte) & 0xF0) << 4 | constant(byte) & 0xF
            }
            Inst::Unary(op, a) => unary(op).0 | first(a),
            Inst::Movw(to, from) => 0x0100 | both(R(to.0 / 2), R(from.0 / 2)),
            Inst::Adiw(a, amount) => {
                let size = u16::from(amount.unsigned_abs());
                0x9600 | u16::from(amount < 0) << 8 | first(R((a.0 - 24) / 2)) | (size & 0x30) << 2 | size & 0xF
            }
            Inst::Mul(a, b) => 0x9C00 | both(a, b),
            Inst::Muls(a, b) => 0x0200 | both(R(a.0 - 16), R(b.0 - 16)),
            Inst::Load(to, pointer, mode) => indirect(pointer, mode) | first(to),
            Inst::Store(from, pointer, mode) => indirect(pointer, mode) | 0x0200 | first(from),
            Inst::LoadAt(to, address) if io::PORTS.contains(&address) => 0xB000 | first(to) | port(address),
            Inst::StoreAt(from, address) if io::PORTS.contains(&address) => 0xB800 | first(from) | port(address),
            Inst::LoadAt(to, address) => return (0x9000 | first(to), Some(address)),
            Inst::StoreAt(from, address) => return (0x9200 | first(from), Some(address)),
            Inst::LoadFlash { mode: FlashMode::Implied, is_far, .. } => 0x95C8 | u16::from(is_far) << 4,
            Inst::LoadFlash { to, mode, is_far } => {
                0x9004 | first(to) | u16::from(is_far) << 1 | u16::from(mode == FlashMode::PostIncrement)
            }
            Inst::SetPortBit(address, bit, value) => 0x9800 | u16::from(value) << 9 | port_bit(address, bit),
            Inst::Push(from) => 0x920F | first(from),
            Inst::Pop(to) => 0x900F | first(to),
            Inst::Plain(op) => plain(op).0,
            Inst::Word(word, _) => word,
            Inst::Skip(Test::Bit(a, bit, value)) => 0xFC00 | u16::from(value) << 9 | first(a) | u16::from(bit),
            Inst::Skip(Test::Port(address, bit, value)) => 0x9900 | u16::from(value) << 9 | port_bit(address, bit),
            Inst::Branch(flag, value, words) => {
                0xF000 | u16::from(!value) << 10 | (words as u16 & 0x7F) << 3 | flag as u16
            }
            Inst::Rjmp(words) => 0xC000 | words as u16 & 0xFFF,
            Inst::Rcall(words) => 0xD000 | words as u16 & 0xFFF,
            Inst::Jmp(target) => return far(0x940C, target),
            Inst::FarCall(target) => return far(0x940E, target),
            _ => unreachable!("the linker replaces {self:?}"),
        };
        (word, None)
    }
}

/// The suffix of `ld` or `st`, and the pointer operand.
fn pointer_text(pointer: R, mode: Mode) -> (&'static str, String) {
    let name = ["X", "Y", "Z"][(pointer.index() - R::X.index()) / 2];
    match mode {
        Mode::Offset(0) => ("", name.to_owned()),
        Mode::Offset(offset) | Mode::Spill(offset) => ("d", format!("{name}+{offset}")),
        Mode::PostIncrement => ("", format!("{name}+")),
        Mode::PreDecrement => ("", format!("-{name}")),
    }
}

/// A linked instruction, as the GNU assembler reads it.
impl fmt::Display for Inst {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let port = |address: u16| format!("{:#04x}", address - io::PORTS.start);
        let letter = |value: bool| if value { 's' } else { 'c' };
        match *self {
            Inst::Alu(Alu::Add, a, b) if a == b => write!(out, "lsl {a}"),
            Inst::Alu(Alu::Adc, a, b) if a == b => write!(out, "rol {a}"),
            Inst::Alu(Alu::Eor, a, b) if a == b => write!(out, "clr {a}"),
            Inst::Alu(op, a, b) => write!(out, "{} {a}, {b}", alu(op)[0].1),
            Inst::Immediate(op, a, byte) => write!(out, "{} {a}, {:#04x}", alu(op)[1].1, constant(byte)),
            Inst::Unary(op, a) => write!(out, "{} {a}", unary(op).1),
            Inst::Movw(to, from) => write!(out, "movw {to}, {from}"),
            Inst::Adiw(a, amount) => write!(out, "{} {a}, {}", if amount < 0 { "sbiw" } else { "adiw" }, amount.abs()),
            Inst::Mul(a, b) => write!(out, "mul {a}, {b}"),
            Inst::Muls(a, b) => write!(out, "muls {a}, {b}"),
            Inst::Load(to, pointer, mode) => {
                let (suffix, pointer) = pointer_text(pointer, mode);
                write!(out, "ld{suffix} {to}, {pointer}")
            }
            Inst::Store(from, pointer, mode) => {
                let (suffix, pointer) = pointer_text(pointer, mode);
                write!(out, "st{suffix} {pointer}, {from}")
            }
            Inst::LoadAt(to, address) if io::PORTS.contains(&address) => write!(out, "in {to}, {}", port(address)),
            Inst::StoreAt(from, address) if io::PORTS.contains(&address) => {
                write!(out, "out {}, {from}", port(address))
            }
            Inst::LoadAt(to, address) => write!(out, "lds {to}, {address:#06x}"),
            Inst::StoreAt(from, address) => write!(out, "sts {address:#06x}, {from}"),
            Inst::LoadFlash { to, mode, is_far } => {
                let name = if is_far { "elpm" } else { "lpm" };
                match mode {
                    FlashMode::Implied => out.write_str(name),
                    FlashMode::Plain => write!(out, "{name} {to}, Z"),
                    FlashMode::PostIncrement => write!(out, "{name} {to}, Z+"),
                }
            }
            Inst::SetPortBit(address, bit, value) => write!(out, "{}bi {}, {bit}", letter(value), port(address)),
            Inst::Push(from) => write!(out, "push {from}"),
            Inst::Pop(to) => write!(out, "pop {to}"),
            Inst::Plain(op) => out.write_str(plain(op).1),
            Inst::Word(word, _) => write!(out, ".word {word:#06x}"),
            Inst::Skip(Test::Bit(a, bit, value)) => write!(out, "sbr{} {a}, {bit}", letter(value)),
            Inst::Skip(Test::Port(address, bit, value)) => write!(out, "sbi{} {}, {bit}", letter(value), port(address)),
            Inst::Branch(flag, value, words) => {
                let names = match flag {
                    Flag::Carry => ["brsh", "brlo"],
                    Flag::Zero => ["brne", "breq"],
                    Flag::Negative => ["brpl", "brmi"],
                    Flag::Sign => ["brge", "brlt"],
                };
                write!(out, "{} .{:+}", names[usize::from(value)], 2 * i32::from(words))
            }
            Inst::Rjmp(words) => write!(out, "rjmp .{:+}", 2 * words),
            Inst::Rcall(words) => write!(out, "rcall .{:+}", 2 * words),
            Inst::Jmp(target) => write!(out, "jmp {:#x}", 2 * target),
            Inst::FarCall(target) => write!(out, "call {:#x}", 2 * target),
            _ => unreachable!("the linker replaces {self:?}"),
        }
    }
}
