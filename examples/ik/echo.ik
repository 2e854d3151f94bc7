# Sends back what arrives on the serial port, in capitals, up to a full stop. It also runs on a host.
target atmega328p
import std/string
import std/uart

# 9600 baud at 16 MHz.
const DIVISOR: u16 = 103

@main {
    @uart_init(DIVISOR)
    loop * {
        ram imut $c: char = @uart_receive()
        @uart_send(@toupper($c))
        ? $c == '.' { return }
    }
}
