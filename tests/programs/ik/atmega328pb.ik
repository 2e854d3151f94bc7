# The second SPI and TWI. On a host a register reads back what was written, so nothing waits.
target atmega328pb
import support/show
import std/spi
import std/twi

@main {
    @show_init()
    SPI1_SPIF_MASK -> %SPI1_STATUS_REG
    @spi1_init_master_raw() @u(%SPI1_CTRL_REG) @u(@spi1_transfer(9)) @nl()
    @twi1_init(72) @u(%TWI1_BAUD_REG) @twi1_start() @u(%TWI1_CTRL_REG) @twi1_write(5) @u(%TWI1_CTRL_REG) @nl()
    @u(@twi1_read_ack()) @u(%TWI1_CTRL_REG) @u(@twi1_read_nack()) @twi1_stop() @u(%TWI1_CTRL_REG) @nl()
}
