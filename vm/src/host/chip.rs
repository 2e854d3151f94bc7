//! The few registers of a chip that a host models: the first UART's and the EEPROM's. Every other
//! one reads back what was written.

use std::time::{Duration, Instant};

use riftvm_bytecode::chip::{Chip, Eeprom, Uart};
use riftvm_bytecode::{Inst, Module, Space};

use super::streams::Streams;
use crate::layout::space_base;
use crate::memory::Memory;
use crate::{Stop, TrapKind};

/// Sees every byte that is loaded from or stored to an address below the chip's SRAM.
pub struct ChipModel {
    uart: Option<Uart>,
    eeprom: Option<Eeprom>,
    eeprom_size: u16,
    input: Input,
}

/// How standard input behaves. One register tells both whether a byte has come and whether one may
/// be sent, so reading it must not block a program that only wants to print.
#[derive(Clone, Copy)]
enum Input {
    /// It has always been ready in time, as a file is. Waiting for it makes runs repeatable.
    Prompt,
    /// It once kept the program waiting, as a terminal does.
    Slow,
    Ended,
}

impl ChipModel {
    pub fn new(chip: &Chip) -> ChipModel {
        ChipModel { uart: chip.uart(), eeprom: chip.eeprom(), eeprom_size: chip.eeprom_size, input: Input::Prompt }
    }

    pub fn load(&mut self, address: u32, memory: &mut Memory, streams: &mut Streams) -> Result<u8, Stop> {
        let stored = memory.load(address, 1)? as u8;
        let Some(uart) = self.uart else { return Ok(stored) };
        Ok(if address == u32::from(uart.status) {
            let received = if self.has_received(uart, memory, streams)? { Uart::RECEIVED } else { 0 };
            stored | Uart::READY_TO_SEND | received
        } else if address == u32::from(uart.data) && self.has_received(uart, memory, streams)? {
            streams.get_byte()?.unwrap_or(stored)
        } else {
            stored
        })
    }

    pub fn store(&mut self, address: u32, value: u8, memory: &mut Memory, streams: &mut Streams) -> Result<(), Stop> {
        let old = memory.load(address, 1)? as u8;
        let new = match (self.uart, self.eeprom) {
            (Some(uart), _) if address == u32::from(uart.data) => {
                streams.put_byte(value)?;
                let status = register(memory, uart.status)? | Uart::SENT;
                memory.store(uart.status.into(), 1, status.into())?;
                old
            }
            // The flags cannot be set, and writing 1 to `SENT` clears it.
            (Some(uart), _) if address == u32::from(uart.status) => old & !value & Uart::SENT | value & Uart::SETTINGS,
            (_, Some(eeprom)) if address == u32::from(eeprom.control) => {
                self.control_eeprom(eeprom, old, value, memory)?
            }
            _ => value,
        };
        Ok(memory.store(address, 1, new.into())?)
    }

    fn has_received(&mut self, uart: Uart, memory: &Memory, streams: &mut Streams) -> Result<bool, TrapKind> {
        let patience = match self.input {
            _ if register(memory, uart.control)? & Uart::RECEIVER_ON == 0 => return Ok(false),
            Input::Ended => return Ok(false),
            Input::Prompt => Duration::from_millis(250),
            // About one byte's time on a real line.
            Input::Slow => Duration::from_micros(100),
        };
        let has_more = peek_within(streams, patience)?;
        match has_more {
            Some(true) => {}
            Some(false) => self.input = Input::Ended,
            None => self.input = Input::Slow,
        }
        Ok(has_more == Some(true))
    }

    /// Does at once what a store to the control register asks, and gives what the register then holds.
    fn control_eeprom(&self, eeprom: Eeprom, old: u8, value: u8, memory: &mut Memory) -> Result<u8, TrapKind> {
        let high = eeprom.address_high.map_or(Ok(0), |high| register(memory, high))?;
        let offset = u16::from_le_bytes([register(memory, eeprom.address_low)?, high]) % self.eeprom_size;
        let (cell, data) = (space_base(Space::Eeprom) + u32::from(offset), u32::from(eeprom.data));
        if value & Eeprom::READ != 0 {
            memory.copy(data, cell, 1)?;
        }
        if value & Eeprom::WRITE == 0 {
            return Ok(value & !Eeprom::READ);
        }
        if old & Eeprom::ALLOW_WRITE != 0 {
            memory.copy(cell, data, 1)?;
        }
        Ok(value & !(Eeprom::READ | Eeprom::WRITE | Eeprom::ALLOW_WRITE))
    }
}

fn register(memory: &Memory, address: u16) -> Result<u8, TrapKind> {
    Ok(memory.load(address.into(), 1)? as u8)
}

/// Whether more input remains, or `None` if neither a byte nor the end comes in time.
fn peek_within(streams: &mut Streams, patience: Duration) -> Result<Option<bool>, TrapKind> {
    let soon = Instant::now() + patience;
    let deadline = streams.deadline;
    streams.deadline = Some(deadline.map_or(soon, |deadline| deadline.min(soon)));
    let has_more = streams.peek().map(|input| !input.is_empty());
    streams.deadline = deadline;
    match has_more {
        Err(TrapKind::Timeout) => streams.check_deadline().map(|()| None),
        other => other.map(Some),
    }
}

/// The first timer register or interrupt vector that a module uses, in words for a warning.
pub fn first_unmodelled_use(module: &Module) -> Option<String> {
    const TIMER_PREFIXES: [&str; 6] = ["TCCR", "TCNT", "OCR", "ICR", "TIMSK", "TIFR"];
    let chip = Chip::named(module.chip.as_deref()?).ok()?;
    let is_timer = |(name, _): &(&str, u16)| TIMER_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
    let timers: Vec<_> = chip.registers().filter(is_timer).collect();
    let timer_at = |address| timers.iter().find(|&&(_, known)| known == address).map(|(name, _)| name);
    module.functions.values().find_map(|function| match &function.interrupt {
        Some(vector) => Some(format!("the interrupt vector {}", vector.escape_debug())),
        None => function
            .insts()
            .filter_map(fixed_address)
            .find_map(timer_at)
            .map(|name| format!("the timer register {name}")),
    })
}

/// The data address that a load or a store reaches, if it is a constant.
fn fixed_address(inst: &Inst) -> Option<u16> {
    let access = inst.access().filter(|access| access.space == Space::Data)?;
    let (base, index) = (inst.args[0].imm()?, inst.args[1].imm()?);
    Some(base.wrapping_add(index << access.shift).wrapping_add_signed(access.offset.into()) as u16)
}
