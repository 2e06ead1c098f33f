//! The one form that the iteration takes, which holds both semidefinite and conic programs.
//!
//! ```text
//! maximise  C•X − ½yᵀPy   subject to   A(X) − Py = b,       X ∈ K*
//! minimise  bᵀy + ½yᵀPy   subject to   S = Σ yᵢAᵢ − C ∈ K
//! ```

use std::borrow::Cow;

use sdp_core::{Cone, Problem};
use sdp_linalg::SparseMatrix;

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
    pub(crate) fn block(self, size: usize) -> Cone {
        if self == Self::Psd { Cone::Psd(size) } else { Cone::Nonnegative(size) }
    }
}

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

    /// Where each block starts when all indices are numbered in one run, and last their count.
    pub(crate) fn starts(&self) -> Vec<usize> {
        let mut starts = vec![0];
        for (block, cone) in self.problem.blocks().iter().enumerate() {
            starts.push(starts[block] + cone.side());
        }
        starts
    }
}
