//! The routines that are written as bytecode, in `runtime/`. They are compiled with the program, like its own functions.

use riftvm_bytecode::chip::{Eeprom, Uart};
use riftvm_bytecode::{Function, Module, text};
use riftvm_ir::{Ssa, symbols};
use riftvm_opt::Program;
use rustc_hash::FxHashMap;

use crate::{Error, Options};

const SOURCES: [&str; 6] = [
    include_str!("../../runtime/services.rasm"),
    include_str!("../../runtime/memory.rasm"),
    include_str!("../../runtime/heap.rasm"),
    include_str!("../../runtime/wide.rasm"),
    include_str!("../../runtime/float32.rasm"),
    include_str!("../../runtime/float64.rasm"),
];

/// How a UART's registers are set for a baud rate.
pub struct Divider {
    count: u32,
    is_doubled: bool,
    rate: u32,
}

impl Divider {
    pub fn new(options: &Options) -> Divider {
        let with = |is_doubled: bool| {
            let ticks = u64::from(options.clock) / if is_doubled { 8 } else { 16 };
            let count = ((2 * ticks / u64::from(options.baud.max(1))).div_ceil(2)).clamp(1, 4096);
            Divider { count: count as u32, is_doubled, rate: (ticks / count) as u32 }
        };
        std::cmp::min_by_key(with(false), with(true), |divider| divider.rate.abs_diff(options.baud))
    }

    /// A receiver tolerates an error of about 4%.
    pub fn check(&self, options: &Options) -> Result<(), Error> {
        if self.rate.abs_diff(options.baud) > options.baud / 25 {
            return Err(Error::Baud { clock: options.clock, baud: options.baud, nearest: self.rate });
        }
        Ok(())
    }
}

/// Adds every routine to the program, and gives them by name.
pub fn link(
    program: &mut Program,
    options: &Options,
    is_stack_bounded: bool,
) -> FxHashMap<String, riftvm_bytecode::FuncId> {
    symbols::append(&mut program.module, parse(options, is_stack_bounded));
    let mut routines = FxHashMap::default();
    for id in program.module.functions.keys().skip(program.bodies.len()) {
        let function = &mut program.module.functions[id];
        let header =
            Function { flags: function.flags, ..Function::new(function.name.clone(), function.signature.clone()) };
        let function = std::mem::replace(function, header);
        routines.insert(function.name.clone(), id);
        program.bodies.push((!function.is_import()).then(|| Ssa::new(&program.module, function)));
    }
    routines
}

fn parse(options: &Options, is_stack_bounded: bool) -> Module {
    // Where a chip lacks one of these, no routine that uses it is reached.
    let uart = options.chip.uart();
    let of_uart = |register: fn(Uart) -> u16| uart.map_or(0, register).to_string();
    let of_eeprom = |register: fn(Eeprom) -> u16| options.chip.eeprom().map_or(0, register).to_string();
    let divider = Divider::new(options);
    let settings = [
        ("{UDR}", of_uart(|uart| uart.data)),
        ("{UCSRA}", of_uart(|uart| uart.status)),
        ("{UCSRB}", of_uart(|uart| uart.control)),
        ("{UBRRL}", of_uart(|uart| uart.baud_low)),
        ("{UBRRH}", of_uart(|uart| uart.baud_high)),
        ("{EECR}", of_eeprom(|eeprom| eeprom.control)),
        ("{EEDR}", of_eeprom(|eeprom| eeprom.data)),
        ("{EEARL}", of_eeprom(|eeprom| eeprom.address_low)),
        ("{EEARH}", of_eeprom(|eeprom| eeprom.address_high.unwrap_or(eeprom.address_low))),
        ("{divider}", (divider.count - 1).to_string()),
        ("{double_speed}", (2 * u8::from(divider.is_doubled)).to_string()),
        ("{has_uart}", u8::from(uart.is_some()).to_string()),
        ("{has_sph}", u8::from(options.chip.has_sph()).to_string()),
        ("{is_stack_bounded}", u8::from(is_stack_bounded).to_string()),
    ];
    // As one module the files share their data too, and need not import what another defines.
    let all = SOURCES.concat();
    let is_defined =
        |import: &str| import.split_once('(').is_some_and(|(name, _)| all.contains(&format!("\nfunc {name}(")));
    let kept = all.lines().filter(|line| !line.strip_prefix("import ").is_some_and(is_defined));
    let source =
        settings.iter().fold(kept.collect::<Vec<_>>().join("\n"), |source, (name, value)| source.replace(name, value));
    text::parse(&source).expect("the routines are well formed")
}

#[cfg(test)]
mod tests {
    use riftvm_bytecode::chip::Chip;

    use super::*;

    #[test]
    fn the_routines_are_valid_bytecode() {
        let options = Options::new(Chip::named("atmega328p").unwrap());
        assert_eq!(riftvm_bytecode::verify(&parse(&options, true)), Ok(()));
    }

    #[test]
    fn dividers_match_the_data_sheet() {
        let chip = Chip::named("atmega328p").unwrap();
        let setting = |clock, baud| {
            let divider = Divider::new(&Options { clock, baud, ..Options::new(chip) });
            (divider.count - 1, divider.is_doubled)
        };
        assert_eq!(setting(16_000_000, 115_200), (16, true));
        assert_eq!(setting(16_000_000, 9600), (103, false));
        assert_eq!(setting(1_000_000, 9600), (12, true));
    }
}
