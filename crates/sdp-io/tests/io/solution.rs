use rand::RngCore;
use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Method, Part, Point, Settings, Solution, Status};
use sdp_io::solution::{self, SolutionFile};
use sdp_linalg::{Factor, random};

use crate::{check_refused, input};

fn round_trip(status: Status, point: Point, measures: Measures) -> SolutionFile {
    let monitor = Monitor::new(&Settings::default(), Method::Interior);
    let mut file = Vec::new();
    solution::write(&Solution::new(status, point, measures, 1e-7, &monitor), &mut file).unwrap();
    solution::read(&input(file)).unwrap()
}

#[test]
fn format_1_reads_as_it_always_has() {
    let file = solution::read(&input(include_str!("../fixtures/solution-format-1.json"))).unwrap();
    let factor = Factor::from_fn(2, 2, |i, j| [[0.35, 0.0], [0.1, -1e-300]][i][j]);
    let blocks = vec![Part::Factor(factor), Part::Diagonal(vec![0.0, 0.5])];
    assert_eq!((file.status, file.tolerance), (Status::Optimal, 1e-5));
    assert_eq!((file.measures.objective, file.measures.bound), (Some(2.75), Some(2.750_000_1)));
    assert_eq!(file.point, Point::new(blocks, vec![0.75, 1.0]));
    assert_eq!((file.algorithm, file.measures.ruled_out), (None, None));
    assert_eq!(round_trip(file.status, file.point, file.measures).measures, file.measures);
}

#[test]
fn the_algorithm_and_the_size_that_a_ray_rules_out_are_kept() {
    let mut measures = Measures::default();
    measures.ruled_out = Some(f64::MAX);
    let file = round_trip(Status::Infeasible, Point::dual(vec![1.0]), measures);
    assert_eq!((file.algorithm.as_deref(), file.measures), (Some("interior-point"), measures));
}

#[test]
fn every_finite_number_reads_back_exactly() {
    let mut rng = random::seeded(1);
    let mut any =
        || Some(f64::from_bits(rng.next_u64())).filter(|x| x.is_finite()).unwrap_or(5e-324);
    let blocks = vec![Part::Factor(Factor::from_fn(300, 7, |_, _| any()))];
    let multipliers: Vec<f64> = (0..500).map(|_| any()).collect();
    let both = Point::new(blocks.clone(), multipliers.clone());
    for point in [both, Point::primal(blocks), Point::dual(multipliers)] {
        assert_eq!(round_trip(Status::Stalled, point.clone(), Measures::default()).point, point);
    }
}

#[test]
fn damaged_files_are_refused() {
    let cases = [
        ("{\"format\": 1,\n\"status\": \"opt", "line 2: not a solution file"),
        (r#"{"format": 2, "status": 7}"#, "format 2"),
        (r#"{"format": 1}"#, "missing field `status`"),
        (r#"{"format": 1, "status": "optimal", "y": [1e999]}"#, "out of range"),
        (r#"{"format": 1, "status": "optimal", "tolerance": 0}"#, "positive"),
        (r#"{"format": 1, "status": "optimal", "blocks": [{}]}"#, "block 1 must have"),
        (r#"{"format": 1, "status": "optimal", "blocks": [{"factor": [[1], []]}]}"#, "row 2"),
    ];
    check_refused(solution::read, &cases);
}
