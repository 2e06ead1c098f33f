//! A stream's bytes, unzipped and within the limits.

use std::cell::Cell;
use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use crate::{Error, Result, limits};

const GZIP: &[u8] = b"\x1f\x8b";

/// How much is read between two looks at the limits.
const STEP: usize = 1 << 20;

const MATLAB: &str = "a MATLAB file; save a matrix with `writematrix`, or convert a SeDuMi problem \
    to SDPA format with CSDP's `writesdpa`";
const PICKLE: &str = "a Python pickle; save the data with `numpy.save`, or as CSV";
const R_DATA: &str = "R's own data; save it with `write.csv`";

/// The first bytes of files that people mistake for text, and what to do about each.
const NOT_TEXT: &[(&[u8], &str)] = &[
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as .xlsx or as CSV"),
    (b"PAR1\x15", "in Parquet format; convert it with pandas: `read_parquet(…).to_csv(…)`"),
    (b"ARROW1\0", "in Arrow format; convert it with pandas: `read_feather(…).to_csv(…)`"),
    (b"MATLAB 5.0 MAT-file", MATLAB),
    (b"MATLAB 7.3 MAT-file", MATLAB),
    (b"\x89HDF\r\n", "in HDF5 format; save the array with `numpy.save`, or as CSV"),
    (b"SQLite format 3\0", "an SQLite database; export the table as CSV"),
    (b"\x80\x04\x95", PICKLE),
    (b"\x80\x05\x95", PICKLE),
    (b"RDX3\nX\n", R_DATA),
    (b"X\n\0\0\0", R_DATA),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"BZh91AY", "compressed with bzip2; unpack it, or use gzip"),
    (GZIP, "gzipped twice; unpack it once"),
];

/// Reads to the end. `size` is the stream's length where that is known, and 0 elsewhere. The stream
/// must be text unless it starts with one of `binary`.
pub(super) fn read(
    name: &str,
    stream: &mut dyn Read,
    size: u64,
    binary: &[&[u8]],
) -> Result<Vec<u8>> {
    let failed = |cause| Error::Read { file: name.to_owned(), cause };
    let mut magic = Vec::new();
    (&mut *stream).take(2).read_to_end(&mut magic).map_err(failed)?;
    let consumed = Cell::new(0);
    let mut stream = Counted { stream: magic.as_slice().chain(stream), count: &consumed };
    let size = usize::try_from(size).unwrap_or(usize::MAX);
    if magic != GZIP {
        return drain(name, &mut stream, size, &consumed, binary);
    }
    let guess = size.saturating_mul(8).min(STEP);
    drain(name, &mut MultiGzDecoder::new(stream), guess, &consumed, binary).map_err(|error| {
        match error {
            Error::Read { cause, .. } if cause.kind() != io::ErrorKind::OutOfMemory => {
                Error::content(
                    name,
                    None,
                    format!("the gzip data is damaged or cut short: {cause}"),
                )
            }
            other => other,
        }
    })
}

fn drain(
    name: &str,
    stream: &mut dyn Read,
    expected: usize,
    consumed: &Cell<usize>,
    binary: &[&[u8]],
) -> Result<Vec<u8>> {
    let refuse = |cause: String| Err(Error::content(name, None, cause));
    let failed = |cause| Error::Read { file: name.to_owned(), cause };
    let mut bytes = Vec::new();
    loop {
        if bytes.len().max(expected).max(consumed.get()) > limits::BYTES {
            return refuse(format!("it is larger than the limit of {} bytes", limits::BYTES));
        }
        let earned = consumed.get().saturating_mul(limits::GZIP_RATIO);
        if bytes.len() > earned.saturating_add(limits::GZIP_FREE_BYTES) {
            return refuse(format!(
                "the gzip data swells past the limit of {} times its size; if it is genuine, \
                 unpack it first",
                limits::GZIP_RATIO
            ));
        }
        let start = bytes.len();
        let room = if start <= expected { expected - start + 1 } else { STEP };
        bytes.try_reserve(room).map_err(|_| failed(io::ErrorKind::OutOfMemory.into()))?;
        let count = (&mut *stream).take(STEP as u64).read_to_end(&mut bytes).map_err(failed)?;
        if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return refuse(format!("the file is {what}"));
        }
        if count < STEP {
            return Ok(bytes);
        }
        // No encoding has so many zeros in a row, and a device may give them for ever.
        let is_binary = binary.iter().any(|magic| bytes.starts_with(magic));
        if !is_binary && bytes[start..].starts_with(&[0; 8]) {
            return refuse("the file is not text".into());
        }
    }
}

struct Counted<'a, R> {
    stream: R,
    count: &'a Cell<usize>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.count.set(self.count.get().saturating_add(count));
        Ok(count)
    }
}
