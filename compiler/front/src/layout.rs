//! Sizes and offsets of values in memory. They are the same on every target.

use riftvm_bytecode::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub size: u32,
    pub align: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// As in C: each field at a multiple of its alignment, and the whole padded to the largest.
    Natural,
    /// No padding at all.
    Packed,
}

impl Layout {
    pub const EMPTY: Layout = Layout { size: 0, align: 1 };
    /// The largest value. Whatever would be larger has no layout.
    pub const MAX_SIZE: u32 = 1 << 30;

    pub const fn of(ty: Type) -> Layout {
        Layout { size: ty.bytes(), align: ty.bytes() }
    }

    pub fn array(self, count: u64) -> Option<Layout> {
        Layout::checked(count.checked_mul(self.size.into())?, self.align)
    }

    /// Fields in order: the whole, and each one's offset.
    pub fn record(fields: impl IntoIterator<Item = Layout>, packing: Packing) -> Option<(Layout, Vec<u32>)> {
        let mut whole = Layout::EMPTY;
        let mut offsets = Vec::new();
        for field in fields {
            let align = if packing == Packing::Packed { 1 } else { field.align };
            let offset = whole.size.next_multiple_of(align);
            offsets.push(offset);
            whole = Layout::checked(u64::from(offset) + u64::from(field.size), whole.align.max(align))?;
        }
        Some((Layout { size: whole.size.next_multiple_of(whole.align), ..whole }, offsets))
    }

    /// A tag, then room for any one of the payloads: the whole, and the payload's offset.
    pub fn tagged(tag: Layout, payloads: impl IntoIterator<Item = Layout>, packing: Packing) -> Option<(Layout, u32)> {
        let overlay = |a: Layout, b: Layout| Layout { size: a.size.max(b.size), align: a.align.max(b.align) };
        let (whole, offsets) = Layout::record([tag, payloads.into_iter().fold(Layout::EMPTY, overlay)], packing)?;
        Some((whole, offsets[1]))
    }

    fn checked(size: u64, align: u32) -> Option<Layout> {
        (size <= Layout::MAX_SIZE.into()).then_some(Layout { size: size as u32, align })
    }
}
