//! The boards that are flashed through a boot loader.

use clap::builder::PossibleValue;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Board {
    /// As `--board` takes it.
    pub name: &'static str,
    pub description: &'static str,
    pub chip: &'static str,
    /// avrdude's name for what the boot loader speaks.
    pub protocol: &'static str,
    /// The boot loader's baud rate.
    pub speed: u32,
    /// The bytes at the end of flash that a program cannot have.
    pub boot_loader_size: u32,
    /// Optiboot takes a write to EEPROM for one to flash, and so overwrites the program.
    pub writes_eeprom: bool,
}

/// The first board with a chip is that chip's default. The figures are those of Arduino's `boards.txt`.
pub const BOARDS: &[Board] = &[
    Board {
        name: "uno",
        description: "Arduino Uno",
        chip: "atmega328p",
        protocol: "arduino",
        speed: 115_200,
        boot_loader_size: 512,
        writes_eeprom: false,
    },
    Board {
        name: "nano",
        description: "Arduino Nano",
        chip: "atmega328p",
        protocol: "arduino",
        speed: 115_200,
        boot_loader_size: 2048,
        writes_eeprom: false,
    },
    Board {
        name: "nano-old",
        description: "Arduino Nano with the old boot loader, as most clones are",
        chip: "atmega328p",
        protocol: "arduino",
        speed: 57_600,
        boot_loader_size: 2048,
        writes_eeprom: true,
    },
    Board {
        name: "mega2560",
        description: "Arduino Mega 2560",
        chip: "atmega2560",
        protocol: "wiring",
        speed: 115_200,
        boot_loader_size: 8192,
        writes_eeprom: true,
    },
];

impl Board {
    pub fn default_for(chip: &str) -> Option<Board> {
        BOARDS.iter().find(|board| board.chip == chip).copied()
    }
}

impl clap::ValueEnum for Board {
    fn value_variants<'a>() -> &'a [Self] {
        BOARDS
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name).help(self.description))
    }
}
