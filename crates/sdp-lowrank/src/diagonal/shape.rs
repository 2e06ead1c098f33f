//! Recognises a problem whose constraints put every row of the factor on a sphere.

use sdp_core::{Constraint, Entry, Problem, Relation};
use sdp_linalg::Components;

/// Keeping a frame orthogonal costs its side in multiply-adds for each entry of the factor.
const LARGEST_FRAME: usize = 32;
/// A balance needs its longest vector to be below this share of half the total length.
const BALANCE_ROOM: f64 = 0.9;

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
    /// What a unit of `uᵀXu` costs where a slack can take it up, and else infinity.
    pub(super) price: f64,
}

/// A problem that is solved over unit rows.
///
/// A diagonal entry may also be capped, by `≤` or by a slack, if the cost does not shrink it: raising
/// it to the cap keeps `X` semidefinite, so some optimum has it there. Constraints that all such rows
/// meet are idle, and get no multiplier.
#[derive(Debug)]
pub(crate) struct Shape {
    /// The one PSD block; any other is nonnegative and holds slacks.
    pub(super) block: usize,
    /// Each row's sphere, or `None` for a slack row.
    pub(super) spheres: Vec<Option<Sphere>>,
    pub(super) balance: Option<Balance>,
    /// The constraints `X[i, j] = 0`, each with its entry.
    pub(super) right_angles: Vec<(usize, Entry)>,
    /// The sets of rows that are all at right angles; empty if there is no right angle.
    pub(super) frames: Vec<Vec<u32>>,
    /// The constraints that a slack completes once the rows are known, each with the slack's entry.
    pub(super) slacks: Vec<(usize, Entry)>,
}

/// What the cost and the constraints seen so far do with one diagonal entry.
#[derive(Clone, Copy, Default)]
struct Place {
    cost: f64,
    coupled: bool,
    constrained: bool,
}

impl Shape {
    pub(crate) fn detect(problem: &Problem) -> Option<Self> {
        let mut psd = problem.blocks().iter().enumerate().filter(|(_, cone)| cone.is_psd());
        let (Some((block, cone)), None) = (psd.next(), psd.next()) else { return None };
        if problem.matrices().flat_map(|matrix| matrix.outers()).any(|u| u.block() != block) {
            return None;
        }
        let mut places = places(problem);
        let mut shape = Self {
            block,
            spheres: vec![None; cone.side()],
            balance: None,
            right_angles: Vec::new(),
            frames: Vec::new(),
            slacks: Vec::new(),
        };

        // Whether a constraint is idle depends on the spheres, so the plain ones come first.
        let numbered = || problem.constraints().iter().enumerate();
        let plain = numbered().filter(|(_, constraint)| sole_entry(constraint).is_some());
        let others = numbered().filter(|(_, constraint)| sole_entry(constraint).is_none());
        let mut capped = false;
        for (index, constraint) in plain.chain(others) {
            let angle = sole_entry(constraint).filter(|entry| !entry.is_diagonal());
            if !constraint.matrix.is_sparse() {
                shape.add_balance(index, constraint, &mut places)?;
            } else if let Some(entry) = angle {
                (constraint.rhs == 0.0).then(|| shape.right_angles.push((index, entry)))?;
            } else if constraint.matrix.entries().iter().any(|e| shape.reach(e).is_some()) {
                shape.add_idle(index, constraint, &mut places)?;
            } else {
                capped |= shape.add_sphere(index, constraint, &mut places)?;
            }
        }
        shape.find_frames()?;

        let is_settled = |place: &Place| place.constrained || !place.coupled && place.cost <= 0.0;
        let has_outers = shape.balance.is_some() || !problem.cost().is_sparse();
        let fits = places.iter().flatten().all(is_settled)
            && shape.spheres.iter().any(Option::is_some)
            && !(capped && has_outers)
            && shape.can_balance(problem);
        fits.then_some(shape)
    }

    /// The number of rows in the largest frame, which is 1 for a fixed diagonal.
    pub(crate) fn largest_frame(&self) -> usize {
        self.frames.iter().map(Vec::len).max().unwrap_or(1)
    }

    /// The product of the radii of an entry's two rows, if both are on spheres.
    pub(super) fn reach(&self, entry: &Entry) -> Option<f64> {
        if entry.block() != self.block {
            return None;
        }
        let (row, column) = (self.spheres[entry.row()]?, self.spheres[entry.column()]?);
        Some(row.squared_radius.sqrt() * column.squared_radius.sqrt())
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
        let longest = lengths.clone().fold(0.0, f64::max);
        self.frames.is_empty() && 2.0 * longest < BALANCE_ROOM * lengths.sum::<f64>()
    }

    /// Records the sphere that a constraint gives, and says whether it was a cap.
    fn add_sphere(
        &mut self,
        index: usize,
        constraint: &Constraint,
        places: &mut [Vec<Place>],
    ) -> Option<bool> {
        let entries = constraint.matrix.entries();
        for entry in entries {
            claim(entry, places).filter(|_| entry.value() * constraint.rhs > 0.0)?;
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
            relation => relation.clip(constraint.rhs) != 0.0 && gain(main) >= 0.0,
        };
        if !allowed || !entries.iter().all(|entry| entry == main || is_slack(entry)) {
            return None;
        }
        let (coefficient, squared_radius) = (main.value(), constraint.rhs / main.value());
        self.spheres[main.row()] =
            Some(Sphere { constraint: index as u32, coefficient, squared_radius });
        Some(entries.len() > 1 || constraint.relation != Relation::Equal)
    }

    /// Accepts a constraint that any rows on the spheres meet, with at most one slack that is free.
    fn add_idle(
        &mut self,
        index: usize,
        constraint: &Constraint,
        places: &mut [Vec<Place>],
    ) -> Option<()> {
        let entries = constraint.matrix.entries();
        let (mut centre, mut spread, mut relation) = (0.0, 0.0, constraint.relation);
        for entry in entries {
            match self.reach(entry) {
                Some(reach) if entry.is_diagonal() => centre += entry.value() * reach,
                Some(reach) => spread += 2.0 * entry.value().abs() * reach,
                None if relation == Relation::Equal => {
                    claim(entry, places).filter(|place| !place.coupled && place.cost == 0.0)?;
                    self.slacks.push((index, *entry));
                    relation =
                        if entry.value() > 0.0 { Relation::AtMost } else { Relation::AtLeast };
                }
                None => return None,
            }
        }
        let rounding = 4.0 * f64::EPSILON * (entries.len() as f64).sqrt() * constraint.rhs.abs();
        let holds = |value: f64| relation.clip(value - constraint.rhs).abs() <= rounding;
        (holds(centre - spread) && holds(centre + spread)).then_some(())
    }

    /// Records `uᵀXu = 0`, `uᵀXu ≤ c`, or `uᵀXu = s` for a slack `s` that the cost charges for.
    fn add_balance(
        &mut self,
        index: usize,
        constraint: &Constraint,
        places: &mut [Vec<Place>],
    ) -> Option<()> {
        let matrix = &constraint.matrix;
        let ([outer], [], None) = (matrix.outers(), matrix.denses(), self.balance) else {
            return None;
        };
        let (weight, squared_radius) = (outer.weight(), constraint.rhs / outer.weight());
        let is_zero = constraint.relation == Relation::Equal && squared_radius == 0.0;
        let is_cap = constraint.relation != Relation::Equal
            && constraint.relation.clip(weight) != 0.0
            && squared_radius >= 0.0;
        let price = match matrix.entries() {
            [] if is_zero || is_cap => f64::INFINITY,
            [slack] if is_zero && slack.value() * weight < 0.0 => {
                let place = claim(slack, places).filter(|p| !p.coupled && p.cost < 0.0)?;
                self.slacks.push((index, *slack));
                place.cost * weight / slack.value()
            }
            _ => return None,
        };
        self.balance =
            Some(Balance { constraint: index, weight, radius: squared_radius.sqrt(), price });
        Some(())
    }

    /// Groups the rows into frames, unless some group lacks a right angle or repeats one.
    fn find_frames(&mut self) -> Option<()> {
        if self.right_angles.is_empty() {
            return Some(());
        }
        let pair =
            |(_, entry): &(usize, Entry)| self.reach(entry).map(|_| [entry.row(), entry.column()]);
        let mut pairs: Vec<[usize; 2]> =
            self.right_angles.iter().map(pair).collect::<Option<_>>()?;
        pairs.sort_unstable();
        pairs.dedup();
        let (labels, count) = Components::new(self.spheres.len(), pairs.iter().copied()).labels();
        self.frames = vec![Vec::new(); count];
        for (row, &label) in labels.iter().enumerate() {
            self.frames[label].extend(self.spheres[row].map(|_| row as u32));
        }
        self.frames.retain(|frame| !frame.is_empty());
        if self.largest_frame() > LARGEST_FRAME || pairs.len() < self.right_angles.len() {
            return None;
        }
        let needed = self.frames.iter().map(|frame| frame.len() * (frame.len() - 1) / 2);
        (needed.sum::<usize>() == pairs.len()).then_some(())
    }
}

/// The entry of an equality that has only one.
fn sole_entry(constraint: &Constraint) -> Option<Entry> {
    let [entry] = constraint.matrix.entries() else { return None };
    (constraint.relation == Relation::Equal && constraint.matrix.is_sparse()).then_some(*entry)
}

/// Gives a diagonal entry's place to one constraint, unless another has it.
fn claim(entry: &Entry, places: &mut [Vec<Place>]) -> Option<Place> {
    let place = &mut places[entry.block()][entry.row()];
    let was_taken = std::mem::replace(&mut place.constrained, true);
    (entry.is_diagonal() && !was_taken).then_some(*place)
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
    for outer in problem.matrices().flat_map(|matrix| matrix.outers()) {
        outer.vector().for_each(|(row, _)| places[outer.block()][row].coupled = true);
    }
    for dense in problem.cost().denses() {
        let covered = &mut places[dense.block()][..dense.matrix().nrows()];
        covered.iter_mut().for_each(|place| place.coupled = true);
    }
    places
}
