//! Putting an image on a chip, with avrdude.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use super::boards::Board;
use super::monitor::{find_port, monitor, open_port};
use crate::cli::{Done, Failure, output};

#[derive(clap::Args)]
#[command(next_help_heading = "Flashing")]
pub struct FlashFlags {
    /// Write the program to the chip, with avrdude
    #[arg(long)]
    pub flash: bool,
    /// The board, whose boot loader takes the program [default: uno or mega2560, by the chip]
    #[arg(long, value_enum, conflicts_with = "programmer")]
    board: Option<Board>,
    /// Flash with this in-system programmer, such as usbasp, which erases any boot loader
    #[arg(long, value_name = "NAME", requires = "flash")]
    programmer: Option<String>,
    /// The serial port [default: that of the one board that is plugged in]
    #[arg(long)]
    port: Option<String>,
    /// Afterwards, show what the board sends, and send it standard input
    #[arg(long)]
    monitor: bool,
}

/// What goes on a chip, as Intel HEX.
pub struct Firmware<'a> {
    pub chip: &'a str,
    pub flash: &'a [u8],
    /// `None` if the program gives EEPROM no contents.
    pub eeprom: Option<&'a [u8]>,
}

impl FlashFlags {
    /// The chip that `--board` implies.
    pub fn chip(&self) -> Option<&'static str> {
        self.board.map(|board| board.chip)
    }

    /// The board whose boot loader the program must leave room for.
    pub fn board(&self, chip: &str) -> Done<Option<Board>> {
        match self.board {
            Some(board) if board.chip != chip => Err(Failure::USAGE.because(format!(
                "the board `{}` has an {}, but the program is for an {chip}\n  \
                 help: `riftvm devices` lists the boards and their chips",
                board.name, board.chip
            ))),
            None if self.flash && self.programmer.is_none() => Board::default_for(chip).map(Some).ok_or_else(|| {
                Failure::USAGE.because(format!(
                    "no known board has an {chip}\n  \
                     help: name an in-system programmer, as in `--programmer usbasp`"
                ))
            }),
            board => Ok(board),
        }
    }

    /// Flashes and monitors, as far as each was asked for. `baud` is the program's rate.
    pub fn execute(&self, firmware: &Firmware<'_>, baud: u32) -> Done {
        let mut port = self.port.clone();
        if self.flash {
            let board = self.board(firmware.chip)?;
            let avrdude = find_avrdude()?;
            if let Some(board) = board {
                let name = port.map_or_else(find_port, Ok)?;
                // avrdude would say less about why a port does not open.
                open_port(&name, board.speed)?;
                port = Some(name);
            }
            Upload { firmware, board, programmer: self.programmer.as_deref(), port: port.as_deref() }.run(&avrdude)?;
        }
        if self.monitor { monitor(&port.map_or_else(find_port, Ok)?, baud) } else { Ok(()) }
    }
}

fn find_avrdude() -> Done<PathBuf> {
    let name = format!("avrdude{}", env::consts::EXE_SUFFIX);
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).map(|directory| directory.join(&name)).find(|file| file.is_file()).ok_or_else(|| {
        Failure::INPUT.because(
            "`--flash` needs avrdude, which is not on the PATH\n  \
             help: install it, with `sudo apt install avrdude` or `brew install avrdude`",
        )
    })
}

/// One run of avrdude, through either a board's boot loader or a programmer.
struct Upload<'a> {
    firmware: &'a Firmware<'a>,
    board: Option<Board>,
    programmer: Option<&'a str>,
    port: Option<&'a str>,
}

impl Upload<'_> {
    fn run(&self, avrdude: &Path) -> Done {
        let unwritable = |error: io::Error| Failure::INPUT.because(format!("cannot write a file for avrdude: {error}"));
        let directory = tempfile::tempdir().map_err(unwritable)?;
        let mut command = Command::new(avrdude);
        command.args(self.connection());
        for (memory, hex) in [("flash", Some(self.firmware.flash)), ("eeprom", self.eeprom())] {
            let Some(hex) = hex else { continue };
            let file = directory.path().join(memory).with_extension("hex");
            fs::write(&file, hex).map_err(unwritable)?;
            let mut operation = OsString::from(format!("{memory}:w:"));
            operation.push(file);
            operation.push(":i");
            command.arg("-U").arg(operation);
        }

        output::tell(format!("Flashing {}...\n", self.destination()));
        let outcome = command
            .output()
            .map_err(|error| Failure::INPUT.because(format!("cannot run `{}`: {error}", avrdude.display())))?;
        if !outcome.status.success() {
            return Err(Failure::INPUT.because(self.explain(&String::from_utf8_lossy(&outcome.stderr))));
        }
        output::tell("Flashed and verified.\n");
        Ok(())
    }

    /// The arguments that say how to reach the chip.
    fn connection(&self) -> Vec<String> {
        let mut arguments = vec!["-q", "-q", "-p", self.firmware.chip];
        arguments.extend(self.port.into_iter().flat_map(|port| ["-P", port]));
        arguments.extend(self.programmer.into_iter().flat_map(|programmer| ["-c", programmer]));
        let speed;
        if let Some(board) = self.board {
            speed = board.speed.to_string();
            // A boot loader erases page by page, and cannot erase the chip.
            arguments.extend(["-c", board.protocol, "-b", speed.as_str(), "-D"]);
            if board.protocol == "arduino" {
                // Each takes five seconds on a board that does not answer, and the default is ten of them.
                arguments.extend(["-x", "attempts=2"]);
            }
        }
        arguments.into_iter().map(str::to_owned).collect()
    }

    /// The contents of EEPROM if they can be written, and a warning if they cannot.
    fn eeprom(&self) -> Option<&[u8]> {
        let contents = self.firmware.eeprom?;
        let Some(board) = self.board.filter(|board| !board.writes_eeprom) else { return Some(contents) };
        let warning = format!(
            "the boot loader of the {} cannot write EEPROM, so the program's initial values there are left out\n  \
             help: flash with `--programmer`, or have the program store them",
            board.name
        );
        output::report("warning", warning);
        None
    }

    fn destination(&self) -> String {
        let device = self.board.map_or(self.firmware.chip, |board| board.name);
        let programmer = self.programmer.map(|programmer| format!(" through {programmer}")).unwrap_or_default();
        let port = self.port.map(|port| format!(" on {port}")).unwrap_or_default();
        format!("the {device}{programmer}{port}")
    }

    /// The cause and the fix, from what avrdude said. Its wording differs between versions.
    fn explain(&self, complaints: &str) -> String {
        let lower_case = complaints.to_lowercase();
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| lower_case.contains(phrase));
        let (chip, destination) = (self.firmware.chip, self.destination());
        let (cause, fix) = match self.programmer {
            Some(programmer) if says(&["find programmer id"]) => {
                (format!("avrdude knows no programmer `{programmer}`"), "`avrdude -c '?'` lists those that it knows")
            }
            Some(_) if says(&["initialization failed", "target does not answer", "invalid device signature"]) => (
                format!("{destination} does not answer"),
                "check the chip's power and its six ISP wires, and that it has the clock that its fuses select",
            ),
            _ if says(&["expected signature"]) => (
                format!("the chip that answers is not an {chip}"),
                "name the one that is connected, with `--board` or `--target`",
            ),
            _ if says(&["verification mismatch", "verification error"]) => (
                format!("{destination} does not hold what was written to it"),
                "try again, with another cable or a steadier supply; lock bits also cause this",
            ),
            None if says(&["not in sync", "not responding", "timeout"]) => {
                (format!("{destination} does not answer"), self.fix_for_silence())
            }
            Some(programmer) if says(&["open programmer", "find usb device", "open device", "not in sync"]) => (
                format!("cannot reach the programmer `{programmer}`; avrdude says:{}", quote(complaints)),
                "plug it in and check your permission to use it; one on a serial port needs `--port`",
            ),
            _ => return format!("avrdude could not flash {destination}:{}", quote(complaints)),
        };
        format!("{cause}\n  help: {fix}")
    }

    fn fix_for_silence(&self) -> &'static str {
        match self.board.map(|board| board.name) {
            Some("uno" | "nano") => {
                "most Nano clones need `--board nano-old`; otherwise check the port, and unplug pins 0 and 1"
            }
            Some("nano-old") => {
                "try `--board nano` in place of `--board nano-old`; otherwise check the port, and unplug pins 0 and 1"
            }
            _ => "check `--board` and the port, and unplug pins 0 and 1",
        }
    }
}

/// avrdude's first lines, indented, less those about a pseudo-terminal's lack of DTR.
fn quote(complaints: &str) -> String {
    let lines = complaints.lines().filter(|line| !line.trim().is_empty() && !line.contains("TIOCM"));
    lines.take(6).flat_map(|line| ["\n    ", line]).collect()
}
