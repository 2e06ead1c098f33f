use faer::Mat;
use sdp_core::{Cone, Entry, Matrix, Problem};
use sdp_io::sdpa;
use sdp_linalg::random;

use crate::{check_notices, check_refused, input};

pub(crate) const PLAIN: &str =
    "2\n2\n2 -2\n10 -0.5\n0 1 1 2 3\n0 2 2 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 2 -0.25\n2 2 1 1 100\n";

fn round_trip(problem: &Problem) -> Problem {
    let mut file = Vec::new();
    sdpa::write(problem, &mut file).unwrap();
    sdpa::read(&input(file)).unwrap().value
}

#[test]
fn every_dialect_gives_the_same_problem() {
    let matrix = |entries: [(usize, usize, usize, f64); 2]| {
        Matrix::from_entries(entries.map(|(block, i, j, value)| Entry::new(block, i, j, value)))
    };
    let mut expected = Problem::maximize(matrix([(0, 0, 1, 3.0), (1, 1, 1, 1.0)]))
        .with_blocks([Cone::Psd(2), Cone::Nonnegative(2)]);
    expected.equal(matrix([(0, 0, 0, 1.0), (0, 1, 1, 1.0)]), 10.0);
    expected.equal(matrix([(0, 0, 1, -0.25), (1, 0, 0, 100.0)]), -0.5);
    let header = |text: &str| PLAIN.replace("2\n2\n2 -2\n10 -0.5\n", text);
    let dense = "2\n2\n2 -2\n10 -0.5\n{ {{0,3},{3,0}} {0,1} }\n{ {{1,0},{0,1}} {0,0} }\n\
                 { {{0,-.25},{-.25,0}} {100,0} }\n";
    let dialects = [
        (PLAIN.to_owned(), None),
        (
            header("\"title 7\"\n* 8 more\n2 = mDIM\n2=nBLOCK\n(2, -2) = sizes 9\n{+1e1,-.5}\n"),
            None,
        ),
        (header("2 constraints in 2 blocks\n2 blocks\n2\n-2\n\n10\n-0.5\n"), None),
        (PLAIN.replace("100", "1.0D+02 * a remark").replace("-0.25", "-2.5d-1"), None),
        (PLAIN.replace("0 1 1 2 3", "{0,1,2,1,3}").replace("2 2 1 1", "2.0 2e0 1.0 1.0"), None),
        (PLAIN.replace("0 1 1 2 3\n", "") + "0\t1\t1\t2\t3", None),
        (format!("{PLAIN}0 1 2 1 3\n"), Some("1 entry repeated or mirrored")),
        (format!("{PLAIN}*INTEGER\n*1\n"), Some("the relaxation is solved")),
        (dense.to_owned(), Some("dense")),
        (dense.replace(['{', '}', ','], " "), Some("dense")),
    ];
    for (text, notice) in dialects {
        let loaded = sdpa::read(&input(&text)).unwrap();
        assert_eq!(loaded.value, expected, "{text}");
        assert_eq!(loaded.notices.len(), usize::from(notice.is_some()), "{text}");
        check_notices(&loaded, notice.as_slice());
    }
}

#[test]
fn dense_rows_of_five_are_not_taken_for_entries() {
    let rows = "1 1 1 1 1\n".repeat(5) + "1 0 0 0 0\n" + &"0 0 0 0 0\n".repeat(4);
    let problem = sdpa::read(&input(format!("1\n1\n5\n1\n{rows}"))).unwrap().value;
    assert_eq!(problem.cost().entries().len(), 15);
    assert_eq!(problem.constraints()[0].matrix, Matrix::entry(0, 0));
}

#[test]
fn faults_have_a_line_and_a_cause() {
    let with = |line: &str| format!("{PLAIN}{line}");
    let cases = [
        (&*with("2 1 1"), "line 11: an entry needs 5 numbers"),
        (&with("2 1 1 1 1,5\n"), "line 11: an entry needs 5 numbers"),
        (&with("3 1 1 1 1\n"), "line 11: there is no matrix 3"),
        (&with("1 3 1 1 1\n\n"), "line 11: there is no block 3"),
        (&with("1 1 0 1 1\n"), "line 11: entry (0, 1) is outside block 1"),
        (&with("1 1 1 99999999999999999999999 1\n"), "outside block 1"),
        (&with("1 2 1 2 1\n"), "line 11: entry (1, 2) is off the diagonal"),
        (&with("1 1 1 1.5 1\n"), "line 11: an index must be whole"),
        (&with("1 1 1 2 NaN\n"), "line 11: `NaN` is not a finite number"),
        (&with("1 1 1 2 1e999\n"), "line 11: `1e999` is not a finite number"),
        (&with("1 1 1 2 1.0x\n"), "line 11: `1.0x` is not a number"),
        (&with("0 1 2 1 4\n"), "line 11: entry (1, 2) of block 1 of matrix 0 is 4.0 here"),
        (&with("0 1 2 1 4\n"), "conflicts with 3.0 on line 5"),
        ("3\n1\n2\n1 1 1\n0 1 1 1 1\n1 1 1 1 1\n", "line 6: the file is cut short"),
        ("2\n1\n2\n1\n", "line 4: the file ends after 1 of 2 right-hand sides"),
        ("2\n1\n2\n1\n0 1 1 1 1\n", "line 5: the header declares 2 right-hand sides"),
        ("1\n1\n2\ninf\n", "line 4: `inf` is not a finite number"),
        ("1\n1\n0\n1\n", "line 3: a block's side"),
        ("1\n1\n1000000000\n1\n1 1 1 1 1\n", "line 3: block 1 has side 1000000000"),
        ("1000000000000\n1\n2\n", "line 1: the number of constraints"),
        ("x,y\n1,2\n", "line 1: an SDPA file must give"),
        ("0\n1\n2\n{{1,2},\n{3,1}}\n", "line 5: block 1 of matrix 0 is not symmetric"),
        ("1\n1\n2\n1\n{{1,2},{2,1}}\n{{1,", "line 6: the file is cut short in block 1 of matrix 1"),
    ];
    check_refused(sdpa::read, &cases);
}

#[test]
fn no_constraints_and_empty_constraints_are_problems_too() {
    let mut problem = Problem::maximize(Matrix::entry(0, 1)).with_blocks([Cone::Psd(2)]);
    assert_eq!(round_trip(&problem), problem);
    problem.equal(Matrix::zero(), 1.0).equal(Matrix::zero(), 2.0);
    assert_eq!(round_trip(&problem), problem);
    let loaded = sdpa::read(&input("2\n1\n1\n1 1\n1 1 1 1 1\n")).unwrap();
    check_notices(&loaded, &["the last constraint, 2, has no entries"]);
}

#[test]
fn only_true_outer_products_are_recognised() {
    let mut vector = random::normals(20, &mut random::seeded(3));
    (vector[0], vector[7]) = (0.0, 0.0);
    let outer = Matrix::outer(-3.7, &vector).in_block(1);
    let read = |cost: Matrix| {
        round_trip(&Problem::maximize(cost).with_blocks([Cone::Psd(2), Cone::Psd(20)]))
            .cost()
            .clone()
    };
    let found = read(outer.clone() + Matrix::entry(0, 1));
    assert_eq!((found.outers().len(), found.entries().len()), (1, 1));
    for (a, b) in found.expanded().entries()[1..].iter().zip(outer.expanded().entries()) {
        assert_eq!((a.block(), a.row(), a.column()), (b.block(), b.row(), b.column()));
        assert!((a.value() / b.value() - 1.0).abs() < 1e-14);
    }
    let spoilt = outer + Matrix::entry(19, 18).scaled(1e-11).in_block(1);
    assert_eq!(read(spoilt.clone()), spoilt.expanded());
}

#[test]
fn the_writer_negates_adds_slacks_and_sums_overlaps() {
    let dense = Matrix::dense(Mat::from_fn(2, 2, |i, j| (i + j) as f64));
    let mut problem =
        Problem::minimize(dense + Matrix::outer(2.0, &[1.0, -1.0]) + Matrix::entry(0, 0));
    problem.at_least(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(0, 1), 0.1);
    problem.at_most(Matrix::entry(1, 1), 1e-20);
    let mut file = Vec::new();
    sdpa::write(&problem, &mut file).unwrap();
    let text = String::from_utf8(file).unwrap();
    let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with('*')).collect();
    let expected = "3|2|2 -2|1.0 0.1 1e-20|0 1 1 1 -3.0|0 1 1 2 1.0|0 1 2 2 -4.0|1 1 1 1 1.0|\
                    1 2 1 1 -1.0|2 1 1 2 0.5|3 1 2 2 1.0|3 2 2 2 1.0";
    assert_eq!(lines.join("|"), expected);
}

#[test]
fn a_block_may_have_its_type_after_its_side() {
    let with_sides = |sides| format!("1\n2\n{sides}\n1\n0 1 1 2 1\n1 1 1 1 1\n1 2 3 3 1\n");
    let read = |sides| sdpa::read(&input(with_sides(sides))).unwrap().value;
    assert_eq!(read("2S 3L"), read("2 -3"));
    check_refused(
        sdpa::read,
        &[(&with_sides("2S 3Q"), "line 3: the block `3Q` is a second-order")],
    );
}
