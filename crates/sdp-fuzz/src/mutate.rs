//! Ways to damage a file.

use std::io::Write;
use std::ops::Range;

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::Rng as _;
use rand::seq::IndexedRandom;
use sdp_linalg::random::Rng;

const LONGEST: usize = 4096;

/// Numbers at the edges of types and limits, and whatever some format gives a meaning.
#[rustfmt::skip]
const TOKENS: &[&str] = &[
    "0", "1", "2", "3", "5", "-1", "-0", "0.5", "1.234", "1,234", "1e100", "-1e100", "1e101", "1e308",
    "1e-320", "1d5", "20000000", "20000001", "2147483648", "4000000000", "4294967295", "4294967296",
    "9223372036854775807", "18446744073709551615", "18446744073709551616", "nan", "inf", "NA", "?",
    "null", "-", "", " ", "\t", "\n", "\n\n", "\r", ",", ",,", ";", "|", ":", "::", "\"", "'", "\\", "{", "}",
    "[", "]", "[]", "#", "# ", "%", "*", "=", "é", "e\u{301}", "−", "１", "\u{feff}", "\u{a0}", "\u{1a}",
    "```", "sep=", "sep=;\n", "class", "id", "Total", "from", "to", "weight", "@data", "@attribute",
    "*INTEGER", "symmetric", "array", "pattern", "$", "€", " kg", "(", ")", "Nan", "1/2/2024", "#tag",
    "<", ">", "&", "&#0;", "*Edges", "*Matrix", "user", "S", "XFD1048576", "EXP", "EXP*", "QR", "65535",
];

/// A few edits to `parent`, some of which borrow from `other`.
pub(crate) fn text(parent: &[u8], other: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = parent.to_vec();
    for _ in 0..1 << rng.random_range(0..3) {
        edit(&mut bytes, other, rng);
        bytes.truncate(LONGEST);
    }
    bytes
}

fn edit(bytes: &mut Vec<u8>, other: &[u8], rng: &mut Rng) {
    let at = rng.random_range(0..=bytes.len());
    let token = TOKENS.choose(rng).unwrap_or(&"").as_bytes().to_vec();
    let is_in_word = |byte: u8| byte.is_ascii_alphanumeric() || b".-+".contains(&byte);
    let word = run_around(bytes, at, is_in_word);
    let line = run_around(bytes, at, |byte| byte != b'\n');
    let line = line.start..bytes.len().min(line.end + 1);
    let borrowed = rng.random_range(0..=other.len());
    let (range, new) = match rng.random_range(0..14) {
        0..4 => (word, token),
        4 | 5 => (at..at, token),
        6 => (at..bytes.len().min(at + 1), vec![rng.random()]),
        7 => (at..bytes.len().min(at + rng.random_range(1..8)), Vec::new()),
        8 => (at..bytes.len(), other[borrowed..].repeat(rng.random_range(0..2))),
        9 => (0..line.start, Vec::new()),
        10 => (line.clone(), bytes[line].repeat(rng.random_range(0..4))),
        11 => (
            line.start..line.start,
            [&other[run_around(other, borrowed, |b| b != b'\n')], b"\n"].concat(),
        ),
        12 => (word, other[run_around(other, borrowed, is_in_word)].to_vec()),
        _ => {
            let old = bytes.get(at).copied();
            let swap = |byte: &u8| if Some(*byte) == old { token.clone() } else { vec![*byte] };
            (0..bytes.len(), bytes.iter().flat_map(swap).collect())
        }
    };
    bytes.splice(range, new);
}

fn run_around(bytes: &[u8], at: usize, belongs: impl Fn(u8) -> bool) -> Range<usize> {
    let before = bytes[..at].iter().rev().take_while(|&&byte| belongs(byte)).count();
    at - before..at + bytes[at..].iter().take_while(|&&byte| belongs(byte)).count()
}

/// The text as it is, or now and then gzipped or in UTF-16, and perhaps damaged after that.
pub(crate) fn saved(text: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = match rng.random_range(0..64) {
        0 => {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(text).and_then(|()| encoder.finish()).expect("memory takes any write")
        }
        1 => {
            let mark = if rng.random() { "\u{feff}" } else { "" };
            let text = format!("{mark}{}", String::from_utf8_lossy(text));
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        _ => return text.to_vec(),
    };
    if rng.random() {
        edit(&mut bytes, text, rng);
    }
    bytes
}
