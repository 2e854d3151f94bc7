# A pointer to an I/O register stays volatile through a call.
target atmega328p
import std/uart

@drain($status: ptr ram u8, $data: ptr ram u8) {
    loop * {
        ? !(*$status & UART0_RXC_MASK) { return }
        @uart_send(*$data + 1)
    }
}

@main {
    @uart_init(8)
    @uart_send(@uart_receive())
    @drain(0xC0, 0xC6)
    @uart_send('0' + @uart_available())
    @uart_send('\n')
}
