//! A maximisation with equalities only, over connected blocks, without the constraints that a
//! symmetry of signs meets by itself.
//!
//! Suppose that the indices fall into groups, so that each matrix lies either within the groups, or
//! wholly between them with a right-hand side of zero. Setting `X` to zero between the groups then
//! meets the second kind and changes nothing else. Even polynomials give such groups; see Permenter
//! and Parrilo, *Dimension reduction for semidefinite programs via Jordan algebras*.

use sdp_core::{Cone, Entry, Matrix, Part, Point, Relation};
use sdp_linalg::{Components, Factor};

use super::{FREE, NONNEGATIVE, Reduction, Step, spread, variables};
use crate::program::{Domain, Program};
use crate::split::{Home, Split};

/// Passes over the data after which the groups are taken not to settle.
const MOST_PASSES: usize = 30;

struct Separation {
    cones: Vec<Cone>,
    /// For each old block, the new block and index of each of its indices that is used.
    places: Vec<Vec<Option<(usize, usize)>>>,
    kept: Vec<usize>,
    rows: usize,
}

/// Also says whether any constraint was dropped.
pub(super) fn step(program: &Program<'_>) -> (Step, bool) {
    let (problem, kept) = (&*program.problem, needed_rows(program));
    let rows = || kept.iter().map(|&row| &problem.constraints()[row]);
    let split = Split::of(program, rows().map(|row| &row.matrix).chain([problem.cost()]));
    let first_nonnegative = split.cones.last().map_or(split.free, |cone| cone.end);
    let first_cone = NONNEGATIVE + 1;
    let place = |home: &Home| match *home {
        Home::Unused => None,
        Home::Block(block, index) => Some((first_cone + split.cones.len() + block, index)),
        Home::Variable(k) if k < split.free => Some((FREE, k)),
        Home::Variable(k) if k >= first_nonnegative => Some((NONNEGATIVE, k - first_nonnegative)),
        Home::Variable(k) => {
            let cone = split.cones.partition_point(|cone| cone.end <= k);
            Some((first_cone + cone, k - split.cones[cone].start))
        }
    };
    let places: Vec<Vec<_>> =
        (0..program.domains.len()).map(|k| split.homes(k).iter().map(place).collect()).collect();
    let moved = |matrix: &Matrix, weight: f64| -> Vec<Entry> {
        let moved = |entry: &Entry| {
            let places = &places[entry.block()];
            let ((block, i), (_, j)) = places[entry.row()].zip(places[entry.column()])?;
            Some(Entry::new(block, i, j, weight * entry.value()))
        };
        matrix.entries().iter().filter_map(moved).collect()
    };

    let (mut equalities, mut nonnegatives) = (Vec::new(), split.variables - first_nonnegative);
    for row in rows() {
        let mut entries = moved(&row.matrix, 1.0);
        if row.relation != Relation::Equal {
            let sign = if row.relation == Relation::AtMost { 1.0 } else { -1.0 };
            entries.push(Entry::new(NONNEGATIVE, nonnegatives, nonnegatives, sign));
            nonnegatives += 1;
        }
        equalities.push((entries, row.rhs));
    }
    let mut blocks = vec![(Domain::Free, split.free), (Domain::Nonnegative, nonnegatives)];
    blocks.extend(split.cones.iter().map(|cone| (Domain::SecondOrder, cone.len())));
    blocks.extend(split.sides.iter().map(|&side| (Domain::Psd, side)));
    let cost = moved(problem.cost(), problem.sense().sign());
    let mut separated = Program::from_entries(blocks, cost, equalities);
    separated.quadratic.clone_from(&program.quadratic);

    let (cones, rows) = (problem.blocks().to_vec(), problem.constraints().len());
    let drops_rows = kept.len() < rows;
    (Step::new(separated, Separation { cones, places, kept, rows }), drops_rows)
}

/// The constraints that lie within the finest groups.
fn needed_rows(program: &Program<'_>) -> Vec<usize> {
    let (rows, starts) = (program.problem.constraints(), program.starts());
    let ends = |e: &Entry| [e.row(), e.column()].map(|index| starts[e.block()] + index);
    let costs = program.problem.cost().entries().iter().map(ends);
    let mut groups = Components::new(starts[starts.len() - 1], costs);
    let mut is_needed = vec![false; rows.len()];
    if program.quadratic.is_some() {
        return (0..rows.len()).collect();
    }
    for _ in 0..MOST_PASSES {
        let (labels, mut has_joined) = (groups.labels().0, false);
        for (row, is_needed) in rows.iter().zip(&mut is_needed).filter(|(_, needed)| !**needed) {
            let links = row.matrix.entries().iter().map(ends);
            *is_needed = row.rhs != 0.0 || links.clone().any(|[i, j]| labels[i] == labels[j]);
            if *is_needed {
                links.for_each(|link| has_joined |= groups.join(link));
            }
        }
        if !has_joined {
            return (0..rows.len()).filter(|&row| is_needed[row]).collect();
        }
    }
    (0..rows.len()).collect()
}

impl Separation {
    /// One old PSD block. Its groups share columns unless a dropped constraint reads between them.
    fn factor(&self, places: &[Option<(usize, usize)>], parts: &[Part]) -> Factor {
        let (mut firsts, mut rank) = (vec![0; places.len()], 1);
        let mut block_firsts = std::collections::HashMap::new();
        let mut next = 0;
        for (first, place) in firsts.iter_mut().zip(places) {
            let Some((block, index)) = *place else { continue };
            let (group, width) = match parts[block].factor() {
                Some(factor) => ((block, 0), factor.rank()),
                None => ((block, index), 1),
            };
            if self.kept.len() < self.rows {
                *first = *block_firsts.entry(group).or_insert(next);
                next = next.max(*first + width);
            }
            rank = rank.max(*first + width);
        }
        let mut whole = Factor::zeros(places.len(), rank);
        for (i, (&first, place)) in firsts.iter().zip(places).enumerate() {
            let Some((block, index)) = *place else { continue };
            let row = &mut whole.row_mut(i)[first..];
            match parts[block].factor() {
                Some(factor) => row[..factor.rank()].copy_from_slice(factor.row(index)),
                None => row[0] = variables(&parts[block])[index].sqrt(),
            }
        }
        whole
    }
}

impl Reduction for Separation {
    fn restore(&self, mut point: Point) -> Point {
        point.multipliers = point.multipliers.map(|y| spread(&y, &self.kept, self.rows));
        point.blocks = point.blocks.map(|parts| {
            let value = |place: &Option<(usize, usize)>| {
                place.map_or(0.0, |(block, index)| variables(&parts[block])[index])
            };
            let part = |(cone, places): (&Cone, &Vec<_>)| match cone.is_psd() {
                true => Part::Factor(self.factor(places, &parts)),
                false => Part::Diagonal(places.iter().map(value).collect()),
            };
            self.cones.iter().zip(&self.places).map(part).collect()
        });
        point
    }
}
