//! The sparse format: a line for each entry, with its matrix, block, row, column and value.

use sdp_core::{Cone, Entry};

use super::header::{Header, Matrices};
use super::scanner::Scanner;
use crate::words::{counted, whole};
use crate::{Error, Result, limits};

pub(super) fn read(start: Scanner, header: &Header, notices: &mut Vec<String>) -> Result<Matrices> {
    let mut matrices: Matrices = vec![Vec::new(); header.rhs.len() + 1];
    let mut scanner = start.clone();
    while let Some((matrix, entry)) = next_entry(&mut scanner, header)? {
        let entries = &mut matrices[matrix];
        if entries.is_empty() {
            // Most constraints have one entry, and would otherwise be allocated twice.
            entries.reserve_exact(1);
        }
        entries.push(entry);
    }
    check_complete(&scanner, &matrices, &header.rhs, notices)?;

    let mut repeats = 0;
    for (matrix, entries) in matrices.iter_mut().enumerate() {
        if entries.is_sorted_by(|a, b| place(a) < place(b)) {
            continue;
        }
        entries.sort_by_key(place);
        let differ = |pair: &&[Entry]| place(&pair[0]) == place(&pair[1]) && pair[0] != pair[1];
        if let Some(pair) = entries.windows(2).find(differ) {
            return Err(conflict(start, header, matrix, [pair[0], pair[1]]));
        }
        repeats += entries.len();
        entries.dedup();
        repeats -= entries.len();
    }
    if repeats > 0 {
        let repeats = counted(repeats, "entry");
        notices.push(format!("{repeats} repeated or mirrored with the same value: counted once"));
    }
    Ok(matrices)
}

fn place(entry: &Entry) -> (usize, usize, usize) {
    (entry.block(), entry.row(), entry.column())
}

/// The next entry and the number of its matrix. The scanner stops on the entry's line or just past.
#[inline]
pub(super) fn next_entry(scanner: &mut Scanner, header: &Header) -> Result<Option<(usize, Entry)>> {
    let (indices, value) = match plain_line(scanner.rest()) {
        Some((indices, value, length)) => {
            scanner.offset += length;
            (indices, value)
        }
        None if scanner.find_word() => any_line(scanner)?,
        None => return Ok(None),
    };
    let [matrix, block, row, column] = indices;
    check_indices(indices, header)
        .map_err(|cause| scanner.input.error_at(scanner.offset - 1, cause))?;
    Ok(Some((matrix, Entry::new(block - 1, row - 1, column - 1, value))))
}

/// The line that nearly every file is made of, and its length. Anything else is left to
/// [`any_line`], which is several times slower.
#[inline]
fn plain_line(bytes: &[u8]) -> Option<([usize; 4], f64, usize)> {
    let skip_blanks = |at: &mut usize| {
        while matches!(bytes.get(*at), Some(b' ' | b'\t')) {
            *at += 1;
        }
    };
    let (mut at, mut indices) = (0, [0usize; 4]);
    for index in &mut indices {
        skip_blanks(&mut at);
        let start = at;
        while let Some(digit @ b'0'..=b'9') = bytes.get(at) {
            *index = index.wrapping_mul(10).wrapping_add(usize::from(digit - b'0'));
            at += 1;
        }
        if at - start > 9 || !matches!(bytes.get(at), Some(b' ' | b'\t')) {
            return None;
        }
        at += 1;
    }
    skip_blanks(&mut at);
    let (value, length) = fast_float2::parse_partial::<f64, _>(&bytes[at..]).ok()?;
    at += length;
    skip_blanks(&mut at);
    (bytes.get(at) == Some(&b'\n') && value.abs() <= limits::MAGNITUDE).then_some((
        indices,
        value,
        at + 1,
    ))
}

#[cold]
fn any_line(scanner: &mut Scanner) -> Result<([usize; 4], f64)> {
    const SHAPE: &str = "an entry needs 5 numbers (matrix, block, row, column, value)";
    let mut numbers = [0.0; 5];
    for (found, number) in numbers.iter_mut().enumerate() {
        *number = scanner.number_on_line()?.ok_or_else(|| {
            let is_last = scanner.rest().trim_ascii_start().is_empty();
            let hint = if is_last { ": the file is cut short" } else { "" };
            scanner.error(format!("{SHAPE}, but this has {found}{hint}"))
        })?;
    }
    let mut indices = [0; 4];
    for (index, number) in indices.iter_mut().zip(numbers) {
        *index = whole(number).ok_or_else(|| {
            scanner.error(format!("an index must be whole and not negative, but is {number}"))
        })?;
    }
    if !scanner.skip_remark() {
        return Err(scanner.error(format!("{SHAPE}, but this has more")));
    }
    Ok((indices, numbers[4]))
}

#[inline]
fn check_indices([matrix, block, row, column]: [usize; 4], header: &Header) -> Result<(), String> {
    if matrix > header.rhs.len() {
        let constraints = counted(header.rhs.len(), "constraint");
        return Err(format!("there is no matrix {matrix}: the header declares {constraints}"));
    }
    let Some(&cone) = header.blocks.get(block.wrapping_sub(1)) else {
        let count = header.blocks.len();
        return Err(format!("there is no block {block}: blocks run from 1 to {count}"));
    };
    let side = cone.side();
    if row.min(column) == 0 || row.max(column) > side {
        Err(format!(
            "entry ({row}, {column}) is outside block {block}, whose indices run from 1 to {side}"
        ))
    } else if row != column && matches!(cone, Cone::Nonnegative(_)) {
        Err(format!("entry ({row}, {column}) is off the diagonal of diagonal block {block}"))
    } else {
        Ok(())
    }
}

/// The format has no end mark, so a file cut between two entries shows only in its last constraints
/// being empty. One such constraint may be meant, and so may several that ask for `0 = 0`.
fn check_complete(
    end: &Scanner,
    matrices: &Matrices,
    rhs: &[f64],
    notices: &mut Vec<String>,
) -> Result<()> {
    let empty = matrices[1..].iter().rev().take_while(|entries| entries.is_empty()).count();
    let first = rhs.len() - empty;
    let is_meant = rhs[first..].iter().all(|&c| c == 0.0) && end.input.text().ends_with('\n');
    let finding = match empty {
        0 => return Ok(()),
        1 => format!("the last constraint, {}, has no entries", rhs.len()),
        _ => format!("constraints {} to {} have no entries", first + 1, rhs.len()),
    };
    if (empty > 1 && !is_meant) || matrices.iter().all(Vec::is_empty) {
        return Err(end.error(format!("the file is cut short: {finding}")));
    }
    notices.push(format!("{finding}; check that the file is not cut short"));
    Ok(())
}

/// Reads the file again to find the two lines, which is cheaper than keeping a line for each entry.
fn conflict(mut scanner: Scanner, header: &Header, matrix: usize, pair: [Entry; 2]) -> Error {
    let [first, second] = pair.map(|wanted| {
        while next_entry(&mut scanner, header)
            .is_ok_and(|next| next.is_some_and(|found| found != (matrix, wanted)))
        {}
        scanner.offset - 1
    });
    let (block, row, column) = place(&pair[0]);
    let cause = format!(
        "entry ({}, {}) of block {} of matrix {matrix} is {:?} here, which conflicts with {:?} on \
         line {}",
        row + 1,
        column + 1,
        block + 1,
        pair[1].value(),
        pair[0].value(),
        scanner.input.line_at(first)
    );
    scanner.input.error_at(second, cause)
}
