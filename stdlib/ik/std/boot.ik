# Writing the chip's own flash. Interrupts must be off, and on most chips the program must be in the
# boot section. Addresses count bytes.

const %SPM_CTRL_REG: u8 = chip(SPMCSR, SPMCR)

@boot_page_erase($address: u16) {
    @spm(%SPM_CTRL_REG, 0x03, $address, 0)
}

# Puts one word in the page buffer.
@boot_page_fill($address: u16, $word: u16) {
    @spm(%SPM_CTRL_REG, 0x01, $address, $word)
}

# Writes the page buffer to a page that was erased.
@boot_page_write($address: u16) {
    @spm(%SPM_CTRL_REG, 0x05, $address, 0)
}

# Makes the application section readable again.
@boot_rww_enable() {
    @spm(%SPM_CTRL_REG, 0x11, 0, 0)
}
