//! Recognises a problem whose constraints put every row of the factor on a sphere.

use sdp_core::{Constraint, Entry, Problem, Relation};

/// `coefficient · X[row, row] = rhs`, with `squared_radius = rhs / coefficient`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sphere {
    pub(super) constraint: u32,
    pub(super) coefficient: f64,
    pub(super) squared_radius: f64,
}

/// `weight · (uᵀXu)` held to `‖Yᵀu‖ ≤ radius`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Balance {
    pub(super) constraint: usize,
    pub(super) weight: f64,
    pub(super) radius: f64,
}

/// A problem that row sweeps solve.
///
/// A diagonal entry may also be capped, by `≤` or by a slack, if the cost does not shrink it: raising
/// it to the cap keeps `X` semidefinite, so some optimum has it there.
#[derive(Debug)]
pub(crate) struct Structure {
    /// The one PSD block; any other is nonnegative and holds slacks.
    pub(super) block: usize,
    /// Each row's sphere, or `None` for a slack row, which stays zero.
    pub(super) spheres: Vec<Option<Sphere>>,
    pub(super) balance: Option<Balance>,
}

/// What the cost and the constraints seen so far do with one diagonal entry.
#[derive(Clone, Copy, Default)]
struct Place {
    cost: f64,
    coupled: bool,
    constrained: bool,
}

impl Structure {
    pub(crate) fn detect(problem: &Problem) -> Option<Self> {
        let mut psd = problem.blocks().iter().enumerate().filter(|(_, cone)| cone.is_psd());
        let (Some((block, cone)), None) = (psd.next(), psd.next()) else { return None };
        let mut places = places(problem);
        let mut structure = Self { block, spheres: vec![None; cone.side()], balance: None };
        let mut capped = false;
        for (index, constraint) in problem.constraints().iter().enumerate() {
            if constraint.matrix.is_sparse() {
                capped |= structure.add_sphere(index, constraint, &mut places)?;
            } else if structure.balance.replace(balance(index, constraint)?).is_some() {
                return None;
            }
        }
        let all_constrained = places.iter().flatten().all(|place| place.constrained);
        let outers = problem.matrices().flat_map(|matrix| matrix.outers());
        let all_constrained =
            all_constrained && outers.into_iter().all(|outer| outer.block() == block);
        let plain = structure.balance.is_none() && problem.cost().is_sparse();
        (all_constrained && (plain || !capped && structure.can_balance(problem)))
            .then_some(structure)
    }

    /// Vectors of given lengths can cancel if none outweighs all the others. Where one does, the
    /// problem may be infeasible, which the general path can prove.
    fn can_balance(&self, problem: &Problem) -> bool {
        let Some(balance) = self.balance else { return true };
        let length = |(row, value): (usize, f64)| {
            self.spheres[row].map_or(0.0, |sphere| value.abs() * sphere.squared_radius.sqrt())
        };
        let lengths =
            problem.constraints()[balance.constraint].matrix.outers()[0].vector().map(length);
        2.0 * lengths.clone().fold(0.0, f64::max) < 0.9 * lengths.sum::<f64>()
    }

    /// Records the sphere that a constraint gives, and says whether it was a cap.
    fn add_sphere(
        &mut self,
        index: usize,
        constraint: &Constraint,
        places: &mut [Vec<Place>],
    ) -> Option<bool> {
        let entries = constraint.matrix.entries();
        let sign = constraint.rhs.signum();
        for entry in entries {
            let taken =
                std::mem::replace(&mut places[entry.block()][entry.row()].constrained, true);
            if taken || !entry.is_diagonal() || entry.value() * constraint.rhs <= 0.0 {
                return None;
            }
        }
        let place = |entry: &Entry| places[entry.block()][entry.row()];
        let gain = |entry: &Entry| place(entry).cost / entry.value().abs();
        let in_block = entries.iter().filter(|entry| entry.block() == self.block);
        let main = in_block.max_by(|a, b| {
            place(a).coupled.cmp(&place(b).coupled).then(gain(a).total_cmp(&gain(b)))
        })?;
        let is_slack = |entry: &Entry| !place(entry).coupled && gain(entry) <= gain(main);
        let allowed = match constraint.relation {
            Relation::Equal => true,
            relation => relation.clip(sign) != 0.0 && gain(main) >= 0.0,
        };
        if !allowed || !entries.iter().all(|entry| entry == main || is_slack(entry)) {
            return None;
        }
        let (coefficient, squared_radius) = (main.value(), constraint.rhs / main.value());
        self.spheres[main.row()] =
            Some(Sphere { constraint: index as u32, coefficient, squared_radius });
        Some(entries.len() > 1 || constraint.relation != Relation::Equal)
    }
}

fn places(problem: &Problem) -> Vec<Vec<Place>> {
    let mut places: Vec<_> =
        problem.blocks().iter().map(|cone| vec![Place::default(); cone.side()]).collect();
    for entry in problem.cost().entries() {
        let block = &mut places[entry.block()];
        if entry.is_diagonal() {
            block[entry.row()].cost = problem.sense().sign() * entry.value();
        } else {
            (block[entry.row()].coupled, block[entry.column()].coupled) = (true, true);
        }
    }
    places
}

fn balance(index: usize, constraint: &Constraint) -> Option<Balance> {
    let matrix = &constraint.matrix;
    let ([outer], [], []) = (matrix.outers(), matrix.entries(), matrix.denses()) else {
        return None;
    };
    let (weight, squared_radius) = (outer.weight(), constraint.rhs / outer.weight());
    let allowed = match constraint.relation {
        Relation::Equal => squared_radius == 0.0,
        relation => relation.clip(weight) != 0.0 && squared_radius >= 0.0,
    };
    allowed.then(|| Balance { constraint: index, weight, radius: squared_radius.sqrt() })
}
