//! Each piece as a short sum `Σ pₖqₖᵀ`, so that `X·A·S⁻¹ = Σ (Xpₖ)(S⁻¹qₖ)ᵀ` is cheap.

use sdp_core::Entry;

/// Up to this many terms, a piece is always worked side by side with its neighbours.
const FEW_TERMS: usize = 8;

/// How `X·A·S⁻¹` is found for a piece `A`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    /// From its terms, only at the slots in use, with one piece in each vector lane.
    Lanes,
    /// From its terms, in full, by one matrix product.
    Product,
    /// By two matrix products. The piece has no terms.
    Dense,
}

impl Route {
    pub(super) fn for_terms(terms: usize, slots: usize, side: usize) -> Self {
        // A term at a slot costs about as much as 16 multiply-adds of a matrix product.
        if terms <= FEW_TERMS || 16 * slots < side * side { Self::Lanes } else { Self::Product }
    }
}

/// The terms of all of a block's pieces. Indices from the block's side on stand for its vectors.
#[derive(Debug, Default)]
pub(crate) struct Terms {
    side: usize,
    /// The nonzeros of `p₀`, `q₀`, `p₁` and so on, and where each starts.
    components: Vec<(u32, f64)>,
    starts: Vec<usize>,
    /// Scratch: each index's count of entries, which is zero between calls.
    degrees: Vec<u32>,
    /// Scratch: `(row, column, value)`.
    rows: Vec<(u32, u32, f64)>,
}

impl Terms {
    pub(super) fn new(side: usize) -> Self {
        Self { side, starts: vec![0], degrees: vec![0; side], ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() / 2
    }

    /// The nonzeros of `p` if `half` is 0, and of `q` if it is 1.
    #[inline(always)]
    pub(crate) fn get(&self, term: usize, half: usize) -> &[(u32, f64)] {
        &self.components[self.starts[2 * term + half]..self.starts[2 * term + half + 1]]
    }

    fn push_half(&mut self, components: impl IntoIterator<Item = (u32, f64)>) {
        self.components.extend(components);
        self.starts.push(self.components.len());
    }

    pub(super) fn push_outer(&mut self, weight: f64, vector: &[(usize, f64)]) {
        self.push_half(vector.iter().map(|&(i, value)| (i as u32, value)));
        self.push_half(vector.iter().map(|&(i, value)| (i as u32, weight * value)));
    }

    /// Adds a term for each row in use or, if that is fewer, two for each row of a small set that
    /// with its columns covers all entries. The Lyapunov terms `AᵀP + PA` of control problems touch
    /// every row, but two rows cover them.
    pub(super) fn push_entries(&mut self, entries: &[Entry]) {
        let mut support = 0;
        for index in entries.iter().flat_map(|entry| [entry.row(), entry.column()]) {
            support += usize::from(self.degrees[index] == 0);
            self.degrees[index] += 1;
        }
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        rows.extend(entries.iter().map(|entry| {
            let (i, j) = (entry.row(), entry.column());
            let (i, j) = if self.degrees[i] >= self.degrees[j] { (i, j) } else { (j, i) };
            (i as u32, j as u32, 0.5 * entry.coefficient())
        }));
        entries.iter().for_each(|e| (self.degrees[e.row()], self.degrees[e.column()]) = (0, 0));
        rows.sort_by_key(|entry| entry.0);

        let is_covered = 2 * rows.chunk_by(|a, b| a.0 == b.0).count() < support;
        if !is_covered {
            for k in 0..rows.len() {
                let (i, j, value) = rows[k];
                if i == j { rows[k].2 *= 2.0 } else { rows.push((j, i, value)) }
            }
            rows.sort_by_key(|entry| entry.0);
        }
        for row in rows.chunk_by(|a, b| a.0 == b.0) {
            let (unit, rest) = ([(row[0].0, 1.0)], row.iter().map(|&(_, j, value)| (j, value)));
            self.push_half(unit);
            self.push_half(rest.clone());
            if is_covered {
                self.push_half(rest);
                self.push_half(unit);
            }
        }
        self.rows = rows;
    }

    /// Forgets the terms from `first` on if two dense products would be faster than using them.
    pub(super) fn drop_if_dense(&mut self, first: usize) -> Route {
        let (terms, start) = (self.len() - first, self.starts[2 * first]);
        let work = 4 * (self.components.len() - start) + terms * self.side;
        if terms <= FEW_TERMS || work < 2 * self.side * self.side {
            return Route::Lanes;
        }
        self.components.truncate(start);
        self.starts.truncate(2 * first + 1);
        Route::Dense
    }
}
