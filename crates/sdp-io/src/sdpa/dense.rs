//! The dense format: every matrix in full, block by block, with a diagonal block as a vector.

use sdp_core::{Cone, Entry};

use super::header::{Header, Matrices};
use super::scanner::Scanner;
use super::sparse;
use crate::Result;

/// Triangles may differ by this share, as they do when a matrix was computed and then printed.
const ROUNDING: f64 = 1e-9;

/// Whether a body that failed as sparse was meant to be dense, and so whose fault to report.
pub(super) fn is_likely(mut scanner: Scanner, header: &Header) -> bool {
    let starts_with_entry = sparse::next_entry(&mut scanner.clone(), header).is_ok();
    let has_rows_of_five = header.blocks.first().is_some_and(|cone| cone.side() == 5);
    if starts_with_entry && !has_rows_of_five {
        return false;
    }
    let start = scanner.offset;
    if scanner.find_word() && scanner.input.text()[start..scanner.offset].contains('{') {
        return true;
    }
    let size = |cone: &Cone| (cone.side() as u128).pow(if cone.is_psd() { 2 } else { 1 });
    let expected = header.blocks.iter().map(size).sum::<u128>() * (header.rhs.len() as u128 + 1);
    let found = std::iter::from_fn(|| scanner.number().ok().flatten()).count();
    found as u128 == expected && (header.blocks[0].is_psd() || !starts_with_entry)
}

pub(super) fn read(mut scanner: Scanner, header: &Header) -> Result<Matrices> {
    let mut matrices = Matrices::new();
    let mut values = Vec::new();
    for matrix in 0..=header.rhs.len() {
        let mut entries = Vec::new();
        for (block, &cone) in header.blocks.iter().enumerate() {
            let name = || format!("block {} of matrix {matrix}", block + 1);
            let side = cone.side();
            values.clear();
            for row in 0..side {
                for column in if cone.is_psd() { 0..side } else { row..row + 1 } {
                    let value = scanner.number()?.ok_or_else(|| {
                        scanner.error(format!("the file is cut short in {}", name()))
                    })?;
                    values.push(value);
                    if column >= row {
                        entries
                            .extend((value != 0.0).then(|| Entry::new(block, row, column, value)));
                    } else if differ(value, values[column * side + row]) {
                        let (name, i, j) = (name(), row + 1, column + 1);
                        return Err(scanner.error(format!(
                            "{name} is not symmetric: entry ({i}, {j}) is {value:?}, but entry \
                             ({j}, {i}) is {:?}",
                            values[column * side + row]
                        )));
                    }
                }
            }
        }
        matrices.push(entries);
    }
    match scanner.number()? {
        Some(_) => {
            Err(scanner.error("numbers go on after the last matrix that the header declares"))
        }
        None => Ok(matrices),
    }
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > ROUNDING * a.abs().max(b.abs())
}
