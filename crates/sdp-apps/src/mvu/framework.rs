//! The distinct points, and the distances among them that unfolding keeps.

use faer::{Mat, MatRef};
use sdp_core::{Cone, Matrix, Problem, Relation};
use sdp_linalg::{Factor, Threads, vector};

use super::repair::{connect, merge_duplicates};
use crate::embed::gram::squared_distance;
use crate::limits::Deadline;
use crate::neighbors::Neighbors;
use crate::{Error, Result};

/// Squared distances below this are lost to underflow once they are squared again.
const LEAST_UNIT: f64 = 1e-80;
/// An edge's error against its own squared length may reach this many tolerances, as for any row
/// that the judge measures on its own scale.
pub(super) const OWN_SCALE_TOLERANCES: f64 = 10.0;
/// Two rows nearly repeat each other if their distance is below this share of those around them.
/// It is then judged as if it were that long: so short a bar spins freely, and no step could hold it.
const NEARLY_REPEATED: f64 = 1e-3;
/// Below this share of the longest edge, a difference of coordinates has too few digits to judge.
const RESOLUTION: f64 = 1e-10;

/// Nodes joined by bars of fixed length.
pub(super) struct Framework {
    /// The distinct points, a row for each node.
    pub(super) points: Mat<f64>,
    /// The node of each input row.
    pub(super) nodes: Vec<usize>,
    /// How many input rows each node stands for.
    pub(super) masses: Vec<f64>,
    /// Sorted pairs of nodes, the later node first. They connect all nodes.
    pub(super) edges: Vec<[usize; 2]>,
    /// Each edge's squared length, over the largest.
    pub(super) lengths: Vec<f64>,
    /// What each edge's error is judged against: its own squared length, unless that is minute.
    pub(super) scales: Vec<f64>,
    /// The largest squared length.
    pub(super) unit: f64,
    /// How a squared length must compare with its value in the input.
    pub(super) relation: Relation,
    pub(super) notices: Vec<String>,
}

impl Framework {
    /// It is `None` if time runs out before the neighbours are found.
    pub(super) fn new(
        input: MatRef<'_, f64>,
        neighbors: usize,
        relation: Relation,
        threads: Threads,
        deadline: &Deadline<'_>,
    ) -> Result<Option<Self>> {
        let (points, nodes, masses) = merge_duplicates(input);
        let (rows, distinct, mut notices) = (input.nrows(), points.nrows(), Vec::new());
        if distinct < 2 {
            let cause = format!("unfolding needs 2 distinct rows, but {rows} rows hold {distinct}");
            return Err(Error::InvalidData(cause));
        }
        if neighbors == 0 || neighbors >= distinct {
            let cause = format!(
                "{neighbors} were asked for, but {distinct} distinct rows allow 1 to {}",
                distinct - 1
            );
            return Err(Error::InvalidParameter { name: "neighbors", cause });
        }
        if distinct < rows {
            notices.push(format!(
                "{} of the {rows} rows repeat an earlier row, and share its coordinates",
                rows - distinct
            ));
        }

        let Some(nearest) = Neighbors::within(points.as_ref(), neighbors, threads, deadline) else {
            return Ok(None);
        };
        let around = |i: usize| nearest.of(i).iter().map(move |j| [i.max(j.index), i.min(j.index)]);
        let mut edges: Vec<[usize; 2]> = (0..distinct).flat_map(around).collect();
        let Some(bridges) = connect(points.as_ref(), &mut edges, threads, deadline) else {
            return Ok(None);
        };
        if bridges > 0 {
            notices.push(format!(
                "the graph of {neighbors} neighbours fell into {} parts, which were joined by their \
                 shortest edges; more neighbours would hold them together better",
                bridges + 1
            ));
        }
        edges.sort_unstable();
        edges.dedup();

        let length = |&[i, j]: &[usize; 2]| {
            points.col_iter().map(|column| (column[i] - column[j]).powi(2)).sum()
        };
        let mut lengths: Vec<f64> = edges.iter().map(length).collect();
        let unit = vector::max_abs(&lengths);
        if unit < LEAST_UNIT {
            return Err(Error::InvalidData(format!(
                "no two neighbours are more than {:.0e} apart, which is too close: scale the data up",
                LEAST_UNIT.sqrt()
            )));
        }
        vector::scale(&mut lengths, 1.0 / unit);
        let scales = scales(distinct, &edges, &lengths);
        Ok(Some(Self { points, nodes, masses, edges, lengths, scales, unit, relation, notices }))
    }

    #[cfg(test)]
    pub(super) fn for_test(points: &Factor, relation: Relation) -> Self {
        Self::new(points.as_mat(), 4, relation, Threads::ONE, &Deadline::never()).unwrap().unwrap()
    }

    /// The number of nodes.
    pub(super) fn side(&self) -> usize {
        self.masses.len()
    }

    /// The SDP over the Gram matrix of the nodes: a row for each edge, then one that centres.
    pub(super) fn problem(&self) -> Problem {
        self.problem_with_rows_over(|_| 1.0, 1.0)
    }

    /// The same SDP with each edge's row divided by its allowance, so that a general method's
    /// tolerance holds for every edge on its own scale.
    pub(super) fn relative_problem(&self) -> Problem {
        self.problem_with_rows_over(|edge| self.allowance(edge) * self.unit, self.unit)
    }

    fn problem_with_rows_over(&self, of_edge: impl Fn(usize) -> f64, of_centre: f64) -> Problem {
        let mut problem =
            Problem::maximize(Matrix::diagonal(&self.masses)).with_blocks([Cone::Psd(self.side())]);
        for (edge, &[i, j]) in self.edges.iter().enumerate() {
            let (divisor, length) = (of_edge(edge), self.lengths[edge] * self.unit);
            let row = squared_distance(i, j).scaled(divisor.recip());
            problem.constrain(row, self.relation, length / divisor);
        }
        problem.equal(Matrix::outer(of_centre.recip(), &self.masses), 0.0);
        problem
    }

    /// The positions in units of the longest edge, in which everything below works.
    pub(super) fn in_units(&self, positions: &Factor) -> Factor {
        scale_rows(positions.clone(), |_| self.unit.sqrt().recip())
    }

    /// Moves the centre of mass to the origin.
    pub(super) fn centre(&self, positions: &mut Factor) {
        let mut sum = vec![0.0; positions.rank()];
        for (node, mass) in self.masses.iter().enumerate() {
            sum.iter_mut().zip(positions.row(node)).for_each(|(sum, x)| *sum += mass * x);
        }
        sum.iter_mut().for_each(|sum| *sum /= self.nodes.len() as f64);
        for node in 0..self.side() {
            positions.row_mut(node).iter_mut().zip(&sum).for_each(|(x, mean)| *x -= mean);
        }
    }

    /// The trace of the Gram matrix of centred positions.
    pub(super) fn trace(&self, positions: &Factor) -> f64 {
        self.moment(positions, positions)
    }

    /// `Σ massᵢ · aᵢᵀbᵢ`.
    pub(super) fn moment(&self, a: &Factor, b: &Factor) -> f64 {
        self.masses.iter().enumerate().map(|(i, mass)| mass * dot(a.row(i), b.row(i))).sum()
    }

    /// For each edge, its first node's row less its second's.
    pub(super) fn differences(&self, positions: &Factor) -> Factor {
        let mut differences = Factor::zeros(self.edges.len(), positions.rank());
        for (edge, &[i, j]) in self.edges.iter().enumerate() {
            let ends = positions.row(i).iter().zip(positions.row(j));
            differences.row_mut(edge).iter_mut().zip(ends).for_each(|(d, (a, b))| *d = a - b);
        }
        differences
    }

    /// Adds `strength(edge) · bar` to each edge's first node, and takes it from its second.
    pub(super) fn pull(&self, force: &mut Factor, bars: &Factor, strength: impl Fn(usize) -> f64) {
        for (edge, &[i, j]) in self.edges.iter().enumerate() {
            let (strength, bar) = (strength(edge), bars.row(edge));
            force.row_mut(i).iter_mut().zip(bar).for_each(|(f, b)| *f += strength * b);
            force.row_mut(j).iter_mut().zip(bar).for_each(|(f, b)| *f -= strength * b);
        }
    }

    /// For each of these edge vectors, its squared length less the one to keep.
    pub(super) fn residuals(&self, bars: &Factor) -> Vec<f64> {
        let residual = |(edge, length)| dot(bars.row(edge), bars.row(edge)) - length;
        self.lengths.iter().enumerate().map(residual).collect()
    }

    /// The most by which a squared length breaks its constraint.
    pub(super) fn largest_violation(&self, positions: &Factor) -> f64 {
        vector::max_abs(&self.violations(positions).collect::<Vec<_>>())
    }

    /// The same, with each edge against its own squared length.
    pub(super) fn relative_violation(&self, positions: &Factor) -> f64 {
        let shares = self.violations(positions).zip(&self.scales).map(|(g, scale)| g / scale);
        vector::max_abs(&shares.collect::<Vec<_>>())
    }

    /// What an edge's error is divided by in the infeasibility: the largest squared length, or ten
    /// times its own if that is less.
    pub(super) fn allowance(&self, edge: usize) -> f64 {
        (OWN_SCALE_TOLERANCES * self.scales[edge]).min(1.0)
    }

    /// The largest violation over its allowance, which the tolerance limits.
    pub(super) fn infeasibility(&self, positions: &Factor) -> f64 {
        let shares = self.violations(positions).enumerate().map(|(e, g)| g / self.allowance(e));
        vector::max_abs(&shares.collect::<Vec<_>>())
    }

    /// Edge by edge, since at full rank all the differences would outweigh the Gram matrix.
    fn violations(&self, positions: &Factor) -> impl Iterator<Item = f64> {
        self.edges.iter().zip(&self.lengths).map(|(&[i, j], length)| {
            let ends = positions.row(i).iter().zip(positions.row(j));
            self.relation.clip(ends.map(|(a, b)| (a - b).powi(2)).sum::<f64>() - length)
        })
    }
}

/// Each squared length, but no less than a share of those around it.
fn scales(side: usize, edges: &[[usize; 2]], lengths: &[f64]) -> Vec<f64> {
    let mut longest = vec![0.0f64; side];
    for (ends, &length) in edges.iter().zip(lengths) {
        ends.iter().for_each(|&node| longest[node] = longest[node].max(length));
    }
    // The median keeps an outlier's long edges from excusing those of its neighbours.
    let median = *lengths.to_vec().select_nth_unstable_by(lengths.len() / 2, f64::total_cmp).1;
    let scale = |(&[i, j], length): (&[usize; 2], &f64)| {
        let around = longest[i].min(longest[j]).min(median);
        length.max(NEARLY_REPEATED.powi(2) * around).max(RESOLUTION.powi(2))
    };
    edges.iter().zip(lengths).map(scale).collect()
}

/// A dot product of rows too short to gain from choosing an instruction set.
#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

/// The rows, each times `scale(row)`.
pub(super) fn scale_rows(mut rows: Factor, scale: impl Fn(usize) -> f64) -> Factor {
    for row in 0..rows.rows() {
        let scale = scale(row);
        rows.row_mut(row).iter_mut().for_each(|x| *x *= scale);
    }
    rows
}
