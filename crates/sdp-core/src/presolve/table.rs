//! The constraints as rows of a sparse matrix, with a column for each place in `X`.

use std::borrow::Cow;
use std::collections::HashMap;

use sdp_linalg::{SparseMatrix, random};

use crate::{Cone, Constraint, Matrix};

/// An outer product with at most this many nonzeros is expanded.
const SHORT_VECTOR: usize = 8;
/// Random places that stand for each longer outer product and each dense part.
const WITNESSES: usize = 3;
/// Such matrices may be evaluated at this many places in all, plus a few for each place in use.
const FREE_EVALUATIONS: usize = 2_000_000;
const EVALUATIONS_PER_PLACE: usize = 4;

/// A row for each constraint, or `None` if that costs too much.
///
/// Long outer products and dense parts are seen only at the places that entries use, and at a few of
/// their own. Rows that are independent here are so in full; the converse needs a check.
pub(super) fn tabulate(rows: &[Constraint], blocks: &[Cone]) -> Option<SparseMatrix> {
    let mut places = Places::new(rows, blocks);
    let long = rows.iter().filter(|row| is_long(&row.matrix));
    let count = long
        .clone()
        .map(|row| row.matrix.outers().len() + row.matrix.denses().len())
        .sum::<usize>();
    if count.saturating_mul(count) > FREE_EVALUATIONS {
        return None;
    }
    if count > 0 {
        let mut rng = random::seeded(0);
        for row in rows {
            let listed = listed(&row.matrix);
            listed.entries().iter().for_each(|entry| _ = places.number(entry.place()));
        }
        long.for_each(|row| places.add_witnesses(&row.matrix, &mut rng));
        if count * places.list.len() > FREE_EVALUATIONS + EVALUATIONS_PER_PLACE * places.list.len()
        {
            return None;
        }
    }

    let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in rows {
        let listed = listed(&row.matrix);
        let entries = listed.entries().iter();
        if is_long(&row.matrix) {
            let mut full: Vec<f64> =
                places.list.iter().map(|&place| unlisted(&row.matrix, place)).collect();
            entries.for_each(|entry| full[places.number(entry.place()) as usize] += entry.value());
            indices.extend(
                (0..).zip(&full).filter(|(_, value)| **value != 0.0).map(|(k, _): (u32, _)| k),
            );
            values.extend(full.into_iter().filter(|&value| value != 0.0));
        } else {
            indices.extend(entries.clone().map(|entry| places.number(entry.place())));
            values.extend(entries.map(|entry| entry.value()));
        }
        offsets.push(indices.len());
    }
    Some(SparseMatrix::from_rows(places.list.len(), offsets, indices, values))
}

fn is_long(matrix: &Matrix) -> bool {
    !matrix.denses().is_empty()
        || matrix.outers().iter().any(|outer| outer.vector().len() > SHORT_VECTOR)
}

/// A matrix whose entries hold all of `matrix` or, if that is long, its sparse part.
fn listed(matrix: &Matrix) -> Cow<'_, Matrix> {
    if matrix.is_sparse() || is_long(matrix) {
        Cow::Borrowed(matrix)
    } else {
        Cow::Owned(matrix.expanded())
    }
}

/// The value of the outer products and dense parts at one place.
fn unlisted(matrix: &Matrix, (block, i, j): Place) -> f64 {
    let (block, i, j) = (block as usize, i as usize, j as usize);
    let outers = matrix.outers().iter().filter(|outer| outer.block() == block);
    let denses =
        matrix.denses().iter().filter(|dense| dense.block() == block && j < dense.matrix().nrows());
    outers.map(|outer| outer.weight() * outer.component(i) * outer.component(j)).sum::<f64>()
        + denses.map(|dense| dense.weight() * dense.matrix()[(j, i)]).sum::<f64>()
}

/// A block, a row and a column.
type Place = (u32, u32, u32);

/// Numbers places in the order they are first seen.
struct Places {
    list: Vec<Place>,
    /// For each block, where it starts in `numbers`, and its side if all of it is there, not only
    /// its diagonal.
    layout: Vec<(usize, Option<usize>)>,
    numbers: Vec<u32>,
    scattered: HashMap<Place, u32>,
}

impl Places {
    const UNSEEN: u32 = u32::MAX;

    fn new(rows: &[Constraint], blocks: &[Cone]) -> Self {
        let mut entries = vec![0usize; blocks.len()];
        rows.iter()
            .flat_map(|row| row.matrix.entries())
            .for_each(|entry| entries[entry.block()] += 1);
        let (mut layout, mut len) = (Vec::new(), 0);
        for (cone, entries) in blocks.iter().zip(entries) {
            let side = cone.side();
            let is_whole = cone.is_psd() && side.saturating_mul(side) <= 16 * entries;
            layout.push((len, is_whole.then_some(side)));
            len += if is_whole { side * side } else { side };
        }
        Self {
            list: Vec::new(),
            layout,
            numbers: vec![Self::UNSEEN; len],
            scattered: HashMap::new(),
        }
    }

    fn number(&mut self, place: Place) -> u32 {
        let (i, j) = (place.1 as usize, place.2 as usize);
        let number = match self.layout[place.0 as usize] {
            (start, Some(side)) => &mut self.numbers[start + i * side + j],
            (start, None) if i == j => &mut self.numbers[start + i],
            _ => self.scattered.entry(place).or_insert(Self::UNSEEN),
        };
        if *number == Self::UNSEEN {
            *number = self.list.len() as u32;
            self.list.push(place);
        }
        *number
    }

    fn add_witnesses(&mut self, matrix: &Matrix, rng: &mut random::Rng) {
        let mut add = |block: usize, support: Vec<usize>| {
            for _ in 0..WITNESSES.min(support.len()) {
                // The low bits of a normal draw are uniform.
                let [i, j] = [(); 2]
                    .map(|()| support[random::normal(rng).to_bits() as usize % support.len()]);
                self.number((block as u32, i.min(j) as u32, i.max(j) as u32));
            }
        };
        for outer in matrix.outers() {
            add(outer.block(), outer.vector().map(|(index, _)| index).collect());
        }
        for dense in matrix.denses() {
            add(dense.block(), (0..dense.matrix().nrows()).collect());
        }
    }
}
