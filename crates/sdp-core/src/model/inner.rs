//! Inner products of matrices in any form, without forming them.

use super::{Dense, Entry, Matrix, Outer};

impl Matrix {
    /// `self • other`, the sum of the products of all entries.
    pub fn inner(&self, other: &Self) -> f64 {
        // Pairing outer products costs the square of their number, and a Laplacian has one an edge.
        let is_cheaper_formed = |matrix: &Self| {
            let sizes = matrix.outers().iter().map(|outer| outer.vector().len().pow(2));
            matrix.outers().len() > 16 && sizes.sum::<usize>() < matrix.outers().len().pow(2)
        };
        if is_cheaper_formed(self) {
            return other.inner(&self.expanded());
        }
        if is_cheaper_formed(other) {
            return self.inner(&other.expanded());
        }
        let mut total = entries_with_entries(self.entries(), other.entries());
        for (left, right) in [(self, other), (other, self)] {
            for outer in left.outers() {
                let value =
                    |entry: &Entry| outer.component(entry.row()) * outer.component(entry.column());
                total += outer.weight() * with_entries(right, outer.block(), value);
                total +=
                    right.denses().iter().map(|dense| outer_with_dense(outer, dense)).sum::<f64>();
            }
            for dense in left.denses() {
                let value = |entry: &Entry| dense_value(dense, entry.row(), entry.column());
                total += with_entries(right, dense.block(), value);
            }
        }
        for left in self.outers() {
            total += other.outers().iter().map(|right| outer_with_outer(left, right)).sum::<f64>();
        }
        for left in self.denses() {
            total += other.denses().iter().map(|right| dense_with_dense(left, right)).sum::<f64>();
        }
        total
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        self.inner(self).max(0.0).sqrt()
    }
}

fn entries_with_entries(left: &[Entry], right: &[Entry]) -> f64 {
    let mut right = right.iter().peekable();
    let mut total = 0.0;
    for entry in left {
        while right.next_if(|other| other.place() < entry.place()).is_some() {}
        if let Some(other) = right.next_if(|other| other.place() == entry.place()) {
            total += entry.coefficient() * other.value();
        }
    }
    total
}

fn with_entries(matrix: &Matrix, block: usize, value: impl Fn(&Entry) -> f64) -> f64 {
    let entries = matrix.entries().iter().filter(|entry| entry.block() == block);
    entries.map(|entry| entry.coefficient() * value(entry)).sum()
}

fn dense_value(dense: &Dense, row: usize, column: usize) -> f64 {
    let inside = row.max(column) < dense.matrix().nrows();
    if inside { dense.weight() * dense.matrix()[(row, column)] } else { 0.0 }
}

fn outer_with_outer(left: &Outer, right: &Outer) -> f64 {
    if left.block() != right.block() {
        return 0.0;
    }
    let dot: f64 = left.vector().map(|(index, value)| value * right.component(index)).sum();
    (left.weight() * dot) * (right.weight() * dot)
}

fn outer_with_dense(outer: &Outer, dense: &Dense) -> f64 {
    if outer.block() != dense.block() {
        return 0.0;
    }
    let column = |j| outer.vector().map(|(i, u)| u * dense_value(dense, i, j)).sum::<f64>();
    outer.weight() * outer.vector().map(|(j, v)| v * column(j)).sum::<f64>()
}

fn dense_with_dense(left: &Dense, right: &Dense) -> f64 {
    if left.block() != right.block() {
        return 0.0;
    }
    let side = left.matrix().nrows();
    let column =
        |j| (0..side).map(|i| dense_value(left, i, j) * dense_value(right, i, j)).sum::<f64>();
    (0..side).map(column).sum()
}
