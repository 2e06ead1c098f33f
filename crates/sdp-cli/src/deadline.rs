//! Holds the writing of a file to the time limit.

use std::io::{self, Write};
use std::time::Instant;

/// A stream that fails once its time is up, so that the file it fills is not put in place.
pub(crate) struct Timed<'a> {
    pub(crate) stream: &'a mut dyn Write,
    pub(crate) deadline: Option<Instant>,
}

impl Timed<'_> {
    fn check(&self) -> io::Result<()> {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(io::Error::new(io::ErrorKind::TimedOut, "the time ran out"));
        }
        Ok(())
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check()?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.check()?;
        self.stream.flush()
    }
}
