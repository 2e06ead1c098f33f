//! The one form that the iteration takes, which holds both semidefinite and conic programs.
//!
//! ```text
//! maximise  C•X − ½yᵀPy   subject to   A(X) − Py = b,       X ∈ K*
//! minimise  bᵀy + ½yᵀPy   subject to   S = Σ yᵢAᵢ − C ∈ K
//! ```

use std::borrow::Cow;

use sdp_core::{Cone, Entry, Matrix, Problem};
use sdp_linalg::SparseMatrix;

/// So many outer products or dense matrices, up to this side, take less room as entries than the
/// iterates do.
const MOST_EXPANDED: usize = 4;
const LARGEST_EXPANDED: usize = 2000;

/// Where one block of `X` lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Psd,
    Nonnegative,
    /// The first entry is at least the norm of the rest.
    SecondOrder,
    /// Anywhere, so this block of `S` is zero.
    Free,
}

impl Domain {
    /// The block of this size in a [`Problem`], which keeps every vector as a diagonal.
    fn block(self, size: usize) -> Cone {
        if self == Self::Psd { Cone::Psd(size) } else { Cone::Nonnegative(size) }
    }
}

/// The entries and the right-hand side of an equality.
pub(crate) type Row = (Vec<Entry>, f64);

/// A maximisation whose constraints are `=` or `≤`, over blocks with their own domains.
#[derive(Clone, Debug)]
pub(crate) struct Program<'a> {
    pub(crate) problem: Cow<'a, Problem>,
    pub(crate) domains: Vec<Domain>,
    /// Both triangles of `P`.
    pub(crate) quadratic: Option<SparseMatrix>,
}

impl<'a> Program<'a> {
    pub(crate) fn semidefinite(problem: &'a Problem) -> Self {
        let domain = |cone: &Cone| if cone.is_psd() { Domain::Psd } else { Domain::Nonnegative };
        let domains = problem.blocks().iter().map(domain).collect();
        Self { problem: Cow::Borrowed(problem), domains, quadratic: None }
    }

    /// A program of equalities over blocks of these domains and sizes.
    pub(crate) fn from_entries(
        blocks: Vec<(Domain, usize)>,
        cost: Vec<Entry>,
        rows: Vec<Row>,
    ) -> Self {
        let cones = blocks.iter().map(|&(domain, size)| domain.block(size));
        let mut problem = Problem::maximize(Matrix::from_entries(cost)).with_blocks(cones);
        for (entries, rhs) in rows {
            problem.equal(Matrix::from_entries(entries), rhs);
        }
        let domains = blocks.into_iter().map(|(domain, _)| domain).collect();
        Self { problem: Cow::Owned(problem), domains, quadratic: None }
    }

    /// The program with every matrix as a list of entries, unless that would make it much larger.
    pub(crate) fn with_entries_only(&self) -> Option<Cow<'_, Program<'_>>> {
        let given = &*self.problem;
        let compact = given.matrices().filter(|matrix| !matrix.is_sparse()).count();
        if compact == 0 {
            return Some(Cow::Borrowed(self));
        }
        let is_large = |cone: &Cone| cone.is_psd() && cone.side() > LARGEST_EXPANDED;
        let outers: usize = given.matrices().map(|matrix| matrix.outers().len()).sum();
        if compact.max(outers) > MOST_EXPANDED || given.blocks().iter().any(is_large) {
            return None;
        }
        let cost = given.cost().expanded().scaled(given.sense().sign());
        let mut problem = Problem::maximize(cost).with_blocks(given.blocks().iter().copied());
        for row in given.constraints() {
            problem.constrain(row.matrix.expanded(), row.relation, row.rhs);
        }
        let (domains, quadratic) = (self.domains.clone(), self.quadratic.clone());
        Some(Cow::Owned(Program { problem: Cow::Owned(problem), domains, quadratic }))
    }

    /// The domain and size of each block.
    pub(crate) fn blocks(&self) -> Vec<(Domain, usize)> {
        let sizes = self.problem.blocks().iter().map(|cone| cone.side());
        self.domains.iter().copied().zip(sizes).collect()
    }

    /// The cost and the rows, with each entry changed or left out.
    pub(crate) fn mapped(&self, map: impl Fn(&Entry) -> Option<Entry>) -> (Vec<Entry>, Vec<Row>) {
        let entries = |matrix: &Matrix| matrix.entries().iter().filter_map(&map).collect();
        let rows = self.problem.constraints().iter().map(|row| (entries(&row.matrix), row.rhs));
        (entries(self.problem.cost()), rows.collect())
    }

    /// Where each block starts when all indices are numbered in one run, and last their count.
    pub(crate) fn starts(&self) -> Vec<usize> {
        let mut starts = vec![0];
        for (block, cone) in self.problem.blocks().iter().enumerate() {
            starts.push(starts[block] + cone.side());
        }
        starts
    }
}
