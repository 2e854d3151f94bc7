//! How a value is held: in memory, and as a list of scalars, its *parts*, everywhere else.
//!
//! NURL cannot take a variable's address, so variables, arguments and results never need memory.
//!
//! An enum or a result is a tag and one word for each payload. The language puts a wider payload
//! in a box on the heap. Here it travels in spare parts after the words, with 0 in its own word,
//! and gets its box only if the value is stored.

use std::ops::Range;

use riftvm_bytecode::Type;
use riftvm_front::{Layout, Packing};

use super::types::{Ty, TyKind, Types};

/// The most scalars that one value may consist of.
pub const MOST_PARTS: usize = 4096;
const DEEPEST: usize = 1000;
const WORD: Layout = Layout::of(Type::I64);

#[derive(Clone)]
pub struct Shape {
    pub layout: Layout,
    pub parts: Vec<Type>,
    /// How many heap blocks the value can own: one for each string, slice and closure, in structs too.
    pub blocks: usize,
    pub holds_addresses: bool,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Scalar,
    Record(Vec<Field>),
    Sum { words: usize, variants: Vec<Vec<Payload>> },
}

#[derive(Clone)]
pub struct Field {
    pub ty: Ty,
    pub offset: u32,
    pub parts: Range<usize>,
    /// Those of the record's blocks that it may refer to.
    pub blocks: Range<usize>,
}

#[derive(Clone)]
pub struct Payload {
    pub ty: Ty,
    pub home: Home,
}

#[derive(Clone)]
pub enum Home {
    Word,
    /// In a box if its word is not 0, and otherwise in these parts.
    Spare(Range<usize>),
    /// Always in a box, because it is large or contains its own type.
    Boxed,
}

pub enum ShapeError {
    Endless(Ty),
    TooLarge,
}

impl Shape {
    const EMPTY: Shape = Shape {
        layout: Layout::EMPTY,
        parts: Vec::new(),
        blocks: 0,
        holds_addresses: false,
        form: Form::Record(Vec::new()),
    };

    pub fn fields(&self) -> &[Field] {
        if let Form::Record(fields) = &self.form { fields } else { &[] }
    }

    pub fn payloads(&self, tag: usize) -> &[Payload] {
        if let Form::Sum { variants, .. } = &self.form { &variants[tag] } else { &[] }
    }
}

impl Types {
    /// The shape of a type that has been measured.
    pub fn shape(&self, ty: Ty) -> &Shape {
        self.shapes[ty].as_ref().expect("the checker measures the type of every value")
    }

    /// Works out a shape. A type that has none is given an empty one, so that it fails only once.
    pub fn measure(&mut self, ty: Ty) -> Result<(), ShapeError> {
        self.measure_within(ty, &mut Vec::new())
    }

    fn measure_within(&mut self, ty: Ty, outer: &mut Vec<Ty>) -> Result<(), ShapeError> {
        if self.shapes[ty].is_some() {
            return Ok(());
        }
        if outer.contains(&ty) {
            return Err(ShapeError::Endless(ty));
        }
        outer.push(ty);
        let shape = match self.kind(ty) {
            _ if outer.len() > DEEPEST => Err(ShapeError::TooLarge),
            TyKind::Base | TyKind::Pointer(_) | TyKind::Parameter(_) => Ok(self.scalar(ty)),
            TyKind::Enum(_) | TyKind::Result { .. } => self.sum(ty, outer),
            _ => self.record(ty, outer),
        };
        outer.pop();
        let (shape, verdict) = match shape {
            Ok(shape) if shape.parts.len() <= MOST_PARTS => (shape, Ok(())),
            Ok(_) => (Shape::EMPTY, Err(ShapeError::TooLarge)),
            Err(error) => (Shape::EMPTY, Err(error)),
        };
        self.shapes[ty] = Some(shape);
        verdict
    }

    fn scalar(&self, ty: Ty) -> Shape {
        let part = match ty {
            Ty::ERROR | Ty::NEVER | Ty::VOID => return Shape::EMPTY,
            Ty::BOOL | Ty::BYTE => Type::I8,
            Ty::FLOAT => Type::F64,
            _ => Type::I64,
        };
        let (blocks, holds_addresses) = (usize::from(ty == Ty::TEXT), self.is_address(ty));
        Shape { layout: Layout::of(part), parts: vec![part], blocks, holds_addresses, form: Form::Scalar }
    }

    fn record(&mut self, ty: Ty, outer: &mut Vec<Ty>) -> Result<Shape, ShapeError> {
        let types = self.fields(ty);
        types.iter().try_for_each(|&field| self.measure_within(field, outer))?;
        let layouts = types.iter().map(|&field| self.shape(field).layout);
        let (layout, offsets) = Layout::record(layouts, Packing::Natural).ok_or(ShapeError::TooLarge)?;
        let mut whole = Shape { layout, ..Shape::EMPTY };
        let mut fields = Vec::new();
        for (field, offset) in types.into_iter().zip(offsets) {
            let shape = self.shape(field);
            let (first_part, first_block) = (whole.parts.len(), whole.blocks);
            whole.parts.extend(&shape.parts);
            whole.holds_addresses |= shape.holds_addresses;
            whole.blocks += match self.kind(ty) {
                TyKind::Option(_) => 0,
                TyKind::Slice(_) => usize::from(shape.holds_addresses),
                _ => shape.blocks,
            };
            fields.push(Field {
                ty: field,
                offset,
                parts: first_part..whole.parts.len(),
                blocks: first_block..whole.blocks,
            });
        }
        Ok(Shape { form: Form::Record(fields), ..whole })
    }

    fn sum(&mut self, ty: Ty, outer: &mut Vec<Ty>) -> Result<Shape, ShapeError> {
        let types = self.variants(ty);
        let words = types.iter().map(Vec::len).max().unwrap_or(0);
        let mut part_count = 1 + words;
        let mut holds_addresses = false;
        let mut variants = Vec::new();
        for payloads in types {
            let mut next_spare = 1 + words;
            let mut variant = Vec::new();
            for ty in payloads {
                let home = if self.is_small(ty) {
                    self.measure_within(ty, outer)?;
                    let shape = self.shape(ty);
                    holds_addresses |= shape.holds_addresses;
                    if shape.layout.size <= WORD.size {
                        Home::Word
                    } else {
                        next_spare += shape.parts.len();
                        Home::Spare(next_spare - shape.parts.len()..next_spare)
                    }
                } else {
                    holds_addresses = true;
                    Home::Boxed
                };
                variant.push(Payload { ty, home });
            }
            part_count = part_count.max(next_spare);
            variants.push(variant);
        }
        let mut parts = vec![Type::I64; part_count];
        if self.is_fallible(ty) {
            parts[0] = Type::I8;
        }
        let layout = WORD.array(1 + words as u64).ok_or(ShapeError::TooLarge)?;
        Ok(Shape { layout, parts, blocks: 0, holds_addresses, form: Form::Sum { words, variants } })
    }

    /// Whether a value has few aggregates within it, payloads included. A recursive type has no end of them.
    fn is_small(&mut self, ty: Ty) -> bool {
        const MOST_AGGREGATES: usize = 32;
        let mut pending = vec![ty];
        for _ in 0..MOST_AGGREGATES {
            let Some(ty) = pending.pop() else { return true };
            let mut inner = self.fields(ty);
            inner.extend(self.variants(ty).into_iter().flatten());
            inner.retain(|&part| !matches!(self.kind(part), TyKind::Base | TyKind::Pointer(_)));
            inner.dedup();
            pending.append(&mut inner);
        }
        false
    }
}
