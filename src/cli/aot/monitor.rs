//! Serial ports: finding a board's, opening it, and joining it to the terminal.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use serialport::{SerialPort, SerialPortType};

use crate::cli::{Done, Failure, output};

const RESET_PULSE: Duration = Duration::from_millis(50);
/// After a reset, a boot loader takes whatever arrives for about this long.
const BOOT_TIME: Duration = Duration::from_secs(2);
/// A read or write cannot wait forever, so each is tried again after this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// The port of the one board that is plugged in.
pub fn find_port() -> Done<String> {
    only_port(usb_ports()).map_err(|problem| Failure::INPUT.because(problem))
}

/// Each USB serial port's name, and what it calls itself.
fn usb_ports() -> Vec<(String, Option<String>)> {
    // `available_ports` panics without this directory, which a container may lack.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let ports = serialport::available_ports().unwrap_or_default().into_iter();
    let usb = ports.filter_map(|port| match port.port_type {
        // macOS lists each port twice, as /dev/cu.NAME and /dev/tty.NAME.
        SerialPortType::UsbPort(usb) if !port.port_name.starts_with("/dev/tty.") => Some((port.port_name, usb.product)),
        _ => None,
    });
    usb.collect()
}

fn only_port(mut ports: Vec<(String, Option<String>)>) -> Result<String, String> {
    ports.sort();
    match ports.as_slice() {
        [] => Err("no board is plugged in: there is no USB serial port\n  \
                   help: plug it in with a cable that carries data, or name its port with `--port`"
            .to_owned()),
        [(name, _)] => Ok(name.clone()),
        [(first, _), ..] => {
            let lines = ports.iter().map(|(name, product)| match product {
                Some(product) => format!("    {name} ({product})"),
                None => format!("    {name}"),
            });
            let list = lines.collect::<Vec<_>>().join("\n");
            Err(format!("several ports could be the board's:\n{list}\n  help: choose one, as in `--port {first}`"))
        }
    }
}

pub fn open_port(name: &str, baud: u32) -> Done<Box<dyn SerialPort>> {
    serialport::new(name, baud).timeout(PATIENCE).open().map_err(|error| {
        let (cause, fix) = match error.kind() {
            serialport::ErrorKind::Io(ErrorKind::NotFound) => (
                format!("there is no port `{name}`"),
                "plug the board in, or leave `--port` out to have its port found",
            ),
            serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => (
                format!("you have no permission to use the port `{name}`"),
                "join the group that owns it, usually with `sudo usermod -aG dialout $USER`, and log in again",
            ),
            serialport::ErrorKind::NoDevice => {
                (format!("the port `{name}` is in use"), "close the serial monitor or other program that has it open")
            }
            _ => (
                format!("`{name}` does not work as a serial port: {error}"),
                "a board's port has a name like /dev/ttyACM0 or /dev/ttyUSB0; leave `--port` out to have it found",
            ),
        };
        Failure::INPUT.because(format!("{cause}\n  help: {fix}"))
    })
}

/// Restarts the board, shows what it sends, and sends it standard input, until it is unplugged.
pub fn monitor(name: &str, baud: u32) -> Done {
    let mut port = open_port(name, baud)?;
    let sender =
        port.try_clone().map_err(|error| Failure::INPUT.because(format!("cannot write to `{name}`: {error}")))?;
    // A pseudo-terminal has no DTR line, and its board simply runs on.
    let is_booting = reset(port.as_mut()).is_ok();
    output::tell(format!("Listening to {name} at {baud} baud. Ctrl-C ends.\n"));
    thread::spawn(move || {
        if is_booting {
            thread::sleep(BOOT_TIME);
        }
        // The end of the input is not the end of the board's answer, and the reader reports a lost port.
        let _ = send_input(sender);
    });

    let mut buffer = [0; 1024];
    while let Ok(count @ 1..) = patiently(|| port.read(&mut buffer)) {
        output::print(&buffer[..count])?;
    }
    output::tell(format!("\nThe board on {name} was disconnected.\n"));
    Ok(())
}

/// An Arduino restarts when DTR is raised, so nothing that its program prints first is missed.
fn reset(port: &mut dyn SerialPort) -> serialport::Result<()> {
    port.write_data_terminal_ready(false)?;
    thread::sleep(RESET_PULSE);
    port.clear(serialport::ClearBuffer::Input)?;
    port.write_data_terminal_ready(true)
}

fn send_input(mut port: impl Write) -> io::Result<()> {
    for byte in io::stdin().lock().bytes() {
        let byte = [byte?];
        patiently(|| port.write(&byte))?;
    }
    Ok(())
}

fn patiently(mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match transfer() {
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_is_chosen_only_if_it_is_the_only_one() {
        let uno = ("/dev/ttyACM0".to_owned(), Some("Arduino Uno".to_owned()));
        let adapter = ("/dev/ttyUSB0".to_owned(), None);
        assert_eq!(only_port(vec![uno.clone()]).unwrap(), "/dev/ttyACM0");
        assert!(only_port(Vec::new()).unwrap_err().starts_with("no board is plugged in"));
        assert_eq!(
            only_port(vec![adapter, uno]).unwrap_err(),
            "several ports could be the board's:\n    /dev/ttyACM0 (Arduino Uno)\n    /dev/ttyUSB0\n  \
             help: choose one, as in `--port /dev/ttyACM0`"
        );
    }
}
