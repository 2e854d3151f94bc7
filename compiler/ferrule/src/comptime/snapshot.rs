//! Copies a result out of the evaluator's memory, with all that it points to.

use riftvm_front::limits;

use super::Fault;
use super::machine::Machine;
use super::memory::MOST_BYTES;
use crate::lower::{Lowerer, Routine};
use crate::typed::{Image, ImageId, Link, Program};
use crate::types::{Type, TypeId, counted};

pub fn take(
    machine: &Machine,
    lowerer: &Lowerer,
    program: &mut Program,
    address: u64,
    ty: TypeId,
) -> Result<ImageId, Fault> {
    Snapshot { machine, lowerer, program, bytes: 0, depth: 0 }.image(address, ty, 1)
}

struct Snapshot<'a> {
    machine: &'a Machine,
    lowerer: &'a Lowerer,
    program: &'a mut Program,
    /// Views may overlap or form a ring, so both of these need a bound.
    bytes: usize,
    depth: usize,
}

impl Snapshot<'_> {
    /// Of `count` values in a row.
    fn image(&mut self, address: u64, ty: TypeId, count: u64) -> Result<ImageId, Fault> {
        let layout = self.program.types.facts(ty).layout;
        let bytes = self.machine.memory.bytes(address, u64::from(layout.size) * count)?.to_vec();
        (self.bytes, self.depth) = (self.bytes + bytes.len() + size_of::<Image>(), self.depth + 1);
        if self.bytes > MOST_BYTES {
            return Err(Fault::OutOfMemory);
        }
        if self.depth > limits::NESTING {
            return Err("its views lead back to themselves".into());
        }
        let mut image = Image { bytes, align: layout.align, links: Vec::new() };
        self.relink_each(&mut image, 0, ty, count)?;
        self.depth -= 1;
        Ok(self.program.images.push(image))
    }

    fn relink_each(&mut self, image: &mut Image, offset: u32, ty: TypeId, count: u64) -> Result<(), Fault> {
        let facts = self.program.types.facts(ty);
        let (size, has_addresses) = (facts.layout.size, facts.is_counted || facts.holds_view || facts.holds_function);
        (0..count as u32)
            .take_while(|_| has_addresses)
            .try_for_each(|index| self.relink(image, offset + index * size, ty))
    }

    /// Replaces the addresses in the value at `offset` by links.
    fn relink(&mut self, image: &mut Image, offset: u32, ty: TypeId) -> Result<(), Fault> {
        let facts = self.program.types.facts[ty].clone().expect("the parts of a complete type are complete");
        let range = |leaf: usize| {
            let leaf = facts.leaves.as_ref().expect("strings, views and functions are scalars")[leaf];
            (offset + leaf.offset) as usize..(offset + leaf.offset + leaf.ty.bytes()) as usize
        };
        let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let link = match self.program.types[facts.plain] {
            Type::Array(element, _) | Type::Vector(element, _) => {
                return self.relink_each(
                    image,
                    offset,
                    element,
                    self.program.types.length(facts.plain).unwrap_or_default() as u64,
                );
            }
            Type::View { is_mutable: true, .. } => return Err("a constant cannot hold a `View<mut T>`".into()),
            Type::String | Type::View { .. } => {
                let element = self.program.types.element(facts.plain).unwrap_or(TypeId::U8);
                let [address, length] =
                    [counted::ADDRESS, counted::LENGTH].map(|leaf| number(&image.bytes[range(leaf)]));
                if facts.is_counted {
                    image.bytes[range(counted::OWNER)].fill(0);
                }
                Link::Image(self.image(address, if length == 0 { TypeId::U8 } else { element }, length)?)
            }
            Type::Function(_) => {
                match self.machine.function(number(&image.bytes[range(0)])).and_then(|it| self.lowerer.routine(it.id)) {
                    Some(Routine::Adapter(function)) => Link::Function(function),
                    _ => return Err("a constant cannot hold a function that captures".into()),
                }
            }
            _ => {
                let variant =
                    facts.tag.map_or(0, |tag| number(&image.bytes[offset as usize..][..tag.bytes() as usize]));
                let parts = facts.variants.get(variant as usize).into_iter().flatten();
                return parts
                    .into_iter()
                    .try_for_each(|part| self.relink_each(image, offset + part.offset, part.ty, 1));
            }
        };
        image.bytes[range(0)].fill(0);
        image.links.push((offset, link));
        Ok(())
    }
}
