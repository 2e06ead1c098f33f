//! What `cluster`, `cut` and `maxcut` say of their answers.

use crate::{Desk, number};

#[test]
fn the_summary_leads_with_the_answer_and_what_is_proved() {
    let desk = Desk::new();
    let (text, _) = desk.exits(0, "cut examples/network.edges");
    let lines: Vec<Vec<&str>> =
        text.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[0], ["cut", "12"]);
    assert_eq!(lines[1].join(" "), "quality this is the best balanced cut there is (proved)");
    assert!(lines.iter().any(|line| line[..] == ["status", "optimal"]), "{text}");
    assert_eq!(desk.report(0, "cut examples/network.edges")["proved_best"], true);
}

#[test]
fn effort_tightens_the_bound_of_a_clustering() {
    let desk = Desk::new();
    let rows: String = (0..60).map(|i| format!("{},{}\n", i * 37 % 61, i * i % 23)).collect();
    desk.write("points.csv", format!("x,y\n{rows}"));
    let shares = ["quick", "normal", "thorough"].map(|effort| {
        let report = desk.report(0, &format!("cluster points.csv -k 3 --effort {effort}"));
        assert_eq!(
            (&report["algorithm"], &report["score_bound_proved"]),
            (&"lloyd".into(), &true.into())
        );
        number(&report["score_bound"]) / number(&report["score"])
    });
    assert!(shares[0] < 0.5 && shares[1] > 0.9 && (0.99..=1.0).contains(&shares[2]), "{shares:?}");

    let report = desk.report(0, "cluster points.csv -k 3 --penalty-factor 1.5");
    assert_eq!(report["algorithm"], "augmented-lagrangian");
    desk.refuses(2, "cluster points.csv -k 3 --effort most", "thorough");
}

#[test]
fn a_graph_plot_marks_the_cut_edges() {
    let desk = Desk::new();
    desk.write("pentagon.edges", "a b\nb c\nc d\nd e\ne a\n");
    desk.exits(0, "maxcut pentagon.edges --plot cut.svg");
    let plot = desk.read("cut.svg");
    // Each kind has one more stroke in the legend.
    assert_eq!((plot.matches("#820046").count(), plot.matches("#C3C3C3").count()), (4 + 1, 1 + 1));
}
