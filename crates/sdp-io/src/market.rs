//! Square Matrix Market files, which hold graphs and matrices alike.

use crate::line::{EntryShape, Line, entries};
use crate::words::quoted;
use crate::{Input, Result, limits};

pub(crate) struct Market {
    pub(crate) side: usize,
    /// Counted from 0, as the file has them: a symmetric matrix gives one triangle.
    pub(crate) entries: Vec<(u32, u32, f64)>,
    pub(crate) is_symmetric: bool,
    pub(crate) has_values: bool,
}

pub(crate) fn read(input: &Input) -> Result<Market> {
    let text = input.text().trim_start();
    let banner = text.lines().next().unwrap_or("").to_ascii_lowercase();
    let refuse = |cause: String| input.error_at(input.text().len() - text.len(), cause);
    let [_, "matrix", layout, field, symmetry] = banner.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(refuse(
            "expected a line like `%%MatrixMarket matrix coordinate real general`".into(),
        ));
    };
    let choices: [(&str, &[&str]); 3] = [
        (layout, &["coordinate", "array"]),
        (field, &["real", "double", "integer", "pattern"]),
        (symmetry, &["general", "symmetric"]),
    ];
    if let Some((word, known)) = choices.iter().find(|(word, known)| !known.contains(word)) {
        let (word, known) = (quoted(word), known.join(" or "));
        return Err(refuse(format!("the matrix is {word}, but must be {known}")));
    }
    let (is_symmetric, has_values) = (symmetry == "symmetric", field != "pattern");

    let mut lines = input.filled_lines();
    let sizes =
        lines.next().ok_or_else(|| input.error("the file ends before the matrix's size"))?;
    let (rows, columns, declared) = match (layout, &sizes.words().take(4).collect::<Vec<_>>()[..]) {
        ("coordinate", &[rows, columns, declared]) => (rows, columns, Some(declared)),
        ("array", &[rows, columns]) => (rows, columns, None),
        _ => return Err(sizes.error("expected the numbers of rows, columns and sparse entries")),
    };
    let side = sizes.count(rows, "the number of rows", limits::SIDE)?;
    let columns = sizes.count(columns, "the number of columns", limits::SIDE)?;
    if columns != side {
        return Err(sizes.error(format!("the matrix is {side} × {columns}, but must be square")));
    }
    let entries = match declared {
        Some(word) => {
            let declared = sizes.count(word, "the number of entries", limits::BYTES)?;
            entries(sizes, lines, EntryShape { first: 1, side, declared, weighted: has_values })?
        }
        None => array(sizes, lines, side as u32, is_symmetric)?,
    };
    Ok(Market { side, entries, is_symmetric, has_values })
}

/// The nonzeros of a matrix that is written out column by column.
fn array<'a>(
    sizes: Line<'a>,
    lines: impl Iterator<Item = Line<'a>>,
    side: u32,
    is_symmetric: bool,
) -> Result<Vec<(u32, u32, f64)>> {
    let mut places = (0..side).flat_map(|column| {
        (if is_symmetric { column } else { 0 }..side).map(move |row| (row, column))
    });
    let (mut entries, mut last) = (Vec::new(), sizes);
    for line in lines {
        for word in line.words() {
            let surplus = || line.error("values go on after the matrix is full");
            let (row, column) = places.next().ok_or_else(surplus)?;
            entries.extend(Some((row, column, line.number(word)?)).filter(|entry| entry.2 != 0.0));
        }
        last = line;
    }
    match places.next() {
        Some((_, column)) => {
            Err(last.error(format!("the file is cut short in column {}", column + 1)))
        }
        None => Ok(entries),
    }
}
