//! `riftvm aot` and `riftvm devices`.

mod boards;
mod devices;
mod flash;
mod monitor;

use std::path::{Path, PathBuf};

use riftvm_asm_avr::{Error, Firmware, Options};
use riftvm_bytecode::chip::{Chip, UnknownChip};
use riftvm_compiler::{DiskLoader, Goal, Language, Loader, Optimisation};

pub use self::devices::devices;
use self::flash::FlashFlags;
use super::build::default_output;
use super::source::{self, SourceFlags};
use super::{Done, Failure, output};

/// A valid program that the chip cannot hold, or that needs a host.
const BEYOND_CHIP: Failure = Failure(3);

const EXAMPLES: &str = "\
Examples:
  riftvm aot blink.ik --flash
  riftvm aot app.rbc --target atmega328p -o app.hex --report
  riftvm aot main.zig crc.kr --target attiny85 --emit asm";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Intel HEX
    Hex,
    /// An ELF executable with symbols
    Elf,
    /// A listing with source lines
    Asm,
}

impl Format {
    fn of(path: &Path) -> Format {
        match path.extension().and_then(|extension| extension.to_str()).map(str::to_ascii_lowercase).as_deref() {
            Some("elf") => Format::Elf,
            Some("s" | "asm" | "lst") => Format::Asm,
            _ => Format::Hex,
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Aot {
    /// Source files in any of the languages, .rasm or .rbc files; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The chip, as `riftvm devices` names it [default: the program's own, or the board's]
    #[arg(long, value_name = "CHIP")]
    target: Option<String>,
    /// The file to write [default: the first FILE's name with .hex or .elf; for a listing, standard output]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What to write [default: by the output's extension, or else hex]
    #[arg(long, value_name = "FORMAT")]
    emit: Option<Format>,
    /// Print what each function and object takes of flash, SRAM and EEPROM, and the depth of the stack
    #[arg(long)]
    report: bool,
    /// The chip's clock, such as 8000000 or 8MHz
    #[arg(long, value_name = "HZ", default_value = "16MHz", value_parser = parse_clock)]
    clock: u32,
    /// The UART's rate, for standard input and output and for --monitor
    #[arg(long, value_name = "RATE", default_value_t = Options::DEFAULT_BAUD, value_parser = clap::value_parser!(u32).range(1..))]
    baud: u32,
    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    flashing: FlashFlags,
}

fn parse_clock(text: &str) -> Result<u32, &'static str> {
    let text = text.to_ascii_lowercase().replace('_', "");
    let number = text.strip_suffix("hz").unwrap_or(&text);
    let scaled =
        [('m', 1e6), ('k', 1e3)].into_iter().find_map(|(suffix, unit)| Some((number.strip_suffix(suffix)?, unit)));
    let (digits, unit) = scaled.unwrap_or((number, 1.0));
    let hertz = digits.trim().parse::<f64>().map_err(|_| "expected a frequency, such as 8000000 or 8MHz")? * unit;
    if (1e3..=1e8).contains(&hertz) { Ok(hertz.round() as u32) } else { Err("a clock is between 1kHz and 100MHz") }
}

fn chip_named(name: &str, failure: Failure) -> Done<Chip> {
    Chip::named(name).map_err(|error| {
        match devices::nearest(name).filter(|_| matches!(error, UnknownChip::Name { .. })) {
            Some(names) => {
                failure.because(format!("{error}\n  help: did you mean {names}? `riftvm devices` lists the chips"))
            }
            None => failure.because(format!("{error}\n  help: `riftvm devices` lists the chips")),
        }
    })
}

fn explain(error: Error) -> Failure {
    match error {
        Error::OtherChip { .. } => {
            Failure::INPUT.because(format!("{error}\n  help: leave `--target` out, or change the program's"))
        }
        Error::Baud { .. } => Failure::USAGE.because(format!("{error}\n  help: pass a lower `--baud`, such as 9600")),
        _ if error.is_beyond_chip() => BEYOND_CHIP.because(error),
        _ => Failure::INPUT.because(error),
    }
}

impl Aot {
    pub fn execute(self) -> Done {
        let target = self.target.as_deref().map(|name| chip_named(name, Failure::USAGE)).transpose()?;
        let mut request = self.source.request(&self.files, Goal::Program);
        let is_bytecode = |file: &PathBuf| riftvm_compiler::is_container(file, &[]);
        if request.optimisation == Optimisation::Default && !self.files.iter().all(is_bytecode) {
            request.optimisation = Optimisation::Size;
        }
        let loaded = source::load(&request)?;
        let chip = match (target, loaded.module.chip.as_deref().or(self.flashing.chip())) {
            (Some(chip), _) => chip,
            (None, Some(name)) => chip_named(name, Failure::INPUT)?,
            (None, None) => {
                return Err(
                    Failure::USAGE.because("the program names no chip\n  help: pass one, as in `--target atmega328p`")
                );
            }
        };
        let boot_loader_size = self.flashing.board(chip.name)?.map_or(0, |board| board.boot_loader_size);
        let options = Options { chip, clock: self.clock, baud: self.baud, boot_loader_size };
        let firmware = riftvm_asm_avr::compile(loaded.module, &options).map_err(explain)?;

        self.write(&firmware, &loaded.inputs)?;
        let (flash, eeprom) = (firmware.flash_hex(), firmware.eeprom_hex());
        let images =
            flash::Firmware { chip: chip.name, flash: flash.as_bytes(), eeprom: eeprom.as_deref().map(str::as_bytes) };
        self.flashing.execute(&images, self.baud)
    }

    fn write(&self, firmware: &Firmware, inputs: &[PathBuf]) -> Done {
        let format = self.emit.or(self.output.as_deref().map(Format::of)).unwrap_or(Format::Hex);
        let (contents, usual) = match format {
            Format::Hex => (firmware.hex().into_bytes(), default_output(&self.files[0], "hex")),
            Format::Elf => (firmware.elf(), default_output(&self.files[0], "elf")),
            Format::Asm => (firmware.listing(|name| read_source(name, inputs)).into_bytes(), PathBuf::from("-")),
        };
        let path = self.output.as_ref().unwrap_or(&usual);
        output::write_file(path, &contents, inputs)?;
        match self.report {
            // The report must not end up in the image.
            true if path == Path::new("-") && format != Format::Asm => output::tell(firmware.report()),
            true => output::print(firmware.report())?,
            false => {}
        }
        Ok(())
    }
}

/// A module names its files from the folder of the one that was built. It may name any path, so only
/// ordinary files with a language's extension are quoted.
fn read_source(name: &str, inputs: &[PathBuf]) -> Option<String> {
    let is_source = |path: &PathBuf| Language::of(path).is_some() && path.is_file();
    let path =
        inputs.iter().filter_map(|input| Some(input.parent()?.join(name))).chain([name.into()]).find(is_source)?;
    Some(String::from_utf8_lossy(&DiskLoader.read(&path).ok()?).into_owned())
}
