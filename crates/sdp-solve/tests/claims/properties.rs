//! Planted problems through every change of scale: no method errs, and `auto` nearly always decides.

use sdp_solve::{Method, Relation};

use crate::planted::Planted;
use crate::{decides, methods, solve};

/// The share of a family that `auto` must decide.
const DECIDED: f64 = 0.97;
/// The other methods take turns, so that each sees every kind of problem within a second or so.
const TURNS: usize = 3;

fn check(family: &str, problems: impl IntoIterator<Item = Planted>) {
    let (mut count, mut undecided) = (0, Vec::new());
    for (index, planted) in problems.into_iter().enumerate() {
        let (problem, name) = (planted.problem(), format!("{family} {index}"));
        for (turn, method) in methods().enumerate() {
            if method == Method::Auto {
                count += 1;
                if !decides(&solve(&problem, method), planted.truth, &name) {
                    undecided.push(index);
                }
            } else if (index / 2 + turn) % TURNS == 0 {
                decides(&solve(&problem, method), planted.truth, &name);
            }
        }
    }
    let share = 1.0 - undecided.len() as f64 / f64::from(count);
    assert!(share >= DECIDED, "{family}: auto left {undecided:?} of {count} undecided");
}

/// The problem as it is and, if it has inequalities, with slack variables.
fn in_both_forms(planted: Planted) -> [Planted; 2] {
    [planted.clone(), planted.with_slacks()]
}

/// Seeds, each with a size from 1e3 to 1e14.
fn sizes(count: u64) -> impl Iterator<Item = (u64, f64)> {
    (0..count).map(|seed| (seed, 10f64.powi(3 + (5 * seed % 12) as i32)))
}

#[test]
fn variables_and_rows_in_any_units() {
    let problems = (0..20).flat_map(|seed| {
        let planted = Planted::new(seed).in_random_units(seed);
        [planted.clone(), planted.with_rows_scaled(seed)]
    });
    check("units", problems);
}

#[test]
fn blocks_of_very_different_sizes() {
    let problems = sizes(18).flat_map(|(seed, size)| {
        let pair = |size| Planted::new(seed).beside(Planted::new(seed + 100).enlarged(size));
        [pair(size.min(1e10)), pair(size.recip())]
    });
    check("blocks", problems);
}

#[test]
fn an_idle_cap() {
    let plain = sizes(12).map(|(seed, cap)| Planted::new(seed).capped(cap));
    let in_units =
        sizes(12).map(|(seed, cap)| Planted::new(seed + 1).capped(cap).in_random_units(seed));
    check("cap", plain.chain(in_units).flat_map(in_both_forms));
}

#[test]
fn an_idle_penalty() {
    let problems = sizes(18).flat_map(|(seed, price)| {
        let planted = Planted::new(seed).penalised(price);
        [planted.clone(), planted.in_random_units(seed)]
    });
    check("penalty", problems);
}

#[test]
fn a_small_block_without_an_optimum_beside_a_large_one() {
    let problems = sizes(18).flat_map(|(seed, size)| {
        let small = match seed % 3 {
            0 => Planted::unbounded(),
            kind => Planted::infeasible(kind == 1),
        };
        let pair = Planted::new(seed / 3).enlarged(size.min(1e10)).beside(small);
        [pair.clone(), pair.with_slacks().in_random_units(seed)]
    });
    check("ray", problems);
}

#[test]
fn chains_with_a_huge_optimum() {
    let shapes =
        [(1, 1e6), (3, 1e3), (7, 10.0), (12, 10.0), (5, 1e3), (15, 10.0), (30, 3.1), (2, 3e7)];
    let problems = shapes.into_iter().flat_map(|(links, ratio)| {
        [Relation::AtLeast, Relation::AtMost].map(|relation| Planted::chain(links, ratio, relation))
    });
    check("chain", problems.flat_map(in_both_forms));
}
