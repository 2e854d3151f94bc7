//! Encodes the instructions whose operand may be a register, a spill slot, a constant or guest
//! memory, always in the shortest form. `dynasm!` fixes the kind of each operand when riftvm is
//! built, so it writes only the sequences that have one shape.

use dynasmrt::DynasmApi;
use riftvm_bytecode::Type;

use crate::Features;
use crate::abi::{FLOAT_SCRATCH, RAX, RSP};
use crate::buffer::{Buffer, Label};

/// Where a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Gpr(u8),
    Xmm(u8),
    Mem(Mem),
    Imm(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mem {
    pub segment: Segment,
    pub base: Option<u8>,
    /// A register, and how far it is shifted left.
    pub index: Option<(u8, u8)>,
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Native,
    /// Through `gs`, with the sum cut to 32 bits.
    Guest,
    /// Through `gs`, below guest memory.
    Context,
}

impl Mem {
    pub fn at(base: u8, offset: i32) -> Mem {
        Mem { segment: Segment::Native, base: Some(base), index: None, offset }
    }
}

impl Place {
    pub fn stack(offset: i32) -> Place {
        Place::Mem(Mem::at(RSP, offset))
    }

    /// Whether writing a register would change what this place means.
    pub fn depends_on(self, gpr: u8) -> bool {
        match self {
            Place::Gpr(own) => own == gpr,
            Place::Mem(mem) => mem.base == Some(gpr) || mem.index.is_some_and(|(index, _)| index == gpr),
            _ => false,
        }
    }

    /// The constant, if an instruction of this width can hold it.
    pub fn small(self, is_wide: bool) -> Option<i32> {
        let Place::Imm(bits) = self else { return None };
        if is_wide { i32::try_from(bits as i64).ok() } else { Some(bits as i32) }
    }
}

/// The eight instructions that share an encoding, by their number in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alu {
    Add = 0,
    Or = 1,
    And = 4,
    Sub = 5,
    Xor = 6,
    Cmp = 7,
}

/// Mandatory prefixes, in the order in which VEX numbers them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    None,
    P66,
    F3,
    F2,
}

impl Prefix {
    /// The prefix of a scalar float instruction.
    pub fn scalar(ty: Type) -> Prefix {
        if ty == Type::F32 { Prefix::F3 } else { Prefix::F2 }
    }
}

pub struct Masm {
    pub code: Buffer,
    pub features: Features,
    /// Constants that follow the code.
    pool: Vec<(u64, Label)>,
}

impl Masm {
    pub fn new(features: Features) -> Masm {
        Masm { code: Buffer::default(), features, pool: Vec::new() }
    }

    /// `opcode reg, rm`. A constant operand is read from the pool, and then no immediate may follow.
    pub fn op(&mut self, is_wide: bool, opcode: &[u8], reg: u8, rm: Place) {
        self.encode(Prefix::None, u8::from(is_wide) << 3, opcode, reg, rm);
    }

    /// Likewise, where `byte_reg` is read or written as one byte.
    pub fn byte_op(&mut self, is_wide: bool, opcode: &[u8], reg: u8, rm: Place, byte_reg: Place) {
        let needs_rex = matches!(byte_reg, Place::Gpr(4..=7));
        self.encode(Prefix::None, u8::from(is_wide) << 3 | u8::from(needs_rex) << 6, opcode, reg, rm);
    }

    pub fn encode(&mut self, prefix: Prefix, rex: u8, opcode: &[u8], reg: u8, rm: Place) {
        let rex = rex | (reg >> 3) << 2 | self.segment_and_extension(rm);
        if prefix != Prefix::None {
            self.code.push([0, 0x66, 0xF3, 0xF2][prefix as usize]);
        }
        if rex != 0 {
            self.code.push(0x40 | rex);
        }
        self.code.extend(opcode);
        self.modrm(reg, rm);
    }

    /// `opcode reg, source, rm`. The maps are 1 for `0F`, 2 for `0F 38` and 3 for `0F 3A`.
    pub fn vex(&mut self, prefix: Prefix, is_wide: bool, (map, opcode): (u8, u8), reg: u8, source: u8, rm: Place) {
        let extensions = (reg >> 3) << 2 | self.segment_and_extension(rm);
        let tail = (!source & 15) << 3 | prefix as u8;
        if map == 1 && !is_wide && extensions & 3 == 0 {
            self.code.extend([0xC5, (!extensions & 4) << 5 | tail, opcode]);
        } else {
            self.code.extend([0xC4, !extensions << 5 | map, u8::from(is_wide) << 7 | tail, opcode]);
        }
        self.modrm(reg, rm);
    }

    /// Writes the prefixes that an operand needs, and gives its REX bits.
    fn segment_and_extension(&mut self, rm: Place) -> u8 {
        const GS: u8 = 0x65;
        const ADDRESS_32: u8 = 0x67;
        match rm {
            Place::Gpr(number) | Place::Xmm(number) => number >> 3,
            Place::Imm(_) => 0,
            Place::Mem(Mem { segment, base, index, offset }) => {
                match segment {
                    Segment::Native => {}
                    Segment::Guest if base.is_some() || index.is_some() || offset < 0 => {
                        self.code.extend([GS, ADDRESS_32])
                    }
                    Segment::Guest | Segment::Context => self.code.push(GS),
                }
                index.map_or(0, |(index, _)| index >> 3) << 1 | base.map_or(0, |base| base >> 3)
            }
        }
    }

    fn modrm(&mut self, reg: u8, rm: Place) {
        const WITH_SIB: u8 = 4;
        const NO_BASE: u8 = 5;
        let reg = (reg & 7) << 3;
        let Mem { base, index, offset, .. } = match rm {
            Place::Gpr(number) | Place::Xmm(number) => return self.code.push(0xC0 | reg | number & 7),
            Place::Imm(bits) => {
                let label = self.constant(bits);
                self.code.push(reg | NO_BASE);
                return self.code.distance(None, label);
            }
            Place::Mem(mem) => mem,
        };
        let (mode, offset_bytes) = match base {
            None => (0, 4),
            Some(base) if offset == 0 && base & 7 != NO_BASE => (0, 0),
            Some(_) if i8::try_from(offset).is_ok() => (0x40, 1),
            Some(_) => (0x80, 4),
        };
        match (base.map(|base| base & 7), index) {
            (Some(base), None) if base != WITH_SIB => self.code.push(mode | reg | base),
            (base, _) => {
                let (index, shift) = index.unwrap_or((RSP, 0));
                self.code.extend([mode | reg | WITH_SIB, shift << 6 | (index & 7) << 3 | base.unwrap_or(NO_BASE)]);
            }
        }
        self.code.extend(&offset.to_le_bytes()[..offset_bytes]);
    }

    fn constant(&mut self, bits: u64) -> Label {
        const SEARCHED: usize = 32;
        let known = self.pool.iter().rev().take(SEARCHED).find(|(other, _)| *other == bits).map(|&(_, label)| label);
        known.unwrap_or_else(|| {
            self.pool.push((bits, self.code.label()));
            self.pool[self.pool.len() - 1].1
        })
    }

    pub fn write_pool(&mut self) {
        for (bits, label) in std::mem::take(&mut self.pool) {
            self.code.bind(label);
            self.code.push_u64(bits);
        }
    }

    /// An instruction with an immediate, whose opcode for one byte is two above that for four.
    pub fn op_imm(&mut self, is_wide: bool, opcode: u8, reg: u8, rm: Place, value: i32) {
        let is_short = i8::try_from(value).is_ok();
        self.op(is_wide, &[if is_short { opcode + 2 } else { opcode }], reg, rm);
        self.code.extend(&value.to_le_bytes()[..if is_short { 1 } else { 4 }]);
    }

    /// `to op= from`. If `to` is in memory, `from` must be a register or a small constant.
    pub fn alu(&mut self, op: Alu, is_wide: bool, to: Place, from: Place) {
        match (to, from, from.small(is_wide)) {
            (.., Some(value)) => self.op_imm(is_wide, 0x81, op as u8, to, value),
            (Place::Gpr(to), ..) => self.op(is_wide, &[(op as u8) << 3 | 3], to, from),
            (_, Place::Gpr(from), _) => self.op(is_wide, &[(op as u8) << 3 | 1], from, to),
            _ => unreachable!("two operands in memory"),
        }
    }

    /// A float instruction with one source, in the encoding that the rest of the code uses.
    pub fn sse(&mut self, prefix: Prefix, is_wide: bool, opcode: u8, reg: u8, rm: Place) {
        if self.features.avx {
            self.vex(prefix, is_wide, (1, opcode), reg, 0, rm);
        } else {
            self.encode(prefix, u8::from(is_wide) << 3, &[0x0F, opcode], reg, rm);
        }
    }

    /// `to = a op b` on floats.
    pub fn sse_binary(&mut self, prefix: Prefix, is_wide: bool, opcode: u8, to: u8, a: Place, b: Place) {
        let work = if b == Place::Xmm(to) && a != b { FLOAT_SCRATCH } else { to };
        if self.features.avx {
            let a = self.in_xmm(a, work);
            return self.vex(prefix, is_wide, (1, opcode), to, a, b);
        }
        self.mov(Place::Xmm(work), a);
        self.sse(prefix, is_wide, opcode, work, b);
        self.mov(Place::Xmm(to), Place::Xmm(work));
    }

    /// Moves 64 bits between any two places. It leaves the flags alone, and may use `rax`.
    pub fn mov(&mut self, to: Place, from: Place) {
        match (to, from) {
            _ if to == from => {}
            (Place::Gpr(to), Place::Imm(bits)) => self.mov_imm(to, bits),
            (Place::Gpr(_), Place::Xmm(from)) => self.sse(Prefix::P66, true, 0x7E, from, to),
            (Place::Gpr(to), _) => self.op(true, &[0x8B], to, from),
            (Place::Xmm(to), Place::Imm(0)) => {
                self.sse_binary(Prefix::None, false, 0x57, to, Place::Xmm(to), Place::Xmm(to))
            }
            (Place::Xmm(to), Place::Xmm(_)) => self.sse(Prefix::None, false, 0x28, to, from),
            (Place::Xmm(to), Place::Gpr(_)) => self.sse(Prefix::P66, true, 0x6E, to, from),
            (Place::Xmm(to), _) => self.sse(Prefix::F2, false, 0x10, to, from),
            _ => self.store(Type::I64, to, from),
        }
    }

    fn mov_imm(&mut self, to: u8, bits: u64) {
        match (u32::try_from(bits), Place::Imm(bits).small(true)) {
            (Err(_), Some(value)) => {
                self.op(true, &[0xC7], 0, Place::Gpr(to));
                self.code.push_i32(value);
            }
            (fits, _) => {
                let rex = u8::from(fits.is_err()) << 3 | to >> 3;
                self.code.extend((rex != 0).then_some(0x40 | rex).into_iter().chain([0xB8 | to & 7]));
                self.code.extend(&bits.to_le_bytes()[..if fits.is_ok() { 4 } else { 8 }]);
            }
        }
    }

    /// Writes the low bytes of a value to memory. It may use `rax`.
    pub fn store(&mut self, ty: Type, to: Place, from: Place) {
        let (size, rex) = (ty.bytes() as usize, if ty.bytes() == 8 { 8 } else { 0 });
        let prefix = if size == 2 { Prefix::P66 } else { Prefix::None };
        match (from, from.small(size == 8)) {
            (Place::Xmm(from), _) => self.sse(if size == 4 { Prefix::F3 } else { Prefix::F2 }, false, 0x11, from, to),
            (_, Some(value)) => {
                self.encode(prefix, rex, &[if size == 1 { 0xC6 } else { 0xC7 }], 0, to);
                self.code.extend(&value.to_le_bytes()[..size.min(4)]);
            }
            _ => match self.in_gpr(from, RAX) {
                from if size == 1 => self.byte_op(false, &[0x88], from, to, Place::Gpr(from)),
                from => self.encode(prefix, rex, &[0x89], from, to),
            },
        }
    }

    /// Reads a `ty` and extends it: with zeros, or with its sign as far as `signed_to`.
    pub fn extend(&mut self, to: u8, ty: Type, from: Place, signed_to: Option<Type>) {
        let is_wide = signed_to == Some(Type::I64);
        let sign = if signed_to.is_some() { 8 } else { 0 };
        match (from, ty) {
            (Place::Imm(bits), _) => {
                self.mov_imm(to, signed_to.map_or(bits & ty.mask(), |wide| ty.signed(bits) as u64 & wide.mask()))
            }
            (_, Type::I8) => self.byte_op(is_wide, &[0x0F, 0xB6 | sign], to, from, from),
            (_, Type::I16) => self.op(is_wide, &[0x0F, 0xB7 | sign], to, from),
            (_, Type::I32 | Type::F32) => self.op(is_wide, &[if is_wide { 0x63 } else { 0x8B }], to, from),
            _ => self.mov(Place::Gpr(to), from),
        }
    }

    /// The register that holds a value, which is `spare` if it had to be fetched.
    pub fn in_gpr(&mut self, value: Place, spare: u8) -> u8 {
        let register = if let Place::Gpr(own) = value { own } else { spare };
        self.mov(Place::Gpr(register), value);
        register
    }

    pub fn in_xmm(&mut self, value: Place, spare: u8) -> u8 {
        let register = if let Place::Xmm(own) = value { own } else { spare };
        self.mov(Place::Xmm(register), value);
        register
    }

    /// The value in a register or in memory, as an instruction that is followed by an immediate needs.
    pub fn not_constant(&mut self, value: Place, spare: u8) -> Place {
        if let Place::Imm(_) = value { Place::Gpr(self.in_gpr(value, spare)) } else { value }
    }
}
