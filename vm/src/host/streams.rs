//! The standard streams. Output is buffered, and is sent on before anything that could show the delay.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::TrapKind;

const OUTPUT_BYTES: usize = 16 << 10;
const INPUT_BYTES: usize = 64 << 10;
const HELD_BYTES: usize = 4096;

type Source = Box<dyn Read + Send>;

enum Input {
    Idle(Source),
    /// A thread is reading, so that a deadline can end the wait. It gives the source back.
    Busy(mpsc::Receiver<(Source, Vec<u8>)>),
}

pub struct Streams {
    stdin: Input,
    stdout: Box<dyn Write + Send>,
    stderr: Box<dyn Write + Send>,
    input: Vec<u8>,
    consumed: usize,
    output: Vec<u8>,
    held: Vec<u8>,
    flush_lines: bool,
    explain_refusals: bool,
    explained: Vec<&'static str>,
    pub deadline: Option<Instant>,
}

impl Streams {
    pub fn new(
        stdin: Source,
        stdout: Box<dyn Write + Send>,
        stderr: Box<dyn Write + Send>,
        flush_lines: bool,
        explain_refusals: bool,
    ) -> Streams {
        Streams {
            stdin: Input::Idle(stdin),
            stdout,
            stderr,
            input: Vec::new(),
            consumed: 0,
            output: Vec::new(),
            held: Vec::new(),
            flush_lines,
            explain_refusals,
            explained: Vec::new(),
            deadline: None,
        }
    }

    pub fn check_deadline(&self) -> Result<(), TrapKind> {
        check(self.deadline)
    }

    pub fn sleep(&mut self, time: Duration) -> Result<(), TrapKind> {
        self.flush()?;
        std::thread::sleep(
            self.deadline.map_or(time, |deadline| time.min(deadline.saturating_duration_since(Instant::now()))),
        );
        self.check_deadline()
    }

    #[inline]
    pub fn put_byte(&mut self, byte: u8) -> Result<(), TrapKind> {
        self.output.push(byte);
        if self.output.len() >= OUTPUT_BYTES || (self.flush_lines && byte == b'\n') { self.flush() } else { Ok(()) }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), TrapKind> {
        if self.output.len() + bytes.len() >= OUTPUT_BYTES {
            self.flush()?;
            return send(&mut self.stdout, bytes, self.deadline);
        }
        self.output.extend_from_slice(bytes);
        if self.flush_lines && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    pub fn write_error(&mut self, bytes: &[u8]) -> Result<(), TrapKind> {
        self.flush()?;
        // A program goes on without its standard error.
        send(&mut self.stderr, bytes, self.deadline).or_else(|_| self.check_deadline())
    }

    #[inline]
    pub fn flush(&mut self) -> Result<(), TrapKind> {
        if self.output.is_empty() {
            return Ok(());
        }
        let sent = send(&mut self.stdout, &self.output, self.deadline);
        self.output.clear();
        sent
    }

    pub fn hold(&mut self, mut bytes: &[u8]) -> Result<(), TrapKind> {
        while let Some((filling, rest)) = bytes.split_at_checked(HELD_BYTES - self.held.len()) {
            self.held.extend_from_slice(filling);
            self.release()?;
            bytes = rest;
        }
        self.held.extend_from_slice(bytes);
        Ok(())
    }

    pub fn release(&mut self) -> Result<(), TrapKind> {
        let held = std::mem::take(&mut self.held);
        let written = self.write(&held);
        self.held = held;
        self.held.clear();
        written
    }

    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Tells the user why something was refused, once for each `kind`.
    pub fn explain(&mut self, kind: &'static str, text: impl FnOnce() -> String) -> Result<(), TrapKind> {
        if !self.explain_refusals || self.explained.contains(&kind) {
            return Ok(());
        }
        self.explained.push(kind);
        self.write_error(format!("note: {}\n", crate::trap::printable(&text())).as_bytes())
    }

    /// The input that has come but is not yet consumed. It waits for some, and is empty at the end.
    pub fn peek(&mut self) -> Result<&[u8], TrapKind> {
        if self.consumed == self.input.len() {
            self.flush()?;
            self.input = self.receive()?;
            self.consumed = 0;
        }
        Ok(&self.input[self.consumed..])
    }

    pub fn get_byte(&mut self) -> Result<Option<u8>, TrapKind> {
        let byte = self.peek()?.first().copied();
        self.consumed += usize::from(byte.is_some());
        Ok(byte)
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, TrapKind> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let ready = self.peek()?;
        let count = ready.len().min(buffer.len());
        buffer[..count].copy_from_slice(&ready[..count]);
        self.consumed += count;
        Ok(count)
    }

    fn receive(&mut self) -> Result<Vec<u8>, TrapKind> {
        let receiver = match std::mem::replace(&mut self.stdin, Input::Idle(Box::new(io::empty()))) {
            Input::Idle(mut source) if self.deadline.is_none() => {
                let bytes = read_some(&mut source);
                self.stdin = Input::Idle(source);
                return Ok(bytes);
            }
            Input::Idle(mut source) => {
                let (sender, receiver) = mpsc::channel();
                let reader = move || {
                    let bytes = read_some(&mut source);
                    drop(sender.send((source, bytes)));
                };
                std::thread::Builder::new()
                    .spawn(reader)
                    .map_err(|error| TrapKind::Message(format!("cannot wait for input: {error}")))?;
                receiver
            }
            Input::Busy(receiver) => receiver,
        };
        match receiver.recv_timeout(
            self.deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now())),
        ) {
            Ok((source, bytes)) => {
                self.stdin = Input::Idle(source);
                Ok(bytes)
            }
            Err(RecvTimeoutError::Disconnected) => Ok(Vec::new()),
            Err(RecvTimeoutError::Timeout) => {
                self.stdin = Input::Busy(receiver);
                Err(TrapKind::Timeout)
            }
        }
    }
}

fn check(deadline: Option<Instant>) -> Result<(), TrapKind> {
    if deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(TrapKind::Timeout) } else { Ok(()) }
}

/// An error ends the input, as its end does.
fn read_some(source: &mut Source) -> Vec<u8> {
    let mut bytes = vec![0; INPUT_BYTES];
    let count = loop {
        match source.read(&mut bytes) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => break outcome.unwrap_or(0),
        }
    };
    bytes.truncate(count);
    bytes
}

/// As `write_all`, except that the deadline's signal can end a write that is blocked.
fn send(sink: &mut dyn Write, mut bytes: &[u8], deadline: Option<Instant>) -> Result<(), TrapKind> {
    while !bytes.is_empty() {
        match sink.write(bytes) {
            Ok(0) => return Err(TrapKind::Output(ErrorKind::WriteZero)),
            Ok(count) => bytes = &bytes[count..],
            Err(error) if error.kind() == ErrorKind::Interrupted => check(deadline)?,
            Err(error) => return Err(TrapKind::Output(error.kind())),
        }
    }
    sink.flush().map_err(|error| TrapKind::Output(error.kind()))
}
