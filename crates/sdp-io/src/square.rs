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

use crate::detect::{self, SquareLayout};
pub use crate::matrix::Square;
use crate::matrix::{self, Diagonal};
use crate::words::counted;
use crate::{Input, Loaded, Result, market};

/// Reads delimited text, with or without a header and row names; one triangle in ragged rows; a
/// list of pairs; or a PHYLIP or Matrix Market file.
///
/// # Errors
///
/// The matrix is not square, a cell is a word or infinite, or the size passes a
/// [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<Square>> {
    read_with(input, Diagonal::Any)
}

/// Like [`read`], for a matrix whose diagonal is 0, so that a triangle or a list may leave it out.
///
/// # Errors
///
/// As for [`read`].
pub fn read_distances(input: &Input) -> Result<Loaded<Square>> {
    read_with(input, Diagonal::Zero)
}

fn read_with(input: &Input, diagonal: Diagonal) -> Result<Loaded<Square>> {
    match detect::square(input, detect::cells(input)?) {
        SquareLayout::Market => read_market(input),
        SquareLayout::Phylip => matrix::read_phylip(input),
        SquareLayout::Ragged(triangle) => triangle.read(input, diagonal),
        SquareLayout::Pairs => matrix::read_pairs(input, diagonal),
        SquareLayout::Full => matrix::read_full(input),
    }
}

fn read_market(input: &Input) -> Result<Loaded<Square>> {
    let market = market::read(input)?;
    let side = market.side;
    let mut values = matrix::zeros(input, side, side)?;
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
