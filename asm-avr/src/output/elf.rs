//! An ELF executable, with the section names and the address offsets of the GNU tools.
//!
//! The first values of variables are part of `.text`, so all of SRAM is `.bss`.

use object::Endianness;
use object::elf;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};

use super::hex::EEPROM_BASE;
use super::{Firmware, SymbolKind};
use crate::Memory;

const SRAM_BASE: u32 = 0x80_0000;

struct Section<'a> {
    name: &'static str,
    memory: Memory,
    /// What is added to an address in that memory, and the address at which the section starts there.
    base: u32,
    start: u32,
    contents: &'a [u8],
}

impl Firmware {
    pub fn elf(&self) -> Vec<u8> {
        let sram_start = self.chip.sram_start.into();
        let sections = [
            Section { name: ".text", memory: Memory::Flash, base: 0, start: self.origin, contents: &self.flash },
            Section { name: ".bss", memory: Memory::Sram, base: SRAM_BASE, start: sram_start, contents: &[] },
            Section { name: ".eeprom", memory: Memory::Eeprom, base: EEPROM_BASE, start: 0, contents: &self.eeprom },
        ];
        let size = |section: &Section<'_>| match section.memory {
            Memory::Sram => self.size(Memory::Sram),
            _ => section.contents.len() as u64,
        };
        let sections: Vec<Section<'_>> = sections.into_iter().filter(|section| size(section) > 0).collect();
        let printable: Vec<String> = self.symbols.iter().map(|symbol| symbol.name.replace('\0', "")).collect();

        let mut file = Vec::new();
        let mut writer = Writer::new(Endianness::Little, false, &mut file);
        writer.reserve_file_header();
        writer.reserve_program_headers(sections.len() as u32);
        writer.reserve_null_section_index();
        let mut reserve = |section: &Section<'_>| {
            (
                writer.add_section_name(section.name.as_bytes()),
                writer.reserve_section_index(),
                writer.reserve(section.contents.len(), 1),
            )
        };
        let reserved: Vec<_> = sections.iter().map(&mut reserve).collect();
        writer.reserve_null_symbol_index();
        let mut symbols = Vec::new();
        for (symbol, name) in self.symbols.iter().zip(&printable) {
            let Some(at) = sections.iter().position(|section| section.memory == symbol.kind.memory()) else { continue };
            let is_code = matches!(symbol.kind, SymbolKind::Support | SymbolKind::Function);
            writer.reserve_symbol_index(Some(reserved[at].1));
            symbols.push(Sym {
                name: Some(writer.add_string(name.as_bytes())),
                section: Some(reserved[at].1),
                st_info: elf::STB_GLOBAL << 4 | if is_code { elf::STT_FUNC } else { elf::STT_OBJECT },
                st_other: elf::STV_DEFAULT,
                st_shndx: 0,
                st_value: (sections[at].base + symbol.address).into(),
                st_size: symbol.size.into(),
            });
        }
        writer.reserve_symtab_section_index();
        writer.reserve_strtab_section_index();
        writer.reserve_shstrtab_section_index();
        writer.reserve_symtab();
        writer.reserve_strtab();
        writer.reserve_shstrtab();
        writer.reserve_section_headers();

        let header = FileHeader {
            os_abi: elf::ELFOSABI_NONE,
            abi_version: 0,
            e_type: elf::ET_EXEC,
            e_machine: elf::EM_AVR,
            e_entry: self.origin.into(),
            e_flags: self.chip.core.trim_start_matches("avr").parse().unwrap_or_default(),
        };
        writer.write_file_header(&header).expect("a vector takes any size");
        writer.write_align_program_headers();
        for (section, &(.., offset)) in sections.iter().zip(&reserved) {
            let address = (section.base + section.start).into();
            writer.write_program_header(&ProgramHeader {
                p_type: elf::PT_LOAD,
                p_flags: elf::PF_R | if section.memory == Memory::Flash { elf::PF_X } else { elf::PF_W },
                p_offset: offset as u64,
                p_vaddr: address,
                p_paddr: address,
                p_filesz: section.contents.len() as u64,
                p_memsz: size(section),
                p_align: 1,
            });
        }
        sections.iter().for_each(|section| writer.write(section.contents));
        writer.write_null_symbol();
        symbols.iter().for_each(|symbol| writer.write_symbol(symbol));
        writer.write_strtab();
        writer.write_shstrtab();
        writer.write_null_section_header();
        for (section, &(name, _, offset)) in sections.iter().zip(&reserved) {
            let access = if section.memory == Memory::Flash { elf::SHF_EXECINSTR } else { elf::SHF_WRITE };
            writer.write_section_header(&SectionHeader {
                name: Some(name),
                sh_type: if section.memory == Memory::Sram { elf::SHT_NOBITS } else { elf::SHT_PROGBITS },
                sh_flags: (elf::SHF_ALLOC | access).into(),
                sh_addr: (section.base + section.start).into(),
                sh_offset: offset as u64,
                sh_size: size(section),
                sh_link: 0,
                sh_info: 0,
                sh_addralign: 1,
                sh_entsize: 0,
            });
        }
        writer.write_symtab_section_header(1);
        writer.write_strtab_section_header();
        writer.write_shstrtab_section_header();
        file
    }
}
