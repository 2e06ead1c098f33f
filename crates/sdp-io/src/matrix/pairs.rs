//! A square matrix as a list: two names and a value in each row.

use super::values::{Diagonal, Square, zeros};
use crate::sheet::Sheet;
use crate::words::{counted, listed};
use crate::{Input, Loaded, Result, edge_list};

/// A pair that is given one way round holds both ways, and one that is not given is unknown.
pub(crate) fn read(input: &Input, diagonal: Diagonal) -> Result<Loaded<Square>> {
    let list = edge_list::read(&mut Sheet::new(input)?, edge_list::Values::Cells)?;
    if !list.has_weights {
        return Err(input.error("a list of pairs needs two names and a number in each row"));
    }
    let side = list.names.len();
    let mut values = zeros(input, side, side)?;
    values.fill(f64::NAN);
    for (from, to, value) in list.edges.into_iter().filter(|edge| !edge.2.is_nan()) {
        let (i, j) = (from as usize, to as usize);
        let earlier = std::mem::replace(&mut values[(i, j)], value);
        if !earlier.is_nan() && earlier != value {
            let pair = listed(&[&list.names[i], &list.names[j]]);
            return Err(
                input.error(format!("the pair {pair} is given as {earlier} and as {value}"))
            );
        }
    }
    let mut unknown = 0;
    for (i, j) in (0..side).flat_map(|j| (0..side).map(move |i| (i, j))) {
        if values[(i, j)].is_nan() {
            values[(i, j)] = if i == j { diagonal.unstated() } else { values[(j, i)] };
            unknown += usize::from(i < j && values[(i, j)].is_nan());
        }
    }
    let mut notices = list.notices;
    notices.push(format!(
        "read a list of pairs among {}; if the file is a matrix, give `--format matrix`",
        counted(side, "object")
    ));
    notices.extend((unknown > 0).then(|| format!("{} unknown", counted(unknown, "pair"))));
    Ok(input.loaded(Square { values, names: Some(list.names) }, notices))
}
