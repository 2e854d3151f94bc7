//! What `sys` can ask for: streams, the heap, the host, and the chip's own instructions.

use crate::{Type, coded_enum};

bitflags::bitflags! {
    /// What a program can use only if its user allows it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Grants: u8 {
        const FILES = 1;
        const ENVIRONMENT = 2;
    }
}

macro_rules! services {
    ($($member:ident = $code:literal $name:literal ($($param:ident),*) -> ($($result:ident),*) $meaning:literal;)*) => {
        coded_enum! {
            /// A service. Addresses and lengths are `i64`, and a failure is Linux's `-errno`.
            Service { $(#[doc = $meaning] $member = $code $name,)* }
        }

        impl Service {
            pub fn params(self) -> &'static [Type] {
                match self { $(Self::$member => &[$(Type::$param),*],)* }
            }

            pub fn results(self) -> &'static [Type] {
                match self { $(Self::$member => &[$(Type::$result),*],)* }
            }

            /// The service's entry in the reference.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$member => $meaning,)* }
            }
        }
    };
}

services! {
    Exit = 0 "exit" (I8) -> () "Ends the program with this status.";
    Panic = 1 "panic" (I64, I64) -> () "Traps, with the text at this address and of this length as the message.";

    Write = 8 "write" (I64, I64, I64) -> (I64) "Writes to a descriptor, from an address, a count of bytes. Gives the count.";
    Read = 9 "read" (I64, I64, I64) -> (I64) "Reads from a descriptor, to an address, at most a count of bytes. Gives how many, or 0 at the end.";
    PutByte = 10 "put_byte" (I8) -> () "Writes one byte to standard output.";
    GetByte = 11 "get_byte" () -> (I16) "The next byte of standard input, or -1 at its end.";
    Flush = 12 "flush" () -> () "Sends on all that was written to standard output.";
    Hold = 13 "hold" (I64, I64) -> () "Adds bytes to a 4096-byte buffer, which goes to standard output when it fills and is dropped at exit. A chip writes them at once.";
    Release = 14 "release" () -> () "Writes and empties the buffer of `hold`.";
    Held = 15 "held" () -> (I64) "How many bytes that buffer has.";

    Alloc = 24 "alloc" (I64) -> (I64) "A zeroed block of that many bytes, or 0 if there is no room. A chip stops with `out of memory` instead.";
    Free = 25 "free" (I64) -> () "Gives a block back. 0 is ignored.";
    BlockSize = 26 "block_size" (I64) -> (I64) "How many bytes of a block may be used: at least as many as were asked for.";

    Args = 32 "args" () -> (I64) "The address of the program's name and arguments: 8-byte addresses of NUL-terminated strings, then 0.";
    Env = 33 "env" () -> (I64) "The granted environment, laid out likewise, as `NAME=value`.";
    Syscall = 34 "syscall" (I64, I64, I64, I64, I64, I64, I64) -> (I64) "An x86-64 Linux system call, by number, emulated under the program's grants.";
    Ticks = 35 "ticks" () -> (I64) "Nanoseconds on a monotonic clock.";

    Nop = 64 "nop" () -> () "`nop` on a chip. A host ignores this service and the next nine.";
    EnableInterrupts = 65 "sei" () -> () "`sei`.";
    DisableInterrupts = 66 "cli" () -> () "`cli`.";
    ResetWatchdog = 67 "wdr" () -> () "`wdr`.";
    Break = 68 "break" () -> () "`break`.";
    DelayCycles = 69 "delay_cycles" (I32) -> () "Waits for a constant number of cycles.";
    DelayLoop8 = 70 "delay_loop8" (I8) -> () "Waits for that many passes of 3 cycles.";
    DelayLoop16 = 71 "delay_loop16" (I16) -> () "Waits for that many passes of 4 cycles.";
    RawWord = 72 "raw_word" (I16) -> () "A constant, placed in the code as one AVR instruction word.";
    Spm = 73 "spm" (I16, I8, I16, I16) -> () "Waits for bit 0 of the register at a constant address to clear, writes a command to it, and runs `spm` with the next two as Z and R1:R0.";
    Sleep = 74 "sleep" () -> () "`sleep`. On a host nothing can wake the program, so it ends.";
    Halt = 75 "halt" () -> () "Jumps to itself, leaving interrupts as they are. On a host the program ends with status 0.";
    Goto = 76 "goto" (I32) -> () "Jumps to a constant word address in flash. A host traps.";
    SwitchStack = 77 "switch_stack" (I16, I16) -> () "Saves the registers and a resume address, stores SP at the first address, loads it with the second, and returns there. A host traps.";
}

impl Service {
    /// Whether control never comes back.
    pub fn ends_program(self) -> bool {
        matches!(self, Service::Exit | Service::Panic | Service::Halt | Service::Goto)
    }

    /// Whether the first argument is part of the machine code, and so must be a constant.
    pub fn needs_constant(self) -> bool {
        matches!(self, Service::DelayCycles | Service::RawWord | Service::Spm | Service::Goto)
    }

    /// Whether the service neither reads nor writes memory that the program can already name.
    pub fn leaves_memory_alone(self) -> bool {
        use Service::*;
        matches!(self, PutByte | GetByte | Flush | Release | Held | Alloc | BlockSize | Ticks)
    }
}
