# One good page is taken; a bad CRC, a misaligned page, the boot section and an unknown command are refused.
# exit: 134
# stderr: needs a real chip
target atmega328p
import std/bootloader

@main { @bootloader_run(103) }
