//! Globals and constants as data objects.

use riftvm_bytecode::{Data, DataFlags, DataId, Operand, Reloc};

use super::Symbols;
use crate::typed::{Exposure, Image, ImageId, Symbol, VariableId};
use crate::types::{ADDRESS, TypeId, TypeKind};

/// A symbol at an offset within a data object.
pub type Fixup = (DataId, u32, Symbol);

impl Symbols<'_, '_> {
    pub fn symbol(&mut self, symbol: Symbol) -> Operand {
        match symbol {
            Symbol::Function(function) => Operand::Func(self.function(function)),
            Symbol::Image(image) => Operand::Data(self.image(image), 0),
        }
    }

    pub fn global(&mut self, id: VariableId) -> DataId {
        if let Some(&known) = self.globals.get(&id) {
            return known;
        }
        let variable = &self.program.variables[id];
        let image = self.program.image_of(variable.value.expect("a global has a first value"), variable.ty);
        let name = self.session.sources.text(variable.name).to_owned();
        let data = self.add(name, &image, !variable.is_const || variable.exposure == Exposure::Written);
        self.globals.insert(id, data);
        data
    }

    pub fn image(&mut self, id: ImageId) -> DataId {
        if let Some(&known) = self.images.get(&id) {
            return known;
        }
        let image = &self.program.images[id];
        let as_text = TypeKind::Array { element: TypeId::U8, length: image.bytes.len() as u64 };
        let data = if self.program.types[image.ty] == as_text && !image.is_writable {
            self.module.constant_bytes(&image.bytes)
        } else {
            self.add("constant".to_owned(), image, image.is_writable)
        };
        self.images.insert(id, data);
        data
    }

    fn add(&mut self, name: String, image: &Image, is_writable: bool) -> DataId {
        let layout = self.program.types.shape(image.ty).layout();
        let flags = if is_writable { DataFlags::empty() } else { DataFlags::CONSTANT };
        let data = Data { flags, bytes: image.bytes.clone(), ..Data::zeroed(name, layout.size, layout.align) };
        let id = self.module.add_data(data);
        self.unlinked.extend(image.symbols.iter().map(|&(offset, symbol)| (id, offset, symbol)));
        id
    }

    /// Fills in the addresses within data. A list does it, since a chain of them can be as long as the program.
    pub fn link_data(&mut self) {
        while !self.unlinked.is_empty() {
            for (data, offset, symbol) in std::mem::take(&mut self.unlinked) {
                let target = self.symbol(symbol);
                self.module.module_mut().data[data].relocs.push(Reloc { offset, ty: ADDRESS, target });
            }
        }
    }
}
