//! The minimum balanced cut.

mod table;

use sdp_core::{Matrix, Problem};

use crate::graph::Input;
use crate::{Error, Result};
use table::GramGraph;

/// The parameters of a balanced cut.
#[derive(Clone, Debug, Default)]
pub struct Cut {
    imbalance: Option<usize>,
}

impl Cut {
    /// Sides as equal as the number of nodes allows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets the sides differ by this many nodes. The default is `n mod 2`.
    pub fn imbalance(self, imbalance: usize) -> Self {
        Self { imbalance: Some(imbalance) }
    }

    /// The relaxation: minimise `L•X` with the `n` constraints `Xᵢᵢ = 1`, and then `eᵀXe ≤ D²`, which
    /// is an equality when the imbalance `D` is 0.
    ///
    /// # Errors
    ///
    /// The input has nothing to cut, or the imbalance would let a side be empty.
    pub fn problem<'a>(&self, input: impl Into<Input<'a>>) -> Result<Problem> {
        let input = input.into();
        let nodes = input.checked_len()?;
        let imbalance = self.imbalance.unwrap_or(nodes % 2);
        if imbalance >= nodes {
            let cause = format!("{imbalance} would let one side hold all {nodes} nodes");
            return Err(Error::InvalidParameter { name: "imbalance", cause });
        }
        let mut problem = Problem::minimize(match input {
            Input::Graph(graph) => graph.laplacian(1.0),
            Input::Points(points) => GramGraph::new(points)?.laplacian(),
        });
        for node in 0..nodes {
            problem.equal(Matrix::entry(node, node), 1.0);
        }
        let total = Matrix::outer(1.0, &vec![1.0; nodes]);
        match imbalance {
            0 => problem.equal(total, 0.0),
            _ => problem.at_most(total, (imbalance as f64).powi(2)),
        };
        Ok(problem)
    }
}
