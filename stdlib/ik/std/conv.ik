# Numbers to text and back. Parsing stops at the first other character, and wraps.

@atou($text: str ram) -> u16 {
    ram mut $number: u16 = 0
    loop * {
        ram imut $digit: u8 = *$text - '0'
        ? $digit > 9 { return $number }
        $number * 10 + $digit -> $number
        1 ->+ $text
    }
}

@atoi($text: str ram) -> i16 {
    ram imut $sign: char = *$text
    ? $sign == '-' || $sign == '+' { 1 ->+ $text }
    ram imut $magnitude: u16 = @atou($text)
    ? $sign == '-' { return -$magnitude }
    return $magnitude
}

# In either case, with or without `0x`.
@atou_hex($text: str ram) -> u16 {
    ? $text[0] == '0' && ($text[1] | 0x20) == 'x' { 2 ->+ $text }
    ram mut $number: u16 = 0
    loop * {
        ram mut $digit: u8 = *$text - '0'
        ? $digit > 9 {
            ram imut $letter: u8 = (*$text | 0x20) - 'a'
            ? $letter > 5 { return $number }
            $letter + 10 -> $digit
        }
        $number * 16 + $digit -> $number
        1 ->+ $text
    }
}

# The buffer needs up to 6 bytes.
@utoa($number: u16, $buffer: ptr ram u8) {
    ram ptr u8 $end = $buffer
    loop * {
        '0' + $number % 10 -> *$end
        1 ->+ $end
        $number / 10 -> $number
        ? $number == 0 {
            @_conv_finish($buffer, $end)
            return
        }
    }
}

# The buffer needs up to 7 bytes.
@itoa($number: i16, $buffer: ptr ram u8) {
    ? $number < 0 {
        '-' -> *$buffer
        1 ->+ $buffer
        -$number -> $number
    }
    @utoa($number, $buffer)
}

# In upper case, with no prefix. The buffer needs up to 5 bytes.
@utoa_hex($number: u16, $buffer: ptr ram u8) {
    ram ptr u8 $end = $buffer
    loop * {
        ram mut $digit: char = '0' + $number % 16
        ? $digit > '9' { 'A' - '9' - 1 ->+ $digit }
        $digit -> *$end
        1 ->+ $end
        $number / 16 -> $number
        ? $number == 0 {
            @_conv_finish($buffer, $end)
            return
        }
    }
}

# Ends the digits, which were written lowest first, and turns them round.
@_conv_finish($start: ptr ram u8, $end: ptr ram u8) {
    0 -> *$end
    loop * {
        1 ->- $end
        ? $end <= $start { return }
        ram imut $digit: char = *$end
        *$start -> *$end
        $digit -> *$start
        1 ->+ $start
    }
}
