//! The values of number, character and string literals.

use crate::ast::Literal;

pub const MAX_EXPONENT: u32 = 18;
const MAX_FRACTION_DIGITS: usize = 15;

/// Literals wrap at 64 bits, as arithmetic does.
pub fn integer(digits: &str, radix: u32) -> Literal {
    let digits = digits.chars().filter_map(|digit| digit.to_digit(radix));
    Literal::Int(digits.fold(0, |value: u64, digit| value.wrapping_mul(radix.into()).wrapping_add(digit.into())))
}

/// The language defines the value as `whole + fraction / 10^k`, scaled by the exponent, and rounded
/// at each step. `None` if the exponent is too large.
pub fn float(text: &str) -> Option<Literal> {
    let number = text.trim_end_matches('f');
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let fraction = &fraction[..fraction.len().min(MAX_FRACTION_DIGITS)];
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)?;

    let power_of_ten = |digits: u32| 10u64.pow(digits) as f64;
    let value = whole.parse::<f64>().ok()? + fraction.parse::<f64>().ok()? / power_of_ten(fraction.len() as u32);
    let scale = power_of_ten(exponent.unsigned_abs());
    let value = if exponent < 0 { value / scale } else { value * scale };
    Some(if number.len() < text.len() { Literal::F32(value as f32) } else { Literal::F64(value) })
}

/// The byte that `source` starts with, plain or escaped, and the length of its spelling.
pub fn byte(source: &[u8]) -> Option<(u8, usize)> {
    let hex = |digit: u8| char::from(digit).to_digit(16).map(|value| value as u8);
    if let [b'\\', b'x', high, low, ..] = *source
        && let Some((high, low)) = hex(high).zip(hex(low))
    {
        return Some((high << 4 | low, 4));
    }
    let [b'\\', letter, ..] = *source else { return Some((*source.first()?, 1)) };
    let byte = match letter {
        b'0' => 0,
        b'a' => 0x07,
        b'b' => 0x08,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 0x0B,
        b'f' => 0x0C,
        b'r' => b'\r',
        b'e' => 0x1B,
        other => other,
    };
    Some((byte, 2))
}

pub struct Text {
    pub bytes: Vec<u8>,
    /// How much source it takes, without the character that ends it.
    pub length: usize,
    pub ending: Ending,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Quote,
    Hole,
}

/// Reads text up to a closing quote or, in an f-string, a hole. `None` if the file ends first.
pub fn text(source: &str, has_holes: bool) -> Option<Text> {
    let (mut bytes, mut length) = (Vec::new(), 0);
    loop {
        let (byte, spelling) = match source.as_bytes()[length..] {
            [b'"', ..] => return Some(Text { bytes, length, ending: Ending::Quote }),
            [brace @ (b'{' | b'}'), next, ..] if has_holes && next == brace => (brace, 2),
            [b'{', ..] if has_holes => return Some(Text { bytes, length, ending: Ending::Hole }),
            ref rest => byte(rest)?,
        };
        bytes.push(byte);
        length += spelling;
    }
}
