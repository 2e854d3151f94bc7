//! The byte streams inside a version 1 archive: code, relocations and source positions.
//!
//! Numbers are LEB128, and signed ones are zigzagged first. An instruction is its opcode, then
//! whichever of these its form has: type, detail, results, operands, targets; and last the distance
//! from the previous instruction's source position. A list whose length the form leaves open starts
//! with that length.

use cranelift_entity::PrimaryMap;

use crate::{
    Access, Block, BlockData, Cond, DataId, Detail, Form, FuncId, Inst, Loc, MessageId, Name, Op, Operand, Operands,
    Position, Reg, Reloc, Results, Service, SigId, SlotId, Space, Type,
};

pub fn write_blocks(blocks: &PrimaryMap<Block, BlockData>) -> Vec<u8> {
    let mut out = Writer::default();
    let mut previous = Loc::NONE;
    for block in blocks.values() {
        for inst in &block.insts {
            out.inst(inst);
            out.signed(i64::from(inst.loc.0) - i64::from(previous.0));
            previous = inst.loc;
        }
        out.number(block.targets.len() as u64);
        block.targets.iter().for_each(|target| out.number(target.as_u32()));
    }
    out.0
}

pub fn read_blocks(bytes: &[u8]) -> Option<PrimaryMap<Block, BlockData>> {
    let mut input = Reader(bytes);
    let mut blocks = PrimaryMap::new();
    let mut insts = Vec::new();
    let mut loc = Loc::NONE;
    while !input.0.is_empty() {
        let inst = input.inst()?;
        loc = Loc(input.signed()?.checked_add(loc.0.into())?.try_into().ok()?);
        let ends_block = inst.op.is_terminator();
        insts.push(inst.at(loc));
        if ends_block {
            let targets = (0..input.index()?).map(|_| input.index().map(Block::from_bits)).collect::<Option<_>>()?;
            // Draining keeps the scratch list's room, and gives each block just what it needs.
            let mut exact = Vec::with_capacity(insts.len());
            exact.append(&mut insts);
            blocks.push(BlockData { insts: exact, targets });
        }
    }
    insts.is_empty().then_some(blocks)
}

pub fn write_relocs(relocs: &[Reloc]) -> Vec<u8> {
    let mut out = Writer::default();
    for reloc in relocs {
        out.number(reloc.offset);
        out.0.push(reloc.ty as u8);
        out.operand(reloc.target);
    }
    out.0
}

pub fn read_relocs(bytes: &[u8]) -> Option<Vec<Reloc>> {
    Reader(bytes).all(|input| Some(Reloc { offset: input.index()?, ty: input.ty()?, target: input.operand()? }))
}

pub fn write_positions(positions: &[Position]) -> Vec<u8> {
    let mut out = Writer::default();
    for Position { file, function, line, column, inlined_at } in positions {
        [file.as_u32(), function.as_u32(), *line, *column, inlined_at.0]
            .into_iter()
            .for_each(|field| out.number(field));
    }
    out.0
}

pub fn read_positions(bytes: &[u8]) -> Option<Vec<Position>> {
    Reader(bytes).all(|input| {
        let (file, function) = (Name::from_bits(input.index()?), Name::from_bits(input.index()?));
        Some(Position { file, function, line: input.index()?, column: input.index()?, inlined_at: Loc(input.index()?) })
    })
}

// The low bits of an operand's first number.
const TAG_BITS: u32 = 3;
const REG: u64 = 0;
const IMM: u64 = 1;
const DATA: u64 = 2;
const SLOT: u64 = 3;
const FUNC: u64 = 4;

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, value: impl Into<u64>) {
        let mut value = value.into();
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    fn signed(&mut self, value: i64) {
        self.number((value << 1 ^ value >> 63) as u64);
    }

    fn operand(&mut self, operand: Operand) {
        let (tag, index, rest) = match operand {
            Operand::Reg(reg) => (REG, reg.as_u32(), None),
            Operand::Imm(bits) => (IMM, 0, Some(bits as i64)),
            Operand::Data(data, offset) => (DATA, data.as_u32(), Some(offset.into())),
            Operand::Slot(slot, offset) => (SLOT, slot.as_u32(), Some(offset.into())),
            Operand::Func(function) => (FUNC, function.as_u32(), None),
        };
        self.number(u64::from(index) << TAG_BITS | tag);
        rest.into_iter().for_each(|rest| self.signed(rest));
    }

    fn inst(&mut self, inst: &Inst) {
        let form = inst.op.form();
        self.0.push(inst.op as u8);
        if form.is_typed() {
            self.0.push(inst.ty as u8);
        }
        match inst.detail {
            Detail::None => {}
            Detail::From(ty) => self.0.push(ty as u8),
            Detail::Cond(cond) => self.0.push(cond as u8),
            Detail::Service(service) => self.0.push(service as u8),
            Detail::Callee(callee) => self.number(callee.as_u32()),
            Detail::Signature(signature) => self.number(signature.as_u32()),
            Detail::Message(message) => self.number(message.as_u32()),
            Detail::Access(access) => {
                self.0.push(access.shift | u8::from(access.volatile) << 2 | (access.space as u8) << 3);
                self.signed(access.offset.into());
            }
        }
        if form.result_count().is_none() {
            self.number(inst.results.len() as u64);
        }
        inst.results.iter().for_each(|reg| self.number(reg.as_u32()));
        if form.operand_count().is_none() {
            self.number(inst.args.len() as u64);
        }
        inst.args.iter().for_each(|&arg| self.operand(arg));
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn all<T>(mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.0.is_empty() {
            items.push(item(&mut self)?);
        }
        Some(items)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn number(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    fn signed(&mut self) -> Option<i64> {
        self.number().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    fn index(&mut self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    fn offset(&mut self) -> Option<i32> {
        self.signed()?.try_into().ok()
    }

    fn ty(&mut self) -> Option<Type> {
        Type::from_code(self.byte()?)
    }

    fn operand(&mut self) -> Option<Operand> {
        let first = self.number()?;
        let index = u32::try_from(first >> TAG_BITS).ok()?;
        Some(match first % (1 << TAG_BITS) {
            REG => Operand::Reg(Reg::from_bits(index)),
            IMM => Operand::Imm(self.signed()? as u64),
            DATA => Operand::Data(DataId::from_bits(index), self.offset()?),
            SLOT => Operand::Slot(SlotId::from_bits(index), self.offset()?),
            FUNC => Operand::Func(FuncId::from_bits(index)),
            _ => return None,
        })
    }

    fn count(&mut self, fixed: Option<usize>) -> Option<usize> {
        fixed.or_else(|| self.index().map(|count| count as usize))
    }

    fn inst(&mut self) -> Option<Inst> {
        let op = Op::from_code(self.byte()?)?;
        let form = op.form();
        let ty = if form.is_typed() { self.ty()? } else { Type::I8 };
        let detail = match form {
            Form::Convert(_) => Detail::From(self.ty()?),
            Form::Compare | Form::Select | Form::Branch => Detail::Cond(Cond::from_code(self.byte()?)?),
            Form::Service => Detail::Service(Service::from_code(self.byte()?)?),
            Form::Call => Detail::Callee(FuncId::from_bits(self.index()?)),
            Form::CallIndirect => Detail::Signature(SigId::from_bits(self.index()?)),
            Form::Trap => Detail::Message(MessageId::from_bits(self.index()?)),
            Form::Load(_) | Form::Store => {
                let bits = self.byte()?;
                let space = Space::from_code(bits >> 3)?;
                Detail::Access(Access { space, volatile: bits & 4 != 0, shift: bits & 3, offset: self.offset()? })
            }
            Form::Unary(_) | Form::Binary(_) | Form::Bulk | Form::Jump | Form::Switch | Form::Return => Detail::None,
        };
        let mut results = Results::new();
        for _ in 0..self.count(form.result_count())? {
            results.push(Reg::from_bits(self.index()?));
        }
        let mut args = Operands::new();
        for _ in 0..self.count(form.operand_count())? {
            args.push(self.operand()?);
        }
        Some(Inst { op, ty, detail, loc: Loc::NONE, results, args })
    }
}
