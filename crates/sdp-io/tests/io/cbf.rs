use rand::Rng;
use sdp_conic::{Cone, ConicJudge, ConicProblem};
use sdp_core::{Matrix, Problem, Status};
use sdp_io::{cbf, solution};
use sdp_linalg::{Threads, random, vector};

use crate::{check_notices, check_refused, input};

/// A file from its lines, with `/` between them.
fn file(sections: &str) -> String {
    format!("VER/2/OBJSENSE/{sections}/").replace('/', "\n")
}

fn read(sections: &str) -> ConicProblem {
    cbf::read(&input(file(sections))).unwrap().value
}

fn is_feasible(problem: &ConicProblem, x: &[f64]) -> bool {
    let mut slacks = problem.rhs().to_vec();
    problem.matrix().triplets().for_each(|(row, column, a)| slacks[row] -= a * x[column]);
    let mut nearest = slacks.clone();
    problem.spans().for_each(|(cone, rows)| cone.project(&mut nearest[rows], Threads::ONE));
    vector::add_scaled(&mut nearest, -1.0, &slacks);
    vector::max_abs(&nearest) < 1e-9
}

fn objective(problem: &ConicProblem, x: &[f64]) -> f64 {
    problem.reported(vector::dot(problem.linear(), x))
}

#[test]
fn each_cone_holds_the_points_that_its_definition_does() {
    type Definition = fn([f64; 3]) -> bool;
    let domains: [(&str, Definition); 7] = [
        ("F", |_| true),
        ("L+", |g| g.iter().all(|&g| g >= 0.0)),
        ("L-", |g| g.iter().all(|&g| g <= 0.0)),
        ("Q", |[a, b, c]| a >= b.hypot(c)),
        ("QR", |[a, b, c]| a >= 0.0 && b >= 0.0 && 2.0 * a * b >= c * c),
        ("EXP", |[a, b, c]| b > 0.0 && a >= b * (c / b).exp()),
        ("EXP*", |[a, b, c]| c < 0.0 && a >= -c * (b / c - 1.0).exp()),
    ];
    let mut rng = random::seeded(1);
    for (name, holds) in domains {
        let variables = read(&format!("MIN/VAR/4 2/F 1/{name} 3/OBJBCOORD/0"));
        let constraints = read(&format!(
            "MIN/VAR/3 1/F 3/CON/4 2/F 1/{name} 3/ACOORD/3/1 0 1/2 1 2/3 2 1/BCOORD/2/0 9/3 0.5"
        ));
        for _ in 0..300 {
            let g = [(); 3].map(|()| rng.random_range(-2.0..2.0));
            assert_eq!(is_feasible(&variables, &[7.0, g[0], g[1], g[2]]), holds(g), "{name} {g:?}");
            let x = [g[0], g[1] / 2.0, g[2] - 0.5];
            assert_eq!(is_feasible(&constraints, &x), holds(g), "{name} {g:?}");
        }
    }
}

/// Maximise `7 + t + 2·3·X₁₀` with `Tr X = 2`, `X ⪰ 0` and `[[1, t], [t, 4]] ⪰ 0`.
const MATRICES: &str = "MAX/# note//PSDVAR/1/2/VAR/1 1/F 1/INT/1/0/PSDCON/1/2/CON/1 1/L= 1/\
    OBJFCOORD/1/0 1 0 3/OBJACOORD/1/0 1/OBJBCOORD/7/FCOORD/2/0 0 0 0 1/0 0 1 1 1/BCOORD/1/0 -2/\
    HCOORD/1/0 0 0 1 1/DCOORD/2/0 0 0 1/0 1 1 4";

#[test]
fn an_entry_off_the_diagonal_stands_for_both() {
    let loaded = cbf::read(&input(file(&format!("{MATRICES}/CHANGE/BCOORD/1/0 -3")))).unwrap();
    check_notices(&loaded, &["the relaxation is solved", "after CHANGE"]);
    let problem = loaded.value;
    assert_eq!(problem.cones(), [Cone::Zero(1), Cone::Psd(2), Cone::Psd(2)]);
    assert_eq!(objective(&problem, &[2.0, 1.0, 1.0, 1.0]), 15.0);
    for (x, expected) in [
        ([2.0, 1.0, 1.0, 1.0], true),
        ([2.01, 1.0, 1.0, 1.0], false),
        ([2.0, 1.0, 1.01, 1.0], false),
        ([2.0, 1.0, 1.0, 1.01], false),
    ] {
        assert_eq!(is_feasible(&problem, &x), expected, "{x:?}");
    }
}

#[test]
fn what_is_written_reads_as_the_same_problem() {
    let cones =
        "MIN/VAR/6 2/EXP 3/Q 3/CON/1 1/L- 1/OBJACOORD/1/2 0.1/ACOORD/1/0 4 1e-7/BCOORD/1/0 3";
    for problem in [MATRICES, cones].map(read) {
        let mut text = Vec::new();
        cbf::write(&problem, &mut text).unwrap();
        assert_eq!(cbf::read(&input(text)).unwrap().value, problem);
    }

    // x = (v, X₀₀, X₁₀, X₁₁), for the least (X₀₀ + 4X₁₀ + 4X₁₁) + 5v with X₀₀ ≥ 1 and X₁₁ + v ≤ 3.
    let vector = || Matrix::entry(0, 0).in_block(1);
    let cost = Matrix::outer(1.0, &[1.0, 2.0]) + (0..5).map(|_| vector()).sum::<Matrix>();
    let blocks = [sdp_core::Cone::Psd(2), sdp_core::Cone::Nonnegative(1)];
    let mut problem = Problem::minimize(cost).with_blocks(blocks);
    problem.at_least(Matrix::entry(0, 0), 1.0);
    problem.at_most(Matrix::entry(1, 1) + vector(), 3.0);
    let mut text = Vec::new();
    cbf::write_semidefinite(&problem, &mut text).unwrap();
    let conic = cbf::read(&input(text)).unwrap().value;
    assert_eq!(objective(&conic, &[1.0, 2.0, -1.0, 2.0]), 11.0);
    assert!(is_feasible(&conic, &[1.0, 2.0, -1.0, 2.0]));
    for x in [[1.5, 2.0, -1.0, 2.0], [1.0, 0.9, -1.0, 2.0], [-1.0, 2.0, -1.0, 2.0]] {
        assert!(!is_feasible(&conic, &x), "{x:?}");
    }
}

#[test]
fn faults_have_a_line_and_a_cause() {
    for (sections, expected) in [
        ("MIN/POWCONES/1 2/2/1/1", "line 5: the power cone `POWCONES` is not supported"),
        ("MIN/VAR/3 1/@0:POW 3", "line 7: the power cone `@0:POW`"),
        ("MIN/VAR/3 1/SVECPSD 3", "the cone `SVECPSD` is not supported"),
        ("MIN/VAR/2 1/EXP 2", "cannot have the size 2"),
        ("MIN/VAR/3 1/F 2", "line 6: the cones' sizes add up to 2, not 3"),
        ("MIN/VAR/1 1/F 1/OBJACOORD/2/0 1", "line 10: the file is cut short in OBJACOORD"),
        ("MIN/VAR/2 1/F 2/OBJACOORD/1/0 1/1 1", "line 11: expected a CBF keyword"),
        ("MIN/VAR/1 1/F 1/OBJACOORD/1/1 1", "`1` is not an index from 0 to 0"),
        ("MIN/VAR/1 1/F 1/BCOORD/1/0 1", "needs a CON section"),
        ("MIN/VAR/1 1/F 1/VAR/1 1/F 1", "VAR is given twice"),
        ("MIN/PSDVAR/1/2/OBJFCOORD/2/0 1 0 1/0 0 1 1", "line 11: this coefficient, or its mirror"),
        ("MIN/PSDVAR/1/60000", "pass the limit"),
        ("MIN/VAR/1 1/F 1", "no coefficients"),
        ("LEAST", "MIN or MAX"),
    ] {
        check_refused(cbf::read, &[(&file(sections), expected)]);
    }
}

#[test]
fn a_conic_solution_of_format_2_reads_as_it_always_has() {
    let text = include_str!("../fixtures/solution-format-2.json");
    let claims = solution::read_conic(&input(text)).unwrap();
    assert_eq!((claims.status, claims.tolerance), (Status::Optimal, 1e-6));
    let problem =
        read("MIN/VAR/1 1/F 1/CON/3 1/Q 3/OBJACOORD/1/0 1/ACOORD/1/0 0 1/BCOORD/2/1 3/2 4");
    let measures = ConicJudge::new(&problem).measure(&claims.point).unwrap();
    assert!(measures.are_within(1e-14) && measures.objective == claims.measures.objective);
    check_refused(solution::read, &[(text, "format 2, which solves a conic problem")]);
    let older = include_str!("../fixtures/solution-format-1.json");
    check_refused(
        solution::read_conic,
        &[(older, "format 1"), (&text.replace("\"s\"", "\"z\""), "`s`")],
    );
}
