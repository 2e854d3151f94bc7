# Rotating, counting and reversing bits.

@rotl8($value: u8, $count: u8) -> u8 {
    loop 0..($count & 7) -> $step {
        $value * 2 | $value / 128 -> $value
    }
    return $value
}

@rotr8($value: u8, $count: u8) -> u8 {
    return @rotl8($value, -$count)
}

@rotl16($value: u16, $count: u8) -> u16 {
    ? $count & 8 { $value * 256 | $value / 256 -> $value }
    loop 0..($count & 7) -> $step {
        $value * 2 | $value / 0x8000 -> $value
    }
    return $value
}

@rotr16($value: u16, $count: u8) -> u16 {
    return @rotl16($value, -$count)
}

@popcount8($value: u8) -> u8 {
    ram mut $count: u8 = 0
    loop * {
        ? $value == 0 { return $count }
        $value - 1 ->& $value
        1 ->+ $count
    }
}

@popcount16($value: u16) -> u8 {
    return @popcount8($value) + @popcount8($value / 256)
}

# 1 if an odd number of bits is set.
@parity8($value: u8) -> u8 {
    $value / 16 ->^ $value
    $value / 4 ->^ $value
    return ($value ^ $value / 2) & 1
}

@reverse8($value: u8) -> u8 {
    $value * 16 | $value / 16 -> $value
    ($value & 0x33) * 4 | ($value / 4 & 0x33) -> $value
    return ($value & 0x55) * 2 | ($value / 2 & 0x55)
}

@reverse16($value: u16) -> u16 {
    return @reverse8($value) * 256 | @reverse8($value / 256)
}
