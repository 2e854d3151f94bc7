# A serial boot loader. Importing it links the program at the start of the largest boot section.
#
# A frame is 0x1B 'i' 'k', a command, its payload, and the CRC-8/MAXIM of the payload.
#
#   0x02  write   an address, high byte first, and one page of data
#   0x04  run     no payload
#
# Each is answered with ACK or NAK. When the line stays silent, the application is started.

import std/boot
import std/crc
import std/uart

boot chip(BOOT_START)

const BOOT_ORIGIN: u16 = chip(BOOT_START)
const _BOOTLOADER_PAGE: u16 = chip(SPM_PAGESIZE)
const _BOOTLOADER_WRITE: u8 = 0x02
const _BOOTLOADER_RUN: u8 = 0x04
const _BOOTLOADER_ACK: u8 = 0x06
const _BOOTLOADER_NAK: u8 = 0x15

@bootloader_run($ubrr: u16) {
    @cli()
    @uart_init($ubrr)
    loop * {
        @_bootloader_await_frame()
        ram mut $reply: u8 = _BOOTLOADER_NAK
        switch @_bootloader_receive() {
            _BOOTLOADER_WRITE -> {
                ? @_bootloader_write() { _BOOTLOADER_ACK -> $reply }
            }
            _BOOTLOADER_RUN -> {
                ? @_bootloader_receive() == 0 {
                    @uart_send(_BOOTLOADER_ACK)
                    @goto(0)
                }
            }
        }
        @uart_send($reply)
    }
}

# The next byte. After about 16 million cycles without one, it starts the application instead.
@_bootloader_receive() -> u8 {
    loop 0..0xFFFF -> $poll {
        ? @uart_available() { return @uart_receive() }
        @burn(240)
    }
    @goto(0)
}

@_bootloader_await_frame() {
    ram mut $older: u8 = 0
    ram mut $last: u8 = 0
    loop * {
        ram imut $byte: u8 = @_bootloader_receive()
        ? $older == 0x1B && $last == 'i' && $byte == 'k' { return }
        $last -> $older
        $byte -> $last
    }
}

# Refuses a page that is damaged, misaligned, or part of the loader itself.
@_bootloader_write() -> bool {
    # An address, and the largest page that any chip has.
    ram mut $payload: u8[258] = 0
    loop 0..(2 + _BOOTLOADER_PAGE) -> $i {
        @_bootloader_receive() -> $payload[$i]
    }
    ? @_bootloader_receive() != @crc8($payload, 2 + _BOOTLOADER_PAGE) { return false }
    ram imut $page: u16 = $payload[0] * 256 + $payload[1]
    ? $page % _BOOTLOADER_PAGE != 0 || $page >= BOOT_ORIGIN { return false }

    ram ptr u16 $words = &$payload[2]
    @boot_page_erase($page)
    loop 0..(_BOOTLOADER_PAGE / 2) -> $i {
        @boot_page_fill($page + $i * 2, $words[$i])
    }
    @boot_page_write($page)
    @boot_rww_enable()
    return true
}
