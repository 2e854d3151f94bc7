//! The machine code of each step. A handler is the code of its steps, then a jump to the next handler.
//!
//! `rcx`, `rdx`, `rsi` and `xmm1` are scratch. Moving on to the next handler keeps the flags, and
//! `r11` stays at the start of the instruction until then, which is how a trap finds its place.

use dynasmrt::{DynasmApi, DynasmLabelApi, dynasm};

use crate::image::Assembler;
use crate::offsets::*;
use crate::step::{FloatOp, FloatUnary, IntOp, Mode, Part, Size, Source, Step};

const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const RSI: u8 = 6;

pub fn write(code: &mut Assembler, steps: &[Step]) {
    let mut handler = Handler { code, at: 8 };
    steps.iter().for_each(|&step| handler.step(step));
    if !matches!(steps[steps.len() - 1], Step::Jump | Step::Switch | Step::Return) {
        dynasm!(handler.code ; .arch x64 ; lea r11, [BYTE r11 + handler.at] ; jmp QWORD [r11]);
    }
}

struct Handler<'a> {
    code: &'a mut Assembler,
    /// Where the next operand is in the instruction.
    at: i8,
}

/// The last operand of a machine instruction.
#[derive(Clone, Copy)]
enum Rm {
    Register(u8),
    /// `[r11 + offset]`
    Inline(i8),
    /// `[rsp + register]`
    Slot(u8),
    /// `gs:[ecx + register << shift]`
    Guest(Option<(u8, u8)>),
}

/// The prefix of a scalar float instruction.
fn scalar(size: Size) -> &'static [u8] {
    if size == Size::Word { &[0xF3] } else { &[0xF2] }
}

impl Handler<'_> {
    fn take(&mut self, bytes: i8) -> i8 {
        self.at += bytes;
        self.at - bytes
    }

    /// `opcode reg, rm`, for the many instructions that differ only in their opcode and size.
    fn op(&mut self, prefix: &[u8], is_wide: bool, opcode: &[u8], reg: u8, rm: Rm) {
        if let Rm::Guest(_) = rm {
            self.code.extend([0x65, 0x67]);
        }
        self.code.extend(prefix);
        let rex = u8::from(is_wide) << 3 | (reg >> 3) << 2 | u8::from(matches!(rm, Rm::Inline(_)));
        self.code.extend((rex != 0).then_some(0x40 | rex));
        self.code.extend(opcode);
        let reg = (reg & 7) << 3;
        match rm {
            Rm::Register(number) => self.code.push(0xC0 | reg | number),
            Rm::Inline(offset) => self.code.extend([0x43 | reg, offset as u8]),
            Rm::Slot(offset) => self.code.extend([reg | 4, offset << 3 | 4]),
            Rm::Guest(None) => self.code.push(reg | RCX),
            Rm::Guest(Some((index, shift))) => self.code.extend([reg | 4, shift << 6 | index << 3 | RCX]),
        }
    }

    /// An operand. A slot's offset is fetched into `spare`.
    fn source(&mut self, source: Source, spare: u8) -> Rm {
        match source {
            Source::Accumulator => Rm::Register(RAX),
            Source::Constant => Rm::Inline(self.take(8)),
            Source::Slot => {
                let offset = Rm::Inline(self.take(4));
                self.op(&[], false, &[0x8B], spare, offset);
                Rm::Slot(spare)
            }
        }
    }

    fn fetch(&mut self, register: u8, source: Source, spare: u8) {
        let from = self.source(source, spare);
        self.op(&[], true, &[0x8B], register, from);
    }

    fn address(&mut self, size: Size, mode: Mode) -> Rm {
        let offset = Rm::Inline(self.take(4));
        self.op(&[], false, &[0x8B], RCX, offset);
        match (mode.base, mode.index) {
            (Part::Absent, _) => {}
            (Part::Accumulator, Part::Absent) => return Rm::Guest(Some((RAX, 0))),
            (Part::Slot, Part::Absent) => {
                self.fetch(RSI, Source::Slot, RSI);
                return Rm::Guest(Some((RSI, 0)));
            }
            (base, _) => {
                let base = self.source(if base == Part::Slot { Source::Slot } else { Source::Accumulator }, RSI);
                self.op(&[], true, &[0x03], RCX, base);
            }
        }
        if mode.index == Part::Slot {
            self.fetch(RSI, Source::Slot, RSI);
        }
        Rm::Guest(
            (mode.index != Part::Absent).then_some((if mode.index == Part::Slot { RSI } else { RAX }, size as u8)),
        )
    }

    fn extend(&mut self, size: Size, is_signed: bool, from: Rm) {
        match size {
            Size::Byte | Size::Half => {
                self.op(&[], is_signed, &[0x0F, 0xB6 | u8::from(is_signed) << 3 | size as u8], RAX, from)
            }
            Size::Word if is_signed => self.op(&[], true, &[0x63], RAX, from),
            _ => self.op(&[], size == Size::Double, &[0x8B], RAX, from),
        }
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Get(source) => self.fetch(RAX, source, RCX),
            Step::Put => {
                let slot = self.source(Source::Slot, RCX);
                self.op(&[], true, &[0x89], RAX, slot);
            }
            Step::Int(op, size, source) => self.integer(op, size == Size::Double, source),
            Step::ZeroExtend(size) => self.extend(size, false, Rm::Register(RAX)),
            Step::SignExtend(size) => self.extend(size, true, Rm::Register(RAX)),
            Step::Load(size, mode) => {
                let address = self.address(size, mode);
                self.extend(size, false, address);
            }
            Step::Store(size, mode, source) => {
                let address = self.address(size, mode);
                if source != Source::Accumulator {
                    self.fetch(RDX, source, RDX);
                }
                let (prefix, opcode): (&[u8], u8) =
                    if size == Size::Half { (&[0x66], 0x89) } else { (&[], 0x88 + u8::from(size != Size::Byte)) };
                self.op(
                    prefix,
                    size == Size::Double,
                    &[opcode],
                    if source == Source::Accumulator { RAX } else { RDX },
                    address,
                );
            }
            Step::Compare(size, source) => {
                let other = self.source(source, RCX);
                self.op(&[], size == Size::Double, &[0x3B], RAX, other);
            }
            Step::Flag(condition) => {
                self.op(&[], false, &[0x0F, 0x90 | condition], 0, Rm::Register(RAX));
                dynasm!(self.code ; .arch x64 ; movzx eax, al);
            }
            Step::Pick(condition, then, otherwise) => {
                self.fetch(RDX, then, RDX);
                self.fetch(RAX, otherwise, RCX);
                self.op(&[], true, &[0x0F, 0x40 | condition], RAX, Rm::Register(RDX));
            }
            Step::Jump | Step::BranchIf(_) | Step::Switch | Step::Tick => self.control(step),
            Step::Argument(..) | Step::Call | Step::CallIndirect | Step::Return => self.call(step),
            Step::GetSecondResult => dynasm!(self.code ; .arch x64 ; mov rax, rdx),
            Step::PutSecondResult => dynasm!(self.code ; .arch x64 ; mov rdx, rax),
            Step::GetTransfer | Step::PutTransfer => {
                let offset = self.take(4);
                dynasm!(self.code ; .arch x64 ; movsxd rcx, DWORD [BYTE r11 + offset]);
                if step == Step::GetTransfer {
                    dynasm!(self.code ; .arch x64 ; gs mov rax, [rcx])
                } else {
                    dynasm!(self.code ; .arch x64 ; gs mov [rcx], rax)
                }
            }
            _ => self.float(step),
        }
    }

    fn integer(&mut self, op: IntOp, is_wide: bool, source: Source) {
        let operand = self.source(source, RCX);
        match op {
            IntOp::Add => self.op(&[], is_wide, &[0x03], RAX, operand),
            IntOp::Sub => self.op(&[], is_wide, &[0x2B], RAX, operand),
            IntOp::And => self.op(&[], is_wide, &[0x23], RAX, operand),
            IntOp::Or => self.op(&[], is_wide, &[0x0B], RAX, operand),
            IntOp::Xor => self.op(&[], is_wide, &[0x33], RAX, operand),
            IntOp::Mul => self.op(&[], is_wide, &[0x0F, 0xAF], RAX, operand),
            IntOp::SubFrom => {
                self.op(&[], is_wide, &[0xF7], 3, Rm::Register(RAX));
                self.op(&[], is_wide, &[0x03], RAX, operand);
            }
            IntOp::Shl | IntOp::ShrU | IntOp::ShrS | IntOp::Rotl => {
                self.op(&[], true, &[0x8B], RCX, operand);
                self.op(&[], is_wide, &[0xD3], [4, 5, 7, 0][op as usize - IntOp::Shl as usize], Rm::Register(RAX));
            }
            IntOp::MulHighU | IntOp::MulHighS | IntOp::DivU | IntOp::DivS | IntOp::RemU | IntOp::RemS => {
                match op {
                    IntOp::DivU | IntOp::RemU => dynasm!(self.code ; .arch x64 ; xor edx, edx),
                    IntOp::DivS | IntOp::RemS => dynasm!(self.code ; .arch x64 ; cqo),
                    _ => {}
                }
                self.op(&[], is_wide, &[0xF7], [4, 5, 6, 7, 6, 7][op as usize - IntOp::MulHighU as usize], operand);
                if !matches!(op, IntOp::DivU | IntOp::DivS) {
                    dynasm!(self.code ; .arch x64 ; mov rax, rdx);
                }
            }
        }
    }

    fn float(&mut self, step: Step) {
        match step {
            Step::FloatGet(source) => self.fetch_float(0, source),
            Step::FloatPut => {
                let slot = self.source(Source::Slot, RCX);
                self.op(scalar(Size::Double), false, &[0x0F, 0x11], 0, slot);
            }
            Step::Float(op, size, source) => {
                let opcode = [0x0F, [0x58, 0x5C, 0x59, 0x5E][op as usize % 4]];
                if (op as u8) < FloatOp::AddTo as u8 {
                    let operand = self.source(source, RCX);
                    return self.op(scalar(size), false, &opcode, 0, operand);
                }
                dynasm!(self.code ; .arch x64 ; movaps xmm1, xmm0);
                self.fetch_float(0, source);
                self.op(scalar(size), false, &opcode, 0, Rm::Register(1));
            }
            Step::FloatUnary(FloatUnary::Sqrt, size) => self.op(scalar(size), false, &[0x0F, 0x51], 0, Rm::Register(0)),
            Step::FloatUnary(FloatUnary::Convert, size) => {
                self.op(scalar(size), false, &[0x0F, 0x5A], 0, Rm::Register(0))
            }
            Step::FloatUnary(FloatUnary::FromInt, size) => {
                dynasm!(self.code ; .arch x64 ; xorps xmm0, xmm0);
                self.op(scalar(size), true, &[0x0F, 0x2A], 0, Rm::Register(RAX));
            }
            Step::FloatUnary(FloatUnary::ToInt, size) => {
                // The processor gives the least integer for whatever does not fit.
                self.op(scalar(size), true, &[0x0F, 0x2C], RAX, Rm::Register(0));
                dynasm!(self.code ; .arch x64 ; cmp rax, 1 ; jno BYTE >fits ; xorps xmm1, xmm1);
                self.compare_floats(size, 0, Rm::Register(1));
                dynasm!(self.code ; .arch x64 ; lea rdx, [rax - 1] ; cmova rax, rdx ; mov edx, 0 ; cmovp rax, rdx ; fits:);
            }
            Step::FloatLoad(size, mode) | Step::FloatStore(size, mode) => {
                let address = self.address(size, mode);
                self.op(
                    scalar(size),
                    false,
                    &[0x0F, 0x10 + u8::from(matches!(step, Step::FloatStore(..)))],
                    0,
                    address,
                );
            }
            Step::FloatCompare(size, source, false) => {
                let operand = self.source(source, RCX);
                self.compare_floats(size, 0, operand);
            }
            Step::FloatCompare(size, source, true) => {
                self.fetch_float(1, source);
                self.compare_floats(size, 1, Rm::Register(0));
            }
            Step::FloatEquality => dynasm!(self.code ; .arch x64 ; setnp cl ; sete dl ; test cl, dl),
            _ => unreachable!("{step:?} is not a float step"),
        }
    }

    fn fetch_float(&mut self, register: u8, source: Source) {
        let from = self.source(source, RCX);
        self.op(scalar(Size::Double), false, &[0x0F, 0x10], register, from);
    }

    fn compare_floats(&mut self, size: Size, register: u8, other: Rm) {
        self.op(if size == Size::Word { &[] } else { &[0x66] }, false, &[0x0F, 0x2E], register, other);
    }

    fn control(&mut self, step: Step) {
        let operand = self.take(8);
        match step {
            Step::Switch => dynasm!(self.code
                ; .arch x64
                ; mov ecx, [BYTE r11 + operand]
                ; cmp rax, rcx
                ; cmovb ecx, eax
                ; mov r11, [BYTE r11 + rcx * 8 + operand + 4]
                ; jmp QWORD [r11]
            ),
            Step::Tick => {
                let block = self.take(4);
                dynasm!(self.code
                    ; .arch x64
                    ; mov rax, [BYTE r11 + operand]
                    ; sub DWORD [rax + COUNTDOWN], 1
                    ; jns BYTE >cool
                    ; mov edx, [BYTE r11 + block]
                    ; call ->promote_loop
                    ; cool:
                );
            }
            _ => {
                // Each way has a jump of its own, for the processor to predict apart.
                const TAKEN_BYTES: u8 = 7;
                if let Step::BranchIf(condition) = step {
                    self.code.extend([0x70 | (condition ^ 1), TAKEN_BYTES]);
                }
                let start = self.code.offset().0;
                dynasm!(self.code ; .arch x64 ; mov r11, [BYTE r11 + operand] ; jmp QWORD [r11]);
                assert_eq!(self.code.offset().0 - start, TAKEN_BYTES.into());
            }
        }
    }

    fn call(&mut self, step: Step) {
        match step {
            Step::Argument(index, source) => return self.fetch(ARGUMENTS[usize::from(index)], source, RDX),
            Step::Return => {
                let frame = self.take(4);
                return dynasm!(self.code ; .arch x64 ; mov ecx, [BYTE r11 + frame] ; add rsp, rcx ; ret);
            }
            Step::Call => self.fetch(RAX, Source::Constant, RDX),
            _ => {
                let signature = self.take(4);
                dynasm!(self.code
                    ; .arch x64
                    ; dec rax
                    ; gs cmp rax, [FUNCTION_COUNT]
                    ; jae ->bad_call
                    ; shl rax, DESCRIPTOR_SHIFT
                    ; gs add rax, [DESCRIPTORS]
                    ; mov edx, [BYTE r11 + signature]
                    ; cmp edx, [rax + SIGNATURE]
                    ; jne ->bad_call
                );
            }
        }
        dynasm!(self.code ; .arch x64 ; push r11 ; call QWORD [rax] ; pop r11);
    }
}
