//! A square matrix in rows of equal length, with or without a header and row names.

use faer::Mat;

use super::values::{Square, zeros};
use crate::names::{Lookup, folded};
use crate::sheet::{Sheet, is_number, is_word};
use crate::words::counted;
use crate::{Input, Loaded, Result};

pub(crate) fn read(input: &Input) -> Result<Loaded<Square>> {
    let mut sheet = Sheet::new(input)?;
    let header = sheet.take_header(seems_to_have_header(&sheet)?);
    let shape = Shape::of(input, &sheet, header.as_deref())?;
    let (side, first) = (shape.side, usize::from(shape.has_row_names));

    let mut values = zeros(input, side, side)?;
    let (numbers, mut row_names) = (sheet.numbers(), Vec::new());
    let (mut i, mut unknown) = (0, 0);
    let mut notices = sheet.read_with_empty_rows(|row| {
        if shape.keeps_empty_rows || row.extent() > 0 {
            row_names.extend(shape.has_row_names.then(|| row.cell(0).to_owned()));
            for j in 0..side {
                let value = numbers.read(row.cell(first + j), row.offset)?;
                unknown += usize::from(value.is_none());
                values[(i, j)] = value.unwrap_or(f64::NAN);
            }
            i += 1;
        }
        Ok(())
    })?;
    notices.extend(numbers.notices());
    let column_names = header.map(|names| names[first..first + side].to_vec());
    let named = match (&column_names, shape.has_row_names) {
        (Some(_), true) => "a header and row names",
        (Some(_), false) => "a header",
        (None, true) => "row names",
        (None, false) => "no names",
    };
    notices.push(format!("read a {side} × {side} matrix with {named}"));
    if unknown > 0 {
        notices.push(format!("{} unknown", counted(unknown, "cell")));
    }
    if let Some(column_names) = column_names.as_ref().filter(|_| shape.has_row_names) {
        align(&mut values, &row_names, column_names, &mut notices);
    }
    let names = shape.has_row_names.then_some(row_names).or(column_names);
    Ok(input.loaded(Square { values, names }, notices))
}

/// Names may be numbers. They then show by a row too many, or by the corner above them.
fn seems_to_have_header(sheet: &Sheet) -> Result<bool> {
    let first = &sheet.sample[0];
    let Some(second) = sheet.sample.get(1) else { return Ok(!first.cells().any(is_number)) };
    if is_word(second.cell(0)) {
        return Ok(first.cell(0).is_empty()
            || first.cells().skip(1).any(is_word)
            || first.cell(1) == second.cell(0));
    }
    if first.cells().skip(1).any(is_word) {
        return Ok(true);
    }
    if !is_number(first.cell(0)) {
        // A symmetric matrix whose corner is unknown also has its first row as its first column.
        let labels: Option<Vec<u64>> =
            first.cells().take(first.extent()).skip(1).map(|cell| cell.parse().ok()).collect();
        let is_labelled = labels.is_some_and(|labels| {
            let counts_up =
                labels.len() > 2 && labels.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1));
            counts_up || (is_number(second.cell(1)) && labels.is_sorted_by(|a, b| a < b))
        });
        return Ok(first.cell(1) == second.cell(0) && is_labelled);
    }
    let mut rows = 0;
    sheet.read(|_| {
        rows += 1;
        Ok(())
    })?;
    Ok(rows == first.extent() + 1 && first.extent() == sheet.width)
}

struct Shape {
    side: usize,
    has_row_names: bool,
    /// Whether a row of bare separators is a row of unknowns, as above a lower triangle.
    keeps_empty_rows: bool,
}

impl Shape {
    fn of(input: &Input, sheet: &Sheet, header: Option<&[String]>) -> Result<Self> {
        let (mut rows, mut empty_rows, mut named_rows, mut extent) = (0, 0, 0, sheet.extent);
        sheet.read_with_empty_rows(|row| {
            *(if row.extent() == 0 { &mut empty_rows } else { &mut rows }) += 1;
            named_rows += usize::from(is_word(row.cell(0)));
            extent = extent.max(row.extent());
            Ok(())
        })?;
        let is_named = 2 * named_rows > rows;
        // A matrix that has lost its last row must not pass for one with numbers as row names.
        let first_cell = sheet.sample.get(1).map(|row| row.cell(0));
        let is_numbered =
            header.is_some_and(|names| names.get(1).map(String::as_str) == first_cell);
        let shape = |side, has_row_names, keeps_empty_rows| {
            Ok(Self { side, has_row_names, keeps_empty_rows })
        };
        match rows {
            0 => Err(input.error("the matrix has no rows")),
            _ if !is_named && rows + empty_rows == sheet.width => shape(sheet.width, false, true),
            _ if !is_named && (extent..=sheet.width).contains(&rows) => shape(rows, false, false),
            _ if (is_named || is_numbered) && (extent..=sheet.width).contains(&(rows + 1)) => {
                shape(rows, true, false)
            }
            _ => Err(input.error(format!(
                "the matrix must be square, but has {} and {}",
                counted(rows, "row"),
                counted(extent - usize::from(is_named), "column")
            ))),
        }
    }
}

/// Puts the columns in the order of the rows, where both have the same names.
fn align(values: &mut Mat<f64>, rows: &[String], columns: &[String], notices: &mut Vec<String>) {
    if rows.iter().zip(columns).all(|(row, column)| folded(row) == folded(column)) {
        return;
    }
    let lookup = Lookup::new(columns, folded);
    let mut is_taken = vec![false; columns.len()];
    let claim =
        |name: &String| lookup.get(name).filter(|&j| !std::mem::replace(&mut is_taken[j], true));
    let notice = match rows.iter().map(claim).collect::<Option<Vec<usize>>>() {
        Some(order) => {
            *values = Mat::from_fn(rows.len(), rows.len(), |i, j| values[(i, order[j])]);
            "the columns were put in the order of the rows"
        }
        None => "rows and columns have different names, and are taken to be in the same order",
    };
    notices.push(notice.into());
}
