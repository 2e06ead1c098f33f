//! Any matrix as a sum of outer products.

use faer::Mat;
use sdp_linalg::{Components, Threads, dense, vector};

use sdp_core::{Cone, Entry, Matrix};

/// Eigenvalues this small beside the largest, for each row of the matrix, are rounding.
const NEGLIGIBLE: f64 = 4.0 * f64::EPSILON;

/// `weight · vvᵀ` in one block. In a nonnegative block `v` is a unit coordinate vector.
#[derive(Clone, Debug)]
pub struct Term {
    /// The block.
    pub block: usize,
    /// The weight, which is not zero.
    pub weight: f64,
    /// The nonzeros of `v`, by rising index.
    pub vector: Vec<(usize, f64)>,
}

/// Terms that sum to `matrix`, ordered by block. Outer products stay as they are; each connected
/// group of entries, and each dense part, is diagonalised.
pub fn terms(matrix: &Matrix, cones: &[Cone], threads: Threads) -> Vec<Term> {
    let mut terms = Vec::new();
    for outer in matrix.outers() {
        let (block, weight) = (outer.block(), outer.weight());
        let mut term = Term { block, weight, vector: outer.vector().collect() };
        if !cones[block].is_psd() {
            term.weight *= std::mem::replace(&mut term.vector[0].1, 1.0).powi(2);
        }
        terms.push(term);
    }
    for part in matrix.denses() {
        let indices: Vec<usize> = (0..part.matrix().nrows()).collect();
        let scaled = part.matrix() * faer::Scale(part.weight());
        terms.extend(diagonalise(part.block(), &indices, &scaled, threads));
    }
    for entries in matrix.entries().chunk_by(|a, b| a.block() == b.block()) {
        let block = entries[0].block();
        for group in connected_groups(entries) {
            if let [entry] = group[..]
                && entry.is_diagonal()
            {
                terms.push(Term { block, weight: entry.value(), vector: vec![(entry.row(), 1.0)] });
                continue;
            }
            let indices = support(&group);
            let place = |index| indices.partition_point(|&other| other < index);
            let mut lower = Mat::zeros(indices.len(), indices.len());
            group.iter().for_each(|e| lower[(place(e.column()), place(e.row()))] = e.value());
            terms.extend(diagonalise(block, &indices, &lower, threads));
        }
    }
    terms.retain(|term| term.weight != 0.0);
    terms.sort_by_key(|term| term.block);
    terms
}

/// At least the bytes that [`terms`] works in and returns.
pub fn term_bytes(matrix: &Matrix) -> f64 {
    let by_block = matrix.entries().chunk_by(|a, b| a.block() == b.block());
    let groups = by_block.flat_map(connected_groups).map(|group| support(&group).len());
    let sides = groups.chain(matrix.denses().iter().map(|part| part.matrix().nrows()));
    let outers: usize = matrix.outers().iter().map(|outer| outer.vector().len()).sum();
    16.0 * outers as f64 + sides.map(|side| 48.0 * (side as f64).powi(2)).sum::<f64>()
}

/// 1 or −1 if there are terms and all have that sign, which makes their sum semidefinite.
pub fn common_sign(terms: &[Term]) -> Option<f64> {
    let sign = terms.first()?.weight.signum();
    terms.iter().all(|term| term.weight.signum() == sign).then_some(sign)
}

fn diagonalise(block: usize, indices: &[usize], lower: &Mat<f64>, threads: Threads) -> Vec<Term> {
    // Validation has ruled out what would make the decomposition fail.
    let Some(eigen) = dense::eigen(lower.as_ref(), threads) else { return Vec::new() };
    let floor = NEGLIGIBLE * indices.len() as f64 * vector::max_abs(&eigen.values);
    let term = |(k, &weight): (usize, &f64)| {
        let vector = indices.iter().copied().zip(eigen.vectors.col(k).iter().copied());
        Term { block, weight, vector: vector.filter(|entry| entry.1 != 0.0).collect() }
    };
    eigen.values.iter().enumerate().filter(|(_, value)| value.abs() > floor).map(term).collect()
}

/// The rows and columns in use, ascending.
fn support(entries: &[Entry]) -> Vec<usize> {
    let mut indices: Vec<usize> = entries.iter().flat_map(|e| [e.row(), e.column()]).collect();
    indices.sort_unstable();
    indices.dedup();
    indices
}

/// One block's entries, split so that no two groups share a row or column.
fn connected_groups(entries: &[Entry]) -> Vec<Vec<Entry>> {
    let indices = support(entries);
    let place = |index: usize| indices.partition_point(|&other| other < index);
    let edges = entries.iter().map(|entry| [entry.row(), entry.column()].map(place));
    let (labels, count) = Components::new(indices.len(), edges).labels();
    let mut groups = vec![Vec::new(); count];
    entries.iter().for_each(|entry| groups[labels[place(entry.row())]].push(*entry));
    groups
}
