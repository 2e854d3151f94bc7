# needs: chip
# What only a chip can run: the buses, the converter, self-programming and a switch of stacks.
target atmega328p
import support/show
import std/adc
import std/atomic
import std/boot
import std/gpio
import std/sleep
import std/spi
import std/twi

@task() {
    @s("switched")
    @nl()
    loop * {}
}

@peripherals() {
    @adc_init() @adc_read(0) @adc_read_8bit(1) @digital_read_b(0)
    @spi_init_master_raw() @spi_transfer(1)
    @twi_init(72) @twi_start() @twi_write(0xD0) @twi_read_ack() @twi_read_nack() @twi_stop()
    @boot_page_erase(0x1000) @boot_page_fill(0, 1) @boot_page_write(0x1000) @boot_rww_enable()
    @swap(16) @movw(24, 16) @mul(16, 18) @break() @sleep_cpu() @goto(0)
}

@main {
    @show_init()
    ? %PORTB != 0 { @peripherals() }
    ram mut $stack: u8[64] = 0
    ram mut $old: u16 = 0
    &@task / 256 -> $stack[62]
    &@task & 0xFF -> $stack[63]
    @atomic_start()
    @swtch(&$old, &$stack[61])
}
