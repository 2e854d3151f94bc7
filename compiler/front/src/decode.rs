//! Turns a file as an editor saved it into the plain text that lexers expect.

pub struct Decoded {
    pub text: String,
    pub stray_bytes: Vec<(u32, u8)>,
}

pub fn decode(raw: &[u8]) -> Decoded {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        decode_utf8(String::from_utf16_lossy(&units).as_bytes())
    };
    match raw {
        [0xEF, 0xBB, 0xBF, rest @ ..] => decode_utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // No program starts with a NUL among its first characters, so this is UTF-16 without a mark.
        [1..=255, 0, ..] => utf16(raw, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(raw, u16::from_be_bytes),
        _ => decode_utf8(raw),
    }
}

/// A byte that is not UTF-8 is harmless in a comment, so it is only noted, and stands as U+FFFD.
fn decode_utf8(bytes: &[u8]) -> Decoded {
    let mut decoded = Decoded { text: String::with_capacity(bytes.len()), stray_bytes: Vec::new() };
    let ends_lines_with_cr = !bytes.contains(&b'\n');
    for chunk in bytes.utf8_chunks() {
        match chunk.valid() {
            text if !text.contains('\r') => decoded.text.push_str(text),
            text if ends_lines_with_cr => decoded.text.push_str(&text.replace('\r', "\n")),
            text => decoded.text.push_str(&text.replace("\r\n", "\n")),
        }
        for &byte in chunk.invalid() {
            decoded.stray_bytes.push((decoded.text.len() as u32, byte));
            decoded.text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    if decoded.text.starts_with("#!") {
        let end = decoded.text.find('\n').unwrap_or(decoded.text.len());
        decoded.text.replace_range(..end, &" ".repeat(end));
    }
    decoded
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn saved_forms_give_the_same_text() {
        let utf16: Vec<u8> = "\u{FEFF}é\r\nb".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for raw in [&utf16[..], "\u{FEFF}é\nb".as_bytes(), "é\r\nb".as_bytes(), "é\rb".as_bytes(), b"\xE9\0\n\0b\0"]
        {
            assert_eq!(decode(raw).text, "é\nb");
        }
        assert_eq!(decode(b"#!x\na\xE9").text, "   \na\u{FFFD}");
        assert_eq!(decode(b"a\xE9").stray_bytes, [(1, 0xE9)]);
    }
}
