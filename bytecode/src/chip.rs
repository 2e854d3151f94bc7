//! Descriptions of the classic AVR chips, from Microchip's device files.
//!
//! They are one piece of text, whose format `build.rs` gives, and are parsed on demand: tables of
//! pointers would have to be relocated every time the program starts.

use std::str::FromStr;

const CHIPS: &str = include_str!(concat!(env!("OUT_DIR"), "/chips.txt"));

/// An ATmega, ATtiny or AT90 with 32 registers and SRAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chip {
    /// In lower case.
    pub name: &'static str,
    /// The instruction set, as GNU binutils name it: `avr2` to `avr6`.
    pub core: &'static str,
    pub flash_size: u32,
    pub sram_start: u16,
    pub sram_size: u16,
    pub eeprom_size: u16,
    vectors: List,
    registers: List,
    constants: List,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UnknownChip {
    #[error("there is no chip named `{name}`")]
    Name { name: String },
    #[error("`{name}` is not supported: it belongs to the {family} family, not to the classic ATmega, ATtiny and AT90")]
    Family { name: String, family: &'static str },
}

/// The data addresses of a USART's registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uart {
    /// UDR
    pub data: u16,
    /// UCSRA
    pub status: u16,
    /// UCSRB
    pub control: u16,
    /// UCSRC, which gives 8 data bits, no parity and 1 stop bit after a reset.
    pub format: u16,
    pub baud_low: u16,
    pub baud_high: u16,
}

impl Uart {
    /// RXC, in `status`.
    pub const RECEIVED: u8 = 0x80;
    /// TXC, in `status`.
    pub const SENT: u8 = 0x40;
    /// UDRE, in `status`.
    pub const READY_TO_SEND: u8 = 0x20;
    /// U2X and MPCM, the bits of `status` that a program sets.
    pub const SETTINGS: u8 = 0x03;
    /// RXEN, in `control`.
    pub const RECEIVER_ON: u8 = 0x10;
    /// TXEN, in `control`.
    pub const TRANSMITTER_ON: u8 = 0x08;

    /// The bit that a write to `format` must set: URSEL where `baud_high` has the same address, else none.
    pub fn format_select(self) -> u8 {
        if self.format == self.baud_high { 0x80 } else { 0 }
    }
}

/// The data addresses of the EEPROM's registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Eeprom {
    /// EECR
    pub control: u16,
    /// EEDR
    pub data: u16,
    pub address_low: u16,
    /// A chip with at most 256 bytes of EEPROM may have none.
    pub address_high: Option<u16>,
}

impl Eeprom {
    /// EERE, in `control`.
    pub const READ: u8 = 0x01;
    /// EEPE, in `control`: starts a write, and stays set until it is over.
    pub const WRITE: u8 = 0x02;
    /// EEMPE, in `control`: allows a write for the next four cycles.
    pub const ALLOW_WRITE: u8 = 0x04;
}

impl Chip {
    /// The chip with this name, in either case.
    pub fn named(name: &str) -> Result<Chip, UnknownChip> {
        let (known, row) = rows()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| UnknownChip::Name { name: name.to_owned() })?;
        Chip::parse(known, row).ok_or_else(|| UnknownChip::Family { name: name.to_owned(), family: row })
    }

    /// The names of the supported chips, sorted.
    pub fn names() -> impl Iterator<Item = &'static str> {
        rows().filter_map(|(name, row)| Some(Chip::parse(name, row)?.name))
    }

    fn parse(name: &'static str, row: &'static str) -> Option<Chip> {
        let mut fields = row.split(' ');
        Some(Chip {
            name,
            core: fields.next()?,
            flash_size: fields.next()?.parse().ok()?,
            sram_start: fields.next()?.parse().ok()?,
            sram_size: fields.next()?.parse().ok()?,
            eeprom_size: fields.next()?.parse().ok()?,
            vectors: List(fields.next()?.parse().ok()?),
            registers: List(fields.next()?.parse().ok()?),
            constants: List(fields.next()?.parse().ok()?),
        })
    }

    /// The address just past SRAM.
    pub fn sram_end(&self) -> u16 {
        self.sram_start + self.sram_size
    }

    pub fn has_mul(&self) -> bool {
        matches!(self.core, "avr4" | "avr5" | "avr51" | "avr6")
    }

    /// Whether it has `movw`, and with it `lpm Rd, Z` and `lpm Rd, Z+`.
    pub fn has_movw(&self) -> bool {
        !matches!(self.core, "avr2" | "avr3" | "avr31")
    }

    /// Whether it has `jmp` and `call`.
    pub fn has_jmp(&self) -> bool {
        !matches!(self.core, "avr2" | "avr25" | "avr4")
    }

    pub fn has_elpm(&self) -> bool {
        self.flash_size > 64 << 10
    }

    /// Whether return addresses take three bytes.
    pub fn has_3_byte_pc(&self) -> bool {
        self.flash_size > 128 << 10
    }

    /// Whether the stack pointer needs its high byte.
    pub fn has_sph(&self) -> bool {
        self.sram_end() > 0x100
    }

    /// The bytes of one entry of the vector table.
    pub fn vector_size(&self) -> u32 {
        if self.has_jmp() { 4 } else { 2 }
    }

    /// The vectors' names, in upper case, and numbers, in order from `RESET`, which is 0. A number
    /// may have several names, or none.
    pub fn vectors(&self) -> impl Iterator<Item = (&'static str, u16)> + use<> {
        self.vectors.entries()
    }

    /// The number of the vector with this name, in either case.
    pub fn vector(&self, name: &str) -> Option<u16> {
        self.vectors().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, number)| number)
    }

    /// The I/O registers' names and data addresses, by address. A 16-bit register such as `TCNT1`
    /// is also listed as `TCNT1L` and `TCNT1H`.
    pub fn registers(&self) -> impl Iterator<Item = (&'static str, u16)> + use<> {
        self.registers.entries()
    }

    /// The data address of an I/O register.
    pub fn register(&self, name: &str) -> Option<u16> {
        self.registers().find(|(known, _)| *known == name).map(|(_, address)| address)
    }

    /// The mask of a register's bit field, such as `OCIE0A`; or `SPM_PAGESIZE`, the bytes of a flash
    /// page; or `BOOT_START`, the byte address of the largest boot section.
    pub fn constant(&self, name: &str) -> Option<u32> {
        self.constants.entries().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// The USART with the lowest number.
    pub fn uart(&self) -> Option<Uart> {
        ["", "0", "1"].into_iter().find_map(|unit| {
            let register = |stem: &str, suffix: &str| self.register(&format!("{stem}{unit}{suffix}"));
            Some(Uart {
                data: register("UDR", "")?,
                status: register("UCSR", "A")?,
                control: register("UCSR", "B")?,
                format: register("UCSR", "C")?,
                baud_low: register("UBRR", "L")?,
                baud_high: register("UBRR", "H")?,
            })
        })
    }

    pub fn eeprom(&self) -> Option<Eeprom> {
        Some(Eeprom {
            control: self.register("EECR")?,
            data: self.register("EEDR")?,
            address_low: self.register("EEARL").or_else(|| self.register("EEAR"))?,
            address_high: self.register("EEARH"),
        })
    }
}

/// Each chip's name, and the rest of its line.
fn rows() -> impl Iterator<Item = (&'static str, &'static str)> {
    CHIPS.lines().map_while(|line| line.split_once(' '))
}

/// Where a line of `NAME=NUMBER` entries starts, counted from the end of the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct List(usize);

impl List {
    fn entries<Number: FromStr>(self) -> impl Iterator<Item = (&'static str, Number)> {
        let line = CHIPS.split_once("\n\n").and_then(|(_, lists)| lists[self.0..].lines().next());
        line.unwrap_or_default().split(' ').filter_map(|entry| {
            let (name, number) = entry.split_once('=')?;
            Some((name, number.parse().ok()?))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chip(name: &str) -> Chip {
        Chip::named(name).unwrap()
    }

    #[test]
    fn memories_and_cores_match_the_data_sheets() {
        let sizes = |chip: Chip| (chip.flash_size, chip.sram_start, chip.sram_size, chip.eeprom_size);
        assert_eq!(sizes(chip("ATmega328P")), (32768, 0x100, 2048, 1024));
        assert_eq!(sizes(chip("atmega2560")), (262_144, 0x200, 8192, 4096));
        assert_eq!(sizes(chip("attiny85")), (8192, 0x60, 512, 512));
        let core = |c: Chip| [c.has_mul(), c.has_movw(), c.has_jmp(), c.has_elpm(), c.has_3_byte_pc(), c.has_sph()];
        assert_eq!(core(chip("atmega2560")), [true; 6]);
        assert_eq!(core(chip("atmega8")), [true, true, false, false, false, true]);
        assert_eq!(core(chip("attiny85")), [false, true, false, false, false, true]);
        assert_eq!(core(chip("attiny26")), [false; 6]);
        assert_eq!(chip("atmega328p").vector("SPM_Ready"), Some(25));
        let constants = ["OCIE1A", "SPM_PAGESIZE", "BOOT_START"].map(|name| chip("atmega32").constant(name));
        assert_eq!(constants, [Some(0x10), Some(128), Some(0x7000)]);
    }

    #[test]
    fn the_first_uart_is_found_under_any_name() {
        let uart = |name| chip(name).uart().map(|uart| (uart.data, uart.baud_high, uart.format_select()));
        assert_eq!(uart("atmega328p"), Some((0xC6, 0xC5, 0)));
        assert_eq!(uart("atmega32"), Some((0x2C, 0x40, 0x80)));
        assert_eq!(uart("atmega32u4"), Some((0xCE, 0xCD, 0)));
        assert_eq!(uart("attiny85"), None);
    }

    #[test]
    fn every_chip_is_complete() {
        assert!(Chip::names().count() > 150);
        for chip in Chip::names().map(chip) {
            assert_eq!(chip.vectors().next().map(|(_, number)| number), Some(0), "{}", chip.name);
            assert_eq!(chip.register("SREG"), Some(0x5F), "{}", chip.name);
            assert!(chip.eeprom().is_some_and(|eeprom| eeprom.address_high.is_some() || chip.eeprom_size <= 256));
            assert_eq!(chip.uart().is_some(), chip.registers().any(|(name, _)| name.starts_with("UDR")));
        }
    }

    #[test]
    fn other_families_are_told_from_slips() {
        for name in ["atxmega128a1", "atmega4809", "attiny10", "attiny104", "attiny11"] {
            assert!(matches!(Chip::named(name), Err(UnknownChip::Family { .. })), "{name}");
        }
        assert!(matches!(Chip::named("atmega382p"), Err(UnknownChip::Name { .. })));
    }
}
