//! Condenses Microchip's device files into the text that `src/chip.rs` reads.
//!
//! ```text
//! atmega328p avr5 32768 256 2048 1024 73 758 901   name, core, flash, SRAM start and size, EEPROM, three lists
//! atmega4809 AVRxt                                 a chip that is not supported, and its family
//!
//! RESET=0 INT0=1 ...                               lists of vectors, registers or constants, which chips share
//! ```
//!
//! A list is named by its byte offset after the blank line.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;
use std::{env, fs, io, thread};

use avr_mcu::{Architecture, Mcu, MemorySegment, Register};

enum Description {
    Classic { sizes: String, lists: [String; 3] },
    Unsupported { family: &'static str },
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let mut names = avr_mcu::microcontroller_names().to_vec();
    names.sort();
    let (mut rows, mut lists, mut offsets) = (String::new(), String::new(), HashMap::new());
    let mut share = |list: String| {
        let offset = offsets.entry(list).or_insert_with_key(|list| {
            let offset = lists.len();
            lists += &format!("{list}\n");
            offset
        });
        offset.to_string()
    };
    for (name, description) in names.iter().zip(describe_all(&names)) {
        rows += &match description {
            Description::Classic { sizes, lists } => format!("{name} {sizes} {}\n", lists.map(&mut share).join(" ")),
            Description::Unsupported { family } => format!("{name} {family}\n"),
        };
    }
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(folder.join("chips.txt"), format!("{rows}\n{lists}"))
}

/// There are 17 MB of XML to parse, so every core takes a share.
fn describe_all(names: &[String]) -> Vec<Description> {
    const CHIPS_PER_THREAD: usize = 16;
    thread::scope(|scope| {
        let workers: Vec<_> = names
            .chunks(CHIPS_PER_THREAD)
            .map(|names| scope.spawn(|| names.iter().map(|name| describe(name)).collect::<Vec<_>>()))
            .collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("the device files parse")).collect()
    })
}

fn describe(name: &str) -> Description {
    let unsupported = |family| Description::Unsupported { family };
    if name.starts_with("atxmega") {
        return unsupported("XMEGA");
    }
    if name.starts_with("ata") {
        return unsupported("automotive");
    }
    let mcu = avr_mcu::microcontroller(name);
    let core = match mcu.architecture {
        Architecture::Avr1 => return unsupported("SRAM-less"),
        Architecture::Xmega3 => return unsupported("AVRxt"),
        _ if segment(&mcu, "REGISTERS").is_none_or(|file| file.size != 32) => return unsupported("16-register"),
        // The crate has no core for its few newest chips, which are like their neighbours.
        Architecture::Unknown if name.starts_with("atmega") => Architecture::Avr5,
        Architecture::Unknown => Architecture::Avr25,
        known => known,
    };
    let size = |name| segment(&mcu, name).map_or(0, |segment| segment.size);
    let sram = segment(&mcu, "IRAM").expect("a classic chip has SRAM");
    let sizes = format!("{} {} {} {} {}", core.name(), size("FLASH"), sram.start_address, sram.size, size("EEPROM"));
    let vectors = mcu.device.interrupts.iter().map(|vector| (vector.index, vector.name.to_uppercase())).collect();
    Description::Classic { sizes, lists: [vectors, registers(&mcu), constants(&mcu)].map(list) }
}

fn segment<'a>(mcu: &'a Mcu, name: &str) -> Option<&'a MemorySegment> {
    segments(mcu).find(|segment| segment.name == name)
}

fn segments(mcu: &Mcu) -> impl Iterator<Item = &MemorySegment> {
    mcu.device.address_spaces.iter().flat_map(|space| &space.segments)
}

fn io_registers(mcu: &Mcu) -> impl Iterator<Item = &Register> {
    let peripherals = mcu.modules.iter().filter(|module| !matches!(&*module.name, "FUSE" | "LOCKBIT"));
    peripherals.flat_map(|module| module.registers())
}

/// A register of two bytes also gets a name for each half.
fn registers(mcu: &Mcu) -> BTreeSet<(u32, String)> {
    let mut registers = BTreeSet::new();
    for register in io_registers(mcu) {
        registers.insert((register.offset, register.name.clone()));
        if register.size == 2 {
            registers.insert((register.offset, format!("{}L", register.name)));
            registers.insert((register.offset + 1, format!("{}H", register.name)));
        }
    }
    registers
}

/// The masks of the registers' bit fields, and the layout of flash.
fn constants(mcu: &Mcu) -> BTreeSet<(u32, String)> {
    let fields = io_registers(mcu).filter(|register| register.size == 1).flat_map(|register| &register.bitfields);
    let mut masks = BTreeMap::new();
    for field in fields.filter(|field| field.mask != 0xFF) {
        masks.entry(field.name.clone()).or_insert(field.mask);
    }
    let page_size = segment(mcu, "FLASH").and_then(|flash| flash.page_size);
    let boot_sections = segments(mcu).filter(|segment| segment.name.starts_with("BOOT_SECTION"));
    let boot_start = boot_sections.map(|section| section.start_address).min();
    let layout = [("SPM_PAGESIZE", page_size), ("BOOT_START", boot_start)];
    let layout = layout.into_iter().filter_map(|(name, value)| Some((value?, name.to_owned())));
    masks.into_iter().map(|(name, mask)| (mask, name)).chain(layout).collect()
}

fn list(entries: BTreeSet<(u32, String)>) -> String {
    entries.iter().map(|(number, name)| format!("{name}={number}")).collect::<Vec<_>>().join(" ")
}
