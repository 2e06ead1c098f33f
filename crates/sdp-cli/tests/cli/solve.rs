//! `sdp solve`, and the handling of files and signals that all commands share.

use std::fs::{self, File};

use crate::{Desk, assert_near, number};

/// `X₁₁ = −1`.
pub(crate) const INFEASIBLE: &str = "1\n1\n2\n-1\n0 1 1 2 1\n1 1 1 1 1\n";
/// The largest `X₂₂` with `X₁₁ = 1`.
pub(crate) const UNBOUNDED: &str = "1\n1\n2\n1\n0 1 2 2 1\n1 1 1 1 1\n";

#[test]
fn the_lovasz_number_of_a_paley_graph_is_a_square_root() {
    let desk = Desk::new();
    for method in ["auto", "lowrank", "interior"] {
        let report = desk.report(0, &format!("solve examples/theta.dat-s --method {method}"));
        assert_eq!(report["status"], "optimal");
        assert!(method == "auto" || report["method"] == method);
        assert_near(number(&report["objective"]), 13_f64.sqrt(), 3e-5);
        assert!(number(&report["bound"]) >= 13_f64.sqrt() - 1e-12);
    }
    let (summary, _) = desk.exits(0, "solve examples/theta.dat-s --tol 1e-7");
    assert!(summary.contains("optimal") && summary.contains("3.60555"), "{summary}");
    assert_eq!(desk.exits(0, "solve examples/theta.dat-s --quiet"), Default::default());
}

#[test]
fn each_ending_has_its_exit_code_and_a_file_that_holds() {
    let desk = Desk::new();
    desk.write("infeasible", INFEASIBLE);
    desk.write("unbounded", UNBOUNDED);
    for (file, options, code, status) in [
        ("infeasible", "", 3, "infeasible"),
        ("unbounded", "", 3, "unbounded"),
        ("examples/theta.dat-s", "--time-limit 0", 4, "time_limit"),
        ("examples/theta.dat-s", "--method perceptron", 0, "bound_only"),
        ("examples/theta.dat-s", "--method logdet --epsilon 0.1", 0, "converged"),
    ] {
        assert_eq!(
            desk.report(code, &format!("solve {file} {options} -o s.json"))["status"],
            status
        );
        let checked = desk.report(0, &format!("check {file} s.json"));
        assert!(checked["status"] == status && checked["holds"] == true);
    }
}

#[test]
fn a_warm_start_may_be_replaced_by_its_result() {
    let desk = Desk::new();
    let solve = "solve examples/theta.dat-s --method lowrank --out s.json";
    let cold = desk.report(0, solve);
    let warm = desk.report(0, &format!("{solve} --warm-start s.json"));
    assert!(number(&warm["iterations"]) < number(&cold["iterations"]));
    desk.write("other", UNBOUNDED);
    desk.refuses(1, "solve other --warm-start s.json", "s.json: the point does not fit");
}

#[test]
fn the_low_rank_options_choose_that_method() {
    let desk = Desk::new();
    let paper = desk.report(0, "solve examples/theta.dat-s --penalty-factor 1.5 --tol 1e-3");
    assert_eq!(paper["method"], "lowrank");
    assert_near(number(&paper["objective"]), 13_f64.sqrt(), 3e-3);
    // The largest −2X₁₂ with a unit diagonal is 2, but 0 if the factor is nonnegative.
    desk.write("pair", "2\n1\n2\n1 1\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n");
    let local = desk.report(0, "solve pair --nonnegative --rank 2");
    assert_near(number(&local["objective"]), 0.0, 1e-3);
    desk.refuses(2, "solve pair --nonnegative --method interior", "no effect with --method");
    desk.refuses(2, "solve pair --penalty-factor 0.5", "from 1 to 100");
}

#[test]
fn refusals_name_their_cause_and_leave_files_whole() {
    let desk = Desk::new();
    desk.write("bad", "1\n1\n2\n1\n0 1 3 3 1\n");
    desk.write("old.json", "older");
    desk.refuses(1, "solve bad --out old.json", "bad, line 5");
    desk.refuses(1, "solve absent", "cannot read absent");
    // The output's fault comes before the input's, and so before any solve.
    desk.refuses(1, "solve bad --out nowhere/s.json", "cannot write nowhere/s.json");
    for (options, words) in [
        ("--tol 0", "above 0"),
        ("--time-limit -1", "at least 0"),
        ("--method simplex", "lowrank"),
        ("--method interior --rank 2", "rank"),
        ("--method lowrank --epsilon 0.1", "epsilon"),
        ("--format csv", "sdpa"),
        ("--plot picture.png", "SVG"),
        ("--out - --json", "both --json and --out"),
        ("--out a.svg --plot ./a.svg", "both --out and --plot"),
        ("--out examples/../examples/theta.dat-s", "both an input and --out"),
    ] {
        desk.refuses(2, &format!("solve examples/theta.dat-s {options}"), words);
    }
    assert_eq!(desk.read("old.json"), "older");
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 3);
}

#[test]
fn standard_input_and_output_carry_the_files() {
    let desk = Desk::new();
    let problem = File::open(desk.path("examples/theta.dat-s")).unwrap();
    let output = desk.command("solve - --out -").stdin(problem).output().unwrap();
    desk.write("s.json", output.stdout);
    assert_eq!(desk.report(0, "check examples/theta.dat-s s.json")["status"], "optimal");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::new();
    let solve = "solve examples/theta.dat-s --quiet";
    for arguments in [&format!("{solve} --json"), &format!("{solve} -o -"), "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_still_writes_the_best_point() {
    use std::fmt::Write;

    // Max-cut on a large torus, to a tolerance that cannot be met.
    let (desk, side) = (Desk::new(), 61);
    let nodes = side * side;
    let mut text = format!("{nodes}\n1\n{nodes}\n{}\n", "1 ".repeat(nodes));
    for i in 1..=nodes {
        let (right, below, weight) =
            (i % nodes + 1, (i + side - 1) % nodes + 1, (i * i % 7) as i32 - 3);
        writeln!(text, "{i} 1 {i} {i} 1\n0 1 {i} {right} -1\n0 1 {i} {below} {weight}").unwrap();
    }
    desk.write("torus", text);
    let child = desk.command("solve torus --tol 1e-15 --method lowrank -o s.json").spawn().unwrap();

    let catches_interrupt = || {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0 || status.contains("zombie")
    };
    while !catches_interrupt() {
        std::thread::yield_now();
    }
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(130));
    assert_eq!(desk.report(0, "check torus s.json")["status"], "interrupted");
}
