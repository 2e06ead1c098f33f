//! NumPy's `.npy` files: a Python dictionary that describes an array, then its bytes.

use std::fmt::Write;

use crate::limits;
use crate::words::quoted;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

const CUT_SHORT: &str = "the NumPy array is cut short";

/// The array as comma-separated text with numbers that read back exactly, and a notice.
pub(super) fn to_text(file: &[u8]) -> Result<(String, String), String> {
    let (header, data) = split(file)?;
    let element = Element::parse(value_of(header, "descr")?)?;
    let is_by_columns = value_of(header, "fortran_order")?.starts_with("True");
    let (rows, columns) = shape(value_of(header, "shape")?)?;
    limits::check_cells(rows, columns)?;
    let expected = rows * columns * element.size;
    if data.len() < expected {
        return Err(format!("{CUT_SHORT}: it has {} of {expected} bytes", data.len()));
    } else if data.len() > expected {
        return Err("bytes follow the NumPy array; save one array to a file".into());
    }

    let mut text = String::new();
    for row in 0..rows {
        // A number and its comma take at most 25 bytes.
        text.try_reserve(25 * columns).map_err(|_| "the array does not fit in memory")?;
        for column in 0..columns {
            let place = if is_by_columns { column * rows + row } else { row * columns + column };
            element.write(&data[place * element.size..][..element.size], &mut text);
            text.push(if column + 1 < columns { ',' } else { '\n' });
        }
    }
    Ok((text, format!("read a NumPy array of {rows} × {columns}")))
}

/// The dictionary and the data.
fn split(file: &[u8]) -> Result<(&str, &[u8]), String> {
    let (length, rest) = match &file[MAGIC.len()..] {
        [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        [version @ (0 | 4..), ..] => {
            return Err(format!("the NumPy file has version {version}, but only 1 to 3 are known"));
        }
        _ => return Err(CUT_SHORT.into()),
    };
    let (header, data) = rest.split_at_checked(length as usize).ok_or(CUT_SHORT)?;
    Ok((str::from_utf8(header).map_err(|_| "the NumPy header is not text")?, data))
}

/// The header from a key's value on.
fn value_of<'a>(header: &'a str, key: &str) -> Result<&'a str, String> {
    let after_key = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    let (_, value) = after_key.ok_or_else(|| format!("the NumPy header lacks `{key}`"))?;
    Ok(value.trim_start())
}

/// The rows and columns. A vector is one column.
fn shape(value: &str) -> Result<(usize, usize), String> {
    const DAMAGED: &str = "the NumPy header's shape is damaged";
    let (inside, _) = value.trim_start_matches('(').split_once(')').ok_or(DAMAGED)?;
    // Python 2 marked long integers with an `L`.
    let sizes = inside.split(',').map(|size| size.trim().trim_end_matches('L'));
    let sizes: Result<Vec<usize>, _> =
        sizes.filter(|size| !size.is_empty()).map(str::parse).collect();
    match sizes.map_err(|_| DAMAGED)?[..] {
        [0] | [0, _] | [_, 0] => Err("the NumPy array is empty".into()),
        [rows] => Ok((rows, 1)),
        [rows, columns] => Ok((rows, columns)),
        ref other => Err(format!(
            "the NumPy array has {} dimensions; reshape it to rows and columns",
            other.len()
        )),
    }
}

#[derive(Clone, Copy)]
enum Class {
    Float,
    Signed,
    Unsigned,
}

/// The type of the array's elements.
struct Element {
    class: Class,
    size: usize,
    is_big_endian: bool,
}

impl Element {
    fn parse(value: &str) -> Result<Self, String> {
        if value.starts_with('[') {
            return Err("the NumPy array has named fields; save it as CSV".into());
        }
        let name = value.split(['\'', '"']).nth(1).unwrap_or("");
        let (class, size) = match name.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
            [b'f', size @ (b'2' | b'4' | b'8')] => (Class::Float, size),
            [b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Class::Signed, size),
            [b'u', size @ (b'1' | b'2' | b'4' | b'8')] | [b'b', size @ b'1'] => {
                (Class::Unsigned, size)
            }
            _ => {
                return Err(format!(
                    "the NumPy array has the type {}, but must hold real numbers of at most 64 \
                     bits; convert it with `astype(float)`, or save it as CSV",
                    quoted(name)
                ));
            }
        };
        Ok(Self { class, size: usize::from(size - b'0'), is_big_endian: name.starts_with('>') })
    }

    fn write(&self, bytes: &[u8], text: &mut String) {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        let unused = 64 - 8 * self.size;
        // Writing to a string cannot fail.
        let _ = match (self.class, self.size) {
            (Class::Unsigned, _) => write!(text, "{bits}"),
            (Class::Signed, _) => write!(text, "{}", ((bits << unused) as i64) >> unused),
            (Class::Float, 2) => write!(text, "{:?}", half_precision(bits as u16)),
            (Class::Float, 4) => write!(text, "{:?}", f64::from(f32::from_bits(bits as u32))),
            (Class::Float, _) => write!(text, "{:?}", f64::from_bits(bits)),
        };
    }
}

/// IEEE 754's binary16: a sign, five bits of exponent biased by 15, and ten of fraction.
fn half_precision(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
