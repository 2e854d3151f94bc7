# Cyclic redundancy checks, bit by bit: a table would cost more flash than most programs have to spare.

# CRC-8/MAXIM, as 1-Wire devices use.
@crc8($data: ptr ram u8, $length: u16) -> u8 {
    ram mut $crc: u8 = 0
    loop 0..$length -> $i {
        $data[$i] ->^ $crc
        loop 0..8 -> $bit {
            ram imut $carry: u8 = $crc & 1
            $crc / 2 -> $crc
            ? $carry { 0x8C ->^ $crc }
        }
    }
    return $crc
}

# CRC-16/ARC.
@crc16($data: ptr ram u8, $length: u16) -> u16 {
    ram mut $crc: u16 = 0
    loop 0..$length -> $i {
        $data[$i] ->^ $crc
        loop 0..8 -> $bit {
            ram imut $carry: u8 = $crc & 1
            $crc / 2 -> $crc
            ? $carry { 0xA001 ->^ $crc }
        }
    }
    return $crc
}
