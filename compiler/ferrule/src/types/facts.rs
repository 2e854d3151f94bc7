//! How the values of a type are represented, and what they hold.
//!
//! ```text
//!   String, View<u8>, View<String>    address: i64, length: i32, owner: i32
//!   any other view                    address: i64, length: i32
//!   function                          code: i64, environment: i64
//!   union                             tag, then the variants over one another
//!   Result                            tag, value, error: `.value` can be read on either side
//! ```
//!
//! The owner is the address of a heap block with a reference count, or 0 for text that is never freed.

use riftvm_bytecode::Type as Scalar;
use riftvm_front::{Layout, Packing};

use super::{Type, TypeId, Types};

/// A value with more scalars than this lives in memory.
const MOST_LEAVES: usize = 6;

/// The scalars of a string or a view: their numbers among its leaves.
pub mod counted {
    pub const ADDRESS: usize = 0;
    pub const LENGTH: usize = 1;
    pub const OWNER: usize = 2;
}

/// One scalar of a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Leaf {
    pub offset: u32,
    pub ty: Scalar,
}

/// A field in its place.
#[derive(Clone, Copy)]
pub struct Part {
    pub offset: u32,
    pub ty: TypeId,
}

pub struct Facts {
    /// The type itself, or the base of a refinement or a template.
    pub plain: TypeId,
    pub layout: Layout,
    /// In order of their offsets, if the value is small enough for registers.
    pub leaves: Option<Vec<Leaf>>,
    /// A union's, at offset 0.
    pub tag: Option<Scalar>,
    /// The fields of each variant. A record has one.
    pub variants: Vec<Vec<Part>>,
    /// Whether it holds reference counts.
    pub is_counted: bool,
    pub is_move: bool,
    pub holds_view: bool,
    pub holds_function: bool,
    /// Whether whoever has it may be able to change other memory through it.
    pub can_write: bool,
}

impl Facts {
    fn new(plain: TypeId, layout: Layout, leaves: Option<Vec<Leaf>>) -> Facts {
        let (tag, variants) = (None, Vec::new());
        let [is_counted, is_move, holds_view, holds_function, can_write] = [false; 5];
        Facts { plain, layout, leaves, tag, variants, is_counted, is_move, holds_view, holds_function, can_write }
    }

    fn of_scalars(plain: TypeId, scalars: &[Scalar]) -> Facts {
        let layouts = scalars.iter().map(|&scalar| Layout::of(scalar));
        let (layout, offsets) = Layout::record(layouts, Packing::Natural).expect("a few scalars have a layout");
        Facts::new(
            plain,
            layout,
            Some(offsets.into_iter().zip(scalars).map(|(offset, &ty)| Leaf { offset, ty }).collect()),
        )
    }

    fn holding(mut self, part: &Facts) -> Facts {
        self.is_counted |= part.is_counted;
        self.is_move |= part.is_move;
        self.holds_view |= part.holds_view;
        self.holds_function |= part.holds_function;
        self.can_write |= part.can_write;
        self
    }
}

impl Types {
    pub fn facts(&self, ty: TypeId) -> &Facts {
        self.facts[ty].as_ref().expect("the checker completes every type that it uses")
    }

    /// For a type that is not a record or a union. `None` if it is too large.
    pub fn simple_facts(&self, ty: TypeId) -> Option<Facts> {
        use Scalar::*;
        let scalars = |scalars: &[Scalar]| Facts::of_scalars(ty, scalars);
        Some(match self[ty] {
            Type::Int(int) => match Scalar::int_of_bytes(int.bits / 8) {
                Some(scalar) => scalars(&[scalar]),
                None => Facts { layout: Layout { size: 16, align: 16 }, ..scalars(&[I64, I64]) },
            },
            Type::F32 => scalars(&[F32]),
            Type::F64 => scalars(&[F64]),
            Type::Bool => scalars(&[I8]),
            Type::Char => scalars(&[I32]),
            Type::String => Facts { is_counted: true, is_move: true, ..scalars(&[I64, I32, I32]) },
            // The library makes views of these two on the heap.
            Type::View { element: TypeId::U8 | TypeId::STRING, is_mutable: false } => {
                Facts { is_counted: true, holds_view: true, ..scalars(&[I64, I32, I32]) }
            }
            Type::View { element, is_mutable } => {
                Facts { holds_view: true, can_write: is_mutable || !self.is_number(element), ..scalars(&[I64, I32]) }
            }
            Type::Function(_) => Facts { holds_function: true, can_write: true, ..scalars(&[I64, I64]) },
            Type::Array(element, _) | Type::Vector(element, _) => {
                let element = self.facts(element);
                Facts::new(ty, element.layout.array(self.length(ty)? as u64)?, None).holding(element)
            }
            _ => scalars(&[]),
        })
    }

    /// For a record, which is one variant without a tag, or a union. `None` if it is too large.
    pub fn composite_facts(&self, ty: TypeId, variants: &[Vec<TypeId>], is_union: bool) -> Option<Facts> {
        let record = |fields: &Vec<TypeId>| {
            Layout::record(fields.iter().map(|&field| self.facts(field).layout), Packing::Natural)
        };
        let payloads: Vec<(Layout, Vec<u32>)> = variants.iter().map(record).collect::<Option<_>>()?;
        let tag = is_union.then_some(if variants.len() <= 256 { Scalar::I8 } else { Scalar::I32 });
        let tag_layout = tag.map_or(Layout::EMPTY, Layout::of);
        let layouts = payloads.iter().map(|(layout, _)| *layout);
        let (layout, starts) = if let Type::Result(..) = self[ty] {
            let (layout, offsets) = Layout::record([tag_layout].into_iter().chain(layouts), Packing::Natural)?;
            (layout, offsets[1..].to_vec())
        } else {
            let (layout, start) = Layout::tagged(tag_layout, layouts, Packing::Natural)?;
            (layout, vec![start; variants.len()])
        };
        let place = |index: usize| -> Vec<Part> {
            let fields = variants[index].iter().zip(&payloads[index].1);
            fields.map(|(&ty, offset)| Part { offset: starts[index] + offset, ty }).collect()
        };
        let placed: Vec<Vec<Part>> = (0..variants.len()).map(place).collect();
        let facts = Facts { tag, ..Facts::new(ty, layout, self.leaves(tag, &placed)) };
        let facts = variants.iter().flatten().fold(facts, |facts, &field| facts.holding(self.facts(field)));
        Some(Facts { variants: placed, ..facts })
    }

    /// Variants can share registers if their scalars coincide wherever they overlap.
    fn leaves(&self, tag: Option<Scalar>, variants: &[Vec<Part>]) -> Option<Vec<Leaf>> {
        let mut leaves: Vec<Leaf> = tag.map(|ty| Leaf { offset: 0, ty }).into_iter().collect();
        for part in variants.iter().flatten() {
            let inner = self.facts(part.ty).leaves.as_ref()?;
            leaves.extend(inner.iter().map(|leaf| Leaf { offset: part.offset + leaf.offset, ..*leaf }));
        }
        leaves.sort();
        leaves.dedup();
        let are_apart = leaves.windows(2).all(|pair| pair[0].offset + pair[0].ty.bytes() <= pair[1].offset);
        (are_apart && leaves.len() <= MOST_LEAVES).then_some(leaves)
    }
}
