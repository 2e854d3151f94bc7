//! Values in memory, and the payloads of enums and results.

use riftvm_bytecode::{Cond, Op, Type};
use riftvm_front::Value;

use super::{Lowerer, NULL, Parts};
use crate::check::shape::{Form, Home};
use crate::check::types::{Ty, TyKind};

const WORD: u32 = 8;

impl Lowerer<'_> {
    pub(super) fn load(&mut self, ty: Ty, address: Value, offset: u32) -> Parts {
        let shape = self.shape(ty);
        let in_memory = match &shape.form {
            Form::Record(_) if shape.parts.is_empty() => 0,
            Form::Record(fields) => {
                return fields.iter().flat_map(|field| self.load(field.ty, address, offset + field.offset)).collect();
            }
            Form::Scalar => 1,
            Form::Sum { words, .. } => 1 + words,
        };
        let mut parts = self.zero(ty);
        for (part, index) in parts[..in_memory].iter_mut().zip(0..) {
            *part = self.code.load(part.ty, address, (offset + index * WORD) as i32);
        }
        parts
    }

    pub(super) fn store(&mut self, ty: Ty, address: Value, offset: u32, parts: &[Value]) {
        match &self.shape(ty).form {
            Form::Scalar => self.code.store(address, offset as i32, parts[0]),
            Form::Record(fields) => {
                for field in fields.iter().filter(|field| !field.parts.is_empty()) {
                    self.store(field.ty, address, offset + field.offset, &parts[field.parts.clone()]);
                }
            }
            &Form::Sum { words, ref variants } => {
                for (&part, index) in parts[..=words].iter().zip(0..) {
                    self.code.store(address, (offset + index * WORD) as i32, part);
                }
                for tag in 0..variants.len() {
                    self.box_spares(ty, tag, address, offset, parts);
                }
            }
        }
    }

    /// If a value that was just stored has this tag, gives a box to each wide payload that has none yet.
    fn box_spares(&mut self, ty: Ty, tag: usize, address: Value, offset: u32, parts: &[Value]) {
        for (payload, index) in self.shape(ty).payloads(tag).iter().zip(1..) {
            let Home::Spare(spare) = &payload.home else { continue };
            let has_tag = self.code.compare(Cond::Eq, parts[0], Value::bits(parts[0].ty, tag as u64));
            let lacks_box = self.code.compare(Cond::Eq, parts[index as usize], NULL);
            let needs_box = self.code.binary(Op::And, has_tag, lacks_box);
            self.when(needs_box, |lowerer| {
                let value = lowerer.narrowed(payload.ty, &parts[spare.clone()]);
                let boxed = lowerer.boxed(payload.ty, &value);
                lowerer.code.store(address, (offset + index * WORD) as i32, boxed);
            });
        }
    }

    fn boxed(&mut self, ty: Ty, parts: &[Value]) -> Value {
        let block = self.allocate(self.shape(ty).layout.size.max(1).into());
        self.store(ty, block, 0, parts);
        block
    }

    pub(super) fn variant(&mut self, ty: Ty, tag: Value, variant: usize, payloads: &[Parts]) -> Parts {
        let mut parts = self.zero(ty);
        parts[0] = tag;
        for (index, value) in payloads.iter().enumerate() {
            let payload = &self.shape(ty).payloads(variant)[index];
            match &payload.home {
                Home::Word => parts[1 + index] = self.pack(payload.ty, value),
                Home::Boxed => parts[1 + index] = self.boxed(payload.ty, value),
                Home::Spare(spare) => spare.clone().zip(value).for_each(|(at, &part)| parts[at] = self.widen(part)),
            }
        }
        parts
    }

    /// A payload of an enum, a result or an option, supposing that it has this tag.
    pub(super) fn payload(&mut self, ty: Ty, parts: &[Value], tag: usize, index: usize) -> Parts {
        if let TyKind::Option(_) = self.program.types.kind(ty) {
            return parts[1..].into();
        }
        let (payload, word) = (&self.shape(ty).payloads(tag)[index], parts[1 + index]);
        let unboxed = match &payload.home {
            Home::Word => return self.unpack(payload.ty, word, 0),
            Home::Spare(spare) => self.narrowed(payload.ty, &parts[spare.clone()]),
            Home::Boxed => self.zero(payload.ty),
        };
        let vars = self.vars_for(&unboxed);
        self.when(word, |lowerer| {
            let value = lowerer.load(payload.ty, word, 0);
            lowerer.set(&vars, value);
        });
        self.get(&vars)
    }

    /// The bytes that a value of at most a word would have in memory.
    fn pack(&mut self, ty: Ty, parts: &[Value]) -> Value {
        let Form::Record(fields) = &self.shape(ty).form else { return self.widen(parts[0]) };
        fields.iter().fold(NULL, |word, field| {
            let mut bits = self.pack(field.ty, &parts[field.parts.clone()]);
            if field.offset > 0 {
                bits = self.code.binary_imm(Op::Shl, bits, i64::from(field.offset) * 8);
            }
            if word == NULL { bits } else { self.code.binary(Op::Or, word, bits) }
        })
    }

    fn unpack(&mut self, ty: Ty, word: Value, offset: u32) -> Parts {
        let shape = self.shape(ty);
        if let Form::Record(fields) = &shape.form {
            return fields.iter().flat_map(|field| self.unpack(field.ty, word, offset + field.offset)).collect();
        }
        let bits = if offset == 0 { word } else { self.code.binary_imm(Op::ShrU, word, i64::from(offset) * 8) };
        self.narrowed(ty, &[bits])
    }

    /// A scalar's bits as a word.
    pub(super) fn widen(&mut self, part: Value) -> Value {
        self.code.convert(if part.ty.is_float() { Op::Bitcast } else { Op::Zext }, part, Type::I64)
    }

    pub(super) fn narrow(&mut self, word: Value, to: Type) -> Value {
        self.code.convert(if to.is_float() { Op::Bitcast } else { Op::Trunc }, word, to)
    }

    fn narrowed(&mut self, ty: Ty, words: &[Value]) -> Parts {
        words.iter().zip(&self.shape(ty).parts).map(|(&word, &part)| self.narrow(word, part)).collect()
    }
}
