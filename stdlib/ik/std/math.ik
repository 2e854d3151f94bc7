# Mathematics on `r16`, whose raw value counts 256ths. A result is exact if it can be, and otherwise
# within 0.01. Outside a function's domain it is -128.0, and an overflow gives 127.99 or -127.99.
#
# The helpers at the end work on raw, unsigned values. "Qn" means that n of their bits are the fraction.

const _MATH_UNDEFINED: r16 = 0x8000
const _MATH_OVERFLOW: r16 = 32765
const _MATH_ONE: u16 = 256
# ln 2 and log10 2, in Q16.
const _MATH_LN_2: u16 = 45426
const _MATH_LOG10_2: u16 = 19728

@pi() -> r16 { return 3.14159 }
@e() -> r16 { return 2.71828 }
@tau() -> r16 { return 6.28318 }

# Signs, ranges and rounding

@min($a: r16, $b: r16) -> r16 {
    ? $a < $b { return $a }
    return $b
}

@max($a: r16, $b: r16) -> r16 {
    ? $a > $b { return $a }
    return $b
}

@clamp($x: r16, $low: r16, $high: r16) -> r16 {
    ? $x < $low { return $low }
    return @min($x, $high)
}

@map($x: r16, $in_low: r16, $in_high: r16, $out_low: r16, $out_high: r16) -> r16 {
    return ($x - $in_low) / ($in_high - $in_low) * ($out_high - $out_low) + $out_low
}

@abs($x: r16) -> r16 { return @copysign($x, 0) }
@fabs($x: r16) -> r16 { return @abs($x) }
@copysign($x: r16, $sign: r16) -> r16 { return @_math_signed(@_math_distance($x, 0), $sign < 0) }
@floor($x: r16) -> r16 { return $x & 0xFF00 }

@ceil($x: r16) -> r16 {
    ? $x > 127.0 { return _MATH_OVERFLOW }
    return @floor($x + 0xFF)
}

@trunc($x: r16) -> r16 {
    ? $x < 0 { 0xFF ->+ $x }
    return @floor($x)
}

# x - floor(x / y) * y, which has the sign of y.
@fmod($x: r16, $y: r16) -> r16 {
    ? $y == 0 { return 0 }
    ram imut $rest: r16 = $x % $y
    ? $rest != 0 && ($rest ^ $y) < 0 { return $rest + $y }
    return $rest
}

# Tests, which give 1.0 or 0.0

@isclose($a: r16, $b: r16, $tolerance: r16) -> r16 {
    ram imut $most: u16 = $tolerance
    return ($tolerance >= 0 && @_math_distance($a, $b) <= $most) * _MATH_ONE
}

@isnan($x: r16) -> r16 { return 0.0 }
@isinf($x: r16) -> r16 { return ($x == 0x7FFF || $x == 0xFFFF) * _MATH_ONE }
@isfinite($x: r16) -> r16 { return 1.0 - @isinf($x) }

# Powers and roots

# The product has 16 more bits than a result, so that the errors of many steps do not show.
@pow($x: r16, $exponent: u16) -> r16 {
    ram imut $factor: u16 = @_math_distance($x, 0)
    ram imut $is_negative: bool = $x < 0 && $exponent & 1
    ? $factor == _MATH_ONE { 0 -> $exponent }
    ram mut $product: u16 = _MATH_ONE
    ram mut $extra: u16 = 0
    loop 0..$exponent -> $step {
        ram imut $carry: u16 = @_math_high($extra, $factor)
        ram imut $middle: u16 = $product * $factor + $carry
        ram imut $top: u16 = @_math_high($product, $factor) + ($middle < $carry)
        ? $top > 0xFF { return @_math_signed(0xFFFF, $is_negative) }
        $middle * 256 + $extra * $factor / 256 -> $extra
        $top * 256 + $middle / 256 -> $product
        ? $product == 0 { return 0 }
    }
    return @_math_signed($product, $is_negative)
}

@sqrt($x: r16) -> r16 {
    ? $x < 0 { return _MATH_UNDEFINED }
    ram imut $raw: u16 = $x
    return @_math_root($raw / 256, $raw * 256)
}

@hypot($x: r16, $y: r16) -> r16 {
    return @dist($x, $y, 0, 0)
}

@dist($x1: r16, $y1: r16, $x2: r16, $y2: r16) -> r16 {
    ram imut $across: u16 = @_math_distance($x1, $x2)
    ram imut $along: u16 = @_math_distance($y1, $y2)
    ? ($across | $along) > 0x7FFF { return _MATH_OVERFLOW }
    return @_math_signed(@_math_hypot($across, $along), false)
}

# Exponentials and logarithms

@exp($x: r16) -> r16 { return @_math_signed(@_math_exp($x, 8), false) }
@log($x: r16) -> r16 { return @_math_log_of_signed($x, _MATH_LN_2) }
@log2($x: r16) -> r16 { return @_math_log_of_signed($x, 0xFFFF) }
@log10($x: r16) -> r16 { return @_math_log_of_signed($x, _MATH_LOG10_2) }

@sinh($x: r16) -> r16 {
    ram imut $size: r16 = @abs($x)
    return @_math_signed(@_math_exp($size, 7) - @_math_exp(-$size, 7), $x < 0)
}

@cosh($x: r16) -> r16 {
    ram imut $size: r16 = @abs($x)
    return @_math_signed(@_math_exp($size, 7) + @_math_exp(-$size, 7), false)
}

# (1 - t) / (1 + t), where t = exp(-2|x|).
@tanh($x: r16) -> r16 {
    ram imut $t: u16 = @_math_exp(@min(@abs($x), 8.0) * -2, 14)
    return @copysign(@_q88_div(0x4000 - $t, 0x4000 + $t), $x)
}

@asinh($x: r16) -> r16 {
    ram imut $size: u16 = @abs($x)
    return @copysign(@_math_log($size + @_math_hypot($size, _MATH_ONE), _MATH_LN_2), $x)
}

@acosh($x: r16) -> r16 {
    ? $x < 1.0 { return _MATH_UNDEFINED }
    ram imut $raw: u16 = $x
    return @_math_log($raw + @_math_root(@_math_high($raw, $raw) - 1, $raw * $raw), _MATH_LN_2)
}

@atanh($x: r16) -> r16 {
    ? @abs($x) >= 1.0 { return _MATH_UNDEFINED }
    return @_math_log(1.0 + $x, _MATH_LN_2 / 2) - @_math_log(1.0 - $x, _MATH_LN_2 / 2)
}

# Trigonometry, in whole degrees

@sin($degrees: u16) -> r16 {
    $degrees % 360 -> $degrees
    ? $degrees > 180 { return -@_sin_180($degrees - 180) }
    return @_sin_180($degrees)
}

@cos($degrees: u16) -> r16 {
    return @sin($degrees % 360 + 90)
}

@_sin_180($degrees: u16) -> r16 {
    # The raw sines of 0 to 86 degrees. Those above round to 1.0.
    flash str $sines = "\
        \x00\x04\x09\x0D\x12\x16\x1B\x1F\x24\x28\x2C\x31\x35\x3A\x3E\x42\x47\x4B\x4F\x53\
        \x58\x5C\x60\x64\x68\x6C\x70\x74\x78\x7C\x80\x84\x88\x8B\x8F\x93\x96\x9A\x9E\xA1\
        \xA5\xA8\xAB\xAF\xB2\xB5\xB8\xBB\xBE\xC1\xC4\xC7\xCA\xCC\xCF\xD2\xD4\xD7\xD9\xDB\
        \xDE\xE0\xE2\xE4\xE6\xE8\xEA\xEC\xED\xEF\xF1\xF2\xF3\xF5\xF6\xF7\xF8\xF9\xFA\xFB\
        \xFC\xFD\xFE\xFE\xFF\xFF\xFF"
    ? $degrees > 90 { 180 - $degrees -> $degrees }
    ? $degrees > 86 { return 1.0 }
    return $sines[$degrees]
}

@tan($degrees: u16) -> r16 {
    # The raw tangents of 0 to 89 degrees, low byte first.
    flash ptr r16 $tangents = "\
        \x00\x00\x04\x00\x09\x00\x0D\x00\x12\x00\x16\x00\x1B\x00\x1F\x00\x24\x00\x29\x00\
        \x2D\x00\x32\x00\x36\x00\x3B\x00\x40\x00\x45\x00\x49\x00\x4E\x00\x53\x00\x58\x00\
        \x5D\x00\x62\x00\x67\x00\x6D\x00\x72\x00\x77\x00\x7D\x00\x82\x00\x88\x00\x8E\x00\
        \x94\x00\x9A\x00\xA0\x00\xA6\x00\xAD\x00\xB3\x00\xBA\x00\xC1\x00\xC8\x00\xCF\x00\
        \xD7\x00\xDF\x00\xE7\x00\xEF\x00\xF7\x00\x00\x01\x09\x01\x13\x01\x1C\x01\x26\x01\
        \x31\x01\x3C\x01\x48\x01\x54\x01\x60\x01\x6E\x01\x7C\x01\x8A\x01\x9A\x01\xAA\x01\
        \xBB\x01\xCE\x01\xE1\x01\xF6\x01\x0D\x02\x25\x02\x3F\x02\x5B\x02\x7A\x02\x9B\x02\
        \xBF\x02\xE7\x02\x14\x03\x45\x03\x7D\x03\xBB\x03\x03\x04\x55\x04\xB4\x04\x25\x05\
        \xAC\x05\x50\x06\x1E\x07\x25\x08\x84\x09\x6E\x0B\x4D\x0E\x15\x13\xA3\x1C\x4A\x39"
    $degrees % 180 -> $degrees
    ? $degrees == 90 { return _MATH_OVERFLOW }
    ? $degrees > 90 { return -$tangents[180 - $degrees] }
    return $tangents[$degrees]
}

# 67 / 15 is close to 256 * pi / 180. Dividing first keeps the products within 16 bits.

@radians($degrees: u16) -> r16 {
    return $degrees / 15 * 67 + $degrees % 15 * 67 / 15
}

@degrees($radians: r16) -> u16 {
    return $radians / 67 * 15 + $radians % 67 * 15 / 67
}

# Whole numbers, which wrap

@gcd($a: u16, $b: u16) -> u16 {
    loop * {
        ? $b == 0 { return $a }
        ram imut $rest: u16 = $a % $b
        $b -> $a
        $rest -> $b
    }
}

@lcm($a: u16, $b: u16) -> u16 {
    ? $a == 0 { return 0 }
    return $a / @gcd($a, $b) * $b
}

# n! / (n - k)!
@perm($n: u8, $k: u8) -> u16 {
    ram mut $product: u16 = 1
    loop 0..$k -> $i {
        $product * ($n - $i) -> $product
    }
    return $product
}

@factorial($n: u8) -> u16 { return @perm($n, $n) }
@gamma($n: u8) -> u16 { return @factorial($n - 1) }

@fibonacci($n: u8) -> u16 {
    ram mut $current: u16 = 0
    ram mut $next: u16 = 1
    loop 0..$n -> $step {
        $current ->+ $next
        $next - $current -> $current
    }
    return $current
}

# Helpers

# This and `@_q88_div` read their operands as unsigned.
@_q88_mul($x: r16, $y: r16) -> r16 {
    ram imut $a: u16 = $x
    ram imut $b: u16 = $y
    ram imut $raw: u16 = @_math_high($a, $b) * 256 + $a * $b / 256
    return $raw
}

@_q88_div($x: r16, $y: r16) -> r16 {
    ram imut $a: u16 = $x
    ram imut $b: u16 = $y
    ? $b == 0 { return _MATH_OVERFLOW }
    ram mut $quotient: u16 = $a / $b
    ram mut $rest: u16 = $a % $b
    loop 0..8 -> $bit {
        $quotient ->+ $quotient
        ram imut $missing: u16 = $b - $rest
        ? $rest >= $missing {
            $missing ->- $rest
            1 ->+ $quotient
        } : {
            $rest ->+ $rest
        }
    }
    return $quotient
}

@_math_distance($a: r16, $b: r16) -> u16 {
    ? $a < $b { return $b - $a }
    return $a - $b
}

@_math_signed($magnitude: u16, $is_negative: bool) -> r16 {
    ? $magnitude > 0x7FFF + $is_negative { _MATH_OVERFLOW -> $magnitude }
    ? $is_negative { return -$magnitude }
    return $magnitude
}

# The high half of the 32-bit product.
@_math_high($a: u16, $b: u16) -> u16 {
    ram imut $first: u16 = ($a / 256) * ($b % 256) + ($a % 256) * ($b % 256) / 256
    ram imut $second: u16 = ($a % 256) * ($b / 256) + $first % 256
    return ($a / 256) * ($b / 256) + $first / 256 + $second / 256
}

# The square root of a 32-bit number, rounded.
@_math_root($high: u16, $low: u16) -> u16 {
    ram mut $root: u16 = 0
    ram mut $bit: u16 = 0x8000
    loop 0..16 -> $step {
        ram imut $trial: u16 = $root | $bit
        ram imut $square: u16 = @_math_high($trial, $trial)
        ? $square < $high || ($square == $high && $trial * $trial <= $low) { $trial -> $root }
        $bit / 2 -> $bit
    }
    return $root + ($low - $root * $root > $root)
}

@_math_hypot($a: u16, $b: u16) -> u16 {
    ram imut $low: u16 = $a * $a + $b * $b
    return @_math_root(@_math_high($a, $a) + @_math_high($b, $b) + ($low < $a * $a), $low)
}

# exp(x) with `$bits` bits of fraction, rounded, or 0xC000 where it would be more.
@_math_exp($x: r16, $bits: u8) -> u16 {
    ? $x < -7.6 { return 0 }
    ? $x > 6.0 { return 0xC000 }
    # x = (twos - 11) ln 2 + rest, where the rest, in Q16, is between 0 and 0.75.
    ram imut $raw: u16 = $x
    ram imut $twos: u16 = ($raw + 1951) / 178
    ram imut $rest: u16 = $raw * 256 - ($twos - 11) * _MATH_LN_2
    # Horner's rule for the series of (exp(rest) - 1 - rest) / rest.
    ram mut $series: u16 = 0
    loop 0..6 -> $term {
        ($rest / 2 + @_math_high($rest, $series) / 2) / (7 - $term) * 2 -> $series
    }
    ram imut $q14: u16 = 0x4000 + $rest / 4 + (@_math_high($rest, $series) + 6) / 4
    ram imut $power: i8 = $twos + $bits - 25
    ? $power > 0 { return 0xC000 }
    ? $power == 0 { return $q14 }
    ram mut $doubled: u16 = $q14
    loop 1..(-$power) -> $step {
        $doubled / 2 -> $doubled
    }
    return ($doubled + 1) / 2
}

@_math_log_of_signed($x: r16, $scale: u16) -> r16 {
    ? $x <= 0 { return _MATH_UNDEFINED }
    return @_math_log($x, $scale)
}

# log2(x) times a scale in Q16. Squaring a number between 1 and 2 gives the next bit of its logarithm.
@_math_log($raw: u16, $scale: u16) -> r16 {
    ram mut $q12: i16 = 7
    loop 0..15 -> $step {
        ? $raw < 0x8000 {
            $raw ->+ $raw
            1 ->- $q12
        }
    }
    loop 0..12 -> $bit {
        @_math_high($raw, $raw) -> $raw
        $q12 ->+ $q12
        ? $raw < 0x8000 { $raw ->+ $raw } : { 1 ->+ $q12 }
    }
    return @_math_signed((@_math_high(@_math_distance($q12, 0), $scale) + 8) / 16, $q12 < 0)
}
