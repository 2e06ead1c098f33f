//! Whether a row that starts with `#` or `%` is a comment.

use super::split::{Row, Separator};
use crate::input::Input;

/// What a mark means when a word follows it at once. With a space after it, it starts a comment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comments {
    /// A comment between blanks. Elsewhere `#id` or `%fat` may be a cell, in a row that fits.
    Usual,
    /// A cell in a row that fits, because the file has hashtags elsewhere.
    AmongHashtags,
    /// The caller says that every marked row is a comment.
    Always,
    /// The caller says that no row is.
    Never,
}

impl Comments {
    pub(super) fn of(input: &Input) -> Self {
        match input.comments {
            Some(true) => Self::Always,
            Some(false) => Self::Never,
            None if has_hashtag(input.text()) => Self::AmongHashtags,
            None => Self::Usual,
        }
    }

    /// Whether a row of `text` is a comment in a table of this `width`.
    #[inline]
    pub(super) fn cover(self, text: &str, row: &Row, separator: Separator, width: usize) -> bool {
        let line = &text.as_bytes()[row.offset..];
        let indent = line.iter().take_while(|&&byte| byte == b' ').count();
        match line[indent..] {
            [b'#' | b'%', b' ' | b'#' | b'%', ..] | [b'/', b'/', b' ', ..] => self != Self::Never,
            [b'#' | b'%', ..] => match self {
                Self::Always => true,
                Self::Never => false,
                Self::Usual if separator == Separator::Blanks => true,
                Self::Usual | Self::AmongHashtags => row.len() != width,
            },
            _ => false,
        }
    }
}

pub(super) fn is_hashtag(word: &str) -> bool {
    word.strip_prefix(['#', '%']).is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
}

/// Whether some line's second word is a hashtag, where no comment would start.
fn has_hashtag(text: &str) -> bool {
    // Looking back no further keeps the search linear.
    const LONGEST_NAME: usize = 200;
    let bytes = text.as_bytes();
    memchr::memchr_iter(b'#', bytes).filter(|&mark| is_hashtag(&text[mark..])).any(|mark| {
        let near = &bytes[mark.saturating_sub(LONGEST_NAME)..mark];
        let before = near.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let first = before.trim_ascii();
        let is_one_word = !first.is_empty() && !first.iter().any(u8::is_ascii_whitespace);
        let is_mark = first.iter().all(|byte| b"#%/".contains(byte));
        is_one_word && !is_mark && before.last().is_some_and(u8::is_ascii_whitespace)
    })
}
