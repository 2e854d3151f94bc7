//! What the host does for a guest: services, helpers and imports.

pub mod chip;
mod files;
mod streams;
mod syscall;

use std::sync::Arc;
use std::time::{Duration, Instant};

use riftvm_bytecode::chip::Chip;
use riftvm_bytecode::{FuncId, MessageId, Service};

use self::chip::ChipModel;
use self::files::Files;
use self::streams::Streams;
use crate::callee::{Callee, Helper};
use crate::heap::Heap;
use crate::instance::Transfer;
use crate::memory::Memory;
use crate::{Instance, Sandbox, StartError, Stop, TrapKind};

pub struct Host {
    pub streams: Streams,
    files: Files,
    chip: Option<ChipModel>,
    args: StringList,
    env: StringList,
    started: Instant,
}

/// Strings that are copied into the guest when it first asks.
struct StringList {
    strings: Vec<Vec<u8>>,
    address: Option<u32>,
}

impl Host {
    pub fn new(sandbox: Sandbox, chip: Option<&Chip>) -> Result<Host, StartError> {
        let Sandbox { args, env, dirs, stdin, stdout, stderr, flush_lines, explain_refusals, .. } = sandbox;
        Ok(Host {
            streams: Streams::new(stdin, stdout, stderr, flush_lines, explain_refusals),
            files: Files::new(dirs)?,
            chip: chip.map(ChipModel::new),
            args: StringList { strings: args, address: None },
            env: StringList { strings: env, address: None },
            started: Instant::now(),
        })
    }
}

impl Instance {
    /// Runs anything but a function of the guest's.
    #[inline]
    pub(crate) fn call_host(&mut self, callee: Callee, values: &mut Transfer) -> Result<(), Stop> {
        match callee {
            Callee::Service(service) => values[0] = self.service(service, values)?,
            Callee::Helper(helper) => values[0] = self.helper(helper, values)?,
            Callee::Function(id) | Callee::Import(id) => self.call_import(id, values)?,
        }
        Ok(())
    }

    pub(crate) fn call_import(&mut self, id: FuncId, values: &mut [u64]) -> Result<(), Stop> {
        let import = Arc::clone(&self.imports[&id]);
        // The import may write the same streams by other means, or wait.
        self.host.streams.flush()?;
        self.program.module().functions[id].signature.trim_arguments(values);
        import(self, values)?;
        self.program.module().functions[id].signature.trim_results(values);
        Ok(())
    }

    fn helper(&mut self, helper: Helper, &[a, b, c, ..]: &Transfer) -> Result<u64, Stop> {
        const LONG: u64 = 1 << 16;
        match (helper, &mut self.host.chip) {
            (Helper::Trap, _) => {
                return Err(
                    TrapKind::Message(self.program.module().messages[MessageId::from_u32(a as u32)].clone()).into()
                );
            }
            (Helper::StackOverflow, _) => return Err(TrapKind::StackOverflow.into()),
            (Helper::Copy, _) => self.memory.copy(a as u32, b as u32, c)?,
            (Helper::Fill, _) => self.memory.bytes_mut(a as u32, c)?.fill(b as u8),
            (Helper::IoLoad, Some(chip)) => {
                let mut bytes = [0; 8];
                for (offset, byte) in bytes.iter_mut().enumerate().take(b as usize) {
                    *byte = chip.load(a as u32 + offset as u32, &mut self.memory, &mut self.host.streams)?;
                }
                return Ok(u64::from_le_bytes(bytes));
            }
            (Helper::IoStore, Some(chip)) => {
                for (offset, &byte) in c.to_le_bytes().iter().enumerate().take(b as usize).rev() {
                    chip.store(a as u32 + offset as u32, byte, &mut self.memory, &mut self.host.streams)?;
                }
            }
            (Helper::IoLoad | Helper::IoStore, None) => unreachable!("only a chip module has I/O registers"),
        }
        if matches!(helper, Helper::Copy | Helper::Fill) && c > LONG {
            self.host.streams.check_deadline()?;
        }
        Ok(0)
    }

    fn service(&mut self, service: Service, &[a, b, c, d, e, f, g, ..]: &Transfer) -> Result<u64, Stop> {
        const LONGEST_MESSAGE: u64 = 4096;
        let streams = &mut self.host.streams;
        match service {
            Service::Exit => return Err(Stop::Exit(a as u8)),
            Service::Halt | Service::Sleep => return Err(Stop::Exit(0)),
            Service::Panic => {
                let text = self.memory.bytes(a as u32, b.min(LONGEST_MESSAGE))?;
                return Err(TrapKind::Message(String::from_utf8_lossy(text).into_owned()).into());
            }
            Service::Write => return self.syscall(syscall::WRITE, [a, b, c, 0, 0, 0]),
            Service::Read => return self.syscall(syscall::READ, [a, b, c, 0, 0, 0]),
            Service::Syscall => return self.syscall(a, [b, c, d, e, f, g]),
            Service::PutByte => streams.put_byte(a as u8)?,
            Service::GetByte => return Ok(streams.get_byte()?.map_or(u16::MAX, u16::from).into()),
            Service::Flush => streams.flush()?,
            Service::Hold => streams.hold(self.memory.bytes(a as u32, b)?)?,
            Service::Release => streams.release()?,
            Service::Held => return Ok(streams.held() as u64),
            Service::Alloc => return Ok(self.alloc(a)?.into()),
            Service::Free => self.free(a as u32)?,
            Service::BlockSize => return Ok(Heap::block_size(&self.memory, a as u32)?),
            Service::Args => return Ok(self.host.args.address(&mut self.heap, &mut self.memory)?.into()),
            Service::Env => return Ok(self.host.env.address(&mut self.heap, &mut self.memory)?.into()),
            Service::Ticks => return Ok(self.host.monotonic().as_nanos() as u64),
            _ => return Err(TrapKind::Message(format!("`{service}` needs a real chip")).into()),
        }
        Ok(0)
    }
}

impl Host {
    /// It starts at one second, since programs take a time of 0 for a failure.
    fn monotonic(&self) -> Duration {
        self.started.elapsed() + Duration::from_secs(1)
    }
}

impl StringList {
    fn address(&mut self, heap: &mut Heap, memory: &mut Memory) -> Result<u32, TrapKind> {
        if let Some(address) = self.address {
            return Ok(address);
        }
        let table = 8 * (self.strings.len() + 1);
        let size = table + self.strings.iter().map(|string| string.len() + 1).sum::<usize>();
        let start = heap.map(memory, size as u64).ok_or_else(|| TrapKind::Message("out of memory".into()))?;
        let mut next = start + table as u32;
        for (index, string) in self.strings.iter().enumerate() {
            memory.store(start + 8 * index as u32, 8, next.into())?;
            memory.write(next, string)?;
            next += string.len() as u32 + 1;
        }
        Ok(*self.address.insert(start))
    }
}
