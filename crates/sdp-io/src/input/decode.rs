//! From bytes in any encoding to UTF-8 with one kind of line end.

use std::str::FromStr;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// A text encoding, parsed from a name such as `windows-1251`, `latin2` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    pub(super) const UTF_8: Self = Self(&encoding_rs::UTF_8_INIT);
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        encoding_rs::Encoding::for_label_no_replacement(name.as_bytes()).map(Self).ok_or_else(
            || {
                let expected = "an encoding, such as utf-8, windows-1251 or shift_jis";
                Error::UnknownName { name: name.to_owned(), expected }
            },
        )
    }
}

pub(super) fn decode(
    mut bytes: Vec<u8>,
    given: Option<Encoding>,
    notices: &mut Vec<String>,
) -> Result<String, String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("the file is in UTF-32; save it as UTF-8".into());
    }
    let marked = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, mark)| {
        bytes.drain(..mark);
        encoding
    });
    let known = marked.or(given.map(|given| given.0)).or_else(|| unmarked_utf16(&bytes));
    let invalid = |name| format!("the file is not valid {name}: it is damaged or cut short");
    if let Some(encoding) = known.filter(|&encoding| encoding != UTF_8) {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
        bytes = text.ok_or_else(|| invalid(encoding.name()))?.into_owned().into_bytes();
    }
    unify_line_ends(&mut bytes);
    let mut text = match String::from_utf8(bytes) {
        Ok(text) => text,
        Err(_) if known.is_some() => return Err(invalid("UTF-8")),
        Err(error) => {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            notices.push(format!(
                "bytes that are not UTF-8, from line {} on, were read as Windows-1252; if names look \
                 wrong, give the file's encoding",
                1 + memchr::memchr_iter(b'\n', valid).count()
            ));
            let mut text = String::with_capacity(error.as_bytes().len());
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
            text
        }
    };
    // DOS ends a file with Ctrl-Z, and files joined end to end keep their byte-order marks.
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.starts_with("```") && text.trim_end().ends_with("\n```") {
        notices.push("the code fence around the text was skipped".into());
        text.truncate(text.trim_end().len() - 3);
        text.drain(..text.find('\n').unwrap_or(0));
    }
    if !text.is_ascii() {
        text = text.replace(['\u{feff}', '\u{200b}'], "").replace(['\u{a0}', '\u{202f}'], " ");
    }
    Ok(text)
}

/// Digits, separators and line ends all have a zero byte in UTF-16, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let pairs = || bytes.chunks_exact(2).take(512);
    let zeros = |side: usize| pairs().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(side, encoding)| (2 * zeros(side) > pairs().len()).then_some(encoding))
}

/// Rewrites CR, CR LF and the CR CR LF of a twice-converted file as LF, in place.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    let (mut read, mut written) = (0, 0);
    while let Some(length) = memchr::memchr(b'\r', &bytes[read..]) {
        bytes.copy_within(read..read + length, written);
        read += length;
        written += length;
        read += match bytes[read..] {
            [_, b'\n', ..] => 2,
            [_, b'\r', b'\n', ..] => 3,
            _ => 1,
        };
        bytes[written] = b'\n';
        written += 1;
    }
    bytes.drain(written..read);
}
