//! Square matrices of dissimilarities, affinities or covariances.
//!
//! ```
//! use sdp_io::{Input, square};
//!
//! let input = Input::from_bytes("roads.csv", ",Bern,Chur\nBern,0,\nChur,158,0\n")?;
//! let matrix = square::read(&input)?.value;
//! assert_eq!(matrix.names.unwrap(), ["Bern", "Chur"]);
//! assert!(matrix.values[(0, 1)].is_nan() && matrix.values[(1, 0)] == 158.0);
//! # Ok::<(), sdp_io::Error>(())
//! ```

use faer::Mat;

use crate::names::{Lookup, folded};
use crate::sheet::{Sheet, is_number, is_word};
use crate::words::counted;
use crate::{Format, Input, Loaded, Result, market, table};

/// A square matrix, as the file has it: symmetry is not checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Square {
    /// The cells, with NaN for each that is unknown.
    pub values: Mat<f64>,
    /// The names of the rows, or else of the columns.
    pub names: Option<Vec<String>>,
}

/// Reads delimited text, with or without a header and row names, or a Matrix Market file.
///
/// # Errors
///
/// The matrix is not square, a cell is a word or infinite, or the size passes a
/// [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<Square>> {
    if input.format() == Format::MatrixMarket {
        return read_market(input);
    }
    let mut sheet = Sheet::new(input)?;
    let header = sheet.take_header(seems_to_have_header(&sheet)?);
    let shape = Shape::of(input, &sheet, header.as_deref())?;
    let (side, first) = (shape.side, usize::from(shape.has_row_names));

    let mut values = table::zeros(input, side, side)?;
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

fn read_market(input: &Input) -> Result<Loaded<Square>> {
    let market = market::read(input)?;
    let side = market.side;
    let mut values = table::zeros(input, side, side)?;
    let mut repeats = 0;
    for (row, column, value) in market.entries {
        let (i, j) = (row as usize, column as usize);
        repeats += usize::from(values[(i, j)] != 0.0);
        values[(i, j)] += value;
        if market.is_symmetric {
            values[(j, i)] = values[(i, j)];
        }
    }
    let mut notices = vec![format!("read a {side} × {side} matrix; entries left out are 0")];
    notices.extend((repeats > 0).then(|| format!("{} summed", counted(repeats, "repeated entry"))));
    Ok(input.loaded(Square { values, names: None }, notices))
}
