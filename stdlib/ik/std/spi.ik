# SPI as the master, with the clock divided by 16. Set the pins' directions and select the device yourself.

const %SPI0_CTRL_REG: u8 = chip(SPCR, SPCR0)
const %SPI0_STATUS_REG: u8 = chip(SPSR, SPSR0)
const %SPI0_DATA_REG: u8 = chip(SPDR, SPDR0)

const SPI0_INIT_MASTER: u8 = 0x51
const SPI0_SPIF_MASK: u8 = 0x80

@spi_init_master_raw() {
    SPI0_INIT_MASTER -> %SPI0_CTRL_REG
}

# Sends a byte, and gives the one that came in meanwhile.
@spi_transfer($byte: u8) -> u8 {
    $byte -> %SPI0_DATA_REG
    loop * {
        ? %SPI0_STATUS_REG & SPI0_SPIF_MASK { return %SPI0_DATA_REG }
    }
}

const %SPI1_CTRL_REG: u8 = chip(SPCR1)
const %SPI1_STATUS_REG: u8 = chip(SPSR1)
const %SPI1_DATA_REG: u8 = chip(SPDR1)

const SPI1_INIT_MASTER: u8 = 0x51
const SPI1_SPIF_MASK: u8 = 0x80

@spi1_init_master_raw() {
    SPI1_INIT_MASTER -> %SPI1_CTRL_REG
}

# Sends a byte, and gives the one that came in meanwhile.
@spi1_transfer($byte: u8) -> u8 {
    $byte -> %SPI1_DATA_REG
    loop * {
        ? %SPI1_STATUS_REG & SPI1_SPIF_MASK { return %SPI1_DATA_REG }
    }
}
