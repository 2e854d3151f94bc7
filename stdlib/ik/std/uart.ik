# Serial ports, polled, with 8 data bits, no parity and 1 stop bit. The divisor for `init` is
# clock / (16 * baud) - 1: 103 for 9600 baud at 16 MHz.
#
# `@uart_*` use the chip's first USART, whatever its number, and `@uart1_*` to `@uart3_*` those so numbered.

const %UART0_STATUS_REG: u8 = chip(UCSR0A, UCSRA, UCSR1A)
const %UART0_CTRLB_REG: u8 = chip(UCSR0B, UCSRB, UCSR1B)
const %UART0_CTRLC_REG: u8 = chip(UCSR0C, UCSRC, UCSR1C)
const %UART0_BAUDL_REG: u8 = chip(UBRR0L, UBRRL, UBRR1L)
const %UART0_BAUDH_REG: u8 = chip(UBRR0H, UBRRH, UBRR1H)
const %UART0_TX_REG: u8 = chip(UDR0, UDR, UDR1)
const %UART0_RX_REG: u8 = chip(UDR0, UDR, UDR1)

const UART0_DRE_MASK: u8 = 0x20
const UART0_RXC_MASK: u8 = 0x80
const UART0_INIT_CTRLB: u8 = 0x18
const UART0_INIT_CTRLC: u8 = 0x06
# Where CTRLC and BAUDH share an address, as on the ATmega32, this bit selects CTRLC.
const _UART_SELECT_CTRLC: u8 = chip(URSEL, URSEL0, 0)

@uart_init($divisor: u16) {
    $divisor / 256 -> %UART0_BAUDH_REG
    $divisor & 0xFF -> %UART0_BAUDL_REG
    UART0_INIT_CTRLB -> %UART0_CTRLB_REG
    UART0_INIT_CTRLC | _UART_SELECT_CTRLC -> %UART0_CTRLC_REG
}

@_uart_wait_tx() {
    loop * {
        ? %UART0_STATUS_REG & UART0_DRE_MASK { return }
    }
}

@uart_send($byte: u8) {
    @_uart_wait_tx()
    $byte -> %UART0_TX_REG
}

@uart_available() -> u8 {
    return (%UART0_STATUS_REG & UART0_RXC_MASK) != 0
}

@uart_receive() -> u8 {
    loop * {
        ? %UART0_STATUS_REG & UART0_RXC_MASK { return %UART0_RX_REG }
    }
}

@uart_print_char($c: char) {
    @uart_send($c)
}

@uart_print_str($text: str ram) {
    loop * {
        ram imut $c: char = *$text
        ? $c == 0 { return }
        @uart_send($c)
        1 ->+ $text
    }
}

@uart_println() {
    @uart_send('\r')
    @uart_send('\n')
}

const %UART1_STATUS_REG: u8 = chip(UCSR1A)
const %UART1_CTRLB_REG: u8 = chip(UCSR1B)
const %UART1_CTRLC_REG: u8 = chip(UCSR1C)
const %UART1_BAUDL_REG: u8 = chip(UBRR1L)
const %UART1_BAUDH_REG: u8 = chip(UBRR1H)
const %UART1_TX_REG: u8 = chip(UDR1)
const %UART1_RX_REG: u8 = chip(UDR1)

const UART1_DRE_MASK: u8 = 0x20
const UART1_RXC_MASK: u8 = 0x80
const UART1_INIT_CTRLB: u8 = 0x18
const UART1_INIT_CTRLC: u8 = 0x06

@uart1_init($divisor: u16) {
    $divisor / 256 -> %UART1_BAUDH_REG
    $divisor & 0xFF -> %UART1_BAUDL_REG
    UART1_INIT_CTRLB -> %UART1_CTRLB_REG
    UART1_INIT_CTRLC | _UART_SELECT_CTRLC -> %UART1_CTRLC_REG
}

@_uart1_wait_tx() {
    loop * {
        ? %UART1_STATUS_REG & UART1_DRE_MASK { return }
    }
}

@uart1_send($byte: u8) {
    @_uart1_wait_tx()
    $byte -> %UART1_TX_REG
}

@uart1_available() -> u8 {
    return (%UART1_STATUS_REG & UART1_RXC_MASK) != 0
}

@uart1_receive() -> u8 {
    loop * {
        ? %UART1_STATUS_REG & UART1_RXC_MASK { return %UART1_RX_REG }
    }
}

@uart1_print_char($c: char) {
    @uart1_send($c)
}

@uart1_print_str($text: str ram) {
    loop * {
        ram imut $c: char = *$text
        ? $c == 0 { return }
        @uart1_send($c)
        1 ->+ $text
    }
}

@uart1_println() {
    @uart1_send('\r')
    @uart1_send('\n')
}

const %UART2_STATUS_REG: u8 = chip(UCSR2A)
const %UART2_CTRLB_REG: u8 = chip(UCSR2B)
const %UART2_CTRLC_REG: u8 = chip(UCSR2C)
const %UART2_BAUDL_REG: u8 = chip(UBRR2L)
const %UART2_BAUDH_REG: u8 = chip(UBRR2H)
const %UART2_TX_REG: u8 = chip(UDR2)
const %UART2_RX_REG: u8 = chip(UDR2)

const UART2_DRE_MASK: u8 = 0x20
const UART2_RXC_MASK: u8 = 0x80
const UART2_INIT_CTRLB: u8 = 0x18
const UART2_INIT_CTRLC: u8 = 0x06

@uart2_init($divisor: u16) {
    $divisor / 256 -> %UART2_BAUDH_REG
    $divisor & 0xFF -> %UART2_BAUDL_REG
    UART2_INIT_CTRLB -> %UART2_CTRLB_REG
    UART2_INIT_CTRLC | _UART_SELECT_CTRLC -> %UART2_CTRLC_REG
}

@_uart2_wait_tx() {
    loop * {
        ? %UART2_STATUS_REG & UART2_DRE_MASK { return }
    }
}

@uart2_send($byte: u8) {
    @_uart2_wait_tx()
    $byte -> %UART2_TX_REG
}

@uart2_available() -> u8 {
    return (%UART2_STATUS_REG & UART2_RXC_MASK) != 0
}

@uart2_receive() -> u8 {
    loop * {
        ? %UART2_STATUS_REG & UART2_RXC_MASK { return %UART2_RX_REG }
    }
}

@uart2_print_char($c: char) {
    @uart2_send($c)
}

@uart2_print_str($text: str ram) {
    loop * {
        ram imut $c: char = *$text
        ? $c == 0 { return }
        @uart2_send($c)
        1 ->+ $text
    }
}

@uart2_println() {
    @uart2_send('\r')
    @uart2_send('\n')
}

const %UART3_STATUS_REG: u8 = chip(UCSR3A)
const %UART3_CTRLB_REG: u8 = chip(UCSR3B)
const %UART3_CTRLC_REG: u8 = chip(UCSR3C)
const %UART3_BAUDL_REG: u8 = chip(UBRR3L)
const %UART3_BAUDH_REG: u8 = chip(UBRR3H)
const %UART3_TX_REG: u8 = chip(UDR3)
const %UART3_RX_REG: u8 = chip(UDR3)

const UART3_DRE_MASK: u8 = 0x20
const UART3_RXC_MASK: u8 = 0x80
const UART3_INIT_CTRLB: u8 = 0x18
const UART3_INIT_CTRLC: u8 = 0x06

@uart3_init($divisor: u16) {
    $divisor / 256 -> %UART3_BAUDH_REG
    $divisor & 0xFF -> %UART3_BAUDL_REG
    UART3_INIT_CTRLB -> %UART3_CTRLB_REG
    UART3_INIT_CTRLC | _UART_SELECT_CTRLC -> %UART3_CTRLC_REG
}

@_uart3_wait_tx() {
    loop * {
        ? %UART3_STATUS_REG & UART3_DRE_MASK { return }
    }
}

@uart3_send($byte: u8) {
    @_uart3_wait_tx()
    $byte -> %UART3_TX_REG
}

@uart3_available() -> u8 {
    return (%UART3_STATUS_REG & UART3_RXC_MASK) != 0
}

@uart3_receive() -> u8 {
    loop * {
        ? %UART3_STATUS_REG & UART3_RXC_MASK { return %UART3_RX_REG }
    }
}

@uart3_print_char($c: char) {
    @uart3_send($c)
}

@uart3_print_str($text: str ram) {
    loop * {
        ram imut $c: char = *$text
        ? $c == 0 { return }
        @uart3_send($c)
        1 ->+ $text
    }
}

@uart3_println() {
    @uart3_send('\r')
    @uart3_send('\n')
}
