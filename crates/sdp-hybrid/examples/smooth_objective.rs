//! A smooth objective: the density matrix nearest to a given symmetric matrix.
//!
//! Run it with `cargo run -p sdp-hybrid --example smooth_objective`.

use sdp_core::{Result, Settings, Status};
use sdp_hybrid::{Objective, Trace};
use sdp_linalg::faer::{Mat, MatMut, mat};
use sdp_linalg::{FactorRef, Threads};

/// `½‖X − target‖²` over matrices of trace one.
struct Distance {
    target: Mat<f64>,
    /// `X − target` at the present point, which is the gradient.
    difference: Mat<f64>,
}

impl Objective for Distance {
    fn side(&self) -> usize {
        self.target.nrows()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.difference = factor.to_dense(Threads::ONE) - &self.target;
        0.5 * self.difference.squared_norm_l2()
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let mut out = MatMut::from_row_major_slice_mut(out, block.rows(), block.rank());
        out.copy_from(&self.difference * block.as_mat());
    }

    fn trace(&self) -> Trace {
        Trace::Fixed(1.0)
    }
}

fn main() -> Result<()> {
    let target = mat![[0.7, 0.2, 0.0], [0.2, 0.7, 0.0], [0.0, 0.0, -0.3]];
    let mut distance = Distance { difference: target.clone(), target };
    let solution = sdp_hybrid::minimize(&mut distance, &Settings::default().tolerance(1e-7))?;
    println!("{}: {:.6} at rank {:?}", solution.status, solution.objective(), solution.rank());

    // The eigenvalues 0.9, 0.5 and −0.3 move to 0.7, 0.3 and 0.
    let least = 0.5 * (0.04 + 0.04 + 0.09);
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - least).abs() < 1e-6);
    assert!(solution.measures.bound_proved && solution.bound() <= least + 1e-12);
    Ok(())
}
