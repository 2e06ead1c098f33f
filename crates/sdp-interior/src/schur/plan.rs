//! Whether the Schur matrix is cheaper dense, or sparse with a few long columns kept apart.

use sdp_linalg::{Ordering, SparseMatrix};

/// Up to this many constraints, a dense factorisation takes no time worth saving.
const FEWEST_CONSTRAINTS: usize = 150;
/// A sparse factorisation takes about this many times as long for a multiply-add as a dense one.
const FACTOR_PENALTY: f64 = 2.0;
/// So do a solve with one vector, and adding to a dense or a sparse matrix entry by entry.
const SCALAR_PENALTY: f64 = 16.0;
/// Storing, permuting and solving with one entry of the matrix or of a sparse factor, in an iteration.
const WORK_PER_ENTRY: f64 = 80.0;
/// A matrix with more than this share of its entries has a factor that is as good as full.
const MOST_DENSITY: f64 = 0.5;
/// An estimate orders no clique of more constraints than this, if so few such would cover them all.
const LARGEST_ORDERED: usize = 400;
const MOST_FRONTS: usize = 8;

/// Which constraints meet in the Schur matrix. Every list of constraints is rising.
pub(crate) struct Incidence<'a> {
    pub(crate) count: usize,
    /// The constraints that reach each matrix block.
    pub(crate) blocks: Vec<&'a [u32]>,
    /// Those in each outer product.
    pub(crate) columns: Vec<&'a [u32]>,
    pub(crate) quadratic: Option<&'a SparseMatrix>,
}

/// How the matrix is stored and factored, and what that costs.
pub(super) struct Plan {
    /// Longer columns are added by a matrix product, or kept out of a sparse factor.
    pub(super) longest: usize,
    pub(super) sparse: Option<Pattern>,
    pub(super) bytes: f64,
    /// For the outer products and the factor, at the speed of a matrix product.
    pub(super) multiply_adds: f64,
}

pub(super) struct Pattern {
    /// The lower triangle, with a row of this matrix for each of its columns.
    pub(super) columns: SparseMatrix,
    /// Its transpose, whose values are the places in `columns`.
    pub(super) rows: SparseMatrix,
    pub(super) ordering: Ordering,
}

impl Incidence<'_> {
    pub(super) fn plan(&self) -> Plan {
        let dense = self.dense_plan();
        match self.sparse_plan(dense.multiply_adds) {
            Some(sparse) if sparse.multiply_adds < dense.multiply_adds => sparse,
            _ => dense,
        }
    }

    /// The bytes and multiply-adds of the [plan](Self::plan), without the cost of ordering a large
    /// block's clique. Each such clique counts as a dense front beside the factor of the rest.
    pub(crate) fn cost(&self) -> (f64, f64) {
        let is_large = |block: &&[u32]| {
            block.len() > LARGEST_ORDERED && block.len() * MOST_FRONTS >= self.count
        };
        let (large, blocks): (Vec<_>, Vec<_>) = self.blocks.iter().copied().partition(is_large);
        let (mut bytes, mut multiply_adds) = (0.0, 0.0);
        for len in large.iter().map(|block| block.len()) {
            bytes += 80.0 * pairs(len);
            multiply_adds +=
                FACTOR_PENALTY * (len as f64).powi(3) / 6.0 + 2.0 * WORK_PER_ENTRY * pairs(len);
        }
        let dense = self.dense_plan();
        let budget = dense.multiply_adds - multiply_adds;
        let rest = Incidence { blocks, columns: self.columns.clone(), ..*self };
        match rest.sparse_plan(budget).filter(|rest| rest.multiply_adds < budget) {
            Some(rest) => (bytes + rest.bytes, multiply_adds + rest.multiply_adds),
            None => (dense.bytes, dense.multiply_adds),
        }
    }

    fn dense_plan(&self) -> Plan {
        let count = self.count as f64;
        let longest = (count / SCALAR_PENALTY.sqrt()).max(8.0) as usize;
        let products = self.short_work(longest) + self.long_count(longest) * pairs(self.count);
        let multiply_adds = products + count.powi(3) / 6.0 + WORK_PER_ENTRY * pairs(self.count);
        Plan { longest, sparse: None, bytes: 8.0 * count * count, multiply_adds }
    }

    fn sparse_plan(&self, budget: f64) -> Option<Plan> {
        let most_entries = MOST_DENSITY * pairs(self.count);
        if self.count <= FEWEST_CONSTRAINTS
            || self.blocks.iter().any(|block| pairs(block.len()) > most_entries)
        {
            return None;
        }
        let longest = self.longest_worth_keeping();
        let (count, long) = (self.count as f64, self.long_count(longest));
        let products = self.short_work(longest) + long * long * (count + long);
        // The longest column in the factor makes a clique, which may be too dear by itself.
        let least_factor = FACTOR_PENALTY * (longest as f64).powi(3) / 6.0;
        if products + least_factor > budget || pairs(longest) > most_entries {
            return None;
        }
        let columns = self.lower_triangle(longest, most_entries)?;
        let rows = columns.transpose();
        let ordering = Ordering::new(&rows)?;
        let (entries, fill) = (rows.values().len() as f64, ordering.fill());
        let factor = FACTOR_PENALTY * (ordering.multiply_adds() + 2.0 * long * fill);
        Some(Plan {
            longest,
            sparse: Some(Pattern { columns, rows, ordering }),
            bytes: 64.0 * entries + 16.0 * fill + 24.0 * long * (count + long),
            multiply_adds: products + factor + WORK_PER_ENTRY * (entries + fill),
        })
    }

    /// A column is kept apart if its clique alone would cost more than a dense vector does.
    fn longest_worth_keeping(&self) -> usize {
        let mut lengths: Vec<usize> = self.columns.iter().map(|column| column.len()).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        let mut kept = lengths.iter().enumerate().skip_while(|&(apart, &len)| {
            let as_clique = SCALAR_PENALTY * pairs(len);
            len > FEWEST_CONSTRAINTS && as_clique > (64 + 2 * apart) as f64 * self.count as f64
        });
        kept.next().map_or(0, |(_, &len)| len)
    }

    fn long_count(&self, longest: usize) -> f64 {
        self.columns.iter().filter(|column| column.len() > longest).count() as f64
    }

    fn short_work(&self, longest: usize) -> f64 {
        let short = self.columns.iter().filter(|column| column.len() <= longest);
        SCALAR_PENALTY * short.map(|column| pairs(column.len())).sum::<f64>()
    }

    /// The pattern without the long columns, unless it has too many entries.
    fn lower_triangle(&self, longest: usize, most_entries: f64) -> Option<SparseMatrix> {
        let short = self.columns.iter().filter(|column| column.len() <= longest);
        let cliques: Vec<&[u32]> = self.blocks.iter().chain(short).copied().collect();
        let memberships = SparseMatrix::gather(self.count, cliques.len(), || {
            let numbered = cliques.iter().enumerate();
            numbered.flat_map(|(k, clique)| clique.iter().map(move |&i| (i as usize, k, 0.0)))
        });
        let (mut offsets, mut indices) = (vec![0], Vec::new());
        let mut last_column = vec![usize::MAX; self.count];
        for i in 0..self.count {
            indices.push(i as u32);
            let curved = self.quadratic.map(|matrix| &matrix.indices()[matrix.span(i)]);
            for rows in memberships.row(i).map(|(k, _)| cliques[k]).chain(curved) {
                for &row in &rows[rows.partition_point(|&row| row as usize <= i)..] {
                    if std::mem::replace(&mut last_column[row as usize], i) != i {
                        indices.push(row);
                    }
                }
            }
            indices[offsets[i]..].sort();
            offsets.push(indices.len());
            if indices.len() as f64 > most_entries {
                return None;
            }
        }
        let places = (0..indices.len()).map(|place| place as f64).collect();
        Some(SparseMatrix::from_rows(self.count, offsets, indices, places))
    }
}

fn pairs(count: usize) -> f64 {
    0.5 * (count as f64).powi(2)
}
