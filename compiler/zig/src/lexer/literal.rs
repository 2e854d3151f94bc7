//! The values of number, string and character literals.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(u64),
    Float(f64),
}

/// What is wrong with a literal, and where in its text.
#[derive(Debug, PartialEq)]
pub struct Flaw {
    pub at: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

pub fn number(text: &str) -> Result<Number, Flaw> {
    let flaw = |message: &str, help| Flaw { at: 0..text.len(), message: message.to_owned(), help };
    let (radix, body) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'o', ..] => (8, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        _ => (10, text),
    };
    let (mantissa, exponent) = split(body, if radix == 16 { &['p', 'P'] } else { &['e', 'E'] });
    let (whole, fraction) = split(mantissa, &['.']);
    let digits = || whole.chars().chain(fraction.unwrap_or("").chars());
    let power = exponent.map_or("0", |exponent| exponent.strip_prefix(['+', '-']).unwrap_or(exponent));
    let strays = digits().filter(|digit| !digit.is_digit(radix)).map(|stray| (stray, radix));
    let power_strays = power.chars().filter(|digit| !digit.is_ascii_digit()).map(|stray| (stray, 10));
    if let Some((stray, radix)) = strays.chain(power_strays).next() {
        let help = "numbers have no separators or suffixes; a cast such as `u8(1)` gives one a type";
        return Err(flaw(&format!("`{stray}` is not a digit in base {radix}"), help));
    }
    if whole.is_empty() || power.is_empty() {
        return Err(flaw("this number lacks digits", "a base prefix and an exponent each need at least one"));
    }
    if fraction.is_none() && exponent.is_none() {
        let too_large = |_| flaw("this integer is too large for any type", "the largest is 18446744073709551615");
        return u64::from_str_radix(whole, radix).map(Number::Integer).map_err(too_large);
    }
    let value = if radix == 10 {
        text.parse().unwrap_or(f64::INFINITY)
    } else {
        let power = i64::from(power.parse().unwrap_or(i32::MAX));
        let power = if exponent.is_some_and(|exponent| exponent.starts_with('-')) { -power } else { power };
        let fraction_bits = fraction.map_or(0, str::len) as i64 * i64::from(radix.ilog2());
        binary_float(digits().filter_map(|digit| digit.to_digit(radix)), radix.ilog2(), power - fraction_bits)
    };
    if value.is_finite() {
        Ok(Number::Float(value))
    } else {
        Err(flaw("this number is too large for any type", "the largest `f64` is about 1.8e308"))
    }
}

fn split<'a>(text: &'a str, separators: &[char]) -> (&'a str, Option<&'a str>) {
    text.split_once(separators).map_or((text, None), |(before, after)| (before, Some(after)))
}

/// The `f64` nearest to `digits` times two to the `exponent`, with ties to even.
fn binary_float(digits: impl Iterator<Item = u32>, digit_bits: u32, mut exponent: i64) -> f64 {
    const PRECISION: i64 = f64::MANTISSA_DIGITS as i64;
    /// The exponents that the last place of a finite `f64` may have.
    const UNITS: Range<i64> = -1074..972;
    let mut mantissa = 0u128;
    for digit in digits {
        if mantissa >> 64 == 0 {
            mantissa = mantissa << digit_bits | u128::from(digit);
        } else {
            // Digits this far down can only break a tie.
            mantissa |= u128::from(digit != 0);
            exponent += i64::from(digit_bits);
        }
    }
    let width = i64::from(u128::BITS - mantissa.leading_zeros());
    let unit = (exponent + width - PRECISION).max(UNITS.start);
    let rounded = match unit - exponent {
        dropped if mantissa == 0 || dropped > width => return 0.0,
        _ if unit >= UNITS.end => return f64::INFINITY,
        dropped if dropped <= 0 => mantissa << -dropped,
        dropped => (mantissa + (1 << (dropped - 1)) - 1 + (mantissa >> dropped & 1)) >> dropped,
    };
    // The leading bit of a normal number carries into the exponent field.
    f64::from_bits((((unit - UNITS.start) as u64) << (PRECISION - 1)) + rounded as u64)
}

/// The bytes of a string or character literal, given with its quotes.
pub fn bytes(text: &str) -> Result<Vec<u8>, Flaw> {
    let end = text.len() - 1;
    let mut at = if text.starts_with('c') { 2 } else { 1 };
    let mut bytes = Vec::with_capacity(end - at);
    while let Some(plain) = text[at..end].find('\\') {
        bytes.extend_from_slice(&text.as_bytes()[at..at + plain]);
        at += plain;
        let length = escape(&text[at + 1..end], &mut bytes).map_err(|help| {
            let shown = at..text.ceil_char_boundary(at + 2);
            Flaw { message: format!("`{}` does not start a valid escape", &text[shown.clone()]), at: shown, help }
        })?;
        at += 1 + length;
    }
    bytes.extend_from_slice(&text.as_bytes()[at..end]);
    Ok(bytes)
}

/// Decodes what follows a backslash. Gives its length, or advice.
fn escape(text: &str, bytes: &mut Vec<u8>) -> Result<usize, &'static str> {
    let hex = |digits: &str| u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
    let (byte, length) = match text.bytes().next() {
        Some(b'n') => (b'\n', 1),
        Some(b'r') => (b'\r', 1),
        Some(b't') => (b'\t', 1),
        Some(b'0') => (0, 1),
        Some(byte @ (b'\\' | b'\'' | b'"')) => (byte, 1),
        Some(b'x') => (text.get(1..3).and_then(hex).ok_or("`\\x` takes exactly two hexadecimal digits")? as u8, 3),
        Some(b'u') => {
            let digits = text.strip_prefix("u{").and_then(|rest| rest.split_once('}')).map_or("", |(digits, _)| digits);
            let character = hex(digits).filter(|_| digits.len() <= 6).and_then(char::from_u32);
            let character = character.ok_or("`\\u{...}` takes a Unicode character in 1 to 6 hexadecimal digits")?;
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Ok(digits.len() + "u{}".len());
        }
        _ => return Err(r#"the escapes are \n \r \t \0 \\ \' \" \xNN and \u{N}"#),
    };
    bytes.push(byte);
    Ok(length)
}

pub fn character(text: &str) -> Result<u8, Flaw> {
    match bytes(text)?[..] {
        [byte] => Ok(byte),
        _ => Err(Flaw {
            at: 0..text.len(),
            message: "a character literal must be exactly one byte".to_owned(),
            help: "text of any other length goes in double quotes",
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::{Number, number};

    #[test]
    fn binary_floats_round_to_even() {
        let cases = [
            ("0x1.00000000000008p0", 1.0),
            ("0x1.00000000000018p0", 1.0 + 2.0 * f64::EPSILON),
            ("0x1.000000000000080000000000000001p0", 1.0 + f64::EPSILON),
            ("0x1.fffffffffffffp1023", f64::MAX),
            ("0x1p-1022", f64::MIN_POSITIVE),
            ("0x1p-1074", f64::from_bits(1)),
            ("0x1p-1075", 0.0),
            ("0x1.1p-1075", f64::from_bits(1)),
            ("0b101.01e2", 21.0),
            ("0o0.0e99999999999", 0.0),
        ];
        for (text, value) in cases {
            assert_eq!(number(text), Ok(Number::Float(value)), "{text}");
        }
        assert!(number("0x1.fffffffffffff8p1023").is_err());
    }
}
