//! Collects machine code. Jumps and padding take no room until the end, when each jump gets the
//! shortest form that reaches. `dynasm!` can write here too.

use cranelift_entity::{PrimaryMap, entity_impl};
use dynasmrt::{AssemblyOffset, DynasmApi};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Label(u32);
entity_impl!(Label, "label");

/// A place in the code, before its final offset is known.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    bytes: u32,
    /// How many elastic items come before it.
    elastics: u32,
}

#[derive(Clone, Copy)]
enum Elastic {
    /// With a condition code, or without.
    Jump(Option<u8>, Label),
    /// Padding before a loop that ends at the label.
    AlignLoop(Label),
}

/// 32 bits that hold the distance from one place to a label.
struct Distance {
    at: Position,
    from: Position,
    to: Label,
}

#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    elastics: Vec<(u32, Elastic)>,
    labels: PrimaryMap<Label, Position>,
    distances: Vec<Distance>,
}

/// Where everything ended up.
pub struct Offsets {
    /// The total size of the first `n` elastic items.
    growth: Vec<u32>,
}

impl Offsets {
    pub fn of(&self, position: Position) -> u32 {
        position.bytes + self.growth[position.elastics as usize]
    }
}

const SHORT_JUMP: u32 = 2;
const FETCH_BLOCK: u32 = 64;
const MOST_PADDING: u32 = 47;

impl Buffer {
    pub fn position(&self) -> Position {
        Position { bytes: self.bytes.len() as u32, elastics: self.elastics.len() as u32 }
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Position::default())
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label] = self.position();
    }

    pub fn jump(&mut self, to: Label) {
        self.elastics.push((self.bytes.len() as u32, Elastic::Jump(None, to)));
    }

    pub fn jump_if(&mut self, condition: u8, to: Label) {
        self.elastics.push((self.bytes.len() as u32, Elastic::Jump(Some(condition), to)));
    }

    /// Pads, if that lets the code up to `end` be fetched in fewer blocks.
    pub fn align_loop(&mut self, end: Label) {
        self.elastics.push((self.bytes.len() as u32, Elastic::AlignLoop(end)));
    }

    /// Writes the distance to a label: from `from`, or from the end of these four bytes.
    pub fn distance(&mut self, from: Option<Position>, to: Label) {
        let at = self.position();
        self.push_i32(0);
        self.distances.push(Distance { at, from: from.unwrap_or(self.position()), to });
    }

    pub fn finish(self) -> (Vec<u8>, Offsets) {
        let mut sizes: Vec<u32> =
            self.elastics.iter().map(|(_, item)| if let Elastic::Jump(..) = item { SHORT_JUMP } else { 0 }).collect();
        // Padding depends on the jumps and they on it. Jumps only ever grow, so this ends; if it
        // is slow to, they all grow.
        const PATIENCE: u32 = 12;
        let mut offsets = Offsets { growth: vec![0; sizes.len() + 1] };
        for round in 0.. {
            self.place(&mut sizes, &mut offsets);
            let mut grew = false;
            for (index, &(at, item)) in self.elastics.iter().enumerate() {
                let Elastic::Jump(condition, to) = item else { continue };
                let distance = i64::from(offsets.of(self.labels[to])) - i64::from(at + offsets.growth[index + 1]);
                if sizes[index] == SHORT_JUMP && (i8::try_from(distance).is_err() || round == PATIENCE) {
                    (sizes[index], grew) = (5 + u32::from(condition.is_some()), true);
                }
            }
            if !grew {
                break;
            }
        }
        (self.write(&sizes, &offsets), offsets)
    }

    /// Works out the padding and the offsets, given the sizes of the jumps.
    fn place(&self, sizes: &mut [u32], offsets: &mut Offsets) {
        for (index, &(at, item)) in self.elastics.iter().enumerate() {
            if let Elastic::AlignLoop(end) = item {
                let end = self.labels[end];
                let length = end.bytes - at + sizes[index + 1..end.elastics as usize].iter().sum::<u32>();
                let into_block = (at + offsets.growth[index]) % FETCH_BLOCK;
                let saves_a_block = (into_block + length).div_ceil(FETCH_BLOCK) > length.div_ceil(FETCH_BLOCK);
                sizes[index] = Some(FETCH_BLOCK - into_block)
                    .filter(|&gap| saves_a_block && gap <= MOST_PADDING && length <= 4 * FETCH_BLOCK)
                    .unwrap_or(0);
            }
            offsets.growth[index + 1] = offsets.growth[index] + sizes[index];
        }
    }

    fn write(&self, sizes: &[u32], offsets: &Offsets) -> Vec<u8> {
        let mut code = Vec::with_capacity(offsets.of(self.position()) as usize);
        let mut copied = 0;
        for (&(at, item), &size) in self.elastics.iter().zip(sizes) {
            code.extend_from_slice(&self.bytes[std::mem::replace(&mut copied, at as usize)..at as usize]);
            let Elastic::Jump(condition, to) = item else {
                pad(&mut code, size as usize);
                continue;
            };
            let distance = offsets.of(self.labels[to]).wrapping_sub(code.len() as u32 + size).to_le_bytes();
            match (condition, size) {
                (None, SHORT_JUMP) => code.extend([0xEB, distance[0]]),
                (Some(condition), SHORT_JUMP) => code.extend([0x70 | condition, distance[0]]),
                (None, _) => code.extend([0xE9].into_iter().chain(distance)),
                (Some(condition), _) => code.extend([0x0F, 0x80 | condition].into_iter().chain(distance)),
            }
        }
        code.extend_from_slice(&self.bytes[copied..]);
        for Distance { at, from, to } in &self.distances {
            let distance = offsets.of(self.labels[*to]).wrapping_sub(offsets.of(*from));
            code[offsets.of(*at) as usize..][..4].copy_from_slice(&distance.to_le_bytes());
        }
        code
    }
}

/// The fewest `nop`s that fill `length` bytes.
fn pad(code: &mut Vec<u8>, mut length: usize) {
    const NOPS: [&[u8]; 8] = [
        &[0x90],
        &[0x66, 0x90],
        &[0x0F, 0x1F, 0],
        &[0x0F, 0x1F, 0x40, 0],
        &[0x0F, 0x1F, 0x44, 0, 0],
        &[0x66, 0x0F, 0x1F, 0x44, 0, 0],
        &[0x0F, 0x1F, 0x80, 0, 0, 0, 0],
        &[0x0F, 0x1F, 0x84, 0, 0, 0, 0, 0],
    ];
    while length > 0 {
        let size = length.min(NOPS.len() + 3);
        code.extend(std::iter::repeat_n(0x66, size.saturating_sub(NOPS.len())));
        code.extend_from_slice(NOPS[size.min(NOPS.len()) - 1]);
        length -= size;
    }
}

impl Extend<u8> for Buffer {
    fn extend<Bytes: IntoIterator<Item = u8>>(&mut self, bytes: Bytes) {
        self.bytes.extend(bytes);
    }
}

impl<'a> Extend<&'a u8> for Buffer {
    fn extend<Bytes: IntoIterator<Item = &'a u8>>(&mut self, bytes: Bytes) {
        self.bytes.extend(bytes);
    }
}

impl DynasmApi for Buffer {
    fn offset(&self) -> AssemblyOffset {
        AssemblyOffset(self.bytes.len())
    }

    fn push(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    fn align(&mut self, _alignment: usize, _with: u8) {
        unreachable!("offsets are not final here; `align_loop` is the way to pad");
    }
}
