# Every port and every UART, some of them above address 0xFF.
target atmega2560
import support/show
import std/gpio

const %WIRED: u8 = chip(GPIOR0)

@main {
    @show_init()
    @pin_mode_a(0, 1) @digital_write_a(1, 1) @toggle_a(2) @u(%DDRA + %PORTA) @u(@digital_read_a(7))
    @pin_mode_b(0, 1) @digital_write_b(1, 1) @toggle_b(2) @u(%DDRB + %PORTB) @u(@digital_read_b(7))
    @pin_mode_c(0, 1) @digital_write_c(1, 1) @toggle_c(2) @u(%DDRC + %PORTC) @u(@digital_read_c(7))
    @pin_mode_d(0, 1) @digital_write_d(1, 1) @toggle_d(2) @u(%DDRD + %PORTD) @u(@digital_read_d(7))
    @pin_mode_e(0, 1) @digital_write_e(1, 1) @toggle_e(2) @u(%DDRE + %PORTE) @u(@digital_read_e(7))
    @pin_mode_f(0, 1) @digital_write_f(1, 1) @toggle_f(2) @u(%DDRF + %PORTF) @u(@digital_read_f(7))
    @pin_mode_g(0, 1) @digital_write_g(1, 1) @toggle_g(2) @u(%DDRG + %PORTG) @u(@digital_read_g(7))
    @pin_mode_h(0, 1) @digital_write_h(1, 1) @toggle_h(2) @u(%DDRH + %PORTH) @u(@digital_read_h(7))
    @pin_mode_j(0, 1) @digital_write_j(1, 1) @toggle_j(2) @u(%DDRJ + %PORTJ) @u(@digital_read_j(7))
    @pin_mode_k(0, 1) @digital_write_k(1, 1) @toggle_k(2) @u(%DDRK + %PORTK) @u(@digital_read_k(7))
    @pin_mode_l(0, 1) @digital_write_l(1, 1) @toggle_l(2) @u(%DDRL + %PORTL) @u(@digital_read_l(7))
    @nl()
    @uart1_init(0x0101) @u(%UART1_BAUDL_REG) @u(@uart1_available())
    @uart2_init(0x0102) @u(%UART2_BAUDL_REG) @u(@uart2_available())
    @uart3_init(0x0103) @u(%UART3_BAUDL_REG) @u(@uart3_available())
    @u(*0x10B) @u(*0x134) @u(*0x135) @nl()
    # These wait for a device, so they are only compiled.
    ? %WIRED {
        @uart1_print_char(@uart1_receive()) @uart1_print_str("x") @uart1_println()
        @uart2_print_char(@uart2_receive()) @uart2_print_str("x") @uart2_println()
        @uart3_print_char(@uart3_receive()) @uart3_print_str("x") @uart3_println()
    }
}
