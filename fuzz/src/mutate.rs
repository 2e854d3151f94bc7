//! Changes to source text that often leave it well formed, and so reach the checker and what follows it.

use std::ops::Range;

use fastrand::Rng;

const EDGES: [&str; 14] = [
    "0",
    "1",
    "255",
    "256",
    "65535",
    "65536",
    "2147483647",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "340282366920938463463374607431768211455",
    "0.5",
    "\"é\"",
];

/// A libFuzzer mutator. It leaves one change in four to libFuzzer's own, which work on bytes.
pub fn mutate_text(buffer: &mut [u8], length: usize, most: usize, seed: u32) -> usize {
    let (mut random, text) = (Rng::with_seed(seed.into()), &buffer[..length]);
    let (words, lines) = (words(text), lines(text));
    if words.is_empty() || random.u8(..4) == 0 {
        return libfuzzer_sys::fuzzer_mutate(buffer, length, most);
    }
    let run = |random: &mut Rng, parts: &[Range<usize>], longest: usize| {
        let first = random.usize(..parts.len());
        parts[first].start..parts[(first + random.usize(..longest)).min(parts.len() - 1)].end
    };
    let word = run(&mut random, &words, 1);
    let (place, replacement) = match random.u8(..10) {
        0..4 => {
            let is_alike = |other: &Range<usize>| class(text[other.start]) == class(text[word.start]);
            let other = (0..8).map(|_| run(&mut random, &words, 1)).find(is_alike).unwrap_or_default();
            (word, &text[other])
        }
        4 => {
            let is_number = |other: &Range<usize>| text[other.start].is_ascii_digit();
            let number = (0..16).map(|_| run(&mut random, &words, 1)).find(is_number).unwrap_or(word);
            (number, EDGES[random.usize(..EDGES.len())].as_bytes())
        }
        5 => (run(&mut random, &words, 4), &text[run(&mut random, &words, 8)]),
        6 => (run(&mut random, &words, 3), &[][..]),
        7 => (run(&mut random, &lines, 12), &[][..]),
        _ => {
            let start = run(&mut random, &lines, 1).start;
            (start..start, &text[run(&mut random, &lines, 3)])
        }
    };
    let changed = [&text[..place.start], replacement, &text[place.end..]].concat();
    let length = changed.len().min(most).min(buffer.len());
    buffer[..length].copy_from_slice(&changed[..length]);
    length
}

#[derive(PartialEq)]
enum Class {
    Name,
    Operator,
    Other(u8),
}

fn class(byte: u8) -> Class {
    match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | 0x80.. => Class::Name,
        b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^' | b'<' | b'>' | b'=' | b'!' | b'~' | b'?' => {
            Class::Operator
        }
        other => Class::Other(other),
    }
}

fn words(text: &[u8]) -> Vec<Range<usize>> {
    let mut words = ranges(text.chunk_by(|&a, &b| class(a) == class(b) && class(a) != Class::Other(a)));
    words.retain(|word| !text[word.start].is_ascii_whitespace());
    words
}

fn lines(text: &[u8]) -> Vec<Range<usize>> {
    ranges(text.split_inclusive(|&byte| byte == b'\n'))
}

fn ranges<'a>(parts: impl Iterator<Item = &'a [u8]>) -> Vec<Range<usize>> {
    parts.scan(0, |end, part| Some(std::mem::replace(end, *end + part.len())..*end)).collect()
}
