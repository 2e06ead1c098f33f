//! The numbers of an SDPA file, among its punctuation, comments and remarks.

use crate::words::{bounded, quoted};
use crate::{Error, Input, Result};

/// A place in the text.
#[derive(Clone)]
pub(super) struct Scanner<'a> {
    pub(super) input: &'a Input,
    pub(super) offset: usize,
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\x0c' | b',' | b';' | b'{' | b'}' | b'(' | b')' | b'[' | b']')
}

fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'*' | b'"' | b'=' | b'#' | b'%')
}

impl<'a> Scanner<'a> {
    pub(super) fn new(input: &'a Input) -> Self {
        Self { input, offset: 0 }
    }

    #[inline]
    pub(super) fn rest(&self) -> &'a [u8] {
        &self.input.text().as_bytes()[self.offset..]
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        self.input.error_at(self.offset, cause)
    }

    /// Moves to the start of the next line, and says whether there is one.
    pub(super) fn next_line(&mut self) -> bool {
        let rest = self.rest();
        self.offset += memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
        !self.rest().is_empty()
    }

    /// The next word before the line's end or its comment.
    fn peek(&mut self) -> Option<&'a str> {
        self.offset += self.rest().iter().take_while(|&&byte| is_separator(byte)).count();
        let length = self.rest().iter().take_while(|&&b| !is_separator(b) && !ends_line(b)).count();
        (length > 0).then(|| &self.input.text()[self.offset..self.offset + length])
    }

    /// Moves to the next word, on this line or a later one, and says whether there is one.
    pub(super) fn find_word(&mut self) -> bool {
        while self.peek().is_none() {
            if !self.next_line() {
                return false;
            }
        }
        true
    }

    /// The next number on this line.
    pub(super) fn number_on_line(&mut self) -> Result<Option<f64>> {
        let Some(word) = self.peek() else { return Ok(None) };
        let value = parse(word).ok_or_else(|| format!("{} is not a number", quoted(word)));
        let value = value.and_then(|value| bounded(value, word));
        let value = value.map_err(|cause| self.error(cause))?;
        self.offset += word.len();
        Ok(Some(value))
    }

    /// The next number on this line or a later one.
    pub(super) fn number(&mut self) -> Result<Option<f64>> {
        loop {
            let number = self.number_on_line()?;
            if number.is_some() || !self.next_line() {
                return Ok(number);
            }
        }
    }

    /// The next word if it is a block's side with its type: `2S` is 2, and `3L`, a vector, is −3.
    pub(super) fn typed_size(&mut self) -> Result<Option<f64>> {
        let Some(word) = self.find_word().then(|| self.peek()).flatten() else { return Ok(None) };
        let digits = word.trim_end_matches(char::is_alphabetic);
        let size = match (digits.parse::<i32>(), &word[digits.len()..]) {
            (Ok(size), "S" | "s") => f64::from(size),
            (Ok(size), "L" | "l") => -f64::from(size).abs(),
            (Ok(_), "Q" | "q") => {
                let cause = "is a second-order cone, which only a CBF file can state here";
                return Err(self.error(format!("the block {} {cause}", quoted(word))));
            }
            _ => return Ok(None),
        };
        self.offset += word.len();
        Ok(Some(size))
    }

    /// Passes a remark in words, and says whether that leaves nothing on this line.
    pub(super) fn skip_remark(&mut self) -> bool {
        let is_number =
            |word: &str| word.starts_with(|c: char| c.is_ascii_digit()) || parse(word).is_some();
        if self.peek().is_some_and(is_number) {
            return false;
        }
        self.next_line();
        true
    }
}

/// A number, whose exponent may be Fortran's `D`.
fn parse(word: &str) -> Option<f64> {
    let fortran = || fast_float2::parse(word.replace(['d', 'D'], "e")).ok();
    fast_float2::parse(word).ok().or_else(fortran)
}
